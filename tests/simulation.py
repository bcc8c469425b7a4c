"""One cycle simulated with SciPy's `solve_ivp`, knowing nothing of how fuzzyinv integrates it."""

from itertools import pairwise
from math import exp, sin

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


def simulate_delivery(rates, p, T):
    """Each cost and quantity of a cycle with one delivery, two stores and credit. `rates` are plain functions."""
    demand, theta, holding, waits, extra = (
        rates[name] for name in ("demand", "deterioration", "holding", "shortage", "extra_cost")
    )
    stockout, due, fresh = p.get("stock_fraction", 1) * T, p.get("credit_period", 0), p.get("fresh_period", 0)
    kinks = [fresh, due, p["kink"], p["kink"] + fresh, T - p["kink"]]

    def run(change, start, end, y):
        """Piece by piece, and with each rate taken inside its piece."""
        times = sorted(
            {start, end, *(t for t in kinks if min(start, end) < t < max(start, end))}, reverse=bool(end < start)
        )
        for span in pairwise(times):
            low, high = min(span) + 1e-13, max(span) - 1e-13
            y = solve_ivp(
                lambda t, y, a=low, b=high: change(min(max(t, a), b), y), span, y, "DOP853", rtol=1e-11, atol=1e-11
            ).y[:, -1]
        return np.array(y, float)

    def store(serves, rented=False):
        def change(t, y):
            age = t if rates["clock"] == "cycle" else t - fresh
            rate = 0 if t < fresh else p["rented_deterioration_rate"] if rented else theta(age)
            kept = p["rented_holding_cost"] if rented else holding(t)
            return [-serves * demand(t) - rate * y[0], -kept * y[0], -rate * y[0], -y[0] * (t > due)]

        return change

    def own(switch):
        """Backward from the stockout: the opening stock, its holding cost, its spoilage, and the stock held unpaid."""
        return run(store(0), switch, 0, run(store(1), stockout, switch, [0] * 4))

    capacity = p.get("own_capacity", np.inf)
    switch = 0 if own(0)[0] <= capacity else brentq(lambda t: own(t)[0] - capacity, 0, stockout, xtol=1e-13)
    first, second = own(switch), run(store(1, True), switch, 0, [0] * 4)

    def short(t, y):
        return [demand(t) * waits(T - t), y[0], demand(t) * (1 - waits(T - t))]

    backlog, waited, lost = run(short, stockout, T, [0] * 3)
    sold, banked = run(lambda t, y: [demand(t), demand(t) * max(due - t, 0)], 0, stockout, [0, 0])
    bought, spoiled = first[0] + second[0] + backlog, first[2] + second[2]
    money = {
        "cost_setup": p["setup_cost"],
        "cost_purchase": p["unit_cost"] * bought,
        "cost_holding": first[1],
        "cost_rented_holding": second[1],
        "cost_deterioration": p.get("deterioration_cost", 0) * spoiled,
        "cost_shortage": p.get("shortage_cost", 0) * waited,
        "cost_lost_sales": p.get("lost_sale_cost", 0) * lost,
        "cost_interest": p["unit_cost"] * p.get("interest_charged", 0) * (first[3] + second[3]),
        "cost_extra": run(lambda t, y: [extra(t)], 0, T, [0])[0],
    }
    income = p.get("price", 0) * p.get("interest_earned", 0) * (backlog * due + banked)
    per_time = money | {"interest_income": income, "average_cost": sum(money.values()) - income}
    units = {
        "order_quantity": bought,
        "units_sold": sold + backlog,
        "units_spoiled": spoiled,
        "units_rented": second[0],
    }
    return {name: amount / T for name, amount in per_time.items()} | units


FORMULAS = {
    "demand": {
        "100+30*min(t,kink)": lambda k: lambda t: 100 + 30 * min(t, k),
        "where(t<kink,90,130)": lambda k: lambda t: 90 if t < k else 130,
        "100+20*sin(2*t)+abs(t-kink)": lambda k: lambda t: 100 + 20 * sin(2 * t) + abs(t - k),
    },
    "deterioration": {
        "0.1*sqrt(t)": lambda k: lambda t: 0.1 * t**0.5,
        "where(t^2>kink^2,0.3,0.05)": lambda k: lambda t: 0.3 if t > k else 0.05,
        "1/(9-t)": lambda k: lambda t: 1 / (9 - t),
    },
    "holding": {
        "1+t^2": lambda k: lambda t: 1 + t**2,
        "where(t<kink,1.5,2.5)": lambda k: lambda t: 1.5 if t < k else 2.5,
    },
    "shortage": {
        "none": lambda k: None,
        "exp(-0.6*w)": lambda k: lambda w: exp(-0.6 * w),
        "where(w<kink,0.9,0.5)": lambda k: lambda w: 0.9 if w < k else 0.5,
    },
    "extra_cost": {"5+3*max(t-kink,0)": lambda k: lambda t: 5 + 3 * max(t - k, 0)},
}


def random_delivery(rng):
    """Choices with formulas, credit and two stores; a value for each parameter; and the formulas as functions."""
    choices = {part: str(rng.choice(list(options))) for part, options in FORMULAS.items()}
    switches = {"clock": ["fresh", "cycle"], "credit": ["none", "delay"], "storage": ["one", "two"]}
    choices |= {key: str(rng.choice(options)) for key, options in switches.items()}
    typical = dict(setup_cost=80, unit_cost=5, deterioration_cost=1, fresh_period=0.15, kink=0.4)
    typical |= dict(shortage_cost=4, lost_sale_cost=14) if choices["shortage"] != "none" else {}
    typical |= (
        dict(credit_period=0.5, interest_earned=0.06, interest_charged=0.12, price=9)
        if choices["credit"] == "delay"
        else {}
    )
    typical |= (
        dict(own_capacity=60, rented_holding_cost=3, rented_deterioration_rate=0.04)
        if choices["storage"] == "two"
        else {}
    )
    p = {name: value * rng.uniform(0.6, 1.6) for name, value in typical.items()}
    return (
        choices,
        p,
        {part: FORMULAS[part][choices[part]](p["kink"]) for part in FORMULAS} | {"clock": choices["clock"]},
    )
