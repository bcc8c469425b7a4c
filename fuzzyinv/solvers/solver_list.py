"""The solvers, in the order in which they are offered each cell.

Each solver says which cells it declines, and why. In the remaining cells it tries to improve the best known answer,
which the next solver starts from. The search runs as it would with `prove=false`, unless a finished proof has made it
needless. So a proof can only improve on a search.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.compile.shortcut_error import fails_at_start
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask, Text
from fuzzyinv.contracts.basics import Objection, SetupError
from fuzzyinv.fuzzy.effort import QUICK
from fuzzyinv.optimize import Verdict
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.best_known import BestKnown
from fuzzyinv.solvers.bounding import multipliers_of, objections_to_trying, prove, refute, shortcuts_hold, task_of
from fuzzyinv.solvers.divergence import has_open_steps, mark_divergence
from fuzzyinv.solvers.independent_items import answer_of_cells
from fuzzyinv.solvers.items import search_items
from fuzzyinv.solvers.poles import mark_poles
from fuzzyinv.solvers.refinement import search_finely
from fuzzyinv.solvers.uncomputed import integrals_in_doubt


class Solver(Protocol):
    def objections(self, best: BestKnown) -> Iterator[Objection]:
        """The cells that the solver declines, with the reasons. Iteration stops once every cell is declined."""

    def solve(self, best: BestKnown, cells: Index) -> None:
        """Improve what is known of the cells that it has accepted."""


def best_answer(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array] = ()) -> Answer:
    """What the solvers find, before it has a status. `starts` are policies from which a search should start too."""
    best = BestKnown(batch, scalarisation, starts)
    for solver in SOLVERS:
        reasons = best.why_unproved if solver is PROOF and batch.setup.prove is True else None
        if (cells := np.flatnonzero(_accepted(~best.is_final, solver.objections(best), reasons))).size:
            solver.solve(best, cells)
    return best.result()


def _accepted(offered: Mask, objections: Iterable[Objection], reasons: Text | None = None) -> Mask:
    """The offered cells that no objection covers. For each declined cell, the first reason is put into `reasons`."""
    for cells, reason in objections if offered.any() else ():
        if reason and reasons is not None:
            reasons[offered & cells] = reason
        if not (offered := offered & np.logical_not(cells)).any():
            break
    return offered


class EmptyRanges:
    """Cells whose bounds and held values contradict one another need no search."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        yield ~Space.of(best.batch).has_conflict(), "every decision has room"

    def solve(self, best: BestKnown, cells: Index) -> None:
        answer = Answer.nothing(best.batch)
        answer.verdict[cells] = Verdict.EMPTY_RANGE
        if (others := np.setdiff1d(np.arange(best.batch.size), cells)).size:
            batch, scalarisation, _ = best.part(others)
            answer.put(others, best_answer(batch, scalarisation, [start[..., others] for start in best.starts]))
        best.answer, best.is_final[:] = answer, True


class LinkedItems:
    """Solves items that share a decision or have discrete ones, which only interval branch and bound can do."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        yield not best.batch.is_linked, "no items share a decision or have whole ones"

    def solve(self, best: BestKnown, cells: Index) -> None:
        batch, names = best.batch, best.batch.setup.names
        if not (batch.compiled.closed_form and len(batch.setup.model.objectives) == len(batch.criteria) == 1):
            raise SetupError("items that share a decision, or have whole ones, need one objective in closed form")
        if not _accepted(~best.is_final, task_of(best, cells, from_scratch=True).objections()).all():
            raise SetupError(
                "items that share a decision, or have whole ones, cannot be solved with these fuzzy parameters under "
                f"propagation={names['propagation']} and defuzzifier={names['defuzzifier']}. Use "
                "propagation=parameters with defuzzifier=graded_mean, and ordinary fuzzy numbers that hold to no degree"
            )
        prove(best, cells, from_scratch=True)
        best.answer, best.is_final[:] = best.result(), True


class IndependentItems:
    """Items that share nothing are each solved as a cell of their own, where that finds more than a joint search."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        batch, scalarisation = best.batch, best.scalarisation
        yield batch.items == 1 or not batch.free, "there are no items with free decisions"
        yield len(batch.criteria) > 1 or bool(scalarisation.capped.size or batch.shared_limits), "sums couple the items"
        yield bool(batch.inputs.fuzzy and batch.propagation().box), "the defuzzifier may not add up over the items"
        may_jump = not batch.jumps.followed or any(map(batch.has_jumps_or_breaks, batch.free))
        wants_proof = _accepted(~best.is_final, objections_to_trying(batch, scalarisation)).any()
        yield not (may_jump or wants_proof), "a joint search is as good"

    def solve(self, best: BestKnown, cells: Index) -> None:
        batch = best.batch
        by_item = best_answer(batch.apart(), best.scalarisation.take(np.repeat(cells, batch.items)))
        best.answer, best.is_final[:] = answer_of_cells(by_item, batch.items), True


class MultiplierSearch:
    """Finds the Lagrange multipliers that a proof for items needs, where a joint search over a few items gave none."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        batch = best.batch
        yield batch.items == 1 or not (batch.shared_limits or len(batch.criteria) > 1), "no sums couple the items"
        yield np.isfinite(best.answer.multipliers).min(axis=0), "there are multipliers"
        yield best.answer.verdict != Verdict.OPTIMAL, "the search has not converged"
        yield from objections_to_trying(batch, best.scalarisation)

    def solve(self, best: BestKnown, cells: Index) -> None:
        batch, scalarisation, answer = best.part(cells)
        *_, multipliers = search_items(batch, Space.of(batch), scalarisation, [answer.policy], QUICK)
        best.answer.multipliers[:, cells] = multipliers


class BranchAndBound:
    """Interval branch and bound, from the policy that the search has found. It proves a bound."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        yield best.has_been_bounded, ""  # The earlier run has already recorded why it gave no proof.
        yield from objections_to_trying(best.batch, best.scalarisation)
        yield best.batch.items > 1 and ~_has_multipliers(best), "no multipliers were found for the sums over the items"
        task = task_of(best, np.arange(best.batch.size))
        yield from task.objections()
        yield (
            best.batch.has_fuzzy_kinks and fails_at_start(task),
            "the objective has a kink or a jump inside the fuzzy cuts",
        )

    def solve(self, best: BestKnown, cells: Index) -> None:
        prove(best, cells)


class BranchAndBoundFirst:
    """With several decisions of which some are discrete, branch and bound is also the quickest way to the optimum."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        batch = best.batch
        yield batch.items > 1 or len(batch.free) < 2 or not _is_discrete(batch), "a search is quicker"
        yield from objections_to_trying(batch, best.scalarisation)
        yield from task_of(best, np.arange(batch.size), from_scratch=True).objections()

    def solve(self, best: BestKnown, cells: Index) -> None:
        prove(best, cells, from_scratch=True)


class Search:
    """The searches that need only values, with a check of the answer. They take any model."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        yield best.is_proved & ~best.is_bound_local, "the policy is proved"

    def solve(self, best: BestKnown, cells: Index) -> None:
        _search(best, cells, best.starts)


class Refutation:
    """`unbounded` and `infeasible` are claims too, so branch and bound looks for a policy that refutes them."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        yield not _has_graph_to_search(best), "there is no closed form of one objective"
        yield best.has_been_bounded & (not best.batch.has_ranges), "branch and bound has searched the very problem"
        yield ~np.isin(best.answer.verdict, (Verdict.UNBOUNDED, Verdict.INFEASIBLE)), "there is no such claim"

    def solve(self, best: BestKnown, cells: Index) -> None:
        refute(best, cells)


class SearchWithTrueRanges:
    """Searches again with exact fuzzy ranges, where the first search's shortcuts may have misled it.

    The first search takes a range from corners of the cuts, and integrates it by a fixed rule. That is enough only if
    the graph shows it to be right at every policy that could be the best.
    """

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        batch = best.batch
        yield not (batch.compiled.closed_form and batch.free), "there is no closed form to search"
        has_ranges = batch.setup.propagation.gives_true_range or bool(batch.inputs.degrees)
        yield not (has_ranges and batch.inputs.fuzzy), "no extremes are taken over fuzzy cuts"
        yield best.has_seen_true_ranges, "the first search has taken no shortcut"
        yield best.is_proved | batch.has_single_valley(), "no other local minimum can be better"
        yield best.answer.verdict == Verdict.UNBOUNDED, "there is no best policy"
        yield bool(best.scalarisation.tiebreak) & (best.answer.verdict != Verdict.OPTIMAL), "no tie has been settled"

    def solve(self, best: BestKnown, cells: Index) -> None:
        doubtful = cells[~shortcuts_hold(best, cells)]
        best.needs_true_ranges[doubtful] = True
        _search(best, doubtful, [best.answer.policy, *best.starts])


class SearchFromProofPolicy:
    """Where branch and bound has found another policy but could not prove it, a search checks that policy."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        yield ~best.has_proof_policy | best.is_proved, "there is no such policy"
        yield _is_discrete(best.batch), "only the search for smooth problems can start from a given policy"

    def solve(self, best: BestKnown, cells: Index) -> None:
        _search(best, cells, [best.proof_policies])
        if best.batch.items > 1:
            bounded = cells[best.has_been_bounded[cells] & _has_multipliers(best)[cells]]
            if bounded.size:
                prove(best, bounded)  # The new multipliers give a new bound.


class DivergenceTest:
    """Branch and bound may end far out on an asymptote, and any method may end beside a pole."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        batch, verdict = best.batch, best.answer.verdict
        yield not batch.free or batch.items > 1, "it moves the decisions of one item"
        yield batch.compiled.is_costly, "it needs values that are exact to a few floats"
        is_unchecked = np.isin(verdict, (Verdict.UNCHECKED, Verdict.AT_EDGE, Verdict.CUT_OFF))
        is_searched = np.isin(verdict, (Verdict.OPTIMAL, Verdict.UNBOUNDED)) & ~batch.has_single_valley()
        may_diverge = is_searched & (~best.is_proved | has_open_steps(batch))
        yield ~(is_unchecked | may_diverge), "the verdict is not in doubt"
        yield ~best.answer.is_feasible(best.scalarisation), "there is no policy"

    def solve(self, best: BestKnown, cells: Index) -> None:
        batch, scalarisation, answer = best.part(cells)
        mark_divergence(batch, scalarisation, answer, best.is_proved[cells])
        best.answer.put(cells, answer)


class PoleSearch:
    """A pole may lie far from the best policy that a search has found, or just beyond the range that a proof covers."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        yield not _has_graph_to_search(best), "there is no closed form of one objective"
        yield best.batch.has_single_valley(), "the model declares that it has only one local minimum"
        yield np.isin(best.answer.verdict, (Verdict.UNBOUNDED, Verdict.POLE)), "there is no best policy as it is"
        yield ~best.answer.is_feasible(best.scalarisation), "there is no policy"

    def solve(self, best: BestKnown, cells: Index) -> None:
        batch, _, answer = best.part(cells)
        mark_poles(batch, best.scalarisation.only or 0, answer)
        best.answer.put(cells, answer)


class UncomputedIntegrals:
    """A search has passed over the policies at which an integral was too hard, and one of those may be the best."""

    def objections(self, best: BestKnown) -> Iterator[Objection]:
        graph = best.batch.compiled.graph
        yield not (graph and graph.binders), "the model has no integrals as nodes"
        yield np.isin(best.answer.verdict, (Verdict.UNBOUNDED, Verdict.POLE)), "there is no best policy as it is"

    def solve(self, best: BestKnown, cells: Index) -> None:
        batch, scalarisation, answer = best.part(cells)
        names = integrals_in_doubt(batch, scalarisation, answer.policy, best.values[cells])
        best.answer.uncomputed[cells] = names
        best.answer.verdict[cells[names != ""]] = Verdict.UNCOMPUTED


PROOF = BranchAndBound()
"""The solver whose objections a row gives as the reason why it is not proved."""
SOLVERS: Sequence[Solver] = (
    EmptyRanges(),
    LinkedItems(),
    IndependentItems(),
    BranchAndBoundFirst(),
    Search(),
    MultiplierSearch(),
    PROOF,
    Refutation(),
    SearchWithTrueRanges(),
    SearchFromProofPolicy(),
    DivergenceTest(),
    PoleSearch(),
    UncomputedIntegrals(),
)


def _search(best: BestKnown, chosen: Index, starts: Sequence[Array]) -> None:
    """Search the `chosen` cells, with exact fuzzy ranges in those that need them, and offer the results to `best`."""
    for adaptive in (False, True):
        if (cells := chosen[best.needs_true_ranges[chosen] == adaptive]).size:
            batch, hints = replace(best.batch.take(cells), adaptive=adaptive), [each[..., cells] for each in starts]
            new = search_finely(batch, Space.of(batch), best.scalarisation.take(cells), hints)
            # With one criterion, the effort of an answer is one above that of the search which has found it.
            has_searched_cuts = (new.effort > QUICK.finer.rank) & (len(batch.criteria) == 1)
            best.has_seen_true_ranges[cells] = has_searched_cuts | (batch.has_fuzzy_kinks and not batch.inputs.degrees)
            best.offer(cells, new)


def _has_multipliers(best: BestKnown) -> Mask:
    return np.isfinite(multipliers_of(best)).min(axis=0)


def _is_discrete(batch: Batch) -> bool:
    return any(batch.steps(each).any() or batch.jumps.involve(each.name) for each in batch.free)


def _has_graph_to_search(best: BestKnown) -> bool:
    return bool(best.batch.compiled.closed_form and best.batch.free) and best.scalarisation.only is not None
