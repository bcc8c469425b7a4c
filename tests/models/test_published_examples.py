"""The presets of docs/models/published.md, against the figures and formulas that their sources print."""

import numpy as np
import pytest
from scipy.optimize import minimize


def row_of(cli, line):
    return cli(f"+experiment={line}").rows.iloc[0]


def test_wang_maximises_the_papers_own_profit(cli):
    def equation_19(price, cycle, rate=0.05, holding=0.02, cost=6):
        sold = (price * rate + holding) * -np.expm1(-rate * cycle) / (rate**2 * cycle)
        return (120 - 10 * price) * (sold - (cost * rate + holding) / rate) - 100 / cycle

    best = minimize(lambda x: -equation_19(*x), [8.2112, 3.7238], method="Nelder-Mead", tol=1e-10)
    row = row_of(cli, "wang_2026")
    assert (row.price, row.cycle_length, row.profit) == pytest.approx((*best.x, -best.fun), rel=1e-5)


def test_shaikh_and_gite_open_with_the_printed_stock(cli):
    """Their q1 is a series cut after its first term, at a policy that is printed to four decimals."""
    row = row_of(cli, f"shaikh_gite_2024 params.cycle_length=1.7437 params.stock_fraction={0.968 / 1.7437}")
    assert row.max_stock == pytest.approx(52.2783, abs=0.003)


def test_taha(cli):
    row = row_of(cli, "taha_price_break")
    assert (row.order_quantity, row.reorder_point) == (1000, 375)
    row = row_of(cli, "taha_shared_store")
    assert [*row["items.order_quantity"], row.total_cost] == pytest.approx([6.34, 7.09, 11.57, 13.62], abs=0.005)


def test_stockpyl(cli):
    row = row_of(cli, "stockpyl_incremental")
    assert (row.order_quantity, row.average_cost) == pytest.approx((1481.8906842274164, 222762.8136845483), rel=1e-6)
