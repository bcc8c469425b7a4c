"""Searching where feasibility ends. A valley there can be too narrow for sampling to find."""

import numpy as np

from fuzzyinv.contracts import Index, Mask
from fuzzyinv.solver.problem import Points, Problem, best_of, rating
from fuzzyinv.solver.scan import along, ladder

_HALVINGS = 10
_BESIDE = 0.02
_SLIDES = (1e-6, 1e-3, 1e-2, 0.1, 0.5)
_CORRECTIONS = 7


def at_wall(problem: Problem, best: Points, axis: int, rising: bool) -> tuple[Index, Points]:
    """The cells whose way up or down one variable is blocked, and the last feasible point of each."""
    rungs, here = ladder(problem, axis), best.x[axis]
    rungs = np.maximum(rungs, here) if rising else np.minimum(rungs, here)[::-1]
    blocked = along(problem, best.x, axis, rungs)[2] > 0
    cells = np.flatnonzero(blocked.any(axis=0) & (best.violation == 0))
    part, last, first = problem.take(cells), best.take(cells), blocked.argmax(axis=0)[cells]
    last.settled[:], last.strict[:] = False, False
    origin, outside = last.origin[axis], rungs[first, cells]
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


def slide(problem: Problem, start: Points) -> Points:
    """The best of the start and of moves that are bent back onto the constraints which they cross.

    Along a constraint, the directions that improve can form a wedge too thin for straight moves to hit.
    """
    size, best = len(start.x), start.copy()
    axes = np.concatenate([np.eye(size), -np.eye(size)], axis=1)[:, :, None]
    beside = problem.sample(list(problem.moved(start.x, start.origin, axes * problem.step)))[1]
    cells = np.flatnonzero((beside > 0).any(axis=(0, 1)) & np.isfinite(start.violation))
    if not cells.size:
        return best
    part, near = problem.only(cells), start.take(cells)
    movable = (near.x > part.floor) & (near.x < part.ceiling)
    slopes = np.nan_to_num(beside[:, :size, cells] - beside[:, size:, cells], posinf=0, neginf=0) / (2 * part.step)
    lengths = np.linalg.norm(slopes * movable, axis=1, keepdims=True) + 1e-300
    normals = (slopes * movable / lengths).transpose(2, 0, 1)
    moves = np.concatenate([axes * length for length in _SLIDES], axis=1) * np.ones(cells.size)
    crossed = np.zeros((len(slopes), *moves.shape[1:]), bool)
    for _ in range(_CORRECTIONS):
        x = list(part.moved(near.x, near.origin, moves))
        terms, excess = part.sample(x)
        found = best_of(x, near.origin, *rating(terms, excess))
        gains = np.flatnonzero(part.beats(found, best.take(cells)))
        best.put(cells[gains], found.take(gains))
        crossed |= excess > 0
        # Overshoot from outside and fall short from inside, so that the points close in on the feasible side.
        misses = np.clip(np.nan_to_num(excess / lengths), -1, 1) * np.where(excess > 0, 1.1, 0.9) * crossed
        inverse = np.linalg.pinv(normals * crossed.transpose(1, 2, 0)[..., None], 1e-10)
        moves -= np.einsum("pnvc,cpn->vpn", inverse, misses)
    return best
