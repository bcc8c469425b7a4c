"""Rows that must not count, and words that must not be sent on. Every person is invented, and each sum is by hand."""

import re
from pathlib import Path

import pandas as pd
import pytest

from fuzzyinv import InputError
from support import exhaustive

WEEKS = pd.date_range("2026-01-05", periods=4, freq="7D").strftime("%Y-%m-%d")
PRODUCTS = "SKU,Annual demand\nA,100\nB,100\n"
LINE = "model=purchasing params.order_cover=4 params.lead_time=14 period.lead_time=day cases_file=t.csv out=run"


def log(**columns):
    """Two rows a week, of 2 and of 100."""
    plain = {"Date": WEEKS.repeat(2), "SKU": "A", "Qty": [2, 100] * 4}
    return pd.DataFrame(plain | {header: cells * (8 // len(cells)) for header, cells in columns.items()})


def weekly(rows):
    return dict(zip(rows.case, (rows["params.demand"] / 52).round(6), strict=True))


def saved(text):
    Path("joined.csv").write_text(text, "utf-8")
    return "joined.csv"


def offered_condition(attempt):
    with pytest.raises(InputError) as refusal:
        attempt()
    return re.search('"table.where=([^"]*)"', str(refusal.value))[1]


@pytest.mark.parametrize(
    ("header", "text"),
    [("Family Name", "Ann Quux"), ("Variant", "Mug"), exhaustive("Style", "Plain"), exhaustive("Colour", "Red")],
)
def test_what_was_written_for_one_sale_is_not_carried(buy, header, text):
    sales = log(SKU=[*"AAAAAAA", "Z"], **{header: [text] * 7 + ["For Zed Quux"]})
    assert "Quux" not in buy(sales).to_csv()


def test_a_table_of_accounts_describes_no_product(buy):
    rows = buy(log(Account=[7]), join=saved("Account,Type,Brand\n7,Trade,Quux\n"))
    assert {"Type", "Brand"} & set(rows) == set()


def test_a_name_beside_the_goods_may_be_the_buyers(buy):
    sales = log(Name=["Ann Quux", "Bob Quux"], Goods=["Milk"]).drop(columns="SKU")
    with pytest.raises(InputError, match=r"Add table\.group=Goods"):
        buy(sales)
    assert weekly(buy(sales, group="Goods")) == {"Milk": 102}


def test_headings_with_their_own_prices_may_be_customers(buy):
    def section(heading, price):
        lines = (f"{day},Invoice,{name},3,{price}\n" for day in WEEKS for name in ("Tea", "Cola"))
        return f"{heading},,,,\n{''.join(lines)}"

    report = "Date,Type,Name,Qty,Sales Price\n" + section("Ann Quux", 2) + section("Bob Quux", 3)
    with pytest.raises(InputError, match=r"table\.group=Name"):
        buy(report)
    rows = buy(report, group="Name")
    assert (weekly(rows), "Quux" in rows.to_csv()) == ({"Tea": 6, "Cola": 6}, False)


def test_no_message_or_command_quotes_a_customer(cli):
    sales = log(Customer=["Ann Quux", "Bob Quux"], Type=["Sale"] * 7 + ["Gift to Cy Quux"])
    late = sales[1:2].assign(SKU="B", Date="Di Quux paid late")
    pd.concat([sales, late, sales[1:2].assign(SKU="C", Qty="ask Ed Quux")]).to_csv("t.csv", index=False)
    ended = cli(LINE, "table.where=Customer != Ann Quux")
    assert "Rows whose Type is as in t.csv, row 9" in ended.rows.warning[0]
    for line in ("export run all.csv", "report run"):
        assert cli(line).status == 0
    assert "Quux" not in ended.out + ended.err + Path("all.csv").read_text() + Path("run/report.html").read_text(
        "utf-8"
    )


def test_a_purchase_order_has_no_notes(cli):
    Path("t.csv").write_text("SKU,Notes,Size,Annual demand,On hand\nA,Keep for Ann Quux,Large,520,1\n")
    cli(LINE)
    cli("export run o.csv --orders")
    assert list(pd.read_csv("o.csv"))[:3] == ["SKU", "Size", "order_now"]


@pytest.mark.parametrize("header", ["Last buyer", exhaustive("Notes")])
def test_a_list_loses_its_customers_too(buy, header):
    assert header not in buy(f"SKU,Annual demand,{header}\nA,520,Ann Quux 07700 900123\n")


@pytest.mark.parametrize(
    ("joined", "name", "counts"),
    [
        ("PO,SKU,On order,Status\n1,A,300,Received\n2,A,9,Cancelled\n3,A,50,Open\n3,B,40,Open\n", "on_order", [50, 40]),
        exhaustive("SKU,On order,Status\nA,300,Closed\nA,50,Partly received\nB,40,Open\n", "on_order", [50, 40]),
        exhaustive("PO,SKU,On order,Received on\n1,A,300,2026-01-05\n2,A,50,\n2,B,40,\n", "on_order", [50, 40]),
        exhaustive(
            "SKU,Bin,On hand,Status\nA,1,10,Available\nA,1,50,Quarantine\nB,1,4,Available\n", "on_hand", [10, 4]
        ),
    ],
)
def test_closed_lines_are_refused_with_a_key_that_works(buy, joined, name, counts):
    products, tables = pd.DataFrame({"SKU": ["A", "B"]}), [log(SKU=["A", "B"]), saved(joined)]
    where = offered_condition(lambda: buy(products, join=tables))
    assert list(buy(products, join=tables, where=where)[f"params.{name}"]) == counts


def test_a_product_stays_when_all_its_orders_are_left_out(buy):
    rows = buy(PRODUCTS, join=saved("PO,SKU,On order,Status\n1,A,300,Received\n2,B,40,Open\n"), where="Status == Open")
    assert (list(rows.case), list(rows["params.on_order"].fillna(0))) == (["1", "2"], [0, 40])


def test_a_ledgers_stock_and_filtered_orders_share_a_header(buy):
    ledger = log(Status=["Shipped", "Cancelled"], **{"On hand": [9] * 7 + [7]})
    orders = saved("PO,SKU,On order,Status\n1,A,300,Cancelled\n2,A,40,Open\n")
    ledger["Date"] = pd.date_range("2026-01-05", periods=8)
    rows = buy(ledger, join=orders, on="SKU", where="Status != Cancelled")
    assert (rows["params.on_hand"][0], rows["params.on_order"][0]) == (7, 40)


def test_an_unknown_status_of_an_order_gets_a_warning(buy):
    rows = buy(PRODUCTS, join=saved("PO,SKU,On order,Status\n1,A,3,Open\n2,A,4,X\n2,B,5,Open\n"))
    assert ["whatever their Status" in text for text in rows.warning] == [True, False]


@pytest.mark.parametrize("total", ["All", exhaustive("All locations"), exhaustive("")])
def test_a_row_for_all_warehouses_is_not_added_to_them(buy, total):
    stock = f"SKU,Warehouse,On hand\nA,N,100\nA,S,30\nA,{total},130\nB,N,20\nB,S,20\nB,{total},40\n"
    assert list(buy(PRODUCTS, join=saved(stock))["params.on_hand"]) == [130, 40]


def test_a_total_that_does_not_add_up_is_refused(buy):
    stock = saved("SKU,Warehouse,On hand\nA,N,100\nA,All,130\nB,N,20\nB,S,20\n")
    where = offered_condition(lambda: buy(PRODUCTS, join=stock))
    assert list(buy(PRODUCTS, join=stock, where=where)["params.on_hand"]) == [100, 40]


@pytest.mark.parametrize(
    ("header", "kinds"),
    [
        ("Type", ["SELL", "BUY"]),
        ("event_type", ["Purchase", "view"]),
        ("TransactionType", ["S", "P"]),
        exhaustive("Tipo", ["Venta", "Compra"]),
        exhaustive("Reason", ["Sale", "Restock"]),
        exhaustive("Flow", ["Sale", "Purchase"]),
        exhaustive("Type", ["Actual", "Forecast"]),
        exhaustive("Store", ["North", "All stores"]),
    ],
)
def test_the_offered_condition_keeps_the_sales(buy, header, kinds):
    sales = log(**{header: kinds})
    for where in (offered_condition(lambda: buy(sales)), f"{header} == {kinds[0]}"):
        assert weekly(buy(sales, where=where)) == {"A": 2}


@pytest.mark.parametrize(
    ("header", "kinds", "key"),
    [
        ("Type", ["S", "P"], "Type == S"),
        exhaustive("Art", ["V", "E"], "Art == VALUE"),
        exhaustive("Status", ["Shipped", "Cancelled by customer"], "Status != Cancelled by customer"),
    ],
)
def test_kinds_that_cannot_be_named_are_reported(buy, header, kinds, key):
    assert f'"table.where={key}"' in buy(log(**{header: kinds})).warning[0]


@pytest.mark.parametrize(
    "table",
    [
        "Date,SKU,Qty,Status\n" + "".join(f"{day},A,3,In Transit\n" for day in WEEKS),
        exhaustive("Sales by day\n\nDate,Item,Vch Type,Qty\n" + "".join(f"{day},A,Sales,3\n" for day in WEEKS)),
    ],
)
def test_a_cell_that_names_an_input_makes_no_header(buy, table):
    assert weekly(buy(table)) == {"A": 3}


def test_nor_does_it_in_a_list_of_texts(buy):
    assert weekly(buy("SKU,Name,Status\nB,Cap,Low\nA,Mug,In Stock\n", join=log())) == {"B": 0, "A": 102}


def test_a_wide_title_is_no_header(buy):
    rows = buy("Shop,Acme,North,Main\nModel,Annual demand,2025,2026\nA,520,1,2\n")
    assert list(rows["params.demand"]) == [520]


def test_units_are_offered_in_place_of_money(buy):
    sales = log(SalesOrganic=[49.05], UnitsOrganic=[3]).drop(columns="Qty")
    with pytest.raises(InputError, match=r"Add columns\.demand=UnitsOrganic or params"):
        buy(sales)
    assert "may hold money" in buy(sales, columns={"demand": "SalesOrganic"}).warning[0]


@pytest.mark.parametrize("header", ["Size (UK)", exhaustive("Strength")])
def test_variants_under_further_headers(buy, header):
    with pytest.raises(InputError, match="may be different goods"):
        buy(log(**{header: ["S", "L"]}).rename(columns={"SKU": "Product"}))


def test_the_units_of_a_list_and_its_log_must_agree(buy):
    rows = buy("SKU,Stock UoM\nA,Case of 24\nB,BX\n", join=log(SKU=["A", "B"], UoM=["Each", "Box"]))
    assert list(rows.status) == ["invalid", "optimal"]


def test_a_heading_in_a_log_of_products_is_no_case(buy):
    lines = "".join(f"Drinks,,\n{day},Tea,3\nFood,,\n{day},Bun,2\n" for day in WEEKS)
    assert weekly(buy("Date,Product,Qty\n" + lines)) == {"Tea": 3, "Bun": 2}


@pytest.mark.parametrize(("span", "months"), [("eighteen", 18), exhaustive("twenty-four", 24)])
def test_a_span_in_words(buy, span, months):
    header = f"Sales ({span} months)"
    rows = buy(f"SKU,{header}\nA,900\n", columns={"demand": header})
    assert rows["params.demand"][0] == pytest.approx(900 / months * 12)


@pytest.mark.parametrize("month", ["2025년 {}월", exhaustive("2025年{}月")])
def test_months_in_east_asian_writing(buy, month):
    rows = buy("Month,SKU,Qty\n" + "".join(f"{month.format(k)},A,10\n" for k in range(1, 7)))
    assert list(rows["params.demand"]) == pytest.approx([120])
