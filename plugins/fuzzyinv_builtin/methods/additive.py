from collections.abc import Sequence
from itertools import product

import numpy as np

from fuzzyinv import Array, Choice, Tradeoff, goal_method


@goal_method()
def additive(tradeoff: Tradeoff, *, weights: Sequence[float] | None = None) -> Choice:
    """Maximise the weighted mean of the goals' memberships, none of them below 0. The score is that mean."""
    shares = tradeoff.weights(weights)
    # Beating a goal earns nothing. A sum of such capped shortfalls is the largest of its partial sums.
    subsets = np.unique(np.array(list(product([1.0, 0.0], repeat=len(shares)))) * shares, axis=0)[::-1]

    def partial_sums(shortfall: Array) -> list[Array]:
        return list(np.einsum("sk,k...->s...", subsets, shortfall))

    choice = tradeoff.minimise(partial_sums, caps=[1.0] * len(shares))
    return choice.scored((shares[:, None] * np.clip(1 - choice.shortfall, 0, 1)).sum(axis=0))
