"""The sparse arithmetic against the formulas of docs/forecast.md, written out period by period."""

import numpy as np
import pytest
from scipy import stats

from fuzzyinv.history.forecast import forecast
from fuzzyinv.history.replay import replay
from fuzzyinv.history.series import Series


def by_the_docs(y, cover, service):
    n, k, mean = len(y), np.count_nonzero(y), y.mean()
    w = 1 / (n - np.arange(1, n + 1) + n / k)
    w /= w.sum()
    rho = max(0, (y[1:] - mean) @ (y[:-1] - mean) / ((y - mean) ** 2).sum()) if np.ptp(y) else 0
    v = (w @ y) * (y.var(ddof=1) / mean + 0.3 * y[y > 0].mean() / k)
    total, variance = cover * (w @ y), v * (cover + (2.5 * (w @ w) + rho) * cover**2)
    return w @ y, stats.gamma(total**2 / variance, scale=variance / total).ppf(service)


def test_the_published_baselines_rate():
    found = forecast(Series.of_rows(np.array([[0, 3, 0, 0, 5, 2, 0, 0, 9, 0, 1, 4.0]])))
    assert found.rate == pytest.approx([2.380078])


@pytest.mark.parametrize("length", [2, 3, 12, 60])
def test_it_follows_the_docs_in_any_unit(length):
    rng = np.random.default_rng(length)
    table = rng.gamma(2, 5, (40, length)) * (rng.random((40, length)) < rng.random((40, 1)))
    table[:, 0] += 0.7
    rates, needs = np.transpose([by_the_docs(row, 2.5, 0.9) for row in table])
    for unit in (1, 1e-6):
        found = forecast(Series.of_rows(table * unit))
        assert (found.rate, found.need(2.5, 0.9)) == (pytest.approx(rates * unit), pytest.approx(needs * unit))


def test_a_new_product_is_not_averaged_with_the_time_before_it_but_a_slow_one_is():
    new, slow = forecast(Series.of_rows(np.array([[0] * 40 + [100] * 8, [0] * 46 + [1, 1]], float))).rate
    assert (new, slow < 0.1) == (pytest.approx(100), True)


@pytest.mark.parametrize(
    ("sold", "netted"), [([5, 3, -4, 2], [4, 0, 0, 2]), ([-2, 1, 6, 0], [0, 0, 5, 0]), ([1, -3, 0, 1], [0] * 4)]
)
def test_returns_come_off_the_latest_sales(sold, netted):
    series = Series.of_rows(np.array([[7.0] * 4, sold]))
    assert list(np.diff(series.sold_before(np.arange(5)[:, None])[:, 1])) == netted


def test_a_replay_reaches_its_target_on_steady_demand_and_not_on_a_season():
    steady, ones = np.random.default_rng(0).poisson(20, (200, 48)).astype(float), np.ones(200)
    season = steady * np.where(np.arange(48) >= 36, 4, 1)
    good, bad = (replay(Series.of_rows(each), 2 * ones, 0.95 * ones, np.nan * ones) for each in (steady, season))
    assert (good.reached > 0.95, good.far_short, bad.reached < 0.85, bad.far_short) == (True, False, True, True)
    assert replay(Series.of_rows(steady), 17 * ones, 0.95 * ones, np.nan * ones) is None
