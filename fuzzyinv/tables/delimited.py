"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.sheet import Row, Score, Sheet, below_header
from fuzzyinv.tables.text import decode

_SAMPLE = 2**17
"""The characters from which the delimiter is judged."""


def from_text(raw: bytes, name: str, digest: str, score: Score, encoding: str | None) -> Sheet:
    text, guessed = decode(raw, name, encoding)
    delimiter = max(",;\t|", key=lambda delimiter: below_header(_rows(text[:_SAMPLE], delimiter), score).rank)
    _, header, body = below_header(_rows(text, delimiter, name), score)
    notes = [f"{name} is not valid UTF-8, and was read as {guessed}. If names look wrong, set table.encoding."]
    return Sheet(name, digest, header, body, delimiter, notes if guessed else [])


def _rows(text: str, delimiter: str, file: str | None = None) -> Iterator[Row]:
    """Faults are raised only if `file` names the text."""
    lines, start = io.StringIO(text, newline="").readlines(), 0
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    has_brackets = bool(re.search(r"[(\[][-+\d.]", text))
    try:
        for number, cells in enumerate(reader, start=1):
            if (
                file
                and reader.line_num > start + 1
                and _swallows_rows(lines[start : reader.line_num], cells, delimiter)
            ):
                raise InputError(
                    f"{file}, row {number}: a quotation mark is never closed in its row, so it would swallow the rows "
                    f'down to line {reader.line_num}. Remove it, or write the cell in quotes with the mark doubled: ""'
                )
            start = reader.line_num
            yield number, _rejoined(cells, delimiter) if has_brackets else cells
    except csv.Error as error:
        if file:
            raise InputError(f"{file}, line {reader.line_num}: {error}. Is a quotation mark unclosed?") from None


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
        if cell[:1] in ("(", "[") and re.fullmatch(r"[(\[][-+\d.,eE ]+", cell):
            for last in range(first + 1, min(first + 6, len(cells))):
                if cells[last].rstrip().endswith((")", "]")):
                    whole = delimiter.join(cells[first : last + 1])
                    return [*cells[:first], whole, *_rejoined(cells[last + 1 :], delimiter)]
    return cells
