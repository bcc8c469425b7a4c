"""A column of cells, dictionary-encoded: each distinct cell is held and read once, by Arrow where it can be."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.tables.formats.arrow_buffers import arrow_of, arrow_texts, mask_of, numpy_of
from fuzzyinv.tables.values.cell_values import as_text

_SAMPLE = 500
"""How many cells are looked at to judge what a column holds."""


@dataclass(frozen=True, eq=False)
class Column:
    distinct: Any
    """An Arrow array of texts or of numbers, or else a list of cells of any type. A date is its ISO text."""
    codes: NDArray[np.signedinteger]
    """For each row, its cell's place in `distinct`."""
    copies: Mask | None = None
    """For each row, whether its cell only repeats a merged cell from above. It is None where nothing is merged."""

    @classmethod
    def of(cls, cells: Sequence[Any]) -> "Column":
        """Encode a list of cells of any type."""
        places: dict[Any, int] = {}
        try:
            # With its type, since 1, True and 100% are equal and are not the same cell.
            codes = np.array([places.setdefault((type(cell), cell), len(places)) for cell in cells], np.int32)
            distinct = [cell for _, cell in places]
        except TypeError:  # A fuzzy number that is given as a list.
            codes, distinct = np.arange(len(cells), dtype=np.int32), list(cells)
        return cls([as_text(cell) if isinstance(cell, date | bytes) else cell for cell in distinct], codes)

    @classmethod
    def of_arrow(cls, cells: pa.ChunkedArray) -> "Column":
        encoded = pc.dictionary_encode(cells, null_encoding="encode").combine_chunks()
        return cls(encoded.dictionary, numpy_of(encoded.indices, np.int32))

    @classmethod
    def chained(cls, parts: Sequence["Column"]) -> "Column":
        """The rows of several columns, end to end."""
        if all(part.strings is part.distinct for part in parts):
            merged = cls.of_arrow(pa.chunked_array([part.distinct for part in parts]))
        else:
            merged = cls.of([cell for part in parts for cell in part.cells(np.arange(len(part.distinct)))])
        starts = np.cumsum([0, *(len(part.distinct) for part in parts)])
        places = np.concatenate([part.codes + start for part, start in zip(parts, starts, strict=False)])
        has_copies = any(part.copies is not None for part in parts)
        copies = np.concatenate([part.is_copy for part in parts]) if has_copies else None
        return cls(merged.distinct, merged.codes[places], copies)

    @property
    def is_copy(self) -> Mask:
        """For each row, whether its cell only repeats a merged cell from above."""
        return np.zeros(len(self.codes), bool) if self.copies is None else self.copies

    def take(self, rows: Index | Mask) -> "Column":
        """The column of some of its rows."""
        return Column(self.distinct, self.codes[rows], None if self.copies is None else self.copies[rows])

    def take_or_blank(self, rows: Index) -> "Column":
        """Like `take`, but a row of −1 gets an empty cell."""
        if (rows >= 0).all():
            return self.take(rows)
        codes = np.append(self.codes, len(self.distinct))[rows]
        copies = None if self.copies is None else np.append(self.copies, False)[rows]
        if isinstance(self.distinct, list):
            return Column([*self.distinct, None], codes, copies)
        return Column(pa.concat_arrays([self.distinct, pa.nulls(1, self.distinct.type)]), codes, copies)

    def cells(self, codes: Index) -> list[Any]:
        """The distinct cells that have these codes."""
        if isinstance(self.distinct, list):
            return [self.distinct[code] for code in codes.tolist()]
        return self.distinct.take(arrow_of(codes)).to_pylist()

    def at(self, row: int) -> Any:
        """The cell in one row."""
        return self.cells(self.codes[row : row + 1])[0]

    @cached_property
    def strings(self) -> pa.Array | None:
        """The distinct cells that are texts, and for any other an empty one. None if there are no texts."""
        if not isinstance(self.distinct, list):
            return self.distinct if self.distinct.type == pa.string() else None
        texts = [cell if isinstance(cell, str) else "" for cell in self.distinct]
        return arrow_texts(texts) if any(texts) else None

    def matching(self, pattern: str) -> Mask:
        """Which distinct cells are texts that hold a pattern, in the syntax of RE2."""
        if self.strings is None:
            return np.zeros(len(self.distinct), bool)
        return mask_of(pc.match_substring_regex(self.strings, pattern))

    @cached_property
    def used(self) -> Mask:
        """Which distinct cells are in some row. The others were in rows that are left out."""
        return np.bincount(self.codes, minlength=len(self.distinct)) > 0

    @cached_property
    def blank(self) -> Mask:
        """Which distinct cells are empty, or hold only spaces."""
        if isinstance(self.distinct, list):
            return np.array([c is None or (isinstance(c, str) and not c.strip()) for c in self.distinct], bool)
        if self.strings is None:
            return mask_of(pc.is_null(self.distinct, nan_is_null=True))
        return numpy_of(pc.binary_length(pc.utf8_trim_whitespace(self.strings)), np.int32) == 0

    @property
    def filled(self) -> Mask:
        """Which rows have a cell that is not blank."""
        return ~self.blank[self.codes]

    def native_numbers(self) -> Array:
        """For each distinct cell, its value if the file holds it as a plain number, and otherwise NaN."""
        if isinstance(self.distinct, list):
            plain = (c if type(c) is float or (type(c) is int and abs(c) < 2**63) else np.nan for c in self.distinct)
            return np.fromiter(plain, float, len(self.distinct))
        if self.strings is not None:
            return np.full(len(self.distinct), np.nan)
        return np.where(self.blank, np.nan, numpy_of(self.distinct, float))

    def parsed(self, which: Mask, *, comma: bool = False) -> Array:
        """The values of some distinct cells that are plain numerals."""
        texts = self.distinct if self.strings is None else self.strings
        texts = texts.take(arrow_of(np.flatnonzero(which)))
        return numpy_of(pc.replace_substring(texts, ",", ".") if comma else texts, float)

    @cached_property
    def sample(self) -> list[Any]:
        """The first cells that are not blank."""
        return self.cells(self.codes[self.filled][:_SAMPLE])

    def texts(self) -> list[str | None]:
        """The text of each row, as it is carried into the results."""
        used, codes = np.unique(self.codes, return_inverse=True)
        cells = self.cells(used)
        plain = self.strings is self.distinct
        return np.array([c or None for c in cells] if plain else list(map(as_text, cells)), object)[codes].tolist()

    def keys(self) -> tuple[list[str], Index]:
        """The distinct texts, trimmed and in the order of their first rows, and each row's place among them."""
        firsts = np.full(len(self.distinct), len(self.codes))
        firsts[self.codes[::-1]] = np.arange(len(self.codes))[::-1]
        order = np.argsort(firsts, kind="stable")[: self.used.sum()]
        keys, places = dict[str, int](), np.zeros(len(self.distinct), np.intp)
        places[order] = [keys.setdefault((as_text(cell) or "").strip(), len(keys)) for cell in self.cells(order)]
        return list(keys), places[self.codes]
