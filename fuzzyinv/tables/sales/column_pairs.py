"""How the values of two columns go together: one to one, or across each other."""

import numpy as np

from fuzzyinv.tables.rows.data_rows import DataRows, count_pairs

SLIPS, CROSSING = 1.1, 1.5
"""The pairs of values for each value of a column: up to which it still settles another, and from which it does not."""


def pairs_in(data: DataRows, one: int, other: int) -> int:
    """How many different pairs of values two columns have, in the rows where both are filled."""
    first, second = data.columns[one], data.columns[other]
    filled = first.filled & second.filled
    return count_pairs(first.codes[filled], second.codes[filled])


def go_together(data: DataRows, one: int, other: int, slack: float) -> bool:
    """Whether two columns go together one to one where both are filled, with `slack` pairs for each value."""
    first, second = data.columns[one], data.columns[other]
    filled = first.filled & second.filled
    fewest = min(np.count_nonzero(np.bincount(column.codes[filled])) for column in (first, second))
    return bool(0 < pairs_in(data, one, other) <= slack * fewest)


def cross(data: DataRows, one: int, other: int) -> bool:
    """Whether two columns divide the rows in different ways, so that they cannot name the same things."""
    return pairs_in(data, one, other) > CROSSING * max(data.distinct(one), data.distinct(other))
