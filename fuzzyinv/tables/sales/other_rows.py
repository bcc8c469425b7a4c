"""Rows of a log that say that they are no sale, such as receipts and cancelled orders."""

from collections.abc import Iterator, Sequence

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.offers import Offers, where_key
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.values.conditions import Condition

_KIND_WORDS = {"type", "status", "state", "movement", "direction", "transaction", "action"}
_MOST_KINDS = 50
_INFLOW = r"(?i)^\s*(in|inbound|inflow|stock.?in|receipts?|received|purchases?|restock\w*|transfers?|adjust\w*)\s*$"
_NO_SALE = r"(?i)^\s*((wc-)?(cancel\w*|refund\w*|failed)|void\w*|return\w*|declined|rejected)\s*$"
_UNDOING_WORDS = {"cancelled", "canceled", "cancellation", "refunded", "void", "voided"}
_YES = {"true", "yes", "y", "1", "x"}


def says_kind_of_row(header: str) -> bool:
    """Whether a header is such as `Status`, `Movement type` or `Cancelled at`."""
    return bool(set(words_of(header)) & (_KIND_WORDS | _UNDOING_WORDS))


def _rows_of_kinds(data: DataRows, pattern: str) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row whose name fits a pattern: the condition that would leave it out, and its rows."""
    offers = Offers(data.titles)
    for place, column in enumerate(data.columns):
        if set(words_of(data.titles[place])) & _KIND_WORDS and len(column.distinct) < _MOST_KINDS:
            codes = np.flatnonzero(column.matching(pattern) & column.used)
            for code, cell in zip(codes.tolist(), column.cells(codes), strict=True):
                yield offers.condition(place, "!=", cell.strip()), column.codes == code


def _flagged_rows(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """The same for a column such as `Cancelled`, which has a yes or a date in the rows that it marks."""
    offers = Offers(data.titles)
    for place, column in enumerate(data.columns):
        words = set(words_of(data.titles[place]))
        if words & _UNDOING_WORDS and words <= {*_UNDOING_WORDS, "is", "at", "on", "date"}:
            texts, codes = column.keys()
            if words & {"at", "on", "date"}:
                yield offers.condition(place, "==", ""), column.filled
            for code in (code for code, text in enumerate(texts) if text.lower() in _YES):
                yield offers.condition(place, "!=", texts[code]), codes == code


def key_without_receipts(data: DataRows, given: Sequence[Condition]) -> str | None:
    """The `table.where` that leaves out the rows in which stock came in, or None if there are none."""
    conditions = [condition for condition, _ in _rows_of_kinds(data, _INFLOW)]
    return where_key([*given, *conditions]) if conditions else None


def note_other_rows(data: DataRows, amounts: Array, given: Sequence[Condition]) -> None:
    """Every row counts as a sale, so warn where a row's own words say otherwise. One key leaves out all of them."""
    found, counted = list[tuple[Condition, Mask]](), amounts > 0
    for condition, rows in (*_rows_of_kinds(data, _INFLOW), *_rows_of_kinds(data, _NO_SALE), *_flagged_rows(data)):
        if (rows := rows & counted).any():
            found.append((condition, rows))
            counted &= ~rows
    key = where_key([*given, *(condition for condition, _ in found)])
    for condition, rows in found:
        kind = repr(condition.value) if condition.value else "filled in"
        for number in np.unique(data.rows[rows]).tolist():
            data.doubts[number].append(
                f"Rows whose {condition.header} is {kind} are counted as sales. If they are not, add {key}."
            )
