"""The time at which a phase ends, for many cycles at once. The slope comes free: it is the flow at that time."""

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.contracts.model import Operand
from fuzzyinv.numerics.roots import Balance, newton
from fuzzyinv.numerics.smoothness import smooth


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
    interval = next((type(part) for part in (*first, earliest, latest) if hasattr(part, "through")), None)
    if interval is None:
        return newton(balance, first, start, low, high)

    def side(gaining: str, losing: str) -> Array:
        def extreme(time: Array) -> tuple[Array, Array, Array]:
            # An interval's own slope is too wide to steer by, so it is differenced.
            (behind, ahead, _), (later, other, _) = balance(time), balance(time * (1 + 1e-7))
            behind, ahead = end_of(behind, gaining), end_of(ahead, losing)
            return (behind, ahead, (end_of(later, gaining) - end_of(other, losing) - behind + ahead) / (time * 1e-7))

        return newton(extreme, extreme(start), start, low, high)

    return interval(side("upper", "lower"), side("lower", "upper"))


def end_of(quantity: Operand, name: str) -> Array:
    return getattr(quantity, name) if hasattr(quantity, "through") else quantity


def _middle(quantity: Operand) -> Array:
    return (quantity.lower + quantity.upper) / 2 if hasattr(quantity, "through") else quantity
