"""`params.NAME=free`: the same model, with a parameter turned into a decision."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from fuzzyinv.compile.model_calls import typical_value
from fuzzyinv.contracts import Constraint, Decision, Equations, InputError, Model, Range, Results, Values
from fuzzyinv.contracts.model import OfValues

_VAST = 1e300
"""The user's bounds are the real range. A finite one is searched evenly, and not by ratios."""

Sides = Callable[[Values], tuple[Any, Any]]


@lru_cache(maxsize=256)
def with_free(model: Model, names: tuple[str, ...]) -> Model:
    """A bound or a requirement that depends on a freed parameter becomes a constraint."""
    for constraint in model.constraints:
        if constraint.limit in names:
            raise InputError(
                f"params.{constraint.limit} is a limit, and takes a number, not free. Give null for no limit"
            )
    uses, rules = partial(_uses, model, names), dict[Constraint, Sides]()
    requirements = [rule for rule in model.requirements if not uses(rule.margin)]
    for number, rule in enumerate((rule for rule in model.requirements if rule not in requirements), start=1):
        rules[Constraint(f"requirement_{number}", rule.message)] = partial(_at_most, lambda v: 0.0, rule.margin)
    decisions = []
    for decision in model.decisions:
        if uses(decision.step) or uses(decision.breaks):
            raise InputError(
                f"the steps or breaks of {decision.name} depend on {' or '.join(names)}, so that cannot be free"
            )
        own, changes = partial(_value_of, decision.name), dict[str, Any]()
        for side, formula in (("lower", decision.lower), ("upper", decision.upper)):
            if formula and uses(formula):
                about, pair = (
                    f"{decision.name} is within its {side} bound",
                    (formula, own) if side == "lower" else (own, formula),
                )
                rules[Constraint(f"{decision.name}_{side}", about)], changes[side] = partial(_at_most, *pair), None
        if uses(decision.search_limit):
            changes["search_limit"] = None
        decisions.append(replace(decision, **changes))
    for p in (p for p in model.parameters if p.name in names):
        span = Range(max(p.range.low, -_VAST), min(p.range.high, _VAST), p.range.above)
        decisions.append(Decision(p.name, p.symbol, p.unit, range=span, about=p.about, per_item=p.per_item))
    try:
        return replace(
            model,
            parameters=[parameter for parameter in model.parameters if parameter.name not in names],
            decisions=decisions,
            constraints=[*model.constraints, *rules],
            requirements=requirements,
            equations=partial(_with_rules, model.equations, rules),
            published=model.published and partial(_with_rules, model.published, rules),
            single_valley=False,
        )
    except ValueError as error:
        raise InputError(f"{' and '.join(f'params.{name}' for name in names)} cannot be free: {error}") from None


def _value_of(name: str, v: Values) -> Any:
    return getattr(v, name)


def _at_most(left: OfValues, right: OfValues, v: Values) -> tuple[Any, Any]:
    return left(v), right(v)


def _with_rules(equations: Equations, rules: dict[Constraint, Sides], v: Values) -> Results:
    return {**equations(v), **{rule.name: sides(v) for rule, sides in rules.items()}}


def _uses(model: Model, names: Collection[str], formula: Callable[[Values], Any] | None) -> bool:
    """Whether a formula fails without some names."""
    others = {name: np.float64(typical_value(entry)) for name, entry in model.inputs.items() if name not in names}
    with suppress(AttributeError, KeyError), np.errstate(all="ignore"):
        if formula:
            formula(Values(**others))
        return False
    return True
