import mpmath
import numpy as np
import pytest

from fuzzyinv.cycle import Flow, Stock, root


def one(value):
    return float(np.ravel(value)[0])


@pytest.mark.parametrize("shape", [0.3, 0.5, 1, 1.3, 1.9, 2.5, 4.2])
def test_weibull_phase_to_1e8_for_any_shape(shape):
    scale, end, rate = 0.4, 1.7, 0.12
    phase = Stock(3, lambda t: scale * t**shape, steep_at=0.0).backward(
        Flow(lambda t: -100 * np.ones_like(t)), 0.0, end
    )

    def level(t):
        def gross(x):
            return x * mpmath.hyp1f1(1 / shape, 1 + 1 / shape, scale * x**shape)

        return 100 * (gross(end) - gross(t)) * mpmath.exp(-scale * t**shape)

    held = mpmath.quad(lambda t: level(t) * mpmath.exp(-rate * t), [0, end])
    spoiled = mpmath.quad(
        lambda u: scale * level(u ** (1 / shape)) * mpmath.exp(-rate * u ** (1 / shape)), [0, end**shape]
    )
    assert one(phase.opening) == pytest.approx(float(level(0)), rel=1e-8)
    assert one(phase.held(lambda t: np.exp(-rate * t))) == pytest.approx(float(held), rel=1e-8)
    assert one(phase.spoiled(rate)) == pytest.approx(float(spoiled), rel=1e-8)


def test_phase_ends_match_closed_forms():
    stock, demand = Stock(1, lambda t: 0.3 * t), lambda t: 100 + 0 * t
    assert one(stock.runs_out(np.float64(250), demand, 1.0)) == pytest.approx(1 + np.log1p(0.3 * 2.5) / 0.3, rel=1e-12)
    stop = stock.handover(Flow(lambda t: 200 + 0 * t), Flow(lambda t: -demand(t)), 0.0, 2.0)
    assert one(stop) == pytest.approx(np.log1p(np.expm1(0.6) / 3) / 0.3, rel=1e-12)


def test_peak_inside_a_phase():
    assert one(Stock(1).forward(Flow(lambda t: 1 - t), 0.0, 1.7).peak()) == pytest.approx(0.5, rel=1e-10)


def test_amounts_that_never_meet_give_nan():
    with np.errstate(all="ignore"):
        found = root(lambda t: (-np.expm1(-t), np.array([0.5, 2.0]), np.exp(-t)), np.ones(2), 0.0)
    assert found[0] == pytest.approx(np.log(2))
    assert np.isnan(found[1])


def test_a_handover_that_overflows_does_not_hold_up_the_batch():
    calls = []

    def making(t):
        calls.append(t)
        return 200 + 0 * t

    with np.errstate(all="ignore"):
        stop = Stock(1, lambda t: 0.3 * t).handover(Flow(making), Flow(lambda t: -100 + 0 * t), 0.0, np.array([2, 1e9]))
    assert one(stop) == pytest.approx(np.log1p(np.expm1(0.6) / 3) / 0.3, rel=1e-12)
    assert np.isnan(stop.ravel()[1])
    assert len(calls) < 15
