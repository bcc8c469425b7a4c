"""Searching the edge of the domain, where feasibility or the model's values end. A basin there can be very narrow."""

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.numerics.roots import bisect
from fuzzyinv.optimize.problem import CLEAR_DIFFERENCE, Points, Problem, both_ways

_BRACKET_LENGTHS = np.array([0, 1, 2.3, 4.6, 9, 18, 32])
"""The lengths, in logarithms, of the trial moves that bracket the edge before it is bisected."""
_HALVINGS = 10
_SHORT_MOVE, _LONG_MOVE = 0.02, 0.1
"""In logarithms, the moves that test what is right beside a point, and what surrounds it."""
_EXTRAPOLATION_LENGTH = 20
"""The slope at an edge is extrapolated this far, in logarithms, which is about nine decades."""


def search_directions(problem: Problem) -> Array:
    """The directions in which to look for an edge: up and down each variable.

    One more raises all the unbounded variables together, since variables in the same unit often must move together.
    """
    together = ~np.array(problem.bounded)
    return np.array([*both_ways(len(together)).T, *[together] * int(together.sum() > 1)])


def last_feasible(problem: Problem, best: Points, direction: Array) -> tuple[Index, Points]:
    """The cells that become infeasible in a direction, and the last feasible point of each, found by bisection."""

    def at(part: Problem, start: Points, lengths: Array) -> Array:
        return part.moved(start.x, start.origin, direction[:, None, None] * lengths)

    blocked = problem.rate(list(at(problem, best, _BRACKET_LENGTHS[1:, None])))[1] > 0
    cells = np.flatnonzero(blocked.any(axis=0) & (best.violation == 0))
    part, start, first = problem.take(cells), best.take(cells), blocked.argmax(axis=0)[cells]
    if not cells.size:
        return cells, start

    def feasible(lengths: Array) -> Mask:
        return part.rate(list(at(part, start, lengths[None])))[1][0] == 0

    inside = bisect(feasible, _BRACKET_LENGTHS[first], _BRACKET_LENGTHS[first + 1], _HALVINGS)
    x = at(part, start, inside[None])
    return cells, Points.at(x[:, 0], start.origin, *(each[0] for each in part.rate(list(x))))


def _violation_ahead(problem: Problem, edge: Points, direction: Array) -> Array:
    return problem.rate(list(problem.moved(edge.x, edge.origin, direction[:, None, None] * _SHORT_MOVE)))[1][0]


def is_beside_edge(problem: Problem, points: Points) -> Mask:
    """Whether the model has no value a short way from each point."""
    moves = _SHORT_MOVE * both_ways(len(points.x))[:, :, None]
    return np.isinf(problem.rate(list(problem.moved(points.x, points.origin, moves)))[1]).max(axis=0)


def bounds_at_edge(problem: Problem, edge: Points, direction: Array) -> Array:
    """Upper bounds at the points beyond which the model has no value, so that a descent can slide along the edge."""
    return np.where(np.isinf(_violation_ahead(problem, edge, direction)) & (direction[:, None] > 0), edge.x, np.inf)


def is_cut_off(problem: Problem, end: Points, direction: Array, best: Array) -> Mask:
    """Whether the objective is still improving where the model stops having a value, and might go on to beat `best`."""
    moves = direction[:, None, None] * np.array([[_SHORT_MOVE], [-_SHORT_MOVE]])
    (_, value_behind), (violation_ahead, _) = problem.rate(list(problem.moved(end.x, end.origin, moves)))
    improving = (
        np.isinf(violation_ahead)
        & np.isfinite(value_behind)
        & (value_behind > end.value + CLEAR_DIFFERENCE * problem.tolerance(end.value))
    )
    extrapolated = end.value - (value_behind - end.value) * _EXTRAPOLATION_LENGTH / _SHORT_MOVE
    return ~end.converged & improving & (extrapolated < best)


def is_beside_constraint(problem: Problem, points: Points) -> Mask:
    """Whether one finite-difference step from each point breaks a constraint."""
    moves = both_ways(len(points.x))[:, :, None] * problem.step
    excess = problem.sample(list(problem.moved(points.x, points.origin, moves)))[1]
    return excess.max(axis=(0, 1), initial=0) > 0


def is_at_boundary(problem: Problem, points: Points) -> Mask:
    """Whether a descent in several variables has ended on a bound, or may be drifting toward the edge.

    It may be drifting if it has converged to no strict minimum, or has stalled at a point that is not enclosed.
    """
    if len(points.x) == 1:
        return np.zeros(len(problem), bool)
    on_bound = ((points.x <= problem.floor) | (points.x >= problem.ceiling)) & (problem.low < problem.high)
    may_drift = ~points.strict
    if (stalled := np.flatnonzero(~points.converged)).size:
        may_drift[stalled] = ~_is_enclosed(problem.only(stalled), points.take(stalled))
    return on_bound.any(axis=0) | may_drift


def _is_enclosed(problem: Problem, points: Points) -> Mask:
    """Whether a longer move along each axis is feasible and clearly worse, as it is where a kink stalls a descent."""
    moves = _LONG_MOVE * both_ways(len(points.x))[:, :, None]
    value, violation = problem.rate(list(problem.moved(points.x, points.origin, moves)))
    return ((violation == 0) & (value > points.value + CLEAR_DIFFERENCE * problem.tolerance(points.value))).all(axis=0)
