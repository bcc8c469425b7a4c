"""Histories: several observed values, as the triangle (least, mean, greatest)."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fuzzyinv.contracts import Index
from fuzzyinv.fuzzy.number import FuzzyNumber, triangle
from fuzzyinv.tables.headers import period_in, words_of
from fuzzyinv.tables.periods import Period
from fuzzyinv.tables.values import Bad, Value

_MONTHS = (
    *("january januar janvier enero", "february februar février febrero", "march märz mrz mars marzo"),
    *("april avril abril", "may mai mayo", "june juni juin junio", "july juli juillet julio", "august août agosto"),
    *("september septembre septiembre", "october oktober octobre octubre", "november novembre noviembre"),
    "december dezember décembre diciembre",
)


def histories(values: Sequence[Value], owners: Index, count: int) -> list[Value]:
    """The history of each of `count` owners. Empty cells are skipped, and a bad one spoils its owner."""
    points = np.tile([value if type(value) is float else np.nan for value in values], (3, 1))
    odd: dict[int, Value] = {}
    first: dict[int, FuzzyNumber | None] = {}
    for place in np.flatnonzero(np.isnan(points[0])).tolist():
        value, owner = values[place], int(owners[place])
        if isinstance(value, FuzzyNumber):
            points[:, place] = value.lower[0], value.middle, value.upper[0]
            first[owner] = value if first.get(owner, value) == value else None
        elif value is not None:
            odd.setdefault(owner, value)
    present = ~np.isnan(points[0])
    least, greatest, sizes = np.full(count, np.inf), np.full(count, -np.inf), np.bincount(owners, present, count)
    np.fmin.at(least, owners, points[0])
    np.fmax.at(greatest, owners, points[2])
    mean = np.clip(np.bincount(owners, np.nan_to_num(points[1]), count) / np.maximum(sizes, 1), least, greatest)
    found: list[Value] = [
        triangle(*corners) if size else None
        for size, *corners in zip(sizes.tolist(), least.tolist(), mean.tolist(), greatest.tolist(), strict=True)
    ]
    crisp = np.bincount(owners, present & (points[0] == points[2]), count)
    for owner, number in first.items():
        if number and not crisp[owner]:  # The same fuzzy number in every row is no history.
            found[owner] = number
    for owner, value in odd.items():
        mixed = sizes[owner] and not isinstance(value, Bad)
        found[owner] = Bad(f"its rows mix {value} with numbers") if mixed else value
    return found


def month_in(header: str) -> int | None:
    """The month that a header such as `Mar`, `Sales March 2026` or `2026-03` names, from 0."""
    if numeric := re.fullmatch(r"\D*(?:\d{4}[-/._](\d\d?)(?:[-/.]\d\d)?|(\d\d?)[-/.]\d{4})", header):
        return int(numeric[1] or numeric[2]) - 1
    words = [word for word in words_of(header) if len(word) >= 3]
    named = (k for k, names in enumerate(_MONTHS) for name in names.split() if any(map(name.startswith, words)))
    return next(named, None)


def period_of_run(headers: Sequence[str]) -> Period | None:
    """A run of columns is monthly if they are named for successive months, or else has the period that all name."""
    months = [month_in(header) for header in headers]
    if all(a is not None and b is not None and (b - a) % 12 in (1, 11) for a, b in pairwise(months)) and months[1:]:
        return "month"
    periods = {period_in(header) for header in headers}
    return periods.pop() if len(periods) == 1 else None
