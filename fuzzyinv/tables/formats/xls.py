"""Reading xls with xlrd, which tells each cell's format and whether it is an error."""

import io
import struct
from functools import partial
from typing import Any

import xlrd

from fuzzyinv.tables.formats.worksheet import ERRORS, UNCALCULATED, Merge, Page, Tab, shown

_FORMULA, _END = 0x06, 0x0A
_NO_RESULT = b"\x03\x00\x00\x00\x00\x00\xff\xff"
_EMPTY_TEXT = b"\x17\x00"


def tabs(raw: bytes) -> dict[str, Tab]:
    """The worksheets of a workbook."""
    book = xlrd.open_workbook(
        file_contents=raw, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = [getattr(book.format_map.get(style.format_key), "format_str", "") for style in book.xf_list]

    def cell_of(kind: int, value: Any, style: int) -> Any:
        if kind == xlrd.XL_CELL_DATE and 0 <= value < 2_958_466:
            return xlrd.xldate_as_datetime(value, book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return ERRORS.get(value, "#N/A")
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else shown(value, formats[style] if formats else "")

    def read(place: int) -> Page:
        sheet = book.sheet_by_index(place)
        rows = [[cell_of(cell.ctype, cell.value, cell.xf_index) for cell in row] for row in sheet.get_rows()]
        for cells in rows:
            while cells and cells[-1] == "":
                cells.pop()
        page = Page(rows, [Merge(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells])
        page.hidden = sorted(row for row, about in sheet.rowinfo_map.items() if about.hidden)
        for row, column in _uncalculated(book.mem, book._sh_abs_posn[place]) if book.biff_version >= 50 else ():
            page.put(row, column, UNCALCULATED)
        return page

    return {
        title: Tab(not book.sheet_by_index(place).visibility, partial(read, place))
        for place, title in enumerate(book.sheet_names())
    }


def _uncalculated(stream: bytes, place: int) -> list[tuple[int, int]]:
    """The row and column of each formula that has no saved value, in the sheet whose records start at `place`.

    A library that cannot calculate saves an empty text for every formula, even for one that has no text in it.
    xlrd does not tell formulas from values, so this goes through the sheet's records, which [MS-XLS] describes.
    """
    found = []
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        if kind == _END:
            break
        if kind == _FORMULA:
            if stream[place + 10 : place + 18] != _NO_RESULT:
                return []
            # Excel gives a shared formula as one token that points to it.
            if _EMPTY_TEXT not in (tokens := stream[place + 26 : place + 4 + size]) and tokens[:1] != b"\x01":
                found.append(struct.unpack_from("<HH", stream, place + 4))
        place += 4 + size
    return found
