from collections.abc import Sequence

from fuzzyinv import Choice, Tradeoff


def chebyshev(tradeoff: Tradeoff, *, weights: Sequence[float] | None = None) -> Choice:
    """Minimise the largest weighted shortfall from the objectives' own bests. The score is that shortfall."""
    shares = tradeoff.weights(weights)
    choice = tradeoff.minimise(lambda shortfall: [w * row for w, row in zip(shares, shortfall, strict=True)])
    return choice.scored((shares[:, None] * choice.shortfall).max(axis=0))
