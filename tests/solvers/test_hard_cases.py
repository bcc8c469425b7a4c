"""Kinds of problem on which a local search is wrong or gives up. The values are from enumeration or a dense search."""

import re

import numpy as np
import pandas as pd
import pytest

import oracles
from fuzzyinv import Decision, FuzzyinvWarning, Range, solve, sweep
from fuzzyinv.compile import budget
from hunt import FAMILIES, hunt
from support import exhaustive, toy

SLOW = "backlog, in code|shared trucks, in|custom|two [svd]|replenishment|multi_item|fuzzy (?!newsvendor, graded)"
QUICK_INVARIANTS = "smooth", "price breaks", "`eoq`", "a power with an edge"


def trucks(fixed, freight, load, demand, holding):
    return lambda v: (fixed + freight * np.ceil(v.x / load)) * demand / v.x + holding * v.x / 2


def discounted(v):
    price = 9.68 * np.where(v.x >= 6490, 1 - 0.0813, np.where(v.x >= 2270, 1 - 0.0338, 1))
    return price * 3580 + 12.3 * 3580 / v.x + 0.078 * price * v.x / 2


@pytest.mark.parametrize(
    ("function", "decision", "best", "cost"),
    [
        (trucks(157, 131, 103, 1420, 2.74), "x", 412, 2911.575922),
        (trucks(36.5, 320, 90, 3660, 4.15), "x", 270, 14068.361111),
        (trucks(128, 519, 1150, 6400, 2.82), Decision("x", "", "", range=Range(1), integer=True), 1150, 5222.195652),
        (discounted, "x", 6490, 34094.693460),
    ],
)
def test_jumps_that_nobody_declared(function, decision, best, cost):
    row = solve(toy(function, [decision]))
    assert (row.status, row.x, row.objective) == ("optimal", pytest.approx(best), pytest.approx(cost, rel=1e-9))
    assert row.proven_gap <= 1e-6


def test_a_jump_inside_the_cuts():
    def cost(v):
        return 42.6 * v.a * np.where(v.a * v.x >= 591, 0.97, 1) + 283 / v.x + 7.19 * v.a * v.x / 2

    row = solve(toy(cost, parameters={"a": [1234, 1730, 1853]}))
    assert (row.x, row.objective) == (pytest.approx(0.414, abs=1e-3), pytest.approx(72189.1, abs=0.1))


def test_three_decisions_with_teeth():
    """Each term is least at q = 1, where it is 10."""
    row = solve(toy(lambda v: sum(np.ceil(q) * 9 / q + q for q in (v.x, v.y, v.z)), "xyz"))
    assert (row.x, row.y, row.z, row.objective) == pytest.approx((1, 1, 1, 30))


def test_switches_between_pieces_that_meet_are_no_jumps():
    """Each term is 4/q + q up to 3, and steeper beyond, so it is least at 2."""

    def cost(v):
        return sum(4 / q + np.where(q > 3, 2 * q - 3, q) for q in (v.x, v.y, v.z))

    row = solve(toy(cost, "xyz"))
    assert (row.status, row.objective) == ("optimal", pytest.approx(12))


@pytest.mark.exhaustive
def test_a_better_basin_where_quick_integrals_have_no_value():
    case = dict(base_demand=307, demand_growth=0.104, switch_time=1.42, weibull_scale=0.00648, weibull_shape=3.25)
    case |= dict(holding_cost=0.135, shortage_cost=1.28, deterioration_cost=0.167, setup_cost=69.5)
    case |= dict(first_multiple=1.72, second_multiple=1.19)
    row = solve("two_rate_epq", params=case, bounds={"cycle_length": [0.1, 13]}, propagation="crisp")
    running, _ = oracles.two_rate_terms(row.production_stop, row.cycle_length, case)
    assert row.objective == pytest.approx((307 * running + 69.5) / row.cycle_length, rel=1e-7)
    assert row.objective <= 50.850643


@pytest.mark.exhaustive
def test_an_optimum_on_a_bound_under_a_kinked_range():
    case = dict(base_demand=372, stock_effect=1.6, unit_cost=6.77, preparation_time=[0.3115, 0.368, 0.4365])
    case |= dict(setup_cost=2960, setup_saving=64.3, holding_cost=5.01, shortage_cost=46.9, setup_exponent=0.348)
    case |= dict(price_elasticity=[0.155, 0.258, 0.3585], production_multiple=4.23)
    row = solve("preparation_time", params=case, defuzzifier="centroid")
    assert (row.restart_time, row.objective) == (0, pytest.approx(5080.37, abs=0.005))


def test_a_basin_right_beside_another_between_two_kinks():
    family, case = FAMILIES["fuzzy price table, bisector"], {"D": [465.9, 673.6], "K": 199.0}
    assert family.judge(case, family.solve([case])[0]) == "right"


def test_equal_items_in_a_store_that_binds():
    item = dict(zip(oracles.ITEMS, [100, 0.1, 0.05, 14, 9, 1, 0.6, 0.9, 1, 100], strict=True))
    row = solve("multi_item", items_file=pd.DataFrame([item] * 21), params={"storage_limit": 2100})
    assert row.score == pytest.approx(0.750506, abs=1e-6)
    assert row["items.max_backlog"] == pytest.approx([61.69] * 21, abs=0.005)


def test_cycles_are_searched_only_while_the_model_makes_sense():
    model = {"name": "custom", "deterioration": "weibull", "supply": "production"}
    row = solve(model | {"demand": "ramp"})
    assert (row.cycle_length, row.objective) == pytest.approx((0.527265, 366.893346), abs=1e-6)
    case = dict(setup_cost=164, unit_cost=1.44, holding_cost=3.12, base_demand=38.3, weibull_scale=0.0202)
    case |= dict(weibull_shape=2.23, fresh_period=0.273, production_rate=55.3, shortage_cost=3.46)
    row = solve(model | {"shortage": "partial"}, params=case | dict(lost_sale_cost=2.51, backlog_fraction=0.565))
    assert (row.objective, "was searched up to" in row.warning) == (pytest.approx(135.011825, abs=1e-6), True)


def test_a_cell_that_uses_up_its_budget_says_what_to_bound(monkeypatch):
    monkeypatch.setattr(budget, "EVALUATIONS", 1000)
    row = solve(toy(lambda v: 4 / v.x + v.x), prove=False)
    assert (row.status, "bounds.x" in row.message) == ("feasible", True)
    assert row.objective == pytest.approx(4 / row.x + row.x)


def test_a_model_that_returns_one_number_for_a_batch_is_called_number_by_number():
    with pytest.warns(FuzzyinvWarning, match="mixes the cases"):
        rows = sweep(toy(lambda v: float(np.sum(v.a / v.x + v.x))), {"params.a": [4, 9]})
    assert list(rows.x) == pytest.approx([2, 3])


def test_a_defuzzifier_that_returns_one_number_for_a_batch_is_refused():
    def lumped(number):
        return float(np.sum(number.cut(1.0)[0]))

    with pytest.raises(ValueError, match="lumped"):
        solve("eoq", params={"demand": [1, 2, 4]}, defuzzifier=lumped)


def test_a_constraint_that_was_never_declared_is_named():
    with pytest.warns(FuzzyinvWarning, match='Add Constraint."room"'):
        solve(toy(lambda v: {"cost": 4 / v.x + v.x, "room": (v.x, 1)}))


def test_an_unknown_key_in_a_models_example_is_named():
    with pytest.raises(ValueError, match="prams"):
        solve(toy(lambda v: v.a / v.x + v.x, example={"prams": {"a": 4}}))


@pytest.mark.parametrize("family", [exhaustive(name) if re.search(SLOW, name) else name for name in FAMILIES])
@pytest.mark.quick_cases(8)
def test_a_sample_of_the_hunt(family):
    verdicts, faults, _ = hunt(family, max(2, FAMILIES[family].count // 150), seed=1)
    assert (verdicts["right"] + verdicts["no answer"] > 0, faults) == (True, [])


@pytest.mark.parametrize("family", [name if name in QUICK_INVARIANTS else exhaustive(name) for name in FAMILIES])
@pytest.mark.quick_cases(3)
def test_the_invariants_hold(family):
    assert hunt(family, 2, seed=2, with_invariants=1)[1] == []
