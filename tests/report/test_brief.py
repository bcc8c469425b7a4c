"""`export --brief`, and LaTeX as a real LaTeX takes it."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from fuzzyinv import sweep

TABLE = """\
Artikel;Name;demand;Preis;holding_rate;Lager;Seit
00417;Schraube;1.200,5;"1.234,50 €";25%;7;2026-03-01
00418;=Mutter;(900; 1000; 1250);8;0,2;12;
"""


def test_a_users_columns_come_back_as_numbers_and_then_the_answers(cli):
    Path("t.csv").write_text(TABLE.replace("(900; 1000; 1250)", '"(900; 1000; 1250)"'), "utf-8")
    keys = "columns.unit_cost=Preis period.demand=month uncertainty.demand=10% params.setup_cost=40"
    rows = cli(f"model=purchasing cases_file=t.csv {keys} out=run").rows
    assert cli("export run b.xlsx --brief").status == 0
    sheet = openpyxl.load_workbook("b.xlsx").active
    header, first, second = ([cell.value for cell in row] for row in sheet)
    assert header[:8] == [*TABLE.split("\n")[0].split(";"), "order_quantity"]
    assert first[:6] == ["00417", "Schraube", 1200.5, 1234.5, 0.25, 7]
    assert second[:7] == ["00418", "=Mutter", "[900,1000,1250]", 8, 0.2, 12, None]
    assert (first[6].date().isoformat(), first[7]) == ("2026-03-01", pytest.approx(rows.order_quantity[0], rel=1e-14))
    cost = sheet.cell(2, header.index("average_cost") + 1)
    assert cost.number_format == "#,##0.00"
    assert sheet.column_dimensions[cost.column_letter].width > len(f"{cost.value:,.2f}")


def test_sides_and_items(cli):
    Path("t.csv").write_text("demand_low,demand,demand_high\n900,1000,1250\n")
    cli("model=eoq cases_file=t.csv out=run")
    cli("export run b.csv --brief")
    assert Path("b.csv").read_text().splitlines()[1].startswith("900,1000,1250,")
    rows = cli("model=multi_item params.storage_limit=300,500 out=items").rows
    cli("export items b.csv --brief")
    found = pd.read_csv("b.csv")
    assert list(zip(found.storage_limit, found["item"], strict=True)) == [
        (300, "A"),
        (300, "B"),
        (500, "A"),
        (500, "B"),
    ]
    assert list(found.order_quantity) == pytest.approx(list(rows["items.order_quantity"].explode()))


def compiled(file):
    """The log of a plain article that holds the table."""
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pdflatex is not on PATH")
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}\input{{{file}}}\end{{document}}"
    Path("paper.tex").write_text(document)
    ended = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, errors="replace")
    assert ended.returncode == 0, ended.stdout[-1500:]
    return ended.stdout


def test_a_study_fits_a_page(cli):
    cli("sensitivity model=price_dependent out=run")
    cli("export run b.tex --brief")
    header, *rows = (line[:-3].split(" & ") for line in Path("b.tex").read_text().splitlines() if "&" in line)
    assert header[2:7] == ["$T$", "$p$", "$v$", "$Q$", "profit"]
    assert len(header) < 12
    for column in list(zip(*rows, strict=True))[1:]:
        assert len({len(cell.strip("$").partition(".")[2]) for cell in column}) == 1
    log = compiled("b.tex")
    assert ("Overfull" in log, re.search(r"\((\d+) page", log)[1]) == (False, "1")


@pytest.mark.parametrize("flags", ["--brief", "--all-columns"])
def test_any_text_compiles(cli, flags):
    every = [chr(code) for code in (*range(1, 0x500), *range(0x2000, 0x2300), 0x4E2D, 0x1F600, 0xFEFF, 0xE000)]
    names = ["".join(every[start : start + 25]) for start in range(0, len(every), 25)]
    names += ["[a]", "*b", "(c)", "e\u0301", "^^M", "a--b"]
    sweep("eoq", cases_file=pd.DataFrame({"case": names, "demand": 5, "Größe 牛_%": "x"}), out="run")
    assert "Latin letters" in cli(f"export run t.tex {flags}").err
    compiled("t.tex")


def test_a_long_table_goes_over_pages(cli):
    cli("model=eoq params.demand=range(1,1500) jobs=1 out=run")
    cli("export run t.tex")
    assert int(re.search(r"\((\d+) page", compiled("t.tex"))[1]) > 30
