"""What a careful researcher would write with SciPy: one case at a time, scaled, from a good start."""

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from tests import oracles, simulation

_SLSQP = {"method": "SLSQP", "options": {"ftol": 1e-12, "maxiter": 200}}


def _best_price(profit):
    found = minimize(lambda x: -profit(x[0], 100 * x[1]) / 1000, [1, 1], bounds=[(0.01, 10), (0.5, 1.7)], **_SLSQP)
    return -1000 * found.fun


def price_published(case):
    numbers = oracles.PRICE | {name: [value] * 4 for name, value in case.items()}
    return _best_price(lambda T, p: oracles.price_profit_by_arithmetic(T, p, numbers))


def price_crisp(case):
    case = oracles.PRICE_CORES | case
    return _best_price(lambda T, p: oracles.price_profit(T, p, case, published=True))


def price_extension(case):
    """Each end of each cut is itself a bounded search, as it must be for a formula that is not known."""
    fuzzy = {name: points for name, points in oracles.PRICE.items() if name not in case}
    points, (nodes, weights) = np.array(list(fuzzy.values())).T, np.polynomial.legendre.leggauss(4)

    def end(T, p, level, sign):
        low, high = points[0] + level * (points[1] - points[0]), points[3] + level * (points[2] - points[3])

        def signed(shares):
            values = (low + shares * (high - low)).tolist()
            return sign * oracles.price_profit(T, p, case | dict(zip(fuzzy, values, strict=True)))

        start, box = np.full(len(fuzzy), 0.5), [(0, 1)] * len(fuzzy)
        return sign * minimize(signed, start, method="L-BFGS-B", bounds=box, options={"ftol": 0, "eps": 1e-4}).fun

    cuts = list(zip((nodes + 1) / 2, weights / 2, strict=True))
    return _best_price(lambda T, p: sum(w * level * (end(T, p, level, 1) + end(T, p, level, -1)) for level, w in cuts))


def price_extension_by_hand(case):
    """It is told which way each parameter pushes the profit, which the product has to find out and confirm."""
    numbers = oracles.PRICE | {name: [value] * 4 for name, value in case.items()}
    nodes, weights = np.polynomial.legendre.leggauss(4)
    corners = []
    for level, weight in zip(((nodes + 1) / 2).tolist(), weights.tolist(), strict=True):
        low, high = ({name: x[a] + level * (x[b] - x[a]) for name, x in numbers.items()} for a, b in ((0, 1), (3, 2)))
        corners += [
            (level * weight / 2, costs | {"base_demand": other["base_demand"]})
            for costs, other in ((low, high), (high, low))
        ]
    return _best_price(lambda T, p: sum(weight * oracles.price_profit(T, p, corner) for weight, corner in corners))


def ramp(case):
    case = oracles.RAMP | case
    earliest = case["ramp_end"] * (case["production_multiple"] + 1) / 2
    bounds = (earliest * 1.001, case["horizon"] / case["cycles"])
    return minimize_scalar(lambda t2: oracles.ramp_cost(t2, case)[0], bounds=bounds, options={"xatol": 1e-6}).fun


def _compromise(objectives, start, solve):
    """Global criteria with power 2, scaled by the pay-off table. Returns the two objectives there."""
    size = objectives(start)[0]
    optima = [solve(lambda x, k=k: objectives(x)[k] / size, start) for k in range(2)]
    table = np.array([objectives(x) for x in optima])
    best, span = table.min(axis=0), np.ptp(table, axis=0)
    return objectives(solve(lambda x: np.hypot(*((objectives(x) - best) / span)), np.mean(optima, axis=0)))


def preparation(case):
    case = oracles.PREPARATION | case

    def objectives(x):
        def cost(time):
            return oracles.preparation_cost(*x, case | {"preparation_time": time})[0]

        ends = cost(0.5), cost(0.8)
        lowest = min(*ends, minimize_scalar(cost, bounds=(0.5, 0.8), options={"xatol": 1e-6}).fun)
        return np.array([(lowest + max(ends)) / 2, max(ends)])

    # The upper limit has a kink at its optimum, where SLSQP stops short.
    def solve(function, start):
        return minimize(
            function, start, method="Nelder-Mead", bounds=[(0, 5), (1, 30)], options={"xatol": 1e-7, "fatol": 1e-11}
        ).x

    return _compromise(objectives, [0.5, 7.0], solve)[0]


def two_rate(case):
    case = oracles.TWO_RATE | case

    def objectives(x):
        return (np.array([125, 275]) * oracles.two_rate_terms(x[0] * x[1], x[1], case)[0] + case["setup_cost"]) / x[1]

    def solve(function, start):
        return minimize(function, start, bounds=[(0.3, 0.6), (2, 8)], **_SLSQP).x

    return _compromise(objectives, [0.5, 4.0], solve).mean()


def two_items(case):
    items = {name: np.array(values, dtype=float) for name, values in oracles.ITEMS.items()}
    for key, value in case.items():
        _, item, name = key.split(".")
        items[name]["AB".index(item)] = value

    def slack(x):
        profit, spoilage, cost, area = (
            part.sum() for part in oracles.item_totals(100 * x[:2], 100 * x[2:4], items, np.log)
        )
        memberships = np.array([(profit - 350) / 150, (33 - spoilage) / 8, (2200 - cost) / 300])
        return np.r_[memberships - x[4], 1 - area / 500, x[:2] - x[2:4]]

    bounds = [(0.1, 10)] * 2 + [(0, 10)] * 2 + [(0, 1)]
    return minimize(
        lambda x: -x[4], [2, 2, 1, 1, 0], bounds=bounds, constraints={"type": "ineq", "fun": slack}, **_SLSQP
    ).x[4]


CUSTOM = {"demand": "linear", "deterioration": "weibull", "supply": "instant", "shortage": "backlog"}


def custom(case):
    p = (
        dict(
            base_demand=100,
            demand_slope=10,
            weibull_scale=0.05,
            weibull_shape=1.5,
            shortage_cost=4,
            holding_cost=1,
            unit_cost=5,
        )
        | case
    )

    def cost(x):
        totals = simulation.simulate(CUSTOM, p | {"stock_fraction": x[1]}, x[0], accuracy=1e-8)
        return simulation.cycle_cost(totals, p) / x[0] / 1000

    return (
        1000
        * minimize(
            cost, [1, 0.8], bounds=[(0.1, 5), (0.1, 0.99)], method="SLSQP", options={"ftol": 1e-10, "eps": 1e-6}
        ).fun
    )
