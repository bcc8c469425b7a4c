"""The assumptions that a custom model is made of. Each brings its own parameters and one rate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from fuzzyinv import ABOVE_ONE, ANY, FRACTION, POSITIVE, Parameter, Quantity, Values
from fuzzyinv.cycle import FormulaRate, Stock
from fuzzyinv_builtin.models import aliases
from fuzzyinv_builtin.models.price_dependent import linear_demand

OfTime = Callable[[Quantity], Quantity]


@dataclass(frozen=True, eq=False)
class Part:
    parameters: Sequence[Parameter] = ()
    rate: Callable[[Values, Quantity], Quantity] | None = None
    """None where the assumption is that there is no such thing."""
    integral: Callable[[Values, Quantity], OfTime] | None = None
    """For a deterioration rate: its integral from 0, for times up to a given one."""
    breaks: Callable[[Values, Quantity], list[Quantity]] = lambda v, end: []
    """Times at which the rate has a kink or a jump."""
    turns: Callable[[Values, Quantity, Quantity], list[Quantity]] | None = None
    """Times from a start to an end among which the rate is lowest and highest. None if it is steady."""
    steep: bool = False
    """The rate may behave like a fractional power at its onset."""
    formula: FormulaRate | None = None
    function: bool = False

    def at(self, v: Values, time: Quantity) -> Quantity:
        return self.rate(v, time) if self.rate else 0.0

    @property
    def own(self) -> bool:
        """Whether it is the user's own formula or function."""
        return self.function or self.formula is not None

    @property
    def names(self) -> list[str]:
        """The parameters and decisions that its formula uses."""
        return [name for name in self.formula.formula.names if name != self.formula.variable] if self.formula else []


def _ends(v: Values, start: Quantity, end: Quantity) -> list[Quantity]:
    return [start, end]


def _ends_and_vertex(v: Values, start: Quantity, end: Quantity) -> list[Quantity]:
    vertex = -v.demand_slope / (2 * v.demand_curvature + 1e-300)
    return [start, end, np.minimum(np.maximum(vertex, start), end)]


_BASE = Parameter(
    "base_demand", "a", "units/time", 100, POSITIVE, "demand at the cycle's start", aliases=aliases.BASE_DEMAND
)
_SLOPE = Parameter("demand_slope", "b", "units/time²", 10, ANY, "rise of demand over time")
DEMAND = {
    "constant": Part([replace(_BASE, about="demand rate")], lambda v, t: v.base_demand),
    "linear": Part([_BASE, _SLOPE], lambda v, t: v.base_demand + v.demand_slope * t, turns=_ends),
    "quadratic": Part(
        [_BASE, _SLOPE, Parameter("demand_curvature", "c", "units/time³", 1, ANY, "the term in t²")],
        lambda v, t: v.base_demand + t * (v.demand_slope + v.demand_curvature * t),
        turns=_ends_and_vertex,
    ),
    "exponential": Part(
        [_BASE, Parameter("demand_growth", "b", "1/time", 0.1, ANY, "exponential growth of demand")],
        lambda v, t: v.base_demand * np.exp(v.demand_growth * t),
        turns=_ends,
    ),
    "ramp": Part(
        [
            replace(_SLOPE, default=125, range=POSITIVE),
            Parameter("ramp_end", "μ", "time", 0.8, POSITIVE, "when demand levels off"),
        ],
        lambda v, t: v.demand_slope * np.minimum(t, v.ramp_end),
        breaks=lambda v, end: [v.ramp_end],
        turns=_ends,
    ),
    "stock": Part(
        [
            replace(_BASE, about="demand with no stock on show"),
            Parameter("stock_effect", "b", "1/time", 0.1, about="further demand for each unit in stock"),
        ],
        lambda v, t: v.base_demand,
    ),
}
PRICE_RESPONSE = {
    "linear": Part(
        [
            replace(_BASE, default=200, about="demand at price 0", aliases=()),
            Parameter("price_sensitivity", "b", "units²/time/money", 10, about="demand lost for each unit of price"),
        ],
        lambda v, t: linear_demand(v),
    ),
    "elastic": Part(
        [
            replace(_BASE, default=10_000, about="demand at price 1", aliases=()),
            Parameter("price_elasticity", "ε", "", 2, about="demand is proportional to price^−ε"),
        ],
        lambda v, t: v.base_demand * v.price**-v.price_elasticity,
    ),
}

FRESH = Parameter("fresh_period", "td", "time", 0, about="time from the cycle's start until stock begins to spoil")
SPOILED = Parameter("deterioration_cost", "g", "money/unit", 0, about="cost of a spoiled unit, beyond its unit_cost")
_RATE = Parameter(
    "deterioration_rate", "θ", "1/time", 0.05, about="rate at which stock spoils", aliases=aliases.DETERIORATION_RATE
)
DETERIORATION = {
    "none": Part(),
    "constant": Part([_RATE], integral=lambda v, end: lambda age: v.deterioration_rate * age),
    "linear": Part(
        [_RATE, Parameter("deterioration_growth", "θ1", "1/time²", 0.02, about="rise of that rate over time")],
        integral=lambda v, end: lambda age: age * (v.deterioration_rate + v.deterioration_growth * age / 2),
    ),
    "weibull": Part(
        [
            Parameter("weibull_scale", "α", "1/time^β", 0.05, about="scale of deterioration"),
            Parameter("weibull_shape", "β", "", 1.5, POSITIVE, "shape of deterioration"),
        ],
        integral=lambda v, end: lambda age: v.weibull_scale * age**v.weibull_shape,
        steep=True,
    ),
}

# Proportional supply follows demand, so the cycle works out its rate.
SUPPLY = {
    "instant": Part(),
    "production": Part(
        [
            Parameter(
                "production_rate",
                "P",
                "units/time",
                300,
                POSITIVE,
                "rate of production, above demand",
                aliases=aliases.PRODUCTION_RATE,
            )
        ],
        lambda v, t: v.production_rate,
    ),
    "proportional": Part(
        [Parameter("production_multiple", "γ", "", 2, ABOVE_ONE, "production as a multiple of demand")]
    ),
}

# A shortage's function is the share of customers who put up with a given wait.
WAITING = Parameter(
    "shortage_cost",
    "s",
    "money/unit/time",
    4,
    about="cost of keeping a customer waiting",
    aliases=aliases.SHORTAGE_COST,
)
LOST = Parameter("lost_sale_cost", "L", "money/unit", 8, about="cost of a lost sale", aliases=aliases.LOST_SALE_COST)
SHORTAGE = {
    "none": Part(),
    "backlog": Part([WAITING], lambda v, wait: 1.0),
    "partial": Part(
        [WAITING, LOST, Parameter("backlog_fraction", "B", "", 0.9, FRACTION, "share of unmet demand that waits")],
        lambda v, wait: v.backlog_fraction,
    ),
    "waiting": Part(
        [WAITING, LOST, Parameter("impatience", "δ", "1/time", 0.5, about="a share 1/(1 + δ·wait) of customers wait")],
        lambda v, wait: 1 / (1 + v.impatience * wait),
        turns=_ends,
    ),
}

_HOLDING = Parameter(
    "holding_cost", "h", "money/unit/time", 1, about="cost of keeping stock", aliases=aliases.HOLDING_COST
)
HOLDING = {
    "constant": Part([_HOLDING], lambda v, t: v.holding_cost),
    "growing": Part(
        [
            _HOLDING,
            Parameter("holding_cost_growth", "h1", "money/unit/time²", 0.1, about="rise of that cost over time"),
        ],
        lambda v, t: v.holding_cost + v.holding_cost_growth * t,
        turns=_ends,
    ),
}


PRICE = Parameter("price", "p", "money/unit", 12, POSITIVE, "selling price", aliases=aliases.PRICE)
HORIZON = [
    Parameter("horizon", "H", "time", 10, POSITIVE, "length of the plan"),
    Parameter("inflation_rate", "k", "1/time", 0.05, about="discount rate, net of inflation"),
]
CREDIT = [
    Parameter("credit_period", "M", "time", 0.1, about="from delivery until the supplier is paid"),
    Parameter("interest_earned", "Ie", "1/time", 0.06, about="interest on takings until then", period="year"),
    Parameter(
        "interest_charged", "Ic", "1/time", 0.12, about="interest on stock that is unsold by then", period="year"
    ),
]
STORES = [
    Parameter("own_capacity", "W", "units", 100, about="what the own store holds"),
    Parameter("rented_holding_cost", "hr", "money/unit/time", 2, about="cost of keeping stock in the rented store"),
    Parameter("rented_deterioration_rate", "θr", "1/time", 0, about="rate at which stock spoils in the rented store"),
]


def from_function(function: OfTime) -> Part:
    rate = _on_arrays(function)

    def integral(v: Values, end: Quantity) -> OfTime:
        # This is needed at every node of every phase, so it has fewer panels than they do.
        inner = Stock(ceil(v.resolution**0.5), steep_at=0.0)
        return lambda age: inner.integral(lambda t: rate(t + 1e-300), 0.0, age)

    def turns(v: Values, start: Quantity, end: Quantity) -> list[Quantity]:
        return [start + (end - start) * step / 16 for step in range(17)]

    return Part((), lambda v, t: rate(t), integral, turns=turns, steep=True, function=True)


def _on_arrays(function: OfTime) -> OfTime:
    try:
        function(np.array([0.5, 1.0]))
    except (TypeError, ValueError):

        def of_number(time: float) -> Quantity:
            try:
                return function(time)
            except OverflowError:  # A search tries vast cycles, where NumPy would give no number either.
                return np.nan

        return np.vectorize(of_number, otypes=[float])
    return function
