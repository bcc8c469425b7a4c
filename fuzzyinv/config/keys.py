"""The keys of a run. A dotted key such as `params.demand` is split once, into a `Key`."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from fuzzyinv.config.key_table import ENTRIES, Entry, entry_of
from fuzzyinv.config.kinds import INPUT
from fuzzyinv.contracts import Decision, InputError, Parameter
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.registry import KINDS
from fuzzyinv.tables.columns.headers import name_meant_by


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
    def entry(self) -> Entry:
        return entry_of(str(self))

    @property
    def is_input(self) -> bool:
        """Whether it gives a parameter or a decision, of the whole case or of one item."""
        return self.entry.takes is INPUT

    @property
    def is_structural(self) -> bool:
        """Whether cells that differ in this key cannot be solved in one batch."""
        return self.entry.varies == "by batch"

    @property
    def is_internal(self) -> bool:
        """Whether a plan added this key of its own accord."""
        return self.section.startswith("@")


def param(name: str) -> Key:
    return Key("params", name)


MODEL, DEFUZZIFIER, METHOD = map(Key, KINDS)
FORMULATION, PROPAGATION, LIMITS = Key("formulation"), Key("propagation"), Key("limits")
PROVE, LAYER_WEIGHTS = Key("prove"), Key("layer_weights")
LAMBDA, ALPHA, SPREAD = Key("lambda"), Key("alpha"), Key("spread")
CASES_FILE, ITEMS_FILE = FILES = Key("cases_file"), Key("items_file")
ROW, CASE, VARIATION, TIME_UNIT = Key("@row"), Key("@case"), Key("@variation"), Key("@time_unit")
DOUBT, CAUTION = Key("@doubt"), Key("@caution")
"""The warning that a case brings from its table, and the one that all its cases share."""
COVER_SEASON = Key("@cover_season")
"""A case's seasonal index while its order is used, as a multiple of the index that its demand already has."""
CARRIED = "@carried"
"""The section of the columns that a table of cases only carries into the results."""
FACTOR = "@factor"
"""The section of the factors that bring inputs to the run's unit of time."""

DEFAULTS: dict[Key, Any] = {Key(entry.name): entry.default for entry in ENTRIES if entry.default is not None}
NUMERIC_OPTIONS = {Key(entry.name): entry.takes.range for entry in ENTRIES if entry.takes.range and not entry.is_family}
"""The top-level keys that take a number for each cell, with their ranges."""
EXECUTION = tuple(entry.name for entry in ENTRIES if entry.execution)
GENERAL = tuple(entry.name for entry in ENTRIES if not entry.is_family)
"""The keys that every model takes."""

_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "epsilon": "ε", "theta": "θ", "mu": "μ", "pi": "π"}


def is_setting(dotted: str) -> bool:
    """Whether a key has one value for a whole run."""
    return entry_of(dotted).varies == "never"


def is_text(dotted: str) -> bool:
    """Whether a key's value is taken as typed, as a path or a header must be."""
    return entry_of(dotted).takes.as_typed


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


def unknown_key(
    key: Key, known: Collection[str], inputs: Mapping[str, Parameter | Decision], hint: str = ""
) -> InputError:
    """`known` are the valid dotted keys. A paper's symbol or an alias is answered with the name of its input."""
    prefix, _, last = str(key).rpartition(".")
    spelt = _GREEK.get(last, last)
    if name := next((name for name, entry in inputs.items() if entry.symbol and entry.symbol in (last, spelt)), None):
        return InputError(f"unknown key {key}: {last} is the symbol for {prefix or 'params'}.{name}. Use that name")
    # `demand` alone most likely means params.demand, though columns.demand and others are valid too.
    same_end = [other for other in known if other.rpartition(".")[2] == last]
    same_end = [other for other in same_end if other.startswith("params.")] or same_end
    siblings = [other for other in known if prefix and other.rpartition(".")[0] == prefix]
    meant = name_meant_by(last, inputs)
    by_alias = [other for other in siblings or known if meant and other.endswith(f".{meant}")][:1]
    close = nearest(str(key), same_end or by_alias or siblings or known)
    return InputError(f"unknown key {key}. The nearest valid one is {close}{f'. {hint}' * bool(hint)}")
