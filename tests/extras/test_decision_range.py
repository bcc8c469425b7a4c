"""Expected ranges come from closed forms of the crisp optimum."""

import numpy as np
import pandas as pd
import pytest

from fuzzyinv import InputError, solve, solve_table, sweep
from support import toy

FUZZY = {"demand": [900, 1000, 1250], "setup_cost": [6, 8, 9], "holding_cost": [0.2, 0.25, 0.4]}


def test_eoq_at_each_level():
    rows = sweep("eoq", {"decision_range": [0, 0.4, 1]}, params=FUZZY)
    (d, k, h), level = np.array(list(FUZZY.values()), float)[:, :, None], rows.decision_range.to_numpy()
    low, high = ([n[end] + level * (n[1] - n[end]) for n in (d, k, h)] for end in (0, 2))
    assert list(rows.order_quantity_lower) == pytest.approx(np.sqrt(2 * low[0] * low[1] / high[2]), rel=1e-7)
    assert list(rows.order_quantity_upper) == pytest.approx(np.sqrt(2 * high[0] * high[1] / low[2]), rel=1e-7)


def test_an_optimum_that_is_not_monotone():
    """x* = 5 − (a − 2.3)² + b is greatest inside the cut of a, and y* = 1 + (a − 1.7)² is least inside it."""
    model = toy(
        lambda v: 1 + (v.x - 5 + (v.a - 2.3) ** 2 - v.b) ** 2 + (v.y - 1 - (v.a - 1.7) ** 2) ** 2,
        ("x", "y"),
        parameters={"a": [1, 2, 3], "b": [0, 1, 2]},
    )
    row = solve(model, propagation="parameters", decision_range=0)
    assert (row.x_lower, row.x_upper, row.y_lower, row.y_upper) == pytest.approx(
        (5 - 1.3**2, 7, 1, 1 + 1.3**2), rel=1e-6
    )


def test_an_optimum_that_jumps():
    """The EOQ, √(50·D), serves until the break at 500 is worth its holding cost, which it is from D = 1,000 or so."""
    params = {"demand": [400, 1200, 2000], "break_1": 500, "unit_cost_1": 7.9}
    row = solve("purchasing", params=params, decision_range=0)
    assert (row.order_quantity_lower, row.order_quantity_upper) == pytest.approx((np.sqrt(50 * 400), 500), rel=1e-7)


def test_a_table_and_crisp_rows():
    found = solve_table("eoq", pd.DataFrame({"demand": ["[400,900,1600]", 900]}), decision_range=0)
    expected = np.sqrt(2 * 8 / 0.225) * np.array([[20, 40], [30, 30]])
    assert found[["order_quantity_lower", "order_quantity_upper"]].to_numpy() == pytest.approx(expected, rel=1e-7)


@pytest.mark.exhaustive
def test_items_that_share_a_store():
    """Two EOQs of area 1 in a store of 100 that binds: each gets a share in proportion to √A, so 100·√A/(√A + √B)."""
    plain = {"stock_effect": 0, "deterioration_rate": 0, "max_backlog": 0, "base_demand": 100, "area": 1}
    row = solve(
        "multi_item",
        params=plain | {"holding_cost": 1, "storage_limit": 100},
        items={"A": {"setup_cost": [100, 200, 400]}, "B": {"setup_cost": 100}},
        goals={"total_cost": None},
        method="lexicographic",
        propagation="parameters",
        decision_range=0,
    )
    ends = row["items.order_quantity_lower"] + row["items.order_quantity_upper"]
    assert ends == pytest.approx([50, 100 / 3, 200 / 3, 50], rel=1e-6)


def test_no_range_where_a_crisp_problem_has_no_optimum():
    row = solve("eoq", params={"holding_cost": [0, 1, 2]}, decision_range=0)
    assert (row.status, row.order_quantity_upper, "no best policy" in row.warning) == ("optimal", None, True)


@pytest.mark.parametrize(("level", "cause"), [(1.5, "from 0 to 1"), (0.9, "Use 0.8 or less")])
def test_levels_that_have_no_cut(level, cause):
    with pytest.raises(InputError, match=cause):
        solve("eoq", params={"demand": "(900,1000,1100;0.8)"}, decision_range=level)
