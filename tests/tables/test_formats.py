"""A table gives the same answer in every format. The expected answers are the EOQ formula's."""

import csv
import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fuzzyinv import InputError, sweep
from fuzzyinv.tables.formats.delimited import from_text
from support import exhaustive
from writers import WRITERS, Error, Percent


def seeded_table(rng, size=12):
    columns = {
        "SKU": [str(rng.choice([f"{n:05d}", f"10.{n}0", f'Müsli <{n}>, "fine"'])) for n in range(size)],
        "Annual\ndemand": rng.integers(100, 9000, size).tolist(),
        "Unit cost": rng.uniform(1, 90, size).round(2).tolist(),
        "Holding cost": [Percent(n / 100) for n in rng.integers(5, 40, size).tolist()],
        "MOQ": [[None, 500, Error("#N/A")][n] for n in rng.permutation(size) % 3],
        "Lead time (days)": rng.integers(1, 60, size).tolist(),
        "Checked": [date(2026, 1, 1) + timedelta(n) for n in rng.integers(0, 300, size).tolist()],
    }
    return {name: columns[name] for name in map(str, rng.permutation(list(columns)))}


@pytest.mark.parametrize("seed", [0, 1, *map(exhaustive, range(2, 12))])
@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.quick_cases(3)
def test_every_format_gives_the_same_answer(kind, seed):
    table = seeded_table(np.random.default_rng(seed))
    WRITERS[kind](path := Path(f"t.{kind}"), [list(table), *zip(*table.values(), strict=True)])
    rows = sweep("purchasing", cases_file=path, params={"setup_cost": 40})
    demand, cost, rate = (np.array(table[name]) for name in ("Annual\ndemand", "Unit cost", "Holding cost"))
    fine = np.array([least != "#N/A" for least in table["MOQ"]])
    least = [500 * (least == 500) for least in table["MOQ"]]
    assert list(rows.status) == list(np.where(fine, "optimal", "invalid"))
    assert list(rows.order_quantity[fine]) == pytest.approx(np.maximum((80 * demand / cost / rate) ** 0.5, least)[fine])
    assert list(rows.reorder_point[fine]) == pytest.approx((demand * table["Lead time (days)"] / 365)[fine])
    assert (list(rows.SKU), list(rows.Checked)) == (table["SKU"], list(map(str, table["Checked"])))
    assert rows.attrs["reading"][0]["label"] == "SKU"


@pytest.mark.parametrize("seed", range(4))
def test_arrow_and_the_careful_reading_agree_with_the_csv_module(seed):
    rng = np.random.default_rng(seed)
    texts = ["", "7", "1.5", "a b", 'say "x"', "x,y", "two\nlines", "é", "3;4"]
    for _ in range(40):
        widths = rng.choice([3, 3, 3, 3, 2, 4], rng.integers(1, 9))
        rows = [["id", "b", "c"], *([f"r{n}", *map(str, rng.choice(texts, w - 1))] for n, w in enumerate(widths))]
        with open("t.csv", "w", newline="", encoding="utf-8") as file:
            quoting = int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
            csv.writer(file, lineterminator=str(rng.choice(["\n", "\r\n"])), quoting=quoting).writerows(rows)
        sheet = from_text(Path("t.csv").read_bytes(), "t.csv", lambda cells: int("id" in cells), 100)
        read = [[column.at(row) or "" for column in sheet.columns] for row in range(len(sheet.rows))]
        assert read == [[*row, ""][:3] for row in rows[1:]]
        assert sheet.widths == {n: len(row) for n, row in enumerate(rows, 1) if len(row) < 3 or any(row[3:])}


def test_a_parquet_file_keeps_product_numbers_that_pandas_saved_as_a_range():
    pd.DataFrame({"demand": [5, 6]}, pd.RangeIndex(101, 103, name="SKU")).to_parquet("t.parquet")
    assert list(sweep("eoq", cases_file="t.parquet").SKU) == ["101", "102"]


@pytest.mark.parametrize(("frequency", "per_year"), [("D", 365), ("W", 52), ("M", 12), ("Q", 4)])
def test_a_parquet_file_keeps_the_periods_of_pandas(frequency, per_year):
    dates = pd.period_range("2026-01-05", periods=8, freq=frequency)
    pd.DataFrame({"Date": dates, "SKU": "A", "Quantity": 10}).to_parquet("t.parquet")
    rows = sweep("purchasing", cases_file="t.parquet", params={"setup_cost": 1, "holding_cost": 1})
    assert list(rows["params.demand"]) == pytest.approx([10 * per_year])


def test_a_small_parquet_file_with_too_many_rows_is_refused_unread():
    pq.write_table(pa.table({"demand": pa.nulls(10_000_001, pa.int8())}), "t.parquet")
    with pytest.raises(InputError, match="over 10,000,000 rows"):
        sweep("eoq", cases_file="t.parquet")


def test_a_row_that_an_ods_file_repeats_too_often_is_refused_unread():
    WRITERS["ods"](Path("small.ods"), [["demand"], [5]])
    with zipfile.ZipFile("small.ods") as small, zipfile.ZipFile("t.ods", "w") as large:
        *first, last = small.read("content.xml").split(b"<table:table-row")
        repeated = b' table:number-rows-repeated="900000000"' + last
        large.writestr("content.xml", b"<table:table-row".join([*first, repeated]))
    with pytest.raises(InputError, match="over 10,000,000 rows"):
        sweep("eoq", cases_file="t.ods")


def test_a_frames_index_of_names_labels_its_rows():
    rows = sweep("eoq", cases=pd.DataFrame({"demand": [5, 6]}, index=["nut", "bolt"]))
    assert list(rows.case) == ["nut", "bolt"]
