"""Keys that no model of a run takes, and keys that would change nothing."""

from fuzzyinv.compile.setup import Setup, criterion_name
from fuzzyinv.config.keys import (
    ALPHA,
    CASES_FILE,
    FILES,
    GENERAL,
    ITEMS_FILE,
    LAMBDA,
    LIMITS,
    MODEL,
    SPREAD,
    Key,
    flatten,
    unknown_key,
)
from fuzzyinv.contracts import InputError
from fuzzyinv.fuzzy.degrees import MEASURES
from fuzzyinv.fuzzy.interval import INTERVAL_LIMITS
from fuzzyinv.model_files import MAKER
from fuzzyinv.planning.examples import item_keys
from fuzzyinv.planning.grid_contents import GridContents
from fuzzyinv.planning.plugin_lookup import check_entries, model_of
from fuzzyinv.registry import CELL_OPTIONS, KINDS, installed
from fuzzyinv.tables.columns.headers import Vocabulary
from fuzzyinv.tables.options import TableOptions

_WHOLE_OBJECTIVES = (
    "cost",
    "total_cost",
    "average_cost",
    "profit",
    "objective",
    "minimise",
    "minimize",
    "maximise",
    "maximize",
)


def check_keys(scope: GridContents, tables: TableOptions) -> None:
    grid, per_item = scope.grid, scope.inputs(of_items=True)
    known = _known_keys(scope)
    of_tables = [*(Key("columns", name) for name in tables.columns), *(Key("period", name) for name in tables.periods)]
    _check_own_keys(scope)
    for key in (*grid.keys, *of_tables):
        if key.is_internal or str(key) in known or (key.item and key.name in per_item):
            continue
        if any(found.takes(key.name) for found in scope.plugins.get(key.section, ())):
            continue
        check_entries(str(key))
        if key.section.startswith("items"):
            _refuse_without_items(scope, key)
            known += [f"items.{key.item or 'ITEM'}.{name}" for name in per_item]
        elif key.section in KINDS:
            _refuse_option(scope, key)
        raise unknown_key(key, known, scope.inputs(), _pointer(scope, key))
    settings = [f"table.{name}" for name in ("group", "date", "join") if getattr(tables, name)]
    if tables.on and not tables.join:
        raise InputError("table.on says how to join a table, and there is none. Add table.join=FILE")
    if (tables.columns or settings) and not set(FILES) & set(grid.keys):
        stray = settings[0] if settings else of_tables[0]
        raise InputError(f"{stray} says how to read a table, and there is none. Add cases_file=FILE")
    if ITEMS_FILE in grid.keys:
        _refuse_without_items(scope, ITEMS_FILE)
    if (table := grid.items) and (strays := item_keys(grid.keys).keys() - set(table.names)):
        raise InputError(f"items.{min(strays)} is not one of the items of {table.source.file}")


def _known_keys(scope: GridContents) -> list[str]:
    known = [*GENERAL, "columns.case", "columns.item"]
    known += [f"{section}.{name}" for section in ("params", "columns", "period") for name in scope.inputs()]
    known += [f"uncertainty.{parameter.name}" for model in scope.models for parameter in model.parameters]
    known += [f"{kind}.{name}" for kind, found in scope.plugins.items() for each in found for name in each.options]
    # A table's column may yet make a parameter free.
    known += [f"bounds.{name}" for name in scope.inputs() if CASES_FILE in scope.grid.keys and not scope.grid.cases]
    for model in scope.models:
        known += [f"bounds.{decision.name}" for decision in model.decisions]
        known += [f"{measure}.{rule.name}" for measure in MEASURES for rule in model.constraints]
        limits = (None, *INTERVAL_LIMITS)
        known += [f"goals.{criterion_name(model, each, limit)}" for each in model.objectives for limit in limits]
    return known


def _check_own_keys(scope: GridContents) -> None:
    """A slip in a model's `example` or defaults would otherwise be ignored, and another problem solved."""
    for model in scope.models:
        known = [*_known_keys(scope), *(f"params.{name}" for name in model.inputs)]
        for field in ("example", "defaults", "published_defaults"):
            for key in map(Key.parse, flatten(getattr(model, field))):
                if str(key) not in known and key.section not in KINDS and not (key.item and key.name in model.inputs):
                    fault = unknown_key(key, [*known, *(f"items.{key.item}.{n}" for n in model.inputs)], model.inputs)
                    raise InputError(f"the {field} of the model {model.name} has an {fault}")


def _pointer(scope: GridContents, key: Key) -> str:
    """Name a related model that takes the key."""
    for model in scope.models:
        for name in model.see_also:
            for match, _ in Vocabulary(model_of({MODEL: name}).inputs).matches(key.name):
                if match.name not in model.inputs:
                    return f"{model.name} has no {match.name}, but {name} does: try model={name}"
    return ""


def _refuse_without_items(scope: GridContents, key: Key) -> None:
    if not scope.inputs(of_items=True):
        raise InputError(
            f"{key} needs a model with items, and {scope.models[0].name} has none. Use cases_file or params.NAME"
        )


def _refuse_option(scope: GridContents, key: Key) -> None:
    kind, option = key.section, key.name
    if kind == "model" and option.partition(".")[0] in _WHOLE_OBJECTIVES and MAKER in installed(kind):
        raise InputError(
            f'unknown key {key}. To type a whole objective, use model={MAKER} "model.minimise=…" "model.decisions=[…]"'
        )
    if not any(found.options for found in scope.plugins[kind]):
        names = " and ".join(found.name for found in scope.plugins[kind])
        hint = (
            f" Did you mean {option}=?"
            if option in GENERAL
            else f" Did you mean params.{option}?" * (option in scope.inputs())
        )
        raise InputError(f"unknown key {key}: the {kind} {names} has no options.{hint}")


def why_idle(scope: GridContents, key: Key) -> str | None:
    """Why a key changes nothing in any cell, if it does not."""
    grid, setups, section = scope.grid, [setup for setup, _ in scope.setups], key.section
    uses = {setup.propagation for setup in setups if setup.propagation.uses_fuzziness}
    of_defuzzifier = section == "defuzzifier" or key in (LAMBDA, ALPHA)
    if not setups:
        return None
    if section == "params" and grid.cases and key.name in grid.cases.headers:
        return f"{grid.cases.file} has a column for it"
    if section == "params" and grid.items and key.name in grid.items.columns:
        return f"{grid.items.source.file} has a column for it"
    taken = {CELL_OPTIONS[option] for found in scope.plugins["defuzzifier"] for option in found.cell_options}
    if key in (LAMBDA, ALPHA) and section not in taken:
        return f"defuzzifier={scope.plugins['defuzzifier'][0].name} does not use it"
    if of_defuzzifier and not any(propagation.defuzzifies for propagation in uses):
        return f"propagation={setups[0].names['propagation']} does not defuzzify"
    if key == SPREAD and not uses:
        return "propagation=crisp uses only the cores"
    if (
        of_defuzzifier or section in ("propagation", "spread", "limits", "layer_weights", *MEASURES)
    ) and not scope.fuzzy_names:
        return "no parameter is fuzzy"
    if key == LIMITS and not any(setup.as_interval for setup in setups):
        return "the objective is one number, not an interval"
    if section == "method" and all(len(setup.criteria(goals)) == 1 and not goals for setup, goals in scope.setups):
        return "there is only one objective"
    if section == "goals" and not any(_heeds(setup, goals, key.name) for setup, goals in scope.setups):
        return f"method={setups[0].names['method']} does not pursue this goal"
    return None


def _heeds(setup: Setup, goals: list[str], name: str) -> bool:
    criteria = [criterion for criterion in setup.criteria(goals) if criterion.goal_in(goals) == name]
    return any(setup.uses_goals or criterion.objective.needs_goal for criterion in criteria)
