"""The points along one input near which interval arithmetic finds no lower bound for a node."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.graph.program import Program, of_cases
from fuzzyinv.numerics.floats import floats_at, ranks_between, ranks_of

_SECTIONS = 32
_MOST_KEPT = 16
"""Of the intervals of one case. Rounding can leave a whole stretch without a bound, while a pole is isolated."""
_NARROWEST = 4
"""In floats."""


def unbounded_below(
    program: Program, values: Mapping[str, Any], name: str, low: Array, high: Array
) -> tuple[Index, Array]:
    """The case and the place of each such point, to a few floats. Not every one is a pole: sin(x)/x has one at 0."""

    def has_no_bound(cases: Index, start: Array, end: Array) -> Mask:
        [found] = program.enclosures(of_cases(values, cases) | {name: (start, end)})
        return np.broadcast_to(found.lower == -np.inf, start.shape)

    cases = np.flatnonzero(has_no_bound(np.arange(len(low)), low, high))
    start, end = ranks_of(low[cases]), ranks_of(high[cases])
    while (end > start + _NARROWEST).any():
        ranks = ranks_between(start, end, _SECTIONS)
        x = floats_at(ranks)
        has_value = np.isfinite(program.values(of_cases(values, cases) | {name: x})[0])
        is_kept = has_no_bound(cases, x[:-1], x[1:]) & (has_value[:-1] | has_value[1:]) & (ranks[:-1] < ranks[1:])
        section, parent = np.nonzero(is_kept)
        chosen = _most_isolated(cases[parent], is_kept.sum(axis=0)[parent])
        section, parent = section[chosen], parent[chosen]
        cases, start, end = cases[parent], ranks[section, parent], ranks[section + 1, parent]
    return cases, floats_at(start)


def _most_isolated(cases: Index, siblings: Index) -> Index:
    """For each case, the intervals with the fewest siblings."""
    order = np.lexsort([siblings, cases])
    place_in_case = np.arange(len(order)) - np.searchsorted(cases[order], cases[order])
    return order[place_in_case < _MOST_KEPT]
