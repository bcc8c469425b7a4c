"""Orders in several currencies. Each product orders 100 units, at prices of 2, 3 and 4."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

LINE = "model=purchasing params.demand=10 params.order_cover=10 params.on_hand=0 cases_file=stock.csv out=run"
TABLES = {
    "signs": "SKU,Vendor,Unit cost\nA,N,€2\nB,N,3 USD\nC,S,4 EUR\n",
    "column": "SKU,Vendor,Unit cost,Currency\nA,N,2,EUR\nB,N,3,USD\nC,S,4,EUR\n",
    "untidy column": "SKU,Vendor,Waluta,Unit cost\nA,N,eur,2\nB,N,USD,3\nC,S,€,4\n",
    "any header": "SKU,Vendor,Unit cost,Paid in\nA,N,2,EUR\nB,N,3,USD\nC,S,4,EUR\n",
    "joined": "SKU,Vendor,Unit cost\nA,N,2\nB,W,3\nC,S,4\n",
}


@pytest.mark.parametrize("kind", TABLES)
def test_each_currency_has_its_own_total(cli, kind):
    Path("stock.csv").write_text(TABLES[kind], "utf-8")
    Path("vendors.csv").write_text("Vendor,Currency code\nN,EUR\nW,USD\nS,EUR\n")
    ended = cli(LINE + " table.join=vendors.csv" * (kind == "joined"))
    assert "Today's orders cost 600.00 in EUR and 300.00 in USD." in ended.out
    cli("export run o.xlsx --orders")
    totals = [[cell for cell in row if cell is not None] for row in openpyxl.load_workbook("o.xlsx")["orders"].values]
    assert totals[-2:] == [["Total in EUR", 200, 600], ["Total in USD", 100, 300]]
    assert ["Total for N in EUR", 100, 200] in totals
    cli("export run o.csv --orders")
    assert "USD" in pd.read_csv("o.csv").set_index("SKU").loc["B"].tolist()


def test_the_report_adds_no_currencies_up(cli):
    Path("stock.csv").write_text(TABLES["signs"], "utf-8")
    cli(LINE)
    cli("report run")
    page = Path("run/report.html").read_text("utf-8")
    assert ("600.00 in EUR and 300.00 in USD" in page, "Together" in page) == (True, False)


@pytest.mark.parametrize(
    ("second", "said"), [("EUR", "500.00."), ("", "200.00 in EUR and 300.00 in no named currency.")]
)
def test_one_currency_is_not_named_and_a_blank_one_is_another(cli, second, said):
    Path("stock.csv").write_text(f"SKU,Unit cost,Currency\nA,2,EUR\nB,3,{second}\n")
    assert f"Today's orders cost {said}" in cli(LINE).out
