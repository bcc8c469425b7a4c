import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import oracles
from fuzzyinv import InputError, solve, sweep
from support import DATA


def copies(count, scatter=0.0):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {name: np.resize(x, count) * rng.uniform(1 - scatter, 1 + scatter, count) for name, x in oracles.ITEMS.items()}
    )


def scaled_goals(pairs):
    return {
        "net_profit": [350 * pairs, 500 * pairs],
        "deterioration_cost": [33 * pairs, 25 * pairs],
        "total_cost": [2200 * pairs, 1900 * pairs],
    }


@pytest.mark.parametrize("pairs", [3, 500])
def test_copies_of_the_example_have_its_answer(pairs):
    row = solve(
        "multi_item", items_file=copies(2 * pairs), goals=scaled_goals(pairs), params={"storage_limit": 500 * pairs}
    )
    assert row.score == pytest.approx(0.259241, abs=1e-6)
    assert row["items.order_quantity"] == pytest.approx([205.739, 254.364] * pairs, abs=1e-3)


@pytest.mark.parametrize("count", [1, 3, 12])
@pytest.mark.parametrize("room", [130, 1000])
@pytest.mark.exhaustive
def test_against_slsqp_on_all_items_at_once(count, room):
    items, goals = (
        copies(count, 0.05),
        scaled_goals(count / 2) | {"net_profit": [0, 250 * count], "deterioration_cost": [20 * count, 5 * count]},
    )
    goals["total_cost"] = [1500 * count, 900 * count]
    row = solve("multi_item", items_file=items, goals=goals, params={"storage_limit": room * count})

    def slack(x):
        Q, b = 100 * x[:-1].reshape(2, -1)
        *totals, area = (
            part.sum() for part in oracles.item_totals(Q, b, {name: items[name].to_numpy() for name in items}, np.log)
        )
        memberships = [
            (total - worst) / (best - worst) for total, (worst, best) in zip(totals, goals.values(), strict=True)
        ]
        return np.r_[np.array(memberships) - x[-1], 1 - area / (room * count), Q - b]

    start, rules = np.r_[[1.5] * count, [0.7] * count, 0], {"type": "ineq", "fun": slack}
    peer = minimize(
        lambda x: -x[-1],
        start,
        method="SLSQP",
        constraints=rules,
        bounds=[(0, None)] * len(start),
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert row.score == pytest.approx(peer.x[-1], abs=1e-6)
    assert row.storage_used <= room * count * (1 + 1e-9)


@pytest.mark.parametrize(
    "method", ["max_min", "additive", "global_criteria", "weighted_sum", "lexicographic", "epsilon_constraint"]
)
@pytest.mark.exhaustive
def test_pricing_agrees_with_the_joint_search_for_every_method(method):
    few, many = (
        sweep("multi_item", items_file=copies(n), method=method, params={"storage_limit": 250 * n}) for n in (2, 20)
    )
    assert list(many.status) == ["optimal"] * len(few)
    assert list(many.net_profit) == pytest.approx(list(10 * few.net_profit), rel=1e-5, abs=1e-3)


def test_own_items_get_neither_the_examples_goals_nor_its_store():
    row = solve("multi_item", items_file=DATA / "items.csv")
    assert (row["params.storage_limit"], row.get("membership.total_cost")) == (None, None)
    assert row["goals.net_profit.best"] == row["payoff.net_profit.net_profit"]
    whole = {item: {name: x[place] for name, x in oracles.ITEMS.items()} for place, item in enumerate("AB")}
    assert solve("multi_item", items=whole).score == pytest.approx(row.score)
    with pytest.raises(InputError, match=r"items\.C\.base_demand takes .* has no value"):
        solve("multi_item", items={"C": {"price": 3}})


def test_literal_model_two_is_not_dominated(cli):
    row = cli("+experiment=multi_item_literal").rows.iloc[0]
    case = {name: row[f"items.{name}"] for name in oracles.ITEMS}
    moves = np.random.default_rng(0).normal(0, 3, (2, 20_000, 2))
    Q, b = row["items.order_quantity"] + moves[0], row["items.max_backlog"] + moves[1]
    profit, spoilage, cost, area = (
        part.sum(axis=1) for part in oracles.item_totals(Q, b, case, np.log, published=True)
    )
    assert row.score == 1
    assert not (
        (profit > row.net_profit) & (spoilage < row.deterioration_cost) & (cost < row.total_cost) & (area <= 500)
    ).any()


def test_some_items_held_and_others_free():
    row = solve("multi_item", items={"A": {"order_quantity": 210}})
    assert (row.status, row["items.order_quantity"][0], row["items.params.order_quantity"]) == (
        "optimal",
        210,
        [210, None],
    )
    assert 0.2 < row.score < 0.259241


@pytest.mark.parametrize("count", [2, 60])
def test_goals_out_of_reach_are_named(count):
    row = solve(
        "multi_item",
        items_file=copies(count),
        goals=scaled_goals(count / 2) | {"net_profit": [1000 * count, 2000 * count]},
    )
    assert (row.status, "net_profit" in row.message) == ("infeasible", True)


def test_level_refuses_two_sided_numbers():
    with pytest.raises(InputError, match=r"items\.A\.price must be one-sided"):
        solve("multi_item", items={"A": {"price": [11, 12, 13]}})


@pytest.mark.exhaustive
def test_pricing_goes_on_where_a_sum_is_zero_for_every_item():
    """With spoilage at nothing, this goal is always met, and the answer is that of a model without it."""
    keys = {"items_file": copies(12, 0.05).assign(deterioration_rate=0), "params": {"storage_limit": 2000}}
    goals = scaled_goals(6)
    row = solve("multi_item", goals=goals, **keys)
    del goals["deterioration_cost"]
    assert (row.status, row.deterioration_cost) == ("optimal", 0)
    assert row.score == pytest.approx(solve("multi_item", goals=goals, **keys).score, abs=1e-6)
