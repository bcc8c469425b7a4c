"""Layers, degrees, several objectives and changing directions are proved, since each leaves a graph.

Most costs have a well that is too narrow for a search, so only a proof can find the right policy. Each reference is
the crisp problem that the definitions in the docs give, minimised by SciPy inside that well.
"""

import numpy as np
import pytest
from scipy import integrate, optimize

from fuzzyinv import solve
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
