"""Integrals and roots in formulas. Expected values are closed forms, sums, or SciPy's `quad` on the exact pieces."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from fuzzyinv import solve
from fuzzyinv.formula import Formula
from support import exhaustive


def value_of(text):
    return Formula(text).evaluate({})


def minimum_of(objective, decision, **keys):
    return solve({"name": "formula", "minimise": objective, "decisions": [decision]}, **keys)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("integral(normal_pdf((x-100)/5)/5, x, 0, 1e9)", 1.0),
        ("integral(exp(-((x-7777.7)/0.01)^2), x, 0, 1e5)", 0.01 * math.sqrt(math.pi)),
        ("integral(1/sqrt(x), x, 0, 4)", 4.0),
        ("integral(log(x), x, 0, 1)", -1.0),
        ("integral(abs(sin(x)), x, 0, 40*pi)", 80.0),
        ("integral(ceil(x)^2, x, 0, 300)", 300 * 301 * 601 / 6),
        ("integral(where(x < 3, x, 0), x, 5, 1)", -4.0),
        ("integral(integral(s*t, s, 0, t), t, 0, 2)", 2.0),
        ("integral(root(y^3 - t, y, 0, 3), t, 1, 8)", 45 / 4),
        ("integral(1-normal_cdf((x-100)/5), x, 0, 1e4)", 100.0),
        ("integral(normal_cdf((t-100)/5)-normal_cdf((t-110)/5), t, 0, 1e5)", 10.0),
        ("integral(normal_cdf((t-100)/5)*(1-normal_cdf((t-100)/5)), t, 0, 1e4)", 5 / math.sqrt(math.pi)),
        ("integral(1+100*exp(-(sin(pi*t)/0.01)^2), t, 0, 52)", 52 + 5200 * special.i0e(5000)),
        ("integral(where(sin(2*pi*t)>0.9, 1, 0), t, 0, 24)", 24 * math.acos(0.9) / math.pi),
        ("integral(where(t-floor(t)<5/7, 10, 30), t, 0, 52)", 52 * 110 / 7),
        ("integral(normal_pdf((log(t)-5)/0.02)/(0.02*t), t, 0, 1e9)", 1.0),
        ("integral(x^(-0.5)*exp(-x/30)/sqrt(30*pi), x, 0, 1e20)", 1.0),
        ("integral(integral(normal_pdf(s), s, t-778, t-777), t, 0, 1e5)", 1.0),
    ],
)
def test_an_integral_has_its_exact_value(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "text",
    ["integral(1/x, x, 0, 1)", "integral(sqrt(x-1), x, 0, 2)", "root(x^2+1, x, 0, 2)", "root(1/(x-3), x, 0, 10)"],
)
def test_what_does_not_exist_has_no_value(text):
    assert np.isnan(value_of(text))


def test_the_tail_of_a_density_in_a_vast_range():
    def cost(Q):
        z = (Q - 100) / 5
        return Q + 25 * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    row = minimum_of("Q+5*integral((x-Q)*normal_pdf((x-100)/5)/5,x,Q,1e5)", "Q", bounds={"Q": [0, 1000]})
    assert (row.status, row.objective) == ("optimal", pytest.approx(cost(100 + 5 * stats.norm.ppf(0.8)), rel=1e-9))


def test_an_open_ended_decision_as_a_limit():
    def cost(T):
        return (100 + 1000 * (T / 0.1 - (1 - math.exp(-0.1 * T)) / 0.01)) / T

    row = minimum_of("(100+integral(1000*(T-t)*exp(-0.1*t),t,0,T))/T", "T")
    best = optimize.minimize_scalar(cost, bounds=(0.1, 1), options={"xatol": 1e-9})
    assert (row.status, row.objective) == ("optimal", pytest.approx(best.fun, rel=1e-9))


def test_a_body_with_many_steps():
    costs = [100 * sum(j**-0.3 for j in range(1, n + 1)) + 100_000 / n for n in range(1, 201)]
    model = {"name": "formula", "minimise": "integral(100*ceil(j)^(-0.3),j,0,n)+100000/n", "integers": ["n"]}
    row = solve(model, bounds={"n": [1, 200]})
    assert (row.status, row.n, row.objective) == ("optimal", np.argmin(costs) + 1, pytest.approx(min(costs), rel=1e-9))


def test_a_row_says_why_it_is_not_proved():
    row = minimum_of("(4+integral(t, t, 0, T))/T", "T", prove=True)
    assert (row.objective, row.proven_gap) == (pytest.approx(math.sqrt(8)), None)
    assert "Not proved, because integral(t,t,0,T) is computed numerically" in row.warning


def test_an_integral_that_cannot_be_computed_is_named():
    row = solve({"name": "formula", "minimise": "100/T+integral(1/t,t,0,T)", "decisions": ["T"]}, params={"T": 2})
    assert (row.status, row.message.startswith("integral(1/t,t,0,T) could not be computed")) == ("failed", True)


@pytest.mark.parametrize(("far_cost", "status"), [(-5, "feasible"), (1e4, "optimal")])
def test_policies_at_which_an_integral_fails_cast_doubt_unless_they_are_ruled_out(far_cost, status):
    """Beyond some hundreds of waves the integral fails. A tenth of it is at most T/10, which a steep cost outweighs."""
    cost = "min((T-1)^2, 9)+c*max(T-20,0)/2000+integral(sin(t^2),t,0,T)/10"
    row = minimum_of(cost, "T", params={"c": far_cost}, bounds={"T": [0, 6000]})
    assert (row.status, "integral(sin(t^2),t,0,T)" in row.message) == (status, status == "feasible")


@pytest.mark.parametrize(
    ("shortage", "spread"),
    [
        ("integral(1-normal_cdf((x-100)/5),x,Q,1e4)", 5),
        exhaustive("integral((x-Q)*integral(normal_pdf((x-100-e)/5)*normal_pdf(e/3)/15,e,-30,30),x,Q,1e5)", 34**0.5),
    ],
)
def test_other_ways_to_write_a_normal_shortage(shortage, spread):
    row = minimum_of(f"Q+5*{shortage}", "Q", bounds={"Q": [0, 1000]})
    assert row.objective == pytest.approx(100 + 5 * spread * stats.norm.pdf(stats.norm.ppf(0.8)), rel=1e-8)


@pytest.mark.exhaustive
def test_terms_that_cancel_inside_an_integral():
    """By its series, the cost is 100/T + 1000·T²/6, to within the rate."""
    row = minimum_of("(100+integral(1000*(exp(r*t)-1-r*t)/r^2,t,0,T))/T", "T", params={"r": 1e-6})
    assert (row.status, row.objective) == ("optimal", pytest.approx(150 / 0.3 ** (1 / 3), rel=1e-6))


@pytest.mark.exhaustive
def test_fuzzy_ranges_beside_an_integral():
    choice = "x*integral((D-500)^2/10*2*t,t,0,1)+(1-x)*160"
    row = minimum_of(choice, "x", params={"D": [400, 500, 600]}, bounds={"x": [0, 1]})
    assert row.objective == pytest.approx(1000 / 12, rel=1e-6)
    spike = "50000/Q+(h+exp(-((h-2.2)/0.01)^2))*"
    keys = {"params": {"h": [1, 2, 3]}, "defuzzifier": "signed_distance"}
    assert minimum_of(spike + "integral(1/2,t,0,Q)", "Q", **keys).objective == pytest.approx(473.756, abs=1e-3)


def test_a_nested_integral_under_interval_arithmetic():
    """Each end of the interval comes from one end of a, since the integrand only rises with it."""
    nested = "integral(integral(exp(a*u^b),u,t,T),t,0,T)"
    row = minimum_of(nested, "T", params={"a": [0.05, 0.1, 0.2], "b": 2, "T": 0.77}, propagation="arithmetic")
    low, middle, high = (math.expm1(a * 0.77**2) / (2 * a) for a in (0.05, 0.1, 0.2))
    assert row.objective == pytest.approx((low + 4 * middle + high) / 6, rel=1e-9)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("held", "rate"),
    [
        ("integral(t*200*abs(sin(pi*t)),t,0,T)", lambda t: 200 * abs(math.sin(math.pi * t))),
        ("integral(integral(200+100*cos(2*pi*u),u,t,T),t,0,T)", lambda t: 200 + 100 * math.cos(2 * math.pi * t)),
    ],
)
def test_a_seasonal_demand_needs_no_bounds(held, rate):
    def cost(T):
        return (100 + integrate.quad(lambda t: t * rate(t), 0, T, points=[1, 2])[0]) / T

    start = min(np.arange(0.1, 3, 0.01), key=cost)
    best = optimize.minimize_scalar(cost, bounds=(start - 0.01, start + 0.01), options={"xatol": 1e-9})
    row = minimum_of(f"(100+{held})/T", "T")
    assert (row.status, row.objective) == ("optimal", pytest.approx(best.fun, rel=1e-7))
