"""Keys of several columns, stacked files, a pair of keys for each join, and `table.where`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from fuzzyinv import FuzzyinvWarning, InputError, solve_table, sweep
from support import DATA

EXPORTS = DATA / "exports"
LINE = "model=purchasing params.setup_cost=40 params.holding_cost=2"
YEARS = [EXPORTS / "year_2025.csv", EXPORTS / "year_2026.csv"]


def demands(rows):
    return pytest.approx(list(rows["params.demand"]))


def test_a_row_for_each_store_and_product(buy):
    with pytest.warns(FuzzyinvWarning, match=r'add "table\.group=\[Store,SKU\]"'):
        buy("store_log.csv")
    rows = buy("store_log.csv", group=["Store", "SKU"])
    assert (list(rows.case), list(rows.Store)) == (["North / A1", "South / A1"], ["North", "South"])
    assert (list(rows.order_now > 0), demands(rows)) == ([True, False], [520, 520])


@pytest.mark.parametrize("keys", [{}, {"on": ["Store", "Product"]}])
def test_a_key_of_two_columns_is_offered(buy, keys):
    with pytest.raises(InputError, match=r'"table\.group=\[Store,Product\]"'):
        buy("store_stock.csv", join="store_sales.csv", **keys)


@pytest.mark.parametrize("shape", ["pivot", "log", "log with other headers"])
def test_the_group_is_the_key_of_joins(buy, shape):
    pivot, keys = pd.read_csv(EXPORTS / "store_sales.csv"), {}
    sales = pivot[::-1] if shape == "pivot" else pivot.melt(["Store", "Product"], var_name="Date", value_name="Qty")
    if shape == "log with other headers":
        sales, keys = (
            sales.rename(columns={"Store": "Shop", "Product": "Item"}),
            {"on": "[[Store,Shop],[Product,Item]]"},
        )
    terms = pd.DataFrame({"Product": [1, 2, 3], "MOQ": [1000, 2000, 3000]})
    rows = buy("store_stock.csv", join=[sales, terms], group="[Store,Product]", **keys)
    assert demands(rows) == list(buy(pivot, columns={"demand": "2026-01-05..2026-04-06"})["params.demand"])
    assert (list(rows.case), list(rows.order_now)) == (["1 / 2", "1 / 3", "2 / 1", "2 / 3"], [2000, 0, 0, 3000])


def test_files_with_the_same_headers_are_stacked(buy, account):
    first, second = map(pd.read_csv, YEARS)
    whole = list(buy(pd.concat([first, second]))["params.demand"])
    joined = buy("year_products.csv", join=["year_2025.csv", "year_2026.csv"])
    assert "24 months" in account(joined, "demand")
    reordered = second[["Quantity", "Date", "SKU"]].rename(columns=str.upper)
    for rows in (joined, buy(YEARS), buy([reordered, YEARS[0]]), buy(YEARS[0], join=YEARS[1])):
        assert demands(rows) == whole
    with pytest.warns(FuzzyinvWarning, match="6 rows of the DataFrame.* count once"):
        assert demands(buy([YEARS[0], pd.concat([first[-6:], second])])) == whole


def test_stacked_files_keep_their_own_row_numbers(buy):
    Path("more.csv").write_text("Date,SKU,Quantity\n2026-01-01,A1,5\n2026-01-01,B2,x\n")
    assert buy([YEARS[0], "more.csv"]).message[1].startswith("more.csv, row 3, column Quantity")
    Path("a.csv").write_text("demand\n1\n2\n")
    Path("b.csv").write_text("demand\nx\n")
    assert sweep("eoq", cases_file=["a.csv", "b.csv"]).message[2].startswith("b.csv, row 2, column demand")
    with pytest.raises(InputError, match="cannot be stacked, because only one of them has Date, Quantity, Unit cost"):
        buy([YEARS[0], EXPORTS / "year_products.csv"])


@pytest.mark.parametrize(
    "on", [[["Vendor", "Vendor Code"], ["SKU", "Item no"]], "[[Item no, SKU], [Vendor,'Vendor Code']]"]
)
def test_a_pair_for_each_join(buy, on):
    rows = buy("keys_products.csv", join=["keys_vendors.csv", "keys_sales.csv"], on=on)
    assert (list(rows.order_quantity), list(rows.order_now)) == ([270, 180], [270, 0])


def test_a_pair_that_joins_nothing_is_refused(buy):
    with pytest.raises(InputError, match="no join has the columns 'SKU' and 'Itme'"):
        buy("year_products.csv", join="year_2026.csv", on=[["SKU", "Itme"]])


def test_a_list_without_rows_is_refused(buy):
    with pytest.raises(InputError, match=r"header_only\.csv has no rows"):
        buy("header_only.csv", join="year_2026.csv")


def test_the_new_keys_are_stored_with_the_run(cli):
    for name in ("year_2025.csv", "year_2026.csv"):
        shutil.copy(EXPORTS / name, ".")
    line, where = f"{LINE} cases_file=[year_2025.csv,year_2026.csv] table.group=[SKU] out=run", "table.where=SKU != B2"
    first = cli(line, where).rows
    again = cli("--config-dir run --config-name config out=again").rows
    assert (list(first.case), list(again.order_quantity)) == (["A1"], list(first.order_quantity))
    assert "table.where was SKU != B2" in cli(line, "resume=true").err
    assert cli("export run year_2026.csv").status == 2
    Path("year_2026.csv").write_text("Date,SKU,Quantity\n2026-01-01,A1,7\n")
    assert "the content of year_2026.csv has changed" in cli(line, where, "resume=true").err


def test_commas_without_brackets_still_sweep_over_files(cli):
    assert len(cli(f"{LINE} cases_file={YEARS[0]},{YEARS[1]}").rows) == 4
    assert len(cli(f"{LINE} cases_file=[{YEARS[0]},{YEARS[1]}],{YEARS[1]}").rows) == 4


def test_the_warning_offers_the_condition_that_mends_it(buy):
    rows = buy("shop_orders.csv", date="Created at")
    assert (rows.reorder_point[0], '"table.where=Financial Status != refunded"' in rows.warning[0]) == (966, True)
    for condition in ("Financial Status != refunded", "Cancelled at == ''", "lineitem_quantity<100"):
        assert buy("shop_orders.csv", date="Created at", where=condition).reorder_point[0] == 31


LIST = """SKU,Name,Added,Price,Status,demand
0417,Salt and pepper,13/01/2026,"1,200.50",Active,1
417,Oil,01/02/2026,9,active ,1
B,a<b,15/02/2026,,Ended,1
"""


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("Status == ACTIVE", ["0417", "417"]),
        ("Price > 10", ["0417"]),
        ("Price <= 9.0", ["417"]),
        ("Price != 9", ["0417", "B"]),
        ("SKU == 417", ["417"]),
        ("SKU == 0417", ["0417"]),
        ("Added > 2026-01", ["417", "B"]),
        ("Added >= 2026-01-14 AND Added < 2026-02-15", ["417"]),
        ("Added == 2026", ["0417", "417", "B"]),
        ("Name == Salt and pepper and Price > 1", ["0417"]),
        ("Name != 'a<b' and `Name` <> \"Oil\"", ["0417"]),
    ],
)
def test_conditions(buy, condition, kept):
    assert list(buy(LIST, "eoq", where=condition).SKU) == kept


@pytest.mark.parametrize(
    ("condition", "said"),
    [
        ("Staus == Active", "The nearest is 'Status'"),
        ("Status == Gone", "no row of t.csv has Status == Gone"),
        ("Status == Active or Price > 1", "joined by and"),
        ("Status", "cannot read"),
        ("Status > Active", "compares numbers or dates"),
        ("SKU > 5", "row 4, column SKU holds 'B'"),
        ("Added > 01/02/2026", "table.date_order"),
        ("len(Name) > 3", "there is no column"),
    ],
)
def test_a_condition_that_cannot_be_used_is_refused(buy, condition, said):
    with pytest.raises(InputError, match=said):
        buy(LIST, "eoq", where=condition)


def test_a_condition_that_does_nothing_is_not_silent(buy):
    with pytest.warns(FuzzyinvWarning, match="Status != Endd leaves out no row"):
        buy(LIST, "eoq", where="Status != Endd")
    with pytest.raises(InputError, match="there is none"):
        sweep("eoq", table={"where": "a == b"})
    with pytest.raises(InputError, match="answers each row"):
        solve_table("eoq", pd.DataFrame({"demand": [1]}), table={"where": "demand > 0"})


def test_a_condition_applies_to_the_table_that_has_its_column(buy):
    products = pd.DataFrame(
        {"SKU": list("ABCD"), "Vendor": list("vvvw"), "Status": ["Active", "Active", "Ended", "Active"]}
    )
    vendors = pd.DataFrame({"Vendor": list("vw"), "Country": ["DE", "FR"]})
    sales = pd.DataFrame({"Date": ["2026-01-05", "2026-01-12"] * 4, "SKU": list("AABBCCDD"), "Qty": 3})
    sales["Status"] = ["Paid", "Paid", "Void", "Void", *["Paid"] * 4]
    rows = buy(products, join=[sales, vendors], on="SKU", where="Status == Active and Status == Paid and Country == DE")
    assert (list(rows.case), demands(rows)) == (["A", "B"], [156, 0])


def test_a_list_with_a_key_of_two_columns_is_no_history(buy):
    stores = pd.DataFrame({"Store": ["N", "S"], "SKU": "A", "Annual demand": [365, 730]})
    rows = buy(stores, group=["Store", "SKU"])
    assert list(rows.reorder_point) == pytest.approx([14, 28])


def test_a_year_that_is_missing_between_two_files(buy):
    later = pd.read_csv(YEARS[1]).replace("2026", "2027", regex=True)
    assert "12 months on end have no row" in buy([YEARS[0], later]).warning[0]


def test_the_heading_lists_stacked_files(cli):
    for name in "abc":
        Path(f"{name}.csv").write_text(f"case,demand\n{name},10\n")
    assert "How a.csv, b.csv and c.csv were read." in cli("model=eoq cases_file=[a.csv,b.csv,c.csv]").err
