"""Rows as CSV, TSV or xlsx. Users' text never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyinv.contracts import InputError
from fuzzyinv.results.folder import drafted
from fuzzyinv.results.glossary import printable

FORMATS = (".csv", ".tsv", ".xlsx")
_SHEET_ROWS, _SHEET_CELL = 1_048_575, 32_767


@dataclass(frozen=True)
class Look:
    """Of a workbook's column."""

    width: float
    number_format: str = "General"


def write_sheet(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    looks: Sequence[Look] = (),
    key: Sequence[Sequence[str]] = (),
) -> None:
    """In a workbook, the rows of `key` go on a second sheet."""
    kind = path.suffix.lower()
    if kind not in FORMATS:
        raise InputError(f"a table to fill in is a .csv, .tsv or .xlsx file, not {path.name}")
    with drafted(path) as file:
        if kind == ".xlsx":
            _write_workbook(file, header, rows, looks or [Look(max(12, len(name) + 2)) for name in header], key)
            return
        with io.TextIOWrapper(file, "utf-8", newline="") as text:
            writer = csv.writer(text, delimiter="\t" if kind == ".tsv" else ",")
            writer.writerow(map(_defused, header))
            writer.writerows(map(_defused, row) for row in rows)


def _defused(value: Any) -> Any:
    """A spreadsheet runs a CSV cell that starts like a formula. An apostrophe in front keeps it text."""
    return f"'{value}" if isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@＝＋－＠]", value) else value


def _write_workbook(
    file: Any, header: Sequence[str], rows: Iterable[Sequence[Any]], looks: Sequence[Look], key: Sequence[Sequence[str]]
) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    _fill(book.create_sheet("results"), header, rows, looks)
    if key:
        _fill(book.create_sheet("key"), key[0], key[1:], [Look(24), Look(20), Look(60)])
    book.save(file)


def _fill(sheet: Any, header: Sequence[str], rows: Iterable[Sequence[Any]], looks: Sequence[Look]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    for place, look in enumerate(looks, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = look.width

    def cell(value: Any, look: Look) -> Any:
        if isinstance(value, str):
            if len(value) > _SHEET_CELL:
                raise InputError(
                    f"an xlsx cell holds {_SHEET_CELL:,} characters, and one here has {len(value):,}. Export to .csv"
                )
            value = WriteOnlyCell(sheet, "\n".join(map(printable, value.split("\n"))))
            value.data_type = "s"  # Never a formula.
        elif isinstance(value, float | int) and look.number_format != "General":
            value = WriteOnlyCell(sheet, value)
            value.number_format = look.number_format
        return value

    count = 0
    try:
        titles = list(map(cell, header, looks))
        for title in titles:
            title.font = Font(name="Calibri", bold=True)
        sheet.append(titles)
        for count, row in enumerate(rows, start=1):
            if count > _SHEET_ROWS:
                raise InputError(f"an xlsx sheet holds {_SHEET_ROWS:,} rows, and this run has more. Export to .csv")
            sheet.append(list(map(cell, row, looks)))
    except InputError:
        sheet.close()
        raise
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{count + 1}"
