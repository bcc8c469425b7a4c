"""A finished run, in the terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fuzzyinv.cli.terminal import say, show_table, tell
from fuzzyinv.contracts.basics import SOLVED
from fuzzyinv.report.forecast_notes import forecast_sentences, range_is_of_a_forecast
from fuzzyinv.report.orders import cost_sentence, currencies_of, currency_column, is_one_plan, value_column
from fuzzyinv.results.arrow import numbers_of, open_parquet
from fuzzyinv.results.columns import ITEM_NAMES, PROVEN_GAP
from fuzzyinv.results.folder import LOG, RESULTS
from fuzzyinv.results.glossary import Glossary, due_sentence, proof_sentence, reading_table
from fuzzyinv.results.reading import about_of
from fuzzyinv.results.tally import TALLIED, Tally, cautions_in

_MOST_ROWS, _FIRST_ROWS, _MOST_TROUBLES, _MOST_ITEMS = 70, 10, 5, 10


def show_results(folder: Path, rows: int | None = None) -> int:
    """Returns the exit status."""
    with open_parquet(folder / RESULTS) as file:
        tally = Tally(file.iter_batches(columns=TALLIED, use_threads=False))
        cautions = cautions_in(file.iter_batches(columns=["warning"], use_threads=False))
        total, glossary = tally.statuses.total(), Glossary(about_of(file.schema_arrow))
        wanted = None if total == 1 else _main_columns(glossary, file.schema_arrow.names)
        count = (total if total <= _MOST_ROWS else _FIRST_ROWS) if rows is None else rows
        head = next(file.iter_batches(count, columns=wanted, use_threads=False)).to_pylist() if count else []
        proved = ""
        if PROVEN_GAP in file.schema_arrow.names:
            proved = proof_sentence(numbers_of(file.read([PROVEN_GAP], use_threads=False)[PROVEN_GAP]), cautions)
        if glossary.due and count:
            table = file.read(_main_columns(glossary, file.schema_arrow.names), use_threads=False)
            orders = numbers_of(table[glossary.due[0]])
            due = orders > 0
            say(due_sentence(orders))
            is_plan, value = is_one_plan(glossary, table.column_names), value_column(glossary)
            currencies = currencies_of(file.read([name]) if (name := currency_column(glossary)) else table, glossary)
            if is_plan and value and (cost := cost_sentence(numbers_of(table[value])[due], currencies[due])):
                say(cost)
            if is_plan and total > 1:
                places = np.argsort(~due, kind="stable")[: max(count, min(due.sum(), _MOST_ROWS))].tolist()
                head = [table.slice(place, 1).to_pylist()[0] for place in places]
    if total == 1 and head[0]["status"] in SOLVED:
        _show_one(head[0], glossary)
    elif head:
        _show_rows(head, glossary.telling(head, _main_columns(glossary, list(head[0]))), glossary)
    if total > len(head) > 0:
        say(f"… and {total - len(head):,} more rows")
    statuses = ", ".join(f"{count:,} {status}" for status, count in tally.statuses.most_common())
    say()
    if proved:
        say(proved)
    say(f"{statuses}: {folder / RESULTS}")
    for caution in cautions:
        tell(f"Warning: {caution}")
    troubles = tally.troubles
    for trouble in troubles[:_MOST_TROUBLES]:
        tell(f"{trouble.count:,} {trouble.status}{', such as' * (trouble.count > 1)}: {trouble.message}")
    if len(troubles) > _MOST_TROUBLES:
        tell(f"The column `message` has {len(troubles) - _MOST_TROUBLES:,} more reasons.")
    if (folder / LOG).exists():
        tell(f"Tracebacks are in {folder / LOG}")
    return int(bool(troubles))


def _main_columns(glossary: Glossary, names: Sequence[str]) -> list[str]:
    """With the value of today's order beside that order."""
    columns = glossary.main_columns(names)
    if (value := value_column(glossary)) and value in names and glossary.due[0] in columns:
        columns.insert(columns.index(glossary.due[0]) + 1, value)
    hidden = glossary.among(columns, "limit") if range_is_of_a_forecast(glossary) else []
    return [name for name in columns if name not in hidden]


def show_reading(account: Mapping[str, Any]) -> None:
    """How the tables were read. It goes to standard error, which leaves standard output to the results."""
    heading, rows = reading_table(account)
    tell(heading)
    show_table(rows[0], rows[1:], write=tell)
    for sentence in forecast_sentences(account):
        tell(sentence)
    tell("")


def _show_rows(rows: list[dict[str, Any]], columns: list[str], glossary: Glossary) -> None:
    headers = [glossary.heading(name) if name == "objective" else name for name in columns]
    numeric = [any(isinstance(row[name], float | int) for row in rows) for name in columns]
    money = value_column(glossary)

    def text(name: str, value: Any) -> str:
        return f"{value:.2f}" if name == money and value is not None else glossary.text(name, value)

    show_table(headers, ([text(name, row[name]) for name in columns] for row in rows), numeric)


def _show_one(row: Mapping[str, Any], glossary: Glossary) -> None:
    """One policy reads best down the page, with its units."""
    wanted = [*_main_columns(glossary, list(row))[:-1], *glossary.names("outputs"), *glossary.among(row, "detail")]
    names = glossary.telling([row], dict.fromkeys(wanted))
    lines = []
    for name in (name for name in names if not glossary.column(name).per_item):
        record, title = glossary.column(name), glossary.heading(name) if name == "objective" else name
        lines.append(
            [
                title,
                glossary.text(name, row[name]),
                record.unit,
                record.about * (record.role not in ("limit", "audit", "parameter", "fuzzy", "held")),
            ]
        )
    show_table(["result", "value", "unit", ""], lines, [False, True, False, False])
    if lists := glossary.of_items(names):
        items = [
            {name: row[name][k] for name in (ITEM_NAMES, *lists)} for k in range(min(len(row[ITEM_NAMES]), _MOST_ITEMS))
        ]
        say()
        _show_rows(items, [ITEM_NAMES, *lists], glossary)
        if len(row[ITEM_NAMES]) > _MOST_ITEMS:
            say(f"… and {len(row['items.name']) - _MOST_ITEMS:,} more items")
    if row["active"]:
        say(f"Binding: {row['active']}")
