import pytest

from fuzzyinv import solve


def test_held_policy():
    row = solve("ramp_inflation", params={"stockout_time": 1.309}, audit=True)
    assert (row.status, row.exact_objective) == ("evaluated", row.objective)
    assert row.regret == pytest.approx(7.93, abs=0.005)


def test_the_papers_policy():
    row = solve("ramp_inflation", formulation="published", audit=True)
    assert row.exact_objective - row.regret == pytest.approx(1282.92050090)
    assert row.regret == pytest.approx(7.93, abs=0.05)


def test_an_exact_optimum_has_no_regret():
    assert solve("ramp_inflation", audit=True).regret == 0


def test_regret_is_a_loss_for_a_maximised_objective_too():
    row = solve("price_dependent", formulation="published", audit=True)
    assert row.regret > 0
    assert row.exact_objective + row.regret == pytest.approx(2525.996921)


def test_items():
    row = solve("multi_item", formulation="published", audit=True)
    assert (row.exact_objective, row.regret) == pytest.approx((386.60, 388.886 - 386.60), abs=0.005)


def test_a_freed_parameter_is_free_in_the_exact_optimum_too():
    row = solve("newsvendor", params={"h": "free"}, bounds={"h": [20, 30]}, audit=True)
    assert (row.h, row.regret) == pytest.approx((20, 0), abs=1e-6)
