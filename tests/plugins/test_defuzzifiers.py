import numpy as np
import pytest
from scipy.stats import beta

from fuzzyinv import solve
from fuzzyinv.registry import installed
from fuzzyinv.testing import check_defuzzifier
from support import exhaustive, toy

# From the tutorial of R's FuzzyNumbers.
CURVED = (lambda a: -5 + 8 * beta.ppf(a, 0.4, 3), lambda a: 6 + 14 * (1 - a) ** 4)


def defuzzified(number, name, **keys):
    return solve(toy(lambda v: v.a), params={"a": number, "x": 1}, defuzzifier=name, **keys)


@pytest.mark.parametrize("propagation", ["parameters", "arithmetic", "extension"])
@pytest.mark.parametrize(
    ("number", "name", "expected", "within"),
    [
        ([-10, -8, -4, 7], "centroid", -3.2857, 5e-5),  # MATLAB's page on defuzz
        ([0, 5, 5], "bisector", 3.53553390593274, 1e-9),  # scikit-fuzzy's tests
        ([5, 5, 10], "bisector", 10 - 3.53553390593274, 1e-9),
        ([1, 2, 4, 9], "graded_mean", (1 + 4 + 8 + 9) / 6, 1e-12),
        ([1, 2, 4, 9], "signed_distance", 4, 1e-12),
        ([1, 2, 4, 9], "mean_of_maxima", 3, 1e-12),
        ([1, 2, 4, 9], "total_integral", 4, 1e-12),
        ([[0, 0], [3, 0.6], [9, 0]], "centroid", 4, 1e-12),
        exhaustive(CURVED, "signed_distance", 2.370588, 1e-6),
        (CURVED, "graded_mean", 1.736177, 1e-6),
    ],
)
@pytest.mark.quick_cases(3)
def test_outside_values(number, name, expected, within, propagation):
    assert defuzzified(number, name, propagation=propagation).objective == pytest.approx(expected, abs=within)


def test_intervals():
    nearest, cut = defuzzified(CURVED, "nearest_interval"), defuzzified([1, 2, 4, 9], "alpha_cut", alpha=0.2)
    assert (nearest.objective_lower, nearest.objective_upper) == pytest.approx((-4.058824, 8.8), abs=1e-6)
    assert (cut.objective_lower, cut.objective_upper) == pytest.approx((1.2, 8))


def test_lambda_weights_the_right_side():
    assert defuzzified([1, 2, 4, 9], "total_integral", lambda_=0.8).objective == pytest.approx(0.2 * 1.5 + 0.8 * 6.5)


@pytest.mark.parametrize("seed", range(5))
def test_centroid_and_bisector_against_the_membership_function(seed):
    points = np.sort(np.random.default_rng(seed).uniform(-9, 9, 6))
    x = np.linspace(points[0], points[-1], 400_001)
    membership = np.interp(x, points, [0, 0.5, 1, 1, 0.5, 0])
    median = np.interp(0.5, membership.cumsum() / membership.sum(), x)
    assert defuzzified(points, "centroid").objective == pytest.approx(
        (x * membership).sum() / membership.sum(), abs=1e-6
    )
    assert defuzzified(points, "bisector").objective == pytest.approx(median, abs=1e-4)


@pytest.mark.parametrize("name", installed("defuzzifier"))
def test_conformance(name):
    check_defuzzifier(name)


def test_the_bisector_of_cuts_that_are_not_nested():
    """Pointwise, the cuts run from [9, 16] at level 0 to 0 at level 1. The area left of y is 7y²/288, up to y = 9."""
    model = toy(lambda v: (v.a - v.x) ** 2, parameters={"a": [7, 10, 14]})
    row = solve(model, params={"x": 10}, propagation="pointwise", defuzzifier="bisector")
    assert row.objective == pytest.approx((1.75 * 288 / 7) ** 0.5)
