"""Lines of a joined table that must not be added to a product's open orders or stock, such as a received order."""

from collections.abc import Iterator, Sequence

import numpy as np

from fuzzyinv.contracts import InputError, Mask
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.offers import Offers, place_of, where_key
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales import row_words
from fuzzyinv.tables.sales.log_columns import has_dates
from fuzzyinv.tables.sales.other_rows import rows_of_kinds, rows_saying_yes
from fuzzyinv.tables.values.conditions import Condition

# These patterns are in the syntax of RE2.
CLOSED_ORDER = (
    r"(?i)(^|[^\pL])(received|delivered|closed|completed?|done|fulfilled|finished|cancell?ed|void(ed)?|rejected|"
    r"deleted|draft|geliefert|storniert|erledigt|recibido|cancelado|reçu|annulée?)($|[^\pL])"
)
_UNUSABLE_STOCK = r"(?i)quarantine|damaged|blocked|expired|defective|scrap|(un|not |non.?)(sellable|available)|rejected"
_NOT_YET = r"(?i)(^|[^\pL])(part\pL*|(not|not yet|to be|being) (received|delivered|closed|complete|fulfilled))"
_STILL_COUNTS = (
    r"(?i)(^|[^\pL])(open|ordered|on order|pending|awaiting|part\pL*|transit|shipped|sent|issued|placed|confirmed|"
    r"approved|released|acknowledged|back.?order\pL*|late|overdue|"
    r"not yet|not received|to be|available|active|ok|good|unrestricted|in stock|low)($|[^\pL])"
)
_CLOSING_HEADER_WORDS = {"received", "closed", "delivered", *row_words.UNDOING_HEADER_WORDS}


def status_columns(data: DataRows) -> list[int]:
    """The columns such as `Status` or `PO state`."""
    words = (set(words_of(title)) for title in data.titles)
    named = (k for k, own in enumerate(words) if own & {"status", "state", "condition", "disposition", "estado"})
    return [
        place
        for place in named
        if data.distinct(place) < row_words.MOST_KINDS
        and not row_words.PAYMENT_HEADER_WORDS.intersection(words_of(data.titles[place]))
    ]


def check_lines(data: DataRows, count: int, name: str, is_stock: bool, options: TableOptions) -> None:
    """Refuse lines that say that they no longer count, and warn of a status that is not understood.

    `count` is the column that gives the input `name`. A user who names that column gets only a warning.
    """
    counted = NumberReader(data, [count], options.decimal).column(count).numbers > 0
    chosen = {place_of(each.header, data.titles) for each in options.where if each.operator == "=="}
    found = [(each, rows) for each, rows in _closed(data, is_stock, chosen) if (rows & counted).any()]
    title = data.titles[count]
    if found and name not in options.columns:
        conditions = [condition for condition, _ in found]
        way = f"To leave them out, add {where_key([*options.where, *conditions])}"
        if np.any([rows for _, rows in found], axis=0).all():
            way = "No other row is left, so take that file out of table.join"
        raise InputError(
            f"{data.file}: {title!r} also counts rows that their {conditions[0].header} shows to be "
            f"{'unusable' if is_stock else 'no longer open'}. {way}. If they do count, add "
            f"{Offers(data.titles).column(f'columns.{name}', count)}"
        )
    doubted = [(condition.header, rows) for condition, rows in found]
    for place in (place for place in status_columns(data) if place not in chosen and data.distinct(place) > 1):
        column = data.columns[place]
        doubted.append((data.titles[place], ~(column.matching(_STILL_COUNTS) | column.blank)[column.codes]))
    for header, rows in doubted:
        said = f"Its {title} counts the rows of {data.file} whatever their {header}. Use table.where to choose."
        for number in data.rows[rows & counted].tolist():
            data.doubts[number].append(said)


def _closed(data: DataRows, is_stock: bool, chosen: set[int | None]) -> Iterator[tuple[Condition, Mask]]:
    """Each kind of line that no longer counts. The columns in `chosen` have the one value that the user asked for."""
    for place in (place for place in status_columns(data) if place not in chosen):
        column = data.columns[place]
        closed = column.matching(_UNUSABLE_STOCK if is_stock else CLOSED_ORDER) & ~column.matching(_NOT_YET)
        yield from rows_of_kinds(data, place, closed)
    flags: Sequence[int] = [k for k, title in enumerate(data.titles) if row_words.is_flag(title, _CLOSING_HEADER_WORDS)]
    for place in (place for place in flags if not is_stock and place not in chosen):
        if has_dates(data, place):
            yield Offers(data.titles).condition(place, "==", ""), data.columns[place].filled
        else:
            yield from rows_saying_yes(data, place)
