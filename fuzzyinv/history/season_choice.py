"""Whether a table has a season, and which of its products have one of their own. docs/forecast.md has the method."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.history.decomposition import Decomposition
from fuzzyinv.history.forecast import Forecast, forecast
from fuzzyinv.history.seasons import Seasons, Year
from fuzzyinv.history.series import Series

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


def least_history(year: Year) -> int:
    """The periods that it takes to find a season: a year to fit it, and a quarter to try it."""
    return int(np.ceil(_LEAST_YEARS * year.periods))


def choose_seasons(series: Series, year: Year, *, always: bool = False) -> Seasons | None:
    """None if the history is too short or shows no season. With `always`, the table's index is used untried."""
    if series.spans[series.counts > 0].max(initial=0) < least_history(year):
        return None
    shared = always or _wins_trials(year.table_of(series.take(series.sample(_MOST_TRIED))), year.positions)
    seasons = fit_seasons(series, year, shared=shared)
    return seasons if seasons.followers.any() else None


def fit_seasons(series: Series, year: Year, *, shared: bool) -> Seasons:
    """The table's index if `shared`, and an index of its own for each product that clearly differs from that."""
    count, pooled = len(series.lengths), series.sample(_MOST_POOLED)
    table = year.table_of(series.take(pooled)) if shared else np.zeros((0, 0))
    seasons, ratios = _shared_season(table, year, pooled, count)
    return _with_own_seasons(seasons, series, ratios)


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
    chances, ratios, widenings = [], [], []
    for products, block in series.in_blocks(tested):
        table = year.table_of(block)
        parts = Decomposition.of(table, year.positions)
        chances.append(parts.chance_of_own_season(shared_ratios))
        ratios.append(parts.own_ratios())
        widenings.append(_widening(np.ones(len(products)), 1.0, table.shape[1], year))
    is_own = _discoveries(np.concatenate(chances))
    rows, widening = seasons.rows.copy(), seasons.widening.copy()
    rows[tested[is_own]] = 1 + np.arange(is_own.sum())
    widening[tested[is_own]] = np.concatenate(widenings)[is_own]
    own = _index_of(np.concatenate(ratios)[is_own])
    return Seasons(year, np.concatenate([seasons.indices, own]), rows, widening)


def _discoveries(chances: Array) -> Mask:
    """The tests that pass the procedure of Benjamini and Hochberg (1995)."""
    ranked = np.sort(chances)
    passing = ranked[ranked <= _FALSE_DISCOVERY_RATE * np.arange(1, len(ranked) + 1) / len(ranked)]
    return chances <= passing.max(initial=-1.0)
