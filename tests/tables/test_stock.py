"""Which row of a log gives today's stock."""

import pandas as pd
import pytest

from support import DATA

HEADER = "Date,SKU,Units sold,Received,Stock\n"


def stock(rows):
    return list(rows["params.on_hand"].fillna(-1))


@pytest.mark.parametrize("order", ["as exported", "newest first", "by date", "shuffled"])
def test_a_ledger(buy, account, order):
    ledger = pd.read_csv(DATA / "exports" / "ledger.csv", dtype=str)
    dates = pd.to_datetime(ledger["TXN DATE"], dayfirst=True)
    rows = buy(
        {
            "as exported": "ledger.csv",
            "newest first": ledger[::-1],
            "by date": ledger.loc[dates.sort_values(kind="stable").index],
            "shuffled": ledger.sample(frac=1, random_state=3),
        }[order]
    )
    if order == "as exported":
        assert "0100 in row 22, 0200 in row 44, 0300 in row 45" in account(rows, "on_hand")
    rows = rows.sort_values("case", ignore_index=True)
    assert (stock(rows), list(rows.order_now), "is taken as 0" in rows.warning[0]) == ([0, 2, 5], [73, 86, 0], True)


@pytest.mark.parametrize(
    ("last_rows", "level"),
    [
        ("2026-01-07,A,3,,5\n2026-01-07,A,,50,55", 55),
        ("2026-01-07,A,,50,55\n2026-01-07,A,3,,5", 55),
        ("2026-01-07 16:00,A,1,,70\n2026-01-07 09:00,A,1,,20", 70),
        ("2026-01-07,A,1,,70\n2026-01-07,A,1,,20", -1),
        ("2026-01-07,A,8,,", 0),
        ("2026-01-07,A,8,,-", 0),
        ("2026-01-07,A,8,,\n2026-01-08,A,,,", 0),
        ("2026-01-07,A,3,,5\n2026-01-07,A,5,,", 0),
        ("2026-01-07,A,3,,", -1),
    ],
)
def test_the_last_rows_of_a_running_balance(buy, last_rows, level):
    assert stock(buy(f"{HEADER}2026-01-05,A,1,,10\n2026-01-06,A,2,,8\n{last_rows}\n")) == [level]


def test_an_opening_balance_is_not_todays_stock(buy):
    rows = buy(f"{HEADER}2026-01-05,A,,,10\n2026-01-06,A,2,,\n2026-01-07,A,3,,\n")
    assert (stock(rows), "blank after row 2" in rows.warning[0]) == ([-1], True)


def test_an_old_open_order_is_not_still_open(buy):
    rows = buy("Date,SKU,Units sold,Stock,On order\n2026-01-05,A,5,9,\n2026-01-06,A,5,4,500\n2026-01-07,A,4,1,\n")
    assert (rows["params.on_order"][0], rows.order_now[0] > 0) == (0, True)


def test_one_stores_stock_does_not_stand_for_all(buy):
    rows = buy("Date,Store,SKU,Units sold,Stock\n2026-01-05,N,A,5,0\n2026-01-05,S,A,5,90\n2026-01-06,S,A,4,86\n")
    assert (stock(rows), '"table.group=[Store,SKU]"' in rows.warning[0]) == ([-1], True)


def test_a_products_stock_does_not_count_in_each_store(buy):
    sales = pd.read_csv(DATA / "exports" / "store_log.csv").drop(columns="On hand")
    rows = buy("SKU,On hand\nA1,40\nB2,7\n", join=sales, group=["Store", "SKU"])
    assert (list(rows.case), stock(rows)) == (["North / A1", "South / A1", "B2"], [-1, -1, 7])


def test_leaving_out_receipts_keeps_the_stock_that_they_brought(buy):
    ledger = "Date,SKU,Type,Quantity,Stock\n2026-01-05,A,OUT,2,8\n2026-01-06,A,OUT,2,6\n2026-01-07,A,IN,50,56\n"
    rows = buy(ledger, where="Type != IN")
    assert (stock(rows), rows["params.demand"][0]) == ([56], pytest.approx(2 * 365))
    assert stock(buy(ledger, where="Type != IN and Date < 2026-01-07")) == [6]
