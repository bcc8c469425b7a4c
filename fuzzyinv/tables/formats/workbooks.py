"""From the sheets of a workbook to one table: which sheet, where its header is, and what its merged cells mean."""

import io
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.formats import xlsb, xlsx, xml_sheets
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.formats.header_row import (
    TITLE_ROWS,
    Header,
    Score,
    captions_over_periods,
    find_header,
    joined_header,
)
from fuzzyinv.tables.formats.raw_table import RawTable
from fuzzyinv.tables.formats.worksheet import Merge, Page, Tab, unpacked

_WIDEST_GAP = 50
"""More empty columns than this, side by side, only lead to a stray cell. They are left out."""


def zipped_tabs(raw: bytes, most: int) -> dict[str, Tab]:
    """The sheets of a workbook that is a zip archive: ods, xlsb or xlsx. `most` limits the rows of each."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if "content.xml" in (names := archive.namelist()):
        if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError("it has a password. Save it without one")
        with archive.open(unpacked(archive, "content.xml")) as content:
            return xml_sheets.ods_tabs(content, most)
    if "_rels/.rels" not in names:
        raise InputError(f"it is a zip archive, and no workbook. Unpack it, and give one of its files: {names[0]}")
    return (xlsb if xlsb.MAIN in names else xlsx).tabs(raw, archive, most)


def from_tabs(
    tabs: Mapping[str, Tab], name: str, score: Score, wanted: str | None, passed_over: Collection[str]
) -> RawTable:
    """The table in the sheet that is `wanted`, or else in the visible sheet whose header names most parameters."""
    if not tabs:
        raise InputError("it holds no table")
    if wanted is not None and wanted not in tabs:
        raise InputError(f"table.sheet takes one of its sheets: {', '.join(tabs)}")
    titles = (
        [wanted]
        if wanted
        else [title for title, tab in tabs.items() if tab.visible and title not in passed_over] or list(tabs)
    )
    ranks: dict[str, float] = {}
    for title in titles:
        page = tabs[title].read()
        page.rows = list(_unmerged(iter(page.rows), page.merges, score))
        header = find_header((row for row in enumerate(page.rows, start=1) if row[1]), score)
        rank = header.rank[0] or header.rank[1] / 1e6
        if rank > max(ranks.values(), default=-1):
            best = title, header, page
        ranks[title] = rank
    title, header, page = best
    table = _table_below(header, page, name)
    table.tabs = list(tabs)
    if sum(rank >= 1 for rank in ranks.values()) > 1:
        table.notes.append(f"{name} has several tables. The sheet {title!r} was read; table.sheet picks another.")
    return table


def _table_below(header: Header, page: Page, name: str) -> RawTable:
    """Rows without cells are skipped here, so that the gap before a stray cell costs nothing."""
    numbers = np.array([n for n, row in enumerate(page.rows, start=1) if row and n > header.last], np.intp)
    rows = [page.rows[number - 1] for number in numbers.tolist()]
    places = _columns_in_use([header.cells, *rows]) if header.cells else []
    copies = _merged_copies(page.merges)
    columns = []
    for place in places:
        column = Column.of([row[place] if place < len(row) else None for row in rows])
        columns.append(replace(column, copies=np.isin(numbers, copies[place])) if place in copies else column)
    titles = [header.cells[place] if place < len(header.cells) else None for place in places]
    captions = {new: header.captions[place] for new, place in enumerate(places) if place in header.captions}
    return RawTable(name, titles, columns, numbers, captions=captions, hidden=[row + 1 for row in page.hidden])


def _columns_in_use(rows: Sequence[Sequence[Any]]) -> list[int]:
    """Every column up to the last cell, except for wide gaps."""
    lengths = np.fromiter(map(len, rows), np.intp, len(rows))
    usual = int(np.median(lengths))
    filled = {k for k in range(usual) if any(k < len(row) and row[k] not in (None, "") for row in rows)}
    for row in (rows[position] for position in np.flatnonzero(lengths > usual).tolist()):
        filled.update(place for place in range(usual, len(row)) if row[place] not in (None, ""))
    places: list[int] = []
    for place in sorted(filled):
        following = places[-1] + 1 if places else 0
        places += range(following, place + 1) if place - following <= _WIDEST_GAP else [place]
    return places


def _merged_copies(merges: Sequence[Merge]) -> dict[int, list[int]]:
    """By column, the numbers of the rows that only repeat a merged cell from above."""
    copies: dict[int, list[int]] = {}
    for merge in merges:
        if merge.bottom > merge.top:
            copies.setdefault(merge.left, []).extend(range(merge.top + 2, merge.bottom + 2))
    return copies


def _unmerged(rows: Iterator[list[Any]], merges: Sequence[Merge], score: Score) -> Iterator[list[Any]]:
    """A cell that is merged downward is repeated in its rows, and a header of two rows becomes one."""
    if not merges:
        return rows
    filled = _filled_down(rows, merges)
    top = list(islice(filled, TITLE_ROWS))
    best = max(map(score, top), default=0)
    for place in sorted({merge.top for merge in merges if merge.top + 1 < len(top)}):
        upper, lower, own = list(top[place]), top[place + 1], [merge for merge in merges if merge.top == place]
        if captions_over_periods(upper, lower):
            break  # Such a header looks the same without its merges, and `find_header` joins it.
        for merge in own:
            upper[merge.left : merge.right + 1] = upper[merge.left : merge.left + 1] * (merge.right + 1 - merge.left)
        joined = [joined_header(*pair, lower, score) for pair in zip_longest(upper, lower)]
        words_only = not any(isinstance(cell, int | float) and not 1900 < cell < 2100 for cell in lower)
        if words_only and score(joined) >= max(best, 1):
            top[place], top[place + 1] = [], joined
            break
    return chain(top, filled)


def _filled_down(rows: Iterator[list[Any]], merges: Sequence[Merge]) -> Iterator[list[Any]]:
    """The rows, with the value of each merged cell repeated in all the rows that it covers."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.top, []).append(merge)
    running: list[tuple[Merge, Any]] = []
    for place, row in enumerate(rows):
        running = [(merge, value) for merge, value in running if merge.bottom >= place]
        for merge, value in running:
            row += [None] * (merge.left + 1 - len(row))
            row[merge.left] = value
        running += [(merge, row[merge.left]) for merge in starting.get(place, ()) if merge.left < len(row)]
        yield row
