"""The best policy and the best bound of each cell so far, and the steps that may improve them.

Each step takes a mask of the cells to work on. Policies are compared only by the model's own values at full accuracy.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Found, Scalarisation
from fuzzyinv.compile.graph_task import GraphTask
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.interval.proof import GAP
from fuzzyinv.optimize.interval.task import relative_gap
from fuzzyinv.optimize.local.divergence import RUN_OFF
from fuzzyinv.optimize.problem import TOLERANCE
from fuzzyinv.solvers.proving import Proof, proof_of, proof_of_linked
from fuzzyinv.solvers.refinement import search_finely
from fuzzyinv.solvers.statuses import BY_PROOF
from fuzzyinv.solvers.verification import mark_divergence, measured

_SAME_OPTIMUM = 100 * TOLERANCE
"""Two policies whose objectives are this close share a search's verdict."""
_GRAPH_ERROR = GAP / 20
"""The share by which a proof's objective may differ from the true one, by rounding or as a Gauss sum."""
_SETTLED = Verdict.OPTIMAL, Verdict.UNBOUNDED


class BestKnown:
    def __init__(self, batch: Batch, scalarisation: Scalarisation) -> None:
        self.batch, self.scalarisation, self.found = batch, scalarisation, Found.nothing(batch)
        self.criterion = scalarisation.only or 0
        self.bound = np.full(batch.size, -np.inf)
        self.size = np.full(batch.size, np.nan)
        """What a gap is a share of. Known once branch and bound has run."""
        self.nearby = np.zeros(batch.size, bool)
        self.leads = self.found.policy.copy()
        """Policies from branch and bound that no search has seen."""
        self.has_lead = np.zeros(batch.size, bool)
        self._is_new = np.ones(batch.size, bool)
        self._has_coarse_rule = np.zeros(batch.size, bool)
        """Gauss's rule over the levels may be too coarse for the objective, so the search must integrate adaptively."""

    @property
    def gap(self) -> Array:
        return relative_gap(self._value(self.found, slice(None)), self.bound, self.size)

    @property
    def is_proved(self) -> Mask:
        return self.gap <= GAP

    def result(self) -> Found:
        gap = np.where(self.gap < 1, self.gap, np.nan)
        return replace(self.found, gap=gap, nearby=self.nearby & (gap <= GAP))

    def search(self, chosen: Mask, starts: Sequence[Array]) -> None:
        for adaptive in (False, True):
            if (cells := np.flatnonzero(chosen & (self._has_coarse_rule == adaptive))).size:
                batch, hints = replace(self.batch.take(cells), adaptive=adaptive), [each[..., cells] for each in starts]
                self._keep_better(cells, search_finely(batch, Space.of(batch), self.scalarisation.take(cells), hints))

    def prove(self, chosen: Mask, *, from_scratch: bool = False) -> None:
        """For cells whose graph is their own problem."""
        if not (cells := np.flatnonzero(chosen)).size:
            return
        batch, own = self.batch.take(cells), self.found.take(cells)
        stated = GraphTask(batch)
        searched = None if from_scratch else own
        proof = proof_of_linked(stated) if batch.is_linked else proof_of(stated, searched)
        batch.budget.count(proof.boxes)
        self.size[cells] = proof.size
        true_value = self._take_up(cells, proof)
        value = self._value(self.found.take(cells), cells)
        self.size[cells] = size = np.where(
            (batch.items > 1) & np.isfinite(value) & (value != 0), np.abs(value), proof.size
        )

        error = stated.quadrature_error(value, _GRAPH_ERROR * size)
        # A Lagrangian is not the objective, so there is nothing to compare it with.
        is_relaxed = bool(stated.shared)
        agrees = is_relaxed | ~(np.abs(true_value - proof.value) > _GRAPH_ERROR * size + error)
        bound = np.where(agrees & np.isfinite(error), proof.bound - error, -np.inf)
        is_tighter = bound >= self.bound[cells]
        self.bound[cells[is_tighter]], self.nearby[cells[is_tighter]] = bound[is_tighter], proof.nearby[is_tighter]
        if is_relaxed:  # Branch and bound may know a better policy for some item than the decomposition did.
            self.found.duality_gap[cells] = np.maximum(self.found.duality_gap[cells], (value - proof.value) / size)
        is_empty = cells[(proof.bound == np.inf) & self._is_new[cells] & batch.is_linked]
        self.found.verdict[is_empty], self.found.search[is_empty] = Verdict.INFEASIBLE, BY_PROOF

    def refute(self, chosen: Mask) -> None:
        """Look for a policy that beats a claim of no best policy. A crisp stand-in serves, since it proves nothing."""
        if (cells := np.flatnonzero(chosen)).size:
            batch, own = self.batch.take(cells).at_cores(), self.found.take(cells)
            proof = proof_of(GraphTask(batch, self.criterion), own)
            batch.budget.count(proof.boxes)
            self.size[cells] = np.where(np.isfinite(proof.size), proof.size, np.nan)
            self._take_up(cells, proof)

    def check_quadrature(self, chosen: Mask) -> None:
        """Where a search may have been misled by its Gauss rule over the levels, ask for another that cannot be."""
        batch, value = self.batch, self._value(self.found, slice(None))
        cells = np.flatnonzero(chosen & np.isfinite(value) & (self.found.verdict != Verdict.UNBOUNDED))
        if not cells.size or batch.items > 1 or not batch.propagation().box:
            return
        if (cells := cells[GraphTask(batch.take(cells), self.criterion).has_corners()]).size:
            stated = GraphTask(batch.take(cells), self.criterion)
            coarse = cells[np.isinf(stated.quadrature_error(value[cells], _GRAPH_ERROR * np.abs(value[cells])))]
            self._has_coarse_rule[coarse] = True
            self.search(np.isin(np.arange(batch.size), coarse), [self.found.policy])

    def look_for_divergence(self) -> None:
        """Branch and bound may end far out on an asymptote, and any method may end beside a pole."""
        batch, found = self.batch, self.found
        if not batch.free or batch.items > 1 or batch.setup.integrates:
            return
        is_unchecked = np.isin(found.verdict, (Verdict.UNCHECKED, Verdict.AT_EDGE, Verdict.CUT_OFF))
        is_searched = np.isin(found.verdict, _SETTLED) & ~self.is_proved & ~batch.has_single_valley()
        if (cells := np.flatnonzero((is_unchecked | is_searched) & found.is_feasible(self.scalarisation))).size:
            own = found.take(cells)
            mark_divergence(batch.take(cells), self.scalarisation.take(cells), own, self.is_proved[cells])
            found.put(cells, own)

    def _value(self, found: Found, cells: Index | slice) -> Array:
        """The criterion, or infinity where the policy is not feasible. One that has run off into overflow is best."""
        scalarisation = self.scalarisation if isinstance(cells, slice) else self.scalarisation.take(cells)
        no_value = np.where(
            (found.verdict == Verdict.UNBOUNDED) & ~np.isfinite(found.criteria).all(axis=0), -np.inf, np.inf
        )
        return np.where(found.is_feasible(scalarisation), found.criteria[self.criterion], no_value)

    def _take_up(self, cells: Index, proof: Proof) -> Array:
        """Keep the policies of branch and bound that are better. Returns their true values."""
        batch, own = self.batch.take(cells), self.found.take(cells)
        true_value = self._value(own, cells)
        has_moved = np.isfinite(proof.value) & (proof.policy != own.policy).any(axis=(0, 1))
        true_value[~np.isfinite(proof.value)] = np.nan
        if (moved := np.flatnonzero(has_moved)).size:
            new = measured(batch.take(moved), proof.policy[..., moved])
            new.search[:] = BY_PROOF
            true_value[moved] = self._value(new, cells[moved])
            old = self._value(own.take(moved), cells[moved])
            # A policy that is infeasible as it stands may still lead a search to a better one.
            is_lead = ~(np.abs(true_value[moved] - old) <= _SAME_OPTIMUM * self.size[cells[moved]])
            self.has_lead[cells[moved]], self.leads[..., cells[moved]] = is_lead, new.policy
            if batch.items > 1:  # Among many items, only a search can tell a plateau from an asymptote.
                new.verdict[_runs_off(batch.take(moved), new.policy)] = Verdict.AT_EDGE
            self._keep_better(cells[moved], new)
        return true_value

    def _keep_better(self, cells: Index, new: Found) -> None:
        """Where two policies are as good as each other, the better one has the more definite verdict of the two."""
        is_first, self._is_new[cells] = self._is_new[cells], False
        if is_first.all():
            self.found.put(cells, new)
            return
        old = self.found.take(cells)
        old_value, new_value = self._value(old, cells), self._value(new, cells)
        size = np.fmax(self.size[cells], np.minimum(np.abs(old_value), np.abs(new_value)))
        is_tie = np.isfinite(size) & (np.abs(new_value - old_value) <= _SAME_OPTIMUM * size)
        takes_new = is_first | (new_value < old_value) | ((old_value == np.inf) & (old.search == BY_PROOF))
        # A search that ran off has gone as far as it takes to show that, and a little further changes nothing.
        takes_new = np.where(is_tie & (old.verdict == Verdict.UNBOUNDED), False, takes_new)
        takes_new |= is_tie & (new.verdict == Verdict.UNBOUNDED) & (old.verdict != Verdict.OPTIMAL)
        winner, loser = old.copy(), new.copy()
        winner.put(swapped := np.flatnonzero(takes_new), new.take(swapped))
        loser.put(swapped, old.take(swapped))
        shared = np.flatnonzero(is_tie & (loser.verdict == Verdict.OPTIMAL) & ~np.isin(winner.verdict, _SETTLED))
        for name in ("verdict", "strict", "search", "duality_gap", "prices"):
            getattr(winner, name)[..., shared] = getattr(loser, name)[..., shared]
        self.found.put(cells, winner)


def _runs_off(batch: Batch, policy: Array) -> Mask:
    space = Space.of(batch)
    is_far = (np.isinf(space.high) & (policy > RUN_OFF)) | (space.low_excluded & (policy - space.low < 1 / RUN_OFF))
    return np.asarray(is_far[space.free].any(axis=(0, 1)))
