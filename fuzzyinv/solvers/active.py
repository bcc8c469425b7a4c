"""The active set: the bounds and constraints that bind at a policy."""

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Mask
from fuzzyinv.fuzzy.effort import Effort
from fuzzyinv.optimize.problem import both_ways

_BINDS_WITHIN = 1e-7
"""A constraint binds within this relative distance, which is 100 times the tolerance of a search."""


def active_at(batch: Batch, policy: Array, effort: Effort, monotone: bool) -> dict[str, Mask]:
    """For each bound and constraint, the cells where it binds."""
    active = Space.of(batch).binding(policy)
    # The bounds of the other decisions may depend on the integers, so they are worked out with those held.
    if integers := {d.name: policy[k, 0] for k, d in enumerate(batch.setup.model.decisions) if d.integer}:
        active |= Space.of(batch.holding(integers)).binding(policy)
    if not batch.constraints:
        return active
    evaluator = Evaluator(batch, effort, -_BINDS_WITHIN, monotone)
    binds = evaluator.measure(policy)[1] > 0
    if _has_side_of_zero(evaluator, policy):
        binds[evaluator.local] |= _broken_nearby(Evaluator(batch, effort.rougher, monotone=monotone), policy)
    return active | {rule.name: cells for rule, cells in zip(batch.constraints, binds, strict=True)}


def _has_side_of_zero(evaluator: Evaluator, policy: Array) -> bool:
    """Whether some constraint has the form g ≤ 0, for which a tolerance relative to its two sides is of no use."""
    # With a leeway of −1, the excess is left − right + |left| + |right|. That is 0 if left ≤ 0 and right ≥ 0.
    whole = evaluator.batch.propagation(leeway=-1.0)
    excesses = whole.function({**whole.nominal, **evaluator.at(policy)})[whole.objectives :]
    return any(np.any(excesses[k] == 0) for k in evaluator.local)


def _broken_nearby(evaluator: Evaluator, policy: Array) -> Mask:
    """For each constraint but the shared limits, the cells where a tiny move of one free decision breaks it."""
    batch, decisions = evaluator.batch, evaluator.batch.setup.model.decisions
    movable = np.array([decision in batch.free and not decision.integer for decision in decisions])
    moves = both_ways(len(decisions))[:, np.tile(movable, 2), None, None]
    if not moves.size:
        return np.zeros(batch.size, bool)
    excess = evaluator.parts(evaluator.by_name(dict(enumerate(policy[:, None] * (1 + _BINDS_WITHIN * moves)))))[2]
    return np.fmax.reduce(excess.reshape(len(evaluator.local), -1, batch.size), axis=1) > 0
