"""A result column as a record, and the one place where the names of the core's columns are spelt."""

from dataclasses import dataclass, fields
from typing import Any, Literal

Kind = Literal["whole", "number", "text", "numbers", "texts"]

TEMPLATES: dict[str, tuple[str, Kind]] = {
    "index": ("{}", "whole"),
    "label": ("{}", "text"),
    "setting": ("{}", "text"),
    "option": ("{}", "number"),
    "verdict": ("{}", "text"),
    "carried": ("{}", "text"),
    "parameter": ("params.{}", "number"),
    "held": ("params.{}", "number"),
    "fuzzy": ("fuzzy.{}", "text"),
    "bound": ("bounds.{}.{}", "number"),
    "uncertainty": ("uncertainty.{}.{}", "number"),
    "decision": ("{}", "number"),
    "objective": ("{}", "number"),
    "output": ("{}", "number"),
    "summary": ("{}", "number"),
    "limit": ("objective_{}", "number"),
    "change": ("{}_change_pct", "number"),
    "payoff": ("payoff.{}.{}", "number"),
    "membership": ("membership.{}", "number"),
    "goal": ("goals.{}.{}", "number"),
}
"""By role. An extra adds `range` (beside its decision), `audit` (in the main table) or `detail`."""


@dataclass(frozen=True)
class Column:
    name: str
    role: str
    of: tuple[str, ...] = ()
    """The names that it is about, such as a parameter's, or a decision's and one of its ends."""
    per_item: bool = False
    """It holds a list, with an element for each item."""
    kind: Kind = "number"
    unit: str = ""
    symbol: str = ""
    about: str = ""
    below: tuple[str, ...] = ()
    above: str = ""
    """What is typeset below and above the symbol."""

    @classmethod
    def named(
        cls, name: str, role: str, *of: str, per_item: bool = False, kind: Kind = "number", **facts: Any
    ) -> "Column":
        """`name` and `kind` are those that it would have without items."""
        if per_item:
            name, kind = f"items.{name}", "texts" if kind == "text" else "numbers"
        return cls(name, role, of or (name,), per_item, kind, **facts)

    @property
    def title(self) -> str:
        """Its name, without what a reader can do without."""
        if self.role in ("parameter", "held", "fuzzy"):
            return self.of[0]
        return self.name.partition(".")[2] if self.per_item else self.name

    def stored(self) -> dict[str, Any]:
        """As JSON. Its type is in the file's schema."""
        own = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in ("name", "kind")}
        return {name: value for name, value in own.items() if value and value != (self.name,)}

    @classmethod
    def from_stored(cls, name: str, stored: dict[str, Any]) -> "Column":
        own: dict[str, Any] = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        own |= {"of": tuple(own.get("of", [name])), "below": tuple(own.get("below", ()))}
        return cls(name, **own)


def column(role: str, *of: str, per_item: bool = False) -> Column:
    template, kind = TEMPLATES[role]
    return Column.named(
        "{}".format(*of) if per_item and role == "parameter" else template.format(*of),
        role,
        *of,
        per_item=per_item,
        kind=kind,
    )


def name_of(role: str, *of: str, per_item: bool = False) -> str:
    return column(role, *of, per_item=per_item).name


PROVEN_GAP = "proven_gap"
PROVED_ONLY_NEARBY = "proven_gap covers each open-ended decision only within a factor of"
"""The start of the warning that is the only record, in a stored run, of a proof that covers only part of a range."""
ITEM_NAMES = name_of("label", "name", per_item=True)
