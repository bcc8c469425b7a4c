"""What interval branch and bound adds to the best known answers: better policies, and proved bounds."""

from collections.abc import Iterator

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.crisp_settings import crisp_settings
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.compile.graph_task import GraphTask
from fuzzyinv.compile.scalarised import each_criterion, lagrangian, scalarised, why_not_linear, why_not_traced
from fuzzyinv.compile.shortcut_error import linked_ceilings, shortcut_error
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.basics import Objection
from fuzzyinv.graph.nodes import ZERO
from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.interval.proof import GAP
from fuzzyinv.optimize.local.divergence import RUN_OFF
from fuzzyinv.solvers.best_known import SAME_OPTIMUM, BestKnown
from fuzzyinv.solvers.proving import Proof, proof_of, proof_of_linked
from fuzzyinv.solvers.statuses import BY_PROOF
from fuzzyinv.solvers.verification import measured

GRAPH_ERROR = GAP / 20
"""The relative error allowed in a proof's objective, from rounding or a Gauss sum. It is a small part of `GAP`."""


def objections_to_trying(batch: Batch, scalarisation: Scalarisation) -> Iterator[Objection]:
    """Why no proof is asked for, or why the model rules one out whatever its parameters are."""
    yield not batch.setup.prove, "prove=false is set"
    yield not batch.free, "no decision is free"
    yield not batch.compiled.closed_form, batch.compiled.why_no_closed_form
    yield bool(scalarisation.tiebreak), "this search only settles ties"
    why_no_graph = why_not_traced(scalarisation) if batch.items == 1 else why_not_linear(scalarisation)
    yield bool(why_no_graph), why_no_graph
    has_undeclared_jumps = any(batch.jumps.involve(each.name) and not each.breaks for each in batch.free)
    if batch.setup.prove is not True and not has_undeclared_jumps:
        yield batch.has_single_valley(), "the model declares that it has only one local minimum"


def task_of(best: BestKnown, cells: Index, *, from_scratch: bool = False) -> GraphTask:
    """Some cells' problem as a graph, around their best known policies unless it is `from_scratch`."""
    batch, scalarisation, answer = best.part(cells)
    outer = scalarised(scalarisation) if batch.items == 1 else lagrangian(batch, multipliers_of(best)[:, cells])
    return GraphTask(batch, outer, None if from_scratch else answer.policy)


def multipliers_of(best: BestKnown) -> Array:
    """The decomposition's multipliers, laid out as `Answer.multipliers`.

    If only one criterion is minimised, they are scaled to give it a weight of 1. Where there are none, that criterion
    alone serves: it ignores the shared limits, and so still gives a lower bound.
    """
    found, only = best.answer.multipliers, best.scalarisation.only
    if only is None:
        return found
    alone = np.arange(len(found))[:, None] == only
    return np.where(np.isfinite(found).all(axis=0) & (found[only] > 0), found / found[only], alone)


def prove(best: BestKnown, cells: Index, *, from_scratch: bool = False) -> None:
    """Run interval branch and bound, and record its policies and bounds in `best`.

    The cells must be ones to which `GraphTask.objections` has none. The proof starts from their best known policies,
    unless it is `from_scratch`.
    """
    task, best.has_been_bounded[cells] = task_of(best, cells, from_scratch=from_scratch), True
    batch = task.batch
    proof = proof_of_linked(task) if batch.is_linked else proof_of(task, _has_stalled(best, cells))
    true_value = _offer_policies(best, cells, proof)
    value = best.values[cells]
    if best.scalarisation.only is None:  # A merit may be near 0, so the gap is a share of the objectives behind it.
        best.objective_size[cells] = best.scalarisation.magnitude[cells]
    elif batch.items > 1:  # The gap is a share of the objective, and not of its Lagrangian.
        best.objective_size[cells] = np.where(np.isfinite(value) & (value != 0), np.abs(value), proof.size)
    size = best.objective_size[cells]

    ceilings = linked_ceilings(task, value) if batch.is_linked else proof.by_row
    error = shortcut_error(task, ceilings, GRAPH_ERROR * size)
    # A Lagrangian is not the objective, so there is nothing to compare it with.
    is_relaxed = batch.items > 1 and (bool(task.uses) or len(batch.criteria) > 1)
    is_contradicted = (np.abs(true_value - proof.value) > GRAPH_ERROR * size + error) & (not is_relaxed)
    best.raise_bound(cells, np.where(is_contradicted | np.isinf(error), -np.inf, proof.bound - error), proof.nearby)
    best.why_unproved[cells] = "branch and bound reached its limit of work. Narrower bounds on the decisions may help"
    best.why_unproved[cells[is_contradicted]] = "the bound disagrees with the objective as the model computes it"
    best.why_unproved[cells[np.isinf(error)]] = (
        "at some good policies, the model is too steep across the fuzzy cuts, or has a kink or an extreme in them"
    )

    if is_relaxed:  # Branch and bound may know a better policy for some item than the decomposition did.
        best.answer.duality_gap[cells] = np.maximum(best.answer.duality_gap[cells], (value - proof.value) / size)
    if batch.is_linked:  # No search will follow, so the proof has to say that nothing is feasible.
        empty = cells[(proof.bound == np.inf) & ~best.has_answer[cells]]
        best.answer.verdict[empty], best.answer.search[empty] = Verdict.INFEASIBLE, BY_PROOF


def refute(best: BestKnown, cells: Index) -> None:
    """Look for a policy that refutes a verdict of unbounded or infeasible.

    Any such policy will do, so the search runs on crisp versions of the problem, from `crisp_settings`.
    """
    settings = crisp_settings(best.batch.take(cells))
    repeated = np.tile(cells, len(settings))
    task = task_of(best, repeated)
    values = {name: np.concatenate([setting[name] for setting in settings]) for name in task.batch.inputs.fuzzy}
    stand_in = GraphTask(task.batch.holding(values), task.outer, best.answer.policy[..., repeated])
    proof = proof_of(stand_in, _has_stalled(best, repeated))

    # Of each cell's policies, the one that does best on the true problem is offered.
    chosen = np.arange(len(cells))
    if len(settings) > 1:
        found = measured(task.batch, proof.policy)
        value = np.nan_to_num(best.scalarisation.take(repeated).value(found.criteria), nan=np.inf)
        violation = np.nan_to_num(np.maximum(found.excess, 0).sum(axis=0), nan=np.inf)
        # The last key sorts first: whether a policy was found, then its violation, then its value.
        ranks = (each.reshape(len(settings), -1) for each in (value, violation, np.isinf(proof.value)))
        chosen += len(cells) * np.lexsort(list(ranks), axis=0)[0]
    _offer_policies(best, cells, proof.take(chosen))


def shortcuts_hold(best: BestKnown, cells: Index) -> Mask:
    """By cell, whether the corners of the cuts and Gauss's rule are right wherever a policy could compete."""
    batch, scalarisation, answer = best.part(cells)
    outer = each_criterion(batch) if batch.items > 1 or why_not_traced(scalarisation) else scalarised(scalarisation)
    task, value = GraphTask(batch, outer, answer.policy), best.values[cells]
    # Where the value of a row is not known, every policy counts as a rival, and only the corners can be checked.
    is_rated = np.isfinite(value) & (outer.objective is not ZERO)
    ceiling = np.where(is_rated, value, np.inf).repeat(batch.items)
    size = np.abs(value) if scalarisation.only is not None else scalarisation.magnitude
    tolerance = np.where(is_rated, GRAPH_ERROR * size, np.inf)
    return np.isfinite(shortcut_error(task, ceiling, tolerance))


def _has_stalled(best: BestKnown, cells: Index) -> Mask:
    """By cell, whether the search stopped without converging."""
    return np.isin(best.answer.verdict[cells], (Verdict.UNCHECKED, Verdict.AT_EDGE))


def _offer_policies(best: BestKnown, cells: Index, proof: Proof) -> Array:
    """Offer the policies that branch and bound has found. Returns their true values, or NaN where it found none."""
    batch, scalarisation, answer = best.part(cells)
    batch.budget.count(proof.boxes)
    best.objective_size[cells] = np.where(np.isfinite(proof.size), proof.size, np.nan)
    old_value = best.value_of(answer, scalarisation)
    true_value = np.where(np.isfinite(proof.value), old_value, np.nan)
    moved = np.flatnonzero(np.isfinite(proof.value) & (proof.policy != answer.policy).any(axis=(0, 1)))
    if not moved.size:
        return true_value

    new = measured(batch.take(moved), proof.policy[..., moved])
    new.search[:] = BY_PROOF
    true_value[moved] = best.value_of(new, scalarisation.take(moved))
    # A policy that is infeasible as it stands may still lead a search to a better one.
    is_same = np.abs(true_value[moved] - old_value[moved]) <= SAME_OPTIMUM * proof.size[moved]
    best.has_proof_policy[cells[moved]], best.proof_policies[..., cells[moved]] = ~is_same, new.policy
    if batch.items > 1:  # Among many items, only a search can tell a plateau from an asymptote.
        new.verdict[_is_far_out(batch.take(moved), new.policy)] = Verdict.AT_EDGE
    best.offer(cells[moved], new)
    return true_value


def _is_far_out(batch: Batch, policy: Array) -> Mask:
    """By cell, whether some decision lies very far out toward an open end of its range."""
    space = Space.of(batch)
    is_far = (np.isinf(space.high) & (policy > RUN_OFF)) | (space.low_excluded & (policy - space.low < 1 / RUN_OFF))
    return np.asarray(is_far[space.free].any(axis=(0, 1)))
