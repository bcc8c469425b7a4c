"""When a model's example applies. Its numbers must never pass for a user's own."""

from collections.abc import Collection

from fuzzyinv.config.keys import CASE, Key, param
from fuzzyinv.contracts import Model, Parameter
from fuzzyinv.tables.case_table import Table


def required_parameters(model: Model) -> list[Parameter]:
    limits = model.optional_limits
    return [p for p in model.parameters if p.default is None and not p.optional and p.name not in limits]


def item_keys(keys: Collection[Key]) -> dict[str, list[str]]:
    """For each item that `items.` keys name, the names that they set."""
    found: dict[str, list[str]] = {}
    for key in keys:
        if key.section == "items":
            found.setdefault(key.item, []).append(key.name)
    return found


def uses_example(model: Model, keys: Collection[Key], table: Table | None) -> bool:
    """False once a user brings a problem of their own, as opposed to changing some of the example's figures."""
    required = [parameter.name for parameter in required_parameters(model)]
    if not model.per_item and model.example.get("params", {}).keys() & required:
        ways = [[*required, *names] for names in model.needs or [[]]]
        return CASE not in keys and not any(all(param(name) in keys for name in names) for names in ways)
    given, example = item_keys(keys), model.example.get("items", {})
    complete = bool(given) and all(set(example.get(item, ())) <= set(names) for item, names in given.items())
    return not example or (table is None and not complete and given.keys() <= example.keys())
