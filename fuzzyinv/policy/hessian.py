"""The second derivatives of the first objective at each policy."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.differences import second_derivative
from fuzzyinv.policy.batch import Batch
from fuzzyinv.policy.evaluator import Evaluator, limit_of
from fuzzyinv.policy.space import Space

MOST_ITEMS_IN_TURN = 50
"""Where the objective is no plain sum, items are moved one at a time, which takes the square of their number."""

Objective = Callable[[Array], Array]
"""From policies shaped (decision, point, item, cell) to each item's effect, shaped (point, item, cell)."""


def hessian_at(batch: Batch, policy: Array, effort: int, monotone: bool) -> dict[tuple[str, str], Array]:
    """For each pair of free decisions that are not integers, by item and cell. NaN on a kink, or in steps."""
    space, objective = Space.of(batch), _objective_of(batch, policy, effort, monotone)
    chosen = [k for k in space.free if not space.decisions[k].integer]
    room = np.minimum(np.where(space.high > space.low, space.high - space.low, 1.0), 1.0)
    sizes = np.where(np.abs(policy) > 1e-9 * room, np.abs(policy), room)
    axes = np.eye(len(policy))[:, :, None, None] * sizes

    def along(direction: Array, lengths: Array) -> tuple[Array, Mask]:
        moved = policy[:, None] + direction[:, None] * lengths[:, None, None]
        inside = space.holds(moved)
        return objective(np.where(inside, moved, policy[:, None])), inside

    found = {}
    for k in chosen:
        breaks = batch.breaks(space.decisions[k]).reshape(-1, batch.size, batch.items).swapaxes(1, 2)
        smooth = (space.step[k] == 0) & ~np.isclose(breaks, policy[k], rtol=1e-9, atol=0).any(axis=0)
        found[k, k] = np.where(smooth, second_derivative(partial(along, axes[k])), np.nan)
    for k, m in combinations(chosen, 2):
        diagonal, scale = found[k, k] + found[m, m], np.abs(found[k, k]) + np.abs(found[m, m])
        # In a corner of the domain, only one of the two diagonals stays inside.
        rising, falling = (second_derivative(partial(along, axes[k] + sign * axes[m]), scale) for sign in (1, -1))
        found[k, m] = found[m, k] = np.where(np.isnan(rising), diagonal - falling, rising - diagonal) / 2
    names = [decision.name for decision in space.decisions]
    return {(names[k], names[m]): value / (sizes[k] * sizes[m]) for (k, m), value in found.items()}


def _objective_of(batch: Batch, policy: Array, effort: int, monotone: bool) -> Objective:
    evaluator = Evaluator(batch, effort, monotone=monotone)

    def value(policies: Array, pool: int) -> Array:
        propagation = replace(evaluator.propagation, pool=pool)
        return limit_of(propagation(evaluator.by_name(dict(enumerate(policies))))[0][0], None)

    def apart(policies: Array) -> Array:
        return value(policies, 1).reshape(-1, batch.size, batch.items).swapaxes(1, 2)

    def in_turn(policies: Array) -> Array:
        if batch.items > MOST_ITEMS_IN_TURN:
            return np.full(policies.shape[1:], np.nan)
        alone = np.eye(batch.items, dtype=bool)[:, :, None]
        return np.stack([value(np.where(one, policies, policy[:, None]), batch.items) for one in alone], axis=1)

    # A defuzzifier such as the centroid does not add up over items.
    here = policy[:, None]
    adds_up = batch.items == 1 or np.allclose(apart(here).sum(axis=1), value(here, batch.items), rtol=1e-12, atol=0)
    return apart if adds_up else in_turn
