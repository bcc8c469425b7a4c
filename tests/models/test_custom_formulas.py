"""Formulas as parts, freed parameters, trade credit and two stores."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simulation
from fuzzyinv import InputError, load, sensitivity, solve, sweep
from support import exhaustive

BASE = dict(base_demand=1000, setup_cost=120, unit_cost=10, holding_cost=1.5)
CREDIT = BASE | dict(setup_cost=60, price=14, interest_earned=0.06, interest_charged=0.12)
GROWING = dict(demand="linear", deterioration="constant"), dict(demand_slope=400, deterioration_rate=0.1)
STORES = (
    BASE | GROWING[1] | dict(setup_cost=150, holding_cost=1, rented_holding_cost=2.5, rented_deterioration_rate=0.04)
)
WEIBULL = BASE | dict(weibull_scale=0.3, weibull_shape=2, fresh_period=0.15)
DELAY = {"credit": "delay"}


def custom(**choices):
    return {"name": "custom", **choices}


# The expected cycle lengths and objectives are from closed forms, or from `solve_ivp` under a SciPy search.
@pytest.mark.parametrize(
    ("choices", "params", "bounds", "expected"),
    [
        (DELAY, CREDIT | dict(credit_period=0.05), {}, (0.211608, 10511.340529)),
        (DELAY, CREDIT | dict(credit_period=0.2), {}, (0.223109, 10362.395219)),
        (DELAY, CREDIT | dict(credit_period=0.4), {}, (0.226455, 10193.905652)),
        (DELAY | GROWING[0], CREDIT | GROWING[1] | dict(credit_period=0.1), {}, (0.124939, 10861.230410)),
        (
            DELAY | GROWING[0] | dict(shortage="backlog"),
            CREDIT | GROWING[1] | dict(credit_period=0.1, shortage_cost=6),
            {},
            (0.138579, 10777.193679),
        ),
        (GROWING[0] | dict(storage="two"), STORES | dict(own_capacity=100), {}, (0.206309, 11387.868192)),
        (GROWING[0] | dict(storage="two"), STORES | dict(own_capacity=400), {}, (0.218814, 11356.433744)),
        (
            dict(deterioration="0.2*exp(-0.01*u)", extra_cost="u"),
            BASE | dict(u="free"),
            {"u": [0, 1000]},
            (0.337934, 10832.640636),
        ),
        (
            dict(demand="(200-10*price)*exp(-0.3*t)", deterioration="constant"),
            dict(deterioration_rate=0.08, setup_cost=100, unit_cost=5, holding_cost=1),
            {},
            (0.976591, 342.787497),
        ),
        (dict(deterioration="1/(1.5-t)"), BASE, {"cycle_length": [0, 0.5]}, (0.160085, 11449.217324)),
        (
            dict(deterioration="constant", demand="100-25*deterioration_rate", holding="8+13*(1-deterioration_rate)^2"),
            dict(deterioration_rate="free", setup_cost=50, unit_cost=0, deterioration_cost=10),
            {"deterioration_rate": [0, 1]},
            (0.257396, 376.354253),
        ),
        (dict(deterioration="weibull"), WEIBULL, {}, (0.342024, 10628.907710)),
        (dict(deterioration="weibull", clock="cycle"), WEIBULL, {}, (0.302895, 10671.642710)),
    ],
)
@pytest.mark.quick_cases(3)
def test_reference_values(choices, params, bounds, expected):
    row = solve(custom(**choices), params=params, bounds=bounds)
    assert (row.status, row.cycle_length, row.objective) == ("optimal", *(pytest.approx(x, abs=1e-6) for x in expected))


@pytest.mark.parametrize("seed", [0, 2, *map(exhaustive, (1, *range(3, 12)))])
def test_random_formulas_against_solve_ivp(seed):
    choices, p, rates = simulation.random_delivery(rng := np.random.default_rng(seed))
    p |= {"stock_fraction": rng.uniform(0.4, 0.9)} if choices["shortage"] != "none" else {}
    row = solve(custom(**choices), params=p | {"cycle_length": (T := rng.uniform(0.5, 2.5))})
    for name, value in simulation.simulate_delivery(rates, p, T).items():
        assert row.get(name, 0) == pytest.approx(value, rel=1e-8, abs=1e-8), name
    assert row.order_quantity == pytest.approx(row.units_sold + row.units_spoiled, rel=1e-10)


@pytest.mark.parametrize(
    ("part", "choice", "formula", "params"),
    [
        ("demand", "ramp", "demand_slope*min(t,ramp_end)", dict(demand_slope=125, ramp_end=0.3)),
        ("demand", "price", "base_demand-price_sensitivity*price", dict(base_demand=200, price_sensitivity=10)),
        (
            "deterioration",
            "weibull",
            "weibull_scale*weibull_shape*t^(weibull_shape-1)",
            dict(weibull_scale=0.1, weibull_shape=0.7),
        ),
        ("supply", "production", "1*production_rate", dict(production_rate=300)),
        (
            "holding",
            "growing",
            "holding_cost+holding_cost_growth*t",
            dict(holding_cost=[1, 2, 4], holding_cost_growth=1),
        ),
        ("shortage", "waiting", "1/(1+impatience*w)", dict(impatience=0.5)),
    ],
)
@pytest.mark.quick_cases(3)
def test_a_formula_that_spells_a_choice_gives_its_answer(part, choice, formula, params):
    chosen, typed = (solve(custom(**{"shortage": "backlog", part: way}), params=params) for way in (choice, formula))
    assert (typed.objective, typed.cycle_length) == (
        pytest.approx(chosen.objective, rel=1e-8),
        pytest.approx(chosen.cycle_length, rel=1e-6),
    )


def test_goyals_closed_forms_on_both_sides_of_the_credit_period_and_at_it():
    """Goyal (1985), Journal of the Operational Research Society 36, 335."""
    D, K, c, h, earned, charged = 1000, 60, 10, 1.5, 0.06, 0.12
    within = np.sqrt(2 * K / (D * (h + c * earned)))
    periods = np.array([0.5, 1 - 1e-6, 1, 1 + 1e-6, 2]) * within
    beyond = np.sqrt((2 * K + D * c * periods**2 * (charged - earned)) / (D * (h + c * charged)))
    rows = sweep(custom(**DELAY), {"params.credit_period": periods}, params=CREDIT | dict(price=c))
    assert list(rows.cycle_length) == pytest.approx(np.where(periods < within, beyond, within), rel=1e-6)


def test_closed_forms_on_both_sides_of_the_own_stores_capacity_and_at_it():
    """Without spoilage, an order Q above W costs K·D/Q + (hr·(Q − W)² + h·W·(2Q − W))/(2Q)."""
    W = np.array([0.5, 1 - 1e-6, 1, 1 + 1e-6, 2]) * 400
    rows = sweep(custom(storage="two"), {"params.own_capacity": W}, params=BASE | dict(rented_holding_cost=4))
    assert list(rows.order_quantity) == pytest.approx(np.minimum(np.sqrt((240_000 + 2.5 * W**2) / 4), 400), rel=1e-6)


def test_any_models_parameter_can_be_freed():
    row = solve("eoq", params=dict(demand=1000, holding_cost=2, setup_cost="free"), bounds={"setup_cost": [8, 50]})
    assert (row.setup_cost, row.order_quantity) == pytest.approx((8, np.sqrt(8000)))
    with pytest.raises(InputError, match=r"bounds\.setup_cost"):
        solve("eoq", params={"setup_cost": "free"})


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("model.demand=100+*t", "position 5"),
        ("model.demand=arctan(t)", "arctan"),
        ("model.demand=a+t", r"params\.a"),
        ("model.demand=rmap", "ramp"),
        ("model.demand=t-5", "negative"),
        ("model.deterioration=1/t", "infinite"),
        ("model.holding=1+w", "wait"),
        ("model.credit=delay model.supply=production", "do not agree"),
        ("model.storage=two model.supply=proportional", "do not agree"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, words, said):
    ended = cli(f"model=custom {words}")
    assert (ended.status, bool(re.search(said, ended.err))) == (2, True), ended.err


@pytest.mark.exhaustive
def test_formulas_work_in_every_command(cli):
    model = "model=custom model.demand=a+b*min(t,0.5) model.storage=two params.b=[10,20,40]"
    Path("cases.csv").write_text("a\n100\n150\n")
    first = cli(f"{model} cases_file=cases.csv out=run").rows
    assert list(first["model.demand"]) == ["a+b*min(t,0.5)"] * 2
    assert list(cli("-cd run -cn config").rows.objective) == list(first.objective)
    Path("run/results.parquet").unlink()
    assert cli("out=run resume=true time_limit=60").status == 0  # The limit sends it to a worker.
    pd.testing.assert_frame_equal(load("run"), first)
    assert "in model.demand" in cli(f"describe {model}").out
    assert cli("report run").status == 0
    changed = sensitivity(custom(demand="a+t"), params={"a": 100}, vary=["a"], changes=[10])
    assert list(changed["params.a"]) == pytest.approx([100, 110])


def test_a_fuzzy_credit_period_that_straddles_the_cycle():
    """More credit never costs more, so the graded mean is an integral of crisp costs at the ends of the cuts."""
    model, ends = {"name": "custom", "credit": "delay", "deterioration": "constant"}, np.array([[0.2], [1.2]])
    row = solve(model, params={"credit_period": [0.2, 0.6, 1.2]})
    levels = (np.arange(2000) + 0.5) / 2000
    periods = (ends + levels * (0.6 - ends)).ravel()
    costs = sweep(model, {"params.credit_period": periods}, params={"cycle_length": row.cycle_length}).objective
    assert row.status == "optimal"
    assert row.objective == pytest.approx(np.mean(levels * costs.to_numpy().reshape(2, -1).sum(axis=0)), rel=1e-7)


def test_two_negative_factors_far_out_make_no_demand():
    """For a cycle T, the best price is halfway from the cost of a sale to where demand ends. That leaves T alone."""
    T = np.linspace(0.4, 0.6, 20_001)
    sold = 1 - T / 6
    profit = sold * (50 - 5 - T * (1 / 2 - T / 9) / sold) ** 2 - 100 / T
    row = solve(custom(demand="(200-4*price)*(1-t/3)"))
    assert (row.status, row.profit) == ("optimal", pytest.approx(profit.max(), rel=1e-9))


def test_a_demand_that_is_negative_at_every_price_has_no_policy():
    assert solve(custom(demand="a-4*price"), params={"a": -5}).status == "infeasible"


@pytest.mark.parametrize(
    ("choices", "active"),
    [(dict(demand="100-60*t"), "demand_not_negative"), (dict(demand="100+t", shortage="exp(-w)"), "")],
)
def test_a_rate_binds_only_where_it_stops_the_search(choices, active):
    assert solve(custom(**choices)).active == active


def test_a_python_rate_that_overflows_at_a_vast_cycle():
    rates = {"demand": lambda t: 100 * math.exp(0.1 * t), "deterioration": lambda t: 0.1}
    row, typed = (
        solve({"name": "custom"} | each) for each in (rates, {"demand": "100*exp(0.1*t)", "deterioration": "0.1+0*t"})
    )
    assert (row.status, row.objective) == ("optimal", pytest.approx(typed.objective))


@pytest.mark.exhaustive
def test_one_panel_of_interval_arithmetic_is_not_trusted_with_many_waves():
    model = {"name": "custom", "demand": "100+50*sin(2*pi*12*t)", "deterioration": "a+0*t"}
    row = solve(model, params={"a": [0.09, 0.1, 0.11]}, propagation="arithmetic")
    assert (row.status, "could not be computed accurately" in row.message) == ("failed", True)


@pytest.mark.parametrize(
    ("demand", "rate", "times"),
    [
        ("100+5000*exp(-((t-0.7)/0.002)^2)", lambda t: 100 + 5000 * np.exp(-(((t - 0.7) / 0.002) ** 2)), 1_000_000),
        exhaustive("100+1e5*exp(-1e4*t)", lambda t: 100 + 1e5 * np.exp(-1e4 * t), 2_000_000),
        exhaustive("where(sin(24*pi*t)>0,150,50)", lambda t: np.where(np.sin(24 * np.pi * t) > 0, 150, 50), 2_400_000),
    ],
)
def test_a_demand_with_a_narrow_peak_or_many_steps(demand, rate, times):
    """With no deterioration, a unit that is sold at time t costs 5 + t. The reference sums that over a fine grid."""
    ends = np.linspace(0, 2, times + 1)[1:]
    middles = ends - 1 / times
    costs = (120 + np.cumsum(rate(middles) * (5 + middles)) * 2 / times) / ends
    row = solve({"name": "custom", "demand": demand}, params={"setup_cost": 120, "unit_cost": 5, "holding_cost": 1})
    assert (row.status, row.objective) == ("optimal", pytest.approx(costs.min(), rel=1e-6))
