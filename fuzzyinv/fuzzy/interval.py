"""Arrays of intervals that pass through ordinary NumPy formulas."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.contracts.model import Operand
from fuzzyinv.graph.intervals import DEFINED, between
from fuzzyinv.graph.nodes import variable
from fuzzyinv.graph.operations import OPERATIONS, Operation
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.symbols import numerical_function

INTERVAL_LIMITS = ("lower", "centre", "upper")
"""The figures of an interval that can serve as objectives."""


class NoIntervalFormError(TypeError):
    """A formula did something to an interval that interval arithmetic does not define."""


class Interval:
    """Every value from `lower` to `upper`, element by element.

    A model gets these under `propagation=arithmetic`, and a defuzzifier may return one. They take the arithmetic
    operators, and the functions of NumPy and SciPy that a closed form may use. A comparison raises an error, since it
    has no single answer.

    Args:
        lower: A number or an array.
        upper: The same, and at least as large.

    Examples:
        >>> Interval(1.0, 2.0) - Interval(1.0, 2.0)
        Interval(-1.0, 1.0)
    """

    __slots__ = ("_non_negative", "lower", "upper")

    def __init__(self, lower: Operand, upper: Operand) -> None:
        self.lower = lower
        self.upper = upper
        self._non_negative: bool | None = None

    def __repr__(self) -> str:
        return f"Interval({self.lower!r}, {self.upper!r})"

    def through(self, function: Callable[[Array], Array], *, rising: bool = True) -> "Interval":
        """The image under a function that only rises, or only falls."""
        ends = function(self.lower), function(self.upper)
        return Interval(*ends) if rising else Interval(*ends[::-1])

    def __getitem__(self, key: Any) -> "Interval":
        return Interval(self.lower[key], self.upper[key])

    def __neg__(self) -> "Interval":
        return Interval(-self.upper, -self.lower)

    def __abs__(self) -> "Interval":
        nearest = np.maximum(np.maximum(self.lower, -self.upper), 0.0)
        return Interval(nearest, np.maximum(-self.lower, self.upper))

    def __add__(self, other: Operand) -> "Interval":
        lower, upper = ends_of(other)
        total = Interval(self.lower + lower, self.upper + upper)
        if self._non_negative and getattr(other, "_non_negative", None):
            total._non_negative = True
        return total

    __radd__ = __add__

    def __sub__(self, other: Operand) -> "Interval":
        lower, upper = ends_of(other)
        return Interval(self.lower - upper, self.upper - lower)

    def __rsub__(self, other: Operand) -> "Interval":
        return Interval(other - self.upper, other - self.lower)

    def __mul__(self, other: Operand) -> "Interval":
        lower, upper = ends_of(other)
        # Most quantities in a model are positive, and then two products do the work of four.
        if _non_negative(other):
            if _non_negative(self):
                product = Interval(self.lower * lower, self.upper * upper)
                product._non_negative = True
                return product
            if lower is upper:
                return Interval(self.lower * lower, self.upper * upper)
        if lower is upper:
            return hull(self.lower * lower, self.upper * lower)
        return hull(self.lower * lower, self.lower * upper, self.upper * lower, self.upper * upper)

    __rmul__ = __mul__

    def __truediv__(self, other: Operand) -> "Interval":
        return self * (other._reciprocal() if isinstance(other, Interval) else np.divide(1.0, other))

    def __rtruediv__(self, other: Operand) -> "Interval":
        return self._reciprocal() * other

    def __pow__(self, exponent: Operand) -> "Interval":
        if isinstance(exponent, Interval):
            if not _non_negative(self):
                return _image(OPERATIONS["power"], [ends_of(self), ends_of(exponent)])
            return hull(*(np.power(base, power) for base in ends_of(self) for power in ends_of(exponent)))
        image = hull(np.power(self.lower, exponent), np.power(self.upper, exponent))
        if _non_negative(self):
            return image
        at_zero = np.where((self.lower < 0) & (self.upper > 0), np.power(0.0, exponent), image.lower)
        return hull(image.lower, image.upper, at_zero)

    def __rpow__(self, base: Operand) -> "Interval":
        return hull(np.power(base, self.lower), np.power(base, self.upper))

    def _reciprocal(self) -> "Interval":
        gap = np.where((self.lower <= 0) & (self.upper >= 0), np.nan, 1.0)
        return Interval(gap / self.upper, gap / self.lower)

    def _compare(self, *_: Any) -> Any:
        raise NoIntervalFormError("a comparison")

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = _compare

    def __float__(self) -> float:
        raise NoIntervalFormError("a function of plain numbers")

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise NoIntervalFormError("a function of plain arrays")

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> "Interval":
        if function is np.where and not isinstance(args[0], Interval):
            return Interval(*map(np.where, (args[0], args[0]), ends_of(args[1]), ends_of(args[2])))
        if function in (np.clip, np.sum) and not kwargs.get("out"):
            return Interval(*(function(*side, **kwargs) for side in zip(*map(ends_of, args), strict=True)))
        raise NoIntervalFormError(f"numpy.{function.__name__}")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> "Interval":
        name = ufunc.__name__
        if method != "__call__" or kwargs or (function := numerical_function(name)) is None:
            raise NoIntervalFormError(f"numpy.{name}")
        if name in _OPERATORS:
            left, right = inputs
            if isinstance(left, Interval):
                return getattr(left, f"__{_OPERATORS[name]}__")(right)
            return getattr(right, f"__r{_OPERATORS[name]}__")(left)
        if name in OPERATIONS:
            return _image(OPERATIONS[name], [ends_of(each) for each in inputs])
        # Any other function is written in terms of the table's operations, as the tangent is.
        by_name = {str(place): each for place, each in enumerate(inputs)}
        return Program([function(*map(variable, by_name))]).values(by_name)[0]


_OPERATORS = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv", "power": "pow"}
"""These are not rounded outward, as a proof's are. They make up most of a model, and are several times quicker so."""


def _image(operation: Operation, arguments: Sequence[tuple[Operand, Operand]]) -> Interval:
    """By the graph's table of operations. It is NaN where the operation has no value in part of its arguments."""
    if operation.rises:
        return Interval(*(operation.value(*side) for side in zip(*arguments, strict=True)))
    found = operation.enclose(*(between(*ends) for ends in arguments))
    is_missing = (found.decoration < DEFINED) | np.isnan(sum(lower - upper for lower, upper in arguments))
    return Interval(np.where(is_missing, np.nan, found.lower)[()], np.where(is_missing, np.nan, found.upper)[()])


def ends_of(quantity: Operand) -> tuple[Operand, Operand]:
    """An interval's ends, or a crisp quantity twice."""
    return (quantity.lower, quantity.upper) if isinstance(quantity, Interval) else (quantity, quantity)


def hull(first: Operand, *others: Operand) -> Interval:
    """The narrowest interval that holds all the values."""
    lower = upper = first
    for other in others:
        lower, upper = np.minimum(lower, other), np.maximum(upper, other)
    return Interval(lower, upper)


def _non_negative(quantity: Operand) -> bool:
    if isinstance(quantity, Interval):
        if quantity._non_negative is None:
            quantity._non_negative = _non_negative(quantity.lower)
        return quantity._non_negative
    return bool((quantity.min() if isinstance(quantity, np.ndarray) else quantity) >= 0)
