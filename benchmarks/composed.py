"""A composed model with four fuzzy parameters, and the loop that an expert would write for it.

Demand ramps up, stock spoils at a Weibull rate and is produced, and fewer customers wait the longer the wait. The
expert knows that every fuzzy parameter raises the cost, so takes each cut at its two corners.
"""

import numpy as np
from scipy.optimize import minimize

CRISP = dict(demand_slope=100, ramp_end=1, weibull_shape=2, production_rate=300, impatience=0.5, lost_sale_cost=8)
FUZZY = dict(holding_cost=[0.8, 1, 1.5], weibull_scale=[0.05, 0.1, 0.2], unit_cost=[4, 5, 6], shortage_cost=[3, 4, 6])
_VALUES = " ".join(f"params.{name}={value}".replace(" ", "") for name, value in (CRISP | FUZZY).items())
WORDS = (
    "model=custom model.demand=ramp model.deterioration=weibull model.supply=production "
    f"model.shortage=waiting {_VALUES}"
)
AS_FORMULAS = (
    "model=custom model.demand=demand_slope*min(t,ramp_end) model.supply=production model.shortage=1/(1+impatience*w) "
    f"model.deterioration=weibull_scale*weibull_shape*t^(weibull_shape-1) {_VALUES}"
)

SLOPE, RAMP_END, SHAPE, RATE, IMPATIENCE, LOST_SALE = CRISP.values()
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_LEVELS, _SHARES = np.polynomial.legendre.leggauss(4)
_LEVELS = (_LEVELS + 1) / 2
GRADES = np.tile(_LEVELS * _SHARES / 2, 2)
HOLDING, SCALE, UNIT, SHORTAGE = (
    np.r_[low + _LEVELS * (core - low), high + _LEVELS * (core - high)] for low, core, high in FUZZY.values()
)


def demand(t):
    return SLOPE * np.minimum(t, RAMP_END)


def integral(rate, start, end):
    """The nodes go on a new first axis, and the corners stay on the last."""
    start, end = np.broadcast_arrays(np.atleast_1d(start), end)
    nodes, total = _NODES.reshape(-1, *[1] * start.ndim), 0.0
    middle = np.clip(RAMP_END, start, end)
    for low, high in ((start, middle), (middle, end)):
        if (high > low).any():
            total = total + (high - low) * np.tensordot(_WEIGHTS, rate(low + (high - low) * nodes), 1)
    return total


def newton(gap_and_slope, time):
    for _ in range(20):
        gap, slope = gap_and_slope(time)
        time = time - gap / slope
        if np.abs(gap / slope).max() < 1e-8:
            break
    return time


def cost(length, fraction, setup_cost):
    stockout = fraction * length

    def gain(t):
        return np.exp(SCALE * t**SHAPE)

    def built(t):
        return integral(lambda u: (RATE - demand(u)) * gain(u), 0.0, t)

    def needed(t):
        return integral(lambda u: demand(u) * gain(u), t, stockout)

    def joining(t, restart):
        return demand(t) / (1 + IMPATIENCE * (restart - t))

    def uncleared(restart):
        backlog = integral(lambda t: joining(t, restart), stockout, restart)
        leaving = integral(lambda t: IMPATIENCE * joining(t, restart) ** 2 / demand(t), stockout, restart)
        return backlog - integral(lambda t: RATE - demand(t), restart, length), RATE - leaving

    stop = newton(lambda t: (built(t) - needed(t), RATE * gain(t)), np.full(8, SLOPE * stockout**2 / 2 / RATE))
    restart = newton(uncleared, length - (length - stockout) * demand(length) / RATE)
    held = integral(lambda t: built(t) / gain(t), 0.0, stop) + integral(lambda t: needed(t) / gain(t), stop, stockout)
    waited = integral(lambda t: joining(t, restart) * (restart - t), stockout, restart)
    waited = waited + integral(lambda t: (RATE - demand(t)) * (t - restart), restart, length)
    lost = integral(lambda t: demand(t) - joining(t, restart), stockout, restart)
    made = RATE * (stop + length - restart)
    return GRADES @ (setup_cost + UNIT * made + HOLDING * held + SHORTAGE * waited + LOST_SALE * lost) / length


def solve(case):
    found = minimize(
        lambda x: cost(*x, case["setup_cost"]) / 300,
        [0.6, 0.8],
        bounds=[(0.05, 3), (0.05, 0.999)],
        method="SLSQP",
        options={"ftol": 1e-10},
    )
    return 300 * found.fun
