"""Exports that give an order's own fields, such as its status, only on the first of its lines."""

from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import Index, Mask
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.offers import place_of
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.log_columns import date_columns, names_a_location
from fuzzyinv.tables.sales.row_words import says_kind_of_row
from fuzzyinv.tables.sales.subjects import numbers_a_sale
from fuzzyinv.tables.values.conditions import Condition

_BARE_NUMBERS = {"name", "id", "no", "nr", "num", "number", "ref", "reference"}
_OF_A_LINE = {"line", "lineitem", "item", "product", "sku"}
_LEAST_SHARE_OF_ORDERS = 0.9
"""The share of the orders in which a column must be filled, to show on which line an order has its fields."""


def spread_order_fields(data: DataRows, conditions: Sequence[Condition]) -> None:
    """Copy an order's date, store and status, and any field that `table.where` tests, to its other lines."""
    with_gaps = [place for place, column in enumerate(data.columns) if 0 < column.filled.sum() < len(data.rows)]
    if not with_gaps:
        return
    wanted = {place_of(condition.header, data.titles) for condition in conditions}
    # Beside a date in every row, one that only some lines have is that of another event, such as the payment.
    dates = date_columns(data, range(len(data.columns)))
    if set(dates) <= set(with_gaps):
        # A ledger that starts without a date has opening balances, which belong to no order.
        wanted |= {place for place in dates if data.columns[place].filled[0]}
    places = [
        place
        for place in with_gaps
        if place in wanted or says_kind_of_row(data.titles[place]) or names_a_location(data.titles[place])
        if not _OF_A_LINE.intersection(words_of(data.titles[place]))
    ]
    for number in order_columns(data) if places else ():
        if (sources := _lines_with_fields(data, number)) is None:
            continue
        has_fields = sources == np.arange(len(sources))
        spread = [place for place in places if place != number and has_fields[data.columns[place].filled].all()]
        for place in (*spread, number) if spread else ():
            data.columns[place] = data.columns[place].take(sources)
        if spread:
            titles = ", ".join(data.titles[place] for place in spread)
            said = f"{titles}: given once for each {data.titles[number]}, and taken for all its rows"
            data.steps.append(("table.where", said))
        return


def order_columns(data: DataRows) -> list[int]:
    """The columns that may number the orders, with the likeliest first."""
    bare = [place for place, title in enumerate(data.titles) if "".join(words_of(title)) in _BARE_NUMBERS]
    return [*(place for place, title in enumerate(data.titles) if numbers_a_sale(title)), *bare]


def _lines_with_fields(data: DataRows, number: int) -> Index | None:
    """For each row, the line that has its order's fields. None means that no column is given once for each order."""
    column, rows = data.columns[number], np.arange(len(data.rows))
    # The order's number may itself be only on its first line.
    orders = column.codes[np.maximum.accumulate(np.where(column.filled, rows, 0))]
    lines = np.bincount(orders)
    if lines.max() < 2:
        return None

    def is_given_once(filled: Mask) -> bool:
        counts = np.bincount(orders, filled)
        return bool(counts.max() == 1 and counts.sum() >= _LEAST_SHARE_OF_ORDERS * np.count_nonzero(lines))

    others = (each.filled for place, each in enumerate(data.columns) if place != number)
    marked = max(filter(is_given_once, others), key=np.count_nonzero, default=None)
    if marked is None:
        return None
    sources = np.full(len(lines), -1)
    sources[orders[marked]] = rows[marked]
    return np.where(sources[orders] < 0, rows, sources[orders])
