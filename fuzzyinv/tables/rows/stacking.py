"""Putting tables that have the same headers end to end, such as the sales of two years."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import Index, InputError, Mask
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import folded, rank_as_label
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.formats.raw_table import too_many_rows
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows, RowNames
from fuzzyinv.tables.rows.date_orders import align_dates
from fuzzyinv.tables.sales.log_columns import date_columns
from fuzzyinv.tables.values.numerals import Mark


def _places_by_header(data: DataRows) -> dict[str, int]:
    """Columns that have neither a header nor a cell are only padding."""
    real = (place for place, column in enumerate(data.columns) if data.headers[place] or column.filled.any())
    return {folded(data.titles[place]): place for place in real}


def have_same_headers(one: DataRows, other: DataRows) -> bool:
    """Whether two tables can be stacked. The order, letter case and spacing of their headers may differ."""
    return _places_by_header(one).keys() == _places_by_header(other).keys()


def stacked(parts: Sequence[DataRows], most: int, options: TableOptions, named: Period | None) -> DataRows:
    """The first table, with the rows of the others added to it.

    `most` limits the rows of all together, and `named` is the period that the user gave the demand.
    """
    top, *others = parts
    if not others:
        return top
    places = list(map(_places_by_header, parts))
    for other in others:
        _check_headers(top, other)
    for header in places[0]:
        align_dates([(part, own[header]) for part, own in zip(parts, places, strict=True)], options, named)
    for other in others:
        size = len(top.rows)
        _append(top, other, most)
        _leave_out_overlap(top, np.arange(len(top.rows)) >= size, other.file, options.decimal)
    return top


def _check_headers(top: DataRows, bottom: DataRows) -> None:
    own, theirs = _places_by_header(top), _places_by_header(bottom)
    if own.keys() != theirs.keys():
        unmatched = [top.titles[place] for header, place in own.items() if header not in theirs]
        unmatched += [bottom.titles[place] for header, place in theirs.items() if header not in own]
        raise InputError(
            f"{top.file} and {bottom.file} cannot be stacked, because only one of them has {', '.join(unmatched[:8])}. "
            "Give them the same headers. To put tables side by side, use table.join"
        )


def _append(top: DataRows, bottom: DataRows, most: int) -> None:
    own, theirs, names = _places_by_header(top), _places_by_header(bottom), top.row_names
    top.file = f"{top.file} + {bottom.file}"
    if len(top.rows) + len(bottom.rows) > most:
        raise too_many_rows(top.file, most)
    offset = int(max(top.rows.max(initial=0), names.offsets[-1], *top.faults, *top.doubts))
    columns = [Column.chained([top.columns[place], bottom.columns[theirs[header]]]) for header, place in own.items()]
    top.captions = {new: top.captions[place] for new, place in enumerate(own.values()) if place in top.captions}
    top.reshape(np.r_[top.rows, bottom.rows + offset], [top.headers[place] for place in own.values()], columns)
    top.row_names = RowNames(
        [*names.files, bottom.file], [*names.offsets, offset], [*names.delimiters, *bottom.row_names.delimiters]
    )
    top.doubts |= {number + offset: lines for number, lines in bottom.doubts.items()}
    top.faults |= {number + offset: fault for number, fault in bottom.faults.items()}
    top.notes += bottom.notes
    top.steps += bottom.steps


def _leave_out_overlap(data: DataRows, is_new: Mask, file: str, decimal: Mark | None) -> None:
    """Two exports of one log often share some dates, whose sales must count once.

    They overlap if, on the dates that both have, every row of one is also in the other. If only some rows are, they
    may be different sales that look alike, such as those of two shops.
    """
    if not (dates := date_columns(data, range(len(data.columns)))):
        return
    codes = data.columns[dates[0]].keys()[1]
    in_both = np.isin(codes, np.intersect1d(codes[is_new], codes[~is_new])) & data.columns[dates[0]].filled
    rows = np.flatnonzero(in_both)
    if not rows.size or not (repeats := _repeats(_contents(data, rows, decimal), rows, is_new)):
        return
    said = f"{len(repeats):,} rows of {file}, such as {data.row_name(repeats[0])}, are also in an earlier file."
    if len(repeats) == min((in_both & is_new).sum(), (in_both & ~is_new).sum()):
        data.notes.append(f"{said} The files overlap, so those rows count once.")
        data.steps.append(("overlap", f"{len(repeats):,} rows of {file} repeat an earlier file, and are left out"))
        data.keep(~np.isin(np.arange(len(data.rows)), repeats))
    else:
        data.notes.append(f"{said} They count twice, because other rows of those dates differ.")


def _contents(data: DataRows, rows: Index, decimal: Mark | None) -> Index:
    """A code for each of some rows, which is the same for rows that say the same in every column.

    Amounts are compared by value, since the files may write them differently.
    """
    amounts = [k for k, title in enumerate(data.titles) if data.is_numeric(k) and not rank_as_label(title)]
    reader, codes = NumberReader(data, amounts, decimal), np.zeros(len(rows), np.int64)
    for place, column in enumerate(data.columns):
        texts, own = column.take(rows).keys()
        if place in amounts:
            numbers = reader.column(place).numbers[rows]
            own = np.where(np.isnan(numbers), own, len(texts) + np.unique(numbers, return_inverse=True)[1])
        codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)[1]
    return codes


def _repeats(contents: Index, rows: Index, is_new: Mask) -> Sequence[int]:
    """The new rows that have an earlier twin. Each earlier row is the twin of at most one."""
    new = is_new[rows]
    earlier, repeats = Counter(contents[~new].tolist()), []
    for row, content in zip(rows[new].tolist(), contents[new].tolist(), strict=True):
        if earlier[content] > 0:
            earlier[content] -= 1
            repeats.append(row)
    return repeats
