"""What couples many items: an objective and constraints that see only a few sums over them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.differences import central_differences, differentiate
from fuzzyinv.optimize.local.quadratic import convex_inverse
from fuzzyinv.optimize.local.sqp import Iterate, plan_step
from fuzzyinv.optimize.problem import Points, Problem

Outer = Callable[[Array], tuple[Array, Array]]
"""From sums, shaped (sum, point), to the terms and excesses of the whole problem."""

_INSIDE = 2e-10
"""A step aims this far inside each constraint, as a share of its sums: the items' moves have rounding of their own."""
_RIGID = 1e5
"""Curvature that stands for a bound or a constraint that holds a variable, as a multiple of the largest real one."""
_TOUCHES = 1e-8
"""In logarithms. An item this near its own constraint is held by it."""
_LEAST_WEIGHT = 1e-3
"""The terms' multipliers add up to 1. A step in which they are far short of that has failed, and is not learnt from."""


@dataclass
class Multipliers:
    """An affine function of the sums that lies below the objective wherever the constraints hold."""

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
    shares: Array
    """Each item's part of each sum."""
    excess: Array

    @classmethod
    def at(cls, items: Problem, multipliers: Multipliers, points: Points) -> "Response":
        shares, excess = items.sample(list(points.x[:, None]))
        return cls(multipliers, points, shares[:, 0], excess[:, 0])

    @property
    def sums(self) -> Array:
        return self.shares.sum(axis=1)

    @property
    def bound(self) -> float:
        """The Lagrangian. It is a lower bound on the optimum if each item's point is its best."""
        return self.multipliers.constant + float(self.multipliers.gradient @ self.sums)

    @property
    def size(self) -> float:
        """Of the numbers behind the Lagrangian."""
        return float(np.abs(self.multipliers.gradient) @ np.abs(self.shares).sum(axis=1)) + 1e-300


class ItemModels:
    """Each item's gradients, shaped (sum, variable, item), and the Hessian of its Lagrangian."""

    def __init__(self, items: Problem, now: Response) -> None:
        x, count, weights = now.points.x, len(now.shares), now.multipliers.gradient
        values = np.concatenate([now.shares, now.excess])
        gradients, hessians = differentiate(items, x, now.points.origin, values)
        self.gradients, self.hessian = np.nan_to_num(gradients[:count]), np.tensordot(weights, hessians[:count], 1)
        self.sizes, pull = np.abs(weights) @ np.abs(now.shares), np.tensordot(weights, self.gradients, 1)
        self.held: Mask = ((x <= items.floor) & (pull >= 0)) | ((x >= items.ceiling) & (pull <= 0))
        norms = np.sqrt((gradients[count:] ** 2).sum(axis=1)) + 1e-300
        self.normals = gradients[count:] * ((now.excess > -_TOUCHES * norms) / norms)[:, None]

    def compliance(self, damping: float = 0.0) -> tuple[Array, Array]:
        """How far each variable moves, and how far each sum falls, as each multiplier rises."""
        identity, free = np.eye(len(self.held))[..., None], ~self.held
        rigid = _RIGID * np.abs(self.hessian).max(axis=(0, 1))
        hessian = self.hessian * (free[:, None] & free) + identity * (damping + self.held) * self.sizes
        hessian += rigid * np.einsum("rin,rjn->ijn", self.normals, self.normals)
        noise = np.broadcast_to(1e-9 * self.sizes + 1e-200, free.shape)
        inverse, _ = convex_inverse(hessian, noise, np.zeros((0, *free.shape)))
        moves = np.nan_to_num(np.einsum("ijn,ajn->ain", inverse, self.gradients * free)) * free
        return moves, np.einsum("ain,bin->ab", self.gradients, moves)


class Master:
    """The problem in the sums alone, which remembers the constraints that were active at its last step."""

    def __init__(self, outer: Outer, sums: Array) -> None:
        self.outer = outer
        self.state = Iterate.first(np.zeros((len(sums), 1)), np.zeros((1, 1)), *outer(sums[:, None]))

    def derivatives(self, sums: Array) -> tuple[Array, Array, Array]:
        return central_differences(lambda points: np.concatenate(self.outer(points)), sums)

    def tangent(self, sums: Array, weights: Array) -> Multipliers:
        values, gradients, _ = self.derivatives(sums)
        return Multipliers(weights @ gradients, float(weights @ (values - gradients @ sums)))

    def step(self, sums: Array, scale: Array, reach: Array) -> tuple[Multipliers, Array]:
        """One quadratic programme over the sums `sums + reach @ z`, where moving costs |z|²/2. Returns z too."""
        state, (values, gradients, hessians) = self.state, self.derivatives(sums)
        state.values = values[:, None].copy()
        state.values[state.terms :, 0] += _INSIDE * np.abs(gradients[state.terms :]) @ scale
        own, room = reach.T @ hessians @ reach, np.full((len(sums), 1), np.inf)
        own[: state.terms] += np.eye(len(sums))
        step = plan_step(
            state,
            (gradients @ reach)[..., None],
            own[..., None],
            (-room, room),
            np.zeros(1),
            np.ones(1),
            correction=False,
        )
        weights = step.multipliers[: len(values), 0]
        if (total := weights[: state.terms].sum()) > _LEAST_WEIGHT:
            state.weights, state.active = weights[:, None] / total, step.multipliers > 0
        return self.tangent(sums + reach @ step.move[:, 0], state.weights[:, 0]), step.move[:, 0]

    def value(self, sums: Array) -> float:
        """The objective, or infinity where a constraint is broken."""
        terms, excess = self.outer(sums[:, None])
        return float(terms.max()) if (excess <= 0).all() and np.isfinite(terms).all() else np.inf
