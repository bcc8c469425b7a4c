"""The command line."""

import argparse
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from fuzzyinv.contracts import FuzzyinvWarning, InputError

__all__ = ["main", "program"]

_HELP = """\
fuzzyinv finds the best inventory policy when costs and demand are fuzzy numbers.

  fuzzyinv model=eoq params.demand=[900,1000,1250]        one case, with a fuzzy demand
  fuzzyinv +model=ramp_inflation -m lambda=0,0.5,1        a sweep
  fuzzyinv model=eoq cases_file=products.csv              a table with one case a row

  fuzzyinv list                                           models, defuzzifiers and methods
  fuzzyinv describe MODEL [--template FILE]               its names, symbols, units and defaults
  fuzzyinv sensitivity model=MODEL [mode=sobol]           which parameters matter
  fuzzyinv report RUN_DIR                                 writes RUN_DIR/report.html
  fuzzyinv export RUN_DIR FILE [--columns A,B] [--digits N]   .csv .xlsx .md .tex
  fuzzyinv reproduce [MODEL]                              the papers' figures beside ours
"""
_KEYS = """
Keys, written KEY=VALUE. Commas or range(start,stop,step) sweep a key.

  model, defuzzifier, method   a plugin's name; its options sit below it, as in method.power=2
  params.NAME                  a number or a fuzzy number; for a decision, free or a number
  bounds.NAME                  [low,high] for a decision
  formulation                  exact or published
  propagation                  crisp, parameters, pointwise, arithmetic, extension or level
  lambda, alpha, spread        total_integral's weight; alpha_cut's level; a factor on all fuzziness
  limits, goals.NAME           two of lower, centre and upper; [worst,best]
  cases_file, items_file       CSV, TSV, xlsx or Parquet; see also table.decimal, table.sheet
  items.ITEM.NAME              one figure of one item
  audit                        true adds the regret against the exact optimum
  out, resume, jobs, engine    the run's folder; continue it; workers; local or dask
  vary, changes, shift         for sensitivity: which inputs, which percentages, shift or scale
  mode, samples, seed          for sensitivity: mode=sobol gives global indices

Flags: --cfg job shows the composed config. --config-dir DIR and --config-name NAME add your own
files, and +experiment=NAME picks a preset. --version shows the version.
"""
_COMMANDS = {
    "list": "catalogue.list_plugins",
    "describe": "catalogue.describe",
    "reproduce": "figures.reproduce_figures",
    "sensitivity": "run.sensitivity",
    "report": "publish.report",
    "export": "publish.export",
}
_OWN_FLAGS = {"template": "describe", "columns": "export", "digits": "export", "all_columns": "export"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See fuzzyinv --help")


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    for flags in (
        ("--help", "-h"),
        ("--multirun", "-m"),
        ("--run", "-r"),
        ("--version",),
        ("--resolve",),
        ("--all-columns",),
    ):
        parser.add_argument(*flags, action="store_true")
    parser.add_argument("--cfg", "-c", choices=["job", "all"])
    parser.add_argument("--config-dir", "-cd", "--config-path", "-cp", action="append", default=[])
    parser.add_argument("--config-name", "-cn")
    parser.add_argument("--template")
    parser.add_argument("--columns")
    parser.add_argument("--digits", type=int)
    return parser.parse_intermixed_args(words)


def program() -> int:
    """`main`, in a process of its own, where the collector need not comb through libraries as they load and unload."""
    gc.set_threshold(50_000)
    status = main()
    gc.freeze()
    return status


def main(words: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 if every row has a policy, 1 if some have none, 2 if the run was refused."""
    from fuzzyinv.cli.terminal import tell

    words = list(sys.argv[1:] if words is None else words)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FuzzyinvWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            return _dispatch(words)
    except InputError as error:
        tell(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # As after `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        signal.signal(signal.SIGTERM, previous)


def _dispatch(words: list[str]) -> int:
    arguments = _parse(words)
    if arguments.version:
        print(f"fuzzyinv {import_module('fuzzyinv').__version__}")
        return 0
    if not words or arguments.help or arguments.words == ["help"]:
        print(_HELP + (_KEYS if words else "\nfuzzyinv --help lists the keys.\n"), end="")
        return 0
    command = arguments.words.pop(0) if arguments.words and arguments.words[0] in _COMMANDS else None
    for flag, owner in _OWN_FLAGS.items():
        if getattr(arguments, flag) not in (None, False) and command != owner:
            raise InputError(f"--{flag.replace('_', '-')} belongs to the command {owner}")
    arguments.typed = words
    module, _, function = _COMMANDS.get(command or "", "run.run").partition(".")
    return getattr(import_module(f"fuzzyinv.cli.{module}"), function)(arguments)
