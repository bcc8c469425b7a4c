"""Joined tables that give a product's stock bin by bin, or its open orders line by line. Such rows are added up."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Decision, Index, InputError, Mask, Parameter
from fuzzyinv.contracts.model import is_lenient
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.offers import where_key
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows, count_pairs, first_rows, is_determined_by
from fuzzyinv.tables.sales.closed_lines import CLOSED_ORDER, check_lines, status_columns
from fuzzyinv.tables.sales.log_columns import has_dates, names_a_location, quantity_column
from fuzzyinv.tables.sales.other_rows import rows_of_kinds
from fuzzyinv.tables.sales.row_words import ALL_PLACES
from fuzzyinv.tables.sales.subjects import names_a_customer, numbers_a_sale
from fuzzyinv.tables.values.cell_values import Bad, Value
from fuzzyinv.tables.values.numerals import Mark

InputOf = Callable[[Sequence[str], int], Parameter | Decision | None]
"""From a table's headers and a place among them, the input that the column gives."""

_NUMBERED = "( (id|no|nr|num|number|code|name|ref|reference|location))?"
_PLACE_OF_STOCK = re.compile(f"(storage )?(bin|shelf|rack|aisle|zone|pallet|lot|batch|serial|location){_NUMBERED}")
_LINE_OF_AN_ORDER = re.compile(f"(po|purchase order|shipment|container|line|po line){_NUMBERED}")
_ARRIVAL = re.compile(r"\b(eta|due|expected|arrival|delivery|promised?)\b")
_FEWEST_SUMS = 3
"""A place of any name is a total if it adds up the others for this many products, which chance seldom does."""


@dataclass(frozen=True)
class SplitCounts:
    """Judges the columns at `places`, which a table brings to a join."""

    data: DataRows
    places: Sequence[int]
    input_of: InputOf

    def _inputs(self) -> dict[int, Parameter | Decision]:
        return {place: entry for place in self.places if (entry := self.input_of(self.data.titles, place))}

    def _counts(self) -> list[int]:
        """The columns of today's counts, such as the stock and the open orders."""
        return [place for place, entry in self._inputs().items() if is_lenient(entry) and entry.unit == "units"]

    def _is_stock(self, place: int) -> bool:
        return getattr(self.input_of(self.data.titles, place), "role", None) == "stock"

    def _has_stock(self) -> bool:
        return any(map(self._is_stock, self.places))

    def _words(self, place: int) -> str:
        return " ".join(words_of(self.data.titles[place]))

    def _tells_of_an_order(self, place: int) -> bool:
        title, words = self.data.titles[place], self._words(place)
        is_arrival = _ARRIVAL.search(words) and has_dates(self.data, place)
        is_state = place in status_columns(self.data) and self.data.columns[place].matching(CLOSED_ORDER).any()
        return bool(self._numbers_an_order(place) or is_arrival or is_state or names_a_customer(title))

    def _numbers_an_order(self, place: int) -> bool:
        return bool(_LINE_OF_AN_ORDER.fullmatch(self._words(place))) or numbers_a_sale(self.data.titles[place])

    @property
    def are_open_orders(self) -> bool:
        """Whether the rows are lines of open orders, whose dates are then no history of sales."""
        inputs = self._inputs()
        spare = [place for place in self.places if place not in inputs]
        has_sales = quantity_column(self.data, spare) is not None or any("units/" in e.unit for e in inputs.values())
        return (
            bool(self._counts()) and not (self._has_stock() or has_sales) and any(map(self._tells_of_an_order, spare))
        )

    def are_lines(self, owners: Index) -> bool:
        """Whether each row is a line of an order or the stock of one bin, and not the row that describes a product."""
        repeats = np.bincount(owners).max(initial=0) > 1
        if not self.are_open_orders:
            return bool(self._counts() and repeats and self._are_parts(owners))
        # A list of products may also say how much of each is on order, and when it is due.
        only_counts = len(self._inputs()) == len(self._counts())
        return bool(repeats or only_counts or any(map(self._numbers_an_order, self.places)))

    def refuse_closed_lines(self, options: TableOptions) -> None:
        """Ask before received orders, or stock that cannot be sold, are counted."""
        place = max(self._counts(), key=self._is_stock)
        check_lines(self.data, place, self._inputs()[place].name, self._is_stock(place), options)

    def _bins(self) -> list[int]:
        titles = self.data.titles
        return [k for k in self.places if names_a_location(titles[k]) or _PLACE_OF_STOCK.fullmatch(self._words(k))]

    def _are_parts(self, owners: Index) -> bool:
        """Whether the rows of a key are parts of its counts. A list that only repeats a product has no parts."""
        data = self.data
        if not self._has_stock():
            return self.are_open_orders or set(self.places) == set(self._counts())
        # A bin with several rows of one status may have been counted twice.
        bins = self._bins()
        return bool(bins) and count_pairs(owners, data.keys([*bins, *status_columns(data)])[1]) == len(owners)

    def rows_of_totals(self, owners: Index, options: TableOptions) -> Mask:
        """The rows of a place such as `All`, whose stock is that of the product's other rows together."""
        data, found = self.data, np.zeros(len(owners), bool)
        if not self._has_stock():
            return found
        place = next(filter(self._is_stock, self.places))
        stock = np.nan_to_num(NumberReader(data, [place], options.decimal).column(place).numbers)
        other_rows = np.bincount(owners)[owners] - 1
        adds_up = np.isclose(2 * stock, np.bincount(owners, stock)[owners]) & (other_rows > 0)
        # Two bins may well hold the same, so only a sum of several that is not 0 is evidence.
        is_evidence = adds_up & (np.bincount(owners, stock > 0)[owners] > 2)
        for bins in self._bins():
            column = data.columns[bins]
            evidence = np.bincount(column.codes, is_evidence, len(column.distinct))
            misfits = np.bincount(column.codes, ~adds_up & (other_rows > 0), len(column.distinct))
            says_so = column.matching(ALL_PLACES)
            for condition, _ in rows_of_kinds(data, bins, says_so & (misfits > 0)):
                only = where_key([*options.where, condition._replace(operator="==")])
                raise InputError(
                    f"{data.file}: the {condition.header} {condition.value!r} is not the sum of the others. To count "
                    f"only the others, add {where_key([*options.where, condition])}. To count only it, add {only}"
                )
            is_total = says_so | ((misfits == 0) & (evidence >= np.where(column.blank, 1, _FEWEST_SUMS)))
            found |= is_total[column.codes] & (other_rows > 0)
        return found

    def add_up(self, owners: Index, decimal: Mark | None) -> list[str]:
        """Give every row its key's totals, and blank what only tells the rows apart. Returns the headers added up."""
        data, counts, inputs = self.data, self._counts(), self._inputs()
        repeated = np.bincount(owners)[owners] > 1
        if not (counts and repeated.any() and self._are_parts(owners)):
            return []
        if self._has_stock():
            # Beside the stock of each bin, a figure that never varies is the product's own, printed in every row.
            counts = [k for k in counts if self._is_stock(k) or not is_determined_by(data.columns[k].codes, owners)]
        reader, rows = NumberReader(data, counts, decimal), np.arange(len(owners))
        totals = {place: Column.of(_totals(reader, place, owners)) for place in counts}
        columns = list(data.columns)
        for place in self.places:
            if place in totals:
                both = Column.chained([columns[place], totals[place]])
                columns[place] = both.take(np.where(repeated, len(rows) + owners, rows))
            elif place not in inputs:
                codes = columns[place].keys()[1]
                varies = np.bincount(owners, codes != codes[first_rows(owners)][owners]) > 0
                columns[place] = columns[place].take_or_blank(np.where(varies[owners], -1, rows))
        data.reshape(data.rows, data.headers, columns)
        return [data.titles[place] for place in counts]


def _totals(reader: NumberReader, place: int, owners: Index) -> list[Value]:
    """By key, the sum of a column. It is empty if all its cells are, and bad if any is no plain number."""
    values = reader.column(place)
    sums, known = np.bincount(owners, np.nan_to_num(values.numbers)), np.bincount(owners, ~np.isnan(values.numbers))
    totals: list[Value] = [total if count else None for total, count in zip(sums.tolist(), known.tolist(), strict=True)]
    for row, value in values.others.items():
        cause = value.cause if isinstance(value, Bad) else f"{value} cannot be added up"
        totals[owners[row]] = Bad(f"in {reader.data.row_name(row)}, {cause}")
    return totals
