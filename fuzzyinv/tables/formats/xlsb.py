"""xlsb. python-calamine reads the values, and the records that [MS-XLSB] describes tell the rest."""

import struct
import zipfile
from collections.abc import Iterator
from functools import partial

from fuzzyinv.tables.formats.worksheet import (
    BUILT_IN_FORMATS,
    ERRORS,
    Merge,
    Page,
    Tab,
    check_area,
    look_of,
    shown,
    unpacked,
)
from fuzzyinv.tables.formats.xlsx import calamine_tabs, related_parts

MAIN = "xl/workbook.bin"
_ROW, _FORMAT, _STYLE, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 156, 176, 617
_VALUED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)


def tabs(raw: bytes, archive: zipfile.ZipFile, most: int) -> dict[str, Tab]:
    for name in archive.namelist():
        unpacked(archive, name)
    parts, (book, visible) = related_parts(archive, MAIN), calamine_tabs(raw)
    formats = _formats(archive.read(parts["styles"])) if "styles" in parts else {}

    def read(title: str, part: str) -> Page:
        notes: list[tuple[int, int, str, str | None]] = []
        merges, row, rows, columns = [], 0, 0, 0
        for kind, data in _records(archive.read(part)):
            if kind == _ROW:
                row = int.from_bytes(data[:4], "little")
            elif kind in _VALUED_CELLS:
                column, style = struct.unpack_from("<II", data)
                rows, columns = row + 1, max(columns, column + 1)
                if kind in _ERROR_CELLS:
                    notes.append((row, column, "", ERRORS.get(data[8], "#N/A")))
                elif number_format := formats.get(style & 0xFFFFFF):
                    notes.append((row, column, number_format, None))
            elif kind == _MERGE:
                top, bottom, left, right = struct.unpack_from("<4I", data)
                merges.append(Merge(top, left, bottom, right))
        check_area(rows, columns, most)
        page = Page(book.get_sheet_by_name(title).to_python(skip_empty_area=False), merges)
        for row, column, number_format, error in notes:
            page.put(row, column, error or shown(page.get(row, column), number_format))
        return page

    found = {}
    for data in (data for kind, data in _records(archive.read(MAIN)) if kind == _SHEET):
        link = _text(data[8:])
        if (title := _text(data[12 + 2 * len(link) :])) in visible:
            found[title] = Tab(visible[title], partial(read, title, parts[link]))
    return found


def _formats(styles: bytes) -> dict[int, str]:
    """The number formats that matter, by the number of their style."""
    known, codes = dict(BUILT_IN_FORMATS), list[str]()
    for kind, data in _records(styles):
        if kind == _FORMAT:
            known[int.from_bytes(data[:2], "little")] = _text(data[2:])
        elif kind == _CELL_STYLES:
            codes.clear()  # Those before it are named styles.
        elif kind == _STYLE:
            codes.append(known.get(int.from_bytes(data[2:4], "little"), ""))
    return {place: code for place, code in enumerate(codes) if look_of(code)}


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its type and its size, written seven bits to a byte."""
    place = 0

    def number() -> int:
        nonlocal place
        value = shift = 0
        while stream[place] > 127:
            value, shift, place = value | (stream[place] & 127) << shift, shift + 7, place + 1
        place += 1
        return value | stream[place - 1] << shift

    while place < len(stream):
        kind, size = number(), number()
        place += size
        yield kind, stream[place - size : place]


def _text(data: bytes) -> str:
    return data[4 : 4 + 2 * int.from_bytes(data[:4], "little")].decode("utf-16-le", "replace")
