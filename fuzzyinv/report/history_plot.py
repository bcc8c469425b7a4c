"""A product's history, with its forecast and its reorder point."""

import numpy as np

from fuzzyinv.history.series import Series
from fuzzyinv.report.charts import BLUE, GREEN, RED, Chart, NothingToShowError, chart, legend, name_axes, styled
from fuzzyinv.report.run_view import RunView
from fuzzyinv.results.columns import name_of
from fuzzyinv.results.glossary import shown
from fuzzyinv.results.histories import history_of
from fuzzyinv.tables.values.numerals import read_text


@styled
def history(run: RunView) -> Chart:
    row, glossary, about = run.focus, run.focus_glossary, run.glossary.reading.get("history")
    if not about or not run.folder or (sold := history_of(run.folder, row["cell"])) is None or not sold.any():
        raise NothingToShowError("the run's folder holds no history of this row")
    covers = (row.get(name_of("parameter", name)) or 0 for name in glossary.with_role("reorder_cover"))
    cover, points = about["pace"] * sum(covers), [row[name] for name in glossary.with_role("reorder_point")]
    figure, panels = chart(2 if (whole := max(1, round(cover))) <= len(sold) and cover and points else 1, 3.0, across=1)
    period, edges = about["period"] or "period", np.arange(-len(sold), 1)
    ahead = [0, max(cover, 0.12 * len(sold), 1)]
    panels[0].stairs(sold, edges, fill=True, color=BLUE, alpha=0.7, label="sold")
    rate = row[name_of("parameter", about["name"])] / about["pace"]
    panels[0].plot(ahead, [rate] * 2, color=GREEN, linewidth=2, label=f"forecast: {shown(rate, 3)} a {period}")
    if text := row[name_of("fuzzy", about["name"])]:
        ends = [getattr(read_text(text, "point"), side)[0] / about["pace"] for side in ("lower", "upper")]
        panels[0].fill_between(ahead, *ends, color=GREEN, alpha=0.15, linewidth=0)
    name_axes(panels[0], f"{period}s from the history's end" * (len(panels) == 1), f"units in a {period}")
    for axes in panels[1:]:
        running = Series.of_rows(sold[None]).sold_before(np.arange(len(sold) + 1)[:, None])[:, 0]
        axes.stairs((running[whole:] - running[:-whole]) * cover / whole, edges[whole - 1 :], baseline=None, color=BLUE)
        axes.axhline(points[0], color=RED, linestyle="--", label=f"reorder point: {shown(points[0], 4)}")
        axes.set_ylim(bottom=0)
        axes.sharex(panels[0])
        name_axes(axes, f"{period}s from the history's end", f"units in {shown(cover, 3)} {period}s of waiting")
    legend(figure)
    return figure
