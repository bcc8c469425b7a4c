"""A model that is composed from its assumptions."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

from fuzzyinv import Caution, InputError, Model, Objective, Quantity
from fuzzyinv.formula import CONSTANTS, Formula, System
from fuzzyinv_builtin.models.custom import declarations, parts
from fuzzyinv_builtin.models.custom.accounts import equations
from fuzzyinv_builtin.models.custom.assumptions import Assumptions
from fuzzyinv_builtin.models.custom.formulas import from_formula

Own = Formula | Callable[[Quantity], Quantity]
"""A part of the user's own: a formula, or in Python a function."""


def custom(
    *,
    demand: Literal["constant", "linear", "quadratic", "exponential", "ramp", "price", "stock"] | Own = "constant",
    price_response: Literal["linear", "elastic"] = "linear",
    deterioration: Literal["none", "constant", "linear", "weibull"] | Own = "none",
    supply: Literal["instant", "production", "proportional"] | Own = "instant",
    shortage: Literal["none", "backlog", "partial", "waiting"] | Own = "none",
    holding: Literal["constant", "growing"] | Own = "constant",
    objective: Literal["auto", "cost", "profit", "present_value"] = "auto",
    extra_cost: Formula | None = None,
    clock: Literal["fresh", "cycle"] = "fresh",
    credit: Literal["none", "delay"] = "none",
    storage: Literal["one", "two"] = "one",
    subject_to: Mapping[str, str] | None = None,
) -> Model:
    """One cycle with your own choice of demand, deterioration, supply and shortage, solved exactly."""
    assumed = Assumptions(
        _part("demand", demand, parts.DEMAND | {"price": parts.PRICE_RESPONSE[price_response]}),
        _part("deterioration", deterioration, parts.DETERIORATION),
        _part("supply", supply, parts.SUPPLY),
        _part("shortage", shortage, parts.SHORTAGE),
        _part("holding", holding, parts.HOLDING),
        from_formula("extra_cost", extra_cost) if extra_cost else parts.Part(),
        objective,
        cycle_clock=clock == "cycle",
        credit=credit == "delay",
        two_stores=storage == "two",
        rules={name: (text, *_sides(name, text)) for name, text in (subject_to or {}).items()},
    )
    chosen = {
        "demand": demand,
        "deterioration": deterioration,
        "supply": supply,
        "shortage": shortage,
        "holding": holding,
    }
    added = {"extra_cost": extra_cost, "clock": clock, "credit": credit, "storage": storage}
    stated = chosen | {kind: choice for kind, choice in added.items() if choice not in (None, "fresh", "none", "one")}
    name, earns = assumed.objective_name, assumed.with_revenue
    return Model(
        name="custom",
        about=f"One cycle with {', '.join(f'{kind}={_stated(choice)}' for kind, choice in stated.items())}.",
        parameters=declarations.parameters(assumed),
        decisions=declarations.decisions(assumed),
        objectives=[
            Objective(
                name, declarations.money(assumed), "revenue less all costs" if earns else "all costs", maximise=earns
            )
        ],
        constraints=declarations.constraints(assumed),
        outputs=declarations.outputs(assumed),
        requirements=declarations.requirements(assumed),
        cautions=[Caution("This policy makes a loss.", lambda v: getattr(v, name) < 0)] * earns,
        equations=partial(equations, assumed=assumed),
        candidates=declarations.candidates(assumed),
        single_valley=declarations.single_valley(assumed),
    )


def _sides(name: str, text: str) -> tuple[Any, Any]:
    sides = System({}, [], "", CONSTANTS).inequality(text, f"model.subject_to.{name}")
    if any(map(System.has_sum, sides)):
        raise InputError(f"model.subject_to.{name} has a sum over items, which only model=formula has")
    return sides


def _part(kind: str, choice: str | Own, named: Mapping[str, parts.Part]) -> parts.Part:
    if isinstance(choice, str):
        return named[choice]
    return from_formula(kind, choice) if isinstance(choice, Formula) else parts.from_function(choice)


def _stated(choice: object) -> object:
    return "a function" if callable(choice) else choice
