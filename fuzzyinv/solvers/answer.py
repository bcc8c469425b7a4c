"""The record of each cell's answer."""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import HELD_LEEWAY, Scalarisation, over
from fuzzyinv.contracts import Array, Index, Mask, Status, Text
from fuzzyinv.contracts.basics import texts
from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.problem import PerCell


@dataclass
class Answer(PerCell):
    """The best policy that is known in each cell, and the evidence for it. `statuses.py` turns that into a status."""

    policy: Array
    """The value of every decision, shaped (decision, item, cell)."""
    criteria: Array
    """The criteria at the policy, with the signs that make them ones to minimise."""
    excess: Array
    """By how much each constraint is broken."""
    value: Array
    """What a search has minimised at this policy, at the search's own effort."""
    violation: Array
    """The sum of the constraints' excesses, at the same effort."""
    verdict: Index
    """How the search ended, as a `Verdict`."""
    divergence: Index
    """Where there is no best policy, the decision that shows it, counted from 1. It is negative if it shrinks."""
    pole: Array
    """Where the objective falls into a pole, the value of that decision there."""
    strict: Mask
    """No other policy that the search has seen is as good."""
    accurate: Mask
    """The criteria stay the same when their integrals and ranges are computed more finely."""
    effort: Index
    """The rank of the effort at which the criteria were computed."""
    monotone: Mask
    """Each measure was seen to be monotone in each fuzzy parameter, so the ends of its range are at corners."""
    needs_digits: Mask
    """Terms cancel at this policy, so the criteria were computed with more digits than floating point has."""
    search: Text
    """The method that found the policy."""
    duality_gap: Array
    """The gap of a decomposition into items, or NaN. It is no proof, since each item was only searched."""
    multipliers: Array
    """That decomposition's weights on each criterion and on each shared limit's use, and then a constant."""
    gap: Array
    """The proved relative gap between the objective and the optimum, or NaN."""
    nearby: Mask
    """That proof covers only the policies near this one."""
    why_unproved: Text
    """Under `prove=true`, why there is no proof, as a clause that can follow "because"."""
    uncomputed: Text
    """An integral, as it was typed, that could not be computed at some policy which may be better."""
    evaluations: Array
    status: Text
    message: Text

    @classmethod
    def nothing(cls, batch: Batch, status: Status = Status.FAILED) -> "Answer":
        size = batch.size
        return cls(
            policy=np.full((len(batch.setup.model.decisions), batch.items, size), np.nan),
            criteria=np.full((len(batch.criteria), size), np.nan),
            excess=np.full((len(batch.constraints), size), np.nan),
            value=np.full(size, np.nan),
            violation=np.full(size, np.nan),
            verdict=np.full(size, Verdict.NO_VALUE, np.intp),
            divergence=np.zeros(size, np.intp),
            pole=np.full(size, np.nan),
            strict=np.zeros(size, bool),
            accurate=np.zeros(size, bool),
            effort=np.ones(size, np.intp),
            monotone=np.zeros(size, bool),
            needs_digits=np.zeros(size, bool),
            search=texts(size),
            duality_gap=np.full(size, np.nan),
            multipliers=np.full((len(batch.criteria) + batch.limited_sums + 1, size), np.nan),
            gap=np.full(size, np.nan),
            nearby=np.zeros(size, bool),
            why_unproved=texts(size),
            uncomputed=texts(size),
            evaluations=np.zeros(size),
            status=texts(size, status),
            message=texts(size),
        )

    def is_feasible(self, scalarisation: Scalarisation) -> Mask:
        """Whether the policy has a value, and meets the constraints and the caps on the criteria."""
        within_caps = over(
            self.criteria[scalarisation.capped], scalarisation.ceilings[scalarisation.capped], HELD_LEEWAY
        )
        meets_all = (self.excess <= 0).all(axis=0) & (within_caps <= 0).all(axis=0)
        return np.asarray(meets_all & np.isfinite(self.criteria).all(axis=0))
