"""Fiscal years, totals whose dates wander, periods that are yet to come, and lead times without a period."""

import pandas as pd
import pytest

from fuzzyinv import InputError, sweep
from support import exhaustive

MONTHS = pd.date_range("2025-04", periods=18, freq="MS")


def rising(**dates):
    return pd.DataFrame({**dates, "SKU": "A", "Qty": range(10, 190, 10)})


@pytest.mark.parametrize(
    ("header", "year", "month", "order"),
    [
        ("Fiscal Year", "{}", "%b", "as it is"),
        exhaustive("FY", "FY{}", "%B", "reversed"),
        exhaustive("Financial year", "{}", "%b", "shuffled"),
        exhaustive("Year", "{}", "%m", "as it is"),
    ],
)
def test_a_fiscal_year_gives_the_answer_of_the_true_dates(buy, header, year, month, order):
    table = rising(**{header: [year.format(2025 + k // 12) for k in range(18)], "Month": MONTHS.strftime(month)})
    table = {"as it is": table, "reversed": table[::-1], "shuffled": table.sample(frac=1, random_state=1)}[order]
    assert buy(table).reorder_point[0] == buy(rising(Date=MONTHS)).reorder_point[0]


def test_a_whole_fiscal_year_out_of_order_is_refused(buy):
    table = rising(**{"Fiscal Year": 2025, "Month": MONTHS.strftime("%b")})[:12].sort_values("Month")
    with pytest.raises(InputError, match="with which month the fiscal year starts"):
        buy(table)


def totals(dates):
    return pd.DataFrame({"Date": pd.to_datetime(list(dates)), "SKU": "A", "Qty": 300})


@pytest.mark.parametrize(
    ("step", "per_year"),
    [
        (pd.offsets.BMonthEnd(), 12),
        exhaustive(pd.offsets.LastWeekOfMonth(weekday=4), 12),
        exhaustive(pd.offsets.BQuarterEnd(), 4),
    ],
)
def test_totals_on_working_days_keep_their_period(buy, step, per_year):
    rows = buy(totals(pd.date_range("2023-01", periods=12, freq=step)))
    assert rows["params.demand"][0] == pytest.approx(300 * per_year)


def test_a_week_that_closes_a_day_late(buy, account):
    dates = [
        day + pd.Timedelta(days=int(k == 3)) for k, day in enumerate(pd.date_range("2026-01-05", periods=8, freq="7D"))
    ]
    assert "8 weeks" in account(buy(totals(dates)), "demand")


def test_a_month_in_progress_is_refused(buy):
    table = totals([*pd.date_range("2025-01", periods=12, freq=pd.offsets.MonthEnd()), pd.Timestamp("2026-01-12")])
    with pytest.raises(InputError, match=r'"table.where=Date != 2026-01-12".*period.demand=day'):
        buy(table)
    assert buy(table, where="Date != 2026-01-12")["params.demand"][0] == pytest.approx(3600)
    assert list(buy(table, period={"demand": "day"}).status) == ["optimal"]


def test_fortnights_get_a_warning(buy):
    assert "mostly lie 2 weeks apart" in buy(totals(pd.date_range("2026-01-05", periods=8, freq="14D"))).warning[0]


def year_to_date(*products):
    return pd.DataFrame(products, columns=[f"2026-{month:02}" for month in range(1, 13)])


def test_months_that_are_0_for_all_are_yet_to_come(buy):
    so_far, run = [100] * 8 + [0] * 4, {"demand": "2026-01..2026-12"}
    rows = buy(year_to_date(so_far, so_far), columns=run)
    assert (list(rows["params.demand"]), "yet to come" in rows.warning[0]) == (pytest.approx([1200] * 2), True)
    summer = [0] * 4 + [100] * 4 + [0] * 4
    for table in (year_to_date(so_far, [100] * 12), year_to_date(summer, summer)):
        assert "yet to come" not in buy(table, columns=run).warning.fillna("")[0]


@pytest.mark.parametrize(
    ("params", "period", "said"),
    [
        ({}, {}, "Nothing gives lead_time"),
        ({"lead_time": 14}, {}, "lead_time is read as 14 years"),
        ({"lead_time": 0}, {}, ""),
        exhaustive({"lead_time": 1}, {"lead_time": "year"}, ""),
    ],
)
def test_a_lead_time_that_is_missing_or_in_years(params, period, said):
    rows = sweep("purchasing", cases=rising(Date=MONTHS), params={"order_cover": 2, **params}, period=period)
    warning = rows.warning.fillna("")[0]
    assert (said in warning, "lead_time" in warning) == (True, bool(said))
