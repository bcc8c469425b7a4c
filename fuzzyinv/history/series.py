"""What many products sold, period by period. Only the periods with a sale are held, as most of a log's are quiet."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask

_LEAST_SALES, _BY_CHANCE = 3, 1e-3
"""A product is new, or has stopped, if it has this many sales and they would be so bunched only this rarely."""
_LEAST_QUIET_PERIODS = 4
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Series:
    """Sales in order of product and then of period. Each product's periods count from 0."""

    owners: Index
    periods: Index
    amounts: Array
    lengths: Index
    """By product, its count of periods. Unknown periods are skipped, and not counted."""
    unknown: Index = field(default_factory=lambda: np.zeros((2, 0), np.intp))
    """For each unknown period, its product and the known period that follows it. Seasons need the true calendar."""

    @classmethod
    def of(cls, owners: Index, periods: Index, amounts: Array, lengths: Index) -> "Series":
        """Amounts are totalled, and returns are netted. A period that has only NaN is unknown, and is skipped."""
        width = int(lengths.max(initial=1))
        keys, known = owners.astype(np.int64) * width + periods, ~np.isnan(amounts)
        amounts = np.where(known, amounts, 0.0)
        if not (keys[1:] > keys[:-1]).all():
            keys, places = np.unique(keys, return_inverse=True)
            known, sizes = np.bincount(places, known) > 0, np.bincount(places, np.abs(amounts))
            amounts = np.bincount(places, amounts).astype(float)
            amounts[np.abs(amounts) < 1e-12 * sizes] = 0
            owners, periods = np.divmod(keys, width)
        if (skipped := keys[~known]).size:
            periods = periods - (np.searchsorted(skipped, keys) - np.searchsorted(skipped, keys - periods))
            lengths = lengths - np.bincount(skipped // width, minlength=len(lengths))
        amounts = _netted(owners, amounts)
        unknown = np.array([owners[~known], periods[~known]], np.intp)
        return cls(owners, periods, amounts, lengths, unknown).where(amounts > 0)

    @classmethod
    def of_rows(cls, table: Array) -> "Series":
        """From a row for each product."""
        count, length = table.shape
        owners, periods = np.divmod(np.arange(table.size), length)
        return cls.of(owners, periods, table.ravel(), np.full(count, length))

    def where(self, kept: Mask) -> "Series":
        if kept.all():
            return self
        return replace(self, owners=self.owners[kept], periods=self.periods[kept], amounts=self.amounts[kept])

    def total(self, values: Array) -> Array:
        """By product, the sum of a value for each sale."""
        return np.bincount(self.owners, values, len(self.lengths)).astype(float)

    @cached_property
    def counts(self) -> Index:
        """By product, the periods with a sale."""
        return np.bincount(self.owners, minlength=len(self.lengths))

    @property
    def is_whole(self) -> Mask:
        """By product, whether it is sold in whole units."""
        mean = self.total(self.amounts) / np.maximum(self.lengths, 1)
        return self.total(np.abs(self.amounts - np.round(self.amounts))) < 1e-9 * mean

    def take(self, products: Index) -> "Series":
        """`products` rise."""
        places = np.full(len(self.lengths), -1)
        places[products] = np.arange(len(products))
        owners, unknown = places[self.owners], np.array([places[self.unknown[0]], self.unknown[1]])
        taken = Series(owners, self.periods, self.amounts, self.lengths[products], unknown[:, unknown[0] >= 0])
        return taken.where(owners >= 0)

    def sample(self, most: int) -> Index:
        """At most so many of the products that sold anything, evenly spaced."""
        selling = np.flatnonzero(self.counts)
        return selling[:: max(1, -(-len(selling) // most))]

    def in_blocks(self, products: Index) -> Iterator[tuple[Index, "Series"]]:
        """Some products, so few at a time that a table of all their periods takes little memory."""
        blocks = int(self.lengths[products].sum()) // _CELLS_AT_ONCE + 1
        return ((block, self.take(block)) for block in np.array_split(products, blocks) if block.size)

    def ages(self, owners: Index, periods: Index) -> Index:
        """How many periods of the calendar, the unknown ones too, follow each of these until the table's end."""
        known_after = self.lengths[owners] - 1 - periods
        if not self.unknown.size:
            return known_after
        width = int(self.lengths.max()) + 2
        keys = self.unknown[0] * width + self.unknown[1]
        unknown_after = np.searchsorted(keys, (owners + 1) * width) - np.searchsorted(
            keys, owners * width + periods + 1
        )
        return known_after + unknown_after

    def without_unknown_end(self) -> "Series":
        """Last periods that are unknown for every product, as the coming months of a yearly sheet are, are dropped."""
        owners, periods = self.unknown
        is_last = periods == self.lengths[owners]
        trailing = np.bincount(owners[is_last], minlength=len(self.lengths))
        shared = trailing[self.counts > 0].min(initial=len(owners))
        from_end = np.searchsorted(owners, owners, "right") - 1 - np.arange(len(owners))
        return replace(self, unknown=self.unknown[:, ~(is_last & (from_end < shared))])

    @property
    def spans(self) -> Index:
        """By product, its count of periods, the unknown ones too."""
        return self.lengths + np.bincount(self.unknown[0], minlength=len(self.lengths))

    def on_calendar(self) -> Array:
        """A row for each product and a column for each period, ending together. An unknown period is NaN."""
        spans, width = self.spans, int(self.spans.max(initial=0))
        table = np.where(np.arange(width) < (width - spans)[:, None], np.nan, 0.0)
        owners, known_before = self.unknown
        unknown_before = np.arange(len(owners)) - np.searchsorted(owners, owners)
        table[owners, width - spans[owners] + known_before + unknown_before] = np.nan
        table[self.owners, -1 - self.ages(self.owners, self.periods)] = self.amounts
        return table

    def until(self, lengths: Index) -> "Series":
        """The first periods of each product."""
        return Series(self.owners, self.periods, self.amounts, lengths).where(self.periods < lengths[self.owners])

    def sold_before(self, periods: Index) -> Array:
        """A running total, whose differences are what was sold between two periods. The last axis is the product."""
        width = int(self.lengths.max(initial=0)) + 1
        wanted = np.arange(len(self.lengths)) * width + np.minimum(periods, width - 1)
        return np.r_[0, np.cumsum(self.amounts)][np.searchsorted(self.owners * width + self.periods, wanted)]

    def launches(self) -> Index:
        """By product, its first sale's period if chance cannot explain the quiet before it, and otherwise 0."""
        firsts = np.append(self.periods, 0)[np.cumsum(self.counts) - self.counts]
        chance = np.clip(1 - firsts / np.maximum(self.lengths, 1), 0, 1) ** self.counts
        return np.where((self.counts >= _LEAST_SALES) & (chance < _BY_CHANCE), firsts, 0)

    def has_stopped(self, least_gap: int = 1) -> Mask:
        """By product, whether chance cannot explain the quiet since its last sale.

        For days, `least_gap` is a week. The quiet must then last weeks, so that a holiday does not pass for a stop.
        """
        selling = np.append(self.periods, 0)[np.cumsum(self.counts) - 1] + 1
        chance = np.clip(selling / np.maximum(self.lengths, 1), 0, 1) ** self.counts
        is_quiet = self.lengths - selling >= _LEAST_QUIET_PERIODS * least_gap
        return (self.counts >= _LEAST_SALES) & is_quiet & (chance < _BY_CHANCE)

    def since(self, starts: Index) -> "Series":
        """Without the quiet periods before `starts`."""
        if not starts.any():
            return self
        return Series(self.owners, self.periods - starts[self.owners], self.amounts, self.lengths - starts)

    def extremes(self) -> tuple[Array, Array, Array]:
        """By product, the least, mean and greatest of its periods."""
        least, greatest = np.where(self.counts < np.maximum(self.lengths, 1), 0, np.inf), np.zeros(len(self.lengths))
        np.minimum.at(least, self.owners, self.amounts)
        np.maximum.at(greatest, self.owners, self.amounts)
        return least, np.clip(self.total(self.amounts) / np.maximum(self.lengths, 1), least, greatest), greatest


def _netted(owners: Index, amounts: Array) -> Array:
    """A period of net returns takes them off the latest sales before it, and any rest off the next ones."""
    returning = np.unique(owners[amounts < 0])
    for start, stop in zip(*(np.searchsorted(owners, returning, side) for side in ("left", "right")), strict=True):
        running = np.cumsum(amounts[start:stop])
        kept = np.minimum.accumulate(running[::-1])[::-1].clip(0)
        amounts[start:stop] = np.diff(kept, prepend=0.0)
        amounts[start:stop] *= amounts[start:stop] > 1e-12 * np.abs(running).max()
    return amounts
