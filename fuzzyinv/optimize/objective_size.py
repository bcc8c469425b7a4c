"""The size against which differences of an objective are measured, also where its value is 0."""

from collections.abc import Callable

import numpy as np

from fuzzyinv.contracts import Array, Index

COUNTS_AS_ZERO = 1e-6
"""An objective counts as 0 if it is below this, and also below this share of how much it varies around the point."""


def objective_size(values: Callable[[Index, Array], Array], x: Array, value: Array) -> Array:
    """The objective's absolute value. Where that counts as 0, the size is how much it varies, up to 1.

    That variation is the largest change on halving or doubling one variable. So an objective that is merely stated in
    large units keeps its relative tolerances. `values` takes cells, and points shaped (variable, point, cell).
    """
    size = np.abs(value)
    if not (cells := np.flatnonzero(size <= COUNTS_AS_ZERO)).size:
        return size
    x_of_cells, is_axis = x[:, cells], np.eye(len(x), dtype=bool)[:, :, None]
    # Halving says nothing of a variable that is 0 but for rounding, so such a variable is moved by 1.
    at_zero = values(cells, np.where(is_axis, 0.0, x_of_cells[:, None]))
    is_zero = (np.abs(x_of_cells) <= COUNTS_AS_ZERO) & (at_zero <= value[cells] + size[cells])
    moved = [np.where(is_zero, step, x_of_cells * factor) for step, factor in ((-1.0, 0.5), (1.0, 2.0))]
    points = np.concatenate([np.where(is_axis, each[:, None], x_of_cells[:, None]) for each in moved], axis=1)
    changes = np.abs(values(cells, points) - value[cells])
    variation = np.minimum(np.where(np.isfinite(changes), changes, 0.0).max(axis=0), 1.0)
    # An objective that is exactly 0 and does not vary gets the size 1.
    variation = np.where(variation > 0, variation, size[cells] == 0)
    size[cells] = np.where(size[cells] <= COUNTS_AS_ZERO * variation, variation, size[cells])
    return size
