"""The extension principle for a closed form, which may have kinks, jumps and extremes inside the cuts."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.adaptive import AdaptiveCurve
from fuzzyinv.fuzzy.cuts import Polyline, smooth_knots
from fuzzyinv.fuzzy.directions import directions
from fuzzyinv.fuzzy.effort import QUICK, Effort
from fuzzyinv.fuzzy.extremes import Box
from fuzzyinv.fuzzy.graph_extremes import GraphRange
from fuzzyinv.fuzzy.poles import lacks_value_at_corner, may_lack_value
from fuzzyinv.fuzzy.propagation import Extension, Point
from fuzzyinv.graph.nodes import Node

_BLOCK = 20_000
"""So many cuts at a time fit the processor's cache."""


class GraphExtremes:
    """As `Extremes`, for nodes. Inputs are shaped (1, point, row), and each point of each row is a case."""

    def __init__(self, measures: Sequence[Node], fixed: Point, support: Box, effort: Effort) -> None:
        self.measures, self.effort = measures, effort
        self.shape = np.broadcast_shapes(
            *map(np.shape, (*fixed.values(), *(e for cut in support.values() for e in cut)))
        )
        self.values = {name: self._by_case(x) if np.size(x) > 1 else np.ravel(x)[0] for name, x in fixed.items()}
        self.support = {name: (self._by_case(low), self._by_case(high)) for name, (low, high) in support.items()}

    def range_of(self, which: int) -> GraphRange:
        return GraphRange(self.measures[which], self.values, self.support, self.effort)

    def over_support(self, which: int, sides: Sequence[int] = (-1, 1)) -> list[Array]:
        """The lowest (side −1) and highest (side 1) value of one measure."""
        own, every = self.range_of(which), np.arange(prod(self.shape))
        return [own.end(every, self.support, side).reshape(self.shape) for side in sides]

    def _by_case(self, value: Any) -> Array:
        return np.broadcast_to(value, self.shape).ravel()


@dataclass
class GraphExtension(Extension):
    measures: Sequence[Node] = ()
    """What `function` returns."""
    is_adaptive: bool = False
    """Even the quickest effort must not rely on corners, or on a fixed rule over the levels."""

    def is_monotone(self, decisions: Point) -> Mask:
        is_known = np.full((1, 1, 1), not self.is_adaptive)
        for measure in () if self.is_adaptive else self.measures:
            names = tuple(name for name in self.box if name in measure.names)
            for way in directions(measure, names, {**self.fixed, **decisions, **self.box}):
                is_known = is_known & (way != 0)
            if may_lack_value(measure, values := {**self.fixed, **decisions}, self.box):
                is_known = is_known & ~lacks_value_at_corner(measure, values, self.box)
        return is_known[0, 0]

    def _spread(self, decisions: Point) -> tuple[list[Any], list[Array]]:
        if not self.is_adaptive and (self.effort is QUICK or self.monotone):
            return super()._spread(decisions)
        extremes = GraphExtremes(self.measures, {**self.fixed, **decisions}, self.box, self.effort)
        numbers: list[Any] = [
            Polyline((1.0,), *map(self._pooled, extremes.over_support(which)))
            if self.as_interval
            else self._fuzzy_number(extremes.range_of(which), *extremes.shape[1:])
            for which in range(self.objectives)
        ]
        return numbers, [
            extremes.over_support(which, [1])[0][0] for which in range(self.objectives, len(self.measures))
        ]

    def _fuzzy_number(self, objective: GraphRange, points: int, rows: int) -> AdaptiveCurve:
        def ends(numbers: Index, levels: Array) -> Array:
            cases = (numbers[:, None] * self.pool + np.arange(self.pool)).ravel()
            found, levels = np.empty((2, len(cases))), np.repeat(levels, self.pool)
            for block in (slice(start, start + _BLOCK) for start in range(0, len(cases), _BLOCK)):
                box = {
                    name: _cuts(each, cases[block] % rows, levels[block]) for name, each in self.inputs.fuzzy.items()
                }
                found[:, block] = [objective.end(cases[block], box, side) for side in (-1, 1)]
            if self.on_search:
                self.on_search(2, np.bincount(cases % rows, minlength=rows))
            return self._pooled(found)

        return AdaptiveCurve(smooth_knots(self.knots), (points, rows // self.pool), ends)


def _cuts(number: Polyline, rows: Index, levels: Array) -> tuple[Array, Array]:
    """A level for each of some rows."""
    knots, rows = np.array(number.levels), rows if number.lower.shape[-1] > 1 else np.zeros(1, np.intp)
    above = np.clip(np.searchsorted(knots, levels), 1, len(knots) - 1) if len(knots) > 2 else 1
    share = (levels - knots[above - 1]) / (knots[above] - knots[above - 1])
    lower, upper = (
        (1 - share) * e[above - 1, 0, rows] + share * e[above, 0, rows] for e in (number.lower, number.upper)
    )
    return lower, upper
