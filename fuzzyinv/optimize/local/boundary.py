"""Searching the edge of the domain, where feasibility or the model's values end. A basin there can be very narrow."""

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.numerics.roots import bisect
from fuzzyinv.optimize.problem import CLEARLY, Points, Problem, both_ways

_LENGTHS = np.array([0, 1, 2.3, 4.6, 9, 18, 32])
"""Of the first moves along a direction, in logarithms."""
_HALVINGS = 10
_BESIDE, _AROUND = 0.02, 0.1
"""In logarithms, a short way from a point and a fair step from it."""
_EXTRAPOLATED = 20
"""How far, in logarithms, a slope at the edge is taken to go on: some nine decades."""


def directions_of(problem: Problem) -> Array:
    """Up and down each variable, and up all the open-ended ones together, as variables in one unit often must go."""
    together = ~np.array(problem.bounded)
    return np.array([*both_ways(len(together)).T, *[together] * int(together.sum() > 1)])


def last_feasible(problem: Problem, best: Points, direction: Array) -> tuple[Index, Points]:
    """The cells whose way in a direction is blocked, and the last feasible point of each, found by bisection."""

    def at(part: Problem, start: Points, lengths: Array) -> Array:
        return part.moved(start.x, start.origin, direction[:, None, None] * lengths)

    blocked = problem.rate(list(at(problem, best, _LENGTHS[1:, None])))[1] > 0
    cells = np.flatnonzero(blocked.any(axis=0) & (best.violation == 0))
    part, start, first = problem.take(cells), best.take(cells), blocked.argmax(axis=0)[cells]
    if not cells.size:
        return cells, start

    def feasible(lengths: Array) -> Mask:
        return part.rate(list(at(part, start, lengths[None])))[1][0] == 0

    inside = bisect(feasible, _LENGTHS[first], _LENGTHS[first + 1], _HALVINGS)
    x = at(part, start, inside[None])
    return cells, Points.at(x[:, 0], start.origin, *(rating[0] for rating in part.rate(list(x))))


def _violation_ahead(problem: Problem, edge: Points, direction: Array) -> Array:
    return problem.rate(list(problem.moved(edge.x, edge.origin, direction[:, None, None] * _BESIDE)))[1][0]


def is_beside_edge(problem: Problem, points: Points) -> Mask:
    """Whether the model has no value a short way from each point."""
    moves = _BESIDE * both_ways(len(points.x))[:, :, None]
    return np.isinf(problem.rate(list(problem.moved(points.x, points.origin, moves)))[1]).max(axis=0)


def walls_at(problem: Problem, edge: Points, direction: Array) -> Array:
    """Upper bounds at the points beyond which the model has no value. A descent can slide along those."""
    return np.where(np.isinf(_violation_ahead(problem, edge, direction)) & (direction[:, None] > 0), edge.x, np.inf)


def is_cut_off(problem: Problem, end: Points, direction: Array, best: Array) -> Mask:
    """Whether the objective is still improving where the model stops having a value, and might go on to beat `best`."""
    moves = direction[:, None, None] * np.array([[_BESIDE], [-_BESIDE]])
    (_, behind), (ahead, _) = problem.rate(list(problem.moved(end.x, end.origin, moves)))
    improving = np.isinf(ahead) & np.isfinite(behind) & (behind > end.value + CLEARLY * problem.tolerance(end.value))
    return ~end.converged & improving & (end.value - (behind - end.value) * _EXTRAPOLATED / _BESIDE < best)


def is_beside_constraint(problem: Problem, points: Points) -> Mask:
    moves = both_ways(len(points.x))[:, :, None] * problem.step
    excess = problem.sample(list(problem.moved(points.x, points.origin, moves)))[1]
    return excess.max(axis=(0, 1), initial=0) > 0


def is_cornered(problem: Problem, points: Points) -> Mask:
    """Whether a descent in several variables has ended at the edge of the domain, or on its way out of it."""
    if len(points.x) == 1:
        return np.zeros(len(problem), bool)
    on_bound = ((points.x <= problem.floor) | (points.x >= problem.ceiling)) & (problem.low < problem.high)
    loose = ~points.strict
    if (stalled := np.flatnonzero(~points.converged)).size:
        loose[stalled] = ~_is_enclosed(problem.only(stalled), points.take(stalled))
    return on_bound.any(axis=0) | loose


def _is_enclosed(problem: Problem, points: Points) -> Mask:
    """Whether a fair step along any axis is feasible and clearly worse, as it is where a kink stalls a descent."""
    moves = _AROUND * both_ways(len(points.x))[:, :, None]
    value, violation = problem.rate(list(problem.moved(points.x, points.origin, moves)))
    return ((violation == 0) & (value > points.value + CLEARLY * problem.tolerance(points.value))).all(axis=0)
