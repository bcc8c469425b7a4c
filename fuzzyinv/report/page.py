"""One self-contained HTML page for a run."""

import re
from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from fuzzyinv.analysis import sobol
from fuzzyinv.contracts import InputError
from fuzzyinv.report import decision_plots, policy_plots, sweep_plots, wording
from fuzzyinv.report.brief import Brief
from fuzzyinv.report.content import Section
from fuzzyinv.report.display import Column
from fuzzyinv.report.forecast_notes import forecast_sentences, range_is_of_a_forecast
from fuzzyinv.report.history_plot import history
from fuzzyinv.report.older_runs import without_sale_columns
from fuzzyinv.report.orders import Orders
from fuzzyinv.report.products import MOST_LISTED, Products
from fuzzyinv.report.run_view import RunView
from fuzzyinv.report.typesetting import MATHML
from fuzzyinv.results.columns import ITEM_NAMES, PROVEN_GAP, name_of
from fuzzyinv.results.folder import RunFolder, drafted
from fuzzyinv.results.glossary import printable, proof_sentence, reading_table, shown
from fuzzyinv.results.protection import refuse_input_as_target
from fuzzyinv.results.tally import TALLIED, Tally, cautions_in
from fuzzyinv.system import quoted
from fuzzyinv.tables.sales.discretion import discreet_override

FILE = "report.html"
_LABEL = "model.label"
_HERE = Path(__file__).parent
_MOST_ROWS, _FIRST_ROWS, _MOST_KEYS, _MOST_REASONS = 200, 25, 8, 20


def write_report(folder: Path, row: int | None = None) -> Path:
    run, folder = RunView(folder, row), folder.parent if folder.is_file() else folder
    _refuse_if_not_ours(folder / FILE)
    refuse_input_as_target(folder / FILE, folder, run.glossary.about)
    run.glossary, notice = without_sale_columns(run.glossary, run.table)
    manifest, tally = RunFolder(folder).manifest() or {}, Tally(run.table(TALLIED).to_batches())
    of_sobol = (folder / sobol.FILE).exists() and row is None
    answer, sections = _of_indices(run, folder / sobol.FILE) if of_sobol else _of_policies(run)
    script = (_HERE / "tables.js").read_text("utf-8") * any(t["sortable"] for each in sections for t in each.tables)
    templates = Environment(
        loader=FileSystemLoader(_HERE),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    html = templates.get_template(FILE).render(
        title=_title(run),
        answer=answer,
        sections=list(filter(None, sections)),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        models=run.glossary.models,
        finished=run.glossary.about.get("finished", True),
        cautions=[*filter(None, [notice]), *cautions_in(run.table(["warning"]).to_batches())],
        troubles=tally.troubles,
        most_reasons=_MOST_REASONS,
        command=_command(manifest.get("overrides") or ()),
        started=manifest.get("started", ""),
        versions=manifest.get("versions", {}) | manifest.get("libraries", {}),
    )
    with drafted(folder / FILE) as file:
        file.write(html.encode(errors="replace"))
    return folder / FILE


def _command(overrides: Sequence[str]) -> str:
    """The line that made the run. A report is sent on, so it does not show a customer whom `table.where` names."""
    return " ".join(map(quoted, ["fuzzyinv", *map(discreet_override, overrides)])) if overrides else ""


def _title(run: RunView) -> str:
    """A model that is a file goes by that file's name."""
    labels = run.frame([_LABEL])[_LABEL].fillna("").unique() if _LABEL in run.names else [""]
    return ", ".join(dict.fromkeys(labels if all(labels) else (model["name"] for model in run.glossary.models)))


def _refuse_if_not_ours(page: Path) -> None:
    with suppress(OSError), page.open("rb") as file:
        if b"<title>fuzzyinv:" not in file.read(4096):
            raise InputError(f"{page} is not a report of ours, and would be lost. Move it or rename it first")


def _of_indices(run: RunView, file: Path) -> tuple[list[str], list[Section]]:
    indices = pd.read_csv(file, keep_default_na=False).sort_values("total_order", ascending=False)
    name, share = indices.iloc[0][["parameter", "total_order"]]
    lead = f"{name} matters most: it has a part in {share:.0%} of the optimal objective's variance."
    section = Section("Results")
    section.add_table(
        "Sobol indices, with 95% intervals.", [Column(str(n), list(c)) for n, c in indices.round(4).items()]
    )
    section.add_plot("Sobol indices", partial(sweep_plots.sobol, indices))
    return [lead, wording.extent(run)], [section]


def _of_policies(run: RunView) -> tuple[list[str], list[Section]]:
    products, has_focus = Products.of(run), run.solved.size > 0 or run.chosen is not None
    sections = list(_for_buyers(products) if products else _across_rows(run))
    if has_focus:
        where = f" for {situation}" if (situation := wording.situation(run, run.focus)) else ""
        sections += [_policy(run, where), _formulas(run), _inputs(run, where)]
    reading = Section("How the table was read")
    for account in run.glossary.about.get("reading", ()):
        heading, (headers, *rows) = reading_table(account)
        reading.add_table(
            f"{heading} Only carried: {', '.join(account['carried']) or 'nothing'}.", _columns(headers, rows)
        )
    lead = (products.lead() if products else []) + wording.answer(run, with_extent=not products)
    if PROVEN_GAP in run.names:
        cautions = cautions_in(run.table(["warning"]).to_batches())
        lead.append(proof_sentence(run.frame([PROVEN_GAP])[PROVEN_GAP].to_numpy(), cautions))
    lead += [" ".join(forecast_sentences(account)) for account in run.glossary.about.get("reading", ())]
    return list(filter(None, lead)), [*sections, reading]


def _columns(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[Column]:
    return [Column(header, [row[place] for row in rows]) for place, header in enumerate(headers)]


def _results(run: RunView, rows: Sequence[Mapping[Any, Any]], names: Sequence[str]) -> list[Column]:
    return [
        Column(run.glossary.label(name), [row[name] for row in rows], name, least_digits=run.glossary.digits(name))
        for name in names
    ]


def _today(orders: Orders) -> Iterator[Section]:
    """The same tables as `export --orders` writes. The page gives the warnings once, at its top."""
    grouping = "by supplier, and " * bool(orders.supplier)
    for heading, caption, columns in (
        ("Today's orders", f"They are listed {grouping}the most urgent first.", orders.lines()),
        (
            "Excess and stopped stock",
            "Stock is excess above what is owed, the reorder point and one order.",
            orders.excess(),
        ),
    ):
        if count := len(columns[0].values):
            caption += f" These are the first {MOST_LISTED:,} of {count:,}." * (count > MOST_LISTED)
            listed = [
                replace(
                    each,
                    header=each.header.replace("_", " ") if each.name else each.header,
                    values=each.values[:MOST_LISTED],
                )
                for each in columns
                if each.header != "warning" and any(value is not None for value in each.values)
            ]
            section = Section(heading)
            section.add_table(caption, listed, sortable=True)
            yield section


def _for_buyers(products: Products) -> Iterator[Section]:
    yield from _today(products.today) if products.today else ()
    orders, total = Section("What to order and when"), len(products.run.verdicts)
    which = f"These are the {MOST_LISTED:,} largest of {total:,}; export --brief gives them all. " * (
        total > MOST_LISTED
    )
    orders.add_table(f"{which}Click a heading to sort by it.", products.orders(), sortable=True)
    yield orders
    yield (section := Section("Where to look first"))
    section.add_plot(f"The products that make up most of the {products.objective.replace('_', ' ')}", products.largest)
    section.add_plot(title := "The products whose answer is least certain", products.least_certain)
    if title not in section.plots and not range_is_of_a_forecast(products.run.glossary):
        section.notes[
            "No answer has a range. To see which are least certain, add a key such as uncertainty.NAME=15%."
        ] = None


def _across_rows(run: RunView) -> Iterator[Section]:
    total, columns = len(run.verdicts), run.glossary.main_columns(run.names, run.glossary.headline_outputs())
    if total == 1:
        return
    yield (section := Section("Results"))
    rows = run.rows(0, total if total <= _MOST_ROWS else _FIRST_ROWS, columns)
    if total > len(rows) and run.solved.size:
        numbers = run.frame([name for name in columns if not run.glossary.column(name).per_item]).select_dtypes("float")
        figures = numbers.dropna(axis=1, how="all").agg(["min", "median", "max"]).to_dict("records")
        summary = _results(run, figures, run.glossary.telling(figures, map(str, figures[0])))  # type: ignore[arg-type]
        caption = f"All {total:,} rows, summarised. Each column is taken on its own, so no row need have these figures."
        section.add_table(caption, [Column("", ["lowest", "median", "highest"]), *summary])
    caption = f"The first {len(rows)} of {total:,} rows." * (len(rows) < total)
    section.add_table(
        caption, [Column("row", list(range(len(rows)))), *_results(run, rows, run.glossary.telling(rows, columns))]
    )
    yield (section := Section("Across the run"))
    policy = [
        name for name in run.glossary.names("decisions") if _is_ever_free(run, name)
    ] + run.glossary.headline_outputs()
    for key in sweep_plots.swept_keys(run)[:_MOST_KEYS]:
        section.add_plot(
            f"Against {run.glossary.column(key).title}: the objective", partial(sweep_plots.against, run, key)
        )
        section.add_plot(
            f"Against {run.glossary.column(key).title}: the decisions", partial(sweep_plots.against, run, key, policy)
        )
    section.add_plot("Which inputs matter", partial(sweep_plots.tornado, run))


def _is_ever_free(run: RunView, decision: str) -> bool:
    held = name_of("parameter", decision)
    return held not in run.names or run.table([held])[held].null_count > 0


def _policy(run: RunView, where: str) -> Section:
    section, row, glossary = Section(f"The policy{where}"), run.focus, run.focus_glossary
    names = [
        *glossary.with_ranges(run.names),
        *glossary.names("objectives"),
        *glossary.names("outputs"),
        *glossary.among(row, "detail"),
    ]
    lines = [
        [
            name,
            record.symbol * (not record.below and not record.above),
            glossary.text(name, row[name]),
            record.unit,
            record.about,
        ]
        for name in names
        if row.get(name) is not None
        and not (record := glossary.column(name)).per_item
        and not glossary.facts(name).get("part")
    ]
    if glossary.of_items(names):
        brief, count = Brief(pa.Table.from_pylist([dict(row)]), glossary), len(row[ITEM_NAMES])
        columns = [
            Column("item", row[ITEM_NAMES]),
            *(c for c in brief.answers(whole=True) if c.name and glossary.column(c.name).per_item),
        ]
        columns = [
            replace(
                c,
                header=glossary.label(c.name) if c.name else c.header,
                values=c.values[:MOST_LISTED],
            )
            for c in columns
        ]
        section.add_table(
            f"The first {MOST_LISTED:,} of {count:,} items." * (count > MOST_LISTED), columns, sortable=True
        )
    section.add_table(
        f"Binding: {row['active']}." * bool(row["active"]), _columns(["result", "symbol", "value", "unit", ""], lines)
    )
    for title, plot in {
        "Its history, with the forecast and the reorder point": history,
        "Stock over one cycle": policy_plots.stock,
        policy_plots.parts_title(run): policy_plots.parts,
        "The objective as a fuzzy number": policy_plots.membership,
        "The optimal decision as a fuzzy number": decision_plots.decision,
        "Around the chosen policy, one decision at a time": decision_plots.around_optimum,
        "The objective's surface over two decisions": decision_plots.surface,
        "The trade-off between objectives": policy_plots.pareto,
    }.items():
        if not (plot is policy_plots.membership and range_is_of_a_forecast(glossary)):
            section.add_plot(title, partial(plot, run))
    return section


def _formulas(run: RunView) -> Section:
    section = Section("The model")
    with suppress(InputError):  # The plots' note says so if the model is not at hand.
        section.equations = MATHML.lines(run.probe.model)
    return section


def _rounded(text: str) -> str:
    """A fuzzy number that was computed, as from a history, is stored with all its digits."""
    return re.sub(r"\d+\.\d{9,}", lambda match: shown(float(match[0])), text)


def _inputs(run: RunView, where: str) -> Section:
    section, row, glossary, lines = Section(f"The inputs{where}"), run.focus, run.focus_glossary, []
    for name in glossary.models[0]["parameters"]:
        record, value = glossary.entry(name), row.get(name_of("fuzzy", name)) or row.get(name_of("parameter", name))
        if glossary.facts(record.name).get("per_item"):
            value = [
                a or b
                for a, b in zip(
                    row[name_of("fuzzy", name, per_item=True)],
                    row[name_of("parameter", name, per_item=True)],
                    strict=True,
                )
            ]
        if value is not None:
            lines.append([name, record.symbol, _rounded(shown(value)), record.unit, record.about])
    section.add_table(wording.treatment(run), _columns(["parameter", "symbol", "value", "unit", ""], lines))
    section.add_plot("The fuzzy inputs", partial(policy_plots.inputs, run))
    return section
