"""`model=formula`. Expected values are published examples, or closed forms worked out here."""

import re
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

from fuzzyinv import InputError, load, solve, sweep
from fuzzyinv.formula import Formula
from support import ROOT

EOQ = {"name": "formula", "minimise": "K*D/Q + h*Q/2", "decisions": ["Q"]}
COSTS = {"K": 8, "D": 1300, "h": 0.225}


def typed(**options):
    return {"name": "formula", **options}


def test_a_fuzzy_lot_size_is_proved():
    row = solve(EOQ, params=COSTS | {"D": [900, 1000, 1250]})
    assert (row.Q, row.cost, row.proven_gap <= 1e-6) == (pytest.approx(269.979423), pytest.approx(60.745370), True)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("newsvendor", {"y": 307.322127, "cost": 522.315625}),
        ("continuous_review", {"Q": 318.59018, "r": 213.97044, "cost": 95.451140}),
        ("vendor_buyer", {"n": 5, "q": 110.335457, "cost": 1903.286631}),
        ("joint_replenishment", {"T": 0.10992439, "items.k": [1, 1, 4, 2, 6], "cost": 2242.454013}),
        ("screening", {"y": (2 * 100 * 50000 / 5 / (0.98**2 + 2 * 0.02 * 50000 / 175200)) ** 0.5}),
        ("carbon_cap", {"Q": max(np.roots([1.5, -200, 1200])), "emissions": 800}),
    ],
)
def test_the_shipped_files(name, expected):
    row = solve(name)
    assert (row.model, row.proven_gap <= 1e-6) == (name, True)
    for key, value in expected.items():
        assert row[key] == pytest.approx(value, rel=5e-6 if key == "T" else 1e-6)


def test_disruptions_with_a_papers_own_symbols():
    """From stockpyl's eoq_with_disruptions."""
    model = typed(
        minimise="(K + h*Q^2/(2*d) + p*d*ψ/μ)/(Q/d + ψ/μ)",
        decisions=["Q"],
        define={"ψ": "lambda/rate*(1 - exp(-rate*Q/d))", "rate": "lambda + μ"},
    )
    row = solve(model, params={"K": 8, "h": 0.225, "p": 5, "d": 1300, "lambda": 1.5, "μ": 14})
    assert (row.Q, row.cost, row.rate) == pytest.approx((772.8111, 173.950003, 15.5))


def test_price_lot_and_backorders():
    """Gupta and Singh, 2026."""
    model = typed(
        maximise="h*B - h*q*Q/2 - (b+h)*B^2/(2*q*Q) + D*(P + v*(1-q)/q - K/(q*Q) - (c+d)/q - h*(1-q)*Q/(2*x*q))",
        decisions=["Q", "B", "P"],
        define={"D": "67.574 - 0.2096*P + 1.1715*40"},
        subject_to={"sells": "D >= 0"},
    )
    params = dict(K=100, c=30, v=8, d=0.5, h="5/52", b="15/52", x="15000/52", q="1 - 1093/8406")
    row = solve(model, params=params)
    assert (row.Q, row.B, row.P, row.profit) == pytest.approx((434.18892, 94.43325, 290.05107, 13713.355213))


@pytest.mark.parametrize(
    ("rule", "params"),
    [("sum(y) <= 25", {}), ("sum(y) <= W", {"W": 25}), ("W/2 >= sum(y)", {"W": 50}), ("sum(y) - 25 <= 0", {})],
)
def test_items_in_one_store(rule, params):
    """Taha, 13.3-3."""
    items = pd.DataFrame({"item": list("abc"), "K": [10, 5, 15], "D": [2, 4, 4], "h": [0.3, 0.1, 0.2]})
    model = typed(minimise="sum(K*D/y + h*y/2)", decisions=["y"], subject_to={"store": rule})
    assert solve(model, items_file=items, params=params).cost == pytest.approx(13.623773)


def test_a_limit_that_is_forgotten_is_not_dropped():
    model = typed(minimise="sum(K/y + y)", decisions=["y"], subject_to={"store": "sum(y) <= W"})
    with pytest.raises(InputError, match=r"params\.W"):
        solve(model, items={"a": {"K": 1}, "b": {"K": 2}})


def test_joint_replenishment_against_enumeration():
    rng = np.random.default_rng(3)
    a, w = rng.uniform(5, 60, 4), 10 ** rng.uniform(2, 4, 4)
    every = np.array(list(product(range(1, 15), repeat=4)))
    row = solve("joint_replenishment", params={"A": 20}, items_file=pd.DataFrame({"a": a, "D": w, "h": 1.0}))
    assert row.cost == pytest.approx(np.sqrt(2 * (20 + (a / every).sum(1)) * (every @ w)).min(), rel=1e-9)


def test_items_own_integers():
    row = solve(typed(minimise="sum(K/n + n)", integers=["n"]), items={"a": {"K": 10}, "b": {"K": 57}})
    assert (list(row["items.n"]), row.cost) == ([3, 8], pytest.approx(10 / 3 + 3 + 57 / 8 + 8))


def test_integrals_and_a_root():
    model = typed(
        minimise="(80 + 2*(integral(300*t - S, t, 0, t1) + integral(total - S, t, t1, T)))/T",
        decisions=["T"],
        define={"S": "100*t + 10*t^2", "total": "100*T + 10*T^2", "t1": "root(300*x - total, x, 0, T)"},
    )
    row = solve(model, bounds={"T": [0.001, 3]})
    assert (row["T"], row.cost, "S" in row) == (pytest.approx(1.005885), pytest.approx(152.997066), False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ceil(x) + 10*floor(x) + tanh(x) + ln(x)", 12 + np.tanh(1.3) + np.log(1.3)),
        ("erf(x) + gamma(x)", special.erf(1.3) + special.gamma(1.3)),
        (
            "normal_pdf(x) + normal_cdf(x) + normal_quantile(0.9)",
            stats.norm.pdf(1.3) + stats.norm.cdf(1.3) + 1.2815515655,
        ),
        ("normal_loss(x)", integrate.quad(lambda z: (z - 1.3) * stats.norm.pdf(z), 1.3, 12)[0]),
        ("integral(t^-0.5, t, 0, x)", 2 * 1.3**0.5),
        ("integral(max(t - 1, 0) + floor(3*t), t, 0, x)", 0.045 + 1 + 0.9),
        ("integral(integral(u*t, u, 0, t), t, 0, x)", 1.3**4 / 8),
        ("root(exp(u) - 3*x*u, u, 0, 1)", optimize.brentq(lambda u: np.exp(u) - 3.9 * u, 0, 1, xtol=1e-15)),
        ("root(integral(t, t, 0, u) - x, u, 0, 9)", 2.6**0.5),
        ("root(u^2 + x, u, 0, 1)", np.nan),
    ],
)
def test_the_functions(text, expected):
    with np.errstate(all="ignore"):
        assert Formula(text).evaluate({"x": np.float64(1.3)}) == pytest.approx(expected, rel=1e-9, nan_ok=True)


def test_an_integral_keeps_its_width_far_from_zero():
    """With (r + Q) − r as the width, the cost would vanish at a vast r. The optimum is r = 5 − Q/2, Q = 6."""
    row = solve(typed(minimise="(36 + integral((y - 5)^2, y, r, r + Q))/Q", decisions=["r", "Q"]))
    assert (row.r, row.Q) == pytest.approx((2, 6), rel=1e-5)


def test_bounds_set_the_range_outright():
    model = typed(minimise="(x - a)^2 + 1", decisions=["x"])
    assert solve(model, params={"a": -3}, bounds={"x": [-10, None]}).x == pytest.approx(-3)
    assert solve(model, params={"a": -3}, bounds={"x": [0, 5]}).x == 0
    assert solve(model, params={"a": -3, "x": -1}).cost == 5
    assert solve(model, params={"a": -3}).status == "unbounded"


def test_several_objectives():
    model = typed(minimise={"near": "(x - 1)^2", "far": "(x - 3)^2"}, decisions=["x"])
    assert solve(model, method="max_min").x == pytest.approx(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimise": "K*D/Q + h*Q/"}, "at position 13"),
        ({"minimise": "K*Dd/Q + h*Q/2 + D"}, r"params\.Dd .* no value\. The nearest name that has one is D"),
        ({"minimise": "K*D/Q + Q"}, r"unknown key params\.h"),
        ({"define": {"a": "b", "b": "a + 1"}}, "circle: . uses . uses ."),
        ({"subject_to": {"c": "Q = 5"}}, "takes <= or >="),
        ({"decisions": ["q"]}, "uses the decision q"),
        ({"define": {"status": "2*Q"}}, "status is a column of the results"),
        ({"minimise": "sqrt(sum(K*D/Q + h*Q))"}, "can only be added"),
        ({"minimise": "integral(" * 5 + "Q" + ", t, 0, 1)" * 5}, "multiplies out"),
        (
            {
                "minimise": "integral(a40, t, 0, Q)",
                "define": {"a0": "t"} | {f"a{n + 1}": f"a{n}*a{n}" for n in range(40)},
            },
            "multiply out",
        ),
    ],
)
def test_slips_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(EOQ | options, params=COSTS)


def test_a_whole_cost_for_custom_points_here(cli):
    assert "model=formula" in cli("", *["model=custom", "model.cost=K/Q+Q"]).err


def test_a_file_of_ones_own_in_every_command(cli):
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/lot.yaml").write_text(
        "minimise: K*D/Q + θ*Q/2\ndecisions: [Q]\ndefine: {cycle: Q/D}\nsubject_to: {room: Q <= 900}\n"
        "params: {K: 8, D: [900, 1000, 1250], θ: 0.225}\n",
        "utf-8",
    )
    own = ["--config-dir", "mine", "model=lot"]
    cli("", *[*own, "params.K=8,800", "out=run"])
    assert list(load("run").Q) == pytest.approx([269.979423, 900])
    assert "K*D/Q + θ*Q/2" in cli("", *["describe", *own]).out
    assert r"\frac{K\,D}{Q} + \frac{{\theta}\,Q}{2}" in cli("", *["describe", *own, "--latex"]).out
    assert "lot" in cli("", *["list", "--config-dir", "mine"]).out.split()
    cli("", *["sensitivity", *own, "out=study"])
    assert set(load("study").varied) == {"base", "K", "D", "θ"}
    cli("", *["report", "run"])
    page = Path("run/report.html").read_text("utf-8")
    equations = [ElementTree.fromstring(each) for each in re.findall("<math.*?</math>", page)]
    assert (len(equations), "need the model itself" in page) == (3, False)
    assert "<h1>lot</h1>" in page


def test_the_bounds_and_plugins_in_a_file_of_ones_own_are_defaults(cli):
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/lot.yaml").write_text(
        "minimise: a/Q + Q\ndecisions: [Q]\nparams: {a: [2, 3, 5]}\nbounds: {Q: [4, 9]}\n"
        "propagation: parameters\ndefuzzifier: total_integral\nlambda: 1\nmethod: {name: global_criteria, power: 3}\n"
    )
    row = cli("--config-dir mine model=lot").rows.iloc[0]
    assert (row.propagation, row.Q, row.cost) == ("parameters", 4, pytest.approx(5))
    assert cli("--config-dir mine model=lot bounds.Q=[1,9]").rows.cost[0] == pytest.approx(4)


@pytest.mark.exhaustive
def test_formulas_can_be_swept_and_sent_to_workers():
    grid = {"model.define.hold": ["h/2", "h"], "params.K": range(1, 601)}
    rows = sweep(EOQ | {"minimise": "K*D/Q + hold*Q"}, grid, params={"D": 1300, "h": 0.225}, jobs=2)
    assert list(rows.Q) == pytest.approx(list((rows["params.K"] * 1300 / rows.hold) ** 0.5))


def test_custom_takes_its_outputs_in_costs_and_constraints():
    """The default costs are 100/T + 500 + 50·T, and the order is 100·T."""
    assert solve({"name": "custom", "extra_cost": "0.5*order_quantity"}).cycle_length == pytest.approx(1)
    row = solve({"name": "custom", "subject_to": {"space": "max_stock <= W"}}, params={"W": 80})
    assert (row.cycle_length, row.active) == (pytest.approx(0.8), "space")


def test_custom_takes_the_stock_in_a_demand():
    model = {"name": "custom", "demand": "100 + 0.1*stock"}
    best = optimize.minimize_scalar(
        lambda T: (100 + 5000 * np.expm1(T / 10) + 1e4 * (np.expm1(T / 10) - T / 10)) / T, bounds=(0.1, 5)
    )
    assert solve(model).average_cost == pytest.approx(best.fun)
    assert solve(model, params={"stock": 1000}).cycle_length == pytest.approx(1)


PUBLISHED = re.findall(r"\| `(\w+)` \| `.* \| (.* = .*) \|", (ROOT / "docs/models/published.md").read_text("utf-8"))


@pytest.mark.parametrize("file", sorted((ROOT / "docs/examples/model").iterdir()), ids=lambda file: file.stem)
@pytest.mark.quick_cases(3)
def test_the_published_examples_give_their_sources_figures(cli, file):
    held = ["params.r=126.8", "params.Q=328.5"] * (file.stem == "exact_review")
    cli(f"model={file.stem} out=run", "--config-dir", file.parents[1], *held)
    for name, figure in re.findall(r"(\w+) = ([\d.]+)", dict(PUBLISHED)[file.stem]):
        assert load("run")[name][0] == pytest.approx(float(figure), rel=1e-6)
