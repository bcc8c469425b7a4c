"""The columns of a table from its header down, whatever kind of file held them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.tables.columns.headers import only_decorations
from fuzzyinv.tables.formats.encoded_column import Column

Row = tuple[int, Sequence[Any]]
"""A row's number as its user sees it, and its cells."""
Score = Callable[[Sequence[Any]], int]
"""How many of a row's cells are headers that we know."""

TITLE_ROWS = 200
MOST_CELLS = 200_000_000


@dataclass
class RawTable:
    name: str
    header: Sequence[Any]
    columns: list[Column]
    rows: Index
    """Each row's number as its user sees it."""
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    widths: dict[int, int] = field(default_factory=dict)
    """By row number, the count of cells in each row of a text file that falls short of the header or runs past it."""
    verbatim: bool = False
    """Every row is a case, even an empty one or one called Total."""
    digest: Callable[[], str] = str
    tabs: list[str] = field(default_factory=list)
    """All the sheets of its workbook."""


class Headed(NamedTuple):
    rank: tuple[int, int]
    """The header's known cells, and its cells that hold words."""
    header: Sequence[Any]
    last: int
    """The number of the header's last row."""


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def has_words(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[^\W\d_]", cell))


def too_many_rows(name: str, most: int) -> InputError:
    return InputError(f"{name} has over {most:,} rows, the limit. Split it")


def find_header(rows: Iterable[Row], score: Score) -> Headed:
    """Anything above the header is a title, and a row of units just below it is part of it."""
    top = list(islice((row for row in rows if not all(map(is_blank, row[1]))), TITLE_ROWS))
    if not top:
        return Headed((0, 0), [], 0)
    ranks = [(score(cells), sum(map(has_words, cells))) for _, cells in top]
    # A header with an empty corner, or with years in it, may have fewer words than a row below it.
    enough = max(ranks)[0], 0.6 * max(ranks)[1]
    place = next(place for place, rank in enumerate(ranks) if rank >= enough)
    (last, header), body = top[place], top[place + 1 :]
    units = [cell for cell in body[0][1] if not is_blank(cell)] if len(body) > 1 else []
    if len(units) > 1 and all(isinstance(cell, str) and only_decorations(cell) for cell in units):
        header = [name if is_blank(unit) else f"{name} ({unit})" for name, unit in zip_longest(header, body[0][1])]
        last = body[0][0]
    return Headed(ranks[place], header, last)
