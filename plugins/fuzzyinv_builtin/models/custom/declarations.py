"""The parameters, decisions, rules and outputs that some assumptions bring."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from fuzzyinv import (
    ANY,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    Constraint,
    Decision,
    InputError,
    Output,
    Parameter,
    Quantity,
    Range,
    Requirement,
    Values,
)
from fuzzyinv.cycle import FormulaRate, bisect
from fuzzyinv.formula import CONSTANTS
from fuzzyinv_builtin.models import aliases
from fuzzyinv_builtin.models.custom import parts
from fuzzyinv_builtin.models.custom.assumptions import Assumptions
from fuzzyinv_builtin.models.custom.cycle import decay_of
from fuzzyinv_builtin.models.custom.formulas import names_in, never_falls, starts_finite

_ALL_SPOILED = 12.0
"""Stock that has decayed by e¹² is as good as gone. Cycles beyond that are not searched unless gains lead there."""


def money(assumed: Assumptions) -> str:
    return "money" if assumed.over_horizon else "money/time"


def parameters(assumed: Assumptions) -> list[Parameter]:
    in_formulas = {name: kind for kind, part in reversed(assumed.parts.items()) for name in part.names}
    in_rules = {n: f"subject_to.{r}" for r, (_, *sides) in assumed.rules.items() for side in sides for n in side.names}
    has_price = assumed.follows_price or assumed.with_revenue or assumed.credit or "price" in in_formulas | in_rules
    known = [
        *(parameter for part in assumed.parts.values() for parameter in part.parameters),
        *[parts.WAITING, parts.LOST] * (assumed.short and not assumed.shortage.parameters),
        *[parts.FRESH, parts.SPOILED] * assumed.spoils,
        Parameter("setup_cost", "K", "money", 100, about="cost of starting a cycle", aliases=aliases.SETUP_COST),
        Parameter(
            "unit_cost", "C", "money/unit", 5, about="cost of each unit bought or made", aliases=aliases.UNIT_COST
        ),
        *[parts.PRICE] * (has_price and not assumed.sets_price),
        *parts.HORIZON * assumed.over_horizon,
        *parts.CREDIT * assumed.credit,
        *parts.STORES * assumed.two_stores,
    ]
    taken = {"cycle_length", *(entry.name for entries in (known, decisions(assumed)) for entry in entries)}
    results = {assumed.objective_name, "resolution", "cycles", *(output.name for output in outputs(assumed))}
    quantities = {output.name for output in outputs(assumed) if not output.part}
    for name in (in_formulas.keys() & results) - taken:
        if in_formulas[name] != "extra_cost" or name not in quantities:
            raise InputError(
                f"model.{in_formulas[name]} cannot use {name}, which is a result. "
                "For a new parameter, choose another name"
            )
    used = [*(name for part in assumed.parts.values() for name in part.names), *in_rules]
    new = {name: f"in model.{(in_rules | in_formulas)[name]}" for name in used if name not in taken | results}
    if "stock" in assumed.demand.names and not assumed.demand_in_stock:
        new["stock"] += ". It stands for the stock on hand only where it enters linearly, with a steady slope"
    on_hand = "stock" if assumed.demand_in_stock else None
    return known + [
        Parameter(name, "", "", CONSTANTS.get(name), ANY, about + ", if not the stock on hand" * own, optional=own)
        for name, about in new.items()
        for own in [name == on_hand]
    ]


def decisions(assumed: Assumptions) -> list[Decision]:
    highest: Callable[[Values], Quantity] | None = None
    if assumed.demand is parts.PRICE_RESPONSE["linear"]:
        highest = _where_linear_demand_ends
    elif line := assumed.demand_line:
        highest = partial(_where_demand_ends, line)
    price = Decision(
        "price", "p", "money/unit", range=NON_NEGATIVE if highest else POSITIVE, about="selling price", upper=highest
    )
    # With production, stock can spoil as fast as it is made, and a cycle can then go on for ever at a bounded cost.
    endless = assumed.produces and assumed.spoils and not _decided(assumed.deterioration)
    return [
        Decision("cycles", "m", "", range=Range(1), about="cycles in the horizon", integer=True)
        if assumed.over_horizon
        else Decision(
            "cycle_length",
            "T",
            "time",
            about="length of a cycle",
            search_limit=partial(_all_spoiled, assumed) if endless else None,
        ),
        *[Decision("stock_fraction", "v", "", range=FRACTION, about="share of the cycle with stock on hand")]
        * assumed.short,
        *[price] * assumed.sets_price,
    ]


def _where_linear_demand_ends(v: Values) -> Quantity:
    return v.base_demand / v.price_sensitivity


def _where_demand_ends(demand: FormulaRate, v: Values) -> Quantity:
    """It makes no comparison: with a freed parameter it becomes a constraint, and that would count as a jump."""
    intercept, slope = demand.line(names_in(v))
    return intercept / np.maximum(-slope, 0.0)


def candidates(assumed: Assumptions) -> list[Callable[[Values], dict[str, Quantity]]]:
    """Selling nothing, for as long as a cycle may last. It pays only the setup, as rarely as it can."""

    def selling_nothing(v: Values) -> dict[str, Quantity]:
        def sells(price: Array) -> Any:
            return assumed.demand.at(Values(**vars(v) | {"price": price}), np.float64(0.0)) > 0

        rough = np.exp(bisect(lambda logarithm: sells(np.exp(logarithm)), -30.0, 30.0, 10))
        return {"price": np.nextafter(bisect(sells, rough, 2 * rough, 54), np.inf), "cycle_length": np.inf}

    return [selling_nothing] * bool(assumed.sets_price and assumed.demand.formula and not assumed.over_horizon)


def _decided(part: parts.Part) -> bool:
    """Whether a part's formula may hold a decision."""
    return bool({"cycle_length", "stock_fraction", "price"} & set(part.names))


def _all_spoiled(assumed: Assumptions, v: Values) -> Quantity:
    """The time by which the first stock has all but gone, by bisection in its logarithm.

    It is infinite unless the rate keeps growing: at a steady rate, a long cycle is a steady state, and makes sense.
    """

    def remains(logarithm: Array) -> Any:
        return decay_of(assumed, v, np.exp(logarithm))[0](np.exp(logarithm)) < _ALL_SPOILED

    time = np.exp(bisect(remains, np.log(1e-9), np.log(1e-9) + 64, 14))
    first, second, third = (decay_of(assumed, v, 3 * time)[0](multiple * time) for multiple in (1, 2, 3))
    return np.where((time < 1e9) & ~(third - second <= 1.001 * (second - first)), time, np.inf)


def outputs(assumed: Assumptions) -> list[Output]:
    unit, short, produces, two = money(assumed), assumed.short, assumed.produces, assumed.two_stores
    costs = {
        "setup": True,
        "purchase": True,
        "holding": True,
        "rented_holding": two,
        "deterioration": assumed.spoils,
        "shortage": short,
        "lost_sales": assumed.loses,
        "interest": assumed.credit,
        "extra": assumed.extra_cost.rate,
    }
    return [
        *[Output("cycle_length", "T", "time", "length of a cycle")] * assumed.over_horizon,
        Output("order_quantity", "Q", "units", "bought or made in a cycle", role="order_size"),
        Output("units_sold", "", "units", "sold in a cycle"),
        *[Output("units_spoiled", "", "units", "spoiled in a cycle")] * assumed.spoils,
        *[Output("units_lost", "", "units", "sales lost in a cycle")] * assumed.loses,
        *[Output("units_rented", "", "units", "put into the rented store")] * two,
        *[Output("rented_until", "tw", "time", "when the rented store is empty")] * two,
        *[Output("production_stop", "t1", "time", "when production stops")] * produces,
        *[Output("stockout_time", "t2", "time", "when stock runs out")] * short,
        *[Output("production_restart", "t3", "time", "when production restarts")] * (produces and short),
        Output("max_stock", "", "units", "highest stock"),
        *[Output("max_backlog", "", "units", "backlog when supply resumes")] * short,
        *[Output("revenue", "", unit, "sales", part=True)] * assumed.with_revenue,
        *[Output("interest_income", "", unit, "interest earned", part=True)] * assumed.credit,
        *(
            Output(f"cost_{kind}", "", unit, kind.replace("_", " "), part=True)
            for kind, counts in costs.items()
            if counts
        ),
    ]


def requirements(assumed: Assumptions) -> list[Requirement]:
    demand, known_ahead = assumed.demand, not assumed.demand.turns and not assumed.sets_price
    leaves_demand = Requirement(lambda v: demand.at(v, 0.0), "params.price must leave some demand")
    builds_stock = Requirement(
        lambda v: v.production_rate - demand.at(v, 0.0),
        "params.production_rate must be above demand, or stock never builds",
    )
    formulas = {kind: part for kind, part in assumed.parts.items() if part.formula and kind != "extra_cost"}
    return [
        *[leaves_demand] * (demand is parts.PRICE_RESPONSE["linear"] and known_ahead),
        *[builds_stock] * (assumed.supply is parts.SUPPLY["production"] and not assumed.sets_price and not demand.own),
        *(starts_finite(kind, part) for kind, part in formulas.items() if not _decided(part)),
    ]


def constraints(assumed: Assumptions) -> list[Constraint]:
    demand, supply = assumed.demand, assumed.supply
    known_ahead = not demand.turns and not assumed.sets_price and not demand.own
    may_turn_negative = demand.own or demand in (parts.DEMAND["linear"], parts.DEMAND["quadratic"])
    rules = {
        "demand_not_negative": "demand stays at or above 0 all through the cycle"
        * (may_turn_negative and not assumed.demand_line),
        "production_keeps_up": "demand stays within the production rate all through the cycle"
        * (supply.rate is not None and (supply.own or not known_ahead)),
        "deterioration_not_negative": "the deterioration rate stays at or above 0"
        * bool(assumed.deterioration.formula),
        "holding_not_negative": "the holding cost stays at or above 0" * bool(assumed.holding.formula),
        "supply_not_negative": "the production rate stays at or above 0" * bool(supply.formula),
        "share_from_0_to_1": "the share that waits stays from 0 to 1" * bool(assumed.shortage.formula),
    }
    own = [Constraint(name, text) for name, (text, _, _) in assumed.rules.items()]
    return [Constraint(name, about) for name, about in rules.items() if about] + own


def single_valley(assumed: Assumptions) -> bool | Callable[[Values], Quantity]:
    """An average cost has one basin if each further day of the cycle costs more than the one before.

    That fails if demand changes over the cycle, if production can run on without building stock, because spoilage
    or demand keeps pace with it, or if a second store is cheaper than the first.
    """
    in_price, own = assumed.demand_in_price, [part for part in assumed.parts.values() if part.own]
    runs_on = assumed.produces and (
        assumed.spoils or assumed.follows_price or assumed.follows_stock or bool(assumed.supply.turns)
    )
    plain_price = not assumed.sets_price or not assumed.demand.own or bool(in_price and in_price.is_monotone)
    uses_results = not {output.name for output in outputs(assumed)}.isdisjoint(assumed.extra_cost.names)
    uses_results |= assumed.demand_in_stock is not None or bool(assumed.rules)
    others = (part for part in own if part is not assumed.demand or not in_price)
    unknown = any(not (part.formula and part.formula.smooth) or _decided(part) for part in others) or uses_results
    if assumed.demand.turns or assumed.extra_cost.turns or runs_on or assumed.two_stores or unknown or not plain_price:
        return False
    share, holding = assumed.shortage.formula, assumed.holding.formula if assumed.produces else None
    if not share and not holding:
        return True

    def margin(v: Values) -> Quantity:
        rising: list[parts.OfTime] = [partial(holding.at, names_in(v))] if holding else []
        rising += [lambda w: w * share.at(names_in(v), w), lambda w: -share.at(names_in(v), w)] if share else []
        return reduce(np.minimum, map(never_falls, rising))

    return margin
