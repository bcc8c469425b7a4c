"""A product's history, with its forecast, its season and its reorder point."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from numpy.lib.stride_tricks import sliding_window_view

from fuzzyinv.contracts import Array
from fuzzyinv.history.seasons import YEARS, Seasons
from fuzzyinv.report.charts import (
    BLUE,
    GREEN,
    ORANGE,
    RED,
    Chart,
    NothingToShowError,
    chart,
    legend,
    name_axes,
    styled,
)
from fuzzyinv.report.run_view import RunView
from fuzzyinv.results.columns import name_of
from fuzzyinv.results.glossary import shown
from fuzzyinv.results.histories import history_of
from fuzzyinv.tables.values.numerals import read_text

_DAYS_IN, _MONTHS_IN = {"day": 1, "week": 7}, {"month": 1, "quarter": 3, "year": 12}


class _TimeAxis:
    """Places a time, in periods from the history's end, on an axis of dates if the history has them."""

    def __init__(self, about: Mapping[str, Any], length: int) -> None:
        self.period, self.length = about["period"] or "period", length
        self.start = np.datetime64(about["start"]) if about.get("start") and about["period"] else None

    def __call__(self, times: Any) -> Array:
        if self.start is None:
            return np.asarray(times, float)
        whole, part = np.divmod(np.asarray(times, float) + self.length, 1)
        first, following = (self._first_day(whole.astype(int) + more) for more in (0, 1))
        return first + part * (following - first)

    def _first_day(self, periods: Any) -> Array:
        assert self.start is not None
        if self.period in _DAYS_IN:
            days = self.start + periods * _DAYS_IN[self.period]
        else:
            days = self.start.astype("datetime64[M]") + periods * _MONTHS_IN[self.period]
        return np.asarray(date2num(days))  # type: ignore[no-untyped-call]

    def mark(self, axes: Any) -> str:
        """Sets the ticks, and returns the axis's label."""
        if self.start is None:
            return f"{self.period}s from the history's end"
        locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return ""


@styled
def history(run: RunView) -> Chart:
    row, glossary, about = run.focus, run.focus_glossary, run.glossary.reading.get("history")
    stored = history_of(run.folder, row["cell"]) if about and run.folder else None
    if not about or not stored or not np.nansum(stored.sold):
        raise NothingToShowError("the run's folder holds no history of this row")
    waits = (row.get(name_of("parameter", name)) or 0 for name in glossary.with_role("reorder_cover"))
    wait, points = about["pace"] * sum(waits), [row[name] for name in glossary.with_role("reorder_point")]
    sold, place = stored.sold, _TimeAxis(about, len(stored.sold))
    whole_wait, edges = max(1, round(wait)), place(np.arange(-len(sold), 1))
    figure, panels = chart(2 if whole_wait <= len(sold) and wait and points else 1, 3.0, across=1)
    panels[0].stairs(sold, edges, fill=True, color=BLUE, alpha=0.7, label="sold")

    rate = row[name_of("parameter", about["name"])] / about["pace"]
    is_seasonal = bool(stored.index.size and rate)
    if is_seasonal:
        _draw_season(panels[0], place, stored.index, rate, wait)
    # A seasonal forecast holds only for the wait.
    ahead = place([0, max(wait, 1, 0 if is_seasonal else 0.12 * len(sold))])
    panels[0].plot(ahead, [rate] * 2, color=GREEN, linewidth=2, label=f"forecast: {shown(rate, 3)} a {place.period}")
    if text := row[name_of("fuzzy", about["name"])]:
        ends = [getattr(read_text(text, "point"), side)[0] / about["pace"] for side in ("lower", "upper")]
        panels[0].fill_between(ahead, *ends, color=GREEN, alpha=0.15, linewidth=0)
    name_axes(panels[0], place.mark(panels[0]) * (len(panels) == 1), f"units in a {place.period}")

    for axes in panels[1:]:
        during_waits = sliding_window_view(sold, whole_wait).sum(axis=1) * wait / whole_wait
        axes.stairs(during_waits, edges[whole_wait - 1 :], baseline=None, color=BLUE)
        label = f"reorder point{' today' * is_seasonal}: {shown(points[0], 4)}"
        axes.axhline(points[0], color=RED, linestyle="--", label=label)
        axes.set_ylim(bottom=0)
        axes.sharex(panels[0])
        name_axes(axes, place.mark(axes), f"units in {shown(wait, 3)} {place.period}s of waiting")
    legend(figure)
    return figure


def _draw_season(axes: Any, place: _TimeAxis, index: Array, rate: float, wait: float) -> None:
    """The index times today's level, over the history and the next half year. `rate` is the mean during the wait."""
    year, only = YEARS[place.period], np.zeros(1, np.intp)
    seasons = Seasons(year, index[None], only, np.ones(1))
    level = rate / seasons.mean_over(only, 0.0, wait)
    times = np.arange(-place.length, max(year.periods // 2, int(wait) + 1) + 1)
    curve = level * seasons.at(only, times[:-1])
    axes.stairs(curve, place(times), baseline=None, color=ORANGE, linewidth=1.3, label="seasonal index × level")
