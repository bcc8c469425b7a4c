"""Models whose graph has opaque parts, or that cannot be followed at all. The optima are worked out by hand."""

from math import exp, log

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from fuzzyinv import solve
from fuzzyinv.cycle import Stock, root
from fuzzyinv.graph.nodes import switches_in
from fuzzyinv.graph.recording import record
from fuzzyinv.optimize.local.jump_detection import find_jumps
from support import toy

pytestmark = pytest.mark.filterwarnings("ignore:.*called once for each number")
same = CubicSpline([0, 1, 2, 3], [0, 1, 2, 3])


def sold(rate, end):
    return Stock(1).integral(rate, 0.0, end)


@pytest.mark.parametrize(
    ("function", "jumps"),
    [
        (lambda x, a: sold(lambda t: np.where(t < a, 1.0, 2.0), x), set()),
        (lambda x, a: sold(lambda t: np.where(a < 2, t, 2 * t), x), {"a"}),
        (lambda x, a: np.ceil(sold(lambda t: t, x)), {"x"}),
        (lambda x, a: sold(lambda t, q=sold(lambda t: t, x): t * (q > a), 1.0), {"x", "a"}),  # noqa: B008
        (lambda x, a: root(lambda t: (t * t, x * a, 2 * t), 1.0, 0.0), set()),
        (lambda x, a: (x[None] > np.ones((2, 1, 1, 1))).sum(axis=0), {"x"}),
    ],
)
def test_only_a_switch_outside_the_working_values_of_a_routine_is_a_jump(function, jumps):
    recording = record(lambda v: [function(v["x"], v["a"])], {"x": 2.0, "a": 1.0}, ["x", "a"])
    assert recording.complete
    assert {name for switch in switches_in(recording.roots, ["x", "a"]) for name in switch.names} == jumps


@pytest.mark.parametrize(
    ("function", "jumps"),
    [
        (lambda x: 1 + 1e-6 * (x > 0.3), True),
        (lambda x: np.exp(np.exp(8 * x)) + (x < -0.7), True),
        (lambda x: np.floor(5000 * x), True),
        (lambda x: np.abs(x - 0.3) + 1, False),
        (lambda x: np.exp(np.exp(8 * x)), False),
        (lambda x: 1 / (x - 0.3), False),
        (lambda x: 1 + 1e-6 * np.sin(1e15 * x), False),
        (lambda x: 1 + 1e-6 * np.sin(1e15 * x) + 0.01 * (x > 0.3), True),
    ],
)
def test_values_tell_a_jump_from_a_kink_a_pole_steep_growth_and_noise(function, jumps):
    no_level, edges = np.full((1, 1), np.nan), np.linspace(-1, 1, 33)
    with np.errstate(all="ignore"):
        assert bool(find_jumps(lambda lines, x: function(x)[None], no_level, edges)[0].size) == jumps


@pytest.mark.parametrize("names", ["x", "xy", "xyz"])
def test_an_error_in_the_last_digits_does_not_stop_the_search(names):
    def cost(v):
        return sum(4 / getattr(v, name) + getattr(v, name) for name in names) * (1 + 3e-8 * np.sin(1e15 * same(v.x)))

    row = solve(toy(cost, names))
    assert (row.status, row.objective) == ("optimal", pytest.approx(4 * len(names)))


def test_a_routine_that_refuses_arrays_without_saying_so_is_called_number_by_number():
    """The root is √x, and 2/√x + 2√x is least at 1."""
    row = solve(toy(lambda v: 2 / v.x**0.5 + 2 * brentq(lambda t: t * t - v.x, 0, v.x + 1, xtol=1e-15)))
    assert (row.status, row.objective) == ("optimal", pytest.approx(4))


@pytest.mark.exhaustive
def test_a_quadrature_that_fails_far_from_the_optimum_is_no_jump():
    """Below 500 the integral is x²/2, so each decision costs 8/x + x/2, which is least at 4."""

    def held(x):
        return quad(lambda t: t * exp(min(max(t - 500, 0), 25)), 0, x)[0]

    row = solve(toy(lambda v: sum((8 + held(q)) / q for q in (v.x, v.y, v.z)), "xyz"))
    assert (row.status, row.objective) == ("optimal", pytest.approx(12))


@pytest.mark.parametrize("hidden", [same, lambda x: exp(log(x))])
def test_a_jump_is_found_in_code_that_cannot_be_followed(hidden):
    """The smooth part is least at 2. From 50 on, a rebate of 60 outweighs it."""
    row = solve(toy(lambda v: 4 / v.x + v.x - 60 * (hidden(v.x) >= 50)))
    assert (row.status, row.objective) == ("optimal", pytest.approx(-9.92))


def test_a_hidden_jump_is_found_beside_another_decision():
    row = solve(toy(lambda v: 4 / v.x + v.x - 60 * (same(v.x) >= 50) + 9 / v.y + v.y, "xy"))
    assert (row.status, row.objective) == ("optimal", pytest.approx(-3.92))


def test_three_decisions_in_code_that_cannot_be_followed_are_solved_unless_they_jump():
    def cost(v, rebate):
        return sum(4 / q + same(q) - rebate * (same(q) >= 50) for q in (v.x, v.y, v.z))

    assert solve(toy(lambda v: cost(v, 0), "xyz")).objective == pytest.approx(12)
    assert "the objective jumps" in solve(toy(lambda v: cost(v, 60), "xyz")).message
