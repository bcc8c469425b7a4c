"""All the accounting of a custom model. docs/models/custom.md states the same in words."""

from functools import reduce
from typing import Any

import numpy as np

from fuzzyinv import Quantity, Results, Values
from fuzzyinv.maths import exp_tail
from fuzzyinv_builtin.models.custom.cycle import Assumptions, Cycle


def equations(v: Values, assumptions: Assumptions, objective: str, over_horizon: bool, with_revenue: bool) -> Results:
    length = v.horizon / v.cycles if over_horizon else v.cycle_length
    cycle, discount = Cycle(assumptions, v, length), v.inflation_rate if over_horizon else None

    per_cycle = {
        "cost_setup": v.setup_cost,
        "cost_purchase": v.unit_cost * cycle.supplied(discount),
        "cost_holding": cycle.held(lambda time: assumptions.holding.at(v, time), discount),
    }
    if hasattr(v, "deterioration_cost"):
        per_cycle["cost_deterioration"] = v.deterioration_cost * cycle.spoiled(discount)
    if hasattr(v, "shortage_cost"):
        per_cycle["cost_shortage"] = v.shortage_cost * cycle.waited(discount)
    if hasattr(v, "lost_sale_cost"):
        per_cycle["cost_lost_sales"] = v.lost_sale_cost * cycle.lost(discount)

    # What one unit of money in every cycle comes to: a rate, or a present value.
    worth = (
        1 / length
        if discount is None
        else v.cycles * exp_tail(-discount * v.horizon, 1) / exp_tail(-discount * length, 1)
    )
    results: dict[str, Any] = {name: worth * cost for name, cost in per_cycle.items()}
    results[objective] = sum(results.values())
    if with_revenue:
        results["revenue"] = worth * v.price * cycle.sold(discount)
        results[objective] = results["revenue"] - results[objective]
    return results | _conditions(cycle) | _quantities(cycle)


def _quantities(cycle: Cycle) -> dict[str, Any]:
    return {
        "cycle_length": cycle.length,
        "order_quantity": cycle.supplied,
        "units_sold": cycle.sold,
        "units_spoiled": cycle.spoiled,
        "units_lost": cycle.lost,
        "production_stop": cycle.phases[0].end,
        "stockout_time": cycle.stockout,
        "production_restart": cycle.restart,
        "max_stock": cycle.phases[0].peak,
        "max_backlog": lambda: cycle.backlog,
        "stock_curve": cycle.stock_curve,
    }


def _conditions(cycle: Cycle) -> dict[str, Any]:
    parts = (cycle.assumptions.supply, cycle.assumptions.demand)
    times = next((part.turns(cycle.v, cycle.length) for part in parts if part.turns), [0.0])

    def highest(values: list[Quantity]) -> Quantity:
        return reduce(np.maximum, values)

    return {
        "demand_not_negative": lambda: (highest([-cycle.demand(time) for time in times]), 0.0),
        "production_keeps_up": lambda: (highest([cycle.demand(time) / cycle.production(time) for time in times]), 1.0),
    }
