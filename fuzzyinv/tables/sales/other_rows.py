"""Rows of a log that say that they are no sale, such as receipts and cancelled orders."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.offers import Offers, place_of, where_key
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales import row_words
from fuzzyinv.tables.sales.discretion import discreet_key, may_be_quoted
from fuzzyinv.tables.sales.log_columns import names_a_location
from fuzzyinv.tables.sales.subjects import describes_the_product, hints_at_a_customer
from fuzzyinv.tables.values.cell_values import as_text
from fuzzyinv.tables.values.conditions import Condition


def _kind_columns(data: DataRows) -> list[int]:
    """The columns that sort the rows into a few kinds: by a header such as `Status`, or by cells such as `Sale`."""

    def has_both_ways(place: int) -> bool:
        if data.is_numeric(place) or describes_the_product(data.titles[place]):
            return False
        inflows = (row_words.INFLOW, row_words.AMBIGUOUS_INFLOW, row_words.BOUGHT)
        return has_cell(data, place, row_words.SALE) and any(has_cell(data, place, each) for each in inflows)

    few = (place for place in range(len(data.titles)) if data.distinct(place) < row_words.MOST_KINDS)
    return [place for place in few if row_words.names_kinds(data.titles[place]) or has_both_ways(place)]


def document_columns(data: DataRows) -> list[int]:
    """Those of them that say what each row is, and not how it was paid, who bought, or what kind of product it was."""
    known = {*row_words.ROW_HEADER_WORDS, *row_words.DOCUMENT_HEADER_WORDS, *row_words.STOCK_HEADER_WORDS}

    def is_of_rows(header: str) -> bool:
        is_known_by_cells = not row_words.names_kinds(header)
        return (
            is_known_by_cells or set(words_of(header)) <= {*known, "code", "name"} or row_words.names_direction(header)
        )

    return [place for place in _kind_columns(data) if is_of_rows(data.titles[place])]


def has_cell(data: DataRows, place: int, pattern: str) -> bool:
    """Whether some row's cell in a column holds a pattern."""
    return bool((data.columns[place].matching(pattern) & data.columns[place].used).any())


def lists_invoices(data: DataRows) -> bool:
    """Whether a column such as `Type` calls some rows invoices, as an accounting program's report does."""
    return any(has_cell(data, place, row_words.INVOICE) for place in document_columns(data))


def rows_of_kinds(data: DataRows, place: int, kinds: Mask) -> Iterator[tuple[Condition, Mask]]:
    """For each of some distinct cells of a column: the condition that would leave it out, and its rows."""
    column, offers = data.columns[place], Offers(data.titles)
    codes = np.flatnonzero(kinds & column.used)
    for code, cell in zip(codes.tolist(), column.cells(codes), strict=True):
        yield offers.condition(place, "!=", (as_text(cell) or "").strip()), column.codes == code


def rows_without_a_sale(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row in which stock came in, in which nothing was sold, or which totals the stores."""
    for place in _kind_columns(data):
        title = data.titles[place]
        if not (row_words.PAYMENT_HEADER_WORDS.intersection(words_of(title)) or hints_at_a_customer(title)):
            inflows = data.columns[place].matching(row_words.INFLOW) | _ambiguous_inflows(data, place)
            yield from rows_of_kinds(data, place, inflows | _without_a_sale(data, place))
    for place, title in enumerate(data.titles):
        if names_a_location(title) and data.distinct(place) > 1:
            yield from rows_of_kinds(data, place, data.columns[place].matching(row_words.ALL_PLACES))


def _ambiguous_inflows(data: DataRows, place: int) -> Mask:
    """Which distinct cells are words such as `Receipt`, in a column that shows them to mean stock coming in."""
    column, words = data.columns[place], set(words_of(data.titles[place]))
    ambiguous = column.matching(row_words.AMBIGUOUS_INFLOW)
    # Beside `Issue` or `Sale`, a `Receipt` is their opposite, whatever the header.
    has_movements = column.matching(row_words.OUTFLOW).any() or column.matching(row_words.INFLOW).any()
    if words & row_words.STOCK_HEADER_WORDS or has_movements:
        return ambiguous
    in_other_sense = np.zeros(len(ambiguous), bool)
    for word, signs in row_words.OTHER_SENSES.items():
        in_other_sense |= column.matching(word) & column.matching(signs).any()
    purchases_beside_invoices = column.matching("(?i)purchase") & column.matching("(?i)invoice").any()
    return ambiguous & ~in_other_sense & (purchases_beside_invoices | (words <= row_words.ROW_HEADER_WORDS))


def _without_a_sale(data: DataRows, place: int) -> Mask:
    """Which distinct cells of a column of kinds are offers, purchases, or other movements of stock."""
    column, title = data.columns[place], data.titles[place]
    is_of_documents = place in document_columns(data)
    if has_cell(data, place, row_words.SALE):
        return column.matching(row_words.NEVER_A_SALE) | (
            column.matching(row_words.BOUGHT_IF_BESIDE_SALES) & is_of_documents
        )
    if row_words.names_direction(title) and data.is_numeric(place) and data.distinct(place) > 1:
        cells = column.cells(np.arange(len(column.distinct)))
        return np.array([bool(re.match(row_words.SAP_MOVEMENT, as_text(cell) or "")) for cell in cells])
    if row_words.names_direction(title) and has_cell(data, place, "^H$"):
        return column.matching("^S$")  # SAP marks what came in with S, and what went out with H.
    is_telling = is_of_documents or bool({"status", "state"}.intersection(words_of(title)))
    return column.matching(row_words.NEVER_A_SALE) & (is_telling and data.distinct(place) > 1)


def _returns(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row that is itself a return. A status such as `Refunded` marks the sale instead."""
    for place in document_columns(data):
        yield from rows_of_kinds(data, place, data.columns[place].matching(row_words.RETURN))
    for place, title in enumerate(data.titles):
        if row_words.is_flag(title, {"return", "refund"}):
            yield from rows_saying_yes(data, place)


def _unknown_kinds(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row that is not called a sale, where others are or where stock moves both ways."""
    for place in document_columns(data):
        column = data.columns[place]
        sales = column.matching(row_words.SALE) | column.matching(row_words.OUTFLOW)
        if has_cell(data, place, row_words.INVOICE):
            # An order and its invoice would count one sale twice.
            sales = (sales | column.matching("(?i)receipt")) & ~column.matching(row_words.BEFORE_AN_INVOICE)
        if not (sales & column.used).any() and row_words.names_direction(data.titles[place]):
            sales = np.arange(len(sales)) == np.bincount(column.codes).argmax()
        # A restaurant's `Delivery` is only one way to sell, beside `Dine in`.
        if (sales & column.used & ~column.matching("(?i)deliver")).any():
            yield from rows_of_kinds(data, place, ~sales & ~column.blank)


def _undone_sales(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of row whose sale was cancelled or refunded."""
    for place in _kind_columns(data):
        column = data.columns[place]
        if not hints_at_a_customer(data.titles[place]):
            yield from rows_of_kinds(
                data, place, column.matching(row_words.UNDONE_SALE) & ~column.matching(row_words.NEGATED)
            )


def rows_saying_yes(data: DataRows, place: int) -> Iterator[tuple[Condition, Mask]]:
    """For each way in which a column says yes: the condition that would leave it out, and its rows."""
    texts, codes = data.columns[place].keys()
    # Among other numbers, a 1 is a count and no yes.
    if not data.is_numeric(place) or all(text.lower() in row_words.YES | row_words.NO for text in texts):
        for code in (code for code, text in enumerate(texts) if text.lower() in row_words.YES):
            yield Offers(data.titles).condition(place, "!=", texts[code]), codes == code


def _flagged_rows(data: DataRows) -> Iterator[tuple[Condition, Mask]]:
    """The rows that a column such as `Cancelled` marks with a yes or a date."""
    for place, column in enumerate(data.columns):
        words = set(words_of(data.titles[place]))
        if row_words.is_flag(data.titles[place], row_words.UNDOING_HEADER_WORDS | {"returned"}):
            if words & {"at", "on", "date"}:
                yield Offers(data.titles).condition(place, "==", ""), column.filled
            yield from rows_saying_yes(data, place)


def _is_chosen(data: DataRows, condition: Condition, given: Sequence[Condition]) -> bool:
    """Whether the user has asked for one value of a condition's column, and so has said which rows are the sales."""
    place = place_of(condition.header, data.titles)
    return any(each.operator == "==" and place_of(each.header, data.titles) == place for each in given)


def advice_for_only_sales(data: DataRows, quantity: int, options: TableOptions) -> str | None:
    """A sentence with the `table.where` that leaves out the rows that are no sales, or None if there are none."""
    found = list(rows_without_a_sale(data))
    if returns := list(_returns(data)):
        # A return with a negative quantity is netted, as it should be.
        positive = NumberReader(data, [quantity], options.decimal).column(quantity).numbers > 0
        found += [(condition, rows) for condition, rows in returns if (rows & positive).any()]
    if not (kinds := {each: rows for each, rows in found if not _is_chosen(data, each, options.where)}):
        return None
    if np.any(list(kinds.values()), axis=0).all():
        return "No other row is left"
    advice = f"To leave them out, add {where_key([*options.where, *kinds])}"
    # To a web shop, a purchase is what its customer did.
    for each in (each for each in kinds if each.value.lower() in ("purchase", "purchases")):
        place = place_of(each.header, data.titles)
        if place is not None and not has_cell(data, place, f"{row_words.SALE}|{row_words.OUTFLOW}"):
            only = where_key([*options.where, each._replace(operator="==")])
            advice += f". If a {each.value} is a customer's, add {only} instead"
    return advice


def doubts_of_rows(data: DataRows, amounts: Array, given: Sequence[Condition]) -> Iterator[tuple[Mask, str]]:
    """Every row counts as a sale, so warn where a row's own words say otherwise. One key leaves out all of them."""
    found, counted = list[tuple[Condition, Mask]](), amounts > 0
    for kinds in (rows_without_a_sale, _returns, _undone_sales, _flagged_rows, _unknown_kinds):
        for condition, rows in kinds(data):
            if (rows := rows & counted).any() and not _is_chosen(data, condition, given):
                found.append((condition, rows))
                counted &= ~rows
    key = discreet_key([*given, *(condition for condition, _ in found)])
    for condition, rows in found:
        kind = repr(condition.value) if condition.value else "filled in"
        if not may_be_quoted(condition):
            kind = f"as in {data.row_name(int(rows.argmax()), place_of(condition.header, data.titles))}"
        yield rows, f"Rows whose {condition.header} is {kind} are counted as sales. If they are not, add {key}."
