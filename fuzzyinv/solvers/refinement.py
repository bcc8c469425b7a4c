"""One search over a batch: repeated with ever finer integrals and ranges, until the next finer ones agree."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import HELD_LEEWAY, Evaluator, Scalarisation, measure_finely
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.effort import EFFORTS, FINE, FINEST, QUICK, THOROUGH, Effort
from fuzzyinv.fuzzy.propagation import Arithmetic
from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.problem import both_ways
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.search_methods import before_search, locate

_LAST_ACCURACY = 1e-6
"""What is accepted where even the finest integrals still move."""
_ONE_PANEL_ACCURACY = 1e-4
"""What is accepted of interval arithmetic, whose result is far wider than this in any case."""
_NEIGHBOURS = 1e-2, 1e-3, 1e-4
"""The shares by which each decision is moved, to see whether the accurate objective falls there."""
_EXACT = 1e-9
"""Values that agree to this share are the same, as far as a search can tell."""
_SHARE_OF_SPAN = 1e-3
"""A criterion near 0 has to be accurate only relative to this share of its span in the pay-off table."""
_RECEDED = 1.2
"""An edge of the domain has receded if the best policy on it has grown by this factor since the last effort."""
_HUGE = 1e12
"""A decision beyond this has diverged, whatever finer integrals would say."""
_RAN_OFF = (Verdict.UNBOUNDED, Verdict.UNCHECKED, Verdict.AT_EDGE)
_FINAL = (Verdict.DISCONTINUOUS, Verdict.OVER_BUDGET, Verdict.INACCURATE)


def search_finely(batch: Batch, space: Space, scalarisation: Scalarisation, starts: Sequence[Array]) -> Answer:
    """The best policy that a search finds in each cell; with no free decision, the held one. `starts` are hints."""
    found, busy = Answer.nothing(batch), np.arange(batch.size)
    # A quick evaluation serves the search wherever a finer one agrees with it at the answer.
    for effort in EFFORTS[:-1]:
        if not busy.size:
            break
        # Where a decomposition has failed, its last point would only mislead the next.
        earlier = np.where((found.verdict == Verdict.OPTIMAL) | (batch.items == 1), found.policy, np.nan)
        finest, final = _finest_needed(batch.take(busy), earlier[..., busy], effort), np.zeros(busy.size, bool)
        for rank in np.unique(finest).tolist():
            cells = busy[finest == rank]
            hints = [start[..., cells] for start in (starts if effort is QUICK else [earlier, *starts])]
            part = replace(batch.take(cells), finest=EFFORTS[rank]), space.take(cells), scalarisation.take(cells)
            attempt = _Attempt(*part, hints, effort)
            final[finest == rank] = attempt.is_final()
            found.put(cells, attempt.found)
        busy = busy[~final]
    found.verdict[busy[found.verdict[busy] == Verdict.OPTIMAL]] = Verdict.INACCURATE
    return found


def _finest_needed(batch: Batch, policy: Array, effort: Effort) -> Index:
    """By cell, the rank of a `Batch.finest`. Where the model's integrals are exact, only the ranges need more work."""
    finest = np.full(batch.size, FINEST.rank)
    if effort.rank >= FINE.rank and batch.compiled.reads_resolution and batch.inputs.fuzzy:
        fine, *rough = (
            Evaluator(replace(batch, finest=each), FINE, monotone=True).measure(policy)[0]
            for each in (FINE, THOROUGH, QUICK)
        )
        for each, values in zip((THOROUGH, QUICK), rough, strict=True):
            finest[np.isclose(values, fine, rtol=_EXACT, atol=0).all(axis=0)] = each.rank
    return finest


class _Attempt:
    """A search at one effort, with its answer measured again at the next."""

    def __init__(
        self, batch: Batch, space: Space, scalarisation: Scalarisation, hints: Sequence[Array], effort: Effort
    ) -> None:
        self.batch, self.space, self.scalarisation, self.hints, self.effort = batch, space, scalarisation, hints, effort
        found = locate(batch, space, scalarisation, hints, effort) if batch.free else before_search(batch, space)
        self.found, found.policy, found.strict = found, found.policy + 0.0, found.strict | (not batch.free)
        found.effort[:] = effort.finer.rank
        self.rough = Evaluator(batch, effort, HELD_LEEWAY)
        self.rough_criteria, self.rough_excess = self.rough.measure(found.policy)
        found.monotone[:] = effort is QUICK and self.rough.is_monotone(found.policy)
        finer = replace(batch, finest=batch.finest.finer)
        found.criteria, self.excess = measure_finely(finer, found.policy, effort.finer, HELD_LEEWAY, found.monotone)
        found.excess = self.excess
        found.verdict = self.verdict = self._verdict()

    def is_final(self) -> Mask:
        """By cell, whether a finer search could not change the row."""
        stand = self._values_stand()
        self.found.accurate = stand | self._is_close()
        is_hidden = self._hides_error_of_integrals() & (self.verdict == Verdict.OPTIMAL)
        self.found.accurate[is_hidden], self.verdict[is_hidden] = False, Verdict.INACCURATE
        settled = stand | self._surely_runs_off() | self._is_surely_infeasible()
        if self.batch.free and self.effort is QUICK:  # The quick search leaves out the slow ways to find a policy.
            settled &= self.verdict == Verdict.OPTIMAL
        elif self.batch.free:
            settled &= ~_may_reach_further(self.verdict, self.found.policy, self.hints[0])
        return settled | np.isin(self.verdict, _FINAL)

    def _verdict(self) -> Index:
        if self.batch.free:
            return np.where(self.batch.budget.exhausted, Verdict.OVER_BUDGET, self.found.verdict)
        void = ~np.isfinite(self.found.criteria).all(axis=0) | np.isnan(self.excess).any(axis=0)
        return np.select([(self.excess > 0).any(axis=0), void], [Verdict.INFEASIBLE, Verdict.NO_VALUE], Verdict.OPTIMAL)

    def _values_stand(self) -> Mask:
        """The criteria, and which constraints hold, are the same at the next effort."""
        agree = _agree(self.rough_criteria, self.found.criteria, self.rough, self.scalarisation)
        stand = agree[self.scalarisation.heeded].all(axis=0)
        stand &= _refine(self.batch, self.scalarisation, self.found, np.flatnonzero(stand & ~agree.all(axis=0)))
        stand &= self._stands_nearby(stand & (self.verdict == Verdict.OPTIMAL))
        stand &= self._stands_at_bounds(stand & (self.verdict == Verdict.OPTIMAL))
        return stand & ((self.excess <= 0) == (self.rough_excess <= 0)).all(axis=0)

    def _stands_nearby(self, chosen: Mask) -> Mask:
        """The quick objective may have an optimum at a false jump, so the accurate one must not fall from it."""
        batch, stands = self.batch, np.ones(self.batch.size, bool)
        doubtful = self.effort is QUICK and self.rough.propagation.gives_true_range and self.rough.propagation.box
        cells = np.flatnonzero(chosen & (~self.found.monotone | ~self.found.strict))
        if doubtful and cells.size and batch.items == 1 and batch.free:
            policy, part = self.found.policy[..., cells], batch.take(cells)
            moves = both_ways(len(policy))[:, np.tile(np.isin(range(len(policy)), self.space.free), 2), None, None]
            moves = np.concatenate([share * moves for share in _NEIGHBOURS], axis=1)
            around = policy[:, None] * (1 + moves * (self.space.step[..., cells] == 0)[:, None])
            quick, fine = (Evaluator(part, effort) for effort in (QUICK, THOROUGH))
            rough, right = (each.parts(each.by_name(dict(enumerate(around))))[0] for each in (quick, fine))
            misread = (np.abs(rough - right) > _EXACT * np.abs(right)).any(axis=0)
            merit = self.scalarisation.take(cells).terms
            here, there = merit(self.found.criteria[:, None, cells]).max(axis=0), merit(right).max(axis=0)
            stands[cells] = ~(misread & (there < here - _EXACT * np.abs(here))).any(axis=0)
        return stands

    def _stands_at_bounds(self, chosen: Mask) -> Mask:
        """With integrals, no graph can show that corners of the cuts are right at other policies too.

        A choice that switches a fuzzy term off hides any fault there, so the ends of each decision's range are tried.
        """
        batch, stands, graph = self.batch, np.ones(self.batch.size, bool), self.batch.compiled.graph
        takes_corners = self.effort is QUICK and batch.setup.propagation.gives_true_range and batch.inputs.fuzzy
        if not (takes_corners and graph and graph.binders and batch.items == 1):
            return stands
        for k, ends in product(self.space.free, (self.space.low, self.space.high)):
            is_elsewhere = np.isfinite(ends[k, 0]) & (ends[k, 0] != self.found.policy[k, 0])
            if (cells := np.flatnonzero(chosen & is_elsewhere)).size:
                policy, merit = self.found.policy[..., cells], self.scalarisation.take(cells).value
                policy[k] = ends[k][:, cells]
                criteria, excess = Evaluator(batch.take(cells), THOROUGH).measure(policy)
                here = merit(self.found.criteria[:, cells])
                stands[cells] &= ~((excess <= 0).all(axis=0) & (merit(criteria) < here - _EXACT * np.abs(here)))
        return stands

    def _hides_error_of_integrals(self) -> Mask:
        """Interval arithmetic may integrate by one panel at every effort, so the crisp model has to show the error."""
        batch = self.batch
        if not (batch.setup.propagation is Arithmetic and batch.inputs.fuzzy and batch.compiled.reads_resolution):
            return np.zeros(batch.size, bool)
        one_panel, fine = (Evaluator(batch.at_cores(), each).measure(self.found.policy)[0] for each in (QUICK, FINE))
        is_rough = ~np.isclose(one_panel, fine, rtol=_ONE_PANEL_ACCURACY, atol=0).all(axis=0)
        quick = Evaluator(batch, QUICK).measure(self.found.policy)[0] if is_rough.any() else self.found.criteria
        return is_rough & np.isclose(quick, self.found.criteria, rtol=_LAST_ACCURACY, atol=0).min(axis=0)

    def _surely_runs_off(self) -> Mask:
        """A cell without a policy needs no precise values, only ones that cannot have misled the search."""
        is_huge = (np.abs(self.found.policy) > _HUGE).any(axis=(0, 1))
        return np.isin(self.verdict, _RAN_OFF) & (self._is_close() | is_huge)

    def _is_close(self) -> Mask:
        return np.isclose(self.rough_criteria, self.found.criteria, rtol=_LAST_ACCURACY, atol=0).min(axis=0)

    def _is_surely_infeasible(self) -> Mask:
        return (self.verdict == Verdict.INFEASIBLE) & (self.excess > 0).any(axis=0)


def _may_reach_further(verdict: Index, policy: Array, earlier: Array) -> Mask:
    """Finer integrals have values where coarse ones gave NaN, so an edge that has receded may recede again."""
    return (verdict == Verdict.CUT_OFF) | (
        (verdict == Verdict.AT_EDGE) & (policy > _RECEDED * earlier).any(axis=(0, 1))
    )


def _agree(rough: Array, fine: Array, evaluator: Evaluator, scalarisation: Scalarisation) -> Mask:
    """Whether each criterion, as `evaluator` gave it, stands at the next effort."""
    last = evaluator.propagation.effort.finer is FINEST
    size = np.maximum(np.abs(rough), _SHARE_OF_SPAN * np.where(scalarisation.zero == 0, 0, np.abs(scalarisation.span)))
    return np.abs(fine - rough) <= (_LAST_ACCURACY if last else evaluator.propagation.accuracy) * size


def _refine(batch: Batch, scalarisation: Scalarisation, found: Answer, busy: Index) -> Mask:
    """Criteria that did not steer the search need finer values, but no new search. Says which cells got them."""
    for effort in EFFORTS[found.effort[0] : -1]:
        if not busy.size:
            break
        part, rough = batch.take(busy), found.criteria[:, busy]
        found.criteria[:, busy] = Evaluator(part, effort.finer).measure(found.policy[..., busy])[0]
        found.effort[busy] = effort.finer.rank
        busy = busy[
            ~_agree(rough, found.criteria[:, busy], Evaluator(part, effort), scalarisation.take(busy)).all(axis=0)
        ]
    return ~np.isin(np.arange(batch.size), busy)
