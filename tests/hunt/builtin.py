"""The built-in models on random inputs, against `oracles` and `simulation`."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import oracles
import simulation
from fuzzyinv import solve

from .family import Family, dense, ratios

CRISP = {"propagation": "crisp"}
TEXTBOOK = dict.fromkeys(["demand", "setup_cost", "holding_cost"], (1e-3, 1e6))


def around(example, factor=2.0, **own):
    """Each figure of an example, moved by up to a factor either way, unless it has a range of its own."""
    return partial(ratios, **{name: (value / factor, value * factor) for name, value in example.items()} | own)


def safely(cost):
    def guarded(case, *policy):
        try:
            return cost(case, *map(float, policy))
        except (ArithmeticError, ValueError, TypeError):
            return np.inf

    return guarded


def searched(model, decisions, draw, cost, axes, count, sign=1, keys=CRISP, accept=lambda case, best: True):
    def best(case):
        found = dense(partial(safely(cost), case), *axes(case), starts=1, on_arrays=False, precision=1e-9)
        return found if found is not None and accept(case, found) else None

    return Family(model, decisions, draw, safely(cost), best, count, keys, sign)


def stocked(case, short=0.0):
    """The cost of holding, and of any shortage, for each unit of the order."""
    share = 1 - case["demand"] / case.get("production_rate", np.inf)
    return (case["holding_cost"] * share * (1 - short) ** 2 + case.get("shortage_cost", 0) * short**2) / 2


def textbook(model, decisions, draw):
    def best(case):
        short = case["holding_cost"] / (case["holding_cost"] + case.get("shortage_cost", np.inf))
        return 2 * np.sqrt(case["setup_cost"] * case["demand"] * stocked(case, short))

    return Family(
        model,
        decisions,
        draw,
        lambda case, Q, *x: case["setup_cost"] * case["demand"] / Q + Q * stocked(case, *x),
        best,
        800,
    )


def advertised(demand, **ranges):
    """A price and a spending A on advertising. Demand falls evenly to 0 at the expiry date m, if there is one."""

    def loss(case, T, price, A):
        rate, aged = case["a"] - case["b"] * price + case["g"] * np.sqrt(A), T / case.get("m", np.inf)
        margin = (price - case["unit_cost"]) * (1 - aged / 2) - case["holding_cost"] * T * (1 / 2 - aged / 3)
        return np.where((rate >= 0) & (aged <= 1 + 1e-9), case["setup_cost"] / T + A - rate * margin, np.inf)

    def best(case):
        prices = np.linspace(0, (case["a"] + 100 * case["g"]) / case["b"], 60)
        found = dense(partial(loss, case), np.geomspace(0.01, 50, 40), prices, np.geomspace(1e-6, 1e4, 30), starts=4)
        return found if found < 0 or "m" in case else None  # With only losses and no expiry, never order.

    costs = dict(setup_cost=(10, 500), unit_cost=(1, 15), holding_cost=(0.2, 5))
    return Family(
        {"name": "custom", "demand": demand, "extra_cost": "A"},
        ["cycle_length", "price", "A"],
        partial(ratios, a=(100, 1000), b=(1, 10), g=(0.2, 3), **costs, **ranges),
        loss,
        best,
        150,
        {"params": {"A": "free"}, "bounds": {"A": [0, 1e4]}},
        -1,
    )


def thin_margin_profit(longest, a, b, setup_cost, unit_cost, holding_cost, g=0.0, m=np.inf):
    """For a given cycle, the best price and spending A have closed forms. The cycle is then found on a dense grid."""
    T = np.geomspace(0.01, min(longest, m), 200_000)
    sold = 1 - T / m / 2
    room, gain = a - b * (unit_cost + holding_cost * T * (1 / 2 - T / m / 3) / sold), sold / (4 * b)
    root = np.maximum(gain * g * room / (1 - gain * g**2), 0)
    selling = (gain * np.maximum(room + g * root, 0) ** 2 - root**2 - setup_cost / T).max()
    return max(selling, -setup_cost / longest)  # Where nothing is sold, a cycle may outlast the expiry date.


def thin_margins(demand, longest, **ranges):
    """There are two basins: a narrow one in which the business sells, and a corner in which it does not."""

    def loss(case, T, price, A=0.0):
        rate, aged = case["a"] - case["b"] * price + case.get("g", 0) * np.sqrt(A), T / case.get("m", np.inf)
        margin = (price - case["unit_cost"]) * (1 - aged / 2) - case["holding_cost"] * T * (1 / 2 - aged / 3)
        allowed = min(rate, rate * (1 - aged)) >= -1e-9 * case["a"]
        return case["setup_cost"] / T + A - rate * margin if allowed else np.inf

    costs = dict(a=(80, 170), b=(5.5, 12), setup_cost=(2, 100), unit_cost=(6, 12), holding_cost=(2, 5))
    advertises = "g" in ranges
    return Family(
        {"name": "custom", "demand": demand} | ({"extra_cost": "A"} if advertises else {}),
        ["cycle_length", "price", *["A"] * advertises],
        partial(ratios, **costs, **ranges),
        loss,
        lambda case: -thin_margin_profit(longest, **case),
        300,
        {"bounds": {"cycle_length": [0.01, longest]} | ({"A": [0, 1e4]} if advertises else {})}
        | ({"params": {"A": "free"}} if advertises else {}),
        -1,
    )


def draw_epq(rng):
    case = ratios(rng, **TEXTBOOK)
    return case | {"production_rate": case["demand"] * (1 + np.exp(rng.uniform(-5, 3)))}


def ramp(case, t2):
    cost, t1 = oracles.ramp_cost(t2, case)
    return cost if t1 >= case["ramp_end"] * (1 - 1e-8) else np.inf


def preparation(case, restart, cycle):
    cost, cleared = oracles.preparation_cost(restart, cycle, case)
    return cost if cleared <= cycle * (1 + 1e-9) else np.inf


def two_rate(case, stop, cycle):
    running, stockout = oracles.two_rate_terms(stop, cycle, case) if stop <= cycle else (0, np.inf)
    return (case["base_demand"] * running + case["setup_cost"]) / cycle if stockout <= cycle * (1 + 1e-8) else np.inf


class OneByOne(Family):
    """Its cases differ in more than their parameters, so they cannot be one sweep."""

    def solve(self, cases):
        return [dict(solve(**self.problem(case))) for case in cases]


class Items(OneByOne):
    """Random items in a store that binds. SLSQP, from several starts, tries to beat the satisfaction."""

    def problem(self, case):
        items, params = pd.DataFrame(case["items"]), {"storage_limit": case["room"]}
        return {"model": "multi_item", "items_file": items, "params": params}

    def judge(self, case, row):
        if row["status"] != "optimal":
            return "failed"
        items, size = case["items"], len(case["items"]["area"])
        goals = [
            (row[f"goals.{name}.worst"], row[f"goals.{name}.best"]) for name in ("net_profit", "deterioration_cost")
        ]

        def slack(x):
            Q, share = 100 * x[:size], x[size:-1]
            profit, spoilage, _, area = (part.sum() for part in oracles.item_totals(Q, Q * share, items, np.log))
            met = [
                (total - worst) / (best - worst) - x[-1]
                for total, (worst, best) in zip((profit, spoilage), goals, strict=True)
            ]
            return np.array([*met, 1 - area / case["room"]])

        Q, rng = np.array(row["items.order_quantity"]), np.random.default_rng(0)
        own = np.r_[Q / 100, row["items.max_backlog"] / Q, row["score"]]
        starts = [
            own,
            *(
                np.r_[case["room"] / items["area"].sum() / 100 * rng.uniform(0.5, 1.2, size), rng.random(size), 0]
                for _ in range(2)
            ),
        ]
        box, rules = [(1e-3, None)] * size + [(0, 1)] * size + [(None, 1)], {"type": "ineq", "fun": slack}
        found = [
            minimize(
                lambda x: -x[-1],
                x,
                bounds=box,
                constraints=rules,
                method="SLSQP",
                options={"ftol": 1e-11, "maxiter": 300},
            ).x
            for x in starts
        ]
        best = max(x[-1] + min(slack(x)[:2]) for x in found if slack(x)[2] >= -1e-9)
        return "right" if slack(own).min() >= -1e-8 and row["score"] >= best - 1e-6 else "wrong"


def draw_items(rng):
    size = int(rng.choice([2, 3, 5, 8, 12, 21, 30, 45]))
    spread = rng.choice([0, 0.05, 0.3])
    example = dict(zip(oracles.ITEMS, [100, 0.1, 0.05, 14, 9, 1, 0.6, 0.9, 1, 100], strict=True))
    items = {
        name: value * rng.uniform(0.8, 1.2) * rng.uniform(1 - spread, 1 + spread, size)
        for name, value in example.items()
    }
    items["price"] = items["unit_cost"] * rng.uniform(1.3, 1.7)
    return {"items": items, "room": size * rng.uniform(60, 150)}


class Compositions(OneByOne):
    """Each case is a composition of its own."""

    def problem(self, case):
        model = {"name": "custom", **case["choices"]}
        return {"model": model, "params": case["params"], "bounds": {"cycle_length": [0.01, 4]}}

    def judge(self, case, row):
        policy = {name: row[name] for name in ("cycle_length", "stock_fraction") if row.get(name) is not None}
        if row["status"] != "optimal":
            return "failed"

        def cost(T, share=1.0):
            p = case["params"] | {"stock_fraction": share}
            if "rates" in case:
                return simulation.simulate_delivery(case["rates"], p, T)["average_cost"]
            return simulation.cycle_cost(simulation.simulate(case["choices"], p, T, 1e-10), p) / T

        axes = [np.geomspace(0.01, 4, 9), np.array([1e-3, 0.4, 0.8, 1])][: len(policy)]
        best = dense(cost, *axes, starts=1, on_arrays=False, precision=1e-8)
        right = abs(cost(*policy.values()) / row["objective"] - 1) < 1e-7 and row["objective"] <= best * (1 + 1e-7)
        return "right" if right else "wrong"


def draw_composition(rng):
    choices, params = simulation.random_composition(rng)
    return {"choices": choices, "params": params}


def draw_delivery(rng):
    return dict(zip(("choices", "params", "rates"), simulation.random_delivery(rng), strict=True))


FAMILIES = {
    "`eoq`": textbook("eoq", ["order_quantity"], partial(ratios, **TEXTBOOK)),
    "`epq`": textbook("epq", ["order_quantity"], draw_epq),
    "`eoq_backorders`": textbook(
        "eoq_backorders", ["order_quantity", "backlog_fraction"], partial(ratios, **TEXTBOOK, shortage_cost=(1e-2, 1e5))
    ),
    "`ramp_inflation`": searched(
        "ramp_inflation",
        ["stockout_time"],
        around(oracles.RAMP, horizon=(10, 20), cycles=(5, 5), production_multiple=(1.1, 2), ramp_end=(0.2, 0.9)),
        ramp,
        lambda case: [np.linspace(case["ramp_end"], case["horizon"] / 5, 12)],
        300,
    ),
    "`price_dependent`": searched(
        "price_dependent",
        ["cycle_length", "price"],
        around(oracles.PRICE_CORES, 1.5),
        lambda case, T, p: -oracles.price_profit(T, p, case),
        lambda case: [np.geomspace(0.02, 30, 16), np.linspace(1, case["base_demand"] / case["price_sensitivity"], 16)],
        600,
        sign=-1,
        accept=lambda case, best: best < 0,  # A business that only loses does best by never ordering.
    ),
    "`price_dependent` with thin margins and a longest cycle": searched(
        "price_dependent",
        ["cycle_length", "price"],
        around(oracles.PRICE_CORES, 3),
        lambda case, T, p: -oracles.price_profit(T, p, case),
        lambda case: [np.geomspace(0.1, 10, 24), np.linspace(1, case["base_demand"] / case["price_sensitivity"], 40)],
        300,
        sign=-1,
        keys=CRISP | {"bounds": {"cycle_length": [0.1, 10]}},
    ),
    "`preparation_time`": searched(
        "preparation_time",
        ["restart_time", "cycle_length"],
        around(oracles.PREPARATION, production_multiple=(1.2, 5), price_elasticity=(0.1, 0.9)),
        preparation,
        lambda case: [np.r_[0, np.geomspace(0.01, 20, 14)], np.geomspace(0.2, 200, 25)],
        600,
    ),
    "`two_rate_epq`": searched(
        "two_rate_epq",
        ["production_stop", "cycle_length"],
        around(oracles.TWO_RATE, first_multiple=(1.2, 3), second_multiple=(1.1, 3), weibull_shape=(1, 3.3)),
        two_rate,
        lambda case: [np.geomspace(case["switch_time"], 12, 8), np.geomspace(1, 13, 9)],
        150,
        keys=CRISP | {"bounds": {"cycle_length": [0.1, 13]}},
    ),
    "`multi_item`": Items(None, ["items.order_quantity", "score"], draw_items, None, None, 100),
    "`custom`": Compositions(None, ["cycle_length", "stock_fraction"], draw_composition, None, None, 150),
    "`custom` with formulas, credit and two stores": Compositions(
        None, ["cycle_length", "stock_fraction"], draw_delivery, None, None, 100
    ),
    "`custom` with advertising": advertised("a-b*price+g*sqrt(A)"),
    "`custom` with advertising and an expiry date": advertised("(a-b*price+g*sqrt(A))*(1-t/m)", m=(0.2, 5)),
    "`custom` with thin margins": thin_margins("a-b*price", 5),
    "`custom` with thin margins and advertising": thin_margins("a-b*price+g*sqrt(A)", 10, g=(1, 2.5)),
    "`custom` with thin margins and an expiry date": thin_margins("(a-b*price)*(1-t/m)", 10, m=(3, 6)),
    "`custom` with thin margins, advertising and an expiry date": thin_margins(
        "(a-b*price+g*sqrt(A))*(1-t/m)", 7, g=(0.2, 2.5), m=(2, 6)
    ),
}
