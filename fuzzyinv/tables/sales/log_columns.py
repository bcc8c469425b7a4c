"""Recognising a table whose rows are sales: its column of dates, its products and its quantities."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import period_in, rank_as_label, words_of
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.values.cell_values import as_text
from fuzzyinv.tables.values.dates import TIME_OF_DAY, moment_in, month_named

DATE_WORDS = {"date", "week", "month", "day", "period", "year", "quarter", "timestamp"}
_FOREIGN_DATE_WORDS = {"datum", "fecha", "data", "datetime", "ds", "dt"}
_DATE_COMPANIONS = {*_FOREIGN_DATE_WORDS, "id", "no", "key", "iso", "fiscal", "calendar", "start", "end", "ending"}
PRODUCT_WORDS = {"sku", "product", "item", "article", "part", "material", "stockcode", "code", "productid", "itemid"}
_OF_OTHER_EVENTS = re.compile(
    "expir|best ?before|updat|modif|restock|receiv|receipt|launch|birth|manufactur|last|next|due|valid|contract"
)
_OF_GROUPS = {"category", "group", "type", "class", "family", "line", "container", "brand", "postal", "zip", "country"}
_QUANTITY = re.compile(
    "(order|ordered|line|lineitem|orderitem|item|sale)?(quantity|qty|units|pieces|pcs|menge|cantidad|quantité)(ordered)?"
)
_INFLOW = r"(?i)^\s*(in|inbound|inflow|stock.?in|receipts?|received|purchases?|restock\w*|transfers?|adjust\w*)\s*$"
_NO_SALE = r"(?i)^\s*(cancel\w*|void\w*|return\w*|refund\w*|failed)\s*$"
_PLACES = {"store", "shop", "warehouse", "location", "branch", "site", "plant", "outlet"}


def bare_dates(header: str) -> Period | None:
    """What a header says that plain numbers below it count."""
    words = set(words_of(header))
    if not (words & (DATE_WORDS | _FOREIGN_DATE_WORDS) or re.fullmatch(r"(?i)[a-z]*date|yyyymm(dd)?", header)):
        return None
    return "week" if "week" in words else "month" if "month" in words else period_in(header) or "day"


def has_dates(data: DataRows, place: int) -> bool:
    bare, texts = bare_dates(data.titles[place]), [as_text(cell) or "" for cell in data.sample(place)[:20]]
    if bare and data.is_numeric(place) and not set(words_of(data.titles[place])) <= {*DATE_WORDS, *_DATE_COMPANIONS}:
        bare = "day" if re.search("(?i)date|datum", data.titles[place]) else None  # `Sales per month` holds no dates.
    # Without a header that says so, a code such as 10.1.12 or DEC10 is no date.
    dated = sum(
        bool(bare or re.search(r"\d{4}|/.*/|-[A-Za-z]{3}-", text))
        and bool(moment_in(text, "day_first", bare=bare) or moment_in(text, "month_first"))
        and bool(bare or not re.fullmatch(r"[\d.,]+", text) or text.count(".") == 2)
        for text in texts
    )
    return dated > 0.7 * len(texts)


def date_columns(data: DataRows, places: Iterable[int], owners: Index | None = None) -> list[int]:
    """Those that may date a sale. One that only repeats a finer one, or is a fact about its product, is left out."""
    found = [k for k in places if has_dates(data, k) and not _OF_OTHER_EVENTS.search(data.titles[k].lower())]
    found.sort(key=lambda place: -int(data.columns[place].used.sum()))
    if len(found) > 1 and owners is not None:
        found = [place for place in found if not _follows(data.columns[place].codes, owners)] or found
    coarser = [k for k in found[1:] if _follows(data.columns[k].codes, data.columns[found[0]].codes)]
    return sorted(set(found) - set(coarser))


def _follows(codes: Index, leader: Index) -> bool:
    own = np.zeros(leader.max(initial=0) + 1, codes.dtype)
    own[leader] = codes
    return bool((own[leader] == codes).all())


def days_in(column: Column) -> tuple[list[str], Index]:
    """Its distinct texts without their times of day, and each row's place in them."""
    if column.strings is not None and column.strings is column.distinct and len(column.distinct) > 1000:
        days = Column.of_arrow(pa.chunked_array([pc.replace_substring_regex(column.strings, TIME_OF_DAY, "")]))
        column = days.take(column.codes)
    return column.keys()


def year_with_part(data: DataRows, places: Iterable[int]) -> tuple[str, list[str], Index] | None:
    """A year in one column, with its week, month or quarter in another, or its month and day: as `days_in` gives."""
    own = {" ".join(sorted(set(words_of(data.titles[k])) - _DATE_COMPANIONS - {"number", "num"})): k for k in places}
    ways = (("month", "day"), ("week",), ("month",), ("quarter",))
    parts = next((way for way in ways if {"year", *way} <= own.keys()), None)
    if not parts:
        return None
    keyed = [data.columns[own[name]].keys() for name in ("year", *parts)]
    shape = [len(keys) for keys, _ in keyed]
    used, codes = np.unique(np.ravel_multi_index([codes for _, codes in keyed], shape), return_inverse=True)
    texts = []
    for year, part, *day in zip(
        *([keys[k] for k in each] for (keys, _), each in zip(keyed, np.unravel_index(used, shape), strict=True)),
        strict=True,
    ):
        mark = parts[0][0] * (parts[0] != "month" and part.isdecimal() and month_named(part) is None)
        texts.append("-".join([year, mark + part, *day]))
    return " and ".join(data.titles[own[name]] for name in ("year", *parts)), texts, codes


def product_column(data: DataRows, places: Iterable[int]) -> int | None:
    """The column that most surely names a row's product."""

    def rank(place: int) -> tuple[int, int]:
        title, words = data.titles[place], set(words_of(data.titles[place]))
        by_header = rank_as_label(title) if rank_as_label(title) > 1 else int(bool(words & PRODUCT_WORDS))
        is_row_number = words <= {"id", "no", "nr", "number", "key"} and data.columns[place].used.sum() == len(
            data.rows
        )
        if words & _OF_GROUPS or is_row_number or (by_header == 1 and data.is_numeric(place)):
            return 0, 0
        return by_header, int(data.columns[place].used.sum())

    best = max(places, key=rank, default=None)
    return best if best is not None and rank(best)[0] else None


def quantity_column(data: DataRows, places: Iterable[int]) -> int | None:
    """The one column of bare quantities, unless the rows may be movements of stock in both directions."""
    found = [k for k in places if _QUANTITY.fullmatch("".join(words_of(data.titles[k]))) and data.is_numeric(k)]
    return found[0] if len(found) == 1 and not any(_kinds(data, _INFLOW)) else None


def _kinds(data: DataRows, pattern: str) -> Iterable[tuple[int, Index]]:
    """The columns that say what kind of row each is, with the rows of some kinds."""
    for place, column in enumerate(data.columns):
        says = set(words_of(data.titles[place])) & {"type", "status", "movement", "direction", "transaction", "action"}
        if says and len(column.distinct) < 50 and (found := column.matching(pattern) & column.used).any():
            yield place, np.flatnonzero(found[column.codes])


def note_other_rows(data: DataRows, amounts: np.ndarray, owners: Index) -> None:
    """Every row counts as a sale, so say where a row's own words gainsay that."""
    for place, rows in (*_kinds(data, _INFLOW), *_kinds(data, _NO_SALE)):
        rows, column = rows[amounts[rows] > 0], data.columns[place]
        for number, cell in zip(data.rows[rows].tolist(), column.cells(column.codes[rows]), strict=True):
            data.doubts[number].append(
                f"Rows whose {data.titles[place]} is {cell!r} are counted as sales. If they are not, remove them."
            )
    for title, column in zip(data.titles, data.columns, strict=True):
        words = set(words_of(title))
        if words & _PLACES and words <= {*_PLACES, "id", "no", "name", "code"} and not _follows(column.codes, owners):
            data.notes.append(f"{data.file}: a product's sales are added up over every {title}.")
            break


def runs_of_products(data: DataRows, unused: Sequence[int]) -> list[tuple[int, int]]:
    """Where each date has one row, the runs of columns of numbers that may each be a product."""
    dated = [place for place in date_columns(data, unused) if data.columns[place].used.sum() == len(data.rows) > 1]
    if not dated or product_column(data, unused) is not None:
        return []

    def may_be_product(place: int) -> bool:
        words = set(words_of(data.titles[place]))
        is_free = place in unused and place not in dated and not words & {"total", "sum", *DATE_WORDS}
        return is_free and bool(data.headers[place]) and data.is_numeric(place)

    runs = [list(places) for fits, places in groupby(range(len(data.titles)), may_be_product) if fits]
    return [(run[0], run[-1]) for run in runs if len(run) > 1]


def melt(data: DataRows, places: Sequence[int], label: str, demand: str) -> None:
    """From a product in each of some columns to a row for each product and date."""
    if len(data.rows) * len(places) > 20_000_000:
        raise InputError(f"{data.file} has over 20,000,000 cells of history, the limit. Split it")
    columns, names = [data.columns[place] for place in places], [data.titles[place] for place in places]
    others = [place for place in range(len(data.titles)) if place not in places]
    products, rows = np.divmod(np.arange(len(places) * len(data.rows)), len(data.rows))
    data.reshape(
        data.rows[rows],
        [label, demand, *(data.headers[place] for place in others)],
        [Column(names, products), Column.chained(columns), *(data.columns[place].take(rows) for place in others)],
    )
    data.titles_by_row = {1: Column(names, products)}
