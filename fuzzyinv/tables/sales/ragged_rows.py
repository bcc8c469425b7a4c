"""Rows of a log that have too many cells or too few, so that a name or a street may stand under `SKU`."""

import numpy as np

from fuzzyinv.contracts import Mask
from fuzzyinv.tables.columns.headers import rank_as_label
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales import subjects
from fuzzyinv.tables.sales.log_columns import date_columns, has_dates
from fuzzyinv.tables.sales.product_column import repeated_product
from fuzzyinv.tables.sales.row_words import says_kind_of_row
from fuzzyinv.tables.values.cell_values import Bad

_USUAL_SHARE, _FEWEST_USUAL = 0.25, 3
"""A width that this many rows have is the habit of a program that omits empty last cells, and no accident."""
_LETTER, _NO_DATE = r"\pL", r"^\D*\d*\D*$|@"
"""Cells that do not belong among numbers, and among dates, in the syntax of RE2."""
_MOST_NAMED = 5


def blank_displaced_cells(data: DataRows) -> None:
    """In each ragged row of a table of sales, blank every text that its column has in no sound row.

    Such a text would otherwise name a case, be carried, or be quoted in a message.
    """
    ragged = _shifted_rows(data) | (_doubtful_rows(data) if data.widths else False)
    if not ragged.any() or ragged.all():
        return
    sound = data.only(~ragged)
    lost_product = np.zeros(len(ragged), bool)
    for place, column in enumerate(data.columns):
        header = data.titles[place]
        unseen = ragged & column.filled & ~sound.columns[place].used[column.codes]
        if not rank_as_label(header) and (sound.is_numeric(place) or has_dates(sound, place)):
            unseen &= column.matching(_LETTER if sound.is_numeric(place) else _NO_DATE)[column.codes]
            for number in data.rows[unseen].tolist():
                data.faults.setdefault(number, Bad("the row has its values in the wrong columns"))
        elif says_kind_of_row(header):
            continue
        if unseen.any():
            lost_product |= unseen & (rank_as_label(header) > 1)
            data.columns[place] = column.take_or_blank(np.where(unseen, -1, np.arange(len(unseen))))
    if numbers := data.rows[lost_product].tolist():
        listed = ", ".join(map(str, numbers[:_MOST_NAMED])) + ", …" * (len(numbers) > _MOST_NAMED)
        data.notes.append(
            f"{data.file}: a row with more or fewer cells than the header may have them in the wrong columns, so a "
            f"name that no other row has is not used. Correct row{'s' * (len(numbers) > 1)} {listed}."
        )


def _doubtful_rows(data: DataRows) -> Mask:
    """The ragged rows whose cells may be a customer's. In a list of products, a short row keeps its own name."""
    widths, places = np.full(len(data.rows), len(data.headers)), range(len(data.headers))
    listed = np.isin(data.rows, list(data.widths))
    widths[listed] = [data.widths[number] for number in data.rows[listed].tolist()]
    long = widths > len(data.headers)
    is_rare = np.bincount(widths)[widths] < max(_USUAL_SHARE * len(widths), _FEWEST_USUAL)
    has_customers = any(map(subjects.names_a_customer_or_contact, data.titles, data.columns))
    is_dated = bool(date_columns(data, places))
    if (has_customers and is_dated) or ((has_customers or is_dated) and repeated_product(data, places) is not None):
        return long | (listed & is_rare)
    return long & has_customers


def _shifted_rows(data: DataRows) -> Mask:
    """The rows that have a product's name in a column of numbers. An empty last cell can hide that they are ragged."""
    shifted, places = np.zeros(len(data.rows), bool), range(len(data.headers))
    if (product := repeated_product(data, places)) is None:
        return shifted
    for place in (place for place in places if data.is_numeric(place) and not rank_as_label(data.titles[place])):
        column = data.columns[place]
        if (codes := np.flatnonzero(column.matching(_LETTER) & column.used)).size:
            names = set(data.columns[product].keys()[0])
            misplaced = [code for code, cell in zip(codes, column.cells(codes), strict=True) if cell.strip() in names]
            shifted |= np.isin(column.codes, misplaced)
    return shifted
