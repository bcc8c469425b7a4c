"""Reading a table's columns as numbers, each file with its own decimal mark."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from fuzzyinv.contracts import Array, Index, InputError, Mask
from fuzzyinv.contracts.periods import Period
from fuzzyinv.formula import Formula
from fuzzyinv.fuzzy.cuts import as_polyline
from fuzzyinv.fuzzy.interval import Interval, NoIntervalFormError, ends_of
from fuzzyinv.fuzzy.number import FuzzyNumber, scaled
from fuzzyinv.tables.columns.decimal_marks import FileMarks, Notation, settle_marks
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.rows.data_rows import DataRows, RowNames
from fuzzyinv.tables.values.cell_values import EMPTY, Bad, Readings, Value, from_sides, is_remark, read_value
from fuzzyinv.tables.values.numerals import AmbiguousError, Mark, Percentage, marks_in
from fuzzyinv.tables.values.ranges import histories

_SIGNS: dict[Mark, str] = {"point": r"\.", "comma": ","}


@dataclass
class Binding:
    """The columns from which one input comes."""

    kind: Literal["column", "sides", "history", "formula"]
    places: list[int]
    """By `kind`: one column; the low, middle and high ones; a run; or one for each name in the formula."""
    title: str
    period: Period | None = None
    percent: bool = False
    """Whether its header says that a bare 18 means 18%."""
    guessed: bool = False
    """Whether it was found by an alias or by its content, and not by the input's own name or by a key."""
    formula: Formula | None = None
    backwards: bool = False
    """Whether the user named a run of columns from right to left."""
    divisor: float = 1.0
    """What brings its cells to one period, as 90 does for `Sales (90 days)`."""


class Ambiguous(Bad):
    """A cell such as 1,300, which cannot be read until the decimal mark is known."""


def says_percent(cell: Any) -> bool:
    """Whether a cell is a percentage. In 100±5%, only the margin is one."""
    return isinstance(cell, Percentage) or (
        isinstance(cell, str) and cell.rstrip().endswith("%") and not re.search("±|\\+/?-", cell)
    )


class _Numerals:
    """A column's distinct cells, sorted into those that Arrow can read at once and those that need care."""

    def __init__(self, column: Column) -> None:
        self.column, self.numbers = column, column.native_numbers()
        self.numbers[np.isinf(self.numbers)] = np.nan
        self.careful = column.used & ~column.blank & np.isnan(self.numbers)
        self._take(r"^-?\d{1,18}$")
        self.either = {mark: self._matching(rf"^-?[1-9]\d{{0,2}}{sign}\d{{3}}$") for mark, sign in _SIGNS.items()}
        """By mark, the cells such as 1.200, which only the file's decimal mark can settle."""
        self._proving: dict[Mark, Mask] = {}
        for mark, sign in _SIGNS.items():
            self.careful &= ~self.either[mark]
            self._proving[mark] = self._take(rf"^-?\d{{0,18}}{sign}\d+$", mark)

    def add_evidence(self, file: FileMarks, cells: Mask) -> None:
        """Note what the distinct cells of one file show of its decimal mark."""
        careful = self.column.cells(np.flatnonzero(self.careful & cells))
        file.proved |= {mark for mark, proving in self._proving.items() if (proving & cells).any()}
        file.proved |= marks_in(cell for cell in careful if isinstance(cell, str))
        file.depends |= bool((self._dependent & cells).any())

    @cached_property
    def _dependent(self) -> Mask:
        return self.either["point"] | self.either["comma"] | self._matching(r"\d[.,]\d{3}($|\D)")

    def _matching(self, pattern: str) -> Mask:
        return self.careful & self.column.matching(pattern) if self.careful.any() else self.careful.copy()

    def _take(self, pattern: str, mark: Mark = "point") -> Mask:
        if (found := self._matching(pattern)).any():
            self.numbers[found] = self.column.parsed(found, comma=mark == "comma")
            self.careful &= ~found
        return found


class NumberReader:
    """Reads columns as values. All the numbers of a file share one decimal mark, which `places` may prove."""

    def __init__(self, data: DataRows, places: Collection[int], decimal: Mark | None) -> None:
        self.data, self._decimal = data, decimal
        self._numerals = {place: _Numerals(data.columns[place]) for place in places}
        tables = {id(names): names for names in (data.row_names, *(each.names for each in data.origins.values()))}
        self._files = {
            table: [FileMarks(*file, table) for file in zip(names.files, names.delimiters, strict=True)]
            for table, names in tables.items()
        }
        self.files = [file for files in self._files.values() for file in files]
        for place, numerals in self._numerals.items():
            for file, cells in self._cells_by_file(place):
                numerals.add_evidence(file, cells)
        settle_marks(self.files, decimal)
        marks = {file.mark for file in self.files} - {None}
        self.mark = marks.pop() if len(marks) == 1 else None
        """The decimal mark, if the files have one and no other."""
        self._distinct: dict[int, tuple[Readings, Index]] = {}

    def files_of(self, place: int) -> tuple[list[FileMarks], Index]:
        """The files that a column came from, and each row's place among them."""
        origin = self.data.origins.get(place)
        names: RowNames = origin.names if origin else self.data.row_names
        rows = origin.rows if origin else self.data.rows
        if len(names.files) == 1:
            return self._files[id(names)], np.broadcast_to(np.intp(0), len(rows))
        return self._files[id(names)], names.parts_of(rows)

    def _cells_by_file(self, place: int) -> Iterable[tuple[FileMarks, Mask]]:
        """Each file of a column, with the distinct cells that it holds."""
        (files, parts), column = self.files_of(place), self.data.columns[place]
        if len(files) == 1:
            return [(files[0], column.used)]
        held = np.zeros((len(files), len(column.distinct)), bool)
        held[parts, column.codes] = True
        return zip(files, held, strict=True)

    def values(self, binding: Binding) -> Readings:
        """The value that a binding gives in each row."""
        columns = [self.column(place, binding.percent) for place in binding.places]
        size = len(self.data.rows)
        if binding.formula:
            return _evaluated(binding.formula, columns, size)
        if binding.kind == "history":
            return histories(Readings.chained(columns), np.tile(np.arange(size), len(columns)), size)
        if binding.kind == "sides":
            return Readings.of(list(map(from_sides, zip(*(column.tolist() for column in columns), strict=True))))
        return columns[0] if binding.divisor == 1 else _divided(columns[0], binding.divisor)

    def column(self, place: int, percent: bool = False) -> Readings:
        """The value in each row of one column. With `percent`, a bare 18 is 0.18."""
        found, codes = self._read(place)
        if percent:
            own = self._with_sign(place)
            found = Readings.of([v if k in own else scaled(v, 0.01) for k, v in enumerate(found.tolist())])
        return found.take(codes)

    def bare_numbers(self, binding: Binding) -> Array:
        """The greatest value of each distinct cell that has no percent sign of its own."""
        found = []
        for place in binding.places:
            (read, codes), own = self._read(place), self._with_sign(place)
            greatest = read.numbers.copy()
            for k, value in read.others.items():
                greatest[k] = value.support[1] if isinstance(value, FuzzyNumber) else np.nan
            greatest[list(own)] = np.nan
            found.append(greatest[(np.bincount(codes, minlength=len(greatest)) > 0) & ~np.isnan(greatest)])
        return np.concatenate([[], *found])

    def careful_cells(self, place: int) -> Iterable[tuple[int, Any]]:
        """The distinct cells that are more than a plain number, each with its code."""
        codes = np.flatnonzero(self._sorted(place).careful)
        return zip(codes.tolist(), self.data.columns[place].cells(codes), strict=True)

    def first_ambiguity(self, places: Iterable[int]) -> str | None:
        """A question about the first cell that depends on an unknown decimal mark, if there is one."""
        for place in places:
            read, codes = self._read(place)
            open_ones = [code for code, value in read.others.items() if isinstance(value, Ambiguous)]
            if open_ones and (rows := np.isin(codes, open_ones)).any():
                row = int(rows.argmax())
                cell: Any = read.others[int(codes[row])]
                way = "Set table.decimal=point if the file's decimal mark is a point, or table.decimal=comma"
                if self._decimal:
                    way = (
                        "The files have different delimiters, so table.decimal is not taken for them all. Write one "
                        "number of this file so that it shows its mark, as 1,300.0 or 1,3000 does"
                    )
                return f"{self.data.where(row, place)}: {cell.cause}. {way}"
        return None

    def _sorted(self, place: int) -> _Numerals:
        if place not in self._numerals:
            self._numerals[place] = _Numerals(self.data.columns[place])
        return self._numerals[place]

    def _with_sign(self, place: int) -> set[int]:
        """The places among a column's readings of the cells that have a percent sign."""
        count, size = len(self._read(place)[0].numbers), len(self.data.columns[place].distinct)
        signed = (code for code, cell in self.careful_cells(place) if says_percent(cell))
        return {each for code in signed for each in range(code, count, size)}

    def _read(self, place: int) -> tuple[Readings, Index]:
        """The value of each of a column's distinct cells in each notation of its files, and each row's own place."""
        if place not in self._distinct:
            (files, parts), column = self.files_of(place), self.data.columns[place]
            notations = list(dict.fromkeys(file.notation for file in files))
            codes: Any = column.codes
            if len(notations) > 1:
                starts = len(column.distinct) * np.array([notations.index(file.notation) for file in files])
                codes = codes + starts[parts]
            self._distinct[place] = Readings.chained([self._read_in(place, each) for each in notations]), codes
        return self._distinct[place]

    def _read_in(self, place: int, notation: Notation) -> Readings:
        column, numerals = self.data.columns[place], self._sorted(place)
        found, careful = Readings(numerals.numbers.copy()), numerals.careful.copy()
        for mark, cells in numerals.either.items():
            if cells.any() and mark == (notation.mark or (notation.point_is_usual and "point")):
                found.numbers[cells] = column.parsed(cells, comma=mark == "comma")
            else:
                careful |= cells
        codes: Index = np.flatnonzero(careful)
        found.put(codes.tolist(), (_value_of(cell, notation) for cell in column.cells(codes)))
        return found


def _divided(values: Readings, divisor: float) -> Readings:
    return Readings(values.numbers / divisor, {k: scaled(value, 1 / divisor) for k, value in values.others.items()})


def _value_of(cell: Any, notation: Notation) -> Value:
    try:
        return (
            cell if isinstance(cell, Bad) else read_value(cell, notation.mark, point_is_usual=notation.point_is_usual)
        )
    except InputError as error:
        if isinstance(error, AmbiguousError):
            return Ambiguous(str(error))
        is_private = is_remark(cell) and str(error).endswith("is not a number")
        return Bad("its text is not a number" if is_private else str(error))


def _evaluated(formula: Formula, columns: Sequence[Readings], size: int) -> Readings:
    """A formula's value in each row. Rows of plain numbers are worked out together, and the others one by one."""
    crisp = np.array([column.numbers for column in columns]).reshape(-1, size)
    with np.errstate(all="ignore"):
        result = np.broadcast_to(formula.evaluate(dict(zip(formula.names, crisp, strict=True))), size)
        found = Readings(result.astype(float))
        rows = np.flatnonzero(np.isnan(crisp).any(axis=0) | ~np.isfinite(result)).tolist()
        found.put(rows, (_evaluated_on(formula, [column.at(row) for column in columns]) for row in rows))
    return found


def _evaluated_on(formula: Formula, cells: Sequence[Value]) -> Value:
    """Fuzzy cells pass through the formula by interval arithmetic, at the levels of their points."""
    if cells and all(cell is None for cell in cells):
        return None
    for name, cell in zip(formula.names, cells, strict=True):
        if not isinstance(cell, float | FuzzyNumber):
            fault = cell if isinstance(cell, Bad) else EMPTY if cell is None else Bad(f"{cell} is not a number")
            return Bad(f"in {name}, {fault.cause}")
    if any(isinstance(cell, FuzzyNumber) and cell.layers for cell in cells):
        return Bad("a column's formula cannot take a number with several memberships. Give the result in a column")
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
