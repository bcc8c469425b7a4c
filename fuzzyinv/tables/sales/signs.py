"""Ledgers that write a sale as a negative quantity. Read as they stand, they would have sold nothing."""

import re
from collections.abc import Sequence

import numpy as np

from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.offers import Offers, where_key
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.other_rows import rows_without_a_sale
from fuzzyinv.tables.values.conditions import Condition

_MOST_RETURNS, _FEW_RETURNS = 1 / 3, 2
"""The share of a log's rows or units up to which negative ones are returns, and a count that always may be."""
_SAMPLE = 50


def doubt_of_sign(data: DataRows, demand: str, place: int, options: TableOptions) -> str | None:
    """A question for the user, if a column of quantities has too many negative ones for them to be returns."""
    amounts = NumberReader(data, [place], options.decimal).column(place).numbers
    negative, positive = int((amounts < 0).sum()), int((amounts > 0).sum())
    share_of_units = -amounts[amounts < 0].sum() / np.nansum(np.abs(amounts)) if negative else 0
    are_many = negative > _FEW_RETURNS and max(negative / (negative + positive), share_of_units) > _MOST_RETURNS
    if negative <= positive and not are_many:
        return None
    offers, inflows = Offers(data.titles), list(rows_without_a_sale(data))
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


def doubt_of_signs_across(data: DataRows, places: Sequence[int]) -> str | None:
    """A warning, if a history with a column for each period is mostly negative. No formula can reverse a run."""
    cells = [str(cell).strip() for place in places for cell in data.sample(place)[:_SAMPLE]]
    signs = [cell.startswith(("-", "−")) for cell in cells if re.search("[1-9]", cell)]
    if 2 * sum(signs) <= len(signs):
        return None
    return "Most of the history is negative, which counts as returns. If those are the sales, reverse their signs."
