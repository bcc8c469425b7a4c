"""What the plots draw, against closed forms and the rows themselves."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from fuzzyinv import InputError, plots, sensitivity, solve, sweep
from support import toy


def test_plots_show_the_right_numbers():
    rows = sweep("eoq_backorders", {"params.setup_cost": [8, 32]}, params={"demand": [1200, 1300, 1400]})
    costs = plots.against(rows, "setup_cost").axes[0].lines[0].get_ydata()
    assert list(costs) == pytest.approx([66.92136355, 2 * 66.92136355])  # Snyder and Shen's example.
    sizes = plots.against(rows, "setup_cost", "order_quantity").axes[0].lines[0].get_ydata()
    assert list(sizes) == list(rows.order_quantity)
    level = plots.stock(rows, row=1).axes[0].lines[0].get_ydata()
    assert (level.max(), -level.min()) == pytest.approx((rows.max_stock[1], rows.max_backlog[1]))
    outline = plots.membership(rows).axes[0].lines[0].get_xdata()
    assert (outline.min(), outline.max()) == pytest.approx((rows.objective_lower[0], rows.objective_upper[0]))
    assert np.nanmin(plots.around_optimum(rows).axes[1].lines[0].get_ydata()) == pytest.approx(rows.objective[0])
    assert sum(bar.get_width() for bar in plots.parts(rows).axes[0].patches) == pytest.approx(rows.objective[0])
    with pytest.raises(InputError, match="sensitivity"):
        plots.tornado(rows)


def test_the_optimal_decision_as_a_fuzzy_number():
    line = plots.decision(solve("eoq", params={"demand": [400, 900, 1600]})).axes[0].lines[0]
    levels, rising = line.get_ydata(), np.arange(22) < 11
    demand = np.where(rising, 400 + 500 * levels, 1600 - 700 * levels)
    assert line.get_xdata() == pytest.approx(np.sqrt(2 * 8 * demand / 0.225), rel=1e-7)


def test_the_surface_of_a_result_of_a_model_object():
    def cost(x, y):
        return 1 + (x - 2) ** 2 + 3 * (y - 5) ** 2

    result = solve(toy(lambda v: cost(v.x, v.y), ("x", "y")))
    axes = plots.surface(result).axes[0]
    assert axes.lines[0].get_xydata()[0] == pytest.approx([2, 5])
    contours = axes.collections[1]
    for level, path in list(zip(contours.levels, contours.get_paths(), strict=True))[2:5]:
        assert cost(*path.vertices.T) == pytest.approx(level, rel=2e-3)
    assert plots.surface(result, decisions=["y", "x"], perspective=True).axes[0].get_xlabel() == "y"
    assert dict(pickle.loads(pickle.dumps(result))) == dict(result)
    with pytest.raises(InputError, match="needs two decisions"):
        plots.surface(solve("eoq"))


def test_every_plot_of_one_policy_takes_a_result():
    result = solve("multi_item", items={"A": {"holding_cost": [1, 2, 2]}})
    for plot in ("stock", "parts", "around_optimum", "surface", "decision", "pareto"):
        assert getattr(plots, plot)(result).axes[0].has_data()


def test_both_stores_are_drawn():
    result = solve({"name": "custom", "storage": "two"}, params={"own_capacity": 40})
    total, own, rented = (line.get_ydata() for line in plots.stock(result).axes[0].lines[:3])
    assert (own[0], rented[0]) == pytest.approx((40, result.order_quantity - 40))
    assert own + rented == pytest.approx(total)


@pytest.mark.exhaustive
def test_the_marked_point_of_a_front_owes_nothing_to_the_examples_goals():
    rows = sweep("multi_item", method="epsilon_constraint")
    points = rows[["net_profit", "deterioration_cost"]].to_numpy()
    distances = (points - [points[:, 0].max(), points[:, 1].min()]) / np.ptp(points, axis=0)
    mark = plots.pareto(rows).axes[0].lines[1]
    assert mark.get_xydata()[0] == pytest.approx(points[np.hypot(*distances.T).argmin()])
    assert mark.get_label() == "nearest to the ideal point"
    assert plots.pareto(solve("multi_item")).axes[0].lines[1].get_label() == "chosen by max_min, against the goals"


def test_a_point_is_a_real_row_or_is_called_a_median():
    rows = sweep("eoq", {"params.demand": range(1, 1001)}, jobs=1)
    drawn = plots.against(rows).axes[0].lines[0].get_xydata()
    assert set(map(tuple, drawn)) <= set(zip(rows["params.demand"], rows.objective, strict=True))
    rows = sweep(grid={"model": ["eoq", "epq"], "params.demand": [100, 400]})
    assert [text.get_text().split()[0] for text in plots.against(rows, "model").axes[0].texts] == ["median"] * 2


@pytest.mark.parametrize(("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")])
@pytest.mark.quick_cases(1)
def test_plots_save(kind, start):
    plots.tornado(sensitivity("eoq")).savefig(f"plot.{kind}")
    assert Path(f"plot.{kind}").read_bytes().startswith(start)


def test_a_models_text_and_names_are_not_read_as_yaml():
    model = {"name": "formula", "minimise": "4/on + on", "decisions": ["on"], "source": "[1] Smith: Lots"}
    assert np.nanmin(plots.around_optimum(solve(model)).axes[0].lines[0].get_ydata()) == pytest.approx(4)
