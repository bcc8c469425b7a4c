"""The columns of a run, fixed before anything is solved."""

from collections.abc import Iterator, Sequence
from typing import Any

from fuzzyinv.contracts import Model
from fuzzyinv.runs.cells import CASE, VARIATION
from fuzzyinv.runs.inputs import by_item
from fuzzyinv.runs.keys import FILES, KNOB_RANGES
from fuzzyinv.runs.scope import Scope
from fuzzyinv.storage.arrow import Kind

Column = tuple[str, Kind]
ALWAYS = ("objective", "objective_lower", "objective_upper", "score")
_SETUP = ("model", "formulation", "propagation", "defuzzifier", "method", "limits")


def columns_of(scopes: Sequence[Scope], swept: Sequence[str], audit: bool) -> dict[str, Kind]:
    keys = {key for scope in scopes for key in scope.grid.keys}
    columns: dict[str, Kind] = {"cell": "whole", "point": "whole"}
    columns |= {"case": "text"} if CASE in keys else {}
    columns |= {key: "text" for key in FILES if key in swept}
    columns |= {"varied": "text", "change_pct": "number"} if VARIATION in keys else {}
    columns |= {key: "text" for key in _SETUP} | {key: "number" for key in KNOB_RANGES}
    for scope in scopes:
        columns |= _inputs(scope, swept)
    models = [model for scope in scopes for model in scope.models]
    for model in models:
        columns |= _results(model)
    columns |= {name: "number" for name in (*ALWAYS, *(("exact_objective", "regret") if audit else ()))}
    if VARIATION in keys:
        columns["objective_change_pct"] = "number"
        for model in models:
            columns |= (
                _result(f"{decision.name}_change_pct", model.per_item) for decision in model.decisions
            )
    for scope in scopes:
        columns |= {name: "number" for name in _tradeoffs(scope)}
    return columns | {name: "text" for name in ("status", "message", "active", "warning")}


def _inputs(scope: Scope, swept: Sequence[str]) -> Iterator[Column]:
    for kind, plugins in scope.plugins.items():
        for found in plugins:
            yield from (
                (f"{kind}.{name}", "number" if found.is_numeric(name) else "text") for name in found.options
            )
    keys = scope.grid.keys
    has_items = any(key.startswith("items") for key in keys)
    for model in scope.models:
        for name, entry in model.inputs.items():
            if not entry.per_item or f"params.{name}" in keys:
                yield f"params.{name}", "number"
                if entry in model.parameters:
                    yield f"fuzzy.{name}", "text"
        if model.per_item or (has_items and any(map(by_item, model.parameters))):
            yield "items.name", "texts"
            for name in (parameter.name for parameter in model.parameters if by_item(parameter)):
                yield f"items.{name}", "numbers"
                yield f"items.fuzzy.{name}", "texts"
            yield from ((f"items.params.{d.name}", "numbers") for d in model.decisions if d.per_item)
    for key in keys:
        if key.startswith("items.") and key in swept:
            yield key, "number"
        elif key.startswith("bounds."):
            yield from ((f"{key}.low", "number"), (f"{key}.high", "number"))


def _result(name: str, per_item: bool) -> Column:
    return (f"items.{name}", "numbers") if per_item else (name, "number")


def _results(model: Model) -> Iterator[Column]:
    yield from (_result(decision.name, decision.per_item) for decision in model.decisions)
    yield from (_result(objective.name, False) for objective in model.objectives)
    yield from (_result(output.name, output.per_item) for output in model.outputs)


def _tradeoffs(scope: Scope) -> Iterator[str]:
    for setup, goals in scope.setups:
        criteria = setup.criteria(goals)
        proper = [criterion for criterion in criteria if not criterion.objective.needs_goal]
        if len(proper) > 1:
            yield from (f"payoff.{best.name}.{other.name}" for best in proper for other in criteria)
        for name in (criterion.name for criterion in criteria if len(proper) > 1 or criterion.goal_in(goals)):
            yield from (f"membership.{name}", f"goals.{name}.worst", f"goals.{name}.best")
        yield from (f"goals.{name}.{end}" for name in goals for end in ("worst", "best"))


def glossary(model: Model) -> dict[str, Any]:
    """What a reader needs to know of a model, stored with its results so that they outlive the plugin."""
    groups: dict[str, Sequence[Any]] = {
        "parameters": model.parameters,
        "decisions": model.decisions,
        "objectives": model.objectives,
        "outputs": model.outputs,
    }
    facts = ("symbol", "unit", "about", "per_item", "maximise", "part")
    described = {
        group: {
            entry.name: {fact: value for fact in facts if (value := getattr(entry, fact, None))}
            for entry in entries
        }
        for group, entries in groups.items()
    }
    return {"about": model.about, "source": model.source, **described}
