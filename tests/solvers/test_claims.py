"""A status and a proof say only what is true. Each expected value is worked out by hand, or by enumeration."""

import math

import numpy as np
import pytest
from scipy import integrate

from fuzzyinv import Constraint, Decision, InputError, Range, load, solve, sweep
from support import exhaustive, toy

LOT = dict(K=100, D=1000, h=2, W=400)
PRICE = dict(a=1000, b=0.2, c=5, h=2, K=300)
PROFIT = "(p-c-K/Q)*a*exp(-b*p)-h*Q/2"
UP_TO_50 = {"n": [0, 50], "m": [0, 50]}


def typed(objective, decisions="", integers="", rule=None, sense="minimise", **keys):
    model = {"name": "formula", sense: objective, "decisions": list(decisions), "integers": list(integers)}
    return solve(model | ({"subject_to": {"rule": rule}} if rule else {}), **keys)


def case(objective, value, *given, slow=False, **keys):
    return pytest.param(objective, given, keys, value, id=objective, marks=[pytest.mark.exhaustive] * slow)


@pytest.mark.parametrize(
    ("objective", "given", "keys", "value"),
    [
        case("K*D/Q+h*Q/2+c*(Q-W)^b", 650, "Q", params=LOT | dict(c=100, b=0.1)),
        case("K*D/Q+h*Q/2+100*(Q-W)^0.1+4/y+y+9/z+z", 660, "Qyz", params=LOT, slow=True),
        case("x+9*(x-w)^0.05+(x-3)^2", 9, "x", params={"w": 0}, bounds={"x": [-5, 5]}),
        case("Q+50*(n-7)^2", 447.3, "Q", "n", "(Q-W)^b<=3", params=dict(W=447.3, b=0.5)),
        case("K*D/Q+h*Q/2+where(Q<900,c*sqrt(Q-W),c*20)", 650, "Q", params=LOT | dict(c=30)),
        case("where(sqrt(x-5)<9,10,1+100*abs(x-2.345))+(n-2)^2", 1, "x", "n", bounds={"x": [0, 10]}),
        case("x+0*sqrt(x-5)", 5, "x"),
        case("x+1", 4.1415, "x", "", "(x-3.1415)^2<=0"),
        case("x^2+3*y^2", 0.75 * 10.37**2, "xy", "", "abs(x+y-10.37)<=0"),
        case("n+m", 1009 + 1013, "", "nm", "abs(n*m-1022117)<=0"),
        case("n+100/Q+Q", 33, "Q", "n", "500*n^-1<=40", bounds={"n": [0, 50]}),
        case("n+100/Q+Q+0", 32.5, "Qn", "", "500/n<=40", bounds={"n": [0, 50]}),
        case("5000*n^-2*m^-2+n+3*m", 221 / 9, "", "nm", bounds=UP_TO_50),
        case("-100/(-n)+n+m", 20, "", "nm", bounds=UP_TO_50),
        case("gamma(n)+n+m", 2, "", "nm", bounds=UP_TO_50),
        case("m+40/(m-10)", -31, "", "m"),
        case("m-40/(m-10)+4/Q+Q", -25, "Q", "m"),
        case(PROFIT, 305.454050, "pQ", params=PRICE, sense="maximise"),
        case("4/T+T+2*max(5-s,0)", 4, "Ts"),
        case("4/T+T+2*max(s-0.005,0)^2", 4, "Ts"),
        case("4/T+T+where(s<5,1,0)+(n-3)^2", 4, "Ts", "n"),
        case("max(5-s,0)^2", 0, "s"),
        case("x^2+y^2", 0, "xy", bounds={"x": [0, 5], "y": [0, 5]}),
        case("x^2-2000*x+1e6", 0, "x"),
        case("1-cos(x)+y^2", 0, "xy", bounds={"x": [-2, 3], "y": [-2, 2]}, slow=True),
        case("1e-9*(4/x+x-3*exp(-((x-7)/0.01)^2))", 1e-9 * 4, "x"),
    ],
)
@pytest.mark.quick_cases(3)
def test_it_is_optimal_and_proved(objective, given, keys, value):
    row = typed(objective, *given, **keys)
    assert (row.status, row.objective) == ("optimal", pytest.approx(value, rel=2e-9, abs=0 if value else 1e-9))
    assert (row.proven_gap <= 1e-6, row.warning) == (True, "")


@pytest.mark.parametrize("prove", ["auto", exhaustive(False)])
@pytest.mark.parametrize(
    ("objective", "given", "keys", "words"),
    [
        case("log(x)", "x nears 0", "x", bounds={"x": [0, 1]}),
        case("1/x", "x nears 0", "x", bounds={"x": [-1, 1]}),
        case("m+40/(m-10)", "m nears 10", "m"),
        case("m+40/(m-10)+(y-1)^2", "m nears 10", "my", slow=True),
        case("0.01*log(x)+(x-5)^2", "x nears 0", "x"),
        case("0.01*log(abs(x^2-2))+(x-5)^2", "x nears 1.4142136", "x", bounds={"x": [0, 10]}),
        case("0.2*log(10-x)+(x-5)^2", "x nears 10", "x", bounds={"x": [0, 10]}),
        case("100*(x-0.5)^2-normal_quantile(x)", "x nears 1", "x", bounds={"x": [0, 1]}, slow=True),
        case("sum(x+K*40/(x-10))", "x nears 10", "x", "", "sum(x)<=100", items={"a": {"K": 1}, "b": {"K": 2}}),
        case("5+exp(-n)", "n grows", "", "n"),
        case("-exp(x)", "x", "x", slow=True),
        case("1+exp(-x)", "x grows", "x"),
        case("exp(-x)", "x grows", "x"),
        case("1+exp(-x)+(n-2)^2", "x grows", "x", "n"),
        case("4/T+T+normal_loss((x-1000)/5)", "x grows", "Tx"),
        case(PROFIT, "p grows", "pQ", params=PRICE | dict(a=100), sense="maximise"),
    ],
)
@pytest.mark.quick_cases(3)
def test_a_pole_or_an_asymptote_is_unbounded(objective, given, keys, words, prove):
    row = typed(objective, *given, **keys, prove=prove)
    assert (row.status, words in row.message) == ("unbounded", True)


@pytest.mark.parametrize(("objective", "best"), [("x*log(x)", -1 / math.e), ("sin(x)/x", -0.21723363)])
def test_a_singularity_that_is_no_pole_leaves_the_optimum(objective, best):
    row = typed(objective, "x", bounds={"x": [0, 10]})
    assert (row.status, row.objective) == ("optimal", pytest.approx(best, abs=1e-8))


@pytest.mark.parametrize("keys", [{"prove": False}, exhaustive({"params": PRICE | {"a": [900, 1000, 1100]}})])
def test_unbounded_is_refuted_also_where_nothing_is_proved(keys):
    """The profit is linear in a, so a symmetric triangle changes nothing."""
    row = typed(PROFIT, "pQ", sense="maximise", **{"params": PRICE} | keys)
    assert (row.status, row.objective, row.proven_gap) == ("optimal", pytest.approx(305.454050), None)


def test_infeasible_is_refuted():
    """The constraint is flat but for a narrow dip, which no search would find."""
    rule = "1-2*exp(-((x-77.7)/0.001)^2)<=0"
    for prove in ("auto", False):
        row = typed("x", "x", rule=rule, prove=prove)
        assert row.x == pytest.approx(77.7 - 0.001 * math.sqrt(math.log(2)), rel=1e-9)


def test_a_plateau_is_optimal_in_code_that_cannot_be_followed():
    row = solve(toy(lambda v: 4 / v.T + v.T + 2 * np.maximum(5 - np.asarray(v.s, float), 0), "Ts"))
    assert (row.status, row.objective, row.s) == ("optimal", pytest.approx(4), pytest.approx(5))


def test_an_objective_of_0_in_a_pay_off_table():
    """Halfway between the two optima, each objective has lost a quarter of its range."""
    objectives = {"a": "x^2+y^2", "b": "(x-5)^2+(y-5)^2+1"}
    row = typed(objectives, "xy", bounds={"x": [0, 5], "y": [0, 5]}, method="max_min")
    assert (row.status, row.score) == ("optimal", pytest.approx(0.75))


def test_a_cost_that_is_steep_between_levels_is_not_judged_by_its_gauss_sum():
    params = dict(P=1000, M=580, s=10, D=[400, 500, 700], C=198)
    row = typed("x*P*normal_cdf((D-M)/s)+(1-x)*C", "x", params=params, bounds={"x": [0, 1]})
    assert (row.status, row.objective, row.proven_gap) == ("optimal", pytest.approx(181.25), None)


def test_a_fuzzy_proof_covers_the_true_objective():
    def both_ends(level):
        return level * ((900 + 100 * level) ** 1.5 + (1250 - 250 * level) ** 1.5)

    best = 2 * math.sqrt(3 * integrate.quad(both_ends, 0, 1)[0])
    row = typed("K/Q+Q*D^1.5", "Q", params=dict(K=3, D=[900, 1000, 1250]))
    assert (row.objective, row.proven_gap <= 1e-6) == (pytest.approx(best, rel=1e-9), True)


def test_a_cell_keeps_its_proof_beside_one_that_can_have_none():
    model = {"name": "formula", "minimise": "8*D/Q+Q/10+c*D-60*exp(-((Q-777)/0.5)^2)", "decisions": ["Q"]}
    rows = sweep(model, {"params.c": [0, -5]}, params={"D": [900, 1000, 1250]})
    assert (rows.objective[0], rows.proven_gap[0] <= 1e-6) == (pytest.approx(8 * 1025 / 777 + 17.7, rel=1e-4), True)


SPIKE = [
    "model.minimise=sum(K*1000/Q+Q/2-R*exp(-((Q-77.123)/0.001)^2))",
    "model.subject_to.room=sum(Q)<=400",
    *("model.decisions=[Q]", "items.a.K=10", "items.a.R=100", "items.b.K=50", "items.b.R=0"),
]


def test_a_duality_gap_is_a_proof_only_if_each_item_is_proved(cli):
    proved, searched = cli("model=formula", *SPIKE), cli("model=formula prove=false", *SPIKE)
    assert (proved.rows.objective[0], "proved" in proved.out) == (pytest.approx(384.45227), True)
    assert (searched.rows.proven_gap.isna().all(), "proved" in searched.out) == (True, False)


def test_a_feasible_row_keeps_its_results_and_the_run_exits_with_1(cli):
    ended = cli("model=formula prove=false out=run model.decisions=[x]", "model.minimise=x+sqrt(x-5)")
    [row] = load("run").to_dict("records")
    assert (ended.status, row["status"], row["x"]) == (1, "feasible", pytest.approx(5))
    assert (row["objective"], "bounds.x" in row["message"]) == (pytest.approx(5, rel=1e-6), True)
    assert (row["message"] in " ".join(ended.err.split()), "proved" in ended.out) == (True, False)


def test_a_compromise_is_no_surer_than_its_pay_off_table():
    row = typed({"a": "x+sqrt(x-5)", "b": "(x-9)^2+1"}, "x", method="max_min", prove=False)
    assert (row.status, row.message.startswith("for a alone")) == ("feasible", True)


@pytest.mark.exhaustive
def test_an_open_gap_does_not_displace_the_search():
    def results(v):
        cost = 3210 * (221 / v.n + 44.2) / v.q + 1.41 * v.q / 2 + 1.25 * (v.n - 1) * v.q / 2
        return {"cost": cost, "room": (v.q, 111 * (1 + v.u)), "cash": (88.6 * v.u**2 + 10 * v.n, 384)}

    decisions = ["q", Decision("u", "", "", range=Range(0, 2)), Decision("n", "", "", range=Range(1), integer=True)]
    row = solve(toy(results, decisions, constraints=[Constraint("room", ""), Constraint("cash", "")]))
    assert (row.status, row.objective) == ("optimal", pytest.approx(1787.389939))


def test_a_formula_without_decisions_is_evaluated():
    row = typed("2*K", params={"K": [1, 3, 11]})
    assert (row.status, row.objective) == ("evaluated", pytest.approx(8))


@pytest.mark.parametrize("propagation", ["crisp", "parameters"])
@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("ramp_inflation", "holding_cost"),
        ("purchasing", "demand"),
        exhaustive("price_dependent", "holding_cost"),
        exhaustive("two_rate_epq", "setup_cost"),
    ],
)
def test_symmetric_layers_give_their_middle(model, name, propagation):
    keys = {"propagation": propagation, "defuzzifier": "graded_mean"}
    layered, plain = (solve(model, params={name: value}, **keys) for value in ("type2([7,8,9],[6,8,10])", 8))
    assert (layered.status, layered.objective) == ("optimal", pytest.approx(plain.objective))


@pytest.mark.exhaustive
def test_a_fuzzy_parameter_that_items_share():
    """The cost is linear in A, so only its graded mean counts."""
    fuzzy, crisp = (solve("joint_replenishment", params={"A": A}) for A in ([40, 50, 70], 310 / 6))
    assert (fuzzy.status, fuzzy.objective) == ("optimal", pytest.approx(crisp.objective))
    assert (fuzzy.objective_upper - fuzzy.objective_lower) * fuzzy["T"] == pytest.approx(30)


def test_a_shared_fuzzy_parameter_that_moves_items_apart_gets_advice_that_works():
    model = {"name": "formula", "minimise": "sum(K/Q+Q)+A*sum(w*Q)", "decisions": ["Q"]}
    keys = {"params": {"A": [0.1, 0.2, 0.3]}, "items": {"a": {"K": 4, "w": 1}, "b": {"K": 9, "w": -1}}}
    with pytest.raises(InputError, match="Use propagation=parameters"):
        solve(model, **keys)
    best = 2 * math.sqrt(4 * 1.2) + 2 * math.sqrt(9 * 0.8)
    assert solve(model, **keys, propagation="parameters").objective == pytest.approx(best)
