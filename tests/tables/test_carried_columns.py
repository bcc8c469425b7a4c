"""No customer is carried, whatever the shape of the table. Every person here is invented."""

import pandas as pd
import pytest

from fuzzyinv import InputError

PEOPLE = ["Ann Arbor", "Bo Brandt", "Cy Clark"]
DATES = list(pd.date_range("2026-01-05", periods=12, freq="7D").strftime("%Y-%m-%d"))
WEEKLY = {"demand": "week"}


def log(**columns):
    """Three products take turns, with a sale a week."""
    return pd.DataFrame({"Date": DATES, "SKU": list("ABC") * 4, "Quantity": 2, **columns})


def names_anyone(rows):
    text = rows.to_csv() + str(rows.attrs)
    return any(word in text for word in ("Arbor", "Brandt", "Clark", "example.com", "High St"))


@pytest.mark.parametrize("extra", [{"Customer": PEOPLE * 4, "Email": "p@example.com"}, {"Firma": PEOPLE * 4}])
def test_sales_without_dates_are_refused_and_then_name_no_one(buy, extra):
    sales = pd.DataFrame({"Order": range(12), "SKU": list("ABC") * 4, "Units sold": 2, **extra})
    with pytest.raises(InputError, match=r"no column dates them.*table\.group=SKU.*table\.group=null"):
        buy(sales, period=WEEKLY)
    for group, count in (("SKU", 3), (None, 12)):
        rows = buy(sales, period=WEEKLY, group=group)
        assert (len(rows), list(rows.SKU[:3]), names_anyone(rows)) == (count, list("ABC"), False)


@pytest.mark.parametrize(
    "extra",
    [
        {"Customer": PEOPLE, "Email": "p@example.com", "Remark": PEOPLE},
        {"Order no": [7, 8, 9], "Firma": PEOPLE},
        {"Firma": PEOPLE},
        {"Phone": "555 0100", "Name": PEOPLE},
    ],
)
def test_a_joined_table_of_backorders(buy, extra):
    products = pd.DataFrame({"SKU": list("ABC"), "Annual demand": 520, "Stock": 9, "Tip": "fragile"})
    rows = buy(products, join=pd.DataFrame({"SKU": list("ABC"), "Backorders": [1, 2, 3], **extra}))
    assert (list(rows["params.backorders"]), list(rows.Tip), names_anyone(rows)) == ([1, 2, 3], ["fragile"] * 3, False)


@pytest.mark.parametrize(
    "header", ["Customer", "Contact person", "E-mail", "Ship to", "Street address", "顧客名", "Company"]
)
@pytest.mark.quick_cases(3)
def test_a_history_with_a_column_for_each_period(buy, header):
    table = pd.DataFrame({"SKU": list("ABC"), header: PEOPLE, "Brand": "Acme", **dict.fromkeys(DATES, 2)})
    rows = buy(table, columns={"demand": f"{DATES[0]}..{DATES[-1]}"})
    assert (list(rows.Brand), names_anyone(rows)) == (["Acme"] * 3, False)


def test_a_history_with_a_row_for_each_product_and_buyer(buy):
    table = pd.DataFrame({"SKU": list("AAB"), "Abnehmer": PEOPLE, "Region": list("NSN"), **dict.fromkeys(DATES, 2)})
    rows = buy(table, columns={"demand": f"{DATES[0]}..{DATES[-1]}"})
    assert (list(rows.Region), names_anyone(rows)) == (list("NSN"), False)


def test_a_joined_table_with_several_rows_for_a_product(buy):
    products = pd.DataFrame({"SKU": list("AB"), "Annual demand": 520})
    rows = buy(products, join=pd.DataFrame({"SKU": "A", "Abnehmer": PEOPLE}))
    assert (rows.status[0], names_anyone(rows)) == ("invalid", False)


def test_a_list_of_products_keeps_its_other_columns(buy):
    own = {"City": "Leeds", "Buyer": "Desk 2", "Customer price": "4", "Shipping class": "B", "Remark": "fragile"}
    rows = buy(pd.DataFrame({"SKU": list("ABC"), "Annual demand": 520, **own}))
    assert rows.loc[0, list(own)].to_dict() == own


@pytest.mark.parametrize(
    "header",
    ["Party Name", "Account Name", "Company", "顧客名", "Odbiorca", "Abnehmer", "Name", "Item note", "Ref", "X"],
)
def test_a_products_one_regular_buyer(buy, header):
    assert not names_anyone(buy(log(**{header: PEOPLE * 4})))


@pytest.mark.parametrize(
    "header", ["Item size", "Unit weight (kg)", "Artikelbezeichnung", "商品名", "Lieferant", "EAN"]
)
def test_a_header_that_speaks_of_the_product(buy, header):
    assert list(buy(log(**{header: list("pqr") * 4}))[header]) == list("pqr")


def test_a_name_that_follows_the_products_code(buy):
    sales = log(Name=["Mat", "Ramp", "Peg"] * 4)[["Date", "SKU", "Name", "Quantity"]]
    assert list(buy(sales).Name) == ["Mat", "Ramp", "Peg"]
    assert "Name" not in buy(sales.assign(Phone="555 0100"))


@pytest.mark.parametrize("contact", ["Email", "Phone", "Address"])
@pytest.mark.parametrize("names", [PEOPLE * 4, [f"Clark {k}" for k in range(12)]])
@pytest.mark.quick_cases(3)
def test_a_name_beside_a_contact_is_not_taken_for_the_product(buy, contact, names):
    sales = log(Name=names, **{contact: [f"{name} 1" for name in names]})
    with pytest.raises(InputError, match="not clear which column names the product"):
        buy(sales.drop(columns="SKU"))
    with pytest.raises(InputError, match=r"Add table\.group=Model"):
        buy(sales.rename(columns={"SKU": "Model"}))
    rows = buy(sales.rename(columns={"SKU": "Product"}))
    assert (list(rows.case), names_anyone(rows)) == (list("ABC"), False)


def test_several_names_for_one_description_are_not_taken_for_products(buy):
    with pytest.raises(InputError, match=r"Add table\.group=Description or table\.group=Name"):
        buy(log(Name=PEOPLE * 4, Description=["Mat", "Mat", "Peg"] * 4).drop(columns="SKU"))


@pytest.mark.parametrize(
    "row",
    [
        "2026-02-02,Bo Brandt,Flat 2, 1 High St,A,2,x",
        "2026-02-02,Brandt, Bo,1 High St,A,2,x",
        "2026-02-02,Bo Brandt\n1 High St,Leeds,Brandt House,A,2",
        "2026-02-02,Bo,x,Brandt,A,2,",
        "2026-02-02,A,2,Cy Clark",
        "2026-02-02,Leeds,x,A,Cy Clark",
    ],
)
def test_a_ragged_row_names_no_one(buy, row):
    sound = "".join(f"{day},Ann Arbor,2 Low Rd,{sku},2,x\n" for day in DATES for sku in "AB")
    rows = buy(f"Date,Customer,Street,SKU,Quantity,Note\n{sound}{row}\n")
    assert (names_anyone(rows), "invalid" in set(rows.status)) == (False, True)
    assert rows["params.demand"][1] == pytest.approx(2 * 52)


def test_rows_that_omit_their_empty_last_cells_keep_their_products(buy):
    rows = buy("Date,SKU,Quantity,Email\n" + "".join(f"{day},A,2\n" for day in DATES) + f"{DATES[-1]},B,2\n")
    assert list(rows.case) == ["A", "B"]


@pytest.mark.parametrize("header", ["Description", "Item description"])
def test_the_description_of_a_product_that_sold_once(buy, header):
    sales = log(**{header: ["Mat", "Ramp", "Peg"] * 4})
    sales.loc[12] = [DATES[-1], "D", 1, "Engraved for Ann Arbor"]
    assert list(buy(sales)[header].fillna("")) == ["Mat", "Ramp", "Peg", ""]
