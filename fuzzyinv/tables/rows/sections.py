"""Reports that name the product only in a heading above its sales, as accounting programs print them."""

import re
from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import Index, Mask
from fuzzyinv.tables.columns.period_headers import TOTAL_WORDS
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.log_columns import date_columns
from fuzzyinv.tables.sales.product_column import HEADINGS, has_product_column
from fuzzyinv.tables.values.cell_values import as_text
from fuzzyinv.tables.values.dates import moment_in, month_named

_TOTAL = re.compile(rf"^\W*(?:{TOTAL_WORDS})\b(?: for\b)?|\b(?:{TOTAL_WORDS})\W*$", re.IGNORECASE)
_DIGITS = r"^\W*\d|\d[-/.]\d|\d, ?\d"
"""What a date has and a heading or a total in the column of dates seldom has, in the syntax of RE2."""

Path = tuple[str, ...]
"""The headings above a row, with the outermost first."""


def headings_to_column(data: DataRows) -> None:
    """In a log with no column of products, give each row its heading, and drop the headings and their totals."""
    places = range(len(data.columns))
    if len(data.rows) < 2 or sum(not column.blank[column.codes[0]] for column in data.columns) != 1:
        return
    cells = sum((column.filled for column in data.columns), np.zeros(len(data.rows), np.int32))
    details = data.only(cells > 2) if (cells > 2).any() else data.only(cells > 1)
    if not len(details.rows) or not (dates := date_columns(details, places)):
        return
    is_heading, dated = cells == 1, data.columns[dates[0]]
    if has_product_column(details):
        _drop_headings(data, is_heading & (dated.matching(r"\pL") & ~dated.matching(_DIGITS))[dated.codes])
        return
    is_undated = ~dated.filled | (dated.matching(r"\pL") & ~dated.matching(_DIGITS))[dated.codes]
    rows = np.flatnonzero(is_heading | is_undated)
    labels = _first_texts(data, rows)
    is_total = np.array([bool(_TOTAL.search(label)) for label in labels]) & ~is_heading[rows]
    if _names_a_time(labels[0]):
        return
    is_marker = is_heading[rows] | is_total
    markers = rows[is_marker]
    paths = _paths([label for label, marks in zip(labels, is_marker, strict=True) if marks], is_heading[markers])
    kept = ~np.isin(np.arange(len(cells)), markers)
    sections = np.searchsorted(markers, np.flatnonzero(kept)) - 1
    own = next(place for place in places if data.columns[place].filled[0])
    data.keep(kept)
    _put_column(data, own, Column.of(_names(paths, np.unique(sections))).take(sections))
    data.steps.append(("headings", f"each row takes the heading above it; {int(is_total.sum()):,} totals are left out"))


def _drop_headings(data: DataRows, is_heading: Mask) -> None:
    """Beside a column of products, a lone text in the column of dates only heads a category or a customer."""
    if is_heading.any():
        data.steps.append(("headings", f"{int(is_heading.sum()):,} rows that have only a heading are left out"))
        data.keep(~is_heading)


def _first_texts(data: DataRows, rows: Index) -> list[str]:
    by_column = ([(as_text(cell) or "").strip() for cell in each.cells(each.codes[rows])] for each in data.columns)
    return [next(filter(None, texts), "") for texts in zip(*by_column, strict=True)]


def _names_a_time(heading: str) -> bool:
    """A heading such as `March` only repeats what the dates say."""
    is_date = moment_in(heading, "day_first") or moment_in(heading, "month_first")
    return bool(is_date or month_named(heading.lower()) is not None or re.match(r"(?i)(week|wk|q)\W*\d", heading))


def _paths(labels: Sequence[str], is_heading: Mask) -> list[Path]:
    """The headings that are open after each heading or total. Only a heading that a total names can hold others."""
    closed = [" ".join(_TOTAL.sub("", label, count=1).split()).strip(":- ") for label in labels]
    with_totals = {name for name, opens in zip(closed, is_heading, strict=True) if not opens}
    paths: list[Path] = []
    path: Path = ()
    for label, name, opens in zip(labels, closed, is_heading, strict=True):
        if opens:
            path = (*(heading for heading in path if heading in with_totals), " ".join(label.split()))
        else:
            path = path[: max((depth for depth, heading in enumerate(path) if heading == name), default=-1)]
        paths.append(path)
    return paths


def _names(paths: Sequence[Path], used: Index) -> list[str | None]:
    """Each path's innermost heading. One that stands under several others, as a size does, keeps its whole path."""
    by_leaf: dict[Path, set[Path]] = {}
    for path in (paths[section] for section in used.tolist()):
        by_leaf.setdefault(path[-1:], set()).add(path)
    return [" / ".join(path if len(by_leaf.get(path[-1:], ())) > 1 else path[-1:]) or None for path in paths]


def _put_column(data: DataRows, place: int, headings: Column) -> None:
    """The headings fill their own column if it has a header and nothing else in it, and otherwise a new one."""
    headers, columns = list(data.headers), list(data.columns)
    if columns[place].filled.any():
        headers, columns = [*headers, HEADINGS], [*columns, headings]
    else:
        headers[place], columns[place] = headers[place] or HEADINGS, headings
    data.reshape(data.rows, headers, columns)
