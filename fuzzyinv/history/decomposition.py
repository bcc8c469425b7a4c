"""Seasonal ratios by classical decomposition: each period's ratio to a centred moving average over a year.

The tables here have a row for each product and a column for each period, with NaN where a period is unknown. Ratios
have a value for each position in the year, and start at the period that follows the table's last.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.history import one_offs

_LEAST_KNOWN = 0.9
"""The share of a year that must be known for its average to be free of the season."""
_LEAST_LEVEL = 0.25
"""A product whose yearly average falls below this share of its usual one was not on sale all the time."""
_TURNS = 6
"""Each turn leaves about the share of a one-off that its periods are of the year."""
_ROUNDING = 1e-12
"""A sum of squared ratios below this is only the rounding error of a steady product."""


@dataclass(frozen=True)
class Decomposition:
    sales: Array
    level: Array
    """The centred moving average. It is NaN where the sales are unknown."""
    usable: Mask
    """By product, whether it has been on sale, with known sales, for long enough to show a season."""
    year: int

    @classmethod
    def of(cls, sales: Array, year: int) -> "Decomposition":
        known = ~np.isnan(sales)
        with np.errstate(all="ignore"):
            counts = _yearly_sums(known, year)
            averages = _yearly_sums(np.nan_to_num(sales), year) / counts
        usable = (counts.min(axis=1) >= _LEAST_KNOWN * year) & (
            averages.min(axis=1) > _LEAST_LEVEL * averages.mean(axis=1)
        )
        level = _centred(np.where(usable[:, None], averages, 1.0), year)
        return cls(sales, np.where(known, level, np.nan), usable, year)

    def by_year(self, values: Array) -> Array:
        """Shaped (product, year, position). The oldest year is filled up with NaN."""
        padded = np.pad(values, ((0, 0), (-values.shape[1] % self.year, 0)), constant_values=np.nan)
        return padded.reshape(len(values), -1, self.year)

    @property
    def weights(self) -> Array:
        """By product, its weight in the table's total. Large products count for more, but do not drown the rest."""
        with np.errstate(all="ignore"):
            return np.where(self.usable, np.nansum(self.level, axis=1) ** -0.5, 0.0)

    def without_one_offs(self, shared: Array | None = None) -> "Decomposition":
        """Without the peaks and troughs that do not come back.

        They are those of the table's total, or, given the table's `shared` ratios, those of each product.
        """
        # A peak lifts the level around it, which makes false troughs until it is gone.
        parts = self._replacing(one_offs.peaks(*self._ratios_and_witnesses(shared)), shared)
        return parts._replacing(one_offs.troughs(parts._ratios_and_witnesses(shared)[0]), shared)

    def _ratios_and_witnesses(self, shared: Array | None) -> tuple[Array, Array]:
        """Both by year. A witness is the ratio of the periods around, or that of the other products."""
        if shared is not None:
            ratios = self.by_year(self.sales / self.level)
            return ratios, np.fmax(one_offs.around(ratios), shared)
        sales, level = (self.weights[:, None] * np.nan_to_num(each) for each in (self.sales, self.level))
        top = (sales - level).argmax(axis=0), np.arange(sales.shape[1])
        with np.errstate(all="ignore"):
            ratios = self.by_year((sales.sum(axis=0) / level.sum(axis=0))[None])
            of_others = (sales.sum(axis=0) - sales[top]) / (level.sum(axis=0) - level[top])
        return ratios, np.fmax(one_offs.around(ratios), self.by_year(of_others[None]))

    def _replacing(self, odd: Mask, shared: Array | None) -> "Decomposition":
        """With usual sales in some periods. Those depend on the level, and it on them, so both are found in turns."""
        parts = self
        for _ in range(_TURNS if odd.any() else 0):
            ratios, witnesses = parts._ratios_and_witnesses(shared)
            by_year = ratios, one_offs.usual_ratios(ratios, witnesses, odd)
            found, usual = (each.reshape(len(each), -1)[:, -self.sales.shape[1] :] for each in by_year)
            with np.errstate(all="ignore"):
                sales = np.where(usual < found, parts.sales * usual / found, parts.sales)
            raised = parts.usable[:, None] & (usual > found)
            parts = Decomposition.of(np.where(raised, sales + (usual - found) * parts.level, sales), self.year)
        return parts

    def shared_ratios(self) -> Array:
        """By position, the mean ratio of the products' weighted total to its level."""
        totals = [self.weights @ np.nan_to_num(each) for each in (self.sales, self.level)]
        with np.errstate(all="ignore"):
            return _mean_of_years(self.by_year((totals[0] / totals[1])[None]))[0]

    def own_ratios(self) -> Array:
        """Shaped (product, position)."""
        return _mean_of_years(self.by_year(self.sales / self.level))

    def plain_ratios(self) -> Array:
        """Like `own_ratios`, but against a fixed level. A short season leaves no level to follow between its years."""
        return _mean_of_years(self.by_year(self.sales))

    def chance_of_own_season(self, shared: Array) -> Array:
        """By product, the p-value of an F test that its ratios differ from `shared` in the same way each year."""
        from scipy.special import fdtrc

        apart = self.by_year(self.sales / self.level) - shared
        years = (~np.isnan(apart)).sum(axis=1)
        repeated = years > 1  # A position that was seen once cannot tell a season from noise.
        with np.errstate(all="ignore"):
            means = np.where(repeated, np.nansum(apart, axis=1) / years, 0.0)
            overall = (years * means).sum(axis=1) / (years * repeated).sum(axis=1)
            between = (years * repeated * (means - overall[:, None]) ** 2).sum(axis=1)
            within = np.nansum(repeated[:, None] * (apart - means[:, None]) ** 2, axis=(1, 2))
            free_between, free_within = repeated.sum(axis=1) - 1, (repeated * (years - 1)).sum(axis=1)
            chance = fdtrc(free_between, free_within, (between / free_between) / (within / free_within))
        return np.where(self.usable & (between > _ROUNDING) & ~np.isnan(chance), chance, 1.0)


def _yearly_sums(values: Array | Mask, year: int) -> Array:
    running = np.pad(np.cumsum(values, axis=1, dtype=float), ((0, 0), (1, 0)))
    return running[:, year:] - running[:, :-year]


def _centred(averages: Array, year: int) -> Array:
    """From the average of each run of a year, the level at each period. It is held over the half year at each end."""
    length = averages.shape[1] + year - 1
    # A year has an even number of periods, so the middle of a period lies between the middles of two runs.
    middles = (averages[:, 1:] + averages[:, :-1]) / 2 if length > year else averages
    return np.pad(middles, ((0, 0), (year // 2, length - year // 2 - middles.shape[1])), mode="edge")


def _mean_of_years(ratios: Array) -> Array:
    """Shaped (product, position), and scaled to a mean of 1. A position that was never seen gets 1."""
    years = (~np.isnan(ratios)).sum(axis=1)
    means = np.where(years > 0, np.nansum(ratios, axis=1) / np.maximum(years, 1), 1.0)
    with np.errstate(all="ignore"):
        return np.nan_to_num(means / means.mean(axis=1, keepdims=True), nan=1.0)
