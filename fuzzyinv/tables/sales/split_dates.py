"""Dates that are spread over several columns: a year with its week, month or quarter, or with its month and day.

The year may be a fiscal one, in which January comes after December.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.contracts.periods import PER_YEAR, Period
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.log_columns import DATE_COMPANIONS
from fuzzyinv.tables.values.dates import month_named

_FISCAL = {"fiscal", "financial", "fy"}
_PARTS: tuple[Period, ...] = ("week", "month", "quarter")
_MOST_OUT_OF_ORDER = 0.15
"""The share of their steps that may go against the rest in rows that are sorted, as at the start of each store's."""


@dataclass(frozen=True)
class SplitDates:
    title: str
    part: Period
    keys: list[tuple[str, ...]]
    """Each distinct year, part and any day, as written."""
    codes: Index
    """For each row, its place in `keys`."""

    def texts(self, start: int) -> list[str]:
        """Each distinct date as one text. The parts numbered below `start` are of the next calendar year."""
        texts = []
        for (written, part, *day), year, number in zip(self.keys, *self._numbers(), strict=True):
            mark = self.part[0] * (self.part != "month" and part.isdecimal())
            texts.append("-".join([str(year + (0 < number < start)) if year else written, mark + part, *day]))
        return texts

    def _numbers(self) -> tuple[Index, Index]:
        """The year and the part's number of each distinct date. Either is 0 where it cannot be read."""
        return np.array([_year_in(key[0]) for key in self.keys]), np.array([_number_in(key[1]) for key in self.keys])

    def start_of_year(self, owners: Index) -> int:
        """The number of the part with which the year starts, by the gaps that each start leaves and the rows' order.

        `owners` has the case of each row.
        """
        years, numbers = self._numbers()
        known, size = (years > 0) & (numbers > 0), max(int(PER_YEAR[self.part]), int(numbers.max()))
        starts = np.unique(numbers[known])
        if len(starts) < 2 or size > PER_YEAR[self.part] + 1:
            return 1
        # Each of these has a row for each possible start, and the first is the calendar's own.
        times = (years + (numbers < starts[:, None])) * size + numbers
        spans, against = np.ptp(times[:, known], axis=1), self._share_out_of_order(times, known, owners)
        if not _FISCAL.intersection(words_of(self.title)):
            # Without a header that says so, the rows' order must prove it, and it must open no gap.
            proved = np.flatnonzero((against == 0) & (spans <= spans[0]))
            return int(starts[proved[0]]) if against[0] and len(proved) == 1 else 1
        without_gaps = np.flatnonzero(spans < len(np.unique(times[0, known])))
        likely = without_gaps if len(without_gaps) else np.arange(len(starts))
        best = likely[np.lexsort((spans[likely], against[likely]))[0]]
        has_names = self.part == "month" and not self.keys[0][1].isdecimal()
        if len(likely) > 1 and against[best] > _MOST_OUT_OF_ORDER:
            if has_names:
                raise InputError(
                    f"{self.title} do not show with which month the fiscal year starts. Sort the rows by time, or give "
                    "the calendar year under the header Year"
                )
            return 1  # Numbered periods most often count from the fiscal year's own start.
        return int(starts[best]) if best else 1

    def _share_out_of_order(self, times: Index, known: np.ndarray, owners: Index) -> np.ndarray:
        """For each start, the share of the steps from a case's row to its next that go against the others."""
        rows = np.flatnonzero(known[self.codes])
        rows = rows[np.argsort(owners[rows], kind="stable")]
        codes, count = self.codes[rows], len(self.keys)
        moves = (np.diff(owners[rows]) == 0) & (np.diff(codes) != 0)
        pairs, counts = np.unique(codes[:-1][moves] * count + codes[1:][moves], return_counts=True)
        steps = times[:, pairs % count] - times[:, pairs // count]
        rises, falls = (steps > 0) @ counts, (steps < 0) @ counts
        return np.minimum(rises, falls) / np.maximum(rises + falls, 1)


def split_dates(data: DataRows, places: Iterable[int]) -> SplitDates | None:
    """The dates that some columns give together, or None if they give none."""
    own = {_what_it_counts(data.titles[place]): place for place in places}
    if "year" not in own or not (part := next((part for part in _PARTS if part in own), None)):
        return None
    names = ["year", "month", "day"] if {"month", "day"} <= own.keys() else ["year", part]
    keys, codes = data.keys([own[name] for name in names])
    title = " and ".join(data.titles[own[name]] for name in names)
    return SplitDates(title, "month" if "day" in names else part, keys, codes)


def _what_it_counts(header: str) -> str:
    words = {"year" if word == "fy" else word for word in words_of(header)}
    return " ".join(sorted(words - DATE_COMPANIONS - _FISCAL - {"number", "num"}))


def _year_in(text: str) -> int:
    """The first year in a text such as `2025`, `FY25` or `2025-26`."""
    if match := re.fullmatch(r"(?i)(?:fy ?)?(\d{4})(?:[-/]\d{2,4})?|fy ?'?(\d\d)(?:[-/]\d\d)?", text):
        return int(match[1] or f"20{match[2]}")
    return 0


def _number_in(part: str) -> int:
    if match := re.fullmatch(r"(?i)[wqm]?(\d\d?)", part):
        return int(match[1])
    return 0 if (month := month_named(part.lower())) is None else month + 1
