"""What becomes of dates that lie far from the rest of a log: a slip is left out, and a doubt is put to the user."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from itertools import pairwise

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.columns.offers import Offers, where_key
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.values.conditions import Condition

_SOON, _TOGETHER = 92, 183
"""In days: how soon after the other dates a late one may be true, and how near each other two late ones."""


def vouched_for(strays: Collection[date], first: date, conditions: Sequence[Condition]) -> set[str]:
    """The strays that the user has called right: one named as a limit, and all between it and the other dates."""
    named = {condition.value for condition in conditions}
    limits = [day for day in strays if str(day) in named]
    return {str(day) for day in strays if any(limit <= day < first or first < day <= limit for limit in limits)}


def settle_strays(
    data: DataRows, strays: Mapping[int, date], span: tuple[date, date], place: int | None, given: Sequence[Condition]
) -> None:
    """Refuse if the latest sales may be among the strays, and otherwise name them all in the account.

    `strays` are by row, `span` has the first and the last of the other dates, and `place` is the column of dates.
    """
    late, (first, last) = sorted(day for day in strays.values() if day > span[1]), span
    if place is not None and _may_be_true(late, first, last):
        keep, drop = (
            where_key([*given, Offers(data.titles).condition(place, "<=", str(day))]) for day in (late[-1], last)
        )
        raise InputError(
            f"After {last} there is a long gap, and then only {_listed(late)}. If those are the latest sales, add "
            f"{keep}. To leave them out, add {drop}"
        )
    said = f"left out, since they are far from the other dates: {_listed(strays.values())}"
    data.steps.append(("table.date", said))
    if len(strays) > 1:
        data.notes.append(f"{data.file}: these dates are {said}.")


def _may_be_true(late: Sequence[date], first: date, last: date) -> bool:
    """A slip, such as a wrong year, lands far off and alone. Sales after a break come soon after it, or together."""
    is_soon = bool(late) and (late[0] - last).days <= min((last - first).days, _SOON)
    return is_soon or any((later - earlier).days <= _TOGETHER for earlier, later in pairwise(late))


def _listed(days: Collection[date]) -> str:
    """Each date with its count of rows."""
    counts = Counter(days)
    return ", ".join(f"{day} ({count:,} row{'s' * (count > 1)})" for day, count in sorted(counts.items()))
