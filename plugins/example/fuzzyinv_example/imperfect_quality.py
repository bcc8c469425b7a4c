"""The order quantity when a share of each delivery is defective, and is thrown away on arrival."""

from pathlib import Path

from fuzzyinv import POSITIVE, Decision, Model, Objective, Output, Parameter, Range, Results, Values


def equations(v: Values) -> Results:
    usable = v.order_quantity * (1 - v.defect_rate)
    cycle_length = usable / v.demand
    ordering = (v.setup_cost + v.unit_cost * v.order_quantity) / cycle_length
    holding = v.holding_cost * usable / 2
    return {
        "average_cost": ordering + holding,
        "cycle_length": cycle_length,
        "cost_ordering": ordering,
        "cost_holding": holding,
        "stock_curve": lambda share: (share * cycle_length, (1 - share) * usable),
    }


model = Model(
    name="imperfect_quality",
    about="The order quantity when a share of each delivery is defective.",
    parameters=[
        Parameter("demand", "D", "units/time", 1000, POSITIVE, "demand rate"),
        Parameter("defect_rate", "q", "", [0.1, 0.2, 0.3], Range(0, 0.99), "share that is defective"),
        Parameter("setup_cost", "K", "money", 40, about="cost of placing one order"),
        Parameter("unit_cost", "c", "money/unit", 2, about="purchase cost"),
        Parameter("holding_cost", "h", "money/unit/time", 0.5, about="cost of keeping stock"),
    ],
    decisions=[Decision("order_quantity", "Q", "units", about="size of each order")],
    objectives=[Objective("average_cost", "money/time", "all costs")],
    outputs=[
        Output("cycle_length", "T", "time", "time between orders"),
        Output("cost_ordering", "", "money/time", "orders and purchases", part=True),
        Output("cost_holding", "", "money/time", "holding", part=True),
    ],
    equations=equations,
    figures=Path(__file__).with_name("figures.csv"),
)
