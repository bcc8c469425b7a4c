from collections.abc import Sequence
from typing import Literal

import numpy as np

from fuzzyinv import Array, Choice, Tradeoff


def weighted_sum(
    tradeoff: Tradeoff, *, weights: Sequence[float] | None = None, scale: Literal["range", "ideal", "none"] = "range"
) -> Choice:
    """Minimise the weighted mean of the objectives' shortfalls from their own bests. The score is that mean."""
    shares = tradeoff.weights(weights)

    def total(shortfall: Array) -> Array:
        return np.einsum("k,k...->...", shares, shortfall)

    choice = tradeoff.minimise(lambda shortfall: [total(shortfall)], scale=scale)
    return choice.scored(total(choice.shortfall))
