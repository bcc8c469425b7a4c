"""Checks of a policy against the model's own function, whichever method has found it."""

from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import HELD_LEEWAY, Evaluator
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Mask
from fuzzyinv.fuzzy.effort import FINE, QUICK
from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.interval.proof import GAP
from fuzzyinv.optimize.objective_size import COUNTS_AS_ZERO
from fuzzyinv.optimize.problem import both_ways
from fuzzyinv.solvers.answer import Answer

_NUDGES = 4e-16, 1e-12
"""The shares by which a policy may move off a jump: two floats, and then a few thousand."""
_UNBEATABLE = -np.finfo(float).max
"""A policy at which the graph is wrong gets this value. It wins, so the final check sees it and drops the graph."""


def reconcile(batch: Batch, policy: Array, is_reported: Mask) -> Mask:
    """By cell, whether the model's function gives what its graph does at a policy.

    Right on a jump, the two may round to different sides. `policy` is then moved, by a few floats, to the graph's side.
    At a policy that is not reported, the function may have no value, as where `math.exp` overflows.
    """
    agrees = np.ones(batch.size, bool)
    if not batch.compiled.graph:
        return agrees
    cells = np.flatnonzero(np.isfinite(policy).all(axis=(0, 1)))
    is_free = np.array([decision in batch.free for decision in batch.setup.model.decisions], bool)
    # The policy is tried as it is, and then, if the model has jumps, nudged up and down along each free decision.
    ways = both_ways(len(is_free)).T[np.tile(is_free, 2)] if batch.jumps.switches else ()
    for move in [0.0 * is_free, *(nudge * way for nudge in _NUDGES for way in ways)]:
        if not cells.size:
            break
        part, own = batch.take(cells), policy[..., cells]
        moved = own * (1 + move[:, None, None] * (Space.of(part).step == 0)) if move.any() else own
        evaluator = Evaluator(part, QUICK)
        at_policy, at_moved = ({**evaluator.propagation.nominal, **evaluator.at(each)} for each in (own, moved))
        differs, has_no_value = batch.compiled.graph.compare(at_policy, at_moved, cells.size * batch.items)
        differs |= has_no_value & np.repeat(is_reported[cells], batch.items)
        differs = differs.reshape(cells.size, -1).max(axis=1)
        policy[..., cells[~differs]], cells = moved[..., ~differs], cells[differs]
    agrees[cells] = False
    return agrees


def is_spoiled(batch: Batch, answer: Answer) -> Mask:
    """By cell, whether rounding errors at the answer are too large for its values, and its verdict, to be trusted."""
    if not batch.compiled.graph:
        return np.zeros(batch.size, bool)
    evaluator = Evaluator(batch, QUICK)
    is_proved_zero = (answer.gap <= GAP) & (np.abs(answer.criteria[0]) <= COUNTS_AS_ZERO)
    values = {**evaluator.propagation.nominal, **evaluator.at(answer.policy)}
    least_size = np.repeat(is_proved_zero * 1.0, batch.items)  # For an objective of 0, the tolerance is absolute.
    by_row = batch.compiled.graph.is_spoiled(values, least_size)
    return by_row.reshape(batch.size, -1).max(axis=1)


def measured(batch: Batch, policy: Array) -> Answer:
    """A policy that no search has checked, with its criteria at full accuracy."""
    found = replace(Answer.nothing(batch), policy=policy.copy())
    found.verdict[:], found.accurate[:], found.effort[:] = Verdict.UNCHECKED, True, FINE.rank
    agrees = reconcile(batch, found.policy, np.ones(batch.size, bool))
    found.criteria, found.excess = Evaluator(batch, FINE, HELD_LEEWAY).measure(found.policy)
    found.criteria[:, ~agrees], found.excess[:, ~agrees] = _UNBEATABLE, 0.0
    return found
