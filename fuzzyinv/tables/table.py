"""A user's table of cases or items, read into values. A bad cell spoils its own row only."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from typing import Any, TypeAlias

from fuzzyinv.contracts import FREE, InputError
from fuzzyinv.fuzzy.number import FuzzyNumber, read_number
from fuzzyinv.tables.headers import SIDES, Headers
from fuzzyinv.tables.numerals import AmbiguousError, Mark, marks_in, read_text
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.sheets import open_sheet

_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)


@dataclass(frozen=True)
class Bad:
    """Stands for a value that cannot be used, until its cell's row is written."""

    cause: str


Value: TypeAlias = float | FuzzyNumber | str | Bad | None


@dataclass(frozen=True)
class Source:
    """Where a table's values came from, for messages."""

    file: str
    headers: Mapping[str, str]

    def place(self, row: int, name: str) -> str:
        return f"{self.file}, row {row}, column {self.headers[name]}"


@dataclass
class Table:
    source: Source
    digest: str
    rows: list[int]
    names: list[str]
    columns: dict[str, list[Value]]
    carried: dict[str, list[str | None]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_value(given: Any, mark: Mark | None = None, *, point_is_usual: bool = True) -> float | FuzzyNumber | str:
    """A number, a fuzzy number or `free`, from a value of any type."""
    if isinstance(given, str):
        return FREE if given.strip().lower() == FREE else read_text(given, mark, point_is_usual=point_is_usual)
    return read_number(float(given) if isinstance(given, Decimal) else given)


def read_table(given: Any, label: str, symbols: Mapping[str, str], options: TableOptions, most: int) -> Table:
    """`label` is `case` or `item`, `options` are the `table.` keys, and `most` is the limit on rows."""
    headers = Headers(label, symbols)
    sheet = open_sheet(given, headers.score, options.encoding, options.sheet)
    layout, width = headers.layout(sheet.header, sheet.name), len(sheet.header)
    header = list(sheet.header)
    body = list(
        islice((row for row in sheet.rows if not all(map(_blank, row[1])) and list(row[1]) != header), most + 1)
    )
    if len(body) > 1 and _TOTAL.fullmatch(str(next(cell for cell in body[-1][1] if not _blank(cell))).strip()):
        sheet.notes.append(f"{sheet.name}, row {body.pop()[0]} holds totals, and is left out.")
    if not body or len(body) > most:
        raise InputError(f"{sheet.name} has {f'over {most:,} rows, the limit' if body else 'no rows below its header'}")
    rows = [number for number, _ in body]
    cells = [[row[place] if place < len(row) else None for _, row in body] for place in range(width)]

    places = [place for sides in layout.inputs.values() for place in sides.values()]
    proved = marks_in(cell for place in places for cell in cells[place] if isinstance(cell, str))
    mark = options.decimal or (next(iter(proved)) if len(proved) == 1 else None)
    point_is_usual = sheet.delimiter != ";" and not proved

    def read(place: int) -> list[Value]:
        values: list[Value] = []
        known: dict[str, Value] = {}
        for row, cell in zip(rows, cells[place], strict=True):
            if isinstance(cell, str) and cell in known:
                values.append(known[cell])
                continue
            try:
                values.append(None if _blank(cell) else read_value(cell, mark, point_is_usual=point_is_usual))
            except AmbiguousError as error:
                raise InputError(
                    f"{sheet.name}, row {row}, column {header[place]}: {error}. Set table.decimal=point if the "
                    "file's decimal mark is a point, or table.decimal=comma"
                ) from None
            except InputError as error:
                values.append(Bad(str(error)))
            if isinstance(cell, str):
                known[cell] = values[-1]
        return values

    columns, titles = {}, {}
    for name, sides in layout.inputs.items():
        used = [sides[side] for side in SIDES if side in sides]
        titles[name] = " / ".join(str(header[place]).strip() for place in used)
        columns[name] = [_joined(points) for points in zip(*map(read, used), strict=True)]
    # Cells beyond the header mean that the row's values have slipped into the wrong columns.
    named = max(place for place, cell in enumerate(header) if not _blank(cell)) + 1
    for place, (_, row) in enumerate(body if sheet.delimiter else ()):
        if len(row) > width and not all(map(_blank, row[named:])):
            next(iter(columns.values()))[place] = Bad(f"the row has {len(row)} cells, and the header {width}")

    names = (
        [str(n + 1) for n in range(len(rows))]
        if layout.label is None
        else [_as_text(c) or "" for c in cells[layout.label]]
    )
    carried = {title: list(map(_as_text, cells[place])) for title, place in layout.carried.items()}
    carried = {
        title: texts for title, texts in carried.items() if any(texts) or not _blank(header[layout.carried[title]])
    }
    return Table(Source(sheet.name, titles), sheet.digest, rows, names, columns, carried, sheet.notes)


def _blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _as_text(cell: Any) -> str | None:
    if cell is None or (isinstance(cell, str) and not cell):
        return None
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else str(cell)


def _joined(points: Sequence[Value]) -> Value:
    """One value from a single cell, or from the cells of a fuzzy number's low, middle and high."""
    if len(points) == 3 and points[0] is None and points[2] is None:
        points = points[1:2]
    if len(points) == 1 and points[0] is not None:
        return points[0]
    if bad := next((point for point in points if isinstance(point, Bad)), None):
        return bad
    if None in points:
        return Bad("the cell is empty")
    try:
        return read_number(list(points))
    except InputError as error:
        return Bad(str(error))
