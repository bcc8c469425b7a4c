"""The economic production quantity: `eoq` with a finite rate of supply."""

from dataclasses import replace

import numpy as np

from fuzzyinv import POSITIVE, Array, Output, Parameter, Requirement, Results, Values
from fuzzyinv_builtin.models import aliases, eoq


def equations(v: Values) -> Results:
    cycle_length = v.order_quantity / v.demand
    max_stock = v.order_quantity * (1 - v.demand / v.production_rate)
    setting_up = v.setup_cost * v.demand / v.order_quantity
    holding = v.holding_cost * max_stock / 2

    def stock_curve(share: Array) -> tuple[Array, Array]:
        time = share * cycle_length
        return time, np.minimum((v.production_rate - v.demand) * time, v.demand * (cycle_length - time))

    return {
        "average_cost": setting_up + holding,
        "cycle_length": cycle_length,
        "max_stock": max_stock,
        "cost_setup": setting_up,
        "cost_holding": holding,
        "stock_curve": stock_curve,
    }


model = replace(
    eoq.model,
    name="epq",
    about="The economic production quantity: constant demand, a fixed rate of production, no shortages.",
    parameters=[
        *eoq.model.parameters,
        Parameter(
            "production_rate",
            "P",
            "units/time",
            1700,
            POSITIVE,
            "rate of production, above demand",
            aliases=aliases.PRODUCTION_RATE,
        ),
    ],
    outputs=[Output("max_stock", "", "units", "stock when production stops"), *eoq.model.outputs],
    requirements=[
        Requirement(
            lambda v: v.production_rate - v.demand,
            "params.production_rate must be above params.demand, or stock never builds",
        )
    ],
    equations=equations,
    see_also=(),
)
