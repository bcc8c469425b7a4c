"""The few columns that a reader wants: a user's own table and its answers, or what a study varied and found.

A run with items gets a row for each item.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from fuzzyinv.contracts import InputError
from fuzzyinv.fuzzy.number import FuzzyNumber, scaled
from fuzzyinv.report.display import Column
from fuzzyinv.results.columns import ITEM_NAMES, name_of
from fuzzyinv.results.glossary import Glossary
from fuzzyinv.tables.columns.headers import folded, rank_as_label
from fuzzyinv.tables.values.numerals import Mark, marks_in, read_text

_CODE = re.compile(r"0\d+|\d{12,}|\d+[eE]\d+|\+\d+")
"""An article number or a barcode. As a number it would lose its zeros, or be shown as 4.00638E+12."""
_VERDICT = ("status", "message", "warning")


class Brief:
    def __init__(self, table: pa.Table, glossary: Glossary) -> None:
        self.table, self.glossary, self.names = table, glossary, set(table.column_names)
        per_item = bool(glossary.of_items(glossary.names("decisions")))
        counts = [len(names or [None]) for names in table[ITEM_NAMES].to_pylist()] if per_item else [1] * len(table)
        self.per_item, self.counts = per_item, counts

    def values(self, name: str) -> list[Any]:
        found = self.table[name].to_pylist()
        if not self.per_item:
            return found
        pairs = zip(found, self.counts, strict=True)
        return list(chain.from_iterable(each if isinstance(each, list) else [each] * count for each, count in pairs))

    def columns(self) -> list[Column]:
        readings = self.glossary.about.get("reading", ())
        own = list({entry["header"]: entry for account in readings for entry in account["columns"]}.values())
        own = [entry for entry in own if self.per_item or not self.glossary.column(entry["column"]).per_item]
        if not own or "varied" in self.names:
            return [*self.varied(), *self.answers(whole=False)]
        held = {self.glossary.reading.get("label"), *(entry["column"] for entry in own)}
        others = [column for column in self.varied() if column.name not in held]
        answers, theirs = self.answers(whole=True), [self._own(entry) for entry in own]
        for column in theirs:
            if column.header in (answer.header for answer in answers):
                column.header = f"{'item' if self.per_item else 'case'}.{column.header}"
        return [*theirs, *others, *answers]

    def varied(self) -> list[Column]:
        """What tells the rows apart. A fuzzy value is given whole."""
        found = []
        for name in self.glossary.swept_columns(self.table.column_names):
            if (record := self.glossary.column(name)).role != "fuzzy":
                twin = self.glossary.twin(name)
                whole = self.values(twin if twin in self.names else name)
                values = [fuzzy or crisp for fuzzy, crisp in zip(whole, self.values(name), strict=True)]
                found.append(Column(record.title, values, name, is_change=name == "change_pct"))
        found += [Column("point", self.values("point"), "point")] * any(self.values("point"))
        found += [Column("item", self.values(ITEM_NAMES), ITEM_NAMES)] if self.per_item else []
        return [column for column in found if any(value is not None for value in column.values)]

    def answers(self, *, whole: bool) -> list[Column]:
        """With `whole`, every output but the objective's parts, and each row's status."""
        glossary, names = self.glossary, self.table.column_names
        outputs = [name for name in glossary.names("outputs") if not glossary.facts(name).get("part")]
        outputs = [name for name in outputs if name not in glossary.with_role("due")]
        held = {glossary.column(name).title for name in glossary.about.get("swept", ())}
        decisions = [
            name
            for name in glossary.with_ranges(names)
            if name not in held or None in self.values(name_of("parameter", name))
        ]
        wanted = [*glossary.due, *decisions, *(outputs if whole else glossary.headline_outputs())]
        wanted += glossary.names("objectives")
        if whole and self.values("objective_lower") != self.values("objective_upper"):
            wanted += ["objective_lower", "objective_upper"]
        wanted += ["objective_change_pct", *glossary.among(names, "detail"), *glossary.among(names, "audit")[-1:]]
        if whole or len(set(self.values("status"))) > 1:
            wanted += _VERDICT if whole else _VERDICT[:1]
        found = []
        for name in filter(self.names.__contains__, dict.fromkeys(wanted)):
            record = glossary.column(name)
            header = "all_items." * (self.per_item and not record.per_item and name not in _VERDICT) + glossary.heading(
                name
            )
            decimals, is_change = 2 * ("money" in record.unit), record.role == "change"
            found.append(Column(header, self.values(name), name, least_decimals=decimals, is_change=is_change))
        return [column for column in found if any(value not in (None, "") for value in column.values)]

    def _own(self, entry: Mapping[str, Any]) -> Column:
        header, holder = entry["header"], entry["column"]
        if pa.types.is_floating(getattr(kind := self.table.field(holder).type, "value_type", kind)):
            return Column(header, list(self._as_given(header, holder)))
        texts = self.values(holder)
        present = {text for text in texts if text}
        if holder in (self.glossary.reading.get("label"), "case", ITEM_NAMES) or rank_as_label(header):
            return Column(header, texts)
        if any(map(_CODE.fullmatch, present)) or not (entry["numeric"] or all(map(str.isdecimal, present))):
            dates = {text: _date_in(text) for text in present}
            return Column(header, list(map(dates.get, texts)))
        marks = marks_in(present)
        mark = marks.pop() if len(marks) == 1 else entry["decimal"]
        numbers = {text: _number_in(text, mark) for text in present}
        if header in self.glossary.reading["carried"] and _look_like_codes(numbers):
            return Column(header, texts)
        return Column(header, list(map(numbers.get, texts)), percent=all(text.endswith("%") for text in present))

    def _as_given(self, header: str, holder: str) -> Iterator[Any]:
        """A column that is headed by an input's own name is stored only as that input: converted, and made fuzzy."""
        name, missing = self.glossary.column(holder).of[0], [None] * sum(self.counts)
        factor = self.glossary.reading["factors"].get(name, 1.0)
        stored: tuple[str, ...] = (holder, name_of("fuzzy", name, per_item=self.glossary.column(holder).per_item))
        stored += tuple(name_of("uncertainty", name, end) for end in ("below", "above"))
        middles, fuzzy, *shares = (self.values(each) if each in self.names else missing for each in stored)
        side = {folded(f"{name}_low"): 0, folded(f"{name}_high"): 1}.get(folded(header))
        has_sides = any(folded(each["header"]) == folded(f"{name}_low") for each in self.glossary.reading["columns"])
        for middle, text, *pair in zip(middles, fuzzy, *shares, strict=True):
            number = read_text(text, "point") if text else middle
            if isinstance(number, FuzzyNumber):
                ends = number.support
                apart = np.abs(np.subtract(ends, number.middle))
                added = None not in pair and np.allclose(apart, np.multiply(pair, abs(number.middle)), 1e-9, 0)
                number = middle if added or (has_sides and side is None) else number if side is None else ends[side]
            number = scaled(number, 1 / factor) if factor != 1 else number
            yield str(number) if isinstance(number, FuzzyNumber) else number


def _look_like_codes(numbers: Mapping[str, float | str]) -> bool:
    """Whether texts that differ only in their last zeros, as 10.1 and 10.10 do, would become one number."""
    dotted = [number for text, number in numbers.items() if re.fullmatch(r"\d+\.\d+", text)]
    return len(set(dotted)) < len(dotted)


def _number_in(text: str, mark: Mark | None) -> float | str:
    """A fuzzy number stays as its user wrote it."""
    with suppress(InputError):
        if isinstance(number := read_text(text, mark), float):
            return number
    return text


def _date_in(text: str | None) -> date | str | None:
    with suppress(ValueError):
        if text and re.fullmatch(r"\d{4}-\d\d-\d\d( 00:00:00)?", text):
            return date.fromisoformat(text[:10])
    return text
