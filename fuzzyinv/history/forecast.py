"""The coming rate of demand, its spread and its error."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.history.series import Series

# Chosen by backtest. docs/forecast.md says on what, and what each is for.
_UNSEEN_SPREAD, _DRIFT, _PERSISTENCE = 0.3, 2.5, 1.0


@dataclass(frozen=True)
class Forecast:
    """By product, in periods of the history."""

    rate: Array
    spread: Array
    """The standard deviation of one period's demand."""
    effective_length: Array
    """A plain mean of this many independent periods would have the rate's error."""
    whole: Mask
    """It is sold in whole units."""
    launches: Index
    """The quiet periods at its start that were left out."""
    stopped: Mask
    """It sold regularly and then no more, so its rate and spread are 0."""

    @cached_property
    def error(self) -> Array:
        return self.spread / np.sqrt(self.effective_length)

    def put(self, products: Index, other: "Forecast") -> None:
        """Replace the forecasts of some products."""
        for each in fields(self):
            getattr(self, each.name)[products] = getattr(other, each.name)

    def need(self, cover: Array | Index | float, service: Array | float) -> Array:
        """What the demand of `cover` periods stays under with the probability `service`."""
        from scipy.special import gammaincinv

        mean, variance = self.rate * cover, self.spread**2 * cover * (1 + cover / self.effective_length)
        with np.errstate(all="ignore"):
            need = np.where(variance > 0, gammaincinv(mean**2 / variance, service) * variance / mean, mean)
        return np.where(self.whole, np.round(need), need)


def forecast(series: Series, least_gap: int = 1) -> Forecast:
    """A product that sold nothing, or has stopped, has a rate and a spread of 0."""
    from scipy.special import digamma, zeta

    series = series.since(launches := series.launches())
    owners, amounts, total = series.owners, series.amounts, series.total
    n, sales = np.maximum(series.lengths, 1), np.maximum(series.counts, 1)
    gap, mean = np.maximum(n / sales, least_gap), total(amounts) / n
    # The weights 1/(age + gap), and their squares, have sums in closed form.
    weight = digamma(n + gap) - digamma(gap)
    rate = total(amounts / ((n - 1 + gap)[owners] - series.periods)) / weight
    stopped = series.has_stopped(least_gap)
    rate[stopped] = 0.0
    concentration = (zeta(2, gap) - zeta(2, n + gap)) / weight**2
    squares = total((amounts - mean[owners]) ** 2) + (n - series.counts) * mean**2
    varies = squares > 1e-12 * n * mean**2
    with np.errstate(all="ignore"):
        # One period shows no spread, so it is given that of an exponential distribution.
        dispersion = np.where(n > 1, squares / (n - 1) / mean, mean)
        persistence = np.where(varies, _lagged_products(series, mean) / squares, 0).clip(0)
    variance = np.where(mean > 0, rate * (dispersion + _UNSEEN_SPREAD * mean * n / sales**2), 0)
    effective_length = 1 / (_DRIFT * concentration + _PERSISTENCE * persistence)
    return Forecast(rate, np.sqrt(variance), effective_length, series.is_whole, launches, stopped)


def _lagged_products(series: Series, mean: Array) -> Array:
    """By product, the sum of (y[t] − mean)·(y[t + 1] − mean) over all its periods, the quiet ones too."""
    owners, periods, amounts, n = series.owners, series.periods, series.amounts, series.lengths
    follows = (owners[1:] == owners[:-1]) & (periods[1:] == periods[:-1] + 1)
    products = np.bincount(owners[1:], amounts[1:] * amounts[:-1] * follows, len(n))
    ends = series.total(amounts * ((periods == 0) | (periods == n[owners] - 1)))
    return products + mean * ends - (n + 1) * mean**2
