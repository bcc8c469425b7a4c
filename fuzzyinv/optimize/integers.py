"""The best whole number for each cell, given a way to solve the rest of the problem at any one."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.optimize.problem import PerCell

Found = TypeVar("Found", bound=PerCell)

LARGEST = 1e12
_CANDIDATES = 48


def search_integers(
    low: Array, high: Array, solve: Callable[[Index, Array], Found], rank: Callable[[Found], tuple[Array, Array]]
) -> Found:
    """Try every value of a short range; close in on the best of a long one.

    `solve(cells, values)` may be given a cell many times. `rank` returns a class and a value within
    the class, and lower is better in both.
    """
    low, high = low.copy(), np.minimum(high, low + LARGEST)
    busy, best = np.arange(len(low)), None
    steps = np.arange(_CANDIDATES)
    while best is None or busy.size:
        first, width = low[busy, None], np.maximum(high - low, 0)[busy, None]
        shares = steps / (_CANDIDATES - 1)
        # The first pass spaces its candidates by ratios: small counts matter most.
        offsets = np.round((1 + width) ** shares - 1 if best is None else width * shares)
        candidates = first + np.minimum(np.maximum(offsets, steps), width)
        fresh = np.diff(candidates, axis=1, prepend=-np.inf) > 0
        owner, values = np.nonzero(fresh)[0], candidates[fresh]
        found = solve(busy[owner], values)
        order = np.lexsort((*rank(found)[::-1], owner))
        winners = order[np.searchsorted(owner[order], np.arange(busy.size))]
        if best is None:
            best = found.take(winners)
        else:
            best.put(busy, found.take(winners))
        chosen = values[winners, None]
        low[busy] = np.where(candidates < chosen, candidates, first).max(axis=1)
        high[busy] = np.where(candidates > chosen, candidates, first + width).min(axis=1)
        busy = busy[
            high[busy] - low[busy] + 1
            > (fresh & (candidates >= low[busy, None]) & (candidates <= high[busy, None])).sum(axis=1)
        ]
    return best
