"""Headers that name periods, as those of a history with a column for each month do."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import period_in, words_of
from fuzzyinv.tables.values.dates import month_named


def month_in(header: str) -> int | None:
    """The month that a header such as `Mar`, `Sales March 2026` or `2026-03` names, from 0."""
    if numeric := re.fullmatch(r"\D*(?:\d{4}[-/._](\d\d?)(?:[-/.]\d\d)?|(\d\d?)[-/.]\d{4})", header):
        return int(numeric[1] or numeric[2]) - 1
    return min((month for month in map(month_named, words_of(header)) if month is not None), default=None)


def without_month(header: str) -> str:
    """With a number in place of any month's name, so that `Sales Jan` and `Sales Feb` look alike."""
    return re.sub(r"[^\W\d_]{3,}", lambda word: "1" if month_in(word[0]) is not None else word[0], header)


def period_of_run(headers: Sequence[str]) -> Period | None:
    """A run of columns is monthly if they are named for successive months, or else has the period that all name."""
    months = [month_in(header) for header in headers]
    if all(a is not None and b is not None and (b - a) % 12 in (1, 11) for a, b in pairwise(months)) and months[1:]:
        return "month"
    periods = {period_in(header) for header in headers}
    return periods.pop() if len(periods) == 1 else None
