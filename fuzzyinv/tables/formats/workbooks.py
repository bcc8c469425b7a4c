"""From the sheets of a workbook to one table: which sheet, where its header is, and what its merged cells mean."""

import io
import zipfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.columns.headers import scale_in
from fuzzyinv.tables.formats import xlsb, xlsx, xml_sheets
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.formats.raw_table import TITLE_ROWS, Headed, RawTable, Score, find_header, is_blank
from fuzzyinv.tables.formats.worksheet import Merge, Page, Tab, unpacked


def zipped_tabs(raw: bytes, most: int) -> dict[str, Tab]:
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
        headed, rows = _headed(tabs[title].read(), score)
        rank = headed.rank[0] or headed.rank[1] / 1e6
        if rank > max(ranks.values(), default=-1):
            best = title, headed, rows
        ranks[title] = rank
    title, (_, header, last), rows = best
    body = rows[last:]
    del best, rows
    header = [*header, *[None] * (max(map(len, body), default=0) - len(header))] if header else []
    columns = [Column.of([row[k] if k < len(row) else None for row in body]) for k in range(len(header))]
    sheet = RawTable(name, header, columns, np.arange(len(body)) + last + 1, tabs=list(tabs))
    if sum(rank >= 1 for rank in ranks.values()) > 1:
        sheet.notes.append(f"{name} has several tables. The sheet {title!r} was read; table.sheet picks another.")
    return sheet


def _headed(page: Page, score: Score) -> tuple[Headed, list[list[Any]]]:
    rows = list(_unmerged(iter(page.rows), page.merges, score))
    return find_header(enumerate(rows, start=1), score), rows


def _unmerged(rows: Iterator[list[Any]], merges: Sequence[Merge], score: Score) -> Iterator[list[Any]]:
    """A cell that is merged downward is repeated in its rows, and a header of two rows becomes one."""
    if not merges:
        return rows
    filled = _filled_down(rows, merges)
    top = list(islice(filled, TITLE_ROWS))
    best = max(map(score, top), default=0)
    for place in sorted({merge.top for merge in merges if merge.top + 1 < len(top)}):
        upper, lower, own = list(top[place]), top[place + 1], [merge for merge in merges if merge.top == place]
        for merge in own:
            upper[merge.left : merge.right + 1] = upper[merge.left : merge.left + 1] * (merge.right + 1 - merge.left)
        joined = [_joined_header(*pair, lower, score) for pair in zip_longest(upper, lower)]
        words_only = not any(isinstance(cell, int | float) and not 1900 < cell < 2100 for cell in lower)
        if words_only and score(joined) >= max(best, 1):
            top[place], top[place + 1] = [], joined
            break
    return chain(top, filled)


def _filled_down(rows: Iterator[list[Any]], merges: Sequence[Merge]) -> Iterator[list[Any]]:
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


def _joined_header(upper: Any, lower: Any, lower_row: Sequence[Any], score: Score) -> Any:
    """`Demand` over `low` is one header. `Costs` over `Ordering cost`, or `Sales` over `Jan`, adds nothing."""
    if is_blank(upper) or is_blank(lower) or upper == lower:
        return upper if is_blank(lower) else lower
    both = f"{upper} {lower}"
    return both if score([both]) or scale_in(str(upper)) or lower_row.count(lower) > 1 else lower
