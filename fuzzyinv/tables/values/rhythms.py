"""Dates that lie about a week, a month or a quarter apart, as the last working days of successive months do."""

from typing import NamedTuple

import numpy as np

from fuzzyinv.contracts import Index, Mask
from fuzzyinv.contracts.periods import Period

_DAYS_IN: dict[Period, float] = {"quarter": 365.25 / 4, "month": 365.25 / 12, "week": 7}
_LEEWAY: dict[Period, float] = {"quarter": 7, "month": 5, "week": 2}
"""The days by which a date may miss its beat. The last Friday of a month moves by up to 5."""
_FEWEST, _FEW = 3, 6
"""Under `_FEW` dates might keep a beat by chance, so they get half the leeway, and none may miss it."""
_MOST_MISSES = 0.1
"""The share of the beats that may have no date, and of the dates that may be off the beat."""
_MOST_DATES_TO_A_BEAT = 5
"""Each product or store may close its month on another day."""


class Rhythm(NamedTuple):
    period: Period
    numbers: Index
    """For each date, the number of its period."""
    off_beat: Mask
    """The few dates that do not keep the rhythm."""


def rhythm_of(days: np.ndarray, named: Period | None) -> Rhythm | None:
    """The period that nearly all the dates lie apart, if any. It is never another than the one that the user named."""
    distinct, places = np.unique(days.astype(np.intp), return_inverse=True)
    is_four_weekly = set(np.diff(distinct).tolist()) == {28} and not named
    for period in (each for each in _DAYS_IN if named in (None, each) and not is_four_weekly):
        if found := _in_rhythm(distinct, period):
            return Rhythm(period, found.numbers[places], found.off_beat[places])
    return None


def _in_rhythm(days: Index, period: Period) -> Rhythm | None:
    turns = days / _DAYS_IN[period]
    # The beat is the circular mean of the dates.
    turns = turns - np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi)
    numbers = np.round(turns).astype(np.intp)
    leeway = _LEEWAY[period] / (1 if len(days) >= _FEW else 2)
    off_beat = np.abs(turns - numbers) * _DAYS_IN[period] > leeway
    beats, length = len(np.unique(numbers[~off_beat])), int(np.ptp(numbers)) + 1
    misses = max(_MOST_MISSES * beats, 1) if beats >= _FEW else 0
    if beats < _FEWEST or length - beats > misses or off_beat.sum() > misses:
        return None
    if period == "week":
        # Single sales often fall on one or two days of the week, so only an unbroken row of dates counts.
        return Rhythm(period, numbers, off_beat) if _FEW <= beats == len(days) == length else None
    most = _MOST_DATES_TO_A_BEAT * beats if beats >= _FEW else beats
    return Rhythm(period, numbers, off_beat) if len(days) <= most else None
