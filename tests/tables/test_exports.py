"""Workbooks, web pages and Parquet files as business systems write them."""

from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from fuzzyinv import FuzzyinvWarning, InputError
from support import DATA
from writers import WRITERS, write_openpyxl


def demands(rows):
    return list(rows["params.demand"].fillna(-1))


@pytest.mark.parametrize("columns", [None, {"demand": "2025-12-01..2025-01-01"}])
@pytest.mark.parametrize("kind", ["xlsx", "csv"])
def test_a_header_of_two_rows(buy, kind, columns):
    book = openpyxl.load_workbook(DATA / "exports" / "two_header_rows.xlsx")
    pd.DataFrame(book.active.values).map(lambda cell: cell.date() if isinstance(cell, date) else cell).to_csv(
        "two_header_rows.csv", header=False, index=False
    )
    rows = buy(f"two_header_rows.{kind}", columns=columns)
    plain = buy("one_header_row.csv", columns={"demand": "2025-12-01..2025-01-01"})
    assert (demands(rows), list(rows.order_now)) == (demands(plain), list(plain.order_now))
    assert (rows.SKU[0], rows.order_now[0]) == ("RISE-1", 1060)


def test_only_the_run_whose_caption_says_sales_is_taken(buy):
    months, sold = [date(2026, month, 1) for month in (1, 2, 3)], ["Units sold", None, None]
    write_openpyxl(
        "t.xlsx", [[None, "Forecast of returns", None, None, *sold], ["SKU", *months * 2], ["A", *[9] * 3, *[5] * 3]]
    )
    assert demands(buy("t.xlsx")) == pytest.approx([60])
    with pytest.raises(InputError, match="no column for demand"):
        buy(",Revenue,,\nSKU,Jan 2026,Feb 2026,Mar 2026\nA,9,9,9\n")


def test_a_merged_quantity_counts_once(buy):
    assert demands(buy("merged.xlsx")) == pytest.approx([5200])
    book = openpyxl.load_workbook(DATA / "exports" / "merged.xlsx")
    book.active["B3"] = "B2"
    book.save("t.xlsx")
    with pytest.raises(InputError, match="merged over the rows of several products"):
        buy("t.xlsx")


def test_a_formulas_true_zero(buy):
    assert list(buy("saved_zero.xlsx").order_now) == [0, 220]


def test_a_zip_archive_with_two_times_for_a_part(buy):
    assert demands(buy("zip_times.xlsx")) == [1200, 300]


def test_text_that_is_stored_as_bytes(buy):
    assert list(buy("bytes.parquet").SKU) == ["A1", "B2"]
    assert list(buy(pd.DataFrame({"SKU": [b"A1", b"\xff\x01"], "Annual demand": [b"5", b"6"]})).SKU) == ["A1", "ff01"]


def test_an_open_order_counts_and_no_demand_orders_nothing(buy):
    assert list(buy("no_demand.csv", columns={"on_hand": "Total"}).order_now) == [0, 0]


def test_footnotes_and_sort_keys_do_not_join_their_numbers(buy):
    assert demands(buy("footnotes.html")) == [-1, 300, -1, -1]


def test_a_web_page_is_read_as_a_browser_shows_it(buy):
    cells = {
        '<span class="key">0009</span>300': 300,
        "<b hidden><i>9</i>9</b>3<b>00</b>": 300,
        '<span class="paper">300</span>': 300,
        '<span style="VISIBILITY: hidden">00</span>300<br>': 300,
        "<div>120</div><div>900</div>": -1,
        "<s>120</s>900": -1,
        "12<sub>2</sub>": -1,
    }
    style = "<style>td .key, .other {display: none} @media print {.paper {display: none}}</style>"
    rows = "".join(f'<tr><td style="display:none">7<td>{cell}' for cell in cells)
    Path("t.html").write_text(f"<html>{style}<table><tr><th>Annual demand{rows}</table>")
    assert demands(buy("t.html")) == list(cells.values())


def test_a_declared_charset_is_followed(buy):
    assert list(buy("charset.mht").case) == ["Болт", "Винт"]
    page = '<html><meta charset="koi8-r"><table><tr><td>SKU<td>Annual demand<tr><td>Болт<td>5</table>'
    for encoding in ("koi8-r", "utf-8"):
        Path("t.html").write_text(page, encoding)
        assert list(buy("t.html").SKU) == ["Болт"]


@pytest.mark.parametrize("address", ["XFD1048576", "XFD3"])
@pytest.mark.quick_cases(1)
def test_a_stray_cell_far_from_the_table(buy, address):
    write_openpyxl("t.xlsx", [["SKU", "Annual demand"], ["A", 5], ["B", 6]])
    book = openpyxl.load_workbook("t.xlsx")
    book.active[address] = "x"
    book.save("t.xlsx")
    assert demands(buy("t.xlsx")) == [5, 6]


def test_a_stray_cell_in_a_binary_workbook(buy):
    WRITERS["xlsb"]("t.xlsb", [["SKU", "Annual demand"], ["A", 5], *[[]] * 2000, [*[None] * 900, "x"]])
    assert demands(buy("t.xlsb")) == [5]


def test_hidden_rows_are_counted_and_named(buy, account):
    write_openpyxl("t.xlsx", [["SKU", "Annual demand"], ["A", 5], ["B", 6]])
    book = openpyxl.load_workbook("t.xlsx")
    book.active.row_dimensions[3].hidden = True
    book.save("t.xlsx")
    Path("t.html").write_text("<table><tr><td>SKU<td>Annual demand<tr><td>A<td>5<tr hidden><td>B<td>6</table>")
    for name in ("t.xlsx", "t.html"):
        with pytest.warns(FuzzyinvWarning, match="row 3 is hidden or filtered out, and still counted"):
            rows = buy(name)
        assert (demands(rows), "row 3" in account(rows, "hidden rows")) == ([5, 6], True)


def test_a_rule_of_dashes_is_no_product(buy):
    assert demands(buy("SKU,Name,Annual demand\n-----,,=====\nA,-,5\n")) == [5]


def test_dates_under_a_caption_may_have_lost_their_format(buy):
    rows = buy(",Units sold,,\nA remark,,,\nSKU,45992,45962,45931\nA,5,5,5\n")
    assert (list(rows.SKU), demands(rows)) == (["A"], pytest.approx([60]))
