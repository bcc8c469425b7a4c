"""Reading xlsb. python-calamine gives the values, and the records that [MS-XLSB] describes give the rest."""

import struct
import zipfile
from collections.abc import Iterator
from functools import partial

from python_calamine import SheetTypeEnum, SheetVisibleEnum

from fuzzyinv.tables.formats.calamine_values import Packing, is_sparse, open_workbook, values_of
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
from fuzzyinv.tables.formats.xlsx import related_parts

MAIN = "xl/workbook.bin"
_ROW, _FORMAT, _STYLE, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 156, 176, 617
_VALUED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)
_ROW_FLAGS, _ZERO_HEIGHT = 11, 0x10
"""The byte of a row's record, and the bit in it, that mark the row as hidden."""


def tabs(raw: bytes, archive: zipfile.ZipFile, most: int) -> dict[str, Tab]:
    """The worksheets of a workbook. `most` limits the rows of each."""
    for name in archive.namelist():
        unpacked(archive, name)
    parts, book = related_parts(archive, MAIN), open_workbook(raw, archive)
    sheets = (about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet)
    visible = {about.name: about.visible == SheetVisibleEnum.Visible for about in sheets}
    formats = _formats(archive.read(parts["styles"])) if "styles" in parts else {}

    def read(title: str, part: str) -> Page:
        notes: list[tuple[int, int, str, str | None]] = []
        merges, hidden, rows, columns = [], [], set[int](), set[int]()
        stream, row, count = archive.read(part), 0, 0
        for kind, data in _records(stream):
            if kind == _ROW:
                row = int.from_bytes(data[:4], "little")
                if len(data) > _ROW_FLAGS and data[_ROW_FLAGS] & _ZERO_HEIGHT:
                    hidden.append(row)
            elif kind in _VALUED_CELLS:
                column, style = struct.unpack_from("<II", data)
                rows.add(row)
                columns.add(column)
                count += 1
                if kind in _ERROR_CELLS:
                    notes.append((row, column, "", ERRORS.get(data[8], "#N/A")))
                elif number_format := formats.get(style & 0xFFFFFF):
                    notes.append((row, column, number_format, None))
            elif kind == _MERGE:
                top, bottom, left, right = struct.unpack_from("<4I", data)
                merges.append(Merge(top, left, bottom, right))
        height, width = max(rows, default=-1) + 1, max(columns, default=-1) + 1
        if is_sparse(height, width, count):
            check_area(len(rows), len(columns), most)
            packing = Packing(rows, columns)
            page = packing.read(archive, part, _packed(stream, packing), title)
        else:
            check_area(height, width, most)
            page = Page(values_of(book, title))
        page.merges, page.hidden = merges, hidden
        for row, column, number_format, error in notes:
            page.put(row, column, error or shown(page.get(row, column), number_format))
        return page

    found = {}
    for data in (data for kind, data in _records(archive.read(MAIN)) if kind == _SHEET):
        link = _text(data[8:])
        if (title := _text(data[12 + 2 * len(link) :])) in visible:
            found[title] = Tab(visible[title], partial(read, title, parts[link]))
    return found


def _packed(stream: bytes, packing: Packing) -> bytes:
    """The sheet with its rows and cells renumbered. Both kinds of record start with that number."""
    packed = bytearray(stream)
    for kind, start, _ in _record_spans(stream):
        if kind == _ROW or kind in _VALUED_CELLS:
            positions = packing.rows if kind == _ROW else packing.columns
            struct.pack_into("<I", packed, start, positions.get(struct.unpack_from("<I", stream, start)[0], 0))
    return bytes(packed)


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
    """The type and the content of each record."""
    return ((kind, stream[start:end]) for kind, start, end in _record_spans(stream))


def _record_spans(stream: bytes) -> Iterator[tuple[int, int, int]]:
    """Each record's type, and where its content starts and ends. Types and sizes are written seven bits to a byte."""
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
        yield kind, place - size, place


def _text(data: bytes) -> str:
    return data[4 : 4 + 2 * int.from_bytes(data[:4], "little")].decode("utf-16-le", "replace")
