"""Reading one text as a date, in the many ways that people write one."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal, NamedTuple

from fuzzyinv.contracts.periods import Period

Order = Literal["day_first", "month_first", "year_first"]
"""The order of a date's parts, where its year has two digits or comes last."""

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
MONTHS_IN: dict[Period, int] = {"year": 12, "quarter": 3, "month": 1}
_EXCEL_START = date(1899, 12, 30)


class Moment(NamedTuple):
    """A day, or the first day of the longer period that a text names."""

    day: date
    period: Period = "day"
    week: tuple[int, int] | None = None
    """The year and the number of a week, as written. Calendars differ on which years have a week 53."""

    def __str__(self) -> str:
        if self.week:
            return f"week {self.week[1]} of {self.week[0]}"
        if self.period == "quarter":
            return f"quarter {self.day.month // 3 + 1} of {self.day.year}"
        month = f"{_MONTHS[self.day.month - 1].split()[0].title()} {self.day.year}"
        return {"day": f"{self.day.day} {month}", "month": month}.get(self.period, f"the year {self.day.year}")


def month_named(word: str) -> int | None:
    """The month that a word in lower case names or abbreviates, counted from 0."""
    named = (k for k, names in enumerate(_MONTHS) if any(name.startswith(word) for name in names.split()))
    return next(named, None) if len(word) >= 3 else None


def moment_in(text: str, order: Order, *, bare: Period | None = None) -> Moment | None:
    """The date that a text names, or None.

    `bare` is the period that the column's header names. Only with it can a plain number be a date, as 20260105 and
    Excel's 46027 are. It also says whether 2026-01 is a week or a month.
    """
    text = _WEEKDAY.sub("", re.sub(TIME_OF_DAY, "", text.strip()).casefold())
    with suppress(ValueError, OverflowError):
        found = _from_number(text, bare) if re.fullmatch(r"\d+(\.\d+)?", text) and bare else None
        found = found or _from_parts(text, order, bare)
        return found if found and 1900 < found.day.year < 2200 else None
    return None


def _from_number(text: str, bare: Period) -> Moment | None:
    """A date that is written as one number: a year, Excel's count of days, 202601 or 20260105."""
    number = int(float(text))
    if len(text) == 4 and bare == "year":
        return _numbered(number, 1, "year")
    if 20_000 < number < 80_000:
        return Moment(_EXCEL_START + timedelta(number))
    if len(text) == 6 and text.isdecimal():
        return _numbered(number // 100, number % 100, "week" if bare == "week" else "month")
    return Moment(date.fromisoformat(text)) if len(text) == 8 and text.isdecimal() else None


def _numbered(year: int, number: int, period: Period) -> Moment:
    """The start of a week, a month or a quarter of a year, counted from 1."""
    if period == "week":
        if not 0 <= number <= 53:
            raise ValueError(number)
        return Moment(date.fromisocalendar(year, 1, 1) + timedelta(weeks=number - 1), period, (year, number))
    return Moment(date(year, (number - 1) * MONTHS_IN[period] + 1, 1), period)


def _year(digits: str) -> int:
    """A year from its two or four digits. Two digits mean 1970 to 2069."""
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 70 else 1900)


def _from_parts(text: str, order: Order, bare: Period | None) -> Moment | None:
    """A date that is written as several numbers, with at most one word among them."""
    if marked := re.fullmatch(r"(\d{4})\s*[年년]\s*(\d\d?)\s*[月월]", text):
        return _numbered(int(marked[1]), int(marked[2]), "month")
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日년월일]", " ", text)
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    if len(words) > 1 or not 0 < len(numbers) < 4 or re.search(r"[^\w\s./,'-]", text):
        return None
    has_short_year_first = order == "year_first" and len(numbers) + len(words) == 3
    year_first = len(numbers[0]) == 4 or (has_short_year_first and len(numbers[-1]) <= 2)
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
        if len(year) != 4 or (re.search("[, ]\\d", text) and bare != "week"):
            return None
        return _numbered(int(year), int(number), "week" if bare == "week" else "month")
    first, second, third = numbers
    if year_first:
        return Moment(date(_year(first), int(second), int(third)))
    day, number = (second, first) if order == "month_first" else (first, second)
    return Moment(date(_year(third), int(number), int(day)))


def seconds_in(text: str) -> float | None:
    """The time of day in a text, in seconds since midnight, or None if it has none."""
    if not (match := re.search(r"(?<![\d:+-])(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m)?", text.lower())):
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float(match[3] or 0)
