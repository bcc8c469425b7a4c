"""Local searches, from one start a cell or from many, and the rule for keeping what they find."""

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
"""A variable's scale is set anew once it is this many times the distance from its bound."""
_DIVERGED = 13
"""Decades from 1 beyond which a point is on its way to infinity or to 0, and not worth finishing."""

Optima = list[tuple[Index, Points]]
"""Local optima, each for some of the cells."""


class Start(NamedTuple):
    cells: Index
    points: Points
    walls: Array | None = None
    """Further upper bounds, which hold for this descent alone."""
    direction: Array | None = None
    """For a start on the edge of the domain, the way out."""


def local_search(problem: Problem, start: Points) -> Points:
    found = sqp(problem, start)
    # The start set the scale of the differences. They are too coarse for a point that ends far nearer its bound.
    distance = found.x - problem.low
    oversized = (distance > 0) & (found.x - found.origin > _OVERSIZED * distance) & (distance > np.abs(problem.low))
    if (coarse := np.flatnonzero(oversized.any(axis=0))).size:
        again, part = found.take(coarse), problem.only(coarse)
        again.origin = np.where(oversized, problem.low - distance, found.origin)[:, coarse]
        adopt(part, found, coarse, sqp(part, again))
    # A search that ends a hair outside a constraint may still have found a far better place.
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
    walls = np.concatenate([np.inf + s.points.x if s.walls is None else s.walls for s in starts], axis=1)
    joined = replace(joined, high=np.minimum(joined.high, walls))
    found = local_search(joined, Points.joined([start.points for start in starts]))
    found.converged &= (found.x < walls).all(axis=0)
    ends, optima = np.cumsum([start.cells.size for start in starts]), []
    for start, end in zip(starts, ends, strict=True):
        optima.append((start.cells, found.take(np.arange(end - start.cells.size, end))))
        adopt(problem.only(start.cells), best, *optima[-1])
    return optima


def finish(problem: Problem, best: Points, thorough: bool = True) -> Points:
    """Hand the cells in which the descent has not converged to Nelder and Mead's search."""
    nearby = (np.abs(np.log10(best.x - best.origin)) < _DIVERGED).all(axis=0) & (thorough | (best.violation == 0))
    rough = np.flatnonzero(~best.converged & np.isfinite(best.value) & nearby)
    if rough.size and not thorough:
        rough = rough[~is_beside_edge(problem.only(rough), best.take(rough))]
    for _ in range(_MOST_ROUNDS):
        if not rough.size:
            break
        part = problem.only(rough)
        best.put(rough, nelder_mead(part, best.take(rough)))
        # A simplex stalls in a thin valley along a constraint, where the descent was only slow.
        if not (held := np.flatnonzero(is_beside_constraint(part, best.take(rough)))).size:
            break
        part, rough = part.only(held), rough[held]
        rough = adopt(part, best, rough, local_search(part, best.take(rough)))
        rough = rough[~best.converged[rough]]
    return best
