"""Ledgers that write a sale as a negative quantity. Read as they stand, they would have sold nothing."""

from collections.abc import Sequence

import numpy as np

from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.offers import Offers, where_key
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.other_rows import receipts
from fuzzyinv.tables.values.conditions import Condition

_MOST_RETURNS, _FEW_RETURNS = 1 / 3, 2
"""The share of a log's rows up to which negative ones are taken for returns, and a count that always may be."""


def doubt_of_sign(data: DataRows, demand: str, place: int, options: TableOptions) -> str | None:
    """A question for the user, if a column of quantities has too many negative ones for them to be returns."""
    amounts = NumberReader(data, [place], options.decimal).column(place).numbers
    negative, positive = int((amounts < 0).sum()), int((amounts > 0).sum())
    if negative <= positive and negative <= max(_MOST_RETURNS * (negative + positive), _FEW_RETURNS):
        return None
    offers, inflows = Offers(data.titles), list(receipts(data))
    conditions: Sequence[Condition] = [condition for condition, _ in inflows]
    keys, way_out = offers.negated(demand, place), ""
    if positive and not np.any([rows & (amounts > 0) for _, rows in inflows]):
        conditions = [*conditions, offers.condition(place, "<", "0")]
        way_out = " Without that condition, the positive rows are netted as returns."
    if conditions:
        keys += f" {where_key([*options.where, *conditions])}"
    return (
        f"{data.titles[place]!r} is negative in {negative:,} of {len(amounts):,} rows. If those are the sales, add "
        f"{keys}.{way_out} If they are returns, use {offers.column(f'columns.{demand}', place)}"
    )
