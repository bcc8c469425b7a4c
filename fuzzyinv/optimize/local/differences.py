"""Gradients and Hessians: exact ones where a problem has them, and else differences that stay within its bounds."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.problem import ROUNDING, Problem, Stencil

WIDER_STENCIL = 6
"""A kink within this many steps of a point is near enough to mislead a search."""
_SAME_FUNCTION = 1e-9
"""Exact derivatives count only if the values that come with them are within this share of the problem's own."""
_LEAST_GAP = 1e-12
"""A variable whose bounds allow no longer step than this, in logarithms, counts as fixed."""
_CENTRAL_GAP = 1e-5
"""A central difference is most accurate with this relative step, the cube root of the rounding error."""
_NO_CHANGE = 1e-8
"""A slope that changes by less than this share across such a step is constant."""
_DEGREE = 6
"""The degree of the polynomials that `second_derivative` fits."""
_STEPS = (2e-2, 3e-3, 4e-4, 5e-5)
"""The steps that it tries in turn. A kink within `_DEGREE` of the shortest steps counts as being at the point."""
_SIDE_PROBE = 1e-9
"""A step this short tells whether the domain goes on to either side of the point."""
_AGREEMENT = 1e-5
"""Two fits agree if they differ by less than this share."""
_FIT_NOISE = 500 * ROUNDING
"""The relative error of a one-sided fit, which magnifies the rounding errors of its values."""
_MOST_NOISE = 0.01
"""A step is too short to be trusted if that error exceeds this share of the result."""


def differentiate(problem: Problem, x: Array, origin: Array, values: Array) -> tuple[Array, Array]:
    """The gradients and Hessians of the terms and then the excesses, with respect to log(x − origin).

    `values` are those functions' values at `x`. Gradients are shaped (function, variable, cell), and Hessians
    (function, variable, variable, cell).
    """
    if problem.exact_derivatives is None:
        return differences(problem, x, origin, values)
    distance = x - origin
    exact = problem.exact_derivatives(x, WIDER_STENCIL * problem.step * distance)
    # This is the chain rule, from x to log(x − origin).
    gradients, hessians = exact.gradients * distance, exact.hessians * distance * distance[:, None]
    hessians[:, range(len(x)), range(len(x))] += gradients
    size = np.abs(values) + np.abs(gradients).sum(axis=1)
    is_exact = (np.abs(exact.values - values) <= _SAME_FUNCTION * size).all(axis=0)
    is_exact &= np.isfinite(hessians.sum(axis=(0, 1, 2)))
    if (others := np.flatnonzero(~is_exact)).size:
        at_others = x[:, others], origin[:, others], values[:, others]
        gradients[..., others], hessians[..., others] = differences(problem.only(others), *at_others)
    return gradients, hessians


def differences(
    problem: Problem, x: Array, origin: Array, values: Array, *, widen: float = 1, cross: bool = True
) -> tuple[Array, Array]:
    """As `differentiate`, but always by finite differences. Without `cross`, mixed derivatives are left at 0."""
    size, cells = x.shape
    below, above = problem.room(x, origin)
    gap = np.minimum(problem.step * widen, (above - below) / 3)
    gap = np.where(gap > _LEAST_GAP, gap, 1.0)  # A fixed variable stays put, so any gap gives the slope 0.
    # The two points lie on either side of x, or both on one side if a bound is in the way.
    near = np.where(above < gap, -gap, gap)
    far = np.where((above < gap) | (-below < gap), 2 * near, -near)
    reached = problem.moved(x, origin, np.stack([near, far], axis=1))

    pairs = list(combinations(range(size), 2)) if cross else []
    points = np.repeat(x[:, None], 2 * size + len(pairs), axis=1)
    for axis in range(size):
        points[axis, axis], points[axis, size + axis] = reached[axis]
    for place, (first, second) in enumerate(pairs, start=2 * size):
        points[first, place], points[second, place] = reached[first, 0], reached[second, 0]

    change = problem.values_at(Stencil(points)) - values[:, None]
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
    """Where the parabola through three evenly spaced values is lowest, in steps from the centre, or else NaN."""
    curvature = left - 2 * centre + right
    return np.where(curvature > 0, (left - right) / (2 * curvature), np.nan)


def central_differences(function: Callable[[Array], Array], x: Array) -> tuple[Array, Array, Array]:
    """The values, gradients and Hessians at one point, for functions that are cheap and have no bounds.

    `function` takes points shaped (variable, point). Curvature that is within the rounding error counts as none.
    """
    gaps = _CENTRAL_GAP * np.where(x == 0, 1.0, np.abs(x))
    shifts = np.concatenate([np.zeros((len(x), 1)), np.diag(gaps), -np.diag(gaps)], axis=1)
    # Every pair of shifts is applied, so that the gradients can themselves be differenced.
    grid = x[:, None, None] + shifts[:, :, None] + shifts[:, None]
    values = function(grid.reshape(len(x), -1)).reshape(-1, *grid.shape[1:])
    gradients = np.subtract(*np.split(values[:, 1:], 2, axis=1)) / (2 * gaps[:, None])
    changes = np.subtract(*np.split(gradients[:, :, 1:], 2, axis=2))
    noise = 100 * ROUNDING * (np.abs(values[:, 0, 0]) + np.abs(gradients[:, :, 0]) @ np.abs(x))
    changes *= np.abs(changes) > _NO_CHANGE * np.abs(gradients).max(axis=2, keepdims=True)
    changes *= np.abs(changes) * gaps[:, None] > noise[:, None, None]
    return values[:, 0, 0], gradients[:, :, 0], changes / (2 * gaps)


def second_derivative(along: Callable[[Array], tuple[Array, Mask]], scale: Array | float = 0.0) -> Array:
    """The second derivative at 0 of many functions of one variable, or NaN where there is a kink or a jump.

    `along(t)` returns their values at each t, and whether it lies in their domain. A polynomial is fitted on
    each side, with ever shorter steps until the two sides agree. At the edge of the domain one side serves,
    if fits of two degrees agree. They must agree to a share of the result, or of `scale` if that is larger.
    """
    offsets = np.arange(_DEGREE + 1)
    # These matrices take values to the linear and quadratic coefficients of the polynomial through them.
    fits = [np.linalg.inv(np.vander(offsets[:count], increasing=True))[1:3] for count in (_DEGREE + 1, _DEGREE)]
    centred = 2 * np.linalg.inv(np.vander(np.arange(-3, 4), increasing=True))[2]
    has_side = along(np.array([-_SIDE_PROBE, _SIDE_PROBE]))[1]
    found = np.full(has_side.shape[1:], np.nan)
    for step in _STEPS:
        values, inside = along(step * np.arange(-_DEGREE, _DEGREE + 1))
        changes = np.where(inside, values - values[_DEGREE], np.nan)
        # The fits of the higher and the lower degree are each shaped (side, coefficient, function).
        higher, lower = (
            np.array([np.tensordot(fit, half[: fit.shape[1]], 1) for half in (changes[_DEGREE::-1], changes[_DEGREE:])])
            for fit in fits
        )
        has_both_sides, one_sided = has_side.all(axis=0), np.where(has_side[0], higher[0], higher[1])
        central = np.tensordot(centred, changes[_DEGREE - 3 : _DEGREE + 4], 1)
        sides_differ_by = np.maximum(np.abs(higher[0, 0] + higher[1, 0]), 2 * np.abs(higher[0, 1] - higher[1, 1]))
        error = np.where(
            has_both_sides, sides_differ_by, 2 * np.abs(one_sided[1] - np.where(has_side[0], lower[0, 1], lower[1, 1]))
        )
        change, noise = np.where(has_both_sides, central, 2 * one_sided[1]), _FIT_NOISE * np.abs(values[_DEGREE])
        size = np.maximum(np.abs(change), scale * step**2)
        # Only the longest step may conclude that there is no curvature at all.
        settled = (error <= _AGREEMENT * size + noise) & ((noise <= _MOST_NOISE * size) | (step == _STEPS[0]))
        found = np.where(np.isnan(found) & settled, np.where(np.abs(change) > noise, change, 0.0) / step**2, found)
        if not (np.isnan(found) & has_side.any(axis=0)).any():
            break
    return found
