"""The columns that record what a cell was given."""

from collections.abc import Collection
from typing import Any

import numpy as np

from fuzzyinv.config.keys import (
    CARRIED,
    CASE,
    FILES,
    LAYER_WEIGHTS,
    LIMITS,
    MODEL,
    NUMERIC_OPTIONS,
    VARIATION,
    Key,
    param,
)
from fuzzyinv.config.kinds import DEGREE, SHARES
from fuzzyinv.config.parsing import option_text
from fuzzyinv.contracts import InputError
from fuzzyinv.fuzzy.number import FuzzyNumber
from fuzzyinv.planning.cells import Cells, Varying
from fuzzyinv.planning.given import Given, summed
from fuzzyinv.planning.plugin_lookup import Config, names_of, options_in
from fuzzyinv.registry import KINDS, Plugin, plugin
from fuzzyinv.results.columns import name_of
from fuzzyinv.solvers.rows import Columns

BASE_CASE = "base"


def labels(cells: Cells, wanted: Collection[str]) -> Columns:
    """What can be said of cells before their model is known."""
    first = cells.first()
    model = plugin("model", first[MODEL])
    columns: Columns = {"cell": cells.index, "model": model.name, **_options(model, first, wanted)}
    columns |= {str(key): str(first[key]) for key in FILES if key in first and str(key) in wanted}
    for key, column in cells.varying.items():
        if key == CASE or key.section == CARRIED:
            columns["case" if key == CASE else key.name] = np.array(column.options, object)[column.codes]
    if variations := cells.varying.get(VARIATION):
        columns["varied"] = variations.each(lambda variation: variation.name or BASE_CASE)
        columns["change_pct"] = variations.each(lambda variation: variation.percent, float)
    return columns


def input_columns(given: Given, wanted: Collection[str]) -> Columns:
    """Columns by cell. Those that the run's schema lacks are left out."""
    config, items = given.config, len(given.item_names)
    columns: Columns = {**names_of(config), "limits": ",".join(config.get(LIMITS) or ()) or None}
    columns["layer_weights"] = option_text(config.get(LAYER_WEIGHTS))
    for kind in KINDS[1:]:
        columns |= _options(plugin(kind, config[Key(kind)]), config, wanted)
    for key in config:
        if key in NUMERIC_OPTIONS or key.entry.takes is DEGREE or (key.item and str(key) in wanted):
            columns[str(key)] = given.column(key).numbers()
        for place, end in enumerate(key.entry.takes.ends):
            columns[f"{key}.{end}"] = given.column(key).each(_end_of_pair(place), float)
        if key.entry.takes is SHARES:
            below, above = columns[f"{key}.below"], columns[f"{key}.above"]
            columns[str(key)] = np.where(below == above, below, np.nan)
    for name, column in given.values.items():
        if given.has_items(name):
            middles, numbers = (array.reshape(-1, items).T for array in _recorded(column))
            role = "held" if given.model.inputs[name] in given.model.decisions else "parameter"
            columns[name_of(role, name, per_item=True)], columns[name_of("fuzzy", name, per_item=True)] = (
                middles,
                numbers,
            )
            column = given.column(param(name)) if given.model.per_item else summed(column, items)
        columns[name_of("parameter", name)], columns[name_of("fuzzy", name)] = _recorded(column)
    if items:
        carried = given.cells.items.carried if given.cells.items else {}
        for name, values in {"name": given.item_names, **carried}.items():
            columns[name_of("carried", name, per_item=True)] = np.array(values, dtype=object)[:, None]
    return {name: column for name, column in columns.items() if name in wanted}


def _end_of_pair(place: int) -> Any:
    return lambda pair: pair[place] if isinstance(pair, tuple) else np.nan


def _recorded(column: Varying) -> tuple[Any, Any]:
    if column.crisp is not None:
        return column.crisp, np.full(len(column.codes), None)
    return column.numbers(), column.each(lambda v: str(v) if isinstance(v, FuzzyNumber) else None)


def _options(found: Plugin, config: Config, wanted: Collection[str]) -> Columns:
    given = options_in(config, found.kind)
    try:
        given = found.checked(given)
    except InputError:  # The cell's message says what is wrong; its column shows the value as given.
        given = {name: value for name, value in given.items() if value is not None}
    columns: Columns = {}
    for name, (_, default) in found.options.items():
        if (key := f"{found.kind}.{name}") in wanted:
            value = given.get(name, default)
            numeric = isinstance(value, int | float)
            columns[key] = (value if numeric else np.nan) if found.is_numeric(name) else option_text(value)
    return columns
