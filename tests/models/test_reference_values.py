"""Values that were computed independently of this code. The model pages in docs/ give their sources."""

import pytest

from fuzzyinv import FuzzyinvWarning, InputError, solve, sweep
from fuzzyinv.registry import installed
from fuzzyinv.testing import check_model
from support import exhaustive

PUBLISHED, CRISP = {"formulation": "published"}, {"propagation": "crisp"}


def values(row, names):
    return [row[name] for name in names.split()]


SLOW = "joint_replenishment", "multi_item"


@pytest.mark.parametrize("name", [*sorted(installed("model").keys() - {"formula", *SLOW}), *map(exhaustive, SLOW)])
@pytest.mark.quick_cases(3)
def test_conformance(name):
    check_model(name)


@pytest.mark.parametrize(
    ("model", "quantity", "cost"),
    [
        ("eoq", 304.0467800264, 68.4105255059),
        ("epq", 626.8084945890, 33.1839791253),
        ("eoq_backorders", 310.8125551590, 66.9213635510),
    ],
)
def test_textbook_models(model, quantity, cost):
    row = solve(model)
    assert (row.order_quantity, row.average_cost) == (pytest.approx(quantity, rel=1e-7), pytest.approx(cost, rel=1e-11))
    assert row.get("backlog_fraction", 0.0430622010) == pytest.approx(0.0430622010, abs=1e-8)


@pytest.mark.parametrize(
    ("keys", "expected", "decided"),
    [
        ({"lambda_": 0}, [1.18083809, 1.57076659, 1278.02068586], {}),
        ({"lambda_": 0.5}, [1.11484470, 1.47187518, 1282.92050090], {"active": ""}),
        ({"lambda_": 1}, [1.05690086, 1.38503429, 1281.54931089], {}),
        ({"params": {"cycles": 2}}, [1.46714578, 1.99960909, 1822.17279273], {}),
        ({"params": {"cycles": 8}}, [0.96681380, 1.25, 945.74075376], {"active": "stockout_time.upper"}),
        (
            {"params": {"cycles": "free"}},
            [0.80006577, 1, 783.40671249],
            {"cycles": 10, "active": "stockout_time.upper"},
        ),
        (
            {"params": {"stockout_time": 1.5, "production_multiple": "free"}},
            [1.5, 1.5, 743.62905158],
            {"production_multiple": 1},
        ),
    ],
)
def test_ramp_inflation(keys, expected, decided):
    row = solve("ramp_inflation", **keys)
    assert values(row, "production_stop stockout_time total_cost") == pytest.approx(expected, rel=1e-7)
    assert {name: row[name] for name in decided} == decided
    assert sum(value for name, value in row.items() if name.startswith("cost_")) == pytest.approx(row.objective)


def test_ramp_inflation_limits_and_warnings():
    assert solve("ramp_inflation", params={"cycles": 11}).status == "infeasible"
    with pytest.warns(FuzzyinvWarning, match="linearised"):
        assert solve("ramp_inflation", params={"cycles": 1}, **PUBLISHED).objective == pytest.approx(549.35, abs=0.005)
    with pytest.warns(FuzzyinvWarning, match="serve less demand"):
        assert solve("ramp_inflation", params={"cycles": "free"}).total_demand == pytest.approx(480)
    assert solve("ramp_inflation").total_demand == pytest.approx(640)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (PUBLISHED | CRISP, [0.643856, 127.078833, 2502.375506, 0.95]),
        (PUBLISHED, [0.623045, 126.908598, 2474.590787, 0.95]),
        (CRISP, [0.643802, 127.078774, 2502.366760, 0.95]),
        ({}, [0.659121, 127.253187, 2525.996921, 0.95]),
        ({"params": {"stock_fraction": "free"}}, [0.707143, 126.857344, 2545.173204, 0.796445]),
    ],
)
def test_price_dependent(keys, expected):
    assert values(solve("price_dependent", **keys), "cycle_length price objective stock_fraction") == pytest.approx(
        expected, abs=2e-6
    )


def payoff(row, first, second):
    return [row[f"payoff.{best}.{other}"] for best in (first, second) for other in (first, second)]


def test_preparation_time():
    policy, interval = "restart_time cycle_length", "objective_lower objective objective_upper"
    assert values(solve("preparation_time", **PUBLISHED, **CRISP), f"{policy} objective") == pytest.approx(
        [0.600162, 6.939242, 1356.355286], abs=2e-6
    )
    assert values(solve("preparation_time", **CRISP), f"{policy} objective") == pytest.approx(
        [0.466145, 6.723415, 1292.005246], abs=2e-6
    )
    published, exact = solve("preparation_time", **PUBLISHED), solve("preparation_time")
    assert values(published, f"{policy} score") == pytest.approx([0.632196, 7.933370, 0.351517], abs=2e-6)
    assert values(published, interval) == pytest.approx([1008.2868, 1369.3251, 1730.3633], abs=1e-4)
    assert payoff(published, "centre", "upper") == pytest.approx([1363.955, 1753.869, 1385.560, 1722.588], abs=1e-3)
    assert values(exact, f"{policy} score") == pytest.approx([0.500804, 6.744469, 0.464222], abs=2e-6)
    assert values(exact, interval) == pytest.approx([1291.3936, 1293.5179, 1295.6422], abs=1e-4)
    assert payoff(exact, "centre", "upper") == pytest.approx([1293.449, 1296.341, 1293.674, 1295.266], abs=1e-3)


def test_preparation_time_sums_its_items():
    row = solve("preparation_time", items={"A": {"unit_cost": 10}, "B": {"unit_cost": [12, 15, 16]}}, **CRISP)
    assert (row["fuzzy.unit_cost"], row.objective) == ("[22,25,26]", pytest.approx(1292.005246))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [1.966136, 3.811169, 38.057905, 52.240985, 0.350105]),
        ({"alpha": 0}, [2.022873, 3.911572, 35.397929, 55.063454, 0.346890]),
        ({"alpha": 1}, [1.905007, 3.702098, 45.118475, 45.118475, 0]),
        ({"params": {"cycle_length": 7}}, [3.983352, 7, 46.145610, 84.377485, 0]),
    ],
)
def test_two_rate_epq(keys, expected):
    row = solve("two_rate_epq", **keys)
    assert values(row, "production_stop cycle_length objective_lower objective_upper score") == pytest.approx(
        expected, abs=2e-6
    )


def test_two_rate_epq_payoff_and_the_papers_values():
    assert solve("two_rate_epq", **CRISP).objective == pytest.approx(45.118475, abs=1e-6)
    assert payoff(solve("two_rate_epq"), "lower", "upper") == pytest.approx(
        [37.442073, 55.056437, 39.929631, 51.314683], abs=2e-6
    )
    with pytest.raises(InputError, match=r"base_demand.*rising order.*first_multiple takes .* above 1"):
        solve("two_rate_epq", params={"base_demand": [100, 200, 100], "first_multiple": 0.9})


@pytest.mark.parametrize(
    ("words", "score", "expected"),
    [
        (
            "model=multi_item formulation=published",
            0.516998,
            [201.079, 252.441, 80.966, 107.485, 1936.444, 427.550, 28.864],
        ),
        ("model=multi_item", 0.259241, [205.739, 254.364, 77.517, 106.204, 1957.198, 388.886, 30.926]),
        ("+experiment=multi_item_cautious", 0.890405, [194.385, 256.953, 89.247, 107.879, 1876.896, 483.561, 25.877]),
    ],
)
def test_multi_item(cli, words, score, expected):
    row = cli(words).rows.iloc[0]
    totals = values(row, "total_cost net_profit deterioration_cost")
    assert [*row["items.order_quantity"], *row["items.max_backlog"], *totals] == pytest.approx(expected, abs=1e-3)
    assert row.score == pytest.approx(score, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("ramp_inflation", "weibull_scale"),
        ("ramp_inflation", "inflation_rate"),
        ("price_dependent", "deterioration_rate"),
        ("price_dependent", "impatience"),
        ("preparation_time", "stock_effect"),
        ("two_rate_epq", "demand_growth"),
        ("two_rate_epq", "weibull_scale"),
    ],
)
def test_no_digits_are_lost_near_a_zero_rate(model, name):
    others = {"weibull_scale": 0} if name == "demand_growth" else {}
    at_zero, near = sweep(model, {f"params.{name}": [0, 1e-13]}, params=others, **CRISP).objective
    assert near == pytest.approx(at_zero, rel=1e-10)
