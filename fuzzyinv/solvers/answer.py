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
    """Shaped (decision, item, cell)."""
    criteria: Array
    """Signed to be minimised."""
    excess: Array
    """By how much each constraint is broken."""
    value: Array
    violation: Array
    """What a search has minimised at this policy, and the sum of the excesses, at the search's own effort."""
    verdict: Index
    """What a search made of this policy."""
    divergence: Index
    """Where there is no best policy, the decision that shows it, counted from 1. It is negative if it shrinks."""
    pole: Array
    """Where the objective falls into a pole, the value of that decision there."""
    strict: Mask
    """No other policy that the search has seen is as good."""
    accurate: Mask
    """The criteria stand when they are computed more finely."""
    effort: Index
    """The rank of the effort at which the criteria were computed."""
    monotone: Mask
    """Each fuzzy parameter was seen to push each measure one way, so that the ends of its range are at corners."""
    needs_digits: Mask
    """Terms cancel at this policy, so the criteria were computed with more digits than floating point has."""
    search: Text
    """The method that found the policy."""
    duality_gap: Array
    """Of a decomposition into items. It is no proof, since each item was only searched. NaN for any other search."""
    multipliers: Array
    """From that decomposition: the weight of each criterion and of each shared limit's use, and then a constant."""
    gap: Array
    """The share by which the objective is proved to be within the optimum, or NaN."""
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
