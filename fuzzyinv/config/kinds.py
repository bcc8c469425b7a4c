"""What a key takes: how each kind of value is read."""

import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from os import PathLike
from typing import Any

import numpy as np

from fuzzyinv.contracts import FRACTION, InputError, Range
from fuzzyinv.fuzzy.interval import INTERVAL_LIMITS
from fuzzyinv.fuzzy.number import real_number
from fuzzyinv.registry import plugin
from fuzzyinv.tables.options import KeyPair
from fuzzyinv.tables.values.cell_values import read_value
from fuzzyinv.tables.values.conditions import Condition, parse_conditions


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


def _listed(given: Any, *, nested: bool = False) -> list[Any]:
    """One name or several. The command line hands a list over as it was typed, since names may hold any sign."""
    if not isinstance(given, str):
        return list(given) if isinstance(given, list | tuple) else [given]
    if not (inside := re.fullmatch(r"\[(.*)\]", given)):
        return [given]
    inner_list = r"\[[^\[\]]*\](?=\s*(?:,|$))|" if nested else ""
    names: list[Any] = []
    for part in re.findall(rf"""\s*('[^']*'|"[^"]*"|{inner_list}[^,]+)""", inside[1]):
        if re.fullmatch(r"""(['"]).*\1""", part):
            names.append(part[1:-1])
        else:
            names.append(_listed(part) if nested and re.fullmatch(r"\[.*\]", part) else part.strip())
    return names


def _read_tables(key: str, given: Any) -> tuple[Any, ...]:
    """Files, sheets or DataFrames. Their list may be typed without its brackets."""
    if isinstance(given, str) and os.path.exists(given):
        return (given,)
    if isinstance(given, str) and "," in given and not re.fullmatch(r"\[.*\]", given):
        given = f"[{given}]"
    return tuple(str(name) if type(name) is int else name for name in _listed(given))


def _read_table(key: str, given: Any) -> Any:
    """One table, or a tuple of tables to stack."""
    is_list = isinstance(given, list | tuple) or (isinstance(given, str) and re.fullmatch(r"\[.*\]", given))
    if not is_list:
        return given
    if not (tables := _read_tables(key, given)):
        raise InputError(f"{key} takes a table, or a list of tables to stack, and this list is empty")
    return tables if len(tables) > 1 else tables[0]


def _read_headers(key: str, given: Any) -> tuple[str, ...]:
    if not (names := _listed(given)) and not isinstance(given, list | tuple):
        raise InputError(f"{key} takes a header, or several as [FIRST,SECOND], not {given!r}")
    return tuple(dict.fromkeys(_read_name(key, name) for name in names))


def _read_key_pairs(key: str, given: Any) -> tuple[KeyPair, ...]:
    """A header, a pair of headers, or a list with one of those for each join."""
    parts = _listed(given, nested=True)
    nested = any(isinstance(part, list | tuple) for part in parts)
    pairs = [part if isinstance(part, list | tuple) else [part] for part in parts] if nested else [parts]
    if not all(0 < len(pair) < 3 and all(isinstance(name, str | int) for name in pair) for pair in pairs):
        raise InputError(
            f"{key} takes a header, or two as [LEFT,RIGHT], or a pair for each join as [[LEFT,RIGHT],[LEFT,RIGHT]], "
            f"not {given!r}. For a key of several columns, use table.group=[FIRST,SECOND]"
        )
    return tuple(KeyPair(str(pair[0]), str(pair[-1]), nested) for pair in pairs)


def _read_conditions(key: str, given: Any) -> tuple[Condition, ...]:
    if not isinstance(given, str):
        raise InputError(f"{key} takes a text such as Status != Cancelled, not {given!r}")
    return parse_conditions(given)


def _read_plugin(key: str, given: Any) -> Any:
    plugin(key, given)
    return given


ANYTHING, PLUGIN, LIMITS = Takes(lambda key, given: given), Takes(_read_plugin), Takes(_read_limits)
FLAG = checked("true or false", lambda given: isinstance(given, bool), ("true", "false"))
NAME, HEADERS = Takes(_read_name, as_typed=True), Takes(_read_headers, as_typed=True)
TABLE, TABLES = Takes(_read_table, as_typed=True), Takes(_read_tables, as_typed=True)
KEY_PAIRS, CONDITIONS = Takes(_read_key_pairs, as_typed=True), Takes(_read_conditions, as_typed=True)
DEGREE, WEIGHTS = number_in(FRACTION), Takes(_read_weights)
INPUT = Takes(_read_input, numeric=True)
BOUNDS = Takes(_read_bounds, numeric=True, ends=("low", "high"))
GOAL = Takes(lambda key, given: tuple(map(real_number, _pair(given))), numeric=True, ends=("worst", "best"))
SHARES = Takes(_read_shares, numeric=True, ends=("below", "above"))
