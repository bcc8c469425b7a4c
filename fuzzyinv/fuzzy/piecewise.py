"""The extension principle for a function that jumps as a fuzzy parameter moves within its cut.

The range over a cut is the union of the ranges over its smooth pieces. The ends of that range jump or bend at the
levels where a piece drops out or another takes the lead, so the integration over levels is split at exactly those.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from math import prod
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.cuts import Polyline, Term, gauss, smooth_knots, take
from fuzzyinv.fuzzy.effort import QUICK, Effort
from fuzzyinv.fuzzy.extremes import Box, Extremes
from fuzzyinv.fuzzy.propagation import Extension, Point
from fuzzyinv.fuzzy.switches import find_switches

_MOST_JUMPS, _MOST_PIECES = 10, 36
"""The most jumps along one parameter, and the most pieces of the whole box.

Beyond these, the cut is taken as one piece, and the check at a finer effort decides whether the answer stands.
"""
_PRECISION, _LEVEL_PRECISION = 1e-13, 1e-10
"""The relative precision with which a jump is located: along a parameter, and along the levels."""
_INSIDE_SEGMENT = 1e-8
"""An outline keeps this share inside each segment of levels, so that it shows both sides of a jump."""


@dataclass
class PiecewiseExtension(Extension):
    """The extension principle, piece by piece.

    `switching` names the parameters along which the function may jump. For each, `label(name, values)` gives a number
    that is constant on one smooth piece.
    """

    switching: Sequence[str] = ()
    label: Callable[[str, Point], Array] = lambda name, values: np.zeros(1)

    def is_monotone(self, decisions: Point) -> Mask:
        return np.zeros(1, bool)

    def _spread(self, decisions: Point) -> tuple[list[Any], list[Array]]:
        ends = (end for cut in self.box.values() for end in cut)
        shape = np.broadcast_shapes(*map(np.shape, (*decisions.values(), *self.nominal.values(), *ends)))[1:]
        # Pieces differ from point to point, so each point of each row becomes a row of its own.
        held = {name: np.broadcast_to(value, (1, *shape)).ravel() for name, value in decisions.items()}
        inputs = self.inputs.take(np.tile(np.arange(shape[1]), shape[0])).holding(held)
        pieces = _Pieces.of(replace(self, inputs=inputs), prod(shape))
        if pieces is None:
            return super()._spread(decisions)

        def over_support(which: int) -> Array:
            return pieces.ranges(pieces.owner.box, which, self.effort).reshape(2, -1, 1, *shape)

        constraints = range(self.objectives, self.objectives + self.excesses)
        numbers = [
            Polyline((1.0,), over_support(k)[0].min(axis=0), over_support(k)[1].max(axis=0))
            if self.as_interval
            else _PiecewiseCuts(pieces, k, shape)
            for k in range(self.objectives)
        ]
        return numbers, [over_support(which)[1].max(axis=0)[0] for which in constraints]


@dataclass
class _Pieces:
    """The smooth pieces into which the jumps cut the box of each row."""

    owner: PiecewiseExtension
    size: int
    spans: Mapping[str, Array]
    """For each switching parameter, the ends of its pieces, shaped (end, piece, row)."""

    @classmethod
    def of(cls, owner: PiecewiseExtension, size: int) -> "_Pieces | None":
        """The pieces, or None if there are no jumps, or too many pieces."""

        def label(name: str, rows: Index, x: Array) -> Array:
            others = {n: take(value, rows) if np.ndim(value) else value for n, value in owner.nominal.items()}
            return np.broadcast_to(owner.label(name, others | {name: x[None]}), (1, *x.shape))[0]

        spans = {}
        for name in owner.switching:
            low, high = (np.broadcast_to(end, (1, 1, size))[0] for end in owner.box[name])
            grid = low + (high - low) * np.linspace(0, 1, 9)[:, None]
            before, after = find_switches(partial(label, name), grid, _MOST_JUMPS, _PRECISION)
            if len(before):
                spans[name] = np.array(
                    [np.concatenate([low, np.fmin(after, high)]), np.concatenate([np.fmin(before, high), high])]
                )
        return cls(owner, size, spans) if spans and prod(s.shape[1] for s in spans.values()) <= _MOST_PIECES else None

    def take(self, rows: Index) -> "_Pieces":
        spans = {name: ends[..., rows] for name, ends in self.spans.items()}
        return _Pieces(replace(self.owner, inputs=self.owner.inputs.take(rows)), len(rows), spans)

    def box_at(self, levels: Array) -> Box:
        """The cuts of the fuzzy parameters at levels shaped (level, row)."""
        every = np.arange(self.size)
        numbers = {name: number.take(every) for name, number in self.owner.inputs.fuzzy.items()}
        return {name: number.at(levels[:, None]) for name, number in numbers.items()}

    def ranges(self, box: Box, measure: int, effort: Effort) -> Array:
        """The lowest and highest value over each piece of each cut, shaped (side, piece, level, row).

        A piece that lies outside a cut gets the empty range, from ∞ to −∞.
        """
        found = []
        for choice in product(*(range(ends.shape[1]) for ends in self.spans.values())):
            support, part, outside = dict(self.owner.box), dict(box), False
            for (name, ends), piece in zip(self.spans.items(), choice, strict=True):
                (start, stop), (lower, upper) = ends[:, piece, None, None], box[name]
                support[name], part[name] = (start, stop), (np.clip(start, lower, upper), np.clip(stop, lower, upper))
                slack = 2 * _PRECISION * (np.abs(lower) + np.abs(upper))  # A cut may lie between two pieces.
                outside = outside | (start > upper + slack) | (stop < lower - slack)
            lowest, highest = Extremes(self.owner.function, self.owner.fixed, support, effort).over(part, measure)
            found.append([np.where(outside, np.inf, lowest)[:, 0], np.where(outside, -np.inf, highest)[:, 0]])
        return np.swapaxes(found, 0, 1)


@dataclass
class _PiecewiseCuts:
    """One measure as fuzzy numbers, shaped (point, row)."""

    pieces: _Pieces
    measure: int
    shape: tuple[int, ...]

    @cached_property
    def _knots(self) -> tuple[float, ...]:
        return smooth_knots(self.pieces.owner.knots)

    @property
    def height(self) -> float:
        return self._knots[-1]

    def at(self, levels: Array) -> tuple[Array, Array]:
        own = np.broadcast_to(levels, (len(levels), *self.shape)).reshape(len(levels), -1)
        lowest, highest = self.pieces.ranges(self.pieces.box_at(own), self.measure, self.pieces.owner.effort)
        return lowest.min(axis=0).reshape(-1, *self.shape), highest.max(axis=0).reshape(-1, *self.shape)

    def cut(self, level: float | Array) -> tuple[Array, Array]:
        lower, upper = self.at(np.reshape(level, (1, 1, -1)))
        return lower[0], upper[0]

    @cached_property
    def _edges(self) -> Array:
        """The levels between which both ends are smooth, shaped (level, point, row)."""

        def extreme_pieces_label(rows: Index, levels: Array) -> Array:
            """One number that encodes how many pieces a cut meets, and which are the lowest and the highest."""
            own = self.pieces.take(rows)
            lowest, highest = own.ranges(own.box_at(levels), self.measure, QUICK)
            present = np.isfinite(lowest).sum(axis=0)
            return (present * _MOST_PIECES + lowest.argmin(axis=0)) * _MOST_PIECES + highest.argmax(axis=0)

        grid = np.linspace(0, self.height, 33)[:, None] * np.ones(self.pieces.size)
        changes = np.fmin(find_switches(extreme_pieces_label, grid, 4 * _MOST_JUMPS, _LEVEL_PRECISION)[0], self.height)
        knots = np.array(self._knots)[:, None] * np.ones(self.pieces.size)
        return np.sort(np.concatenate([knots, changes]), axis=0).reshape(-1, *self.shape)

    def _levels(self, shares: Array) -> Array:
        """The levels at some shares of each smooth segment."""
        inside = self._edges[:-1, None] + np.diff(self._edges, axis=0)[:, None] * shares[:, None, None]
        return inside.reshape(-1, *self.shape)

    @cached_property
    def _samples(self) -> tuple[Array, ...]:
        """The Gauss weights, the levels scaled to end at 1, and the lower and upper ends there."""
        shares, weights = gauss((0.0, 1.0), self.pieces.owner.effort.nodes)
        levels, widths = self._levels(shares), np.diff(self._edges, axis=0)[:, None] * weights[:, None, None]
        return widths.reshape(levels.shape) / self.height, levels / self.height, *self.at(levels)

    def mean(self, term: Term) -> Array:
        weights, *samples = self._samples
        return (weights * term(*samples)).sum(axis=0)

    def outline(self) -> tuple[Array, Array, Array]:
        levels = self._levels(np.linspace(_INSIDE_SEGMENT, 1 - _INSIDE_SEGMENT, 8 * self.pieces.owner.effort.nodes))
        return levels / self.height, *self.at(levels)
