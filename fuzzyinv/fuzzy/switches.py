"""Where a function switches from one smooth piece to the next, found by multisection on a label of the piece."""

from collections.abc import Callable

import numpy as np

from fuzzyinv.contracts import Array, Index

Label = Callable[[Index, Array], Array]
"""From tasks and points shaped (point, task) to a number that is the same all over one piece."""

_SECTIONS = np.linspace(0, 1, 17)[:, None]
_MOST_ROUNDS = 30


def find_switches(label: Label, grid: Array, most: int, precision: float) -> Array:
    """The last point before each switch and the first after it, shaped (side, switch, task) and padded with NaN.

    `grid`, shaped (point, task), rises across the range. A task with over `most` switches gets none.
    """
    size = grid.shape[1]
    tasks: Index = np.arange(size)
    x, found = grid, []
    counts = np.zeros(size, np.intp)
    for _ in range(_MOST_ROUNDS):
        labels = np.nan_to_num(label(tasks, x))
        part, interval = np.nonzero(labels[1:] != labels[:-1])
        tasks, left, right = tasks[interval], x[part, interval], x[part + 1, interval]
        few = (counts + np.bincount(tasks, minlength=size))[tasks] <= most
        counts[tasks[~few]] = most + 1
        done = few & (right - left <= precision * np.maximum(np.abs(left), np.abs(right)) + 1e-25)
        found.append(np.array([tasks[done], left[done], right[done]]))
        counts += np.bincount(tasks[done], minlength=size)
        going = few & ~done
        tasks, left, right = tasks[going], left[going], right[going]
        if not tasks.size:
            break
        x = left + (right - left) * _SECTIONS
        x[-1] = right
    every = np.concatenate(found, axis=1)
    every = every[:, counts[every[0].astype(np.intp)] <= most]
    every = every[:, np.lexsort(every[1::-1])]
    owners = every[0].astype(np.intp)
    ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
    sides = np.full((2, ranks.max(initial=-1) + 1, size), np.nan)
    sides[:, ranks, owners] = every[1:]
    return sides
