"""What to suggest about a table that cannot be read as it stands."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import groupby, pairwise

from fuzzyinv.contracts import Parameter
from fuzzyinv.tables.columns import Binding, Body, Reader
from fuzzyinv.tables.headers import period_in, words_of
from fuzzyinv.tables.history import month_in
from fuzzyinv.tables.layout import in_formula, offer
from fuzzyinv.tables.values import as_text

_PRODUCT_WORDS = {"sku", "product", "item", "article", "part", "material", "stockcode", "code", "productid", "itemid"}
_DATE_WORDS = {"date", "week", "month", "day", "period", "year", "quarter", "timestamp"}
_QUANTITY_WORDS = {"quantity", "qty", "sold", "units", "volume"}
_STOCK_WORDS = {"stock", "stockout", "hand", "on", "ordered", "reserved", "committed", "damaged", "returns", "received"}
_MONEY_WORDS = {"cost", "costs", "price", "fee", "charge", "value", "revenue", "cogs"}
_SPACINGS = {1: "day", 7: "week", **dict.fromkeys(range(28, 32), "month"), **dict.fromkeys(range(89, 93), "quarter")}
_MOST_CANDIDATES = 3


def spare_sources(body: Body, unused: Sequence[int]) -> list[str]:
    """What a `columns.` key might name: any run of columns that looks like a history, then the other numeric ones."""

    def family(place: int) -> str:
        title = body.titles[place]
        return "month" if month_in(title) is not None else re.sub(r"\d+", "#", title) if re.search(r"\d", title) else ""

    runs, singles = [], []
    for stem, members in groupby(
        (place for place in unused if body.is_numeric(place) or (family(place) and not body.sample(place))), family
    ):
        places = list(members)
        if stem and len(places) >= 3 and places[-1] - places[0] == len(places) - 1:
            runs.append(f"{body.titles[places[0]]}..{body.titles[places[-1]]}")
        else:
            singles += [body.titles[place] for place in places]
    return runs + singles


def how_to_give(parameter: Parameter, spare: Sequence[str]) -> str:
    """The keys that would give a parameter, with the likeliest columns first."""
    is_flow = parameter.unit.startswith("units/")
    phrases = [set(words_of(phrase)) - {"per", "of"} for phrase in (parameter.name, *parameter.aliases)]

    def likeness(source: str) -> float:
        words = set(words_of(source))
        if is_flow and ".." in source:
            return 2
        if words & _STOCK_WORDS or ("money" in parameter.unit and not words & _MONEY_WORDS):
            return 0
        shared = (
            len(words & phrase) / len(words | phrase)
            for phrase in phrases
            if words & phrase != {"cost"} or len(words) == 1
        )
        return max(0.6 * bool(is_flow and words & _QUANTITY_WORDS and not words & _MONEY_WORDS), *shared, 0)

    likely = sorted((source for source in spare if likeness(source) > 0.3), key=likeness, reverse=True)
    keys = [offer(f"columns.{parameter.name}", source) for source in likely[:_MOST_CANDIDATES]]
    typed = f"params.{parameter.name}=NUMBER"
    return " or ".join([*keys, typed] if keys else [typed, f"columns.{parameter.name}=HEADER"])


def percentage_problem(parameter: Parameter, binding: Binding, reader: Reader) -> str | None:
    """Whether numbers are percentages or shares, where header and values do not agree on it."""
    is_share = parameter.range.high <= 1 and binding.kind == "column"
    if not (binding.percent or is_share) or not (bare := reader.bare_numbers(binding)):
        return None
    key, column = f"columns.{parameter.name}", in_formula(binding.title)
    # A formula has no period, so the header's must be said again.
    period = f" period.{parameter.name}={binding.period}" * bool(binding.period)
    if binding.percent and 0 < max(bare) <= 1:
        return (
            f"The column {binding.title!r} says percent, but no value is above 1. If {max(bare):g} means "
            f"{100 * max(bare):g}%, add {offer(key, f'{column}*1')}{period}; "
            f"if it means {max(bare):g}%, add {offer(key, f'{column}/100')}{period}"
        )
    if not binding.percent and 1 < min(bare) <= max(bare) <= 100:
        keys = offer(key, f"{column}/100") + period
        return f"{parameter.name} is a share of 1, but {binding.title!r} holds percentages. Add {keys}"
    return None


def history_problem(body: Body, demand: str, binding: Binding | None) -> str | None:
    """Rows that repeat a product under changing dates are its history, and not cases of their own."""
    others = [place for place in range(len(body.titles)) if not binding or place not in binding.places]
    dates = [place for place in others if _holds_dates(body, place)]
    products = [k for k in others if k not in dates and _PRODUCT_WORDS & set(words_of(body.titles[k]))]
    distinct = {place: len(set(map(as_text, body.cells[place]))) for place in products}
    if not dates or not distinct or max(distinct.values()) > 0.75 * len(body.rows):
        return None
    named = [
        place
        for place in products
        if not body.is_numeric(place) or re.search("id|code|sku|no", body.titles[place].lower())
    ]
    product = max(named or products, key=distinct.__getitem__)
    keys = offer("table.group", body.titles[product])
    if not binding or not binding.period:
        keys += f" period.{demand}={_spacing(body, dates) or 'PERIOD'}"
    return (
        f"Each {body.titles[product]!r} has several rows, with dates. If they are its history, one row for each day, "
        f"week or month, add {keys}. If each row is a case of its own, add table.group=null"
    )


def _spacing(body: Body, dates: Sequence[int]) -> str | None:
    """The period between one date and the next, or else the one that the column of dates is named for."""
    with suppress(ValueError):
        days = sorted({date.fromisoformat(str(cell)[:10]) for cell in set(body.cells[dates[0]]) if cell})
        if gaps := sorted((later - earlier).days for earlier, later in pairwise(days)):
            return _SPACINGS.get(gaps[len(gaps) // 2])
    periods = {period_in(body.titles[place]) for place in dates}
    return periods.pop() if len(periods) == 1 else None


def uneven_history(body: Body, group: int) -> str | None:
    """A history takes each row for one period, which a list of single sales or of several stores is not."""
    dates = [body.cells[place] for place in range(len(body.titles)) if place != group and _holds_dates(body, place)]
    if not dates:
        return None
    rows, name = len(body.rows), body.titles[group]
    if len(set(zip(body.cells[group], *dates, strict=True))) < rows:
        return (
            f"{body.file}: some {name} has several rows for one date. Each row counts as a period of its own, and "
            "rows are not added up. If they are single sales or stores, total them by date first."
        )
    if rows < 0.75 * len(set(body.cells[group])) * len(set(dates[0])):
        return f"{body.file}: many dates have no row for some {name}. Such a date is skipped, and not counted as 0."
    return None


def _holds_dates(body: Body, place: int) -> bool:
    sample = body.sample(place)[:20]
    dated = (
        isinstance(cell, date) or re.match(r"\d{4}-\d\d|\d\d?[-/.]\d\d?[-/.]\d{2,4}\b", str(cell)) for cell in sample
    )
    return bool(sample) and (
        all(dated)
        or (bool(words := set(words_of(body.titles[place])) - {"no", "num", "number"}) and words <= _DATE_WORDS)
    )
