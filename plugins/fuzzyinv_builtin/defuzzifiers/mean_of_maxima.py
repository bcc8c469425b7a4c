from fuzzyinv import Array, Cuts


def mean_of_maxima(number: Cuts) -> Array:
    """The middle of the core."""
    lower, upper = number.cut(number.height)
    return (lower + upper) / 2
