from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from fuzzyinv import FuzzyinvWarning, InputError, solve, sweep
from fuzzyinv.tables.formats import encodings
from fuzzyinv.tables.values.numerals import read_text
from support import DATA

CLEAN = (DATA / "cases.csv").read_text(encoding="utf-8")
EUROPEAN = (
    "Stock list 2026\r\n\r\n CASE ;Demand;Setup Cost;holding-cost\r\n00417;1.300;8,00 €;22,5 %\r\n;;;\r\n"
    'Crème fraîche;"[900;1.000;1.250]";12,5;0,4\r\nOat milk 1L;5\u00a0200;€ 30;(0,8, 1,0, 1,1, 1,5)\r\n'
)
AMERICAN = (
    'case,demand_low,demand,demand_high,setup_cost,holding_cost,\n00417,,"1,300",,$8,.225,\n'
    'Crème fraîche,900,"1,000","1,250",1.25e1,40%,\n\nOat milk 1L,,5200,,30,[0.8,1.0,1.1,1.5],\n'
)


def cases(content, name="cases.csv", encoding="utf-8", **keys):
    Path(name).write_bytes(content.encode(encoding))
    return sweep("eoq", cases_file=name, **keys)


def assert_clean(rows):
    pd.testing.assert_frame_equal(rows, sweep("eoq", cases_file=DATA / "cases.csv"), check_exact=True)


def test_the_sample():
    rows = cases(CLEAN)
    assert list(rows.case) == ["00417", "Crème fraîche", "Oat milk 1L"]
    assert list(rows.order_quantity) == pytest.approx(
        np.sqrt([2 * 8 * 1300 / 0.225, 2 * 12.5 * 1025 / 0.4, 2 * 30 * 5200 * 6 / 6.5])
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("content", [CLEAN, EUROPEAN, AMERICAN], ids=["clean", "european", "american"])
@pytest.mark.quick_cases(3)
def test_files_as_people_save_them(content, encoding):
    assert_clean(cases(content, encoding=encoding))


def test_other_code_pages():
    content = "case,demand\nМолоко пастеризованное,5\nСметана домашняя,6\n"
    assert cases(content, encoding="cp1251").case[0] == "Молоко пастеризованное"
    assert cases("case,demand\nčaj,5\n", encoding="cp1250", table={"encoding": "cp1250"}).case[0] == "čaj"


def test_a_stray_byte_does_not_garble_the_rest():
    Path("cases.csv").write_bytes(CLEAN.encode().replace(b"Oat", b"\xe9") + "Müsli,1,1,1".encode())
    assert sweep("eoq", cases_file="cases.csv").case[1] == "Crème fraîche"


def test_a_row_of_totals_is_no_product():
    with pytest.warns(FuzzyinvWarning, match="row 5 holds totals"):
        assert_clean(cases(CLEAN.rstrip() + "\nTotal,7500,50.5,1.6\n"))


def test_tsv_parquet_and_dataframes():
    frame = pd.read_csv(DATA / "cases.csv", dtype={"case": str})
    frame.to_csv("cases.tsv", sep="\t", index=False)
    frame.astype({"setup_cost": "float32"}).to_parquet("cases.parquet")
    lists = frame.assign(demand=[1300, (900, 1000, 1250), np.int64(5200)]).set_index("case")
    for source in ("cases.tsv", "cases.parquet", frame, lists):
        assert_clean(sweep("eoq", cases_file=source))


def test_xlsx_with_a_cover_sheet_a_title_and_a_padded_code():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Products")
    for row in (["Stock list"], [], ["Case", "Demand", "Setup cost", "Holding cost"], [417, 1300, 8, 0.225]):
        sheet.append(row)
    sheet["A4"].number_format = "00000"
    sheet.append(["Crème fraîche", "(900, 1000, 1250)", 12.5, "0.4"])
    sheet.append(["Oat milk 1L", 5200, 30, "[0.8; 1; 1.1; 1.5]"])
    book.save("cases.xlsx")
    assert_clean(sweep("eoq", cases_file="cases.xlsx"))


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1 300", 1300),
        ("1'300.5", 1300.5),
        ("1.300,5", 1300.5),
        ("1,30,000", 130000),
        ("−.5", -0.5),
        ("0,225", 0.225),
        ("1,234,567", 1234567),
        ("7.1%", 0.071),
        ("CHF 3", 3),
        ("１２", 12),
    ],
)
def test_numerals(written, value):
    assert read_text(written) == value


@pytest.mark.parametrize(
    "written",
    ["12 units", "1..2", "n/a", "nan", "inf", "1e999", "3-4", "1_0", "10²", "(5)", "1,2,3", "(100, 200,300)", "-", "$"],
)
def test_what_is_no_number(written):
    with pytest.raises(InputError):
        read_text(written)


def test_ambiguity_is_refused_with_the_cell_and_the_option():
    content = 'case,demand\nA,"1,300"\n'
    with pytest.raises(InputError, match=r"cases.csv, row 2, column demand: '1,300' may be 1300 or 1.3.*table.decimal"):
        cases(content)
    assert [cases(content, table={"decimal": mark})["params.demand"][0] for mark in ("point", "comma")] == [1300, 1.3]
    with pytest.raises(InputError, match=r"table\.decimal"):
        cases("case;demand\nA;1.300\n")
    assert cases("case,demand\nA,1.300\n")["params.demand"][0] == 1.3


def test_a_bad_cell_spoils_its_own_case_only():
    rows = cases(
        'case,demand,setup_cost\nempty,,8\ntext,lots,8\nrange,-5,8\norder,"(3,2,1)",8\nshort,5\nlong,1,300,8\nfine,1300,8\n'
    )
    assert list(rows.status) == ["invalid"] * 6 + ["optimal"]
    for row, message in enumerate(rows.message[:6], start=2):
        assert f"cases.csv, row {row}, column {'setup_cost' if row == 6 else 'demand'}" in message
    assert rows.objective[:6].isna().all()
    assert np.isnan(rows["params.demand"][0])


def test_cases_are_crossed_with_a_sweep_and_may_hold_decisions():
    rows = cases("demand,order_quantity\n100,free\n200,50\n", grid={"params.setup_cost": [1, 2]})
    assert list(zip(rows.case, rows["params.setup_cost"], rows.status, strict=True)) == [
        ("1", 1, "optimal"),
        ("1", 2, "optimal"),
        ("2", 1, "evaluated"),
        ("2", 2, "evaluated"),
    ]


def test_unknown_columns_are_carried_with_one_warning():
    with pytest.warns(FuzzyinvWarning) as caught:
        row = cases("case,demand,setup_cost,holding_cost,Supplier,status\nA,5,1,1,007,new\n").iloc[0]
    assert (row.Supplier, row["case.status"], row.status, len(caught)) == ("007", "new", "optimal", 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("case,demand,holding_costs\nA,1,2", "Did you mean holding_cost"),
        ("case,demand,h\nA,1,2", "Did you mean holding_cost"),
        ("case,Demand (000s)\nA,1", "Did you mean demand"),
        ("demand,Demand\n1,2", "two columns"),
        ("demand_low,demand\n1,2", "both demand_low and demand_high"),
        ("a,b\n1,2", "no header row"),
        ("", "no header row"),
        ("case,demand\n", "no rows"),
        ('demand,case\n1,"A\n2,B\n3,C\n', "never closed"),
        ("PK\x03\x04 damaged", "not a readable"),
    ],
)
def test_refused_files(content, cause):
    with pytest.raises(InputError, match=cause):
        cases(content)


def test_a_file_past_the_limit_is_not_read():
    with Path("huge.csv").open("wb") as file:
        file.truncate(encodings.LARGEST_FILE + 1)
    with pytest.raises(InputError, match="the limit is 1 GB"):
        sweep("eoq", cases_file="huge.csv")


def test_item_tables():
    content = (DATA / "items.csv").read_text()
    Path("items.csv").write_text(content.replace("\nA,", "\n007,"))
    assert solve("multi_item", items_file="items.csv", items={"007": {"price": 12.5}})["items.price"] == [12.5, 15]
    for old, new, cause in (
        (",0.45,", ",,", "items.csv, row 3, column stock_effect"),
        ("\nB,", "\nA,", "rows 2 and 3"),
    ):
        Path("items.csv").write_text(content.replace(old, new))
        with pytest.raises(InputError, match=cause):
            solve("multi_item", items_file="items.csv")


@pytest.mark.parametrize("file", ["t.csv", "t.tsv", "t.xlsx"])
@pytest.mark.parametrize(("model", "key"), [("price_dependent", "cases_file"), ("multi_item", "items_file")])
@pytest.mark.quick_cases(3)
def test_a_template_runs_as_written_and_is_never_overwritten(cli, model, key, file):
    assert f"{key}={file}" in cli(f"describe {model} --template {file}").out
    expected = solve(model, **({"items_file": DATA / "items.csv"} if key == "items_file" else {})).objective
    assert cli(f"model={model} {key}={file}").rows.objective[0] == pytest.approx(expected)
    assert cli(f"describe {model} --template {file}").status == 2


@pytest.mark.parametrize("rows", ['"Big,1\nB,2\n"Top,3\nD,4', 'A,1\n"B,2\nC 12",3', '"A,1\n"B,2'])
def test_stray_quotation_marks_do_not_swallow_rows(rows):
    with pytest.raises(InputError, match="never closed"):
        cases(f"case,demand\n{rows}\n")


def test_a_line_break_inside_quotes_is_text():
    assert list(cases('case,demand\n"Tea,\nloose",1\n12" pipe,2\n').case) == ["Tea,\nloose", '12" pipe']


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save("t.xlsx")
    return book


def test_formulas_without_values_are_named():
    workbook([["demand", "setup_cost"], [1, 2], ["=A2*2", "=B2"]])
    assert "row 3, column demand: demand takes" in (message := sweep("eoq", cases_file="t.xlsx").message[1])
    assert "formula with no saved value" in message


MERGED = [
    ["SKU", "Weekly demand", None, "Costs", None],
    [None, "low", "high", "Ordering cost", "Notes"],
    ["a", 1, 2, 5, None],
    [None, 1, 2, 7, None],
]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_merged_cells_read_as_they_look(kind):
    spans = [(0, 1, 0, 0), (0, 0, 1, 2), (0, 0, 3, 4), (2, 3, 0, 0)]
    if kind == "xlsx":
        workbook(MERGED, ["A1:A2", "B1:C1", "D1:E1", "A3:A4"])
    elif kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("s", cell_overwrite_ok=True)
        for row, column in ((r, c) for r, cells in enumerate(MERGED) for c, cell in enumerate(cells) if cell):
            sheet.write(row, column, MERGED[row][column])
        for span in spans:
            sheet.write_merge(*span, MERGED[span[0]][span[2]])
        book.save("t.xls")
    else:
        with pd.ExcelWriter("t.ods") as writer:
            pd.DataFrame(MERGED).to_excel(writer, header=False, index=False)
            for top, bottom, left, right in spans:
                cell = writer.sheets["Sheet1"].childNodes[top].childNodes[left]
                cell.setAttribute("numberrowsspanned", bottom - top + 1)
                cell.setAttribute("numbercolumnsspanned", right - left + 1)
    [row] = sweep("eoq", cases_file=f"t.{kind}", table={"group": "SKU"}).to_dict("records")
    assert (row["case"], row["fuzzy.demand"], row["fuzzy.setup_cost"]) == ("a", "[52,104]", "[5,6,7]")


def test_a_cell_shown_as_a_percentage_is_not_divided_twice():
    book = workbook([["demand", "setup_cost", "unit_cost", "Holding rate %"], [1, 1, 1, 0.18]])
    book.active["D2"].number_format = "0%"
    book.save("t.xlsx")
    assert sweep("purchasing", cases_file="t.xlsx")["params.holding_rate"][0] == 0.18


def test_a_row_of_units_belongs_to_the_header():
    assert cases("case,demand,setup_cost\n,units/month,€\nA,5,1\n")["params.demand"][0] == 60


def test_decimals_and_single_precision_keep_their_digits():
    tenths = [[Decimal("0.1"), Decimal("0.2"), Decimal("0.3")]]
    lists = {"demand": pa.array(tenths), "setup_cost": pa.array([[0.1, 0.2, 0.3]], pa.list_(pa.float32()))}
    pq.write_table(pa.table(lists | {"holding_cost": pa.array([0.1], pa.float32())}), "t.parquet")
    for source in ("t.parquet", pd.read_parquet("t.parquet")):
        row = sweep("eoq", cases_file=source).iloc[0]
        assert list(row[["fuzzy.demand", "fuzzy.setup_cost", "params.holding_cost"]]) == ["[0.1,0.2,0.3]"] * 2 + [0.1]
