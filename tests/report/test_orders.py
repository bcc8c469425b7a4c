"""`export --orders`, and what the terminal and the report say of today's orders."""

import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from fuzzyinv import plots
from support import DATA

# Each sells 10 a day and is ordered for 10 days. The reorder point is 10 times the lead time.
STOCK = """\
SKU,Supplier SKU,Vendor name,Demand per day,Unit cost,Lead time (days),On hand
001,n-1,North,10,2,5,40
002,s-1,=South,10,3,7,10
003,n-2,north ,10,4,5,20
004,s-2,=South,10,0,2,20
005,n-3,North,10,5,5,400
006,n-4,North,0,6,5,30
007,n-5,North,10,1,5,
008,n-6,North,10,1,5,120
"""
LINE = "model=purchasing params.setup_cost=0 params.order_cover=10 period.order_cover=day"


@pytest.fixture
def ended(cli):
    Path("stock.csv").write_text(STOCK)
    return cli(f"{LINE} cases_file=stock.csv out=run")


def test_only_what_is_due_by_supplier_and_urgency(cli, ended):
    assert ended.out.splitlines()[:2] == [
        "Due today: 4 of 8. For 1 of the others it is not known.",
        "Today's orders cost 900.00, without the 1 that has no unit cost.",
    ]
    assert "For 1 of 8 products it is not known" in cli("export run o.csv --orders").err
    found = pd.read_csv("o.csv", dtype={"SKU": str})
    assert list(found)[:5] == ["Vendor name", "SKU", "Supplier SKU", "order_now", "order_value"]
    assert list(found.SKU) == ["002", "004", "003", "001"]
    wanted = ["order_now", "order_value", "on_hand", "days_of_cover", "lead_time_days", "days_to_spare"]
    assert list(found[wanted].iloc[0]) == pytest.approx([100, 300, 10, 1, 7, -6])
    assert [cli(f"export run o.{kind} --orders").status for kind in ("md", "tex")] == [0, 0]


def test_a_workbook_has_totals_and_the_excess_and_the_rows_without_an_answer(cli, ended):
    cli("export run o.xlsx --orders")
    book = openpyxl.load_workbook("o.xlsx")
    assert book.sheetnames == ["orders", "excess and stopped", "no answer", "key"]
    assert [(row[0], *row[3:5]) for row in book["orders"].values][-3:] == [
        ("Total for =South (no cost is known for 1)", 200, 300),
        ("Total for north", 200, 600),
        ("Total (no cost is known for 1)", 400, 900),
    ]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    excess = [(row[1], *row[3:6]) for row in book["excess and stopped"].values]
    assert excess[1:] == [("005", "excess", 250, 1250), ("006", "no demand", 30, 180)]
    assert [row[1] for row in book["no answer"].values] == ["SKU", "007"]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "md", "tex"])
def test_nothing_due_makes_an_empty_order(cli, kind):
    cli(f"{LINE} params.demand=100 params.on_hand=500 out=run")
    assert cli(f"export run o.{kind} --orders").status == 0
    assert kind != "csv" or pd.read_csv("o.csv").empty


@pytest.mark.parametrize(
    ("line", "flags", "said"),
    [
        ("model=eoq", "", "model=purchasing"),
        ("model=purchasing", "", "columns.on_hand=HEADER"),
        ("model=purchasing params.on_hand=0,5", "", "several values of params.on_hand"),
        ("model=purchasing params.on_hand=0", "--brief", "Choose one"),
        ("model=purchasing params.on_hand=0", "--all-columns", "--orders chooses the columns"),
    ],
)
def test_refusals(cli, line, flags, said):
    cli(f"{line} out=run")
    refused = cli(f"export run o.csv --orders {flags}")
    assert (refused.status, said in refused.err, Path("o.csv").exists()) == (2, True, False)


def test_a_forecast_has_dates_and_a_season_and_no_range_of_cost(cli):
    months = pd.date_range("2023-01", periods=34, freq="MS")
    sold = {"Toy": [400 if day.month == 12 else 100 for day in months], "Gone": [50] * 14 + [0] * 20}
    frame = pd.DataFrame(sold, [f"{day:%Y-%m}" for day in months]).T.rename_axis("SKU")
    frame.assign(**{"On hand": [0, 70]}).to_csv("t.csv")
    keys = "columns.demand=2023-01..2025-10 params.unit_cost=2 params.lead_time=1 period.lead_time=month"
    ended = cli(f"{LINE} cases_file=t.csv {keys} out=run")
    assert ("objective_lower" in ended.out, "A seasonal index is used" in ended.err) == (False, True)
    assert "The stock left when a delivery arrived" in ended.err
    cli("export run o.xlsx --orders")
    stopped = pd.read_excel("o.xlsx", sheet_name=1, engine="openpyxl")[["SKU", "reason", "excess_value"]]
    assert stopped.to_numpy().tolist() == [["Gone", "stopped", 140]]
    axes = plots.history("run").axes[0]
    bars, season = axes.patches
    assert [str(pd.Timestamp(0) + pd.Timedelta(days=x))[:10] for x in bars.get_data().edges[[0, -1]]] == [
        "2023-01-01",
        "2025-11-01",
    ]
    assert season.get_data().values[:12].argmax() == 11
    cli("report run")
    page = Path("run/report.html").read_text("utf-8")
    assert page.partition('class="answer"><p>')[2].startswith("Today&#39;s orders cost ")
    assert [words for words in ("may lie from", "cost lower", "objective as a fuzzy") if words in page] == []


@pytest.mark.parametrize("command", ["export run o.csv --brief", "export run o.csv --orders", "report run"])
def test_customers_in_an_older_run_are_not_sent_on(cli, command):
    """An earlier release stored this run of an invented log, with the details of the ramp's only customer."""
    shutil.copytree(DATA / "older_log_run", "run")
    ended = cli(command)
    text = Path(ended.out.strip()).read_text("utf-8")
    assert ("Kerb ramp" in text, "Solo" in text, "example.com" in text) == (True, False, False)
    assert "left out: Order, Customer, Email" in ended.err
    assert "may describe a sale or a customer" in cli("export run all.csv").err


def test_what_is_owed_is_neither_cover_nor_excess(cli):
    # B has 400 and owes 500, so it is short now. A lasts 4 days. C is 1000 - 700 - 50 - 100 over what it needs.
    rows = "A,10,5,40,0\nB,10,5,400,500\nC,10,5,1000,700\n"
    Path("stock.csv").write_text(f"SKU,Demand per day,Lead time (days),On hand,Backorders\n{rows}")
    assert list(cli(f"{LINE} cases_file=stock.csv out=run").rows.days_of_cover) == pytest.approx([4, 0, 30])
    cli("export run o.xlsx --orders")
    orders, excess = pd.read_excel("o.xlsx", sheet_name=[0, 1], engine="openpyxl").values()
    assert (list(orders.SKU[:2]), list(orders.days_to_spare[:2])) == (["B", "A"], pytest.approx([-5, -1]))
    assert (list(excess.SKU), list(excess.excess_units)) == (["C"], [150])


def test_an_unknown_stock_is_not_called_not_due(cli):
    Path("stock.csv").write_text("SKU,Demand per day,On hand\nA,10,#N/A\nB,10,#N/A\n")
    assert cli(f"{LINE} cases_file=stock.csv").out.startswith("What is due today is not known")
