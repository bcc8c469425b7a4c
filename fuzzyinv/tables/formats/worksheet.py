"""One sheet of a workbook, and its cells as they look on the screen."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.formats.encodings import LARGEST_FILE
from fuzzyinv.tables.values.cell_values import Bad
from fuzzyinv.tables.values.numerals import Percentage, currency_of, money_in

UNCALCULATED = Bad("it holds a formula with no saved value. Open the workbook in a spreadsheet program and save it")
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""By their codes in xls and xlsb."""
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
_LARGEST_AREA = 40_000_000


class Merge(NamedTuple):
    """A merged range, counted from 0 and with its ends included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Page:
    """The cells of one sheet, row by row. A row may end at its last value."""

    rows: list[list[Any]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    """The rows that are hidden or filtered out, counted from 0."""

    def put(self, row: int, column: int, cell: Any) -> None:
        self.rows += ([] for _ in range(row + 1 - len(self.rows)))
        cells = self.rows[row]
        cells += [None] * (column + 1 - len(cells))
        cells[column] = cell

    def get(self, row: int, column: int) -> Any:
        return self.rows[row][column] if row < len(self.rows) and column < len(self.rows[row]) else None


class Tab(NamedTuple):
    """A sheet that is read only when it is wanted."""

    visible: bool
    read: Callable[[], Page]


class TooManyRowsError(Exception):
    """The caller knows the file's name, and says it."""


def check_area(rows: int, columns: int, most: int) -> None:
    """Refuse a sheet that has more than `most` rows, or that is too large to hold."""
    if rows > most:
        raise TooManyRowsError
    if rows * columns > _LARGEST_AREA:
        raise InputError(
            f"a sheet has values as far as row {rows:,} and column {columns:,}, and the limit is {_LARGEST_AREA:,} "
            "cells. Clear any stray cell far from the table, or save the table as CSV"
        )


def unpacked(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    """A part of a workbook, unless it is too large once unpacked."""
    if (part := archive.getinfo(name)).file_size > LARGEST_FILE:
        raise InputError(f"a sheet has {part.file_size / 2**30:.1f} GB unpacked, and the limit is 1 GB. Split it")
    return part


@lru_cache(maxsize=1024)
def look_of(number_format: str) -> Callable[[Any], Any] | None:
    """What a format makes of a number, where that matters: 0.18 as 18%, 417 as the code 00417, and 8 as €8."""
    if re.fullmatch("00+", number_format):
        return lambda value: str(int(value)).zfill(len(number_format)) if value % 1 == 0 else value
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):
        return Percentage
    # In [$€-407], the dollar sign only opens the currency.
    currency = currency_of(re.sub(r"_.", "", number_format.replace("[$", "[")))
    return money_in(currency) if currency else None


def shown(value: Any, number_format: str) -> Any:
    """A cell's value, with what its format adds to its meaning."""
    look = look_of(number_format) if type(value) in (int, float) else None
    return look(value) if look else value
