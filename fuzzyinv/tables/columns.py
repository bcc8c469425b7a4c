"""A table's body, column by column, and the values that a binding draws from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import Any, Literal

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.formula import Formula
from fuzzyinv.fuzzy.cuts import as_polyline
from fuzzyinv.fuzzy.interval import Interval, NoIntervalFormError, ends_of
from fuzzyinv.fuzzy.number import FuzzyNumber, scaled
from fuzzyinv.tables.history import histories
from fuzzyinv.tables.numerals import AmbiguousError, Mark, Percentage, marks_in
from fuzzyinv.tables.periods import Period
from fuzzyinv.tables.sheet import Sheet, is_blank
from fuzzyinv.tables.values import EMPTY, Bad, Value, as_header, as_text, from_sides, read_value

_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)
_SAMPLE = 500
"""The cells from which a column's kind is judged."""


@dataclass
class Binding:
    """Where one input comes from."""

    kind: Literal["column", "sides", "history", "formula"]
    places: list[int]
    """The columns: one; low, middle and high; a run; or one for each of the formula's names."""
    title: str
    period: Period | None = None
    percent: bool = False
    """Its header says that a bare 18 means 18%."""
    guessed: bool = False
    formula: Formula | None = None


class Body:
    def __init__(self, sheet: Sheet, most: int) -> None:
        header, rows = list(sheet.header), iter(sheet.rows)
        if not sheet.verbatim:
            rows = (row for row in rows if not all(map(is_blank, row[1])) and not _repeats(row[1], header))
        body = list(islice(rows, most + 1))
        last = next((cell for cell in body[-1][1] if not is_blank(cell)), "") if len(body) > 1 else ""
        if not sheet.verbatim and _TOTAL.fullmatch(str(last).strip()):
            sheet.notes.append(f"{sheet.name}, row {body.pop()[0]} holds totals, and is left out.")
        if len(body) > most:
            raise InputError(f"{sheet.name} has over {most:,} rows, the limit")
        self.file, self.delimiter, self.rows = sheet.name, sheet.delimiter, [number for number, _ in body]
        self.cells = [[row[k] if k < len(row) else None for _, row in body] for k in range(len(header))]
        self.headers = list(map(as_header, header))
        # Cells beyond the header mean that the row's values have slipped into the wrong columns.
        named = max((place + 1 for place, title in enumerate(self.headers) if title), default=0)
        self.slipped = {
            place: Bad(f"the row has {len(row)} cells, and the header {len(header)}")
            for place, (_, row) in enumerate(body if sheet.delimiter else ())
            if len(row) > len(header) and not all(map(is_blank, row[named:]))
        }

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
        return list(islice((cell for cell in self.cells[place] if not is_blank(cell)), _SAMPLE))

    def looks_like_money(self, place: int) -> bool:
        """Whether most of a column's cells have two or more decimals, as counts seldom do."""
        sample = self.sample(place)
        return 2 * sum(bool(re.fullmatch(r"\d+(\.\d{2,}|,\d\d)", str(cell))) for cell in sample) > len(sample)

    def is_numeric(self, place: int) -> bool:
        """Whether most of a column's cells hold numbers."""
        sample = self.sample(place)
        return 2 * sum(map(_is_number, sample)) >= max(len(sample), 1)


def _repeats(cells: Sequence[Any], header: list[Any]) -> bool:
    """Whether a row is the header again, as at the top of each printed page."""
    first = cells[0]
    return (
        isinstance(first, str | None) and first == header[0] and list(map(as_text, cells)) == list(map(as_text, header))
    )


def says_percent(cell: Any) -> bool:
    return isinstance(cell, Percentage) or (
        isinstance(cell, str) and cell.rstrip().endswith("%") and not re.search("±|\\+/?-", cell)
    )


def _is_number(cell: Any) -> bool:
    try:
        return isinstance(cell, Bad) or not isinstance(read_value(cell), str)
    except InputError as error:
        return isinstance(error, AmbiguousError)


class Reader:
    """Reads columns as values. All the numbers of a file share one decimal mark."""

    def __init__(self, body: Body, bindings: Sequence[Binding], decimal: Mark | None) -> None:
        places = {place for binding in bindings for place in binding.places}
        proved = marks_in({cell for place in places for cell in body.cells[place] if isinstance(cell, str)})
        self.body, self.mark = body, decimal or (next(iter(proved)) if len(proved) == 1 else None)
        self.point_is_usual = body.delimiter != ";" and not proved
        self._columns: dict[int, list[Value]] = {}

    def values(self, binding: Binding) -> list[Value]:
        """One for each row. None stands for an empty cell."""
        columns = [self._percentages(k) if binding.percent else self.column(k) for k in binding.places]
        size = len(self.body.rows)
        if binding.formula:
            return _evaluated(binding.formula, columns, size)
        if binding.kind == "history":
            return histories(list(chain(*columns)), np.tile(np.arange(size), len(columns)), size)
        return list(map(from_sides, zip(*columns, strict=True))) if binding.kind == "sides" else list(columns[0])

    def bare_numbers(self, binding: Binding) -> list[float]:
        """The greatest value of each cell that has no percent sign of its own."""
        pairs = chain(*(zip(self.body.cells[place], self.column(place), strict=True) for place in binding.places))
        bare = (value for cell, value in pairs if not says_percent(cell))
        return [v.upper[0] if isinstance(v, FuzzyNumber) else v for v in bare if isinstance(v, float | FuzzyNumber)]

    def _percentages(self, place: int) -> list[Value]:
        pairs = zip(self.body.cells[place], self.column(place), strict=True)
        return [value if says_percent(cell) else scaled(value, 0.01) for cell, value in pairs]

    def column(self, place: int) -> list[Value]:
        if place not in self._columns:
            cells = self.body.cells[place]
            known = {text: self._read(text, place) for text in dict.fromkeys(c for c in cells if type(c) is str)}
            self._columns[place] = [known[cell] if type(cell) is str else self._read(cell, place) for cell in cells]
        return self._columns[place]

    def _read(self, cell: Any, place: int) -> Value:
        if is_blank(cell) or isinstance(cell, Bad):
            return cell if isinstance(cell, Bad) else None
        try:
            return read_value(cell, self.mark, point_is_usual=self.point_is_usual)
        except AmbiguousError as error:
            body = self.body
            row = next(number for number, other in zip(body.rows, body.cells[place], strict=True) if other is cell)
            raise AmbiguousError(
                f"{body.file}, row {row}, column {body.titles[place]}: {error}. Set table.decimal=point if the "
                "file's decimal mark is a point, or table.decimal=comma"
            ) from None
        except InputError as error:
            return Bad(str(error))


def _evaluated(formula: Formula, columns: Sequence[Sequence[Value]], size: int) -> list[Value]:
    crisp = np.array([[v if type(v) is float else np.nan for v in column] for column in columns]).reshape(-1, size)
    with np.errstate(all="ignore"):
        result = np.broadcast_to(formula.evaluate(dict(zip(formula.names, crisp, strict=True))), size)
        values: list[Value] = result.tolist()
        for row in np.flatnonzero(np.isnan(crisp).any(axis=0) | ~np.isfinite(result)).tolist():
            values[row] = _evaluated_on(formula, [column[row] for column in columns])
    return values


def _evaluated_on(formula: Formula, cells: Sequence[Value]) -> Value:
    """Fuzzy cells pass through the formula by interval arithmetic, at the levels of their points."""
    if cells and all(cell is None for cell in cells):
        return None
    for name, cell in zip(formula.names, cells, strict=True):
        if not isinstance(cell, float | FuzzyNumber):
            fault = cell if isinstance(cell, Bad) else EMPTY if cell is None else Bad(f"{cell} is not a number")
            return Bad(f"in {name}, {fault.cause}")
    if any(isinstance(cell, FuzzyNumber) for cell in cells):
        line = as_polyline(cells)
        cuts: dict[str, Any] = {
            name: Interval(line.lower[:, 0, k], line.upper[:, 0, k]) for k, name in enumerate(formula.names)
        }
        try:
            lower, upper = (np.broadcast_to(end, len(line.levels)) for end in ends_of(formula.evaluate(cuts)))
        except NoIntervalFormError as error:
            return Bad(f"the formula applies {error} to a fuzzy number")
        if np.isfinite(lower + upper).all():
            return FuzzyNumber(line.levels, tuple(lower.tolist()), tuple(upper.tolist()))
    return Bad("the formula has no finite value in this row")
