"""The keys of a run: what each one takes, and how its value is read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import inf
from os import PathLike
from typing import Any

import numpy as np

from fuzzyinv.contracts import FRACTION, NON_NEGATIVE, InputError
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.fuzzy.number import real_number
from fuzzyinv.fuzzy.propagation import PROPAGATIONS
from fuzzyinv.policy.setup import LIMITS
from fuzzyinv.registry import KINDS, plugin
from fuzzyinv.tables.table import Bad, read_value

DEFAULTS = {
    "formulation": "exact",
    "propagation": "extension",
    "defuzzifier": "graded_mean",
    "method": "global_criteria",
    "lambda": 0.5,
    "alpha": 0.5,
    "spread": 1.0,
}
KNOB_RANGES = {"lambda": FRACTION, "alpha": FRACTION, "spread": NON_NEGATIVE}
FILES = ("cases_file", "items_file")
TEXTS = (*FILES, "out", "engine.address", "table.sheet", "table.encoding")
ENGINE = ("out", "resume", "jobs", "engine", "engine.address")
"""These say how to run, and do not change a result."""
SETTINGS = (*ENGINE, "audit", "table.decimal", "table.sheet", "table.encoding")
"""These have one value for a whole run."""
GENERAL = ("model", *DEFAULTS, "limits", *FILES, *SETTINGS)

_CHOICES: dict[str, Collection[str]] = {
    "formulation": ("exact", "published"),
    "propagation": PROPAGATIONS,
    "engine": ("local", "dask"),
    "table.decimal": ("point", "comma"),
}


@dataclass(frozen=True)
class Variation:
    """A change of one input by a percentage, for a sensitivity run. The base case has no name."""

    name: str | None = None
    percent: float = 0.0
    shift: bool = False


def is_structural(key: str) -> bool:
    """Whether cells that differ in this key cannot be solved in one batch."""
    return key.split(".")[0] in (*KINDS, "formulation", "propagation", "limits")


def flatten(nested: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys. `model: {name: x}` means `model=x`, which leaves room for options beside the name."""
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{key}.")
        else:
            flat[key.removesuffix(".name") if key in [f"{kind}.name" for kind in (*KINDS, "engine")] else key] = value
    return flat


def read_key(key: str, given: Any) -> Any:
    """The value in the type that the run uses. A bad number becomes `Bad`; a bad name is refused."""
    family = key.split(".")[0]
    if given is None or isinstance(given, Bad):
        return given
    if family in ("params", "items", "bounds", "goals", *KNOB_RANGES):
        try:
            return _read_numbers(family, given)
        except InputError as error:
            return Bad(str(error))
    if key in KINDS:
        plugin(key, given)
    elif key in _CHOICES and not (isinstance(given, str) and given in _CHOICES[key]):
        raise InputError(f"{key} takes one of {', '.join(_CHOICES[key])}, not {given!r}")
    elif key in ("audit", "resume") and not isinstance(given, bool):
        raise InputError(f"{key} takes true or false, not {given!r}")
    elif key == "jobs" and (type(given) is not int or not (1 <= given <= 1024 or given == -1)):
        raise InputError(f"jobs takes a whole number of workers from 1 to 1024, or -1 for all cores, not {given!r}")
    elif key == "limits":
        return _read_limits(given)
    elif key in TEXTS and key not in FILES:
        if not isinstance(given, str | int | PathLike) or given == "":
            raise InputError(f"{key} takes a name, not {given!r}")
        return str(given)
    return given.item() if isinstance(given, np.generic) else given


def _read_numbers(family: str, given: Any) -> Any:
    if isinstance(given, list | tuple):
        given = _numerals_read(given)
    if family in ("params", "items"):
        return read_value(given)
    if family in KNOB_RANGES:
        return real_number(_numerals_read(given))
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise InputError(f"{given!r} is not a pair")
    if family == "goals":
        return tuple(map(real_number, given))
    low, high = (
        open_end if end in (None, open_end) else real_number(end)
        for end, open_end in zip(given, (-inf, inf), strict=True)
    )
    if low > high:
        raise InputError(f"{low:g} is above {high:g}")
    return low, high


def _numerals_read(given: Any) -> Any:
    """Quoted numbers, and the ones that a parser left as text, at any depth."""
    if isinstance(given, list | tuple):
        return [_numerals_read(part) for part in given]
    return (inf if given == "inf" else read_value(given)) if isinstance(given, str) else given


def _read_limits(given: Any) -> tuple[str, ...]:
    names = ["centre" if name == "center" else name for name in given] if isinstance(given, list | tuple) else []
    if len(names) != 2 or names[0] == names[1] or any(name not in LIMITS for name in names):
        raise InputError(f"limits takes two of {', '.join(LIMITS)}, such as [centre,upper], not {given!r}")
    return tuple(names)


def unknown_key(key: str, known: Collection[str], symbols: Mapping[str, str]) -> InputError:
    """`symbols` maps each name to the paper's symbol for it."""
    prefix, _, last = key.rpartition(".")
    spelt = _GREEK.get(last, last)
    if name := next((name for name, symbol in symbols.items() if symbol and symbol in (last, spelt)), None):
        return InputError(f"unknown key {key}: {last} is the symbol for {prefix or 'params'}.{name}. Use that name")
    same_end = [other for other in known if other.rpartition(".")[2] == last]
    siblings = [other for other in known if prefix and other.rpartition(".")[0] == prefix]
    return InputError(f"unknown key {key}. The nearest valid one is {nearest(key, same_end or siblings or known)}")


_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "epsilon": "ε", "theta": "θ", "mu": "μ", "pi": "π"}
