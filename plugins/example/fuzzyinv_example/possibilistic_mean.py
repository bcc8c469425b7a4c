from typing import Annotated

from fuzzyinv import Array, Cuts, Range


def possibilistic_mean(number: Cuts, *, power: Annotated[int, Range(0, 2)] = 2) -> Array:
    """Fullér and Majlender's weighted mean: the middle of each cut, weighted by a power of its level."""
    return number.mean(lambda level, lower, upper: (power + 1) * level**power * (lower + upper) / 2)
