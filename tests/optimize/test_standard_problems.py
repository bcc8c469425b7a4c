"""`optimize` alone. Optima are from Hock and Schittkowski, *Test Examples for Nonlinear Programming Codes* (1981)."""

import numpy as np
import pytest

from fuzzyinv.optimize import Problem, Verdict, search
from fuzzyinv.optimize.branch_and_bound import branch_and_bound
from fuzzyinv.optimize.problem import STEP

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
