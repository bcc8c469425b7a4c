"""Calling a model's function: on whole arrays where it can take them, and else number by number."""

import gc
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fuzzyinv.contracts import Constraint, Decision, Equations, Model, Parameter, Quantity, Results, Values
from fuzzyinv.fuzzy.extremes import Measures
from fuzzyinv.fuzzy.interval import Interval, NoIntervalFormError
from fuzzyinv.fuzzy.number import FuzzyNumber, read_number


class ModelError(Exception):
    """A model's function broke its own declarations."""


def typical_value(entry: Parameter | Decision) -> float:
    """The default, or else a value inside the range."""
    if entry.default is None or isinstance(entry.default, str):
        low, high = entry.range.low, entry.range.high
        return (low + high) / 2 if np.isfinite(low + high) else float(np.clip(1.0, low + 1, high))
    number = read_number(entry.default)
    return number.middle if isinstance(number, FuzzyNumber) else number


@lru_cache(maxsize=256)
def takes_arrays(model: Model, formulation: str) -> bool:
    """False if NumPy objects to what the function does with arrays, as it does to `math.exp` or `if`."""
    arrays = {name: np.full((1, 2, 2), typical_value(entry)) for name, entry in model.inputs.items()}
    try:
        with np.errstate(all="ignore"):
            model.formulations[formulation](Values(**arrays))
    except Exception as error:  # Any other fault is reported where it strikes a cell.
        return not (isinstance(error, TypeError | ValueError) and "array" in str(error))
    return True


def callable_on_arrays(model: Model, formulation: str) -> Equations:
    equations = model.formulations[formulation]
    if takes_arrays(model, formulation):
        return equations
    pairs = {constraint.name for constraint in model.constraints if not constraint.limit}
    names = [*model.results, *(constraint.name for constraint in model.constraints)]

    def one(values: dict[str, Any]) -> list[Any]:
        try:
            results = equations(Values(**values))
            return [resolved(results, name) for name in names]
        except (ArithmeticError, ValueError):  # Where NumPy would give NaN, plain Python raises.
            return [(np.nan, np.nan) if name in pairs else np.nan for name in names]

    def looped(v: Values) -> Results:
        given = {name: value for name, value in vars(v).items() if name != "resolution"}
        if any(isinstance(value, Interval) for value in given.values()):
            raise NoIntervalFormError("functions of plain numbers")
        together = np.broadcast_arrays(*given.values())
        rows = zip(*(array.ravel().tolist() for array in together), strict=True)
        found = [one(dict(zip(given, row, strict=True), resolution=v.resolution)) for row in rows]
        columns = {name: np.array([row[k] for row in found], dtype=float) for k, name in enumerate(names)}
        return {
            name: tuple(side.reshape(together[0].shape) for side in column.T)
            if name in pairs
            else column.reshape(together[0].shape)
            for name, column in columns.items()
        }

    return looped


def resolved(results: Results, name: str) -> Any:
    if name not in results:
        raise ModelError(f"the model declares {name}, but its function does not return it")
    value = results[name]
    return value() if callable(value) else value


def measures_of(
    equations: Equations, objectives: Sequence[str], constraints: Sequence[Constraint], resolution: int, leeway: float
) -> Measures:
    """The objectives, then each constraint's excess beyond a relative `leeway`, or its use of a limit."""

    def measures(values: Mapping[str, Quantity]) -> list[Quantity]:
        # The last call's closures may hold its arrays in a cycle, and the collector counts objects, not bytes.
        gc.collect(1)
        results = equations(Values(**values, resolution=resolution))
        found = [resolved(results, name) for name in objectives]
        for constraint in constraints:
            sides = resolved(results, constraint.name)
            if constraint.limit:
                found.append(sides)
            elif isinstance(sides, tuple) and len(sides) == 2:
                found.append(sides[0] - sides[1] - leeway * (abs(sides[0]) + abs(sides[1])))
            else:
                raise ModelError(f"the constraint {constraint.name} must be returned as (left, right)")
        return found

    return measures
