"""`optimize` alone. Optima are from Hock and Schittkowski, *Test Examples for Nonlinear Programming Codes* (1981)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from fuzzyinv.optimize import Problem, Verdict, search
from fuzzyinv.optimize.local import descent, multistart
from fuzzyinv.optimize.local.branch_and_bound import branch_and_bound
from fuzzyinv.optimize.local.sqp import Iterate, _advance, sqp
from fuzzyinv.optimize.problem import STEP, Points
from support import exhaustive

ROOT3, FREE = np.sqrt(3), (-50, 50)


def problem(objective, ranges, excesses=lambda *x: [], magnitude=0.0):
    """One cell. A range that starts at None is open at 0."""

    def evaluate(x):
        x = np.broadcast_arrays(*x)
        return np.array([objective(*x)], float), np.reshape(excesses(*x), (-1, *x[0].shape))

    low, high = np.array([(low or 0, high) for low, high in ranges], float).T[..., None]
    excluded = np.array([[low is None] for low, _ in ranges])
    ones = np.ones(1)
    return Problem(
        lambda cells: evaluate,
        np.arange(1),
        low,
        high,
        excluded,
        np.isfinite(high[:, 0]).tolist(),
        magnitude * ones,
        STEP * ones,
        ones < 0,
    )


def point(problem, *x):
    return problem.rated(Points.at(np.array(x, float)[:, None], problem.low.copy(), np.zeros(1), np.zeros(1)))


def solved(*arguments, **others):
    with np.errstate(all="ignore"):
        return search(problem(*arguments, **others))


HOCK_SCHITTKOWSKI = {
    1: (lambda x, y: 100 * (y - x**2) ** 2 + (1 - x) ** 2, [FREE, (-1.5, 50)], lambda x, y: [], 0),
    4: (lambda x, y: (x + 1) ** 3 / 3 + y, [(1, np.inf), (0, np.inf)], lambda x, y: [], 8 / 3),
    5: (
        lambda x, y: np.sin(x + y) + (x - y) ** 2 - 1.5 * x + 2.5 * y + 1,
        [(-1.5, 4), (-3, 3)],
        lambda x, y: [],
        -ROOT3 / 2 - np.pi / 3,
    ),
    10: (lambda x, y: x - y, [FREE] * 2, lambda x, y: [3 * x**2 - 2 * x * y + y**2 - 1], -1),
    12: (lambda x, y: x**2 / 2 + y**2 - x * y - 7 * x - 7 * y, [FREE] * 2, lambda x, y: [4 * x**2 + y**2 - 25], -30),
    15: (
        lambda x, y: 100 * (y - x**2) ** 2 + (1 - x) ** 2,
        [(-50, 0.5), FREE],
        lambda x, y: [1 - x * y, -x - y**2],
        306.5,
    ),
    18: (lambda x, y: 0.01 * x**2 + y**2, [(2, 50), (0, 50)], lambda x, y: [25 - x * y, 25 - x**2 - y**2], 5),
    19: (
        lambda x, y: (x - 10) ** 3 + (y - 20) ** 3,
        [(13, 100), (0, 100)],
        lambda x, y: [100 - (x - 5) ** 2 - (y - 5) ** 2, (y - 5) ** 2 + (x - 6) ** 2 - 82.81],
        -6961.81388,
    ),
    21: (lambda x, y: 0.01 * x**2 + y**2 - 100, [(2, 50), FREE], lambda x, y: [10 - 10 * x + y], -99.96),
    24: (
        lambda x, y: ((x - 3) ** 2 - 9) * y**3 / (27 * ROOT3),
        [(0, np.inf)] * 2,
        lambda x, y: [y - x / ROOT3, -x - ROOT3 * y, x + ROOT3 * y - 6],
        -1,
    ),
    35: (
        lambda x, y, z: 9 - 8 * x - 6 * y - 4 * z + 2 * x**2 + 2 * y**2 + z**2 + 2 * x * y + 2 * x * z,
        [(0, np.inf)] * 3,
        lambda x, y, z: [x + y + 2 * z - 3],
        1 / 9,
    ),
    36: (lambda x, y, z: -x * y * z, [(0, 20), (0, 11), (0, 42)], lambda x, y, z: [x + 2 * y + 2 * z - 72], -3300),
    43: (
        lambda a, b, c, d: a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
        [FREE] * 4,
        lambda a, b, c, d: [
            a**2 + b**2 + c**2 + d**2 + a - b + c - d - 8,
            a**2 + 2 * b**2 + c**2 + 2 * d**2 - a - d - 10,
            2 * a**2 + b**2 + c**2 + 2 * a - b - d - 5,
        ],
        -44,
    ),
    64: (
        lambda x, y, z: 5 * x + 50000 / x + 20 * y + 72000 / y + 10 * z + 144000 / z,
        [(1e-5, np.inf)] * 3,
        lambda x, y, z: [4 / x + 32 / y + 120 / z - 1],
        6299.842428,
    ),
}


@pytest.mark.parametrize("number", HOCK_SCHITTKOWSKI)
def test_published_optimum(number):
    *statement, optimum = HOCK_SCHITTKOWSKI[number]
    found = solved(*statement, magnitude=1.0)
    assert (found.verdict[0], found.points.value[0]) == (Verdict.OPTIMAL, pytest.approx(optimum, rel=1e-8, abs=1e-8))


def rastrigin(*x):
    return sum((t - 0.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (t - 0.3)) for t in x)


def ackley(*x):
    spread, ripple = np.mean(np.square(x), axis=0), np.mean(np.cos(2 * np.pi * np.array(x)), axis=0)
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(spread)) - np.exp(ripple)


def nesterov(*x):
    return np.abs(x[0] - 1) / 4 + sum(np.abs(b - 2 * a**2 + 1) for a, b in pairwise(x))


@pytest.mark.parametrize(
    ("function", "ranges"),
    [
        (rastrigin, [(-5.12, 5.12)] * 2),
        (ackley, [(-32, 30)] * 3),
        *(exhaustive(nesterov, [(-2, end)] * 4) for end in (2, 2.1, 2.2, 2.3)),
    ],
)
def test_many_basins_or_a_winding_kink(function, ranges):
    """Each function is a sum of terms that cannot be negative, and that vanish together."""
    found = solved(lambda *x: 1 + function(*x), ranges)
    assert (found.verdict[0], found.points.value[0]) == (Verdict.OPTIMAL, pytest.approx(1, abs=1e-8))


def test_the_descent_ends_inside_a_corner_of_two_constraints():
    """The corner is where x² = 0.158·y meets x + 3.74·y = 0.643."""
    corner = problem(
        lambda x, y: 14.2 / x + 0.0125 / y + x + y,
        [(None, np.inf)] * 2,
        lambda x, y: [x + 3.74 * y - 0.643, x**2 - 0.158 * y],
    )
    with np.errstate(all="ignore"):
        found = sqp(corner, point(corner, 0.1, 0.1))
    assert (found.converged[0], found.violation[0]) == (True, 0)
    assert found.x[0, 0] == pytest.approx(np.roots([3.74 / 0.158, 1, -0.643]).max(), rel=1e-9)


def disc():
    return problem(lambda x, y: -x - y, [(None, np.inf)] * 2, lambda x, y: [x**2 + y**2 - 2])


def test_a_step_that_inflated_multipliers_have_shortened_is_not_convergence():
    """The best point of the disc is (1, 1), so this one on its rim is not."""
    start = point(disc(), 1.4, 0.2 - 1e-11)
    now = Iterate.first(start.x, start.origin, *(part[:, 0] for part in disc().sample(list(start.x[:, None]))))
    now.weights[1], now.active[1] = 1e9, True
    with np.errstate(all="ignore"):
        assert not _advance(disc(), now)[0][0]


def test_a_descent_that_ends_a_hair_outside_a_constraint_is_brought_back(monkeypatch):
    monkeypatch.setattr(descent, "sqp", lambda problem, start: point(problem, 1 + 1e-10, 1))
    with np.errstate(all="ignore"):
        found = descent.local_search(disc(), point(disc(), 0.1, 0.1))
    assert (found.violation[0], found.value[0]) == (0, pytest.approx(-2))


def test_a_kink_that_stalls_the_descent_does_not_cost_a_single_valley_its_one_start(monkeypatch):
    """Each term is least at (2, 3), where the sum is 5."""
    kinked = problem(lambda x, y: 5 + 3 * abs(x - y + 1) + (x - 2) ** 2 + (y - 3) ** 2, [(None, np.inf)] * 2)
    monkeypatch.setattr(multistart, "START_FINDERS", [lambda *_: pytest.fail("searched for other basins")])
    with np.errstate(all="ignore"):
        found = search(replace(kinked, single_valley=np.ones(1, bool)))
    assert (found.verdict[0], found.points.value[0]) == (Verdict.OPTIMAL, pytest.approx(5, rel=1e-7))


@pytest.mark.parametrize("scale", [1e-9, 1e11])
def test_badly_scaled_variables_and_values(scale):
    """Each term is a/x + x/a, which is least, and 2, at x = a."""
    found = solved(lambda x, y: scale * (scale / x + x / scale + 1 / scale / y + y * scale), [(None, np.inf)] * 2)
    assert found.verdict[0] == Verdict.OPTIMAL
    assert found.points.x[:, 0] == pytest.approx([scale, 1 / scale], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("statement", "verdict"),
    [
        ((lambda x, y: x + y, [FREE] * 2, lambda x, y: [x**2 + y**2 - 1, 3 - x - y]), Verdict.INFEASIBLE),
        ((lambda x, y: (y - 1) ** 2 - x, [(0, np.inf)] * 2), Verdict.UNBOUNDED),
        ((lambda x: 1 + 1 / x, [(None, np.inf)]), Verdict.UNBOUNDED),
        ((lambda x: x * np.nan, [FREE]), Verdict.NO_VALUE),
        ((lambda x: np.where(x > 3, np.nan, -x), [FREE]), Verdict.AT_EDGE),
        ((lambda x: np.where(x > 3, np.nan, (x - 2) ** 2 + 1), [FREE]), Verdict.OPTIMAL),
    ],
)
def test_verdicts(statement, verdict):
    assert solved(*statement).verdict[0] == verdict


def test_branch_and_bound_against_enumeration():
    def cost(x):
        return 5000 * (20 + 90 * np.ceil(x / 170)) / x + x

    sevens = 7.0 * np.arange(1, 2000)
    with np.errstate(all="ignore"):
        found = branch_and_bound(
            problem(cost, [(None, np.inf)]), np.array([7.0]), 170.0 * np.arange(1, 60)[:, None], 1e-11
        )
    assert found.points.x[0, 0] == sevens[cost(sevens).argmin()]
