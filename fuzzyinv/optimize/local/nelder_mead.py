"""Nelder and Mead's search, batched. It needs no derivatives, so it follows the kinks that stop Newton."""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.local.projection import projected_search
from fuzzyinv.optimize.local.sampling import low_discrepancy
from fuzzyinv.optimize.problem import STEP, PerCell, Points, Problem, best_of, both_ways

_MOST_RESTARTS = 30
"""Most cells stop gaining after two or three. A kink that winds can take over ten."""
_STEPS_PER_VARIABLE = 110
_NO_GAIN, _LEVEL = 1e-3, 1e-6
"""In tolerances: a run that gains less has found nothing, and a simplex whose corners differ by less has ended.

Both are far below 1, because a simplex gains slowly along a kink, and its small gains add up.
"""
_COLLAPSED, _ON_BOUND = 1e-13, 1e-9
"""In logarithms: a simplex too small for floats to tell its corners apart, and a corner that is moved onto a bound."""


@dataclass
class _Simplex(PerCell):
    centre: Array
    origin: Array
    below: Array
    above: Array
    prices: Array
    """Of each excess, and last of leaving the bounds."""
    corners: Array
    """Moves from the centre, shaped (variable, corner, cell)."""
    merits: Array


def nelder_mead(problem: Problem, start: Points) -> Points:
    """A cell has converged once neither a fresh simplex nor a search along constraints and kinks does better."""
    best, busy = start.copy(), np.arange(len(problem))
    best.converged[:], best.strict[:] = False, False
    penalty_weight = np.full(len(problem), 10.0)
    for attempt in range(_MOST_RESTARTS):
        part, before = problem.only(busy), best.take(busy)
        found, ended_inside = _one_run(part, before, attempt, penalty_weight[busy])
        gains = (found.violation < before.violation) | ((found.violation == 0) & (found.value < before.value))
        best.put(busy[gains], found.take(np.flatnonzero(gains)))
        found = projected_search(part, best.take(busy), attempt)
        best.put(busy, found)
        calm = (before.value - found.value <= _NO_GAIN * part.tolerance(before.value)) & (before.violation == 0)
        done = (calm & ended_inside & (attempt > 0)) | ((found.violation > 0) & (attempt > 1))
        best.converged[busy[done]] = True
        penalty_weight[busy[~ended_inside]] *= 30
        busy = busy[~done]
        if not busy.size:
            break
    return best


def _one_run(problem: Problem, start: Points, attempt: int, penalty_weight: Array) -> tuple[Points, Mask]:
    size = len(start.x)
    axes = np.linalg.qr(low_discrepancy(size, size, attempt) - 0.5)[0]
    reach = (0.05, 1e-3, 0.02, 1e-4)[attempt % 4] * problem.step / STEP
    corners = np.concatenate([np.zeros((size, 1)), axes], axis=1)[:, :, None] * reach
    # An exact penalty must outweigh what crossing a constraint gains: both are gauged on the first corners.
    around = np.concatenate([corners, -corners], axis=1)
    terms, excess = problem.sample(list(problem.moved(start.x, start.origin, around)))
    rise = _variation(terms.max(axis=0)) + problem.tolerance(start.value)
    prices = np.array([*(penalty_weight * rise / (_variation(row) + 1e-300) for row in excess), rise / reach])
    now = _Simplex(start.x, start.origin, *problem.room(start.x, start.origin), prices, corners, corners[0])
    now.merits = _merit(problem, now, corners)

    final, busy, part = now.copy(), np.arange(len(problem)), problem
    going = np.ones(len(problem), bool)
    for _ in range(_STEPS_PER_VARIABLE * size):
        order = now.merits.argsort(axis=0, kind="stable")
        now.merits, now.corners = (
            np.take_along_axis(now.merits, order, 0),
            np.take_along_axis(now.corners, order[None], 1),
        )
        level = now.merits[-1] - now.merits[0] <= _LEVEL * part.tolerance(now.merits[0])
        tiny = np.abs(now.corners - now.corners[:, :1]).max(axis=(0, 1)) < _COLLAPSED
        if (ended := np.flatnonzero(going & (level | tiny))).size:
            final.put(busy[ended], now.take(ended))
            going[ended] = False
            if not going.any():
                break
            if going.mean() < 0.8:  # Finished cells ride along for a while: dropping them has a cost.
                kept = np.flatnonzero(going)
                busy, now, part, going = busy[kept], now.take(kept), part.take(kept), going[kept]
        _reshape(part, now)
    final.put(busy[going], now.take(np.flatnonzero(going)))
    return _feasible_corner(problem, final)


def _variation(values: Array) -> Array:
    change = np.abs(values - values[0])
    return np.where(np.isfinite(change), change, 0.0).max(axis=0)


def _merit(problem: Problem, now: _Simplex, moves: Array) -> Array:
    terms, excess = problem.sample(list(problem.moved(now.centre, now.origin, moves)))
    outside = np.maximum(np.maximum(now.below[:, None] - moves, moves - now.above[:, None]), 0).sum(axis=0)
    merit = terms.max(axis=0) + now.prices[-1] * outside + (now.prices[:-1, None] * np.maximum(excess, 0)).sum(axis=0)
    return np.where(np.isfinite(merit), merit, np.inf)


def _reshape(problem: Problem, now: _Simplex) -> None:
    """Replace the worst corner, or shrink toward the best."""
    centroid = now.corners[:, :-1].mean(axis=1, keepdims=True)
    away = centroid - now.corners[:, -1:]
    best, second_worst, worst = now.merits[0], now.merits[-2], now.merits[-1]
    mirrored = _merit(problem, now, centroid + away)[0]
    stretch = np.where(mirrored < best, 2.0, np.where(mirrored < worst, 0.5, -0.5))
    other = _merit(problem, now, centroid + stretch * away)[0]
    plain = ((mirrored >= best) & (mirrored < second_worst)) | ((mirrored < best) & (other >= mirrored))
    replaced = plain | (other < np.minimum(mirrored, worst))
    now.corners[:, -1] = np.where(replaced, (centroid + np.where(plain, 1.0, stretch) * away)[:, 0], now.corners[:, -1])
    now.merits[-1] = np.where(replaced, np.where(plain, mirrored, other), worst)
    shrunk: Index = np.flatnonzero(~replaced)
    if shrunk.size:
        few = now.take(shrunk)
        corners = (few.corners[:, 1:] + few.corners[:, :1]) / 2
        now.corners[:, 1:, shrunk], now.merits[1:, shrunk] = (corners, _merit(problem.only(shrunk), few, corners))


def _feasible_corner(problem: Problem, final: _Simplex) -> tuple[Points, Mask]:
    """The best feasible point at or right beside the best corner, which may lie a hair outside."""
    size, cells = final.centre.shape
    corner = final.corners[:, final.merits.argmin(axis=0), np.arange(cells)]
    directions = np.concatenate([both_ways(size), 2 * low_discrepancy(size, 8 * size) - 1], axis=1)
    nudges = np.concatenate([np.zeros((size, 1)), *(directions * length for length in (1e-12, 1e-10))], axis=1)
    moves = corner[:, None] + nudges[:, :, None]
    x = problem.moved(final.centre, final.origin, moves)
    x = np.where(moves - final.below[:, None] < _ON_BOUND, problem.floor[:, None], x)
    points = list(np.where(final.above[:, None] - moves < _ON_BOUND, problem.ceiling[:, None], x))
    found = best_of(points, final.origin, *problem.rate(points))
    return found, found.violation == 0
