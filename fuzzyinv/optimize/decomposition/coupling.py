"""What couples many items: an objective and constraints that depend only on a few sums over them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.differences import central_differences, differentiate
from fuzzyinv.optimize.local.quadratic import convex_inverse
from fuzzyinv.optimize.local.sqp import Iterate, plan_step
from fuzzyinv.optimize.problem import NONZERO, TINY, Points, Problem

Outer = Callable[[Array], tuple[Array, Array]]
"""From sums, shaped (sum, point), to the terms and excesses of the whole problem."""

_INSIDE = 2e-10
"""A step aims this far inside each constraint, as a share of its sums: the items' moves have rounding of their own."""
_RIGID = 1e5
"""An item's own active constraint is modelled by a curvature across it of this multiple of the largest real one."""
_TOUCHES = 1e-8
"""An item's own constraint is active if the item is this near it, in logarithms."""
_LEAST_WEIGHT = 1e-3
"""The terms' multipliers should add up to 1. If their sum is below this, the step has failed, and they are ignored."""
_LEAST_CURVATURE = 1e-9
"""An item's curvature counts as none if it is below this share of the item's part of the Lagrangian."""


@dataclass
class Multipliers:
    """An affine function of the sums that lies below the objective wherever the constraints hold.

    Its gradient holds the multiplier, or price, of each sum.
    """

    gradient: Array
    constant: float

    def toward(self, other: "Multipliers", share: float) -> "Multipliers":
        gradient = self.gradient + share * (other.gradient - self.gradient)
        return Multipliers(gradient, self.constant + share * (other.constant - self.constant))


@dataclass
class Response:
    """A point for each item, with the multipliers at which it was found."""

    multipliers: Multipliers
    points: Points
    contributions: Array
    """Each item's contribution to each sum, shaped (sum, item)."""
    excess: Array

    @classmethod
    def at(cls, items: Problem, multipliers: Multipliers, points: Points) -> "Response":
        contributions, excess = items.sample(list(points.x[:, None]))
        return cls(multipliers, points, contributions[:, 0], excess[:, 0])

    @property
    def sums(self) -> Array:
        return self.contributions.sum(axis=1)

    @property
    def bound(self) -> float:
        """The Lagrangian. It is a lower bound on the optimum if each item's point is its best."""
        return self.multipliers.constant + float(self.multipliers.gradient @ self.sums)

    @property
    def size(self) -> float:
        """The size of the numbers that make up the Lagrangian, against which gaps are measured."""
        return float(np.abs(self.multipliers.gradient) @ np.abs(self.contributions).sum(axis=1)) + TINY


class ItemModels:
    """A quadratic model of each item: its gradients, shaped (sum, variable, item), and its Lagrangian's Hessian.

    `held` marks the variables that press against a bound, and `normals` are those of the item's own active constraints.
    """

    def __init__(self, items: Problem, now: Response) -> None:
        x, count, weights = now.points.x, len(now.contributions), now.multipliers.gradient
        values = np.concatenate([now.contributions, now.excess])
        gradients, hessians = differentiate(items, x, now.points.origin, values)
        self.gradients, self.hessian = np.nan_to_num(gradients[:count]), np.tensordot(weights, hessians[:count], 1)
        self.sizes, lagrangian_gradient = (
            np.abs(weights) @ np.abs(now.contributions),
            np.tensordot(weights, self.gradients, 1),
        )
        self.held: Mask = ((x <= items.floor) & (lagrangian_gradient >= 0)) | (
            (x >= items.ceiling) & (lagrangian_gradient <= 0)
        )
        norms = np.sqrt((gradients[count:] ** 2).sum(axis=1)) + TINY
        self.normals = gradients[count:] * ((now.excess > -_TOUCHES * norms) / norms)[:, None]

    def compliance(self, damping: float = 0.0) -> tuple[Array, Array]:
        """How far each variable falls, and how far each sum falls, as each multiplier rises by 1.

        With an item's gradients G and Hessian H, these are H⁻¹G and the sum of GᵀH⁻¹G over the items. The second is
        minus the Hessian of the dual function.
        """
        identity, free = np.eye(len(self.held))[..., None], ~self.held
        rigid = _RIGID * np.abs(self.hessian).max(axis=(0, 1))
        hessian = self.hessian * (free[:, None] & free) + identity * (damping + self.held) * self.sizes
        hessian += rigid * np.einsum("rin,rjn->ijn", self.normals, self.normals)
        noise = np.broadcast_to(_LEAST_CURVATURE * self.sizes + NONZERO, free.shape)
        inverse, _ = convex_inverse(hessian, noise, np.zeros((0, *free.shape)))
        moves = np.nan_to_num(np.einsum("ijn,ajn->ain", inverse, self.gradients * free)) * free
        return moves, np.einsum("ain,bin->ab", self.gradients, moves)


class Master:
    """The master problem, which is in the sums alone. It remembers the active set of its last step."""

    def __init__(self, outer: Outer, sums: Array) -> None:
        self.outer = outer
        self.state = Iterate.first(np.zeros((len(sums), 1)), np.zeros((1, 1)), *outer(sums[:, None]))

    def derivatives(self, sums: Array) -> tuple[Array, Array, Array]:
        return central_differences(lambda points: np.concatenate(self.outer(points)), sums)

    def tangent(self, sums: Array, weights: Array) -> Multipliers:
        """The tangent at `sums` of the weighted sum of the terms and the excesses."""
        values, gradients, _ = self.derivatives(sums)
        return Multipliers(weights @ gradients, float(weights @ (values - gradients @ sums)))

    def step(self, sums: Array, scale: Array, basis: Array) -> tuple[Multipliers, Array]:
        """One SQP step, to the sums `sums + basis @ z`. Returns the new multipliers, and z.

        The `basis` is chosen so that moving the sums costs the items |z|²/2. `scale` is the size of each sum.
        """
        state, (values, gradients, hessians) = self.state, self.derivatives(sums)
        state.values = values[:, None].copy()
        state.values[state.terms :, 0] += _INSIDE * np.abs(gradients[state.terms :]) @ scale
        hessians_in_z, room = basis.T @ hessians @ basis, np.full((len(sums), 1), np.inf)
        hessians_in_z[: state.terms] += np.eye(len(sums))
        step = plan_step(
            state,
            (gradients @ basis)[..., None],
            hessians_in_z[..., None],
            (-room, room),
            np.zeros(1),
            np.ones(1),
            correction=False,
        )
        weights = step.multipliers[: len(values), 0]
        if (total := weights[: state.terms].sum()) > _LEAST_WEIGHT:
            state.weights, state.active = weights[:, None] / total, step.multipliers > 0
        return self.tangent(sums + basis @ step.move[:, 0], state.weights[:, 0]), step.move[:, 0]

    def value(self, sums: Array) -> float:
        """The objective, or infinity where a constraint is broken."""
        terms, excess = self.outer(sums[:, None])
        return float(terms.max()) if (excess <= 0).all() and np.isfinite(terms).all() else np.inf
