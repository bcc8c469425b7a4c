"""One optimisation over a batch: a search, a proof where the model is a closed form, and the better of the two.

The search runs as it would with `prove=false`, unless a finished proof has made it needless. So a proof can only
improve on a search. It also tries to refute a search that ends `unbounded` or `infeasible`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.budget import Budget
from fuzzyinv.compile.evaluator import Found, Scalarisation
from fuzzyinv.compile.graph_task import GraphTask
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.basics import SetupError
from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.interval.proof import GAP
from fuzzyinv.solvers.best_known import BestKnown
from fuzzyinv.solvers.statuses import CLOSE_ENOUGH, with_statuses
from fuzzyinv.solvers.verification import reconcile

AT_LIMIT = 0.99
"""A decision at this share of its search limit has been stopped by it."""


def optimise(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array] = ()) -> Found:
    """The best policy of each cell, with its status; with no free decision, the held one. `starts` are hints."""
    limits = {decision: batch.search_limit(decision) for decision in batch.free if decision.search_limit}
    if not limits:
        return _verified(batch, scalarisation, starts)
    bounds = dict(batch.bounds)
    for decision, limit in limits.items():
        bounds[decision.name] = np.fmin(bounds.get(decision.name, np.nan), [np.full_like(limit, np.nan), limit])
    found = _verified(replace(batch, bounds=bounds), scalarisation, starts)
    again = np.zeros(batch.size, bool)
    for decision, limit in limits.items():
        values = found.policy[batch.setup.model.decisions.index(decision)].T.ravel()
        has_no_room = np.isin(found.verdict, (Verdict.INFEASIBLE, Verdict.EMPTY_RANGE))
        stopped = (values >= AT_LIMIT * limit) | np.repeat(has_no_room, batch.items)
        again |= (np.isfinite(limit) & stopped).reshape(batch.size, -1).any(axis=1)
    if (cells := np.flatnonzero(again)).size:
        found.put(cells, _verified(batch.take(cells), scalarisation.take(cells), _of_cells(starts, cells)))
    return found


def _of_cells(starts: Sequence[Array], cells: Index) -> list[Array]:
    return [start[..., cells] for start in starts]


def _verified(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array]) -> Found:
    """The model's own function is the truth. Where its graph differs from it at the answer, the graph is not used."""
    batch = replace(batch, budget=Budget.fresh(batch.size))
    found = _best(batch, scalarisation, starts)
    if (cells := np.flatnonzero(~reconcile(batch, found.policy, found.is_feasible(scalarisation)))).size:
        found.put(cells, _best(batch.take(cells).as_opaque(), scalarisation.take(cells), _of_cells(starts, cells)))
    found.evaluations = batch.budget.counts
    return with_statuses(batch, scalarisation, found)


def _best(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array]) -> Found:
    has_room = ~Space.of(batch).has_conflict()
    if not has_room.all():
        found = Found.nothing(batch)
        found.verdict[:] = Verdict.EMPTY_RANGE
        if (cells := np.flatnonzero(has_room)).size:
            found.put(cells, _best(batch.take(cells), scalarisation.take(cells), _of_cells(starts, cells)))
        return found
    if batch.is_linked:
        return _linked(batch, scalarisation)
    if _is_solved_item_by_item(batch, scalarisation):
        return _item_by_item(batch, scalarisation)
    return _searched_and_proved(batch, scalarisation, starts)


def _searched_and_proved(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array]) -> Found:
    best, wanted = BestKnown(batch, scalarisation), wants_proof(batch, scalarisation)
    if wanted.any():
        wanted &= GraphTask(batch).is_exact()
    is_discrete = any(batch.steps(each).any() or batch.jumps.involve(each.name) for each in batch.free)
    # With several decisions of which some are discrete, branch and bound is also the quickest way to find the best.
    proved_first = wanted & (is_discrete and len(batch.free) > 1 and batch.items == 1)
    best.prove(proved_first, from_scratch=True)
    best.search(~best.is_proved | best.nearby, starts)
    best.prove(wanted & ~proved_first)

    if batch.graph and batch.free and scalarisation.only is not None:
        best.refute(~wanted & np.isin(best.found.verdict, (Verdict.UNBOUNDED, Verdict.INFEASIBLE)))
        best.check_quadrature(~best.is_proved & ~batch.has_single_valley())
        # Only the smooth search can start from a given policy, and so check one that branch and bound has found.
        unchecked = best.has_lead & ~best.is_proved & (not is_discrete)
        best.search(unchecked, [best.leads])
        best.prove(unchecked & wanted & (batch.items > 1))  # The new multipliers give a new bound.
    best.look_for_divergence()
    return best.result()


def wants_proof(batch: Batch, scalarisation: Scalarisation) -> Mask:
    """By cell, whether the key `prove` asks for a proof, and the model has one objective in closed form."""
    single = len(batch.setup.model.objectives) == len(batch.criteria) == 1 and scalarisation.only is not None
    if not (batch.graph and batch.free and batch.setup.prove and single):
        return np.zeros(batch.size, bool)
    undeclared = any(batch.jumps.involve(decision.name) and not decision.breaks for decision in batch.free)
    return ~batch.has_single_valley() | undeclared | (batch.setup.prove is True)


def _linked(batch: Batch, scalarisation: Scalarisation) -> Found:
    """Items that share a decision, or have whole ones. No search but branch and bound can take those."""
    single = len(batch.setup.model.objectives) == len(batch.criteria) == 1
    if not (batch.graph and single):
        raise SetupError("items that share a decision, or have whole ones, need one objective in closed form")
    if not GraphTask(batch).is_exact().all():
        raise SetupError(
            "items that share a decision, or have whole ones, cannot be solved with these fuzzy parameters under "
            f"propagation={batch.setup.names['propagation']} and defuzzifier={batch.setup.names['defuzzifier']}. "
            "Use propagation=parameters with defuzzifier=graded_mean, and ordinary fuzzy numbers that hold to no degree"
        )
    best = BestKnown(batch, scalarisation)
    best.prove(np.ones(batch.size, bool), from_scratch=True)
    return best.result()


def _is_solved_item_by_item(batch: Batch, scalarisation: Scalarisation) -> bool:
    """Whether each item's best policy is its own affair, and is better sought alone than with the others."""
    one_sum = len(batch.criteria) == 1 and not scalarisation.capped.size and not batch.shared_limits
    if batch.items == 1 or not batch.free or not one_sum or (batch.inputs.fuzzy and batch.propagation().box):
        return False
    may_jump = not batch.jumps.followed or any(map(batch.is_uneven, batch.free))
    return may_jump or bool(wants_proof(batch, scalarisation).any())


def _item_by_item(batch: Batch, scalarisation: Scalarisation) -> Found:
    """Each item is solved as a cell of its own. A cell takes the verdict of its worst item."""
    apart, owners = batch.apart(), np.repeat(np.arange(batch.size), batch.items)
    each = _best(apart, scalarisation.take(owners), ())

    def by_cell(values: Any) -> Any:
        return values.reshape(*values.shape[:-1], batch.size, batch.items)

    each.verdict[(each.gap <= CLOSE_ENOUGH) & ~np.isin(each.verdict, (Verdict.UNBOUNDED, Verdict.POLE))] = (
        Verdict.OPTIMAL
    )
    severity = np.select(
        [each.verdict == Verdict.INFEASIBLE, each.verdict == Verdict.UNBOUNDED], [99, 98], each.verdict
    )
    found = each.take(by_cell(severity).argmax(axis=-1) + batch.items * np.arange(batch.size))
    found.policy = by_cell(each.policy[:, 0]).swapaxes(1, 2).copy()
    found.criteria, found.excess = by_cell(each.criteria).sum(axis=-1), by_cell(each.excess).max(axis=-1)
    found.accurate, found.nearby = by_cell(each.accurate).all(axis=-1), by_cell(each.nearby).any(axis=-1)
    found.effort, found.monotone = by_cell(each.effort).max(axis=-1), by_cell(each.monotone).all(axis=-1)
    # An item's gap is a share of its own value, or of at most 1 where that counts as 0.
    slack = by_cell(each.gap * np.where(np.abs(each.criteria[0]) > GAP, np.abs(each.criteria[0]), 1.0)).sum(axis=-1)
    found.gap = slack / np.where(found.criteria[0] == 0, 1.0, np.abs(found.criteria[0]))
    return found
