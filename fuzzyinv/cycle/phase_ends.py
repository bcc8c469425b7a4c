"""The time at which a phase ends, for many cycles at once. Newton's method suits it, as the slope is just the flow."""

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.contracts.model import Operand
from fuzzyinv.cycle.panels import INTERVAL_MARK
from fuzzyinv.numerics.roots import Balance, newton
from fuzzyinv.numerics.smoothness import smooth

_DIFFERENCE_STEP = 1e-7
"""The relative step of a forward difference. That is most accurate near the square root of the rounding error."""


@smooth
def root(balance: Balance, guess: Operand, earliest: Operand, latest: Operand = np.inf) -> Operand:
    """The time at which two amounts meet, by Newton's method.

    Args:
        balance: From a time to the amount that is behind at first, the other amount, and the rate at which their
            difference grows.
        guess: Where to start.
        earliest: The answer is no earlier.
        latest: The answer is no later.

    Returns:
        The time, or NaN if they do not meet. Given intervals, it is the interval of all such times.

    Examples:
        >>> round(float(root(lambda t: (50 * t**2, 200.0, 100 * t), np.array(1.0), 0.0)), 9)
        2.0
    """
    start, low, high = _middle(guess), end_of(earliest, "lower"), end_of(latest, "upper")
    first = balance(start)
    interval_type = next((type(part) for part in (*first, earliest, latest) if hasattr(part, INTERVAL_MARK)), None)
    if interval_type is None:
        return newton(balance, first, start, low, high)

    def side(behind_end: str, ahead_end: str) -> Array:
        """The root with each amount at one end of its interval."""

        def extreme(time: Array) -> tuple[Array, Array, Array]:
            # The interval of the slope is too wide for Newton's method, so a finite difference is taken instead.
            behind, ahead, _ = balance(time)
            later_behind, later_ahead, _ = balance(time * (1 + _DIFFERENCE_STEP))
            behind, ahead = end_of(behind, behind_end), end_of(ahead, ahead_end)
            change = end_of(later_behind, behind_end) - end_of(later_ahead, ahead_end) - behind + ahead
            return behind, ahead, change / (time * _DIFFERENCE_STEP)

        return newton(extreme, extreme(start), start, low, high)

    # The amounts meet earliest if the one behind is at its highest and the other at its lowest.
    return interval_type(side("upper", "lower"), side("lower", "upper"))


def end_of(quantity: Operand, name: str) -> Array:
    """The "lower" or "upper" end of an interval. Any other value is returned as it is."""
    return getattr(quantity, name) if hasattr(quantity, INTERVAL_MARK) else quantity


def _middle(quantity: Operand) -> Array:
    return (quantity.lower + quantity.upper) / 2 if hasattr(quantity, INTERVAL_MARK) else quantity
