"""Reading ods, and the XML spreadsheets of Excel 2003.

python-calamine tells neither the percentages, the errors nor the merged cells of an ods file, and it writes out every
repeat of a row. These files say all that plainly, so they are read here.
"""

import re
from contextlib import suppress
from datetime import datetime
from typing import IO, Any
from xml.etree import ElementTree

from fuzzyinv.tables.formats.worksheet import UNCALCULATED, Merge, Page, Tab, check_area, shown
from fuzzyinv.tables.values.numerals import Percentage, money_in

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"


def ods_tabs(content: IO[bytes], most: int) -> dict[str, Tab]:
    found, hidden, page, top = {}, set(), Page(), 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _ods_row(element, page, top):
                check_area(top + repeats, len(cells), most)
                page.rows += [*([] for _ in range(top - len(page.rows))), *(list(cells) for _ in range(repeats))]
                if element.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                    page.hidden += range(top, top + repeats)
            top += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            visible = element.get(f"{_TABLE}style-name") not in hidden
            found[element.get(f"{_TABLE}name", "")] = Tab(visible, lambda page=page: page)  # type: ignore[misc]
            page, top = Page(), 0
        elif element.tag == f"{_STYLE}style" and any(each.get(f"{_TABLE}display") == "false" for each in element):
            hidden.add(element.get(f"{_STYLE}name"))
    return found


def _ods_row(row: ElementTree.Element, page: Page, top: int) -> list[Any]:
    cells, left = list[Any](), 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (value := _ods_cell(cell)) is not None:
            check_area(1, left + repeats, 1)
            cells += [None] * (left - len(cells)) + [value] * repeats
        down, across = cell.get(f"{_TABLE}number-rows-spanned", "1"), cell.get(f"{_TABLE}number-columns-spanned", "1")
        if down != "1" or across != "1":
            page.merges.append(Merge(top, left, top + int(down) - 1, left + int(across) - 1))
        left += repeats
    return cells


def _ods_cell(cell: ElementTree.Element) -> Any:
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    text = "\n".join(_ods_text(part) for part in cell if part.tag == f"{_TEXT}p")
    if re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text):
        return text
    if value and kind in ("float", "percentage", "currency"):
        if kind == "percentage":
            return Percentage(value)
        if currency := cell.get(f"{_OFFICE}currency"):
            return money_in(currency)(value)
        return text if re.fullmatch(r"0\d+", text) and float(text) == float(value) else float(value)
    if kind == "date":
        return _date(cell.get(f"{_OFFICE}date-value", ""))
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if cell.get(f"{_TABLE}formula") and kind != "string" and not len(cell):
        return UNCALCULATED
    return text or cell.get(f"{_OFFICE}string-value") or None


def _ods_text(element: ElementTree.Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 1000)
    own = {f"{_TEXT}line-break": "\n", f"{_TEXT}tab": "\t"}.get(element.tag) or element.text or ""
    return own + "".join(_ods_text(part) + (part.tail or "") for part in element)


def _date(text: str) -> datetime | str:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    return text


def excel_2003_tabs(content: IO[bytes], most: int) -> dict[str, Tab]:
    book = ElementTree.parse(content).getroot()
    formats = {
        style.get(f"{_EXCEL}ID"): each.get(f"{_EXCEL}Format", "").replace("Percent", "0%")
        for style in book.iter(f"{_EXCEL}Style")
        for each in style.iter(f"{_EXCEL}NumberFormat")
    }
    found = {}
    for sheet in book.iter(f"{_EXCEL}Worksheet"):
        page, top = Page(), 0
        for row in sheet.iter(f"{_EXCEL}Row"):
            top, left = int(row.get(f"{_EXCEL}Index", top + 1)), 0
            if row.get(f"{_EXCEL}Hidden") == "1":
                page.hidden.append(top - 1)
            for cell in row.iter(f"{_EXCEL}Cell"):
                left = int(cell.get(f"{_EXCEL}Index", left + 1))
                down, across = (int(cell.get(f"{_EXCEL}Merge{way}", 0)) for way in ("Down", "Across"))
                page.merges += [Merge(top - 1, left - 1, top - 1 + down, left - 1 + across)] * bool(down or across)
                if (value := _excel_2003_cell(cell)) is not None:
                    check_area(top, left, most)
                    page.put(top - 1, left - 1, shown(value, formats.get(cell.get(f"{_EXCEL}StyleID"), "")))
                left += across
        visible = sheet.find("{*}WorksheetOptions/{*}Visible") is None
        found[sheet.get(f"{_EXCEL}Name", "")] = Tab(visible, lambda page=page: page)  # type: ignore[misc]
    return found


def _excel_2003_cell(cell: ElementTree.Element) -> Any:
    if (data := cell.find(f"{_EXCEL}Data")) is None:
        return UNCALCULATED if cell.get(f"{_EXCEL}Formula") else None
    kind, text = data.get(f"{_EXCEL}Type"), "".join(data.itertext())
    with suppress(ValueError):
        return float(text) if kind == "Number" else _date(text) if kind == "DateTime" else text
    return text
