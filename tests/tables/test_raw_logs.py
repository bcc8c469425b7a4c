"""Logs as systems export them. Each product sells a steady amount a week, so its yearly demand is 52 times that."""

import pandas as pd
import pytest

from fuzzyinv import InputError

WEEKS = list(pd.date_range("2026-01-05", periods=12, freq="7D").strftime("%Y-%m-%d"))


def log(**columns):
    return pd.DataFrame({"Date": WEEKS, "SKU": "A", "Quantity": 2, **columns})


def demands(rows):
    return dict(zip(rows.case, rows["params.demand"].round(6), strict=True))


def warning(rows):
    return "\n".join(rows.warning.fillna(""))


@pytest.mark.parametrize(("header", "values"), [("City", ["Leeds", "York"]), ("Size", [38, 40]), ("Lada", ["x", "y"])])
@pytest.mark.parametrize("shape", ["both each date", "taking turns", "one date", "unsteady"])
@pytest.mark.quick_cases(3)
def test_a_stock_for_each_value_of_a_column_is_withheld(buy, header, values, shape):
    parts = [
        log(Date=[f"{day} {hour}:00" for day in WEEKS], Stock=range(first, first - 24, -2), **{header: value})
        for value, hour, first in zip(values, (10, 16), (24, 500), strict=True)
    ]
    sales = pd.concat(parts).sort_values("Date", ignore_index=True)
    if shape == "unsteady":
        sales["Stock"] = [(37 * k * k) % 101 for k in range(24)]
    kept = {"taking turns": [k for k in range(24) if k % 4 in (0, 3)], "one date": [22, 23]}.get(shape, range(24))
    sales = sales.iloc[list(kept)]
    rows = buy(sales)
    assert (rows.order_now.isna()[0], f'"table.group=[SKU,{header}]"' in warning(rows)) == (True, True)
    assert list(buy(sales, group=["SKU", header])["params.on_hand"]) == list(sales.groupby(header).Stock.last())


@pytest.mark.parametrize("extra", [{"City": ["Leeds", "York"] * 6}, {"Lot": ["x"] * 6 + ["y"] * 6}])
def test_one_balance_across_cities_or_lots_is_used(buy, extra):
    assert buy(log(Stock=[20, 18, 16, 14, 12, 10, 90, 88, 86, 84, 82, 80], **extra))["params.on_hand"][0] == 80


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Ship State", ["IN", "OH"]),
        ("State", ["IN", "OH"]),
        ("Payment Type", ["Transfer", "Card"]),
        ("Type", ["Transfer", "Cash"]),
        ("Payment Status", ["Received", "Pending"]),
        ("Order Status", ["Received", "Shipped"]),
        ("Document Type", ["Receipt", "Invoice"]),
        ("Type", ["Receipt", "Invoice"]),
        ("Document Type", ["Receipt", "Receipt"]),
    ],
)
def test_words_that_only_sound_like_receipts(buy, header, values):
    rows = buy(log(**{header: values * 6}))
    assert (demands(rows), "table.where" in warning(rows)) == ({"A": 104}, False)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Type", ["IN", "OUT"]),
        ("Document Type", ["Receipt", "Issue"]),
        ("Document Type", ["Purchase", "Invoice"]),
        ("Status", ["Received", "Sold"]),
        ("Movement", ["Transfer", "Pick"]),
        ("Transaction type", ["Receipt", "Shipment"]),
    ],
)
def test_true_receipts(buy, header, values):
    with pytest.raises(InputError, match=f"table.where={header} != {values[0]}"):
        buy(log(**{header: values * 6}))


@pytest.mark.parametrize("shape", ["as exported", "sorted by product", "number given once"])
@pytest.mark.parametrize("where", ["Financial Status != refunded", "Financial Status == paid", "Cancelled at == ''"])
@pytest.mark.quick_cases(3)
def test_a_status_on_the_first_line_is_the_whole_orders(buy, account, shape, where):
    orders = [(f"#{k}", day, "paid", None, 2) for k, day in enumerate(WEEKS)]
    orders.insert(5, ("#99", WEEKS[4], "refunded", WEEKS[5], 500))
    lines = []
    for name, day, status, cancelled, amount in orders:
        lines += [(name, day, status, cancelled, "A", amount), (name, day, None, None, "B", amount)]
    sales = pd.DataFrame(lines, columns=["Name", "Date", "Financial Status", "Cancelled at", "Lineitem sku", "Qty"])
    if shape == "sorted by product":
        sales = sales.sort_values("Lineitem sku", ascending=False)
    elif shape == "number given once":
        sales["Name"] = sales.Name.mask(sales.Name.duplicated())
    assert all("Financial Status != refunded" in text for text in buy(sales).warning)
    rows = buy(sales, where=where)
    assert (demands(rows), "given once for each Name" in account(rows, "table.where")) == ({"A": 104, "B": 104}, True)


def test_a_status_of_one_line_stays_its_own(buy):
    sales = pd.concat([log(Order=range(12)), log(Order=range(12), SKU="B")], ignore_index=True)
    sales.loc[24] = [WEEKS[3], "C", 9, 3]
    sales["Status"] = [None] * 24 + ["Cancelled"]
    assert demands(buy(sales, where="Status != Cancelled")) == {"A": 104, "B": 104}


@pytest.mark.parametrize(
    ("receipts", "kinds", "where"),
    [(0, False, None), (2, False, "Quantity < 0"), (12, False, "Quantity < 0"), (2, True, "Type != Receipt")],
)
def test_sales_that_are_negative(buy, receipts, kinds, where):
    ledger = pd.concat([log(Quantity=-2, Type="Sale"), log(Quantity=50, Type="Receipt")[:receipts]])
    ledger = ledger.sort_values("Date", kind="stable").assign(Stock=lambda rows: 30 + rows.Quantity.cumsum())
    ledger = ledger if kinds else ledger.drop(columns="Type")
    with pytest.raises(InputError, match="columns.demand=-Quantity" + f' "table.where={where}"' * bool(where)):
        buy(ledger)
    rows = buy(ledger, columns={"demand": "-Quantity"}, where=where)
    assert (demands(rows), rows["params.on_hand"][0]) == ({"A": 104}, 6 + 50 * receipts)
    assert "columns.demand=-Quantity" in warning(buy(ledger, columns={"demand": "Quantity"}))


def test_negative_sales_in_other_shapes(buy):
    with pytest.raises(InputError, match=r"columns\.demand=-Quantity"):
        buy(log(Quantity=[5, 5, 5, -15] * 3))
    with pytest.raises(InputError, match=r"columns\.demand=-units_sold"):
        buy(pd.DataFrame({"SKU": ["A"] * 4, "Units sold": -2}), group="SKU", period={"demand": "week"})
    rows = buy(pd.DataFrame(-2, ["A"], WEEKS), columns={"demand": f"{WEEKS[0]}..{WEEKS[-1]}"})
    assert "reverse their signs" in warning(rows)


@pytest.mark.parametrize(
    "columns",
    [
        {"Order": [1, 1, 1, 2, 3, 3, 4, 4, 4, 5, 6, 6], "Item": [1, 2, 3, 1, 1, 2] * 2},
        {"Item": [1, 2] * 6, "Model": list("xyz") * 4},
        {"Item": range(1, 13), "Description": list("xyz") * 4},
    ],
)
def test_other_line_numbers(buy, columns):
    with pytest.raises(InputError, match="not clear which column names the product"):
        buy(log(**columns).drop(columns="SKU"))


@pytest.mark.parametrize(("header", "step"), [("Item", 1), ("Item", 10), ("Item No", 1)])
@pytest.mark.parametrize("product", ["Description", "Model"])
def test_a_line_number_is_no_product(buy, header, step, product):
    baskets = [["Mat", "Ramp", "Peg"], ["Peg"], ["Ramp", "Mat"]] * 4
    lines = [(day, step * k, name, 2) for day, own in zip(WEEKS, baskets, strict=True) for k, name in enumerate(own, 1)]
    with pytest.raises(InputError, match=f"Add table.group={product}"):
        buy(pd.DataFrame(lines, columns=["Date", header, product, "Quantity"]))


def test_products_that_are_numbered_from_1(buy):
    sales = pd.concat(
        [log(Item=k, Description=name, Weather=["dry", "wet"] * 6) for k, name in ((1, "Mat"), (2, "Peg"))]
    )
    assert demands(buy(sales.drop(columns="SKU").sort_values("Date", kind="stable"))) == {"1": 104, "2": 104}


def test_a_listing_that_was_renamed(buy):
    def sales(header):
        names = {7001: ["Mat"] * 6 + ["Door mat"] * 6, 7002: "Peg", 7003: "Cup"}
        return pd.concat(log(SKU=None, **{"Item Name": own, header: number}) for number, own in names.items())

    assert demands(buy(sales("Listing ID"))) == {"7001": 104, "7002": 104, "7003": 104}
    with pytest.raises(InputError, match=r'Add "table\.group=Design ID"'):
        buy(sales("Design ID"))


def test_names_that_differ_only_in_letter_case(buy, account):
    sales = log(SKU=["Door mat", "door MAT", "Door  mat"] * 4)
    rows = buy(sales)
    assert (demands(rows), "are taken as one SKU" in warning(rows)) == ({"Door mat": 104}, True)
    assert "'door MAT' as 'Door mat'" in account(rows, "table.group")
    rows = buy(log(SKU=["a1", "A1"] * 6, Description=["Mat", "Peg"] * 6))
    assert (list(rows.case), "their Description differs" in warning(rows)) == (["a1", "A1"], True)


def daily(*others):
    days = pd.date_range("2026-01-01", "2026-06-30").strftime("%Y-%m-%d")
    return pd.DataFrame({"Date": [*days, *others], "SKU": "A", "Quantity": 2})


@pytest.mark.parametrize("late", [["2026-07-25"], ["2026-07-25", "2026-08-20"], ["2027-03-01", "2027-03-02"]])
def test_far_dates_that_may_be_the_latest_sales_are_asked_about(buy, account, late):
    with pytest.raises(InputError, match=f"{late[0]}.*Date <= {late[-1]}.*Date <= 2026-06-30"):
        buy(daily(*late))
    for limit in (late[-1], "2026-06-30"):
        rows = buy(daily(*late), where=f"Date <= {limit}")
        assert (f"to {limit}" in account(rows, "demand"), "left out" in warning(rows)) == (True, False)


def test_every_date_that_is_left_out_is_in_the_account(buy, account):
    slips = ["2016-03-01", "2025-02-01", "2027-04-01", "2062-05-01"]
    rows = buy(daily(*slips))
    assert (demands(rows), [day in account(rows, "table.date") for day in slips]) == ({"A": 730}, [True] * 4)
    assert "from 2016-03-01" in account(buy(daily(*slips[:2]), where="Date >= 2016-03-01"), "demand")
