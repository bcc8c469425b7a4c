"""The columns of a run, fixed before anything is solved."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from fuzzyinv.config.key_table import ENTRIES
from fuzzyinv.config.keys import CASE, ITEMS_FILE, MODEL, VARIATION, Key, param
from fuzzyinv.config.kinds import BOUNDS, DEGREE, GOAL, SHARES
from fuzzyinv.contracts import InputError, Model
from fuzzyinv.extras import EXTRAS
from fuzzyinv.planning.given import by_item
from fuzzyinv.planning.grid_contents import GridContents
from fuzzyinv.registry import plugin
from fuzzyinv.results.columns import PROVEN_GAP, Column, column

_FACTS = ("symbol", "unit", "about", "per_item", "maximise", "part", "credibility", "role")
YIELDED = "output."
"""Goes before the name of an optional output that a user's column has taken."""


def yielded_outputs(scopes: Sequence[GridContents], headers: Collection[str]) -> dict[str, str]:
    """The new name of each optional output that has one of these headers as its own."""
    outputs = (output for scope in scopes for model in scope.models for output in model.outputs)
    return {output.name: YIELDED + output.name for output in outputs if output.optional and output.name in headers}


def columns_of(scopes: Sequence[GridContents], swept: Sequence[Key], extras: Sequence[str]) -> list[Column]:
    keys = {key for scope in scopes for key in scope.grid.keys}
    models = [model for scope in scopes for model in scope.models]
    found = [column("index", "cell"), column("index", "point"), *[column("label", "case")] * (CASE in keys)]
    found += (column("setting", e.name) for e in ENTRIES if e.column == "if swept" and Key(e.name) in swept)
    found += [column("label", "varied"), Column.named("change_pct", "label")] * (VARIATION in keys)
    for entry in ENTRIES:
        if entry.column == "always" or (entry.column == "if given" and Key(entry.name) in keys):
            found.append(column("option" if entry.takes.numeric else "setting", entry.name))
    found += (each for scope in scopes for each in _inputs(scope, swept))
    found += (each for model in models for each in _results(model))
    found += [column("summary", "objective"), column("limit", "lower"), column("limit", "upper")]
    found.append(column("summary", "score"))
    taken = {each.name for each in found}
    for key, extra in EXTRAS.items():
        for scope in scopes if key in extras or Key(key) in keys else ():
            added = [each for model in scope.models for each in extra.columns(model, scope.free_decisions(model))]
            if clash := taken & {each.name for each in added}:
                raise InputError(f"{key} would add the column {min(clash)}, which the model has already")
            found += added
    found.append(column("summary", PROVEN_GAP))
    if VARIATION in keys:
        found.append(column("change", "objective"))
        found += (column("change", d.name, per_item=d.per_item) for model in models for d in model.decisions)
    found += (each for scope in scopes for each in _tradeoffs(scope))
    found += (column("verdict", name) for name in ("status", "message", "active", "warning"))
    return list({each.name: each for each in found}.values())


def _inputs(scope: GridContents, swept: Sequence[Key]) -> Iterator[Column]:
    for kind, plugins in scope.plugins.items():
        for found in plugins:
            yield from (column("option" if found.is_numeric(n) else "setting", f"{kind}.{n}") for n in found.options)
    keys = scope.grid.keys
    has_items = any(key.item or key == ITEMS_FILE for key in keys)
    for model in scope.models:
        for name, entry in model.inputs.items():
            if not entry.per_item or param(name) in keys:
                roles = ("parameter", "fuzzy") if entry in model.parameters else ("held",)
                yield from (column(role, name) for role in roles)
        if model.per_item or (has_items and any(map(by_item, model.parameters))):
            yield column("label", "name", per_item=True)
            for name in (parameter.name for parameter in model.parameters if by_item(parameter)):
                yield from (column(role, name, per_item=True) for role in ("parameter", "fuzzy"))
            yield from (column("held", d.name, per_item=True) for d in model.decisions if d.per_item)
    for key in keys:
        if key.item and key in swept:
            yield Column.named(str(key), "option", key.name)
        elif key.entry.takes is BOUNDS:
            yield from (column("bound", key.name, end) for end in BOUNDS.ends)
        elif key.entry.takes is DEGREE:
            yield column("option", str(key))
        elif key.entry.takes is SHARES:
            yield column("option", str(key))
            yield from (column("uncertainty", key.name, end) for end in SHARES.ends)


def _results(model: Model) -> Iterator[Column]:
    yield from (column("decision", decision.name, per_item=decision.per_item) for decision in model.decisions)
    yield from (column("objective", objective.name) for objective in model.objectives)
    yield from (column("output", output.name, per_item=output.per_item) for output in model.outputs)


def _tradeoffs(scope: GridContents) -> Iterator[Column]:
    for setup, goals in scope.setups:
        criteria = setup.criteria(goals)
        proper = [criterion for criterion in criteria if not criterion.objective.needs_goal]
        if len(proper) > 1:
            yield from (column("payoff", best.name, other.name) for best in proper for other in criteria)
        for name in (criterion.name for criterion in criteria if len(proper) > 1 or criterion.goal_in(goals)):
            yield from (column("membership", name), *(column("goal", name, end) for end in GOAL.ends))
        yield from (column("goal", name, end) for name in goals for end in GOAL.ends)


def glossaries(scopes: Sequence[GridContents], renamed: Mapping[str, str]) -> list[dict[str, Any]]:
    """What a reader needs to know of the models, stored with the results so that they outlive a plugin.

    The models that one plugin makes share an entry if their first objective is the same.
    """
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for model, config in {model: config for scope in scopes for model, config in scope.defaults()}.items():
        name, objective = plugin("model", config[MODEL]).name, model.objectives[0].name
        entry = found.setdefault((name, objective), {"name": name, "about": model.about, "source": model.source})
        if entry["about"] != model.about:
            entry["about"] = plugin("model", config[MODEL]).about
        for group in ("parameters", "decisions", "objectives", "outputs"):
            for declared in getattr(model, group):
                facts = {fact: value for fact in _FACTS if (value := getattr(declared, fact, None))}
                entry.setdefault(group, {})[renamed.get(declared.name, declared.name)] = facts
            entry.setdefault(group, {})
    return list(found.values())
