"""`pi` is 3.14159… only until a user takes the name. Each cost here is pi/Q + Q, whose least value is 2√pi."""

from math import pi, sqrt

import pandas as pd
import pytest

from fuzzyinv import InputError, sensitivity, solve, solve_table
from fuzzyinv.formula import Formula, System
from support import exhaustive

LOT = {"name": "formula", "minimise": "pi/Q + Q", "decisions": ["Q"]}


@pytest.mark.parametrize(
    ("options", "keys", "cost"),
    [
        ({}, {}, 2 * sqrt(pi)),
        ({"define": {"pi": "2*c"}}, {"params": {"c": 8}}, 8),
        ({}, {"params": {"pi": [9, 16, 23]}}, 8),
        ({"minimise": "16/pi + pi", "decisions": ["pi"]}, {}, 8),
        exhaustive({"minimise": "f + Q", "define": {"f": "pi/Q", "pi": "16"}}, {}, 8),
        exhaustive({"minimise": "Q", "subject_to": {"least": "Q >= pi"}}, {"params": {"pi": 8}}, 8),
        exhaustive({"example": {"params": {"pi": 16}}}, {}, 8),
        exhaustive({"minimise": "sum(pi/Q + Q)"}, {"items": {"A": {"pi": 4}, "B": {"pi": 9}}}, 10),
        exhaustive({"minimise": "integral(pi/Q, t, 0, 1) + Q"}, {"params": {"pi": 16}}, 8),
    ],
)
def test_a_formula_model(options, keys, cost):
    assert solve(LOT | options, **keys).cost == pytest.approx(cost)


def test_a_tables_column():
    assert list(solve_table(LOT, pd.DataFrame({"pi": [4, 9]})).cost) == pytest.approx([4, 6])


def test_a_custom_model():
    """With demand 100, a setup cost of 100 and a holding cost of 2, the cycle is 1."""
    assert solve({"name": "custom", "holding": "1*pi"}, params={"pi": 2}).cycle_length == pytest.approx(1)


def test_an_examples_pi_never_turns_back_into_the_constant():
    model = LOT | {"minimise": "a*pi/Q + Q", "example": {"params": {"a": 1, "pi": 16}}}
    assert solve(model, params={"a": 4}).cost == pytest.approx(16)
    with pytest.raises(InputError, match="pi"):
        solve_table(model, pd.DataFrame({"a": [4]}))


@pytest.mark.exhaustive
def test_sensitivity_varies_pi_only_if_it_was_given():
    model = LOT | {"minimise": "a*pi/Q + Q"}
    assert set(sensitivity(model, params={"a": 1}).varied) == {"base", "a"}
    assert set(sensitivity(model, params={"a": 1, "pi": 4}).varied) == {"base", "a", "pi"}


def test_formulas_in_python():
    assert (Formula("2*pi").names, Formula("2*pi").evaluate({})) == ((), 2 * pi)
    assert Formula("2*pi", variables=["pi"]).evaluate({"pi": 4}) == 8
    system = System({"pi": "2*c"}, ["pi + 1"], "define")
    assert system.formula("pi + 1", "cost").evaluate(system.scope({"c": 2})) == 5


def test_names_that_the_model_adds_give_way_or_are_refused():
    model = LOT | {"minimise": "sum(a/Q + Q)"}
    items = {"A": {"a": 4}, "B": {"a": 4}}
    with pytest.raises(InputError, match="cannot use item_count"):
        solve(model | {"define": {"item_count": "3"}}, items=items)
    capped = model | {"subject_to": {"cap": "sum(Q) <= 2*cap_limit"}}
    assert solve(capped, items=items, params={"cap_limit": 1}).cost == pytest.approx(10)
