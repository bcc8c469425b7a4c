from collections.abc import Sequence

from fuzzyinv import Choice, Tradeoff


def lexicographic(tradeoff: Tradeoff, *, order: Sequence[str] = ()) -> Choice:
    """The best policy for the first objective. Later objectives only settle ties."""
    return tradeoff.in_order(order)
