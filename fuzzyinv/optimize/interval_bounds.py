"""Proof that no point of a range is much better than a given one, by interval branch and bound.

See Hansen and Walster, *Global Optimization Using Interval Analysis* (2004). Rounding is not directed: the gap
that is proved is a billion times wider than it.
"""

from collections.abc import Callable

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.optimize.branch_and_bound import PARTS, between
from fuzzyinv.optimize.problem import ROUNDING, Problem

LowerBound = Callable[[Index, Array, Array], Array]
"""From cells and the ends of intervals, shaped (part, interval), to a bound. Infinite where none is feasible."""

GAP = 1e-6
"""Bounds from plain interval arithmetic tighten only in step with the width, so a closer proof costs far more."""
_MOST_INTERVALS = 2048
_MOST_ROUNDS = 25


def certify(problem: Problem, bound: LowerBound, step: Array, value: Array) -> tuple[Array, Array]:
    """For each cell, the share by which `value` can at most be beaten; and a better point, or NaN if none was seen."""
    size, scale = len(problem), np.maximum(np.abs(value), problem.magnitude) + 1e-300
    lowest, best, better = value.copy(), value.copy(), np.full(size, np.nan)
    cells, left, right = np.arange(size), problem.floor[0], problem.ceiling[0]
    for turn in range(_MOST_ROUNDS):
        x = between(left, right, problem.low[0, cells] - 1e-20, np.linspace(0, 1, PARTS + 1))
        starts, ends, unit = x[:-1], x[1:], step[cells]
        if unit.any():
            starts = np.where(unit > 0, np.ceil(starts / unit - 1e-9) * unit, starts)
            ends = np.where(unit > 0, np.floor(ends / unit + 1e-9) * unit, ends)
        empty = (starts > ends) | (ends < problem.floor[0, cells])
        bounds = np.where(
            empty, np.inf, np.nan_to_num(bound(cells, starts, ends), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        )
        is_open = bounds < (best - GAP * scale)[cells]
        part, interval = np.nonzero(is_open)
        owners, left, right = cells[interval], starts[part, interval], ends[part, interval]
        crowded = np.bincount(owners, minlength=size)[owners] > _MOST_INTERVALS
        ended = crowded | (right - left <= 3 * ROUNDING * np.abs(right)) | (turn == _MOST_ROUNDS - 1)
        is_open[part[ended], interval[ended]] = False
        np.minimum.at(lowest, cells, np.where(is_open, np.inf, bounds).min(axis=0))
        if owners.size:
            [found], [violation] = problem.take(owners).rate([right[None]])
            gains = np.flatnonzero((violation == 0) & (found < (best - problem.tolerance(best))[owners]))
            gains = gains[np.argsort(-found[gains])]
            best[owners[gains]], better[owners[gains]] = found[gains], right[gains]
        cells, left, right = owners[~ended], left[~ended], right[~ended]
        if not cells.size:
            break
    return (value - lowest) / scale, better
