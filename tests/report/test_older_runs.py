"""An earlier release stored these runs of an invented log and list, in which each product has one regular buyer."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from support import DATA


@pytest.mark.parametrize("command", ["export run o.csv --brief", "export run o.csv --orders", "report run"])
@pytest.mark.parametrize(
    ("run", "left_out"), [("log", "Customer, Email, Company, Quantity"), ("list", "Name, Email, Customer")]
)
@pytest.mark.quick_cases(3)
def test_customers_that_are_filled_for_every_product_are_not_sent_on(cli, command, run, left_out):
    shutil.copytree(DATA / "older_regular_buyers" / run, "run")
    ended = cli(command)
    text = Path(ended.out.strip()).read_text("utf-8")
    assert ("Arbor" in text, "example.com" in text, f"left out: {left_out}." in ended.err) == (False, False, True)


def test_a_supplier_with_an_empty_cell_is_kept(cli):
    shutil.copytree(DATA / "older_regular_buyers" / "log", "run")
    cli("export run o.csv --brief")
    assert list(pd.read_csv("o.csv").Supplier.fillna("")) == ["North", "South", ""]


def test_rows_that_lose_their_names_are_numbered(cli):
    shutil.copytree(DATA / "older_regular_buyers" / "list", "run")
    cli("export run o.csv --brief")
    assert list(pd.read_csv("o.csv").case) == [1, 2, 3]
