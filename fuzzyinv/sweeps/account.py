"""The account of how a run's tables were read. It is printed, stored with the results, and shown in the report."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from fuzzyinv.config.keys import CASES_FILE, Key, param
from fuzzyinv.config.request import count_of
from fuzzyinv.contracts import Parameter
from fuzzyinv.results.glossary import shown
from fuzzyinv.sweeps.attach import Attached
from fuzzyinv.sweeps.scope import Scope
from fuzzyinv.tables.table import Table


def account_of(scope: Scope, attached: Attached, carried: Mapping[str, Any]) -> dict[str, Any]:
    """As JSON. docs/results.md describes its fields. `carried` are the columns of the cases, by their new names."""
    tables, conversions, inputs = attached.tables.values(), attached.conversions, []
    defaults = next((config for _, config in scope.defaults()), {})
    for name, entry in scope.inputs().items():
        table = next((table for table in tables if name in table.columns), None)
        values = scope.grid.values_of(param(name))
        if table:
            source = _from_table(table, name) + ", so it is held" * (not isinstance(entry, Parameter))
        elif count_of(values) and values[0] is not None:
            source = (
                f"typed: {shown(values[0])}" if count_of(values) == 1 else f"swept over {count_of(values):,} values"
            )
        elif isinstance(entry, Parameter) and (default := defaults.get(param(name))) is not None:
            source = f"{'default' if entry.optional or default == 0 else 'the example’s number'}: {shown(default)}"
        elif isinstance(entry, Parameter):
            source = "not given"
        else:
            continue
        steps = ["÷ 100"] if table and table.layout.bindings[name].percent else []
        steps += [_as_step(factor)] if (factor := conversions.factors.get(name)) else []
        steps += ["uncertainty added"] * (Key("uncertainty", name) in scope.grid.keys)
        period = conversions.periods.get(name, "") + " (assumed)" * (name in conversions.assumed)
        inputs.append({"name": name, "source": source, "period": period, "conversion": ", ".join(steps)})
    return {
        "files": [table.source.file for table in tables],
        "time_unit": conversions.time_unit,
        "inputs": inputs,
        "carried": [title for table in tables for title in table.unused],
        **(_own_columns(cases, carried) if (cases := attached.tables.get(CASES_FILE)) else {}),
    }


def _from_table(table: Table, name: str) -> str:
    binding = table.layout.bindings[name]
    kinds = {"column": "column", "sides": "columns", "history": "history in", "formula": "formula"}
    return f"{kinds[binding.kind]} {binding.title}" + f", over the rows of each {table.grouped_by}" * bool(
        table.grouped_by
    )


def _as_step(factor: float) -> str:
    ratio = Fraction(factor).limit_denominator(365)
    if abs(ratio - factor) > 1e-12 * factor:
        return f"× {factor:.6g}"
    return f"÷ {ratio.denominator}" if ratio.numerator == 1 else f"× {ratio}"


def _own_columns(cases: Table, carried: Mapping[str, Any]) -> dict[str, Any]:
    """The result column that holds each of the user's columns, and the one that best tells the rows apart."""
    layout, renamed = cases.layout, dict(zip(cases.carried, carried, strict=True))
    holders = {place: f"params.{name}" for name, binding in layout.bindings.items() for place in binding.places}
    columns = {
        title: renamed.get(title) or ("case" if place == layout.label else holders.get(place))
        for place, title in enumerate(cases.titles)
    }
    distinct = (
        title
        for title in cases.unused
        if (title == cases.titles[0] or title not in cases.numeric) and _tells_apart(cases.carried[title])
    )
    label = "case" if layout.label is not None else renamed.get(next(distinct, ""), "case")
    numeric = [title for place, title in enumerate(cases.titles) if place in holders or title in cases.numeric]
    return {"columns": {title: name for title, name in columns.items() if name}, "numeric": numeric, "label": label}


def _tells_apart(texts: list[str | None]) -> bool:
    return len(set(texts) - {None}) > 0.9 * len(texts)
