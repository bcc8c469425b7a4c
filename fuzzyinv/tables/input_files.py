"""Making one table of all that a user gave: opening each file, then stacking, filtering and joining them."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fuzzyinv.contracts import Decision, InputError, Parameter
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.tables.columns.headers import Vocabulary
from fuzzyinv.tables.columns.offers import place_of
from fuzzyinv.tables.formats.opener import Opener
from fuzzyinv.tables.formats.raw_table import RawTable
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.rows.filtering import rows_wanted
from fuzzyinv.tables.rows.sections import headings_to_column
from fuzzyinv.tables.rows.stacking import have_same_headers, stacked
from fuzzyinv.tables.rows.totals import leave_out_totals
from fuzzyinv.tables.rows.yearly_sheets import unfold_years
from fuzzyinv.tables.sales.joins import join_all
from fuzzyinv.tables.sales.log_columns import date_columns
from fuzzyinv.tables.sales.order_lines import spread_order_fields
from fuzzyinv.tables.sales.ragged_rows import blank_displaced_cells
from fuzzyinv.tables.sales.units_of_measure import split_off_units

_MOST_NAMED = 5


@dataclass(frozen=True)
class EveryRow:
    """A DataFrame of which no row may be left out, because the answers go back beside its rows."""

    frame: Any


@dataclass
class Inputs:
    """What was read, so that a run can tell whether it has changed, and never overwrites it."""

    parts: list[tuple[str, Callable[[], str]]] = field(default_factory=list)
    """The name of each file, sheet or DataFrame, with a function that hashes its content."""
    files: dict[Path, str] = field(default_factory=dict)
    """The hash of each file, by its absolute path."""

    def digest(self) -> str:
        """One hash for all the parts."""
        digests = [digest() for _, digest in self.parts]
        return digests[0] if len(digests) == 1 else hashlib.sha256(" ".join(digests).encode()).hexdigest()


def open_all(given: Any, opener: Opener, options: TableOptions, vocabulary: Vocabulary) -> tuple[DataRows, Inputs]:
    """`given` is a path, a DataFrame, or a tuple of those to stack. The tables of `table.join` are added to it."""
    inputs, demand = Inputs(), demand_among(vocabulary.inputs)

    def rows_of(source: Any, raw: RawTable) -> DataRows:
        inputs.parts.append((raw.name, raw.digest))
        if isinstance(source, str | PathLike):
            inputs.files[Path(source).expanduser().resolve()] = raw.digest()
        data = DataRows(raw, opener.most)
        if data.headers and not raw.verbatim:
            split_off_units(data)
            headings_to_column(data)
            leave_out_totals(data, options.decimal)
            blank_displaced_cells(data)
            spread_order_fields(data, options.where)
        _note_hidden_rows(data, raw.hidden)
        return data

    verbatim = isinstance(given, EveryRow)
    first, *further = [given.frame] if verbatim else given if isinstance(given, tuple) else [given]
    names = [each for each in options.join if isinstance(each, str)]
    main = replace(opener, passed_over=names).open(first, options.sheet, verbatim=verbatim)
    sheets, head = main.tabs, rows_of(first, main)
    del main  # Its cells may take much memory, and are no longer needed in that form.
    stacks = [[head, *(rows_of(source, opener.open(source, options.sheet)) for source in further)]]
    for source in options.join:
        if isinstance(source, str) and source in sheets:
            other = rows_of(first, replace(opener.open(first, source), name=f"{first}, sheet {source}"))
        else:
            source = _found(source, first, sheets)
            other = rows_of(source, opener.open(source))
        if not head.headers or not other.headers:
            raise InputError(f"{other.file if head.headers else head.file} is empty, so it cannot be joined")
        alike = [parts for parts in stacks[1:] if have_same_headers(parts[0], other)]
        if not verbatim and _continues(head, other, options):
            alike = [stacks[0]]
        if alike:
            alike[0].append(other)
        else:
            stacks.append([other])
    tables = [stacked(parts, opener.most, options, options.periods.get(demand or "")) for parts in stacks]
    del stacks
    data, *joined = tables
    if not data.headers:
        return data, inputs
    if not len(data.rows) and (joined or options.where):
        raise InputError(f"{data.file} has no rows below its header")
    wanted = rows_wanted(tables, options)
    data.filtered = not wanted[0].all()
    for number, table in enumerate(tables):
        if (number or not verbatim) and unfold_years(table, wanted[number], options, is_joined=number > 0):
            wanted[number] = np.ones(len(table.rows), bool)
    data.keep(wanted[0])
    join_all(data, list(zip(joined, wanted[1:], strict=True)), options, partial(_input_of, vocabulary, options))
    return data, inputs


def _input_of(
    vocabulary: Vocabulary, options: TableOptions, titles: Sequence[str], place: int
) -> Parameter | Decision | None:
    """The input that a column of a joined table will give, by the user's keys or else by its header."""
    stated = (name for name, text in options.columns.items() if text and place_of(text, titles) == place)
    named = (match.name for match, _ in vocabulary.matches(titles[place]) if match.name not in options.columns)
    return vocabulary.inputs.get(next(stated, None) or next(named, ""))


def _continues(first: DataRows, other: DataRows, options: TableOptions) -> bool:
    """Whether a joined table is more of the first one. With `table.on`, a list is still joined side by side."""
    return have_same_headers(first, other) and (not options.on or bool(date_columns(first, range(len(first.columns)))))


def _note_hidden_rows(data: DataRows, hidden: Sequence[int]) -> None:
    """A filter is often left on by chance, so hidden rows count. Its user may still think that they do not."""
    if numbers := data.rows[np.isin(data.rows, hidden)].tolist() if hidden else []:
        listed = ", ".join(map(str, numbers[:_MOST_NAMED])) + ", …" * (len(numbers) > _MOST_NAMED)
        rows = f"row {listed} is" if len(numbers) == 1 else f"{len(numbers):,} rows ({listed}) are"
        said = f"{data.file}: {rows} hidden or filtered out, and still counted"
        data.steps.append(("hidden rows", said))
        data.notes.append(f"{said}. To leave rows out, use table.where.")


def _found(source: Any, main: Any, sheets: list[str]) -> Any:
    """The path of a joined file, which may also be named from the folder of the first table."""
    if not isinstance(source, str) or Path(source).expanduser().exists():
        return source
    if isinstance(main, str | PathLike) and (beside := Path(main).expanduser().parent / source).exists():
        return beside
    raise InputError(
        f"table.join: there is no file {source!r}" + f", nor such a sheet among {', '.join(sheets)}" * bool(sheets)
    )
