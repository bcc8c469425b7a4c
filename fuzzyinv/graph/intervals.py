"""Decorated interval arithmetic on arrays, with outward rounding. See IEEE 1788-2015, on decorations.

An enclosure holds every number that its expression takes over a box, whether that is computed exactly or in floating
point. Its decoration says whether the expression has a value everywhere in the box, and whether it is continuous there.
Underflow is ignored: a number below 1e-308 may count as 0.

Each rule here takes its arguments to be numbers. `Operation.enclose` allows for arguments that may be NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

Pair = tuple[Any, Any]
"""The lower and the upper ends."""

EMPTY, PARTIAL, DEFINED, CONTINUOUS = range(4)
"""The decorations, from the weakest to the strongest.

`EMPTY` is NaN all over the box, and `PARTIAL` may be NaN somewhere. `DEFINED` is never NaN, but may have a pole.
`CONTINUOUS` is continuous too, apart from the jumps of comparisons and roundings, which callers follow themselves.
"""

ARITHMETIC_ERROR = 2.0**-52
"""The relative error allowed for in one arithmetic operation: twice what rounding to nearest makes."""
LIBRARY_ERROR = 1e-13
"""The relative error allowed for in a function of NumPy or SciPy, few of which promise to round correctly."""
_OVERFLOW = 1e300
"""A lower end that overflows is put back here, since the exact value is finite."""


class Enclosure(NamedTuple):
    """The ends are never NaN. Where the decoration is `EMPTY`, they mean nothing."""

    lower: Any
    upper: Any
    decoration: Any = CONTINUOUS
    negative_zero: Any = False
    """Where the expression is zero, that zero may be −0.0. It matters at a pole: 1/−0.0 is −∞."""

    @property
    def may_have_sign_bit(self) -> Any:
        return (self.lower < 0) | (self.negative_zero & (self.lower == 0))

    def holds(self, number: float) -> Any:
        return (self.lower <= number) & (self.upper >= number)


UNKNOWN = Enclosure(-np.inf, np.inf, PARTIAL, True)


def outward(lower: Any, upper: Any, error: float = ARITHMETIC_ERROR) -> Pair:
    """Widen two computed ends by a relative error. An end that is NaN, as from ∞ − ∞, becomes infinite."""
    lower, upper = np.minimum(lower, _OVERFLOW), np.maximum(upper, -_OVERFLOW)
    return np.fmax(lower - error * np.abs(lower), -np.inf), np.fmin(upper + error * np.abs(upper), np.inf)


def between(lower: Any, upper: Any) -> Enclosure:
    """The range of an input. Its zero is +0.0, unless an end is −0.0."""
    return Enclosure(lower, upper, CONTINUOUS, _is_negative_zero(lower) | _is_negative_zero(upper))


def exactly(value: Any) -> Enclosure:
    """A value that is taken to have no rounding error. It may be infinite or NaN."""
    if not _any(missing := np.isnan(value)):
        return Enclosure(value, value, CONTINUOUS, _is_negative_zero(value))
    lower, upper = np.where(missing, -np.inf, value), np.where(missing, np.inf, value)
    return Enclosure(lower, upper, _unless(missing, EMPTY), _is_negative_zero(value))


def chosen(condition: Any, then: Enclosure, otherwise: Enclosure) -> Enclosure:
    """Element by element, one of two enclosures."""
    return Enclosure(*(a if a is b else np.where(condition, a, b) for a, b in zip(then, otherwise, strict=True)))


def weakest(*decorations: Any) -> Any:
    # Most decorations are one plain int for all boxes, which costs no call of NumPy.
    arrays = [each for each in decorations if each is not CONTINUOUS]
    return reduce(np.minimum, arrays) if arrays else CONTINUOUS


def _any(mask: Any) -> bool:
    return mask is not False and bool(np.count_nonzero(mask))


def _unless(condition: Any, decoration: int, otherwise: Any = CONTINUOUS) -> Any:
    return np.where(condition, decoration, otherwise) if _any(condition) else otherwise


def _is_negative_zero(value: Any) -> Any:
    return (zero & np.signbit(value)) if _any(zero := value == 0) else False


def _may_be_infinite(a: Enclosure) -> Any:
    return np.isinf(a.lower) | np.isinf(a.upper)


def _all_positive(a: Enclosure) -> bool:
    return not _any(a.lower <= 0)


def _ends(a: Enclosure) -> tuple[Any, ...]:
    return (a.lower,) if a.lower is a.upper else (a.lower, a.upper)


def add(a: Enclosure, b: Enclosure) -> Enclosure:
    lower, upper = outward(a.lower + b.lower, a.upper + b.upper)
    cancels = False
    if _any(lower == -np.inf):
        cancels = ((a.upper == np.inf) & (b.lower == -np.inf)) | ((a.lower == -np.inf) & (b.upper == np.inf))
    negative_zero = a.negative_zero is not False and b.negative_zero is not False and a.negative_zero & b.negative_zero
    return Enclosure(lower, upper, _unless(cancels, PARTIAL), negative_zero)


def negative(a: Enclosure) -> Enclosure:
    return Enclosure(-a.upper, -a.lower, CONTINUOUS, True)


def subtract(a: Enclosure, b: Enclosure) -> Enclosure:
    return add(a, negative(b))


def multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    if _all_positive(a) and _all_positive(b):  # As most of a model's quantities are.
        lower = np.minimum(a.lower * b.lower, _OVERFLOW)
        return Enclosure(lower * (1 - ARITHMETIC_ERROR), a.upper * b.upper * (1 + ARITHMETIC_ERROR))
    products = [x * y for x in _ends(a) for y in _ends(b)]
    zero_times_infinity = False
    if _any(~np.isfinite(sum(products))):
        products = [np.where(np.isnan(each), 0.0, each) for each in products]
        zero_times_infinity = (a.holds(0) & _may_be_infinite(b)) | (b.holds(0) & _may_be_infinite(a))
    lower, upper = outward(reduce(np.minimum, products), reduce(np.maximum, products))
    return Enclosure(lower, upper, _unless(zero_times_infinity, PARTIAL), a.may_have_sign_bit | b.may_have_sign_bit)


def divide(a: Enclosure, b: Enclosure) -> Enclosure:
    if _all_positive(a) and _all_positive(b) and not _any(b.upper == np.inf):
        lower = np.minimum(a.lower / b.upper, _OVERFLOW)
        return Enclosure(lower * (1 - ARITHMETIC_ERROR), a.upper / b.lower * (1 + ARITHMETIC_ERROR))
    # Adding 0.0 makes a zero end positive. The quotients 0/0 and ∞/∞ are left out, as the other corners cover them.
    quotients = [x / (y + 0.0) for x in _ends(a) for y in _ends(b)]
    lower, upper = outward(reduce(np.fmin, quotients), reduce(np.fmax, quotients))
    decoration = _unless(_may_be_infinite(a) & _may_be_infinite(b), PARTIAL)
    if _any(pole := b.holds(0)):
        top_is_zero = (a.lower == 0) & (a.upper == 0)
        both_sides = pole & b.may_have_sign_bit
        lower = np.where(top_is_zero, 0.0, np.where(both_sides, -np.inf, lower))
        upper = np.where(top_is_zero, 0.0, np.where(both_sides, np.inf, upper))
        at_zero = np.where(top_is_zero & (b.lower == b.upper), EMPTY, np.where(a.holds(0), PARTIAL, DEFINED))
        decoration = weakest(decoration, np.where(pole, at_zero, CONTINUOUS))
    return Enclosure(lower, upper, decoration, a.may_have_sign_bit | b.may_have_sign_bit)


def power(a: Enclosure, b: Enclosure) -> Enclosure:
    """A negative base has a value only at whole exponents. NaN⁰ and 1 to the power of NaN are 1."""
    found = Enclosure(*_power_of_positive(a, b)) if _all_positive(a) else _power_of_any(a, b)
    found = found._replace(decoration=weakest(found.decoration, a.decoration, b.decoration))
    if a.decoration is CONTINUOUS and b.decoration is CONTINUOUS:
        return found
    gives_one = ((a.decoration <= PARTIAL) & b.holds(0)) | ((b.decoration <= PARTIAL) & a.holds(1))
    with_one = Enclosure(np.minimum(found.lower, 1.0), np.maximum(found.upper, 1.0), PARTIAL, found.negative_zero)
    return chosen(gives_one, with_one, found)


def _power_of_positive(a: Enclosure, b: Enclosure) -> Pair:
    """The power is monotone in the base and in the exponent, so its extremes lie at corners."""
    corners = [np.power(base, exponent) for base in _ends(a) for exponent in _ends(b)]
    return outward(reduce(np.minimum, corners), reduce(np.maximum, corners), LIBRARY_ERROR)


def _power_of_any(a: Enclosure, b: Enclosure) -> Enclosure:
    one_exponent = b.lower == b.upper
    holds_whole = np.floor(b.upper) >= b.lower
    surely_odd = one_exponent & (b.lower % 2 == 1)
    may_be_odd = a.may_have_sign_bit & (surely_odd | (holds_whole & ~one_exponent))
    may_be_even = (a.lower < 0) & ((holds_whole & ~surely_odd) | (~holds_whole & (a.lower == -np.inf)))

    def from_zero(lower: Any, upper: Any) -> Pair:
        return _power_of_positive(Enclosure(np.maximum(lower, 0.0) + 0.0, np.maximum(upper, 0.0) + 0.0), b)

    least, most = from_zero(-a.upper, -a.lower)
    pieces = [(a.upper >= 0, *from_zero(a.lower, a.upper)), (may_be_even, least, most), (may_be_odd, -most, -least)]
    lower = reduce(np.minimum, (np.where(applies, end, np.inf) for applies, end, _ in pieces))
    upper = reduce(np.maximum, (np.where(applies, end, -np.inf) for applies, _, end in pieces))

    always_whole = one_exponent & holds_whole
    breaks_at_zero = a.holds(0) & np.where(always_whole, b.lower < 0, b.lower <= 0)
    decoration = _unless((a.lower < 0) & ~always_whole, PARTIAL, _unless(breaks_at_zero, DEFINED))
    # NumPy takes the power 0.5 by a square root, which keeps the sign of a zero.
    negative_zero = may_be_odd | (a.negative_zero & b.holds(0.5))
    return chosen(lower > upper, exactly(np.nan), Enclosure(lower, upper, decoration, negative_zero))


@dataclass(frozen=True)
class Domain:
    """Where a function of the library has a value, with its decoration on a box that touches either end."""

    start: float = -np.inf
    end: float = np.inf
    at_start: int = CONTINUOUS
    at_end: int = CONTINUOUS

    def decoration(self, a: Enclosure) -> Any:
        found: Any = CONTINUOUS
        if self.at_start != CONTINUOUS:
            found = _unless(a.lower <= self.start, self.at_start)
        if self.at_end != CONTINUOUS:
            found = weakest(found, _unless(a.upper >= self.end, self.at_end))
        if self.is_restricted and _any(leaves := (a.lower < self.start) | (a.upper > self.end)):
            found = np.where((a.upper < self.start) | (a.lower > self.end), EMPTY, np.where(leaves, PARTIAL, found))
        return found

    def clipped(self, a: Enclosure) -> Pair:
        if not self.is_restricted:
            return a.lower, a.upper
        return np.minimum(np.maximum(a.lower, self.start), self.end), np.minimum(
            np.maximum(a.upper, self.start), self.end
        )

    @property
    def is_restricted(self) -> bool:
        return self.start > -np.inf or self.end < np.inf


def monotone(
    function: Callable[..., Any], *ways: tuple[int, Domain], odd: bool = False, error: float = LIBRARY_ERROR
) -> Callable[..., Enclosure]:
    """The rule of a function that rises (1) or falls (−1) in each argument. An `odd` one keeps the sign of a zero."""

    def enclose(*arguments: Enclosure) -> Enclosure:
        given = list(zip(arguments, ways, strict=True))
        lowest, highest = zip(*(domain.clipped(a)[::way] for a, (way, domain) in given), strict=True)
        lower, upper = outward(function(*lowest), function(*highest), error)
        decoration = weakest(*(domain.decoration(a) for a, (_, domain) in given))
        return Enclosure(lower, upper, decoration, odd and arguments[-1].negative_zero)

    return enclose


def rounding(function: Callable[[Any], Any]) -> Callable[[Enclosure], Enclosure]:
    return lambda a: Enclosure(function(a.lower), function(a.upper), CONTINUOUS, a.may_have_sign_bit)


def extreme(function: Callable[[Any, Any], Any]) -> Callable[[Enclosure, Enclosure], Enclosure]:
    """The rule of the lesser, or of the greater, of two numbers."""

    def enclose(a: Enclosure, b: Enclosure) -> Enclosure:
        lower, upper = function(a.lower, b.lower), function(a.upper, b.upper)
        return Enclosure(lower, upper, CONTINUOUS, a.negative_zero | b.negative_zero)

    return enclose


def valley(function: Callable[[Any], Any], bottom: float = 0.0) -> Callable[[Enclosure], Enclosure]:
    """The rule of a function that falls until `bottom`, and then rises."""

    def enclose(a: Enclosure) -> Enclosure:
        nearest = np.minimum(np.maximum(a.lower, bottom), a.upper)
        return Enclosure(*outward(function(nearest), np.maximum(function(a.lower), function(a.upper)), LIBRARY_ERROR))

    return enclose


def with_shape(rule: Callable[[Enclosure, Enclosure], Enclosure]) -> Callable[[Enclosure, Enclosure], Enclosure]:
    """For a function of a gamma distribution. SciPy's result follows no rule unless the shape is above 0."""
    return lambda shape, x: chosen((shape.lower <= 0) | (shape.upper == np.inf), UNKNOWN, rule(shape, x))


def above_zero(rule: Callable[[Enclosure], Enclosure]) -> Callable[[Enclosure], Enclosure]:
    """For the gamma function and its kin, which have a pole at 0 and at each whole number below it."""

    def enclose(a: Enclosure) -> Enclosure:
        found = rule(a._replace(lower=a.lower + 0.0))
        found = found._replace(decoration=_unless(a.lower == 0, DEFINED))
        return chosen(a.may_have_sign_bit, UNKNOWN, found)

    return enclose


def wave(function: Callable[[Any], Any], crest: float) -> Callable[[Enclosure], Enclosure]:
    """The rule of the sine or the cosine, which is 1 at `crest`."""

    def enclose(a: Enclosure) -> Enclosure:
        slack = LIBRARY_ERROR * (1 + np.abs(a.lower) + np.abs(a.upper))

        def may_hold(phase: float) -> Any:
            first, last = (a.lower - slack - phase) / (2 * np.pi), (a.upper + slack - phase) / (2 * np.pi)
            return ~(np.floor(last) < np.ceil(first))

        ends = function(a.lower), function(a.upper)
        lower, upper = outward(np.minimum(*ends), np.maximum(*ends), LIBRARY_ERROR)
        lower, upper = np.where(may_hold(crest + np.pi), -1.0, lower), np.where(may_hold(crest), 1.0, upper)
        return Enclosure(lower, upper, _unless(_may_be_infinite(a), PARTIAL), a.negative_zero)

    return enclose


def _truth(surely: Any, possibly: Any, *arguments: Enclosure) -> Enclosure:
    """A truth value runs from surely true to possibly true. Every comparison with NaN is false."""
    decoration = weakest(*(each.decoration for each in arguments))
    if decoration is not CONTINUOUS:
        surely, possibly = surely & (decoration > PARTIAL), possibly & (decoration > EMPTY)
    return Enclosure(surely * 1.0, possibly * 1.0)


def comparison(compare: Callable[[Any, Any], Any]) -> Callable[[Enclosure, Enclosure], Enclosure]:
    """The rule of < or ≤."""
    return lambda a, b: _truth(compare(a.upper, b.lower), compare(a.lower, b.upper), a, b)


def equal(a: Enclosure, b: Enclosure) -> Enclosure:
    return _truth((a.lower >= b.upper) & (a.upper <= b.lower), (a.lower <= b.upper) & (a.upper >= b.lower), a, b)


def is_number(a: Enclosure) -> Enclosure:
    """No caller follows this test as a jump, so its decoration says where its outcome may change."""
    return _truth(np.True_, np.True_, a)._replace(decoration=_unless(a.decoration == PARTIAL, DEFINED))


def where(condition: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    """The condition is a truth value. A branch that is not taken, or that has no value, adds nothing to the ends."""
    takes_a, takes_b = condition.upper > 0, condition.lower <= 0
    decoration: Any = CONTINUOUS
    if a.decoration is not CONTINUOUS or b.decoration is not CONTINUOUS:
        either = np.maximum(np.minimum(a.decoration, b.decoration), PARTIAL)
        decoration = np.where(takes_a & takes_b, either, np.where(takes_a, a.decoration, b.decoration))
        takes_a, takes_b = takes_a & (a.decoration > EMPTY), takes_b & (b.decoration > EMPTY)
        decoration = np.where(takes_a | takes_b, decoration, EMPTY)
    decoration = weakest(decoration, condition.decoration)
    lower = np.where(takes_a, np.where(takes_b, np.minimum(a.lower, b.lower), a.lower), b.lower)
    upper = np.where(takes_a, np.where(takes_b, np.maximum(a.upper, b.upper), a.upper), b.upper)
    return Enclosure(lower, upper, decoration, a.negative_zero | b.negative_zero)
