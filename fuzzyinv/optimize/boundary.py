"""Searching the edge of the domain, where feasibility or the model's values end. A basin there can be very narrow."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.problem import CLEARLY, Points, Problem, best_of, both_ways, comes_close
from fuzzyinv.roots import bisect

_LENGTHS = np.array([0, 1, 2.3, 4.6, 9, 18, 32])
"""Of the first moves along a direction, in logarithms."""
_HALVINGS, _FINE_HALVINGS = 10, 24
_BESIDE, _AROUND = 0.02, 0.1
"""In logarithms, a short way from a point and a fair step from it."""
_FAR = 7.0
"""In logarithms, where a corner lies along a variable that nothing bounds."""
_MOST_CORNERED = 5
_EXTRAPOLATED = 20
"""How far, in logarithms, a slope at the edge is taken to go on: some nine decades."""

Edge = tuple[Array, tuple[Index, Points]]
"""A direction, the cells whose way is blocked in it, and the last feasible point of each."""


def directions_of(problem: Problem) -> Array:
    """Up and down each variable, and up all the open-ended ones together, as variables in one unit often must go."""
    together = ~np.array(problem.bounded)
    return np.array([*both_ways(len(together)).T, *[together] * int(together.sum() > 1)])


def last_feasible(problem: Problem, best: Points, direction: Array, halvings: int = _HALVINGS) -> tuple[Index, Points]:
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

    inside = bisect(feasible, _LENGTHS[first], _LENGTHS[first + 1], halvings)
    x = at(part, start, inside[None])
    return cells, Points.at(x[:, 0], start.origin, *(rating[0] for rating in part.rate(list(x))))


def restored(problem: Problem, outside: Points, inside: Points) -> Points:
    """Feasibility restoration: where the line from an infeasible point to a feasible one comes in, by bisection."""

    def at(share: Array) -> Array:
        return inside.x + share * (outside.x - inside.x)

    def feasible(share: Array) -> Mask:
        return problem.rate(list(at(share)[:, None]))[1][0] == 0

    share = bisect(feasible, np.zeros(len(problem)), np.ones(len(problem)), _FINE_HALVINGS)
    return problem.rated(replace(inside, x=at(share)))


def promising_corners(problem: Problem, best: Points, edges: Sequence[Edge]) -> list[tuple[Index, Points]]:
    """Points on the box that the constraints leave around the best point, where they come close to it or beat it.

    The optimality check tries the corners of the bounds. It would miss these, where a constraint does a bound's work.
    A corner may be infeasible, so a cell has up to two: the best that is, and the best that is not.
    """
    if not 1 < len(best.x) <= _MOST_CORNERED:
        return []
    cells, levels = _box(problem, best, edges)
    if not cells.size:
        return []
    # Each variable stays, or goes to either end. At least two go, for the edges themselves are searched anyway.
    places = np.array([each for each in product(range(3), repeat=len(best.x)) if np.count_nonzero(each) > 1]).T
    part, own, starts = problem.only(cells), best.take(cells), []
    x = [levels[place, axis][:, cells] for axis, place in enumerate(places)]
    value, violation = part.rate(x)
    away = sum(variable != here for variable, here in zip(x, own.x, strict=True)) > np.ones(1)
    for kind in (violation == 0, violation > 0):
        corner = best_of(x, own.origin, np.where(kind & away, value, np.inf), np.zeros_like(value))
        if (close := np.flatnonzero(comes_close(corner.value, own.value))).size:
            starts.append((cells[close], part.only(close).rated(corner.take(close))))
    return starts


def _box(problem: Problem, best: Points, edges: Sequence[Edge]) -> tuple[Index, Array]:
    """The cells in which a constraint blocks some variable; and each variable's value, its low end and its high end."""
    far = problem.moved(best.x, best.origin, np.full((len(best.x), 1, 1), _FAR))[:, 0]
    low, high = np.where(problem.low_excluded, best.x, problem.low), np.where(problem.high < np.inf, problem.high, far)
    closed = np.zeros(len(problem), bool)
    for direction, (cells, edge) in edges:
        axis, *others = np.flatnonzero(direction)
        if not others and (held := np.flatnonzero(_is_held(problem.only(cells), edge, direction))).size:
            blocked, exact = last_feasible(problem.only(cells[held]), edge.take(held), direction, _FINE_HALVINGS)
            (high if direction[axis] > 0 else low)[axis, cells[held][blocked]] = exact.x[axis]
            closed[cells[held]] = True
    return np.flatnonzero(closed), np.array([best.x, low, high])


def _is_held(problem: Problem, edge: Points, direction: Array) -> Mask:
    """Whether a constraint blocks the way on, and not a lack of values."""
    ahead = _violation_ahead(problem, edge, direction)
    return np.isfinite(ahead) & (ahead > 0)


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
