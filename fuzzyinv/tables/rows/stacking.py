"""Putting tables that have the same headers end to end, such as the sales of two years."""

from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import folded
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.formats.raw_table import too_many_rows
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows, RowNames
from fuzzyinv.tables.rows.date_orders import align_dates
from fuzzyinv.tables.rows.overlaps import leave_out_overlap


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
        leave_out_overlap(top, np.arange(len(top.rows)) >= size, other.file, options.decimal)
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
