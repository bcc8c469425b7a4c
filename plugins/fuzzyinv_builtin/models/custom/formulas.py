"""Parts that a user types as formulas."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fuzzyinv import InputError, Quantity, Requirement, Values
from fuzzyinv.cycle import FormulaRate
from fuzzyinv.formula import CONSTANTS, Formula
from fuzzyinv_builtin.models.custom.parts import Part

_ONSET = 1e-200
_WAITS = np.geomspace(1e-4, 1e4, 49).reshape(-1, 1, 1, 1)


def stock_is_on_hand(v: Values) -> bool:
    """Whether `stock` has no value of the user's. The cycle then adds its effect to the demand at no stock."""
    given = vars(v).get("stock")
    return isinstance(given, float | np.ndarray) and bool(np.isnan(given).all())


def names_in(v: Values) -> dict[str, Any]:
    """What a formula may use. Over a horizon, the cycle's length follows from the number of cycles."""
    values = {**vars(v), "stock": 0.0} if stock_is_on_hand(v) else vars(v)
    return values if "cycles" not in values else {**values, "cycle_length": v.horizon / v.cycles}


def from_formula(kind: str, formula: Formula) -> Part:
    # A constant is read as any other name, and becomes a parameter that has a default.
    formula = Formula(formula.text, f"model.{kind}", variables=CONSTANTS)
    variable, other = ("w", "t") if kind == "shortage" else ("t", "w")
    if other in formula.names:
        meaning = "the wait, which only model.shortage has" if other == "w" else "the time in the cycle. The wait is w"
        raise InputError(f"model.{kind} cannot use {other}: that is {meaning}")
    rate = FormulaRate(formula, variable)

    def breaks(v: Values, end: Quantity) -> list[Quantity]:
        return rate.breaks(names_in(v), end, v.resolution)

    def turns(v: Values, start: Quantity, end: Quantity) -> list[Quantity]:
        return rate.turns(names_in(v), start, end, breaks(v, end))

    def integral(v: Values, end: Quantity) -> Callable[[Quantity], Quantity]:
        values, kinks = names_in(v), breaks(v, end)
        return lambda age: rate.integral(values, age, kinks, v.resolution)

    return Part(
        rate=lambda v, time: rate.at(names_in(v), time),
        integral=integral,
        breaks=breaks,
        turns=None if rate.steady else turns,
        steep=rate.steep,
        formula=rate,
    )


def starts_finite(kind: str, part: Part) -> Requirement:
    """A rate may be infinite at 0, as Weibull's is, as long as its integral is not."""

    def margin(v: Values) -> Quantity:
        rate = part.at(v, np.float64(_ONSET))
        return np.nan_to_num(np.minimum(rate + 1e-300, 1e-6 - rate * _ONSET), nan=-1.0)

    return Requirement(
        margin, f"model.{kind} is negative, infinite or undefined from the very start. Check its formula and values"
    )


def never_falls(function: Callable[[Quantity], Quantity]) -> Quantity:
    """Above 0 where a function of time rises or stays level, as far as a grid shows."""
    values = function(_WAITS) + 0 * _WAITS
    return np.nan_to_num((values[1:] - values[:-1] + 1e-12 * np.abs(values[1:]) + 1e-300).min(axis=0), nan=-1.0)
