"""One optimisation over a batch: the solvers' answer, verified against the model's own function, with its status."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.budget import Budget
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.compile.model_graph import DISAGREES
from fuzzyinv.contracts import Array, Index
from fuzzyinv.optimize import Verdict
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.solver_list import best_answer
from fuzzyinv.solvers.statuses import with_statuses
from fuzzyinv.solvers.verification import is_spoiled, reconcile

AT_LIMIT = 0.99
"""A decision at this share of its search limit has been stopped by it."""


def optimise(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array] = ()) -> Answer:
    """The best policy of each cell, with its status; with no free decision, the held one. `starts` are hints.

    A decision that declares a `search_limit` is first searched only up to it, and beyond it if the limit stops it.
    """
    limits = {decision: batch.search_limit(decision) for decision in batch.free if decision.search_limit}
    if not limits:
        return _verified(batch, scalarisation, starts)
    bounds = dict(batch.bounds)
    for decision, limit in limits.items():
        bounds[decision.name] = np.fmin(bounds.get(decision.name, np.nan), [np.full_like(limit, np.nan), limit])
    answer = _verified(replace(batch, bounds=bounds), scalarisation, starts)
    again = np.zeros(batch.size, bool)
    for decision, limit in limits.items():
        values = answer.policy[batch.setup.model.decisions.index(decision)].T.ravel()
        has_no_room = np.isin(answer.verdict, (Verdict.INFEASIBLE, Verdict.EMPTY_RANGE))
        stopped = (values >= AT_LIMIT * limit) | np.repeat(has_no_room, batch.items)
        again |= (np.isfinite(limit) & stopped).reshape(batch.size, -1).any(axis=1)
    if (cells := np.flatnonzero(again)).size:
        answer.put(cells, _verified(batch.take(cells), scalarisation.take(cells), _of_cells(starts, cells)))
    return answer


def _of_cells(starts: Sequence[Array], cells: Index) -> list[Array]:
    return [start[..., cells] for start in starts]


def _verified(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array]) -> Answer:
    """The solvers' answer. A cell is solved again if its graph, or floating point, has misled them."""
    batch = replace(batch, budget=Budget.fresh(batch.size))
    answer = best_answer(batch, scalarisation, starts)
    # The function defines the model. Where its graph differs from it at the answer, the graph is not used.
    agrees = reconcile(batch, answer.policy, answer.is_feasible(scalarisation))
    if (cells := np.flatnonzero(~agrees)).size:
        opaque = batch.take(cells).as_opaque(DISAGREES)
        answer.put(cells, best_answer(opaque, scalarisation.take(cells), _of_cells(starts, cells)))
    if (cells := np.flatnonzero(agrees & is_spoiled(batch, answer))).size:
        precise = batch.take(cells).with_more_digits()
        answer.put(cells, best_answer(precise, scalarisation.take(cells), _of_cells(starts, cells)))
        answer.needs_digits[cells] = is_spoiled(batch.take(cells), answer.take(cells))
    answer.evaluations = batch.budget.counts
    return with_statuses(batch, scalarisation, answer)
