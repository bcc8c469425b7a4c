"""Reading a whole column of dates: the order of their parts, their period, and any that lie far from the rest."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from fuzzyinv.contracts import Index, InputError, Mask
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.values.dates import MONTHS_IN, Moment, Order, moment_in
from fuzzyinv.tables.values.rhythms import rhythm_of

Reading = list[Moment | None]
"""What each of a column's texts means under one assumption. A text that is then no date has None."""

_YEAR_LAST = re.compile(r"\D*\d\d?[-/. ]\d\d?[-/. ]\d")
_SHORT_YEAR = re.compile(r"\D*\d\d[-/. ](\d\d?|[^\W\d]{3,})[-/. ]\d\d?(?!\d)")
_YEAR_AND_NUMBER = re.compile(r"\s*(\d{4}[-/_]?\d\d?|\d\d?[-/]\d{4})\s*")
_SCATTERED = 2
"""A reading scatters the dates if they span this many times as long as under another."""

# A date is a stray if the gap to the others is this many usual gaps, and this many days. Sales that come at random
# leave such a gap at one end in under 1 history of 100. Few dates tell the usual gap less well, so they need more.
_FAR_GAPS, _FAR_GAPS_AMONG_FEW, _FAR_DAYS = 3, 10, 14
_FEWEST_DATES, _FEW_DATES = 5, 12
_MOST_STRAYS, _MOST_STRAY_ROWS = 5, 0.05
"""At each end of a history: the count of stray dates, and the share of the rows that several of them may hold."""


@dataclass(frozen=True)
class Calendar:
    """The periods from a table's first date to its last."""

    period: Period
    places: Index
    """The period of each text that it was made from. A text that is no date has −1, and so has a stray."""
    first: date
    last: date
    crowded: bool
    """Whether the period that the user named is longer than this one, and holds several of the dates."""
    strays: dict[int, date]
    """By the place of its text, each date that lies so far from the rest that it is left out."""
    example: str
    """One of the texts with its meaning, which shows how they all were read."""
    split_weeks: Sequence[int]
    """The periods that are a week 53 in a year for which ISO 8601 has none. Each may be only a part of a week."""
    off_beat: Sequence[date] = ()
    """The few dates that keep the others from being whole periods apart, such as that of a month in progress."""

    @property
    def doubt_of_rhythm(self) -> str:
        """The middle of a message about the dates that are off the beat."""
        listed = ", ".join(map(str, self.off_beat))
        return f"the dates lie about a {self.period} apart, as those of totals do, except for {listed}"

    @property
    def length(self) -> int:
        return int(self.places.max()) + 1

    @property
    def is_dense(self) -> bool:
        """Whether over half of its periods have a date. `Jan 05` and `Jan 12` are not the years 2005 and 2012."""
        return 2 * len(np.unique(self.places[self.places >= 0])) > self.length


def calendar_of(
    texts: Sequence[str],
    order: Order | None,
    named: Period | None,
    bare: Period | None,
    counts: Index | None = None,
    trusted: Collection[str] = (),
) -> Calendar | None:
    """The calendar of some distinct texts, or None if none of them is a date.

    `named` is the period that the user gave, and `bare` the one that the header names. `counts` has the number of
    rows with each text. The dates in `trusted`, written as 2026-01-05, are never strays.
    """
    reading = read_dates(texts, order, named, bare)
    if not any(reading):
        return None
    days = np.array([moment.day if moment else "NaT" for moment in reading], "datetime64[D]")
    far = _far_from_the_rest(days, np.ones(len(texts), np.intp) if counts is None else counts)
    strays = {place: days[place].item() for place in np.flatnonzero(far).tolist() if str(days[place]) not in trusted}
    return _calendar(texts, [None if k in strays else moment for k, moment in enumerate(reading)], named, strays)


def read_dates(texts: Sequence[str], order: Order | None, named: Period | None, bare: Period | None) -> Reading:
    """Read all the texts in one way: the one that they prove. If several ways fit them, the user is asked."""

    def read(way: Order, period: Period | None = bare) -> Reading:
        return [moment_in(text, way, bare=period) for text in texts]

    best = read(order or "day_first")
    unread = [text for text, moment in zip(texts, best, strict=True) if text and not moment]
    if bare != "month" and unread and all(map(_YEAR_AND_NUMBER.fullmatch, unread)):
        # 2026-27 is no month, so 2026-01 in the same column is a week too.
        weeks = read(order or "day_first", "week")
        if _count(weeks) > _count(best) and _calendar(texts, weeks).is_dense:
            return weeks
    if order:
        return best
    month_first = read("month_first") if any(map(_YEAR_LAST.match, texts)) else best
    if any(map(_SHORT_YEAR.match, texts)):
        year_first = read("year_first")
        if _has_year_first(texts, year_first, [best, month_first]):
            return year_first
    return _day_or_month_first(texts, best, month_first, named)


def period_of(texts: Sequence[str], reading: Reading) -> Period:
    """The period by which some dates lie apart."""
    return _calendar(texts, reading).period


def _count(reading: Reading) -> int:
    return len(reading) - reading.count(None)


def _span(reading: Reading) -> int:
    """The days that the middle four fifths of the dates cover, which one mistyped year does not change."""
    days = sorted(moment.day for moment in reading if moment)
    outer = len(days) // 10
    return (days[-1 - outer] - days[outer]).days


def _has_year_first(texts: Sequence[str], year_first: Reading, others: Sequence[Reading]) -> bool:
    """Whether dates such as 26-01-05 start with their year. Mistaking days for years scatters them over decades."""
    year_last = min(others, key=lambda other: (-_count(other), _span(other) if any(other) else 0))
    if _count(year_first) != _count(year_last) or not any(year_first):
        return _count(year_first) > _count(year_last)
    if _span(year_first) > _SCATTERED * _span(year_last):
        return False
    first, last = _calendar(texts, year_first), _calendar(texts, year_last)
    if first.period == last.period and np.array_equal(first.places, last.places):
        return False  # The history is the same either way.
    # The same day in a few successive years is a history too, and no scatter.
    is_yearly = last.period == "year" and last.length < _FEW_DATES
    if _span(year_last) > _SCATTERED * _span(year_first) and not is_yearly:
        return True
    text, one, other = _first_difference(texts, year_first, year_last)
    orders = "table.date_order=year_first, table.date_order=day_first or table.date_order=month_first"
    raise InputError(f"{text!r} may be {one} or {other}. Add {orders}")


def _day_or_month_first(
    texts: Sequence[str], day_first: Reading, month_first: Reading, named: Period | None
) -> Reading:
    if day_first == month_first:
        return day_first
    orders = "Add table.date_order=day_first or table.date_order=month_first"
    pairs = list(zip(texts, day_first, month_first, strict=True))
    only_day_first = [text for text, one, other in pairs if one and not other]
    only_month_first = [text for text, one, other in pairs if other and not one]
    fewer, more = sorted((len(only_day_first), len(only_month_first)))
    # One slip among many dates spoils only its own product. More than that shows that the column mixes both orders.
    if fewer > 1 or (fewer and more < _FEWEST_DATES):
        raise InputError(
            f"{only_day_first[0]!r} has the day first, and {only_month_first[0]!r} the month. Write all dates one way. "
            f"Or, to take the others as mistakes: {orders.lower()}"
        )
    if more:
        return day_first if len(only_day_first) == more else month_first
    # No country writes the month first with points.
    if all(re.match(r"\s*\d+\.\s?\d+\.|\s*$", text) for text in texts):
        return day_first
    fitting = [each for each in (day_first, month_first) if named != "day" and _calendar(texts, each).period == named]
    if len(fitting) == 1:
        return fitting[0]
    text, one, other = _first_difference(texts, day_first, month_first)
    raise InputError(f"{text!r} may be {one.day.day} {one.day:%B} or {other.day.day} {other.day:%B}. {orders}")


def _first_difference(texts: Sequence[str], one: Reading, other: Reading) -> tuple[str, Moment, Moment]:
    return next((text, a, b) for text, a, b in zip(texts, one, other, strict=True) if a and b and a != b)


def _far_from_the_rest(days: np.ndarray, counts: Index) -> Mask:
    """Which dates lie beyond a gap, at either end, that is far longer than those between the others."""
    known = ~np.isnat(days)
    distinct, places = np.unique(days[known], return_inverse=True)
    far = np.zeros(len(days), bool)
    if len(distinct) < _FEWEST_DATES:
        return far
    gaps, rows = np.diff(distinct).astype(int), np.bincount(places, counts[known])
    most = int(np.clip(len(distinct) // 10, 1, _MOST_STRAYS))
    # The longest few gaps of a long history, such as its holidays, are not usual ones.
    usual = np.quantile(gaps[most:-most], 0.95, method="higher")
    least_gap = max((_FAR_GAPS if len(distinct) >= _FEW_DATES else _FAR_GAPS_AMONG_FEW) * usual, _FAR_DAYS)
    for count in range(1, most + 1):
        if gaps[count - 1] >= least_gap and (count == 1 or rows[:count].sum() <= _MOST_STRAY_ROWS * rows.sum()):
            far |= days < distinct[count]
        if gaps[-count] >= least_gap and (count == 1 or rows[-count:].sum() <= _MOST_STRAY_ROWS * rows.sum()):
            far |= days > distinct[-count - 1]
    return far


def _calendar(
    texts: Sequence[str], reading: Reading, named: Period | None = None, strays: dict[int, date] | None = None
) -> Calendar:
    known = [moment for moment in reading if moment]
    days = np.array([moment.day for moment in known], "datetime64[D]")
    period, crowded = _spacing(days, {moment.period for moment in known}, named), False
    is_by_day = period in ("day", "week") and all(moment.period == "day" for moment in known)
    rhythm = rhythm_of(days, named) if is_by_day else None
    period = rhythm.period if rhythm else period
    longest_first = [*MONTHS_IN, "week", "day"]
    if named and longest_first.index(named) < longest_first.index(period):
        crowded = len(np.unique(_counted(days, named))) < len(np.unique(days))
        period = period if crowded else named
    weeks = [moment.week for moment in known if moment.week]
    numbers, split = rhythm.numbers if rhythm else _counted(days, period), list[int]()
    if period == "week" and len(weeks) == len(known):
        numbers, split = _counted_weeks(weeks)
    places = np.full(len(reading), -1)
    places[[moment is not None for moment in reading]] = numbers - numbers.min()
    examples = [(text, moment) for text, moment in zip(texts, reading, strict=True) if moment]
    # 01/01/2026 would not show which part is the day.
    text, moment = next((each for each in examples if each[1].day.day != each[1].day.month), examples[0])
    return Calendar(
        period,
        places,
        days.min().item(),
        days.max().item(),
        crowded,
        strays or {},
        f"{text.strip()!r} is {moment}",
        [week - int(numbers.min()) for week in split],
        np.unique(days[rhythm.off_beat]).tolist() if rhythm else (),
    )


def _counted(days: np.ndarray, period: Period) -> Index:
    """The number of each date's period, from any start."""
    if period in MONTHS_IN:
        return days.astype("datetime64[M]").astype(np.intp) // MONTHS_IN[period]
    since = (days - days.min()).astype(np.intp)
    return (since + 3) // 7 if period == "week" else since


def _counted_weeks(weeks: Sequence[tuple[int, int]]) -> tuple[Index, list[int]]:
    """A running number for each (year, week), and those numbers that are a week 53 which ISO 8601 does not have.

    A year has 53 weeks if the table says so. Week 0 is the rest of the last week of the year before.
    """
    long_years = {year for year, number in weeks if number == 53}
    counted = np.array([52 * year + number + sum(each < year for each in long_years) for year, number in weeks])
    not_iso = [(year, 53) for year in sorted(long_years) if date(year, 12, 28).isocalendar().week != 53]
    return counted, [int(counted[weeks.index(week)]) for week in not_iso]


def _spacing(days: np.ndarray, written: set[Period], named: Period | None) -> Period:
    """The period in which the dates are written, or else the longest of which they all lie whole ones apart."""
    if len(written) == 1 and written != {"day"}:
        return written.pop()
    if len(days := np.unique(days)) == 1:
        return named or "day"
    months = days.astype("datetime64[M]")
    within, at_end = (days - months).astype(int), (days + 1).astype("datetime64[M]") != months
    if ((within == within.max()) | at_end).all() and len(np.unique(months)) == len(days):
        steps = np.diff(months.astype(int))
        longer = (period for period, size in MONTHS_IN.items() if not (steps % size).any() and steps.min() == size)
        return next(longer, "month") if len(steps) > 1 else "month"
    return "day" if (np.diff(days).astype(int) % 7).any() else "week"
