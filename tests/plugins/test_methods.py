"""On two parabolas with optima at 1 and 3, the shortfalls are s² and (1 − s)² for x = 1 + 2s."""

import numpy as np
import pytest

from fuzzyinv import Decision, InputError, Objective, Range, solve, sweep
from fuzzyinv.registry import installed
from fuzzyinv.testing import check_method
from support import toy

PARABOLAS = toy(
    lambda v: {"cost": v.unit * (1 + (v.x - 1) ** 2), "gain": 8 - (v.x - v.peak) ** 2},
    objectives=["cost", Objective("gain", "", maximise=True)],
    parameters={"peak": 3, "unit": 1},
)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e7])
@pytest.mark.parametrize(
    ("method", "x", "score"),
    [
        ({"name": "global_criteria"}, 2, 2**0.5 / 4),
        ({"name": "global_criteria", "power": 1}, 2, 0.5),
        ({"name": "global_criteria", "power": 500}, 2, 2 ** (1 / 500) / 4),
        ({"name": "global_criteria", "power": float("inf")}, 2, 0.25),
        ({"name": "global_criteria", "power": 1, "scale": "ideal"}, 11 / 9, 4 / 9),
        ({"name": "max_min"}, 2, 0.75),
        ({"name": "additive", "weights": [3, 1]}, 1.5, 1 - 3 / 16),
        ({"name": "weighted_sum", "weights": [1, 3]}, 2.5, 3 / 16),
        ({"name": "lexicographic"}, 1, None),
        ({"name": "lexicographic", "order": ["gain"]}, 3, None),
    ],
)
@pytest.mark.quick_cases(3)
def test_compromises_worked_by_hand(method, x, score, unit):
    row = solve(PARABOLAS, method=method, params={"unit": unit})
    assert row.x == pytest.approx(x, rel=1e-6)
    assert row.score == (score and pytest.approx(score, rel=1e-6))


def test_payoff_table_and_memberships_are_kept():
    row = solve(PARABOLAS, method="max_min")
    table = [row[f"payoff.{best}.{other}"] for best in ("cost", "gain") for other in ("cost", "gain")]
    assert table == pytest.approx([1, 4, 5, 8], rel=1e-6)
    assert (row["membership.cost"], row["membership.gain"]) == pytest.approx((0.75, 0.75))


@pytest.mark.parametrize("name", installed("method"))
@pytest.mark.quick_cases(3)
def test_objectives_that_agree_give_their_common_optimum(name):
    check_method(name)
    assert list(sweep(PARABOLAS, method=name, params={"peak": 1}).x) == pytest.approx([1], rel=1e-6)


def test_front_has_no_dominated_or_repeated_point():
    rows = sweep(PARABOLAS, method={"name": "epsilon_constraint", "points": 5})
    assert list(rows.point) == [0, 1, 2, 3, 4]
    assert list(rows.gain) == pytest.approx([4, 5, 6, 7, 8], rel=1e-6)
    assert list(rows.x) == pytest.approx(3 - np.sqrt([4, 3, 2, 1, 0]), rel=1e-6)


@pytest.mark.parametrize("method", ["max_min", "additive"])
def test_goals_that_cannot_be_met_are_named(method):
    row = solve(PARABOLAS, method=method, goals={"cost": [1.1, 1], "gain": [7.9, 8]})
    assert (row.status, row.objective) == ("infeasible", None)
    assert "cost" in row.message or "gain" in row.message


@pytest.mark.parametrize("method", ["max_min", "additive", "lexicographic"])
def test_ties_are_settled_so_that_the_answer_is_not_dominated(method):
    model = toy(
        lambda v: {"first": 1 + (v.x - 1) ** 2 + 0 * v.y, "second": 1 + (v.x - 1) ** 2 + (v.y - 0.7) ** 2},
        decisions=["x", Decision("y", "", "", range=Range(0, 2))],
        objectives=["first", "second"],
    )
    row = solve(model, method=method, goals={"first": [2, 0], "second": [100, 50]})
    assert (row.x, row.y) == pytest.approx((1, 0.7), abs=1e-3)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"name": "weighted_sum", "weights": [1]}, "a weight for each of cost, gain"),
        ({"name": "lexicographic", "order": ["profit"]}, "names from cost, gain"),
        ({"name": "global_criteria", "power": 0.5}, "method.power takes a number at least 1"),
    ],
)
def test_bad_options(method, message):
    with pytest.raises(InputError, match=message):
        solve(PARABOLAS, method=method)
