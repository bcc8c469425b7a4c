"""Rows of a log that say that they are no sale, such as receipts and cancelled orders."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.offers import Offers, where_key
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales import row_words
from fuzzyinv.tables.sales.subjects import describes_a_person
from fuzzyinv.tables.values.cell_values import as_text
from fuzzyinv.tables.values.conditions import Condition


def says_kind_of_row(header: str) -> bool:
    """Whether a header is such as `Status`, `Movement type` or `Cancelled at`."""
    words = set(words_of(header))
    return bool(_names_kinds(header) or words & row_words.UNDOING_WORDS or _is_flag(words, row_words.RETURN_WORDS))


def _names_kinds(header: str) -> bool:
    words = words_of(header)
    return bool(
        row_words.KIND_WORDS.intersection(words)
        or row_words.KIND_HEADER.fullmatch("".join(words))
        or _names_direction(header)
    )


def _names_direction(header: str) -> bool:
    """Whether a header says that its rows move stock one way or the other."""
    return any(words <= set(words_of(header)) for words in row_words.OF_DIRECTION)


def _is_flag(words: set[str], marks: set[str]) -> bool:
    return bool(words & marks) and words <= {*marks, "is", "flag", "at", "on", "date"}


def _kind_columns(data: DataRows) -> list[int]:
    """The columns such as `Status`, which sort the rows into a few kinds."""
    places = (place for place, title in enumerate(data.titles) if _names_kinds(title))
    return [place for place in places if data.distinct(place) < row_words.MOST_KINDS]


def _document_columns(data: DataRows) -> list[int]:
    """Those of them that say what each row is, and not how it was paid, who bought, or what kind of product it was."""

    def is_of_rows(header: str) -> bool:
        return set(words_of(header)) <= row_words.OF_ANY_ROW | row_words.OF_PAPERS | row_words.OF_STOCK | {
            "code",
            "name",
        } or _names_direction(header)

    return [place for place in _kind_columns(data) if is_of_rows(data.titles[place])]


def _has(data: DataRows, place: int, pattern: str) -> bool:
    return bool((data.columns[place].matching(pattern) & data.columns[place].used).any())


def lists_invoices(data: DataRows) -> bool:
    """Whether a column such as `Type` calls some rows invoices, as an accounting program's report does."""
    return any(_has(data, place, row_words.INVOICE) for place in _document_columns(data))


def _rows_of_kinds(data: DataRows, place: int, kinds: Mask) -> Iterator[tuple[Condition, Mask]]:
    """For each of some distinct cells of a column: the condition that would leave it out, and its rows."""
    column, offers = data.columns[place], Offers(data.titles)
    codes = np.flatnonzero(kinds & column.used)
    for code, cell in zip(codes.tolist(), column.cells(codes), strict=True):
        yield offers.condition(place, "!=", (as_text(cell) or "").strip()), column.codes == code


def receipts(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row in which stock came in, or nothing was sold.

    A word with several senses counts only if its column shows which is meant.
    """
    for place in _kind_columns(data):
        column, words = data.columns[place], set(words_of(data.titles[place]))
        if words & row_words.OF_PAYMENTS or describes_a_person(data.titles[place]):
            continue
        doubtful = column.matching(row_words.INFLOW_OR_NOT)
        # Beside `Issue` or `Sale`, a `Receipt` is their opposite, whatever the header.
        if not (
            words & row_words.OF_STOCK
            or column.matching(row_words.OUTFLOW).any()
            or column.matching(row_words.INFLOW).any()
        ):
            if not words <= row_words.OF_ANY_ROW:
                doubtful = doubtful & column.matching("(?i)purchase") & column.matching("(?i)invoice").any()
            for word, signs in row_words.OTHER_SENSES.items():
                doubtful = doubtful & ~(column.matching(word) & column.matching(signs).any())
        yield from _rows_of_kinds(
            data, place, column.matching(row_words.INFLOW) | doubtful | _without_a_sale(data, place)
        )


def _without_a_sale(data: DataRows, place: int) -> Mask:
    """Which distinct cells of a column of kinds are offers, purchases, or other movements of stock."""
    column, title = data.columns[place], data.titles[place]
    is_of_documents = place in _document_columns(data)
    if _has(data, place, row_words.SALE):
        return column.matching(row_words.NO_TRADE) | (column.matching(row_words.BUYING_OR_NOT) & is_of_documents)
    if _names_direction(title) and data.is_numeric(place) and data.distinct(place) > 1:
        cells = column.cells(np.arange(len(column.distinct)))
        return np.array([bool(re.match(row_words.SAP_MOVEMENT, as_text(cell) or "")) for cell in cells])
    if _names_direction(title) and _has(data, place, "^H$"):
        return column.matching("^S$")  # SAP marks what came in with S, and what went out with H.
    is_telling = is_of_documents or bool({"status", "state"}.intersection(words_of(title)))
    return column.matching(row_words.NO_TRADE) & (is_telling and data.distinct(place) > 1)


def _returns(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row that is itself a return. A status such as `Refunded` marks the sale instead."""
    for place in _document_columns(data):
        yield from _rows_of_kinds(data, place, data.columns[place].matching(row_words.RETURN))
    for place, title in enumerate(data.titles):
        if _is_flag(set(words_of(title)), {"return", "refund"}):
            yield from _rows_saying_yes(data, place)


def _unknown_kinds(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row that is not called a sale, where others are or where stock moves both ways."""
    for place in _document_columns(data):
        column = data.columns[place]
        sales = column.matching(row_words.SALE) | column.matching(row_words.OUTFLOW)
        if _has(data, place, row_words.INVOICE):
            # An order and its invoice would count one sale twice.
            sales = (sales | column.matching("(?i)receipt")) & ~column.matching(row_words.BEFORE_AN_INVOICE)
        if not (sales & column.used).any() and _names_direction(data.titles[place]):
            sales = np.arange(len(sales)) == np.bincount(column.codes).argmax()
        # A restaurant's `Delivery` is only one way to sell, beside `Dine in`.
        if (sales & column.used & ~column.matching("(?i)deliver")).any():
            yield from _rows_of_kinds(data, place, ~sales & ~column.blank)


def _undone_sales(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row whose sale was cancelled or refunded."""
    for place in _kind_columns(data):
        yield from _rows_of_kinds(data, place, data.columns[place].matching(row_words.NO_SALE))


def _rows_saying_yes(data: DataRows, place: int) -> Iterator[tuple[Condition, Mask]]:
    texts, codes = data.columns[place].keys()
    # Among other numbers, a 1 is a count and no yes.
    if not data.is_numeric(place) or all(text.lower() in row_words.YES | row_words.NO for text in texts):
        for code in (code for code, text in enumerate(texts) if text.lower() in row_words.YES):
            yield Offers(data.titles).condition(place, "!=", texts[code]), codes == code


def _flagged_rows(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """The rows that a column such as `Cancelled` marks with a yes or a date."""
    for place, column in enumerate(data.columns):
        words = set(words_of(data.titles[place]))
        if _is_flag(words, row_words.UNDOING_WORDS | {"returned"}):
            if words & {"at", "on", "date"}:
                yield Offers(data.titles).condition(place, "==", ""), column.filled
            yield from _rows_saying_yes(data, place)


def key_for_only_sales(data: DataRows, quantity: int, options: TableOptions) -> str | None:
    """The `table.where` that leaves out the rows that plainly are no sales, or None if there are none."""
    conditions = [condition for condition, _ in receipts(data)]
    if returns := list(_returns(data)):
        # A return with a negative quantity is netted, as it should be.
        positive = NumberReader(data, [quantity], options.decimal).column(quantity).numbers > 0
        conditions += [condition for condition, rows in returns if (rows & positive).any()]
    return where_key([*options.where, *dict.fromkeys(conditions)]) if conditions else None


def doubts_of_rows(data: DataRows, amounts: Array, given: Sequence[Condition]) -> Iterator[tuple[Mask, str]]:
    """Every row counts as a sale, so warn where a row's own words say otherwise. One key leaves out all of them."""
    found, counted = list[tuple[Condition, Mask]](), amounts > 0
    for kinds in (receipts, _returns, _undone_sales, _flagged_rows, _unknown_kinds):
        for condition, rows in kinds(data):
            if (rows := rows & counted).any():
                found.append((condition, rows))
                counted &= ~rows
    key = where_key([*given, *(condition for condition, _ in found)])
    for condition, rows in found:
        kind = repr(condition.value) if condition.value else "filled in"
        yield rows, f"Rows whose {condition.header} is {kind} are counted as sales. If they are not, add {key}."
