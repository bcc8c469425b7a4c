"""The economic order quantity. Defaults are Snyder and Shen's textbook example."""

from fuzzyinv import POSITIVE, Array, Decision, Model, Objective, Output, Parameter, Results, Values
from fuzzyinv_builtin.models import aliases


def equations(v: Values) -> Results:
    cycle_length = v.order_quantity / v.demand
    ordering = v.setup_cost * v.demand / v.order_quantity
    holding = v.holding_cost * v.order_quantity / 2

    def stock_curve(share: Array) -> tuple[Array, Array]:
        return share * cycle_length, (1 - share) * v.order_quantity

    return {
        "average_cost": ordering + holding,
        "cycle_length": cycle_length,
        "cost_setup": ordering,
        "cost_holding": holding,
        "stock_curve": stock_curve,
    }


model = Model(
    name="eoq",
    about="The economic order quantity: constant demand, instant supply, no shortages.",
    source="Snyder and Shen, Fundamentals of Supply Chain Theory",
    parameters=[
        Parameter("demand", "D", "units/time", 1300, POSITIVE, "demand rate", aliases=aliases.DEMAND),
        Parameter("setup_cost", "K", "money", 8, about="cost of placing one order", aliases=aliases.SETUP_COST),
        Parameter(
            "holding_cost", "h", "money/unit/time", 0.225, about="cost of keeping stock", aliases=aliases.HOLDING_COST
        ),
    ],
    decisions=[Decision("order_quantity", "Q", "units", about="size of each order")],
    objectives=[Objective("average_cost", "money/time", "cost without purchases")],
    outputs=[
        Output("cycle_length", "T", "time", "time between orders"),
        Output("cost_setup", "", "money/time", "ordering", part=True),
        Output("cost_holding", "", "money/time", "holding", part=True),
    ],
    equations=equations,
    single_valley=True,
    see_also=["purchasing"],
)
