"""Formulas whose terms cancel. Expected values come from the same formula in a form that keeps its digits."""

import math

import pytest
from scipy import optimize

from fuzzyinv import solve, sweep

DECAY = "K/T+(h+c*th)*D*(exp(th*T)-1-th*T)/(th^2*T)"
COSTS = dict(K=100, h=2, c=20, D=1000)


def cost_of_decay(T, th):
    series = sum((th * T) ** n / math.factorial(n + 2) for n in range(20))
    return 100 / T + (2 + 20 * th) * 1000 * T * series


def best_over_cycles(th):
    return optimize.minimize_scalar(cost_of_decay, bounds=(0.01, 2), args=(th,), options={"xatol": 1e-10}).fun


def formula(objective, decisions, **more):
    return {"name": "formula", "minimise": objective, "decisions": list(decisions), **more}


@pytest.mark.parametrize("bounds", [{}, {"u": [0, 1000]}])
@pytest.mark.quick_cases(1)
def test_an_investment_that_can_bring_the_rate_of_decay_near_0(bounds):
    best = optimize.minimize_scalar(lambda u: best_over_cycles(0.2 * math.exp(-0.05 * u)) + u, bounds=(0, 200))
    row = solve(formula(DECAY + "+u", "Tu", define={"th": "0.2*exp(-0.05*u)"}), params=COSTS, bounds=bounds)
    assert (row.status, row.objective) == ("optimal", pytest.approx(best.fun, rel=1e-9))


@pytest.mark.filterwarnings("ignore:proven_gap covers")
@pytest.mark.exhaustive
def test_a_sweep_of_the_rate_toward_0():
    rates = [1e-2, 1e-6, 1e-12]
    rows = sweep(formula(DECAY, "T"), {"params.th": rates}, params=COSTS)
    assert list(rows.status) == ["optimal"] * 3
    for column in ("objective", "objective_upper"):
        assert list(rows[column]) == pytest.approx(list(map(best_over_cycles, rates)), rel=1e-9)


def test_a_held_policy_gets_its_true_value():
    row = solve(formula(DECAY, "T"), params=COSTS | {"th": 1e-9, "T": 0.3})
    assert (row.status, row.objective) == ("evaluated", pytest.approx(cost_of_decay(0.3, 1e-9), rel=1e-12))


@pytest.mark.filterwarnings("ignore:proven_gap covers")
def test_noise_near_0_is_not_taken_for_an_asymptote():
    best = optimize.minimize_scalar(lambda T: 1e4 * math.expm1(0.1 * T) / T - 80 * T + 5 * T**2, bounds=(1, 4))
    row = solve(formula("1000*(exp(0.1*T)-1)/(0.1*T)-80*T+5*T^2", "T"))
    assert (row.status, row.objective) == ("optimal", pytest.approx(best.fun, rel=1e-9))


@pytest.mark.exhaustive
def test_noise_far_out_is_not_taken_for_a_minimum():
    assert solve(formula("sqrt(1+k^2)-k", "k")).status == "unbounded"
