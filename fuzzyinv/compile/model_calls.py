"""Calling a model's function: on whole arrays where it can take them, and else number by number."""

import gc
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from fuzzyinv.compile.jumps import Jumps
from fuzzyinv.contracts import Constraint, Decision, Equations, Model, Parameter, Results, Values
from fuzzyinv.contracts.model import Operand
from fuzzyinv.fuzzy.extremes import Measures
from fuzzyinv.fuzzy.interval import Interval, NoIntervalFormError
from fuzzyinv.fuzzy.number import FuzzyNumber, read_number

_MOST_KEPT = 1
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


@dataclass(frozen=True)
class Habits:
    """What a first trial shows of a model's function."""

    on_arrays: Equations
    """The function itself, or a wrapper through which it takes any arrays."""
    why_slow: str = ""
    """A warning, if that wrapper has to call it once for each number."""
    integrates: bool = False
    """It reads `resolution`."""
    warnings: tuple[str, ...] = ()
    jumps: Jumps = field(default_factory=Jumps)
    """At typical values of the inputs. A batch traces the function again at its own."""

    @property
    def takes_arrays(self) -> bool:
        return not self.why_slow


class _Watched(Values):
    @property
    def resolution(self) -> int:  # type: ignore[override]
        vars(self)["@integrates"] = True
        return 1


def habits_of(model: Model, formulation: str) -> Habits:
    source, shifts = model.formulations[formulation], np.array([[[0.0, 1.0], [2.0, 3.0]]])
    arrays = {
        name: typical_value(entry) + shifts
        if getattr(entry, "integer", False)
        else typical_value(entry) * (1 - shifts / 64)
        for name, entry in model.inputs.items()
    }
    for array in arrays.values():
        array.flags.writeable = False  # So that a function which writes into its inputs is found out.
    slow = f"{model.name} {{}}, so it is called once for each number, which is much slower. {{}}"
    watched, alone_by = _Watched(**arrays), source
    try:
        with np.errstate(all="ignore"):
            try:
                equations, results = _copying_if_refused(source), called(source, watched)
            except (TypeError, ValueError):
                equations = _copying(source)
                # Plain numbers say what is meant: `x = v.x; x *= 2` changes `v.x` only if that is an array.
                alone_by = looped(model, source) if _takes_numbers(model, source, arrays) else equations
                results = called(equations, watched := _Watched(**arrays))
            together = _eager(model, results)
            first = Values(**{name: array[..., :1, :1] for name, array in arrays.items()})
            alone = _eager(model, called(alone_by, first), results)
    except Exception as error:  # Any other fault is reported where it strikes a cell.
        blames_arrays = isinstance(error, TypeError | ValueError) and "array" in str(error)
        if not (blames_arrays or _takes_numbers(model, source, arrays)):
            return Habits(_copying_if_refused(source))
        advice = "Write it with NumPy: np.exp for math.exp, and np.where for if."
        return Habits(looped(model, source), slow.format("cannot take arrays", advice))
    declared = {*model.results, *(constraint.name for constraint in model.constraints)}
    warnings = [
        f"{model.name} returns {name} as (left, right), but declares no such constraint, so it is not enforced. "
        f'Add Constraint("{name}", …) to its constraints.'
        for name, value in results.items()
        if isinstance(value, tuple) and len(value) == 2 and name not in declared
    ]
    measures = measures_of(equations, [objective.name for objective in model.objectives], model.constraints, 1, 0.0)
    jumps = Jumps.recorded(measures, arrays, [decision.name for decision in model.decisions])
    habits = Habits(equations, "", "@integrates" in vars(watched), tuple(warnings), jumps)
    pairs = zip(together, alone, strict=True)
    if all(np.isclose(np.ravel(a)[0], np.ravel(b)[0], rtol=1e-6, atol=1e-9, equal_nan=True) for a, b in pairs):
        return habits
    advice = (
        "Compute element by element, without np.sum, np.max, float or indexing over the arrays, and without changing "
        "an input in place."
    )
    return replace(habits, on_arrays=looped(model, source), why_slow=slow.format("mixes the cases of a batch", advice))


def _copying(equations: Equations) -> Equations:
    """For a function that works in place. It gets arrays of its own, which all have the full shape."""

    def on_copies(v: Values) -> Results:
        given = {name: value for name, value in vars(v).items() if name != "resolution"}
        if not all(isinstance(value, float | np.ndarray) for value in given.values()):
            return equations(v)  # Intervals and other stand-ins are never changed in place.
        shape = np.broadcast_shapes((1, 1, 1), *map(np.shape, given.values()))
        vars(v).update({name: value + np.zeros(shape) for name, value in given.items()})
        return equations(v)

    return on_copies


def _copying_if_refused(equations: Equations) -> Equations:
    """NumPy refuses `cost += extra` if `extra` has the larger shape, and `out=` on a plain number."""
    on_copies = _copying(equations)

    def as_given(v: Values) -> Results:
        try:
            return equations(v)
        except (TypeError, ValueError):
            return on_copies(v)

    return as_given


def _takes_numbers(model: Model, equations: Equations, arrays: Mapping[str, Any]) -> bool:
    try:
        with np.errstate(all="ignore"):
            for numbers in zip(*(array.ravel().tolist() for array in arrays.values()), strict=True):
                _eager(model, equations(Values(**dict(zip(arrays, numbers, strict=True)))))
    except Exception:
        return False
    return True


def _eager(model: Model, results: Results, like: Results | None = None) -> list[Any]:
    """The objectives, the constraints' sides, and the outputs that are already computed, here or in `like`."""
    always = [entry.name for entries in (model.objectives, model.constraints) for entry in entries]
    found = [
        resolved(results, name)
        for name in model.results + always
        if name in always or not callable((like or results).get(name))
    ]
    return [side for value in found for side in (value if isinstance(value, tuple) else [value])]


def looped(model: Model, equations: Equations) -> Equations:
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
    # A model that refers to itself keeps each call's arrays, and the collector counts objects, not bytes.
    if len(_alive) > _MOST_KEPT:
        gc.collect(1)
    _alive[id(v)] = v
    return equations(v)


def resolved(results: Results, name: str) -> Any:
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
