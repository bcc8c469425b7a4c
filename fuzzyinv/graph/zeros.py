"""Where a node passes zero along one of its inputs, and so where a graph has its kinks and jumps.

Interval arithmetic splits the range until each part either holds no zero or is monotone, so that no narrow feature is
missed between two samples. See Moore, Kearfott and Cloud, *Introduction to Interval Analysis* (2009), chapter 8.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.intervals import CONTINUOUS, EMPTY
from fuzzyinv.graph.nodes import Node, switches_in
from fuzzyinv.graph.program import Program, of_cases
from fuzzyinv.numerics.quadrature import Spans
from fuzzyinv.numerics.roots import bracketed

_PARTS, _MOST_ROUNDS = 8, 24
_NARROWEST = 1e-13
"""As a share of its ends. A part so narrow is not split."""


class Crossing:
    """Where a node passes 0 along one input. With an `offset`, it is where it passes any whole number plus that."""

    def __init__(self, function: Node, name: str, offset: float | None = None) -> None:
        self.name, self.offset, self.names = name, offset, function.names
        [slope] = derivatives([function], name, impulses=True)
        self._value, self._with_slope = Program([function]), Program([function, slope])
        self._is_straight = name not in slope.names

    def points(self, values: Mapping[str, Any], spans: Spans, most: int, most_parts: int) -> tuple[Index, Array, Index]:
        """The case of each point, the points, and the cases that may have further ones. `values` are by case.

        Of more than `most` whole numbers in one monotone part, only those nearest to its two ends are given. With
        more than `most_parts` of one case in doubt, it is split no further, and the signs at the ends decide.
        """
        values = {name: values[name] for name in self.names if name != self.name}
        parts = (spans, spans.case[:0]) if self._is_straight else self._monotone_parts(values, spans, most_parts)
        (cases, start, end), unfinished = parts

        def height(own: Index, x: Array) -> Array:
            found = self._value.values(of_cases(values, own) | {self.name: x})[0]
            return np.broadcast_to(found - (self.offset or 0.0), x.shape)

        at_start, at_end = height(cases, np.array([start, end]))
        if self.offset is None:
            crossed = np.flatnonzero((at_start > 0) != (at_end > 0))
            levels: Array = np.zeros(crossed.size)
        else:
            crossed, levels = _whole_numbers_between(at_start, at_end, most)
        cases = cases[crossed]
        ends = start[crossed], end[crossed], at_start[crossed] - levels, at_end[crossed] - levels
        points = bracketed(lambda busy, x: height(cases[busy], x) - levels[busy], *ends)
        return cases[~np.isnan(points)], points[~np.isnan(points)], unfinished

    def _monotone_parts(self, values: Mapping[str, Any], spans: Spans, most_parts: int) -> tuple[Spans, Index]:
        """Parts of the spans that hold every zero between them, and the cases in which some are not monotone."""
        cases, start, end = spans
        found, unfinished, shares = [], [], np.linspace(0, 1, _PARTS + 1)[:, None]
        for turn in range(_MOST_ROUNDS):
            height, slope = self._with_slope.enclosures(of_cases(values, cases) | {self.name: (start, end)})
            if self.offset is None:
                may_cross = (height.lower <= 0) & (height.upper > 0)
            else:
                may_cross = ~(np.floor(height.upper - self.offset) < height.lower - self.offset)
            may_cross = np.broadcast_to(may_cross & (height.decoration > EMPTY), cases.shape)
            is_monotone = ((slope.lower >= 0) | (slope.upper <= 0)) & (height.decoration == CONTINUOUS)
            is_open = may_cross & ~is_monotone & (end - start > _NARROWEST * np.maximum(-start, end))
            has_too_many = np.bincount(cases, is_open)[cases] * _PARTS > most_parts
            unfinished.append(cases[is_open & has_too_many])
            is_open &= ~has_too_many & (turn < _MOST_ROUNDS - 1)
            found.append([each[may_cross & ~is_open] for each in (cases, start, end)])
            if not is_open.any():
                break
            cuts = start[is_open] * (1 - shares) + end[is_open] * shares
            cases, start, end = np.tile(cases[is_open], _PARTS), cuts[:-1].ravel(), cuts[1:].ravel()
        return Spans(*map(np.concatenate, zip(*found, strict=True))), np.unique(np.concatenate(unfinished))


def _whole_numbers_between(first: Array, second: Array, most: int) -> tuple[Index, Array]:
    """For each pair of heights, once for each whole number that is passed: the pair's place, and that number."""
    lowest = np.floor(np.minimum(first, second)) + 1
    passed = np.nan_to_num(np.floor(np.maximum(first, second)) + 1 - lowest, posinf=0.0)
    counts = np.minimum(passed, most).astype(np.intp)
    pairs = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(pairs)) - (np.cumsum(counts) - counts)[pairs]
    skipped = np.where(2 * rank < counts[pairs], 0.0, (passed - counts)[pairs])
    return pairs, lowest[pairs] + rank + skipped


def crossing_function(switch: Node) -> Node:
    """The node that passes 0 where a kink or a comparison switches. A rounding switches at its whole values."""
    first, *second = switch.arguments
    return first - second[0] if second else first


def crossings_of_switches(roots: Iterable[Node], name: str) -> list[Crossing]:
    """One for each kink and jump that moves with an input. A switch comes after those that it depends on."""
    found: dict[tuple[Node, float | None], None] = {}
    for switch in switches_in(roots, [name], kinks=True):
        offset = None if switch.switch != "rounding" else 0.5 if switch.operation == "rint" else 0.0
        found[crossing_function(switch), offset] = None
    return [Crossing(function, name, offset) for function, offset in found]


def cut_at(spans: Spans, cases: Index, points: Array) -> Spans:
    """The same spans, split at some points that lie within them. The spans of each case must join up."""
    if not cases.size:
        return spans
    every, edges = np.concatenate([spans.case, spans.case, cases]), np.concatenate([spans.start, spans.end, points])
    order = np.lexsort([edges, every])
    every, edges = every[order], edges[order]
    starts = np.flatnonzero((every[1:] == every[:-1]) & (edges[1:] > edges[:-1]))
    return Spans(every[starts], edges[starts], edges[starts + 1])


def padded(found: Sequence[tuple[Index, Array]], padding: Array) -> Array:
    """Points with their cases, as an array shaped (point, case)."""
    if not found:
        return np.zeros((0, len(padding)))
    cases, points = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(cases, kind="stable")
    cases, places = cases[order], np.arange(len(order)) - np.searchsorted(cases[order], cases[order])
    padded = np.repeat(padding[None], places.max(initial=-1) + 1, axis=0)
    padded[places, cases] = points[order]
    return padded
