"""Calling a model's function: on whole arrays where it can take them, and else number by number."""

import gc
from collections.abc import Mapping, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from fuzzyinv.contracts import Constraint, Decision, Equations, Model, Parameter, Results, Values
from fuzzyinv.contracts.model import Operand
from fuzzyinv.fuzzy.extremes import Measures
from fuzzyinv.fuzzy.interval import Interval, NoIntervalFormError
from fuzzyinv.fuzzy.number import FuzzyNumber, read_number

_MOST_CALLS_ALIVE = 1
"""If the values of more calls than this are still in memory, the garbage collector is run."""
_alive = WeakValueDictionary[int, Values]()
"""The values of earlier calls that a model still holds."""


class ModelError(Exception):
    """A model's function broke its own declarations."""


def typical_value(entry: Parameter | Decision) -> float:
    """The default, or else a value inside the range."""
    if entry.default is None or isinstance(entry.default, str):
        low, high = entry.range.low, entry.range.high
        return (low + high) / 2 if np.isfinite(low + high) else float(np.clip(1.0, low + 1, high))
    number = read_number(entry.default)
    return number.middle if isinstance(number, FuzzyNumber) else number


def looped(model: Model, equations: Equations) -> Equations:
    """A function of plain numbers as one of arrays, which calls it once for each element."""
    pairs = {constraint.name for constraint in model.constraints if not constraint.limit}
    names = [*model.results, *(constraint.name for constraint in model.constraints)]

    def one(values: dict[str, Any]) -> list[Any]:
        try:
            results = equations(Values(**values))
            return [resolved(results, name) for name in names]
        except (ArithmeticError, ValueError):  # Where NumPy would give NaN, plain Python raises.
            return [(np.nan, np.nan) if name in pairs else np.nan for name in names]

    def one_by_one(v: Values) -> Results:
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

    return one_by_one


def called(equations: Equations, v: Values) -> Results:
    """The results of one call of a model's function."""
    # A reference cycle in a model keeps each call's arrays. Python would collect them too late, as it ignores sizes.
    if len(_alive) > _MOST_CALLS_ALIVE:
        gc.collect(1)
    _alive[id(v)] = v
    return equations(v)


def resolved(results: Results, name: str) -> Any:
    """One result. A model may return it as a function, so that it is computed only if it is needed."""
    if name not in results:
        raise ModelError(f"the model declares {name}, but its function does not return it")
    value = results[name]
    return value() if callable(value) else value


def measures_of(
    equations: Equations, objectives: Sequence[str], constraints: Sequence[Constraint], resolution: int, leeway: float
) -> Measures:
    """The objectives, then each constraint's excess beyond a relative `leeway`, or its use of a limit."""

    def measures(values: Mapping[str, Operand]) -> list[Operand]:
        results = called(equations, Values(**values, resolution=resolution))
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
