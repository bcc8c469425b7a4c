"""A user's table of cases or items, read into values. A bad cell spoils its own row only."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fuzzyinv.contracts import Decision, Index, InputError, Parameter
from fuzzyinv.tables import advice
from fuzzyinv.tables.columns import Body, Reader
from fuzzyinv.tables.files import open_sheet
from fuzzyinv.tables.headers import Vocabulary, folded
from fuzzyinv.tables.history import histories
from fuzzyinv.tables.layout import Layout, layout_of
from fuzzyinv.tables.numerals import AmbiguousError, Mark
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.periods import demand_among
from fuzzyinv.tables.sheet import has_words
from fuzzyinv.tables.values import EMPTY, Bad, Value, as_text, read_value


@dataclass(frozen=True)
class Source:
    """Where a table's values came from, for messages."""

    file: str
    headers: Mapping[str, str]

    def place(self, row: int, name: str) -> str:
        return f"{self.file}, row {row}, column {self.headers[name]}"


@dataclass
class Table:
    source: Source
    digest: str
    rows: list[int]
    names: list[str]
    columns: dict[str, list[Value]]
    carried: dict[str, list[str | None]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    layout: Layout = field(default_factory=Layout)
    unused: list[str] = field(default_factory=list)
    """The carried columns that give no input."""
    spare: list[str] = field(default_factory=list)
    """The columns and runs of columns that might give a missing input."""
    grouped_by: str | None = None
    titles: list[str] = field(default_factory=list)
    """Every column's header, in the file's order."""
    numeric: list[str] = field(default_factory=list)
    """The unused columns that hold numbers."""
    mark: Mark | None = None
    """The file's decimal mark, where it is known."""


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
    stated = [folded(text) for text in (*options.columns.values(), options.group, label) if text]

    def score(cells: Sequence[Any]) -> int:
        texts = {cell for cell in cells if has_words(cell)}
        named = (text for text in texts if not vocabulary.matches(text))
        mentioned = sum(
            any(word == each or (len(word) > 2 and word in each) for each in stated) for word in map(folded, named)
        )
        return sum(bool(vocabulary.matches(text)) for text in texts) + mentioned

    sheet = open_sheet(given, score, options.encoding, options.sheet)
    body = Body(sheet, most)
    if not body.headers:
        raise InputError(f"{body.file} has no header row that names a parameter. They are: {', '.join(inputs)}")
    layout = layout_of(body, label, vocabulary, options, typed)
    if layout.bindings and not body.rows:
        raise InputError(f"{body.file} has no rows below its header")
    source = Source(body.file, {name: binding.title for name, binding in layout.bindings.items()})
    table = Table(source, sheet.digest, body.rows, [], {}, notes=sheet.notes, layout=layout, titles=body.titles)
    _read_columns(table, body, inputs, options)
    _carry(table, body)
    size = len(body.rows)
    named = [] if layout.label is None else [as_text(cell) or "" for cell in body.cells[layout.label]]
    table.names = named or [str(number + 1) for number in range(size)]
    if layout.group is not None:
        table.grouped_by = body.titles[layout.group]
        table.notes += filter(None, [advice.uneven_history(body, layout.group)])
        _group(table, [(as_text(cell) or "").strip() for cell in body.cells[layout.group]])
    elif (
        not options.ungrouped
        and (demand := demand_among(inputs))
        and (demand in layout.bindings or demand not in typed)
    ):
        _check_for_history(table, body, inputs[demand], bool(options.columns.get(demand)))
    for name, values in table.columns.items():
        if None in values:
            entry = inputs[name]
            optional = isinstance(entry, Parameter) and entry.optional
            empty = (None if entry.default is None else read_value(entry.default)) if optional else EMPTY
            table.columns[name] = [empty if value is None else value for value in values]
    return table


def _read_columns(table: Table, body: Body, inputs: Mapping[str, Parameter | Decision], options: TableOptions) -> None:
    layout = table.layout
    reader = Reader(body, list(layout.bindings.values()), options.decimal)
    table.mark = reader.mark
    try:
        for name, binding in layout.bindings.items():
            entry = inputs[name]
            problem = advice.percentage_problem(entry, binding, reader) if isinstance(entry, Parameter) else None
            if problem and binding.percent and (options.columns.get(name) or "").startswith("`"):
                binding.percent = False  # In backticks it is a formula, which takes cells as they stand.
            elif problem:
                layout.problems.append(problem)
            table.columns[name] = reader.values(binding)
    except AmbiguousError as error:
        layout.problems.append(str(error))
    for column in list(table.columns.values())[:1]:
        for place, fault in body.slipped.items():
            column[place] = fault


def _carry(table: Table, body: Body) -> None:
    """Every column goes into the results as text, but for the names and those headed by an input's own name."""
    layout = table.layout
    own = (
        {layout.label} if layout.label is not None and folded(body.titles[layout.label]) in ("case", "item") else set()
    )
    for name, binding in layout.bindings.items():
        own.update(
            k
            for k in binding.places
            if folded(body.titles[k]) in map(folded, (name, f"{name}_low", f"{name}_high")) and not binding.formula
        )
    unused = []
    for place, title in enumerate(body.titles):
        if place not in own and (any(texts := list(map(as_text, body.cells[place]))) or body.headers[place]):
            table.carried[title] = texts
            unused += [place] * (place not in layout.used)
    table.unused, table.spare = [body.titles[place] for place in unused], advice.spare_sources(body, unused)
    table.numeric = [body.titles[place] for place in unused if body.is_numeric(place)]


def _group(table: Table, keys: list[str]) -> None:
    """Make one case of the rows that share a key."""
    numbers: dict[str, int] = {}
    owners: Index = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)
    firsts = np.unique(owners, return_index=True)[1].tolist()
    for name, values in table.columns.items():
        located = [
            Bad(f"in row {row}, {value.cause}") if type(value) is Bad else value
            for row, value in zip(table.rows, values, strict=True)
        ]
        table.columns[name] = histories(located, owners, len(numbers))
    if "" in numbers and table.columns:
        next(iter(table.columns.values()))[numbers[""]] = Bad(f"these rows have no {table.grouped_by}")
        table.notes.append(
            f"{table.source.file}: {keys.count(''):,} rows have no {table.grouped_by}, so they are in no history."
        )
    for title, texts in table.carried.items():
        # A text that differs among a group's rows, as a date does, belongs to no one case.
        column, kept = np.array(texts, dtype=object), np.array([texts[first] for first in firsts], dtype=object)
        kept[owners[column != kept[owners]]] = None
        table.carried[title] = kept.tolist()
    table.rows, table.names = [table.rows[k] for k in firsts], [table.names[k] for k in firsts]


def _check_for_history(table: Table, body: Body, demand: Parameter | Decision, stated: bool) -> None:
    binding = table.layout.bindings.get(demand.name)
    if (not binding or binding.kind == "column") and (problem := advice.history_problem(body, demand.name, binding)):
        # A table with the parameter's own name, for a model that has a default for it, is taken at its word.
        if demand.default is None or stated or (binding and binding.guessed):
            table.layout.problems.append(problem)
        elif binding:
            table.notes.append(f"{body.file}: {problem}.")
