"""Moves along constraints and kinks, where the directions that improve form a wedge too thin to hit by chance."""

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.quadratic import QuadraticProgramme
from fuzzyinv.optimize.local.sampling import low_discrepancy
from fuzzyinv.optimize.problem import (
    STEP,
    TINY,
    Points,
    Problem,
    best_of,
    both_ways,
    finite_or_zero,
    value_and_violation,
)

_LENGTHS = np.array([1e-6, 1e-4, 1e-3, 1e-2, 0.1, 0.5])
"""The lengths of the trial moves along each direction, in logarithms."""
_CORRECTIONS = 7
_SAMPLING_RADIUS, _DIFFERENCE_STEP = 1e-5, 2e-8
"""Gradients are sampled within this radius of a point. Each is a difference so short that it rarely spans a kink."""
_OVERSHOOT, _UNDERSHOOT = 1.1, 0.9
"""A correction overshoots from outside and falls short from inside, so that it closes in on the feasible side."""
_RANK_TOLERANCE = 1e-10
"""A singular value below this share of the largest counts as 0, as it is for constraints that are parallel."""


def projected_search(problem: Problem, start: Points, attempt: int = 0) -> Points:
    """The best of the start and of moves along the constraints and kinks that it touches.

    An infeasible start is made feasible, if it is near enough.
    """
    size, best = len(start.x), start.copy()
    axes = both_ways(size)[:, :, None]
    beside = problem.sample(list(problem.moved(start.x, start.origin, axes * problem.step)))[1]
    touched: Mask = np.max(beside > 0, axis=1)
    movable = (start.x > problem.floor) & (start.x < problem.ceiling)
    gradients = finite_or_zero(beside[:, :size] - beside[:, size:]) / (2 * problem.step) * movable * touched[:, None]
    downhill = _downhill(problem, start, gradients, movable, attempt)[:, None]
    for chosen, directions in (
        (downhill.any(axis=(0, 1)), downhill),
        (touched.any(axis=0), np.broadcast_to(axes, (size, 2 * size, len(problem)))),
    ):
        if (cells := np.flatnonzero(chosen)).size:
            moves = np.concatenate([directions[..., cells] * length for length in _LENGTHS], axis=1)
            best.put(cells, _best_projected_move(problem.only(cells), best.take(cells), moves, gradients[..., cells]))
    return best


def _downhill(problem: Problem, start: Points, constraint_gradients: Array, movable: Mask, attempt: int) -> Array:
    """A direction that descends on every side of a kink and crosses no constraint, or else zero.

    This is gradient sampling, after Burke, Lewis and Overton (2005).
    """
    size, cells = start.x.shape
    offsets = 2 * low_discrepancy(size, size + 1, attempt) - 1
    offsets = np.concatenate([offsets, -offsets], axis=1)[:, :, None] * _SAMPLING_RADIUS
    # Each sampled point is shifted along every axis in turn, and last not at all.
    shifted = (offsets + _DIFFERENCE_STEP * np.eye(size, size + 1)[:, None]).reshape(size, -1, 1)
    moves = shifted * (problem.step / STEP) * movable[:, None]
    terms = problem.sample(list(problem.moved(start.x, start.origin, moves)))[0]
    values = terms.max(axis=0).reshape(-1, size + 1, cells)
    gradients = finite_or_zero(values[:, :size] - values[:, size:])
    gradients /= np.abs(gradients).max(axis=(0, 1)) + TINY
    # Find the shortest direction whose slope is at most −1 on every sampled gradient, and at most 0 on constraints.
    rows = np.concatenate([gradients, constraint_gradients])
    levels = np.concatenate([np.ones((len(gradients), cells)), np.zeros((len(constraint_gradients), cells))])
    shortest = QuadraticProgramme(np.eye(size)[..., None] * np.ones(cells), np.zeros((size, cells)), rows)
    direction, _, exists = shortest.solve(levels, np.zeros(levels.shape, bool))
    return np.where(exists, finite_or_zero(direction / np.abs(direction).max(axis=0)), 0.0)


def _best_projected_move(problem: Problem, start: Points, moves: Array, gradients: Array) -> Points:
    """The best of the start and of the moves, each corrected until it meets the constraints that it crossed."""
    best, lengths = start.copy(), np.linalg.norm(gradients, axis=1, keepdims=True)
    normals = finite_or_zero(gradients / lengths).transpose(2, 0, 1)
    crossed = np.zeros((len(gradients), *moves.shape[1:]), bool)
    for _ in range(_CORRECTIONS):
        x = list(problem.moved(start.x, start.origin, moves))
        terms, excess = problem.sample(x)
        problem.improve(best, best_of(x, start.origin, *value_and_violation(terms, excess)))
        crossed |= (excess > 0) & (lengths > 0)
        if not crossed.any():
            break
        # This is a Gauss–Newton step onto the crossed constraints, with their gradients at the start.
        misses = (
            np.clip(finite_or_zero(excess / lengths), -1, 1) * np.where(excess > 0, _OVERSHOOT, _UNDERSHOOT) * crossed
        )
        inverse = np.linalg.pinv(normals * crossed.transpose(1, 2, 0)[..., None], _RANK_TOLERANCE)
        moves = moves - np.einsum("pnvc,cpn->vpn", inverse, misses)
    return best
