"""The rows of a CSV, TSV, xlsx or Parquet file or of a DataFrame, from its header down."""

import csv
import hashlib
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.text import decode, read_bytes

Row = tuple[int, Sequence[Any]]
"""A row's number as its user sees it, and its cells."""
Score = Callable[[Sequence[Any]], int]
"""How much a row looks like a header."""

_TITLE_ROWS = 200


@dataclass
class Sheet:
    name: str
    digest: str
    header: Sequence[Any]
    rows: Iterable[Row]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)


def open_sheet(source: Any, score: Score, encoding: str | None = None, sheet: str | None = None) -> Sheet:
    if hasattr(source, "itertuples"):
        return _from_frame(source, score)
    if not isinstance(source, str | PathLike):
        raise InputError(f"a table is a file's path or a DataFrame, not {source!r}")
    path = Path(source).expanduser()
    raw, name = read_bytes(path), str(source)
    digest = hashlib.sha256(raw).hexdigest()
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel file. Save it as xlsx or CSV")
    if raw.startswith((b"\x1f\x8b", b"%PDF", b"\x89PNG", b"\xfd7zXZ")):
        raise InputError(f"{name} is compressed, or is not a table. Give a CSV, TSV, xlsx or Parquet file")
    if not raw.startswith((b"PK\x03\x04", b"PAR1")):
        return _from_text(raw, name, digest, score, encoding)
    try:
        if raw.startswith(b"PAR1"):
            return _from_parquet(raw, name, digest)
        return _from_workbook(raw, name, digest, score, sheet)
    except InputError:
        raise
    except Exception as error:  # The readers raise a dozen kinds of error for a damaged file.
        raise InputError(f"{name} is not a readable xlsx or Parquet file: {error}") from error


def _below_header(rows: Iterator[Row], score: Score) -> tuple[int, Sequence[Any], Iterator[Row]]:
    """The header's score, the header, and the rows after it. Anything above it is a title."""
    top = list(islice((row for row in rows if any(cell not in (None, "") for cell in row[1])), _TITLE_ROWS))
    if not top:
        return 0, [], rows
    place = max(range(len(top)), key=lambda place: score(top[place][1]))
    return score(top[place][1]), top[place][1], chain(top[place + 1 :], rows)


def _from_text(raw: bytes, name: str, digest: str, score: Score, encoding: str | None) -> Sheet:
    text, guessed = decode(raw, name, encoding)

    def rows(delimiter: str, source: str, strict: bool) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(source, newline=""), delimiter=delimiter, skipinitialspace=True)
        try:
            for number, cells in enumerate(reader, start=1):
                if (
                    strict
                    and any("\n" in cell and cell.count(delimiter) > 1 for cell in cells)
                    and source.count('"') % 2
                ):
                    raise InputError(f"{name}, row {number}: a quotation mark is never closed")
                yield number, _rejoined(cells, delimiter)
        except csv.Error as error:
            if strict:
                raise InputError(f"{name}, line {reader.line_num}: {error}. Is a quotation mark unclosed?") from None

    delimiter = max(",;\t|", key=lambda delimiter: _below_header(rows(delimiter, text[: 2**17], False), score)[0])
    _, header, body = _below_header(rows(delimiter, text, True), score)
    notes = [f"{name} is not valid UTF-8, and was read as {guessed}. If names look wrong, set table.encoding."]
    return Sheet(name, digest, header, body, delimiter, notes if guessed else [])


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Mend a fuzzy number that was typed without quotes, and so was split at its commas."""
    for first, cell in enumerate(cells):
        if cell[:1] in ("(", "[") and re.fullmatch(r"[(\[][-+\d.,eE ]+", cell):
            for last in range(first + 1, min(first + 6, len(cells))):
                if cells[last].rstrip().endswith((")", "]")):
                    whole = delimiter.join(cells[first : last + 1])
                    return [*cells[:first], whole, *_rejoined(cells[last + 1 :], delimiter)]
    return cells


def _from_workbook(raw: bytes, name: str, digest: str, score: Score, wanted: str | None) -> Sheet:
    from openpyxl import load_workbook

    def shown(cell: Any) -> Any:
        # A code such as 00417 is often the number 417 in a format of zeros.
        if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
            return str(cell.value).zfill(len(cell.number_format))
        return cell.value

    def rows(page: Any) -> Iterator[Row]:
        page.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
        return enumerate(([shown(cell) for cell in row] for row in page.iter_rows()), start=1)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        if wanted is not None and wanted not in book.sheetnames:
            raise InputError(f"table.sheet takes one of the sheets of {name}: {', '.join(book.sheetnames)}")
        pages = [
            page for page in book.worksheets if page.title == wanted or (not wanted and page.sheet_state == "visible")
        ]
        found = {page.title: _below_header(rows(page), score) for page in pages}
        title = max(found, key=lambda title: found[title][0])
        sheet = Sheet(name, digest, found[title][1], list(found[title][2]))
    if sum(points > 0 for points, _, _ in found.values()) > 1:
        sheet.notes.append(f"{name} has several tables. The sheet {title!r} was read; table.sheet picks another.")
    return sheet


def _from_parquet(raw: bytes, name: str, digest: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pq.ParquetFile(pa.BufferReader(raw)).read()
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    # Through text, a single-precision 0.225 stays 0.225.
    columns = [
        (column.cast(pa.string()).cast(pa.float64()) if column.type == pa.float32() else column).to_pylist()
        for column in table.select(names).columns
    ]
    return Sheet(name, digest, names, enumerate(zip(*columns, strict=True), start=1))


def _from_frame(frame: Any, score: Score) -> Sheet:
    if score(frame.index.names):
        frame = frame.reset_index()
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    digest = hashlib.sha256(repr((list(frame.columns), rows)).encode()).hexdigest()
    return Sheet("the DataFrame", digest, list(frame.columns), enumerate(rows, start=1))
