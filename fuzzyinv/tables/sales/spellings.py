"""Names of one product that differ only in letter case or spacing, as typed ones do."""

from collections.abc import Sequence

import numpy as np

from fuzzyinv.tables.columns.headers import rank_as_label
from fuzzyinv.tables.rows.data_rows import DataRows, first_rows, is_determined_by
from fuzzyinv.tables.sales.subjects import describes_the_product, is_description


def plain(name: str) -> str:
    """A name without its letter case and its extra spaces."""
    return " ".join(name.casefold().split())


def unify_spellings(data: DataRows, place: int) -> bool:
    """Give each name in a column its first spelling, and say so. Returns whether any row changed.

    Some systems do tell `a1` from `A1`. So spellings stay apart if another name or code of the product differs too.
    """
    names, codes = data.columns[place].keys()
    spellings: dict[str, list[int]] = {}
    for code, name in enumerate(names):
        spellings.setdefault(plain(name), []).append(code)
    if len(spellings) == len(names):
        return False
    firsts, unified = first_rows(codes), np.arange(len(names))
    witnesses = _other_names(data, place, codes)
    for alike in (alike for alike in spellings.values() if len(alike) > 1):
        listed = " and ".join(repr(names[code]) for code in alike)
        if differing := _differing(data, witnesses, firsts[alike].tolist()):
            said = f"{listed} are taken as different products, because their {differing} differs."
        else:
            said = f"{listed} are taken as one {data.titles[place]}. If they are not, rename one."
            unified[alike] = alike[0]
        for number in data.rows[firsts[alike]].tolist():
            data.doubts[number].append(said)
    if not (changed := np.flatnonzero(unified != np.arange(len(names)))).size:
        return False
    data.columns[place] = data.columns[place].take(firsts[unified][codes])
    example = f"{names[changed[0]]!r} as {names[unified[changed[0]]]!r}"
    data.steps.append(
        ("table.group", f"letter case and spacing are ignored in {len(changed):,} of the names: {example}")
    )
    return True


def _other_names(data: DataRows, place: int, codes: np.ndarray) -> list[int]:
    """The other columns that name the product, and have one value for each spelling."""
    naming = (
        k
        for k, title in enumerate(data.titles)
        if k != place and rank_as_label(title) > 1 and (describes_the_product(title) or is_description(title))
    )
    return [k for k in naming if is_determined_by(data.columns[k].codes, codes)]


def _differing(data: DataRows, places: Sequence[int], rows: Sequence[int]) -> str | None:
    """The header of the first of some columns in which some rows differ."""
    for place in places:
        if len({plain(str(data.columns[place].at(row) or "")) for row in rows} - {""}) > 1:
            return data.titles[place]
    return None
