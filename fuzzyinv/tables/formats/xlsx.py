"""xlsx and xlsm. python-calamine reads the values. It tells no formats, errors or formulas, so we look for those."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fuzzyinv.tables.formats.worksheet import (
    BUILT_IN_FORMATS,
    UNCALCULATED,
    Merge,
    Page,
    Tab,
    TooManyRowsError,
    check_area,
    look_of,
    shown,
    unpacked,
)

_BLOCK = 2**24
_EXCEL_ROWS = 2**20


def calamine_tabs(raw: bytes) -> tuple[Any, dict[str, bool]]:
    """The workbook, and whether each of its worksheets is visible."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = (about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet)
    return book, {about.name: about.visible == SheetVisibleEnum.Visible for about in sheets}


def related_parts(archive: zipfile.ZipFile, part: str) -> dict[str, str]:
    """The names of the parts that one refers to, by their ids, and by the last word of their types."""
    folder, name = posixpath.split(part)
    spelt = {each.lower(): each for each in archive.namelist()}
    found: dict[str, str] = {}
    for link in ElementTree.fromstring(archive.read(spelt[posixpath.join(folder, "_rels", f"{name}.rels").lower()])):
        target = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "").replace("\\", "/")))
        if target := spelt.get(target.lstrip("/").lower(), ""):
            found |= dict.fromkeys((link.get("Id", ""), link.get("Type", "").rpartition("/")[2]), target)
    return found


def tabs(raw: bytes, archive: zipfile.ZipFile, most: int) -> dict[str, Tab]:
    main = related_parts(archive, "")["officeDocument"]
    workbook, parts = ElementTree.fromstring(archive.read(main)), related_parts(archive, main)
    for name in archive.namelist():
        unpacked(archive, name)
    formats = _formats(archive.read(parts["styles"])) if "styles" in parts else {}
    # A library that cannot calculate asks for it on loading, and saves 0 meanwhile.
    pending = any(each.get("fullCalcOnLoad") in ("1", "true") for each in workbook.iterfind(".//{*}calcPr"))
    book = cache(partial(calamine_tabs, raw))

    def read(title: str, part: str) -> Page:
        _count_rows(archive, part, most)
        xml = _addressed(archive.read(part))
        check_area(*_extent(xml), most)
        notes, merges = list(_notes(xml, formats, pending)), list(_merges(xml))
        del xml
        page = Page(book()[0].get_sheet_by_name(title).to_python(skip_empty_area=False), merges)
        for address, number_format, cell in notes:
            row, column = _place(address)
            if cell or page.get(row, column) not in (None, ""):
                page.put(row, column, cell or shown(page.get(row, column), number_format))
        return page

    found = {}
    for sheet in workbook.iterfind(".//{*}sheet"):
        part = parts.get(next((value for key, value in sheet.items() if key.endswith("}id")), ""), "")
        if part and not re.search("(chart|dialog|macro)sheets/", part):
            title = sheet.get("name", "")
            found[title] = Tab(sheet.get("state", "visible") == "visible", partial(read, title, part))
    return found


def _formats(xml: bytes) -> dict[bytes, str]:
    """The number formats that matter, by the number of their style."""
    styles = ElementTree.fromstring(xml)
    own = {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    codes = [(BUILT_IN_FORMATS | own).get(int(xf.get("numFmtId", 0)), "") for xf in styles.iterfind("{*}cellXfs/*")]
    return {b"%d" % place: code for place, code in enumerate(codes) if look_of(code)}


def _count_rows(archive: zipfile.ZipFile, part: str, most: int) -> None:
    """A sheet that Excel itself could not hold is refused before it is unpacked whole."""
    if archive.getinfo(part).file_size > _BLOCK * 8:
        count = 0
        with archive.open(part) as stream:
            while block := stream.read(_BLOCK):
                if (count := count + block.count(b"row>")) > 2 * max(most, _EXCEL_ROWS) or (
                    count > max(most, _EXCEL_ROWS) and b"<row>" not in block
                ):
                    raise TooManyRowsError


def _addressed(xml: bytes) -> bytes:
    """In the form that Excel writes: no prefixes on tags, and an address first in each cell."""
    if prefix := re.search(rb"<(\w+:)sheetData", xml[:_BLOCK]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if xml.count(b'<c r="') == xml.count(b"<c ") and not re.search(rb"<c[>/\r\n\t]", xml):
        return xml
    row = column = -1

    def mended(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = re.search(rb"""\sr\s*=\s*["'](\w+)["']""", tag[2])
        if tag[1] == b"row":
            row, column = int(given[1]) - 1 if given else row + 1, -1
            return tag[0]
        row, column = _place(given[1]) if given else (row, column + 1)
        others = (tag[2].replace(given[0], b"") if given else tag[2]).replace(b"'", b'"')
        return b'<c r="%s%d"%s>' % (_letters(column), row + 1, others)

    return re.sub(rb"<(row|c)\b([^>]*)>", mended, xml)


def _extent(xml: bytes) -> tuple[int, int]:
    """The rows and columns that hold values, or a little more. A cell that is only coloured does not count."""
    end = max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0)
    last = re.compile(rb'<c r="(\w+)"').match(xml, max(xml.rfind(b'<c r="', 0, end), 0))
    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*><[vif]', xml))
    return _place(last[1])[0] + 1 if last else 0, max((_place(each + b"1")[1] + 1 for each in far), default=1)


def _notes(xml: bytes, formats: Mapping[bytes, str], pending: bool) -> Iterator[tuple[bytes, str, Any]]:
    """Addresses, each with a number format or else with what the cell really holds."""
    if formats:
        for address, style in re.findall(rb'<c r="(\w+)"[^>]*? s="(%s)"[^>/]*>' % b"|".join(formats), xml):
            yield address, formats[style], None
    formula = rb"<f\b[^>]*?(?:/>|>[^<]*</f>)\s*"
    if b't="e"' in xml:
        for address, error in re.findall(rb'<c r="(\w+)"[^>]* t="e"[^>]*>\s*(?:%s)?<v>([^<]+)' % formula, xml):
            yield address, "", error.decode()
    if b"<f>" in xml or b"<f " in xml:
        cells = re.findall(rb'<c r="(\w+)"([^>]*)>\s*%s(?:<v[^>/]*>([^<]*))?' % formula, xml)
        for address, attributes, value in cells:
            is_text = b't="str"' in attributes and (
                not pending or any(each[2] not in (b"", b"0") for each in cells[:99])
            )
            if (not value and not is_text) or (pending and value == b"0"):
                yield address, "", UNCALCULATED


def _merges(xml: bytes) -> Iterator[Merge]:
    for first, last in re.findall(rb'mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"', xml[xml.rfind(b"sheetData") :]):
        yield Merge(*_place(first), *_place(last))


def _place(address: bytes) -> tuple[int, int]:
    """The row and column of an address such as B7, from 0."""
    letters, column = address.rstrip(b"0123456789"), 0
    for letter in letters.upper():
        column = 26 * column + letter - 64
    return int(address[len(letters) :]) - 1, column - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])
