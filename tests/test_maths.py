import mpmath
import numpy as np
import pytest

from fuzzyinv.maths import exp_tail, grown, log_tail

POINTS = [sign * size for size in (1e-15, 1e-8, 1e-3, 0.039, 0.041, 0.249, 0.251, 0.9) for sign in (1, -1)] + [30.0]


@pytest.mark.parametrize("order", [1, 2, 3])
def test_exp_tail_keeps_its_digits(order):
    with mpmath.workdps(80):
        exact = [
            (mpmath.exp(z) - sum(z**k / mpmath.factorial(k) for k in range(order))) / z**order
            for z in map(mpmath.mpf, POINTS)
        ]
    assert exp_tail(np.array(POINTS), order) == pytest.approx([float(x) for x in exact], rel=1e-13)


def test_log_tail_keeps_its_digits():
    with mpmath.workdps(80):
        exact = [(z - mpmath.log(1 + z)) / z**2 for z in map(mpmath.mpf, POINTS)]
    assert log_tail(np.array(POINTS), 2) == pytest.approx([float(x) for x in exact], rel=1e-13)


def test_limits_at_zero():
    assert [exp_tail(0.0, k) for k in (1, 2, 3)] == [1, 1 / 2, 1 / 6]
    assert [log_tail(0.0, 1), log_tail(0.0, 2), grown(0.0, 3.0)] == [1, 1 / 2, 3]
