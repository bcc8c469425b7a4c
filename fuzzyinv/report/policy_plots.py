"""Plots of one policy."""

from itertools import cycle

import numpy as np

from fuzzyinv.fuzzy.interval import INTERVAL_LIMITS
from fuzzyinv.fuzzy.number import FuzzyNumber
from fuzzyinv.fuzzy.propagation import PROPAGATIONS
from fuzzyinv.report.charts import (
    BLUE,
    GREEN,
    GREY,
    RED,
    Chart,
    NothingToShowError,
    caption,
    chart,
    draw_cuts,
    few_ticks,
    legend,
    name_axes,
    name_rows,
    styled,
)
from fuzzyinv.report.run_view import RunView
from fuzzyinv.results.columns import ITEM_NAMES, name_of
from fuzzyinv.results.glossary import shown

_MOST_ITEMS, _MOST_INPUTS = 6, 12
_LAYERS = {name: f"1 − {name.replace('_', '-')}" for name in ("non_membership", "indeterminacy", "falsity")}
"""These are given by their corners, and drawn upside down."""


@styled
def stock(run: RunView) -> Chart:
    if (curve := run.probe.stock(_MOST_ITEMS)) is None:
        raise NothingToShowError(f"{run.focus['model']} returns no stock_curve")
    (time, level, stores), (figure, [axes]) = curve, chart()
    names = run.focus[ITEM_NAMES] if run.probe.model.per_item else ["in all" * bool(stores)]
    safety = sum(max(run.focus.get(name) or 0, 0) for name in run.focus_glossary.with_role("safety_stock"))
    level = level + safety
    for times, levels, name in zip(time.T, level.T, names, strict=False):
        (line,) = axes.plot(times, levels, label=f" {caption(name)}" if name else None)
        axes.fill_between(times, levels, color=line.get_color(), alpha=0.12, linewidth=0)
    for (name, levels), dashes in zip(stores.items(), cycle(["--", ":"]), strict=False):
        axes.plot(time[:, 0], np.where(level < 0, 0.0, levels)[:, 0], dashes, label=f" {caption(name)}")
    axes.axhline(0, color=GREY, linewidth=0.8)
    if safety:
        axes.axhspan(0, safety, color=GREEN, alpha=0.25, linewidth=0, label=f"safety stock: {shown(safety, 4)}")
    unit, short = run.glossary.reading.get("time_unit"), level.min() < -1e-9 * level.max()
    name_axes(
        axes,
        "time in the cycle" + f" ({unit}s)" * bool(unit),
        f"stock{', or backlog if below 0' * bool(short)} (units)",
    )
    if run.probe.model.per_item:
        legend(figure, f"first {_MOST_ITEMS} of {len(names):,} items" if len(names) > _MOST_ITEMS else "item")
    elif stores or safety:
        legend(figure)
    return figure


def parts_title(run: RunView) -> str:
    return "The objective's parts" + f", at {PROPAGATIONS[run.focus['propagation']].reported_at}" * run.is_fuzzy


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
        range(len(values)),
        list(values.values()),
        color=[GREEN if name in run.focus_glossary.with_role("revenue") else BLUE for name in values],
    )
    axes.bar_label(bars, [shown(value, 5) for value in values.values()], padding=3)
    axes.margins(x=0.2)
    few_ticks(axes.xaxis, 0.5)
    name_rows(axes, (outputs[name].get("about", name) for name in values))
    name_axes(axes, f"part of the {run.focus_glossary.label('objective')}", "")
    return figure


@styled
def membership(run: RunView) -> Chart:
    if (cuts := run.probe.membership()) is None:
        raise NothingToShowError("the objective is crisp at this policy")
    (levels, lower, upper), (figure, [axes]) = cuts, chart()
    used = PROPAGATIONS[name := run.focus["propagation"]]
    draw_cuts(
        axes,
        levels,
        lower,
        upper,
        f"range by {name}" if used.gives_range and not used.gives_true_range else "true range",
    )
    axes.axvline(run.focus["objective"], color=RED, linestyle="--", label=f"reported: {shown(run.focus['objective'])}")
    name_axes(axes, run.focus_glossary.label("objective"), "membership")
    legend(figure)
    return figure


@styled
def inputs(run: RunView) -> Chart:
    """The fuzzy parameters, with any `spread` applied."""
    numbers = list(run.probe.given.inputs.fuzzy.items())[:_MOST_INPUTS]
    if not numbers:
        raise NothingToShowError("no parameter is fuzzy")
    figure, panels = chart(len(numbers), height=2.1, across=3)
    for axes, (name, number) in zip(panels, numbers, strict=True):
        owners = run.focus[ITEM_NAMES][:_MOST_ITEMS] if run.probe.model.inputs[name].per_item else [""]
        for place, owner in enumerate(owners):
            for layer in [layer[name] for _, layer in run.probe.given.inputs.layers] or [number]:
                own, label = layer.take(np.array([place])), owner and f" {caption(owner)}"
                draw_cuts(axes, np.array(own.levels), own.lower.ravel(), own.upper.ravel(), label)
        name_axes(axes, run.focus_glossary.label(name_of("parameter", name)), "membership" * (axes in panels[::3]))
    if run.probe.model.per_item:
        legend(figure, "item")
    return figure


@styled
def fuzzy_number(given: FuzzyNumber) -> Chart:
    figure, [axes] = chart()
    for name, layer in (given.layers or {"": given}).items():
        draw_cuts(axes, np.array(layer.levels), np.array(layer.lower), np.array(layer.upper), _LAYERS.get(name, name))
    name_axes(axes, "value", "membership")
    if given.layers:
        legend(figure)
    return figure


@styled
def pareto(run: RunView) -> Chart:
    if len(run.criteria) < 2:
        raise NothingToShowError("this policy is not a compromise between objectives")
    names, front = run.criteria[:2], run.front_of(run.focus_place)
    rows = run.rows(int(front[0]), int(front[-1] - front[0]) + 1) if len(front) > 1 else run.probe.front()
    points = np.array([[run.criterion(row, name) for name in names] for row in rows if row["objective"] is not None])
    if len(points) < 2:
        raise NothingToShowError("the objectives do not conflict")
    figure, [axes] = chart()
    style = "o-" if len(run.criteria) == 2 or len(front) == 1 else "o"
    axes.plot(*points[points[:, 0].argsort()].T, style, markersize=4, label="Pareto front")
    axes.plot(*(run.criterion(run.focus, name) for name in names), "*", color=RED, markersize=15, label=rule_of(run))
    few_ticks(axes.xaxis, 0.5)
    glossary = run.focus_glossary
    labels = (
        f"{n} limit of the {glossary.label('objective')}" if n in INTERVAL_LIMITS else glossary.label(n) for n in names
    )
    name_axes(axes, *(label.replace("centre limit", "centre") for label in labels))
    legend(figure)
    return figure


def rule_of(run: RunView) -> str:
    """Why the focus row is the one that is marked among a trade-off's policies."""
    if len(run.front_of(run.focus_place)) == 1:
        by_goals = run.probe.batch.setup.uses_goals and run.probe.batch.goals
        return f"chosen by {run.focus['method']}" + ", against the goals" * bool(by_goals)
    return "nearest to the ideal point" if run.chosen is None else f"row {run.chosen}, as asked"
