"""What a key takes: how each kind of value is read."""

import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from os import PathLike
from typing import Any

import numpy as np

from fuzzyinv.contracts import FRACTION, InputError, Range
from fuzzyinv.fuzzy.number import real_number
from fuzzyinv.policy.setup import INTERVAL_LIMITS
from fuzzyinv.registry import plugin
from fuzzyinv.tables.values.cell_values import read_value


@dataclass(frozen=True)
class Takes:
    read: Callable[[str, Any], Any]
    """From the dotted key and its value as given."""
    choices: Collection[str] = ()
    as_typed: bool = False
    """Hydra's grammar does not apply, as it must not to a path or a header."""
    numeric: bool = False
    """A bad value costs only its own cells, and a range of values need not be written out."""
    range: Range | None = None
    ends: tuple[str, ...] = ()
    """For a pair, the endings of its two columns."""


def one_of(choices: Collection[str]) -> Takes:
    def read(key: str, given: Any) -> str:
        if not (isinstance(given, str) and given in choices):
            raise InputError(f"{key} takes one of {', '.join(choices)}, not {given!r}")
        return given

    return Takes(read, choices)


def checked(wanted: str, holds: Callable[[Any], bool], choices: Collection[str] = ()) -> Takes:
    def read(key: str, given: Any) -> Any:
        if not holds(given):
            raise InputError(f"{key} takes {wanted}, not {given!r}")
        return given

    return Takes(read, choices)


def number_in(allowed: Range) -> Takes:
    return Takes(lambda key, given: real_number(_numerals_read(given)), numeric=True, range=allowed)


def _numerals_read(given: Any) -> Any:
    """Quoted numbers, and the ones that a parser left as text, at any depth."""
    if isinstance(given, list | tuple):
        return [_numerals_read(part) for part in given]
    return (inf if given == "inf" else read_value(given)) if isinstance(given, str) else given


def _read_input(key: str, given: Any) -> Any:
    return read_value(_numerals_read(given) if isinstance(given, list | tuple) else given)


def _pair(given: Any) -> Any:
    given = _numerals_read(given) if isinstance(given, list | tuple) else given
    if not isinstance(given, list | np.ndarray) or len(given) != 2:
        raise InputError(f"{given!r} is not a pair")
    return given


def _read_bounds(key: str, given: Any) -> tuple[float, float]:
    ends = zip(_pair(given), (-inf, inf), strict=True)
    low, high = (open_end if end in (None, open_end) else real_number(end) for end, open_end in ends)
    if low > high:
        raise InputError(f"{low:g} is above {high:g}")
    return low, high


def _read_shares(key: str, given: Any) -> tuple[float, float]:
    """The shares below and above a crisp value."""
    below, above = map(real_number, _pair(given if isinstance(given, list | tuple | np.ndarray) else [given] * 2))
    if not (0 <= below <= 1 and above >= 0):
        raise InputError(f"{given} is out of range" + f". For a percentage, write {below:g}%" * (1 < below <= 100))
    return below, above


def _read_limits(key: str, given: Any) -> tuple[str, ...]:
    names = ["centre" if name == "center" else name for name in given] if isinstance(given, list | tuple) else []
    if len(names) != 2 or names[0] == names[1] or any(name not in INTERVAL_LIMITS for name in names):
        raise InputError(f"{key} takes two of {', '.join(INTERVAL_LIMITS)}, such as [centre,upper], not {given!r}")
    return tuple(names)


def _read_weights(key: str, given: Any) -> tuple[float, ...]:
    with suppress(InputError):
        weights = tuple(map(real_number, _numerals_read(given) if isinstance(given, list | tuple) else ()))
        if weights and min(weights) >= 0 and sum(weights) > 0:
            return weights
    raise InputError(f"{key} takes a number of at least 0 for each layer, such as [2,1], not {given!r}")


def _read_name(key: str, given: Any) -> str:
    if not isinstance(given, str | int | float | PathLike) or given == "":
        raise InputError(f"{key} takes a name, not {given!r}")
    return str(given)


def _read_names(key: str, given: Any, *, of_tables: bool) -> tuple[Any, ...]:
    """One or several. The command line hands a list over as it was typed, since names may hold any sign."""
    if isinstance(given, str) and not os.path.exists(given):
        listed = re.fullmatch(r"\[(.*)\]", given) or (of_tables and re.fullmatch("(.*,.*)", given))
        parts = re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", listed[1]) if listed else [given]
        given = [part[1:-1] if re.fullmatch(r"""(['"]).*\1""", part) else part.strip() for part in parts]
    names = tuple(str(n) if type(n) is int else n for n in (given if isinstance(given, list | tuple) else [given]))
    if not of_tables and not (0 < len(names) < 3 and all(isinstance(name, str) for name in names)):
        raise InputError(f"{key} takes a header, or two as [LEFT,RIGHT], not {given!r}")
    return names


def _read_plugin(key: str, given: Any) -> Any:
    plugin(key, given)
    return given


ANYTHING, PLUGIN, LIMITS = Takes(lambda key, given: given), Takes(_read_plugin), Takes(_read_limits)
FLAG = checked("true or false", lambda given: isinstance(given, bool), ("true", "false"))
NAME, TABLE = Takes(_read_name, as_typed=True), Takes(ANYTHING.read, as_typed=True)
TABLES = Takes(partial(_read_names, of_tables=True), as_typed=True)
HEADERS = Takes(partial(_read_names, of_tables=False), as_typed=True)
DEGREE, WEIGHTS = number_in(FRACTION), Takes(_read_weights)
INPUT = Takes(_read_input, numeric=True)
BOUNDS = Takes(_read_bounds, numeric=True, ends=("low", "high"))
GOAL = Takes(lambda key, given: tuple(map(real_number, _pair(given))), numeric=True, ends=("worst", "best"))
SHARES = Takes(_read_shares, numeric=True, ends=("below", "above"))
