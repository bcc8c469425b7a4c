"""The rows of a table from its header down, whatever kind of file held them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

from fuzzyinv.tables.headers import only_decorations

Row = tuple[int, Sequence[Any]]
"""A row's number as its user sees it, and its cells."""
Score = Callable[[Sequence[Any]], int]
"""How many of a row's cells are headers that we know."""

TITLE_ROWS = 200


@dataclass
class Sheet:
    name: str
    digest: str
    header: Sequence[Any]
    rows: Iterable[Row]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    verbatim: bool = False
    """Every row is a case, even an empty one or one called Total."""


class Headed(NamedTuple):
    rank: tuple[int, int]
    """The header's known cells, and its cells that hold words."""
    header: Sequence[Any]
    rows: Iterator[Row]


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def has_words(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[^\W\d_]", cell))


def below_header(rows: Iterator[Row], score: Score) -> Headed:
    """Find the header. Anything above it is a title, and a row of units just below it is part of it."""
    top = list(islice((row for row in rows if not all(map(is_blank, row[1]))), TITLE_ROWS))
    if not top:
        return Headed((0, 0), [], rows)
    ranks = [(score(cells), sum(map(has_words, cells))) for _, cells in top]
    # A header with an empty corner, or with years in it, may have fewer words than a row below it.
    enough = max(ranks)[0], 0.6 * max(ranks)[1]
    place = next(place for place, rank in enumerate(ranks) if rank >= enough)
    header, body = top[place][1], top[place + 1 :]
    units = [cell for cell in body[0][1] if not is_blank(cell)] if len(body) > 1 else []
    if len(units) > 1 and all(isinstance(cell, str) and only_decorations(cell) for cell in units):
        header = [name if is_blank(unit) else f"{name} ({unit})" for name, unit in zip_longest(header, body.pop(0)[1])]
    return Headed(ranks[place], header, chain(body, rows))
