"""Results as CSV, xlsx, Markdown and LaTeX. Users' text stays text in each."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from fuzzyinv.contracts import FuzzyinvWarning, InputError
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.report import latex, spreadsheet
from fuzzyinv.report.brief import Brief
from fuzzyinv.report.display import Column
from fuzzyinv.report.older_runs import warn_of_sale_columns, without_sale_columns
from fuzzyinv.report.orders import Orders, value_column
from fuzzyinv.results.columns import ITEM_NAMES, name_of
from fuzzyinv.results.folder import drafted
from fuzzyinv.results.glossary import Glossary, printable, shown
from fuzzyinv.results.reading import about_of

FORMATS = (*spreadsheet.FORMATS, ".md", ".tex")
_PAPER_DIGITS = 6
_WIDEST = 60
Progress = Callable[[int, int], None]
"""Is told the rows done, and their total."""


def export(table: pa.Table, path: Path, columns: Sequence[str] | None, digits: int | None, progress: Progress) -> None:
    """`digits` are significant ones. CSV and xlsx keep them all unless told otherwise."""
    kind, glossary = _checked(path, digits), Glossary(about_of(table.schema))
    names = _known(columns, table.column_names) if columns else changing_columns(table, glossary)
    if glossary.among(names, "carried"):
        warn_of_sale_columns(glossary)
    rows = _counted(_rows(table.select(names)), len(table), progress)
    if kind in spreadsheet.FORMATS:
        spreadsheet.check_rows(path, len(table))
        spreadsheet.write_sheet(path, names, ([_rounded(value, digits) for value in row] for row in rows))
        return
    numeric = [pa.types.is_primitive(table.field(name).type) for name in names]
    cells = ([shown(value, digits or _PAPER_DIGITS, None) for value in row] for row in rows)
    _write(path, _markdown(names, numeric, cells) if kind == ".md" else latex.tabular(names, numeric, cells, glossary))


def export_brief(table: pa.Table, path: Path, digits: int | None, progress: Progress) -> None:
    _checked(path, digits)
    glossary = _glossary_to_send(table, "--brief")
    columns = _with_digits(Brief(table, glossary).columns(), digits)
    if path.suffix.lower() not in spreadsheet.FORMATS:
        _write_for_a_page(path, columns, glossary)
        return
    spreadsheet.write_sheets(path, [_sheet(path, "results", columns, progress), _key(columns, glossary)])


def export_orders(table: pa.Table, path: Path, digits: int | None, progress: Progress) -> None:
    """What is due today. A workbook also has totals, and sheets for excess stock and for rows without an answer."""
    kind = _checked(path, digits)
    orders = Orders(table, glossary := _glossary_to_send(table, "--orders"))
    lines = _with_digits(orders.lines(), digits)
    if kind not in spreadsheet.FORMATS:
        _write_for_a_page(path, lines, glossary)
    elif kind != ".xlsx":
        spreadsheet.write_sheets(path, [_sheet(path, "orders", lines, progress)])
    else:
        excess = _with_digits(orders.excess(), digits)
        sheets = [_with_totals(_sheet(path, "orders", lines, progress), lines, orders)]
        sheets.append(_sheet(path, "excess and stopped", excess))
        sheets += [_sheet(path, "no answer", orders.undecided())] if orders.rows_undecided.size else []
        spreadsheet.write_sheets(path, [*sheets, _key([*lines, *excess], glossary)])
    if count := len(orders.rows_undecided):
        where = "The sheet 'no answer' lists" if kind == ".xlsx" else "An export to .xlsx lists"
        warnings.warn(
            f"For {count:,} of {len(table):,} products it is not known whether an order is due, because there is no "
            f"answer or no stock figure. {where} them.",
            FuzzyinvWarning,
            stacklevel=2,
        )


def _glossary_to_send(table: pa.Table, flag: str) -> Glossary:
    glossary = Glossary(about_of(table.schema))
    if not glossary.models or not len(table):
        raise InputError(f"{flag} needs a run that has rows")
    return without_sale_columns(glossary, table.select)[0]


def _with_digits(columns: Sequence[Column], digits: int | None) -> list[Column]:
    return [replace(each, digits=digits) if each.name else each for each in columns]


def _write_for_a_page(path: Path, columns: Sequence[Column], glossary: Glossary) -> None:
    if path.suffix.lower() == ".tex":
        _write(path, latex.fitted(columns, glossary))
        return
    cells = zip(*(column.texts() for column in columns), strict=True)
    _write(path, _markdown([column.header for column in columns], [column.numeric for column in columns], cells))


def _sheet(path: Path, title: str, columns: Sequence[Column], progress: Progress | None = None) -> spreadsheet.Sheet:
    spreadsheet.check_rows(path, size := len(columns[0].values))
    rows = zip(*map(_for_a_sheet, columns), strict=True)
    looks = list(map(_look_of, columns)) if path.suffix.lower() == ".xlsx" else []
    headers = [column.header for column in columns]
    return spreadsheet.Sheet(title, headers, _counted(rows, size, progress) if progress else rows, looks)


def _with_totals(sheet: spreadsheet.Sheet, lines: Sequence[Column], orders: Orders) -> spreadsheet.Sheet:
    """The totals go under the first two answers, which are the order and its value, after a label."""
    first = next(place for place, column in enumerate(lines) if column.name)
    count = 2 if value_column(orders.glossary) else 1
    totals = [[label, *[None] * (first - 1), *sums[:count]] for label, *sums in orders.totals()] if first else []
    # A sum may be wider than any of its terms, and a label must end before its sum starts.
    looks = [
        replace(look, width=look.width + 4) if first <= place < first + count else look
        for place, look in enumerate(sheet.looks)
    ]
    label_width = max((len(str(row[0])) + 2 for row in totals), default=0) - sum(look.width for look in looks[1:first])
    looks[0] = replace(looks[0], width=max(looks[0].width, min(label_width, _WIDEST)))
    return replace(sheet, totals=totals, looks=looks)


def _key(columns: Sequence[Column], glossary: Glossary) -> spreadsheet.Sheet:
    """The unit and the meaning of each answer."""

    def meaning(column: Column) -> tuple[str, str]:
        record = glossary.column(column.name or "")
        return record.unit, record.about

    meanings = {column.header: column.meaning or meaning(column) for column in columns if column.name}
    rows = [[header, *own] for header, own in meanings.items() if any(own)]
    return spreadsheet.Sheet("key", ["column", "unit", "meaning"], rows, list(map(spreadsheet.Look, (24, 20, 60))))


def _counted(rows: Iterable[Sequence[Any]], total: int, progress: Progress) -> Iterator[Sequence[Any]]:
    for done, row in enumerate(rows):
        if not done % 1000:
            progress(done, total)
        yield row


def _for_a_sheet(column: Column) -> Iterator[Any]:
    values = (_rounded(value, column.digits) for value in column.values) if column.digits else column.values
    return (int(v) if isinstance(v, float) and v.is_integer() and abs(v) < 1e15 else v for v in values)


def _look_of(column: Column) -> spreadsheet.Look:
    # The header also has to make room for its filter's button.
    width = min(max(len(column.header) + 4, column.width + 2), _WIDEST)
    if column.decimals is None or not (column.name or column.percent):
        return spreadsheet.Look(width)
    return spreadsheet.Look(width, f"#,##0.{'0' * column.decimals}".rstrip(".") + "%" * column.percent)


def _checked(path: Path, digits: int | None) -> str:
    if (kind := path.suffix.lower()) not in FORMATS:
        raise InputError(f"export writes {', '.join(FORMATS)} files, not {path.name}")
    if digits is not None and not 1 <= digits <= 17:
        raise InputError(f"--digits takes a whole number from 1 to 17, not {digits}")
    return kind


def _write(path: Path, lines: Iterable[str]) -> None:
    with drafted(path) as file, io.TextIOWrapper(file, "utf-8", newline="\n") as text:
        text.writelines(f"{line}\n" for line in lines)


def _known(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    found = [name if name in names else name_of("parameter", name) for name in map(str.strip, wanted)]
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
    if glossary.of_items(changing) and ITEM_NAMES in table.column_names:
        changing.append(ITEM_NAMES)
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


def _markdown(names: Sequence[str], numeric: Sequence[bool], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    def escaped(text: str) -> str:
        text = printable(" ".join(text.splitlines())).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        # An underscore inside a word marks nothing up, and names are full of them.
        return re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", text)

    yield f"| {' | '.join(map(escaped, names))} |"
    yield f"| {' | '.join('---:' if right else '---' for right in numeric)} |"
    yield from (f"| {' | '.join(map(escaped, row))} |" for row in rows)
