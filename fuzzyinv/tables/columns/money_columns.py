"""Telling a column of sales in money from one of units sold, where no currency sign does."""

from collections.abc import Sequence

from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.rows.data_rows import DataRows

COUNT_WORDS = {
    *("quantity", "qty", "units", "items", "pieces", "pcs"),
    *("menge", "cantidad", "quantité", "ilość", "ilosc", "szt"),
}
_TAKINGS = {"sales", "revenue", "turnover", "umsatz", "ventas"}


def twins_in_units(titles: Sequence[str], place: int) -> list[int]:
    """The columns that count in units what this one may give in money, as `Net units` does beside `Net sales`."""
    own = set(words_of(titles[place]))
    if not own & _TAKINGS or own & COUNT_WORDS:
        return []
    others = enumerate(map(set, map(words_of, titles)))
    return [k for k, words in others if words & COUNT_WORDS and words - COUNT_WORDS - {"sold"} == own - _TAKINGS]


def may_be_takings(data: DataRows, place: int) -> bool:
    """Whether a column such as `Sales` has cents, or a twin in units."""
    words = set(words_of(data.titles[place]))
    is_of_sales = bool(words & _TAKINGS) and not words & {*COUNT_WORDS, "kg", "avg", "average", "mean", "per", "daily"}
    return is_of_sales and (data.looks_like_money(place) or bool(twins_in_units(data.titles, place)))
