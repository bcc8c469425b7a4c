from pathlib import Path

import pytest

from fuzzyinv import sweep
from support import DATA


@pytest.fixture
def buy():
    """Solves `purchasing` with the costs of a small shop, for a sample export, a file, or the text of a CSV file."""

    def solve(source, model="purchasing", columns=None, period=None, **table):
        if isinstance(source, str) and "\n" in source:
            Path("t.csv").write_text(source, "utf-8")
            source = "t.csv"
        elif isinstance(source, str) and not Path(source).exists():
            source = DATA / "exports" / source
        costs = {"setup_cost": 40, "holding_cost": 2} | ({"lead_time": 14} if model == "purchasing" else {})
        period = ({"lead_time": "day"} if model == "purchasing" else {}) | (period or {})
        return sweep(model, cases=source, params=costs, period=period, columns=columns, table=table)

    return solve


@pytest.fixture
def account():
    """The lines of a run's account that have one name, as one text."""
    return lambda rows, name: "\n".join(
        entry["source"] for entry in rows.attrs["reading"][0]["inputs"] if entry["name"] == name
    )
