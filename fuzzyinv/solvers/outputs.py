"""The outputs of a model at its policies, with those that are taken across the fuzzy parameters."""

from collections.abc import Mapping

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.model_calls import resolved
from fuzzyinv.contracts import Array, Output, Quantity, Values
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.contracts.periods import PER_YEAR
from fuzzyinv.fuzzy.effort import THOROUGH
from fuzzyinv.fuzzy.extremes import Extremes
from fuzzyinv.fuzzy.propagation import Point, Propagation


def outputs_at(batch: Batch, propagation: Propagation, decisions: Point) -> dict[str, Quantity]:
    """Each objective at the reporting values of the parameters, and each output as it is reported."""
    model, inputs = batch.setup.model, {**propagation.nominal, **decisions}
    results = batch.compiled.equations(Values(**inputs, resolution=batch.resolution(propagation.effort)))
    found = {name: resolved(results, name) for name in model.results}
    if batch.inputs.fuzzy and propagation.uses_fuzziness:
        found |= {o.name: _at_credibility(o, batch, propagation, inputs) for o in model.outputs if o.credibility}
    for output in model.outputs:
        if output.formula:
            found[output.name] = output.formula(Values(**inputs | found))
        if output.step:
            step = np.nan_to_num(output.step(Values(**inputs)))
            found[output.name] = np.where(step > 0, np.round(found[output.name] / step) * step, found[output.name])
        if output.period:
            unit = batch.setup.time_unit
            found[output.name] = found[output.name] * (PER_YEAR[output.period] / PER_YEAR[unit] if unit else np.nan)
    return found


def _at_credibility(output: Output, batch: Batch, propagation: Propagation, inputs: Point) -> Array:
    """The least value that an output stays under with credibility s (Liu and Liu, 2002).

    That is the upper end of its cut at level 2(1 − s) if s is above a half, and else the lower end at level 2s.
    """
    wanted = np.reshape(inputs[output.credibility or ""], (1, 1, -1))
    numbers = {name: number for name, number in batch.inputs.fuzzy.items() if name != output.credibility}
    model = batch.setup.model
    if any(np.isfinite(inputs[name]).all() for name in model.with_role("effective_history")):
        numbers.pop(demand_among(model.inputs) or "", None)  # The model allows for the rate's error itself.
    resolution = batch.resolution(propagation.effort)

    def function(values: Mapping[str, Quantity]) -> list[Array]:
        return [resolved(batch.compiled.equations(Values(**values, resolution=resolution)), output.name)]

    if not numbers:
        return function(inputs)[0]
    level = 2 * np.minimum(wanted, 1 - wanted) * min(number.height for number in numbers.values())
    fixed = {name: value for name, value in inputs.items() if name not in numbers}
    box = {name: number.at(level) for name, number in numbers.items()}
    sides = [side for side, used in ((-1, wanted <= 0.5), (1, wanted > 0.5)) if used.any()]
    ends = Extremes(function, fixed, box, THOROUGH).over(box, 0, sides)
    return np.where(wanted > 0.5, ends[-1], ends[0])
