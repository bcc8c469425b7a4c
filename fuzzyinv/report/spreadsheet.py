"""Rows as CSV, TSV or xlsx. Users' text never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fuzzyinv.contracts import InputError
from fuzzyinv.results.folder import drafted
from fuzzyinv.results.glossary import printable

FORMATS = (".csv", ".tsv", ".xlsx")
_SHEET_ROWS, _SHEET_COLUMNS, _SHEET_CELL = 1_048_575, 16_384, 32_767


@dataclass(frozen=True)
class Look:
    """Of a workbook's column."""

    width: float
    number_format: str = ""


@dataclass(frozen=True)
class Sheet:
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    looks: Sequence[Look] = ()
    totals: Sequence[Sequence[Any]] = ()
    """In a workbook, these go in bold below the rows, and outside their filter."""


def write_sheet(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_sheets(path, [Sheet("results", header, rows)])


def write_sheets(path: Path, sheets: Sequence[Sheet]) -> None:
    """A file of text holds only the rows of the first sheet."""
    kind = path.suffix.lower()
    if kind not in FORMATS:
        raise InputError(f"a table to fill in is a .csv, .tsv or .xlsx file, not {path.name}")
    with drafted(path) as file:
        if kind == ".xlsx":
            _write_workbook(file, sheets)
            return
        with io.TextIOWrapper(file, "utf-8", newline="") as text:
            writer = csv.writer(text, delimiter="\t" if kind == ".tsv" else ",")
            writer.writerow(map(_defused, sheets[0].header))
            writer.writerows(map(_defused, row) for row in sheets[0].rows)


def check_rows(path: Path, count: int) -> None:
    if path.suffix.lower() == ".xlsx" and count > _SHEET_ROWS:
        raise InputError(f"an xlsx sheet holds {_SHEET_ROWS:,} rows, and this run has more. Export to .csv")


def _defused(value: Any) -> Any:
    """A spreadsheet runs a CSV cell that starts like a formula. An apostrophe in front keeps it text."""
    return f"'{value}" if isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@＝＋－＠]", value) else value


def _write_workbook(file: Any, sheets: Sequence[Sheet]) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # Rows go to a scratch file as they come, so that a million of them need no memory.
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "nan_inf_to_errors": True, "use_zip64": True}
        book = Workbook(packed := io.BytesIO(), options)
        try:
            for content in sheets:
                _fill(book, content)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()
    file.write(packed.getbuffer())


def _fill(book: Any, content: Sheet) -> None:
    header = content.header
    if len(header) > _SHEET_COLUMNS:
        raise InputError(f"an xlsx sheet holds {_SHEET_COLUMNS:,} columns, and this run has more. Export to .csv")
    looks = content.looks or [Look(max(12, len(name) + 2)) for name in header]
    sheet, count = book.add_worksheet(content.title), 0
    bold, dated = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
    formats = [book.add_format({"num_format": look.number_format}) if look.number_format else None for look in looks]
    sheet.freeze_panes(1, 0)
    for place, (name, look) in enumerate(zip(header, looks, strict=True)):
        sheet.set_column(place, place, look.width)
        _write_text(sheet, 0, place, name, bold)

    def write_row(number: int, row: Sequence[Any], number_formats: Sequence[Any], text_format: Any) -> None:
        for place, value in enumerate(row):
            if isinstance(value, float | int):
                sheet.write_number(number, place, value, number_formats[place])
            elif isinstance(value, date) and value.year > 1900:
                sheet.write_datetime(number, place, value, dated)
            elif value:
                _write_text(sheet, number, place, str(value), text_format)

    for count, row in enumerate(content.rows, start=1):
        write_row(count, row, formats, None)
    sheet.autofilter(0, 0, count, len(header) - 1)
    if content.totals:
        formats = [book.add_format({"bold": True, "num_format": look.number_format or "General"}) for look in looks]
        for number, row in enumerate(content.totals, start=count + 2):
            write_row(number, row, formats, bold)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    text = text if text.isprintable() else "\n".join(map(printable, text.split("\n")))
    if len(text) > _SHEET_CELL:
        raise InputError(
            f"an xlsx cell holds {_SHEET_CELL:,} characters, and one here has {len(text):,}. Export to .csv"
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)
