"""Gradients and Hessians by differences, from points that never leave the bounds."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.optimize.problem import ROUNDING, Problem, Stencil

Sample = Callable[[Sequence[Array]], Array]


def differentiate(
    problem: Problem, sample: Sample, x: Array, origin: Array, values: Array, *, widen: float = 1, cross: bool = True
) -> tuple[Array, Array]:
    """Gradients shaped (function, variable, cell), and Hessians with the variable's axis twice."""
    size, cells = x.shape
    below, above = problem.room(x, origin)
    gap = np.minimum(problem.step * widen, (above - below) / 3)
    gap = np.where(gap > 1e-12, gap, 1.0)  # A variable with no room stays put, so any gap gives slope 0.
    near = np.where(above < gap, -gap, gap)
    far = np.where((above < gap) | (-below < gap), 2 * near, -near)
    reached = problem.moved(x, origin, np.stack([near, far], axis=1))

    pairs = list(combinations(range(size), 2)) if cross else []
    points = np.repeat(x[:, None], 2 * size + len(pairs), axis=1)
    for axis in range(size):
        points[axis, axis], points[axis, size + axis] = reached[axis]
    for place, (first, second) in enumerate(pairs, start=2 * size):
        points[first, place], points[second, place] = reached[first, 0], reached[second, 0]

    change = sample(Stencil(points)) - values[:, None]
    near_slope, far_slope = change[:, :size] / near, change[:, size : 2 * size] / far
    diagonal = 2 * (near_slope - far_slope) / (near - far)
    hessians = np.zeros((len(values), size, size, cells))
    hessians[:, range(size), range(size)] = diagonal
    for place, (first, second) in enumerate(pairs, start=2 * size):
        mixed = (change[:, place] - change[:, first] - change[:, second]) / (near[first] * near[second])
        hessians[:, first, second] = hessians[:, second, first] = mixed
    return near_slope - diagonal * near / 2, hessians


def diagonal_of(matrices: Array) -> Array:
    size = range(matrices.shape[-2])
    return matrices[..., size, size, :]


def parabola_vertex(left: Array, centre: Array, right: Array) -> Array:
    """Where the parabola through three evenly spaced values is lowest, in steps from the centre. Else NaN."""
    curvature = left - 2 * centre + right
    return np.where(curvature > 0, (left - right) / (2 * curvature), np.nan)


def central_differences(function: Callable[[Array], Array], x: Array) -> tuple[Array, Array, Array]:
    """At one point: the values, gradients and Hessians of functions that are cheap, and have no bounds.

    `function` takes points shaped (variable, point). Curvature that is within rounding counts as none.
    """
    gaps = 1e-5 * np.where(x == 0, 1.0, np.abs(x))
    shifts = np.concatenate([np.zeros((len(x), 1)), np.diag(gaps), -np.diag(gaps)], axis=1)
    grid = x[:, None, None] + shifts[:, :, None] + shifts[:, None]
    values = function(grid.reshape(len(x), -1)).reshape(-1, *grid.shape[1:])
    gradients = np.subtract(*np.split(values[:, 1:], 2, axis=1)) / (2 * gaps[:, None])
    changes = np.subtract(*np.split(gradients[:, :, 1:], 2, axis=2))
    noise = 100 * ROUNDING * (np.abs(values[:, 0, 0]) + np.abs(gradients[:, :, 0]) @ np.abs(x))
    changes *= np.abs(changes) > 1e-8 * np.abs(gradients).max(axis=2, keepdims=True)
    changes *= np.abs(changes) * gaps[:, None] > noise[:, None, None]
    return values[:, 0, 0], gradients[:, :, 0], changes / (2 * gaps)
