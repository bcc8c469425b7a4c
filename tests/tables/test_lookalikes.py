"""Text that could be a fuzzy number is never worked out as arithmetic."""

import re

import pandas as pd
import pytest

from fuzzyinv import InputError, solve_table
from fuzzyinv.numbers import gaussian, parse


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("0.2/0.25/0.3", [0.2, 0.25, 0.3]),
        ("(7.5 / 8 / 9)", [7.5, 8, 9]),
        ("8/7.5/9", [7.5, 8, 9]),
        ("0/0.5/20", [0, 0.5, 20]),
        ("1.5/2/3/4", [1.5, 2, 3, 4]),
        ("-3/-2/-1", [-3, -2, -1]),
        ("0,2/0,25/0,3", [0.2, 0.25, 0.3]),
        ("20%/25%/30%", [0.2, 0.25, 0.3]),
        ("900 - 1000 - 1250", [900, 1000, 1250]),
        ("[900 - 1000 - 1250]", [900, 1000, 1250]),
        ("1250 – 1000 – 900", [900, 1000, 1250]),
        ("1e-3-2e-3", [0.001, 0.002]),
        ("900--1000", [900, 1000]),
        ("-5--3", [-5, -3]),
        ("1/12-1/10-1/8", [1 / 12, 1 / 10, 1 / 8]),
        ("1/12 - 1/10", [1 / 12, 1 / 10]),
        ("(0.2/0.25/0.3)*12", [0.2, 0.25, 0.3]),
        ("1000 +250/-100", [900, 1000, 1250]),
        ("1000 -100 +250", [900, 1000, 1250]),
        ("1000 + - 50", [950, 1000, 1050]),
        ("1000-+50", [950, 1000, 1050]),
    ],
)
def test_it_is_refused_with_a_spelling_that_works(text, points):
    with pytest.raises(InputError, match="could be a fuzzy number") as refusal:
        parse(text)
    assert parse(re.search(r"write (.*)\. For", str(refusal.value))[1]) == parse(points)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("7.5/8", 0.9375),
        ("0.28/56/2", 0.0025),
        ("1 - 1/8", 0.875),
        ("(1 - 0.2)/4", 0.2),
        ("0.2/(0.25*0.4)", 2),
        ("1000 + 250 - 100", 1150),
    ],
)
def test_plain_arithmetic_stays(text, value):
    assert parse(text) == pytest.approx(value)


def test_a_cell_costs_only_its_own_row():
    rows = solve_table("eoq", pd.DataFrame({"demand": 1300, "setup_cost": 8, "holding_cost": ["0.2/0.25/0.3", "1/4"]}))
    assert list(rows.status) == ["invalid", "optimal"]
    assert "[0.2,0.25,0.3]" in rows.message[0]


def test_a_width_in_percent_is_a_share_of_the_middle():
    assert parse("gaussian(1000,5%)") == parse("gaussian(1000; 5 %)") == gaussian(1000, 50)
    assert parse("gaussian(20%,2%)") == gaussian(0.2, 0.02)
    with pytest.raises(InputError, match="Write 2%"):
        parse("20%±2")


@pytest.mark.filterwarnings("error::fuzzyinv.FuzzyinvWarning")
def test_pi_is_a_column_if_the_table_has_one_and_else_the_constant():
    model = {"name": "formula", "minimise": "a/Q + Q", "decisions": ["Q"]}
    assert solve_table(model, pd.DataFrame({"pi": [8]}), columns={"a": "2*pi"}).cost[0] == pytest.approx(8)
    rows = solve_table(model | {"minimise": "a*pi/Q + Q"}, pd.DataFrame({"a": [1]}))
    assert (rows.cost[0], rows.warning.any()) == (pytest.approx(3.5449077), False)
