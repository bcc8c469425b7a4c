"""Small quadratic programmes, many at once. They give the steps of `sqp.py`."""

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.differences import diagonal_of
from fuzzyinv.optimize.problem import TINY, finite_or_zero

_REGULARISATION = 1e-13
"""This is added to the diagonal of the dual system, so that contradictory constraints do not make it singular."""
_RESIDUAL = 1e-12
"""A step may break a constraint by this distance without being refined. SQP aims three times as far inside."""
_LEAST_PIVOT, _LEAST_CURVATURE = 1e-6, 1e-7
"""These apply with the diagonal scaled to 1. Differenced curvature has errors of about 10⁻⁷, so less is unreliable."""
_CONTRADICTION = 1e9
"""Multipliers this many times the violations are due to `_REGULARISATION`, and mean that the constraints conflict."""
_ADDED_CURVATURES = 10.0, 1e4
"""The curvature that is added across active constraints: a little first, since much would cost digits."""
_RANK_TOLERANCE = 1e-10
"""An eigenvalue below this share of the largest counts as 0."""
_SHORTEST_ROW = 1e-150
"""A shorter row counts as 0, since its square would be close to underflow."""
_MOST_SLACK = 1e200
"""A constraint's slack is capped at this, so that an infinite bound gives no NaN."""
_PIVOT_TOLERANCE = 1e-14
"""A violation below this share of the numbers behind it is a rounding error, and does not activate its constraint."""


def convex_inverse(hessian: Array, noise: Array, active_normals: Array) -> tuple[Array, Mask]:
    """The inverse of each Hessian, made positive definite, and whether the minimum it describes is strict.

    Curvature below `noise` counts as none. Curvature along the normals of the active constraints does not alter the
    step, so it is added there first, as in an augmented Lagrangian.
    """
    size = len(hessian)
    curvature = np.abs(diagonal_of(hessian))
    flat, scale = curvature <= noise, np.sqrt(np.maximum(curvature, noise))
    scales = scale[:, None] * scale
    scaled = hessian / scales
    scaled[range(size), range(size)] *= ~flat
    inverse, strict = _invert(scaled)
    if (weak := np.flatnonzero(~strict)).size:
        normals = active_normals[..., weak] / scale[:, weak]
        normals /= np.sqrt((normals**2).sum(axis=1, keepdims=True)) + TINY
        normal_curvature = np.einsum("rin,rjn->ijn", normals, normals)
        for weight in _ADDED_CURVATURES if normal_curvature.any() else ():
            inverse[..., weak], strict[weak] = _invert(scaled[..., weak] + weight * normal_curvature)
            weak, normal_curvature = weak[~strict[weak]], normal_curvature[..., ~strict[weak]]
        if weak.size:
            inverse[..., weak] = _invert_absolute(
                scaled[..., weak] + np.eye(size)[..., None] * flat[:, weak], normal_curvature
            )
    return inverse / scales, strict


def _invert_absolute(matrices: Array, normal_curvature: Array) -> Array:
    """The inverse, with each eigenvalue replaced by its absolute value.

    The blocks along the constraints and across them are treated apart. Otherwise a large mixed derivative between the
    two would pass for curvature along the constraints, and the search would crawl.
    """
    matrices, normal_curvature = (finite_or_zero(m.transpose(2, 0, 1)) for m in (matrices, normal_curvature))
    if normal_curvature.any():
        across = normal_curvature @ np.linalg.pinv(normal_curvature, _RANK_TOLERANCE, hermitian=True)
        along = np.eye(len(across[0])) - across
        matrices = along @ matrices @ along + across @ matrices @ across + _ADDED_CURVATURES[0] * normal_curvature
    eigenvalues, eigenvectors = np.linalg.eigh(matrices)
    return np.einsum(
        "nik,nk,njk->ijn", eigenvectors, 1 / np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE), eigenvectors
    )


def _invert(matrices: Array) -> tuple[Array, Mask]:
    """Invert symmetric matrices by Gauss–Jordan elimination, whose pivots tell which are safely positive definite."""
    work, definite = matrices.copy(), np.ones(matrices.shape[-1], bool)
    for k in range(len(work)):
        pivot, column = work[k, k].copy(), work[:, k].copy()
        definite &= pivot > _LEAST_PIVOT
        row = column / pivot
        work -= column[:, None] * row
        work[k], work[:, k], work[k, k] = row, row, -1 / pivot
    return -work, definite


class QuadraticProgramme:
    """Minimise gradient·p + p·H·p/2 subject to rows·p + levels ≤ 0, given the `inverse` of H.

    The dual is a linear complementarity problem in the multipliers, and is solved by principal pivoting. `free_step` is
    the unconstrained minimum, and `coupling` is the dual's matrix, scaled to a diagonal of 1. Inside this class, the
    cell is the first axis, as `np.linalg` needs.
    """

    def __init__(self, inverse: Array, gradient: Array, rows: Array) -> None:
        self.rows = np.ascontiguousarray(rows.transpose(2, 0, 1))
        self.free_step = -np.einsum("ijn,jn->ni", inverse, gradient)
        self.step_per_multiplier = self.rows @ np.ascontiguousarray(inverse.transpose(2, 0, 1))
        coupling = self.step_per_multiplier @ self.rows.transpose(0, 2, 1)
        self.norms = np.sqrt(np.einsum("nii->ni", coupling))
        self.is_zero_row = ~(self.norms > _SHORTEST_ROW)
        self.norms[self.is_zero_row] = 1.0
        self.coupling = finite_or_zero(coupling / (self.norms[:, :, None] * self.norms[:, None]))

    def solve(self, levels: Array, active: Mask) -> tuple[Array, Array, Mask]:
        """The step, the multipliers, and whether the rows could all be met. `active` is a first guess."""
        violations = (levels.T + np.einsum("nri,ni->nr", self.rows, self.free_step)) / self.norms
        impossible = (self.is_zero_row & (violations > 0)).any(axis=1)
        violations = np.where(self.is_zero_row | np.isnan(violations), -1.0, np.maximum(violations, -_MOST_SLACK))
        count = violations.shape[1]
        active, multipliers = active.T & ~self.is_zero_row, np.zeros_like(violations)
        busy, identity = np.arange(len(violations)), np.eye(count)
        for pivots in range(8 * count):
            is_active, coupling, violation = active[busy], self.coupling[busy], violations[busy]
            found = np.zeros_like(violation)
            if (used := np.flatnonzero(is_active.any(axis=0))).size:
                pairs = is_active[:, used, None] & is_active[:, None, used]
                system = np.where(
                    pairs,
                    (coupling + _REGULARISATION * identity)[:, used[:, None], used],
                    identity[: used.size, : used.size],
                )
                found[:, used] = np.linalg.solve(system, np.where(is_active, violation, 0)[:, used, None])[..., 0]
            residual = violation - np.einsum("nrs,ns->nr", coupling, found)
            noise = _PIVOT_TOLERANCE * (np.abs(violation) + np.abs(found).max(axis=1, keepdims=True))
            # A constraint is in the wrong set if it is active with a negative multiplier, or inactive and broken.
            wrong = np.where(is_active, found < 0, residual > noise)
            multipliers[busy] = found
            # Flipping the worst one is quickest. Later, the first is flipped instead: Murty's rule, which cannot cycle.
            drops = wrong & is_active
            urgency = np.where(drops.any(axis=1, keepdims=True), -found * drops, np.where(wrong, residual, 0))
            flip = (urgency if pivots < 2 * count else wrong).argmax(axis=1)
            unsettled = wrong.any(axis=1)
            busy = busy[unsettled]
            if not busy.size:
                break
            active[busy, flip[unsettled]] ^= True
        largest_violation = np.where(active, np.abs(violations), 0).max(axis=1)
        met = ~impossible & (multipliers.max(axis=1) <= _CONTRADICTION * largest_violation)
        multipliers = np.maximum(multipliers, 0) / self.norms
        step = self.free_step - np.einsum("nr,nri->ni", multipliers, self.step_per_multiplier)
        self._refine(step, levels.T, active & met[:, None])
        return step.T, multipliers.T, met

    def _refine(self, step: Array, levels: Array, active: Mask) -> None:
        """One round of iterative refinement. A long free step leaves enough error to end outside a constraint."""
        residual = np.where(active, levels + np.einsum("nri,ni->nr", self.rows, step), 0.0)
        if (cells := np.flatnonzero((residual > _RESIDUAL * np.abs(self.rows).sum(axis=2)).any(axis=1))).size:
            is_active, norms, identity = active[cells], self.norms[cells], np.eye(residual.shape[1])
            system = np.where(
                is_active[:, :, None] & is_active[:, None], self.coupling[cells] + _REGULARISATION * identity, identity
            )
            more = np.linalg.solve(system, (residual[cells] / norms)[..., None])[..., 0] / norms
            step[cells] -= np.einsum("nr,nri->ni", more, self.step_per_multiplier[cells])
