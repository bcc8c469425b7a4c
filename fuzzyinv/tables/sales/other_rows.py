"""Rows of a log that say that they are no sale, such as receipts and cancelled orders."""

from collections.abc import Iterator, Sequence

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.offers import Offers, where_key
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.subjects import describes_a_person
from fuzzyinv.tables.values.conditions import Condition

_KIND_WORDS = {"type", "status", "state", "movement", "direction", "transaction", "action"}
_MOST_KINDS = 50
_INFLOW = r"(?i)^\s*(inbound|inflow|stock.?in|(goods|stock).?(receipts?|received)|restock\w*|adjust\w*)\s*$"
_INFLOW_OR_NOT = r"(?i)^\s*(in|receipts?|received|purchases?|transfers?)\s*$"
"""Words that also stand for a state, a sales slip, a payment, or what a customer did."""
_OUTFLOW = r"(?i)^\s*((stock.?|goods.?)?(out|issue[sd]?)|outbound|outflow|sales?|sold|consum\w*|usage)\s*$"
_OTHER_SENSES = {
    r"(?i)receipt": r"(?i)invoice|credit|refund|^\s*(order|quote)",
    r"(?i)transfer": r"(?i)cash|card|che(ck|que)|debit|paypal",
    r"(?i)purchase": r"(?i)^\s*(refund|return)",
}
"""A word, and the values of its column that show that it does not mean stock coming in."""
_OF_STOCK = {"movement", "direction", "stock", "inventory"}
_OF_ANY_ROW = {"type", "transaction", "txn", "trans", "action", "entry", "record", "row", "line", "of"}
_OF_PAYMENTS = {"payment", "pay", "tender", "financial"}
_NO_SALE = r"(?i)^\s*((wc-)?(cancel\w*|refund\w*|failed)|void\w*|return\w*|declined|rejected)\s*$"
_UNDOING_WORDS = {"cancelled", "canceled", "cancellation", "refunded", "void", "voided"}
_YES = {"true", "yes", "y", "1", "x"}


def says_kind_of_row(header: str) -> bool:
    """Whether a header is such as `Status`, `Movement type` or `Cancelled at`."""
    return bool(set(words_of(header)) & (_KIND_WORDS | _UNDOING_WORDS))


def _kind_columns(data: DataRows) -> list[int]:
    """The columns such as `Status`, which sort the rows into a few kinds."""
    places = (place for place, title in enumerate(data.titles) if _KIND_WORDS.intersection(words_of(title)))
    return [place for place in places if len(data.columns[place].distinct) < _MOST_KINDS]


def _rows_of_kinds(data: DataRows, place: int, kinds: Mask) -> Iterator[tuple[Condition, Mask]]:
    """For each of some distinct cells of a column: the condition that would leave it out, and its rows."""
    column, offers = data.columns[place], Offers(data.titles)
    codes = np.flatnonzero(kinds & column.used)
    for code, cell in zip(codes.tolist(), column.cells(codes), strict=True):
        yield offers.condition(place, "!=", cell.strip()), column.codes == code


def receipts(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row in which stock came in. A word with several senses counts only if its column shows this."""
    for place in _kind_columns(data):
        column, words = data.columns[place], set(words_of(data.titles[place]))
        if words & _OF_PAYMENTS or describes_a_person(data.titles[place]):
            continue
        doubtful = column.matching(_INFLOW_OR_NOT)
        # Beside `Issue` or `Sale`, a `Receipt` is their opposite, whatever the header.
        if not (words & _OF_STOCK or column.matching(_OUTFLOW).any() or column.matching(_INFLOW).any()):
            if not words <= _OF_ANY_ROW:
                doubtful = doubtful & column.matching("(?i)purchase") & column.matching("(?i)invoice").any()
            for word, signs in _OTHER_SENSES.items():
                doubtful = doubtful & ~(column.matching(word) & column.matching(signs).any())
        yield from _rows_of_kinds(data, place, column.matching(_INFLOW) | doubtful)


def _undone_sales(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row whose sale was cancelled or refunded."""
    for place in _kind_columns(data):
        yield from _rows_of_kinds(data, place, data.columns[place].matching(_NO_SALE))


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
    conditions = [condition for condition, _ in receipts(data)]
    return where_key([*given, *conditions]) if conditions else None


def note_other_rows(data: DataRows, amounts: Array, given: Sequence[Condition]) -> None:
    """Every row counts as a sale, so warn where a row's own words say otherwise. One key leaves out all of them."""
    found, counted = list[tuple[Condition, Mask]](), amounts > 0
    for condition, rows in (*receipts(data), *_undone_sales(data), *_flagged_rows(data)):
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
