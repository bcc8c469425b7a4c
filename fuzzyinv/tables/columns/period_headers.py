"""Headers that name periods, as those of a history with a column for each month do."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import period_in, words_of
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.values.dates import month_named


def month_in(header: str) -> int | None:
    """The month that a header such as `Mar`, `Sales March 2026` or `2026-03` names, from 0."""
    if numeric := re.fullmatch(r"\D*(?:\d{4}[-/._](\d\d?)(?:[-/.]\d\d)?|(\d\d?)[-/.]\d{4})", header):
        return number - 1 if (number := int(numeric[1] or numeric[2])) <= 12 else None
    return min((month for month in map(month_named, words_of(header)) if month is not None), default=None)


def without_month(header: str) -> str:
    """A header with a number in place of any month's name, so that `Sales Jan` and `Sales Feb` look alike."""
    return re.sub(r"[^\W\d_]{3,}", lambda word: "1" if month_in(word[0]) is not None else word[0], header)


def runs_of_headers(data: DataRows, places: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each run of columns of numbers whose headers differ only in their numbers or months."""

    def stem_of(place: int) -> str:
        stem = re.sub(r"\d+", "#", without_month(data.titles[place]))
        return stem if "#" in stem and data.titles[place] == data.headers[place] else ""

    numeric = (place for place in places if data.is_numeric(place) or (stem_of(place) and not data.sample(place)))
    families = [list(members) for stem, members in groupby(numeric, stem_of) if stem]
    return [(run[0], run[-1]) for run in families if len(run) >= 3 and run[-1] - run[0] == len(run) - 1]


def period_of_run(headers: Sequence[str]) -> Period | None:
    """A run of columns is monthly if they are named for successive months, or else has the period that all name."""
    months = [month_in(header) for header in headers]
    if all(a is not None and b is not None and (b - a) % 12 in (1, 11) for a, b in pairwise(months)) and months[1:]:
        return "month"
    periods = {period_in(header) for header in headers}
    return periods.pop() if len(periods) == 1 else None
