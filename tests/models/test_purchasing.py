"""Expected values are from the closed-form EOQ of each price tier and truck count, or from enumerating the packs.

The first all-units and incremental cases are Snyder and Shen's, as tested in stockpyl.
"""

import shlex

import pandas as pd
import pytest

from fuzzyinv import FuzzyinvWarning, InputError, solve, sweep
from support import DATA

BASIC = dict(demand=1200, setup_cost=50, unit_cost=8, holding_rate=0.25)
TEA = dict(
    demand=1300,
    setup_cost=8,
    holding_rate=0.3,
    unit_cost=0.75,
    break_1=400,
    unit_cost_1=0.72,
    break_2=800,
    unit_cost_2=0.68,
)
RICE = dict(
    demand=5200,
    setup_cost=30,
    holding_rate=0.2,
    unit_cost=4,
    break_1=500,
    unit_cost_1=3.6,
    break_2=2000,
    unit_cost_2=3.2,
)
TRUCKS = dict(demand=1420, setup_cost=157, holding_cost=2.74, truck_capacity=103, truck_cost=131)


@pytest.mark.parametrize(
    ("discount", "params", "quantity", "cost"),
    [
        ("all_units", {}, 244.948974, 10089.897949),
        ("all_units", BASIC | dict(min_order=400, pack_size=48), 432, 10170.888889),
        ("all_units", TEA, 800, 978.6),
        ("incremental", TEA, 304.04678, 1043.410526),
        ("incremental", RICE, 4091.149, 19358.335349),
        ("all_units", TRUCKS, 412, 2911.575922),
        # The cost is linear in demand, whose graded mean here is 1420.
        ("all_units", TRUCKS | dict(demand=[1300, 1400, 1620]), 412, 2911.575922),
        ("all_units", BASIC | dict(pack_size=0.7, break_1=350, unit_cost_1=7), 350, 8400 + 60000 / 350 + 306.25),
    ],
)
def test_order_quantities(discount, params, quantity, cost):
    row = solve({"name": "purchasing", "discount": discount}, params=params)
    assert (row.status, row.order_quantity) == ("optimal", pytest.approx(quantity, rel=1e-7))
    assert row.average_cost == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize(
    ("params", "reorder_point", "lead_time_demand"),
    [
        # The upper ends at level 0.1: 1225 × 20.3/365.
        (dict(demand=[900, 1000, 1250], lead_time=[10 / 365, 14 / 365, 21 / 365]), 68.130137, 38.356164),
        # The lower end at level 0.5.
        (dict(demand=[900, 1000, 1250], lead_time=0.1, service_level=0.25), 95, 100),
        # 50 + 1.644854 × √300.
        (dict(demand=100, demand_std=20, lead_time=0.5, lead_time_std=0.1), 78.489701, 50),
    ],
)
def test_reorder_points(params, reorder_point, lead_time_demand):
    row = solve("purchasing", params=params)
    expected = reorder_point, lead_time_demand, reorder_point - lead_time_demand
    assert (row.reorder_point, row.lead_time_demand, row.safety_stock) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("line", "quantities", "costs", "reorder_points"),
    [
        ("annual.csv", [244.948974, 512.640225], [489.897949, 640.800281], [46.027397, 100]),
        ("annual.csv model=eoq", [244.948974, 512.640225], [489.897949, 640.800281], None),
        ("annual.csv uncertainty.demand=15%", [244.948974, 512.640225], [489.897949, 640.800281], [52.241096, 113.5]),
        ("monthly.csv params.setup_cost=40", [432, 33.941125], [10143.111111, 11674.264069], [73.261743, 39.304697]),
        ("weekly.csv period.holding_cost=year", [624.4998], [499.59984], None),
        ("weekly.csv period.holding_cost=week time_unit=week", [86.60254], [69.282032], None),
        (
            "months.csv table.history=range columns.demand=Jan..Dec params.holding_rate=0.2",
            [278.208555],
            [4578.208555],
            None,
        ),
        (
            "months.csv table.history=range columns.demand=Jan..Dec params.holding_rate=0.2 spread=0",
            [274.954542],
            [4474.954542],
            None,
        ),
        (
            "sales.csv table.history=range table.group=sku period.demand=week "
            "params.setup_cost=40 params.holding_cost=2",
            [165.489174, 242.761886],
            [330.978348, 485.523772],
            None,
        ),
        (
            "german.csv columns.demand=Jahresbedarf columns.setup_cost=Bestellkosten columns.unit_cost=Einstandspreis "
            "'columns.holding_rate=Lagerzins in %'",
            [8881.94173],
            [3071.849941],
            None,
        ),
        ("breaks.csv", [800, 576, 244.948974], [978.6, 20775.473333, 10089.897949], None),
    ],
)
@pytest.mark.quick_cases(3)
def test_buyers_tables_run_as_they_are_and_again_from_their_config(cli, line, quantities, costs, reorder_points):
    file, *keys = shlex.split(line)
    first = cli("model=purchasing out=run", f"cases_file={DATA / 'products' / file}", *keys).rows
    for rows in (first, cli("--config-dir run --config-name config").rows):
        assert list(rows.order_quantity) == pytest.approx(quantities, rel=1e-7)
        assert list(rows.average_cost) == pytest.approx(costs, abs=1e-6)
        assert set(rows.warning) == {""}
    if reorder_points:
        assert list(first.reorder_point) == pytest.approx(reorder_points, abs=1e-6)


@pytest.mark.parametrize(
    ("params", "said"),
    [
        (dict(break_1=100), "go together"),
        (dict(truck_cost=5), "go together"),
        (TEA | dict(break_2=300), "must rise"),
        (dict(pack_size=[10, 12, 14]), "one number"),
        (dict(service_level=1), "below 1"),
    ],
)
def test_terms_that_make_no_sense(params, said):
    with pytest.raises(InputError, match=said):
        solve("purchasing", params=params)


def test_an_order_must_be_whole_packs():
    held = solve("purchasing", params=dict(pack_size=48, order_quantity=100))
    assert (held.status, "multiple of 48" in held.message) == ("infeasible", True)
    assert solve("purchasing", params=dict(pack_size=48), bounds={"order_quantity": [50, 90]}).status == "infeasible"


@pytest.mark.parametrize(
    ("params", "said"), [(dict(holding_cost=2), "both are charged"), (dict(holding_rate=25), "percentage")]
)
def test_likely_slips_draw_a_warning(params, said):
    with pytest.warns(FuzzyinvWarning, match=said):
        solve("purchasing", params=params)


@pytest.mark.parametrize(
    "terms", [{}, dict(min_order=50), dict(pack_size=6), dict(lead_time=[1, 2, 3], demand_std=3), TEA, TRUCKS]
)
def test_a_product_without_demand_is_not_ordered(terms):
    row = solve("purchasing", params=BASIC | terms | dict(demand=0, on_hand=0))
    assert (row.status, row.order_now, row.order_quantity, row.reorder_point, row.average_cost) == ("optimal", *[0] * 4)
    assert row.order_value == 0


@pytest.mark.parametrize("demand", [100, [0, 100, 200]])
def test_free_ordering_does_not_make_an_order_of_zero_optimal(demand):
    row = solve("purchasing", params=BASIC | dict(demand=demand, setup_cost=0))
    assert (row.status, "shrinks toward 0." in row.message) == ("unbounded", True)


def test_demand_can_be_left_free():
    row = solve("purchasing", params=BASIC | dict(demand="free"), bounds={"demand": [300, 900]})
    assert (row.demand, row.order_quantity) == pytest.approx((300, (2 * 300 * 50 / 2) ** 0.5), rel=1e-6)


@pytest.mark.parametrize(
    ("terms", "quantity"),
    [
        ({}, 120),
        (dict(pack_size=40), 120),
        (dict(pack_size=48), 144),
        (dict(min_order=500, pack_size=48), 528),
        (dict(setup_cost=5000, holding_cost=1), 120),
        (dict(unit_cost=9, break_1=121, unit_cost_1=1), 120),
        (dict(demand=0, min_order=500), 0),
    ],
)
def test_a_cover_orders_that_much_demand_within_the_terms_whatever_the_costs(terms, quantity):
    row = solve("purchasing", params=dict(demand=1200, setup_cost=0, order_cover=0.1, on_hand=0) | terms)
    assert (row.order_quantity, row.order_now) == (pytest.approx(quantity, rel=1e-9), quantity)


@pytest.mark.parametrize(
    ("terms", "keys", "quantity"),
    [
        ({}, dict(uncertainty={"demand": "20%"}), 120),
        (dict(demand=[0, 1200, 3000]), {}, 120),
        (dict(demand=[0, 1200, 3000]), dict(propagation="parameters"), 120),
        (dict(demand=[1000, 1200, 1400], pack_size=48), dict(propagation="arithmetic"), 144),
        (dict(order_cover=[0.05, 0.1, 0.2]), {}, 120),
        (dict(min_order=[100, 150, 200]), {}, 200),
        ({}, dict(bounds={"order_quantity": [130, 500]}), 130),
    ],
)
def test_a_cover_follows_the_most_likely_values_and_meets_every_minimum(terms, keys, quantity):
    row = solve("purchasing", params=BASIC | dict(order_cover=0.1) | terms, **keys)
    assert (row.status, row.order_quantity) == ("optimal", pytest.approx(quantity))


def covering_ten_a_week(cover, **keys):
    weeks = pd.DataFrame({f"w{n}": [10] for n in range(8)})
    params = dict(order_cover=cover, lead_time=cover)
    return sweep("purchasing", cases=weeks, columns={"demand": "w0..w7"}, params=params, **keys)


@pytest.mark.parametrize("cover", [0.5, 4])
def test_a_cover_of_any_size_follows_the_time_unit_as_a_lead_time_does(cover):
    for unit, weeks in (("week", 1), ("quarter", 13)):
        rows = covering_ten_a_week(cover, period={"demand": "week"}, time_unit=unit)
        assert [rows.order_quantity[0], rows.lead_time_demand[0]] == pytest.approx([10 * weeks * cover] * 2)
        periods = {entry["name"]: entry["period"] for entry in rows.attrs["reading"][0]["inputs"]}
        assert (periods["order_cover"], periods["lead_time"]) == (unit, unit)
    named = covering_ten_a_week(cover, period={"demand": "week", "order_cover": "quarter"})
    assert named.order_quantity[0] == pytest.approx(130 * cover)


@pytest.mark.parametrize(
    ("terms", "plain", "topped_up", "suggested"),
    [
        (dict(on_hand=301), 0, 0, False),
        (dict(on_hand=300), 100, 100, False),
        (dict(on_hand=260), 100, 140, False),
        (dict(on_hand=40, on_order=30, backorders=20), 251, 350, True),
        (dict(on_hand=50, pack_size=20), 260, 360, True),
    ],
)
def test_topping_up_orders_up_to_the_reorder_point_plus_an_order(terms, plain, topped_up, suggested):
    """The order quantity is 100, and the reorder point 300."""
    params = dict(demand=1000, setup_cost=10, holding_cost=2, lead_time=0.3) | terms
    rows = sweep("purchasing", {"model.top_up": [False, True]}, params=params)
    assert list(rows.order_now) == [plain, topped_up]
    assert ["model.top_up=true" in text for text in rows.warning] == [suggested, False]


@pytest.mark.parametrize(("discount", "value"), [("all_units", 350 * 3), ("incremental", 200 * 4 + 150 * 3)])
def test_todays_order_is_priced_at_its_own_size(discount, value):
    params = dict(demand=1000, setup_cost=0, order_cover=0.1, lead_time=0.3, on_hand=50)
    prices = dict(unit_cost=4, break_1=200, unit_cost_1=3)
    row = solve({"name": "purchasing", "discount": discount, "top_up": True}, params=params | prices)
    assert (row.order_now, row.order_value) == (350, pytest.approx(value))
