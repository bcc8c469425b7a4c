"""The check that a search's answer must pass before it is called `optimal`.

It uses only values of the objective, at points that the searches did not choose.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.sampling import along, log_grid, low_discrepancy, spread_points
from fuzzyinv.optimize.problem import (
    CLEAR_DIFFERENCE,
    STEP,
    TOLERANCE,
    Points,
    Problem,
    best_of,
    both_ways,
    comes_close,
)

_CROSSING_MOVE = 1e-10
"""A move of this length, in logarithms, crosses the margin by which a search keeps inside a constraint."""
_ALONG_AXES, _OBLIQUE = 1e-2, 1e-3
"""The relative distances of a point's neighbours. Both change a smooth objective by more than the tolerance."""


@dataclass
class Findings:
    better: Points
    """The best point that the check saw."""
    rival: Points
    """The lowest point seen in another basin. Its value is infinite if there is none."""
    at_edge: Mask
    """Whether the model has no value right beside the point."""
    isolated: Mask
    """Whether every neighbour along an axis is worse, or infeasible."""
    unstable: Mask
    """Whether the point is best only because of the tiny margin by which it keeps inside a constraint."""


def check_optimality(problem: Problem, best: Points) -> Findings:
    """Try each point's neighbours, the whole range of each variable, and a quasi-random sample of all together."""
    size, tolerance = len(best.x), problem.tolerance(best.value)
    axes = both_ways(size)
    oblique = 2 * low_discrepancy(size, size, batch=3) - 1
    offsets = np.concatenate([_ALONG_AXES * axes, _OBLIQUE * oblique, -_OBLIQUE * oblique], axis=1)
    moves = offsets[:, :, None] * (problem.step / STEP)
    x = problem.moved(best.x, best.origin, moves)
    value, violation = problem.rate(list(x))
    # An equally good neighbour may be infeasible, and yet an oblique move from it may be both as good and feasible.
    is_ruled_out = (violation > 0) & ~(np.abs(value - best.value) <= tolerance)
    worse = (value > best.value + tolerance) | is_ruled_out | (x == best.x[:, None]).all(axis=0)
    findings = Findings(
        better=best_of(list(x), best.origin, value, violation),
        rival=Points.at(best.x.copy(), best.origin, np.full(len(problem), np.inf), np.zeros(len(problem))),
        at_edge=np.isinf(violation.max(axis=0)),
        isolated=worse[: 2 * size].all(axis=0),
        unstable=np.zeros(len(problem), bool),
    )
    if size > 1:
        if (constrained := np.flatnonzero((violation > 0).any(axis=0) & (best.violation == 0))).size:
            findings.unstable[constrained] = _is_unstable(problem.only(constrained), best.take(constrained))
        far = list(spread_points(problem, best, *_distant_sample(tuple(problem.bounded))))
        value, violation, _ = problem.rate_promising(far, best.value)
        problem.improve(findings.better, best_of(far, best.origin, value, violation))
        at_end = ((np.array(far) <= problem.floor[:, None]) | (np.array(far) >= problem.ceiling[:, None])).all(axis=0)
        if (close := at_end & (violation == 0) & comes_close(value, best.value)).any():
            findings.rival = best_of(far, best.origin, np.where(close, value, np.inf), np.zeros_like(value))
    for axis in range(size):
        grid = log_grid(problem, axis, second=True)
        points = along(best.x, axis, grid)
        value, violation, estimate = problem.rate_promising(points, best.value)
        problem.improve(findings.better, best_of(points, best.origin, value, violation))
        beyond = _in_other_basins(grid, estimate, best.x[axis], problem.magnitude)
        if np.isfinite(beyond).any():
            found = best_of(points, best.origin, beyond, np.zeros_like(beyond))
            lower = np.flatnonzero(found.value < findings.rival.value)
            findings.rival.put(lower, found.take(lower))
    return findings


def _is_unstable(problem: Problem, best: Points) -> Mask:
    """Whether a neighbour is clearly better once the constraints are slightly relaxed. At an optimum, none is."""
    axes = both_ways(len(best.x))[:, :, None]
    x = problem.moved(best.x, best.origin, _CROSSING_MOVE * axes)
    value, violation = problem.rate(list(x))
    # Of the points a tiny move away, take the one that breaks the constraints most.
    outside = best_of(list(x), best.origin, np.where(np.isfinite(value), -violation, np.inf), np.zeros_like(value))
    if not (outside.value < 0).any():
        return np.zeros(len(problem), bool)
    moves = np.concatenate([0 * axes[:, :1], _ALONG_AXES * axes], axis=1)
    value, violation = problem.rate(list(problem.moved(outside.x, best.origin, moves)))
    is_lower = value < np.minimum(value[0], best.value) - CLEAR_DIFFERENCE * problem.tolerance(value[0])
    better = is_lower & (violation <= violation[0])
    return better.any(axis=0) & (outside.value < 0)


@cache
def _distant_sample(bounded: tuple[bool, ...]) -> tuple[Array, Array]:
    """The shares and decades that `spread_points` takes, for a quasi-random sample and for corners of the range.

    The sample lies within a decade of the point. In a corner, bounded variables are at their ends, and the others far
    out. A business that only makes losses does best in such a corner, selling nothing and never ordering.
    """
    size = len(bounded)
    # With over three bounded variables there would be too many corners, so only the upper one is tried.
    ends = [(0.0, 1.0) if has_ends and sum(bounded) <= 3 else (1.0,) for has_ends in bounded]
    corners, reaches = np.array(list(product(*ends))).T, (0.0,) if all(bounded) else (1.5, 4.0)
    shares = np.concatenate([low_discrepancy(size, 3 * size, batch=7), *[corners] * len(reaches)], axis=1)
    return shares, np.r_[np.ones(3 * size), np.repeat(reaches, corners.shape[1])]


def _in_other_basins(grid: Array, value: Array, here: Array, magnitude: Array) -> Array:
    """The values of the grid points that are clearly lower than their neighbour toward `here`, and else infinity.

    A hill separates such a point from `here`.
    """
    margin = CLEAR_DIFFERENCE * TOLERANCE * (np.abs(value) + magnitude)
    hidden = np.zeros(value.shape, bool)
    hidden[1:] = (grid[:-1] > here) & (value[1:] + margin[1:] < value[:-1])
    hidden[:-1] |= (grid[1:] < here) & (value[:-1] + margin[:-1] < value[1:])
    return np.where(hidden, value, np.inf)
