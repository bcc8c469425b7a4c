"""Reports of accounting programs and shops. Every person is invented, and each product sells a fixed amount a week."""

from pathlib import Path

import pandas as pd
import pytest

from fuzzyinv import FuzzyinvWarning, InputError
from support import exhaustive

WEEKS = pd.date_range("2026-01-05", periods=4, freq="7D").strftime("%Y-%m-%d")


def weekly(rows):
    return dict(zip(rows.case, (rows["params.demand"] / 52).round(6), strict=True))


def section(heading, quantity, price, total="Total {}", names=("Ann Quux", "Bob Quux")):
    lines = [f",Invoice,{day},{quantity}0{k},{names[k % 2]},{quantity},{price}" for k, day in enumerate(WEEKS)]
    return "\n".join([f"{heading},,,,,,", *lines, f"{total.format(heading)},,,,,{4 * quantity},\n" * bool(total)])


HEADER = ",Type,Date,Num,Name,Qty,Sales Price\n"


@pytest.mark.parametrize("total", ["Total {}", exhaustive("Total for {}"), exhaustive("{} total"), exhaustive("")])
def test_headings_are_the_products_and_names_the_customers(buy, total):
    rows = buy(HEADER + section("Mug", 2, 5, total) + section("Cap", 3, 7, total))
    assert (weekly(rows), "Quux" in rows.to_csv()) == ({"Mug": 2, "Cap": 3}, False)


def test_a_heading_under_two_others_is_two_products(buy):
    tee, cap = (f"{x},,,,,,\n{section('Small', n, n)}Total {x},,,,,{4 * n},\n" for x, n in (("Tee", 2), ("Cap", 3)))
    assert weekly(buy(HEADER + tee + cap)) == {"Tee / Small": 2, "Cap / Small": 3}


def test_headings_that_may_be_anything_are_offered(buy):
    report = HEADER + section("Mug", 2, 5) + section("Cap", 3, 5)
    with pytest.raises(InputError, match=r'Add "table.group=Section heading"\. '):
        buy(report)
    assert weekly(buy(report, group="Section heading")) == {"Mug": 2, "Cap": 3}


def test_headings_over_named_products_are_categories(buy):
    report = HEADER + section("Kitchen", 2, 5, names=["Mug"] * 2) + section("Clothes", 3, 7, names=["Cap"] * 2)
    assert weekly(buy(report.replace("Invoice", "Web"))) == {"Mug": 2, "Cap": 3}


def test_the_name_on_an_invoice_is_no_product(buy):
    with pytest.raises(InputError, match="'Name' may name customers"):
        buy(pd.DataFrame({"Type": "Invoice", "Date": WEEKS, "Num": range(4), "Name": ["Ann", "Bob"] * 2, "Qty": 2}))


def log(**columns):
    """Two rows a week, of 2 and of 100."""
    return pd.DataFrame(
        {"Date": WEEKS.repeat(2), "Item": "A", "Quantity": [2, 100] * 4} | {k: v * 4 for k, v in columns.items()}
    )


@pytest.mark.parametrize(
    ("header", "sale", "other"),
    [
        ("Type", "Invoice", "Estimate"),
        ("Is Return", "No", "Yes"),
        ("Movement Type", 601, 101),
        exhaustive("Type", "Invoice", "Bill"),
        exhaustive("Transaction Type", "Invoice", "Purchase Order"),
        exhaustive("Type", "Sales invoice", "Sales credit note"),
        exhaustive("Status", "Sales Order", "Quotation"),
        exhaustive("Event Type", "Shipments", "Receipts"),
        exhaustive("Entry Type", "Sale", "Positive Adjmt."),
        exhaustive("Document", "Invoice", "Pro forma"),
        exhaustive("Debit/Credit Ind.", "H", "S"),
    ],
)
def test_rows_that_are_no_sales_are_refused(buy, header, sale, other):
    table = log(**{header: [sale, other]})
    with pytest.raises(InputError, match=f"table.where={header} != {other}"):
        buy(table)
    assert weekly(buy(table, where=f"{header} != {other}")) == {"A": 2}


def test_a_negative_credit_note_is_netted(buy):
    assert weekly(buy(log(Type=["Invoice", "Credit memo"]).assign(Quantity=[5, -1, *[4, 0] * 3]))) == {"A": 4}


def test_an_unknown_kind_beside_sales_gets_a_warning(buy):
    assert "table.where=Type != Loan" in buy(log(Type=["Sale", "Loan"])).warning[0]
    assert "table.where" not in buy(log(Type=["Retail", "Wholesale"])).warning[0]
    assert "table.where" not in buy(log(Type=["Delivery", "Dine in"], Status=["Delivery", "Production"])).warning[0]


@pytest.mark.parametrize(
    ("header", "offer", "group"),
    [
        ("Custom Label", "Custom Label", "Custom Label"),
        ("Price Point Name", r"\[Item,Price Point Name\]", ["Item", "Price Point Name"]),
        exhaustive("Size", r"\[Item,Size\]", ["Item", "Size"]),
    ],
)
def test_variants_are_not_added_up_unasked(buy, header, offer, group):
    table = log(**{header: ["S", "L"]})
    with pytest.raises(InputError, match=f"table.group={offer}"):
        buy(table)
    assert list(weekly(buy(table, group=group)).values()) == [2, 100]
    with pytest.warns(FuzzyinvWarning, match=f"added up over every {header}"):
        assert weekly(buy(table, group="Item")) == {"A": 102}


def test_an_engraving_is_no_variant(buy):
    assert weekly(buy(log(Variations=["For Ann", "For Bob"], **{"Custom Label": ["A-1"] * 2}))) == {"A": 102}


def test_pieces_and_cases_are_not_added_up(buy):
    table = log(UoM=["Each", "Case of 24"])
    with pytest.raises(InputError, match=r"table.group=\[Item,UoM\]"):
        buy(table)
    assert weekly(buy(table, group=["Item", "UoM"])) == {"A / Each": 2, "A / Case of 24": 100}
    assert weekly(buy(log(UoM=["Each", "pcs"]))) == {"A": 102}


def test_a_unit_after_each_quantity(buy):
    assert weekly(buy(log(Quantity=["2 Nos", "3 Nos"]))) == {"A": 5}
    with pytest.raises(InputError, match="differ in Quantity UoM"):
        buy(log(Quantity=["2 Nos", "3 Box"]))


def test_an_orders_date_and_status_hold_for_all_its_lines(buy):
    states = ["Sales Order"] * 4 + ["Cancelled"]
    orders = (
        f"S{k},{day},{state},MUG,2\n,,,CAP,1\n"
        for k, (day, state) in enumerate(zip([*WEEKS, WEEKS[0]], states, strict=True))
    )
    table = "Order Reference,Order Date,Status,Product,Quantity\n" + "".join(orders)
    assert weekly(buy(table, where="Status != Cancelled")) == {"MUG": 2, "CAP": 1}


def test_order_headers_only_date_their_lines(buy):
    pd.DataFrame({"orderID": [1, 1, 2, 2, 3, 3, 4, 4], "productID": [11, 42] * 4, "quantity": [5, 3] * 4}).to_csv(
        "lines.csv", index=False
    )
    pd.DataFrame({"orderID": [1, 2, 3, 4], "orderDate": WEEKS}).to_csv("orders.csv", index=False)
    assert weekly(buy("lines.csv", join="orders.csv", date="orderDate")) == {"11": 5, "42": 3}
    with pytest.raises(InputError, match=r"lines\.csv has the lines of each orderID"):
        buy("orders.csv", join="lines.csv")


@pytest.mark.parametrize(
    ("joined", "name", "total"),
    [
        ("SKU,On order\nA,300\nA,300\nB,50\n", "on_order", 600),
        ("SKU,On hand,Bin\nA,200,1\nA,200,2\nB,50,3\n", "on_hand", 400),
        ("SKU,On hand\nA,200\nA,200\nB,50\n", "on_hand", 200),
        exhaustive(
            "PO,Order date,SKU,On order\n7,2026-01-13,A,300\n8,2026-01-14,A,20\n8,2026-01-14,B,50\n", "on_order", 320
        ),
        exhaustive("SKU,Warehouse,On hand,On order\nA,N,1,30\nA,S,2,30\nB,N,3,50\n", "on_order", 30),
    ],
)
def test_bins_and_open_order_lines_are_added_up(buy, joined, name, total):
    Path("joined.csv").write_text(joined)
    rows = buy("SKU,Annual demand\nA,100\nB,100\n", join="joined.csv")
    assert (list(rows[f"params.{name}"]), set(rows.status)) == ([total, 50], {"optimal"})


@pytest.mark.parametrize("files", [["early.csv", "late.csv"], exhaustive(["late.csv", "early.csv"])])
def test_an_order_in_two_exports_counts_as_the_later_has_it(buy, files):
    sales = log(Status=["Shipped", "Cancelled"]).assign(Order=range(8))
    sales[:6].assign(Status=["Shipped", "Cancelled", *["Pending"] * 4]).to_csv("early.csv", index=False)
    sales[2:].to_csv("late.csv", index=False)
    assert weekly(buy(files, where="Status != Cancelled")) == {"A": 2}
