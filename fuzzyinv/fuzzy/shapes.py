"""Fuzzy numbers that are written by name: curves, and numbers with several memberships."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.fuzzy.number import FuzzyNumber, check_support, read_number, real_number, tidy

_SHARES = np.linspace(1, 0, 2049)
"""A curve is sampled at these shares of its distance from its core.

Straight lines between so many samples stay within 10⁻⁶ of its width.
"""
_GAUSSIAN_LEVELS = (0.0, *np.exp(-0.5 * (3 * _SHARES) ** 2).tolist())
_PARABOLIC_LEVELS = tuple((1 - _SHARES**2).tolist())
_SLACK = 1e-9
"""Membership and non-membership may add up to this much more than 1, to allow for rounding."""
_BETWEEN_CORNERS = np.linspace(1e-12, 1 - 1e-12, 3)
"""Their sum is checked at these shares between each two corners. Those beside a corner see both sides of a jump."""


def _written(name: str, *arguments: object) -> str:
    """The text that a user would write for a shape, such as `gaussian(10,2)`."""
    return f"{name}({','.join(f'{a!r}'.removesuffix('.0') if isinstance(a, float) else str(a) for a in arguments)})"


@dataclass(frozen=True, slots=True, repr=False, eq=False)
class Curved(FuzzyNumber):
    """A number with curved sides. It keeps its shape's name and arguments, by which it is printed and compared."""

    kind: str
    arguments: tuple[float, ...]

    def mapped(self, line: Callable[[float], float]) -> FuzzyNumber:
        if self.kind == "parabolic":
            found = parabolic(*sorted(map(line, self.arguments)))
        else:
            middle, width = self.arguments
            found = gaussian(line(middle), float(f"{abs(line(middle + width) - line(middle)):.12g}"))
        return found if isinstance(found, FuzzyNumber) else FuzzyNumber((0.0, 1.0), (found, found), (found, found))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curved) and (self.kind, self.arguments) == (other.kind, other.arguments)

    def __hash__(self) -> int:
        return hash((self.kind, self.arguments))

    def __str__(self) -> str:
        return _written(self.kind, *self.arguments)


@dataclass(frozen=True, slots=True, repr=False)
class Layered(FuzzyNumber):
    """A number with several memberships, which are its layers. Its own cuts are the envelope of theirs."""

    kind: str
    parts: tuple[tuple[str, FuzzyNumber], ...]

    @classmethod
    def of(cls, kind: str, **given: Any) -> "Layered":
        parts = {name: _ordinary(kind, each) for name, each in given.items()}
        levels = sorted({level for part in parts.values() for level in part.levels})
        cuts = [[part.cut(level) for part in parts.values() if level <= part.height] for level in levels]
        lower = tuple(min(low for low, _ in at_level) for at_level in cuts)
        upper = tuple(max(high for _, high in at_level) for at_level in cuts)
        check_support(lower[0], upper[0])
        return cls(tuple(levels), lower, upper, kind, tuple(parts.items()))

    @property
    def layers(self) -> Mapping[str, FuzzyNumber]:
        return dict(self.parts)

    @property
    def form(self) -> Hashable:
        return self.kind, *(part.levels for _, part in self.parts)

    def mapped(self, line: Callable[[float], float]) -> FuzzyNumber:
        return Layered.of(self.kind, **{name: part.mapped(line) for name, part in self.parts})

    def __str__(self) -> str:
        return _written(self.kind, *self.layers.values())

    def _checked(self, power: int, rule: str) -> "Layered":
        """This number, if its membership and non-membership, each raised to `power`, add up to 1 at most.

        The first layer is the membership, and the second is 1 minus the non-membership. `rule` words the error.
        """
        first, second = self.layers.values()
        corners = np.unique([x for part in (first, second) for x in (*part.lower, *part.upper)])
        x = (corners[:-1, None] + np.diff(corners)[:, None] * _BETWEEN_CORNERS).ravel()
        x = np.r_[corners, x]
        total = first.membership(x) ** power + (1 - second.membership(x)) ** power
        if total.max() > 1 + _SLACK:
            raise InputError(f"in {self.kind}, {rule}. That fails at {tidy(x[total.argmax()]):.6g}")
        return self


def _ordinary(kind: str, given: Any) -> FuzzyNumber:
    number = read_number(given)
    if isinstance(number, Layered):
        raise InputError(f"each layer of {kind} is an ordinary number, not {number.kind}")
    return number if isinstance(number, FuzzyNumber) else FuzzyNumber((0.0, 1.0), (number, number), (number, number))


def layer_of(value: Any, place: int) -> Any:
    """One layer of a value. An ordinary number is the same in every layer."""
    return value.parts[place][1] if isinstance(value, Layered) else value


def triangle(a: float, b: float, c: float) -> float | FuzzyNumber:
    """A triangular fuzzy number.

    Args:
        a: The least possible value.
        b: The most likely value, whose membership is 1.
        c: The greatest possible value.

    Returns:
        The number, or a float if it has no width.

    Raises:
        InputError: The points are not numbers in rising order.

    Examples:
        >>> triangle(900, 1000, 1250).cut(0.5)
        (950.0, 1125.0)
    """
    return read_number([real_number(a), b, c])


def trapezoid(a: float, b: float, c: float, d: float) -> float | FuzzyNumber:
    """A trapezoidal fuzzy number.

    Args:
        a: The least possible value.
        b: The start of the core, where membership is 1.
        c: The end of the core.
        d: The greatest possible value.

    Returns:
        The number, or a float if it has no width.

    Raises:
        InputError: The points are not numbers in rising order.

    Examples:
        >>> trapezoid(8, 9, 11, 13).core
        (9.0, 11.0)
    """
    return read_number([real_number(a), b, c, d])


def gaussian(m: float, s: float) -> float | FuzzyNumber:
    """A number whose membership is exp(−(x − m)²/2s²), cut off at three times `s` from `m`.

    Args:
        m: The most likely value.
        s: The width.

    Returns:
        The number, or a float if it has no width.

    Raises:
        InputError: The width is negative, or so large that the ends overflow.

    Examples:
        >>> gaussian(10, 2).support
        (4.0, 16.0)
    """
    m, s = real_number(m), real_number(s)
    if s < 0:
        raise InputError(f"the width of gaussian must be at least 0, not {s:g}")
    check_support(m - 3 * s, m + 3 * s)
    reach = 3 * s * np.r_[1, _SHARES]
    ends = tuple((m - reach).tolist()), tuple((m + reach).tolist())
    return Curved(_GAUSSIAN_LEVELS, *ends, "gaussian", (m, s)) if s else m


def parabolic(a: float, b: float, c: float) -> float | FuzzyNumber:
    """A number whose cut at level α is [b − (b − a)·√(1 − α), b + (c − b)·√(1 − α)].

    Args:
        a: The least possible value.
        b: The most likely value.
        c: The greatest possible value.

    Returns:
        The number, or a float if it has no width.

    Raises:
        InputError: The points are not numbers in rising order.

    Examples:
        >>> parabolic(8, 10, 14).cut(0.75)
        (9.0, 12.0)
    """
    if not isinstance(corners := triangle(a, b, c), FuzzyNumber):
        return corners
    (a, c), b = corners.support, corners.middle
    lower, upper = ((end, *(b + (end - b) * _SHARES[1:]).tolist()) for end in (a, c))
    return Curved(_PARABOLIC_LEVELS, lower, upper, "parabolic", (a, b, c))


def type2(lower: Any, upper: Any) -> FuzzyNumber:
    """An interval type-2, or interval-valued, number.

    Args:
        lower: The lower membership, as an ordinary fuzzy number.
        upper: The upper membership.

    Returns:
        A number with two layers.

    Raises:
        InputError: The lower does not lie within the upper.

    Examples:
        >>> type2([9, 10, 11], [8, 10, 13]).layers["lower"].support
        (9.0, 11.0)
    """
    return Layered.of("type2", lower=lower, upper=upper)._checked(1, "the lower number must lie within the upper one")


def intuitionistic(membership: Any, non_membership: Any) -> FuzzyNumber:
    """A number with a membership and a non-membership, which add up to 1 at most.

    Args:
        membership: An ordinary fuzzy number.
        non_membership: Its corners, [a′, b, c′]: it is 0 at b, and 1 beyond the ends.

    Returns:
        A number with two layers.

    Raises:
        InputError: The two add up to more than 1 somewhere.

    Examples:
        >>> intuitionistic([9, 10, 12], [8, 10, 16]).support
        (8.0, 16.0)
    """
    number = Layered.of("intuitionistic", membership=membership, non_membership=non_membership)
    return number._checked(1, "membership and non-membership must add up to 1 at most, so the second is the wider")


def pythagorean(membership: Any, non_membership: Any) -> FuzzyNumber:
    """A number with a membership and a non-membership, whose squares add up to 1 at most.

    Args:
        membership: An ordinary fuzzy number.
        non_membership: Its corners, [a′, b, c′]: it is 0 at b, and 1 beyond the ends.

    Returns:
        A number with two layers.

    Raises:
        InputError: The squares add up to more than 1 somewhere.

    Examples:
        >>> list(pythagorean([9, 10, 12], [8, 10, 16]).layers)
        ['membership', 'non_membership']
    """
    number = Layered.of("pythagorean", membership=membership, non_membership=non_membership)
    return number._checked(2, "the squares of membership and non-membership must add up to 1 at most")


def neutrosophic(truth: Any, indeterminacy: Any, falsity: Any) -> FuzzyNumber:
    """A single-valued neutrosophic number: three independent layers, each given by its corners.

    Args:
        truth: An ordinary fuzzy number.
        indeterminacy: Likewise.
        falsity: Likewise.

    Returns:
        A number with three layers.

    Raises:
        InputError: A layer is not an ordinary number.

    Examples:
        >>> neutrosophic([9, 10, 12], [9.5, 10, 11], [8, 10, 14]).support
        (8.0, 14.0)
    """
    return Layered.of("neutrosophic", truth=truth, indeterminacy=indeterminacy, falsity=falsity)


_ALL = triangle, trapezoid, gaussian, parabolic, type2, intuitionistic, pythagorean, neutrosophic
SHAPES: dict[str, Any] = {shape.__name__: shape for shape in _ALL}
