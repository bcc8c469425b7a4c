"""Recognising the columns of a log of sales: its dates, its quantities and its stores."""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from fuzzyinv.contracts import Index
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.headers import period_in, words_of
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.rows.data_rows import DataRows, is_determined_by
from fuzzyinv.tables.values.cell_values import as_text
from fuzzyinv.tables.values.dates import TIME_OF_DAY, moment_in

DATE_WORDS = {"date", "week", "month", "day", "period", "year", "quarter", "timestamp"}
_FOREIGN_DATE_WORDS = {"datum", "fecha", "data", "datetime", "ds", "dt"}
_WEEK_WORDS = {"week", "wk", "cw", "kw", "ww", "yearweek", "yearwk", "weeknum", "weekno", "woche", "semaine", "semana"}
DATE_COMPANIONS = {*_FOREIGN_DATE_WORDS, "id", "no", "key", "iso", "fiscal", "calendar", "start", "end", "ending"}
_IN_A_DATE_HEADER = {*DATE_WORDS, *DATE_COMPANIONS, *_WEEK_WORDS, "yyyyww"}
_OF_OTHER_EVENTS = re.compile(
    "expir|best ?before|updat|modif|restock|receiv|receipt|launch|birth|manufactur|last|next|due|valid|contract|"
    "cancel|refund|void"
)
_QUANTITY = re.compile(
    "(order|ordered|line|lineitem|orderitem|item|sale)?(quantity|qty|units|pieces|pcs|menge|cantidad|quantité)(ordered)?"
)
_LOCATIONS = {
    *("store", "shop", "warehouse", "location", "branch", "site", "plant", "outlet", "depot", "dc", "whse", "wh"),
    *("loc", "facility", "godown", "filiale", "lager", "tienda", "magasin"),
}


def names_a_location(header: str) -> bool:
    """Whether a header names a place that holds stock, as `Store` and `Warehouse code` do."""
    words = set(words_of(header))
    return bool(words & _LOCATIONS) and words <= {*_LOCATIONS, "id", "no", "nr", "nbr", "num", "number", "name", "code"}


def bare_dates(header: str) -> Period | None:
    """The period that plain numbers count, if a header says that they are dates."""
    words = set(words_of(header))
    says_date = words & (DATE_WORDS | _FOREIGN_DATE_WORDS) or re.fullmatch(r"(?i)[a-z]*date|yyyymm(dd)?", header)
    if words & _WEEK_WORDS or header.lower() == "yyyyww":
        return "week"
    if not says_date:
        return None
    return "month" if "month" in words else period_in(header) or "day"


def has_dates(data: DataRows, place: int) -> bool:
    """Whether most of a column's first cells are dates."""
    bare, texts = bare_dates(data.titles[place]), [as_text(cell) or "" for cell in data.sample(place)[:20]]
    if bare and data.is_numeric(place) and not set(words_of(data.titles[place])) <= _IN_A_DATE_HEADER:
        bare = "day" if re.search("(?i)date|datum", data.titles[place]) else None  # `Sales per month` holds no dates.
    # Without a header that says so, a code such as 10.1.12 or DEC10 is no date.
    dated = sum(
        bool(bare or re.search(r"\d{4}|/.*/|-[A-Za-z]{3}-|\d:\d\d", text))
        and _may_be_a_date(text, bare)
        and bool(bare or not re.fullmatch(r"[\d.,]+", text) or text.count(".") == 2)
        for text in texts
    )
    return dated > 0.7 * len(texts)


def _may_be_a_date(text: str, bare: Period | None) -> bool:
    in_any_order = moment_in(text, "day_first", bare=bare) or moment_in(text, "month_first")
    return bool(in_any_order or (bare and moment_in(text, "year_first", bare=bare if text.isdecimal() else "week")))


def date_columns(data: DataRows, places: Iterable[int], owners: Index | None = None) -> list[int]:
    """The columns that may date a sale. One that only repeats a finer one, or is a fact about its product, is not."""
    found = [k for k in places if has_dates(data, k) and not _OF_OTHER_EVENTS.search(data.titles[k].lower())]
    found.sort(key=lambda place: -int(data.columns[place].used.sum()))
    if len(found) > 1 and owners is not None:
        found = [place for place in found if not is_determined_by(data.columns[place].codes, owners)] or found
    coarser = [k for k in found[1:] if is_determined_by(data.columns[k].codes, data.columns[found[0]].codes)]
    return sorted(set(found) - set(coarser))


def days_in(column: Column) -> tuple[list[str], Index]:
    """A column's distinct texts, and each row's place in them. Times of day are dropped where they would be slow."""
    if column.strings is not None and column.strings is column.distinct and len(column.distinct) > 1000:
        days = Column.of_arrow(pa.chunked_array([pc.replace_substring_regex(column.strings, TIME_OF_DAY, "")]))
        column = days.take(column.codes)
    return column.keys()


def names_a_quantity(header: str) -> bool:
    """Whether a header is a bare one such as `Quantity`, which does not say what moved."""
    return bool(_QUANTITY.fullmatch("".join(words_of(header))))


def quantity_column(data: DataRows, places: Iterable[int]) -> int | None:
    """The one column with a bare header such as `Quantity`."""
    found = [k for k in places if names_a_quantity(data.titles[k]) and data.is_numeric(k)]
    return found[0] if len(found) == 1 else None


def location_column(data: DataRows, owners: Index) -> int | None:
    """A column of stores or warehouses of which some case has several."""
    places = (place for place, title in enumerate(data.titles) if names_a_location(title))
    return next((place for place in places if not is_determined_by(data.columns[place].codes, owners)), None)
