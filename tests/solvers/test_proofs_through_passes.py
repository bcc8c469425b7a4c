"""Layers, degrees, several objectives and changing directions are proved, since each leaves a graph.

Most costs have a well that is too narrow for a search, so only a proof can find the right policy. Each reference is
the crisp problem that the definitions in the docs give, minimised by SciPy inside that well.
"""

import numpy as np
import pytest
from scipy import integrate, optimize

from fuzzyinv import InputError, solve
from support import exhaustive

WELL = "-60*exp(-((Q-777)/0.05)^2)"
PROVED = 1e-6


def well(q):
    return -60 * np.exp(-(((q - 777) / 0.05) ** 2))


def lowest(function, low=776.98, high=777.02):
    return optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-10}).fun


def typed(objective, decision, rule=None, **keys):
    model = {"name": "formula", "minimise": objective, "decisions": [decision]}
    return solve(model | ({"subject_to": {"rule": rule}} if rule else {}), **keys)


@pytest.mark.parametrize(
    ("demand", "mean"),
    [
        ("intuitionistic([900,1000,1200],[800,1000,1400])", (4100 + 4200) / 8),
        exhaustive("neutrosophic([900,1000,1200],[800,1000,1400],[700,1000,1700])", (4100 + 4200 + 4400) / 12),
    ],
)
def test_layers(demand, mean):
    row = typed("8*D/Q+Q/10" + WELL, "Q", params={"D": demand}, defuzzifier="signed_distance")
    assert row.objective == pytest.approx(lowest(lambda q: 8 * mean / q + q / 10 + well(q)), rel=1e-8)
    assert (row.status, row.proven_gap <= PROVED) == ("optimal", True)


@pytest.mark.parametrize(
    ("measure", "degree", "space"),
    [("possibility", 0.5, 1.5), ("necessity", 0.5, 3.0), exhaustive("credibility", 0.9, 3.6)],
)
@pytest.mark.parametrize("room", [800, exhaustive(770)])
def test_a_constraint_that_holds_to_a_degree(measure, degree, space, room):
    """The limit lets Q reach `room`, which is past the well or short of it."""
    params = {"w": [1, 2, 4], "W": space * room}
    row = typed("8000/Q+Q/10" + WELL, "Q", "w*Q<=W", params=params, **{measure: {"rule": degree}})
    best = lowest(lambda q: 8000 / q + q / 10 + well(q)) if room > 777 else 2 * np.sqrt(800)
    assert (row.objective, row.proven_gap <= PROVED) == (pytest.approx(best, rel=1e-8), True)


def test_a_parameter_whose_direction_changes_far_from_the_optimum():
    """D lowers the cost for Q below 1, and raises it above."""
    row = typed("8000/Q+D*log(Q)/100+Q/10" + WELL, "Q", params={"D": [900, 1000, 1400]})
    best = lowest(lambda q: 8000 / q + 1050 * np.log(q) / 100 + q / 10 + well(q))
    assert (row.objective, row.proven_gap <= PROVED) == (pytest.approx(best, rel=1e-8), True)


@pytest.mark.parametrize("method", ["max_min", exhaustive("global_criteria")])
def test_a_compromise_in_a_narrow_well(method):
    """Both objectives run from 0 to 100. The well takes 20 off each at x = 4, where they are then 20 and 40."""
    dip = "-20*exp(-((x-4)/0.001)^2)"
    row = typed({"a": "10*x" + dip, "b": "100-10*x" + dip}, "x", bounds={"x": [0, 10]}, method=method)
    assert (row.a, row.b) == pytest.approx((20, 40), abs=1e-3)
    assert (row.status, row.proven_gap <= PROVED) == ("optimal", True)


@pytest.mark.parametrize("model", ["price_dependent", exhaustive("multi_item")])
def test_the_exact_forms_of_two_papers(model):
    row, searched = solve(model, prove=True), solve(model, prove=False)
    assert (row.proven_gap <= PROVED, row.objective) == (True, pytest.approx(searched.objective, rel=1e-7))


@pytest.mark.parametrize(
    ("model", "keys", "reason"),
    [
        ("preparation_time", {}, "corners of the fuzzy cuts"),
        ("ramp_inflation", {}, "numerical integrals"),
        ("eoq", {"params": {"demand": [900, 1000, 1400]}, "defuzzifier": "centroid"}, "no weighted mean"),
    ],
)
def test_a_row_that_is_not_proved_says_why(model, keys, reason):
    row = solve(model, prove=True, **keys)
    [warning] = [line for line in row.warning.splitlines() if line.startswith("Not proved")]
    assert (reason in warning, row.proven_gap) == (True, None)


@pytest.mark.exhaustive
def test_a_constraint_does_not_hold_across_a_pole():
    """At each end of D's support, x = 450 meets it. Only above 621 does it hold for all of D."""
    row = typed("x", "x", "1/(x-D)<=1", params={"D": [400, 500, 620]}, bounds={"x": [450, 1000]})
    assert row.x == pytest.approx(621)


@pytest.mark.parametrize("cost", ["100/Q+Q*P/(P-D)", exhaustive("(100*D+Q*Q*P/(P-D))/Q")])
def test_a_pole_inside_the_cuts_leaves_no_range_however_weak_it_is(cost):
    row = typed(cost, "Q", params={"D": [400, 500, 620], "P": [600, 700, 800]})
    assert (row.status, "NaN or infinity" in row.message) == ("failed", True)


@pytest.mark.parametrize("ratio", ["(exp(a-r)-1)/(a-r)", exhaustive("(exp(a)/(a-r)+exp(r)/(r-a))/exp(r)")])
def test_a_ratio_of_two_zeros_is_no_pole(ratio):
    def middle(level):
        ends = -0.01 - 0.07 * (1 - level), -0.01 + 0.08 * (1 - level)
        return np.mean([np.expm1(end) / end for end in ends])

    row = typed(f"100/Q+Q*{ratio}", "Q", params={"a": [0.05, 0.1, 0.15], "r": [0.08, 0.11, 0.13]})
    mean = integrate.quad(lambda level: 2 * level * middle(level), 0, 1)[0]
    assert (row.status, row.objective) == ("optimal", pytest.approx(2 * np.sqrt(100 * mean), rel=1e-7))


def two_items(rule, first, second, **keys):
    """Each costs 100000/Q + Q."""
    model = {"name": "formula", "minimise": "sum(100000/Q+Q)", "decisions": ["Q"], "subject_to": {"room": rule}}
    return solve(model, items={"A": {"a": first}, "B": {"a": second}}, prove=True, **keys)


BIG_FIRST = "neutrosophic([1,1.5,2],[0.8,0.9,1],[0.8,0.9,1])"
BIG_SECOND = "neutrosophic([0.8,0.9,1],[1,1.5,2],[0.8,0.9,1])"


@pytest.mark.parametrize(
    ("second", "room", "lot"),
    [(BIG_SECOND, 300, 100), exhaustive(BIG_FIRST, "neutrosophic([300,310,320],[150,160,170],[150,160,170])", 75)],
)
def test_a_shared_limit_holds_in_each_layer_apart(second, room, lot):
    row = two_items("sum(a*Q)<=W", BIG_FIRST, second, params={"W": room})
    assert (row.objective, row.proven_gap <= PROVED) == (pytest.approx(2 * (1e5 / lot + lot)), True)


def test_a_degree_is_not_taken_item_by_item_where_a_shared_parameter_pulls_them_apart():
    keys = {"params": {"W": 200, "c": [-0.5, 0, 0.5]}, "propagation": "parameters"}
    with pytest.raises(InputError, match="leave out the degree"):
        two_items("c*sum(a*Q)+sum(Q)<=W", 1, -1, possibility={"room": 0.5}, **keys)
    assert two_items("c*sum(a*Q)+sum(Q)<=W", 1, -1, **keys).objective == pytest.approx(2200)


@pytest.mark.parametrize(
    ("rule", "most"),
    [("sqrt(D-x)<=100", 400), exhaustive("sqrt(D-E-x)+2*E<=999", 370), exhaustive("log(D-x)<=99", 400)],
)
def test_a_constraint_needs_a_value_across_the_whole_support(rule, most):
    params = {"D": [400, 500, 700]} | ({"E": [10, 20, 30]} if "E" in rule else {})
    assert typed("1000-x", "x", rule, params=params, bounds={"x": [0, 1000]}).x == pytest.approx(most)


@pytest.mark.parametrize("defuzzifier", ["nearest_interval", exhaustive("alpha_cut")])
@pytest.mark.exhaustive
def test_an_interval_whose_best_policy_is_on_the_edge_of_the_domain(defuzzifier):
    keys = {"params": {"D": [400, 500, 700]}, "bounds": {"x": [0, 1000]}, "defuzzifier": defuzzifier}
    row = typed("1000-x+0.01*sqrt(D-x)", "x", **keys, **({"alpha": 0.5} if defuzzifier == "alpha_cut" else {}))
    assert row.x == pytest.approx(450)


@pytest.mark.parametrize("second", ["11-x+y", exhaustive("1+x+y")])
def test_a_tie_between_two_separate_optima_is_settled(second):
    model = {"name": "formula", "minimise": {"f": "((x-2)*(x-8))^2+1+(y-1)^2", "g": second}, "decisions": ["x", "y"]}
    row = solve(model, bounds={"x": [0, 10], "y": [0, 10]}, method="lexicographic")
    assert (row.f, row.g) == pytest.approx((1, 4), rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "keys"),
    [
        (1e-9, {"method": {"name": "weighted_sum", "scale": "none"}}),
        exhaustive(1, {"method": "additive", "goals": {"f": [1e12, 0], "g": [1e12, 0]}}),
    ],
)
def test_objectives_that_are_tiny_beside_their_scale(unit, keys):
    both = {"f": "u*((x-2)^2+10-3*exp(-((x-4.123)/0.001)^2))", "g": "u*((x-8)^2+10)"}
    assert typed(both, "x", params={"u": unit}, bounds={"x": [0, 10]}, **keys).x == pytest.approx(4.123, abs=1e-5)


@pytest.mark.exhaustive
def test_a_possibility_that_only_a_narrow_range_meets():
    """At a possibility of 0.2, R may be 8.4."""
    rule, params = "5-R*exp(-((x-4.123)/0.001)^2)<=0", {"R": [1, 2, 10], "K": "gaussian(10,1)"}
    row = typed("x*K+1", "x", rule, params=params, bounds={"x": [0, 10]}, possibility={"rule": 0.2})
    assert row.x == pytest.approx(4.123 - 0.001 * np.sqrt(np.log(8.4 / 5)), abs=1e-7)


@pytest.mark.parametrize(
    ("keys", "demand"),
    [
        ({"defuzzifier": "centroid"}, 2020 / 3),
        exhaustive({"defuzzifier": "total_integral", "lambda": 1}, 960),
        exhaustive({"propagation": "pointwise"}, 2380 / 6),
    ],
)
def test_a_business_that_loses_at_its_most_likely_demand_but_not_on_average(keys, demand):
    """The profit is linear in a. At the best price and lot, p = 10 + 300/Q and Q² = 300·a·e^(−p/5)."""
    model = {"name": "formula", "maximise": "(p-5-300/Q)*a*exp(-p/5)-Q", "decisions": ["p", "Q"]}
    lot = optimize.brentq(lambda q: q**2 - 300 * demand * np.exp(-2 - 60 / q), 40, 1000)
    row = solve(model, params={"a": [100, 120, 1800]}, **keys)
    assert (row.status, row.objective) == ("optimal", pytest.approx(5 * demand * np.exp(-2 - 60 / lot) - lot))


@pytest.mark.parametrize("method", ["additive", exhaustive("max_min")])
def test_settling_ties_does_not_lose_a_policy_that_only_the_proof_has_found(method):
    def both(x, n):
        first = 7 / 6 * (x - 8.79) ** 2 + 20 - 7 * np.exp(-(((x - 7.754) / 0.002) ** 2)) + (n - 1) ** 2
        return np.array([first, 7 / 6 * (x - 8.18) ** 2 + 20 + (n - 3) ** 2])

    costs = {"f": "7/6*(x-8.79)^2+20-7*exp(-((x-7.754)/0.002)^2)+(n-1)^2", "g": "7/6*(x-8.18)^2+20+(n-3)^2"}
    model = {"name": "formula", "minimise": costs, "decisions": ["x"], "integers": ["n"]}
    row = solve(model, bounds={"x": [0, 10], "n": [1, 6]}, method=method, goals={"f": [25, 10], "g": [25, 10]})
    memberships = (25 - both(np.linspace(7, 9, 2_000_001), np.arange(1, 4)[:, None])) / 15
    best = (memberships.mean(axis=0) if method == "additive" else memberships.min(axis=0)).max()
    assert (row.score, row.proven_gap <= PROVED) == (pytest.approx(best, abs=1e-5), True)


@pytest.mark.exhaustive
def test_a_constraint_that_has_no_value_in_the_middle_of_the_support():
    row = typed("1000-x", "x", "sqrt((D-500)^2+1-x)<=1000", params={"D": [400, 450, 700]}, bounds={"x": [0, 1000]})
    assert row.x == pytest.approx(1)


def test_three_objectives_in_order_are_not_traded():
    costs = {"f": "(x-2)^2+1", "g": "(y-3)^2+1", "k": "(y-9)^2+(z-4)^2+1"}
    model = {"name": "formula", "minimise": costs, "decisions": ["x", "y", "z"]}
    row = solve(model, bounds=dict.fromkeys("xyz", (0, 10)), method="lexicographic")
    assert (row.x, row.y, row.z) == pytest.approx((2, 3, 4), abs=1e-3)


def at_level(rules, params):
    model = {"name": "formula", "minimise": {"cost": "x"}, "decisions": ["x"], "subject_to": rules}
    return solve(model, params=params, propagation="level", method="max_min", goals={"cost": [100, 50]}, prove=True)


@pytest.mark.exhaustive
def test_a_constraint_that_stops_the_level_sets_the_score():
    """The goal is met in full, but 2 + 6s ≤ 7 − 4s only up to s = 0.5."""
    row = at_level({"low": "x>=a", "high": "x<=b"}, {"a": [2, 8, 8], "b": [3, 3, 7]})
    assert (row.score, row.proven_gap <= PROVED) == (pytest.approx(0.5), True)


@pytest.mark.exhaustive
def test_levels_are_scanned_and_not_proved_where_a_higher_one_may_help():
    row = at_level({"low": "x>=a", "high": "x<=7", "other": "b>=5.5+0*x"}, {"a": [0, 10, 10], "b": [0, 10, 10]})
    assert (row.score, row.proven_gap, "Not proved" in row.warning) == (pytest.approx(0.7), None, True)


def test_an_objective_that_runs_off_does_not_loosen_the_first_ones_tie():
    """By hand, n = 2 is best, and the first cost is then 2·√(125000·1.2)."""
    costs = {"f": "(100+50/n)*1000/Q+Q*(1+n/10)", "g": "n*Q"}
    row = solve({"name": "formula", "minimise": costs, "decisions": ["Q"], "integers": ["n"]}, method="lexicographic")
    assert (row.status, row.f) == ("optimal", pytest.approx(2 * np.sqrt(150_000)))


@pytest.mark.exhaustive
def test_the_room_under_one_cap_is_not_spent_on_a_later_objective():
    costs = {"f": "1e5/Q+Q", "g": "5e4/Q+4*Q+(y-2)^2", "k": "y+Q"}
    model = {"name": "formula", "minimise": costs, "decisions": ["Q", "y"]}
    row = solve(model, bounds={"Q": [1, 1000], "y": [0, 10]}, method="lexicographic")
    assert (row.f, row.y) == (pytest.approx(2 * np.sqrt(1e5)), pytest.approx(2, abs=0.01))


def test_a_compromise_needs_an_optimum_of_each_objective():
    row = typed({"f": "1e5/Q+Q", "g": "3000/Q"}, "Q", method="max_min")
    assert (row.status, row.message.startswith("for g alone")) == ("unbounded", True)
