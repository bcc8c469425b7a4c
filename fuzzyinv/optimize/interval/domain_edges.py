"""Points right on the edge of a problem's domain, to the last float.

The last float matters: (x − 5)^0.1 is 0 at x = 5, and already 0.03 one float further on.
"""

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.numerics.floats import floats_at, ranks_between, ranks_of
from fuzzyinv.optimize.interval.task import Boxes, Task

_SECTIONS = 64
"""Each step narrows the bracket by this factor."""


def points_on_edges(task: Task, boxes: Boxes, centre: Array) -> tuple[Index, Array]:
    """The last feasible point on each line from a box's centre to a face, if only one end of that line is feasible.

    Returns the cell of each point, and the points, shaped (variable, point).
    """
    count = len(centre)
    axes, owners = np.divmod(np.arange(2 * count * len(boxes.cell)), len(boxes.cell))
    faces = np.concatenate([boxes.low, boxes.high])[axes, owners]
    axes, cells = axes % count, boxes.cell[owners]
    lines = _Lines(task, cells, centre[:, owners], axes)
    ends = np.array([centre[axes, owners], faces])
    feasible = lines.is_feasible(ends)
    crossing = np.flatnonzero((feasible[0] != feasible[1]) & (task.step[axes, cells] == 0))
    lines = _Lines(task, cells[crossing], centre[:, owners[crossing]], axes[crossing])
    # The bracket is narrowed on the floats' ranks, which are whole numbers, until its ends are neighbours.
    inside, outside = ranks_of(np.where(feasible[0], ends, ends[::-1])[:, crossing])
    every = np.arange(crossing.size)
    while ((outside > inside + 1) | (outside < inside - 1)).any():
        ranks = ranks_between(inside, outside, _SECTIONS)
        # A last row of False stands for the outer end, which is known to be infeasible.
        is_inside = np.r_[lines.is_feasible(floats_at(ranks[1:-1])), [every < 0]]
        first_outside = is_inside.argmin(axis=0) + 1
        inside, outside = ranks[first_outside - 1, every], ranks[first_outside, every]
    return lines.cells, lines.at(floats_at(inside[None]))[:, 0]


class _Lines:
    """Lines that each run along one axis, through a point of one cell."""

    def __init__(self, task: Task, cells: Index, through: Array, axes: Index) -> None:
        self.task, self.cells, self.through = task, cells, through
        self.is_own_axis = np.arange(len(through))[:, None] == axes

    def at(self, places: Array) -> Array:
        return np.where(self.is_own_axis[:, None], places, self.through[:, None])

    def is_feasible(self, places: Array) -> Mask:
        return np.isfinite(self.task.rate(self.at(places), self.cells)[0])
