"""Reading CSV and other delimited text. Arrow reads the regular rows, and Python's csv module the few others."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from statistics import mode
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.tables.formats.arrow_buffers import arrow_of, arrow_texts, mask_of, numpy_of
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.formats.header_row import TITLE_ROWS, Row, Score, find_header, is_blank
from fuzzyinv.tables.formats.raw_table import RawTable, too_many_rows

_SAMPLE = 2**17
"""The bytes from which the delimiter is judged."""
_BLOCK, _BATCH = 2**22, 20_000
_SPLIT_NUMBER = r"[(\[][-+\d.,eE ]+"


def from_text(raw: bytes, name: str, score: Score, most: int) -> RawTable:
    """Read a text in UTF-8. Its delimiter is the one that gives the best header."""
    if told := re.match(rb'"?sep=([,;\t|])"?\r?\n', raw):  # Excel's way to name the delimiter.
        delimiter = told[1].decode()
    else:
        delimiter = max(",;\t|", key=lambda each: find_header(_rows(_lines(raw[:_SAMPLE]), each), score).rank)
    raw = _without_empty_end(raw, delimiter)
    _, header, last, captions = find_header(_rows(_lines(raw), delimiter, name), score)
    if _has_more_lines(raw, most + last):
        raise too_many_rows(name, most)
    body = _Rows(header, delimiter, name)
    if header and not (_arrow_can_read(raw, delimiter) and body.read_with_arrow(raw, last)):
        body = _Rows(header, delimiter, name)
        body.add(row for row in _rows(_lines(raw), delimiter, name) if row[0] > last)
    return replace(body.table(), captions=captions)


class _Rows:
    """The rows below a header, gathered in any order."""

    def __init__(self, header: Sequence[Any], delimiter: str, name: str) -> None:
        self.header, self.delimiter, self.name = header, delimiter, name
        self.named = max((place + 1 for place, title in enumerate(header) if not is_blank(title)), default=0)
        self.chunks: list[list[pa.Array]] = [[] for _ in header]
        self.numbers: list[Index] = [np.zeros(0, np.intp)]
        self.widths: dict[int, int] = {}

    def add(self, rows: Iterable[Row]) -> None:
        """Add rows that the csv module has read, and note those with too few or too many cells."""
        rows, width = iter(rows), len(self.header)
        while batch := list(islice(rows, _BATCH)):
            for number, cells in batch:
                if len(cells) < self.named or (len(cells) > width and not all(map(is_blank, cells[self.named :]))):
                    self.widths[number] = len(cells)
            self.numbers.append(np.array([number for number, _ in batch]))
            for place, chunks in enumerate(self.chunks):
                chunks.append(arrow_texts([cells[place] if place < len(cells) else "" for _, cells in batch]))

    def read_with_arrow(self, raw: bytes, last: int) -> bool:
        """Read the rows after number `last`. Returns False if Arrow gives up, as it does on a very long row."""
        first = islice(_rows(_lines(raw), self.delimiter), last, last + TITLE_ROWS)
        width = mode([len(cells) for _, cells in first if len(cells) >= self.named] or [len(self.header)])
        try:
            columns, ragged = _read_regular(raw, self.delimiter, width)
        except pa.ArrowInvalid:
            return False
        total = len(columns[0]) + len(ragged)
        numbers = np.delete(np.arange(1, total + 1), [number - 1 for number in ragged])
        spans, odd = np.ones(total + 1, np.intp), np.zeros(len(numbers), bool)
        for number, text in ragged.items():
            spans[number] += len(re.findall(r"\r\n?|\n", text))
        spaced = self.delimiter.encode() + b" " in raw or b"\n " in raw
        has_breaks, has_brackets = b'"' in raw and _count_lines(raw) != total, b"(" in raw or b"[" in raw
        for place, column in enumerate(columns):
            if has_breaks:
                spans[numbers] += numpy_of(pc.count_substring_regex(column, r"\r\n?|\n").combine_chunks(), np.int32)
            columns[place] = column = pc.ascii_ltrim(column, " ") if spaced else column
            if has_brackets:
                odd |= mask_of(pc.match_substring_regex(column, f"^{_SPLIT_NUMBER}$").combine_chunks())
            if width > len(self.header) and place >= self.named:
                odd |= mask_of(pc.match_substring_regex(column, r"\S").combine_chunks())
        careful = {*ragged, *numbers[odd | (spans[numbers] > 1)].tolist()}
        self.add(self._reread(raw, sorted(number for number in careful if number > last), spans))
        kept = np.flatnonzero((numbers > last) & ~np.isin(numbers, list(careful)))
        self.numbers.append(numbers[kept])
        whole = len(kept) and kept[-1] - kept[0] == len(kept) - 1
        for place, chunks in enumerate(self.chunks):
            if place >= width:
                chunks.append(pa.nulls(len(kept), pa.string()))
            else:
                chunks += (
                    columns[place][kept[0] : kept[-1] + 1] if whole else columns[place].take(arrow_of(kept))
                ).chunks
        return True

    def _reread(self, raw: bytes, numbers: Sequence[int], spans: Index) -> Iterator[Row]:
        """Read some rows again with the csv module. `spans` has the count of lines in each row, by its number."""
        if not numbers:
            return
        ends, offsets = np.cumsum(spans) - 1, _line_offsets(raw)
        for number in numbers:
            first, last = np.minimum([ends[number - 1], ends[number]], len(offsets) - 1)
            lines = io.StringIO(raw[offsets[first] : offsets[last]].decode(), newline="")
            yield from _rows(lines, self.delimiter, self.name, number, int(first))

    def table(self) -> RawTable:
        numbers = np.concatenate(self.numbers)
        order = np.argsort(numbers, kind="stable")
        columns = []
        while self.chunks:  # One at a time, so that the texts are freed as they are encoded.
            columns.append(Column.of_arrow(pa.chunked_array(self.chunks.pop(0), pa.string())).take(order))
        return RawTable(self.name, self.header, columns, numbers[order], [], self.delimiter, self.widths)


def _read_regular(raw: bytes, delimiter: str, width: int) -> tuple[list[pa.ChunkedArray], dict[int, str]]:
    """The columns of the rows that have `width` cells, and the text of each other row by its number."""
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number] = row.text
        return "skip"

    names = list(map(str, range(width)))
    table = pyarrow.csv.read_csv(
        pa.BufferReader(raw),
        pyarrow.csv.ReadOptions(use_threads=False, column_names=names),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=b'"' in raw, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
    )
    return table.columns, ragged


def _arrow_can_read(raw: bytes, delimiter: str) -> bool:
    """Whether no quoted cell has a space before it or at its start. Arrow cannot tell those two apart."""
    starts = (delimiter.encode(), b"\n", b"\r")
    signs = [b'  "', *(start + sign for start in starts for sign in (b' "', b'" '))]
    return b'"' not in raw or not (raw.startswith(b" ") or any(sign in raw for sign in signs))


def _without_empty_end(raw: bytes, delimiter: str) -> bytes:
    """Cut off the last rows if they hold only delimiters. A spreadsheet may save a million of them."""
    end = re.compile(rb"[\r\n]").search(raw, len(raw.rstrip(f" \r\n{delimiter}".encode())))
    return raw[: end.start()] if end and len(raw) - end.start() > 2 else raw


def _count_lines(raw: bytes) -> int:
    return raw.count(b"\n") + raw.count(b"\r") - raw.count(b"\r\n") + (not raw.endswith((b"\n", b"\r")))


def _line_offsets(raw: bytes) -> Index:
    """Where each line starts, and where the last one ends."""
    offsets = [np.zeros(1, np.intp)]
    for start in range(0, len(raw), _BLOCK):
        block = np.frombuffer(raw[start : start + _BLOCK + 1].ljust(min(_BLOCK, len(raw) - start) + 1), np.uint8)
        ends = (block[:-1] == 10) | ((block[:-1] == 13) & (block[1:] != 10))
        offsets.append(np.flatnonzero(ends) + start + 1)
    return np.concatenate([*offsets, [len(raw)]])


def _has_more_lines(raw: bytes, most: int) -> bool:
    """Whether a text has over `most` rows. Empty lines do not count, nor do breaks inside a quoted cell."""
    if len(raw) < 2 * most or max(raw.count(b"\n"), raw.count(b"\r")) < most:
        return False
    count, quotes = int(not raw.endswith((b"\n", b"\r"))), 0
    for start in range(0, len(raw), _BLOCK):
        block = np.frombuffer(raw, np.uint8, min(_BLOCK + 1, len(raw) - start), start)
        breaks = (block == 10) | (block == 13)
        ends, marks = np.flatnonzero(breaks[1:] & ~breaks[:-1]) + 1, np.flatnonzero(block[:_BLOCK] == 34)
        count += int(((np.searchsorted(marks, ends) + quotes) % 2 == 0).sum())
        quotes += len(marks)
        if count > most:
            return True
    return False


def _lines(raw: bytes) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(raw), "utf-8", "replace", newline="")


def _rows(
    lines: Iterable[str], delimiter: str, file: str | None = None, first: int = 1, above: int = 0
) -> Iterator[Row]:
    """Split lines into rows, numbered from `first`. `above` lines of the file come before them.

    A fault is raised only if `file` is given. Without it, the caller is only trying a delimiter.
    """
    own: list[str] = []

    def noted() -> Iterator[str]:
        for line in lines:
            own.append(line)
            yield line

    reader = csv.reader(noted(), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, start=first):
            if file and len(own) > 1 and _swallows_rows(own, cells, delimiter):
                raise InputError(
                    f"{file}, row {number}: a quotation mark is never closed in its row, so it would swallow the rows "
                    f"down to line {above + reader.line_num}. Remove it, or write the cell in quotes with the mark "
                    'doubled: ""'
                )
            has_brackets = "(" in own[0] or "[" in own[0] or len(own) > 1
            own.clear()
            yield number, _rejoined(cells, delimiter) if has_brackets else cells
    except csv.Error as error:
        if file:
            line = above + reader.line_num
            raise InputError(f"{file}, line {line}: {error}. Is a quotation mark unclosed?") from None


def _swallows_rows(lines: list[str], cells: list[str], delimiter: str) -> bool:
    """Whether a record of several lines is really several rows, and not a cell with a line break in it."""
    try:
        list(
            csv.reader(
                [line.replace(f'" {delimiter}', f'"{delimiter}') for line in lines],
                delimiter=delimiter,
                skipinitialspace=True,
                strict=True,
            )
        )
    except csv.Error:
        return True
    split = [line.split(delimiter) for line in lines if line.strip()]
    whole_rows = len(cells) > 1 and all(len(parts) >= len(cells) for parts in split)
    return whole_rows and all(any(re.fullmatch(r"[\s\d.,]*\d\s*", part) for part in parts) for parts in split)


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Mend a fuzzy number that was typed without quotes, and so was split at its commas."""
    for first, cell in enumerate(cells):
        if cell[:1] in ("(", "[") and re.fullmatch(_SPLIT_NUMBER, cell):
            for last in range(first + 1, min(first + 6, len(cells))):
                if cells[last].rstrip().endswith((")", "]")):
                    whole = delimiter.join(cells[first : last + 1])
                    return [*cells[:first], whole, *_rejoined(cells[last + 1 :], delimiter)]
    return cells
