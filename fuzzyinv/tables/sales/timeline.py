"""The period in which each row of a log falls: by its date, or else by the number of its period."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import period_in, words_of
from fuzzyinv.tables.columns.offers import Offers, where_key
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales import log_columns
from fuzzyinv.tables.sales.split_dates import split_dates
from fuzzyinv.tables.sales.stray_dates import settle_strays, vouched_for
from fuzzyinv.tables.values.calendars import Calendar, calendar_of, read_dates
from fuzzyinv.tables.values.dates import Order, month_named

_IN_ORDER = 0.75
"""The share of its steps that must go one way, for a column of numbers to count as sorted."""


@dataclass(frozen=True)
class Timeline:
    """The period of each of a history's rows or columns."""

    title: str
    periods: Index
    """They count from 0. A row without a date has −1, and so has one whose date is a stray."""
    period: Period | None
    span: str
    """Its first and last date, in words."""
    reading: str
    """How the dates were read, in words."""
    place: int | None = None
    """The column of the dates, if they are in one."""
    start: date | None = None
    """The date of period 0. Periods that are only numbered have none."""
    crowded: bool = False
    strays: dict[int, date] = field(default_factory=dict)
    """By row, each date that is left out for lying far from the rest."""
    split_weeks: Sequence[int] = ()

    @classmethod
    def of(cls, title: str, calendar: Calendar, codes: Index, place: int | None = None) -> "Timeline":
        """`codes` has, for each row, the place of its text among those that the calendar was made from."""
        rows = np.flatnonzero(np.isin(codes, list(calendar.strays))).tolist() if calendar.strays else []
        return cls(
            title,
            calendar.places[codes],
            calendar.period,
            f"{calendar.first} to {calendar.last}",
            f"{title}, where {calendar.example}",
            place,
            calendar.first,
            calendar.crowded,
            {row: calendar.strays[int(codes[row])] for row in rows},
            calendar.split_weeks,
        )


def timeline_of(
    data: DataRows,
    dates: Sequence[int],
    free: Sequence[int],
    owners: Index,
    named: Period | None,
    options: TableOptions,
) -> Timeline | None:
    """`dates` has the column of dates, if there is one, and `free` all those that give no input.

    `named` is the period that the user or the demand's header names. None means that the rows have no times.
    """
    only_years = dates and log_columns.bare_dates(data.titles[dates[0]]) == "year"
    has_whole_dates = dates and not only_years and log_columns.has_dates(data, dates[0])
    if not has_whole_dates and (parts := split_dates(data, free)):
        start = parts.start_of_year(owners)
        if start > 1:
            said = (
                f"the year starts with {parts.part} {start}, and earlier ones are of the next calendar year (guessed)"
            )
            data.steps.append(("fiscal year", said))
        calendar = _calendar(parts.texts(start), parts.codes, "day_first", named, None, options)
        return _dated(data, parts.title, calendar, parts.codes, None, options) if calendar else None
    for place in dates[:1]:
        (texts, codes), title = log_columns.days_in(data.columns[place]), data.titles[place]
        bare = log_columns.bare_dates(title) or "day"
        try:
            calendar = _calendar(texts, codes, options.date_order, named, bare, options)
        except InputError as error:
            raise InputError(f"In the column {title!r}, {error}") from None
        if calendar and (calendar.period != "month" or calendar.is_dense or len(texts[0]) > 6):
            return _dated(data, title, calendar, codes, place, options)
    stated = options.date is not None
    for place in dates if stated else free:
        words = set(words_of(data.titles[place])) - {"no", "num", "number"}
        if (stated or (words and words <= {*log_columns.DATE_WORDS, "wk"})) and (
            timeline := _numbered(data, place, owners, named, stated)
        ):
            return timeline
    if stated:
        raise InputError(
            f"table.date: {data.titles[dates[0]]!r} holds no dates that can be read, such as 2026-01-05. To take "
            "each row as one period, set table.date=null"
        )
    # A column such as `Last updated` dates no sale, but it can still show that the rows run backwards.
    for place in (place for place in free if log_columns.has_dates(data, place)):
        texts, codes = log_columns.days_in(data.columns[place])
        reading = read_dates(texts, options.date_order or "day_first", None, "day")
        steps = _steps(np.array([moment.day.toordinal() if moment else -1 for moment in reading])[codes], owners)
        if (steps < 0).sum() > 1 and not (steps > 0).any():
            raise InputError(
                f"Each row would be one period, oldest first, but {data.titles[place]!r} falls from row to row. If it "
                f"dates the sales, add {Offers(data.titles).column('table.date', place)}; if not, add table.date=null"
            )
    return None


def _calendar(
    texts: Sequence[str],
    codes: Index,
    order: Order | None,
    named: Period | None,
    bare: Period | None,
    options: TableOptions,
) -> Calendar | None:
    """The calendar of a log's dates, with those far ones that `table.where` vouches for."""
    counts = np.bincount(codes)
    calendar = calendar_of(texts, order, named, bare, counts)
    if calendar and (trusted := vouched_for(calendar.strays.values(), calendar.first, options.where)):
        return calendar_of(texts, order, named, bare, counts, trusted)
    return calendar


def _dated(
    data: DataRows, title: str, calendar: Calendar, codes: Index, place: int | None, options: TableOptions
) -> Timeline:
    """The timeline of a calendar, once its strays are accounted for."""
    if calendar.off_beat:
        way = "Correct or remove the others"
        if place is not None:
            others = [Offers(data.titles).condition(place, "!=", str(day)) for day in calendar.off_beat]
            way = f"To leave the others out, add {where_key([*options.where, *others])}"
        raise InputError(
            f"In {title!r}, {calendar.doubt_of_rhythm}. {way}. If each row is one day's sales, add period.demand=day"
        )
    timeline = Timeline.of(title, calendar, codes, place)
    if timeline.strays:
        settle_strays(data, timeline.strays, (calendar.first, calendar.last), place, options.where)
    return timeline


def _steps(numbers: Index, owners: Index) -> Index:
    """The change from each row to its case's next one. Rows with −1 are passed over."""
    rows = np.flatnonzero(numbers >= 0)
    rows = rows[np.argsort(owners[rows], kind="stable")]
    return np.diff(numbers[rows])[np.diff(owners[rows]) == 0]


def _numbered(data: DataRows, place: int, owners: Index, named: Period | None, stated: bool) -> Timeline | None:
    """Periods such as weeks 1, 2 and 3, or months by name. Without a year, only the rows' order shows a new year.

    None means that the column holds no such periods, or that the rows are to be taken in their order.
    """
    title, (texts, codes) = data.titles[place], data.columns[place].keys()
    months = [month_named(text.lower()) for text in texts]
    are_months = all(month is not None for month, text in zip(months, texts, strict=True) if text)
    if not any(texts) or not (are_months or all(text.isdecimal() and len(text) < 5 for text in texts if text)):
        return None
    own = [-1 if month is None else month + 1 for month in months] if are_months else [int(t or -1) for t in texts]
    numbers = np.array(own)[codes]
    rows, steps = np.flatnonzero(numbers >= 0), _steps(numbers, owners)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    first, last = int(numbers[rows].min()), int(numbers.max())
    if rises and falls:
        # A step over most of the range, against the order of the others, is a new year.
        against = steps[steps < 0] if rises > falls else steps[steps > 0]
        is_sorted = max(rises, falls) >= _IN_ORDER * (rises + falls)
        each_once = len(np.unique(owners[rows] * (last + 1) + numbers[rows])) == len(rows)
        wraps = is_sorted and bool((2 * np.abs(against) > last - first).all())
        if not stated and is_sorted and rises > falls:
            return None
        if not stated or (wraps and each_once):
            by_number = f"If they are all of one year, add {Offers(data.titles).column('table.date', place)}. "
            raise InputError(
                f"The order of time is not clear, because {title!r} both rises and falls. {by_number * (not wraps)}"
                "If the rows are in order, oldest first, add table.date=null. Otherwise add a column Year"
            )
    elif are_months and not (falls or stated):
        return None
    period = period_in(title) or ("month" if are_months else named)
    reading = f"{title}, whose {'months are of one year' if are_months else 'numbers rise with time'}"
    return Timeline(title, np.where(numbers < 0, -1, numbers - first), period, f"{first} to {last}", reading, place)
