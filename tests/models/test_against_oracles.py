"""Seeded random parameters, against formulas and integrations that share no code with the product."""

from math import exp

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import oracles
import simulation
from fuzzyinv import solve
from fuzzyinv_builtin.models import preparation_time
from support import exhaustive


def scattered(case, seed, factor=1.6):
    """Multiples of demand stay above 1."""
    rng = np.random.default_rng(seed)
    floors = {name: 1.0 * name.endswith("multiple") for name in case}
    return {name: floors[name] + (value - floors[name]) * factor ** rng.uniform(-1, 1) for name, value in case.items()}


@pytest.mark.parametrize("seed", range(8))
def test_ramp_inflation_against_solve_ivp(seed):
    case = scattered(oracles.RAMP | {"weibull_scale": 0.08, "weibull_shape": 1.4, "ramp_end": 0.5}, seed, 1.8) | {
        "cycles": 3
    }
    row = solve("ramp_inflation", params=case)
    T, k = case["horizon"] / 3, case["inflation_rate"]
    totals = simulation.simulate(
        {"demand": "ramp", "supply": "proportional"}, case | {"stockout_time": row.stockout_time}, T
    )
    spare = case["production_multiple"] - 1
    restart = (spare * T + case["backlog_fraction"] * row.stockout_time) / (spare + case["backlog_fraction"])
    cycle = simulation.cycle_cost(totals, case) + case["setup_cost"] * (exp(-k * restart) - 1)
    assert row.objective == pytest.approx(case["setup_cost"] + cycle * sum(exp(-k * i * T) for i in range(3)), rel=1e-8)


def ramp(x, case):
    cost, stop = oracles.ramp_cost(x[0], case)
    return cost if stop >= case["ramp_end"] else np.inf


def preparation(x, case):
    cost, cleared = oracles.preparation_cost(*x, case)
    return cost if cleared <= x[1] else np.inf


def two_rate(x, case):
    cost, stockout = oracles.two_rate_terms(*x, case)
    return (case["base_demand"] * cost + case["setup_cost"]) / x[1] if stockout <= x[1] else np.inf


PROBLEMS = {
    "ramp_inflation": (
        oracles.RAMP | {"ramp_end": 0.5},
        ramp,
        lambda c: {"stockout_time": (c["ramp_end"], c["horizon"] / c["cycles"])},
    ),
    "price_dependent": (
        oracles.PRICE_CORES,
        lambda x, case: -oracles.price_profit(*x, case),
        lambda c: {"cycle_length": (0.01, 20), "price": (0, c["base_demand"] / c["price_sensitivity"])},
    ),
    "preparation_time": (
        oracles.PREPARATION,
        preparation,
        lambda c: {"restart_time": (0, 5), "cycle_length": (0.5, 40)},
    ),
    "two_rate_epq": (
        oracles.TWO_RATE,
        two_rate,
        lambda c: {"production_stop": (c["switch_time"], 6), "cycle_length": (0.5, 10)},
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", PROBLEMS)
@pytest.mark.exhaustive
def test_no_sample_and_no_evolution_beats_the_optimum(model, seed):
    defaults, loss, ranges = PROBLEMS[model]
    case = scattered(defaults, seed) | ({"cycles": 4} if "cycles" in defaults else {})
    row, bounds = solve(model, params=case, propagation="crisp"), ranges(case)
    ours = loss([row[name] for name in bounds], case)
    assert abs(ours) == pytest.approx(row.objective, rel=1e-8)
    samples = np.random.default_rng(seed).uniform(*np.array(list(bounds.values())).T, (100, len(bounds)))
    evolved = differential_evolution(
        loss, list(bounds.values()), (case,), rng=seed, popsize=10, maxiter=30, tol=0, polish=False
    )
    assert ours <= min(evolved.fun, *(loss(x, case) for x in samples)) + 1e-8 * abs(ours)
    assert evolved.fun == pytest.approx(ours, rel=1e-3)


@pytest.mark.parametrize("factor", [1e-4, 1e6])
@pytest.mark.parametrize(("model", "defaults"), [("ramp_inflation", oracles.RAMP), ("two_rate_epq", oracles.TWO_RATE)])
def test_the_unit_of_money_changes_no_decision(model, defaults, factor):
    costs = {name: value for name, value in scattered(defaults, 1).items() if name.endswith("_cost")}
    plain, scaled = (solve(model, params={name: value * unit for name, value in costs.items()}) for unit in (1, factor))
    names = ["stockout_time", "production_stop", "cycle_length"]
    assert [scaled[name] for name in names] == pytest.approx([plain[name] for name in names], rel=1e-6)
    assert scaled.objective == pytest.approx(plain.objective * factor, rel=1e-7)


def test_a_loss_making_product_has_no_best_policy():
    """It has a local optimum, but selling nothing and never ordering is better still."""
    case = oracles.PRICE_CORES | {"unit_cost": 186}
    assert oracles.price_profit(1000, 200, case) > oracles.price_profit(3, 197, case)
    assert solve("price_dependent", params=case).status == "unbounded"


@pytest.mark.exhaustive
def test_two_rate_epq_does_not_stop_in_the_first_of_two_valleys():
    """Producing on and on is better here, and its optimum lies beyond what can be integrated."""
    case = dict(
        zip(oracles.TWO_RATE, [238, 0.028, 5.2, 2.19, 0.11, 0.00045, 3.335, 0.0434, 1.52, 0.054, 762], strict=True)
    )
    assert two_rate([21, 22], case) < two_rate([6.415, 10.625], case)
    row = solve("two_rate_epq", params=case, propagation="crisp")
    assert (row.status, "keeps improving" in row.message) == ("feasible", True)


@pytest.mark.parametrize("changed", [{"demand_growth": -0.1}, {"weibull_shape": 0.6, "weibull_scale": 0.1}])
def test_two_rate_epq_with_falling_demand_or_falling_deterioration(changed):
    case = oracles.TWO_RATE | changed
    row = solve("two_rate_epq", params=case | {"cycle_length": 4})
    assert row.objective == pytest.approx(two_rate([row.production_stop, 4], case), rel=1e-8)


@pytest.mark.parametrize(
    "values",
    [
        (1009, 0.9014, 2.161, 1.118, 18.36, 0.164, 4627, 250.1, 0.267, 3.088, 20.02),
        (493, 1.462, 2.362, 2.001, 16.44, 0.5498, 482.9, 382.1, 0.4061, 2.615, 21.88),
        exhaustive((231.1, 0.4522, 2.72, 2.402, 27.53, 0.3218, 846.5, 335.1, 0.284, 6.709, 3.899)),
        exhaustive((79.27, 0.444, 3.364, 1.248, 75.72, 0.5263, 667.4, 513, 0.6969, 1.154, 25.69)),
        (1380, 5.491, 3.019, 1.137, 8.826, 0.2898, 1097, 78.01, 1.105, 6.314, 6.171),
        exhaustive((253.2, 0.5512, 3.236, 1.121, 119.2, 0.126, 1001, 117.9, 0.2851, 2.083, 18.04)),
        exhaustive((1273, 0.4361, 2.938, 1.101, 94.59, 0.217, 2684, 661.6, 0.6306, 7.179, 18.62)),
        (450.3, 2.576, 2.184, 1.12, 49.4, 0.5978, 2160, 115, 0.1009, 6.108, 3.104),
        exhaustive((531, 1.4, 6.16, 1.16, 40.1, 0.629, 1400, 191, 0.234, 9.59, 5.77)),
    ],
)
@pytest.mark.quick_cases(3)
def test_an_optimum_far_along_a_constraint_with_a_steep_side(values):
    """In these cases of the published formulas no stock is ever built, and the cost then has a closed form."""
    a, _, elasticity, mu, price, preparation, setup, saving, exponent, _, shortage = values
    names = [parameter.name for parameter in preparation_time.model.parameters]
    row = solve("preparation_time", params=dict(zip(names, values, strict=True)), formulation="published")
    demand, start_share = a * price**-elasticity, (mu - 1) / mu
    fixed, growing = setup - saving * preparation**exponent, shortage * demand * start_share / 2
    assert row.active == "backlog_clears"
    assert row.objective == pytest.approx(2 * np.sqrt(fixed * growing) + price * demand + 1, rel=1e-7)
