"""Cutting off the parts of a box that surely break a constraint, by an interval Newton step along each variable.

See Hansen and Walster, *Global Optimization Using Interval Analysis* (2004), on box consistency.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.graph import intervals
from fuzzyinv.graph.intervals import Enclosure
from fuzzyinv.optimize.interval.task import Boxes, Task, on_steps

_MARGIN = 1e-12
"""A side is left longer than a constraint allows by this share of its larger end.

That covers rounding. It also puts the new face outside the feasible set, so that the monotonicity test still sees the
constraint there.
"""

Linearised = tuple[Mask, Enclosure, Sequence[Enclosure]]
"""For one constraint's excess: whether it is continuous on the box, its value at the centre, and its slopes."""


def narrowed_sides(
    task: Task, boxes: Boxes, centre: Array, moves: Sequence[Enclosure], constraints: Sequence[Linearised]
) -> tuple[Array, Array]:
    """The new low and high ends of the boxes.

    `moves` are the ranges of the distances from the centre, in the units of the slopes.
    """
    if not constraints:
        return boxes.low, boxes.high
    down, up = np.full(centre.shape, -np.inf), np.full(centre.shape, np.inf)
    for is_continuous, at_centre, slopes in constraints:
        changes = list(map(intervals.multiply, slopes, moves))
        for axis, slope in enumerate(slopes):
            # The change along this axis may be at most what the other axes leave at their most favourable.
            slack = -reduce(intervals.add, changes[:axis] + changes[axis + 1 :], at_centre).lower
            reaches = slack / slope.lower, slack / slope.upper
            down[axis] = np.fmax(down[axis], np.where(is_continuous & (slope.upper < 0), np.minimum(*reaches), -np.inf))
            up[axis] = np.fmin(up[axis], np.where(is_continuous & (slope.lower > 0), np.maximum(*reaches), np.inf))

    low, high = (np.where(task.problem.by_ratio, centre * np.exp(move), centre + move) for move in (down, up))
    margin = _MARGIN * np.maximum(np.abs(boxes.low), np.abs(boxes.high))
    low, high = np.fmax(low - margin, boxes.low), np.fmin(high + margin, boxes.high)
    low, high = on_steps(low, high, task.step[:, boxes.cell])
    return np.clip(low, boxes.low, boxes.high), np.clip(np.maximum(low, high), boxes.low, boxes.high)
