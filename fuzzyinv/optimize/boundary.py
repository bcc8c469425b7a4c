"""Searching where feasibility ends. A valley there can be too narrow for sampling to find."""

import numpy as np

from fuzzyinv.contracts import Index, Mask
from fuzzyinv.optimize.problem import Points, Problem
from fuzzyinv.optimize.sampling import along, log_grid

_HALVINGS = 10
_BESIDE = 0.02


def last_feasible(problem: Problem, best: Points, axis: int, rising: bool) -> tuple[Index, Points]:
    """The cells whose way up or down one variable is blocked, and the last feasible point of each."""
    grid, here = log_grid(problem, axis), best.x[axis]
    grid = np.maximum(grid, here) if rising else np.minimum(grid, here)[::-1]
    blocked = along(problem, best.x, axis, grid)[2] > 0
    cells = np.flatnonzero(blocked.any(axis=0) & (best.violation == 0))
    part, last, first = problem.take(cells), best.take(cells), blocked.argmax(axis=0)[cells]
    last.converged[:], last.strict[:] = False, False
    origin, outside = last.origin[axis], grid[first, cells]
    for _ in range(_HALVINGS if cells.size else 0):
        middle = origin + np.sqrt(last.x[axis] - origin) * np.sqrt(outside - origin)
        _, [value], [violation] = along(part, last.x, axis, middle[None])
        inside = violation == 0
        last.x[axis, inside], last.value[inside], outside[~inside] = middle[inside], value[inside], middle[~inside]
    return cells, last


def is_cut_off(problem: Problem, end: Points, axis: int, rising: bool) -> Mask:
    """Whether the objective is still improving where the model stops having a value."""
    moves = np.zeros((len(end.x), 2, 1))
    moves[axis, :, 0] = (_BESIDE, -_BESIDE) if rising else (-_BESIDE, _BESIDE)
    (_, behind), (ahead, _) = problem.rate(list(problem.moved(end.x, end.origin, moves)))
    return np.isinf(ahead) & np.isfinite(behind) & (behind > end.value + 1000 * problem.tolerance(end.value))
