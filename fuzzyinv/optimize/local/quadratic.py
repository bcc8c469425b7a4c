"""Small quadratic programmes, many at once: the step of the batched Newton search."""

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.differences import diagonal_of
from fuzzyinv.optimize.problem import finite_or_zero

_SLACK = 1e-13
"""Lets constraints that contradict each other share the miss, instead of making the system singular."""
_RESIDUAL = 1e-12
"""The miss of a constraint, as a length, that is let stand. The search aims three times as far inside."""
_LEAST_PIVOT, _LEAST_CURVATURE = 1e-6, 1e-7
"""With the diagonal scaled to 1. Differenced curvature has errors of about 10⁻⁷, so less is no safe curvature."""
_CONTRADICTION = 1e9
"""Multipliers this many times the misses come from `_SLACK`, and mean that the constraints contradict each other."""
_STIFFENINGS = 10.0, 1e4
"""The curvature that is added across active constraints: a little first, since much would cost digits."""


def convex_inverse(hessian: Array, noise: Array, pinned: Array) -> tuple[Array, Mask]:
    """The inverse of each Hessian, made positive definite, and whether the minimum it describes is strict.

    Curvature below `noise` counts as none. `pinned` holds the normals of the active constraints:
    curvature along them does not alter the step, so it may be added freely.
    """
    size = len(hessian)
    bend = np.abs(diagonal_of(hessian))
    flat, scale = bend <= noise, np.sqrt(np.maximum(bend, noise))
    scales = scale[:, None] * scale
    scaled = hessian / scales
    scaled[range(size), range(size)] *= ~flat
    inverse, strict = _invert(scaled)
    if (weak := np.flatnonzero(~strict)).size:
        normals = pinned[..., weak] / scale[:, weak]
        normals /= np.sqrt((normals**2).sum(axis=1, keepdims=True)) + 1e-300
        stiffness = np.einsum("rin,rjn->ijn", normals, normals)
        for weight in _STIFFENINGS if stiffness.any() else ():
            inverse[..., weak], strict[weak] = _invert(scaled[..., weak] + weight * stiffness)
            weak, stiffness = weak[~strict[weak]], stiffness[..., ~strict[weak]]
        if weak.size:
            inverse[..., weak] = _invert_magnitudes(
                scaled[..., weak] + np.eye(size)[..., None] * flat[:, weak], stiffness
            )
    return inverse / scales, strict


def _invert_magnitudes(matrices: Array, stiffness: Array) -> Array:
    """The inverse with each curvature taken as positive, along the constraints and across them apart.

    Taken together, a strong mixed between the two would pass for curvature along them, and the search would crawl.
    """
    matrices, stiffness = (finite_or_zero(m.transpose(2, 0, 1)) for m in (matrices, stiffness))
    if stiffness.any():
        across = stiffness @ np.linalg.pinv(stiffness, 1e-10, hermitian=True)
        along = np.eye(len(across[0])) - across
        matrices = along @ matrices @ along + across @ matrices @ across + 10 * stiffness
    hessians, axes = np.linalg.eigh(matrices)
    return np.einsum("nik,nk,njk->ijn", axes, 1 / np.maximum(np.abs(hessians), _LEAST_CURVATURE), axes)


def _invert(matrices: Array) -> tuple[Array, Mask]:
    """Gauss-Jordan on symmetric matrices. Its pivots tell whether each is safely positive definite."""
    work, definite = matrices.copy(), np.ones(matrices.shape[-1], bool)
    for k in range(len(work)):
        pivot, column = work[k, k].copy(), work[:, k].copy()
        definite &= pivot > _LEAST_PIVOT
        row = column / pivot
        work -= column[:, None] * row
        work[k], work[:, k], work[k, k] = row, row, -1 / pivot
    return -work, definite


class QuadraticProgramme:
    """Minimise gradient·p + p·H·p/2 subject to rows·p + levels ≤ 0, by pivoting on the multipliers."""

    def __init__(self, inverse: Array, gradient: Array, rows: Array) -> None:
        self.rows = np.ascontiguousarray(rows.transpose(2, 0, 1))
        self.free_step = -np.einsum("ijn,jn->ni", inverse, gradient)
        self.pushes = self.rows @ np.ascontiguousarray(inverse.transpose(2, 0, 1))
        coupling = self.pushes @ self.rows.transpose(0, 2, 1)
        self.norms = np.sqrt(np.einsum("nii->ni", coupling))
        self.inert = ~(self.norms > 1e-150)
        self.norms[self.inert] = 1.0
        self.coupling = finite_or_zero(coupling / (self.norms[:, :, None] * self.norms[:, None]))

    def solve(self, levels: Array, active: Mask) -> tuple[Array, Array, Mask]:
        """The step, the multipliers, and whether the rows could all be met. `active` is a first guess."""
        misses = (levels.T + np.einsum("nri,ni->nr", self.rows, self.free_step)) / self.norms
        hopeless = (self.inert & (misses > 0)).any(axis=1)
        misses = np.where(self.inert | np.isnan(misses), -1.0, np.maximum(misses, -1e200))
        count = misses.shape[1]
        active, multipliers = active.T & ~self.inert, np.zeros_like(misses)
        busy, identity = np.arange(len(misses)), np.eye(count)
        for turn in range(8 * count):
            on, coupling, miss = active[busy], self.coupling[busy], misses[busy]
            found = np.zeros_like(miss)
            if (used := np.flatnonzero(on.any(axis=0))).size:
                pairs = on[:, used, None] & on[:, None, used]
                system = np.where(
                    pairs, (coupling + _SLACK * identity)[:, used[:, None], used], identity[: used.size, : used.size]
                )
                found[:, used] = np.linalg.solve(system, np.where(on, miss, 0)[:, used, None])[..., 0]
            left = miss - np.einsum("nrs,ns->nr", coupling, found)
            wrong = np.where(on, found < 0, left > 1e-14 * (np.abs(miss) + np.abs(found).max(axis=1, keepdims=True)))
            multipliers[busy] = found
            # The worst offender is the quick choice; the first one is Murty's rule, which cannot cycle.
            drops = wrong & on
            urgency = np.where(drops.any(axis=1, keepdims=True), -found * drops, np.where(wrong, left, 0))
            flip = (urgency if turn < 2 * count else wrong).argmax(axis=1)
            unsettled = wrong.any(axis=1)
            busy = busy[unsettled]
            if not busy.size:
                break
            active[busy, flip[unsettled]] ^= True
        reach = np.where(active, np.abs(misses), 0).max(axis=1)
        met = ~hopeless & (multipliers.max(axis=1) <= _CONTRADICTION * reach)
        multipliers = np.maximum(multipliers, 0) / self.norms
        step = self.free_step - np.einsum("nr,nri->ni", multipliers, self.pushes)
        self._refine(step, levels.T, active & met[:, None])
        return step.T, multipliers.T, met

    def _refine(self, step: Array, levels: Array, active: Mask) -> None:
        """One round of iterative refinement. A long free step leaves enough error to end outside a constraint."""
        left = np.where(active, levels + np.einsum("nri,ni->nr", self.rows, step), 0.0)
        if (cells := np.flatnonzero((left > _RESIDUAL * np.abs(self.rows).sum(axis=2)).any(axis=1))).size:
            on, norms, identity = active[cells], self.norms[cells], np.eye(left.shape[1])
            system = np.where(on[:, :, None] & on[:, None], self.coupling[cells] + _SLACK * identity, identity)
            more = np.linalg.solve(system, (left[cells] / norms)[..., None])[..., 0] / norms
            step[cells] -= np.einsum("nr,nri->ni", more, self.pushes[cells])
