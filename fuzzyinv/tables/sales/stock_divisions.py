"""Finding a column such as `City` or `Size`, for each of whose values a product has a stock of its own."""

from collections.abc import Callable, Sequence

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.tables.columns.headers import rank_as_label, words_of
from fuzzyinv.tables.rows.data_rows import DataRows, is_determined_by
from fuzzyinv.tables.sales import subjects
from fuzzyinv.tables.sales.log_columns import DATE_WORDS, has_dates

_OF_TIME = {*DATE_WORDS, "time", "hour", "weekday"}
_MOST_VALUES = 1000
_BETTER = 0.5
"""A column divides the stock if, within its values, less than this share of the stock's jumps is left."""


def possible_divisions(data: DataRows, spare: Sequence[int], owners: Index) -> list[int]:
    """The columns of a few values that vary within a case, with those of text first. Customers are not among them."""

    def may_divide(place: int) -> bool:
        header, column = data.titles[place], data.columns[place]
        if subjects.describes_a_transaction(header) or _OF_TIME.intersection(words_of(header)):
            return False
        if not 1 < data.distinct(place) <= _MOST_VALUES or is_determined_by(column.codes, owners):
            return False
        is_label = not data.is_numeric(place) or subjects.describes_the_product(header) or rank_as_label(header) > 0
        return is_label and not (
            data.looks_like_money(place)
            or has_dates(data, place)
            or subjects.names_a_customer_or_contact(header, column)
        )

    return sorted(filter(may_divide, spare), key=data.is_numeric)


def division_by_balances(
    data: DataRows, places: Sequence[int], rows: Index, owners: Index, jumps: Callable[[Index, Index], Array]
) -> int | None:
    """The column within whose values the stock moves most steadily, if that is far steadier than across them.

    `rows` are in the order of case and time. `jumps` takes pairs of an earlier and a later row, and gives the size of
    each change of stock that the later row's quantities do not explain.
    """
    follows_on = np.diff(owners[rows]) == 0
    across, found = jumps(rows[:-1][follows_on], rows[1:][follows_on]), dict[int, float]()
    for place in places if across.any() else ():
        codes = data.columns[place].codes
        apart = rows[np.argsort(codes[rows], kind="stable")]
        same = _same(owners[apart]) & _same(codes[apart])
        # Lots follow one another, and each starts with a delivery. The rows of stores and sizes take turns.
        takes_turns = (follows_on & _same(codes[rows])).sum() < same.sum()
        within = jumps(apart[:-1][same], apart[1:][same])
        if (
            takes_turns
            and (share := min((within > 0).mean() / (across > 0).mean(), within.mean() / across.mean())) < _BETTER
        ):
            found[place] = share
    return min(found, key=found.__getitem__, default=None)


def _same(codes: Index) -> Mask:
    return np.diff(codes) == 0
