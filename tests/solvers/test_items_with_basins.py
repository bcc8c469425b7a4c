"""Items that each have two basins, under two shared limits. The reference tries every choice of basins."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from fuzzyinv import Constraint, Decision, Model, Objective, Parameter, Values, solve
from support import exhaustive

NAMES = "ordering", "holding", "fee", "waived_at", "area", "price"


def equations(v):
    fee = v.fee * (1 - np.tanh(8 * (v.size / v.waived_at - 1))) / 2
    return {
        "cost": v.ordering / v.size + v.holding * v.size / 2 + fee,
        "room": v.area * v.size,
        "cash": v.price * v.size,
    }


MODEL = Model(
    name="fees",
    about="A fee is waived on large orders.",
    parameters=[
        *(Parameter(name, "", "", None, per_item=True) for name in NAMES),
        *(Parameter(name, "", "", None) for name in ("room", "cash")),
    ],
    decisions=[Decision("size", "", "", per_item=True)],
    objectives=[Objective("cost", "")],
    constraints=[Constraint(name, name, limit=name) for name in ("room", "cash")],
    equations=equations,
)


def draw(count, seed):
    rng = np.random.default_rng(seed)
    ordering, holding, area, price = rng.uniform([2e4, 1, 0.5, 2], [9e4, 4, 2, 9], (count, 4)).T
    lot = np.sqrt(2 * ordering / holding)
    fee, waived_at = holding * lot * rng.uniform(0.5, 0.9, count), lot * rng.uniform(1.8, 2.2, count)
    items = dict(zip(NAMES, (ordering, holding, fee, waived_at, area, price), strict=True))
    return items, {"room": 1.6 * area @ lot, "cash": 1.6 * price @ lot}


def by_enumeration(items, limits):
    scale = items["waived_at"]
    uses = np.array([items["area"] / limits["room"], items["price"] / limits["cash"]]) * scale
    rules = {"type": "ineq", "fun": lambda x: 1 - uses @ x, "jac": lambda x: -uses}
    best = np.inf
    for large in product([False, True], repeat=len(scale)):
        found = minimize(
            lambda x: equations(Values(**items, size=x * scale))["cost"].sum() / 1000,
            np.where(large, 1.2, 0.4),
            bounds=[(0.9, 3) if each else (0.02, 0.9) for each in large],
            constraints=rules,
            method="SLSQP",
            options={"ftol": 1e-11},
        )
        best = min(best, 1000 * found.fun) if (uses @ found.x).max() <= 1 + 1e-9 else best
    return best


@pytest.mark.filterwarnings("ignore::fuzzyinv.FuzzyinvWarning")
@pytest.mark.parametrize(("count", "seed"), [(3, 0), (4, 1), exhaustive(6, 2), exhaustive(9, 3)])
@pytest.mark.quick_cases(1)
def test_the_answer_is_the_best_or_its_gap_is_true(count, seed):
    items, limits = draw(count, seed)
    row, best = solve(MODEL, items_file=pd.DataFrame(items), params=limits), by_enumeration(items, limits)
    assert row.status == ("optimal" if row.proven_gap <= 1e-4 else "feasible")
    assert best * (1 - 1e-7) <= row.objective <= best / (1 - row.proven_gap) * (1 + 1e-7)
    assert row.proven_gap <= 1e-7 or f"{row.proven_gap:.1e}" in row.warning + row.message
