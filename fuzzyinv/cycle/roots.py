"""The time at which a phase ends, for many cycles at once.

SciPy's elementwise root finder needs a finite bracket and cannot use the slope, which is free
here: it is the flow at the phase's end. With it, two or three steps reach full precision.
"""

from collections.abc import Callable

import numpy as np

from fuzzyinv.contracts import Array, Quantity

Balance = Callable[[Array], tuple[Quantity, Quantity, Quantity]]
_MOST_STEPS = 70


def root(balance: Balance, guess: Quantity, earliest: Quantity, latest: Quantity = np.inf) -> Quantity:
    """The time at which two amounts meet, or NaN if they do not.

    `balance(t)` returns the amount that is behind at first, the other amount, and the rate at which
    their difference grows. Given intervals, the result is the interval of all such times.
    """
    start, low, high = _middle(guess), end_of(earliest, "lower"), end_of(latest, "upper")
    first = balance(start)
    interval = next((type(part) for part in (*first, earliest, latest) if hasattr(part, "through")), None)
    if interval is None:
        return _newton(balance, first, start, low, high)

    def side(gaining: str, losing: str) -> Array:
        def extreme(time: Array) -> tuple[Array, Array, Array]:
            # An interval's own slope is too wide to steer by, so it is differenced.
            (behind, ahead, _), (later, other, _) = balance(time), balance(time * (1 + 1e-7))
            behind, ahead = end_of(behind, gaining), end_of(ahead, losing)
            return (behind, ahead, (end_of(later, gaining) - end_of(other, losing) - behind + ahead) / (time * 1e-7))

        return _newton(extreme, extreme(start), start, low, high)

    return interval(side("upper", "lower"), side("lower", "upper"))


def _newton(balance: Balance, first: tuple[Array, Array, Array], time: Array, low: Array, high: Array) -> Array:
    behind, ahead, slope = first
    origin, done = low, np.isnan(time) | (np.isnan(behind) & np.isnan(ahead))
    time = np.where(done, np.nan, time)
    for _ in range(_MOST_STEPS):
        gap = behind - ahead
        early = gap < 0
        low, high = np.where(early, time, low), np.where(early, high, time)
        # After an overshoot into exponential growth, Newton's step on the logarithm is far longer.
        steep = (behind > 2 * ahead) & (ahead > 0)
        if steep.any():
            gap = np.where(steep, behind * np.log(np.where(steep, behind / ahead, 1.0)), gap)
        step = np.where(gap == 0, 0.0, gap / slope)
        settled = (np.abs(step) <= 1e-8 * np.abs(time)) & (np.isfinite(slope) | (gap == 0))
        after = time - step
        if not settled.all():
            safe = np.where(np.isfinite(high), (low + high) / 2, origin + 4 * (time - origin))
            reach = np.minimum(high, origin + 30 * (time - origin))
            after = np.where(settled | ((after > low) & (after < reach)), after, safe)
            settled |= (high - low <= 1e-14 * np.abs(time)) & np.isfinite(gap)
            after = np.where(np.isnan(ahead) & np.isinf(high), np.nan, after)
        time = np.where(done, time, after)
        done = done | settled | np.isnan(time)
        if done.all():
            return time
        behind, ahead, slope = balance(time)
    return np.where(done, time, np.nan)


def end_of(quantity: Quantity, name: str) -> Array:
    return getattr(quantity, name) if hasattr(quantity, "through") else quantity


def _middle(quantity: Quantity) -> Array:
    return (quantity.lower + quantity.upper) / 2 if hasattr(quantity, "through") else quantity
