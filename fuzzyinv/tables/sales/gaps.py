"""Warnings about the periods of a history that have no row at all, and so count as having sold nothing."""

import numpy as np

from fuzzyinv.contracts import Index
from fuzzyinv.contracts.periods import PER_YEAR, Period

_FULL = 0.8
"""The share of its other periods that must have rows, for a gap in a history to be a surprise."""
_FEWEST_STRIDES, _LEEWAY = 5, 0.25
"""It takes this many gaps to show a rhythm, and each may differ by this share from the usual one."""
_SHORTEST_IN_DAYS = 7
"""A shop that is open on only some days of the week has shorter gaps."""


def doubt_of_gap(periods: Index, period: Period) -> str:
    """The end of a warning, if a long stretch has no row at all. Such a stretch counts as having sold nothing."""
    filled = np.flatnonzero(np.bincount(periods))
    gap, length = int(np.diff(filled).max(initial=1)) - 1, int(filled.max(initial=0)) + 1
    if gap >= max(PER_YEAR[period], length / 2):
        return "over half of that has no row. Is one wrong?"
    is_otherwise_full = len(filled) >= _FULL * (length - gap)
    if is_otherwise_full and gap >= max(PER_YEAR[period] / 4, 2):
        return f"{gap:,} {period}s on end have no row, so they count as 0. Is a file missing?"
    return ""


def doubt_of_stride(periods: Index, period: Period) -> str:
    """A warning, if the dates come at a steady stride that is no period of ours, such as a fortnight."""
    gaps = np.diff(np.flatnonzero(np.bincount(periods)))
    if len(gaps) < _FEWEST_STRIDES or (usual := float(np.median(gaps))) < (_SHORTEST_IN_DAYS if period == "day" else 2):
        return ""
    if (np.abs(gaps - usual) <= _LEEWAY * usual).mean() < _FULL:
        return ""
    return (
        f"The dates mostly lie {usual:.0f} {period}s apart, and the {period}s between count as 0. If each row is a "
        "total since the date before, the reorder point is too high: export the sales by day, week or month."
    )
