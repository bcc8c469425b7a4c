"""Results as CSV, xlsx, Markdown and LaTeX. Users' text stays text in each."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from fuzzyinv.contracts import InputError
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.report import latex
from fuzzyinv.results.folder import drafted
from fuzzyinv.results.glossary import Glossary, printable, shown
from fuzzyinv.results.reading import about_of

FORMATS = (".csv", ".tsv", ".xlsx", ".md", ".tex")
_SHEET_ROWS, _SHEET_CELL = 1_048_575, 32_767
_PAPER_DIGITS = 6


def export(table: pa.Table, path: Path, columns: Sequence[str] | None = None, digits: int | None = None) -> None:
    """`digits` are significant ones. CSV and xlsx keep them all unless told otherwise."""
    if (kind := path.suffix.lower()) not in FORMATS:
        raise InputError(f"export writes {', '.join(FORMATS)} files, not {path.name}")
    if digits is not None and not 1 <= digits <= 17:
        raise InputError(f"--digits takes a whole number from 1 to 17, not {digits}")
    glossary = Glossary(about_of(table.schema))
    names = _known(columns, table.column_names) if columns else changing_columns(table, glossary)
    rows = _rows(table.select(names))
    if kind in FORMATS[:3]:
        write_sheet(path, names, ([_rounded(value, digits) for value in row] for row in rows))
        return
    numeric = [
        not pa.types.is_string(table.field(name).type) and not pa.types.is_list(table.field(name).type)
        for name in names
    ]
    cells = ([shown(value, digits or _PAPER_DIGITS, None) for value in row] for row in rows)
    lines = _markdown(names, numeric, cells) if kind == ".md" else latex.tabular(names, numeric, cells, glossary)
    with drafted(path) as file, io.TextIOWrapper(file, "utf-8", newline="\n") as text:
        text.writelines(f"{line}\n" for line in lines)


def _known(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    found = [name if name in names else f"params.{name}" for name in map(str.strip, wanted)]
    for given, name in zip(wanted, found, strict=True):
        if name not in names:
            raise InputError(f"the run has no column {given!r}. The nearest is {nearest(given, names)}")
    return list(dict.fromkeys(found))


def changing_columns(table: pa.Table, glossary: Glossary) -> list[str]:
    """The columns that differ between rows. Where there is one row, its policy and results."""
    size = len(table)
    changing = [name for name in table.column_names if size > 1 and not table[name][1:].equals(table[name][:-1])]
    if not set(changing) - {"cell"}:
        wanted = [*glossary.main_columns(table.column_names), *glossary.names("outputs"), "message"]
        changing = [
            name for name in wanted if name != "point" and (not size or table[name][0].as_py() not in (None, ""))
        ]
    if any(name.startswith("items.") for name in changing) and "items.name" in table.column_names:
        changing.append("items.name")
    # The row's number, and a second name for the objective or for a held decision, say nothing new.
    repeats = {"cell", *glossary.names("objectives")[:1]} if "objective" in changing else {"cell"}
    return [name for name in table.column_names if name in changing and name not in repeats] or ["cell"]


def _rows(table: pa.Table) -> Iterator[Sequence[Any]]:
    for batch in table.to_batches(4096):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _rounded(value: Any, digits: int | None) -> Any:
    if isinstance(value, list):
        return "; ".join("" if part is None else str(_rounded(part, digits)) for part in value)
    return float(f"{value:.{digits}g}") if digits and isinstance(value, float) else value


def write_sheet(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    kind = path.suffix.lower()
    if kind not in FORMATS[:3]:
        raise InputError(f"a table to fill in is a .csv, .tsv or .xlsx file, not {path.name}")
    with drafted(path) as file:
        if kind == ".xlsx":
            _write_workbook(file, header, rows)
            return
        with io.TextIOWrapper(file, "utf-8", newline="") as text:
            writer = csv.writer(text, delimiter="\t" if kind == ".tsv" else ",")
            writer.writerow(map(_defused, header))
            writer.writerows(map(_defused, row) for row in rows)


def _defused(value: Any) -> Any:
    """A spreadsheet runs a CSV cell that starts like a formula. An apostrophe in front keeps it text."""
    return f"'{value}" if isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@＝＋－＠]", value) else value


def _write_workbook(file: Any, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")
    sheet.freeze_panes = "A2"
    for place, name in enumerate(header, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = max(12, len(name) + 2)

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if len(value) > _SHEET_CELL:
            raise InputError(
                f"an xlsx cell holds {_SHEET_CELL:,} characters, and one here has {len(value):,}. Export to .csv"
            )
        text = WriteOnlyCell(sheet, "\n".join(map(printable, value.split("\n"))))
        text.data_type = "s"  # Never a formula.
        return text

    try:
        sheet.append(list(map(cell, header)))
        for number, row in enumerate(rows):
            if number == _SHEET_ROWS:
                raise InputError(f"an xlsx sheet holds {_SHEET_ROWS:,} rows, and this run has more. Export to .csv")
            sheet.append(list(map(cell, row)))
    except InputError:
        sheet.close()
        raise
    book.save(file)


def _markdown(names: Sequence[str], numeric: Sequence[bool], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    def escaped(text: str) -> str:
        text = printable(" ".join(text.splitlines())).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        # An underscore inside a word marks nothing up, and names are full of them.
        return re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", text)

    yield f"| {' | '.join(map(escaped, names))} |"
    yield f"| {' | '.join('---:' if right else '---' for right in numeric)} |"
    yield from (f"| {' | '.join(map(escaped, row))} |" for row in rows)
