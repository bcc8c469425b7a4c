"""The last periods of a history that are yet to come, and that its author has filled with 0."""

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.tables.rows.data_rows import count_pairs

_BY_CHANCE = 0.01
"""The table's quiet end is no sales of 0 if all its products would pause together only this rarely."""
_FEWEST_PRODUCTS = 2
"""One product alone may simply have stopped."""


def first_coming_period(owners: Index, periods: Index, amounts: Array, shortest: int) -> int | None:
    """The first of the last periods in which every product has 0, if the history cannot explain them.

    The arrays have an entry for each dated cell. Under `shortest` such periods may be a holiday.
    """
    is_sale = np.abs(amounts) > 0
    if not is_sale.any():
        return None
    start = int(periods[is_sale].max()) + 1
    zeros = (periods >= start) & (amounts == 0)
    if (length := len(np.unique(periods[zeros]))) < shortest:
        return None
    # A table that has paused for half as long before may be seasonal.
    pauses = np.diff(np.flatnonzero(np.bincount(periods[is_sale])), prepend=-1) - 1
    products = np.intersect1d(owners[zeros], owners[is_sale])
    if 2 * pauses.max() >= length or len(products) < _FEWEST_PRODUCTS:
        return None
    sold = is_sale & np.isin(owners, products)
    cells = len(products) * start
    # Laplace's rule of succession gives the chance that one product sells nothing in one period.
    quiet = (cells - count_pairs(owners[sold], periods[sold]) + 1) / (cells + 2)
    return start if quiet ** count_pairs(owners[zeros], periods[zeros]) < _BY_CHANCE else None
