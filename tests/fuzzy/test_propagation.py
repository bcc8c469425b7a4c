import numpy as np
import pytest
from scipy import special

import oracles
from fuzzyinv import Constraint, InputError, Interval, solve, sweep
from support import toy

HELD = {"x": 1}


def span(row):
    return row.objective_lower, row.objective_upper


@pytest.mark.parametrize(
    ("propagation", "objective", "support"),
    [
        ("crisp", -1, (None, None)),
        ("parameters", -35 / 36, (None, None)),
        ("pointwise", -1 / 6, (-1, 3)),
        ("arithmetic", -1 / 6, (-6, 9)),
        ("extension", -2 / 3, (-1, 3)),
    ],
)
def test_each_propagation_on_a_formula_worked_by_hand(propagation, objective, support):
    """a² − 2a with a = [0, 1, 3], whose cuts are [α, 3 − 2α]: the true range is [−1, 4(1 − α)² − 1]."""
    row = solve(toy(lambda v: v.a * v.a - 2 * v.a, parameters={"a": [0, 1, 3]}), params=HELD, propagation=propagation)
    assert row.objective == pytest.approx(objective)
    assert span(row) == pytest.approx(support)


def test_the_papers_policy_has_a_narrower_true_range():
    policy = {"cycle_length": 0.623045, "price": 126.908598}
    for propagation, ends in (("arithmetic", (585, 1558, 3419, 4309)), ("extension", (1672, 2074, 2955, 3434))):
        rows = sweep(
            "price_dependent",
            {"alpha": [0, 1]},
            formulation="published",
            params=policy,
            propagation=propagation,
            defuzzifier="alpha_cut",
        )
        assert [*rows.objective_lower, *rows.objective_upper[::-1]] == pytest.approx(ends, abs=0.5)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.quick_cases(3)
def test_extension_holds_every_sample_and_lies_inside_arithmetic(seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(list(oracles.PREPARATION), 2 + seed, replace=False)
    boxes = {str(name): np.sort(oracles.PREPARATION[name] * rng.uniform(0.93, 1.07, 2)) for name in names}
    boxes["preparation_time"] = np.array([0.4, 1.0])
    params = boxes | {"restart_time": 0.5, "cycle_length": 6.7}
    true, wide = (
        span(solve("preparation_time", params=params, propagation=kind)) for kind in ("extension", "arithmetic")
    )
    shares = np.clip(rng.uniform(-1, 2, (3000, len(boxes))), 0, 1)
    cases = (
        {name: low + share * (high - low) for (name, (low, high)), share in zip(boxes.items(), row, strict=True)}
        for row in shares
    )
    samples = [oracles.preparation_cost(0.5, 6.7, oracles.PREPARATION | case)[0] for case in cases]
    assert wide[0] <= true[0] <= min(samples) * (1 + 1e-12)
    assert wide[1] >= true[1] >= max(samples) * (1 - 1e-12)
    assert true == pytest.approx((min(samples), max(samples)), rel=0.02)


def test_twenty_fuzzy_parameters_do_not_cost_their_million_corners():
    evaluations = []

    def cost(v):
        total = sum((-1) ** k * getattr(v, f"a{k}") for k in range(19)) + (v.a19 - 1.3) ** 2 + v.x + 4 / v.x
        evaluations.append(np.size(total))
        return total

    row = solve(toy(cost, parameters={f"a{k}": [1, 2] for k in range(20)}, single_valley=True))
    assert row.x == pytest.approx(2, rel=1e-6)
    assert span(row) == pytest.approx((10 - 18 + 4, 20 - 9 + 0.49 + 4))
    assert sum(evaluations) < 2**20


@pytest.mark.parametrize("model", ["ramp_inflation", "price_dependent", "preparation_time", "two_rate_epq"])
@pytest.mark.quick_cases(3)
def test_zero_spread_equals_crisp(model):
    grid = {"propagation": ["crisp", "parameters", "pointwise", "arithmetic", "extension"]}
    rows = sweep(model, grid, spread=0, defuzzifier="centroid")
    assert list(rows.objective) == pytest.approx([solve(model, propagation="crisp").objective] * 5, rel=1e-9)


def test_spread_scales_distances_from_the_core():
    model = toy(lambda v: v.a, parameters={"a": [1, 2, 4, 8]})
    assert span(solve(model, params=HELD, spread=2)) == (-1, 13)
    with pytest.raises(InputError, match=r"params\.demand must stay above 0, but spread"):
        solve("eoq", params={"demand": [100, 200, 300]}, spread=3)


def test_numbers_of_different_shapes_and_heights_mix():
    model = toy(lambda v: v.a + v.b, parameters={"a": [0, 1, 4, 5, 6], "b": [[0, 0], [2, 0.5], [3, 0]]})
    assert span(solve(model, params=HELD, defuzzifier="alpha_cut", alpha=0.25)) == pytest.approx((1.5, 8))
    assert solve(model, params=HELD, defuzzifier="mean_of_maxima").objective == pytest.approx(5)


def test_constraints_hold_across_the_cut_in_use():
    model = toy(
        lambda v: {"cost": -v.x, "cap": (v.x, v.a)}, parameters={"a": [2, 4, 5]}, constraints=[Constraint("cap", "")]
    )
    assert solve(model).x == pytest.approx(2)
    assert solve(model, defuzzifier="alpha_cut", alpha=0.5).x == pytest.approx(3)
    assert solve(model, propagation="crisp").x == pytest.approx(4)


def test_arithmetic_says_when_a_formula_has_no_interval_form():
    with pytest.raises(InputError, match=r"numpy\.arcsin.*propagation=extension"):
        solve(toy(lambda v: np.arcsin(v.a) + v.x, parameters={"a": [0, 0.5, 1]}), propagation="arithmetic")


@pytest.mark.parametrize("name", ["weibull_scale", "weibull_shape", "ramp_end", "horizon"])
@pytest.mark.quick_cases(3)
def test_arithmetic_passes_through_integrals_and_phase_ends(name):
    value = oracles.RAMP[name]
    params = {name: [0.97 * value, 1.03 * value], "stockout_time": 1.5}
    true, wide = (
        span(solve("ramp_inflation", params=params, propagation=kind)) for kind in ("extension", "arithmetic")
    )
    assert wide[0] < true[0] < true[1] < wide[1]


@pytest.mark.parametrize(
    "function", [np.sin, np.cos, np.tan, np.cosh, np.log10, np.exp2, np.square, np.abs, special.gamma, special.erfc]
)
def test_interval_arithmetic_takes_the_functions_of_a_closed_form(function):
    low, high = np.array([0.2, 1.0, 2.0]), np.array([0.3, 1.5, 4.5])
    found, values = function(Interval(low, high)), function(np.linspace(low, high, 200_001))
    is_tight = slice(2 if function is np.tan else None)  # As a quotient, the tangent is too wide across a turn.
    assert found.lower[is_tight] == pytest.approx(values.min(axis=0)[is_tight], rel=1e-8)
    assert found.upper[is_tight] == pytest.approx(values.max(axis=0)[is_tight], rel=1e-8)


def test_a_sine_under_interval_arithmetic():
    """At the levels of a triangle's points, the sine of [1,2,3] runs from sin 3 to 1, and is then sin 2."""
    model = {"name": "formula", "minimise": "1/x+x*sin(a)", "decisions": ["x"]}
    row = solve(model, params={"a": [1, 2, 3]}, propagation="arithmetic")
    assert row.objective == pytest.approx(2 * np.sqrt((np.sin(3) + 4 * np.sin(2) + 1) / 6))
