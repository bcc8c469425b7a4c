from math import inf
from typing import Annotated, Literal

import numpy as np

from fuzzyinv import Array, Choice, Range, Tradeoff


def global_criteria(
    tradeoff: Tradeoff, *, power: Annotated[float, Range(1)] = 2.0, scale: Literal["range", "ideal"] = "range"
) -> Choice:
    """The policy nearest to the ideal, where every objective is at its own best. The score is the distance."""

    def distance(shortfall: Array) -> Array:
        if power == 1:
            return shortfall.sum(axis=0)
        largest = np.abs(shortfall).max(axis=0)
        # Dividing by the largest keeps high powers from overflowing.
        return largest * ((np.abs(shortfall) / (largest + 1e-300)) ** power).sum(axis=0) ** (1 / power)

    choice = tradeoff.minimise(
        lambda shortfall: list(shortfall) if power == inf else [distance(shortfall)], scale=scale
    )
    return choice.scored(distance(choice.shortfall))
