"""Joining further tables to the first. A key that does not match, or that repeats, is always reported."""

from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.tables.columns.headers import folded, rank_as_label
from fuzzyinv.tables.columns.offers import Offers, place_of
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows, JoinedHistory, Origin
from fuzzyinv.tables.sales.log_columns import date_columns
from fuzzyinv.tables.values.cell_values import Bad

_MOST_NAMED = 5


def join(left: DataRows, right: DataRows, options: TableOptions) -> None:
    """Into `left`. A table with several dated rows for a key is a history, and any other is looked up."""
    own, other = _key_columns(left, right, options.on)
    (keys, codes), (right_keys, right_codes) = left.columns[own].keys(), right.columns[other].keys()
    title, matches = left.titles[own], _matches(keys, right_keys)
    if (matches < 0).all() and len(right.rows):
        raise InputError(
            f"no {title} of {left.file}, such as {keys[0]!r}, is in the column {right.titles[other]} of {right.file}, "
            f"which has {right_keys[0]!r}. If other columns join them, name those with table.on"
        )
    kept = [place for place in range(len(right.titles)) if place != other]
    repeats = np.bincount(right_codes, minlength=len(right_keys)).max(initial=0) > 1
    stated = options.date is not None and place_of(options.date, right.titles) is not None
    is_history = stated or (repeats and not options.undated and bool(date_columns(right, kept)))
    _report(left, right, title, (keys, codes), right_keys, matches, is_history)
    if is_history:
        if left.history:
            raise InputError(f"{left.history.file} and {right.file} both have dated rows. Only one can be the history")
        for row in np.flatnonzero(np.bincount(codes)[codes] > 1).tolist():
            cause = f"several rows have the {title} {keys[codes[row]]!r}, so its sales would count more than once"
            left.faults[int(left.rows[row])] = Bad(cause, left.where(row, own))
        rows, right_rows = _all_pairs(matches[codes], right_codes)
    else:
        firsts = np.unique(right_codes, return_index=True)[1]
        rows, right_rows = np.arange(len(left.rows)), np.append(firsts, -1)[matches[codes]]
        _refuse_disagreeing(left, right, title, right_keys, right_codes, firsts, matches[codes])
    _append(left, right, kept, rows, right_rows)
    if is_history:
        left.history = JoinedHistory(right.file, own, rows, right_rows < 0)


def _key_columns(left: DataRows, right: DataRows, on: Sequence[str]) -> tuple[int, int]:
    for names in (on, on[::-1]) if on else ():
        own, other = place_of(names[0], left.titles), place_of(names[-1], right.titles)
        if own is not None and other is not None:
            return own, other
    theirs = {folded(header): place for place, header in reversed(list(enumerate(right.headers))) if header}
    shared = {theirs[folded(h)]: place for place, h in reversed(list(enumerate(left.headers))) if folded(h) in theirs}
    if len(shared) == 1:
        return next((own, other) for other, own in shared.items())
    both = f"{left.file} and {right.file}"
    if shared:
        places = sorted(shared.values(), key=lambda place: -rank_as_label(left.titles[place]))
        keys = " or ".join(Offers(left.titles).column("table.on", place) for place in places[:_MOST_NAMED])
        raise InputError(f"{both} share several columns. Say which joins them: add {keys}")
    raise InputError(
        f'{both} share no column. Add "table.on=[LEFT,RIGHT]", with one of {", ".join(left.titles[:12])} '
        f"and one of {', '.join(right.titles[:12])}"
    )


def _loosely(key: str) -> str:
    return key.lstrip("0") or key if key.isdecimal() else " ".join(key.casefold().split())


def _matches(keys: Sequence[str], others: Sequence[str]) -> Index:
    """The place of each key among the others, or −1. A spreadsheet drops leading zeros, so 417 may find 00417."""
    exact = {key: place for place, key in enumerate(others) if key}
    found = [exact.pop(key, -1) for key in keys]
    spare: dict[str, list[int]] = {}
    seeking: dict[str, list[int]] = {}
    for key, place in exact.items():
        spare.setdefault(_loosely(key), []).append(place)
    for place in (place for place, match in enumerate(found) if match < 0 and spare):
        seeking.setdefault(_loosely(keys[place]), []).append(place)
    for key, places in seeking.items():
        if len(places) == len(spare.get(key, ())) == 1:
            found[places[0]] = spare[key][0]
    return np.array(found, np.intp)


def _report(
    left: DataRows,
    right: DataRows,
    title: str,
    keyed: tuple[list[str], Index],
    right_keys: Sequence[str],
    matches: Index,
    is_history: bool,
) -> None:
    (keys, codes), doubts = keyed, {}
    strays = [right_keys[place] for place in np.setdiff1d(np.arange(len(right_keys)), matches).tolist()]
    alike = {_loosely(key): key for key in strays if key}
    for code, (key, match) in enumerate(zip(keys, matches.tolist(), strict=True)):
        if match >= 0 and key != right_keys[match]:
            doubts[code] = f"The {title} {key!r} is taken to be {right_keys[match]!r} in {right.file}."
        elif _loosely(key) in alike:
            doubts[code] = (
                f"{right.file} also has the {title} {alike[_loosely(key)]!r}, which is not taken for {key!r}."
            )
        elif match < 0 and not (is_history and key):
            doubts[code] = f"{right.file} has no row for the {title} {key!r}, so its columns are empty here."
    rows = np.flatnonzero(np.isin(codes, list(doubts)))
    for number, code in set(zip(left.rows[rows].tolist(), codes[rows].tolist(), strict=True)):
        left.doubts[number].append(doubts[code])
    left.notes += right.notes
    if strays:
        named = ", ".join(map(repr, strays[:_MOST_NAMED])) + ", …" * (len(strays) > _MOST_NAMED)
        left.notes.append(
            f"{right.file} has {len(strays):,} {title} that {left.file} lacks. Their rows are not used: {named}."
        )


def _all_pairs(wanted: Index, right_codes: Index) -> tuple[Index, Index]:
    """Each left row with each of its right rows, or else once with −1."""
    owner = np.full(right_codes.max(initial=0) + 2, -1)
    owner[wanted] = np.arange(len(wanted))
    right_rows = np.flatnonzero(owner[right_codes] >= 0)
    rows = owner[right_codes[right_rows]]
    alone = np.flatnonzero(np.bincount(rows, minlength=len(wanted)) == 0)
    return np.r_[rows, alone], np.r_[right_rows, np.full(len(alone), -1)]


def _refuse_disagreeing(
    left: DataRows, right: DataRows, title: str, keys: Sequence[str], codes: Index, firsts: Index, wanted: Index
) -> None:
    """Rows that repeat a key are harmless if they say the same."""
    repeated, differs = firsts[codes] != np.arange(len(codes)), np.zeros(len(codes), bool)
    if not repeated.any():
        return
    for column in right.columns:
        own = column.keys()[1]
        differs |= own != own[firsts][codes]
    right_rows = dict(zip(codes[differs].tolist(), right.rows[differs].tolist(), strict=True))
    for row in np.flatnonzero(np.isin(wanted, list(right_rows))).tolist():
        code = int(wanted[row])
        where = f"{right.file}, rows {right.rows[firsts[code]]} and {right_rows[code]}"
        left.faults[int(left.rows[row])] = Bad(
            f"both have the {title} {keys[code]!r}, and differ. Keep one, or start from that table",
            where,
        )
    left.notes.append(
        f"{right.file} repeats a {title} in {repeated.sum():,} rows, such as {keys[codes[repeated][0]]!r}."
    )


def _append(left: DataRows, right: DataRows, kept: Sequence[int], rows: Index, right_rows: Index) -> None:
    numbers, start = np.append(right.rows, 0)[right_rows], len(left.columns)
    for row in np.flatnonzero(np.isin(numbers, [*right.faults, *right.doubts])).tolist():
        own, theirs = int(left.rows[rows[row]]), int(numbers[row])
        left.doubts[own] += right.doubts.get(theirs, [])
        if theirs in right.faults:
            left.faults[own] = Bad(right.faults[theirs].cause, f"{right.file}, row {theirs}")
    origins = {place: Origin(origin.file, origin.rows[rows]) for place, origin in left.origins.items()}
    left.reshape(
        left.rows[rows],
        [*left.headers, *(right.headers[place] for place in kept)],
        [*(column.take(rows) for column in left.columns), *(right.columns[k].take_or_blank(right_rows) for k in kept)],
    )
    left.origins = origins | dict.fromkeys(range(start, len(left.columns)), Origin(right.file, numbers))
    left.delimiter = right.delimiter if right.delimiter == ";" else left.delimiter
