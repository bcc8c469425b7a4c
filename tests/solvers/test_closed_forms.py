"""Costs as plugin authors write them, declaring nothing. Expected values come from enumeration or a dense search."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

from fuzzyinv import Constraint, Decision, Range, solve
from hunt.cuts import price_table
from support import toy

BREAKS, OFF = np.array([2270, 6490]), np.array([0.0338, 0.0475])
STEPS = [2053, 2054, 3684, 3685, 7839, 7840, 16153, 16154], [4, 3.89, 3.89, 3.87, 3.87, 3.81, 3.81, 3.77]


def loss(z):
    return stats.norm.pdf(z) - z * (1 - stats.norm.cdf(z))


def priced(x, p):
    return p * 3580 + 12.3 * 3580 / x + 0.078 * p * x / 2


def eoq(x):
    return 8 * 1300 / x + 0.225 * x / 2


def whole(name):
    return Decision(name, "", "", range=Range(1), integer=True)


CRISP = {
    "normal": (lambda x: x - 100 + 200 * loss((x - 100) / 20), 125.631031, 35.099666),
    "frozen": (
        lambda x: x - 100 + 10 * (400 * (d := stats.norm(100, 20)).pdf(x) - (x - 100) * d.sf(x)),
        125.631031,
        35.099666,
    ),
    "outer": (lambda x: priced(x, 9.68 * (1 - np.greater_equal.outer(x, BREAKS) @ OFF)), 6490, 34094.693460),
    "axis": (lambda x: priced(x, 9.68 * (1 - ((x[..., None] >= BREAKS) * OFF).sum(-1))), 6490, 34094.693460),
    "table": (
        lambda x: priced(x, (9.68 * (1 - np.r_[0, OFF].cumsum()))[np.searchsorted(BREAKS, x, "right")]),
        6490,
        34094.693460,
    ),
    "interp": (lambda x: 193 * 23100 / x + np.interp(x, *STEPS) * (23100 + x / 8), 7840, 92313.460714),
    "mean": (lambda x: np.mean(eoq(x)), 304.046780, 68.410526),
    "mean of a list": (lambda x: 10400 / x + 0.225 * np.mean([x, 0 * x]), 304.046780, 68.410526),
    "max of a list": (lambda x: np.max([eoq(x), x / 100]), 304.046780, 68.410526),
    "if": (lambda x: eoq(x) + 1300 * (0.68 if np.any(x >= 800) else 0.75), 800, 987),
    "math": (lambda x: math.exp(math.log(eoq(x))) + max(0, x - 500), 304.046780, 68.410526),
}


@pytest.mark.parametrize("name", CRISP)
@pytest.mark.quick_cases(3)
def test_it_is_read_and_proved(name):
    cost, x, value = CRISP[name]
    row = solve(toy(lambda v: v.a * cost(v.x)))
    assert (row.x, row.objective) == (pytest.approx(x, rel=1e-6), pytest.approx(value, rel=2e-8))
    assert row.proven_gap <= 1e-6


@pytest.mark.parametrize("demand", [stats.gamma(4, scale=25), stats.lognorm(0.3, scale=90), stats.t(5, 100, 20)])
def test_any_distribution_is_solved(demand):
    row = solve(toy(lambda v: (demand.cdf(v.x) - 0.9) ** 2 + v.a))
    assert row.x == pytest.approx(demand.ppf(0.9), rel=1e-5)


def test_joint_replenishment_with_six_integers():
    a, w = np.array([12, 30, 45, 20, 60, 33]), np.array([10800, 3000, 600, 1200, 300, 900])
    names = [f"k{n}" for n in range(6)]

    def cost(v):
        k = [getattr(v, name) for name in names]
        return (50 + sum(map(np.divide, a, k))) / v.T + v.T * sum(map(np.multiply, w, k)) / 2

    every = np.array(list(product(range(1, 8), repeat=6)))
    row = solve(toy(cost, ["T", *map(whole, names)]))
    assert row.objective == pytest.approx(np.sqrt(2 * (50 + (a / every).sum(1)) * (every @ w)).min(), rel=1e-9)
    assert row.proven_gap <= 1e-6


def test_three_decisions_that_jump():
    def cost(v):
        return sum(
            eoq(x) + 1300 * np.where(x >= start, 0.68, 0.75) for x, start in ((v.x, 800), (v.y, 500), (v.z, 9000))
        )

    row = solve(toy(cost, "xyz"))
    assert (row.x, row.y, row.z, row.proven_gap <= 1e-6) == (800, 500, pytest.approx(304.04678), True)


def test_a_jump_on_which_the_function_rounds_otherwise_than_its_graph():
    """106/21.2 is 5 in floats, but 106 // 21.2 counts the exact quotient, which is a hair above."""
    row = solve(toy(lambda v: (119 - 118 * (-v.x // 21.2)) * 229 / v.x + 2 * v.x + (v.y - 1) ** 2, "xy"))
    assert row.objective == pytest.approx(min((119 + 118 * n) * 229 / (21.2 * n) + 42.4 * n for n in range(1, 99)))


def test_three_items_in_one_store():
    def results(v):
        return {
            "cost": 20 / v.x + 0.15 * v.x + 20 / v.y + 0.05 * v.y + 60 / v.z + 0.1 * v.z,
            "room": (v.x + v.y + v.z, 25),
        }

    row = solve(toy(results, "xyz", constraints=[Constraint("room", "")]))
    assert (row.objective, row.proven_gap <= 1e-6) == (pytest.approx(13.623773), True)


def test_prove_says_which_models_are_proved():
    assert solve("eoq").proven_gap is None
    for params in ({}, {"demand": [900, 1000, 1250]}):
        assert solve("eoq", params=params, prove=True).proven_gap <= 1e-6
    assert solve(toy(lambda v: eoq(v.x)), prove=False).proven_gap is None


def test_close_basins_between_the_kinks_of_a_fuzzy_price_table():
    """By brute force over the cuts, there are basins of 3886.2 at 0.296 and 0.521, and one of 3881.836 at 0.643."""
    demand = [800.566101463774, 827.6745760978305, 909.0, 1017.433898536226, 1071.650847804339]
    row = solve(toy(price_table, parameters={"D": demand, "K": 40.4}), defuzzifier="centroid")
    assert row.objective == pytest.approx(3881.836)


def test_a_failure_does_not_ask_for_bounds_that_are_set():
    model = toy(lambda v: np.log(5 - v.x) * v.resolution)
    assert "Set bounds.x" in solve(model).message
    assert "Set bounds" not in solve(model, bounds={"x": [1, 9]}).message


def newsvendor(over, under):
    return lambda v: over * np.maximum(v.x - v.D, 0) + under * np.maximum(v.D - v.x, 0)


FUZZY = {
    "newsvendor": (newsvendor(1, 4), {"D": [80, 100, 130]}, "graded_mean", 109.00778, 11.821245),
    "signed": (newsvendor(25, 45), {"D": [200, 300, 400]}, "signed_distance", 316.66667, 937.5),
    "square": (lambda v: (v.x - v.D) ** 2, {"D": [200, 300, 450]}, "signed_distance", 316.90329, 2952.4553),
    "loss": (
        lambda v: v.x - v.D + 100 * loss((v.x - v.D) / 20),
        {"D": [80, 100, 130]},
        "graded_mean",
        120.40891,
        30.318104,
    ),
    "overflow": (
        lambda v: 100 / v.x + v.D * v.x + 2 * np.maximum(v.D * v.x - v.W, 0),
        {"D": [800, 1000, 1200], "W": [240, 300, 360]},
        "graded_mean",
        0.260765,
        654.52656,
    ),
    "fine": (
        lambda v: 100 / v.x + 5 * v.D + v.D * v.x / 2 + 50 * (v.D * v.x > v.W),
        {"D": [800, 1000, 1200], "W": [350, 400, 450]},
        "graded_mean",
        0.356957,
        5469.0384,
    ),
}


@pytest.mark.parametrize("name", FUZZY)
@pytest.mark.quick_cases(3)
def test_the_extension_principle_on_kinks_jumps_and_valleys(name):
    cost, params, defuzzifier, x, value = FUZZY[name]
    row = solve(toy(cost, parameters=params), defuzzifier=defuzzifier)
    assert (row.status, row.x, row.objective) == ("optimal", pytest.approx(x, rel=1e-4), pytest.approx(value, rel=1e-7))


@pytest.mark.exhaustive
def test_a_parameter_that_has_no_effect_at_the_middle_of_its_cut():
    params = dict(
        setup_cost=85.35741628815624,
        unit_cost=14.059470327252884,
        holding_cost=1.135896892208736,
        deterioration_rate=0.11945979927683426,
        rented_holding_cost=5.271793784417472,
        rented_deterioration_rate=0.13140577920451768,
        base_demand=[480.47824916517567, 527.7018135167489, 547.9404839531375, 568.7677869642541, 652.0769990087207],
        own_capacity=[
            164.23638145215565,
            178.1390189431638,
            184.09729215359584,
            187.21408360261952,
            199.68124939871427,
        ],
    )
    row = solve(
        {"name": "custom", "deterioration": "constant", "storage": "two"}, params=params, defuzzifier="centroid"
    )
    assert (row.status, row.objective <= 8360.865) == ("optimal", True)
