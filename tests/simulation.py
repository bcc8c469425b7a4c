"""One cycle simulated with SciPy's `solve_ivp`, knowing nothing of how fuzzyinv integrates it."""

from itertools import pairwise
from math import exp

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

LEVEL, SUPPLIED, SOLD, SPOILED, PURCHASE, SALES, HOLDING, SPOILAGE, WAITING, LOST = range(10)


def demand_of(choices, p):
    a, b = p.get("base_demand"), p.get("demand_slope")
    if choices["demand"] == "price":
        elastic = choices.get("price_response") == "elastic"
        return lambda t: (
            a * p["price"] ** -p["price_elasticity"] if elastic else a - p["price_sensitivity"] * p["price"]
        )
    return {
        "linear": lambda t: a + b * t,
        "quadratic": lambda t: a + b * t + p["demand_curvature"] * t**2,
        "exponential": lambda t: a * exp(p["demand_growth"] * t),
        "ramp": lambda t: b * min(t, p["ramp_end"]),
    }.get(choices["demand"], lambda t: a)


def simulate(choices, p, T, accuracy=1e-11):
    """Totals over a cycle, by the names above. `p` holds the parameters and decisions that exist."""
    demand, fresh, k = demand_of(choices, p), p.get("fresh_period", 0), p.get("inflation_rate", 0)
    stockout = p.get("stockout_time", p.get("stock_fraction", 1) * T)
    produces = choices["supply"] != "instant"

    def theta(t):
        if t <= fresh:
            return 0.0
        if "weibull_scale" in p:
            return p["weibull_scale"] * p["weibull_shape"] * (t - fresh) ** (p["weibull_shape"] - 1)
        return p.get("deterioration_rate", 0) + p.get("deterioration_growth", 0) * (t - fresh)

    def made(wanted):
        return p["production_rate"] if "production_rate" in p else p["production_multiple"] * wanted

    def in_stock(producing):
        def rates(t, y):
            sold, spoiled, now = demand(t) + p.get("stock_effect", 0) * y[0], theta(t) * y[0], exp(-k * t)
            supplied = made(sold) if producing else 0
            holding = (p["holding_cost"] + p.get("holding_cost_growth", 0) * t) * y[0]
            return [
                supplied - sold - spoiled,
                supplied,
                sold,
                spoiled,
                supplied * now,
                sold * now,
                holding * now,
                spoiled * now,
                0,
                0,
            ]

        return rates

    def short(restart):
        def rates(t, y):
            share = p.get("backlog_fraction", 1) / (1 + p.get("impatience", 0) * (restart - t))
            return [-share * demand(t), *[0] * 7, -y[0] * exp(-k * t), (1 - share) * demand(t) * exp(-k * t)]

        return rates

    def catching_up(t, y):
        supplied, now = made(demand(t)), exp(-k * t)
        return [supplied - demand(t), supplied, supplied, 0, supplied * now, supplied * now, 0, 0, -y[0] * now, 0]

    def advance(rates, start, end, y):
        kinks = sorted(
            (t for t in (fresh, p.get("ramp_end", 0)) if min(start, end) < t < max(start, end)),
            reverse=bool(end < start),
        )
        for span in pairwise([start, *kinks, end]):
            y = solve_ivp(rates, span, y, "DOP853", rtol=accuracy, atol=accuracy).y[:, -1] if start != end else y
        return y

    nothing = np.zeros(10)
    if produces:

        def with_stop(stop):
            return advance(in_stock(False), stop, stockout, advance(in_stock(True), 0, stop, nothing))

        totals = with_stop(brentq(lambda stop: with_stop(stop)[LEVEL], 0, stockout, xtol=accuracy / 100))
    else:
        totals = -advance(in_stock(False), stockout, 0, nothing)
        totals[[SUPPLIED, PURCHASE]] = -totals[LEVEL]
    totals[LEVEL] = 0
    if stockout < T and produces:

        def with_restart(restart):
            return advance(catching_up, restart, T, advance(short(restart), stockout, restart, totals))

        totals = with_restart(brentq(lambda restart: with_restart(restart)[LEVEL], stockout, T, xtol=accuracy / 100))
    elif stockout < T:
        totals = advance(short(T), stockout, T, totals)
        totals[[SUPPLIED, SOLD, PURCHASE, SALES]] -= totals[LEVEL] * np.array([1, 1, exp(-k * T), exp(-k * T)])
    return totals


def cycle_cost(totals, p):
    prices = {PURCHASE: "unit_cost", SPOILAGE: "deterioration_cost", WAITING: "shortage_cost", LOST: "lost_sale_cost"}
    return p["setup_cost"] + totals[HOLDING] + sum(totals[place] * p.get(name, 0) for place, name in prices.items())


def random_composition(rng):
    """Choices for a model that minimises cost, with a value for each of its parameters."""
    parts = {
        "demand": {
            "constant": dict(base_demand=100),
            "linear": dict(base_demand=100, demand_slope=10),
            "quadratic": dict(base_demand=100, demand_slope=5, demand_curvature=1),
            "exponential": dict(base_demand=100, demand_growth=0.08),
            "ramp": dict(demand_slope=125, ramp_end=0.8),
            "stock": dict(base_demand=100, stock_effect=0.1),
        },
        "deterioration": {
            "none": {},
            "constant": dict(deterioration_rate=0.1, deterioration_cost=1, fresh_period=0.2),
            "linear": dict(deterioration_rate=0.05, deterioration_growth=0.05),
            "weibull": dict(weibull_scale=0.05, weibull_shape=1.8, fresh_period=0.2),
        },
        "supply": {"instant": {}, "production": dict(production_rate=700), "proportional": dict(production_multiple=2)},
        "shortage": {
            "none": {},
            "backlog": dict(shortage_cost=4),
            "partial": dict(shortage_cost=4, lost_sale_cost=14, backlog_fraction=0.6),
            "waiting": dict(shortage_cost=4, lost_sale_cost=14, impatience=0.5),
        },
        "holding": {"constant": dict(holding_cost=2), "growing": dict(holding_cost=2, holding_cost_growth=0.3)},
    }
    choices = {part: str(rng.choice(list(options))) for part, options in parts.items()}
    typical = {"setup_cost": 80, "unit_cost": 5} | {
        k: v for part in parts for k, v in parts[part][choices[part]].items()
    }
    return choices, {name: value * rng.uniform(0.6, 1.6) for name, value in typical.items()}
