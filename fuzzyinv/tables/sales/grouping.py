"""Deciding whether a table is a log of sales, and if so which of its rows belong to one case."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fuzzyinv.contracts import Decision, Index, InputError, Parameter
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.tables.columns.headers import folded, rank_as_label
from fuzzyinv.tables.columns.layout import Layout
from fuzzyinv.tables.columns.number_reader import Binding
from fuzzyinv.tables.columns.offers import Offers, place_of, where_key
from fuzzyinv.tables.columns.spans import is_running_total
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows, first_rows
from fuzzyinv.tables.sales import log_columns, subjects
from fuzzyinv.tables.sales.other_rows import advice_for_only_sales
from fuzzyinv.tables.sales.product_column import (
    MOST_DISTINCT,
    ProductGuess,
    guess_product,
    may_name_people,
    numeric_codes,
    repeated_product,
)
from fuzzyinv.tables.sales.signs import doubt_of_sign, doubt_of_signs_across
from fuzzyinv.tables.sales.spellings import unify_spellings
from fuzzyinv.tables.sales.split_dates import split_dates
from fuzzyinv.tables.sales.timeline import Timeline, timeline_of
from fuzzyinv.tables.sales.unnamed_kinds import advice_for_one_kind
from fuzzyinv.tables.sales.variants import refuse_mixed_variants

_MOST_OFFERED = 3


@dataclass(frozen=True)
class Groups:
    """The rows of a table, divided into cases."""

    places: Sequence[int]
    """The columns whose values tell the cases apart. With none, the whole table is one case."""
    title: str
    owners: Index
    """For each row, its case."""
    firsts: Index
    """For each case, its first row."""
    names: Sequence[str] = ()
    nameless: Sequence[int] = ()
    """The cases whose rows name no product."""
    timeline: Timeline | None = None

    @classmethod
    def by(cls, data: DataRows, places: Sequence[int]) -> "Groups":
        if not places:
            return cls((), "table", np.zeros(len(data.rows), np.intp), np.zeros(1, np.intp))
        (keys, owners), titles = data.keys(places), [data.titles[place] for place in places]
        # A row without a store is still some product's, but a row without a product is no one's.
        best = max(reversed(range(len(titles))), key=lambda part: rank_as_label(titles[part]))
        naming = {best, *(part for part, title in enumerate(titles) if rank_as_label(title) > 1)}
        nameless = [case for case, key in enumerate(keys) if not any(key[part] for part in naming)]
        names = [" / ".join(filter(None, key)) for key in keys]
        return cls(places, " and ".join(titles), owners, first_rows(owners), names, nameless)

    def key_with(self, data: DataRows, place: int) -> str:
        """The `table.group` that also divides the cases by a further column."""
        return Offers(data.titles).group(sorted([*self.places, place]))


def groups_of(
    data: DataRows,
    layout: Layout,
    inputs: Mapping[str, Parameter | Decision],
    options: TableOptions,
    typed: Collection[str],
    forecasts: bool,
) -> Groups | None:
    """The cases of a table, or None if each row is one. Where the rows are a log, this completes the layout."""
    groups, demand = None, demand_among(inputs)
    if layout.group:
        groups = Groups.by(data, layout.group)
    elif joined := data.history:
        groups = Groups(joined.keys, data.titles[joined.keys[0]], joined.owners, first_rows(joined.owners))
        layout.label = joined.keys[0] if layout.label is None else layout.label
    elif options.ungrouped or options.group:
        return None
    if not (demand and len(data.rows) and not options.undated and (forecasts or options.date or data.history)):
        return groups
    binding = layout.bindings.get(demand)
    if binding and binding.kind == "history":
        layout.cautions += filter(None, [doubt_of_signs_across(data, binding.places)])
    if binding.kind not in ("column", "formula") if binding else demand in (*typed, *options.columns):
        return groups
    try:
        return _Log(data, layout, demand, inputs, options).groups(groups)
    except InputError as error:
        layout.problems.append(str(error))
        layout.undated_by_problem = True
        layout.doubted.add(demand)
        return groups


def rows_are_sales(data: DataRows, layout: Layout, demand: str | None) -> bool:
    """Whether the rows of a table look like single sales or customers, although each is solved as a case of its own."""
    sales = layout.bindings.get(demand or "")
    places = [k for k in range(len(data.titles)) if k == layout.label or k not in layout.used]
    if sales and sales.kind == "history":
        return repeated_product(data, places) is not None
    if not _gives_amounts_sold(sales, demand):
        return False
    is_numbered = any(subjects.numbers_a_sale(data.titles[place]) for place in places)
    signs = (is_numbered, bool(log_columns.date_columns(data, places)), repeated_product(data, places) is not None)
    # A table that gives other inputs too is more likely a list, so it takes more to doubt it.
    return sum(signs) >= (1 if len(layout.bindings) == 1 else 2)


def _gives_amounts_sold(binding: Binding | None, demand: str | None) -> bool:
    """Whether the demand's column is such as `Units sold`, and not a rate such as `demand` or `Annual usage`."""
    return bool(binding and binding.kind == "column" and not binding.period and folded(binding.title) != folded(demand))


class _Log:
    """Looks for the three things that make a log: dates, products and quantities."""

    def __init__(
        self,
        data: DataRows,
        layout: Layout,
        demand: str,
        inputs: Mapping[str, Parameter | Decision],
        options: TableOptions,
    ) -> None:
        self.data, self.layout, self.demand, self.options = data, layout, demand, options
        self.binding, self.offers = layout.bindings.get(demand), Offers(data.titles)
        # In a log, `Order quantity` is what a customer took, and not a decision.
        self.held = {b.places[0]: n for n, b in layout.bindings.items() if isinstance(inputs[n], Decision) and b.places}
        used = layout.used - self.held.keys()
        self.free = [place for place in range(len(data.titles)) if place not in used]
        if data.history:
            self.free = list(filter(data.is_of_history, self.free))

    def groups(self, given: Groups | None) -> Groups | None:
        """The cases with their timeline. If the table is no log after all, `given` is returned as it is."""
        data, layout, binding = self.data, self.layout, self.binding
        quantity = None if binding or self.demand in layout.doubted else log_columns.quantity_column(data, self.free)
        dates = self._date_places(given)
        if not (given or dates or split_dates(data, self.free)):
            self._refuse_undated_sales()
            return None
        groups = given or self._by_product(dates, quantity is not None)
        if not groups or not (timeline := self._timeline(dates, groups)):
            return self._undated(given)
        if len(groups.firsts) < len(data.rows):
            self._refuse_running_total(timeline)
        if not given and not self.options.date and binding and binding.period not in (None, timeline.period):
            return None  # `Annual demand` beside a date is a figure of its own.
        if not given and groups.places:
            refuse_mixed_variants(data, groups.places[0], self.free, groups.owners)
            layout.group, layout.label = list(groups.places), groups.places[0] if layout.label is None else layout.label
        self._check_sign(quantity)
        if quantity is not None:
            self._refuse_other_rows(quantity, groups)
            layout.bindings.pop(self.held.get(quantity, ""), None)
            layout.bindings[self.demand] = Binding("column", [quantity], data.titles[quantity], guessed=True)
        return replace(self._in_one_spelling(groups), timeline=timeline)

    def _refuse_other_rows(self, quantity: int, groups: Groups) -> None:
        """A bare `Quantity` does not say what moved, so it is the demand only if all the rows are sales."""
        data, options = self.data, self.options
        sure = advice_for_only_sales(data, quantity, options)
        counts = "also counts" if sure else "may count"
        if advice := sure or advice_for_one_kind(data, quantity, groups.owners, options):
            raise InputError(
                f"It has no column for {self.demand}: {data.titles[quantity]!r} {counts} "
                f"rows that are no sales, such as stock that came in. {advice}. If they are sales after all, add "
                f"{self.offers.column(f'columns.{self.demand}', quantity)}"
            )

    def _refuse_running_total(self, timeline: Timeline) -> None:
        """Each row of a column such as `Sales YTD` includes the earlier ones, so they must not be added up."""
        places = self.binding.places if self.binding else ()
        if self.data.history and not any(map(self.data.is_of_history, places)):
            return
        if len(places) != 1 or not is_running_total(title := self.data.titles[places[0]]) or timeline.periods.max() < 1:
            return
        said = f"{title!r} is a running total, so its rows are not each period's sales. Give those in a column"
        if timeline.place is not None:
            latest = self.data.columns[timeline.place].take(np.array([timeline.periods.argmax()])).keys()[0][0]
            where = where_key([*self.options.where, self.offers.condition(timeline.place, "==", latest)])
            said += f". Or, to use only the latest total, add {where} {self.offers.per_day(self.demand, places[0])}"
        raise InputError(said)

    def _undated(self, given: Groups | None) -> Groups | None:
        """The cases that the user named, in a table without dates. If they have several rows, each is a period."""
        if not given or len(given.firsts) == len(self.data.rows):
            return given
        self._check_sign(None)
        return self._in_one_spelling(given)

    def _in_one_spelling(self, groups: Groups) -> Groups:
        """The keys of a joined history are left alone, because the join tells of their spellings."""
        changed = [unify_spellings(self.data, place) for place in groups.places if not self.data.history]
        return Groups.by(self.data, groups.places) if any(changed) else groups

    def _check_sign(self, quantity: int | None) -> None:
        """Refuse a column whose sales may be its negative numbers. If the user named it, only warn."""
        binding = self.binding
        place = binding.places[0] if binding and binding.kind == "column" else quantity
        if place is None or not (doubt := doubt_of_sign(self.data, self.demand, place, self.options)):
            return
        if self.demand not in self.options.columns:
            raise InputError(doubt)
        self.layout.cautions.append(f"{doubt}, as now.")

    def _refuse_undated_sales(self) -> None:
        """Single sales without dates give no rate, and a policy for each of them would be nonsense."""
        data = self.data
        titles = data.titles
        signs = [
            k
            for k in self.free
            if subjects.numbers_a_sale(titles[k]) or subjects.names_a_customer_or_contact(titles[k], data.columns[k])
        ]
        if not (signs and _gives_amounts_sold(self.binding, self.demand)) or self._is_stock_list():
            return
        if (product := repeated_product(data, self.free)) is not None:
            raise InputError(
                f"Each {data.titles[product]} has several rows, and {data.titles[signs[0]]!r} shows that they are "
                "single sales, but no column dates them. Export them with their dates. If each row is one period, add "
                f"{self.offers.group([product])}. If each row is a case of its own, add table.group=null"
            )

    def _date_places(self, groups: Groups | None) -> list[int]:
        if (text := self.options.date) is None:
            return log_columns.date_columns(self.data, self.free, groups.owners if groups else None)
        if (place := place_of(text, self.data.titles)) is None:
            raise InputError(f"table.date: there is no column {text!r}. They are: {', '.join(self.data.titles[:25])}")
        return [place]

    def _by_product(self, dates: Sequence[int], of_quantities: bool) -> Groups | None:
        """The cases, by the column that names the product. None means that the table is a list, and no log."""
        data, rows = self.data, len(self.data.rows)
        if self.options.is_one_product:
            return Groups.by(data, ())
        others = [place for place in self.free if place not in dates]
        parts = None if dates else split_dates(data, self.free)
        days = parts.codes if parts else log_columns.days_in(data.columns[dates[0]])[1]
        guess = guess_product(data, others, days) if self.layout.label is None else ProductGuess(self.layout.label)
        if (product := guess.place) is None:
            found = self._without_product(others, guess, of_quantities)
            if found and (codes := numeric_codes(data, others, days)):
                keys = " or ".join(self.offers.group([place]) for place in codes[:_MOST_OFFERED])
                raise InputError(
                    f"It is not clear which column names the product. Add {keys}. If all the rows are of one "
                    'product, add "table.group=[]"'
                )
            return found
        groups = Groups.by(data, [product])
        has_sales = of_quantities or self._may_be_sales()
        # Customers show that the rows are sales, even if no product sold twice.
        of_customers = has_sales and any(subjects.hints_at_a_sale_or_customer(data.titles[place]) for place in others)
        most = rows - 1 if of_quantities else MOST_DISTINCT * rows
        if self.options.date or len(groups.firsts) <= most or (of_customers and not self._is_stock_list()):
            return groups
        for number in data.rows[np.bincount(groups.owners)[groups.owners] > 1].tolist():
            data.doubts[number].append(
                f"This {groups.title} has several dated rows, and each is solved as a case of its own. If they are "
                f"its history, add {self.offers.group([product])}."
            )
        return None

    def _may_be_sales(self) -> bool:
        """Whether the demand's column may hold what was sold on a date. `Annual demand` is a rate."""
        return bool(self.binding and self.binding.period is None)

    def _is_stock_list(self) -> bool:
        """Whether the table gives other inputs than demand, as a list of products does and a list of sales does not."""
        return bool(self.layout.bindings.keys() - {self.demand, *self.held.values()})

    def _without_product(self, others: Sequence[int], guess: ProductGuess, of_quantities: bool) -> Groups | None:
        """The whole table is one product's history if nothing in it could name another."""
        data, rivals = self.data, guess.rivals
        texts = [place for place in others if not data.is_numeric(place) and not log_columns.has_dates(data, place)]
        has_demand = bool(self.binding or of_quantities)
        if not rivals and has_demand and len(data.rows) > 2 and all(data.distinct(place) == 1 for place in texts):
            return Groups.by(data, ())
        if self.options.date and not (rivals or texts):
            return Groups.by(data, ())
        repeats = bool(rivals) and data.distinct(rivals[0]) <= MOST_DISTINCT * len(data.rows)
        own_names = (data.titles[place] for place in texts if data.distinct(place) == len(data.rows))
        is_list = not all(map(subjects.hints_at_a_sale_or_customer, own_names))
        is_contested = guess.conflicting and (of_quantities or (self._may_be_sales() and not self._is_stock_list()))
        if self.options.date or is_contested or (repeats and (of_quantities or (self._may_be_sales() and not is_list))):
            keys = " or ".join(self.offers.group([place]) for place in (rivals or texts)[:_MOST_OFFERED])
            way_out = "" if self.options.date else ". If each row is a case of its own, add table.group=null"
            people = "".join(f"{data.titles[k]!r} may name customers. " for k in rivals if may_name_people(data, k))
            raise InputError(f"{people}It is not clear which column names the product. Add {keys}{way_out}")
        return None

    def _timeline(self, dates: Sequence[int], groups: Groups) -> Timeline | None:
        data, options = self.data, self.options
        if len(dates) > 1:
            keys = " or ".join(self.offers.column("table.date", place) for place in dates[:_MOST_OFFERED])
            if not options.group:
                raise InputError(f"There are several columns of dates. Say which dates a sale: add {keys}")
            data.notes.append(
                f"{data.file} has several columns of dates, and the first is used. To choose, add {keys}."
            )
        named = options.periods.get(self.demand) or (self.binding.period if self.binding else None)
        return timeline_of(data, dates, self.free, groups.owners, named, options)
