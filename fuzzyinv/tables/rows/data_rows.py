"""The rows below a header, held column by column. Every later step reads them, and some change them in place."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fuzzyinv.contracts import Index, InputError, Mask
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.formats.raw_table import RawTable, too_many_rows
from fuzzyinv.tables.values.cell_values import Bad, as_header, as_text, read_value
from fuzzyinv.tables.values.numerals import AmbiguousError


class RowNames(NamedTuple):
    """Names rows for messages. The rows of stacked files are numbered on from one file to the next."""

    files: Sequence[str]
    offsets: Sequence[int] = (0,)
    """For each file, what was added to the numbers of its rows."""
    delimiters: Sequence[str] = ("",)

    def parts_of(self, numbers: Index) -> Index:
        """For each of some rows, the place of its file."""
        return np.maximum(np.searchsorted(self.offsets, numbers) - 1, 0)

    def of(self, number: int) -> str:
        """Such as `sales.csv, row 7`."""
        part = max(bisect_left(self.offsets, number) - 1, 0)
        return f"{self.files[part]}, row {number - self.offsets[part]}"


class Origin(NamedTuple):
    """Where a joined column came from."""

    names: RowNames
    rows: Index
    """For each row, its number in that table, or 0 if that table had no row for it."""
    keys: Sequence[int]
    """The columns on which it was joined."""


class JoinedHistory(NamedTuple):
    """A joined log of sales. After that join, the table has a row for each sale."""

    file: str
    keys: Sequence[int]
    places: range
    """The columns that it brought."""
    owners: Index
    """For each row, the row of the first table that it belongs to."""
    absent: Mask
    """The rows that stand for a product with no sales."""


class DataRows:
    """A column is known by its place, and a row by its position. `rows` has the numbers that a user sees."""

    def __init__(self, raw: RawTable, most: int) -> None:
        self.file, self.notes = raw.name, raw.notes
        self.rows, self.columns, self.captions = raw.rows, raw.columns, raw.captions
        self.row_names = RowNames([raw.name], delimiters=[raw.delimiter])
        self.headers = list(map(as_header, raw.header))
        self.steps: list[tuple[str, str]] = []
        """For the run's account: each key that shaped these rows or could have, with what was done."""
        self.filtered = False
        """Whether `table.where` has left out some of its rows."""
        self.doubts: defaultdict[int, list[str]] = defaultdict(list)
        """By row number, what the row's warning should say."""
        self.faults: dict[int, Bad] = {}
        """By row number, why none of the row's values can be trusted."""
        self.widths = raw.widths
        """By row number in its own file, the count of cells in each row that has more or fewer than the header."""
        self.origins: dict[int, Origin] = {}
        self.history: JoinedHistory | None = None
        self.titles_by_row: dict[int, Column] = {}
        """For a column that was made of several, the header under which each cell stood."""
        self._numeric: dict[int, bool] = {}
        if not raw.verbatim:
            self.keep(self._filled() & ~self._repeats(raw.header))
        if len(self.rows) > most:
            raise too_many_rows(raw.name, most)
        for number, width in raw.widths.items():
            sizes = f"has {width} cell{'s' * (width != 1)}, and the header {len(self.headers)}"
            if width > len(self.headers):
                self.faults[number] = Bad(f"the row {sizes}")
            else:
                self.doubts[number].append(
                    f"{self.file}, row {number} {sizes}. Unless the last ones are meant to be empty, its values are "
                    "in the wrong columns."
                )

    def keep(self, rows: Mask) -> None:
        """Leave out all other rows."""
        if not rows.all():
            self.rows, self.columns = self.rows[rows], [column.take(rows) for column in self.columns]
            self.origins = {place: each._replace(rows=each.rows[rows]) for place, each in self.origins.items()}
            if history := self.history:
                owners = np.unique(history.owners[rows], return_inverse=True)[1]
                self.history = history._replace(owners=owners, absent=history.absent[rows])
            self._numeric = {}

    def only(self, rows: Mask) -> "DataRows":
        """Some of the rows, by which to judge the columns. The table itself keeps them all."""
        part = copy(self)
        part.keep(rows)
        return part

    def reshape(self, rows: Index, headers: list[str], columns: list[Column]) -> None:
        """Replace the whole content, as a join does."""
        self.rows, self.headers, self.columns = rows, headers, columns
        self._numeric.clear()
        vars(self).pop("titles", None)

    def is_of_history(self, place: int) -> bool:
        """Whether a column came from a joined log of sales."""
        return bool(self.history and place in self.history.places)

    def are_of_one_table(self, one: int, other: int) -> bool:
        """Whether two columns came from the same table."""
        first, second = (self.origins[place].names if place in self.origins else None for place in (one, other))
        return first is second

    def row_name(self, row: int, place: int | None = None) -> str:
        """The file and the row that a cell came from."""
        names, rows, _ = self.origins.get(-1 if place is None else place, (self.row_names, self.rows, ()))
        return names.of(int(rows[row])) if rows[row] else names.files[0]

    def where(self, row: int, place: int | None = None) -> str:
        """A cell's file, row and column, as its user sees them."""
        if place is None:
            return self.row_name(row)
        title = self.titles_by_row[place].at(row) if place in self.titles_by_row else self.titles[place]
        return f"{self.row_name(row, place)}, column {title}"

    def keys(self, places: Sequence[int]) -> tuple[list[tuple[str, ...]], Index]:
        """The distinct combinations of some columns' texts, in the order of their first rows, and each row's own."""
        texts, codes = self.columns[places[0]].keys()
        keys: list[tuple[str, ...]] = [(text,) for text in texts]
        for place in places[1:]:
            texts, own = self.columns[place].keys()
            pairs, firsts, codes = np.unique(codes * len(texts) + own, return_index=True, return_inverse=True)
            order = np.argsort(firsts)
            keys = [(*keys[pair // len(texts)], texts[pair % len(texts)]) for pair in pairs[order].tolist()]
            codes = np.argsort(order)[codes]
        return keys, codes

    def distinct(self, place: int) -> int:
        """How many different cells a column has."""
        return int(self.columns[place].used.sum())

    def _filled(self) -> Mask:
        """Which rows have any cell but a rule of dashes, such as a printed report draws under its header."""
        filled = np.zeros(len(self.rows), bool)
        for column in self.columns:
            is_rule = column.matching(r"^\s*[-=_–—]+\s*$")
            if (filled := filled | ~(column.blank | is_rule)[column.codes]).all():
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
        """The headers, made distinct: an empty one becomes `column 3`, and a repeated one `Price (2)`."""
        titles: dict[str, None] = {}
        for place, header in enumerate(self.headers):
            title, copies = header or f"column {place + 1}", 1
            while title in titles:
                copies += 1
                title = f"{header} ({copies})"
            titles[title] = None
        return list(titles)

    def sample(self, place: int) -> list[Any]:
        """A column's first cells that are not blank, from which its kind is judged."""
        return self.columns[place].sample

    def looks_like_money(self, place: int) -> bool:
        """Whether most of a column's cells have two or more decimals, as counts seldom do."""
        sample = self.sample(place)
        return 2 * sum(bool(re.fullmatch(r"\d+(\.\d{2,}|,\d\d)", str(cell))) for cell in sample) > len(sample)

    def has_currency_signs(self, place: int) -> bool:
        """Whether some of a column's first cells are written as money."""
        return any(isinstance(cell, str) and re.search("[$€£¥₹]", cell) for cell in self.sample(place))

    def is_numeric(self, place: int) -> bool:
        """Whether most of a column's cells hold numbers."""
        if place not in self._numeric:
            sample = self.sample(place)
            self._numeric[place] = 2 * sum(map(_is_number, sample)) >= max(len(sample), 1)
        return self._numeric[place]


def is_determined_by(codes: Index, leader: Index) -> bool:
    """Whether all the rows that share a code in `leader` also share one in `codes`."""
    own = np.zeros(leader.max(initial=0) + 1, codes.dtype)
    own[leader] = codes
    return bool((own[leader] == codes).all())


def count_pairs(first: Index, second: Index) -> int:
    """How many different pairs of codes the rows have. Sorting is several times quicker here than `np.unique`."""
    pairs = np.sort(first.astype(np.int64) * (int(second.max(initial=0)) + 1) + second)
    return int(np.count_nonzero(np.diff(pairs))) + bool(len(pairs))


def first_rows(owners: Index) -> Index:
    """The position of each owner's first row."""
    firsts = np.zeros(owners.max(initial=-1) + 1, np.intp)
    firsts[owners[::-1]] = np.arange(len(owners))[::-1]
    return firsts


def _is_number(cell: Any) -> bool:
    try:
        return isinstance(cell, Bad) or not isinstance(read_value(cell), str)
    except InputError as error:
        return isinstance(error, AmbiguousError)
