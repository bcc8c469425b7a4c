"""A business with a thin margin has two basins: a narrow one in which it sells, and a corner in which it does not."""

import pytest

from fuzzyinv import solve
from hunt.builtin import thin_margin_profit as best_profit

pytestmark = pytest.mark.filterwarnings("ignore:This policy makes a loss")

LINE, ADVERTISED = "a-b*price", "a-b*price+g*sqrt(A)"


@pytest.mark.parametrize(
    ("demand", "longest", "figures", "others"),
    [
        (LINE, 10, (122, 5.8, 52.9, 8.36, 4.6), {}),
        (LINE, 3, (114, 7.25, 26.4, 9.62, 4.5), {}),
        (LINE, 3, (103, 8.83, 12, 8.33, 2.19), {}),
        (LINE, 5, (90.4, 5.77, 109, 8.34, 2.76), {}),
        (LINE, 5, (162, 11.5, 197, 8.02, 1.93), {}),
        (f"({LINE})*(1-t/m)", 10, (162, 9.37, 155, 8.01, 4.13), dict(m=4.59)),
        (ADVERTISED, 10, (100, 7.13, 72.9, 8.02, 2.54), dict(g=2.2)),
        (f"({ADVERTISED})*(1-t/m)", 5, (145, 10.8, 4.3, 11.1, 2.15), dict(g=0.238, m=3.05)),
        (f"({ADVERTISED})*(1-t/m)", 3, (53.609587, 5.618132, 5.755966, 6.502137, 3.345327), dict(g=2.253645, m=5.66)),
        (f"({ADVERTISED})*(1-t/m)", 3, (91.6, 6.83, 5.7, 11.2, 4.12), dict(g=2.02, m=5.73)),
    ],
)
@pytest.mark.exhaustive
def test_the_deeper_basin_is_found(demand, longest, figures, others):
    params = dict(zip(("a", "b", "setup_cost", "unit_cost", "holding_cost"), figures, strict=True)) | others
    expected, model = best_profit(longest, **params), {"name": "custom", "demand": demand}
    bounds = {"cycle_length": [0.01, longest]}
    if "g" in others:
        model["extra_cost"], params["A"], bounds["A"] = "A", "free", [0, 1e4]
    row = solve(model, params=params, bounds=bounds)
    assert (row.status, row.profit) == ("optimal", pytest.approx(expected, rel=1e-7))


# The inner basin loses 1.38. Selling nothing loses only the setup, once in the longest cycle.
NOTHING_SOLD = dict(a=92.7, b=8.42, setup_cost=4.17, unit_cost=8.33, holding_cost=3.67, g=1.79, m=4.29)
# The inner basin loses 2.88 and the corner 2.67.
STALLED = dict(
    a=101.717765, b=10.39386, setup_cost=14.519187, unit_cost=6.428218, holding_cost=2.566081, g=2.036547, m=5.440355
)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("params", "best"), [(NOTHING_SOLD, -4.17 / 10), (STALLED, best_profit(10, **STALLED))])
def test_a_corner_at_the_expiry_date_is_not_overlooked(params, best):
    model = {"name": "custom", "demand": f"({ADVERTISED})*(1-t/m)", "extra_cost": "A"}
    row = solve(model, params=params | {"A": "free"}, bounds={"cycle_length": [0.01, 10], "A": [0, 1e4]})
    assert (row.status, row.profit) == ("optimal", pytest.approx(best))


def test_selling_nothing_stands_where_a_hair_of_advertising_would_break_a_constraint():
    model = {"name": "custom", "demand": f"({ADVERTISED})*(1-t/m)", "extra_cost": "A"}
    params = dict(a=82.4, b=6.73, g=1.06, m=5.93, setup_cost=2.54, unit_cost=12, holding_cost=2.27, A="free")
    row = solve(model, params=params, bounds={"cycle_length": [0.01, 7], "A": [0, 1e4]})
    assert (row.status, row.profit) == ("optimal", pytest.approx(-2.54 / 7))


def test_selling_nothing_can_be_best_with_production():
    """No price covers the costs, so only the setup is paid, as rarely as the bound allows."""
    model = {"name": "custom", "demand": "price", "supply": "production"}
    row = solve(model, params={"base_demand": 60}, bounds={"cycle_length": [0.01, 3]})
    assert (row.status, row.profit) == ("optimal", pytest.approx(-100 / 3))


@pytest.mark.parametrize(("demand", "status"), [("70-10*price", "unbounded"), ("60-30*log(price)", "feasible")])
@pytest.mark.exhaustive
def test_a_hair_of_demand_does_not_make_a_vast_cycle_optimal(demand, status):
    """Every sale loses money, so the loss falls toward 0 as the cycle grows, and no cycle is best."""
    assert solve({"name": "custom", "demand": demand}).status == status


def test_selling_nothing_beyond_the_expiry_date_beats_the_inner_basin():
    """That basin loses 1.44. With no demand at all, only the setup is paid, once in 10."""
    model = {"name": "custom", "demand": f"({ADVERTISED})*(1-t/m)", "extra_cost": "A"}
    params = dict(a=107.6, b=10.89, g=2.064, m=5.562, setup_cost=13.73, unit_cost=6.522, holding_cost=2.559, A="free")
    row = solve(model, params=params, bounds={"cycle_length": [0.01, 10], "A": [0, 1e4]})
    assert (row.status, row.profit) == ("optimal", pytest.approx(-1.373))
