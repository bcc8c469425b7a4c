"""The keys of a run. A dotted key such as `params.demand` is split once, into a `Key`."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from fuzzyinv.contracts import FRACTION, NON_NEGATIVE, InputError
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.registry import KINDS


class Key(NamedTuple):
    """`params.demand` has the section `params` and the name `demand`. `items.A.price` also has the item `A`."""

    section: str
    name: str = ""
    item: str = ""

    @classmethod
    def parse(cls, dotted: str) -> "Key":
        section, _, name = dotted.partition(".")
        item, _, name = name.rpartition(".") if section == "items" else ("", "", name)
        return cls(section, name, item)

    def __str__(self) -> str:
        return ".".join(filter(None, (self.section, self.item, self.name)))

    @property
    def is_structural(self) -> bool:
        """Whether cells that differ in this key cannot be solved in one batch."""
        return self.section in (*KINDS, "formulation", "propagation", "limits")

    @property
    def is_internal(self) -> bool:
        """Whether a plan added this key of its own accord."""
        return self.section.startswith("@")


def param(name: str) -> Key:
    return Key("params", name)


MODEL, DEFUZZIFIER, METHOD = map(Key, KINDS)
FORMULATION, PROPAGATION, LIMITS = Key("formulation"), Key("propagation"), Key("limits")
LAMBDA, ALPHA, SPREAD = Key("lambda"), Key("alpha"), Key("spread")
CASES_FILE, ITEMS_FILE = FILES = Key("cases_file"), Key("items_file")
ROW, CASE, VARIATION = Key("@row"), Key("@case"), Key("@variation")
CARRIED = "@carried"
"""The section of the columns that a table of cases only carries into the results."""

DEFAULTS: dict[Key, Any] = {
    FORMULATION: "exact",
    PROPAGATION: "extension",
    DEFUZZIFIER: "graded_mean",
    METHOD: "global_criteria",
    LAMBDA: 0.5,
    ALPHA: 0.5,
    SPREAD: 1.0,
}
NUMERIC_OPTIONS = {LAMBDA: FRACTION, ALPHA: FRACTION, SPREAD: NON_NEGATIVE}
"""The top-level keys that take a number for each cell, with their ranges."""

EXECUTION = ("out", "resume", "jobs", "engine", "engine.address")
"""These say how to run, and do not change a result."""
SETTINGS = (*EXECUTION, "audit", "table.decimal", "table.sheet", "table.encoding")
"""These have one value for a whole run."""
TEXTS = ("cases_file", "items_file", "out", "engine.address", "table.sheet", "table.encoding")
GENERAL = (*map(str, (MODEL, *DEFAULTS, LIMITS, *FILES)), *SETTINGS)
"""The keys that every model takes."""

_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "epsilon": "ε", "theta": "θ", "mu": "μ", "pi": "π"}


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


def unknown_key(key: Key, known: Collection[str], symbols: Mapping[str, str]) -> InputError:
    """`known` are the valid dotted keys, and `symbols` maps each name to the paper's symbol for it."""
    prefix, _, last = str(key).rpartition(".")
    spelt = _GREEK.get(last, last)
    if name := next((name for name, symbol in symbols.items() if symbol and symbol in (last, spelt)), None):
        return InputError(f"unknown key {key}: {last} is the symbol for {prefix or 'params'}.{name}. Use that name")
    same_end = [other for other in known if other.rpartition(".")[2] == last]
    siblings = [other for other in known if prefix and other.rpartition(".")[0] == prefix]
    return InputError(f"unknown key {key}. The nearest valid one is {nearest(str(key), same_end or siblings or known)}")
