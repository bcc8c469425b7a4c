"""Choosing floats within a range: by their order, so that a bisection ends at two neighbours, or by their digits."""

import numpy as np

from fuzzyinv.contracts import Array

_SIGN_BIT = np.int64(-(2**63))


def ranks_of(x: Array) -> Array:
    """Each float's place among all floats, counted from 0.0."""
    bits = np.ascontiguousarray(x, float).view(np.int64)
    return np.where(bits < 0, _SIGN_BIT - bits, bits)


def floats_at(ranks: Array) -> Array:
    return np.where(ranks < 0, _SIGN_BIT - ranks, ranks).view(float)


def ranks_between(start: Array, end: Array, sections: int) -> Array:
    """Evenly spaced ranks from each start to its end, shaped (`sections` + 1, pair)."""
    # Floats give the distance well enough, and unlike whole numbers they cannot overflow.
    distance = end.astype(float) - start.astype(float)
    distance = np.where(np.abs(distance) < 2.0**52, end - start, distance)
    counts = np.arange(sections + 1)[:, None]
    in_long_steps = start + counts * np.trunc(distance / sections).astype(np.int64)
    in_short_steps = start + (counts * np.clip(distance, -sections, sections) / sections).astype(np.int64)
    ranks = np.where(np.abs(distance) < sections, in_short_steps, in_long_steps)
    ranks[-1] = end
    return ranks


def roundest_between(low: Array, high: Array) -> Array:
    """The number with the fewest decimal digits in each range."""
    finest = np.floor(np.log10(high - low))
    found = low
    for exponent in (finest, finest + 1):  # The range holds a multiple of the first power, and at most one of the next.
        power = 10.0 ** np.abs(exponent)  # Unlike their reciprocals, the powers of ten are exact.
        multiple = np.where(exponent < 0, np.ceil(low * power) / power, np.ceil(low / power) * power)
        found = np.where(multiple <= high, multiple, found)
    return found + 0.0
