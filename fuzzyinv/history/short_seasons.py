"""Products that sell in only one short part of the year, as Christmas goods do.

They sell too seldom for a test of their ratios, so they are known by when they sell.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.history.seasons import Year
from fuzzyinv.history.series import Series

_LONGEST = 1 / 3
"""Of a year, the longest season that counts as short."""
_STRAY, _MOST_STRAY = 0.05, 0.2
"""A sale below this share of a product's greatest is a stray. Together, strays may be this share of all it sold."""
_LEAST_BULK = 50
_LEAST_BUNCHING = 0.45
"""Sales within a third of a year have at least 0.5. This quick check spares most products a table of all their days."""


@dataclass(frozen=True)
class ShortSeasons:
    """By product."""

    chance: Array
    """The p-value of a season that came back in the latest year. It is 1 without one, and NaN if it was not tested."""
    is_due_again: Mask
    """Whether all its sales fall in one short part of the year, which has not since passed without a sale."""
    in_bulk: Mask
    """Whether it sold too many units to be a slow mover."""

    @classmethod
    def of(cls, series: Series, year: Year) -> "ShortSeasons":
        count = len(series.lengths)
        found = cls(np.full(count, np.nan), np.zeros(count, bool), series.total(series.amounts) >= _LEAST_BULK)
        is_main = series.amounts >= _STRAY * series.extremes()[2][series.owners]
        main = series.total(1.0 * is_main)
        tested = (main > 0) & (main <= 2 * _LONGEST * series.spans) & (series.spans >= year.periods)
        found.chance[tested & (main > year.step)] = 1.0
        if tested.any():
            tested &= _bunching(series.where(is_main & tested[series.owners]), year) >= _LEAST_BUNCHING
        for products, block in series.in_blocks(np.flatnonzero(tested)):
            found._judge(products, year.table_of(block), year.positions)
        return found

    def _judge(self, products: Index, table: Array, positions: int) -> None:
        from scipy.special import gammaln

        known, sold = ~np.isnan(table), np.nan_to_num(table)
        sells = (sold > 0) & (sold >= _STRAY * sold.max(axis=1, keepdims=True))
        sales, length = sells.sum(axis=1), table.shape[1]
        start, width = _shortest_arc(sells, positions)
        within = (np.arange(length) - start[:, None]) % positions < width[:, None]
        first, quiet = sells.argmax(axis=1), sells[:, ::-1].argmax(axis=1)
        is_short = (sales > 0) & (width <= _LONGEST * positions)
        is_short &= (sold * ~within).sum(axis=1) <= _MOST_STRAY * sold.sum(axis=1)
        # An unknown period is no evidence that a season passed without a sale.
        missed = (within & known & (np.arange(length) >= length - quiet[:, None])).sum(axis=1)
        is_due_again = is_short & ((quiet < positions) | (missed < width))
        is_repeated = is_due_again & (length - 1 - quiet - first >= width)
        # One run of sales that reaches the history's end is a launch.
        self.is_due_again[products] = is_repeated | (is_due_again & (quiet > 0))

        def log_ways(periods: Index) -> Array:
            return gammaln(periods + 1) - gammaln(periods - sales + 1)

        # Sales in periods drawn at random would all fall in one given arc with a hypergeometric chance.
        chance = positions * np.exp(log_ways((within & known).sum(axis=1)) - log_ways(known.sum(axis=1)))
        self.chance[products] = np.where(is_repeated, np.minimum(chance, 1), np.where(sales > 1, 1.0, np.nan))


def _bunching(series: Series, year: Year) -> Array:
    """By product, the mean resultant length of its sales on the circle of the year: 1 if all fall on one day."""
    angles = 2 * np.pi * series.ages(series.owners, series.periods) / year.periods
    return np.hypot(series.total(np.cos(angles)), series.total(np.sin(angles))) / np.maximum(series.counts, 1)


def _shortest_arc(sells: Mask, positions: int) -> tuple[Index, Index]:
    """By row, the start and the width of the shortest part of the year that holds all its sales."""
    padded = np.pad(sells, ((0, 0), (0, -sells.shape[1] % positions)))
    twice = np.tile(padded.reshape(len(sells), -1, positions).any(axis=1), 2)
    places = np.arange(2 * positions)
    quiet = (places - np.maximum.accumulate(np.where(twice, places, -1), axis=1))[:, positions:]
    return (quiet.argmax(axis=1) + 1) % positions, positions - quiet.max(axis=1)
