"""The value of one cell, or of one key."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any, TypeAlias

import numpy as np

from fuzzyinv.contracts import FREE, InputError
from fuzzyinv.fuzzy.number import FuzzyNumber, read_number
from fuzzyinv.tables.numerals import Mark, read_text


@dataclass(frozen=True)
class Bad:
    """Stands for a value that cannot be used, until its cell's row is written."""

    cause: str


Value: TypeAlias = float | FuzzyNumber | str | Bad | None
EMPTY = Bad("the cell is empty")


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
    """A cell that is carried into the results."""
    if isinstance(cell, str):
        return cell or None
    if cell is None or isinstance(cell, Bad):
        return None
    if isinstance(cell, float | np.floating) and float(cell).is_integer() and abs(float(cell)) < 1e15:
        return str(int(cell))
    return str(cell)


def as_header(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return " ".join((as_text(cell) or "").split())
