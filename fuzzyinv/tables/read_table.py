"""Reading a user's table, from its files to its cases."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzyinv.contracts import Decision, InputError, Parameter
from fuzzyinv.contracts.model import demand_among, is_lenient
from fuzzyinv.tables import advice
from fuzzyinv.tables.case_table import Source, Table
from fuzzyinv.tables.case_values import CaseValues
from fuzzyinv.tables.columns.headers import Vocabulary, folded, rank_as_label
from fuzzyinv.tables.columns.layout import layout_of
from fuzzyinv.tables.columns.offers import place_of
from fuzzyinv.tables.formats.header_row import Score, has_words
from fuzzyinv.tables.formats.opener import Opener
from fuzzyinv.tables.input_files import open_all
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.grouping import Groups, groups_of
from fuzzyinv.tables.sales.log_columns import melt
from fuzzyinv.tables.values.cell_values import EMPTY, read_value


def read_table(
    given: Any,
    label: str,
    inputs: Mapping[str, Parameter | Decision],
    options: TableOptions,
    typed: Collection[str],
    most: int,
) -> Table:
    """`label` is `case` or `item`, `typed` are the inputs that have a `params.` key, and `most` limits the rows.

    What the user must settle is left in `layout.problems`, so that one refusal can list it all.
    """
    vocabulary = Vocabulary(inputs)
    opened = open_all(given, Opener(_score_for(vocabulary, options, label), label, most, options.encoding), options)
    data, demand = opened.data, demand_among(inputs)
    if not data.headers:
        raise InputError(f"{data.file} has no header row that names a parameter. They are: {', '.join(inputs)}")
    options = _with_products_as_rows(data, label, demand, options)
    layout = layout_of(data, label, vocabulary, options, typed)
    if layout.bindings and not len(data.rows):
        raise InputError(f"{data.file} has no rows below its header")
    by_default = any(getattr(entry, "role", None) == "effective_history" for entry in inputs.values())
    forecasts = options.history == "forecast" or (options.history is None and by_default)
    groups = groups_of(data, layout, inputs, options, typed, forecasts)
    source = Source(data.file, {name: binding.title for name, binding in layout.bindings.items()})
    table = Table(source, opened.digest, [], [], {}, notes=data.notes, layout=layout, titles=data.titles)
    table.files, table.joined, table.cautions = opened.files, opened.joined, layout.cautions
    owners, firsts = (groups.owners, groups.firsts) if groups else (np.arange(len(data.rows)),) * 2
    table.rows, table.grouped_by = data.rows[firsts].tolist(), groups.title if groups else None
    if layout.label is None:
        table.names = list(map(str, range(1, len(firsts) + 1)))
    else:
        table.names = [text or "" for text in data.columns[layout.label].take(firsts).texts()]
    values = CaseValues(table, data, inputs, options, groups, forecasts).read(typed)
    unsettled = not (groups or options.ungrouped or layout.undated_by_problem)
    if unsettled and demand and (demand in layout.bindings or demand not in typed):
        _check_for_history(table, data, inputs[demand], bool(options.columns.get(demand)))
    _carry(table, data, inputs, label, groups)
    rows = np.flatnonzero(np.isin(data.rows, list(data.doubts)))
    for case, number in dict.fromkeys(zip(owners[rows].tolist(), data.rows[rows].tolist(), strict=True)):
        table.doubts.setdefault(case, []).extend(data.doubts[number])
    for name, column in values.items():
        entry = inputs[name]
        optional = isinstance(entry, Parameter) and entry.optional
        empty = (None if entry.default is None else read_value(entry.default)) if optional else EMPTY
        table.columns[name] = column.tolist(empty)
    return table


def _with_products_as_rows(data: DataRows, label: str, demand: str | None, options: TableOptions) -> TableOptions:
    """`columns.case=FIRST..LAST` says that each of those columns is a product."""
    text = options.columns.get(label) or ""
    ends = [place_of(end, data.titles) for end in text.split("..")]
    if not demand or text in data.titles or len(ends) != 2 or ends[0] is None or ends[1] is None:
        return options
    if options.join:
        raise InputError(f"table.join needs a row for each product, so it cannot go with columns.{label}={text}")
    melt(data, range(min(ends[0], ends[1]), max(ends[0], ends[1]) + 1), label, demand)
    return replace(options, group=label, columns={**options.columns, label: label, demand: demand})


def _score_for(vocabulary: Vocabulary, options: TableOptions, label: str) -> Score:
    stated = [folded(text) for text in (*options.columns.values(), options.group, label) if text]

    def score(cells: Sequence[Any]) -> int:
        texts = {cell for cell in cells if has_words(cell)}
        named = (text for text in texts if not vocabulary.matches(text))
        mentioned = sum(
            any(word == each or (len(word) > 2 and word in each) for each in stated) for word in map(folded, named)
        )
        return sum(bool(vocabulary.matches(text)) for text in texts) + mentioned

    return score


def _carry(
    table: Table, data: DataRows, inputs: Mapping[str, Parameter | Decision], label: str, groups: Groups | None
) -> None:
    """Every column goes into the results as text, but for the names and those headed by a strict input's own name."""
    layout = table.layout
    own = (
        {layout.label} if layout.label is not None and folded(data.titles[layout.label]) in ("case", "item") else set()
    )
    for name, binding in layout.bindings.items():
        if not (binding.formula or is_lenient(inputs[name])):
            spellings = set(map(folded, (name, f"{name}_low", f"{name}_high")))
            own.update(place for place in binding.places if folded(data.titles[place]) in spellings)
    unused, used = [], layout.used | {groups.dated.place if groups and groups.dated else None}
    for place, (title, column) in enumerate(zip(data.titles, data.columns, strict=True)):
        if place not in own and (data.headers[place] or column.filled.any()):
            table.carried[title] = column.shared_texts(groups.owners, groups.firsts) if groups else column.texts()
            unused += [place] * (place not in used)
    table.unused, table.spare = [data.titles[place] for place in unused], advice.Spare.of(data, unused, label)
    if groups and groups.dated:
        table.spare = replace(table.spare, dated=True)
    table.numeric = [data.titles[place] for place in unused if data.is_numeric(place)]
    table.label = _label(data, unused) if layout.label is None and not groups else None


def _label(data: DataRows, unused: Sequence[int]) -> str | None:
    """The column that tells the rows apart and is most like a code or a name."""

    def rank(place: int) -> float:
        column, by_header = data.columns[place], rank_as_label(data.titles[place])
        if (column.used & ~column.blank).sum() <= 0.9 * len(data.rows) and by_header < 4:
            return 0
        if by_header or advice.holds_dates(data, place):
            distinct = (column.used & ~column.blank).sum() > 0.9 * len(data.rows)
            return (by_header if distinct else 0.2) or 0.1
        return 0.5 * (place == 0 or not data.is_numeric(place))

    best = max(unused, key=rank, default=None)
    return data.titles[best] if best is not None and rank(best) else None


def _check_for_history(table: Table, data: DataRows, demand: Parameter | Decision, stated: bool) -> None:
    binding = table.layout.bindings.get(demand.name)
    if (not binding or binding.kind == "column") and (problem := advice.history_problem(data, demand.name, binding)):
        # A table with the parameter's own name, for a model that has a default for it, is taken at its word.
        if demand.default is None or stated or (binding and binding.guessed):
            table.layout.problems.append(problem)
        elif binding:
            table.notes.append(f"{data.file}: {problem}.")
    elif binding and binding.kind == "column" and binding.period != "year":
        unused = [place for place in range(len(data.titles)) if place not in table.layout.used]
        table.cautions += filter(None, [advice.history_doubt(data, unused)])
