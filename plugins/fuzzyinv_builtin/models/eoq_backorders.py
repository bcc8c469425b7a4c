"""`eoq` with planned shortages, all of them filled from the next order."""

from dataclasses import replace

from fuzzyinv import FRACTION, Array, Decision, Output, Parameter, Results, Values
from fuzzyinv_builtin.models import aliases, eoq


def equations(v: Values) -> Results:
    quantity, short = v.order_quantity, v.backlog_fraction
    ordering = v.setup_cost * v.demand / quantity
    holding = v.holding_cost * quantity * (1 - short) ** 2 / 2
    shortage = v.shortage_cost * quantity * short**2 / 2

    def stock_curve(share: Array) -> tuple[Array, Array]:
        return share * quantity / v.demand, (1 - short - share) * quantity

    return {
        "average_cost": ordering + holding + shortage,
        "cycle_length": quantity / v.demand,
        "max_stock": (1 - short) * quantity,
        "max_backlog": short * quantity,
        "cost_setup": ordering,
        "cost_holding": holding,
        "cost_shortage": shortage,
        "stock_curve": stock_curve,
    }


model = replace(
    eoq.model,
    name="eoq_backorders",
    about="The economic order quantity with planned backorders.",
    parameters=[
        *eoq.model.parameters,
        Parameter(
            "shortage_cost",
            "p",
            "money/unit/time",
            5,
            about="cost of keeping a customer waiting",
            aliases=aliases.SHORTAGE_COST,
        ),
    ],
    decisions=[
        *eoq.model.decisions,
        Decision("backlog_fraction", "x", "", range=FRACTION, about="share of demand that waits"),
    ],
    outputs=[
        Output("max_stock", "", "units", "stock just after an order"),
        Output("max_backlog", "", "units", "backlog just before an order"),
        *eoq.model.outputs,
        Output("cost_shortage", "", "money/time", "shortage", part=True),
    ],
    equations=equations,
    see_also=(),
)
