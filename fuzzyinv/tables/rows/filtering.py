"""Applying `table.where`: which rows of each table meet its conditions."""

import operator
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

import numpy as np

from fuzzyinv.contracts import Array, InputError, Mask
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.offers import place_of
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.discretion import discreet, may_be_quoted
from fuzzyinv.tables.sales.log_columns import bare_dates, days_in, has_dates
from fuzzyinv.tables.sales.spellings import plain
from fuzzyinv.tables.values.calendars import read_dates
from fuzzyinv.tables.values.conditions import Condition
from fuzzyinv.tables.values.dates import MONTHS_IN, Moment, seconds_in
from fuzzyinv.tables.values.numerals import read_text

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_LISTED = 8


def rows_wanted(tables: Sequence[DataRows], options: TableOptions) -> list[Mask]:
    """For each table, the rows that meet every condition about a column that it has."""
    wanted = [np.ones(len(data.rows), bool) for data in tables]
    for condition in options.where:
        for number, place in _columns_meant(tables, condition).items():
            data, rows = tables[number], wanted[number]
            meeting = rows & _Comparison(data, place, condition, options).holds(rows)
            if rows.any() and not meeting.any():
                said = f"table.where: no row of {data.file} has {condition}.{_values_of(data, place)}"
                raise InputError(said.removesuffix("."))
            kept = f"{meeting.sum():,} of {rows.sum():,} rows of {data.file}"
            data.steps.append(("table.where", f"{discreet(condition)} keeps {kept}"))
            if condition.operator == "!=" and meeting.sum() == rows.sum():
                data.notes.append(
                    f"table.where: {discreet(condition)} leaves out no row of {data.file}.{_values_of(data, place)}"
                )
            wanted[number] = meeting
    return wanted


def _folded_texts(data: DataRows, place: int) -> set[str]:
    return set(map(plain, data.columns[place].keys()[0]))


def _columns_meant(tables: Sequence[DataRows], condition: Condition) -> dict[int, int]:
    """By the number of a table, the column that a condition is about."""
    found = {
        number: place
        for number, data in enumerate(tables)
        if (place := place_of(condition.header, data.titles)) is not None
    }
    if not found:
        titles = [title for data in tables for title in data.titles]
        close = nearest(condition.header, titles)
        raise InputError(f"table.where: there is no column {condition.header!r}. The nearest is {close!r}")
    if len(found) == 1 or condition.operator not in ("==", "!="):
        return found
    # A product's Status and a sale's Status share a header but no value. Only the one with this value is meant.
    texts = {number: _folded_texts(tables[number], place) - {""} for number, place in found.items()}
    related = set[str]().union(*(own for own in texts.values() if plain(condition.value) in own))
    return {number: place for number, place in found.items() if texts[number] & related} or found


def _values_of(data: DataRows, place: int) -> str:
    """A sentence that lists a column's values, if it has so few that they are kinds of row."""
    texts = data.columns[place].keys()[0]
    are_kinds = len(texts) <= _MOST_LISTED and 2 * len(texts) <= len(data.rows)
    are_kinds = are_kinds and all(may_be_quoted(Condition(data.titles[place], "==", text)) for text in texts)
    return f" Its values are {', '.join(map(repr, texts))}." if are_kinds else ""


class _Comparison:
    """Compares a column with a value: as dates or as numbers where both are such, and otherwise as text."""

    def __init__(self, data: DataRows, place: int, condition: Condition, options: TableOptions) -> None:
        self.data, self.place, self.condition, self.options = data, place, condition, options
        self.column = data.columns[place]

    def holds(self, among: Mask) -> Mask:
        """For each row, whether it meets the condition. Only the rows in `among` must be comparable."""
        sign, value = self.condition.operator, self.condition.value
        try:
            differences = self._days_apart() if value and has_dates(self.data, self.place) else None
            differences = self._numbers_apart() if differences is None and value else differences
        except InputError as error:
            raise InputError(f"table.where: in {self.condition}, {error}") from None
        if sign not in _ORDERINGS:
            texts, codes = self.column.keys()
            equal = np.array([plain(text) == plain(value) for text in texts], bool)[codes]
            # 00417 is a code, and not the number 417.
            if differences is not None and not re.fullmatch(r"0\d+", value):
                equal |= (differences == 0) & ~self.column.matching(r"^\s*0\d+\s*$")[self.column.codes]
            return equal if sign == "==" else ~equal
        if differences is None:
            raise InputError(f"table.where: {sign} compares numbers or dates, and {self.condition} does not")
        if (odd := among & self.column.filled & np.isnan(differences)).any():
            row = int(odd.argmax())
            first = self.condition._replace(operator="!=", value=str(self.column.at(row)))
            raise InputError(
                f"table.where: {self.data.where(row, self.place)} holds {first.value!r}, which cannot be compared with "
                f"{value}. Correct it, or leave such rows out by starting with: {first} and"
            )
        return _ORDERINGS[sign](differences, 0)

    def _numbers_apart(self) -> Array | None:
        """Each row's number less the value, or None if the value is no number. Other cells have NaN."""
        reader, number = NumberReader(self.data, [self.place], self.options.decimal), None
        with suppress(InputError):
            number = read_text(self.condition.value, reader.mark)
        if not isinstance(number, float):
            return None
        if self.condition.operator in _ORDERINGS and (ambiguity := reader.first_ambiguity([self.place])):
            raise InputError(ambiguity)
        return reader.column(self.place).numbers - number

    def _days_apart(self) -> Array | None:
        """How far each row's date lies before or after the value, which may be a whole month or year.

        It is None if the value is no date. Cells that are no dates have NaN.
        """
        value, order, bare = self.condition.value, self.options.date_order, bare_dates(self.data.titles[self.place])
        if seconds_in(value):
            raise InputError("only days can be compared. Leave out the time of day")
        [moment] = read_dates([value], order, None, "year" if re.fullmatch(r"\d{4}", value) else bare)
        if moment is None:
            return None
        texts, codes = days_in(self.column)
        reading = read_dates(texts, order, None, bare or "day")
        days = np.array([each.day.toordinal() if each else np.nan for each in reading], float)[codes]
        return days - np.clip(days, moment.day.toordinal(), _last_day(moment).toordinal())


def _last_day(moment: Moment) -> date:
    if moment.period not in MONTHS_IN:
        return moment.day + timedelta(6 if moment.period == "week" else 0)
    years, month = divmod(moment.day.month - 1 + MONTHS_IN[moment.period], 12)
    return date(moment.day.year + years, month + 1, 1) - timedelta(1)
