import numpy as np

from fuzzyinv import Array, Cuts, InputError, Interval


def alpha_cut(number: Cuts, *, alpha: Array) -> Interval:
    """The interval of all values whose membership is at least `alpha`."""
    if np.any(alpha > number.height):
        raise InputError(
            f"alpha is above a fuzzy number's height, so its cut is empty. Use alpha={number.height:g} or less"
        )
    return Interval(*number.cut(alpha))
