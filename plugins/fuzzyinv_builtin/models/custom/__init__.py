"""A model that is composed from its assumptions."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from fuzzyinv import (
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Caution,
    Constraint,
    Decision,
    Model,
    Objective,
    Output,
    Parameter,
    Quantity,
    Range,
    Requirement,
)
from fuzzyinv_builtin.models import aliases
from fuzzyinv_builtin.models.custom import parts
from fuzzyinv_builtin.models.custom.accounts import equations
from fuzzyinv_builtin.models.custom.cycle import Assumptions

Function = Callable[[Quantity], Quantity]


def custom(
    *,
    demand: Literal["constant", "linear", "quadratic", "exponential", "ramp", "price", "stock"] | Function = "constant",
    price_response: Literal["linear", "elastic"] = "linear",
    deterioration: Literal["none", "constant", "linear", "weibull"] | Function = "none",
    supply: Literal["instant", "production", "proportional"] | Function = "instant",
    shortage: Literal["none", "backlog", "partial", "waiting"] | Function = "none",
    holding: Literal["constant", "growing"] | Function = "constant",
    objective: Literal["auto", "cost", "profit", "present_value"] = "auto",
) -> Model:
    """One cycle with your own choice of demand, deterioration, supply and shortage, solved exactly."""
    priced = demand == "price"
    demands = parts.DEMAND | {"price": parts.PRICE_RESPONSE[price_response]}
    assumptions = Assumptions(
        parts.from_function(demand) if callable(demand) else demands[demand],
        parts.from_deterioration_rate(deterioration) if callable(deterioration) else parts.DETERIORATION[deterioration],
        parts.from_function(supply) if callable(supply) else parts.SUPPLY[supply],
        parts.from_function(shortage, [parts.WAITING, parts.LOST]) if callable(shortage) else parts.SHORTAGE[shortage],
        parts.from_function(holding) if callable(holding) else parts.HOLDING[holding],
    )
    over_horizon = objective == "present_value"
    with_revenue = objective == "profit" or (priced and objective != "cost")
    spoils, short, produces = deterioration != "none", shortage != "none", supply != "instant"
    loses = parts.LOST in assumptions.shortage.parameters
    unit = "money" if over_horizon else "money/time"
    name = (
        ("total_profit" if with_revenue else "total_cost")
        if over_horizon
        else "profit"
        if with_revenue
        else "average_cost"
    )

    sets_price, demand_ends = priced and with_revenue, priced and price_response == "linear"
    parameters = [
        *(parameter for part in vars(assumptions).values() for parameter in part.parameters),
        *[parts.FRESH, parts.SPOILED] * spoils,
        Parameter("setup_cost", "K", "money", 100, about="cost of starting a cycle", aliases=aliases.SETUP_COST),
        Parameter(
            "unit_cost", "C", "money/unit", 5, about="cost of each unit bought or made", aliases=aliases.UNIT_COST
        ),
        *[Parameter("price", "p", "money/unit", 12, POSITIVE, "selling price", aliases=aliases.PRICE)]
        * ((priced or with_revenue) and not sets_price),
        *[Parameter("horizon", "H", "time", 10, POSITIVE, "length of the plan")] * over_horizon,
        *[Parameter("inflation_rate", "k", "1/time", 0.05, about="discount rate, net of inflation")] * over_horizon,
    ]
    price = Decision(
        "price",
        "p",
        "money/unit",
        range=NON_NEGATIVE if demand_ends else POSITIVE,
        about="selling price",
        upper=(lambda v: v.base_demand / v.price_sensitivity) if demand_ends else None,
    )
    decisions = [
        Decision("cycles", "m", "", range=Range(1), about="cycles in the horizon", integer=True)
        if over_horizon
        else Decision("cycle_length", "T", "time", about="length of a cycle"),
        *[Decision("stock_fraction", "v", "", range=FRACTION, about="share of the cycle with stock on hand")] * short,
        *[price] * sets_price,
    ]
    outputs = [
        *[Output("cycle_length", "T", "time", "length of a cycle")] * over_horizon,
        Output("order_quantity", "Q", "units", "bought or made in a cycle"),
        Output("units_sold", "", "units", "sold in a cycle"),
        *[Output("units_spoiled", "", "units", "spoiled in a cycle")] * spoils,
        *[Output("units_lost", "", "units", "sales lost in a cycle")] * loses,
        *[Output("production_stop", "t1", "time", "when production stops")] * produces,
        *[Output("stockout_time", "t2", "time", "when stock runs out")] * short,
        *[Output("production_restart", "t3", "time", "when production restarts")] * (produces and short),
        Output("max_stock", "", "units", "highest stock"),
        *[Output("max_backlog", "", "units", "backlog when supply resumes")] * short,
        *[Output("revenue", "", unit, "sales", part=True)] * with_revenue,
        *(
            Output(f"cost_{kind}", "", unit, kind.replace("_", " "), part=True)
            for kind, counts in {
                "setup": 1,
                "purchase": 1,
                "holding": 1,
                "deterioration": spoils,
                "shortage": short,
                "lost_sales": loses,
            }.items()
            if counts
        ),
    ]

    steady = not assumptions.demand.turns
    fixed_rate = produces and supply != "proportional"
    known_ahead = steady and not sets_price
    may_turn_negative = demand in ("linear", "quadratic") or callable(demand)
    requirements = [
        *[Requirement(lambda v: assumptions.demand.at(v, 0.0), "params.price must leave some demand")]
        * (demand_ends and known_ahead),
        *[
            Requirement(
                lambda v: v.production_rate - assumptions.demand.at(v, 0.0),
                "params.production_rate must be above demand, or stock never builds",
            )
        ]
        * (supply == "production" and not sets_price and not callable(demand)),
    ]
    constraints = [
        *[Constraint("demand_not_negative", "demand stays at or above 0 all through the cycle")] * may_turn_negative,
        *[Constraint("production_keeps_up", "demand stays within the production rate all through the cycle")]
        * (fixed_rate and (callable(supply) or not known_ahead)),
    ]
    chosen = {
        "demand": demand,
        "deterioration": deterioration,
        "supply": supply,
        "shortage": shortage,
        "holding": holding,
    }
    return Model(
        name="custom",
        about="One cycle with "
        + ", ".join(f"{kind}={'a function' if callable(c) else c}" for kind, c in chosen.items())
        + ".",
        parameters=parameters,
        decisions=decisions,
        objectives=[
            Objective(name, unit, "revenue less all costs" if with_revenue else "all costs", maximise=with_revenue)
        ],
        constraints=constraints,
        outputs=outputs,
        requirements=requirements,
        cautions=[Caution("This policy makes a loss.", lambda v: getattr(v, name) < 0)] * with_revenue,
        equations=partial(
            equations, assumptions=assumptions, objective=name, over_horizon=over_horizon, with_revenue=with_revenue
        ),
        # A long cycle can be a second valley if demand changes over it, or if production can run on without
        # building stock, because spoilage or demand keeps pace with it.
        single_valley=steady
        and not (produces and (spoils or priced or demand == "stock"))
        and not any(map(callable, chosen.values())),
    )
