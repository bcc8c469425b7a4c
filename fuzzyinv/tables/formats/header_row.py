"""Finding a table's header among its first rows, and making one row of a header that takes two."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import groupby, islice, pairwise, zip_longest
from typing import Any, NamedTuple

from fuzzyinv.tables.columns.headers import only_decorations, rank_as_label, scale_in
from fuzzyinv.tables.values.cell_values import as_header
from fuzzyinv.tables.values.dates import moment_in, month_named

Row = tuple[int, Sequence[Any]]
"""A row's number as its user sees it, and its cells."""
Score = Callable[[Sequence[Any]], int]
"""Counts the cells of a row that are headers which the model knows."""

TITLE_ROWS = 200
"""The header is looked for in this many rows."""
_SHORTEST_RUN = 3
_DAYS_APART = {1, 7, 28, 29, 30, 31}


class Header(NamedTuple):
    rank: tuple[int, int]
    """The count of its known cells, and of its cells that hold words. The best sheet or delimiter ranks highest."""
    cells: Sequence[Any]
    last: int
    """The number of the header's last row."""
    captions: dict[int, str]
    """By column, the text above a run of headers that name periods."""


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def has_words(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[^\W\d_]", cell))


def find_header(rows: Iterable[Row], score: Score) -> Header:
    """The first row that names the most parameters. A row of periods or of units just below it is part of it."""
    top = list(islice((row for row in rows if not all(map(is_blank, row[1]))), TITLE_ROWS))
    if not top:
        return Header((0, 0), [], 0, {})
    ranks = [(score(cells), sum(map(has_words, cells))) for _, cells in top]
    # A header with an empty corner, or with years in it, may have fewer words than a row below it.
    enough = max(ranks)[0], 0.6 * max(ranks)[1]
    place = next(place for place, rank in enumerate(ranks) if rank >= enough)
    place = _header_above(top, place, score)
    # The row that was found may be either half of a header that has periods under a caption.
    # A line with one cell is a remark, and cannot be the lower half.
    wide = (k for k in range(place + 1, len(top)) if sum(not is_blank(cell) for cell in top[k][1]) > 1)
    second = next(wide, len(top))
    for first, following in ((place, second), (place - 1, place)):
        if first >= 0 and following < len(top) - 1:
            upper, (last, lower) = top[first][1], top[following]
            if captions := captions_over_periods(upper, lower):
                return Header(ranks[place], _with_captions(upper, lower, captions, score), last, captions)
    (last, header), below = top[place], top[place + 1 :]
    units = [cell for cell in below[0][1] if not is_blank(cell)] if len(below) > 1 else []
    if len(units) > 1 and all(isinstance(cell, str) and only_decorations(cell) for cell in units):
        header = [name if is_blank(unit) else f"{name} ({unit})" for name, unit in zip_longest(header, below[0][1])]
        last = below[0][0]
    return Header(ranks[place], header, last, {})


def _header_above(top: Sequence[Row], place: int, score: Score) -> int:
    """If a row was found only for a cell such as `In Stock`, the place of the header above it. Otherwise its own."""
    number, cells = top[place]
    filled = [cell for cell in cells if not is_blank(cell)]
    if not 0 < 2 * score(cells) <= len(filled) or _stands_over_figures(top, place, score):
        return place

    def heads_it(above: int) -> bool:
        own_number, own_cells = top[above]
        titles = [cell for cell in own_cells if not is_blank(cell)]
        # A header's corner may be empty, and a title is narrower.
        is_as_wide = len(titles) > 1 and len(titles) >= len(filled) - is_blank(own_cells[0])
        if not is_as_wide or len(set(map(str, titles))) < len(titles):
            return False
        has_figures_below = all(map(has_words, titles)) and not all(map(has_words, filled))
        is_unbroken = number - own_number == place - above
        return has_figures_below or (is_unbroken and _count_labels(own_cells) > _count_labels(cells))

    return max(filter(heads_it, range(place)), key=lambda k: score(top[k][1]) + _count_labels(top[k][1]), default=place)


def _stands_over_figures(top: Sequence[Row], place: int, score: Score) -> bool:
    """Whether a cell that names an input has mostly numbers below it, or is the caption of a row of periods."""
    cells, rows = top[place][1], [row for _, row in top[place + 1 :]]
    for column in (column for column, cell in enumerate(cells) if score([cell])):
        below = [row[column] for row in rows if column < len(row) and not is_blank(row[column])]
        if 2 * sum(map(has_words, below)) < len(below):
            return True
    return bool(rows and captions_over_periods(cells, rows[0]))


def _count_labels(cells: Sequence[Any]) -> int:
    """How many cells are headers such as `SKU` or `Name`. A code such as `SKU-17` is none."""
    return sum(has_words(cell) and not re.search(r"\d", cell) and rank_as_label(cell) > 1 for cell in cells)


def captions_over_periods(upper: Sequence[Any], lower: Sequence[Any]) -> dict[int, str]:
    """By column, the caption in `upper` that spans a run of periods in `lower`. It is empty if there is no such run.

    A caption is written once, over the first column of its run, whether its cells were merged or saved as text.
    """
    upper = [*upper, *[None] * (len(lower) - len(upper))]
    starts = [place for place, cell in enumerate(upper) if not is_blank(cell)]
    captions: dict[int, str] = {}
    for start, stop in pairwise([*starts, len(upper)]):
        if length := _length_of_run(lower[start:stop]):
            captions |= dict.fromkeys(range(start, start + length), as_header(upper[start]))
    return captions if len(captions) >= _SHORTEST_RUN else {}


def _length_of_run(cells: Sequence[Any]) -> int:
    """How many of the first cells name periods: as dates or months, or by counting up. One alone is no run."""
    texts = [as_header(cell) for cell in cells]
    if len(texts) < 2:
        return 0
    if texts[0] == "1" or re.fullmatch(r"20\d\d", texts[0]):
        in_run = [text == str(int(texts[0]) + step) for step, text in enumerate(texts)]
    elif texts[0].isdecimal() and len(texts[0]) == 5:
        # A date that has lost its format is Excel's count of days, and only the steps between them show that.
        steps = (abs(b - a) for a, b in pairwise(int(text) if re.fullmatch(r"\d{5}", text) else 0 for text in texts))
        in_run = [bool(moment_in(texts[0], "day_first", bare="day")), *(step in _DAYS_APART for step in steps)]
    else:
        in_run = list(map(_names_a_period, cells))
    is_run, members = next(groupby(in_run))
    length = len(list(members))
    return length if is_run and length > 1 else 0


def _names_a_period(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    text = cell.strip().casefold()
    if month_named(text) is not None or re.fullmatch(r"(w|wk|week|kw|cw|q|m|month|p) ?\d\d?", text):
        return True
    is_amount = re.fullmatch(r"\d+[.,]\d+", text)
    return not is_amount and bool(moment_in(text, "day_first") or moment_in(text, "month_first"))


def _with_captions(upper: Sequence[Any], lower: Sequence[Any], captions: dict[int, str], score: Score) -> list[Any]:
    """One header from the two rows. A period keeps its own name, unless another run has that period too."""
    header = []
    for place, (above, below) in enumerate(zip_longest(upper, lower)):
        if place not in captions:
            header.append(joined_header(above, below, lower, score))
        elif lower.count(below) > 1 or scale_in(captions[place]):
            header.append(f"{captions[place]} {as_header(below)}")
        else:
            header.append(below)
    return header


def joined_header(upper: Any, lower: Any, lower_row: Sequence[Any], score: Score) -> Any:
    """One header from two cells. `Demand` over `low` needs both, but `Costs` over `Ordering cost` adds nothing."""
    if is_blank(upper) or is_blank(lower) or upper == lower:
        return upper if is_blank(lower) else lower
    both = f"{upper} {lower}"
    return both if score([both]) or scale_in(str(upper)) or lower_row.count(lower) > 1 else lower
