"""Several observed values of one input, summed up as the triangle (least, mean, greatest)."""

import numpy as np

from fuzzyinv.contracts import Index
from fuzzyinv.fuzzy.number import FuzzyNumber, triangle
from fuzzyinv.tables.values.cell_values import Bad, Readings, Value


def histories(values: Readings, owners: Index, count: int) -> Readings:
    """The triangle of each of `count` owners. Empty cells are skipped, and a bad one spoils its owner."""
    lows, middles, highs = (values.numbers.copy() if values.others else values.numbers for _ in range(3))
    odd: dict[int, Value] = {}
    first: dict[int, FuzzyNumber | None] = {}
    for place, value in sorted(values.others.items(), key=lambda pair: pair[0]):
        owner = int(owners[place])
        if isinstance(value, FuzzyNumber):
            (lows[place], highs[place]), middles[place] = value.support, value.middle
            first[owner] = value if first.get(owner, value) == value else None
        else:
            odd.setdefault(owner, value)
    present = ~np.isnan(lows)
    least, greatest, sizes = np.full(count, np.inf), np.full(count, -np.inf), np.bincount(owners, present, count)
    np.fmin.at(least, owners, lows)
    np.fmax.at(greatest, owners, highs)
    mean = np.clip(np.bincount(owners, np.nan_to_num(middles), count) / np.maximum(sizes, 1), least, greatest)
    found, varied = Readings(np.where(sizes > 0, mean, np.nan)), np.flatnonzero(least < greatest)
    found.put(varied.tolist(), map(triangle, *(corner[varied].tolist() for corner in (least, mean, greatest))))
    crisp = np.bincount(owners, present & (lows == highs), count)
    # The same fuzzy number in every row is no history.
    odd = {owner: number for owner, number in first.items() if number and not crisp[owner]} | {
        owner: Bad(f"its rows mix {value} with numbers") if sizes[owner] and not isinstance(value, Bad) else value
        for owner, value in odd.items()
    }
    found.put(odd, odd.values())
    return found
