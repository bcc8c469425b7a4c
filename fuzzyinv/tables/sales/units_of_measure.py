"""Logs that say in which unit each quantity is counted. Pieces and cases must not be added up."""

import re

import numpy as np

from fuzzyinv.contracts import Index
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.rows.data_rows import DataRows, first_rows
from fuzzyinv.tables.sales.log_columns import names_a_quantity

_PIECES = "each|ea|pcs?|pce|pieces?|units?|unit\\(s\\)|nos?|items?|st|stk|stück|szt|un|uds?"
_OTHER_UNITS = (
    "cases?|cs|box|boxes|bx|cartons?|ctns?|packs?|pk|pkts?|pallets?|dozens?|doz|dz|pairs?|prs?|sets?|bags?|rolls?|"
    "bottles?|btls?|kgs?|g|gms?|lbs?|oz|tons?|l|ltrs?|ml|mtrs?|ft"
)
_UNIT = f"(?:{_PIECES}|{_OTHER_UNITS})"
_WITH_UNIT = rf"(?i)^\s*(-?\d[\d.,]*)\s*({_UNIT})\.?\s*$"
_SAYS_SO = re.compile(r"\b(uom|u per m|units? of measure(ment)?|mengeneinheit)\b")
_MAY_SAY_SO = re.compile(r"((sales|selling|order|quantity|qty) )?(units?|um|einheit|unidad|unité)( name| code)?")
"""Headers that may also stand over a ward or a business unit, so that the cells must be units too."""
_MOST_UNITS = 200
_ABBREVIATIONS = {
    **{"bx": "box", "cs": "case", "ctn": "carton", "pk": "pack", "pkt": "pack", "packet": "pack", "btl": "bottle"},
    **{"dz": "dozen", "doz": "dozen", "pr": "pair", "ltr": "l", "litre": "l", "liter": "l", "gm": "g", "gram": "g"},
    **{"kilo": "kg", "kilogram": "kg", "mtr": "m", "metre": "m", "meter": "m"},
}
_OF_OTHER_COUNTS = {"purchase", "purchasing", "buying", "supplier", "vendor", "order", "weight", "volume", "pack"}
"""A list may say in which unit a product is bought or weighed, which need not be that of its stock."""


def split_off_units(data: DataRows) -> None:
    """Turn quantities such as `4 Nos` into numbers, with their units in a column of their own."""
    for place, title in enumerate(data.titles):
        column = data.columns[place]
        if not names_a_quantity(title) or not column.matching(_WITH_UNIT).any():
            continue
        cells = column.cells(np.arange(len(column.distinct)))
        matches = [re.match(_WITH_UNIT, cell) if isinstance(cell, str) else None for cell in cells]
        numbers = Column.of([match[1] if match else cell for match, cell in zip(matches, cells, strict=True)])
        units = Column.of([match[2] if match else None for match in matches])
        columns = [*data.columns, units.take(column.codes)]
        columns[place] = Column(numbers.distinct, numbers.codes[column.codes], column.copies)
        data.reshape(data.rows, [*data.headers, f"{title} UoM"], columns)
        data.steps.append(("units", f"the unit after each {title} is put in a column {title} UoM"))


def mixed_units(data: DataRows, rows: Index, owners: Index) -> tuple[int, Index] | None:
    """A column of units, and the cases that have several of them among some rows. `owners` has each row's case."""
    for place in (place for place in range(len(data.titles)) if data.distinct(place) > 1 and _holds_units(data, place)):
        column = data.columns[place]
        texts, codes = column.keys()
        units = np.unique(list(map(_one_spelling, texts)), return_inverse=True)[1][codes]
        named = rows[column.filled[rows]]
        usual = units[named][first_rows(owners[named])][owners[named]]
        if (cases := np.unique(owners[named][units[named] != usual])).size:
            return place, cases
    return None


def units_unlike_the_lists(data: DataRows, quantity: int, owners: Index) -> tuple[int, int, Index] | None:
    """The log's column of units, that of a joined list, and the cases in which the two name different units."""
    places = [place for place in range(len(data.titles)) if data.origins and _holds_units(data, place)]
    sold = [place for place in places if data.are_of_one_table(place, quantity)]
    listed = [k for k in places if k not in sold and not _OF_OTHER_COUNTS.intersection(words_of(data.titles[k]))]
    if not (sold and listed):
        return None
    (own, own_codes), (theirs, their_codes) = data.columns[sold[0]].keys(), data.columns[listed[0]].keys()
    unlike = np.array([[_are_unlike(one, other) for other in theirs] for one in own])
    cases = np.unique(owners[unlike[own_codes, their_codes]])
    return (sold[0], listed[0], cases) if cases.size else None


def _are_unlike(one: str, other: str) -> bool:
    """Two systems may spell one unit differently, so only known units are compared, and `Case` is `Case of 24`."""
    units = {_one_spelling("".join(re.findall(r"[^\W\d]+", text)[:1])) for text in (one, other)}
    return len(units) == 2 and all(re.fullmatch(_UNIT, unit) for unit in units)


def _holds_units(data: DataRows, place: int) -> bool:
    words, column = " ".join(words_of(data.titles[place])), data.columns[place]
    if not (_SAYS_SO.search(words) or _MAY_SAY_SO.fullmatch(words)) or data.is_numeric(place):
        return False
    are_units = _SAYS_SO.search(words) or column.matching(rf"(?i)^\s*{_UNIT}($|[^\pL])").any()
    return bool(are_units) and data.distinct(place) <= _MOST_UNITS


def _one_spelling(unit: str) -> str:
    """`Each`, `EA` and `pcs` are one unit, and so are `Box`, `BX` and `boxes`."""
    unit = " ".join(unit.casefold().split()).removesuffix(".")
    singular = unit if unit in _ABBREVIATIONS else re.sub(r"(?<=x)es$|s$", "", unit)
    return "each" if re.fullmatch(_PIECES, unit) else _ABBREVIATIONS.get(singular, singular)
