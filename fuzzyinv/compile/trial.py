"""A first call of a model's function, at typical values, which shows how it has to be called."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyinv.compile.model_calls import called, looped, resolved, typical_value
from fuzzyinv.contracts import Array, Equations, Model, Results, Values

_CASE_DIVISOR = 64
"""The four trial cases differ by one part in this many: enough to tell them apart, while they all stay typical."""
_SAME_RESULT = {"rtol": 1e-6, "atol": 1e-9, "equal_nan": True}
"""A case may differ this much between a batch and a call of its own, since iterations may stop at another step."""


@dataclass(frozen=True)
class Trial:
    on_arrays: Equations
    """The function itself, or a wrapper through which it takes any arrays."""
    why_slow: str = ""
    """A warning, if that wrapper has to call it once for each number."""
    reads_resolution: bool = False
    """Whether the function has numerical integrals of its own, whose accuracy depends on `resolution`."""
    warnings: tuple[str, ...] = ()

    @property
    def takes_arrays(self) -> bool:
        return not self.why_slow


class _Watched(Values):
    """Values that note whether `resolution` was read."""

    @property
    def resolution(self) -> int:  # type: ignore[override]
        vars(self)["@resolution"] = True
        return 1


def trial_of(model: Model, formulation: str) -> Trial:
    """Call the function on four cases at once, and then on the first alone.

    If the two differ, it cannot take arrays.
    """
    source, arrays = model.formulations[formulation], _four_cases(model)
    first_case = Values(**{name: array[..., :1, :1] for name, array in arrays.items()})
    try:
        with np.errstate(all="ignore"):
            try:
                on_arrays = on_one_case = _copying_if_refused(source)
                results = called(source, watched := _Watched(**arrays))
            except (TypeError, ValueError):  # It may have tried to write into its inputs.
                on_arrays = _copying(source)
                # Plain numbers say what is meant: `x = v.x; x *= 2` changes `v.x` only if that is an array.
                on_one_case = looped(model, source) if _takes_numbers(model, source, arrays) else on_arrays
                results = called(on_arrays, watched := _Watched(**arrays))
            pairs = zip(_eager(model, results), _eager(model, called(on_one_case, first_case), results), strict=True)
    except Exception as error:
        blames_arrays = isinstance(error, TypeError | ValueError) and "array" in str(error)
        if blames_arrays or _takes_numbers(model, source, arrays):
            advice = "Write it with NumPy: np.exp for math.exp, and np.where for if."
            return Trial(looped(model, source), _slow_note(model, "cannot take arrays", advice))
        return Trial(_copying_if_refused(source))  # Any other fault is reported where it strikes a cell.

    why_slow = ""
    if not all(np.isclose(np.ravel(together)[0], np.ravel(alone)[0], **_SAME_RESULT) for together, alone in pairs):  # type: ignore[call-overload]
        advice = (
            "Compute element by element, without np.sum, np.max, float or indexing over the arrays, and without "
            "changing an input in place."
        )
        on_arrays, why_slow = looped(model, source), _slow_note(model, "mixes the cases of a batch", advice)
    return Trial(on_arrays, why_slow, "@resolution" in vars(watched), _undeclared_constraints(model, results))


def _four_cases(model: Model) -> dict[str, Array]:
    """Slightly different values of each input. They are read-only, so that a function which writes is found out."""
    shifts, arrays = np.array([[[0.0, 1.0], [2.0, 3.0]]]), {}
    for name, entry in model.inputs.items():
        value = typical_value(entry)
        arrays[name] = value + shifts if getattr(entry, "integer", False) else value * (1 - shifts / _CASE_DIVISOR)
        arrays[name].flags.writeable = False
    return arrays


def _slow_note(model: Model, cause: str, advice: str) -> str:
    return f"{model.name} {cause}, so it is called once for each number, which is much slower. {advice}"


def _undeclared_constraints(model: Model, results: Results) -> tuple[str, ...]:
    declared = {*model.results, *(constraint.name for constraint in model.constraints)}
    return tuple(
        f"{model.name} returns {name} as (left, right), but declares no such constraint, so it is not enforced. "
        f'Add Constraint("{name}", …) to its constraints.'
        for name, value in results.items()
        if isinstance(value, tuple) and len(value) == 2 and name not in declared
    )


def _copying(equations: Equations) -> Equations:
    """Wrap a function that works in place, so that it gets copies of its inputs, all with the full shape."""

    def on_copies(v: Values) -> Results:
        given = {name: value for name, value in vars(v).items() if name != "resolution"}
        if not all(isinstance(value, float | np.ndarray) for value in given.values()):
            return equations(v)  # Intervals and other stand-ins are never changed in place.
        shape = np.broadcast_shapes((1, 1, 1), *map(np.shape, given.values()))
        vars(v).update({name: value + np.zeros(shape) for name, value in given.items()})
        return equations(v)

    return on_copies


def _copying_if_refused(equations: Equations) -> Equations:
    """Wrap a function so that it is called again on copies if it raises.

    NumPy refuses `cost += extra` if `extra` has the larger shape, and refuses `out=` on a plain number.
    """
    on_copies = _copying(equations)

    def as_given(v: Values) -> Results:
        try:
            return equations(v)
        except (TypeError, ValueError):
            return on_copies(v)

    return as_given


def _takes_numbers(model: Model, equations: Equations, arrays: Mapping[str, Any]) -> bool:
    """Whether the function runs on plain Python numbers."""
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
