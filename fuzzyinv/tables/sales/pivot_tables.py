"""Histories that are laid out as pivot tables: with a column for each period, or with a column for each product."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import COUNTS_BACK, Vocabulary, words_of
from fuzzyinv.tables.columns.number_reader import Binding
from fuzzyinv.tables.columns.period_headers import (
    TOTAL_WORDS,
    month_in,
    names_a_summary,
    period_of_run,
    runs_of_headers,
)
from fuzzyinv.tables.columns.subtotals import periods_among
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.log_columns import DATE_WORDS, bare_dates, date_columns, has_dates
from fuzzyinv.tables.sales.product_column import names_products
from fuzzyinv.tables.sales.timeline import Timeline
from fuzzyinv.tables.values.calendars import calendar_of
from fuzzyinv.tables.values.cell_values import as_text
from fuzzyinv.tables.values.dates import moment_in, month_named

_MOST_CELLS = 20_000_000
_MOSTLY, _MOST_MEASURES = 0.9, 4
_MEASURES = {
    *("qty", "quantity", "units", "unit", "pcs", "count", "sold", "sales", "value", "amount", "price", "cost", "net"),
    *("gross", "revenue", "tax", "vat", "discount", "margin", "profit", "stock", "netto", "brutto", "menge", "preis"),
    *("wert", "betrag", "umsatz", "ilość", "ilosc", "cena", "wartość", "wartosc", "cantidad", "precio", "importe"),
    *("quantité", "prix", "montant"),
}
"""Headers that say what is measured, and so name no product."""


def run_of_sales(data: DataRows, unused: Sequence[int], demand: str, vocabulary: Vocabulary) -> Binding | None:
    """The one run of columns that is plainly the history of demand, or None.

    Dates alone do not say what was counted. A caption such as `Units sold` does. So does the join of a table that
    has nothing but dates as headers, just as the join of a log does.
    """
    found = []
    for first, last in runs_of_headers(data, unused):
        places = [k for k in range(first, last + 1) if not names_a_summary(data.headers[k], data.headers[first])]
        titles, captions = [data.titles[place] for place in places], {data.captions.get(place) for place in places}
        if caption := data.captions.get(first):
            periods = [period for match, period in vocabulary.matches(caption) if match.name == demand]
            is_sales = bool(periods) and len(captions) == 1 and not any(map(data.looks_like_money, places))
        else:
            are_dates = all(moment_in(title, "day_first") or moment_in(title, "month_first") for title in titles)
            periods, is_sales = [], first in data.origins and are_dates
        if is_sales:
            period = period_of_run(titles) or next(iter(periods), None)
            found.append(Binding("history", places, f"{titles[0]}..{titles[-1]}", period, guessed=True))
    if len(found) != 1:
        return None
    return replace(found[0], places=periods_among(data, range(found[0].places[0], found[0].places[-1] + 1), None))


def timeline_of_headers(
    data: DataRows, places: Sequence[int], options: TableOptions, named: Period | None
) -> Timeline | None:
    """The period of each column of a run, if their headers are dates. Words that all of them share are ignored."""
    if options.undated:
        return None
    titles = [data.titles[place] for place in places]
    shared = set.intersection(*(set(re.findall(r"[^\W\d_]{2,}", title)) for title in titles))
    spare = {word for word in shared if month_named(word.lower()) is None and word.lower() not in ("week", "wk", "kw")}
    texts = [re.sub(r"[^\W\d_]{2,}|[_()]", lambda m: " " if m[0] in {*spare, *"_()"} else m[0], t) for t in titles]
    says_weeks = bare_dates(data.captions.get(places[0], "")) == "week"
    try:
        calendar = calendar_of(texts, options.date_order, named, "week" if says_weeks else "year")
    except InputError as error:
        raise InputError(f"In the headers, {error}") from None
    if not calendar or (calendar.places < 0).sum() > len(calendar.strays):
        return None
    if calendar.period == "month" and not calendar.is_dense:
        return None
    if calendar.off_beat:
        raise InputError(
            f"In the headers, {calendar.doubt_of_rhythm}. Leave the others out of the run of columns. If each column "
            "is one day's sales, add period.demand=day"
        )
    return Timeline.of("the headers", calendar, np.arange(len(titles)))


def order_of_headers(titles: Sequence[str], backwards: bool) -> tuple[Index, str]:
    """The period of each column of a run whose headers are no dates, and a warning if that order is in doubt.

    Months and numbers may show which end is the latest. If they do not, it is the one that the user named last.
    """
    months = np.array([-1 if (month := month_in(title)) is None else month for title in titles])
    numbers = [re.findall(r"\d+", title) for title in titles]
    steps, doubt = np.zeros(0), ""
    counts_back = all(COUNTS_BACK.intersection(words_of(title)) for title in titles)
    if months.min() >= 0 and not counts_back:  # Ago is also August in Spanish.
        steps = (np.diff(months) + 6) % 12 - 6
    elif all(len(own) == 1 and len(own[0]) < 10 for own in numbers):
        steps = np.diff([int(own[0]) for own in numbers])
        # The one long step, from week 52 to week 1, is a new year.
        steps = steps[np.abs(steps) <= 2 * np.median(np.abs(steps))] if len(steps) > 2 else steps
        if counts_back:
            steps = -steps
        elif re.search(r"[-−]\s?\d+\W*$", middle := titles[len(titles) // 2]):
            # M-3 is three months ago to some people, and the third month to others.
            steps, oldest = np.zeros(0), titles[-1 if backwards else 0]
            doubt = (
                f"{oldest!r} is taken as the oldest period, though headers such as {middle!r} may count either way. "
                "If it is the latest, name the two ends of the run the other way round."
            )
    if len(steps) and ((steps > 0).all() or (steps < 0).all()):
        backwards = bool(steps[0] < 0)
    return np.arange(len(titles))[:: -1 if backwards else 1], doubt


def runs_of_products(data: DataRows, unused: Sequence[int]) -> list[tuple[int, int]]:
    """The runs of columns of numbers that may each be a product. There are none unless each date has one row."""
    dated = [place for place in date_columns(data, unused) if data.columns[place].used.sum() == len(data.rows) > 1]
    if not dated or names_products(data, unused) or any(has_names_under_any_header(data, place) for place in unused):
        return []

    def may_be_product(place: int) -> bool:
        words = set(words_of(data.titles[place]))
        is_free = (
            place in unused
            and place not in dated
            and not words & {"total", "sum", *DATE_WORDS}
            and not (words and words <= _MEASURES)
        )
        return is_free and bool(data.headers[place]) and data.is_numeric(place)

    runs = [list(places) for fits, places in groupby(range(len(data.titles)), may_be_product) if fits]
    return [(run[0], run[-1]) for run in runs if len(run) > 1 and not _mixes_counts_and_money(data, run)]


def _mixes_counts_and_money(data: DataRows, run: Sequence[int]) -> bool:
    """In any language, a few columns of which only some have cents are a quantity and its prices."""
    are_whole = [all(re.fullmatch(r"-?\d+", as_text(cell) or "") for cell in data.sample(place)) for place in run]
    return len(run) <= _MOST_MEASURES and any(are_whole) and not all(are_whole)


def has_names_under_any_header(data: DataRows, place: int) -> bool:
    """Whether a column has a name in nearly every row, under any header. Days of the week and months are no names."""
    column = data.columns[place]
    if data.is_numeric(place) or has_dates(data, place) or column.filled.mean() < _MOSTLY or data.distinct(place) < 2:
        return False
    return not set(words_of(data.titles[place])) & {*DATE_WORDS, "weekday", "dow", "holiday", "season", "weather"}


def melt(data: DataRows, places: Sequence[int], label: str, demand: str) -> None:
    """Turn a table with a product in each of some columns into a log, with a row for each product and date."""
    if len(data.rows) * len(places) > _MOST_CELLS:
        raise InputError(f"{data.file} has over {_MOST_CELLS:,} cells of history, the limit. Split it")
    if totals := [place for place in places if re.fullmatch(TOTAL_WORDS, data.headers[place].casefold())]:
        named = ", ".join(data.titles[place] for place in totals)
        data.steps.append(("subtotals", f"left out of the run of columns, as no products: {named} (guessed)"))
    others = [place for place in range(len(data.titles)) if place not in places]
    places = [place for place in places if place not in totals] or places
    columns, names = [data.columns[place] for place in places], [data.titles[place] for place in places]
    products, rows = np.divmod(np.arange(len(places) * len(data.rows)), len(data.rows))
    data.reshape(
        data.rows[rows],
        [label, demand, *(data.headers[place] for place in others)],
        [Column(names, products), Column.chained(columns), *(data.columns[place].take(rows) for place in others)],
    )
    data.titles_by_row = {1: Column(names, products)}
