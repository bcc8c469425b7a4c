"""What earlier releases left unsaid: the records of a stored run's columns, and the roles of a plugin's outputs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from fuzzyinv.results.columns import TEMPLATES, Column

ROLES_BY_NAME = {"order_quantity": "order_size", "revenue": "revenue", "backorders": "owed"}
"""An output or a parameter with one of these names has that role, unless it declares one."""
_FIXED = {
    **dict.fromkeys(("cell", "point"), "index"),
    **dict.fromkeys(("case", "varied", "change_pct"), "label"),
    **dict.fromkeys(("objective", "score", "proven_gap"), "summary"),
    **dict.fromkeys(("exact_objective", "regret"), "audit"),
    **dict.fromkeys(("status", "message", "active", "warning"), "verdict"),
}
_ROLES = {"decisions": "decision", "objectives": "objective", "outputs": "output", "parameters": "parameter"}


def inferred(name: str, models: Sequence[Mapping[str, Any]]) -> Column:
    """From its name alone."""
    per_item = name.startswith("items.")
    stem = name.removeprefix("items.")

    def record(role: str, *of: str, **facts: Any) -> Column:
        return Column(name, role, of, per_item, **facts)

    def declared(group: str, entry: str) -> Mapping[str, Any] | None:
        return next((model[group][entry] for model in models if entry in model[group]), None)

    def symbol(decision: str) -> str:
        return (declared("decisions", decision) or {}).get("symbol", "")

    if name in _FIXED or name == "items.name":
        return record(_FIXED.get(name, "label"), "objective" if _FIXED.get(name) == "audit" else stem)
    for group, role in _ROLES.items():
        if declared(group, stem) is not None and (per_item or role != "parameter"):
            return record(role, stem)
    if pair := re.fullmatch(r"hessian\.(\w+)\.(\w+)", stem):
        return record("detail", stem, symbol="H", below=tuple(symbol(each) or each for each in pair.groups()))
    if (end := re.fullmatch(r"(\w+)_(lower|upper)", stem)) and (facts := declared("decisions", end[1])) is not None:
        return record(
            "range", *end.groups(), unit=facts.get("unit", ""), symbol=symbol(end[1]), above=end[2][0].upper()
        )
    for role, (template, _) in TEMPLATES.items():
        if template != "{}" and (match := re.fullmatch(re.escape(template).replace(r"\{\}", r"([^.]+)"), stem)):
            is_held = role == "parameter" and declared("decisions", match[1]) is not None
            return record("held" if is_held else role, *match.groups())
    if per_item and "." in stem:
        return Column(name, "option", (stem.rpartition(".")[2],))
    return record("setting", stem)
