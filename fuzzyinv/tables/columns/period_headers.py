"""Headers that name periods, as those of a history with a column for each month do."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import COUNTS_BACK, period_in, words_of
from fuzzyinv.tables.columns.spans import overlap_in_time
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.values.dates import moment_in, month_named

TOTAL_WORDS = (
    "(?:grand|sub|sous)?[ -]?(?:totals?|totaal|totale|totaux|totalt)|sum|summa|suma|(?:zwischen|gesamt)?summe|gesamt|"
    "(?:gesamt)?ergebnis|итого|всего|razem|celkem|合計|小計|総計|合计|小计|总计"
)
_SUMMARY = re.compile(rf"\b({TOTAL_WORDS}|tot|ttl|[yqm]td|average|avg|mean|cumulative|annual)\b")
_LONG_PERIOD = re.compile(
    r"\b(q|qtr|quarter|quartal|kw?art\w*|trim\w*|h|hy|hj|half|sem|semester|fy|cy|year|yr|jahr)\b|^(19|20)\d\d$"
)
_COUNTED = re.compile(r"(.*\b)?(w|wk|week|kw|cw|m|month|p|period|q|qtr|quarter)\b.*|\d+")


def month_in(header: str) -> int | None:
    """The month that a header such as `Mar`, `Sales March 2026` or `2026-03` names, from 0."""
    if numeric := re.fullmatch(r"\D*(?:\d{4}[-/._](\d\d?)(?:[-/.]\d\d)?|(\d\d?)[-/.]\d{4})", header):
        return number - 1 if (number := int(numeric[1] or numeric[2])) <= 12 else None
    return min((month for month in map(month_named, words_of(header)) if month is not None), default=None)


def without_month(header: str) -> str:
    """A header with a number in place of any month's name, so that `Sales Jan` and `Sales Feb` look alike."""
    return re.sub(r"[^\W\d_]{3,}", lambda word: "1" if month_in(word[0]) is not None else word[0], header)


def stem_of(header: str) -> str:
    """What the headers of one run share: all but their months and numbers. It is empty if a header has neither."""
    stem = re.sub(r"\d+", "#", re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", "#y", without_month(header)))
    return stem.casefold() if "#" in stem else ""


def number_in_year(header: str) -> int | None:
    """The number of the month, week or quarter that a header such as `Mar` or `W12` names without a year."""
    numbers = re.findall(r"\d+", header)
    if not numbers:
        return None if (month := month_in(header)) is None else month + 1
    words = words_of(header)
    counts_back = COUNTS_BACK & set(words)
    is_counted = len(numbers) == 1 and len(numbers[0]) <= 2 and _COUNTED.fullmatch(" ".join(words))
    return int(numbers[0]) if is_counted and not counts_back else None


def are_successive(first: str, second: str) -> bool:
    """Whether two headers name periods that have none between them."""
    one, other = (moment_in(header, "day_first") for header in (first, second))
    if one and other:
        return abs((other.day - one.day).days) <= {"day": 1, "week": 7, "month": 31}.get(one.period, 0)
    if (month := month_in(first)) is not None and (following := month_in(second)) is not None:
        return (following - month) % 12 in (1, 11)
    start, end = number_in_year(first), number_in_year(second)
    return start is not None and end is not None and abs(end - start) == 1


def names_a_summary(header: str, period: str = "") -> bool:
    """Whether a header sums up periods that have headers like `period`: by a word, or by naming a longer period."""
    own, usual = (" ".join(words_of(each)) for each in (header, period))
    if set(_SUMMARY.findall(own)) - set(_SUMMARY.findall(usual)):
        return True
    if not period or stem_of(header) == stem_of(period):
        return False
    is_year_of_quarters = re.search(r"\b(fy|cy|year|yr|h)\b|^\d{4}$", own) and re.search(r"\b(q|qtr|quarter)\b", usual)
    is_long = _LONG_PERIOD.search(own) and month_in(header) is None and not _LONG_PERIOD.search(usual)
    return bool(is_long or is_year_of_quarters or (_names_a_month(header) and _names_a_day_or_week(period)))


def _names_a_month(header: str) -> bool:
    moment = moment_in(header, "day_first")
    return moment.period == "month" if moment else month_in(header) is not None and not re.search(r"\d", header)


def _names_a_day_or_week(header: str) -> bool:
    moment = moment_in(header, "day_first") or moment_in(header, "month_first")
    return moment.period in ("day", "week") if moment else bool({"w", "wk", "week", "kw", "cw"} & set(words_of(header)))


def runs_of_headers(data: DataRows, places: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each run of columns of numbers whose headers differ only in their numbers or months.

    A run goes on past its subtotals.
    """
    runs: list[list[int]] = []
    latest: dict[str, list[int]] = {}
    for place in places:
        stem = stem_of(data.headers[place]) if data.titles[place] == data.headers[place] else ""
        if not stem or not (data.is_numeric(place) or not data.sample(place)):
            continue
        alike = latest.get(stem)
        if alike and all(names_a_summary(data.headers[k], data.headers[place]) for k in range(alike[-1] + 1, place)):
            alike.append(place)
        else:
            latest[stem] = [place]
            runs.append(latest[stem])
    long = [(run[0], run[-1]) for run in runs if len(run) >= 3 and not overlap_in_time([data.headers[k] for k in run])]
    # The subtotals of one run, such as its quarters, are no run of their own.
    return [run for run in long if not any(first < run[0] < last for first, last in long)]


def period_of_run(headers: Sequence[str]) -> Period | None:
    """A run of columns is monthly if they are named for successive months, or else has the period that all name."""
    months = [month_in(header) for header in headers]
    if all(a is not None and b is not None and (b - a) % 12 in (1, 11) for a, b in pairwise(months)) and months[1:]:
        return "month"
    periods = {period_in(header) for header in headers}
    return periods.pop() if len(periods) == 1 else None
