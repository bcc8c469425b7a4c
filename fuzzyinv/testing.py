"""Conformance checks for plugin authors to call from pytest. Each raises AssertionError with the cause."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fuzzyinv.analysis.reproduce import DIFFERS, reproduce
from fuzzyinv.api import ModelChoice, sweep
from fuzzyinv.compile.model_calls import resolved, typical_value
from fuzzyinv.compile.trial import trial_of
from fuzzyinv.config.keys import param
from fuzzyinv.config.parsing import parse_all
from fuzzyinv.contracts import Decision, FuzzyinvWarning, Model, Objective, Parameter, Range, Results, Values
from fuzzyinv.contracts.basics import SETTLED
from fuzzyinv.fuzzy.cuts import Polyline
from fuzzyinv.fuzzy.interval import ends_of
from fuzzyinv.fuzzy.number import FuzzyNumber
from fuzzyinv.planning.plugin_lookup import bound, cell_options_of, defaults_of, model_of

__all__ = [
    "check_batch_equals_single",
    "check_defuzzifier",
    "check_finite",
    "check_method",
    "check_model",
    "check_outputs",
    "check_reference_figures",
]


def check_model(model: ModelChoice) -> None:
    """Run all four checks of a model.

    Args:
        model: A name, a `Model`, or a name with its options.

    Raises:
        AssertionError: The check fails. The message gives the cause.

    Examples:
        >>> check_model("eoq")
    """
    for check in (check_outputs, check_batch_equals_single, check_finite, check_reference_figures):
        check(model)


def check_outputs(model: ModelChoice) -> None:
    """Check that the defaults have a policy, with every declared objective and output.

    Args:
        model: A name, a `Model`, or a name with its options.

    Raises:
        AssertionError: The check fails. The message gives the cause.

    Examples:
        >>> check_outputs("eoq")
    """
    declared = _model(model)
    for formulation in declared.formulations:
        row = _example(model, formulation)
        for name in declared.results:
            values = np.array(row[name if name in row else f"items.{name}"], dtype=float)
            _require(np.isfinite(values).all(), f"{name} is NaN or infinite ({formulation})")


def check_batch_equals_single(model: ModelChoice) -> None:
    """Check that values do not depend on what else is in the arrays.

    Args:
        model: A name, a `Model`, or a name with its options.

    Raises:
        AssertionError: The check fails. The message gives the cause.

    Examples:
        >>> check_batch_equals_single("eoq")
    """
    declared = _model(model)
    for formulation in declared.formulations:
        centre, rng = _example_values(model, formulation), np.random.default_rng(0)
        batch = {
            name: _inside(value * rng.uniform(0.97, 1.03, (1, 1, 5)), declared.inputs[name])
            for name, value in centre.items()
        }
        together = _measures(declared, formulation, batch)
        for row in range(5):
            alone = _measures(declared, formulation, {name: value[0, 0, row] for name, value in batch.items()})
            for name, value in alone.items():
                same = np.allclose(
                    np.broadcast_to(together[name], (1, 1, 5))[0, 0, row], value, rtol=1e-10, atol=1e-12, equal_nan=True
                )
                _require(same, f"{name} differs between a batch and a single call ({formulation})")


def check_finite(model: ModelChoice) -> None:
    """Check that the objectives are finite as each input goes to the ends of its range, where the rules allow that.

    Args:
        model: A name, a `Model`, or a name with its options.

    Raises:
        AssertionError: The check fails. The message gives the cause.

    Examples:
        >>> check_finite("eoq")
    """
    declared = _model(model)
    for formulation in declared.formulations:
        centre = _example_values(model, formulation)
        for name, value in centre.items():
            span = declared.inputs[name].range
            for trial in (span.low, span.high, 0.0, value / 10, value / 2, value * 2):
                values = centre | {name: np.float64(trial)}
                if np.isfinite(trial) and span.holds(trial) and _allowed(declared, formulation, values):
                    found = _measures(declared, formulation, values)
                    feasible = not any(found[rule.name] > 0 for rule in declared.constraints if not rule.limit)
                    broken = [
                        objective.name
                        for objective in declared.objectives
                        if not np.isfinite(found[objective.name]).all()
                    ]
                    _require(
                        not (feasible and broken),
                        f"{', '.join(broken)} is not finite at {name}={trial:g} ({formulation})",
                    )


def check_reference_figures(model: ModelChoice) -> None:
    """Check that every figure in the model's `figures` file comes out within its tolerance.

    Args:
        model: A name, a `Model`, or a name with its options.

    Raises:
        AssertionError: The check fails. The message gives the cause.

    Examples:
        >>> check_reference_figures("eoq")
    """
    wrong = [figure for figure in reproduce(_model(model))[1] if figure.verdict == DIFFERS]
    lines = (f"{f.overrides}: {f.column} is {f.computed or f.trouble}, not {f.expected}" for f in wrong)
    _require(not wrong, "\n".join(lines))


def check_defuzzifier(defuzzifier: str | Callable[..., Any] | Mapping[str, Any]) -> None:
    """Check that it stays inside the support, takes zero width and negative values, and treats each number alone.

    Args:
        defuzzifier: A name, a function, or either with its options.

    Raises:
        AssertionError: The check fails. The message gives the cause.

    Examples:
        >>> check_defuzzifier("centroid")
    """
    found, defuzzify = bound("defuzzifier", parse_all({"defuzzifier": defuzzifier}))
    options = cell_options_of(found, {"lambda": np.array([0.3]), "alpha": np.array([0.3])})
    points = [(1, 2, 2, 7), (-10, -8, -4, 7), (5, 5, 5, 5), (0, 0, 0, 0), (8, 9, 9, 9)]
    numbers = [FuzzyNumber((0.0, 1.0), (float(a), float(b)), (float(d), float(c))) for a, b, c, d in points]
    together = np.array(ends_of(defuzzify(Polyline.of(numbers), **options))).reshape(2, -1)
    _require(together.shape[1] == len(numbers), "it must return one value for each number")
    for place, (number, corners) in enumerate(zip(numbers, points, strict=True)):
        alone = np.ravel(ends_of(defuzzify(Polyline.of([number]), **options)))
        _require(
            corners[0] - 1e-12 <= alone[0] <= alone[1] <= corners[3] + 1e-12,
            f"{list(corners)} gives {alone}, outside its support",
        )
        _require(np.allclose(alone, together[:, place]), f"{list(corners)} gives another value in a batch")


def check_method(method: str | Callable[..., Any] | Mapping[str, Any]) -> None:
    """Check on two parabolas that a method's policies lie between their optima, whether those differ or not.

    Args:
        method: A name, a function, or either with its options.

    Raises:
        AssertionError: The check fails. The message gives the cause.

    Examples:
        >>> check_method("weighted_sum")
    """

    def parabolas(v: Values) -> Results:
        return {"cost": 1 + (v.x - 1) ** 2, "gain": 9 - (v.x - v.peak) ** 2}

    model = Model(
        name="parabolas",
        about="",
        parameters=[Parameter("peak", "", "", 3)],
        decisions=[Decision("x", "", "", range=Range(0, 5))],
        objectives=[Objective("cost", ""), Objective("gain", "", maximise=True)],
        equations=parabolas,
    )
    rows = sweep(model, {"params.peak": [3, 1]}, method=method, jobs=1)
    for status, message, x, peak in zip(rows["status"], rows["message"], rows["x"], rows["params.peak"], strict=True):
        _require(status == "optimal", f"it ends {status}: {message}")
        _require(1 - 1e-4 <= x <= peak + 1e-4, f"it chooses {x}, which is dominated")


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _model(choice: ModelChoice) -> Model:
    return model_of(parse_all({"model": choice}))


def _example(choice: ModelChoice, formulation: str) -> Mapping[Any, Any]:
    model = _model(choice)
    defaults = defaults_of(model, formulation, True)
    missing = {p.name: typical_value(p) for p in model.parameters if defaults[param(p.name)] is None and not p.per_item}
    optional = {constraint.limit for constraint in model.constraints} | {p.name for p in model.parameters if p.optional}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FuzzyinvWarning)
        params = {name: value for name, value in missing.items() if name not in optional}
        keys: Any = {"formulation": formulation, "propagation": "crisp", "params": params, "jobs": 1}
        row = sweep(choice, **keys).iloc[0].to_dict()
    _require(row["status"] in SETTLED, f"the defaults end {row['status']} ({formulation}): {row['message']}")
    return row


def _example_values(choice: ModelChoice, formulation: str) -> dict[str, Any]:
    """The parameters and the best policy of the defaults; of the first item, if there are items."""
    model, row = _model(choice), _example(choice, formulation)
    prefixes = {True: "", False: "params."}
    values = {
        n: row[f"items.{n}"][0] if e.per_item else row[prefixes[e in model.decisions] + n]
        for n, e in model.inputs.items()
    }
    limits = {constraint.limit for constraint in model.constraints}
    return {name: np.float64(value) for name, value in values.items() if not (np.isnan(value) and name in limits)}


def _inside(values: Any, entry: Parameter | Decision) -> Any:
    return np.clip(np.round(values) if getattr(entry, "integer", False) else values, entry.range.low, entry.range.high)


def _allowed(model: Model, formulation: str, values: Mapping[str, Any]) -> bool:
    v = Values(**values)
    with np.errstate(all="ignore"):
        rules = [rule.margin(v) > 0 for rule in model.requirements if rule.formulation in (None, formulation)]
        for decision in model.decisions:
            value = values[decision.name]
            rules += [
                not decision.lower or not value < decision.lower(v),
                not decision.upper or not value > decision.upper(v),
            ]
            rules += [not decision.at_most or value <= values[decision.at_most], not decision.integer or value % 1 == 0]
    return all(rules)


def _measures(model: Model, formulation: str, values: Mapping[str, Any]) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        results = trial_of(model, formulation).on_arrays(Values(**values, resolution=3))
        found = {name: resolved(results, name) for name in (*model.results, *(rule.name for rule in model.constraints))}
    return {name: value[0] - value[1] if isinstance(value, tuple) else value for name, value in found.items()}
