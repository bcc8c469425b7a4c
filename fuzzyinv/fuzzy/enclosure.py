"""Intervals that also pass through comparisons and rounding, so that they bound a function which jumps."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from fuzzyinv.fuzzy.interval import Interval, NoIntervalFormError, ends_of


class Enclosure(Interval):
    """A truth value is an enclosure too: from surely true to possibly true.

    `propagation=arithmetic` uses plain intervals, which refuse comparisons: a paper's arithmetic has none.
    """

    __slots__ = ()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if method == "__call__" and not kwargs and ufunc.__name__ in _RULES:
            return _RULES[ufunc.__name__](*inputs)
        return _kept(super().__array_ufunc__(ufunc, method, *inputs, **kwargs))

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.where:
            return _where(*args)
        if function is np.select:
            result = args[2] if len(args) > 2 else kwargs.get("default", 0)
            for condition, choice in zip(args[0][::-1], args[1][::-1], strict=True):
                result = _where(condition, choice, result)
            return result
        if function in (np.round, np.around):
            return self.through(lambda end: function(end, *args[1:], **kwargs))
        return _kept(super().__array_function__(function, types, args, kwargs))


def _kept(result: Any) -> Any:
    return Enclosure(result.lower, result.upper) if isinstance(result, Interval) else result


def _comparison(compare: Callable[[Any, Any], Any], flipped: bool) -> Callable[[Any, Any], Enclosure]:
    def rule(left: Any, right: Any) -> Enclosure:
        (least, most), (low, high) = (ends_of(right), ends_of(left)) if flipped else (ends_of(left), ends_of(right))
        return Enclosure(compare(most, low) * 1.0, compare(least, high) * 1.0)

    return rule


def _rising(function: Callable[..., Any]) -> Callable[..., Enclosure]:
    return lambda *inputs: Enclosure(*(function(*side) * 1.0 for side in zip(*map(ends_of, inputs), strict=True)))


def _where(condition: Any, then: Any, otherwise: Any) -> Enclosure:
    surely, possibly = (np.asarray(end) > 0 for end in ends_of(condition))
    (low, high), (other_low, other_high) = ends_of(then), ends_of(otherwise)
    if np.any(np.asarray(ends_of(condition)[0]) < 0):
        raise NoIntervalFormError("a number as a truth value")
    return Enclosure(
        np.where(surely, low, np.where(possibly, np.minimum(low, other_low), other_low)),
        np.where(surely, high, np.where(possibly, np.maximum(high, other_high), other_high)),
    )


def _remainder(left: Any, right: Any) -> Any:
    return left - right * np.floor(left / right)


_RULES: dict[str, Callable[..., Any]] = {
    "less": _comparison(operator.lt, False),
    "less_equal": _comparison(operator.le, False),
    "greater": _comparison(operator.lt, True),
    "greater_equal": _comparison(operator.le, True),
    **dict.fromkeys(("logical_and", "bitwise_and"), _rising(np.logical_and)),
    **dict.fromkeys(("logical_or", "bitwise_or"), _rising(np.logical_or)),
    "logical_not": lambda truth: 1.0 - truth,
    "invert": lambda truth: 1.0 - truth,
    **{function.__name__: _rising(function) for function in (np.rint, np.trunc, np.sign)},
    "floor_divide": lambda left, right: np.floor(left / right),
    "remainder": _remainder,
}


def _install() -> None:
    """Every operator gives an enclosure again."""

    def kept(name: str) -> Callable[..., Any]:
        return lambda self, *others, **options: _kept(getattr(Interval, name)(self, *others, **options))

    arithmetic = ("add", "sub", "mul", "truediv", "pow")
    for name in (*(f"__{side}{each}__" for each in arithmetic for side in ("", "r")), "__neg__", "__abs__", "through"):
        setattr(Enclosure, name, kept(name))
    rules = {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal", "invert": "invert"}
    rules |= {"and": "bitwise_and", "rand": "bitwise_and", "or": "bitwise_or", "ror": "bitwise_or"}
    for name, rule in (rules | {"floordiv": "floor_divide", "mod": "remainder"}).items():
        setattr(Enclosure, f"__{name}__", _RULES[rule])


_install()
