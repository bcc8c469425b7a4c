"""One self-contained HTML page for a run."""

import shlex
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from fuzzyinv.analysis import sobol
from fuzzyinv.contracts import InputError
from fuzzyinv.report import policy_plots, sweep_plots, wording
from fuzzyinv.report.charts import Chart, NothingToShowError, svg_of
from fuzzyinv.report.run_view import RunView
from fuzzyinv.results.folder import RunFolder, drafted
from fuzzyinv.results.glossary import Glossary, bare, printable, reading_table, shown_in, telling
from fuzzyinv.results.tally import TALLIED, Tally, cautions_in

FILE = "report.html"
_MOST_ROWS, _FIRST_ROWS, _MOST_KEYS, _MOST_REASONS = 200, 25, 8, 20
_POLICY_PLOTS = {
    "Stock over one cycle": policy_plots.stock,
    "The objective's parts, at the parameters' central values": policy_plots.parts,
    "The objective as a fuzzy number": policy_plots.membership,
    "Around the chosen policy, one decision at a time": policy_plots.around_optimum,
    "The trade-off between objectives": policy_plots.pareto,
}


@dataclass
class _Content:
    glossary: Glossary
    answer: list[str]
    tables: list[dict[str, Any]] = field(default_factory=list)
    sections: dict[str, dict[str, str]] = field(default_factory=dict)
    """By heading, each plot's SVG by its title."""
    notes: dict[str, None] = field(default_factory=dict)

    def add_table(self, caption: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        numeric = [any(isinstance(row[place], float | int) for row in rows) for place in range(len(columns))]
        texts = [list(map(shown_in, columns, row)) for row in rows]
        headers = list(map(self.glossary.label, columns))
        self.tables.append({"caption": caption, "headers": headers, "numeric": numeric, "rows": texts})

    def add_plot(self, heading: str, title: str, draw: Callable[[], Chart]) -> None:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph")  # The browser draws the text, with its own fonts.
                svg = svg_of(draw())
        except NothingToShowError:
            return
        except InputError as error:
            self.notes[f"Some plots need the model itself, and are left out: {error}"] = None
        else:
            self.sections.setdefault(heading, {})[title] = svg


def write_report(folder: Path) -> Path:
    run, folder = RunView(folder), folder.parent if folder.is_file() else folder
    manifest, tally = RunFolder(folder).manifest() or {}, Tally(run.table(TALLIED).to_batches())
    content = _of_indices(run, folder / sobol.FILE) if (folder / sobol.FILE).exists() else _of_policies(run)
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    html = templates.get_template(FILE).render(
        **vars(content),
        models=run.glossary.models,
        finished=run.glossary.about.get("finished", True),
        cautions=cautions_in(run.table(["warning"]).to_batches()),
        troubles=tally.troubles,
        most_reasons=_MOST_REASONS,
        command=shlex.join(["fuzzyinv", *manifest["overrides"]]) if manifest.get("overrides") else "",
        started=manifest.get("started", ""),
        versions=manifest.get("versions", {}) | manifest.get("libraries", {}),
    )
    with drafted(folder / FILE) as file:
        file.write(html.encode(errors="replace"))
    return folder / FILE


def _of_indices(run: RunView, file: Path) -> _Content:
    indices = pd.read_csv(file, keep_default_na=False).sort_values("total_order", ascending=False)
    name, share = indices.iloc[0][["parameter", "total_order"]]
    lead = f"{name} matters most: it has a part in {share:.0%} of the optimal objective's variance."
    content = _Content(run.glossary, [lead, wording.extent(run)])
    content.add_table("Sobol indices, with 95% intervals.", list(indices.columns), indices.round(4).to_numpy().tolist())
    content.add_plot("Across the run", "Sobol indices", partial(sweep_plots.sobol, indices))
    return content


def _of_policies(run: RunView) -> _Content:
    content = _Content(run.glossary, wording.answer(run))
    _add_rows(run, content)
    for account in run.glossary.about.get("reading", ()):
        heading, (headers, *rows) = reading_table(account)
        content.add_table(f"{heading} Only carried: {', '.join(account['carried']) or 'nothing'}.", headers, rows)
    for key in sweep_plots.swept_keys(run)[:_MOST_KEYS]:
        content.add_plot("Across the run", f"Against {bare(key)}", partial(sweep_plots.against, run, key))
    content.add_plot("Across the run", "Which inputs matter", partial(sweep_plots.tornado, run))
    if run.solved.size:
        where = f" for {situation}" if (situation := wording.situation(run, run.focus)) else ""
        _add_items(run, content, where)
        for title, plot in _POLICY_PLOTS.items():
            content.add_plot(f"The policy{where}", title, partial(plot, run))
    return content


def _add_rows(run: RunView, content: _Content) -> None:
    total, columns = len(run.verdicts), run.glossary.main_columns(run.names)
    rows = run.rows(0, total if total <= _MOST_ROWS else _FIRST_ROWS, columns)
    if total > len(rows) and run.solved.size:
        numbers = run.frame([name for name in columns if not name.startswith("items.")]).select_dtypes("float")
        summary = numbers.dropna(axis=1, how="all").agg(["min", "median", "max"])
        names = telling(summary.to_dict("records"), summary.columns)  # type: ignore[arg-type]
        figures = zip(("lowest", "median", "highest"), summary[names].to_numpy().tolist(), strict=True)
        content.add_table(f"All {total:,} rows, summarised.", ["", *names], [[title, *row] for title, row in figures])
    names = telling(rows, columns)
    caption = f"The first {len(rows)} of {total:,} rows." * (len(rows) < total)
    content.add_table(caption, names, [[row[name] for name in names] for row in rows])


def _add_items(run: RunView, content: _Content, where: str) -> None:
    results = (*run.focus_glossary.names("decisions"), *run.focus_glossary.names("outputs"))
    if lists := [name for name in results if name.startswith("items.")]:
        items = list(zip(*(run.focus[name] for name in ("items.name", *lists)), strict=True))
        caption = f"The first {_FIRST_ROWS} of {len(items):,} items" if len(items) > _FIRST_ROWS else "The items"
        content.add_table(f"{caption}{where}.", ["items.name", *lists], items[:_FIRST_ROWS])
