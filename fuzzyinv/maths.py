"""Ratios that lose all their digits near zero when written the plain way.

They let one formula serve a rate of zero, a tiny rate and a large one. Each takes numbers, arrays
or intervals.
"""

from collections.abc import Callable
from math import factorial

import numpy as np

from fuzzyinv.contracts import Array, Quantity
from fuzzyinv.contracts.model import Operand
from fuzzyinv.numerics.smoothness import smooth

__all__ = ["exp_tail", "grown", "log_tail"]


def exp_tail(z: Quantity, order: int) -> Quantity:
    """What is left of e^z after `order` terms of its series, divided by z^order.

    Args:
        z: Any value, 0 included.
        order: 1 gives (e^z − 1)/z, 2 gives (e^z − 1 − z)/z², and so on.

    Returns:
        The ratio, or its limit at 0.

    Examples:
        >>> float(exp_tail(0.0, 2))
        0.5
    """
    if hasattr(z, "traced"):
        return z.traced(f"exp_tail{order}")
    if hasattr(z, "through"):
        return z.through(lambda end: exp_tail(end, order))
    if order == 1:
        return _over_z(np.expm1, z)

    def direct(x: Array) -> Array:
        tail = np.expm1(x) / x
        for term in range(1, order):
            tail = (tail - 1 / factorial(term)) / x
        return tail

    return _series_near_zero(z, 0.25, [1 / factorial(order + n) for n in range(12)], direct)


def log_tail(z: Quantity, order: int) -> Quantity:
    """What is left of ln(1 + z) after the first terms of its series, as a ratio.

    Args:
        z: Any value above −1.
        order: 1 gives ln(1 + z)/z, and 2 gives (z − ln(1 + z))/z².

    Returns:
        The ratio, or its limit at 0.

    Raises:
        ValueError: The order is not 1 or 2.

    Examples:
        >>> float(log_tail(0.0, 1))
        1.0
    """
    if hasattr(z, "traced"):
        return z.traced(f"log_tail{order}")
    if hasattr(z, "through"):
        return z.through(lambda end: log_tail(end, order), rising=False)
    if order not in (1, 2):
        raise ValueError(f"log_tail takes order 1 or 2, not {order}")
    return log_tail_of_any_order(z, order)


def log_tail_of_any_order(z: Operand, order: int) -> Array:
    """The integral of t^(order − 1)/(1 + z·t) from 0 to 1. The derivative of each order needs the next one."""
    if order == 1:
        return _over_z(np.log1p, z)

    def direct(x: Array) -> Array:
        tail = np.log1p(x) / x
        for term in range(1, order):
            tail = (1 / term - tail) / x
        return tail

    # Each further order loses more digits in `direct`, so its series has to reach further.
    radius, terms = (0.04, 12) if order == 2 else (0.25, 28)
    return _series_near_zero(z, radius, [(-1) ** n / (n + order) for n in range(terms)], direct)


def grown(rate: Quantity, time: Quantity) -> Quantity:
    """The integral of e^(rate·t) from 0 to `time`.

    Args:
        rate: Of growth, or of decay if it is negative.
        time: The end of the integral.

    Returns:
        (e^(rate·time) − 1)/rate, or `time` at a rate of 0.

    Examples:
        >>> float(grown(0.0, 3.0))
        3.0
    """
    return _grown(rate, time)


def _grown(rate: Operand, time: Operand) -> Operand:
    # It rises with both arguments, so an interval's ends come from its arguments' ends.
    if hasattr(time, "through"):
        lowest, highest = (rate.lower, rate.upper) if hasattr(rate, "through") else (rate, rate)
        return type(time)(_grown(lowest, time.lower), _grown(highest, time.upper))
    if hasattr(rate, "through"):
        return rate.through(lambda end: _grown(end, time))
    return time * exp_tail(rate * time, 1)


def _over_z(function: Callable[[Array], Array], z: Operand) -> Array:
    # The nudge turns 0/0 into 1, and changes no other result.
    nudged = z + 1e-300
    return function(nudged) / nudged


@smooth
def _series_near_zero(z: Operand, radius: float, series: list[float], direct: Callable[[Array], Array]) -> Array:
    near = np.abs(z) < radius
    if not near.any():
        return direct(z)
    total = z * series[-1]
    for coefficient in series[-2:0:-1]:
        total += coefficient
        total *= z
    total += series[0]
    return total if near.all() else np.where(near, total, direct(np.where(near, 1.0, z)))
