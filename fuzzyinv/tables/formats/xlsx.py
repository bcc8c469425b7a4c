"""Reading xlsx and xlsm. python-calamine gives the values, and the sheet's XML the formats, errors and formulas."""

import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import groupby
from typing import Any
from xml.etree import ElementTree

from fuzzyinv.tables.formats.calamine_values import Packing, is_sparse, open_workbook, values_of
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
    """The worksheets of a workbook. `most` limits the rows of each."""
    main = related_parts(archive, "")["officeDocument"]
    workbook, parts = ElementTree.fromstring(archive.read(main)), related_parts(archive, main)
    for name in archive.namelist():
        unpacked(archive, name)
    formats = _formats(archive.read(parts["styles"])) if "styles" in parts else {}
    # A library that cannot calculate asks for it on loading, and saves 0 meanwhile.
    pending = any(each.get("fullCalcOnLoad") in ("1", "true") for each in workbook.iterfind(".//{*}calcPr"))
    book = cache(partial(open_workbook, raw, archive))

    def read(title: str, part: str) -> Page:
        _count_rows(archive, part, most)
        xml = _addressed(archive.read(part))
        notes, merges, hidden = list(_notes(xml, formats, pending)), list(_merges(xml)), _hidden_rows(xml)
        rows, columns = _extent(xml)
        if is_sparse(rows, columns, xml.count(b"</c>")):
            page = _read_packed(xml, archive, part, title, most)
        else:
            check_area(rows, columns, most)
            del xml
            page = Page(values_of(book(), title))
        page.merges, page.hidden = merges, hidden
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


def _read_packed(xml: bytes, archive: zipfile.ZipFile, part: str, title: str, most: int) -> Page:
    """Read a sheet that is mostly empty, from a copy of it without the gaps."""
    found = re.findall(rb'<c r="(\w+)"([^>]*(?<!/)>.*?</c>)', xml, re.DOTALL)
    cells = [(*_place(address), rest) for address, rest in found if b"<v" in rest or b"<is" in rest]
    packing = Packing({row for row, _, _ in cells}, {column for _, column, _ in cells})
    check_area(len(packing.rows), len(packing.columns), most)
    pieces = [b"<worksheet><sheetData>"]
    for row, members in groupby(cells, key=lambda cell: packing.rows[cell[0]] + 1):
        own = (b'<c r="%s%d"%s' % (_letters(packing.columns[column]), row, rest) for _, column, rest in members)
        pieces.append(b'<row r="%d">%s</row>' % (row, b"".join(own)))
    return packing.read(archive, part, b"".join([*pieces, b"</sheetData></worksheet>"]), title)


def _hidden_rows(xml: bytes) -> list[int]:
    tags = re.findall(rb'<row [^>]*\bhidden="(?:1|true)"[^>]*>', xml) if b"hidden=" in xml else []
    return [int(number[1]) - 1 for tag in tags if (number := re.search(rb' r="(\d+)"', tag))]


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
    """Rewrite a sheet in the form that Excel writes: no prefixes on tags, and an address first in each cell."""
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
    """How many rows and columns the values span. A cell that is only coloured does not count.

    For speed, only the last cell and those beyond column Z are looked at, so up to 26 columns may be missed.
    """
    end = max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0)
    last = re.compile(rb'<c r="(\w+)"').match(xml, max(xml.rfind(b'<c r="', 0, end), 0))
    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>\s*<[vif]', xml))
    rows, last_column = (place + 1 for place in _place(last[1])) if last else (0, 0)
    return rows, max([last_column, *(_place(each + b"1")[1] + 1 for each in far)])


def _notes(xml: bytes, formats: Mapping[bytes, str], pending: bool) -> Iterator[tuple[bytes, str, Any]]:
    """The cells that calamine does not tell enough about: each address, with its format or with what it really holds.

    `pending` says that the workbook asks to be calculated when it is opened.
    """
    if formats:
        for address, style in re.findall(rb'<c r="(\w+)"[^>]*? s="(%s)"[^>/]*>' % b"|".join(formats), xml):
            yield address, formats[style], None
    formula = rb"<f\b[^>]*?(?:/>|>[^<]*</f>)\s*"
    if b't="e"' in xml:
        for address, error in re.findall(rb'<c r="(\w+)"[^>]* t="e"[^>]*>\s*(?:%s)?<v>([^<]+)' % formula, xml):
            yield address, "", error.decode()
    if b"<f>" in xml or b"<f " in xml:
        cells = re.findall(rb'<c r="(\w+)"([^>]*)>\s*%s(?:<v[^>/]*>([^<]*))?' % formula, xml)
        # One formula with a real result shows that the sheet was calculated, so its zeros are real too.
        pending = pending and all(value in (b"", b"0") for _, _, value in cells)
        for address, attributes, value in cells:
            is_empty_text = b't="str"' in attributes and not value
            if pending or not (value or is_empty_text):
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
