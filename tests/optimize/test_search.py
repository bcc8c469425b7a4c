import gc
import weakref
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from fuzzyinv import Constraint, Decision, Range, solve, sweep
from support import toy


def within(name, low, high, **others):
    return Decision(name, "", "", range=Range(low, high), **others)


def test_any_units_without_a_start_or_bounds():
    cases = pd.DataFrame(
        10 ** np.random.default_rng(0).uniform(-6, 9, (400, 3)), columns=["demand", "setup_cost", "holding_cost"]
    )
    rows = sweep("eoq", cases_file=cases)
    assert list(rows.order_quantity) == pytest.approx(
        list(np.sqrt(2 * cases.demand * cases.setup_cost / cases.holding_cost)), rel=1e-6
    )


def test_a_cell_does_not_depend_on_its_neighbours():
    values = [0.01, 6, 3, 500, 0, 1e6]
    together = sweep("ramp_inflation", {"params.holding_cost": values})
    alone = [solve("ramp_inflation", params={"holding_cost": value}) for value in values]
    assert list(together.objective) == pytest.approx([row.objective for row in alone], rel=1e-12)
    assert list(together.stockout_time) == pytest.approx([row.stockout_time for row in alone], rel=1e-8)


@pytest.mark.parametrize(
    ("bounds", "quantity", "active"),
    [([400, 900], 400, "lower"), ([1, 100], 100, "upper"), ([1, 1e6], 304.04678, None)],
)
def test_optimum_on_a_bound(bounds, quantity, active):
    row = solve("eoq", bounds={"order_quantity": bounds})
    assert (row.order_quantity, row.active) == (pytest.approx(quantity), f"order_quantity.{active}" if active else "")


@pytest.mark.parametrize(
    ("function", "decisions", "optimum"),
    [
        (lambda v: 1 + np.abs(v.x - 3), ["x"], [3]),
        (lambda v: 1 + np.abs(v.x - v.y) + (v.x + v.y - 6) ** 2, ["x", "y"], [3, 3]),
        (lambda v: 1 + 100 * (v.y - v.x**2) ** 2 + (2 - v.x) ** 2, ["x", "y"], [2, 4]),
        (lambda v: 2 - np.exp(-(np.log(v.x) ** 2)) - 1.5 * np.exp(-(np.log(v.x / 5000) ** 2)), ["x"], [5000]),
        (lambda v: 2 + np.cos(8 * np.pi * v.x) + (v.x - 0.875) ** 2, [within("x", 0, 1)], [0.875]),
        (lambda v: 1e6 + (v.x - 3) ** 2, ["x"], [3]),
        (lambda v: (v.x - 3) ** 2, ["x"], [3]),
        (lambda v: 1 + (v.x + 40) ** 2, [within("x", -100, np.inf)], [-40]),
        (
            lambda v: 1 + (v.n - 1234.4) ** 2 + (v.x - v.n) ** 2,
            [within("n", 1, np.inf, integer=True), "x"],
            [1234, 1234],
        ),
        (lambda v: 1 + (v.n - 2.6) ** 2 + (v.m - 7.2) ** 2, [within(n, 0, 9, integer=True) for n in "nm"], [3, 7]),
    ],
    ids=[
        "kink",
        "ridge",
        "banana",
        "far valley",
        "four valleys",
        "offset",
        "zero",
        "negative",
        "integer",
        "two integers",
    ],
)
def test_awkward_landscapes(function, decisions, optimum):
    model = toy(function, decisions)
    row = solve(model)
    assert row.status == "optimal", row.message
    assert [row[decision.name] for decision in model.decisions] == pytest.approx(optimum, rel=1e-4)


def test_curved_constraint():
    model = toy(
        lambda v: {"cost": -v.x - v.y, "disc": (v.x**2 + v.y**2, 2.0)}, ["x", "y"], constraints=[Constraint("disc", "")]
    )
    row = solve(model)
    assert (row.x, row.y, row.active) == (pytest.approx(1), pytest.approx(1), "disc")


def test_constraints_with_a_side_of_zero_are_reported_where_they_bind():
    model = toy(
        lambda v: {"cost": -v.x - v.y, "disc": (v.x**2 + v.y**2 - 2, 0.0), "slack": (0.0, 1.001 - v.x)},
        ["x", "y"],
        constraints=[Constraint("disc", ""), Constraint("slack", "")],
    )
    assert solve(model).active == "disc"


@pytest.mark.parametrize(("params", "way"), [({"holding_cost": 0}, "grows"), ({"setup_cost": 0}, "shrinks")])
def test_no_optimum_is_unbounded(params, way):
    row = solve("eoq", params=params)
    assert (row.status, row.order_quantity) == ("unbounded", None)
    assert f"order_quantity {way}" in row.message


def test_an_optimum_at_the_edge_of_nan_is_called_optimal_only_with_a_proof():
    model = toy(lambda v: np.where(v.x < 5, 10 - v.x, np.nan))
    searched, proved = solve(model, prove=False), solve(model)
    assert (searched.status, "NaN" in searched.message, searched.objective) == ("feasible", True, pytest.approx(5))
    assert (proved.status, proved.proven_gap <= 1e-6, proved.objective) == ("optimal", True, pytest.approx(5))


def test_noise_is_not_called_optimal():
    rng = np.random.default_rng(0)
    assert solve(toy(lambda v: v.x + 1 / v.x + rng.normal(0, 0.01, np.shape(v.x)))).status == "failed"


def test_the_check_alone_keeps_a_lying_local_search_within_a_millionth(monkeypatch):
    def stays_put(problem, start):
        found = start.copy()
        found.converged[:] = True
        return found

    monkeypatch.setattr(import_module("fuzzyinv.optimize.local.descent"), "sqp", stays_put)
    row = solve("eoq")
    assert (row.status, row.objective) == ("optimal", pytest.approx(68.4105255059, rel=1e-6))


def test_infeasible_cells_name_the_rule():
    model = toy(lambda v: {"cost": v.x, "room": (v.x + 1 / v.x, v.a)}, constraints=[Constraint("room", "it fits")])
    rows = sweep(model, {"params.a": [1.9, 2.5]})
    assert list(rows.status) == ["infeasible", "optimal"]
    assert (rows.message[0], rows.x[1]) == ("no policy meets room (it fits)", pytest.approx(0.5))


def test_a_model_that_refers_to_itself_does_not_pile_up_arrays():
    alive, counts = weakref.WeakSet(), []

    class Workings:
        def __init__(self, v):
            self.cost = lambda: self.fixed + v.x
            self.fixed = 4 / v.x
            alive.add(self)
            counts.append(len(alive))

    gc.disable()
    try:
        assert solve(toy(lambda v: Workings(v).cost())).objective == pytest.approx(4)
    finally:
        gc.enable()
    assert len(counts) > 20
    assert max(counts) <= 3


def test_a_narrow_valley_against_a_constraint():
    def results(v):
        return {"cost": 1 + np.log(v.x) ** 2 - 50 * np.exp(np.minimum(v.x - 700, 0) / 5), "room": (v.x, 700)}

    row = solve(toy(results, constraints=[Constraint("room", "x is at most 700")]))
    assert (row.x, row.objective) == pytest.approx((700, np.log(700) ** 2 - 49))


@pytest.mark.exhaustive
def test_a_valley_that_runs_into_nan_leaves_the_optimum_in_doubt():
    def cost(v):
        return np.where(v.x < 100, 1 + np.log(v.x) ** 2 / (1 + v.x / 10), np.nan)

    searched, proved = solve(toy(cost), prove=False), solve(toy(cost))
    assert (searched.status, "a better one may lie there" in searched.message) == ("feasible", True)
    assert (proved.status, proved.x) == ("optimal", pytest.approx(1))


@pytest.mark.exhaustive
def test_where_a_kink_meets_constraints_nothing_is_left_for_slsqp_to_gain():
    """SLSQP is given the two smooth sides of the kink apart, which the search under test never sees."""
    rng, decisions = np.random.default_rng(13), ["x", "y", "z"]
    cases = pd.DataFrame({kind + name: 10 ** rng.uniform(-2, 2, 40) for kind in "abcgh" for name in decisions})

    def sides(p, policy):
        def total(kind, power):
            return sum(p[kind + name] * value**power for name, value in zip(decisions, policy, strict=True))

        return total("a", -1) + total("b", 1), 3 * total("c", -0.5), total("g", 1) / 3, total("h", 2) / 3

    def results(v):
        first, second, one, two = sides(vars(v), [v.x, v.y, v.z])
        return {"cost": np.maximum(first, second), "one": (one, 1), "two": (two, 1)}

    def least_share(case, row):
        def slack(z):
            first, second, one, two = sides(case, row[decisions].to_numpy(float) * np.exp(z[:3]))
            return [z[3] - first / row.objective, z[3] - second / row.objective, 1 - one, 1 - two]

        rules = {"type": "ineq", "fun": slack}
        return minimize(lambda z: z[3], [0, 0, 0, 1], constraints=rules, method="SLSQP", options={"ftol": 1e-13}).fun

    rules = [Constraint("one", ""), Constraint("two", "")]
    model = toy(results, decisions, parameters=dict.fromkeys(cases, 1), constraints=rules, single_valley=True)
    solved = sweep(model, cases_file=cases)
    assert set(solved.status) == {"optimal"}
    assert [least_share(cases.loc[k], row) for k, row in solved.iterrows()] == pytest.approx(
        [1] * len(solved), rel=1e-6
    )
