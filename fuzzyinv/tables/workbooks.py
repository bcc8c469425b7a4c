"""Workbooks, read as they look on the screen.

python-calamine reads `.ods` and `.xls`. For `.xlsx` we use openpyxl, which also tells a cell's number
format: that is what makes 417 the code 00417, and 0.18 the percentage 18%.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple
from xml.etree import ElementTree

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.headers import scale_in
from fuzzyinv.tables.numerals import Percentage
from fuzzyinv.tables.sheet import TITLE_ROWS, Score, Sheet, below_header, is_blank
from fuzzyinv.tables.values import Bad

_UNCALCULATED = Bad("it holds a formula with no saved value. Open the workbook in a spreadsheet program and save it")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Merge(NamedTuple):
    """A merged range, counted from 0 and with its ends included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class _Page:
    visible: bool
    rows: Callable[[], Iterator[list[Any]]]
    merges: Callable[[], list[Merge]]


def from_workbook(raw: bytes, name: str, digest: str, score: Score, wanted: str | None) -> Sheet:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
        is_xlsx = raw.startswith(b"PK") and b"opendocument" not in raw[:200] and b"xl/workbook.bin" not in raw
        pages = _xlsx_pages(raw) if is_xlsx else _calamine_pages(raw)
        if wanted is not None and wanted not in pages:
            raise InputError(f"table.sheet takes one of the sheets of {name}: {', '.join(pages)}")
        found = {
            title: below_header(enumerate(_unmerged(page.rows(), page.merges(), score), start=1), score)
            for title, page in pages.items()
            if title == wanted or (not wanted and page.visible)
        }
        title = max(found, key=lambda title: found[title].rank[0] or found[title].rank[1] / 1e6)
        sheet = Sheet(name, digest, found[title].header, list(found[title].rows))
    if sum(headed.rank[0] > 0 for headed in found.values()) > 1:
        sheet.notes.append(f"{name} has several tables. The sheet {title!r} was read; table.sheet picks another.")
    return sheet


def _xlsx_pages(raw: bytes) -> dict[str, _Page]:
    from openpyxl import load_workbook
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    def xml(page: Any) -> str:
        # In its quick mode, openpyxl tells neither merged ranges nor that an empty cell has a formula.
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            return archive.read(page._worksheet_path).decode(errors="replace")

    def rows(page: Any) -> Iterator[list[Any]]:
        page.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
        formulas = (
            r'<c (?![^>]*t="str")[^>]*?\br="(\w+)"[^>]*>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>'
        )
        text = xml(page)
        uncalculated = {coordinate_to_tuple(cell) for cell in re.findall(formulas, text)} if "<f" in text else set()
        for number, row in enumerate(page.iter_rows(), start=1):
            yield [
                _UNCALCULATED if uncalculated and (number, place) in uncalculated else _as_shown(cell)
                for place, cell in enumerate(row, start=1)
            ]

    def merges(page: Any) -> list[Merge]:
        ranges = map(range_boundaries, re.findall(r'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml(page)))
        return [Merge(top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in ranges]

    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return {
        page.title: _Page(page.sheet_state == "visible", partial(rows, page), partial(merges, page))
        for page in book.worksheets
    }


def _as_shown(cell: Any) -> Any:
    value = cell.value
    if type(value) not in (int, float) or (style := cell.number_format or "") == "General":
        return value
    if type(value) is int and re.fullmatch("00+", style):
        return str(value).zfill(len(style))
    return Percentage(value) if "%" in re.sub(r'"[^"]*"|\\.', "", style) else value


def _calamine_pages(raw: bytes) -> dict[str, _Page]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows(title: str) -> Iterator[list[Any]]:
        return iter(book.get_sheet_by_name(title).to_python(skip_empty_area=False))

    def merges(title: str) -> list[Merge]:
        if b"opendocument" in raw[:200]:
            return list(_ods_merges(raw, title))
        return [Merge(*first, *last) for first, last in book.get_sheet_by_name(title).merged_cell_ranges or ()]

    return {
        about.name: _Page(
            about.visible == SheetVisibleEnum.Visible, partial(rows, about.name), partial(merges, about.name)
        )
        for about in book.sheets_metadata
    }


def _ods_merges(raw: bytes, title: str) -> Iterator[Merge]:
    """python-calamine does not tell these."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        content = archive.read("content.xml")
    if b"-spanned=" not in content:
        return
    table = next(
        each for each in ElementTree.fromstring(content).iter(f"{_ODS}table") if each.get(f"{_ODS}name") == title
    )
    top = 0
    for row in table.iter(f"{_ODS}table-row"):
        left = 0
        for cell in row:
            down, across = (int(cell.get(f"{_ODS}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                yield Merge(top, left, top + down - 1, left + across - 1)
            left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
        top += int(row.get(f"{_ODS}number-rows-repeated", 1))


def _unmerged(rows: Iterator[list[Any]], merges: Sequence[Merge], score: Score) -> Iterator[list[Any]]:
    """A cell that is merged downward is repeated in its rows, and a header of two rows becomes one."""
    if not merges:
        return rows
    filled = _filled_down(rows, merges)
    top = list(islice(filled, TITLE_ROWS))
    best = max(map(score, top), default=0)
    for place in sorted({merge.top for merge in merges if merge.top + 1 < len(top)}):
        upper, lower, own = list(top[place]), top[place + 1], [merge for merge in merges if merge.top == place]
        for merge in own:
            upper[merge.left : merge.right + 1] = upper[merge.left : merge.left + 1] * (merge.right + 1 - merge.left)
        joined = [_joined_header(*pair, lower, score) for pair in zip_longest(upper, lower)]
        words_only = not any(isinstance(cell, int | float) and not 1900 < cell < 2100 for cell in lower)
        if words_only and score(joined) >= max(best, 1):
            top[place], top[place + 1] = [], joined
            break
    return chain(top, filled)


def _filled_down(rows: Iterator[list[Any]], merges: Sequence[Merge]) -> Iterator[list[Any]]:
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.top, []).append(merge)
    running: list[tuple[Merge, Any]] = []
    for place, row in enumerate(rows):
        running = [(merge, value) for merge, value in running if merge.bottom >= place]
        for merge, value in running:
            row += [None] * (merge.left + 1 - len(row))
            row[merge.left] = value
        running += [(merge, row[merge.left]) for merge in starting.get(place, ()) if merge.left < len(row)]
        yield row


def _joined_header(upper: Any, lower: Any, lower_row: Sequence[Any], score: Score) -> Any:
    """`Demand` over `low` is one header. `Costs` over `Ordering cost`, or `Sales` over `Jan`, adds nothing."""
    if is_blank(upper) or is_blank(lower) or upper == lower:
        return upper if is_blank(lower) else lower
    both = f"{upper} {lower}"
    return both if score([both]) or scale_in(str(upper)) or lower_row.count(lower) > 1 else lower
