"""Plots across the rows of a run. Many rows are summarised, so a plot's size does not grow with them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from fuzzyinv.contracts import InputError
from fuzzyinv.report.charts import (
    BLUE,
    GREY,
    ORANGE,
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
from fuzzyinv.results.glossary import bare, shown
from fuzzyinv.sweeps.input_columns import BASE_CASE

_MOST_POINTS, _MOST_BARS, _MOST_LINES = 120, 20, 6


def swept_keys(run: RunView) -> list[str]:
    """A column for each swept key. A fuzzy number stands for itself where its middle would not tell it apart."""
    frame = run.frame([name for name in run.glossary.swept_columns(run.names) if name not in ("varied", "change_pct")])
    distinct = {
        name: frame[name].nunique(dropna=False)
        for name in frame.columns
        if not name.startswith("items.") or frame[name].dtype == float
    }
    keys = []
    for name, count in distinct.items():
        twin = name.replace("fuzzy.", "params.") if name.startswith("fuzzy.") else name.replace("params.", "fuzzy.")
        if count > 1 and (twin == name or count > distinct.get(twin, 0) - name.startswith("params.")):
            keys.append(name)
    return keys


@styled
def against(run: RunView, key: str | None = None) -> Chart:
    keys = swept_keys(run)
    if not keys:
        raise NothingToShowError("the run sweeps nothing")
    key = keys[0] if key is None else key if key in run.names else f"params.{key}"
    if key not in run.names:
        raise InputError(f"the run has no such key. It sweeps {', '.join(keys)}")
    others = [other for other in keys if other != key]
    frame = run.frame([key, *others, "objective", "point", "varied"])
    frame = frame[frame["objective"].notna() & (frame["point"] == 0) & (frame.get("varied", BASE_CASE) == BASE_CASE)]
    if frame.empty:
        raise NothingToShowError("no row has an objective")
    numeric = pd.api.types.is_numeric_dtype(frame[key]) and frame[key].notna().all()
    return _curves(run, frame, key, others) if numeric else _bars(run, frame, key)


def _text(value: Any) -> str:
    return "free" if pd.isna(value) else shown(value)


def _curves(run: RunView, frame: pd.DataFrame, key: str, others: list[str]) -> Chart:
    figure, [axes] = chart()
    groups = frame.groupby(others, dropna=False, sort=False) if others else None
    if groups is None or groups.ngroups <= _MOST_LINES:
        for values, part in groups or [((), frame)]:
            summary = _by_value(part, key)
            marker = "o" if len(summary) <= 30 else ""
            axes.plot(
                summary[key], summary["median"], marker=marker, label=f" {caption(', '.join(map(_text, values)))}"
            )
        if others:
            legend(figure, caption(", ".join(map(bare, others)), 70))
    else:
        summary = _by_value(frame, key)
        axes.plot(
            summary[key],
            summary["median"],
            marker="o" if len(summary) <= 30 else "",
            label="median over the other keys",
        )
        axes.fill_between(
            summary[key], summary["min"], summary["max"], alpha=0.15, linewidth=0, label="lowest to highest"
        )
        legend(figure)
    if (
        frame[key].min() > 0
        and frame[key].max() > 500 * frame[key].min()
        and frame[key].median() < frame[key].max() / 20
    ):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=bool((frame[key] % 1 == 0).all())))
    name_axes(axes, run.glossary.label(key), run.glossary.label("objective"))
    return figure


def _by_value(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    ranks = frame[key].rank(method="dense")
    bins = (ranks - 1) * min(1, _MOST_POINTS / ranks.max()) // 1
    summary = frame.groupby(bins)["objective"].agg(["min", "median", "max"])
    return summary.assign(**{key: frame.groupby(bins)[key].median()})


def _bars(run: RunView, frame: pd.DataFrame, key: str) -> Chart:
    summary = frame.groupby(key, dropna=False, sort=False)["objective"].agg(["min", "median", "max"])
    count, shown_rows = (len(summary), summary.nlargest(_MOST_BARS, "median") if len(summary) > _MOST_BARS else summary)
    figure, [axes] = chart(height=1.5 + 0.28 * len(shown_rows))
    places = range(len(shown_rows))
    ranged = (shown_rows["max"] > shown_rows["min"]).any()
    axes.plot(shown_rows["median"], places, "o", label="median over the other keys")
    for place, value in zip(places, shown_rows["median"], strict=True):
        axes.annotate(
            shown(value), (value, place), xytext=(6, 3 if ranged else -3), textcoords="offset points", fontsize=8
        )
    if ranged:
        axes.hlines(
            places, shown_rows["min"], shown_rows["max"], color=BLUE, alpha=0.35, linewidth=3, label="lowest to highest"
        )
        legend(figure)
    axes.margins(x=0.18)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    name_rows(axes, map(_text, shown_rows.index))
    title = bare(key)
    name_axes(
        axes, run.glossary.label("objective"), title + f": the {_MOST_BARS} highest of {count:,}" * (count > _MOST_BARS)
    )
    return figure


def swings(run: RunView) -> pd.DataFrame:
    """The objective's change at each input's largest step down and up, around the first base case."""
    if "varied" not in run.names:
        raise NothingToShowError("a tornado chart needs a run of `sensitivity`")
    frame = run.frame(["varied", "change_pct", "objective_change_pct", "point"])
    frame = frame[frame["point"] == 0]
    family = (frame["varied"] == BASE_CASE).cumsum()
    frame = frame[(frame["varied"] != BASE_CASE) & frame["objective_change_pct"].notna()]
    if frame.empty:
        raise NothingToShowError("no changed case has an objective")
    frame = frame[family[frame.index] == family[frame.index[0]]].sort_values("change_pct")
    sides = (
        frame[frame["change_pct"] < 0].groupby("varied").first(),
        frame[frame["change_pct"] > 0].groupby("varied").last(),
    )
    both = sides[0].add_suffix("_down").join(sides[1].add_suffix("_up"), how="outer")
    size = both[["objective_change_pct_down", "objective_change_pct_up"]].abs().max(axis=1)
    return both.assign(size=size).sort_values("size", ascending=False, kind="stable")


@styled
def tornado(run: RunView) -> Chart:
    bars = swings(run).head(_MOST_BARS)
    figure, [axes] = chart(height=1.5 + 0.36 * len(bars))
    for side, colour, offset in (("down", BLUE, -0.19), ("up", ORANGE, 0.19)):
        changes, steps = bars[f"objective_change_pct_{side}"], bars[f"change_pct_{side}"]
        if changes.notna().any():
            usual = steps.mode().iloc[0]
            drawn = axes.barh(
                np.arange(len(bars)) + offset, changes.fillna(0), 0.38, color=colour, label=f"input {usual:+g}%"
            )
            labels = [
                "no policy" if np.isnan(change) else f"{change:+.2f}" + f" (at {step:+g}%)" * bool(step != usual)
                for change, step in zip(changes, steps, strict=True)
            ]
            axes.bar_label(drawn, labels, padding=2, fontsize=8)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.25)
    name_rows(axes, bars.index)
    name_axes(axes, f"change in the optimal {run.glossary.facts('objective').get('name', 'objective')} (%)", "")
    legend(figure)
    return figure


@styled
def sobol(indices: pd.DataFrame) -> Chart:
    bars = indices.dropna().nlargest(_MOST_BARS, "total_order")
    if bars.empty:
        raise NothingToShowError("these Sobol indices are invalid")
    figure, [axes] = chart(height=1.5 + 0.36 * len(bars))
    for order, title, offset in (("first_order", "alone", -0.19), ("total_order", "with interactions", 0.19)):
        places = np.arange(len(bars)) + offset
        axes.barh(places, bars[order], 0.38, label=title)
        axes.hlines(
            places, bars[f"{order}_low"], bars[f"{order}_high"], color=GREY, label="95% interval" * (offset > 0)
        )
    name_rows(axes, bars["parameter"])
    name_axes(axes, "share of the optimal objective's variance", "")
    legend(figure)
    return figure
