"""Each product's seasonal index, and the forecast of its sales with that index taken out."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.history.forecast import Forecast, forecast
from fuzzyinv.history.series import Series

_MOST_YEARS = 5
"""Seasons drift, so older years are not used for an index."""
_OUT_OF_SEASON = 1 / 3
"""A period whose index is below this says little about a product's level."""
_MOST_SOLD_OUT_OF_SEASON = 0.2
"""A product that sells a larger share than this in such periods does not go out of season."""


@dataclass(frozen=True)
class Year:
    """How a history's periods divide the year."""

    positions: int
    step: int = 1
    """The periods in each position. Days are taken by the week, since one day's sales say little of the season."""

    @property
    def periods(self) -> int:
        return self.positions * self.step

    def table_of(self, series: Series) -> Array:
        """A row for each product, with its mean sales at each position of its latest years."""
        table = series.on_calendar()
        count = min(table.shape[1] // self.step, _MOST_YEARS * self.positions)
        steps = table[:, table.shape[1] - count * self.step :].reshape(len(table), count, self.step)
        with np.errstate(invalid="ignore"):
            return np.nansum(steps, axis=2) / (~np.isnan(steps)).sum(axis=2)


YEARS = {"quarter": Year(4), "month": Year(12), "week": Year(52), "day": Year(52, step=7)}


@dataclass(frozen=True)
class Seasons:
    """Time counts in periods from the history's end: the next period runs from 0 to 1, and the last from −1 to 0."""

    year: Year
    indices: Array
    """A row for each distinct index. The first is the table's, which is all 1 if the table has no season."""
    rows: Index
    """By product, the row of its index."""
    widening: Array
    """By product, the factor on its spread. An index fits the sales that made it better than it will fit the next."""

    @cached_property
    def is_shared(self) -> bool:
        return bool(np.ptp(self.indices[0]) > 0)

    @cached_property
    def followers(self) -> Mask:
        """By product, whether its index is not flat."""
        return (self.rows > 0) | self.is_shared

    def at(self, products: Index, times: Index) -> Array:
        return self.indices[self.rows[products], times // self.year.step % self.year.positions]

    def mean_over(self, products: Index, start: Array | Index | float, length: Array | Index | float) -> Array:
        """The mean index over a span of time. Over no time at all, it is the index at the start."""
        rows, positions = self.rows[products], self.year.positions

        def total_until(time: Array) -> Array:
            years, rest = np.divmod(time, positions)
            place = np.minimum(rest.astype(np.intp), positions - 1)
            within = self._running[rows, place] + (rest - place) * self.indices[rows, place]
            return years * self._running[rows, -1] + within

        first, span = np.divide(start, self.year.step), np.divide(length, self.year.step)
        span = np.where(span > 0, span, 1 - first % 1)
        return np.where(self.followers[products], (total_until(first + span) - total_until(first)) / span, 1.0)

    @cached_property
    def _running(self) -> Array:
        return np.pad(self.indices.cumsum(axis=1), ((0, 0), (1, 0)))

    def _of_sales(self, series: Series) -> Array:
        """The index of each sale's period."""
        return self.at(series.owners, -1 - series.ages(series.owners, series.periods))

    def pauses(self, series: Series) -> Mask:
        """By product, whether it goes out of season."""
        has_low_season = self.indices.min(axis=1)[self.rows] < _OUT_OF_SEASON
        if not has_low_season.any():
            return has_low_season
        sold_then = series.total(series.amounts * (self._of_sales(series) < _OUT_OF_SEASON))
        return has_low_season & (sold_then < _MOST_SOLD_OUT_OF_SEASON * series.total(series.amounts))

    def forecast(self, series: Series, least_gap: int = 1) -> Forecast:
        """The forecast of a period whose index is 1.

        Where a product goes out of season, those periods are skipped. Their zeros would otherwise pull its level
        down just before its season starts, or make it seem to have stopped.
        """
        adjusted = replace(series, amounts=series.amounts / self._of_sales(series))
        found = forecast(adjusted, least_gap)
        for products, block in adjusted.in_blocks(np.flatnonzero(self.pauses(series))):
            table = block.on_calendar()
            table[self.at(products[:, None], np.arange(-table.shape[1], 0)) < _OUT_OF_SEASON] = np.nan
            found.put(products, forecast(Series.of_rows(table), least_gap))
        return replace(found, spread=found.spread * self.widening, whole=series.is_whole)


@dataclass(frozen=True)
class SeasonalSeries(Series):
    """Sales together with the seasons that their forecast follows, so that a run can store both."""

    seasons: Seasons = field(kw_only=True)
