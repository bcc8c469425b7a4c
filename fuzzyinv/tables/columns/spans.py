"""Headers that say over how long a figure was counted, as `Sales (90 days)`, `Bi-weekly demand` and `Sales YTD` do."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fuzzyinv.contracts.periods import PER_YEAR, Period
from fuzzyinv.tables.columns.headers import COUNTS_BACK, period_in, words_of
from fuzzyinv.tables.values.dates import month_named

_UNITS: dict[Period, str] = {
    "day": "days?|d|dys?|tagen?|jours|d[ií]as",
    "week": "weeks?|wks?|w|wochen|semaines|semanas",
    "month": "months?|mths?|mos?|m|monaten?|mois|meses",
    "quarter": "quarters?|qtrs?",
    "year": "years?|yrs?|y|jahren?",
}
_BELOW_TWENTY = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen "
    "eighteen nineteen"
)
_NUMERALS = {word: value for value, word in enumerate(_BELOW_TWENTY.split(), 1)}
_TENS = {"twenty": 20, "thirty": 30, "forty": 40, "fifty": 50, "sixty": 60, "seventy": 70, "eighty": 80, "ninety": 90}
_LATEST = "last|past|previous|prev|prior|trailing|rolling|next|l|t"
_IDIOMS = {
    r"bi ?weekly|fortnight(ly)?": "2 weeks",
    r"^(\d+) (week|month)ly": r"\1 \2s",
    r"(semi|half) ?(annual(ly)?|year(ly)?)": "6 months",
    r"ttm|ltm|[lrt] 12(?! [dwm])": "12 months",
    r"t (7|14|30|60|90|180|365)(?! [dwm])": r"\1 days",
}
_COUNTED = re.compile(
    rf"\b(?:per )?(?:(?:{_LATEST}) )?(?:(\d{{1,3}}) (?:to )?)?(1?\d{{1,3}}(?= days)|\d{{1,3}}) "
    rf"(?:calendar )?({'|'.join(_UNITS.values())})\b"
    r"(?! \d\d?\b)"
)
_NUMBERED = {"q", "h", "fy", "cy", "w", "wk", "week", "store", "site", "plant", "warehouse", "branch", "no"}
"""Words that own the number after them, as in `Q4 week sales`."""
_RUNNING_TOTAL = re.compile(
    r"\b(f?[yqmw]td|to date|so far|cum|cumul\w*|accumulated|kumul\w*|running total|life ?time|all time)\b"
)
_UNCLEAR = re.compile(
    r"\b((bi|semi) ?monthly|bi ?annual(ly)?|semi ?weekly|twice|\d+ (working|business|trading) days)\b"
)
"""Bi-monthly is twice a month to some people, and every two months to others. Weeks differ in their working days."""
_ODD_SPAN = re.compile(r"(?i)\d[.,]\d+\s*(year|yr|month|week)|\bh[12]\b|\bhundred\b|\(\d+ m\)")
"""A bare `(5 m)` may be months, metres or millions."""
_FROM_TO = re.compile(r"([^\W\d]{3,})[ '\d]*(?:-|–|\bto\b)\s*([^\W\d]{3,})")
_RATE = re.compile(
    r"(?i)(per|/)\s*(day|week|month|quarter|year)|(?<!bi.)(?<!mi.)\b(daily|weekly|monthly|yearly|annual)"
)
_IN_PROGRESS = re.compile(r"\b(this|current) (week|month|quarter|year)\b")
_AVERAGES = {"avg", "average", "mean", "median", "rate", "velocity", "ma"}
_SAME_LENGTH = 0.1
"""The share by which a span may differ from a period that stands for it, as a month does for 4 weeks."""


class Span(NamedTuple):
    length: int
    period: Period
    rest: str
    """The header's other words."""

    def __str__(self) -> str:
        return f"{self.length} {self.period}{'s' * (self.length != 1)}"

    @property
    def is_averaged(self) -> bool:
        """Whether the figure is some mean over the span, and not its total."""
        return bool(_AVERAGES.intersection(self.rest.split()) or period_in(self.rest))

    def is_about_one(self, period: Period) -> bool:
        """Whether the span is nearly as long as one period, as 90 days and a quarter are."""
        return abs(self.length * PER_YEAR[period] / PER_YEAR[self.period] - 1) <= _SAME_LENGTH


def _in_digits(words: Sequence[str]) -> str:
    """The words as one text, in which `twenty four` has become 24."""
    found: list[str] = []
    for before, word in zip(["", *words], words, strict=False):
        if before in _TENS and word in _NUMERALS:
            found[-1] = str(_TENS[before] + _NUMERALS[word])
        else:
            found.append(str((_TENS | _NUMERALS).get(word, word)))
    return " ".join(found)


def span_in(header: str) -> Span | None:
    """The span that a header counts out. `Week 12` and `3 weeks ago` each name one period, and have none."""
    text = _in_digits(words_of(header))
    for idiom, meaning in _IDIOMS.items():
        text = re.sub(rf"\b(?:{idiom})\b", meaning, text)
    if not (match := _COUNTED.search(text)) or COUNTS_BACK.intersection(text[match.end() :].split()[:1]):
        return None
    before = text[: match.start()].split()[-1:]
    if match[0][0].isdecimal() and any(word in _NUMBERED or month_named(word) is not None for word in before):
        return None
    # `31-60 days` is a span of 30.
    is_range = match[1] and int(match[1]) < int(match[2]) and re.search(rf"{match[1]}\s*(-|–|to)\s*{match[2]}", header)
    length = int(match[2]) - (max(int(match[1]) - 1, 0) if is_range else 0)
    period = next(period for period, words in _UNITS.items() if re.fullmatch(words, match[3]))
    return Span(length, period, f"{text[: match.start()]} {text[match.end() :]}".strip()) if length else None


def is_running_total(header: str) -> bool:
    """Whether a header is such as `Sales YTD`, whose figure grows from a start that the table does not give."""
    text = " ".join(words_of(header))
    is_mean = _AVERAGES.intersection(text.split()) or re.search(r"\b(per|daily|weekly|monthly|annuali[sz]ed)\b", text)
    return bool(_RUNNING_TOTAL.search(text)) and not is_mean


def has_unknown_span(header: str) -> bool:
    """Whether a header says that its figure is for some span, but not as a whole number of periods."""
    if is_running_total(header):
        return True
    ends = _FROM_TO.search(header.lower())
    is_run_of_months = ends and all(month_named(end) is not None for end in ends.groups())
    is_unclear = _UNCLEAR.search(" ".join(words_of(header))) or _ODD_SPAN.search(header) or is_run_of_months
    return bool(is_unclear) and not _RATE.search(header)


def may_be_in_progress(header: str) -> bool:
    """Whether a header is such as `Sold this month`, whose period may not be over."""
    return bool(_IN_PROGRESS.search(" ".join(words_of(header))))


def overlap_in_time(headers: Sequence[str]) -> bool:
    """Whether each of some columns includes another, as with the last 30, 60 and 90 days. They are no history."""
    if all(map(is_running_total, headers)):
        return True
    spans = list(map(span_in, headers))
    lengths = sorted({span.length for span in spans if span})
    if not all(spans) or len(lengths) < 2:
        return False
    # `1 week`, `2 week` and `3 week` only number the periods.
    are_numbered = lengths[-1] - lengths[0] == len(lengths) - 1
    return not are_numbered or all(re.search(r"(?i)last|past|trailing", header) for header in headers)
