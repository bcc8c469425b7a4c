"""The service that the forecast would have reached over the second half of each history, and the stock it held."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.history.forecast import Forecast, forecast
from fuzzyinv.history.season_choice import fit_seasons
from fuzzyinv.history.seasons import Seasons
from fuzzyinv.history.series import Series

_LEAST_PERIODS, _REFITS, _MOST_PRODUCTS, _MOST_WINDOWS = 12, 6, 2000, 60
_FAR_SHORT = 0.05


@dataclass(frozen=True)
class Replay:
    products: int
    windows: int
    target: float
    reached: float
    """The share of windows whose demand the reorder point covered."""
    far_short: bool
    """By 5 points, and by more than two standard errors."""
    stock: float
    """The units left of the reorder point at the end of a window, on average, summed over the products."""
    stock_periods: float | None
    """That stock in periods of the demand in those windows. None if there was no demand."""


@dataclass(frozen=True)
class _Refit:
    """A forecast from the periods before `start`, which is judged on the windows that begin before `stop`."""

    start: Index
    stop: Index
    known: Forecast
    season: Callable[[Index], Array | float] = lambda starts: 1.0
    """The mean seasonal index of the windows that begin at some periods."""


def replay(
    series: Series, cover: Array, service: Array, spread: Array, least_gap: int = 1, seasons: Seasons | None = None
) -> Replay | None:
    """None if no history is long enough for its cover, which is in periods and is rounded to whole ones.

    Where `spread` is not NaN, it replaces the history's own. `seasons` only says what kind of index to fit.
    """
    with np.errstate(invalid="ignore"):
        usable = (cover > 0) & (service > 0) & (service < 1) & (series.counts > 0)
        whole = np.where(usable, np.round(cover).clip(1, 1e9), 1).astype(np.intp)
    chosen = np.flatnonzero(usable & (series.lengths >= np.maximum(_LEAST_PERIODS, 3 * whole)))
    if not chosen.size:
        return None
    chosen = chosen[:: -(-len(chosen) // _MOST_PRODUCTS)]
    series, whole = series.take(chosen), whole[chosen]
    refits = _seasonal_refits(series, whole, least_gap, seasons) if seasons else _refits(series, whole, least_gap)
    return _judged(refits, series, whole, service[chosen], spread[chosen])


def _refits(series: Series, cover: Index, least_gap: int) -> Iterator[_Refit]:
    first, end = series.lengths // 2, series.lengths - cover + 1
    for start, stop in pairwise(first + (end - first) * refit // _REFITS for refit in range(_REFITS + 1)):
        yield _Refit(start, stop, forecast(series.until(start), least_gap))


def _seasonal_refits(series: Series, cover: Index, least_gap: int, like: Seasons) -> Iterator[_Refit]:
    """Products share an index, so all are refitted on the same dates. The first of those has a year before it."""
    table, products = series.on_calendar(), np.arange(len(cover))
    width, end = table.shape[1], series.lengths - cover + 1
    known_before = np.pad(np.cumsum(~np.isnan(table), axis=1), ((0, 0), (1, 0)))

    def season(seasons: Seasons, cut: int, starts: Index) -> Array:
        return seasons.mean_over(products, width - 1 - series.ages(products, starts) - cut, cover)

    cuts = np.linspace(min(max(width // 2, like.year.periods), width), width, _REFITS + 1).astype(int)
    for cut, next_cut in pairwise(np.unique(cuts).tolist()):
        past = Series.of_rows(table[:, :cut])
        seasons = fit_seasons(past, like.year, shared=like.is_shared)
        start, stop = (np.minimum(known_before[:, each], end) for each in (cut, next_cut))
        yield _Refit(start, stop, seasons.forecast(past, least_gap), partial(season, seasons, cut))


def _judged(refits: Iterator[_Refit], series: Series, cover: Index, service: Array, spread: Array) -> Replay | None:
    windows, covered, left, sold = np.zeros((4, len(cover)))
    for refit in refits:
        start, stop, known = refit.start, refit.stop, refit.known
        stride = np.maximum(1, -((start - stop) // _MOST_WINDOWS))
        steps = np.arange(min(_MOST_WINDOWS, int((stop - start).max())))
        starts = (start + stride * steps[:, None]).astype(np.intp)
        season = refit.season(starts)
        spreads = np.where(np.isnan(spread), known.spread * season, spread)
        points = replace(known, rate=known.rate * season, spread=spreads).need(cover, service)
        points = np.where(known.stopped, 0.0, points)
        demand = series.sold_before(starts + cover) - series.sold_before(starts)
        # Before its first sale, a product has no policy to judge.
        counted = (starts < stop) & ((known.rate > 0) | known.stopped)
        windows += counted.sum(axis=0)
        covered += (counted & (demand <= points * (1 + 1e-9))).sum(axis=0)
        left += np.where(counted, np.maximum(points - demand, 0), 0).sum(axis=0)
        sold += (counted * demand).sum(axis=0)
    if not (total := windows.sum()):
        return None
    target, reached = float(windows @ service / total), float(covered.sum() / total)
    # Windows overlap, so there are fewer independent ones.
    error = (target * (1 - target) / np.ceil(windows / cover).sum()) ** 0.5
    far_short = target - reached > max(_FAR_SHORT, 2 * float(error))
    stock, rate = (float((each / np.maximum(windows, 1)).sum()) for each in (left, sold / cover))
    products = int((windows > 0).sum())
    return Replay(products, int(total), target, reached, far_short, stock, stock / rate if rate else None)
