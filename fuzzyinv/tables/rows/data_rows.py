"""A table's rows below its header, column by column, and what each column looks like."""

import re
from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fuzzyinv.contracts import Index, InputError, Mask
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.formats.raw_table import RawTable, too_many_rows
from fuzzyinv.tables.values.cell_values import Bad, as_header, as_text, read_value
from fuzzyinv.tables.values.numerals import AmbiguousError


class Origin(NamedTuple):
    """Of a column that was joined: its file, and each row's number there."""

    file: str
    rows: Index


class JoinedHistory(NamedTuple):
    file: str
    key: int
    owners: Index
    """By row, the row of the first table that it belongs to."""
    absent: Mask
    """The rows that stand for a product with no sales."""


class DataRows:
    def __init__(self, sheet: RawTable, most: int) -> None:
        self.file, self.delimiter, self.notes = sheet.name, sheet.delimiter, sheet.notes
        self.rows, self.columns = sheet.rows, sheet.columns
        self.headers = list(map(as_header, sheet.header))
        self.doubts: defaultdict[int, list[str]] = defaultdict(list)
        """By row number, what the row's warning should say."""
        self.faults: dict[int, Bad] = {}
        """By row number, why none of the row's values can be trusted."""
        self.origins: dict[int, Origin] = {}
        self.history: JoinedHistory | None = None
        self.titles_by_row: dict[int, Column] = {}
        """For a column that was made of several, the header under which each cell stood."""
        self._numeric: dict[int, bool] = {}
        if not sheet.verbatim:
            self.keep(self._filled() & ~self._repeats(sheet.header))
        if len(self.rows) > most:
            raise too_many_rows(sheet.name, most)
        for number, width in sheet.widths.items():
            sizes = f"has {width} cell{'s' * (width != 1)}, and the header {len(self.headers)}"
            if width > len(self.headers):
                self.faults[number] = Bad(f"the row {sizes}")
            else:
                self.doubts[number].append(
                    f"{self.file}, row {number} {sizes}. Unless the last ones are meant to be empty, its values are "
                    "in the wrong columns."
                )

    def keep(self, rows: Mask) -> None:
        if not rows.all():
            self.rows, self.columns = self.rows[rows], [column.take(rows) for column in self.columns]
            self._numeric.clear()

    def reshape(self, rows: Index, headers: list[str], columns: list[Column]) -> None:
        self.rows, self.headers, self.columns = rows, headers, columns
        self._numeric.clear()
        vars(self).pop("titles", None)

    def is_of_history(self, place: int) -> bool:
        return bool(self.history and place in self.origins and self.origins[place].file == self.history.file)

    def where(self, row: int, place: int | None = None) -> str:
        """A cell's place, as its user sees it."""
        if place is None:
            return f"{self.file}, row {self.rows[row]}"
        file, rows = self.origins.get(place, (self.file, self.rows))
        title = self.titles_by_row[place].at(row) if place in self.titles_by_row else self.titles[place]
        return f"{file}, row {rows[row]}, column {title}" if rows[row] else f"{file}, column {title}"

    def _filled(self) -> Mask:
        filled = np.zeros(len(self.rows), bool)
        for column in self.columns:
            if (filled := filled | column.filled).all():
                break
        return filled

    def _repeats(self, header: Any) -> Mask:
        """The rows that are the header again, as at the top of each printed page."""
        same = np.ones(len(self.rows), bool)
        for column, title in zip(self.columns, header, strict=True):
            if isinstance(title, str) and title.strip():
                literal = "".join(f"\\x{{{ord(character):x}}}" for character in title)
                if not (same := same & column.matching(f"^{literal}$")[column.codes]).any():
                    break
        for row in np.flatnonzero(same).tolist():
            same[row] = [as_text(column.at(row)) for column in self.columns] == list(map(as_text, header))
        return same

    @cached_property
    def titles(self) -> list[str]:
        """The headers, made distinct."""
        titles: dict[str, None] = {}
        for place, header in enumerate(self.headers):
            title, copies = header or f"column {place + 1}", 1
            while title in titles:
                copies += 1
                title = f"{header} ({copies})"
            titles[title] = None
        return list(titles)

    def sample(self, place: int) -> list[Any]:
        return self.columns[place].sample

    def looks_like_money(self, place: int) -> bool:
        """Whether most of a column's cells have two or more decimals, as counts seldom do."""
        sample = self.sample(place)
        return 2 * sum(bool(re.fullmatch(r"\d+(\.\d{2,}|,\d\d)", str(cell))) for cell in sample) > len(sample)

    def is_numeric(self, place: int) -> bool:
        """Whether most of a column's cells hold numbers."""
        if place not in self._numeric:
            sample = self.sample(place)
            self._numeric[place] = 2 * sum(map(_is_number, sample)) >= max(len(sample), 1)
        return self._numeric[place]


def _is_number(cell: Any) -> bool:
    try:
        return isinstance(cell, Bad) or not isinstance(read_value(cell), str)
    except InputError as error:
        return isinstance(error, AmbiguousError)
