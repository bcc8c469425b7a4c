"""The command line."""

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NoReturn

from fuzzyinv.cli.help import COMMAND_HELP, OVERVIEW, keys_help, suggestion_for
from fuzzyinv.cli.signals import end_within
from fuzzyinv.cli.terminal import OUT_OF_MEMORY, STOPPED, OutputError, say, say_lines, tell
from fuzzyinv.contracts import FuzzyinvWarning, InputError

__all__ = ["main", "program"]

_COMMANDS = {
    "list": "catalogue.list_plugins",
    "describe": "catalogue.describe",
    "reproduce": "figures.reproduce_figures",
    "sensitivity": "run.sensitivity",
    "report": "publish.report",
    "export": "publish.export",
}
_INTERRUPTED = 130
_OWN_FLAGS = {"template": "describe", "latex": "describe", "row": "report"} | dict.fromkeys(
    ["columns", "digits", "all_columns", "brief", "orders"], "export"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See fuzzyinv --help")


def _parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    for flags in (
        ("--help", "-h"),
        ("--multirun", "-m"),
        ("--run", "-r"),
        ("--version",),
        ("--resolve",),
        ("--all-columns",),
        ("--brief",),
        ("--orders",),
    ):
        parser.add_argument(*flags, action="store_true")
    parser.add_argument("--cfg", "-c", choices=["job", "all"])
    parser.add_argument("--config-dir", "-cd", "--config-path", "-cp", action="append", default=[])
    parser.add_argument("--config-name", "-cn")
    parser.add_argument("--shell-completion", "-sc")
    parser.add_argument("--row", type=int)
    parser.add_argument("--template")
    parser.add_argument("--latex", action="store_true")
    parser.add_argument("--columns")
    parser.add_argument("--digits", type=int)
    # bash adds the words that it is completing, after the two dashes that end its command.
    return parser.parse_intermixed_args(words[:2] if words[2:3] == ["--"] and words[0] == "-sc" else words)


def program() -> int:
    """`main`, in a process of its own, which it may tune: the collector need not comb through libraries."""

    def tune() -> None:
        import_module("fuzzyinv.execution.allocator").keep_freed_memory()
        gc.freeze()
        gc.set_threshold(50_000)
        gc.enable()

    gc.disable()
    status = _main(sys.argv[1:], tune)
    gc.freeze()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again on its way out, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    if status == _INTERRUPTED:
        end_within(3)
    return status


def main(words: Sequence[str] | None = None) -> int:
    """Run the command line in this process.

    Args:
        words: What would follow `fuzzyinv`. By default, the process's own arguments.

    Returns:
        The exit status: 0 if every row has a policy, 1 if some have none, 2 if the run was refused, and 3 if its
            results could not be written.

    Examples:
        >>> main(["describe", "eoq", "--template", "cases.csv"])
        Wrote cases.csv. Fill it in, then run: fuzzyinv model=eoq cases_file=cases.csv
        0
    """
    return _main(list(sys.argv[1:] if words is None else words), lambda: None)


def _main(words: list[str], once_loaded: Callable[[], None]) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FuzzyinvWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            return _dispatch(words, once_loaded)
    except InputError as error:
        tell(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # As after `| head`.
        return 141
    except OutputError as error:
        tell(f"Error: cannot write to standard output: {error}. Any results are in the run's folder")
        return STOPPED
    except MemoryError:
        pass  # Told below, once the traceback has let go of what filled the memory.
    tell(f"Error: {OUT_OF_MEMORY}")
    return STOPPED


def _dispatch(words: list[str], once_loaded: Callable[[], None]) -> int:
    arguments = _parse(words)
    if arguments.version:
        say(f"fuzzyinv {import_module('fuzzyinv').__version__}")
        return 0
    if arguments.shell_completion:
        return import_module("fuzzyinv.cli.completion").complete(arguments.shell_completion, list(_COMMANDS))
    if arguments.words[:1] == ["help"]:
        arguments.words, arguments.help = arguments.words[1:], True
    command = arguments.words.pop(0) if arguments.words and arguments.words[0] in _COMMANDS else None
    if not words or arguments.help:
        say_lines(
            COMMAND_HELP[command]
            if command
            else OVERVIEW + (keys_help() if words else "\nfuzzyinv --help lists the keys.\n")
        )
        return 0
    if command in (None, "sensitivity"):
        for word in (word for word in arguments.words if "=" not in word and not word.startswith("~")):
            if suggestion := suggestion_for(word, [] if command else list(_COMMANDS)):
                raise InputError(f"{word!r} is neither a command nor KEY=VALUE. Did you mean {suggestion}?")
    for flag, owner in _OWN_FLAGS.items():
        if getattr(arguments, flag) not in (None, False) and command != owner:
            raise InputError(f"--{flag.replace('_', '-')} belongs to the command {owner}")
    arguments.typed = words
    module, _, function = _COMMANDS.get(command or "", "run.run").partition(".")
    carry_out = getattr(import_module(f"fuzzyinv.cli.{module}"), function)
    once_loaded()
    return carry_out(arguments)
