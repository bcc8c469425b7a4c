"""Columns that sort a product's rows into a few kinds for which we have no words, such as S, P and W."""

from collections.abc import Iterator, Sequence

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.offers import Offers, place_of, where_key
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows, first_rows
from fuzzyinv.tables.sales import row_words
from fuzzyinv.tables.sales.discretion import WITHHELD, discreet_key
from fuzzyinv.tables.sales.other_rows import document_columns, has_cell
from fuzzyinv.tables.sales.product_column import may_name_products
from fuzzyinv.tables.sales.subjects import describes_the_product
from fuzzyinv.tables.values.conditions import Condition

_FEW_KINDS = 4
"""Under an unknown header, more values than this are more likely sellers or tills. No more keys are offered either."""
_UNLIKE = 5
"""Deliveries are this many times the size of sales or more, while sales by one route and another seldom are."""
_FEWEST_ROWS = 3
"""A kind with fewer rows than this has no usual quantity."""


def doubts_of_kinds(
    data: DataRows, amounts: Array, owners: Index, given: Sequence[Condition]
) -> Iterator[tuple[Index, str]]:
    """The cases whose rows are of several such kinds, with a warning that offers to keep each kind."""
    for place, cases in _mixed_cases(data, amounts, owners, given):
        # Under an unknown header, the values may be the names of a few customers.
        values = _commonest(data, place) if row_words.names_kinds(data.titles[place]) else [WITHHELD]
        keys = dict.fromkeys(discreet_key([*given, Offers(data.titles).condition(place, "==", v)]) for v in values)
        said = f"Its rows differ in {data.titles[place]}, and all are counted as sales."
        yield cases, f"{said} If only one kind is, add {' or '.join(keys)}."


def advice_for_one_kind(data: DataRows, quantity: int, owners: Index, options: TableOptions) -> str | None:
    """A sentence with the keys to choose from, if a column such as `Transaction type` parts rows of unlike sizes.

    A bare `Type` may be that of the customer, whose orders differ in size too, so it gets only a warning.
    """
    places = [place for place in document_columns(data) if len(words_of(data.titles[place])) > 1]
    if not places:
        return None
    amounts = NumberReader(data, [quantity], options.decimal).column(quantity).numbers
    for place, _ in _mixed_cases(data, amounts, owners, options.where):
        if place in places and _differ_widely(data, place, amounts):
            conditions = (Offers(data.titles).condition(place, "==", value) for value in _commonest(data, place))
            keys = (where_key([*options.where, condition]) for condition in conditions)
            return f"To keep the kind that is sales, add {' or '.join(keys)}"
    return None


def _mixed_cases(
    data: DataRows, amounts: Array, owners: Index, given: Sequence[Condition]
) -> Iterator[tuple[int, Index]]:
    """Each such column that `table.where` does not test, with the cases that have several of its kinds."""
    settled = {place_of(condition.header, data.titles) for condition in given}
    for place in (place for place in _columns_of_kinds(data, amounts) if place not in settled):
        rows = np.flatnonzero((amounts > 0) & data.columns[place].filled)
        own, kinds = owners[rows], data.columns[place].keys()[1][rows]
        if (cases := np.unique(own[kinds != kinds[first_rows(own)][own]])).size:
            yield place, cases


def _commonest(data: DataRows, place: int) -> list[str]:
    texts, codes = data.columns[place].keys()
    return [texts[code] for code in np.argsort(-np.bincount(codes), kind="stable") if texts[code]][:_FEW_KINDS]


def _columns_of_kinds(data: DataRows, amounts: Array) -> Iterator[int]:
    """A header such as `Type` is enough. Under an unknown one, the kinds must differ widely in their quantities."""
    documents = document_columns(data)
    for place, title in enumerate(data.titles):
        if place in documents:
            is_suspect = not row_words.names_direction(title)
        else:
            is_few = 1 < data.distinct(place) <= _FEW_KINDS and not describes_the_product(title)
            is_suspect = is_few and may_name_products(data, place) and _differ_widely(data, place, amounts)
        if is_suspect and not _is_understood(data, place, place in documents):
            yield place


def _is_understood(data: DataRows, place: int, is_of_documents: bool) -> bool:
    """Whether the words of a column's cells are known, so that `other_rows.py` judges them."""
    column = data.columns[place]
    names_sales = has_cell(data, place, row_words.SALE) or has_cell(data, place, row_words.OUTFLOW)
    known: Mask = column.blank | ~column.used
    for pattern in (row_words.WAY_OF_SELLING, row_words.RETURN, row_words.UNDONE_SALE):
        known = known | column.matching(pattern)
    return (is_of_documents and names_sales) or bool(known.all())


def _differ_widely(data: DataRows, place: int, amounts: Array) -> bool:
    sold = amounts > 0
    codes = data.columns[place].codes[sold]
    counts = np.bincount(codes)
    means = np.bincount(codes, amounts[sold])[counts >= _FEWEST_ROWS] / counts[counts >= _FEWEST_ROWS]
    return len(means) > 1 and bool(means.max() >= _UNLIKE * means.min())
