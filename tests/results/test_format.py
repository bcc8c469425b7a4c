"""Stored results open whole in every later release. The runs under data/format_1 must never be regenerated."""

import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from fuzzyinv import FuzzyinvWarning, InputError, load, sweep
from support import DATA

STORED = DATA / "format_1"


def test_format_1_loads_whole():
    rows = load(STORED / "finished")
    pd.testing.assert_frame_equal(rows, pd.read_parquet(STORED / "finished" / "results.parquet"))
    assert list(rows.columns) == (STORED / "columns.txt").read_text().split()
    assert list(rows.status) == ["optimal", "invalid"] * 3
    assert list(rows.objective[::2]) == pytest.approx([1282.920501, 1293.5179, 388.886], abs=1e-3)
    assert (rows["fuzzy.unit_cost"][0], list(rows["items.name"][4])) == ("[1.8,2,2.2]", ["A", "B"])


def test_an_unfinished_run_of_format_1_loads():
    with pytest.warns(FuzzyinvWarning, match="unfinished"):
        rows = load(STORED / "unfinished")
    assert list(rows.objective) == pytest.approx([(2 * 8 * 0.225 * demand) ** 0.5 for demand in range(1, 501)])


def test_format_1_can_be_reported_and_exported(cli):
    shutil.copytree(STORED / "finished", "run")
    assert (cli("report run").status, cli("export run table.md").status) == (0, 0)
    assert "1282.92" in Path("table.md").read_text()


def test_todays_columns_include_those_of_format_1_with_the_same_types():
    sweep(
        grid={"model": ["ramp_inflation", "preparation_time", "multi_item"], "spread": [1, -1]}, audit=True, out="run"
    )
    now, stored = (pq.read_schema(Path(folder, "results.parquet")) for folder in ("run", STORED / "finished"))
    assert [now.field(field.name).type for field in stored] == stored.types


def test_loading_several_runs_loses_no_column():
    first = sweep("eoq", cases_file=pd.DataFrame({"demand": [5], "price": ["dear"]}), out="outputs/a")
    second = sweep("price_dependent", out="outputs/deeper/b")
    rows = load("outputs")
    assert set(rows.columns) == {*first.columns, *second.columns, "run", "case.price"}
    assert (list(rows.run), rows["case.price"][0], rows.price[1]) == (["a", "deeper/b"], "dear", second.price[0])


def test_a_newer_format_is_refused():
    table = pq.read_table(STORED / "finished" / "results.parquet")
    assert table.schema.metadata[b"fuzzyinv.format_version"] == b"1"
    pq.write_table(table.replace_schema_metadata({"fuzzyinv.format_version": "99"}), "results.parquet")
    with pytest.raises(InputError, match="format version 99"):
        load(".")
