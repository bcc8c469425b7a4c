"""The parser against Python's own arithmetic, and on seeded random text."""

import math
import pickle
import random

import numpy as np
import pytest

from fuzzyinv import InputError
from fuzzyinv.formula.parser import DEEPEST, LONGEST, Formula

VALUES = {"a": np.float64(1.5), "b": np.float64(0.25), "lambda": np.float64(3), "Unit cost ($)": np.float64(8)}
PYTHON = {"a": 1.5, "b": 0.25, "pi": math.pi, "sin": math.sin, "cos": math.cos, "min": min, "max": max, "abs": abs}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2+3*4", 14),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1*4", 2),
        ("8/4/2", 1),
        ("1-2-3", -4),
        ("5 – 2", 3),
        ("lambda * `Unit cost ($)`", 24),
        ("where(1 < a <= 1.5, 10, 20) + where(b > 1, 1, 2)", 12),
        ("max(a, b, 7) − min(a, b) × 4", 6),
        ("exp(log(sqrt(16))) + .5e1", 9),
    ],
)
def test_values_worked_by_hand(text, value):
    assert pickle.loads(pickle.dumps(Formula(text))).evaluate(VALUES) == pytest.approx(value)


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "pi", "2", "0.5", "1e-1"])
    left, right = (random_formula(rng, rng.randrange(depth)) for _ in range(2))
    shapes = [
        "{} + {}",
        "{}-{}",
        "{}*{}",
        "{} / {}",
        "({})*-{}",
        "-{}+{}",
        "abs({})**b*{}",
        "sin({})-cos({})",
        "min({},{})",
    ]
    return rng.choice(shapes).format(left, right)


def test_random_formulas_agree_with_python():
    rng, compared = random.Random(0), 0
    for _ in range(1500):
        text = random_formula(rng, 5)
        try:
            expected = eval(text, {"__builtins__": {}}, PYTHON)
        except ZeroDivisionError:
            continue
        assert Formula(text.replace("**", "^")).evaluate(VALUES) == pytest.approx(expected, rel=1e-9, abs=1e-12), text
        compared += 1
    assert compared > 1400


def test_random_text_is_a_formula_or_is_refused_with_a_position():
    rng, parsed = random.Random(1), 0
    pieces = [*"ab12.e+-*/^(),<>=`'\"[]_ \n\\θ²", "**", "where(", "min(", "exp(", "__import__", "lambda"]
    for _ in range(8000):
        text = "".join(rng.choices(pieces, k=rng.randrange(8)))
        try:
            formula = Formula(text)
        except InputError as error:
            assert "at position" in str(error)  # noqa: PT017
            continue
        with np.errstate(all="ignore"):
            assert np.ndim(formula.evaluate(dict.fromkeys(formula.names, np.float64(2)))) == 0
        parsed += 1
    assert parsed > 200


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("2t", "position 2 .* expected an operator"),
        ("a + (b", "position 7 .* it ends"),
        ("lg(a)", "unknown function lg. Did you mean log"),
        ("__import__(os)", "unknown function"),
        ("a.real", "position 2"),
        ("a < b", "where\\(condition"),
        ("where(a, 1, 2)", "a comparison"),
        ("exp(1, 2)", "takes one value"),
        ("1" * (LONGEST + 1), "the limit for a formula is 10,000"),
        ("(" * DEEPEST + "1" + ")" * DEEPEST, "more than 32 deep"),
        ("-" * 900 + "1", "more than 32 deep"),
        ("2^" * 400 + "2", "more than 32 deep"),
    ],
    ids=lambda text: text[:14],
)
def test_refusals(text, said):
    with pytest.raises(InputError, match=said):
        Formula(text)


def test_the_longest_sum_is_evaluated():
    assert Formula("+".join("1" * (LONGEST // 2))).evaluate({}) == LONGEST // 2


def test_the_start_of_a_long_chain_is_evaluated_on_its_own():
    """The width of this integral is the upper end without its last term."""
    formula = Formula("integral(1, t, a, " + "b+" * 1500 + "a)")
    assert formula.evaluate(VALUES) == pytest.approx(1500 * 0.25)


def test_a_max_with_too_many_kinks_to_seek_is_refused():
    with pytest.raises(InputError, match="at most 64 values"):
        Formula("integral(max(" + "t," * 2000 + "t), t, 0, 1)")
