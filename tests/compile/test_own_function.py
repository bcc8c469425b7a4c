"""A plugin's own function is the truth, whatever its graph says. Expected values are closed forms."""

import math

import numpy as np
import pytest

from fuzzyinv import solve, sweep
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
