"""One fuzzy number, in any of the forms that users write."""

import json
from bisect import bisect_left
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import pairwise
from math import isfinite
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from fuzzyinv.contracts import InputError

_Value = TypeVar("_Value")
_CURVE_LEVELS = np.sin(np.linspace(0, np.pi / 2, 4097)) ** 2
"""Cut functions are sampled at these levels. They crowd toward 0 and 1, where such functions are often steep."""
_ORDER_SLACK = 1e-12
"""Cut functions may go the wrong way by this share of their size, to allow for rounding."""
_LARGEST_WHOLE = 1e15
"""Whole numbers below this have at most 15 digits, so a float holds them exactly."""
_MOST_POINTS = 64
_TIDY_ERROR = 5e-15
"""The largest share by which rounding to 15 digits changes a number."""


@cache
def _even_levels(count: int) -> tuple[float, ...]:
    return tuple(step / (count - 1) for step in range(count))


@dataclass(frozen=True, slots=True, repr=False)
class FuzzyNumber:
    """A fuzzy number, as the ends of its cuts at rising levels, joined by straight lines.

    Make one with the functions of `fuzzyinv.numbers`. Its `str` reads back with `parse`.

    Args:
        levels: From 0 to its height. A repeated level is a jump.
        lower: The lower end of the cut at each level.
        upper: The upper end.

    Examples:
        >>> print(FuzzyNumber((0.0, 1.0), (8.0, 10.0), (14.0, 10.0)))
        [8,10,14]
    """

    levels: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    @property
    def middle(self) -> float:
        """The middle of the core."""
        low, high = self.lower[-1], self.upper[-1]
        return low if low == high else low / 2 + high / 2  # Their sum might overflow.

    @property
    def height(self) -> float:
        return self.levels[-1]

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that are possible at all."""
        return self.lower[0], self.upper[0]

    @property
    def core(self) -> tuple[float, float]:
        """The ends of the values whose membership is highest."""
        return self.lower[-1], self.upper[-1]

    @property
    def layers(self) -> "Mapping[str, FuzzyNumber]":
        """The layers by name, for a number with several memberships. An ordinary number has none."""
        return {}

    @property
    def form(self) -> Hashable:
        """Numbers of one form can be stacked in an array."""
        return self.levels

    def cut(self, level: float) -> tuple[float, float]:
        """The ends of the values whose membership is at least `level`. Above the height, it raises `InputError`."""
        if not 0 <= level <= self.height:
            raise InputError(f"a cut of {self} takes a level from 0 to {self.height:g}, not {level:g}")
        above = max(bisect_left(self.levels, level), 1)
        share = (level - self.levels[above - 1]) / (self.levels[above] - self.levels[above - 1])
        lower, upper = ((1 - share) * end[above - 1] + share * end[above] for end in (self.lower, self.upper))
        return lower, upper

    def membership(self, x: Any) -> Any:
        """The membership of a value, or of each value in an array."""
        rising = np.interp(x, self.lower, self.levels, left=0)
        return np.minimum(rising, np.interp(np.negative(x), np.negative(self.upper), self.levels, left=0))

    def mapped(self, line: Callable[[float], float]) -> "FuzzyNumber":
        """The number with each point moved by `line`, a function that scales and shifts it."""
        return FuzzyNumber(self.levels, *sorted(tuple(map(line, side)) for side in (self.lower, self.upper)))

    def __repr__(self) -> str:
        return f"parse({str(self)!r})"

    def _repr_svg_(self) -> str:
        """A picture of the membership for a notebook, drawn without Matplotlib."""
        (low, high), shapes = self.support, []
        for layer, colour in zip(self.layers.values() or [self], ("#0072b2", "#d55e00", "#009e73"), strict=False):
            pairs = zip((*layer.lower, *layer.upper[::-1]), (*layer.levels, *layer.levels[::-1]), strict=True)
            points = dict.fromkeys(f"{10 + 280 * (x - low) / (high - low):.0f},{90 - 80 * y:.0f}" for x, y in pairs)
            shapes.append(f'<polygon points="{" ".join(points)}" fill="{colour}33" stroke="{colour}"/>')
        ends = f'<text x="10" y="106">{low:g}</text><text x="290" y="106" text-anchor="end">{high:g}</text>'
        size = 'width="300" height="112" font-size="12" fill="gray"'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(shapes)}{ends}</svg>'

    def __str__(self) -> str:
        """The shortest text that reads back as this number."""
        if self.levels == (0, 1) and self.lower[1] == self.upper[1]:  # A table may have a million triangles.
            return f"[{_without_point(self.lower[0])},{_without_point(self.lower[1])},{_without_point(self.upper[0])}]"
        points = [*self.lower, *self.upper[::-1]]
        levels = [*self.levels, *self.levels[::-1]]
        if self.lower[-1] == self.upper[-1]:
            del points[len(self.lower)], levels[len(self.lower)]
        plain = list(map(_without_point, points))
        written: list[Any] = plain
        if len(plain) > _MOST_POINTS or self.levels != _even_levels(len(self.levels)):
            written = list(zip(plain, levels, strict=True))
        elif len(plain) == 4 and plain[0] == plain[1] and plain[2] == plain[3]:
            written = plain[1:3]
        return json.dumps(written, separators=(",", ":"))


def _without_point(x: float) -> float:
    """A whole number as an int, so that it prints as 8 and not as 8.0."""
    return int(x) if x.is_integer() and abs(x) < _LARGEST_WHOLE else x


def read_number(given: Any) -> float | FuzzyNumber:
    """A crisp or fuzzy number from a number, a list of points or of [x, level], or two cut functions."""
    if isinstance(given, FuzzyNumber):
        return given
    if isinstance(given, np.ndarray):
        given = list(given) if given.ndim else given[()]
    if not isinstance(given, list | tuple):
        return real_number(given)
    if len(given) == 2 and all(map(callable, given)):
        number = _from_functions(*given)
    elif given and all(isinstance(point, list | tuple | np.ndarray) for point in given):
        number = _from_outline(given)
    else:
        number = _from_points([real_number(point) for point in given])
    check_support(*number.support)
    return number.middle if number.lower[0] == number.upper[0] else number


def check_support(low: float, high: float) -> None:
    """Refuse a fuzzy number whose ends or width overflow, as can happen though each figure typed is finite."""
    if not isfinite(high - low):
        raise InputError(
            f"a fuzzy number from {low:g} to {high:g} is too large: its ends and width must be below 1e308"
        )


def real_number(given: Any) -> float:
    if type(given) is not float and (isinstance(given, bool) or not isinstance(given, Real | Decimal)):
        raise InputError(f"{given.item() if isinstance(given, np.generic) else given!r} is not a number")
    try:
        # Through text, a single-precision 0.1 stays 0.1.
        number = float(str(given) if isinstance(given, np.float32 | np.float16) else given)
    except OverflowError:
        raise InputError("the number is too large") from None
    if not isfinite(number):
        raise InputError(f"{number} is not a finite number")
    return number


def triangle(low: float, middle: float, high: float) -> float | FuzzyNumber:
    """A triangular number, or a float if it has no width.

    An end that differs from the middle only by `tidy`'s rounding becomes the middle, so a one-sided number stays so.
    """
    check_support(low, high)
    rounding = _TIDY_ERROR * abs(middle)
    low, high = middle if middle - low <= rounding else low, middle if high - middle <= rounding else high
    return middle if low == high else FuzzyNumber((0.0, 1.0), (low, middle), (high, middle))


def tidy(number: float) -> float:
    """The number without the rounding error of one operation, so that 6 + 10% is 6.6 and not 6.6000000000000005."""
    is_whole = -_LARGEST_WHOLE < number < _LARGEST_WHOLE and number % 1 == 0
    return number if is_whole else float(f"{number:.15g}")


def scaled(value: _Value, factor: float) -> _Value:
    """A crisp or fuzzy number times a positive factor. Anything else stays as it is."""
    found: Any = tidy(value * factor) if isinstance(value, float) else value
    return all_scaled([value], factor)[0] if isinstance(value, FuzzyNumber) else found


def all_scaled(values: Sequence[Any], factor: float) -> list[Any]:
    """Each value `scaled`. Tidying is slow and a table's numbers repeat, so each distinct one is computed once."""
    times = cache(lambda x: tidy(x * factor))
    return [
        times(value) if isinstance(value, float) else value.mapped(times) if isinstance(value, FuzzyNumber) else value
        for value in values
    ]


def middle_of(value: object) -> float:
    """A crisp number, or the middle of a fuzzy one's core. Anything else gives NaN."""
    return value if isinstance(value, float) else value.middle if isinstance(value, FuzzyNumber) else np.nan


def _from_points(points: list[float]) -> FuzzyNumber:
    if not 2 <= len(points) <= _MOST_POINTS:
        raise InputError(f"a fuzzy number has 2 to {_MOST_POINTS} points, not {len(points)}")
    _check_order(points)
    levels = _even_levels(max(2, (len(points) + 1) // 2))
    if len(points) == 2:
        points = [points[0], *points, points[1]]
    return FuzzyNumber(levels, tuple(points[: len(levels)]), tuple(points[::-1][: len(levels)]))


def _check_order(points: Sequence[float]) -> None:
    for before, after in pairwise(points):
        if after < before:
            raise InputError(f"a fuzzy number's points must be in rising order, but {after:g} follows {before:g}")


def _from_outline(pairs: Sequence[Sequence[Any]]) -> FuzzyNumber:
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("each point of a piecewise linear number is a pair [x, level]")
    points = [(real_number(x), real_number(level)) for x, level in pairs]
    _check_order([x for x, _ in points])
    levels = [level for _, level in points]
    if min(levels) < 0 or not 0 < max(levels) <= 1:
        raise InputError("levels must lie from 0 to 1, and one must be above 0")
    peak = levels.index(max(levels))
    if levels[: peak + 1] != sorted(levels[: peak + 1]) or levels[peak:] != sorted(levels[peak:], reverse=True):
        raise InputError("a fuzzy number's levels must rise to one peak and then fall")
    left, right = _side(points), _side(points[::-1])
    rows = []
    for level in sorted({0.0, *levels}):
        lower, upper = _crossings(left, level), _crossings(right, level)
        rows.append((level, lower[0], upper[0]))
        if lower[0] != lower[1] or upper[0] != upper[1]:
            rows.append((level, lower[1], upper[1]))
    return FuzzyNumber(*zip(*rows, strict=True))


def _side(points: list[tuple[float, float]]) -> tuple[list[float], list[float]]:
    """One side, from the edge of the support up to the first point of the core."""
    levels = [level for _, level in points]
    first = next(place for place, level in enumerate(levels) if level > 0)
    foot = points[max(first - 1, 0)][0]
    climb = points[first : levels.index(max(levels)) + 1]
    return [foot, *(x for x, _ in climb)], [0.0, *(level for _, level in climb)]


def _crossings(side: tuple[list[float], list[float]], level: float) -> tuple[float, float]:
    """Where a side reaches a level, and where it leaves it. The two differ if the side is flat at that level."""
    found = [x for x, at in zip(*side, strict=True) if at == level] or [float(np.interp(level, side[1], side[0]))]
    return found[0], found[-1]


def _from_functions(lower: Callable[[float], float], upper: Callable[[float], float]) -> FuzzyNumber:
    levels = _CURVE_LEVELS.tolist()
    left, right = ([real_number(float(side(level))) for level in levels] for side in (lower, upper))
    points = np.array(left + right[::-1])
    rising = np.maximum.accumulate(points)
    if (rising - points).max() > _ORDER_SLACK * np.abs(points).max():
        raise InputError("the lower cut function must rise and the upper one fall, and they must not cross")
    return FuzzyNumber(
        tuple(levels), tuple(rising[: len(levels)].tolist()), tuple(rising[::-1][: len(levels)].tolist())
    )
