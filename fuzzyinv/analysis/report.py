"""One self-contained HTML page for a run."""

import shlex
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from fuzzyinv.analysis import policy_plots, sobol, sweep_plots, wording
from fuzzyinv.analysis.charts import Chart, NothingToShowError, svg_of
from fuzzyinv.analysis.run_view import RunView
from fuzzyinv.analysis.summary import cautions_in, printable, shown, telling, troubles_in
from fuzzyinv.contracts import InputError
from fuzzyinv.storage.folder import RunFolder, drafted

FILE = "report.html"
_MOST_ROWS, _FIRST_ROWS, _MOST_KEYS, _MOST_REASONS = 200, 25, 8, 20


@dataclass
class _Panel:
    title: str
    svg: str


def write_report(folder: Path) -> Path:
    run = RunView(folder)
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    folder = folder.parent if folder.is_file() else folder
    manifest, notes = RunFolder(folder).manifest() or {}, list[str]()
    across = [
        (
            f"Against {key.removeprefix('params.').removeprefix('fuzzy.')}",
            partial(sweep_plots.against, run, key),
        )
        for key in sweep_plots.swept_keys(run)[:_MOST_KEYS]
    ]
    across.append(("Which inputs matter", partial(sweep_plots.tornado, run)))
    answer = wording.answer(run)
    if (folder / sobol.FILE).exists():
        indices = pd.read_csv(folder / sobol.FILE, keep_default_na=False)
        across.append(("Sobol indices", partial(sweep_plots.sobol, indices)))
        top = indices.loc[indices["total_order"].idxmax()]
        answer = [
            f"{top['parameter']} matters most: it has a part in {top['total_order']:.0%} of the optimal objective's variance.",
            *answer[1:],
        ]
    policy = [
        ("Stock over one cycle", partial(policy_plots.stock, run)),
        ("The objective's parts, at the parameters' central values", partial(policy_plots.parts, run)),
        ("The objective as a fuzzy number", partial(policy_plots.membership, run)),
        ("Around the chosen policy, one decision at a time", partial(policy_plots.around_optimum, run)),
        ("The trade-off between objectives", partial(policy_plots.pareto, run)),
    ]
    verdicts = run.table(["status", "message", "warning"])
    page = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    ).get_template(FILE)
    html = page.render(
        models=run.glossary.models,
        finished=run.glossary.about.get("finished", True),
        answer=answer,
        cautions=cautions_in(verdicts),
        tables=_tables(run),
        across=_panels(across, notes),
        policy=_panels(policy, notes) if run.solved.size else [],
        situation=wording.situation(run, run.focus) if run.solved.size else "",
        notes=list(dict.fromkeys(notes)),
        troubles=troubles_in(verdicts),
        most_reasons=_MOST_REASONS,
        command=shlex.join(["fuzzyinv", *manifest["overrides"]]) if manifest.get("overrides") else "",
        started=manifest.get("started", ""),
        versions=manifest.get("versions", {}) | manifest.get("libraries", {}),
    )
    with drafted(folder / FILE) as file:
        file.write(html.encode(errors="replace"))
    return folder / FILE


def _panels(plots: list[tuple[str, Any]], notes: list[str]) -> list[_Panel]:
    panels = []
    draw: Callable[[], Chart]
    for title, draw in plots:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph")  # The browser draws the text, with its own fonts.
                panels.append(_Panel(title, svg_of(draw())))
        except NothingToShowError:
            continue
        except InputError as error:
            notes.append(f"Some plots need the model itself, and are left out: {error}")
    return panels


def _tables(run: RunView) -> list[dict[str, Any]]:
    total, glossary = len(run.verdicts), run.glossary
    columns = glossary.main_columns(run.names)
    rows = run.rows(0, total if total <= _MOST_ROWS else _FIRST_ROWS, columns)

    def table(caption: str, headers: list[str], cells: list[list[Any]]) -> dict[str, Any]:
        numeric = [any(isinstance(row[place], float | int) for row in cells) for place in range(len(headers))]
        texts = [
            [shown(value, 8 if "objective" in name else 6) for name, value in zip(headers, row, strict=True)]
            for row in cells
        ]
        return {
            "caption": caption,
            "headers": [glossary.label(name) for name in headers],
            "numeric": numeric,
            "rows": texts,
        }

    names = telling(rows, columns)
    caption = f"The first {len(rows)} of {total:,} rows." * (len(rows) < total)
    tables = [table(caption, names, [[row[name] for name in names] for row in rows])]
    if total > len(rows) and run.solved.size:
        numbers = (
            run.frame([name for name in columns if not name.startswith("items.")])
            .select_dtypes("float")
            .dropna(axis=1, how="all")
        )
        figures = [
            [name, *map(float, numbers.agg(statistic))]
            for name, statistic in (("lowest", "min"), ("median", "median"), ("highest", "max"))
        ]
        tables.insert(0, table(f"All {total:,} rows, summarised.", ["", *numbers], figures))
    if run.solved.size and (
        lists := [
            name
            for name in (*run.focus_glossary.names("decisions"), *run.focus_glossary.names("outputs"))
            if name.startswith("items.")
        ]
    ):
        items = list(zip(*(run.focus[name] for name in ("items.name", *lists)), strict=True))
        caption = (
            f"The first {_FIRST_ROWS} of {len(items):,} items" if len(items) > _FIRST_ROWS else "The items"
        )
        where = wording.situation(run, run.focus)
        tables.append(
            table(
                caption + f", for {where}" * bool(where) + ".",
                ["items.name", *lists],
                list(map(list, items[:_FIRST_ROWS])),
            )
        )
    return tables
