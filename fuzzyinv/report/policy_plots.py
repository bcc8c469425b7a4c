"""Plots of one policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from fuzzyinv.report.charts import (
    BLUE,
    GREEN,
    GREY,
    RED,
    Chart,
    NothingToShowError,
    caption,
    chart,
    legend,
    name_axes,
    name_rows,
    styled,
)
from fuzzyinv.report.run_view import RunView
from fuzzyinv.results.glossary import shown

_MOST_ITEMS, _MOST_DECISIONS = 6, 4


@styled
def stock(run: RunView) -> Chart:
    if (curve := run.probe.stock(_MOST_ITEMS)) is None:
        raise NothingToShowError(f"{run.focus['model']} returns no stock_curve")
    (time, level), (figure, [axes]) = curve, chart()
    names = run.focus["items.name"] if run.probe.model.per_item else [""]
    for times, levels, name in zip(time.T, level.T, names, strict=False):
        (line,) = axes.plot(times, levels, label=f" {caption(name)}")
        axes.fill_between(times, levels, color=line.get_color(), alpha=0.12, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.8)
    name_axes(
        axes,
        "time in the cycle (time)",
        "stock, or backlog if below 0 (units)" if level.min() < -1e-9 * level.max() else "stock (units)",
    )
    if run.probe.model.per_item:
        legend(figure, f"first {_MOST_ITEMS} of {len(names):,} items" if len(names) > _MOST_ITEMS else "item")
    return figure


@styled
def parts(run: RunView) -> Chart:
    outputs = run.focus_glossary.models[0]["outputs"]
    values = {
        name: run.focus[name]
        for name, facts in outputs.items()
        if facts.get("part") and run.focus.get(name) is not None
    }
    if not values:
        raise NothingToShowError(f"{run.focus['model']} declares no parts of its objective")
    figure, [axes] = chart(height=1.0 + 0.4 * len(values))
    bars = axes.barh(
        range(len(values)), list(values.values()), color=[GREEN if name == "revenue" else BLUE for name in values]
    )
    axes.bar_label(bars, [shown(value, 5) for value in values.values()], padding=3)
    axes.margins(x=0.2)
    name_rows(axes, (outputs[name].get("about", name) for name in values))
    name_axes(axes, f"part of {run.focus_glossary.label('objective')}", "")
    return figure


@styled
def membership(run: RunView) -> Chart:
    if (cuts := run.probe.membership()) is None:
        raise NothingToShowError("the objective is crisp at this policy")
    (levels, lower, upper), (figure, [axes]) = cuts, chart()
    outline = np.r_[lower, upper[::-1]], np.r_[levels, levels[::-1]]
    used = run.focus["propagation"]
    axes.plot(
        *outline, label="true range (extension)" if used in ("crisp", "parameters", "extension") else f"range by {used}"
    )
    axes.fill(*outline, alpha=0.12)
    axes.axvline(run.focus["objective"], color=RED, linestyle="--", label=f"reported: {shown(run.focus['objective'])}")
    axes.set_ylim(0, 1.05)
    axes.xaxis.set_major_locator(MaxNLocator(6))
    name_axes(axes, run.focus_glossary.label("objective"), "membership")
    legend(figure)
    return figure


@styled
def around_optimum(run: RunView) -> Chart:
    decisions = run.probe.batch.free or run.probe.model.decisions
    curves = [(decision, *run.probe.around(decision)) for decision in decisions[:_MOST_DECISIONS]]
    if not (curves := [curve for curve in curves if np.isfinite(curve[2]).sum() > 1]):
        raise NothingToShowError("no decision can move on its own")
    figure, panels = chart(len(curves))
    for axes, (decision, values, objective) in zip(panels, curves, strict=True):
        first = axes is panels[0]
        axes.plot(values, objective, "o-" if decision.integer else "-", markersize=3, label="feasible policies" * first)
        chosen = 1.0 if decision.per_item else run.focus[decision.name]
        axes.plot(chosen, run.focus["objective"], "o", color=RED, label="the chosen one" * first)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=decision.integer))
        label = f"factor on every {decision.name}" if decision.per_item else run.focus_glossary.label(decision.name)
        name_axes(axes, label, run.focus_glossary.label("objective") * (axes in panels[::2]))
    legend(figure)
    return figure


@styled
def pareto(run: RunView) -> Chart:
    if len(run.criteria) < 2:
        raise NothingToShowError("this policy is not a compromise between objectives")
    names = run.criteria[:2]
    front = run.front_of(run.focus_place)
    rows = run.rows(int(front[0]), int(front[-1] - front[0]) + 1) if len(front) > 1 else run.probe.front()
    points = np.array([[_criterion(row, name) for name in names] for row in rows if row["objective"] is not None])
    if len(points) < 2:
        raise NothingToShowError("the objectives do not conflict")
    figure, [axes] = chart()
    axes.plot(
        *points[points[:, 0].argsort()].T,
        "o-" if len(run.criteria) == 2 or len(front) == 1 else "o",
        markersize=4,
        label="Pareto front",
    )
    title = "compromise: nearest to the ideal" if len(front) > 1 else f"compromise by {run.focus['method']}"
    axes.plot(*(_criterion(run.focus, name) for name in names), "*", color=RED, markersize=15, label=title)
    axes.xaxis.set_major_locator(MaxNLocator(6))
    glossary = run.focus_glossary
    name_axes(axes, *(glossary.label(n) if n in run.names else f"{n} of {glossary.label('objective')}" for n in names))
    legend(figure)
    return figure


def _criterion(row: Mapping[str, Any], name: str) -> float:
    """A criterion's value: its own column, or else a limit of the objective's interval."""
    limits = {"lower": "objective_lower", "centre": "objective", "upper": "objective_upper"}
    if name in row or name in limits:
        return row[limits.get(name, name)]
    worst, best = row[f"goals.{name}.worst"], row[f"goals.{name}.best"]
    return worst + row[f"membership.{name}"] * (best - worst)
