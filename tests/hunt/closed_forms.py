"""Crisp families that lean on the graph: distributions, tables, several integers, and formulas drawn at random."""

from functools import cache
from itertools import groupby, product

import numpy as np
from scipy import stats

from fuzzyinv import Decision, Range

from .family import Family, model_of, ratios
from .smooth import by_grid

FINE, COARSE = np.geomspace(1e-3, 1e6, 60_000), np.geomspace(1e-2, 1e4, 400)
BREAKS, OFF = np.array([0.4, 2.3, 6.5]), np.array([0.01, 0.034, 0.047])


def normal(v):
    z = (v.x - v.m) / (v.m * v.s)
    return v.x - v.m + (1 + v.p) * v.m * v.s * (stats.norm.pdf(z) - z * stats.norm.sf(z))


def gamma(v):
    short = v.m * stats.gamma.sf(v.x, v.k + 1, scale=v.m / v.k) - v.x * stats.gamma.sf(v.x, v.k, scale=v.m / v.k)
    return v.x - v.m + (1 + v.p) * short


def priced(v, price):
    return price * v.d + v.k * v.d / v.x + v.i * price * v.x / 2


def outer_table(v):
    return priced(v, 10 * (1 - np.greater_equal.outer(v.x / v.b, BREAKS) @ OFF))


def interpolated(v):
    return priced(v, np.interp(v.x / v.b, [1, 1.001, 2, 2.001, 7, 7.001], [4, 3.89, 3.89, 3.87, 3.87, 3.8]))


def joint_replenishment(count):
    names = [f"k{n}" for n in range(count)]
    ranges = {"A": (20, 200)} | {f"a{n}": (5, 60) for n in range(count)} | {f"w{n}": (300, 1e4) for n in range(count)}

    def parts(case, multiples):
        fixed = case["A"] + sum(case[f"a{n}"] / k for n, k in enumerate(multiples))
        return fixed, sum(case[f"w{n}"] * k for n, k in enumerate(multiples)) / 2

    def cost(case, length, *multiples):
        fixed, held = parts(case, multiples)
        return fixed / length + held * length

    every = cache(lambda: np.array(list(product(range(1, 13), repeat=count))).T)
    decisions = ["T", *(Decision(name, "", "", range=Range(1), integer=True) for name in names)]
    model = model_of(lambda v: cost(vars(v), v.T, *map(vars(v).get, names)), ranges, decisions)
    return Family(
        model,
        ["T", *names],
        lambda rng: ratios(rng, **ranges),
        cost,
        lambda case: 2 * np.sqrt(np.multiply(*parts(case, every())).min()),
        1200 // count,
    )


# Each takes a positive quantity of about 1, and gives one that is not negative.
TERMS = (
    np.sqrt,
    np.tanh,
    np.log1p,
    np.ceil,
    lambda u: np.exp(-u),
    lambda u: 1 / (1 + u * u),
    lambda u: np.abs(u - 1),
    lambda u: np.maximum(u - 1, 0),
    lambda u: np.minimum(u, 1),
    lambda u: np.where(u >= 1, 0.3, 1),
    lambda u: 1 - np.exp(-20 * (u - 1) ** 2),
    lambda u: 1 + np.sin(6 * np.minimum(u, 5)),
    lambda u: stats.norm.sf(4 * (u - 1)),
)


@cache
def random_formula(seed, decisions):
    """A lot size in each decision, which keeps the optimum finite, plus three terms drawn from a grammar."""
    rng = np.random.default_rng(seed)

    def term(depth):
        first, second, scale, shape = *rng.choice(list(decisions), 2), rng.choice(["c", "d"]), rng.choice(TERMS)
        inner, weight = term(depth - 1) if depth else None, rng.uniform(0.3, 3)

        def value(v):
            u = (getattr(v, first) + getattr(v, second)) / (2 * getattr(v, scale))
            return weight * (shape(u) if not inner else shape(inner(v)) if weight > 1.5 else shape(u) * inner(v))

        return value

    terms = [term(depth) for depth in (0, 1, rng.integers(3))]

    def function(v):
        lots = sum(v.a / getattr(v, name) + v.b * getattr(v, name) for name in decisions)
        return lots + sum(each(v) for each in terms)

    ranges = {"a": (1, 30), "b": (0.01, 0.3), "c": (2, 60), "d": (2, 60)}
    return by_grid(function, list(decisions), ranges, [FINE] if len(decisions) == 1 else [COARSE] * 2)


def given(case):
    return {name: value for name, value in case.items() if name != "seed"}


class RandomFormulas:
    """Every 20 cases in a row share a formula."""

    sign, tolerance = Family.sign, Family.tolerance

    def __init__(self, decisions, count):
        self.decisions, self.count = decisions, count

    def cases(self, rng, count):
        seeds = np.repeat(rng.integers(2**31, size=count // 20 + 1), 20)[:count].tolist()
        return [{"seed": seed, **random_formula(seed, self.decisions).draw(rng)} for seed in seeds]

    def solve(self, cases):
        groups = groupby(cases, lambda case: case["seed"])
        return [row for seed, own in groups for row in random_formula(seed, self.decisions).solve([*map(given, own)])]

    def problem(self, case):
        return random_formula(case["seed"], self.decisions).problem(given(case))

    def judge(self, case, row):
        return random_formula(case["seed"], self.decisions).judge(case, row)


LOT = {"d": (500, 3e4), "k": (5, 200), "i": (0.05, 0.4), "b": (100, 5000)}
FAMILIES = {
    "normal demand": by_grid(normal, ["x"], {"m": (10, 1e4), "s": (0.05, 0.3), "p": (0.5, 50)}, [FINE[::20]]),
    "gamma demand": by_grid(gamma, ["x"], {"m": (10, 1e4), "k": (1, 30), "p": (0.5, 50)}, [FINE[::40]], count=500),
    "price table on an axis": by_grid(outer_table, ["x"], LOT, [FINE]),
    "interpolated prices": by_grid(interpolated, ["x"], LOT, [FINE]),
    **{f"joint replenishment of {count}": joint_replenishment(count) for count in (3, 5)},
    "random formulas in one decision": RandomFormulas("x", 4000),
    "random formulas in two decisions": RandomFormulas("xy", 1000),
}
