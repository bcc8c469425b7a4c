"""Headers that say over how long demand was counted. Each expected rate is the cell over that time, for a year."""

import pandas as pd
import pytest

from fuzzyinv import InputError
from support import exhaustive


def listed(header, value=900):
    return pd.DataFrame({"SKU": ["A"], header: [value]})


@pytest.mark.parametrize(
    ("header", "per_year"),
    [
        ("Sales (90 days)", 365 / 90),
        ("Bi-weekly demand", 26),
        ("Avg daily sales (last 30 days)", 365),
        exhaustive("Units Sold Last 30 Days", 365 / 30),
        exhaustive("Sales last 12 weeks", 52 / 12),
        exhaustive("12 month usage", 1),
        exhaustive("Usage over six months", 2),
        exhaustive("Semi-annual demand", 2),
        exhaustive("units-shipped-t30", 365 / 30),
        exhaustive("sold_L90D", 365 / 90),
        exhaustive("TTM sales", 1),
        exhaustive("Sales 31-60 days", 365 / 30),
        exhaustive("Sales 3 months ago", 12),
        exhaustive("Q4 weekly sales", 52),
        exhaustive("Week 12 sales", 52),
    ],
)
def test_a_total_is_divided_by_its_span(buy, header, per_year):
    assert buy(listed(header), columns={"demand": header})["params.demand"][0] == pytest.approx(900 * per_year)


def test_the_account_shows_the_division(buy):
    rows = buy(listed("Sales (90 days)"), columns={"demand": "Sales (90 days)"})
    assert rows.attrs["reading"][0]["inputs"][0]["conversion"] == "÷ 90, × 365"


def test_a_typed_period_must_fit_the_span(buy):
    table, columns = listed("Sales (90 days)"), {"demand": "Sales (90 days)"}
    assert buy(table, columns=columns, period={"demand": "quarter"})["params.demand"][0] == 3600
    with pytest.raises(InputError, match=r"is for 90 days, but period.demand says one day"):
        buy(table, columns=columns, period={"demand": "day"})


def test_a_mean_over_a_span_needs_its_period(buy):
    table, columns = listed("12 month average sales"), {"demand": "12 month average sales"}
    with pytest.raises(InputError, match=r"add period.demand=month"):
        buy(table, columns=columns)
    assert buy(table, columns=columns, period={"demand": "month"})["params.demand"][0] == 10800


@pytest.mark.parametrize("header", ["Sales Jan-Jun", exhaustive("Sales 1.5 years"), exhaustive("Bi-monthly sales")])
def test_any_other_span_is_asked_for(buy, header):
    with pytest.raises(InputError, match="/DAYS"):
        buy(listed(header), columns={"demand": header})


def test_nested_spans_are_no_history(buy):
    table = listed("Sold 30 days", 300).assign(**{"Sold 60 days": 600, "Sold 90 days": 900})
    with pytest.raises(InputError, match=r'Add "columns.demand=Sold 30 days" or'):
        buy(table)
    with pytest.raises(InputError, match=r"include one another.*columns.demand=Sold 90 days"):
        buy(table, columns={"demand": "Sold 30 days..Sold 90 days"})


def test_a_running_total_is_never_added_up(buy):
    log = "Date,SKU,Sales YTD\n2026-01-07,A,70\n2026-01-14,A,140\n2026-01-21,A,210\n"
    keys = {"columns": {"demand": "sales_ytd/21"}, "period": {"demand": "day"}}
    with pytest.raises(InputError, match=r"sales_ytd/DAYS period.demand=day"):
        buy(log, columns={"demand": "Sales YTD"})
    with pytest.raises(InputError, match=r"running total.*Date == 2026-01-21"):
        buy(log, **keys)
    assert buy(log, where="Date == 2026-01-21", **keys)["params.demand"][0] == 3650


def test_money_is_not_offered_as_demand(buy):
    log = "Date,Product,Items,Sales\n2026-01-05,A,4,$36.00\n2026-01-12,A,4,$36.00\n"
    with pytest.raises(InputError, match=r"Add columns.demand=Items or params"):
        buy(log)
    assert "holds money" in buy(log, columns={"demand": "Sales"}).warning[0]
