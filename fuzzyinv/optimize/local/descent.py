"""Local searches, from one start in each cell or from many, and the rule for keeping what they find."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.optimize.local.boundary import is_beside_constraint, is_beside_edge
from fuzzyinv.optimize.local.nelder_mead import nelder_mead
from fuzzyinv.optimize.local.projection import projected_search
from fuzzyinv.optimize.local.sqp import sqp
from fuzzyinv.optimize.problem import Points, Problem

_MOST_ROUNDS = 4
_OVERSIZED = 1000
"""A variable gets a new origin if the old one is this many times as far away as its lower bound."""
_DIVERGED = 13
"""A point this many decades from 1 is on its way to infinity or to 0, and is not worth finishing."""

Optima = list[tuple[Index, Points]]
"""Local optima, each for some of the cells."""


class Start(NamedTuple):
    """Starting points for some of the cells."""

    cells: Index
    points: Points
    upper_bounds: Array | None = None
    """Further upper bounds, which hold for this descent alone."""
    direction: Array | None = None
    """For a start on the edge of the domain, the direction that leaves the domain."""


def local_search(problem: Problem, start: Points) -> Points:
    """Descend by SQP from one start in each cell. The result is not worse than the start."""
    found = sqp(problem, start)
    # The start set the scale of the differences. They are too coarse for a point that ends far nearer its bound.
    distance = found.x - problem.low
    oversized = (distance > 0) & (found.x - found.origin > _OVERSIZED * distance) & (distance > np.abs(problem.low))
    if (coarse := np.flatnonzero(oversized.any(axis=0))).size:
        again, part = found.take(coarse), problem.only(coarse)
        again.origin = np.where(oversized, problem.low - distance, found.origin)[:, coarse]
        adopt(part, found, coarse, sqp(part, again))
    # A search that ends just outside a constraint may have found a far better place, so it is projected back.
    if (strayed := np.flatnonzero((found.violation > 0) & (start.violation == 0) & (found.value < start.value))).size:
        found.put(strayed, projected_search(problem.only(strayed), found.take(strayed)))
    problem.improve(found, start)
    return found


def adopt(problem: Problem, best: Points, cells: Index, found: Points) -> Index:
    """Keep the points that beat the best so far, or that match it and have converged. Returns their cells."""
    old = best.take(cells)
    keep = problem.beats(found, old) | (found.converged & ~old.converged & ~problem.beats(old, found))
    best.put(cells[keep], found.take(np.flatnonzero(keep)))
    return cells[keep]


def descend_from(problem: Problem, best: Points, starts: Sequence[Start]) -> Optima:
    """Local searches from many starts, run as one batch. `best` takes whatever is better."""
    if not starts:
        return []
    joined = problem.take(np.concatenate([start.cells for start in starts]))
    upper_bounds = np.concatenate(
        [np.inf + s.points.x if s.upper_bounds is None else s.upper_bounds for s in starts], axis=1
    )
    joined = replace(joined, high=np.minimum(joined.high, upper_bounds))
    found = local_search(joined, Points.joined([start.points for start in starts]))
    found.converged &= (found.x < upper_bounds).all(axis=0)
    ends, optima = np.cumsum([start.cells.size for start in starts]), []
    for start, end in zip(starts, ends, strict=True):
        optima.append((start.cells, found.take(np.arange(end - start.cells.size, end))))
        adopt(problem.only(start.cells), best, *optima[-1])
    return optima


def finish(problem: Problem, best: Points, thorough: bool = True) -> Points:
    """Hand the cells in which the descent has not converged to Nelder and Mead's search.

    Unless `thorough`, infeasible points and those beside the edge of the domain are left as they are.
    """
    has_not_diverged = (np.abs(np.log10(best.x - best.origin)) < _DIVERGED).all(axis=0) & (
        thorough | (best.violation == 0)
    )
    unconverged = np.flatnonzero(~best.converged & np.isfinite(best.value) & has_not_diverged)
    if unconverged.size and not thorough:
        unconverged = unconverged[~is_beside_edge(problem.only(unconverged), best.take(unconverged))]
    for _ in range(_MOST_ROUNDS):
        if not unconverged.size:
            break
        part = problem.only(unconverged)
        best.put(unconverged, nelder_mead(part, best.take(unconverged)))
        # A simplex stalls in a thin valley along a constraint, where SQP is only slow. So SQP gets another turn.
        if not (constrained := np.flatnonzero(is_beside_constraint(part, best.take(unconverged)))).size:
            break
        part, unconverged = part.only(constrained), unconverged[constrained]
        unconverged = adopt(part, best, unconverged, local_search(part, best.take(unconverged)))
        unconverged = unconverged[~best.converged[unconverged]]
    return best
