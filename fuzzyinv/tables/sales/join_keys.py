"""Choosing the columns on which two tables are joined."""

from collections.abc import Sequence

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.columns.headers import folded, rank_as_label
from fuzzyinv.tables.columns.offers import Offers, place_of
from fuzzyinv.tables.options import KeyPair
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.log_columns import names_a_location

KeyColumns = dict[int, int]
"""For each column of the key, from its place in the left table to its place in the right one."""

_MOST_OFFERED = 5


def key_columns(
    left: DataRows, right: DataRows, group: Sequence[str], on: Sequence[KeyPair]
) -> tuple[KeyColumns, list[KeyPair]]:
    """The key of a join, and the pairs of `on` that gave it. `on` has the pairs in the order in which to try them.

    A pair that fits both tables comes first, then the columns of `group` that both have, and last the one header that
    they share.
    """
    grouped = [place for name in group if (place := place_of(name, left.titles)) is not None]
    shared = _shared_columns(left, right)
    key = {place: shared[place] for place in grouped if place in shared}
    stated = {pair: places for pair in on if (places := _places_of(pair, left, right))}
    for pair, (own, other) in list(stated.items()):
        second = next((place for place, theirs in shared.items() if theirs == other), own)
        if pair.nested or own not in shared or second == own:
            continue
        # Both tables have both headers, so the user may well mean a key of two columns.
        if own not in key or second not in key:
            raise InputError(
                f"table.on would match {left.titles[own]} in {left.file} with {right.titles[other]} in {right.file}, "
                f"though both tables have both columns. To join on both, replace it with "
                f"{Offers(left.titles).group([own, second])}. If that match is meant, write it as "
                '"table.on=[[LEFT,RIGHT]]"'
            )
        del stated[pair]
    if (first := next(iter(stated), None)) and stated[first][0] not in grouped:
        return dict([stated[first]]), [first]
    # The pairs for columns of the group say what the right table calls them.
    renamed = {pair: places for pair, places in stated.items() if places[0] in grouped}
    key |= dict(reversed(renamed.values()))
    used = [pair for pair, (own, other) in renamed.items() if key[own] == other]
    return key or _only_shared_column(left, right, shared), used


def _places_of(pair: KeyPair, left: DataRows, right: DataRows) -> tuple[int, int] | None:
    """The two columns that a pair names, in either order, or None if the tables do not have them."""
    for first, second in ((pair.left, pair.right), (pair.right, pair.left)):
        own, other = place_of(first, left.titles), place_of(second, right.titles)
        if own is not None and other is not None:
            return own, other
    return None


def _shared_columns(left: DataRows, right: DataRows) -> KeyColumns:
    """The columns that have the same header in both tables. Of several with one header, the first counts."""
    own, theirs = (
        {folded(header): place for place, header in reversed(list(enumerate(data.headers))) if header}
        for data in (left, right)
    )
    return dict(sorted((place, theirs[header]) for header, place in own.items() if header in theirs))


def _only_shared_column(left: DataRows, right: DataRows, shared: KeyColumns) -> KeyColumns:
    if len(shared) == 1:
        return shared
    both, offers = f"{left.file} and {right.file}", Offers(left.titles)
    if not shared:
        raise InputError(
            f'{both} share no column. Add "table.on=[LEFT,RIGHT]", with one of {", ".join(left.titles[:12])} '
            f"and one of {', '.join(right.titles[:12])}. For several joins, list a pair for each: "
            '"table.on=[[LEFT,RIGHT],[LEFT,RIGHT]]"'
        )
    places = sorted(shared, key=lambda place: -rank_as_label(left.titles[place]))
    keys = [offers.column("table.on", place) for place in places[:_MOST_OFFERED]]
    # If the product alone does not tell the rows apart, a second column such as the store may.
    for place in sorted(places[1:], key=lambda place: not names_a_location(left.titles[place])):
        if len(left.keys([places[0], place])[0]) > len(left.keys(places[:1])[0]):
            keys.insert(0, offers.group(sorted([places[0], place])))
            break
    raise InputError(f"{both} share several columns. Say which joins them: add {' or '.join(keys)}")
