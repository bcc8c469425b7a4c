"""Nelder and Mead's simplex search (1965), batched. It needs no derivatives, so it follows kinks that stop SQP.

Constraints and bounds enter by an exact penalty.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.local.projection import projected_search
from fuzzyinv.optimize.local.sampling import low_discrepancy
from fuzzyinv.optimize.problem import STEP, TINY, PerCell, Points, Problem, best_of, both_ways

_MOST_RESTARTS = 30
"""Most cells stop gaining after two or three. A kink that winds can take over ten."""
_STEPS_PER_VARIABLE = 110
_NO_GAIN, _FINAL_SPREAD = 1e-3, 1e-6
"""In tolerances: the gain below which a run has found nothing, and the spread of merits at which it ends.

Both are far below 1, because a simplex gains slowly along a kink, and its small gains add up.
"""
_COLLAPSED, _ON_BOUND = 1e-13, 1e-9
"""In logarithms: the size at which a simplex has collapsed, and the distance from which a vertex snaps to a bound."""
_SIMPLEX_SIZES = (0.05, 1e-3, 0.02, 1e-4)
"""Restarts cycle through these sizes, in logarithms, since a simplex that stalls at one size may move at another."""
_FIRST_PENALTY, _PENALTY_GROWTH = 10.0, 30
"""The weight of the penalty at first, and its factor after each run that ends infeasible. Both were found by trial."""
_LEAST_RUNNING = 0.8
"""Dropping finished cells from the batch has a cost, so it waits until under this share are still running."""
_NUDGES = (1e-12, 1e-10)
"""These moves, in logarithms, are tried in order to bring the best vertex just inside the constraints."""


@dataclass
class _Simplex(PerCell):
    centre: Array
    origin: Array
    below: Array
    above: Array
    """The longest moves down and up that stay within the bounds."""
    penalties: Array
    """The penalty on a unit of each excess, and last the penalty on leaving the bounds."""
    vertices: Array
    """Moves from the centre, shaped (variable, vertex, cell)."""
    merits: Array
    """The objective plus the penalties, at each vertex."""


def nelder_mead(problem: Problem, start: Points) -> Points:
    """A cell has converged once neither a fresh simplex nor a search along constraints and kinks does better."""
    best, busy = start.copy(), np.arange(len(problem))
    best.converged[:], best.strict[:] = False, False
    penalty_weight = np.full(len(problem), _FIRST_PENALTY)
    for attempt in range(_MOST_RESTARTS):
        part, before = problem.only(busy), best.take(busy)
        found, ended_inside = _one_run(part, before, attempt, penalty_weight[busy])
        gains = (found.violation < before.violation) | ((found.violation == 0) & (found.value < before.value))
        best.put(busy[gains], found.take(np.flatnonzero(gains)))
        found = projected_search(part, best.take(busy), attempt)
        best.put(busy, found)
        has_no_gain = (before.value - found.value <= _NO_GAIN * part.tolerance(before.value)) & (before.violation == 0)
        done = (has_no_gain & ended_inside & (attempt > 0)) | ((found.violation > 0) & (attempt > 1))
        best.converged[busy[done]] = True
        penalty_weight[busy[~ended_inside]] *= _PENALTY_GROWTH
        busy = busy[~done]
        if not busy.size:
            break
    return best


def _one_run(problem: Problem, start: Points, attempt: int, penalty_weight: Array) -> tuple[Points, Mask]:
    """One search from a fresh simplex, which each `attempt` turns another way. Returns which ends are feasible too."""
    size = len(start.x)
    axes = np.linalg.qr(low_discrepancy(size, size, attempt) - 0.5)[0]
    reach = _SIMPLEX_SIZES[attempt % len(_SIMPLEX_SIZES)] * problem.step / STEP
    vertices = np.concatenate([np.zeros((size, 1)), axes], axis=1)[:, :, None] * reach
    # An exact penalty must outweigh what crossing a constraint gains. Both are estimated from the first vertices.
    around = np.concatenate([vertices, -vertices], axis=1)
    terms, excess = problem.sample(list(problem.moved(start.x, start.origin, around)))
    rise = _variation(terms.max(axis=0)) + problem.tolerance(start.value)
    penalties = np.array([*(penalty_weight * rise / (_variation(row) + TINY) for row in excess), rise / reach])
    now = _Simplex(start.x, start.origin, *problem.room(start.x, start.origin), penalties, vertices, vertices[0])
    now.merits = _merit(problem, now, vertices)

    final, busy, part = now.copy(), np.arange(len(problem)), problem
    running = np.ones(len(problem), bool)
    for _ in range(_STEPS_PER_VARIABLE * size):
        order = now.merits.argsort(axis=0, kind="stable")
        now.merits, now.vertices = (
            np.take_along_axis(now.merits, order, 0),
            np.take_along_axis(now.vertices, order[None], 1),
        )
        is_level = now.merits[-1] - now.merits[0] <= _FINAL_SPREAD * part.tolerance(now.merits[0])
        tiny = np.abs(now.vertices - now.vertices[:, :1]).max(axis=(0, 1)) < _COLLAPSED
        if (ended := np.flatnonzero(running & (is_level | tiny))).size:
            final.put(busy[ended], now.take(ended))
            running[ended] = False
            if not running.any():
                break
            if running.mean() < _LEAST_RUNNING:
                kept = np.flatnonzero(running)
                busy, now, part, running = busy[kept], now.take(kept), part.take(kept), running[kept]
        _simplex_step(part, now)
    final.put(busy[running], now.take(np.flatnonzero(running)))
    return _feasible_vertex(problem, final)


def _variation(values: Array) -> Array:
    change = np.abs(values - values[0])
    return np.where(np.isfinite(change), change, 0.0).max(axis=0)


def _merit(problem: Problem, now: _Simplex, moves: Array) -> Array:
    terms, excess = problem.sample(list(problem.moved(now.centre, now.origin, moves)))
    outside = np.maximum(np.maximum(now.below[:, None] - moves, moves - now.above[:, None]), 0).sum(axis=0)
    merit = (
        terms.max(axis=0) + now.penalties[-1] * outside + (now.penalties[:-1, None] * np.maximum(excess, 0)).sum(axis=0)
    )
    return np.where(np.isfinite(merit), merit, np.inf)


def _simplex_step(problem: Problem, now: _Simplex) -> None:
    """Replace the worst vertex by reflection, expansion or contraction, or else shrink toward the best vertex."""
    centroid = now.vertices[:, :-1].mean(axis=1, keepdims=True)
    away = centroid - now.vertices[:, -1:]
    best, second_worst, worst = now.merits[0], now.merits[-2], now.merits[-1]
    reflected = _merit(problem, now, centroid + away)[0]
    # The second trial is an expansion (2), an outside contraction (0.5) or an inside contraction (−0.5).
    stretch = np.where(reflected < best, 2.0, np.where(reflected < worst, 0.5, -0.5))
    other = _merit(problem, now, centroid + stretch * away)[0]
    takes_reflection = ((reflected >= best) & (reflected < second_worst)) | ((reflected < best) & (other >= reflected))
    replaced = takes_reflection | (other < np.minimum(reflected, worst))
    now.vertices[:, -1] = np.where(
        replaced, (centroid + np.where(takes_reflection, 1.0, stretch) * away)[:, 0], now.vertices[:, -1]
    )
    now.merits[-1] = np.where(replaced, np.where(takes_reflection, reflected, other), worst)
    shrunk: Index = np.flatnonzero(~replaced)
    if shrunk.size:
        shrinking = now.take(shrunk)
        vertices = (shrinking.vertices[:, 1:] + shrinking.vertices[:, :1]) / 2
        now.vertices[:, 1:, shrunk], now.merits[1:, shrunk] = (
            vertices,
            _merit(problem.only(shrunk), shrinking, vertices),
        )


def _feasible_vertex(problem: Problem, final: _Simplex) -> tuple[Points, Mask]:
    """The best feasible point at or right beside the best vertex, which may lie just outside the constraints."""
    size, cells = final.centre.shape
    vertex = final.vertices[:, final.merits.argmin(axis=0), np.arange(cells)]
    directions = np.concatenate([both_ways(size), 2 * low_discrepancy(size, 8 * size) - 1], axis=1)
    nudges = np.concatenate([np.zeros((size, 1)), *(directions * length for length in _NUDGES)], axis=1)
    moves = vertex[:, None] + nudges[:, :, None]
    x = problem.moved(final.centre, final.origin, moves)
    x = np.where(moves - final.below[:, None] < _ON_BOUND, problem.floor[:, None], x)
    points = list(np.where(final.above[:, None] - moves < _ON_BOUND, problem.ceiling[:, None], x))
    found = best_of(points, final.origin, *problem.rate(points))
    return found, found.violation == 0
