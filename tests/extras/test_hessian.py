"""Expected values are second derivatives taken by hand from the closed forms, or by mpmath."""

import mpmath
import numpy as np
import pytest

from fuzzyinv import NON_NEGATIVE, Decision, solve, sweep
from support import exhaustive, toy

QQ = "hessian.order_quantity.order_quantity"


@pytest.mark.parametrize(("demand", "graded_mean"), [(1300, 1300), ([900, 1000, 1250], 1025), (1e-6, 1e-6)])
def test_eoq(demand, graded_mean):
    row = solve("eoq", params={"demand": demand}, hessian=True)
    assert row[QQ] == pytest.approx(2 * 8 * graded_mean / row.order_quantity**3, rel=1e-8)


def test_mixed_derivatives_of_a_profit():
    """Linear demand a − b·p and no spoilage: the profit is (p − c)·D − K/T − h·D·T/2."""
    params = {"base_demand": 500, "price_sensitivity": 10, "unit_cost": 5, "holding_cost": 2, "setup_cost": 100}
    row = solve({"name": "custom", "demand": "price"}, params=params, hessian=True)
    found = [row[f"hessian.{a}.{b}"] for a in ("price", "cycle_length") for b in ("price", "cycle_length")]
    assert found == pytest.approx([-20, 10, 10, -200 / row.cycle_length**3], rel=1e-7)


def test_a_corner_of_the_domain_is_taken_from_inside():
    def cost(x, y):
        return (x - 3) ** 2 + (y - 5) ** 2 + x * y**2 / 10

    within = [Decision("x", "", ""), Decision("y", "", "", range=NON_NEGATIVE, at_most="x")]
    row = solve(toy(lambda v: cost(v.x, np.minimum(v.y, v.x)), within), hessian=True)
    assert row.x == pytest.approx(row.y)
    for a, b, order in (("x", "x", (2, 0)), ("x", "y", (1, 1)), ("y", "y", (0, 2))):
        assert row[f"hessian.{a}.{b}"] == pytest.approx(float(mpmath.diff(cost, (row.x, row.y), order)), rel=1e-6)


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        (lambda x: 1 + np.abs(x - 2) + x**2 / 100, None),
        (lambda x: 1 + (x - 2) ** 2 + np.maximum(x - 2, 0) ** 2, None),
        (lambda x: 1 + (x - 1) ** 2 + 5 * (x < 2), None),
        (lambda x: 1 + (x - 2) ** 2 + np.maximum(x - 2.01, 0), pytest.approx(2, rel=1e-6)),
    ],
    ids=["kink", "jump in curvature", "jump", "kink nearby"],
)
def test_null_on_a_kink_and_only_there(cost, expected):
    row = solve(toy(lambda v: cost(v.x)), hessian=True)
    assert (row.x, row["hessian.x.x"]) == (pytest.approx(2, rel=1e-4), expected)


def test_only_free_continuous_decisions():
    rows = sweep("purchasing", {"params.pack_size": [None, 10]}, hessian=True)
    assert rows[QQ][0] == pytest.approx(2 * 50 * 1200 / rows.order_quantity[0] ** 3, rel=1e-7)
    assert np.isnan(rows[QQ][1])
    held = solve("ramp_inflation", params={"cycles": "free"}, hessian=True)
    assert [name for name in held if "hessian" in name] == ["hessian.stockout_time.stockout_time"]


def test_each_item_has_its_own():
    """With no stock effect, spoilage or backlog, an item is an EOQ: the profit's curvature is −2·A·α/Q³."""
    plain = {"stock_effect": 0, "deterioration_rate": 0, "max_backlog": 0}
    row = solve("multi_item", params=plain, method="lexicographic", hessian=True, goals={"total_cost": None})
    expected = -2 * np.array([100 * 100, 150 * 60]) / np.array(row["items.order_quantity"]) ** 3
    assert row[f"items.{QQ}"] == pytest.approx(expected, rel=1e-6)


def typed(cost, **keys):
    return solve({"name": "formula", "minimise": cost, "decisions": ["x"]}, hessian=True, **keys)


@pytest.mark.parametrize(
    ("cost", "curvature"),
    [
        ("1e8+4/x+x", lambda x: 8 / x**3),
        ("1e8+D/x+x", lambda x: 8 / x**3),
        ("1e8+integral(t*exp(t-2),t,0,x)-2*x", lambda x: (1 + x) * np.exp(x - 2)),
    ],
    ids=["crisp", "fuzzy", "an integral"],
)
def test_a_graph_gives_the_digits_that_differences_would_lose(cost, curvature):
    """Beside the constant, differences keep only a few digits. D's mean is 4."""
    row = typed(cost, params={"D": [1, 4, 7]} if "D" in cost else {}, bounds={"x": [1, 4]})
    assert row["hessian.x.x"] == pytest.approx(curvature(row.x), rel=1e-10)


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        ("integral(where(t<x,x-t,4*(t-x)),t,0,10)", pytest.approx(5)),
        ("1+(10-c)*(x-3)^2", pytest.approx(17)),
        exhaustive("(x-3)^2+1+(c-2)*(x-3)", None),
        exhaustive("integral(ceil(t)*t,t,0,x)-5*x+50", None),
    ],
)
def test_where_the_graphs_own_derivatives_would_mislead(cost, expected):
    """The upper ends of the cuts alone count, and the mean of c's lower end is 1.5."""
    fuzzy = {"params": {"c": [1, 2, 7]}, "defuzzifier": "total_integral", "lambda": 1}
    assert typed(cost, bounds={"x": [0, 10]}, **(fuzzy if "integral" not in cost else {}))["hessian.x.x"] == expected
