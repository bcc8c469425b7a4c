"""How much to order and when, on the terms that a buyer really has."""

from functools import cache, partial
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from fuzzyinv import (
    ANY,
    POSITIVE,
    Caution,
    Decision,
    Model,
    Objective,
    Output,
    Parameter,
    Quantity,
    Range,
    Requirement,
    Values,
)
from fuzzyinv_builtin.models import aliases
from fuzzyinv_builtin.models.purchasing_equations import (
    TIERS,
    equations,
    given,
    is_soon_due_again,
    order_now,
    order_value,
    tiers,
)


def both_or_neither(first: str, second: str) -> Requirement:
    return Requirement(
        lambda v: 1.0 if given(getattr(v, first)) == given(getattr(v, second)) else 0.0,
        f"{first} and {second} go together: give both, or neither",
    )


def breaks_rise(v: Values) -> Quantity:
    starts = [start for start, _ in tiers(v)]
    return np.min(np.broadcast_arrays(1.0, *(later - earlier for earlier, later in pairwise(starts))), axis=0)


def holding_given_twice(v: Values) -> Any:
    return (v.holding_cost > 0) & (
        np.abs(v.holding_cost - v.holding_rate * v.unit_cost) <= 0.01 * v.holding_rate * v.unit_cost
    )


term = partial(Parameter, default=None, optional=True)
lenient = partial(term, lenient=True)

PARAMETERS = [
    Parameter("demand", "D", "units/time", None, about="demand rate", aliases=aliases.DEMAND),
    Parameter("setup_cost", "K", "money", 0, about="cost of placing one order", aliases=aliases.SETUP_COST),
    Parameter("unit_cost", "c", "money/unit", 0, about="purchase cost, below any break", aliases=aliases.UNIT_COST),
    Parameter("holding_cost", "h", "money/unit/time", 0, about="cost of keeping a unit", aliases=aliases.HOLDING_COST),
    Parameter(
        "holding_rate",
        "i",
        "1/time",
        0,
        about="cost of keeping stock, as a share of its value",
        aliases=aliases.HOLDING_RATE,
        period="year",
    ),
    lenient(
        "order_cover",
        "",
        "time",
        range=POSITIVE,
        about="order this much demand at a time, and not the cheapest amount",
        role="order_cover",
    ),
    term("min_order", "", "units", about="the least that can be ordered", aliases=aliases.MIN_ORDER),
    term("pack_size", "", "units", about="orders are multiples of this", aliases=aliases.PACK_SIZE),
    *(
        parameter
        for n in TIERS
        for parameter in (
            term(
                f"break_{n}",
                "",
                "units",
                about=f"the order size from which unit_cost_{n} applies",
                aliases=[f"{name} {n}" for name in aliases.BREAK],
            ),
            term(
                f"unit_cost_{n}",
                "",
                "money/unit",
                about=f"purchase cost from break_{n} on",
                aliases=[f"{name} {n}" for name in aliases.BREAK_COST],
            ),
        )
    ),
    term(
        "truck_capacity", "C", "units", range=POSITIVE, about="what one truck carries", aliases=aliases.TRUCK_CAPACITY
    ),
    term("truck_cost", "F", "money", about="cost of one truck, full or not", aliases=aliases.TRUCK_COST),
    Parameter(
        "lead_time",
        "L",
        "time",
        0,
        about="from ordering until delivery",
        aliases=aliases.LEAD_TIME,
        role="reorder_cover",
    ),
    Parameter(
        "demand_std",
        "σ",
        "units/√time",
        0,
        about="standard deviation of demand",
        aliases=aliases.deviation_of("demand", *aliases.DEMAND),
        role="demand_spread",
    ),
    Parameter(
        "lead_time_std",
        "σL",
        "time",
        0,
        about="standard deviation of the lead time",
        aliases=aliases.deviation_of("lead time", "lt"),
    ),
    Parameter(
        "service_level",
        "s",
        "",
        0.95,
        Range(0, 1, above=True),
        "credibility of no stockout in a cycle",
        aliases=aliases.SERVICE_LEVEL,
        optional=True,
        role="service_level",
    ),
    lenient(
        "review_period",
        "R",
        "time",
        default=0,
        about="how often orders are placed",
        aliases=aliases.REVIEW_PERIOD,
        role="reorder_cover",
    ),
    lenient("on_hand", "", "units", range=ANY, about="the stock today", aliases=aliases.ON_HAND, role="stock"),
    lenient("on_order", "", "units", default=0, about="ordered, and not yet delivered", aliases=aliases.ON_ORDER),
    lenient("backorders", "", "units", default=0, about="owed to customers", aliases=aliases.BACKORDERS),
    lenient(
        "effective_history",
        "H",
        "time",
        range=POSITIVE,
        about="demand has the error of a mean over this long",
        role="effective_history",
    ),
    lenient("demand_step", "", "units", about="the reorder point is rounded to a multiple of this", role="demand_step"),
]

SUGGEST_TOP_UP = Caution(
    "Today's order leaves the stock only just above the reorder point, so it will soon be due again. To order up to "
    "the reorder point plus the order quantity, add model.top_up=true.",
    is_soon_due_again,
)


def purchasing(*, discount: Literal["all_units", "incremental"] = "all_units", top_up: bool = False) -> Model:
    """How much to order and when, with minimum orders, packs, price breaks, trucks and lead times."""
    return _model(discount == "incremental", top_up)


@cache
def _model(incremental: bool, top_up: bool) -> Model:
    return Model(
        name="purchasing",
        about="How much to order and when, with minimum orders, packs, price breaks, trucks and lead times.",
        parameters=PARAMETERS,
        decisions=[
            Decision(
                "order_quantity",
                "Q",
                "units",
                about="size of each order",
                lower=lambda v: v.min_order,
                step=lambda v: v.pack_size,
                breaks=lambda v: [start for start, _ in tiers(v)],
            )
        ],
        objectives=[Objective("average_cost", "money/time", "all costs, purchases included")],
        outputs=[
            Output(
                "reorder_point",
                "r",
                "units",
                "order when stock plus open orders falls to this",
                credibility="service_level",
                step=lambda v: v.demand_step,
                role="reorder_point",
            ),
            Output(
                "safety_stock",
                "",
                "units",
                "reorder_point less the most likely demand that it covers",
                formula=lambda v: v.reorder_point - v.lead_time_demand - v.demand * v.review_period,
                role="safety_stock",
            ),
            Output("lead_time_demand", "", "units", "the most likely demand during the lead time"),
            Output("cycle_length", "T", "time", "time between orders"),
            Output("orders", "N", "1/time", "how often to order"),
            Output("unit_cost_paid", "", "money/unit", "average purchase cost, after any discount"),
            Output("cost_setup", "", "money/time", "ordering", part=True),
            Output("cost_freight", "", "money/time", "trucks", part=True),
            Output("cost_purchase", "", "money/time", "purchases", part=True),
            Output("cost_holding", "", "money/time", "holding", part=True),
            Output(
                "order_now",
                "",
                "units",
                "what to order today",
                formula=partial(order_now, top_up=top_up),
                optional=True,
                role="due",
            ),
            Output(
                "order_value",
                "",
                "money",
                "what today's order costs to buy",
                formula=partial(order_value, incremental=incremental),
                optional=True,
            ),
            Output(
                "days_of_cover",
                "",
                "days",
                "how long the stock on hand lasts, less backorders",
                formula=lambda v: np.where(v.demand > 0, np.maximum(v.on_hand - v.backorders, 0) / v.demand, np.nan),
                period="day",
                optional=True,
            ),
            Output(
                "demand_error",
                "",
                "units/time",
                "standard error of a forecast demand",
                formula=lambda v: v.demand_std / np.sqrt(v.effective_history),
                optional=True,
            ),
            Output(
                "cost_safety_stock",
                "",
                "money/time",
                "holding the safety stock, which average_cost leaves out",
                formula=lambda v: (v.holding_cost + v.holding_rate * v.unit_cost_paid) * np.maximum(v.safety_stock, 0),
                optional=True,
            ),
        ],
        requirements=[
            Requirement(
                lambda v: 1 - v.service_level, "service_level must be below 1: no stock makes a stockout impossible"
            ),
            *(both_or_neither(f"break_{n}", f"unit_cost_{n}") for n in TIERS),
            both_or_neither("truck_capacity", "truck_cost"),
            Requirement(breaks_rise, "the price breaks must rise: break_1 below break_2, and so on"),
        ],
        cautions=[
            Caution(
                "holding_cost equals holding_rate × unit_cost, and both are charged. If they are one cost, leave one "
                "out: columns.holding_rate=null.",
                holding_given_twice,
            ),
            Caution(
                "lead_time comes to over 5 order cycles, and no period is named, so it counts in the period of demand. "
                "If it is in days and demand is yearly, add period.lead_time=day period.demand=year. If all inputs do "
                "share a period, name it, as in time_unit=week.",
                lambda v: v.lead_time > 5 * v.cycle_length,
                if_no_period=True,
            ),
            *([] if top_up else [SUGGEST_TOP_UP]),
        ],
        needs=[["setup_cost", "holding_cost"], ["setup_cost", "holding_rate", "unit_cost"], ["order_cover"]],
        example={"params": {"demand": 1200, "setup_cost": 50, "unit_cost": 8, "holding_rate": 0.25}},
        equations=partial(equations, incremental=incremental),
        single_valley=True,  # Between its breaks, which are declared.
    )
