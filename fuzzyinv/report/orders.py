"""Today's purchase order, and the stock that should not have been bought.

Columns are found by their roles and units, so this serves any model that says what is due.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from fuzzyinv.contracts import Array, Index, InputError, Text
from fuzzyinv.contracts.periods import PER_YEAR
from fuzzyinv.planning.intake.forecasts import STOPPED
from fuzzyinv.report.display import Column
from fuzzyinv.results.arrow import numbers_of
from fuzzyinv.results.columns import ITEM_NAMES, name_of
from fuzzyinv.results.glossary import Glossary
from fuzzyinv.tables.columns.headers import rank_as_label, words_of
from fuzzyinv.tables.sales import subjects
from fuzzyinv.tables.sales.log_columns import names_a_location

_SUPPLIER_WORDS = {"supplier", "vendor", "lieferant", "fournisseur", "proveedor", "fornitore", "leverancier"}
_WORDS_OF_A_SUPPLIERS_NAME = {"name", "id", "code", "no", "nr", "number", "main", "primary", "preferred", "default"}
_MOST_DESCRIPTIONS = 4


def value_column(glossary: Glossary) -> str | None:
    """The column of what today's order costs: the output in plain money, of a model that says what is due."""
    names = glossary.names("outputs") if glossary.due else []
    return next((name for name in names if glossary.column(name).unit == "money"), None)


def is_one_plan(glossary: Glossary, names: Sequence[str]) -> bool:
    """Whether each row is another product, so that the orders can be added up."""
    return not glossary.about.get("swept") and "varied" not in names and ITEM_NAMES not in names


def currency_column(glossary: Glossary) -> str | None:
    """The column of each row's currency, if the rows differ in it."""
    return glossary.reading.get("currency")


def currencies_of(table: pa.Table, glossary: Glossary) -> Text:
    """Each row's currency. All are empty where the rows share one."""
    name = currency_column(glossary)
    return np.array(table[name].to_pylist() if name in table.column_names else [""] * len(table), object)


def cost_sentence(values: Array, currencies: Text) -> str:
    """From the value and the currency of each order that is due. Empty if no value is known."""
    known = ~np.isnan(values)
    if not known.any():
        return ""
    unknown = int((~known).sum())
    without = f", without the {unknown:,} that {'has' if unknown == 1 else 'have'} no unit cost"
    sums = (
        f"{np.nansum(values[currencies == currency]):,.2f}" + f" in {currency}" * bool(currency)
        for currency in sorted(set(currencies[known]))
    )
    return f"Today's orders cost {' and '.join(sums)}{without * bool(unknown)}."


class Orders:
    def __init__(self, table: pa.Table, glossary: Glossary) -> None:
        if not glossary.with_role("due"):
            raise InputError("--orders needs a model that says what to order today, as model=purchasing does")
        if not glossary.due:
            stock = next(iter(glossary.with_role("stock")), "on_hand")
            raise InputError(
                f"--orders needs the stock, to know what is due. Run again with columns.{stock}=HEADER, or with "
                f"params.{stock}=0 if there is none"
            )
        if not is_one_plan(glossary, table.column_names):
            raise InputError(
                "--orders needs one row for each product, and this run compares several values of "
                f"{', '.join(glossary.about.get('swept') or ['its inputs'])}. Run again with one, or use --brief"
            )
        self.table, self.glossary, self.time_unit = table, glossary, glossary.reading.get("time_unit")
        self.due = self._numbers(glossary.due[0])
        self.value = self._numbers(value_column(glossary))
        self.currencies = currencies_of(table, glossary)
        owed = np.nan_to_num(self._first_parameter(glossary.with_role("owed")))
        self.free_stock = self._first_parameter(glossary.with_role("stock")) - owed
        self.demand = self._first_parameter(self._parameters_in("units/time"))
        self.lead_time = self._first_parameter(glossary.with_role("reorder_cover"))
        self.reorder_point = self._numbers(next(iter(glossary.with_role("reorder_point")), None))
        with np.errstate(all="ignore"):
            self.cover = np.where(self.demand > 0, np.maximum(self.free_stock, 0) / self.demand, np.nan)

    def _numbers(self, name: str | None) -> Array:
        return numbers_of(self.table[name]) if name in self.table.column_names else np.full(len(self.table), np.nan)

    def _first_parameter(self, names: Sequence[str]) -> Array:
        return self._numbers(name_of("parameter", names[0]) if names else None)

    def _parameters_in(self, unit: str) -> list[str]:
        return [name for name, facts in self.glossary.models[0]["parameters"].items() if facts.get("unit") == unit]

    def _texts(self, name: str) -> list[str]:
        return [text or "" for text in self.table[name].to_pylist()]

    @cached_property
    def _own_texts(self) -> dict[str, list[str]]:
        """By header, the user's columns that hold names or codes. The one that names the rows is first."""
        reading, names = self.glossary.reading, self.table.column_names
        label, found = reading.get("label", "case"), {}
        for entry in sorted(reading.get("columns", ()), key=lambda entry: entry["column"] != label):
            header, name = entry["header"], entry["column"]
            is_name = not entry["numeric"] or name == label or rank_as_label(header) or _names_a_supplier(header)
            if is_name and name in names and pa.types.is_string(self.table.field(name).type):
                found[header] = self._texts(name)
        if label not in names:
            return found
        labels = self._texts(label)
        header = next((header for header, texts in found.items() if texts == labels), label)
        return {header: labels} | {header: texts for header, texts in found.items() if any(texts)}

    @cached_property
    def supplier(self) -> str | None:
        """The header of the column that names each product's supplier. A name is preferred to a code."""
        headers = filter(_names_a_supplier, self._own_texts)
        return min(headers, key=lambda header: len(set(words_of(header)) - {"name"}), default=None)

    @cached_property
    def rows_due(self) -> Index:
        """The most urgent is the one whose stock runs out longest before a delivery can come.

        A supplier's rows stay together, at the place of its most urgent one.
        """
        rows = np.flatnonzero(self.due > 0)
        spare = (self.cover - np.nan_to_num(self.lead_time))[rows]
        rows = rows[np.lexsort((-np.nan_to_num(self.value[rows]), self.free_stock[rows] >= 0, spare))]
        return np.concatenate([rows[:0], *self._by_supplier(rows).values()])

    def _by_supplier(self, rows: Index) -> dict[str, Index]:
        """Spellings that differ only in case or spaces are one supplier."""
        names = self._own_texts[self.supplier] if self.supplier else [""] * len(self.table)
        groups: dict[str, list[int]] = {}
        for row in rows.tolist():
            groups.setdefault(" ".join(names[row].casefold().split()), []).append(row)
        return {names[own[0]].strip(): np.array(own) for own in groups.values()}

    def _names(self, rows: Index) -> list[Column]:
        """A supplier gets these sheets, so they have only columns that say that they describe the product."""
        first = next(iter(self._own_texts), None)
        safe = (header for header in self._own_texts if header == first or _describes_the_goods(header))
        others = [header for header in safe if header != self.supplier][: 1 + _MOST_DESCRIPTIONS]
        headers = [self.supplier, *others] if self.supplier else others
        names = [Column(header, [self._own_texts[header][row] for row in rows.tolist()]) for header in headers]
        if (currency := currency_column(self.glossary)) and currency not in headers:
            names.append(Column(currency, self.currencies[rows].tolist()))
        return names

    def _column(self, header: str, values: Array, rows: Index, unit: str, about: str) -> Column:
        cells = [None if np.isnan(value) else float(f"{value:.12g}") for value in values[rows].tolist()]
        return Column(
            header, cells, header, least_decimals=2 * ("money" in unit), least_digits=3, meaning=(unit, about)
        )

    def _result(self, name: str, rows: Index) -> Column:
        record = self.glossary.column(name)
        return self._column(self.glossary.facts(name)["name"], self._numbers(name), rows, record.unit, record.about)

    def _forecast_and_cover(self, rows: Index) -> list[Column]:
        """A forecast is given for one period of its history, and durations in days, where the run knows its periods."""
        history, unit = self.glossary.reading.get("history"), self.time_unit
        period = (history["period"] if history and unit else None) or unit
        rate = self.demand * (PER_YEAR[unit] / PER_YEAR[period] if unit and period else 1.0)
        header = ("forecast" if history else "demand") + f"_per_{period}" * bool(period)
        return [
            self._column(header, rate, rows, f"units/{period or 'time'}", "the coming demand"),
            self._duration("{}_of_cover", self.cover, rows, "how long the stock on hand lasts, less what is owed"),
        ]

    def _duration(self, header: str, values: Array, rows: Index, about: str) -> Column:
        unit, factor = ("days", PER_YEAR["day"] / PER_YEAR[self.time_unit]) if self.time_unit else ("periods", 1.0)
        return self._column(header.format(unit), values * factor, rows, unit, about)

    def _stock(self, rows: Index) -> list[Column]:
        """The stock, and any other counts that bear on the order, such as open orders and the minimum."""
        stock, with_roles = self.glossary.with_role("stock"), self.glossary.with_role("demand_step")
        others = [name for name in self._parameters_in("units") if name not in (*stock, *with_roles)]
        counts = [self._result(name_of("parameter", name), rows) for name in others if not re.search(r"\d$", name)]
        on_hand = [self._result(name_of("parameter", name), rows) for name in stock]
        return [*on_hand, *(column for column in counts if any(column.values))]

    def _warnings(self, rows: Index) -> list[Column]:
        texts = self._texts("warning")
        column = Column("warning", [texts[row].replace("\n", " ") for row in rows.tolist()])
        return [column] if any(column.values) else []

    def lines(self) -> list[Column]:
        """A row for each product that is due."""
        rows, value = self.rows_due, value_column(self.glossary)
        spare = "the cover less the lead time: below 0, the stock runs out before an order placed today arrives"
        answers = [
            self._result(self.glossary.due[0], rows),
            *([self._result(value, rows)] if value else []),
            *self._stock(rows),
            *(self._result(name, rows) for name in self.glossary.with_role("reorder_point")),
            *self._forecast_and_cover(rows),
            self._duration("lead_time_{}", self.lead_time, rows, "from ordering until delivery"),
            self._duration("{}_to_spare", self.cover - self.lead_time, rows, spare),
        ]
        return _with_distinct_headers(self._names(rows), [*answers, *self._warnings(rows)])

    def totals(self) -> list[tuple[str, float, float | None]]:
        """The units and the value of each supplier's orders, and then of all. A value is None if none is known.

        Each currency has totals of its own.
        """
        groups = self._by_supplier(self.rows_due) if self.supplier else {}
        labelled = [(f"Total for {name or 'no supplier'}", rows) for name, rows in groups.items()]
        totals = []
        for label, rows in self._by_currency([*labelled, ("Total", self.rows_due)]):
            unknown = int(np.isnan(self.value[rows]).sum())
            is_known = unknown < len(rows) or not len(rows)
            label += f" (no cost is known for {unknown:,})" * bool(unknown and is_known)
            totals.append(
                (label, float(self.due[rows].sum()), float(np.nansum(self.value[rows])) if is_known else None)
            )
        return totals

    def _by_currency(self, labelled: Sequence[tuple[str, Index]]) -> Iterator[tuple[str, Index]]:
        for label, rows in labelled:
            for currency in sorted(set(self.currencies[rows])) or [""]:
                yield label + f" in {currency}" * bool(currency), rows[self.currencies[rows] == currency]

    def excess(self) -> list[Column]:
        """Products that have stopped, and stock above the reorder point plus an order. The dearest come first."""
        excess = np.maximum(
            self.free_stock - self.reorder_point - self._numbers(self.glossary.names("decisions")[0]), 0
        )
        excess = np.where(self.demand > 0, np.floor(excess), excess)
        stopped = np.array([STOPPED in text for text in self._texts("warning")], bool)
        unit_cost = self._first_parameter(self._parameters_in("money/unit"))
        value = np.where(unit_cost > 0, excess * unit_cost, np.nan)
        rows = np.flatnonzero((excess > 0) | stopped)
        rows = rows[np.lexsort((-np.nan_to_num(excess[rows]), -np.nan_to_num(value[rows])))]
        reasons = np.select([stopped, self.demand == 0], ["stopped", "no demand"], "excess")
        answers = [
            Column("reason", reasons[rows].tolist()),
            self._column(
                "excess_units", excess, rows, "units", "the stock above what is owed, the reorder point and one order"
            ),
            self._column("excess_value", value, rows, "money", "those units at their cost"),
            *self._stock(rows),
            *self._forecast_and_cover(rows),
        ]
        return _with_distinct_headers(self._names(rows), answers)

    @cached_property
    def rows_undecided(self) -> Index:
        return np.flatnonzero(np.isnan(self.due))

    def undecided(self) -> list[Column]:
        """The products that may be due, but have no answer or no known stock."""
        rows, messages = self.rows_undecided, self._texts("message")
        reasons = Column("reason", [messages[row] or "its stock is not known" for row in rows.tolist()])
        return _with_distinct_headers(self._names(rows), [reasons, *self._warnings(rows)])


def _describes_the_goods(header: str) -> bool:
    """`Description`, `Size` and `Store` do, and `Notes` does not."""
    says_so = subjects.describes_the_product(header) or subjects.is_description(header) or names_a_location(header)
    return says_so or subjects.identifies_the_product(header)


def _names_a_supplier(header: str) -> bool:
    """`Vendor code` does, and `Supplier SKU` does not."""
    words = set(words_of(header))
    return bool(words & _SUPPLIER_WORDS) and words <= _SUPPLIER_WORDS | _WORDS_OF_A_SUPPLIERS_NAME


def _with_distinct_headers(own: list[Column], answers: list[Column]) -> list[Column]:
    taken = {answer.header for answer in answers}
    return [*(replace(c, header=f"case.{c.header}") if c.header in taken else c for c in own), *answers]
