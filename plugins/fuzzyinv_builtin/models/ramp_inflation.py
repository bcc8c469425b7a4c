"""Production with ramp demand, Weibull deterioration, partial backlog and inflation over a finite horizon."""

from typing import Any

import numpy as np

from fuzzyinv import (
    FRACTION,
    POSITIVE,
    Array,
    Caution,
    Constraint,
    Decision,
    Model,
    Objective,
    Output,
    Parameter,
    Quantity,
    Range,
    Results,
    Values,
)
from fuzzyinv.cycle import Flow, Stock, piecewise, root
from fuzzyinv.maths import exp_tail, grown
from fuzzyinv_builtin.figures import FOLDER
from fuzzyinv_builtin.models import aliases


def exact(v: Values) -> Results:
    rate, multiple, stockout = v.inflation_rate, v.production_multiple, v.stockout_time
    cycle, restart = cycle_and_restart(v)
    stock = Stock(v.resolution, lambda time: v.weibull_scale * time**v.weibull_shape, steep_at=0.0)

    def discount(time: Quantity) -> Quantity:
        return np.exp(-rate * time)

    # Stock is in units of the demand slope: demand is t on the ramp, and ramp_end after it.
    stop = production_stop(v, stock)
    ramp = stock.forward(Flow(lambda time: (multiple - 1) * time), 0.0, v.ramp_end)
    building = stock.forward(Flow(lambda time: (multiple - 1) * v.ramp_end), v.ramp_end, stop, ramp.closing)
    selling = stock.backward(Flow(lambda time: -v.ramp_end), stop, stockout)
    phases = (ramp, building, selling)

    short, catching_up = restart - stockout, cycle - restart
    supplied = (
        v.ramp_end
        * discount(v.ramp_end)
        * (v.ramp_end * exp_tail(rate * v.ramp_end, 2) + grown(-rate, stop - v.ramp_end))
    )
    supplied = supplied + v.ramp_end * discount(restart) * grown(-rate, catching_up)
    waiting = v.backlog_fraction * short**2 * exp_tail(rate * short, 2)
    waiting = waiting + (multiple - 1) * catching_up**2 * exp_tail(-rate * catching_up, 2)
    peak_demand = v.demand_slope * v.ramp_end
    costs = {
        "cost_purchase": v.unit_cost * multiple * v.demand_slope * supplied,
        "cost_holding": v.holding_cost * v.demand_slope * sum(phase.held(discount) for phase in phases),
        "cost_deterioration": v.deterioration_cost * v.demand_slope * sum(phase.spoiled(rate) for phase in phases),
        "cost_shortage": v.shortage_cost * peak_demand * discount(restart) * waiting,
        "cost_lost_sales": v.lost_sale_cost
        * (1 - v.backlog_fraction)
        * peak_demand
        * discount(stockout)
        * grown(-rate, short),
    }

    def stock_curve(share: Array) -> tuple[Array, Array]:
        time = share * cycle
        pieces = [(phase.end, v.demand_slope * phase.level(time)) for phase in phases]
        pieces.append((restart, v.backlog_fraction * peak_demand * (stockout - time)))
        return time, piecewise(time, *pieces, (cycle, (multiple - 1) * peak_demand * (time - cycle)))

    return over_horizon(v, stop, costs) | {
        "max_stock": lambda: v.demand_slope * np.maximum(ramp.peak(), building.peak()),
        "stock_curve": stock_curve,
    }


def production_stop(v: Values, stock: Stock) -> Quantity:
    """t1 solves γ·F(t1) = F(t2), where F is demand so far, grossed up for what spoils before it is sold."""

    def grossed_up(time: Quantity) -> Quantity:
        return v.ramp_end * np.exp(v.weibull_scale * time**v.weibull_shape)

    on_ramp = stock.needed(lambda time: time, 0.0, v.ramp_end)
    target = (on_ramp + stock.integral(grossed_up, v.ramp_end, v.stockout_time)) / v.production_multiple
    guess = v.ramp_end / 2 + (v.stockout_time - v.ramp_end / 2) / v.production_multiple
    return root(
        lambda time: (on_ramp + stock.integral(grossed_up, v.ramp_end, time), target, grossed_up(time)),
        guess,
        0.0,
        v.stockout_time,
    )


def published(v: Values) -> Results:
    """The formulas behind the paper's tables, in its own symbols. docs/models/ramp_inflation.md lists their faults."""
    P, mu, a, b, B, k = (
        v.demand_slope,
        v.ramp_end,
        v.weibull_scale,
        v.weibull_shape,
        v.backlog_fraction,
        v.inflation_rate,
    )
    gamma, t2 = v.production_multiple, v.stockout_time
    T, t3 = cycle_and_restart(v)
    d, q = (b + 1) * (b + 2), b**2 + 3 * b + 4
    xi = (gamma - 1) * (mu / 2 + a * q * mu ** (b + 1) / (2 * d))
    t1 = (t2 - a * t2**b * (b * t2 / (b + 1) - t2 / gamma - (gamma - 1) * mu / (2 * gamma)) + xi) / gamma
    U = (
        mu**3 / 6 * (1 - k * mu / 4)
        + a * b * mu ** (b + 3) * (b**2 + 5 * b + 8) / (2 * d * (b + 3))
        + mu * t1 * (t1 - mu) / 2
        + k * mu * t1**2 * (mu / 4 - t1 / 3)
        + a * mu**2 * t1 ** (b + 1) / (b + 1)
        - a * mu * t1 * (q * mu ** (b + 1) + 2 * b * t1 ** (b + 1)) / (2 * d)
    )
    V = (
        (t2 - t1) ** 2 / 2
        - a * b * t2 ** (b + 2) / (b + 2)
        - a * t1**2 * t2**b
        - k / 6 * (t2**3 - 3 * t2 * t1**2 + 2 * t1**3)
        + 2 * a * b * t1 * t2 ** (b + 1) / (b + 1)
        + 2 * a * t1 ** (b + 2) * (b + 2) / (b + 1)
    )
    waiting = B * (t3 - t2) * ((t3 - t2) / 2 - k / 3 * (t3**2 + t2 * t3 - 2 * t2**2))
    waiting = waiting + (gamma - 1) * (T - t3) ** 2 / 6 * (3 - k * (T + 5 * t3))
    costs = {
        "cost_purchase": gamma * v.unit_cost * P * mu * (t1 - mu / 2 + (1 - k * t3) * (T - t3)),
        "cost_holding": v.holding_cost * P * ((gamma - 1) * U + mu * V),
        "cost_deterioration": v.deterioration_cost * P / 2 * (gamma * (2 * t1 - mu) - mu * (2 * t2 - mu)),
        "cost_shortage": v.shortage_cost * P * mu * waiting,
        "cost_lost_sales": v.lost_sale_cost * (1 - B) * P * (t3 - t2) * (1 - k * t3),
    }
    # The tables give no stock levels, so these are the exact ones under the same policy.
    return over_horizon(v, t1, costs) | {
        "max_stock": lambda: exact(v)["max_stock"](),
        "stock_curve": lambda share: exact(v)["stock_curve"](share),
    }


def cycle_and_restart(v: Values) -> tuple[Quantity, Quantity]:
    """T, and t3, from which production just clears the backlog by T."""
    cycle = v.horizon / v.cycles
    # With no backlog and no spare capacity the share is 0/0. There is then nothing to clear.
    share = v.backlog_fraction / (v.backlog_fraction + (v.production_multiple - 1) + 1e-300)
    return cycle, cycle - share * (cycle - v.stockout_time)


def over_horizon(v: Values, stop: Quantity, costs: dict[str, Quantity]) -> dict[str, Any]:
    """The results that both formulations share, given the present value of one cycle's costs."""
    cycle, restart = cycle_and_restart(v)
    cycles_worth = v.cycles * exp_tail(-v.inflation_rate * v.horizon, 1) / exp_tail(-v.inflation_rate * cycle, 1)
    parts = {name: cycles_worth * cost for name, cost in costs.items()}
    parts["cost_setup"] = v.setup_cost * (1 + cycles_worth * np.exp(-v.inflation_rate * restart))
    return parts | {
        "total_cost": sum(parts.values()),
        "stop_after_ramp": (v.ramp_end, stop),
        "stop_before_stockout": (stop, v.stockout_time),
        "production_stop": stop,
        "production_restart": restart,
        "cycle_length": cycle,
        "max_backlog": lambda: v.backlog_fraction * v.demand_slope * v.ramp_end * (restart - v.stockout_time),
        "total_demand": lambda: v.cycles * v.demand_slope * v.ramp_end * (cycle - v.ramp_end / 2),
    }


model = Model(
    name="ramp_inflation",
    about="Production with ramp demand, Weibull deterioration, partial backlog and inflation over a finite horizon.",
    source="Pal, Mahapatra and Samanta (2015), Economic Modelling 46",
    parameters=[
        Parameter("demand_slope", "P", "units/time²", 100, POSITIVE, "rise of demand on the ramp"),
        Parameter("ramp_end", "μ", "time", 0.8, POSITIVE, "when demand levels off"),
        Parameter("weibull_scale", "α", "1/time^β", 0.001, about="scale of deterioration"),
        Parameter("weibull_shape", "β", "", 2, POSITIVE, "shape of deterioration"),
        Parameter("backlog_fraction", "B", "", 0.25, FRACTION, "share of unmet demand that waits"),
        Parameter("horizon", "H", "time", 10, POSITIVE, "length of the plan"),
        Parameter("inflation_rate", "k", "1/time", [0.10, 0.12, 0.14], about="discount rate, net of inflation"),
        Parameter("unit_cost", "c1", "money/unit", [1.8, 2, 2.2], about="production cost", aliases=aliases.UNIT_COST),
        Parameter("setup_cost", "c2", "money", 4, about="cost of starting production", aliases=aliases.SETUP_COST),
        Parameter(
            "shortage_cost",
            "c3",
            "money/unit/time",
            3,
            about="cost of keeping a customer waiting",
            aliases=aliases.SHORTAGE_COST,
        ),
        Parameter("lost_sale_cost", "c4", "money/unit", 6, about="cost of a lost sale", aliases=aliases.LOST_SALE_COST),
        Parameter("deterioration_cost", "g", "money/unit", 2, about="cost of a spoiled unit"),
        Parameter(
            "holding_cost",
            "h",
            "money/unit/time",
            [5, 6, 7],
            about="cost of keeping stock",
            aliases=aliases.HOLDING_COST,
        ),
    ],
    decisions=[
        Decision(
            "stockout_time",
            "t2",
            "time",
            about="when stock runs out",
            lower=lambda v: v.ramp_end,
            upper=lambda v: v.horizon / v.cycles,
        ),
        Decision(
            "cycles",
            "m",
            "",
            5,
            Range(1),
            "cycles in the horizon",
            upper=lambda v: v.horizon / v.ramp_end,
            integer=True,
        ),
        Decision("production_multiple", "γ", "", 1.5, Range(1), "production as a multiple of demand"),
    ],
    objectives=[Objective("total_cost", "money", "present value of all costs")],
    constraints=[
        Constraint("stop_after_ramp", "production stops no earlier than ramp_end"),
        Constraint("stop_before_stockout", "production stops no later than stockout_time"),
    ],
    outputs=[
        Output("production_stop", "t1", "time", "when production stops"),
        Output("production_restart", "t3", "time", "when production restarts"),
        Output("cycle_length", "T", "time", "length of a cycle"),
        Output("max_stock", "", "units", "highest stock"),
        Output("max_backlog", "", "units", "backlog when production restarts"),
        Output("total_demand", "", "units", "demand over the horizon"),
        Output("cost_setup", "", "money", "setup", part=True),
        Output("cost_purchase", "", "money", "production", part=True),
        Output("cost_holding", "", "money", "holding", part=True),
        Output("cost_deterioration", "", "money", "deterioration", part=True),
        Output("cost_shortage", "", "money", "shortage", part=True),
        Output("cost_lost_sales", "", "money", "lost sales", part=True),
    ],
    cautions=[
        Caution(
            "The published discounting is linearised. With inflation_rate × cycle_length above 0.5 it understates "
            "costs, and can make them negative. Use formulation=exact.",
            lambda v: v.inflation_rate * v.cycle_length > 0.5,
            formulation="published",
        ),
        Caution(
            "The published formulas are inferred from tables that test only weibull_shape=2.",
            lambda v: v.weibull_shape != 2,
            formulation="published",
        ),
        Caution(
            "The ramp restarts each cycle, so more cycles serve less demand: with cycles free, compare "
            "total_demand as well as cost.",
            if_free="cycles",
        ),
    ],
    defaults={"defuzzifier": "total_integral", "propagation": "parameters"},
    equations=exact,
    published=published,
    single_valley=True,
    figures=FOLDER / "ramp_inflation.csv",
    irreproducible={
        "5": "cost rises with production_multiple, so the best value is its lower bound, "
        "and the printed ones are not stationary"
    },
)
