"""Two exports of one log that share some dates, whose sales must count once."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from fuzzyinv.contracts import Index, InputError, Mask
from fuzzyinv.tables.columns.headers import rank_as_label
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.rows.data_rows import DataRows, is_determined_by
from fuzzyinv.tables.sales.log_columns import date_columns, days_in, names_a_location, quantity_column
from fuzzyinv.tables.sales.order_lines import order_columns
from fuzzyinv.tables.sales.product_column import guess_product
from fuzzyinv.tables.values.calendars import read_dates
from fuzzyinv.tables.values.numerals import Mark

_SAME_ORDERS = 0.8
"""The share of their lines in which orders with one number must agree. Two shops may both count from 1001."""


def leave_out_overlap(data: DataRows, is_new: Mask, file: str, decimal: Mark | None) -> None:
    """Leave out the rows that the new file shares with the earlier ones.

    They overlap if, on the dates that both have, every row of one is also in the other, or if they have the same
    orders. Otherwise rows that look alike may be different sales, such as those of two shops.
    """
    places = range(len(data.columns))
    if not (dates := date_columns(data, places)):
        return
    in_both = _in_both(data, dates[0], is_new)
    if not (rows := np.flatnonzero(in_both)).size:
        return
    repeats = _repeats(_contents(data, places, rows, decimal), rows, is_new)
    is_overlap = len(repeats) == min((in_both & is_new).sum(), (in_both & ~is_new).sum())
    if not is_overlap and _leave_out_older_orders(data, dates[0], is_new, file, decimal):
        return
    if not repeats:
        return
    said = f"{len(repeats):,} rows of {file}, such as {data.row_name(repeats[0])}, are also in an earlier file."
    if is_overlap:
        data.notes.append(f"{said} The files overlap, so those rows count once.")
        data.steps.append(("overlap", f"{len(repeats):,} rows of {file} repeat an earlier file, and are left out"))
        data.keep(~np.isin(np.arange(len(data.rows)), repeats))
    else:
        data.notes.append(f"{said} They count twice, because other rows of those dates differ.")


def _in_both(data: DataRows, place: int, is_new: Mask) -> Mask:
    """The rows whose cell in one column is in both the new file and the earlier ones."""
    codes = data.columns[place].keys()[1]
    return np.isin(codes, np.intersect1d(codes[is_new], codes[~is_new])) & data.columns[place].filled


def _leave_out_older_orders(data: DataRows, dated: int, is_new: Mask, file: str, decimal: Mark | None) -> bool:
    """Keep each line of an order only as the later export has it, since its status may have changed.

    Returns whether the files have the same orders.
    """
    texts, days = days_in(data.columns[dated])
    numbers = (k for k in order_columns(data) if _has_one_date_each(data, k, days, is_new))
    if (number := next(numbers, None)) is None:
        return False
    others = [place for place in range(len(data.columns)) if place not in (number, dated)]
    product, quantity = guess_product(data, others, days).place, quantity_column(data, others)
    rows = np.flatnonzero(_in_both(data, number, is_new))
    if product is None or not rows.size:
        return False
    line = [number, dated, product, *(place for place in others if names_a_location(data.titles[place]))]
    twins = _repeats(_contents(data, line if quantity is None else [*line, quantity], rows, decimal), rows, is_new)
    if len(twins) < _SAME_ORDERS * min(is_new[rows].sum(), (~is_new[rows]).sum()):
        return False
    # The later export is the one with the later last date, or else the one that was listed last.
    is_later = is_new if _last_day(texts, days[is_new]) >= _last_day(texts, days[~is_new]) else ~is_new
    lines = _contents(data, line, rows, decimal)
    older = rows[~is_later[rows] & np.isin(lines, lines[is_later[rows]])]
    said = f"{len(older):,} rows are in both {file} and an earlier file, by their {data.titles[number]}, and count once"
    data.notes.append(f"{said}, as the later export has them.")
    data.steps.append(("overlap", said))
    data.keep(~np.isin(np.arange(len(data.rows)), older))
    return True


def _has_one_date_each(data: DataRows, place: int, days: Index, is_new: Mask) -> bool:
    """Whether a column numbers orders in each file, and so does not name products that sell again."""
    column = data.columns[place]
    return all(
        is_determined_by(days[rows], column.codes[rows]) for rows in (is_new & column.filled, ~is_new & column.filled)
    )


def _last_day(texts: Sequence[str], days: Index) -> date:
    """The latest of some dates. It is the earliest possible one if they cannot be read yet."""
    with suppress(InputError):
        reading = read_dates(texts, None, None, "day")
        return max((moment.day for k in np.unique(days).tolist() if (moment := reading[k])), default=date.min)
    return date.min


def _contents(data: DataRows, places: Sequence[int], rows: Index, decimal: Mark | None) -> Index:
    """A code for each of some rows, which is the same for rows that say the same in some columns.

    Amounts are compared by value, since the files may write them differently.
    """
    amounts = [k for k in places if data.is_numeric(k) and not rank_as_label(data.titles[k])]
    reader, codes = NumberReader(data, amounts, decimal), np.zeros(len(rows), np.int64)
    for place in places:
        texts, own = data.columns[place].take(rows).keys()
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
