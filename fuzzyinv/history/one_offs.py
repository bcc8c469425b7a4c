"""Peaks and troughs that do not come back, such as a promotion or a stock-out. They must not pass for a season.

Ratios here are of sales to their level. They are shaped (product, year, position), with NaN where one is unknown.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fuzzyinv.contracts import Array, Mask

PEAK = 1.5
"""A ratio stands out if it is this many times both the usual level and what other years show, or as far below."""
_LEAST_DEVIATIONS = 4.0
"""It must also lie this many standard deviations from them, so that the noise of small sales is left alone."""
_DEVIATIONS_IN_A_STEP = 0.954
"""The median absolute difference of two independent normal values, in standard deviations."""


def peaks(ratios: Array, witnesses: Array) -> Mask:
    """The peaks that no other year has. A position that was seen in only one year is judged by its `witnesses`."""
    is_alone = np.isnan(_of_other_years(ratios, np.fmax))
    highest = np.where(is_alone, witnesses, _of_other_years(_with_neighbours(ratios, np.fmax), np.fmax))
    return (ratios > PEAK * np.fmax(highest, 1)) & (ratios > highest + _margin(ratios))


def troughs(ratios: Array) -> Mask:
    """The troughs that no other year has. One that was seen only once may be a low season."""
    is_alone = np.isnan(_of_other_years(ratios, np.fmin))
    lowest = _of_other_years(_with_neighbours(ratios, np.fmin), np.fmin)
    return ~is_alone & (PEAK * ratios < np.minimum(lowest, 1)) & (ratios < lowest - _margin(ratios))


def usual_ratios(ratios: Array, witnesses: Array, one_offs: Mask) -> Array:
    """The ratios, with each one-off replaced by the mean of the other years, or else by its witness."""
    usual = ~one_offs & ~np.isnan(ratios)
    years = usual.sum(axis=1, keepdims=True)
    means = np.where(usual, ratios, 0).sum(axis=1, keepdims=True) / np.maximum(years, 1)
    return np.where(one_offs, np.where(years > 0, means, witnesses), ratios)


def around(ratios: Array) -> Array:
    """The median of the quarter of a year around each ratio."""
    reach = max(1, ratios.shape[2] // 8)
    padded = np.pad(ratios.reshape(len(ratios), -1), ((0, 0), (reach, reach)), constant_values=np.nan)
    return _median(sliding_window_view(padded, 2 * reach + 1, axis=1)).reshape(ratios.shape)


def _margin(ratios: Array) -> Array:
    steps = np.abs(np.diff(ratios.reshape(len(ratios), -1)))
    return _LEAST_DEVIATIONS * _median(steps)[:, None, None] / _DEVIATIONS_IN_A_STEP


def _of_other_years(ratios: Array, extreme: np.ufunc) -> Array:
    """For each year, the extreme of the others. It is NaN where none of them is known."""
    years = range(ratios.shape[1])
    return np.stack([extreme.reduce(np.delete(ratios, k, axis=1), axis=1, initial=np.nan) for k in years], axis=1)


def _with_neighbours(ratios: Array, extreme: np.ufunc) -> Array:
    """A holiday may fall a week earlier or later in another year. It seldom changes its month."""
    if ratios.shape[2] <= 12:
        return ratios
    padded = np.pad(ratios.reshape(len(ratios), -1), ((0, 0), (1, 1)), constant_values=np.nan)
    return extreme(extreme(padded[:, :-2], padded[:, 1:-1]), padded[:, 2:]).reshape(ratios.shape)


def _median(values: Array) -> Array:
    """The lower median of the known values along the last axis. It is many times quicker than `np.nanmedian`."""
    middle = np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(np.sort(values), middle, axis=-1)[..., 0]
