"""Price and order cycle for a deteriorating item, with a growing holding cost and impatient customers."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fuzzyinv import (
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    Caution,
    Decision,
    Model,
    Objective,
    Output,
    Parameter,
    Quantity,
    Results,
    Values,
)
from fuzzyinv.maths import exp_tail, log_tail
from fuzzyinv_builtin.figures import FOLDER
from fuzzyinv_builtin.models import aliases

StockTerms = tuple[Quantity, Quantity, Quantity]
"""For one unit of demand: the opening stock q, its integral H1, and its integral weighted by time H2."""


def exact_stock(rate: Quantity, time: Quantity) -> StockTerms:
    # The cap keeps an absurdly long cycle's cost finite, so that it is still 0 where nothing is sold.
    weighted = exp_tail(np.minimum(rate * time, 400.0), 3) * (time * time * time)
    held = time * time / 2 + rate * weighted
    return time + rate * held, held, weighted


def published_stock(rate: Quantity, time: Quantity) -> StockTerms:
    """The paper's series, cut off after θ², in Horner's form."""
    square = time * time
    terms = (time, square / 2, square * time / 6, square * square / 24, square * square * time / 120)
    opening, held, weighted = (terms[k] + rate * (terms[k + 1] + rate * terms[k + 2]) for k in range(3))
    return opening, held, weighted


def linear_demand(v: Values) -> Quantity:
    # Exactly 0 at the highest price. A rounding error there would be multiplied by a long cycle's huge costs.
    return np.maximum(v.base_demand * (1 - 1e-15) - v.price_sensitivity * v.price, 0.0)


def equations(v: Values, stock_terms: Callable[[Quantity, Quantity], StockTerms]) -> Results:
    demand = linear_demand(v)
    stockout = v.stock_fraction * v.cycle_length
    wait = (1 - v.stock_fraction) * v.cycle_length

    # Each of these is for one unit of demand.
    opening, held, weighted = stock_terms(v.deterioration_rate, stockout)
    backlog = wait * log_tail(v.impatience * wait, 1)
    waiting = wait * wait * log_tail(v.impatience * wait, 2)
    purchase = v.unit_cost * (opening + backlog)
    holding = v.holding_cost * held + v.holding_cost_growth * weighted
    shortage = v.shortage_cost * waiting
    lost_sales = v.lost_sale_cost * (v.impatience * waiting)

    revenue = demand * (v.price * (stockout + backlog))
    profit = (revenue - v.setup_cost - demand * (purchase + holding + shortage + lost_sales)) / v.cycle_length

    def stock_curve(share: Array) -> tuple[Array, Array]:
        time = share * v.cycle_length
        left, to_wait = stockout - time, v.cycle_length - time
        waited = backlog - to_wait * log_tail(v.impatience * to_wait, 1)
        return time, demand * np.where(left >= 0, stock_terms(v.deterioration_rate, left)[0], -waited)

    return {
        "profit": profit,
        "order_quantity": lambda: demand * (opening + backlog),
        "stockout_time": stockout,
        "max_stock": lambda: demand * opening,
        "max_backlog": lambda: demand * backlog,
        "revenue": lambda: revenue / v.cycle_length,
        "cost_setup": lambda: v.setup_cost / v.cycle_length,
        "cost_purchase": lambda: demand * purchase / v.cycle_length,
        "cost_holding": lambda: demand * holding / v.cycle_length,
        "cost_shortage": lambda: demand * shortage / v.cycle_length,
        "cost_lost_sales": lambda: demand * lost_sales / v.cycle_length,
        "stock_curve": stock_curve,
    }


model = Model(
    name="price_dependent",
    about="Price and order cycle for a deteriorating item, with partial backlog and a growing holding cost.",
    source=(
        'Jaggi, Bhunia, Sharma and Nidhi, "Fuzzy EOQ model for deteriorating items with price dependent demand '
        'and time-varying holding cost"'
    ),
    parameters=[
        Parameter("base_demand", "a", "units/time", [96, 98, 102, 104], POSITIVE, "demand at price 0"),
        Parameter(
            "price_sensitivity",
            "b",
            "units²/time/money",
            [0.46, 0.48, 0.52, 0.54],
            about="demand lost for each unit of price",
        ),
        Parameter(
            "setup_cost",
            "A",
            "money",
            [96, 98, 102, 104],
            about="cost of placing one order",
            aliases=aliases.SETUP_COST,
        ),
        Parameter("unit_cost", "C", "money/unit", [46, 48, 52, 54], about="purchase cost", aliases=aliases.UNIT_COST),
        Parameter(
            "holding_cost",
            "h",
            "money/unit/time",
            [6, 8, 12, 14],
            about="holding cost at the cycle's start",
            aliases=aliases.HOLDING_COST,
        ),
        Parameter(
            "holding_cost_growth",
            "α",
            "money/unit/time²",
            [0.06, 0.08, 0.12, 0.14],
            about="rise of the holding cost over time",
        ),
        Parameter(
            "deterioration_rate",
            "θ",
            "1/time",
            [0.04, 0.06, 0.10, 0.12],
            about="rate at which stock spoils",
            aliases=aliases.DETERIORATION_RATE,
        ),
        Parameter(
            "shortage_cost",
            "S",
            "money/unit/time",
            [8, 10, 14, 16],
            about="cost of keeping a customer waiting",
            aliases=aliases.SHORTAGE_COST,
        ),
        Parameter(
            "lost_sale_cost",
            "L",
            "money/unit",
            [11, 13, 17, 19],
            about="cost of a lost sale",
            aliases=aliases.LOST_SALE_COST,
        ),
        Parameter("impatience", "δ", "1/time", 0.5, about="a share 1/(1 + δ·wait) of customers wait"),
    ],
    decisions=[
        Decision("cycle_length", "T", "time", about="time between orders"),
        Decision(
            "price",
            "p",
            "money/unit",
            range=NON_NEGATIVE,
            about="selling price, up to where demand ends",
            upper=lambda v: v.base_demand / v.price_sensitivity,
        ),
        Decision("stock_fraction", "v", "", 0.95, FRACTION, "share of the cycle with stock on hand"),
    ],
    objectives=[Objective("profit", "money/time", "revenue less all costs", maximise=True)],
    outputs=[
        Output("order_quantity", "Q", "units", "size of each order", role="order_size"),
        Output("stockout_time", "t", "time", "when stock runs out"),
        Output("max_stock", "", "units", "stock just after an order"),
        Output("max_backlog", "", "units", "backlog just before an order"),
        Output("revenue", "", "money/time", "sales", part=True, role="revenue"),
        Output("cost_setup", "", "money/time", "ordering", part=True),
        Output("cost_purchase", "", "money/time", "purchases", part=True),
        Output("cost_holding", "", "money/time", "holding", part=True),
        Output("cost_shortage", "", "money/time", "shortage", part=True),
        Output("cost_lost_sales", "", "money/time", "lost sales", part=True),
    ],
    cautions=[
        Caution("This policy makes a loss.", lambda v: v.profit < 0),
        Caution(
            "The published series understates spoilage once deterioration_rate × stockout_time passes 0.5. "
            "Use formulation=exact.",
            lambda v: v.deterioration_rate * v.stockout_time > 0.5,
            formulation="published",
        ),
    ],
    equations=partial(equations, stock_terms=exact_stock),
    published=partial(equations, stock_terms=published_stock),
    published_defaults={"propagation": "arithmetic"},
    single_valley=True,
    figures=FOLDER / "price_dependent.csv",
    irreproducible={"1, column Q": "the paper takes it from rounded quantities"},
)
