"""Interval branch and bound on a batch: the best policy that it finds in each cell, and the bound that it proves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyinv.compile.graph_task import GraphTask
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.interval.incumbents import coordinate_search, polish
from fuzzyinv.optimize.interval.linking import LinkedSearch
from fuzzyinv.optimize.interval.proof import GAP, prove
from fuzzyinv.optimize.interval.task import Incumbent, Task
from fuzzyinv.optimize.local.divergence import RUN_OFF
from fuzzyinv.optimize.problem import TOLERANCE, PerCell

NEARBY = 1e3
"""Where the whole range is too much work, the proof covers this factor around the policy."""
_WORK = 6e6
"""The limit of work, in boxes times nodes of the graph, for proving a policy that a local search has checked."""
_MORE_WORK = 6e7
"""The limit where branch and bound has to find the policy itself, or where `prove=true` is set."""
_WORK_FOR_INCUMBENT = _WORK / 4
"""The limit for the rough first run, which only has to find a good policy."""
_MOST_WORK_FOR_ITEMS = 6e8
"""The limit for all the items of a cell together. All four limits were found by trial."""
_ROUGH_GAP = 1e-3
"""The rough first run stops at this relative gap, since a local search then polishes its policy."""
_LEAST_GAIN = TOLERANCE / 1000
"""A point replaces the start if it is better by this share, which is more than rounding."""


@dataclass
class Proof(PerCell):
    """What branch and bound has found in each cell.

    With items, the figures are those of the Lagrangian relaxation, and the policy may break a shared limit.
    """

    policy: Array
    value: Array
    """The objective at the policy. It is infinite where no feasible policy was found."""
    by_row: Array
    """For each item, a value that its part of the bound does not exceed."""
    bound: Array
    """A lower bound on the objective of every policy."""
    size: Array
    """The size to which a gap is relative."""
    nearby: Mask
    """The bound holds only near the policy."""
    boxes: Array
    """The number of boxes that were examined."""


def proof_of(stated: GraphTask, has_stalled: Mask | None = None) -> Proof:
    """Run branch and bound on each row of a task, and add up the rows of each cell.

    `has_stalled` marks the cells whose search has not converged at the policy from which the proof starts.
    """
    batch, space, start = stated.batch, Space.of(stated.batch), stated.start
    work = min(_MORE_WORK if start is None or batch.setup.prove is True else _WORK, _MOST_WORK_FOR_ITEMS / batch.items)
    prover = _Prover(*stated.task, work)
    first = prover.first_incumbent() if start is None else Incumbent.at(prover.task, np.nan_to_num(start, nan=1.0))
    if has_stalled is not None:
        prover.polish(first, has_stalled.repeat(batch.items) & np.isfinite(first.value))
    best, nearby = prover.run(first)

    def total(by_row: Any) -> Array:
        return by_row.reshape(batch.size, -1).sum(axis=1)

    policy, constant = space.held.copy(), stated.outer.constant
    policy[space.free] = best.x.reshape(len(space.free), batch.size, -1).swapaxes(1, 2)
    value, bound = total(best.value) + constant, total(np.minimum(best.bound, best.value)) + constant
    size = prover.task.size_at(best.x, best.value) if batch.items == 1 else _size_of_total(value)
    bound = np.where(np.isnan(bound), -np.inf, bound)
    return Proof(policy, value, best.value, bound, size, total(nearby) > 0, total(best.boxes))


def proof_of_linked(stated: GraphTask) -> Proof:
    """Run branch and bound, one cell at a time, for items that share a decision or have discrete ones."""
    batch, policy = stated.batch, Space.of(stated.batch).held.copy()
    free = [batch.setup.model.decisions.index(decision) for decision in batch.free]
    shared = np.flatnonzero([not decision.per_item for decision in batch.free])
    prover, results = _Prover(*stated.task, _WORK), []
    for cell in range(batch.size):
        own = prover.take(batch.rows_of(np.array([cell])))
        best = LinkedSearch(own.task, own.inputs, shared).run()
        policy[free, :, cell] = best.x
        results.append((best.value, min(best.bound, best.value), best.boxes / batch.items))
    value, bound, boxes = np.transpose(results)
    by_row = np.full(batch.size * batch.items, np.inf)
    return Proof(policy, value, by_row, bound, _size_of_total(value), np.zeros(batch.size, bool), boxes)


def _size_of_total(value: Array) -> Array:
    return np.where(value == 0, 1.0, np.abs(value))


@dataclass
class _Prover:
    task: Task
    inputs: dict[str, Any]
    work: float

    def take(self, cells: Index) -> "_Prover":
        inputs = {name: value[cells] if value.size > 1 else value for name, value in self.inputs.items()}
        return _Prover(self.task.take(cells), inputs, self.work)

    def first_incumbent(self) -> Incumbent:
        """A good policy to start from, found by a coordinate search, a rough branch and bound, and a local search."""
        best = prove(self.task, coordinate_search(self.task), min(_WORK_FOR_INCUMBENT, self.work), _ROUGH_GAP)
        self.polish(best, np.isfinite(best.value))
        return best

    def run(self, start: Incumbent) -> tuple[Incumbent, Mask]:
        """The best points with their bounds, and the cells in which those hold only near the point."""
        best, nearby = self._proved(start), np.zeros(len(self.task), bool)
        if (cells := np.flatnonzero(best.gap(self.task) > GAP)).size:
            part, own = self.take(cells), best.take(cells)
            low, high = _near(part.task, own.x)
            is_narrower = ((low > part.task.low) | (high < part.task.high)).any(axis=0)
            part.task = replace(part.task, low=low, high=high)
            near = part._proved(own)
            closed = near.gap(part.task) <= GAP
            # A point at the end of the narrower range would be better still beyond it.
            at_low_end = (near.x <= low) & (low > self.task.low[:, cells])
            at_high_end = (near.x >= high) & (high < self.task.high[:, cells])
            closed &= ~(at_low_end | at_high_end).any(axis=0)
            nearby[cells] = closed & is_narrower
            best.put(cells, replace(near, bound=np.where(closed, near.bound, own.bound)))
        return best, nearby

    def _proved(self, start: Incumbent) -> Incumbent:
        """Branch and bound from `start`. If it finds a better point but leaves a gap, it runs once more from there."""
        best = prove(self.task, start, self.work, ties=True)
        to_beat = np.where(np.isfinite(start.value), start.value - _LEAST_GAIN * np.abs(start.value), np.inf)
        gained = best.value < to_beat
        best.x, best.value = np.where(gained, best.x, start.x), np.where(gained, best.value, start.value)
        self.polish(best, gained)
        # The multipliers of the new point give tighter bounds.
        if (cells := np.flatnonzero(gained & (best.gap(self.task) > GAP))).size:
            again = prove(self.task.take(cells), best.take(cells), self.work)
            best.put(cells, replace(again, bound=np.maximum(again.bound, best.bound[cells])))
            self.polish(best, np.isin(np.arange(len(gained)), cells))
        return best

    def polish(self, best: Incumbent, chosen: Mask) -> None:
        if (cells := np.flatnonzero(chosen)).size:
            part, own = self.take(cells), best.take(cells)
            polish(part.task, part.inputs, own)
            best.put(cells, own)


def _near(task: Task, x: Array) -> tuple[Array, Array]:
    """The ranges, with each open end brought within a factor of `NEARBY` of a point."""
    open_below = (task.low > 0) & (task.low < 1 / RUN_OFF) & (task.step == 0)
    reach = NEARBY * np.where(open_below, np.abs(x), np.maximum(np.abs(x), 1.0))
    reach = np.where(task.step > 0, np.ceil(reach / task.step) * task.step, reach)
    low = np.where(open_below, np.maximum(task.low, x / NEARBY), task.low)
    return low, np.where(task.high > RUN_OFF, np.minimum(task.high, reach), task.high)
