"""One input at a time: a run whose innermost axis is a list of percentage changes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fuzzyinv.config.keys import VARIATION, param, unknown_key
from fuzzyinv.config.spec import RunSpec
from fuzzyinv.contracts import FREE, InputError
from fuzzyinv.formula import CONSTANTS
from fuzzyinv.fuzzy.number import real_number
from fuzzyinv.planning.given import Given
from fuzzyinv.planning.plan import plan_for
from fuzzyinv.planning.plugin_lookup import model_of
from fuzzyinv.planning.variations import Variation

CHANGES = (-20, -10, 10, 20)


def with_variations(specs: Sequence[RunSpec], vary: Any, changes: Any, shift: Any) -> list[RunSpec]:
    """Unless `vary` names some inputs, every parameter that has a value is varied."""
    if not isinstance(shift, bool):
        raise InputError(f"shift takes true or false, not {shift!r}")
    try:
        percents = [real_number(change) for change in as_list(changes)]
    except InputError as error:
        raise InputError(f"changes takes a list of percentages, such as [-20,-10,10,20], but {error}") from None
    varied = []
    for spec in (part for whole in specs for part in _by_model(whole)):
        variations = [Variation(name, percent, shift) for name in _names(spec, vary) for percent in percents]
        varied.append(replace(spec, swept={**spec.swept, VARIATION: [Variation(), *variations]}))
    return varied


def as_list(given: Any) -> list[Any]:
    return list(given) if hasattr(given, "__iter__") and not isinstance(given, str) else [given]


def _by_model(spec: RunSpec) -> list[RunSpec]:
    """Each model has parameters of its own, so each gets its own list of changes."""
    key = next((key for key in spec.swept if key.section == "model"), None)
    if key is None:
        return [spec]
    others = {other: values for other, values in spec.swept.items() if other != key}
    parts = [replace(spec, fixed={**spec.fixed, key: value}, swept=others) for value in spec.swept[key]]
    return [part for spec in parts for part in _by_model(spec)]


def first_case(spec: RunSpec) -> Given:
    cells = next(next(plan_for([spec]).chunks()).cells.groups())
    return Given(cells, model_of(cells.first()))


def _names(spec: RunSpec, vary: Any) -> list[str]:
    given = first_case(spec)
    if vary is None:
        values = {p.name: given.values[p.name].options[0] for p in given.model.parameters if not p.lenient}
        # A constant such as pi is no input of the problem until the user gives it another value.
        return [name for name, value in values.items() if value not in (None, CONSTANTS.get(name))]
    names = [str(name).removeprefix("params.") for name in as_list(vary)]
    for name in names:
        if name not in given.model.inputs:
            raise unknown_key(param(name), [f"params.{other}" for other in given.model.inputs], given.model.inputs)
        if given.values[name].options[0] in (FREE, None):
            raise InputError(f"{name} has no value to vary. Give it one with params.{name}=NUMBER")
    return names
