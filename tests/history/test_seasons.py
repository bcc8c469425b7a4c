"""Seasons and stopped products. Expected values are from the seasons that made the sales, or from docs/forecast.md."""

import numpy as np
import pandas as pd
import pytest

from fuzzyinv import sweep
from fuzzyinv.history.forecast import forecast
from fuzzyinv.history.replay import replay
from fuzzyinv.history.season_choice import choose_seasons
from fuzzyinv.history.seasons import YEARS
from fuzzyinv.history.series import Series

CHRISTMAS = np.array([0.75] * 10 + [1.5, 3.0])
SUMMER = np.array([0.0] * 4 + [3.0] * 4 + [0.0] * 4)


def sales(season, months, products=30, level=200):
    return np.random.default_rng(0).poisson(level * np.resize(season, months), (products, months)).astype(float)


def solved(sold, grid=None, params=None, **keys):
    months = [f"{day:%Y-%m}" for day in pd.date_range("2023-01", periods=sold.shape[1], freq="MS")]
    return sweep(
        "purchasing",
        grid or {},
        cases=pd.DataFrame(sold, columns=months),
        columns={"demand": f"{months[0]}..{months[-1]}"},
        params={"setup_cost": 1, "holding_cost": 1} | (params or {}),
        time_unit="month",
        **keys,
    )


def test_the_tables_index_is_its_ratios_shrunk_by_a_tenth():
    seasons = choose_seasons(Series.of_rows(np.outer([10, 40], np.resize(CHRISTMAS, 34))), YEARS["month"])
    assert seasons.indices == pytest.approx(1 + 0.9 * (np.roll(CHRISTMAS, 2)[None] - 1))
    assert seasons.mean_over(np.zeros(3, int), 0.5, np.array([0, 1, 12])) == pytest.approx([1.45, 2.125, 1.0])


def test_each_lead_time_of_a_sweep_gets_the_season_of_its_own_months():
    table = sales(CHRISTMAS, 34)
    swept = solved(table, {"params.lead_time": [1, 2, 4]})
    for months, truth in ((1, 300), (2, 900), (4, 1200)):
        rows = swept[swept["params.lead_time"] == months]
        assert rows.lead_time_demand.mean() == pytest.approx(truth, rel=0.1)
        assert (rows.reorder_point > truth).all()
        assert list(rows.reorder_point) == list(solved(table, params={"lead_time": months}).reorder_point)
    assert swept.attrs["reading"][0]["history"]["season"]["shared"]


def test_a_cover_orders_for_the_months_after_the_lead_time():
    rows = solved(sales(CHRISTMAS, 34), params={"lead_time": 2, "order_cover": 3})
    assert rows.order_quantity.mean() == pytest.approx(3 * 150, rel=0.1)


def test_each_cover_of_a_sweep_gets_the_season_of_its_own_months():
    """The history ends in October, so an order that takes a month is used from December on."""
    rows = solved(sales(CHRISTMAS, 34), {"params.order_cover": [1, 3]}, params={"lead_time": 1})
    assert list(rows.groupby("params.order_cover").order_quantity.mean()) == pytest.approx([600, 900], rel=0.1)


def test_unknown_months_do_not_shift_the_season():
    table = sales(CHRISTMAS, 36)
    table[:, 34:], table[0, 25:30], table[1, :7] = np.nan, np.nan, np.nan
    rows = solved(table, params={"lead_time": 2})
    assert list(rows.lead_time_demand[:3]) == pytest.approx([900] * 3, rel=0.2)


def test_products_with_opposite_seasons_and_a_steady_one_each_keep_their_own():
    table = np.vstack([sales(SUMMER, 40, 5), sales(np.roll(SUMMER, 6), 40, 5), sales([1], 40, 1)])
    rows = solved(table, params={"lead_time": 2})
    summer, winter, steady = np.split(rows.lead_time_demand.to_numpy(), [5, 10])
    assert (summer, steady) == (pytest.approx([1200] * 5, rel=0.15), pytest.approx([400], rel=0.1))
    assert (winter.max() < 120, any("stopped" in text for text in rows.warning)) == (True, False)


@pytest.mark.parametrize(("period", "length"), [("month", 15), ("month", 40), ("week", 70), ("day", 800)])
@pytest.mark.parametrize("products", [1, 40])
def test_steady_growing_and_constant_sales_have_no_season(period, length, products):
    rng = np.random.default_rng(length)
    growing = rng.poisson(np.linspace(20, 60, length), (products, length))
    for table in (rng.poisson(20, (products, length)), growing, np.full((products, length), 0.3)):
        assert choose_seasons(Series.of_rows(table.astype(float)), YEARS[period]) is None


def test_days_take_the_index_of_their_week():
    days = np.arange(700)
    table = np.random.default_rng(0).poisson(10 * (1 + 3 * (days % 364 >= 343)) * (days % 7 < 5), (10, 700))
    seasons = choose_seasons(Series.of_rows(table.astype(float)), YEARS["day"])
    this_week, next_week = seasons.mean_over(np.zeros(2, int), np.array([0, 7]), 7)
    assert next_week > 2.5 * this_week


def test_an_index_from_one_product_does_not_pass_its_noise_off_as_season():
    """With 15 months, the index absorbs most of the noise. The spread must still be at least the true one of 10."""
    spreads = []
    for row in np.random.default_rng(0).normal(100, 10, (20, 1, 15)):
        series = Series.of_rows(row)
        spreads.append(choose_seasons(series, YEARS["month"], always=True).forecast(series).spread[0])
    assert np.median(spreads) > 10


def test_a_seasonal_replay_reaches_its_target_with_less_stock():
    series, ones = Series.of_rows(sales(CHRISTMAS, 48)), np.ones(30)
    seasons = choose_seasons(series, YEARS["month"])
    plain, seasonal = (replay(series, ones, 0.95 * ones, np.nan * ones, 1, each) for each in (None, seasons))
    assert (plain.reached < 0.93 < seasonal.reached, seasonal.stock < 0.5 * plain.stock) == (True, True)


def test_the_replay_counts_the_stock_that_is_left():
    """With no spread, the reorder points are 20 and 60. One product then sells 5 a period, and not 10."""
    table = np.array([[10.0] * 11 + [5.0], [30.0] * 12])
    found = replay(Series.of_rows(table), np.full(2, 2.0), np.full(2, 0.95), np.zeros(2))
    assert (found.windows, found.stock, found.stock_periods) == (10, pytest.approx(1), pytest.approx(1 / 39.5))


@pytest.mark.parametrize(
    ("sold", "stopped"),
    [
        ([100] * 26 + [0] * 26, True),
        ([100] * 10 + [0] * 10, True),  # 0.5 ** 10 is just under a thousandth.
        ([100] * 9 + [0] * 9, False),
        ([100] * 900 + [0] * 3, False),
        ([1, 0, 0, 0, 0, 0] * 4 + [0] * 20, False),
        ([5, 5] + [0] * 200, False),
    ],
)
def test_a_product_has_stopped_if_chance_cannot_explain_its_quiet(sold, stopped):
    found = forecast(Series.of_rows(np.array([sold], float)))
    assert (found.stopped[0], found.rate[0] == 0) == (stopped, stopped)


@pytest.mark.parametrize(("quiet_days", "stopped"), [(8, False), (27, False), (28, True)])
def test_a_product_that_sells_daily_has_stopped_only_after_four_weeks(quiet_days, stopped):
    days = pd.date_range("2026-01-05", periods=120)
    sold = {"A": [9] * (120 - quiet_days) + [0] * quiet_days, "B": [9] * 120}
    log = pd.DataFrame(sold, days).rename_axis(index="Date", columns="SKU").stack().reset_index(name="Quantity")
    rows = sweep("purchasing", cases=log, params={"setup_cost": 1, "holding_cost": 1, "on_hand": 0})
    assert (rows.order_now[0] == 0, "stopped selling" in rows.warning[0]) == (stopped, stopped)


def test_a_stopped_product_is_not_ordered_and_says_why():
    rows = solved(np.array([[100.0] * 12 + [0] * 12, [20.0] * 24]), params={"lead_time": 1, "on_hand": 0})
    assert (rows.order_now[0], rows.order_value[0], rows.order_now[1] > 0) == (0, 0, True)
    assert ["discontinued, out of season or out of stock" in text for text in rows.warning] == [True, False]


def test_the_key_turns_the_index_off_or_on():
    table, params = sales(CHRISTMAS, 34), {"lead_time": 2}
    off = solved(table, params=params, table={"season": "none"})
    assert list(off["params.demand"]) == pytest.approx(forecast(Series.of_rows(table)).rate, rel=1e-12)
    steady = [solved(sales([1], 34), table={"season": key}) for key in ("auto", "always")]
    assert [rows.attrs["reading"][0]["history"]["season"]["used"] for rows in steady] == [False, True]
    assert "takes 15 months" in solved(sales([1], 14), table={"season": "always"}).warning[0]


def test_a_cover_needs_no_costs():
    rows = sweep("purchasing", cases=pd.DataFrame({"demand": [100]}), params={"order_cover": 0.5})
    assert list(rows.order_quantity) == [50]
