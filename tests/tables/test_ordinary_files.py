"""Files as people keep them. With a demand of 1,200, K = 40 and h = 2, the EOQ is √48,000."""

import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from fuzzyinv import InputError, sweep
from support import DATA

FILES, EOQ, COSTS = DATA / "misread", 48_000**0.5, {"setup_cost": 40, "holding_rate": 0.25}
LINE = "model=purchasing params.setup_cost=40 params.holding_rate=0.25"


def read(name, **keys):
    return sweep("purchasing", cases_file=FILES / name, **{"params": COSTS} | keys)


def written(content, **keys):
    Path("t.csv").write_text(content, "utf-8")
    return read(Path("t.csv").resolve(), **keys)


@pytest.mark.parametrize(
    ("name", "column", "row", "value"),
    [
        *((name, "order_quantity", 0, 4800**0.5) for name in ("percent.xls", "percent.ods")),
        *((name, "status", 1, "invalid") for name in ("error_cell.xls", "error_cell.ods")),
        *((name, "order_quantity", 0, EOQ) for name in ("strict.xlsx", "empty_fill.xlsx", "really_html.xls")),
        ("coloured_header.xlsx", "order_quantity", 0, EOQ),
        ("nan.parquet", "order_quantity", 0, EOQ),
        ("index.parquet", "case", 1, "B"),
        ("wrapped_header.xlsx", "reorder_point", 0, 1200 * 28 / 365),
        ("short_row.csv", "reorder_point", 1, 1200 * 28 / 365),
    ],
)
@pytest.mark.quick_cases(3)
def test_it_is_read_as_it_looks(name, column, row, value):
    assert read(name)[column][row] == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "column", "row", "said"),
    [
        ("uncalculated.xlsx", "message", 0, "Open the workbook in a spreadsheet program and save it"),
        ("short_row.csv", "warning", 2, "has 7 cells, and the header 8"),
        ("thousands.tsv", "warning", 0, "table.decimal=comma"),
        ("currencies.csv", "warning", 1, "¥"),
    ],
)
def test_a_doubt_is_in_its_own_row(name, column, row, said):
    texts = read(name)[column].fillna("")
    assert said in texts[row]
    assert not all(texts)


def test_totals_and_footers_are_left_out_and_named(cli):
    ended = cli(LINE, f"cases_file={FILES / 'subtotals.csv'}")
    assert list(ended.rows.Product) == ["A", "B", "C"]
    assert all(words in ended.err for words in ("Fasteners Total", "Grand Total", "Printed"))


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("Total Care,100,2\nSoap,300,3\nSum of parts,50,4", ["Total Care", "Soap", "Sum of parts"]),
        ("A,100,2\nB,300,3\n,400,\nC,50,4\nD,70,4\n,120,", ["A", "B", "C", "D"]),
        ("A,100,2\nB,300,3\nSumme,400,2.5\nAverage,200,2.5", ["A", "B"]),
        ("Tools total,400,\nA,100,2\nB,300,3", ["A", "B"]),
    ],
)
def test_a_total_is_known_by_its_numbers(rows, kept):
    assert list(written(f"Product,Annual demand,Unit cost\n{rows}").Product) == kept


def test_labels_and_codes_stay_text_in_a_brief_export(cli):
    Path("t.csv").write_text("Item no,EAN,Shelf,demand,unit_cost\n10.1,4006381333931,2.1,5,8\n10.10,73513537,2.10,6,8")
    assert cli(LINE, "cases_file=t.csv", "out=run").status == cli("export run out.xlsx --brief").status == 0
    rows = list(openpyxl.load_workbook("out.xlsx").active.values)[1:]
    assert [row[:4] for row in rows] == [("10.1", "4006381333931", "2.1", 5), ("10.10", "73513537", "2.10", 6)]


def test_the_label_is_the_column_that_identifies_a_row():
    assert read("offset.xlsx").attrs["reading"][0]["label"] == "SKU"
    rows = written("Updated,Name,Part no,demand,unit_cost\n2026-01-02,Nut,7,5,8\n2026-01-03,Bolt,9,6,8")
    assert rows.attrs["reading"][0]["label"] == "Part no"


def pasted(cli, name, *words):
    words = (f"cases_file={FILES / name}", *words)
    refused = cli(LINE, *words)
    return cli(LINE, *words, *shlex.split(re.search(r'add ("[^"]*"|\S+\w)', refused.err)[1])).rows


def test_a_lead_time_that_cannot_be_years_is_asked_about(cli):
    rows = pasted(cli, "bare_lead_time.csv", "columns.demand=Number of products sold", "columns.unit_cost=Price")
    assert rows.reorder_point[0] == pytest.approx(60)
    assert "demand is taken as yearly" in rows.warning[0]


def test_a_lead_time_of_many_cycles_warns_unless_a_period_is_named():
    content, params = "demand,lead_time\n1200,30\n1200,0.1", {"setup_cost": 40, "holding_cost": 2}
    assert ["period.lead_time=day" in text for text in written(content, params=params).warning] == [True, False]
    assert not any(written(content, params=params, time_unit="day").warning)


def test_a_minimum_order_counts_in_units(cli):
    assert pasted(cli, "moq_in_packs.csv").order_quantity[0] == 500
    row = read("min_qty.csv", columns={"unit_cost": "price"}).iloc[1]
    assert (row.order_quantity, row.objective) == (2000, pytest.approx(12_270))


@pytest.mark.parametrize(
    "headers", ["Variant Inventory Qty,b,c", "min_qty,b,c", "Custom Label 0,Custom Label 1,Custom Label 2"]
)
def test_no_column_is_offered_as_demand_without_evidence(headers):
    with pytest.raises(InputError, match=r"Add params\.demand=NUMBER or columns\.demand=HEADER"):
        written(f"SKU,unit_cost,{headers}\nA,8,1,2,3")


@pytest.mark.parametrize("header", ["Sold (last 52)", "Sold $ `x` now!", 'Sold "net"', "Buyer's sold", "Sold & gone"])
def test_an_offered_key_has_nothing_that_any_shell_acts_on(cli, header):
    from fuzzyinv.tables.columns.offers import Offers

    offer = Offers(["SKU", header]).column("columns.demand", 1)
    assert re.fullmatch(r'[\w.=]+|"[^"$`%!\\]+"', offer)
    Path("t.csv").write_text('SKU,"{}"\nA,1200'.format(header.replace('"', '""')))
    assert cli(LINE, "cases_file=t.csv", "params.unit_cost=8", offer.strip('"')).rows["params.demand"][0] == 1200
