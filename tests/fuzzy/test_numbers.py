import numpy as np
import pytest

from fuzzyinv import InputError, Interval
from fuzzyinv.fuzzy.number import read_number, tidy, triangle
from fuzzyinv.tables.values.cell_values import read_value


@pytest.mark.parametrize(
    ("given", "levels", "lower", "upper"),
    [
        ([1, 3], (0, 1), (1, 1), (3, 3)),
        ([1, 2, 4], (0, 1), (1, 2), (4, 2)),
        ([8, 9, 9], (0, 1), (8, 9), (9, 9)),
        ([1, 2, 3, 5], (0, 1), (1, 2), (5, 3)),
        ([1, 2, 4, 5, 9], (0, 0.5, 1), (1, 2, 4), (9, 5, 4)),
        ([1, 2, 4, 5, 7, 9], (0, 0.5, 1), (1, 2, 4), (9, 7, 5)),
        ([[0, 0], [1, 0.2], [2, 0.8], [6, 0]], (0, 0.2, 0.8), (0, 1, 2), (6, 5, 2)),
    ],
)
def test_forms_and_their_text(given, levels, lower, upper):
    number = read_number(given)
    assert (number.levels, number.lower, number.upper) == (levels, lower, upper)
    assert read_value(str(number)) == number


def test_coinciding_points_are_crisp():
    assert read_number([5, 5, 5]) == 5.0


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([100, 200, 100], "rising order"),
        ([1], "2 to 6"),
        ([1, float("nan"), 3], "finite"),
        (True, "not a number"),
        ([[0, 0], [1, 1], [2, 0.2], [3, 0.9], [4, 0]], "one peak"),
        ([[0, 0], [1, 1.5], [2, 0]], "from 0 to 1"),
        ((lambda a: 2 - a, lambda a: 3 - a), "must rise"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(InputError, match=cause):
        read_number(given)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: x * y,
        lambda x, y: x - y,
        lambda x, y: x / (y + 4),
        lambda x, y: x**2 + abs(y),
        lambda x, y: np.exp(-x) * np.maximum(y, 0),
    ],
)
def test_interval_arithmetic_is_tight_when_each_variable_appears_once(formula):
    for a, b, c, d in np.sort(np.random.default_rng(0).integers(-3, 4, (40, 2, 2)).astype(float)).reshape(-1, 4):
        values = formula(*np.meshgrid(np.arange(a, b + 0.1, 0.5), np.arange(c, d + 0.1, 0.5)))
        with np.errstate(all="ignore"):
            found = formula(Interval(a, b), Interval(c, d))
        assert (found.lower, found.upper) == pytest.approx((values.min(), values.max()))


@pytest.mark.parametrize(
    "text",
    ["1e308±1e308", "1e308±90%", "gaussian(1e308,1e308)", "[-1e308,1e308]", "parabolic(-1e308,1e308,1e308)"],
)
def test_a_number_that_overflows_is_refused(text):
    with pytest.raises(InputError, match="too large"):
        read_value(text)


def test_the_middle_of_a_vast_number_is_finite():
    assert (read_number([1e308] * 3), read_number([1e308, 1.5e308]).middle) == (1e308, 1.25e308)


@pytest.mark.parametrize("middle", [1 / 12, 2 / 3])
def test_rounding_leaves_a_one_sided_triangle_one_sided(middle):
    assert triangle(tidy(middle), middle, 1.0).support == (middle, 1.0)
    assert triangle(0.0, middle, tidy(middle)).support == (0.0, middle)
