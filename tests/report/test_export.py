import csv
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from fuzzyinv import sweep

NAMES = ["=1+1", "@SUM(A1)", "-2+3", "<b>a|b</b> *c* [d](e)", "50% & $x_1$ \\input{y}", "00417"]


@pytest.fixture
def hostile():
    sweep("eoq", cases_file=pd.DataFrame({"case": NAMES, "demand": range(1, 7), "=cmd": list("uvwxyz")}), out="run")


def test_constant_columns_are_left_out_and_digits_are_kept(cli):
    rows = cli("model=ramp_inflation lambda=0,1 out=run").rows
    cli("export run table.csv")
    table = pd.read_csv("table.csv", converters={"objective": float})
    assert list(table.objective) == list(rows.objective)
    assert "lambda" in table
    assert not {"model", "cycles", "params.horizon", "status"} & set(table)
    cli("export run table.csv --all-columns")
    assert list(pd.read_csv("table.csv")) == list(rows)


def test_one_row_keeps_its_results(cli):
    cli("model=multi_item out=run")
    cli("export run table.csv --digits 4")
    assert pd.read_csv("table.csv")["items.order_quantity"][0] == "205.7; 254.4"


def test_latex_uses_booktabs_and_the_papers_symbols(cli):
    cli("model=ramp_inflation lambda=0 out=run")
    cli("export run table.tex --columns lambda,ramp_end,stockout_time,objective --digits 5")
    assert Path("table.tex").read_text().splitlines()[2:7] == [
        r"\toprule",
        r"$\lambda$ & $\mu$ & $t_{2}$ & total\_cost \\",
        r"\midrule",
        r"0 & 0.8 & 1.5708 & 1278 \\",
        r"\bottomrule",
    ]


@pytest.mark.usefixtures("hostile")
def test_text_is_never_a_formula(cli):
    cli("export run table.xlsx")
    cli("export run table.csv")
    sheet = openpyxl.load_workbook("table.xlsx").active
    assert [cell.value for cell in sheet["A"]][1:] == NAMES
    assert "f" not in {cell.data_type for row in sheet for cell in row}
    with Path("table.csv").open(newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "@", "-", "+"))]


@pytest.mark.usefixtures("hostile")
def test_text_is_escaped_in_markdown_and_latex(cli):
    cli("export run table.md")
    cli("export run table.tex")
    assert r"| &lt;b&gt;a\|b&lt;/b&gt; \*c\* \[d\](e) |" in Path("table.md").read_text()
    assert r"50\% \& \$x\_1\$ \textbackslash{}input\{y\} &" in Path("table.tex").read_text()


@pytest.mark.usefixtures("hostile")
@pytest.mark.parametrize(
    ("words", "cause"),
    [("t.pdf", ".xlsx"), ("t.csv --columns objectiv", "nearest is objective"), ("t.csv --digits 0", "from 1 to 17")],
)
def test_refusals(cli, words, cause):
    ended = cli(f"export run {words}")
    assert (ended.status, cause in ended.err) == (2, True)
