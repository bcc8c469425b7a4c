"""The second derivatives of the first objective at each policy: by differences, sharpened by the graph's own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator, limit_of
from fuzzyinv.compile.exact_derivatives import ExactDerivatives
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
_AT_POINT = 1e-9
"""A decision within this share of a break, or of 0, lies on it."""
_FIT_ERROR, _FIT_NOISE = 1e-4, 1e-9
"""A fitted value may be out by the first share of itself, and by the second share of the objective."""
_ADDS_UP = 1e-12
"""The items' parts add up to the objective if they miss it by no more than this share, which is rounding."""
_GAUSS_POINTS = 16
"""On each segment of the levels. So many give a smooth objective to full precision."""
_SAME_OBJECTIVE = 1e-9
"""The graph's sum over corners of the cuts counts only where it gives the objective to within this share."""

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
    entries = _by_differences(batch, space, policy, by_item, chosen) if shared != chosen else {}
    entries |= _by_differences(batch, space, policy, whole, shared)
    # Only values show every kink, such as one where a fuzzy parameter turns, so they must bear the graph out.
    sizes, objective = _sizes(space, policy), whole(policy[:, None])[0]
    for (k, m), exact in _from_graph(batch, space, policy, objective[0], chosen).items():
        scale = np.sqrt(np.abs(entries[k, k] * entries[m, m])) + np.abs(entries[k, m])
        allowed = _FIT_ERROR * scale + _FIT_NOISE * np.abs(objective) / (sizes[k] * sizes[m])
        entries[k, m] = np.where(np.abs(exact - entries[k, m]) <= allowed, exact, entries[k, m])
    columns: Columns = {}
    for (k, m), value in entries.items():
        columns |= filled(_column(space.decisions[k], space.decisions[m]), value)
    return columns


def _from_graph(
    batch: Batch, space: Space, policy: Array, objective: Array, chosen: Sequence[int]
) -> dict[tuple[int, int], Array]:
    """For each pair of the chosen decisions, by their places. NaN where the graph gives no exact value."""
    first = replace(batch.criteria[0], limit=batch.criteria[0].limit and "centre")
    if first.place or not chosen or (exact := ExactDerivatives.of(batch.apart(), _GAUSS_POINTS, [first])) is None:
        return {}
    x = policy[space.free].swapaxes(1, 2).reshape(len(space.free), -1)
    [found] = exact.of_parts([0], x, np.zeros_like(x))
    values, _, hessians = (first.sign * part[0].reshape(*part.shape[1:-1], batch.size, -1) for part in found)
    is_same = np.isclose(values.sum(axis=1), objective, rtol=_SAME_OBJECTIVE, atol=0)
    entries = {}
    for k, m in product(chosen, repeat=2):
        by_item = hessians[space.free.index(k), space.free.index(m)].T
        is_shared = not (space.decisions[k].per_item or space.decisions[m].per_item)
        entries[k, m] = np.where(is_same, by_item.sum(axis=0) if is_shared else by_item, np.nan)
    return entries


def _sizes(space: Space, policy: Array) -> Array:
    """The size of each decision's value. For one that is 0, it is the length of its range, up to 1."""
    room = np.minimum(np.where(space.high > space.low, space.high - space.low, 1.0), 1.0)
    return np.where(np.abs(policy) > _AT_POINT * room, np.abs(policy), room)


def _is_smooth(batch: Batch, space: Space, policy: Array, k: int) -> Mask:
    """By item and cell, whether a decision takes no steps, and lies on none of its declared breaks."""
    breaks = batch.breaks(space.decisions[k]).reshape(-1, batch.size, batch.items).swapaxes(1, 2)
    return (space.step[k] == 0) & ~np.isclose(breaks, policy[k], rtol=_AT_POINT, atol=0).any(axis=0)


def _by_differences(
    batch: Batch, space: Space, policy: Array, objective: Objective, chosen: Sequence[int]
) -> dict[tuple[int, int], Array]:
    """For each pair of the chosen decisions, by their places. A mixed one comes from a diagonal direction."""
    sizes = _sizes(space, policy)
    axes = np.eye(len(policy))[:, :, None, None] * sizes

    def along(direction: Array, lengths: Array) -> tuple[Array, Mask]:
        moved = policy[:, None] + direction[:, None] * lengths[:, None, None]
        inside = space.holds(moved)
        return objective(np.where(inside, moved, policy[:, None])), inside

    entries = {}
    for k in chosen:
        is_smooth = _is_smooth(batch, space, policy, k)
        entries[k, k] = np.where(is_smooth, second_derivative(partial(along, axes[k])), np.nan)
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
    adds_up = batch.items == 1 or np.allclose(apart(here).sum(axis=1), value(here, batch.items), rtol=_ADDS_UP, atol=0)
    return whole, apart if adds_up else in_turn


EXTRA = Extra(_columns, lambda answers: answers.by_effort(_hessian))
