"""Peaks that come once, and goods that sell only at Christmas. Expected values are those that made the sales."""

import numpy as np
import pandas as pd
import pytest

from fuzzyinv import sweep
from fuzzyinv.history.season_choice import choose_seasons
from fuzzyinv.history.seasons import YEARS
from fuzzyinv.history.series import Series

STEPS = {"day": "D", "week": "7D", "month": "MS"}


def solved(sold, dates, lead_time, **table):
    headers = list(dates.strftime("%Y-%m-%d"))
    return sweep(
        "purchasing",
        cases=pd.DataFrame(np.array(sold, float), columns=headers),
        columns={"demand": f"{headers[0]}..{headers[-1]}"},
        params={"setup_cost": 1, "holding_cost": 1, "lead_time": lead_time},
        period={"lead_time": "month"},
        table=table,
    )


def steady(products, length):
    return np.random.default_rng(length).poisson(100, (products, length)).astype(float)


@pytest.mark.parametrize(("period", "length"), [("week", 104), ("week", 160), ("month", 24), ("month", 36)])
@pytest.mark.parametrize(("products", "struck"), [(1, 1), (5, 1), (30, 30)])
@pytest.mark.parametrize(("factor", "width"), [(3, 1), (15, 1), (5, 3), (0, 2)])
@pytest.mark.quick_cases(3)
def test_a_peak_or_a_trough_in_one_of_several_years_is_no_season(period, length, products, struck, factor, width):
    year = YEARS[period]
    for years_ago in (1, 2):
        table, start = steady(products, length), length - years_ago * year.periods
        table[:struck, start : start + width] *= factor
        assert choose_seasons(Series.of_rows(table), year) is None


def test_a_one_off_stays_out_of_a_true_season():
    season = np.array([0.75] * 10 + [1.5, 3.0])
    table = np.outer(np.arange(100, 400, 10), np.tile(season, 2))
    table[:, 16] *= 8
    assert choose_seasons(Series.of_rows(table), YEARS["month"]).indices[0] == pytest.approx(
        0.1 + 0.9 * season, rel=0.02
    )


def test_a_peak_that_was_seen_once_needs_other_products_and_gets_a_warning():
    table, dates = steady(5, 80), pd.date_range("2025-01-06", periods=80, freq="7D")
    table[0, 28] *= 15
    assert solved(table, dates, 0.25)["params.demand"][0] == pytest.approx(5200, rel=0.1)
    table[1:, 28] *= 15
    assert "in only one year" in solved(table, dates, 0.25).warning[0]


def christmas(period, start, end):
    """One product sells about 600 each December, and the other steadily."""
    dates = pd.date_range(start, end, freq=STEPS[period])
    in_december = dates.month == 12
    each = {"day": 600 / 31, "week": 600 * 7 / 31, "month": 600}[period]
    return np.random.default_rng(0).poisson([each * in_december, np.full(len(dates), 50)]), dates


@pytest.mark.parametrize("period", STEPS)
@pytest.mark.parametrize("start", ["2023-01-01", "2023-11-01", "2022-01-01"])
@pytest.mark.quick_cases(3)
def test_christmas_goods_are_ordered_for_christmas_and_hardly_in_summer(period, start):
    rows = solved(*christmas(period, start, "2025-10-31"), 2)
    assert (rows.lead_time_demand[0], "stopped" in rows.warning[0]) == (pytest.approx(600, rel=0.2), False)
    assert rows.attrs["reading"][0]["history"]["season"]["used"]
    rows = solved(*christmas(period, start, "2025-06-30"), 2) if start < "2023-11" else None
    assert rows is None or (rows.lead_time_demand[0] < 30 and "stopped" not in rows.warning[0])


@pytest.mark.parametrize("period", STEPS)
@pytest.mark.parametrize(("start", "season"), [("2024-01-01", "auto"), ("2024-10-01", "auto"), ("2023-01-01", "none")])
@pytest.mark.quick_cases(3)
def test_christmas_goods_without_an_index_get_a_warning_and_have_not_stopped(period, start, season):
    first, second = solved(*christmas(period, start, "2025-10-31"), 2, season=season).warning
    assert ["one short part of the year" in first, "stopped" in first, "short part" in second] == [True, False, False]


def test_goods_that_missed_their_last_christmas_have_stopped():
    sold, dates = christmas("day", "2022-01-01", "2025-10-31")
    sold[0, dates.year >= 2024] = 0
    assert "stopped selling" in solved(sold, dates, 2).warning[0]


def test_slow_movers_that_recur_by_chance_get_no_index():
    table = (np.random.default_rng(0).random((500, 24)) < 0.1).astype(float)
    assert choose_seasons(Series.of_rows(table), YEARS["month"]) is None


def test_slow_movers_do_not_hide_two_decembers():
    sold, dates = christmas("month", "2023-12-01", "2025-11-30")
    rows = solved([*sold, *(np.random.default_rng(0).random((50, 24)) < 0.1)], dates, 1)
    assert rows.lead_time_demand[0] == pytest.approx(600, rel=0.1)
