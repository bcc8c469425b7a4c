"""Where a function switches from one smooth piece to the next.

Each piece has a label. An interval whose ends have different labels is cut into sixteen, again and again.
"""

from collections.abc import Callable

import numpy as np

from fuzzyinv.contracts import Array, Index

Label = Callable[[Index, Array], Array]
"""From tasks and points shaped (point, task) to a number that is the same all over one piece."""

_SECTIONS = np.linspace(0, 1, 17)[:, None]
_MOST_ROUNDS = 30
_NARROWEST = 1e-25
"""An interval this narrow is done. For a switch at 0, a relative precision would never be reached."""


def find_switches(label: Label, grid: Array, most: int, precision: float) -> Array:
    """The last point before each switch and the first after it, shaped (side, switch, task) and padded with NaN.

    A task is one function. `grid`, shaped (point, task), rises across its range, and `precision` is relative. For a
    task with more than `most` switches, none are returned, since following them all would take too long.
    """
    size = grid.shape[1]
    tasks: Index = np.arange(size)
    x, found = grid, []
    counts = np.zeros(size, np.intp)
    for _ in range(_MOST_ROUNDS):
        labels = np.nan_to_num(label(tasks, x))
        part, interval = np.nonzero(labels[1:] != labels[:-1])
        tasks, left, right = tasks[interval], x[part, interval], x[part + 1, interval]
        is_within_limit = (counts + np.bincount(tasks, minlength=size))[tasks] <= most
        counts[tasks[~is_within_limit]] = most + 1
        done = is_within_limit & (right - left <= precision * np.maximum(np.abs(left), np.abs(right)) + _NARROWEST)
        found.append(np.array([tasks[done], left[done], right[done]]))
        counts += np.bincount(tasks[done], minlength=size)
        going = is_within_limit & ~done
        tasks, left, right = tasks[going], left[going], right[going]
        if not tasks.size:
            break
        x = left + (right - left) * _SECTIONS
        x[-1] = right
    # The three rows are the task, the point before and the point after. They are sorted by task, then by position.
    switches = np.concatenate(found, axis=1)
    switches = switches[:, counts[switches[0].astype(np.intp)] <= most]
    switches = switches[:, np.lexsort(switches[1::-1])]
    owners = switches[0].astype(np.intp)
    ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
    sides = np.full((2, ranks.max(initial=-1) + 1, size), np.nan)
    sides[:, ranks, owners] = switches[1:]
    return sides
