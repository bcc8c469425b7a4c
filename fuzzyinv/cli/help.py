"""What `--help` prints, and what a stray word may have meant."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from fuzzyinv.contracts.basics import nearest

OVERVIEW = """\
fuzzyinv finds the best inventory policy when costs and demand are fuzzy numbers.

  fuzzyinv model=eoq params.demand=[900,1000,1250]        one case, with a fuzzy demand
  fuzzyinv +model=ramp_inflation -m lambda=0,0.5,1        a sweep
  fuzzyinv model=purchasing cases_file=products.xlsx      what to order and when, for each row

  fuzzyinv list                                           models, defuzzifiers and methods
  fuzzyinv describe MODEL                                 its names, symbols, units and defaults
  fuzzyinv sensitivity model=MODEL                        which parameters matter
  fuzzyinv report RUN_DIR                                 writes RUN_DIR/report.html
  fuzzyinv export RUN_DIR FILE                            .csv .xlsx .md .tex
  fuzzyinv reproduce [MODEL]                              the papers' figures beside ours

Each command has its own help: fuzzyinv COMMAND --help
"""
_FLAGS = """
Flags: --cfg job shows the composed config. --config-dir DIR and --config-name NAME add your own
files, and +experiment=NAME picks a preset. --version shows the version. For completion in bash,
zsh or fish: eval "$(fuzzyinv -sc install=bash)"
"""
COMMAND_HELP = {
    "list": """\
Usage: fuzzyinv list

Lists the installed models, defuzzifiers and methods, each with its package.

Example: fuzzyinv list
""",
    "describe": """\
Usage: fuzzyinv describe NAME [KEY=VALUE ...] [--template FILE] [--latex]

Shows a model's parameters, decisions and outputs, with their symbols, units and defaults, or the
options of a defuzzifier or a method.

  --template FILE   writes a .csv or .xlsx table for that model, to fill in
  --latex           prints the formulas of a model that has them, for a paper

Example: fuzzyinv describe custom model.deterioration=weibull
""",
    "sensitivity": """\
Usage: fuzzyinv sensitivity model=MODEL [KEY=VALUE ...]

Changes one input at a time and optimises again. It takes the keys of a run, and:

  vary=[A,B]         the inputs to change; all of them by default
  changes=[-10,10]   the percentages
  shift=true         moves a fuzzy number as a whole; by default it is scaled
  mode=sobol         gives global indices over the fuzzy parameters instead, with samples and seed

Example: fuzzyinv sensitivity model=price_dependent vary=[holding_cost,setup_cost] changes=[-20,20]
""",
    "report": """\
Usage: fuzzyinv report RUN_DIR [--row N]

Writes RUN_DIR/report.html: one file with the inputs, the results and their plots.

  --row N   the row, counted from 0, that the plots of one policy show

Example: fuzzyinv report outputs/my_run --row 2
""",
    "export": """\
Usage: fuzzyinv export RUN_DIR FILE [--orders | --brief | --columns A,B | --all-columns] [--digits N]

Writes the results as .csv, .xlsx, .md or .tex, by the ending of FILE.

  --orders        only what is due today, by supplier and the most urgent first; .xlsx adds totals and excess stock
  --brief         your table's columns and then the answers; for a study, what varied and the answers
  --columns A,B   these columns, in this order
  --all-columns   every stored column
  --digits N      rounds the numbers

Example: fuzzyinv export outputs/my_run results.xlsx --brief
""",
    "reproduce": """\
Usage: fuzzyinv reproduce [MODEL ...]

Computes the figures that the models' papers print, and shows both, each with a verdict.

Example: fuzzyinv reproduce ramp_inflation
""",
}


def keys_help() -> str:
    from fuzzyinv.config.key_table import ENTRIES

    lines = ["", "Keys, written KEY=VALUE. Commas or range(start,stop,step) sweep a key.", ""]
    for entry in ENTRIES:
        listed = f": {', '.join(entry.takes.choices)}" * bool(entry.takes.choices and "true" not in entry.help)
        text = entry.help + listed + f" ({entry.default})" * (entry.default is not None)
        lines += textwrap.wrap(text, 100, initial_indent=f"  {entry.name:<20}", subsequent_indent=" " * 22)
    return "\n".join([*lines, _FLAGS])


def suggestion_for(word: str, commands: Sequence[str]) -> str | None:
    from fuzzyinv.registry import KINDS, installed

    if Path(word).suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet"):
        return f"cases_file={word}"
    meanings = {name: f"{kind}={name}" for kind in KINDS for name in installed(kind)} | {c: c for c in commands}
    return meanings.get(nearest(word.lstrip("+"), meanings, 0.6) or "")
