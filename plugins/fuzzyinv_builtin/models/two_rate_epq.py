"""Production at two rates, with exponential demand, Weibull deterioration and full backlog."""

import numpy as np

from fuzzyinv import (
    ABOVE_ONE,
    ANY,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    Constraint,
    Decision,
    Model,
    Objective,
    Output,
    Parameter,
    Quantity,
    Results,
    Values,
)
from fuzzyinv.cycle import Flow, Stock, piecewise
from fuzzyinv.maths import exp_tail, grown, log_tail
from fuzzyinv_builtin.models import aliases


def equations(v: Values) -> Results:
    """Every flow is a multiple of the base demand, so the cycle is solved for a base demand of 1."""
    growth, cycle, stop = v.demand_growth, v.cycle_length, v.production_stop

    def demand(time: Quantity) -> Quantity:
        return np.exp(growth * time)

    def time_to_sell(amount: Quantity) -> Quantity:
        return amount * log_tail(growth * amount, 1)

    stock = Stock(v.resolution, lambda time: v.weibull_scale * time**v.weibull_shape, steep_at=0.0)
    first = stock.forward(Flow(lambda time: (v.first_multiple - 1) * demand(time)), 0.0, v.switch_time)
    second = stock.forward(
        Flow(lambda time: (v.second_multiple - 1) * demand(time)), v.switch_time, stop, first.closing
    )
    cover = second.closing / demand(stop)
    guess = stop + cover * log_tail(np.maximum(growth, 0.0) * cover, 1)
    stockout = stock.runs_out(second.closing, demand, stop, guess)
    selling = stock.backward(Flow(lambda time: -demand(time)), stop, stockout)
    phases = (first, second, selling)

    # Production restarts in time to make all that is demanded from the stockout to the cycle's end.
    short = time_to_sell((1 - 1 / v.first_multiple) * grown(growth, cycle - stockout))
    restart = stockout + short
    catching_up = cycle - restart
    waiting = demand(stockout) * short**2 * exp_tail(growth * short, 2)
    waiting = waiting + (v.first_multiple - 1) * demand(restart) * _ramp_integral(growth, catching_up)

    holding = v.holding_cost * sum(phase.held() for phase in phases) / cycle
    spoilage = v.deterioration_cost * sum(phase.spoiled() for phase in phases) / cycle
    shortage = v.shortage_cost * waiting / cycle

    def stock_curve(share: Array) -> tuple[Array, Array]:
        time = share * cycle
        backlog = demand(stockout) * grown(growth, time - stockout)
        uncleared = (v.first_multiple - 1) * demand(time) * grown(growth, cycle - time)
        pieces = [(phase.end, phase.level(time)) for phase in phases]
        return time, v.base_demand * piecewise(time, *pieces, (restart, -backlog), (cycle, -uncleared))

    return {
        "average_cost": v.base_demand * (holding + spoilage + shortage) + v.setup_cost / cycle,
        "stock_runs_out": (stockout, cycle),
        "stockout_time": stockout,
        "production_restart": restart,
        "max_stock": lambda: v.base_demand * np.maximum(first.peak(), second.peak()),
        "max_backlog": lambda: v.base_demand * demand(stockout) * grown(growth, short),
        "cost_setup": lambda: v.setup_cost / cycle,
        "cost_holding": lambda: v.base_demand * holding,
        "cost_deterioration": lambda: v.base_demand * spoilage,
        "cost_shortage": lambda: v.base_demand * shortage,
        "stock_curve": stock_curve,
    }


def _ramp_integral(growth: Quantity, length: Quantity) -> Quantity:
    """The integral of t·e^(growth·t) from 0 to `length`."""
    return length**2 * (exp_tail(growth * length, 1) - exp_tail(growth * length, 2))


def growth_outpaces_spoilage(v: Values) -> Quantity:
    """Above 0 where a longer cycle always costs more by the day, so that the average has one basin.

    Once a rising θ bites, stock falls like t^(1−β), and producing on and on can become a second basin.
    """
    spoilage_bites = (0.3 / (v.weibull_scale + 1e-30)) ** (1 / np.maximum(v.weibull_shape, 1.0))
    return v.demand_growth * spoilage_bites - np.maximum(v.weibull_shape - 1, 0.0)


model = Model(
    name="two_rate_epq",
    about="Production at two rates, with exponential demand, Weibull deterioration and full backlog.",
    source="Sarkar and Chakrabarti (2012), Advances in Operations Research, doi 10.1155/2012/264182",
    parameters=[
        Parameter(
            "base_demand",
            "a",
            "units/time",
            [100, 200, 300],
            POSITIVE,
            "demand at the cycle's start",
            aliases=aliases.BASE_DEMAND,
        ),
        Parameter("demand_growth", "b", "1/time", 0.2, ANY, "exponential growth of demand"),
        Parameter(
            "first_multiple",
            "β1",
            "",
            1.5,
            ABOVE_ONE,
            "first production rate over demand; at 1 or less, stock never builds",
        ),
        Parameter("second_multiple", "β2", "", 1.9, ABOVE_ONE, "second production rate over demand"),
        Parameter("switch_time", "z", "time", 0.5, about="when the second rate takes over"),
        Parameter("weibull_scale", "γ", "1/time^β", 0.001, about="scale of deterioration"),
        Parameter("weibull_shape", "β", "", 1.9, POSITIVE, "shape of deterioration"),
        Parameter(
            "holding_cost", "C1", "money/unit/time", 0.1, about="cost of keeping stock", aliases=aliases.HOLDING_COST
        ),
        Parameter(
            "shortage_cost",
            "C2",
            "money/unit/time",
            0.5,
            about="cost of keeping a customer waiting",
            aliases=aliases.SHORTAGE_COST,
        ),
        Parameter("deterioration_cost", "C3", "money/unit", 0.2, about="cost of a spoiled unit"),
        Parameter("setup_cost", "C4", "money", 100, about="cost of setting up a cycle", aliases=aliases.SETUP_COST),
    ],
    decisions=[
        Decision(
            "production_stop",
            "y",
            "time",
            range=NON_NEGATIVE,
            about="when production stops",
            lower=lambda v: v.switch_time,
        ),
        Decision("cycle_length", "T", "time", about="length of a cycle"),
    ],
    objectives=[Objective("average_cost", "money/time", "cost without production")],
    constraints=[Constraint("stock_runs_out", "stock runs out within the cycle")],
    outputs=[
        Output("stockout_time", "t1", "time", "when stock runs out"),
        Output("production_restart", "t2", "time", "when production restarts"),
        Output("max_stock", "", "units", "highest stock"),
        Output("max_backlog", "", "units", "backlog when production restarts"),
        Output("cost_setup", "", "money/time", "setup", part=True),
        Output("cost_holding", "", "money/time", "holding", part=True),
        Output("cost_deterioration", "", "money/time", "deterioration", part=True),
        Output("cost_shortage", "", "money/time", "shortage", part=True),
    ],
    defaults={"defuzzifier": "alpha_cut", "alpha": 0.25, "limits": ["lower", "upper"]},
    equations=equations,
    single_valley=growth_outpaces_spoilage,
    irreproducible={
        "the numerical example": "its demand (100, 200, 100) is not a fuzzy number, its first multiple 0.9 makes "
        "less than is demanded, and it gives no phase ends"
    },
)
