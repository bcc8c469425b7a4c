"""Whether a table has a season, and which of its products have one of their own. docs/forecast.md has the method."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.history.decomposition import Decomposition
from fuzzyinv.history.forecast import Forecast, forecast
from fuzzyinv.history.seasons import Seasons, Year
from fuzzyinv.history.series import Series
from fuzzyinv.history.short_seasons import ShortSeasons

_LEAST_YEARS = 1.25
_TRUST = 0.9
"""The weight of the observed ratios in an index, since next year will not repeat the past exactly."""
_LOWEST_INDEX = 0.2
"""Dividing by less would make a stray sale in the low season look like a boom."""
_MOST_POOLED, _MOST_TRIED = 2000, 400
_TRIALS, _TRIAL_YEARS, _TRIAL_SERVICE = 8, 2, 0.9
_LEAST_GAIN, _LEAST_STANDARD_ERRORS = 0.03, 3.0
_ROUNDING = 1e-9
"""A gain below this share of a product's sales is rounding error, as where sales never change."""
_LEAST_SHARE_WITH_SALES = 0.2
"""Of a product's positions. The F test assumes roughly normal errors, which rarer sales are far from having."""
_FALSE_DISCOVERY_RATE = 0.001
SHORT_SEASON_LEVEL = 0.05
"""The false discovery rate of short seasons. Two Decembers in 24 months can give no p-value below 0.04."""


def least_history(year: Year) -> int:
    """The periods that it takes to find a season: a year to fit it, and a quarter to try it."""
    return int(np.ceil(_LEAST_YEARS * year.periods))


def choose_seasons(series: Series, year: Year, *, always: bool = False) -> Seasons | None:
    """None if the history is too short or shows no season. With `always`, the table's index is used untried."""
    if series.spans[series.counts > 0].max(initial=0) < least_history(year):
        return None
    shared = always or _wins_trials(_usual_sales(series, series.sample(_MOST_TRIED), year), year.positions)
    seasons = fit_seasons(series, year, shared=shared)
    return seasons if seasons.followers.any() else None


def fit_seasons(series: Series, year: Year, *, shared: bool) -> Seasons:
    """The table's index if `shared`, and an index of its own for each product that clearly differs from that."""
    count, pooled = len(series.lengths), series.sample(_MOST_POOLED)
    table = _usual_sales(series, pooled, year) if shared else np.zeros((0, 0))
    seasons, ratios = _shared_season(table, year, pooled, count)
    return _with_short_seasons(_with_own_seasons(seasons, series, ratios), series)


def _usual_sales(series: Series, products: Index, year: Year) -> Array:
    """The table of some products, without its one-offs.

    An index would otherwise win its trial by taking a one-off out of the spread, though it foretells nothing.
    """
    table = year.table_of(series.take(products))
    if table.shape[1] >= year.positions and (parts := Decomposition.of(table, year.positions)).usable.any():
        return parts.without_one_offs().sales
    return table


def _shared_season(table: Array, year: Year, pooled: Index, count: int) -> tuple[Seasons, Array]:
    """The index of a table that holds the products `pooled`, for all `count` products, and its unshrunk ratios."""
    ratios: Array = np.ones(year.positions)
    widening: Array = np.ones(count)
    if table.shape[1] >= year.positions and (parts := Decomposition.of(table, year.positions)).usable.any():
        ratios, shares = parts.shared_ratios(), np.zeros(count)
        sizes = parts.weights * np.nansum(parts.level, axis=1)
        shares[pooled] = sizes / sizes.sum()
        widening = _widening(shares, float(shares @ shares), table.shape[1], year)
    return Seasons(year, _index_of(ratios)[None], np.zeros(count, np.intp), widening), ratios


def _index_of(ratios: Array) -> Array:
    return np.maximum(1 + _TRUST * (ratios - 1), _LOWEST_INDEX)


def _widening(share: Array | float, noise: float, length: int, year: Year) -> Array:
    """The ratio of a product's errors out of sample to its errors in the sample of `length` positions.

    `share` is its weight in the ratios, and `noise` is their variance in one year, where its own variance is 1.
    """
    years = length / year.positions
    added = _TRUST**2 * noise / years
    absorbed = 2 * _TRUST * np.asarray(share) / years - added
    return np.sqrt((1 + added) / (1 - absorbed / year.step))


def _wins_trials(table: Array, positions: int) -> bool:
    """Whether the table's index clearly lowers the pinball loss of periods that it was not fitted to."""
    products, length = np.arange(len(table)), table.shape[1]
    first = max(positions, length - _TRIAL_YEARS * positions)
    sizes = np.nansum(table, axis=1) / np.maximum((~np.isnan(table)).sum(axis=1), 1)

    def needs(found: Forecast) -> Array:
        return replace(found, whole=np.zeros(len(table), bool)).need(1, _TRIAL_SERVICE)

    losses = []
    for start, stop in pairwise(np.unique(np.linspace(first, length, _TRIALS + 1).astype(int)).tolist()):
        past, coming = Series.of_rows(table[:, :start]), table[:, start:stop].T
        seasons, _ = _shared_season(table[:, :start], Year(positions), products, len(table))
        index = seasons.at(products, np.arange(stop - start)[:, None])
        short = np.array([coming - needs(forecast(past)), coming - index * needs(seasons.forecast(past))])
        pinball = np.maximum(_TRIAL_SERVICE * short, (_TRIAL_SERVICE - 1) * short)
        periods, judged = np.nonzero(~np.isnan(coming) & (past.counts > 0))
        losses.append(pinball[:, periods, judged] / sizes[judged])
    without, with_index = np.concatenate(losses, axis=1)
    if len(gains := without - with_index) < 2:
        return False
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(gains.mean() > max(_LEAST_GAIN * without.mean(), _LEAST_STANDARD_ERRORS * error, _ROUNDING))


def _with_own_seasons(seasons: Seasons, series: Series, shared_ratios: Array) -> Seasons:
    year = seasons.year
    sells_often = series.counts >= _LEAST_SHARE_WITH_SALES * series.lengths / year.step
    tested = np.flatnonzero(sells_often & (series.spans >= least_history(year)))
    if not tested.size:
        return seasons
    blocks = (Decomposition.of(year.table_of(block), year.positions) for _, block in series.in_blocks(tested))
    chances = np.concatenate([parts.chance_of_own_season(shared_ratios) for parts in blocks])

    def ratios_of(parts: Decomposition) -> Array:
        return parts.without_one_offs(shared_ratios).own_ratios()

    return _with_indices(seasons, series, tested[_discoveries(chances, _FALSE_DISCOVERY_RATE)], ratios_of)


def _with_short_seasons(seasons: Seasons, series: Series) -> Seasons:
    """Slow movers bunch by chance so often that they would hide goods that sell in bulk, so each is tested apart."""
    short = ShortSeasons.of(series, seasons.year)
    tested, passes = ~np.isnan(short.chance), np.zeros(len(series.lengths), bool)
    for kind in (tested & short.in_bulk, tested & ~short.in_bulk):
        passes[kind] = _discoveries(short.chance[kind], SHORT_SEASON_LEVEL)
    found = np.flatnonzero(passes)
    return _with_indices(seasons, series, found[seasons.rows[found] == 0], Decomposition.plain_ratios)


def _with_indices(
    seasons: Seasons, series: Series, products: Index, ratios_of: Callable[[Decomposition], Array]
) -> Seasons:
    """Give each of some products an index of its own."""
    year, indices, rows, widening = seasons.year, [seasons.indices], seasons.rows.copy(), seasons.widening.copy()
    rows[products] = len(seasons.indices) + np.arange(len(products))
    for own, block in series.in_blocks(products):
        table = year.table_of(block)
        indices.append(_index_of(ratios_of(Decomposition.of(table, year.positions))))
        widening[own] = _widening(1.0, 1.0, table.shape[1], year)
    return Seasons(year, np.concatenate(indices), rows, widening)


def _discoveries(chances: Array, rate: float) -> Mask:
    """The tests that pass the procedure of Benjamini and Hochberg (1995)."""
    ranked = np.sort(chances)
    passing = ranked[ranked <= rate * np.arange(1, len(ranked) + 1) / len(ranked)]
    return chances <= passing.max(initial=-1.0)
