"""Production that takes time to prepare, with demand that grows with the stock on show."""

from functools import partial

from fuzzyinv import (
    ABOVE_ONE,
    NON_NEGATIVE,
    POSITIVE,
    Array,
    Caution,
    Constraint,
    Decision,
    Model,
    Objective,
    Output,
    Parameter,
    Requirement,
    Results,
    Values,
)
from fuzzyinv.cycle import piecewise
from fuzzyinv.maths import exp_tail, grown
from fuzzyinv_builtin.figures import FOLDER
from fuzzyinv_builtin.models import aliases


def equations(v: Values, as_published: bool) -> Results:
    multiple, cycle = v.production_multiple, v.cycle_length
    price_factor = v.unit_cost**-v.price_elasticity
    demand = v.base_demand * price_factor
    surplus = (multiple - 1) * demand
    drain = v.stock_effect * price_factor
    growth = (multiple - 1) * drain

    start = v.preparation_time + v.restart_time
    cleared = multiple * start / (multiple - 1)
    stop = cycle / multiple + start
    rising, falling = stop - cleared, cycle - stop
    built = grown(growth, rising)

    shortage = v.shortage_cost * (demand * start**2 / 2 + surplus * (cleared**2 / 2 - cleared * start + start**2 / 2))
    production = v.unit_cost * demand * multiple * (cleared - start + built)
    setup = v.setup_cost - v.setup_saving * v.preparation_time**v.setup_exponent
    if as_published:
        # The paper's figures come out only with the brackets of its equation 9 placed like this.
        holding = (
            v.holding_cost * v.base_demand / v.stock_effect * built
            + cleared
            + drain * grown(drain, falling) / (drain + cycle)
        )
    else:
        held = surplus * rising**2 * exp_tail(growth * rising, 2) + demand * falling**2 * exp_tail(drain * falling, 2)
        holding = v.holding_cost * held

    def stock_curve(share: Array) -> tuple[Array, Array]:
        time = share * cycle
        return time, piecewise(
            time,
            (start, -demand * time),
            (cleared, surplus * (time - cleared)),
            (stop, surplus * grown(growth, time - cleared)),
            (cycle, demand * grown(drain, cycle - time)),
        )

    return {
        "average_cost": (shortage + production + setup + holding) / cycle,
        "backlog_clears": (cleared, cycle),
        "production_start": start,
        "backlog_end": cleared,
        "production_stop": stop,
        "max_backlog": lambda: demand * start,
        "max_stock": lambda: demand * grown(drain, falling),
        "cost_setup": lambda: setup / cycle,
        "cost_purchase": lambda: production / cycle,
        "cost_holding": lambda: holding / cycle,
        "cost_shortage": lambda: shortage / cycle,
        "stock_curve": stock_curve,
    }


model = Model(
    name="preparation_time",
    about="When to restart production that takes an uncertain time to prepare, with stock-dependent demand.",
    source=(
        'Maragatham and Tahseen Jahan, "Fuzzy Optimization of Multi Item Inventory Model with Imprecise '
        'Production and Demand"'
    ),
    parameters=[
        Parameter("base_demand", "α", "units/time", 300, POSITIVE, "demand at unit cost 1 with no stock"),
        Parameter("stock_effect", "β", "1/time", 2, about="further demand for each unit in stock"),
        Parameter("price_elasticity", "ε", "", 0.7, about="how demand falls with the unit cost"),
        Parameter("production_multiple", "μ", "", 1.8, ABOVE_ONE, "production as a multiple of demand"),
        Parameter(
            "unit_cost",
            "Γ",
            "money/unit",
            25,
            POSITIVE,
            "production cost, summed over any items",
            summed_over_items=True,
            aliases=aliases.UNIT_COST,
        ),
        Parameter(
            "preparation_time",
            "T",
            "time",
            [0.4, 0.6, 1.0],
            about="from the decision to produce until production starts",
        ),
        Parameter(
            "setup_cost", "u1", "money", 2000, about="setup cost with no preparation", aliases=aliases.SETUP_COST
        ),
        Parameter("setup_saving", "u2", "money", 300, about="saving from one unit of preparation time"),
        Parameter("setup_exponent", "γ", "", 0.5, about="how the saving grows with that time"),
        Parameter(
            "holding_cost", "h", "money/unit/time", 1.5, about="cost of keeping stock", aliases=aliases.HOLDING_COST
        ),
        Parameter(
            "shortage_cost",
            "s",
            "money/unit/time",
            15,
            about="cost of keeping a customer waiting",
            aliases=aliases.SHORTAGE_COST,
        ),
    ],
    decisions=[
        Decision("restart_time", "t'", "time", range=NON_NEGATIVE, about="when preparation begins"),
        Decision("cycle_length", "t0", "time", about="length of a cycle"),
    ],
    objectives=[Objective("average_cost", "money/time", "all costs")],
    constraints=[Constraint("backlog_clears", "the backlog is cleared within the cycle")],
    outputs=[
        Output("production_start", "t1", "time", "when production starts"),
        Output("backlog_end", "t2", "time", "when the backlog is cleared"),
        Output("production_stop", "t3", "time", "when production stops"),
        Output("max_backlog", "", "units", "backlog when production starts"),
        Output("max_stock", "", "units", "stock when production stops"),
        Output("cost_setup", "", "money/time", "setup", part=True),
        Output("cost_purchase", "", "money/time", "production", part=True),
        Output("cost_holding", "", "money/time", "holding", part=True),
        Output("cost_shortage", "", "money/time", "shortage", part=True),
    ],
    requirements=[
        Requirement(
            lambda v: v.stock_effect,
            "the published formulas divide by params.stock_effect, so it must be above 0. Use formulation=exact",
            formulation="published",
        )
    ],
    cautions=[Caution("The setup cost is negative: setup_saving outweighs setup_cost.", lambda v: v.cost_setup < 0)],
    defaults={"defuzzifier": "nearest_interval", "limits": ["centre", "upper"]},
    equations=partial(equations, as_published=False),
    published=partial(equations, as_published=True),
    published_defaults={"propagation": "arithmetic"},
    single_valley=True,
    figures=FOLDER / "preparation_time.csv",
)
