"""Arrays of fuzzy numbers, as defuzzifiers see them: with straight sides, or with curved ones.

Both classes provide the public protocol `Cuts`, which describes `cut`, `mean` and `outline`.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from fuzzyinv.contracts import Array, Index
from fuzzyinv.fuzzy.number import FuzzyNumber, middle_of

Knots = tuple[float, ...]
"""The rising levels at which the ends of the cuts may bend. A repeated level is a jump."""
Term = Callable[[Array, Array, Array], Array]
"""A function to be averaged over the levels. It takes a level, and the lower and upper ends of the cut there."""

MOST_KNOTS = 33
"""A number with more bends than this is treated as a curve."""

_CURVE_KNOTS = (0.0, 1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999, 1.0)
"""A curve is integrated between these levels. They crowd toward both ends, where cut functions are often steep."""
_OUTLINE_STEPS = 48
"""An outline has this many chords between each two knots."""
_CURVATURE_TERMS = 16
"""Only this many Legendre terms give the curvature for an outline, since higher ones would magnify a kink."""


@dataclass(frozen=True)
class Polyline:
    """Fuzzy numbers with straight sides between shared levels. The first axis of each end is the level."""

    levels: Knots
    lower: Array
    upper: Array

    @classmethod
    def of(cls, numbers: Sequence[FuzzyNumber]) -> "Polyline":
        """Numbers that share their levels, shaped (level, 1, number)."""
        lower, upper = np.array([n.lower for n in numbers]), np.array([n.upper for n in numbers])
        return cls(numbers[0].levels, lower.T[:, None].copy(), upper.T[:, None].copy())

    @property
    def height(self) -> float:
        return self.levels[-1]

    @property
    def middle(self) -> Array:
        return (self.lower[-1] + self.upper[-1]) / 2

    def take(self, rows: Index) -> "Polyline":
        return Polyline(self.levels, take(self.lower, rows), take(self.upper, rows))

    def spread(self, factor: Array) -> "Polyline":
        """The numbers with each point's distance from the middle of the core multiplied by `factor`."""
        middle = self.middle
        # Written so that a factor of 1 returns the very same points, and 0 the very middle.
        ends = (np.where(factor == 1, end, middle + factor * (end - middle)) for end in (self.lower, self.upper))
        return Polyline(self.levels, *ends)

    def cut(self, level: float | Array) -> tuple[Array, Array]:
        lower, upper = self.at(np.reshape(level, (1, 1, -1)))
        return lower[0], upper[0]

    def at(self, levels: Array) -> tuple[Array, Array]:
        """The ends of the cuts at levels shaped (level, 1, 1), or (level, 1, number) if each number has its own."""
        knots = np.array(self.levels)
        above = np.clip(np.searchsorted(knots, levels), 1, len(knots) - 1)
        share = (levels - knots[above - 1]) / (knots[above] - knots[above - 1])

        def between(end: Array) -> Array:
            if levels.shape[-1] == 1:
                start, stop = end[above[:, 0, 0] - 1], end[above[:, 0, 0]]
            else:
                start, stop = np.take_along_axis(end, above - 1, 0), np.take_along_axis(end, above, 0)
            value = start + share * (stop - start)
            return np.where(share == 1, stop, value) if (share == 1).any() else value

        return between(self.lower), between(self.upper)

    def on(self, knots: Knots) -> "Polyline":
        """The same numbers at finer knots. The second of a repeated knot takes the far side of a jump."""
        if knots == self.levels:
            return self
        lower, upper = self.at(np.reshape(knots, (-1, 1, 1)))
        for place in range(1, len(knots)):
            if knots[place] == knots[place - 1] and self.levels.count(knots[place]) > 1:
                own = self.levels.index(knots[place]) + 1
                lower[place], upper[place] = self.lower[own], self.upper[own]
        return Polyline(knots, lower, upper)

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        shares = gauss((0.0, 1.0), 2)[0][:, None, None]

        def sample(end: Array) -> Array:
            inside = end[:-1, None] + shares * (end[1:] - end[:-1])[:, None]
            return inside.reshape(-1, *end.shape[1:])

        return sample(self.lower), sample(self.upper)

    def mean(self, term: Term) -> Array:
        # Two Gauss points a segment are exact for terms up to the third degree.
        return _mean(term, *gauss(self.levels, 2), self.height, *self._samples)

    def outline(self) -> tuple[Array, Array, Array]:
        return np.reshape(self.levels, (-1, 1, 1)) / self.height, self.lower, self.upper


@dataclass(frozen=True)
class Curve:
    """Fuzzy numbers whose cuts are computed on demand, and are smooth between the knots."""

    knots: Knots
    nodes: int
    at: Callable[[Array], tuple[Array, Array]]

    @property
    def height(self) -> float:
        return self.knots[-1]

    def cut(self, level: float | Array) -> tuple[Array, Array]:
        lower, upper = self.at(np.reshape(level, (1, 1, -1)))
        return lower[0], upper[0]

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        return self.at(gauss(self.knots, self.nodes)[0][:, None, None])

    def mean(self, term: Term) -> Array:
        return _mean(term, *gauss(self.knots, self.nodes), self.height, *self._samples)

    def outline(self) -> tuple[Array, Array, Array]:
        knots, steps = np.array(self.knots), np.linspace(0, 1, _OUTLINE_STEPS + 1)
        levels = (knots[:-1, None] + np.diff(knots)[:, None] * steps).reshape(-1, 1, 1)

        def traced(end: Array) -> Array:
            segments = end.reshape(len(knots) - 1, self.nodes, -1)
            return np.einsum("sn,knr->ksr", _gauss_to_outline(self.nodes), segments).reshape(-1, *end.shape[1:])

        return levels / self.height, traced(self._samples[0]), traced(self._samples[1])


def take(array: Array, rows: Index) -> Array:
    """Some rows of the last axis. An axis of length 1 stands for every row."""
    return array if array.shape[-1] == 1 else array.take(rows, axis=-1)


def as_polyline(values: Sequence[object]) -> Polyline:
    """Crisp and fuzzy numbers of any shapes, on shared levels. Anything else becomes NaN."""
    shapes: dict[Knots, dict[int, FuzzyNumber]] = {}
    for place, value in enumerate(values):
        if isinstance(value, FuzzyNumber):
            shapes.setdefault(value.levels, {})[place] = value
    parts = {levels: Polyline.of(list(numbers.values())) for levels, numbers in shapes.items()}
    knots = shared_knots(parts.values())
    lower = np.tile(np.fromiter(map(middle_of, values), float), (len(knots), 1, 1))
    upper = lower.copy()
    for levels, part in parts.items():
        finer = part.on(knots)
        lower[..., [*shapes[levels]]], upper[..., [*shapes[levels]]] = finer.lower, finer.upper
    return Polyline(knots, lower, upper)


def total_of(values: Sequence[object]) -> FuzzyNumber:
    """The sum of some crisp and fuzzy numbers."""
    line = as_polyline(values)
    return FuzzyNumber(line.levels, *(tuple(end.sum(axis=(1, 2)).tolist()) for end in (line.lower, line.upper)))


def shared_knots(numbers: Iterable[Polyline]) -> Knots:
    """Every level at which one of the numbers bends or jumps, up to the lowest height."""
    counts: Counter[float] = Counter()
    shapes = {number.levels for number in numbers}
    for levels in shapes:
        counts |= Counter(levels)
    height = min(levels[-1] for levels in shapes)
    return (*sorted(level for level in counts.elements() if level < height), height)


def smooth_knots(knots: Knots) -> Knots:
    """The knots between which to integrate a curve."""
    if len(knots) > MOST_KNOTS:
        return tuple(level * knots[-1] for level in _CURVE_KNOTS)
    return tuple(dict.fromkeys(knots))


@cache
def gauss(knots: Knots, nodes: int) -> tuple[Array, Array]:
    """Gauss points and weights on each segment between the knots."""
    points, weights = legendre.leggauss(nodes)
    starts, widths = np.array(knots[:-1])[:, None], np.diff(knots)[:, None]
    return (starts + widths * (points + 1) / 2).ravel(), (widths * weights / 2).ravel()


def _mean(term: Term, levels: Array, weights: Array, height: float, lower: Array, upper: Array) -> Array:
    values = term(levels[:, None, None] / height, lower, upper)
    return (values * (weights / height)[:, None, None]).sum(axis=0)


@cache
def _gauss_to_outline(nodes: int) -> Array:
    """The matrix from values at Gauss points to the corners of an outline."""
    return chords(np.linalg.inv(legendre.legvander(legendre.leggauss(nodes)[0], nodes - 1)))


def chords(to_series: Array) -> Array:
    """The matrix from a curve's samples to the corners of evenly spaced chords that have the same area as the curve.

    `to_series` takes the samples to Legendre coefficients. Each corner is shifted by the error of the trapezoidal rule.
    """
    corners, step = np.linspace(-1, 1, _OUTLINE_STEPS + 1), 2 / _OUTLINE_STEPS
    curvature = legendre.legval(corners, legendre.legder(to_series[:_CURVATURE_TERMS], 2))
    return (legendre.legval(corners, to_series) - curvature * step**2 / 12).T
