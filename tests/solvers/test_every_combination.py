"""Every model with every propagation, defuzzifier and method: right, or refused with a reason."""

import numpy as np
import pytest

from fuzzyinv import solve, sweep
from fuzzyinv.registry import installed
from support import exhaustive

TEXTBOOK = {"params": {"demand": [1100, 1300, 1400]}}
FUZZINESS = {
    "eoq": TEXTBOOK,
    "epq": TEXTBOOK,
    "purchasing": TEXTBOOK,
    "eoq_backorders": TEXTBOOK,
    "custom": {"params": {"base_demand": [80, 100, 110]}},
    "multi_item": {"items": {"A": {"unit_cost": [8.8, 9, 9]}}},
}
FILES = {"newsvendor": "mu", "continuous_review": "K", "screening": "D", "vendor_buyer": "D", "carbon_cap": "D"}
FUZZINESS |= {model: {"uncertainty": {name: [0.02, 0.05]}} for model, name in FILES.items()}
QUICK = "custom", "eoq_backorders", "price_dependent", "purchasing"
PROPAGATIONS = ["crisp", "parameters", "pointwise", "arithmetic", "extension", "level"]


def crossings():
    """The quickest model meets every defuzzifier here, and a few others one that gives a number and one an interval."""
    for model in sorted(installed("model").keys() - {"formula", "joint_replenishment"}):
        for defuzzifier in installed("defuzzifier"):
            quick = model == "eoq" or (model in QUICK and defuzzifier in ("graded_mean", "nearest_interval"))
            yield (model, defuzzifier) if quick else exhaustive(model, defuzzifier)


@pytest.mark.parametrize(("model", "defuzzifier"), list(crossings()))
@pytest.mark.quick_cases(3)
def test_crossing(model, defuzzifier):
    keys = FUZZINESS.get(model, {}) | {"defuzzifier": defuzzifier}
    # The methods take turns, so that every model meets each method and each defuzzifier under every propagation.
    methods, turn = list(installed("method")), list(installed("defuzzifier")).index(defuzzifier)
    chosen = {"lexicographic", methods[(turn + len(model)) % len(methods)]}
    grid = {"propagation": PROPAGATIONS, "method": methods if defuzzifier == "alpha_cut" else sorted(chosen)}
    rows = sweep(model, grid, method={"points": 3} if "epsilon_constraint" in grid["method"] else None, jobs=1, **keys)
    interval = defuzzifier in ("alpha_cut", "nearest_interval")
    senseless = (rows.propagation.isin(["parameters", "pointwise"]) & interval) | (
        (rows.propagation == "level") & ((rows.method != "max_min") | (model != "multi_item"))
    )
    assert list(rows.status) == list(np.where(senseless, "invalid", "optimal"))
    assert rows.message[senseless].str.contains("[Uu]se (?:propagation|method)=").all()
    assert rows.objective[senseless].isna().all()

    # A policy's objective is what holding that policy gives, and no method beats the first objective's own optimum.
    sign = -1 if model in ("price_dependent", "multi_item", "screening") else 1
    decisions = rows.attrs["models"][0]["decisions"]
    for propagation, found in rows[~senseless & (rows.propagation != "level")].groupby("propagation"):
        row = found.iloc[0]
        if model == "multi_item":
            items = {
                item: keys["items"].get(item, {}) | {name: row[f"items.{name}"][k] for name in decisions}
                for k, item in enumerate("AB")
            }
            held = keys | {"items": items}
        else:
            held = keys | {"params": keys.get("params", {}) | {name: row[name] for name in decisions}}
        assert solve(model, propagation=propagation, **held).objective == pytest.approx(row.objective, rel=1e-7)
        if model not in ("multi_item", "two_rate_epq"):
            best = sign * found.objective[found.method == "lexicographic"].iloc[0]
            assert (sign * found.objective >= best - 1e-8 * abs(best)).all()
        spans = found.dropna(subset="objective_lower")
        assert (
            (spans.objective_lower <= spans.objective + 1e-9) & (spans.objective <= spans.objective_upper + 1e-9)
        ).all()
