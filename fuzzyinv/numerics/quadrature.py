"""Adaptive Gauss–Legendre quadrature with an estimate of its error, for many integrals at once.

The error on a panel is estimated by the last two Legendre coefficients of the polynomial through its samples. Samples
alone cannot show a peak that lies between them, so the caller may add what interval arithmetic knows of the integrand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.polynomial import legendre

from fuzzyinv.contracts import Array, Index, Mask

Integrand = Callable[[Index, Array], Array]
"""From the case of each panel, and points shaped (point, panel), to the values there."""

TOLERANCE = 1e-9
"""Of one panel's estimated error, as a share of the integral of the absolute value. The true error is far smaller."""
_ACCEPTED_ERROR = 1e-6
"""Where the work runs out, an integral still counts as computed if its whole error is within this share."""
_UNDERFLOW = 1e-290
"""An area below this counts as 0, even if the whole integral is no larger."""
_LEAST_ERROR = 1e6 * _UNDERFLOW
"""That leaves room for as many such areas as an integral can have panels."""
_ABOVE_NOISE = 10.0
"""A hidden peak counts only if it may be this many times as high as the integrand's rounding error."""
_POINTS, _PARTS = 16, 4
MOST_SPLITS, _MOST_ROUNDS = 600, 80
"""For each case. That is enough for a sine wave of some hundreds of periods."""
_SINGULAR_POWER = 6
"""Beside an end that may be singular, the variable is this root of the distance. Then x^−0.5 dx is a polynomial."""
_TOWARD_END = 100.0 ** -np.arange(1, 17)[:, None]
"""No slope can be bounded right up to such an end, so the way to it is guarded in spans between these shares."""
_FIRST_GUARDED = _TOWARD_END[0, 0] ** (1 / _SINGULAR_POWER)
"""The first of those shares, in the variable u. A panel that starts below it reaches into the way to the end."""
_NARROWEST = 1e-14
"""As a share of its ends. Such a panel holds only a few floats, and is not split."""
_WIDE_RATIO, _EVEN_ROUNDS = 8.0, 2
"""After so many rounds, a panel whose ends differ by more than this factor is split by ratios, and not evenly."""
_NEAREST_TO_ZERO = 2.0**-16
"""In such a split, an end at 0 counts as this share of the other end."""


class Spans(NamedTuple):
    """Parts of the ranges of some cases. Each starts below its end."""

    case: Index
    start: Array
    end: Array


class Enclosures(Protocol):
    """What interval arithmetic knows of an integrand."""

    def hidden_area(self, spans: Spans, x: Array, values: Array, *, by_slope: bool) -> Array:
        """For each span, the most area that a peak between its samples could have. It is 0 if they resolve it.

        They do so if the integrand's slope is moderate, or without `by_slope`, if its height is.
        """

    def rounding_error(self, cases: Index, x: Array) -> Array:
        """A bound on the error with which floating point computes the integrand at a point of each case."""


@dataclass
class Estimate:
    """Each array has one element for each case."""

    value: Array
    error: Array
    is_accurate: Mask
    panels: list[Spans]
    """On each of these, the integrand is close to a polynomial."""


@dataclass
class _Panels:
    """Each runs from `start` to `end` in a variable u. Where ends may be singular, x is `anchor` + `reach`·u⁶."""

    case: Index
    start: Array
    end: Array
    anchor: Array | None = None
    reach: Array | None = None

    @classmethod
    def of(cls, pieces: Spans, singular_ends: bool) -> "_Panels":
        if not singular_ends:
            return cls(*pieces)
        half, count = (pieces.end - pieces.start) / 2, 2 * len(pieces.case)
        anchors = np.concatenate([pieces.start, pieces.end])
        return cls(np.tile(pieces.case, 2), np.zeros(count), np.ones(count), anchors, np.concatenate([half, -half]))

    def take(self, chosen: Index) -> "_Panels":
        return _Panels(*(None if each is None else each[chosen] for each in vars(self).values()))  # type: ignore[arg-type]

    def x_at(self, u: Array) -> Array:
        if self.anchor is None or self.reach is None:
            return u
        # A point that rounded to the anchor itself would meet the singularity.
        distance = np.maximum(np.abs(self.reach) * u**_SINGULAR_POWER, np.spacing(np.abs(self.anchor)))
        return self.anchor + np.copysign(distance, self.reach)

    def stretch_at(self, u: Array) -> Array:
        """The change in x for a move across the whole panel, at the rate that holds at each point."""
        width = self.end - self.start
        return (
            width if self.reach is None else _SINGULAR_POWER * width * np.abs(self.reach) * u ** (_SINGULAR_POWER - 1)
        )

    def spans(self, margin: float = 0.0) -> Spans:
        """In x, less a share beside any singular end."""
        if self.anchor is None:
            return Spans(self.case, self.start, self.end)
        ends = self.x_at(np.maximum(self.start, self.end * margin ** (1 / _SINGULAR_POWER))), self.x_at(self.end)
        return Spans(self.case, np.minimum(*ends), np.maximum(*ends))

    def hidden_area(self, integrand: Integrand, enclosures: Enclosures, x: Array, samples: Array, size: Array) -> Array:
        """The most area that each panel's samples may have missed. `size` is the area that they show."""
        area = enclosures.hidden_area(self.spans(_TOWARD_END[0, 0]), x, samples, by_slope=True)
        if self.anchor is not None and (at_end := np.flatnonzero(self.start < self.end * _FIRST_GUARDED)).size:
            # Most integrands are no higher beside the end than their samples, and need no closer look.
            whole = enclosures.hidden_area(self.take(at_end).spans(), x[:, at_end], samples[:, at_end], by_slope=False)
            if (doubtful := at_end[whole > 0]).size:
                area[doubtful] += self.take(doubtful)._hidden_beside_end(integrand, enclosures, size[doubtful])
        return area

    def _hidden_beside_end(self, integrand: Integrand, enclosures: Enclosures, size: Array) -> Array:
        """At ever shorter distances from a singular end: peaks between those points, and area at the points."""
        assert self.anchor is not None
        edges = self.x_at(np.maximum(self.start, self.end * _TOWARD_END ** (1 / _SINGULAR_POWER)))
        heights = integrand(self.case, edges)
        ends, at_ends = (np.array([each[:-1].ravel(), each[1:].ravel()]) for each in (edges, heights))
        spans = Spans(np.tile(self.case, len(edges) - 1), ends.min(axis=0), ends.max(axis=0))
        between = enclosures.hidden_area(spans, ends, at_ends, by_slope=False).reshape(len(edges) - 1, -1).sum(axis=0)
        at_points = np.fmax.reduce(np.abs(heights * (edges - self.anchor)), axis=0)
        return between + np.where(at_points > size, at_points, 0.0)

    def split(self, *, by_ratios: bool) -> "_Panels":
        shares = np.linspace(0, 1, _PARTS + 1)[:, None]
        cuts = self.start + (self.end - self.start) * shares
        if by_ratios:  # That reaches a feature near 0 in a few rounds, however vast the range is.
            start = np.where(self.start == 0, _NEAREST_TO_ZERO * self.end, self.start)
            cuts = np.where((start > 0) & (self.end > _WIDE_RATIO * start), start * (self.end / start) ** shares, cuts)
        cuts[0], cuts[-1] = self.start, self.end
        parts = self.take(np.tile(np.arange(len(self.case)), _PARTS))
        parts.start, parts.end = cuts[:-1].ravel(), cuts[1:].ravel()
        return parts


@cache
def _rule() -> tuple[Array, Array, Array]:
    """The points and weights from 0 to 1, and the matrix from values there to the last two Legendre coefficients."""
    points, weights = legendre.leggauss(_POINTS)
    return (points[:, None] + 1) / 2, weights / 2, np.linalg.inv(legendre.legvander(points, _POINTS - 1))[-2:]


def integrate(
    integrand: Integrand,
    pieces: Spans,
    cases: int,
    *,
    singular_ends: bool,
    enclosures: Enclosures | None = None,
    most_splits: int = MOST_SPLITS,
) -> Estimate:
    """For each case, the sum of the integrals over its pieces. The integrand should be smooth inside each piece.

    With `singular_ends`, it may behave like a fractional power or a logarithm at either end of one.
    """
    shares, weights, to_last_coefficients = _rule()
    value, error, rounding, size, splits = np.zeros((5, cases))
    panels, finished = _Panels.of(pieces, singular_ends), []

    def by_case(values: Array | Mask) -> Any:
        return np.bincount(panels.case, values, cases)

    for turn in range(_MOST_ROUNDS):
        u = panels.start + (panels.end - panels.start) * shares
        samples = integrand(panels.case, x := panels.x_at(u))
        terms, spans = samples * panels.stretch_at(u), panels.spans()
        own_size, own_error = weights @ np.abs(terms), np.abs(to_last_coefficients @ terms).sum(axis=0)
        negligible = TOLERANCE * (size + by_case(own_size))[panels.case] + _UNDERFLOW
        hidden: Array = np.zeros(len(own_error))
        noise = np.zeros(len(own_error))
        if enclosures:
            hidden = panels.hidden_area(integrand, enclosures, x, samples, own_size)
            # No split can make up for digits that the integrand itself has lost, as exp(x) − 1 does near 0.
            if (doubtful := np.flatnonzero((own_error > negligible) | (hidden > negligible))).size:
                at_middle = enclosures.rounding_error(panels.case[doubtful], x[_POINTS // 2, doubtful])
                noise[doubtful] = at_middle * (spans.end - spans.start)[doubtful]
        is_noise = own_error <= noise
        is_wide = spans.end - spans.start > _NARROWEST * np.maximum(-spans.start, spans.end)
        is_suspect = is_wide & (hidden > negligible + _ABOVE_NOISE * noise)
        is_rough = is_suspect | (is_wide & (own_error > negligible) & ~is_noise)
        if is_rough.any():
            splits += by_case(is_rough)
            is_rough &= (splits <= most_splits)[panels.case] & (turn < _MOST_ROUNDS - 1)
            own_error += np.where(is_suspect, hidden, 0.0)  # It counts only where the work has run out.
        for total, own in ((value, weights @ terms), (size, own_size), (error, own_error)):
            total += by_case(np.where(is_rough, 0.0, own))
        rounding += by_case(np.where(is_noise & ~is_suspect, own_error, 0.0))
        finished.append(Spans(*(each[~is_rough] for each in spans)))
        if not is_rough.any():
            break
        panels = panels.take(np.flatnonzero(is_rough)).split(by_ratios=turn >= _EVEN_ROUNDS)
    return Estimate(value, error, ~(error - rounding > _ACCEPTED_ERROR * size + _LEAST_ERROR), finished)
