"""The account of how a run's tables were read. It is printed, stored with the results, and shown in the report."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from fuzzyinv.config.keys import CASES_FILE, Key, param
from fuzzyinv.config.request import count_of
from fuzzyinv.contracts import Parameter
from fuzzyinv.formula import CONSTANTS
from fuzzyinv.planning.grid_contents import GridContents
from fuzzyinv.planning.intake.forecasts import FROM_A_FORECAST
from fuzzyinv.planning.intake.tables import Attached
from fuzzyinv.results.columns import ITEM_NAMES, name_of
from fuzzyinv.results.glossary import shown
from fuzzyinv.tables.case_table import Table
from fuzzyinv.tables.values.periods import dimension_of


def account_of(scope: GridContents, attached: Attached, carried: Mapping[Key, Mapping[str, str]]) -> dict[str, Any]:
    """As JSON. docs/results.md describes its fields. `carried` is what `carry_columns` returned."""
    tables, conversions, inputs = attached.tables.values(), attached.conversions, []
    defaults = next((config for _, config in scope.defaults()), {})
    for name, entry in scope.inputs().items():
        table = next((table for table in tables if name in table.columns), None)
        values = scope.grid.values_of(param(name))
        if table and name not in table.layout.bindings:
            if getattr(entry, "role", None) == "demand_spread":
                inputs.append({"name": name, "source": "the same forecast", "period": "", "conversion": ""})
            continue
        if table:
            source = _from_table(table, name) + ", so it is held" * (not isinstance(entry, Parameter))
        elif count_of(values) and values[0] is not None:
            source = (
                f"typed: {shown(values[0])}" if count_of(values) == 1 else f"swept over {count_of(values):,} values"
            )
        elif isinstance(entry, Parameter) and (default := defaults.get(param(name))) is not None:
            is_usual = entry.optional or default in (0, CONSTANTS.get(name))
            source = f"{'default' if is_usual else 'the example’s number'}: {shown(default)}"
        elif isinstance(entry, Parameter) and entry.role not in FROM_A_FORECAST:
            source = "not given"
        else:
            continue
        steps = ["÷ 100"] if table and table.layout.bindings[name].percent else []
        if table and (divisor := table.layout.bindings[name].divisor) != 1:
            steps.append(f"÷ {divisor:g}")
        period = conversions.periods.get(name, "") + " (assumed)" * (name in conversions.assumed)
        if source.startswith(("typed", "swept")) and not period and _follows_time_unit(entry.unit):
            period = conversions.time_unit or ""
        factor = conversions.factors.get(name, 1.0)
        if table and name in table.paces:
            # The dates gave a shorter period than the one that was named, and it is theirs that was used.
            period, pace = table.paces[name]
            factor *= pace
        steps += [_as_step(factor)] if abs(factor - 1) > 1e-12 else []
        steps += ["uncertainty added"] * (Key("uncertainty", name) in scope.grid.keys)
        inputs.append({"name": name, "source": source, "period": period, "conversion": ", ".join(steps)})
    for table in tables:
        inputs += [{"name": key, "source": done, "period": "", "conversion": ""} for key, done in table.steps]
    account: dict[str, Any] = {
        "files": [name for table in tables for name, _ in table.parts],
        "digests": [digest for table in tables for digest in table.files.values()],
        "time_unit": conversions.time_unit,
        "inputs": inputs,
        "factors": dict(conversions.factors),
        "carried": [title for table in tables for title in table.unused],
        "left_out": [title for table in tables for title in table.left_out],
        "columns": [],
    }
    for key, table in attached.tables.items():
        account["columns"] += _own_columns(table, scope, carried[key], key != CASES_FILE)
        account |= {"label": carried[key].get(table.label or "", "case")} if key == CASES_FILE else {}
        if key == CASES_FILE and table.currencies:
            account["currency"] = next(
                carried[key][title] for title, own in table.carried.items() if own == table.currencies
            )
        account |= {"history": attached.supplied[key].account(table.sales)} if table.sales else {}
    return account


def _follows_time_unit(unit: str) -> bool:
    """Whether a unit involves time, and names no period of its own."""
    dimension = dimension_of(unit)
    return bool(dimension.power) and not dimension.period


def _from_table(table: Table, name: str) -> str:
    if name in table.sources:
        return table.sources[name]
    binding = table.layout.bindings[name]
    kinds = {"column": "column", "sides": "columns", "history": "history in", "formula": "formula"}
    several = bool(table.grouped_by) and len(table.parts) == 1
    return f"{kinds[binding.kind]} {binding.title}" + f", over the rows of each {table.grouped_by}" * several


def _as_step(factor: float) -> str:
    ratio = Fraction(factor).limit_denominator(365)
    if abs(ratio - factor) > 1e-12 * factor:
        return f"× {factor:.6g}"
    return f"÷ {ratio.denominator}" if ratio.numerator == 1 else f"× {ratio}"


def _own_columns(table: Table, scope: GridContents, renamed: Mapping[str, str], of_items: bool) -> list[dict[str, Any]]:
    """For each of the user's columns: its header, the result column that holds it, and whether it has numbers."""
    layout, inputs = table.layout, scope.inputs()
    holders = {layout.label: ITEM_NAMES if of_items else "case"}
    for name, binding in layout.bindings.items():
        role = "parameter" if isinstance(inputs[name], Parameter) else "held"
        holders |= dict.fromkeys(() if binding.formula else binding.places, name_of(role, name, per_item=of_items))
    # Of a history's rows, only what they all share belongs to the case. The others give its input, or nothing.
    if table.grouped_by:
        renamed = {title: name for title, name in renamed.items() if any(table.carried.get(title, [name]))}
    used = {place for binding in layout.bindings.values() for place in binding.places}
    return [
        {"header": title, "column": column, "numeric": place in used or title in table.numeric, "decimal": table.mark}
        for place, title in enumerate(table.titles)
        if (column := renamed.get(title) or holders.get(place))
    ]
