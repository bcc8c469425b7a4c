"""Every shipped model, through every command, extra and public plot.

Each result is checked against another way to the same number, such as a held policy or a crisp solve.
"""

import json
import re
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import fuzzyinv
from fuzzyinv import InputError, plots
from fuzzyinv.config.keys import MODEL
from fuzzyinv.planning.plugin_lookup import model_of
from fuzzyinv.registry import installed
from support import exhaustive

VARIED = {
    "carbon_cap": "K",
    "continuous_review": "K",
    "custom": "setup_cost",
    "eoq": "setup_cost",
    "eoq_backorders": "setup_cost",
    "epq": "setup_cost",
    "joint_replenishment": "h",
    "multi_item": "holding_cost",
    "newsvendor": "p",
    "preparation_time": "holding_cost",
    "price_dependent": "unit_cost",
    "purchasing": "setup_cost",
    "ramp_inflation": "holding_cost",
    "screening": "K",
    "two_rate_epq": "holding_cost",
    "vendor_buyer": "A",
}
"""For each model, a cost that the tests make fuzzy and vary."""
SLOW_TO_REPEAT = {"joint_replenishment"}
"""One solve of these takes a second, so what needs hundreds of solves is tested on a smaller example elsewhere."""


def models(*quick):
    return pytest.mark.parametrize("name", [name if name in quick else exhaustive(name) for name in VARIED])


def uncertainty(name):
    """The default propagation of `multi_item` takes only numbers that spread to one side."""
    return {VARIED[name]: [0.1, 0 if name == "multi_item" else 0.1]}


def typed_uncertainty(name):
    return "uncertainty.{}=[{},{}]".format(VARIED[name], *uncertainty(name)[VARIED[name]])


def declared(name):
    return model_of({MODEL: name})


def column(entry, suffix=""):
    return "items." * entry.per_item + entry.name + suffix


@cache
def solved(name, **keys):
    row = fuzzyinv.solve(name, uncertainty=uncertainty(name), **keys)
    assert row.status == "optimal", row.message
    return row


def policy_of(name, row):
    return {decision.name: np.array(row[column(decision)], float, ndmin=1) for decision in declared(name).decisions}


def free_decisions(name, row):
    def is_held(decision):
        return any(each is not None for each in np.ravel(row["items." * decision.per_item + f"params.{decision.name}"]))

    return [decision for decision in declared(name).decisions if not is_held(decision)]


def held_at(name, row, policy, **keys):
    """The objective of a policy, or NaN if it is infeasible."""
    keys |= {"params": {}, "items": {}}
    for decision in declared(name).decisions:
        if not decision.per_item:
            keys["params"][decision.name] = policy[decision.name][0]
        for item, value in zip(row["items.name"], policy[decision.name], strict=True) if decision.per_item else ():
            keys["items"].setdefault(item, {})[decision.name] = value
    held = fuzzyinv.solve(name, uncertainty=uncertainty(name), **keys)
    return held.objective if held.status == "evaluated" else np.nan


def test_no_shipped_model_is_left_out():
    shipped = {name for name, entries in installed("model").items() if entries[0].dist.name == "fuzzyinv"}
    assert shipped - {"formula"} == set(VARIED)  # The models that are files stand for `formula`.


@models("newsvendor")
def test_describe(name, cli):
    model, described = declared(name), cli(f"describe {name}")
    assert all(re.search(rf"^{entry} ", described.out, re.MULTILINE) for entry in model.inputs)
    assert re.search(rf"^{name} +fuzzyinv ", cli("list").out, re.MULTILINE)
    latex = cli(f"describe {name} --latex")
    if model.formulas:
        assert latex.out.count(r"\[") == len(model.formulas)
        assert latex.out.count("{") == latex.out.count("}")
    else:
        assert (latex.status, "written in Python" in latex.err) == (2, True)


@models()
def test_the_template_runs_as_advised_and_holds_the_example(name, cli):
    advice = cli(f"describe {name} --template table.csv").out.partition("then run: fuzzyinv ")[2]
    # The example's goals and optional limit are left behind, as with any table of a user's own.
    left_behind = "params.storage_limit=500 goals.net_profit=[350,500] goals.deterioration_cost=[33,25] "
    left_behind += "goals.total_cost=[2200,1900]"
    rows = cli(f"{advice} {left_behind if name == 'multi_item' else ''}").rows
    assert rows.objective[0] == pytest.approx(fuzzyinv.solve(name).objective, rel=1e-7)


@pytest.mark.exhaustive
def test_the_advice_for_a_template_of_a_users_own_model_works(cli):
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/lot.yaml").write_text(
        "minimise: sum(K/Q + Q) + fee\ndecisions: [Q]\nparams: {fee: 5}\nitems: {A: {K: 4}, B: {K: 9}}"
    )
    advice = cli("--config-dir mine describe lot --template table.csv").out.partition("then run: fuzzyinv ")[2]
    assert cli(advice).rows.cost[0] == pytest.approx(4 + 6 + 5)


@models("joint_replenishment")
def test_a_run_is_reported(name, cli):
    assert cli(f"model={name} {typed_uncertainty(name)} out=run").status == 0
    objective = fuzzyinv.load("run").objective[0]
    assert cli("report run").status == 0
    page = Path("run/report.html").read_text()
    figures = [float(text.replace(",", "")) for text in re.findall(r"<td[^>]*>\s*(-?\d[\d,]*\.?\d*)\s*<", page)]
    assert np.isclose(figures, objective, rtol=1e-5).any()
    assert "Around the chosen policy" in page
    assert "left out" not in page
    assert len(list(map(ElementTree.fromstring, re.findall("<math.*?</math>", page)))) == len(declared(name).formulas)


@models()
def test_a_run_is_exported_resumed_and_repeated(name, cli):
    assert cli(f"model={name} {typed_uncertainty(name)} out=run").status == 0
    rows = fuzzyinv.load("run")
    assert rows.objective[0] == pytest.approx(solved(name).objective, rel=1e-9)
    for kind in ("csv", "tsv", "xlsx", "md", "tex"):
        for flag in ("", "--brief", "--all-columns"):
            assert cli(f"export run table.{kind} {flag}").status == 0
    for table in (
        pd.read_csv("table.csv"),
        pd.read_csv("table.tsv", sep="\t"),
        pd.read_excel("table.xlsx", engine="openpyxl"),
    ):
        assert table.objective[0] == pytest.approx(rows.objective[0], rel=1e-12)
    Path("run/results.parquet").unlink()
    for again in ("out=run resume=true", "--config-dir run --config-name config"):
        assert cli(again).rows.objective[0] == pytest.approx(rows.objective[0], rel=1e-9)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", [name for name in VARIED if not declared(name).figures])
def test_reproduce_says_when_there_is_nothing_to_compare(name, cli):
    """The models that have printed figures are compared with them in analysis/test_reproduce.py."""
    ended = cli(f"reproduce {name}")
    assert (ended.status, "no printed figures" in ended.out) == (0, True)


@models()
def test_sensitivity(name, cli):
    cost = VARIED[name]
    rows = cli(f"sensitivity model={name} {typed_uncertainty(name)} vary=[{cost}] changes=[-5,5] out=run").rows
    assert rows.objective[0] == pytest.approx(solved(name).objective, rel=1e-7)
    down, up = 100 * (rows.objective[1:] / rows.objective[0] - 1)
    assert down * up < 0
    assert [bar.get_width() for bar in plots.tornado("run").axes[0].patches] == pytest.approx([down, up])
    assert cli("report run").status == 0
    assert "Which inputs matter" in Path("run/report.html").read_text()


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", [name for name in VARIED if name not in SLOW_TO_REPEAT])
def test_sobol(name, cli):
    cost = VARIED[name]
    ended = cli(f"sensitivity model={name} {typed_uncertainty(name)} mode=sobol samples=32 vary=[{cost}] out=run")
    assert ended.status == 0, ended.err
    draws = fuzzyinv.load("run")["items." * declared(name).inputs[cost].per_item + f"fuzzy.{cost}"]
    assert draws.explode().isna().all()
    indices = pd.read_csv("run/sobol.csv")
    assert indices.total_order.sum() == pytest.approx(1, abs=0.5)  # So few samples give only a rough estimate.
    widths = [bar.get_width() for bar in plots.sobol(indices).axes[0].patches]
    assert sorted(widths) == pytest.approx(sorted([*indices.first_order, *indices.total_order]))
    assert cli("report run").status == 0
    assert "matters most" in Path("run/report.html").read_text()


@models("eoq")
def test_audit_and_diagnostics(name):
    row = solved(name, audit=True, diagnostics=True)
    assert row.exact_objective == pytest.approx(held_at(name, row, policy_of(name, row)), rel=1e-7)
    assert row.exact_objective == pytest.approx(row.objective, rel=1e-7)
    assert row.regret >= -1e-7 * abs(row.objective)
    assert row.evaluations > 0
    assert row.search


@models("eoq")
def test_hessian_against_differences_of_held_policies(name):
    # Under `level`, each held policy would have a level of its own, and so other parameters.
    keys = {"propagation": "parameters"} if name == "multi_item" else {}
    row, compared = solved(name, hessian=True, **keys), 0
    for decision in (decision for decision in free_decisions(name, row) if not decision.integer):
        found = np.ravel(row["items." * decision.per_item + f"hessian.{decision.name}.{decision.name}"])[0]
        policy = policy_of(name, row)
        step = np.zeros_like(policy[decision.name])
        step[0] = 1e-3 * policy[decision.name][0]
        values = [
            held_at(name, row, policy | {decision.name: policy[decision.name] + k * step}, **keys) for k in range(-3, 4)
        ]
        # Beside a constraint, only one side is feasible. These weights are all exact to the second order.
        stencils = (
            np.dot(values[2:5], [1, -2, 1]),
            *(np.dot(side, [2, -5, 4, -1]) for side in (values[3:], values[3::-1])),
        )
        if step[0] and (differences := [each / step[0] ** 2 for each in stencils if np.isfinite(each)]):
            assert found == pytest.approx(differences[0], rel=2e-3)
            compared += 1
    assert compared


@models("eoq")
def test_decision_range_holds_the_crisp_optimum(name):
    crisp = fuzzyinv.solve(name, spread=0)
    row = solved(name, decision_range=1 if name in SLOW_TO_REPEAT else 0.5)
    widths = []
    for decision in free_decisions(name, row):
        lower, upper = (np.ravel(row[column(decision, side)]) for side in ("_lower", "_upper"))
        assert np.clip(crisp[column(decision)], lower, upper) == pytest.approx(
            np.ravel(crisp[column(decision)]), rel=1e-5
        )
        widths.append(np.max(upper / lower - 1))
    assert (max(widths) > 1e-4) == (name not in (*SLOW_TO_REPEAT, "carbon_cap"))  # There, the cap fixes the lot.


@models()
def test_plots_along_the_decisions(name):
    row, model = solved(name), declared(name)
    sign = -1 if model.objectives[0].maximise else 1
    for axes in plots.around_optimum(row).axes:
        curve, chosen = (line.get_xydata() for line in axes.lines)
        assert curve[np.abs(curve[:, 0] - chosen[0, 0]).argmin(), 1] == pytest.approx(row.objective, rel=1e-5)
        if len(model.objectives) == 1 and row.objective_lower is not None and row.limits is None:
            assert np.nanmin(sign * curve[:, 1]) == pytest.approx(sign * row.objective, rel=1e-5)
    if len(model.decisions) == 1:
        with pytest.raises(InputError, match="needs two decisions"):
            plots.surface(row)
        return
    pair = [decision.name for decision in dict.fromkeys([*free_decisions(name, row), *model.decisions])][:2]
    marked = plots.surface(row).axes[0].lines[0].get_xydata()[0]
    assert marked == pytest.approx([policy_of(name, row)[each][0] for each in pair])
    assert plots.surface(row, perspective=True).axes[0].lines[0].get_data_3d()[2] == pytest.approx(row.objective)


@models("newsvendor")
def test_plots_of_the_objective(name):
    row, model = solved(name), declared(name)
    outline, reported = (line.get_xdata() for line in plots.membership(row).axes[0].lines)
    assert outline.min() < outline.max()
    assert outline.min() <= reported[0] == row.objective <= outline.max()
    if parts := [output.name for output in model.outputs if output.part and row[output.name] is not None]:
        assert [bar.get_width() for bar in plots.parts(row).axes[0].patches] == [row[part] for part in parts]
    else:
        with pytest.raises(InputError, match="declares no parts"):
            plots.parts(row)
    if len(model.objectives) > 1 or row.limits:
        front, chosen = (line.get_xydata() for line in plots.pareto(row).axes[0].lines)
        assert np.clip(chosen[0], front.min(axis=0), front.max(axis=0)) == pytest.approx(chosen[0], rel=1e-5)
    else:
        with pytest.raises(InputError, match="not a compromise"):
            plots.pareto(row)


@models("eoq")
def test_the_plot_of_stock(name):
    row = solved(name)
    if declared(name).formulas:
        with pytest.raises(InputError, match="no stock_curve"):
            plots.stock(row)
        return
    time, level = plots.stock(row).axes[0].lines[0].get_xydata().T
    assert (np.diff(time) >= 0).all()
    if name == "multi_item":
        highest = row["items.order_quantity"][0] - row["items.max_backlog"][0]
    else:
        highest = row.get("max_stock") or row.order_quantity + (row.get("safety_stock") or 0)
    assert level.max() == pytest.approx(highest, rel=0.01)  # The curve's points need not include its peak.


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", [name for name in VARIED if name not in SLOW_TO_REPEAT])
def test_the_plot_of_the_decision_spans_its_range(name):
    row = solved(name, decision_range=0)
    for axes, decision in zip(plots.decision(row).axes, free_decisions(name, row), strict=False):
        outline = axes.lines[0].get_xdata()
        ends = [np.ravel(row[column(decision, side)])[0] for side in ("_lower", "_upper")]
        assert [outline.min(), outline.max()] == pytest.approx(ends, rel=1e-4)


@models()
def test_plots_of_a_sweep_and_of_an_input(name):
    cost = VARIED[name]
    rows = fuzzyinv.sweep(name, {"spread": [0.5, 1]}, uncertainty=uncertainty(name), out="run")
    assert list(plots.against("run").axes[0].lines[0].get_ydata()) == list(rows.objective)
    for decision in declared(name).decisions:
        drawn = plots.against("run", "spread", decision.name).axes[0].lines[0].get_ydata()
        assert list(drawn) == [np.ravel(value)[0] for value in rows[column(decision)]]
    text = np.ravel(rows["items." * declared(name).inputs[cost].per_item + f"fuzzy.{cost}"][1])[0]
    outline, points = plots.number(text).axes[0].lines[0].get_xdata(), json.loads(text)
    assert (outline.min(), outline.max()) == (points[0], points[-1])
    with pytest.raises(InputError):
        plots.history("run")  # Only a run that forecast demand has one.
