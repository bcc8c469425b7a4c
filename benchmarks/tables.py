"""A buyer's table at two sizes: ten times the rows should take at most about ten times as long."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import product, report

_COSTS = ["params.setup_cost=50", "params.holding_rate=0.2"]


def _products(count, rng):
    demand, cost = rng.integers(100, 50_000, count), rng.uniform(1, 80, count).round(2)
    table = {"SKU": np.arange(count), "Annual demand": demand, "Unit cost": cost, "Lead time (days)": 14}
    return table, [*_COSTS, "uncertainty.demand=0.2"]


def _with_breaks(count, rng):
    table, words = _products(count, rng)
    first, cost = rng.integers(50, 2000, count), table["Unit cost"]
    breaks = dict(
        break_1=first, unit_cost_1=(0.97 * cost).round(2), break_2=3 * first, unit_cost_2=(0.93 * cost).round(2)
    )
    return table | breaks, words


def _history(count, rng):
    months = pd.date_range("2024-01-01", periods=25, freq="MS").strftime("%Y-%m-%d")
    table = {"SKU": np.arange(count) // 25, "Month": np.resize(months, count), "Demand": rng.integers(50, 150, count)}
    return table, [*_COSTS, "params.unit_cost=10", "table.group=SKU", "period.demand=month"]


def tables():
    for title, draw, count in (
        ("products", _products, 100_000),
        ("products with two price breaks each", _with_breaks, 100_000),
        ("rows of history", _history, 1_000_000),
    ):
        seconds = []
        for size in (count // 10, count):
            with tempfile.TemporaryDirectory() as folder:
                table, words = draw(size, np.random.default_rng(0))
                pd.DataFrame(table).to_csv(file := Path(folder, "table.csv"), index=False)
                seconds.append(product(["model=purchasing", f"cases_file={file}", *words]).seconds)
        small, large = seconds
        report(
            f"{count:,} {title}, against a tenth", f"{large:.1f} s", f"{small:.1f} s", large / small, 10, at_most=True
        )
