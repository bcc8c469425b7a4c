"""Families without jumps: smooth, kinked, with two basins, with constraints, and over whole numbers."""

from types import SimpleNamespace

import numpy as np

from fuzzyinv import Constraint, Decision, Range

from .family import Family, dense, model_of, ratios

WIDE = np.geomspace(1e-4, 1e5, 120)


def by_grid(function, decisions, ranges, axes, rules=(), count=1000):
    names = [getattr(entry, "name", entry) for entry in decisions]

    def cost(case, *policy):
        found = function(SimpleNamespace(**case, **dict(zip(names, policy, strict=True))))
        if not rules:
            return found
        broken = np.any([found[rule][0] > found[rule][1] * (1 + 1e-9) for rule in rules], axis=0)
        return np.where(broken, np.inf, found["cost"])

    model = model_of(function, ranges, decisions, constraints=[Constraint(rule, "") for rule in rules])
    return Family(
        model,
        names,
        lambda rng: ratios(rng, **ranges),
        cost,
        lambda case: dense(lambda *x: cost(case, *x), *axes),
        count,
    )


def posynomial(v):
    return v.a / v.x + v.b * v.x * v.y**0.5 + v.c / v.y + v.d * v.y


def kinked(v):
    return v.a / v.x + v.b * np.maximum(v.x, v.c) + v.d * np.abs(v.x - v.y) + 1 / v.y + v.y


def two_basins(v):
    return v.a / v.x + v.b * np.minimum(v.x, v.c + v.x / v.d) + v.a * np.minimum(v.x / v.c, 1) / v.c


def constrained(v):
    return {"cost": v.a / v.x + v.b / v.y + v.x + v.y, "room": (v.x + v.c * v.y, v.d), "share": (v.x**2, v.e * v.y)}


def shipments(v):
    """A vendor makes n shipments of q from each batch."""
    return v.a / (v.n * v.q) + v.b / v.q + v.q * (v.c + v.d * (v.n - 1))


def best_shipments(case):
    n = np.arange(1, 100_000)
    return (2 * np.sqrt((case["a"] / n + case["b"]) * (case["c"] + case["d"] * (n - 1)))).min()


ANY_SIZE = dict.fromkeys("abcd", (0.01, 100))
COUNT = Decision("n", "", "", range=Range(1), integer=True)
FAMILIES = {
    "smooth": by_grid(posynomial, ["x", "y"], ANY_SIZE, [WIDE, WIDE], count=1500),
    "kinked": by_grid(kinked, ["x", "y"], ANY_SIZE, [WIDE, WIDE]),
    "two basins": by_grid(
        two_basins,
        ["x"],
        dict(a=(1, 1e4), b=(0.1, 10), c=(1, 300), d=(2, 200)),
        [np.geomspace(1e-3, 1e6, 5000)],
        count=1500,
    ),
    "constraints": by_grid(
        constrained, ["x", "y"], ANY_SIZE | dict(e=(0.1, 100)), [np.geomspace(1e-6, 1e3, 150)] * 2, ["room", "share"]
    ),
    "an integer and a size": Family(
        model_of(shipments, "abcd", [COUNT, "q"]),
        ["n", "q"],
        lambda rng: ratios(rng, a=(10, 1e5), b=(1, 100), c=(0.1, 10), d=(0.001, 5)),
        lambda case, n, q: shipments(SimpleNamespace(**case, n=n, q=q)),
        best_shipments,
        500,
    ),
}
