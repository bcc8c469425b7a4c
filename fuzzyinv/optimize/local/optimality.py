"""The check that stands between a search's answer and the word `optimal`.

It uses only values of the objective, at points that the searches did not choose.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.sampling import along, log_grid, low_discrepancy, scatter
from fuzzyinv.optimize.problem import CLEARLY, STEP, TOLERANCE, Points, Problem, best_of, both_ways, comes_close

_HAIR = 1e-10
"""A move that crosses the margin by which a search keeps inside a constraint."""
_ALONG_AXES, _ASLANT = 1e-2, 1e-3
"""The shares by which a point's neighbours lie from it. Both change a smooth objective by more than the tolerance."""


@dataclass
class Findings:
    better: Points
    """The best point that the check saw."""
    rival: Points
    """The lowest point seen in another basin. Its value is infinite if there is none."""
    at_edge: Mask
    """The model has no value right beside the point."""
    isolated: Mask
    """Every neighbour is clearly worse."""
    unstable: Mask
    """The point is best only because of the hair by which it keeps inside a constraint."""


def check_optimality(problem: Problem, best: Points) -> Findings:
    """Try the neighbours of each point, the whole range of each variable, and a scatter across them all."""
    size, tolerance = len(best.x), problem.tolerance(best.value)
    axes = both_ways(size)
    slants = 2 * low_discrepancy(size, size, batch=3) - 1
    moves = np.concatenate([_ALONG_AXES * axes, _ASLANT * slants, -_ASLANT * slants], axis=1)[:, :, None] * (
        problem.step / STEP
    )
    x = problem.moved(best.x, best.origin, moves)
    value, violation = problem.rate(list(x))
    # An equally good neighbour may be infeasible, and yet a slanted move from it may be both as good and feasible.
    is_barred = (violation > 0) & ~(np.abs(value - best.value) <= tolerance)
    worse = (value > best.value + tolerance) | is_barred | (x == best.x[:, None]).all(axis=0)
    findings = Findings(
        better=best_of(list(x), best.origin, value, violation),
        rival=Points.at(best.x.copy(), best.origin, np.full(len(problem), np.inf), np.zeros(len(problem))),
        at_edge=np.isinf(violation.max(axis=0)),
        isolated=worse[: 2 * size].all(axis=0),
        unstable=np.zeros(len(problem), bool),
    )
    if size > 1:
        if (held := np.flatnonzero((violation > 0).any(axis=0) & (best.violation == 0))).size:
            findings.unstable[held] = _is_unstable(problem.only(held), best.take(held))
        far = list(scatter(problem, best, *_far_and_wide(tuple(problem.bounded))))
        value, violation, _ = problem.screen(far, best.value)
        problem.improve(findings.better, best_of(far, best.origin, value, violation))
        at_end = ((np.array(far) <= problem.floor[:, None]) | (np.array(far) >= problem.ceiling[:, None])).all(axis=0)
        if (close := at_end & (violation == 0) & comes_close(value, best.value)).any():
            findings.rival = best_of(far, best.origin, np.where(close, value, np.inf), np.zeros_like(value))
    for axis in range(size):
        grid = log_grid(problem, axis, second=True)
        points = along(best.x, axis, grid)
        value, violation, rough = problem.screen(points, best.value)
        problem.improve(findings.better, best_of(points, best.origin, value, violation))
        beyond = _beyond_a_hill(grid, rough, best.x[axis], problem.magnitude)
        if np.isfinite(beyond).any():
            found = best_of(points, best.origin, beyond, np.zeros_like(beyond))
            lower = np.flatnonzero(found.value < findings.rival.value)
            findings.rival.put(lower, found.take(lower))
    return findings


def _is_unstable(problem: Problem, best: Points) -> Mask:
    """Whether a neighbour is clearly better once the constraints are relaxed by a hair. At a true optimum, none is."""
    axes = both_ways(len(best.x))[:, :, None]
    x = problem.moved(best.x, best.origin, _HAIR * axes)
    value, violation = problem.rate(list(x))
    outside = best_of(list(x), best.origin, np.where(np.isfinite(value), -violation, np.inf), np.zeros_like(value))
    if not (outside.value < 0).any():
        return np.zeros(len(problem), bool)
    moves = np.concatenate([0 * axes[:, :1], _ALONG_AXES * axes], axis=1)
    value, violation = problem.rate(list(problem.moved(outside.x, best.origin, moves)))
    better = (value < np.minimum(value[0], best.value) - CLEARLY * problem.tolerance(value[0])) & (
        violation <= violation[0]
    )
    return better.any(axis=0) & (outside.value < 0)


@cache
def _far_and_wide(bounded: tuple[bool, ...]) -> tuple[Array, Array]:
    """A scatter within a decade, then corners: bounded variables at their ends, and the others far out.

    A business that only makes losses does best in such a corner, selling nothing and never ordering.
    """
    size = len(bounded)
    ends = [(0.0, 1.0) if has_ends and sum(bounded) <= 3 else (1.0,) for has_ends in bounded]
    corners, reaches = np.array(list(product(*ends))).T, (0.0,) if all(bounded) else (1.5, 4.0)
    shares = np.concatenate([low_discrepancy(size, 3 * size, batch=7), *[corners] * len(reaches)], axis=1)
    return shares, np.r_[np.ones(3 * size), np.repeat(reaches, corners.shape[1])]


def _beyond_a_hill(grid: Array, value: Array, here: Array, magnitude: Array) -> Array:
    """The values of the grid points that are lower than one between them and `here`; infinity for the rest."""
    margin = CLEARLY * TOLERANCE * (np.abs(value) + magnitude)
    hidden = np.zeros(value.shape, bool)
    hidden[1:] = (grid[:-1] > here) & (value[1:] + margin[1:] < value[:-1])
    hidden[:-1] |= (grid[1:] < here) & (value[:-1] + margin[:-1] < value[1:])
    return np.where(hidden, value, np.inf)
