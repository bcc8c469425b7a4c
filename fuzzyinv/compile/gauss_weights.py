"""A defuzzifier as weights on the ends of the cuts at the nodes of a Gauss rule, found by probing it."""

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.contracts import Array
from fuzzyinv.fuzzy.cuts import Curve, Knots, gauss, shared_knots, smooth_knots

GAUSS_POINTS = 5
"""The number of Gauss points that a proof uses on each segment between the levels at which a fuzzy number bends."""
_MOST_SEGMENTS = 2
"""The number of segments is limited because each one adds ten copies of the model to the graph."""
_NUDGE = 0.1
"""How far one end of a cut is moved, to read its weight off the defuzzifier."""
_WEIGHT_ERROR = 1e-10
"""The weights are differences of computed values, so each test of them allows this much for rounding."""


def knots_of(batch: Batch) -> Knots:
    """The levels that divide the fuzzy numbers of a batch into smooth segments."""
    return smooth_knots(shared_knots(batch.inputs.fuzzy.values()))


def gauss_weights(batch: Batch, points: int) -> Array | None:
    """By row, the defuzzifier's weight on the lower and then the upper end at each Gauss point.

    None unless it is a mean of the ends whose weights are linear in the level, as the bound on the error assumes.
    """
    knots = knots_of(batch)
    if len(knots) > _MOST_SEGMENTS + 1 or (weights := _weights_of_ends(batch, knots, points)) is None:
        return None
    levels, widths = gauss(knots, points)
    densities = weights.reshape(2, len(levels), -1) / widths[:, None]
    shares = ((levels - levels[0]) / (levels[-1] - levels[0]))[:, None]
    lines = densities[:, :1] + shares * (densities[:, -1:] - densities[:, :1])
    is_linear = np.allclose(densities, lines, 0, _WEIGHT_ERROR / widths.min())
    is_mean = np.allclose(weights.sum(axis=0), 1, 0, _WEIGHT_ERROR) and weights.min() > -_WEIGHT_ERROR
    return weights if is_linear and is_mean else None


def _weights_of_ends(batch: Batch, knots: Knots, points: int) -> Array | None:
    """The weights as finite differences, from moving each end of one fuzzy number in turn.

    The result is None unless they also reproduce the defuzzifier's values on two other numbers, as a linear one's do.
    """
    count = points * (len(knots) - 1)
    ramp = np.linspace(0, 1, count)
    # Each test number lists its lower ends and then its upper ends. The constants only make the three unlike.
    base, skewed = np.r_[1 + ramp, 4 - ramp], np.r_[3 * ramp**2, 20 - 11 * ramp**0.5]
    others = np.c_[base, skewed, -1e4 * np.roll(skewed, count)]
    ends = np.c_[others, base[:, None] + _NUDGE * np.eye(2 * count)][..., None]

    def at(levels: Array) -> tuple[Array, Array]:
        if len(levels) != count:
            raise LookupError("The defuzzifier reads cuts at levels of its own.")
        return ends[:count], ends[count:]

    try:
        values = np.asarray(batch.setup.defuzzifier(Curve(knots, points, at), **batch.inputs.options), float)
    except (LookupError, TypeError, ValueError):
        return None
    known, nudged = np.split(values, [others.shape[1]])
    weights = (nudged - known[0]) / _NUDGE
    return weights if np.allclose(others.T @ weights, known, _WEIGHT_ERROR, 0) else None
