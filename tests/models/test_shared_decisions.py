"""Extras and plots for items that share a decision. Expected values are worked out by hand, or by enumeration."""

from itertools import product

import numpy as np
import pytest

from fuzzyinv import plots, solve

TWO_ITEMS = {
    "name": "formula",
    "minimise": "8/T + sum(d*T + c*(x - T)^2 + x)",
    "decisions": ["T", "x"],
    "shared": ["T"],
}
"""At the optimum, x = T − 1/(2c), and T² = 8/Σ(d + 1)."""
ITEMS = {"A": {"d": 0.25, "c": 1}, "B": {"d": 0.75, "c": 3}}


def test_the_hessian_of_a_shared_decision_is_that_of_the_whole_objective():
    row = solve(TWO_ITEMS, items=ITEMS, hessian=True)
    assert row["hessian.T.T"] == pytest.approx(16 / (8 / 3) ** 1.5 + 2 * (1 + 3), rel=1e-5)
    assert row["items.hessian.x.x"] == pytest.approx([2, 6], rel=1e-5)
    assert row["items.hessian.T.x"] == row["items.hessian.x.T"] == pytest.approx([-2, -6], rel=1e-5)


@pytest.mark.exhaustive
def test_joint_replenishment_against_enumeration():
    setups, holding = np.array([12, 30, 45, 20, 60]), np.array([10800, 3000, 600, 1200, 300])
    multiples = np.array(list(product(range(1, 9), repeat=5)))
    ordering, carrying = 50 + (setups / multiples).sum(axis=1), multiples @ holding
    best = (ordering * carrying).argmin()
    cycle = np.sqrt(2 * ordering[best] / carrying[best])
    row = solve("joint_replenishment", hessian=True, decision_range=1)
    assert row["hessian.T.T"] == pytest.approx(2 * ordering[best] / cycle**3)
    assert (row.T_lower, row.T_upper) == pytest.approx((cycle, cycle))
    assert row["items.k_lower"] == row["items.k_upper"] == list(multiples[best])


@pytest.mark.exhaustive
def test_one_items_fuzzy_cost_moves_the_shared_decision_and_the_other_item():
    row = solve(TWO_ITEMS, items=ITEMS | {"A": {"d": [0.05, 0.25, 1.25], "c": 1}}, decision_range=0)
    shortest, longest = np.sqrt(8 / 4), np.sqrt(8 / 2.8)
    assert (row.T_lower, row.T_upper) == pytest.approx((shortest, longest), rel=1e-5)
    assert row["items.x_upper"] == pytest.approx([longest - 1 / 2, longest - 1 / 6], rel=1e-5)
    shared = plots.decision(row).axes[0].lines[0].get_xdata()
    assert (shared.min(), shared.max()) == pytest.approx((shortest, longest), rel=1e-5)


@pytest.mark.exhaustive
def test_the_surface_moves_a_shared_decision_for_all_items():
    row = solve(TWO_ITEMS, items=ITEMS)
    other = row["items.x"][1]

    def cost(cycle, x):
        return 8 / cycle + cycle + (x - cycle) ** 2 + x + 3 * (other - cycle) ** 2 + other

    contours = plots.surface(row).axes[0].collections[1]
    for level, path in list(zip(contours.levels, contours.get_paths(), strict=True))[2:5]:
        assert cost(*path.vertices.T) == pytest.approx(level, rel=2e-3)
