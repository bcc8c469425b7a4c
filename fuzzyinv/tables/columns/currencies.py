"""The currency of a table's amounts: by their signs, their headers, or a column that names it."""

from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import Index
from fuzzyinv.tables.columns.headers import currency_in, words_of
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.values.cell_values import as_text
from fuzzyinv.tables.values.numerals import currency_of

_CODES = {"€": "EUR", "£": "GBP", "₹": "INR", "US$": "USD", "A$": "AUD", "C$": "CAD", "zł": "PLN", "Rs": "INR"}
_SHARED_SIGNS = {"$": ("USD", "AUD", "CAD", "NZD", "SGD", "MXN"), "¥": ("JPY", "CNY"), "kr": ("SEK", "NOK", "DKK")}
_CURRENCY_WORDS = {
    *("currency", "curr", "cur", "ccy", "währung", "waehrung", "waluta", "devise", "moneda", "moeda", "valuta"),
}
_OF_SELLING = {"sale", "sales", "selling", "retail", "customer"}
_UNNAMED = "no named currency"


def currencies_written(reader: NumberReader, places: Sequence[int]) -> tuple[list[str], list[Index]]:
    """The currencies in some columns' cells or headers, and for each column each row's place among them.

    The first is empty, and stands for none.
    """
    data, names, columns = reader.data, {"": 0}, []
    for place in places:
        column, of_header = data.columns[place], (currency_in(data.titles[place]) or "").upper()
        codes = np.where(column.blank, 0, names.setdefault(of_header, len(names)))
        for code, cell in reader.careful_cells(place):
            if sign := (currency_of(cell) or "").removesuffix("."):
                codes[code] = names.setdefault(_CODES.get(sign, sign), len(names))
        columns.append(codes[column.codes])
    # A header's $ is read as USD, and a cell's may be any dollar.
    for sign, currencies in _SHARED_SIGNS.items():
        if sign in names and (meant := next((each for each in currencies if each in names), None)):
            columns = [np.where(column == names[sign], names[meant], column) for column in columns]
    return list(names), columns


def currencies_by_case(reader: NumberReader, place: int, owners: Index) -> list[str]:
    """The currency of each case's amount in one column. The list is empty unless the cases differ in it."""
    data, (names, [codes]) = reader.data, currencies_written(reader, [place])
    if (beside := _column_of_currencies(data, place)) is not None and not currency_in(data.titles[place]):
        texts, own = data.columns[beside].keys()
        # A blank cell there often means the buyer's own currency, so it is not one of the others.
        stated = [_CODES.get(text, text.upper()) or _UNNAMED for text in texts]
        is_shared_sign = np.isin(codes, [code for code, name in enumerate(names) if name in _SHARED_SIGNS])
        is_named_there = (codes == 0) | (is_shared_sign & data.columns[beside].filled)
        codes, names = np.where(is_named_there, len(names) + own, codes), [*names, *stated]
    rows = np.flatnonzero(data.columns[place].filled & (codes > 0))
    if len({names[code] for code in np.flatnonzero(np.bincount(codes[rows])).tolist()}) < 2:
        return []
    found: list[set[str]] = [set() for _ in range(owners.max() + 1)]
    for pair in np.unique(owners[rows] * len(names) + codes[rows]).tolist():
        found[pair // len(names)].add(names[pair % len(names)])
    return [" or ".join(sorted(own)) or _UNNAMED for own in found]


def _column_of_currencies(data: DataRows, amounts: int) -> int | None:
    """The one nearest to a column of amounts. That of a joined log is the customers', unless the amounts are too."""

    def names_currencies(place: int) -> bool:
        words = set(words_of(data.titles[place]))
        if words & _OF_SELLING or data.is_numeric(place) or data.is_of_history(place) > data.is_of_history(amounts):
            return False
        texts = [(as_text(cell) or "").strip() for cell in data.sample(place)]
        return bool(texts) and (bool(words & _CURRENCY_WORDS) or all(currency_of(text) == text for text in texts))

    return min(filter(names_currencies, range(len(data.titles))), key=lambda k: abs(k - amounts), default=None)
