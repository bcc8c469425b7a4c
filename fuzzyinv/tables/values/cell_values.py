"""The value of one cell or one key, and the values of a column."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from math import isnan
from typing import Any, TypeAlias

import numpy as np

from fuzzyinv.contracts import FREE, Array, Index, InputError
from fuzzyinv.fuzzy.number import FuzzyNumber, read_number
from fuzzyinv.tables.values.numerals import Mark, read_text


@dataclass(frozen=True)
class Bad:
    """Stands for a value that cannot be used, until its cell's row is written."""

    cause: str
    where: str = ""
    """The place in a file, if it is not the case's own row."""


Value: TypeAlias = float | FuzzyNumber | str | Bad | None
EMPTY = Bad("the cell is empty")


@dataclass
class Readings:
    """Many values. Plain numbers are in an array, and others in a dict by their place. One in neither is empty."""

    numbers: Array
    others: dict[int, Value] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Sequence[Value]) -> "Readings":
        found = cls(np.empty(len(values)))
        found.put(range(len(values)), values)
        return found

    @classmethod
    def chained(cls, parts: Sequence["Readings"]) -> "Readings":
        """Several readings of equal length, put end to end."""
        others = {k * len(part.numbers) + p: v for k, part in enumerate(parts) for p, v in part.others.items()}
        return cls(np.concatenate([part.numbers for part in parts]), others)

    def put(self, places: Iterable[int], values: Iterable[Value]) -> None:
        """Replace the values at some places."""
        for place, value in zip(places, values, strict=True):
            self.others.pop(place, None)
            self.numbers[place] = value if isinstance(value, float) else np.nan
            if value is not None and not isinstance(value, float):
                self.others[place] = value

    def at(self, place: int) -> Value:
        number = float(self.numbers[place])
        return self.others.get(place) if isnan(number) else number

    def take(self, places: Index) -> "Readings":
        other = np.zeros(len(self.numbers), bool)
        other[list(self.others)] = True
        rows = np.flatnonzero(other[places])
        pairs = zip(rows.tolist(), places[rows].tolist(), strict=True)
        return Readings(self.numbers[places], {row: self.others[place] for row, place in pairs})

    def tolist(self, empty: Value = None) -> list[Value]:
        """All the values, with `empty` for those that are missing."""
        values: list[Value] = self.numbers.tolist()
        for place in np.flatnonzero(np.isnan(self.numbers)).tolist():
            values[place] = self.others.get(place, empty)
        return values


def read_value(given: Any, mark: Mark | None = None, *, point_is_usual: bool = True) -> float | FuzzyNumber | str:
    """A number, a fuzzy number or `free`, from a value of any type."""
    if isinstance(given, str):
        return FREE if given.strip().lower() == FREE else read_text(given, mark, point_is_usual=point_is_usual)
    return read_number(given)


def from_sides(points: Sequence[Value]) -> Value:
    """One value from the cells of a fuzzy number's low, middle and high."""
    if len(points) == 3 and points[0] is None and points[2] is None:
        return points[1]
    if bad := next((point for point in points if isinstance(point, Bad)), None):
        return bad
    if None in points:
        return EMPTY if any(point is not None for point in points) else None
    try:
        return read_number(list(points))
    except InputError as error:
        return Bad(str(error))


def as_text(cell: Any) -> str | None:
    """A cell as the text that is carried into the results, or None if it is empty."""
    if isinstance(cell, str):
        return cell or None
    if isinstance(cell, bytes):
        # Older Parquet writers store text as bytes. Other bytes, such as an identifier's, are shown in hexadecimal.
        try:
            return cell.decode() or None
        except UnicodeError:
            return cell.hex()
    if cell is None or isinstance(cell, Bad):
        return None
    if isinstance(cell, float | np.floating) and float(cell).is_integer() and abs(float(cell)) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time() and not cell.tzinfo:
        return str(cell.date())
    return None if isinstance(cell, float) and isnan(cell) else str(cell)


def as_header(cell: Any) -> str:
    """A cell as a header, on one line and with single spaces."""
    return " ".join((as_text(cell) or "").split())


def is_remark(cell: Any) -> bool:
    """Whether a cell has several words or an email address. It may name a customer, so no message quotes it."""
    return isinstance(cell, str) and bool(re.search(r"[^\W\d]{2}\W+[^\W\d]{2}|\w@\w", cell))
