"""Nothing that describes a sale or a customer reaches a result. Every person here is invented."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from support import DATA

LINE = "model=purchasing params.setup_cost=40 params.holding_cost=2"


def log(extra, products="AAAABBBBC"):
    """A sale a week. `extra` gives further columns."""
    dates = pd.date_range("2026-01-05", periods=len(products), freq="7D").strftime("%Y-%m-%d")
    return pd.DataFrame({"Date": dates, "SKU": list(products), "Quantity": 2, **extra})


def test_no_output_of_a_shops_log_holds_a_customer(cli):
    shutil.copy(DATA / "exports" / "shop_orders.csv", ".")
    ended = cli(f"{LINE} cases_file=shop_orders.csv out=run", "table.date=Created at")
    for line in ("export run run/all.csv", "export run run/brief.xlsx --brief", "report run"):
        assert cli(line).status == 0
    texts = [
        ended.out,
        ended.err,
        ended.rows.to_csv(),
    ]
    texts += [str(path.read_bytes()) for path in Path("run").iterdir() if path.is_file()]
    texts.append(pd.read_excel("run/brief.xlsx", engine="openpyxl").to_csv())
    assert not [word for word in ("example.com", "Person 2", "Sample St", "555-01") if word in " ".join(texts)]
    assert (list(ended.rows["Lineitem name"]), "Name" in ended.rows) == (["Mat", "Ramp"], False)


@pytest.mark.parametrize(
    ("header", "cells", "products"),
    [
        ("Who", list("pqrstuvwx"), "AAAABBBBC"),
        ("Remark", [None] * 8 + ["leave at no. 7"], "AAAABBBBC"),
        ("Account", ["Acme"] * 9, "AAAABBBBC"),
        ("Customer", list("ppppqqqqr"), "AAAABBBBC"),
        ("From", [f"{name}@example.com" for name in "ppppqqqqr"], "AAAABBBBC"),
        ("Who", list("ppqrstuvw"), "AABCDEFGH"),
        ("Billing name", list("pqrstuvwx"), "ABCDEFGHI"),
        ("Description", [f"Sold to {name}" for name in "pqrstuvwx"], "AAAABBBBC"),
    ],
)
def test_a_column_that_the_table_does_not_show_to_be_the_products_is_left_out(buy, header, cells, products):
    rows = buy(log({header: cells}, products))
    assert (header in rows, header in rows.attrs["reading"][0]["left_out"]) == (False, True)
    assert not {"Date", "Quantity"} & set(rows)


def test_the_lines_of_one_order_are_no_evidence(buy):
    sales = log({"Who": list("ppppqqqqr")}).assign(Date=["2026-01-05"] * 4 + ["2026-01-12"] * 4 + ["2026-01-19"])
    assert "Who" not in buy(sales)


@pytest.mark.parametrize(
    ("header", "cells", "carried"),
    [
        ("Shelf", list("ppppqqqqr"), list("pqr")),
        ("Supplier", ["North"] * 9, ["North"] * 3),
        ("Supplier email", [f"{name}@example.com" for name in "ppppqqqqr"], [f"{name}@example.com" for name in "pqr"]),
        ("Product name", ["Mat", None, None, None, "Ramp", None, None, None, "Peg"], ["Mat", "Ramp", "Peg"]),
    ],
)
def test_what_describes_the_product_is_carried(buy, header, cells, carried):
    assert list(buy(log({header: cells}))[header]) == carried


def test_a_joined_list_is_carried_if_its_key_is_the_products(buy):
    sales = log({"Customer ID": list("ppppqqqqr")})
    people = pd.DataFrame({"Customer ID": list("pq"), "Known as": ["Person 1", "Person 2"]})
    products = pd.DataFrame({"SKU": list("ABC"), "Remark": "fragile"})
    rows = buy(sales, join=[people, products])
    assert ("Known as" in rows, "'r'" in rows.warning[2], list(rows.Remark)) == (False, False, ["fragile"] * 3)


def test_a_joined_log_in_which_each_product_sold_once(buy):
    products = pd.DataFrame({"SKU": list("ABC"), "Remark": "fragile"})
    rows = buy(products, join=log({"Email": ["p@example.com"] * 3, "Note": list("xyz")}, "ABC"))
    assert ({"Email", "Note", "Date"} & set(rows), list(rows.Remark)) == (set(), ["fragile"] * 3)


def test_customers_are_left_out_even_where_each_sale_is_a_case(buy):
    rows = buy(log({"Customer": list("pqrstuvwx")}), "eoq", columns={"demand": "Quantity"}, group=None)
    assert (len(rows), "Customer" in rows) == (9, False)
