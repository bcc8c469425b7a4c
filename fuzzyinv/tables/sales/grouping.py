"""Which rows belong to one case, and in which period each of them falls."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fuzzyinv.contracts import Decision, Index, InputError, Parameter
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import period_in, words_of
from fuzzyinv.tables.columns.layout import Layout
from fuzzyinv.tables.columns.number_reader import Binding
from fuzzyinv.tables.columns.offers import Offers, place_of
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales import log_columns
from fuzzyinv.tables.values.dates import Calendar, calendar_of, is_dense

_MOST_DISTINCT = 0.75
"""Of a table's rows, the share of products above which it is a list with a few repeats, and no history."""


@dataclass(frozen=True)
class Dated:
    """The period of each of a history's rows or columns."""

    title: str
    periods: Index
    """−1 where there is no date."""
    period: Period | None
    span: str
    """Its first and last date, in words."""
    crowded: bool = False
    place: int | None = None
    start: date | None = None
    """The date of period 0. Periods that are only numbered have none."""

    @classmethod
    def of(cls, title: str, calendar: Calendar, codes: Index, place: int | None = None) -> "Dated":
        span = f"{calendar.first} to {calendar.last}"
        return cls(title, calendar.places[codes], calendar.period, span, calendar.crowded, place, calendar.first)


@dataclass(frozen=True)
class Groups:
    title: str
    owners: Index
    """By row, its case."""
    firsts: Index
    nameless: int | None = None
    """The case of the rows that have no key."""
    dated: Dated | None = None

    @classmethod
    def by(cls, data: DataRows, place: int | None) -> "Groups":
        if place is None:
            return cls("table", np.zeros(len(data.rows), np.intp), np.zeros(1, np.intp))
        keys, owners = data.columns[place].keys()
        return cls(data.titles[place], owners, _firsts(owners), keys.index("") if "" in keys else None)


def _firsts(owners: Index) -> Index:
    firsts = np.zeros(owners.max(initial=-1) + 1, np.intp)
    firsts[owners[::-1]] = np.arange(len(owners))[::-1]
    return firsts


def groups_of(
    data: DataRows,
    layout: Layout,
    inputs: Mapping[str, Parameter | Decision],
    options: TableOptions,
    typed: Collection[str],
    forecasts: bool,
) -> Groups | None:
    """None if each row is a case. Where the rows are a log, this completes the layout."""
    groups, demand = None, demand_among(inputs)
    if layout.group is not None:
        groups = Groups.by(data, layout.group)
    elif joined := data.history:
        groups = Groups(data.titles[joined.key], joined.owners, _firsts(joined.owners))
        layout.label = joined.key if layout.label is None else layout.label
    elif options.ungrouped:
        return None
    if not (demand and len(data.rows) and not options.undated and (forecasts or options.date or data.history)):
        return groups
    binding = layout.bindings.get(demand)
    if binding.kind not in ("column", "formula") if binding else demand in (*typed, *options.columns):
        return groups
    try:
        return _Log(data, layout, demand, inputs, options).groups(groups)
    except InputError as error:
        layout.problems.append(str(error))
        layout.undated_by_problem = True
        layout.doubted.add(demand)
        return groups


class _Log:
    def __init__(
        self,
        data: DataRows,
        layout: Layout,
        demand: str,
        inputs: Mapping[str, Parameter | Decision],
        options: TableOptions,
    ) -> None:
        self.data, self.layout, self.demand, self.options = data, layout, demand, options
        # In a log, `Order quantity` is what a customer took, and not a decision.
        self.held = {b.places[0]: n for n, b in layout.bindings.items() if isinstance(inputs[n], Decision) and b.places}
        used = layout.used - self.held.keys()
        self.free = [place for place in range(len(data.titles)) if place not in used]
        if data.history:
            self.free = list(filter(data.is_of_history, self.free))

    def groups(self, given: Groups | None) -> Groups | None:
        data, layout, binding = self.data, self.layout, self.layout.bindings.get(self.demand)
        quantity = None if binding or self.demand in layout.doubted else log_columns.quantity_column(data, self.free)
        places = self._date_places(given)
        if not (given or places or log_columns.year_with_part(data, self.free)):
            return None
        groups, product = (given, None) if given else self._by_product(places, quantity is not None)
        if not groups or not (dated := self._dated(places, groups)):
            return given
        if not given and not self.options.date and binding and binding.period not in (None, dated.period):
            return None  # `Annual demand` beside a date is a figure of its own.
        if not given:
            layout.group, layout.label = product, product if layout.label is None else layout.label
        if quantity is not None:
            layout.bindings.pop(self.held.get(quantity, ""), None)
            layout.bindings[self.demand] = Binding("column", [quantity], data.titles[quantity], guessed=True)
        return replace(groups, dated=dated)

    def _date_places(self, groups: Groups | None) -> list[int]:
        if (text := self.options.date) is None:
            return log_columns.date_columns(self.data, self.free, groups.owners if groups else None)
        if (place := place_of(text, self.data.titles)) is None:
            raise InputError(f"table.date: there is no column {text!r}. They are: {', '.join(self.data.titles[:25])}")
        return [place]

    def _by_product(self, dates: Sequence[int], of_quantities: bool) -> tuple[Groups | None, int | None]:
        data, rows = self.data, len(self.data.rows)
        others = [place for place in self.free if place not in dates]
        product = log_columns.product_column(data, others) if self.layout.label is None else self.layout.label
        if product is None:
            named = [place for place in others if not data.is_numeric(place) and not log_columns.has_dates(data, place)]
            has_demand = self.demand in self.layout.bindings or of_quantities
            alone = has_demand and rows > 2 and all(data.columns[place].used.sum() == 1 for place in named)
            if self.options.date and not alone and named:
                keys = " or ".join(Offers(data.titles).column("table.group", place) for place in named[:3])
                raise InputError(f"It is not clear which column names the product. Add {keys}")
            return Groups.by(data, None) if alone or self.options.date else None, None
        groups = Groups.by(data, product)
        if self.options.date or len(groups.firsts) <= (rows - 1 if of_quantities else _MOST_DISTINCT * rows):
            return groups, product
        for number in data.rows[np.bincount(groups.owners)[groups.owners] > 1].tolist():
            data.doubts[number].append(
                f"This {groups.title} has several dated rows, and each is solved as a case of its own. If they are "
                f"its history, add {Offers(data.titles).column('table.group', product)}."
            )
        return None, None

    def _dated(self, places: Sequence[int], groups: Groups) -> Dated | None:
        data, options, binding = self.data, self.options, self.layout.bindings.get(self.demand)
        named = options.periods.get(self.demand) or (binding.period if binding else None)
        if len(places) > 1:
            keys = " or ".join(Offers(data.titles).column("table.date", place) for place in places[:3])
            if options.group is None:
                raise InputError(f"There are several columns of dates. Say which dates a sale: add {keys}")
            data.notes.append(
                f"{data.file} has several columns of dates, and the first is used. To choose, add {keys}."
            )
        only_years = places and log_columns.bare_dates(data.titles[places[0]]) == "year"
        if (not places or only_years or not log_columns.has_dates(data, places[0])) and (
            parts := log_columns.year_with_part(data, self.free)
        ):
            title, texts, codes = parts
            calendar = calendar_of(texts, "day_first", named, None)
            return Dated.of(title, calendar, codes) if calendar else None
        for place in places[:1]:
            (texts, codes), title = log_columns.days_in(data.columns[place]), data.titles[place]
            try:
                calendar = calendar_of(texts, options.date_order, named, log_columns.bare_dates(title) or "day")
            except InputError as error:
                raise InputError(f"In the column {title!r}, {error}") from None
            if calendar and (calendar.period != "month" or is_dense(calendar) or len(texts[0]) > 6):
                return Dated.of(title, calendar, codes, place)
        return self._numbered(places if options.date else self.free, groups, named)

    def _numbered(self, places: Sequence[int], groups: Groups, named: Period | None) -> Dated | None:
        """Periods such as weeks 1, 2 and 3. If the numbers fall within a product, they may start again each year."""
        data, stated = self.data, self.options.date is not None
        for place in places:
            words = set(words_of(data.titles[place])) - {"no", "num", "number"}
            if not (stated or (words and words <= log_columns.DATE_WORDS)):
                continue
            keys, codes = data.columns[place].keys()
            if not any(keys) or not all(key.isdecimal() and len(key) < 5 for key in keys if key):
                continue
            numbers = np.array([int(key or -1) for key in keys])[codes]
            order, first = np.argsort(groups.owners, kind="stable"), numbers[numbers >= 0].min()
            if stated or not ((np.diff(numbers[order]) < 0) & (np.diff(groups.owners[order]) == 0)).any():
                title, periods = data.titles[place], np.where(numbers < 0, -1, numbers - first)
                return Dated(title, periods, period_in(title) or named, f"{first} to {numbers.max()}", place=place)
        if stated:
            raise InputError(
                f"table.date: {data.titles[places[0]]!r} holds no dates that can be read, such as 2026-01-05. To take "
                "each row as one period, set table.date=null"
            )
        return None
