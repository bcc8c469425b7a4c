"""Plots along the decisions of one policy."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fuzzyinv.contracts import Array, Decision, InputError
from fuzzyinv.extras.decision_range import TooManyLinkedError, shares_decision
from fuzzyinv.report.charts import (
    GREY,
    RED,
    Chart,
    NothingToShowError,
    caption,
    chart,
    draw_cuts,
    few_ticks,
    in_words,
    legend,
    name_axes,
    styled,
)
from fuzzyinv.report.run_view import RunView
from fuzzyinv.results.columns import ITEM_NAMES

_MOST_DECISIONS, _ITEMS_DRAWN, _MOST_ITEMS, _MOST_STEMS = 4, 4, 1000, 30
_CHOSEN = "the chosen policy"
_LEVELS, _FEW_LEVELS = 11, 3
"""At how many levels the optimal decision's cuts are found: as a rule, and where each solve is slow."""


@styled
def around_optimum(run: RunView) -> Chart:
    """A per-item decision is multiplied by one factor for all items. If it moves in steps, the first item's moves."""
    probe = run.probe
    curves = {each: _curve_along(run, each) for each in (probe.batch.free or probe.model.decisions)[:_MOST_DECISIONS]}
    curves = {each: curve for each, curve in curves.items() if np.isfinite(curve.objective).sum() > 1}
    if not curves:
        raise NothingToShowError("no decision can move on its own")
    figure, panels = chart(len(curves))
    for axes, (each, curve) in zip(panels, curves.items(), strict=True):
        style = "o" if probe.batch.steps(each)[0] else "-"
        axes.plot(curve.values, curve.objective, style, markersize=3, label="feasible policies")
        axes.plot(curve.chosen, run.focus["objective"], "o", color=RED, label=_CHOSEN)
        few_ticks(axes.xaxis, curve.values, 4)
        name_axes(axes, curve.label, run.focus_glossary.label("objective") * (axes in panels[::2]))
    legend(figure)
    return figure


class _Curve(NamedTuple):
    """The objective along one decision."""

    label: str
    values: Array
    objective: Array
    chosen: float


def _curve_along(run: RunView, decision: Decision) -> _Curve:
    probe, place = run.probe, run.probe.model.decisions.index(decision)
    if decision.per_item and not probe.batch.steps(decision).any():
        factors = np.linspace(0.5, 1.5, 21)
        policies = np.repeat(probe.policy, len(factors), axis=-1)
        policies[place] *= factors
        return _Curve(f"factor on every {decision.name}", factors, probe.objective_at(policies), 1.0)
    values = probe.values_around(decision, 61)
    objective = probe.objective_at(probe.moved({decision: values}))
    return _Curve(_label(run, decision), values, objective, probe.policy[place, 0, 0])


def _label(run: RunView, decision: Decision) -> str:
    """For an axis along which a decision moves: the first item's, if each has its own."""
    whose = f", of item {caption(run.focus[ITEM_NAMES][0])}" if decision.per_item else ""
    return run.focus_glossary.label(decision.name) + whose


@styled
def surface(run: RunView, names: Sequence[str] | None = None, *, perspective: bool = False) -> Chart:
    probe, pair = run.probe, _pair(run, names)
    _refuse_many_items(run)
    places = list(map(probe.model.decisions.index, pair))

    def over(x: Array, y: Array) -> Array:
        policies = probe.moved(dict(zip(pair, np.reshape(np.meshgrid(x, y), (2, -1)), strict=True)))
        return probe.objective_at(policies).reshape(y.size, x.size)

    # The steeper decision gets a narrower range, so that the contours close around the optimum.
    wide, chosen = [probe.values_around(each, 9) for each in pair], probe.policy[places, 0]
    changes = [
        np.fmax.reduce(np.abs(cut - run.focus["objective"]), axis=None)
        for cut in (over(wide[0], chosen[1]), over(chosen[0], wide[1]))
    ]
    zooms = np.sqrt(np.clip(min(changes) / np.array(changes), 0.01, 1)) if np.min(changes) > 0 else np.ones(2)
    x, y = (probe.values_around(each, 41, zoom) for each, zoom in zip(pair, zooms, strict=True))
    values = over(x, y)
    if min(x.size, y.size) < 2 or not np.isfinite(values).sum() > 3 or not np.nanmax(values) > np.nanmin(values):
        raise NothingToShowError(f"{pair[0].name} and {pair[1].name} cannot both move")
    labels = [_label(run, d) + ", held" * (d not in probe.batch.free) for d in pair]
    title = in_words(run.focus_glossary.label("objective"))
    colours = "viridis" if probe.model.objectives[0].maximise else "viridis_r"
    figure, [axes] = chart(height=4.4 if perspective else 3.9)
    if perspective:
        axes.remove()
        figure.set_layout_engine("none")  # It cannot measure the labels of such axes.
        axes = figure.add_subplot(projection="3d", computed_zorder=False)
        axes.set_position((0, 0.08, 0.92, 0.88))
        axes.plot_surface(*np.meshgrid(x, y), values, cmap=colours, edgecolor="white", linewidth=0.2)
        axes.set_zlabel(title, labelpad=10)
        few_ticks(axes.zaxis, 0.5)
        chosen = np.append(chosen, [[run.focus["objective"]]], axis=0)
    else:
        stepped = any(probe.batch.steps(each)[0] for each in pair)
        figure.colorbar(_contours(axes, x, y, values, colours, stepped=stepped), label=title)
    axes.plot(*chosen, "*", color=RED, markeredgecolor="white", markersize=15, label=_CHOSEN, clip_on=False, zorder=5)
    few_ticks(axes.xaxis, x)
    few_ticks(axes.yaxis, y)
    name_axes(axes, *labels)
    legend(figure, "blank where infeasible" if np.isnan(values).any() else None)
    return figure


def _contours(axes: Any, x: Any, y: Any, values: Any, colours: str, *, stepped: bool) -> Any:
    axes.grid(visible=False)
    if stepped:
        return axes.pcolormesh(x, y, values, cmap=colours, edgecolors="face", linewidth=0.3)
    filled = axes.contourf(x, y, values, 14, cmap=colours)
    axes.contour(filled, colors="white", linewidths=0.4, linestyles="solid")
    return filled


def _pair(run: RunView, names: Sequence[str] | None) -> list[Decision]:
    """By default the first two that are free, and held ones where there are not two."""
    known = {each.name: each for each in (*run.probe.batch.free, *run.probe.model.decisions)}
    if len(known) < 2:
        raise NothingToShowError(f"a surface needs two decisions, and {run.focus['model']} has one. See around_optimum")
    if names is not None and (len(set(names)) != 2 or len(names) != 2 or not known.keys() >= set(names)):
        raise InputError(f"decisions takes two of {', '.join(known)}, not {names!r}")
    return [known[name] for name in names or list(known)[:2]]


def _refuse_many_items(run: RunView) -> None:
    if run.probe.batch.items > _MOST_ITEMS:
        raise NothingToShowError(f"this plot takes at most {_MOST_ITEMS:,} items")


@styled
def decision(run: RunView, *, even_if_slow: bool = False) -> Chart:
    """Where items share a decision, each of the many crisp solves is slow, so a report does without this plot."""
    probe = run.probe
    if not probe.given.inputs.fuzzy or not probe.given.free:
        raise NothingToShowError(
            "the optimal decision is a fuzzy number only if a parameter is fuzzy and a decision free"
        )
    _refuse_many_items(run)
    is_slow = shares_decision(probe.given)
    if is_slow and not even_if_slow:
        raise NothingToShowError("this plot is slow for items that share a decision")
    try:
        levels, cuts = probe.decision_cuts(_FEW_LEVELS if is_slow else _LEVELS)
    except TooManyLinkedError as error:
        raise NothingToShowError(str(error)) from None
    if (known := np.isfinite(cuts).all(axis=(0, 2, 3))).sum() < 2:
        raise NothingToShowError("some values within the cuts have no best policy")
    free = probe.given.free[:_MOST_DECISIONS]
    figure, panels = chart(len(free))
    owners = [f" {caption(name)}" for name in run.focus.get(ITEM_NAMES) or () if probe.model.per_item]
    for place, (axes, each) in enumerate(zip(panels, free, strict=True)):
        labels = owners[:_ITEMS_DRAWN] if each.per_item else ["all items" if owners else "crisp optimum over each cut"]
        # A shared decision must not take the colour that the first item has in the other panels.
        if owners and not each.per_item:
            axes.set_prop_cycle(color=[GREY])
        for item, label in enumerate(labels):
            lower, upper = cuts[:, known, place, item]
            if (step := probe.given.steps(each)[0]) and upper[0] - lower[0] < _MOST_STEMS * step:
                _stems(axes, levels[known], lower, upper, step, label)
            else:
                draw_cuts(axes, levels[known], lower, upper, label)
        for value in probe.policy[probe.model.decisions.index(each), : len(labels), 0]:
            axes.axvline(value, color=RED, linestyle="--", label=_CHOSEN)
        name_axes(axes, run.focus_glossary.label(each.name), "membership" * (axes in panels[::2]))
    legend(figure, None if known.all() else "the lowest levels hold values that have no best policy")
    return figure


def _stems(axes: Any, levels: Any, lower: Any, upper: Any, step: float, label: str) -> None:
    """Each multiple of the step, at the highest level whose cut holds it."""
    values = np.arange(lower[0], upper[0] + step / 2, step)
    inside = (lower[:, None] < values + step / 2) & (values - step / 2 < upper[:, None])
    heights = (inside * levels[:, None]).max(axis=0)
    (line,) = axes.plot(values, heights, "o", label=label, clip_on=False)
    axes.vlines(values, 0, heights, color=line.get_color(), linewidth=2)
    axes.set_ylim(0, 1.05)
    few_ticks(axes.xaxis, values)
