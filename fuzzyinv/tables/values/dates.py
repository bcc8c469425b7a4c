"""Dates as people write them, and the periods into which they fall."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.contracts.periods import Period

Order = Literal["day_first", "month_first"]

_MONTHS = (
    *("january januar janvier enero", "february februar février febrero", "march märz mrz mars marzo"),
    *("april avril abril", "may mai mayo", "june juni juin junio", "july juli juillet julio", "august août agosto"),
    *("september septembre septiembre", "october oktober octobre octubre", "november novembre noviembre"),
    "december dezember décembre diciembre",
)
TIME_OF_DAY = (
    r"(?i)(T|,?\s+(at\s+)?)\d\d?:\d\d[\d:.,]*\s*([ap]\.?m\.?)?\s*([a-z]{1,4})?([+-]\d\d:?(\d\d)?)?(\s+\(.*\))?\s*$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_MARKED: dict[Period, str] = {"week": "w|wk|week|cw|kw", "quarter": "q|qtr|quarter", "month": "m"}
_MONTHS_IN: dict[Period, int] = {"year": 12, "quarter": 3, "month": 1}
_EXCEL_START = date(1899, 12, 30)


class Moment(NamedTuple):
    """A day, or the first day of the longer period that a text names."""

    day: date
    period: Period = "day"


def month_named(word: str) -> int | None:
    """From 0."""
    named = (k for k, names in enumerate(_MONTHS) if any(name.startswith(word) for name in names.split()))
    return next(named, None) if len(word) >= 3 else None


def moment_in(text: str, order: Order, *, bare: Period | None = None) -> Moment | None:
    """`bare` is what a header says that plain numbers are: 20260105 or Excel's 46027 as days, 202601, or 2026."""
    text = _WEEKDAY.sub("", re.sub(TIME_OF_DAY, "", text.strip()).casefold())
    with suppress(ValueError, OverflowError):
        found = _from_number(text, bare) if re.fullmatch(r"\d+(\.\d+)?", text) and bare else None
        found = found or _from_parts(text, order)
        return found if found and 1900 < found.day.year < 2200 else None
    return None


def _from_number(text: str, bare: Period) -> Moment | None:
    number = int(float(text))
    if len(text) == 4 and bare == "year":
        return _numbered(number, 1, "year")
    if 20_000 < number < 80_000:
        return Moment(_EXCEL_START + timedelta(number))
    if len(text) == 6 and text.isdecimal():
        return _numbered(number // 100, number % 100, "week" if bare == "week" else "month")
    return Moment(date.fromisoformat(text)) if len(text) == 8 and text.isdecimal() else None


def _numbered(year: int, number: int, period: Period) -> Moment:
    if period == "week":
        return Moment(date.fromisocalendar(year, number, 1), period)
    return Moment(date(year, (number - 1) * _MONTHS_IN[period] + 1, 1), period)


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 70 else 1900)


def _from_parts(text: str, order: Order) -> Moment | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日년월일]", " ", text)
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    if len(words) > 1 or not 0 < len(numbers) < 4 or re.search(r"[^\w\s./,'-]", text):
        return None
    year_first = len(numbers[0]) == 4
    if words and (month := month_named(words[0])) is not None:
        if len(numbers) == 1:
            return _numbered(_year(numbers[0]), month + 1, "month")
        day, year = numbers[::-1] if year_first else numbers
        return Moment(date(_year(year), month + 1, int(day)))
    if words:
        period = next((period for period, marks in _MARKED.items() if re.fullmatch(marks, words[0])), None)
        number, year = numbers[::-1] if year_first else numbers
        return _numbered(_year(year), int(number), period) if period and len(year) == 4 else None
    if len(numbers) == 2:
        number, year = numbers[::-1] if year_first else numbers
        return _numbered(int(year), int(number), "month") if len(year) == 4 and not re.search("[, ]\\d", text) else None
    first, second, third = numbers
    if year_first:
        return Moment(date(int(first), int(second), int(third)))
    day, number = (first, second) if order == "day_first" else (second, first)
    return Moment(date(_year(third), int(number), int(day)))


@dataclass(frozen=True)
class Calendar:
    """The periods from a table's first date to its last."""

    period: Period
    places: Index
    """The period of each date that it was made from, or −1 for a text that is no date."""
    first: date
    last: date
    crowded: bool = False
    """The period that the user named is longer than this one, and holds several of the dates."""

    @property
    def length(self) -> int:
        return int(self.places.max()) + 1


def calendar_of(
    texts: Sequence[str], order: Order | None, named: Period | None, bare: Period | None
) -> Calendar | None:
    """None if no text is a date. `named` is the period that the user gave, if any."""
    orders: list[Order] = [order] if order else ["day_first", "month_first"]
    readings = [[moment_in(text, orders[0], bare=bare) for text in texts]]
    if not order and any(re.match(r"\D*\d\d?[-/. ]\d\d?[-/. ]\d", text) for text in texts):
        readings.append([moment_in(text, orders[1], bare=bare) for text in texts])
    if not (most := max(sum(map(bool, each)) for each in readings)):
        return None
    best = [each for each in readings if sum(map(bool, each)) == most]
    # No country writes the month first with points.
    if len(best) == 1 or best[0] == best[1] or all(re.match(r"\s*\d+\.\s?\d+\.|\s*$", text) for text in texts):
        return _calendar(best[0], named)
    calendars = [_calendar(each, None) for each in best]
    if len(fitting := [each for each in calendars if each.period == named and named != "day"]) == 1:
        return fitting[0]
    text, one, other = next((t, a, b) for t, a, b in zip(texts, *best, strict=True) if a and b and a != b)
    raise InputError(
        f"{text!r} may be {one.day.day} {one.day:%B} or {other.day.day} {other.day:%B}. "
        "Add table.date_order=day_first or table.date_order=month_first"
    )


def _calendar(moments: Sequence[Moment | None], named: Period | None) -> Calendar:
    known = [moment for moment in moments if moment]
    days = np.array([moment.day for moment in known], "datetime64[D]")
    period, crowded = _spacing(days, {moment.period for moment in known}, named), False
    lengths = [*_MONTHS_IN, "week", "day"]
    if named and lengths.index(named) < lengths.index(period):
        crowded = len(np.unique(_counted(days, named))) < len(np.unique(days))
        period = period if crowded else named
    places, numbers = np.full(len(moments), -1), _counted(days, period)
    places[[moment is not None for moment in moments]] = numbers - numbers.min()
    return Calendar(period, places, min(known).day, max(known).day, crowded)


def _counted(days: np.ndarray, period: Period) -> Index:
    if period in _MONTHS_IN:
        return days.astype("datetime64[M]").astype(np.intp) // _MONTHS_IN[period]
    since = (days - days.min()).astype(np.intp)
    return (since + 3) // 7 if period == "week" else since


def _spacing(days: np.ndarray, written: set[Period], named: Period | None) -> Period:
    if len(written) == 1 and written != {"day"}:
        return written.pop()
    if len(days := np.unique(days)) == 1:
        return named or "day"
    months = days.astype("datetime64[M]")
    within, at_end = (days - months).astype(int), (days + 1).astype("datetime64[M]") != months
    if ((within == within.max()) | at_end).all() and len(np.unique(months)) == len(days):
        steps = np.diff(months.astype(int))
        longer = (period for period, size in _MONTHS_IN.items() if not (steps % size).any() and steps.min() == size)
        return next(longer, "month") if len(steps) > 1 else "month"
    return "day" if (np.diff(days).astype(int) % 7).any() else "week"


def is_dense(calendar: Calendar) -> bool:
    """Whether over half of its periods have a date. `Jan 05` and `Jan 12` are not the years 2005 and 2012."""
    return 2 * len(np.unique(calendar.places[calendar.places >= 0])) > calendar.length
