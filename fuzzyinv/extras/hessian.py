"""The second derivatives of the first objective at each policy."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator, limit_of
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Decision, Mask, Model
from fuzzyinv.extras.extra import Extra
from fuzzyinv.fuzzy.effort import Effort
from fuzzyinv.optimize.local.differences import second_derivative
from fuzzyinv.results.columns import Column
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.rows import Columns, filled

MOST_ITEMS_IN_TURN = 50
"""Where the objective is no plain sum, items are moved one at a time, which takes the square of their number."""

Objective = Callable[[Array], Array]
"""From policies shaped (decision, point, item, cell) to each item's effect, shaped (point, item, cell)."""


def _column(first: Decision, second: Decision) -> Column:
    below = first.symbol or first.name, second.symbol or second.name
    per_item = first.per_item or second.per_item
    return Column.named(f"hessian.{first.name}.{second.name}", "detail", per_item=per_item, symbol="H", below=below)


def _columns(model: Model, free: Sequence[Decision]) -> list[Column]:
    return [_column(first, second) for first in free for second in free if not (first.integer or second.integer)]


def _hessian(batch: Batch, found: Answer, effort: Effort, monotone: bool) -> Columns:
    """For each pair of free decisions that are not integers, by item and cell. NaN on a kink, or in steps."""
    policy, space = found.policy, Space.of(batch)
    whole, by_item = _objectives_of(batch, policy, effort, monotone)
    chosen = [k for k in space.free if not space.decisions[k].integer]
    shared = [k for k in chosen if not space.decisions[k].per_item]
    # A decision that all items share moves the whole objective, and not only one item's part of it.
    entries = _second_derivatives(batch, space, policy, by_item, chosen) if shared != chosen else {}
    entries |= _second_derivatives(batch, space, policy, whole, shared)
    columns: Columns = {}
    for (k, m), value in entries.items():
        columns |= filled(_column(space.decisions[k], space.decisions[m]), value)
    return columns


def _second_derivatives(
    batch: Batch, space: Space, policy: Array, objective: Objective, chosen: Sequence[int]
) -> dict[tuple[int, int], Array]:
    """For each pair of the chosen decisions, by their places. A mixed one comes from a diagonal direction."""
    room = np.minimum(np.where(space.high > space.low, space.high - space.low, 1.0), 1.0)
    sizes = np.where(np.abs(policy) > 1e-9 * room, np.abs(policy), room)
    axes = np.eye(len(policy))[:, :, None, None] * sizes

    def along(direction: Array, lengths: Array) -> tuple[Array, Mask]:
        moved = policy[:, None] + direction[:, None] * lengths[:, None, None]
        inside = space.holds(moved)
        return objective(np.where(inside, moved, policy[:, None])), inside

    entries = {}
    for k in chosen:
        breaks = batch.breaks(space.decisions[k]).reshape(-1, batch.size, batch.items).swapaxes(1, 2)
        smooth = (space.step[k] == 0) & ~np.isclose(breaks, policy[k], rtol=1e-9, atol=0).any(axis=0)
        entries[k, k] = np.where(smooth, second_derivative(partial(along, axes[k])), np.nan)
    for k, m in combinations(chosen, 2):
        diagonal, scale = entries[k, k] + entries[m, m], np.abs(entries[k, k]) + np.abs(entries[m, m])
        # In a corner of the domain, only one of the two diagonals stays inside.
        rising, falling = (second_derivative(partial(along, axes[k] + sign * axes[m]), scale) for sign in (1, -1))
        entries[k, m] = entries[m, k] = np.where(np.isnan(rising), diagonal - falling, rising - diagonal) / 2
    return {(k, m): value / (sizes[k] * sizes[m]) for (k, m), value in entries.items()}


def _objectives_of(batch: Batch, policy: Array, effort: Effort, monotone: bool) -> tuple[Objective, Objective]:
    """The whole objective, repeated for each item; and one that follows only each item's own and shared decisions."""
    evaluator = Evaluator(batch, effort, monotone=monotone)

    def value(policies: Array, pool: int) -> Array:
        propagation = replace(evaluator.propagation, pool=pool)
        return limit_of(propagation(evaluator.by_name(dict(enumerate(policies))))[0][0], None)

    def whole(policies: Array) -> Array:
        return np.broadcast_to(value(policies, batch.items).reshape(-1, 1, batch.size), policies.shape[1:])

    def apart(policies: Array) -> Array:
        return value(policies, 1).reshape(-1, batch.size, batch.items).swapaxes(1, 2)

    def in_turn(policies: Array) -> Array:
        if batch.items > MOST_ITEMS_IN_TURN:
            return np.full(policies.shape[1:], np.nan)
        shared = np.reshape([not decision.per_item for decision in batch.setup.model.decisions], (-1, 1, 1, 1))
        moving = (shared | one for one in np.eye(batch.items, dtype=bool)[:, :, None])
        return np.stack([value(np.where(each, policies, policy[:, None]), batch.items) for each in moving], axis=1)

    # A defuzzifier such as the centroid does not add up over items.
    here = policy[:, None]
    adds_up = batch.items == 1 or np.allclose(apart(here).sum(axis=1), value(here, batch.items), rtol=1e-12, atol=0)
    return whole, apart if adds_up else in_turn


EXTRA = Extra(_columns, lambda answers: answers.by_effort(_hessian))
