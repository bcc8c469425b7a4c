"""A plugin's own function is the truth, whatever its graph says. Expected values are closed forms."""

import math

import numpy as np
import pytest
from scipy import special, stats

from fuzzyinv import solve, sweep
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.symbols import OpaqueError
from fuzzyinv.graph.tracing import trace
from support import toy

RATES = {}


def lot(x):
    return 10_000 / x + x


def with_out(v):
    over = v.x - 50
    np.maximum(over, 0, out=over)
    return lot(v.x) + 0.5 * over


def with_clip(v):
    over = v.x - 50
    np.clip(over, 0, None, out=over)
    return lot(v.x) + 0.5 * over


def with_putmask(v):
    over = v.x - 50
    np.putmask(over, over < 0, 0)
    return lot(v.x) + 0.5 * over


def with_jump_in_place(v):
    fee = np.ones_like(v.x) * 30
    np.putmask(fee, np.abs(v.x - 140) < 10, 0)
    return lot(v.x) + fee


def scaling_an_input(v):
    good = v.x
    good *= 0.64
    return 10_000 / good + v.x


def adding_a_larger_shape(v):
    cost = 10_000 / v.x
    cost += v.a * v.x
    return cost


def by_type(v):
    """A symbol is neither a number nor an array, so the graph has another model."""
    return lot(v.x) * (1 if isinstance(v.x, float | np.ndarray) else 2) + 0 * v.a


def catching(v):
    try:
        return lot(v.x) + math.sqrt(v.x - 150)
    except ValueError:
        return lot(v.x)


def narrow_difference(v):
    """It differs from its graph only close to the graph's optimum, where no sample falls."""
    bump = np.exp(-(((v.x - 100) / 0.5) ** 2)) if isinstance(v.x, float | np.ndarray) else 0
    return lot(v.x) - bump


OVERFLOW = 2 * math.sqrt(15_000) - 25
CASES = {
    "out": (with_out, OVERFLOW),
    "clip": (with_clip, OVERFLOW),
    "putmask": (with_putmask, OVERFLOW),
    "a jump in place": (with_jump_in_place, lot(130)),
    "an input in place": (scaling_an_input, 250),
    "a sum in place": (adding_a_larger_shape, 200),
    "a logarithm's base": (lambda v: v.x - 8 * math.log(v.x, 2), 8 / math.log(2) * (1 - math.log(8 / math.log(2)))),
    "types": (by_type, 200),
    "an exception": (catching, 200),
    "a narrow difference": (narrow_difference, 199),
    "fmax": (lambda v: lot(v.x) + np.fmax(np.sqrt(v.x - 150), 0), 200),
    "Python's max": (lambda v: lot(v.x) + max(0, np.sqrt(v.x - 150)), 200),
    "isnan": (lambda v: lot(v.x) + np.where(np.isnan(np.sqrt(v.x - 100.5)), 0, 9), 200),
    "nan_to_num": (lambda v: lot(v.x) + np.nan_to_num(np.sqrt(v.x - 150)), 200),
}


@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_the_functions_own_optimum(name):
    function, best = CASES[name]
    row = solve(toy(function))
    assert (row.status, row.objective) == ("optimal", pytest.approx(best, rel=1e-8))


def test_a_sum_in_place_across_a_sweep():
    assert list(sweep(toy(adding_a_larger_shape), {"params.a": [1, 4]}).objective) == pytest.approx([200, 400])


def test_a_global_that_has_changed_is_read_again():
    model = toy(lambda v: 10_000 / v.x + RATES["holding"] * v.x + RATES["fee"](v.x))
    for holding, fee, best in [(1, np.zeros_like, 100), (4, np.zeros_like, 50), (1, lambda x: 50 * (x < 130), 130)]:
        RATES.update(holding=holding, fee=fee)
        row = solve(model)
        assert (row.x, row.proven_gap <= 1e-6) == (pytest.approx(best), True)


def root_or_rebate(v):
    try:
        return (v.x - 500) ** 2 / 1e4 + math.sqrt(990 - v.x)
    except ValueError:
        return 1000 - v.x


def growth_or_rebate(v):
    try:
        return 5 + 0 * math.exp(v.x - 280)
    except OverflowError:
        return 1000 - v.x


def spline_or_nothing(v):
    try:
        rebate = np.clip(np.asarray(v.x, float) - 990, 0, None)
    except TypeError:
        rebate = 0
    return 5 + v.x / 1000 - 0.6 * rebate


@pytest.mark.parametrize("function", [root_or_rebate, growth_or_rebate, spline_or_nothing])
def test_a_handler_that_only_the_end_of_the_range_reaches(function):
    row = solve(toy(function), bounds={"x": [0, 1000]})
    assert (row.objective, row.x, row.proven_gap) == (pytest.approx(0, abs=1e-6), pytest.approx(1000), None)


@pytest.mark.parametrize("remainder", [lambda n: n.astype(int) & 511, lambda n: n.astype(np.uint8)])
def test_the_bits_of_a_whole_number_are_not_followed(remainder):
    with pytest.raises(OpaqueError):
        trace(lambda values: [remainder(values["n"])], "n", {}, "n")


EDGES = np.array([-2.5, -0.5, 0.0, 0.5, 1.0, 2.0, 3.5])
METHODS = ("cdf", "sf", "pdf")


@pytest.mark.parametrize(
    "function",
    [
        *(getattr(each, method) for each in (stats.gamma, stats.lognorm, stats.weibull_min) for method in METHODS),
        *(getattr(stats.poisson, method) for method in ("cdf", "sf", "pmf")),
        special.beta,
    ],
)
def test_a_librarys_function_has_its_own_values_at_the_edges_of_its_domain(function):
    def late_bound(values):
        """Only a method that is looked up during a trace takes symbols."""
        own = getattr(function.__self__, function.__name__) if hasattr(function, "__self__") else function
        return [own(values["x"], values["y"])]

    x, y = np.meshgrid(EDGES, EDGES)
    with np.errstate(all="ignore"):
        expected = function(x, y)
        [found] = Program(trace(late_bound, "xy", {}, "xy")[0]).values({"x": x, "y": y})
    has_value = np.isfinite(expected)
    assert found[has_value] == pytest.approx(expected[has_value], rel=1e-12)
