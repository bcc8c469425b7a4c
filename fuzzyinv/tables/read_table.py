"""The steps of reading a user's table, in their order: from its files to its cases."""

import re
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
from fuzzyinv.tables.columns.layout import Layout, layout_of
from fuzzyinv.tables.columns.offers import place_of
from fuzzyinv.tables.formats.header_row import Score, has_words
from fuzzyinv.tables.formats.opener import Opener
from fuzzyinv.tables.input_files import EveryRow, open_all
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.carried_columns import CarriedColumns
from fuzzyinv.tables.sales.grouping import Groups, groups_of
from fuzzyinv.tables.sales.pivot_tables import melt, run_of_sales
from fuzzyinv.tables.sales.row_words import says_kind_of_row
from fuzzyinv.tables.sales.spellings import plain
from fuzzyinv.tables.values.cell_values import EMPTY, read_value
from fuzzyinv.tables.values.conditions import Condition


def read_table(
    given: Any,
    label: str,
    inputs: Mapping[str, Parameter | Decision],
    options: TableOptions,
    typed: Collection[str],
    most: int,
) -> Table:
    """Read a table of cases or of items for a model with these inputs.

    `label` is `case` or `item`, `typed` are the inputs that have a `params.` key, and `most` limits the rows.
    What the user must settle is left in `layout.problems`, so that one refusal can list it all.
    """
    table = _read(given, label, inputs, options, typed, most)
    if (whole := _options_for_whole_ledger(table, inputs, options)) and not table.layout.problems:
        _take_levels(table, _read(given, label, inputs, whole, typed, most), inputs)
    for case, lines in table.level_doubts.items():
        table.doubts[case] = [*lines, *table.doubts.get(case, ())]
    return table


def _read(
    given: Any,
    label: str,
    inputs: Mapping[str, Parameter | Decision],
    options: TableOptions,
    typed: Collection[str],
    most: int,
) -> Table:
    """Read the table once, with exactly these options."""
    vocabulary, demand = Vocabulary(inputs), demand_among(inputs)
    data, files = open_all(
        given, Opener(_score_for(vocabulary, options, label), label, most, options.encoding), options, vocabulary
    )
    if not data.headers:
        raise InputError(f"{data.file} has no header row that names a parameter. They are: {', '.join(inputs)}")
    options = _with_products_as_rows(data, label, demand, options)
    layout = layout_of(data, label, vocabulary, options, typed)
    if (layout.bindings or layout.group) and not len(data.rows):
        raise InputError(f"{data.file} has no rows below its header")
    by_default = any(getattr(entry, "role", None) == "effective_history" for entry in inputs.values())
    forecasts = options.history == "forecast" or (options.history is None and by_default)
    if forecasts and demand and demand not in {*layout.bindings, *layout.doubted, *typed, *options.columns}:
        unused = sorted(set(range(len(data.titles))) - layout.used)
        if not data.history and (run := run_of_sales(data, unused, demand, vocabulary)):
            layout.bindings[demand] = run
    groups = groups_of(data, layout, inputs, options, typed, forecasts)
    source = Source(data.file, {name: binding.title for name, binding in layout.bindings.items()}, data.row_names)
    table = Table(source, files.digest, [], [], {}, notes=data.notes, layout=layout, titles=data.titles)
    table.files, table.parts, table.cautions, table.steps = files.files, files.parts, layout.cautions, data.steps
    if (sales := layout.bindings.get(demand or "")) and sales.places:
        table.of_log = [k for k in range(len(data.titles)) if data.are_of_one_table(k, sales.places[0])]
    _name_cases(table, data, groups, options)
    values = CaseValues(table, data, inputs, options, groups, forecasts).read(typed)
    unsettled = not (groups or options.ungrouped or layout.undated_by_problem)
    if unsettled and demand and (demand in layout.bindings or demand not in typed):
        _check_for_history(table, data, inputs[demand], bool(options.columns.get(demand)))
    _carry(table, data, inputs, label, groups, isinstance(given, EveryRow))
    if table.label and label == "case":
        table.steps.append(("columns.case", f"each row is a case, labelled by {table.label} (guessed)"))
    rows = np.flatnonzero(np.isin(data.rows, list(data.doubts)))
    cases = groups.owners[rows] if groups else rows
    for case, number in dict.fromkeys(zip(cases.tolist(), data.rows[rows].tolist(), strict=True)):
        table.doubts.setdefault(case, []).extend(data.doubts[number])
    for name, column in values.items():
        entry = inputs[name]
        optional = isinstance(entry, Parameter) and entry.optional
        empty = (None if entry.default is None else read_value(entry.default)) if optional else EMPTY
        table.columns[name] = column.tolist(empty)
    return table


def _name_cases(table: Table, data: DataRows, groups: Groups | None, options: TableOptions) -> None:
    """Give each case its name and its row, and say in the account what a case is."""
    label, firsts = table.layout.label, groups.firsts if groups else np.arange(len(data.rows))
    table.rows = data.rows[firsts].tolist()
    if label is not None:
        table.names = [text or "" for text in data.columns[label].take(firsts).texts()]
    else:
        table.names = list(groups.names if groups and groups.names else map(str, range(1, len(firsts) + 1)))
    if groups:
        table.grouped_by = groups.title
        how = "" if options.group else " (the key of the join)" if data.history else " (guessed)"
        cases = f"a case for each {groups.title}" if groups.places else "all the rows are one case"
        table.steps.append(("table.group", f"{cases}{how}: {len(firsts):,} from {len(data.rows):,} rows"))


def _options_for_whole_ledger(
    table: Table, inputs: Mapping[str, Parameter | Decision], options: TableOptions
) -> TableOptions | None:
    """The options for reading a log's stock, if `table.where` would hide some of its movements. Otherwise None.

    A receipt is no sale, but it changes the stock. So a condition on the kind of row or on its quantity does not
    apply to the stock, while one on the store or the date does.
    """
    bindings, sales = table.layout.bindings, table.layout.bindings.get(demand_among(inputs) or "")
    if not (sales and table.grouped_by and _levels_of_log(table, inputs)):
        return None

    def picks_sales(condition: Condition) -> bool:
        place = place_of(condition.header, table.titles)
        # A header that two tables share is numbered in the later one, as `Status (2)` is.
        headers = [re.sub(r" \(\d\)$", "", table.titles[k]) for k in table.of_log]
        own = place_of(condition.header, headers)
        return place in sales.places or (own is not None and says_kind_of_row(headers[own]))

    others = [condition for condition in options.where if not picks_sales(condition)]
    if len(others) == len(options.where):
        return None
    stated = {name: binding.title for name, binding in bindings.items() if binding is sales and binding.guessed}
    # The levels of joined tables are not taken from this reading, so their closed lines must not refuse it.
    joined = (name for name in bindings if is_lenient(inputs[name]) and name not in _levels_of_log(table, inputs))
    stated |= {name: bindings[name].title for name in joined}
    group = options.group or [table.titles[place] for place in table.layout.group]
    return replace(options, where=others, group=group, columns={**options.columns, **stated})


def _levels_of_log(table: Table, inputs: Mapping[str, Parameter | Decision]) -> list[str]:
    """The inputs, such as the stock, that the log of sales itself gives."""
    bindings = table.layout.bindings.items()
    return [name for name, own in bindings if is_lenient(inputs[name]) and set(own.places) & set(table.of_log)]


def _take_levels(table: Table, whole: Table, inputs: Mapping[str, Parameter | Decision]) -> None:
    """Replace the stock and the other levels of a table by those that all the rows of its log give."""
    table.layout.problems += whole.layout.problems
    # The two readings may have met different spellings of a name first.
    key = plain if len(set(map(plain, whole.names))) == len(whole.names) else str.strip
    places = {key(name): place for place, name in enumerate(whole.names)}
    if len(places) < len(whole.names) or not all(key(name) in places for name in table.names):
        return
    cases = [places[key(name)] for name in table.names]
    for name in (name for name in _levels_of_log(table, inputs) if name in whole.columns):
        table.columns[name] = [whole.columns[name][case] for case in cases]
        if name in whole.sources:
            table.sources[name] = whole.sources[name]
    table.level_doubts = {own: whole.level_doubts[case] for own, case in enumerate(cases) if case in whole.level_doubts}


def _with_products_as_rows(data: DataRows, label: str, demand: str | None, options: TableOptions) -> TableOptions:
    """If `columns.case=FIRST..LAST` says that each of those columns is a product, turn the table into a log."""
    text = options.columns.get(label) or ""
    ends = [place_of(end, data.titles) for end in text.split("..")]
    if not demand or text in data.titles or len(ends) != 2 or ends[0] is None or ends[1] is None:
        return options
    if options.join:
        raise InputError(f"table.join needs a row for each product, so it cannot go with columns.{label}={text}")
    melt(data, range(min(ends[0], ends[1]), max(ends[0], ends[1]) + 1), label, demand)
    return replace(options, group=[label], columns={**options.columns, label: label, demand: demand})


def _score_for(vocabulary: Vocabulary, options: TableOptions, label: str) -> Score:
    """A row scores for each cell that names an input, or that one of the user's keys mentions."""
    stated = [folded(text) for text in (*options.columns.values(), *options.group, label) if text]

    def score(cells: Sequence[Any]) -> int:
        texts = {cell for cell in cells if has_words(cell)}
        named = (text for text in texts if not vocabulary.matches(text))
        mentioned = sum(
            any(word == each or (len(word) > 2 and word in each) for each in stated) for word in map(folded, named)
        )
        return sum(bool(vocabulary.matches(text)) for text in texts) + mentioned

    return score


def _carry(
    table: Table,
    data: DataRows,
    inputs: Mapping[str, Parameter | Decision],
    label: str,
    groups: Groups | None,
    every_row: bool,
) -> None:
    """Put the columns that describe a case into the results as text, and note which of them give no input."""
    layout, stored = table.layout, _stored_otherwise(table.layout, data, inputs)
    places = [
        k for k, column in enumerate(data.columns) if k not in stored and (data.headers[k] or column.filled.any())
    ]
    used = layout.used | {groups.timeline.place if groups and groups.timeline else None}
    unused = [place for place in places if place not in used]
    texts: dict[int, list[str | None] | None]
    if every_row and not groups:
        texts = {place: data.columns[place].texts() for place in places}
    else:
        demand = demand_among(inputs)
        history = demand if demand in table.sources and groups and groups.timeline else None
        giving = {k for name, binding in layout.bindings.items() for k in binding.places if name != history}
        giving |= set() if layout.label is None else {layout.label}
        carried = CarriedColumns(data, groups, layout, giving, demand)
        texts = {place: carried.texts(place) for place in places}
    table.carried = {data.titles[place]: own for place, own in texts.items() if own is not None}
    table.left_out = [data.titles[place] for place in unused if texts[place] is None]
    table.spare = advice.Spare.of(data, unused, label)
    if groups and groups.timeline:
        table.spare = replace(table.spare, dated=True)
    unused = [place for place in unused if texts[place] is not None]
    table.unused = [data.titles[place] for place in unused]
    table.numeric = [data.titles[place] for place in unused if data.is_numeric(place)]
    table.label = _label(data, unused) if layout.label is None and not groups else None


def _stored_otherwise(layout: Layout, data: DataRows, inputs: Mapping[str, Parameter | Decision]) -> set[int]:
    """The columns that the results have anyway: `case` or `item`, and those headed by a strict input's own name."""
    is_named = layout.label is not None and folded(data.titles[layout.label]) in ("case", "item")
    stored = {layout.label} if layout.label is not None and is_named else set()
    for name, binding in layout.bindings.items():
        if not (binding.formula or is_lenient(inputs[name])):
            spellings = set(map(folded, (name, f"{name}_low", f"{name}_high")))
            stored.update(place for place in binding.places if folded(data.titles[place]) in spellings)
    return stored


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
    """Refuse or warn if rows that are read as cases of their own look like a history."""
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
