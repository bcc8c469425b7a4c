"""Reading the values of xlsx and xlsb sheets with python-calamine, and working around two of its limits.

It refuses a zip archive with harmless flaws, such as two different times for one part. It also fills the whole
rectangle up to a sheet's last cell, which takes gigabytes if that cell is a stray. Both are met by giving it a copy.
"""

import io
import zipfile
from collections.abc import Collection, Mapping
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from fuzzyinv.tables.formats.worksheet import Page

_SMALL_AREA = 1_000_000
_MOST_AREA_FOR_A_CELL = 5


def open_workbook(raw: bytes, archive: zipfile.ZipFile) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(raw))
    except CalamineError:
        return _open_copy(archive, {})


def _open_copy(archive: zipfile.ZipFile, replaced: Mapping[str, bytes]) -> CalamineWorkbook:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            target.writestr(name, replaced[name] if name in replaced else archive.read(name))
    copy.seek(0)
    return CalamineWorkbook.from_filelike(copy)


def values_of(book: CalamineWorkbook, title: str) -> list[list[Any]]:
    return book.get_sheet_by_name(title).to_python(skip_empty_area=False)


def is_sparse(rows: int, columns: int, cells: int) -> bool:
    """Whether a sheet's rectangle is large and mostly empty."""
    return rows * columns > max(_SMALL_AREA, _MOST_AREA_FOR_A_CELL * cells)


class Packing:
    """New positions for the rows and columns that hold values, with no gaps between them. All count from 0."""

    def __init__(self, rows: Collection[int], columns: Collection[int]) -> None:
        self.rows = {row: packed for packed, row in enumerate(sorted(rows))}
        self.columns = {column: packed for packed, column in enumerate(sorted(columns))}

    def read(self, archive: zipfile.ZipFile, part: str, packed: bytes, title: str) -> Page:
        """Read a sheet whose cells were moved to their new positions, and put each value back where it was."""
        page = Page()
        for row, cells in zip(self.rows, values_of(_open_copy(archive, {part: packed}), title), strict=False):
            for column, cell in zip(self.columns, cells, strict=False):
                if cell != "":
                    page.put(row, column, cell)
        return page
