"""A fuzzy objective as one crisp graph: a Gauss sum over the levels, of the model at corners of the cuts.

That is possible under the extension principle where each fuzzy parameter pushes each measure one way, and the
defuzzifier is a weighted mean of the ends of the cuts. `quadrature_error.py` bounds what the sum leaves out.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.contracts import Array, Mask
from fuzzyinv.fuzzy.cuts import Curve, Knots, gauss, shared_knots, smooth_knots
from fuzzyinv.fuzzy.graph_extremes import directions
from fuzzyinv.graph.nodes import ZERO, Node, substituted, switches_in, variable

GAUSS_POINTS = 5
"""On each segment between the levels at which a fuzzy number bends."""
_MOST_SEGMENTS = 2
"""Each one adds ten copies of the model to the graph."""
_NUDGE = 0.1
"""How far one end of a cut is moved, to read its weight off the defuzzifier."""
_WEIGHT_ERROR = 1e-10


def knots_of(batch: Batch) -> Knots:
    return smooth_knots(shared_knots(batch.inputs.fuzzy.values()))


def has_extremes_at_corners(batch: Batch, measures: Sequence[Node], box: Mapping[str, Any]) -> Mask:
    """By row, whether each fuzzy parameter pushes each measure one way all over `box`, and the objective smoothly."""
    propagation, known = batch.propagation(), np.ones(batch.size * batch.items, bool)
    is_plain = propagation.gives_true_range and not (propagation.as_interval or batch.inputs.layers)
    if not is_plain or batch.inputs.degrees or switches_in(measures[:1], propagation.box, kinks=True):
        return ~known
    for measure in measures:
        for way in directions(measure, tuple(propagation.box), box):
            known &= way != 0
    return known


def defuzzified(
    batch: Batch, measures: Sequence[Node], box: Mapping[str, Any], weights: Array
) -> tuple[list[Node], dict[str, Array]]:
    """The objective, and the constraints at their worst, with the values of the inputs that those add."""
    numbers, levels = batch.propagation().inputs.fuzzy, gauss(knots_of(batch), GAUSS_POINTS)[0]
    ways = [directions(measure, tuple(numbers), box) for measure in measures]
    inputs: dict[str, Array] = {}

    def at_corner(k: int, level: float, side: int, tag: str) -> Node:
        for (name, number), way in zip(numbers.items(), ways[k], strict=True):
            lower, upper = map(np.ravel, number.cut(level))
            inputs[f"{name}@{tag}"] = np.where(way * side > 0, upper, lower)
        return substituted([measures[k]], {variable(name): variable(f"{name}@{tag}") for name in numbers})[0]

    # The first measure is signed to be minimised, and the weights are those of the objective as the model gives it.
    objective, sign = ZERO, int(batch.criteria[0].sign)
    for place, (side, level) in enumerate((side, level) for side in (-1, 1) for level in levels.tolist()):
        inputs[f"@weight {place}"] = weights[place]
        objective += variable(f"@weight {place}") * at_corner(0, level, side * sign, str(place))
    return [objective, *(at_corner(k, 0.0, 1, f"rule {k}") for k in range(1, len(measures)))], inputs


def gauss_weights(batch: Batch) -> Array | None:
    """By row, the defuzzifier's weight on the lower and then the upper end at each Gauss point.

    None unless it is a mean of the ends whose weights are linear in the level, as the bound on the error assumes.
    """
    knots = knots_of(batch)
    if len(knots) > _MOST_SEGMENTS + 1 or (weights := _weights_of_ends(batch, knots)) is None:
        return None
    levels, widths = gauss(knots, GAUSS_POINTS)
    densities = weights.reshape(2, len(levels), -1) / widths[:, None]
    shares = ((levels - levels[0]) / (levels[-1] - levels[0]))[:, None]
    lines = densities[:, :1] + shares * (densities[:, -1:] - densities[:, :1])
    is_linear = np.allclose(densities, lines, 0, _WEIGHT_ERROR / widths.min())
    is_mean = np.allclose(weights.sum(axis=0), 1, 0, _WEIGHT_ERROR) and weights.min() > -_WEIGHT_ERROR
    return weights if is_linear and is_mean else None


def _weights_of_ends(batch: Batch, knots: Knots) -> Array | None:
    """Each end of one number is nudged in turn. Two further numbers show whether those weights serve for others."""
    count = GAUSS_POINTS * (len(knots) - 1)
    ramp = np.linspace(0, 1, count)
    base, skewed = np.r_[1 + ramp, 4 - ramp], np.r_[3 * ramp**2, 20 - 11 * ramp**0.5]
    others = np.c_[base, skewed, -1e4 * np.roll(skewed, count)]
    ends = np.c_[others, base[:, None] + _NUDGE * np.eye(2 * count)][..., None]

    def at(levels: Array) -> tuple[Array, Array]:
        if len(levels) != count:
            raise LookupError("The defuzzifier reads cuts at levels of its own.")
        return ends[:count], ends[count:]

    try:
        values = np.asarray(batch.setup.defuzzifier(Curve(knots, GAUSS_POINTS, at), **batch.inputs.options), float)
    except (LookupError, TypeError, ValueError):
        return None
    known, nudged = np.split(values, [others.shape[1]])
    weights = (nudged - known[0]) / _NUDGE
    return weights if np.allclose(others.T @ weights, known, _WEIGHT_ERROR, 0) else None
