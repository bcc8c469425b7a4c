"""What to suggest about a table that cannot be read as it stands."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np

from fuzzyinv.contracts import Parameter
from fuzzyinv.tables.columns.headers import only_decorations, period_in, words_of
from fuzzyinv.tables.columns.money_columns import COUNT_WORDS, twins_in_units
from fuzzyinv.tables.columns.number_reader import Binding, NumberReader
from fuzzyinv.tables.columns.offers import Offers
from fuzzyinv.tables.columns.period_headers import month_in, runs_of_headers, without_month
from fuzzyinv.tables.columns.spans import has_unknown_span, span_in
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.grouping import Groups
from fuzzyinv.tables.sales.log_columns import DATE_WORDS, has_dates
from fuzzyinv.tables.sales.pivot_tables import runs_of_products
from fuzzyinv.tables.sales.product_column import PRODUCT_WORDS

_PERIOD_WORDS = {*DATE_WORDS, "wk", "w", "cw", "kw", "m", "mo", "mth", "d", "q", "p", "t", "fy", "yr"}
_FLOW_WORDS = {"demand", "sold", "sales", "usage", "used", "consumption", "consumed", "issued", "shipped", "dispensed"}
_OF_A_LINE = {"order", "ordered", "line", "lineitem", *COUNT_WORDS}
_MONEY_WORDS = {"cost", "costs", "price", "fee", "charge", "value", "revenue", "cogs", "amount", "usd", "eur", "gbp"}
_OTHER_THINGS = {
    *("stock", "stockout", "inventory", "hand", "reserved", "committed", "damaged", "returns", "received", "lost"),
    *("min", "max", "minimum", "maximum", "std", "stdev", "sd", "deviation", "variance", "growth", "rank", "share"),
    *("id", "code", "label", "percent", "tax", "discount", "retail", "selling", "list", "compare", "since", "last"),
}
_SPACINGS = {1: "day", 7: "week", **dict.fromkeys(range(28, 32), "month"), **dict.fromkeys(range(89, 93), "quarter")}
_MOST_CANDIDATES = 3


@dataclass(frozen=True)
class Spare:
    """The columns of numbers that give no input, from which a missing one might come."""

    offers: Offers = field(default_factory=lambda: Offers(()))
    singles: Sequence[int] = ()
    runs: Sequence[tuple[int, int]] = ()
    """The first and last of successive columns whose headers differ only in their numbers or months."""
    dated: bool = False
    """Whether each row has a date, so that a bare `Quantity` is what moved on it."""
    products: Sequence[tuple[int, int]] = ()
    """The first and last of successive columns that may each be a product."""
    label: str = "case"
    money: Sequence[int] = ()
    """The single columns whose cells have currency signs."""

    @classmethod
    def of(cls, data: DataRows, unused: Sequence[int], label: str) -> "Spare":
        """Sort the unused columns of a table into runs and single columns."""
        runs = runs_of_headers(data, unused)
        in_runs = {place for first, last in runs for place in range(first, last + 1)}
        singles = [place for place in unused if place not in in_runs and data.is_numeric(place)]
        dated = any(holds_dates(data, place) for place in unused)
        products, money = (
            runs_of_products(data, unused) if dated else (),
            list(filter(data.has_currency_signs, singles)),
        )
        return cls(Offers(data.titles), singles, runs, dated, products, label, money)

    @property
    def names(self) -> list[str]:
        """The headers of the columns, with each run written as FIRST..LAST."""
        titles = self.offers.titles
        return [*(f"{titles[first]}..{titles[last]}" for first, last in self.runs), *(titles[k] for k in self.singles)]

    def offers_for(self, parameter: Parameter) -> list[str]:
        """The keys that might give a parameter. A column is offered only if its header says what it holds."""
        titles, is_flow = self.offers.titles, parameter.unit.startswith("units/")
        phrases = [set(words_of(phrase)) - {"per", "of"} for phrase in (parameter.name, *parameter.aliases)]

        def likeness(place: int) -> float:
            """From 0 to 1, how well a header fits the parameter. One that also names another thing has 0."""
            span = span_in(titles[place])
            words = set(words_of(span.rest if span else titles[place])) - {"per", "of"}
            own = {word for word in words if not only_decorations(word) and word not in ("number", "no")}
            says_money = bool(words & _MONEY_WORDS)
            if words & _OTHER_THINGS.difference(*phrases) or (is_flow and (says_money or place in self.money)):
                return 0
            if "money" in parameter.unit and not says_money:
                return 0
            if is_flow and (words & _FLOW_WORDS or (self.dated and words & COUNT_WORDS and own <= _OF_A_LINE)):
                return 0.5 + 0.5 * bool(words & _FLOW_WORDS)
            # Either the header holds a whole name, or all that it says is part of one, as `Price` is.
            whole = [len(phrase) / len(words) for phrase in phrases if phrase <= words]
            tells = parameter.unit == "money/unit" and "total" not in words if own <= _MONEY_WORDS else not is_flow
            part = [len(own) / len(phrase) for phrase in phrases if tells and own and own <= phrase]
            return max([*whole, *part], default=0)

        likely = sorted(filter(likeness, self.singles), key=likeness, reverse=True)
        if is_flow:
            # Sales that have a twin in units are money, so the twin is offered in their place.
            in_units = {place: [k for k in twins_in_units(titles, place) if k in self.singles] for place in likely}
            likely = list(dict.fromkeys(k for place in likely for k in in_units[place] or [place]))
            likely = _surest_flows(likely, titles)
        runs = [run for run in self.runs if is_flow and _is_of_periods(titles[run[0]])]
        keys = [self.offers.run(f"columns.{parameter.name}", *run) for run in runs]
        keys += [self.offers.giving(parameter, place) for place in likely]
        return keys + [self.offers.run(f"columns.{self.label}", *run) for run in self.products if is_flow]


def _surest_flows(places: Sequence[int], titles: Sequence[str]) -> list[int]:
    """Beside `Units sold`, plain `Sales` is more likely money. A total over an unknown time is the last resort."""
    words = {place: set(words_of(titles[place])) for place in places}
    if any(own & COUNT_WORDS and own & _FLOW_WORDS for own in words.values()):
        places = [k for k in places if words[k] & COUNT_WORDS or "sales" not in words[k]]
    return sorted(places, key=lambda place: has_unknown_span(titles[place]))


def _is_of_periods(header: str) -> bool:
    """Whether the first header of a run names a period, and no other thing than demand."""
    words = set(words_of(re.sub(r"\d+", " ", without_month(header)))) - {*COUNT_WORDS, "per"}
    timed = month_in(header) is not None or re.search(r"(19|20)\d\d|\d[-/.]\d", header) or words & _PERIOD_WORDS
    return bool((timed or not words or words & _FLOW_WORDS) and words <= _PERIOD_WORDS | _FLOW_WORDS)


def how_to_give(parameter: Parameter, spare: Sequence[Spare]) -> str:
    """The keys that would give a parameter, with the likeliest columns first."""
    keys = [key for each in spare for key in each.offers_for(parameter)][:_MOST_CANDIDATES]
    typed = f"params.{parameter.name}=NUMBER"
    return " or ".join([*keys, typed] if keys else [typed, f"columns.{parameter.name}=HEADER"])


def percentage_problem(parameter: Parameter, binding: Binding, reader: NumberReader) -> str | None:
    """A question for the user, if a header and its values disagree on whether they are percentages."""
    is_share = parameter.range.high <= 1 and binding.kind == "column"
    if not (binding.percent or is_share) or not (bare := reader.bare_numbers(binding)).size:
        return None

    def keys(operation: str) -> str:
        return Offers(reader.data.titles).formula(parameter.name, binding.places[0], operation)

    if binding.percent and 0 < bare.max() <= 1:
        return (
            f"The column {binding.title!r} says percent, but no value is above 1. If {bare.max():g} means "
            f"{100 * bare.max():g}%, add {keys('*1')}; if it means {bare.max():g}%, add {keys('/100')}"
        )
    if not binding.percent and 1 < bare.min() <= bare.max() <= 100:
        return f"{parameter.name} is a share of 1, but {binding.title!r} holds percentages. Add {keys('/100')}"
    return None


def history_problem(data: DataRows, demand: str, binding: Binding | None) -> str | None:
    """A question for the user, if rows repeat a product under changing dates and so may be its history."""
    others = [place for place in range(len(data.titles)) if not binding or place not in binding.places]
    dates = [place for place in others if holds_dates(data, place)]
    products = [k for k in others if k not in dates and PRODUCT_WORDS & set(words_of(data.titles[k]))]
    distinct = {place: int(data.columns[place].used.sum()) for place in products}
    if not dates or not distinct or max(distinct.values()) > 0.75 * len(data.rows):
        return None
    named = [
        place
        for place in products
        if not data.is_numeric(place) or re.search("id|code|sku|no", data.titles[place].lower())
    ]
    product = max(named or products, key=distinct.__getitem__)
    keys = Offers(data.titles).column("table.group", product)
    if not binding or not binding.period:
        keys += f" period.{demand}={_spacing(data, dates) or 'PERIOD'}"
    return (
        f"Each {data.titles[product]!r} has several rows, with dates. If they are its history, one row for each day, "
        f"week or month, add {keys}. If each row is a case of its own, add table.group=null"
    )


def history_doubt(data: DataRows, unused: Sequence[int]) -> str | None:
    """A warning if dates recur as they do in a history, although no header names a product."""
    counts = {place: int(data.columns[place].used.sum()) for place in unused}
    dates = [place for place in unused if holds_dates(data, place) and 5 < counts[place] <= len(data.rows) / 2]
    keys = [k for k in unused if not data.is_numeric(k) and not holds_dates(data, k) and counts[k] > 1]
    if not dates or not keys or counts[key := max(keys, key=counts.__getitem__)] > len(data.rows) / 5:
        return None
    return (
        f"Each row is solved as a case of its own, though each {data.titles[dates[0]]} has several. If they are a "
        f"history, add a key such as {Offers(data.titles).column('table.group', key)}; if not, table.group=null."
    )


def _spacing(data: DataRows, dates: Sequence[int]) -> str | None:
    """The period between one date and the next, or else the one that the column of dates is named for."""
    with suppress(ValueError):
        days = sorted({date.fromisoformat(str(cell)[:10]) for cell in data.columns[dates[0]].keys()[0] if cell})
        if gaps := sorted((later - earlier).days for earlier, later in pairwise(days)):
            return _SPACINGS.get(gaps[len(gaps) // 2])
    periods = {period_in(data.titles[place]) for place in dates}
    return periods.pop() if len(periods) == 1 else None


def uneven_history(data: DataRows, groups: Groups) -> str | None:
    """A warning if each row is taken as one period, although some dates have several rows or none."""
    dates = [
        data.columns[place]
        for place in range(len(data.titles))
        if place not in groups.places and holds_dates(data, place)
    ]
    if not dates:
        return None
    rows, name = len(data.rows), groups.title
    pairs = groups.owners.astype(np.int64)
    for column in dates:
        pairs = np.unique(pairs * len(column.distinct) + column.codes, return_inverse=True)[1]
    if pairs.max(initial=0) + 1 < rows:
        return (
            f"{data.file}: some {name} has several rows for one date. Each row counts as a period of its own, and "
            "rows are not added up. If they are single sales or stores, total them by date first."
        )
    if rows < 0.75 * len(groups.firsts) * dates[0].used.sum():
        return f"{data.file}: many dates have no row for some {name}. Such a date is skipped, and not counted as 0."
    return None


def holds_dates(data: DataRows, place: int) -> bool:
    """Whether a column has dates or numbered periods. It is a looser test than `has_dates`, for giving advice."""
    sample = data.sample(place)[:20]
    dated = (
        isinstance(cell, date) or re.match(r"\d{4}-\d\d|\d\d?[-/.]\d\d?[-/.]\d{2,4}\b", str(cell)) for cell in sample
    )
    return bool(sample) and (
        all(dated)
        or has_dates(data, place)
        or (bool(words := set(words_of(data.titles[place])) - {"no", "num", "number"}) and words <= DATE_WORDS)
    )
