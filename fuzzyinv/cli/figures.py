"""The command `reproduce`."""

from argparse import Namespace
from collections import Counter

from fuzzyinv.analysis.reproduce import DIFFERS, MATCH, MISPRINT, ROUGH, Figure, reproduce
from fuzzyinv.cli.terminal import say, show_table, tell
from fuzzyinv.contracts import InputError, Model
from fuzzyinv.registry import installed, plugin
from fuzzyinv.results.glossary import shown

_MEANINGS = {MATCH: "match", ROUGH: "match only roughly", MISPRINT: "are misprints", DIFFERS: "differ"}


def reproduce_figures(arguments: Namespace) -> int:
    names = [word.lstrip("+").removeprefix("model=") for word in arguments.words]
    totals: Counter[str] = Counter()
    for name in names or _models_with_a_paper():
        model, figures = reproduce(name)
        say(f"{name}: {model.source}")
        if figures:
            headers = ["table", "overrides", "column", "printed", "computed", "verdict", ""]
            show_table(headers, map(_line, figures), [False, False, False, True, True, False, False])
        for table, reason in model.irreproducible.items():
            say(f"Cannot be reproduced: {'table ' * table[:1].isdigit()}{table}: {reason}.")
        verdicts = Counter(figure.verdict for figure in figures)
        say(f"{name}: {_counted(verdicts)}")
        say()
        totals += verdicts
    say(f"In all: {_counted(totals)}")
    return int(totals[DIFFERS] > 0)


def _models_with_a_paper() -> list[str]:
    names = []
    for name in installed("model"):
        try:
            model = plugin("model", name).target
        except InputError as error:
            tell(f"Warning: {error}")
            continue
        if isinstance(model, Model) and (model.figures or model.irreproducible):
            names.append(name)
    return names


def _line(figure: Figure) -> list[str]:
    remark = figure.trouble or (f"expected {shown(figure.expected, 8)}" if figure.verdict == DIFFERS else figure.note)
    return [
        figure.table,
        figure.overrides,
        figure.column,
        shown(figure.printed, 8),
        shown(figure.computed, 8),
        figure.verdict,
        remark,
    ]


def _counted(verdicts: Counter[str]) -> str:
    parts = [
        f"{verdicts[verdict]} {meaning}"
        for verdict, meaning in _MEANINGS.items()
        if verdicts[verdict] or verdict == DIFFERS
    ]
    return f"{verdicts.total()} figures: {', '.join(parts)}." if verdicts else "no printed figures to compare."
