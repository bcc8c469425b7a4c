"""The best policy and the best bound of each cell so far, which each solver in turn may improve.

Policies are compared only by the model's own values, computed at full accuracy.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.basics import texts
from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.interval.proof import GAP
from fuzzyinv.optimize.interval.task import relative_gap
from fuzzyinv.optimize.problem import TOLERANCE
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.statuses import BY_PROOF

SAME_OPTIMUM = 100 * TOLERANCE
"""Two policies whose objectives differ by at most this share are taken to be one local minimum."""
_EVIDENCE_OF_CHECK = "verdict", "strict", "search", "duality_gap", "multipliers"
"""The fields of an answer that a passed optimality check has filled in."""


class BestKnown:
    """Every array has one element for each cell of the batch."""

    def __init__(self, batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array]) -> None:
        self.batch, self.scalarisation, self.answer = batch, scalarisation, Answer.nothing(batch)
        self.starts = starts
        """Policies from which a search should start too."""
        self.has_answer = np.zeros(batch.size, bool)
        """Some solver has offered an answer."""
        self.is_final = np.zeros(batch.size, bool)
        """No further solver is to take the cell."""
        self.has_been_bounded = np.zeros(batch.size, bool)
        """Branch and bound has tried for a proof."""
        self.bound = np.full(batch.size, -np.inf)
        """A proved lower bound on the value of any policy."""
        self.is_bound_local = np.zeros(batch.size, bool)
        """The bound holds only near the policy."""
        self.objective_size = np.full(batch.size, np.nan)
        """The size to which a gap is relative. It is known once branch and bound has run."""
        self.proof_policies = self.answer.policy.copy()
        """Policies from branch and bound that no search has seen, in the cells that `has_proof_policy` marks."""
        self.has_proof_policy = np.zeros(batch.size, bool)
        self.needs_true_ranges = np.zeros(batch.size, bool)
        """The corners of the cuts, or Gauss's rule over the levels, may mislead, so a search must do without them."""
        self.has_seen_true_ranges = np.zeros(batch.size, bool)
        """A search has already run without those two shortcuts."""
        self.why_unproved = texts(batch.size)

    @property
    def values(self) -> Array:
        return self.value_of(self.answer, self.scalarisation)

    @property
    def gap(self) -> Array:
        return relative_gap(self.values, self.bound, self.objective_size)

    @property
    def is_proved(self) -> Mask:
        return self.gap <= GAP

    def part(self, cells: Index) -> tuple[Batch, Scalarisation, Answer]:
        return self.batch.take(cells), self.scalarisation.take(cells), self.answer.take(cells)

    def result(self) -> Answer:
        """The best answers, each with its proved gap."""
        if self.is_final.all():
            return self.answer
        gap = np.where(self.gap < 1, self.gap, np.nan)  # A gap as large as the objective says nothing.
        return replace(self.answer, gap=gap, nearby=self.is_bound_local & (gap <= GAP), why_unproved=self.why_unproved)

    def value_of(self, answer: Answer, scalarisation: Scalarisation) -> Array:
        """The value to minimise: +∞ where the policy is infeasible, and −∞ where an unbounded search has overflowed."""
        has_overflowed = (answer.verdict == Verdict.UNBOUNDED) & ~np.isfinite(answer.criteria).all(axis=0)
        without_value = np.where(has_overflowed, -np.inf, np.inf)
        return np.where(answer.is_feasible(scalarisation), scalarisation.value(answer.criteria), without_value)

    def raise_bound(self, cells: Index, bound: Array, is_local: Mask) -> None:
        is_tighter = bound >= self.bound[cells]
        self.bound[cells[is_tighter]], self.is_bound_local[cells[is_tighter]] = bound[is_tighter], is_local[is_tighter]

    def offer(self, cells: Index, new: Answer) -> None:
        """Keep the better of the old and the new answer in each cell."""
        is_first, self.has_answer[cells] = ~self.has_answer[cells], True
        if is_first.all():
            self.answer.put(cells, new)
            return
        old, scalarisation = self.answer.take(cells), self.scalarisation.take(cells)
        old_value, new_value = self.value_of(old, scalarisation), self.value_of(new, scalarisation)
        size = np.fmax(self.objective_size[cells], np.minimum(np.abs(old_value), np.abs(new_value)))
        is_tie = np.isfinite(size) & (np.abs(new_value - old_value) <= SAME_OPTIMUM * size)

        # Where neither has a feasible policy, a search's verdict says more about the reason.
        explains_more = (old_value == np.inf) & (old.search == BY_PROOF)
        new_wins = is_first | (new_value < old_value) | explains_more
        # In a tie, a verdict of unbounded stands, since a point a little further along an asymptote refutes nothing.
        new_wins &= ~(is_tie & (old.verdict == Verdict.UNBOUNDED))
        new_wins |= is_tie & (new.verdict == Verdict.UNBOUNDED) & (old.verdict != Verdict.OPTIMAL)
        winner, loser, swapped = old.copy(), new.copy(), np.flatnonzero(new_wins)
        winner.put(swapped, new.take(swapped))
        loser.put(swapped, old.take(swapped))

        # A check that one policy has passed holds for another at the same minimum.
        is_undecided = ~np.isin(winner.verdict, (Verdict.OPTIMAL, Verdict.UNBOUNDED))
        inherits = np.flatnonzero(is_tie & (loser.verdict == Verdict.OPTIMAL) & is_undecided)
        for name in _EVIDENCE_OF_CHECK:
            getattr(winner, name)[..., inherits] = getattr(loser, name)[..., inherits]
        self.answer.put(cells, winner)
