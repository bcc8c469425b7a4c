"""Named shapes, layers, and constraints that hold to a degree, against closed forms and by their properties."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fuzzyinv import InputError, load, numbers, plots, sensitivity, solve, sweep
from fuzzyinv.numbers import parse

INTUITIONISTIC = "intuitionistic([900,1000,1250],[800,1000,1600])"
NEUTROSOPHIC = "neutrosophic([900,1000,1250],[950,1000,1100],[800,1000,1600])"
TYPE2 = "type2((950,1000,1100;0.6),[800,1000,1600])"
ROOM = {"name": "formula", "minimise": "8*1300/Q + 0.225*Q/2", "decisions": ["Q"], "subject_to": {"room": "a*Q <= W"}}
SPACE = {"a": [0.9, 1, 1.2], "W": [200, 250, 280]}


def lot_size(demand):
    return (2 * 8 * demand / 0.225) ** 0.5


@pytest.mark.parametrize("propagation", ["extension", "parameters", "arithmetic"])
@pytest.mark.parametrize(
    ("demand", "defuzzifier", "crisp"),
    [
        (INTUITIONISTIC, "signed_distance", (4150 + 4400) / 8),
        (NEUTROSOPHIC, "signed_distance", (4150 + 4050 + 4400) / 12),
        (TYPE2, "graded_mean", (0.6 * 6050 + 6400) / 6 / 1.6),
        ("parabolic(900,1000,1250)", "graded_mean", 1000 + 150 * 4 / 15),
        ([900, 950, 980, 1020, 1100, 1300], {"name": "weighted_points", "weights": [1, 3, 2, 2, 3, 1]}, 12350 / 12),
        ([700, 800, 900, 1000, 1300, 1600, 1900], "signed_distance", 1150),
    ],
)
def test_a_cost_that_is_linear_in_demand(demand, defuzzifier, crisp, propagation):
    row = solve("eoq", params={"demand": demand}, defuzzifier=defuzzifier, propagation=propagation)
    assert (row.order_quantity, row.average_cost) == pytest.approx((lot_size(crisp), 0.225 * lot_size(crisp)))


def test_a_gaussian_production_rate():
    row = solve("epq", params={"production_rate": numbers.gaussian(2500, 200)})
    assert (row.order_quantity, row.average_cost) == pytest.approx((440.4029, 47.22948))


@pytest.mark.parametrize(
    "text",
    [
        INTUITIONISTIC,
        NEUTROSOPHIC,
        TYPE2,
        "pythagorean([8,10,12],[7,10,13])",
        "gaussian(1/3,0.1)",
        "parabolic(1,2,4)",
        "[1,2,3,4,5,6,7]",
        "[1,2,3,4,5,6,7,9]",
        "[1/12, 1/10, 1/8]",
        "type2(gaussian(5,1),gaussian(5,2))",
    ],
)
def test_every_number_reads_back_from_its_text(text):
    assert parse(str(parse(text))) == parse(text)


def test_cuts_and_membership():
    assert parse("parabolic(0,4,12)").cut(0.75) == pytest.approx((2, 8))
    assert numbers.gaussian(10, 2).membership([3.9, 8, 10]) == pytest.approx([0, np.exp(-0.5), 1], abs=1e-6)
    assert numbers.trapezoid(1, 2, 3, 5).membership([0, 1.5, 2.5, 4.5]) == pytest.approx([0, 0.5, 1, 0.25])
    assert (parse("5/52"), parse(TYPE2).support, parse(TYPE2).layers["lower"].height) == (5 / 52, (800, 1600), 0.6)


@pytest.mark.parametrize("text", ["10-20", "10 - 20", "1/2/2026", "2026-01-05", "2026/01", "(12)", "1/0", "2*x"])
def test_a_range_or_a_date_is_no_arithmetic(text):
    with pytest.raises(InputError):
        parse(text)


@pytest.mark.parametrize("model", ["price_dependent", "custom"])
@pytest.mark.parametrize("defuzzifier", ["centroid", "nearest_interval"])
@pytest.mark.quick_cases(3)
def test_equal_layers_give_the_ordinary_answer(model, defuzzifier):
    base = [90, 100, 130]
    grid = {"params.base_demand": [base, numbers.type2(base, base), numbers.neutrosophic(base, base, base)]}
    rows = sweep(model, grid, defuzzifier=defuzzifier, propagation="extension")
    assert list(rows.objective) == pytest.approx([rows.objective[0]] * 3, rel=1e-7)


def test_weights_spread_sensitivity_and_tables():
    given = {"params": {"demand": INTUITIONISTIC}, "defuzzifier": "signed_distance"}
    assert solve("eoq", layer_weights=[0, 1], **given).order_quantity == pytest.approx(lot_size(1100))
    assert solve("eoq", spread=2, **given).order_quantity == pytest.approx(lot_size(1137.5))
    varied = sensitivity("eoq", vary=["demand"], changes=[10], **given)
    assert varied["fuzzy.demand"][1] == "intuitionistic([990,1100,1375],[880,1100,1760])"
    cases = pd.DataFrame(
        {"demand": [parse(INTUITIONISTIC), NEUTROSOPHIC, 1000], "setup_cost": 8, "holding_cost": 0.225}
    )
    rows = sweep("eoq", cases_file=cases, defuzzifier="signed_distance")
    assert list(rows.order_quantity) == pytest.approx([lot_size(d) for d in (1068.75, 1050, 1000)])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("params.demand=intuitionistic([8,10,16],[9,10,12])", "must add up to 1 at most"),
        ("params.demand=type2([8,10,16],[9,10,12])", "must lie within"),
        ("params.demand=pythagorean([8,10,12],[8,11.9,12])", "squares"),
        ("params.demand=gausian(10,1)", "The kinds are"),
        ("params.demand=gaussian(10)", "is written gaussian(m, s)"),
        ("params.demand=gaussian(10,1", "is not a number"),
        (f"params.demand={TYPE2} params.setup_cost=intuitionistic([7,8,9],[6,8,10])", "Use one kind"),
        (f"params.demand={TYPE2} layer_weights=[1,2,3]", "takes 2 numbers"),
        ("defuzzifier=yager", "Use defuzzifier=signed_distance"),
    ],
)
def test_slips_get_our_own_message(cli, words, message):
    ended = cli(f"model=eoq {words}")
    assert (ended.status > 0, message in ended.err) == (True, True), ended.err


def test_layers_from_the_command_line_to_the_report(cli):
    cli(f"model=eoq params.demand={TYPE2},gaussian(1000,50),5200/4 layer_weights=[1,1] out=run")
    rows = load("run")
    assert list(rows.order_quantity) == pytest.approx([lot_size(d) for d in (1037.5, 1000, 1300)])
    assert parse(rows["fuzzy.demand"][0]) == parse(TYPE2)
    assert cli("report run").status == 0
    assert "need the model itself" not in Path("run/report.html").read_text("utf-8")
    assert [text.get_text() for text in plots.number(TYPE2).legends[0].get_texts()] == ["lower", "upper"]


def test_a_notebook_draws_numbers_and_results():
    assert parse(NEUTROSOPHIC)._repr_svg_().count("<polygon") == 3
    assert "<th>order_quantity</th>" in solve("eoq")._repr_html_()


@pytest.mark.parametrize(
    ("degree", "order"),
    [
        ({}, 200 / 1.2),
        ({"necessity": {"room": 1}}, 200 / 1.2),
        ({"necessity": {"room": 0.8}}, 210 / 1.16),
        ({"credibility": {"room": 0.9}}, 210 / 1.16),
        ({"possibility": {"room": 0.8}}, 256 / 0.98),
        ({"credibility": {"room": 0.3}}, 262 / 0.96),
    ],
)
@pytest.mark.quick_cases(3)
def test_a_constraint_that_holds_to_a_degree(degree, order):
    assert pytest.approx(order) == solve(ROOM, params=SPACE, **degree).Q
    shared = ROOM | {"minimise": "sum(8*1300/Q + 0.225*Q/2)", "subject_to": {"room": "sum(a*Q/2) <= W"}}
    items = {name: {"a": SPACE["a"]} for name in "xy"}
    assert solve(shared, params={"W": SPACE["W"]}, items=items, **degree)["items.Q"] == pytest.approx([order] * 2)


@pytest.mark.parametrize("measure", ["possibility", "necessity", "credibility"])
def test_a_stricter_degree_never_gives_a_better_objective(measure):
    params = SPACE | {"a": numbers.intuitionistic([0.9, 1, 1.2], [0.8, 1, 1.5])}
    rows = sweep(ROOM, {f"{measure}.room": np.linspace(0, 1, 11).tolist()}, params=params)
    assert (np.diff(rows.cost) >= -1e-9).all()
    assert rows.cost.iloc[-1] > rows.cost[0]
    assert list(rows[f"{measure}.room"]) == pytest.approx(np.linspace(0, 1, 11))
