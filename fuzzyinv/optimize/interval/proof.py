"""Interval branch and bound on an expression graph, for many cells at once.

Each round bounds every live box, tries some points in it, drops it if it cannot hold a better point, and else splits
it. `box_bounds.py` has the bounds.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.numerics.floats import roundest_between
from fuzzyinv.optimize.interval.box_bounds import Assessment, assess
from fuzzyinv.optimize.interval.domain_edges import points_on_edges
from fuzzyinv.optimize.interval.multipliers import kkt_multipliers
from fuzzyinv.optimize.interval.task import Boxes, Incumbent, Task, nearest_step, point_between, width_of

GAP = 1e-6
"""A proof is complete once the bound is within this share of the objective."""
_AIM = 0.9 * GAP
"""A search aims lower, so that its gap also holds for the value that is reported."""
_FEW_BOXES = 400
"""A cell with fewer live boxes than this can afford a finer gap. With a quarter as many, it splits each in four."""
_TIE_GAP, _CROWDED_TIE_GAP = 1e-9, 5e-8
"""To pick the better of two close policies, a search aims for these gaps: while its boxes are few, and afterwards."""
_BESIDE = 0.05
"""Boxes that crowd along a kink within this share of the best point hold only its own basin, and so no close rival."""
_BLOCK = 6000
"""So many boxes at a time fit the processor's cache."""
_MOST_BOXES = 400_000
"""With more boxes than this in memory, the cells are searched in two halves."""
_MOST_ROUNDS = 400
_NARROWEST = 4e-15
"""A side that is narrower than this share of its ends holds only a few floats, and is not split."""
_WIDE = 4.0
"""Across a side that is wider than this, in logarithms, the bounds on a derivative say little."""
_NARROW = 1.0
"""If a box narrower than this, in logarithms, has no lower bound, the cause is a pole and not an overflow."""
_CONSTRAINT_WEIGHT = 0.3
"""In the choice of a side to split, those that move a constraint count as this share of what the box may gain."""
_MOST_POSSIBLE_GAIN = 1e3
"""That gain counts as at most this many times the objective's change across the box, so that no side is starved."""
_GEOMETRIC_SCALE = 1e-30
"""This is far below any variable's range, so with this scale `point_between` always splits geometrically."""
_EVEN_SHARE = 0.01
"""A variable that may be 0 is split evenly within this share of its size, and geometrically further out."""
_IDLE_PRIORITY = 1e-9
"""The width of a side that changes nothing is multiplied by this, so that it is split only if no other can be."""


def prove(task: Task, start: Incumbent, work: float, gap: float = _AIM, *, ties: bool = False) -> Incumbent:
    """The best point of each cell, with a lower bound on the objective that is within `gap` of it if possible.

    `work` limits each cell's boxes times the nodes of the graph. If it runs out, the bound is still valid, but weaker.
    With `ties`, finer gaps are sought, in order to choose between points that are almost equally good.
    """
    search = _Search(task, replace(start.copy(), bound=np.full(len(task), np.inf)), work, gap, ties)
    cells = np.flatnonzero((task.low <= task.high).all(axis=0))
    search.run(Boxes(cells, task.low[:, cells], task.high[:, cells], np.full(len(cells), -np.inf)), 0)
    return search.best


class _Search:
    def __init__(self, task: Task, best: Incumbent, work: float, gap: float, ties: bool) -> None:
        self.task, self.problem, self.best, self.gap, self.ties = task, task.problem, best, gap, ties
        self.start = best.x.copy()
        self.box_limit = best.boxes + work / len(self.problem.over_boxes.steps)
        size = np.where(np.isfinite(best.value) & (best.x != 0), np.abs(best.x), np.minimum(task.high - task.low, 1))
        self.even_within = np.where(
            self.problem.by_ratio, _GEOMETRIC_SCALE, np.maximum(_EVEN_SHARE * size, _GEOMETRIC_SCALE)
        )

    def run(self, live: Boxes, round_number: int) -> None:
        best = self.best
        while live.cell.size:
            if live.cell.size > _MOST_BOXES and (first := live.cell.min()) < (last := live.cell.max()):
                for half in (2 * live.cell < first + last, 2 * live.cell >= first + last):
                    self.run(live.take(np.flatnonzero(half)), round_number)
                return
            counts = np.bincount(live.cell, minlength=len(best.value))
            is_over_budget = (best.boxes + counts > self.box_limit)[live.cell] | (round_number > _MOST_ROUNDS)
            live = self._retire(live, is_over_budget)
            if not live.cell.size:
                return
            best.boxes += counts
            blocks = np.array_split(np.arange(live.cell.size), live.cell.size // _BLOCK + 1)
            parts, axes, partial = zip(*(self._examine(live.take(block)) for block in blocks), strict=True)
            live, axis = Boxes.joined(parts), np.concatenate(axes)
            self._try_edges(live.take(np.flatnonzero(np.concatenate(partial) & (live.bound < best.value[live.cell]))))
            done = (live.bound >= self._cutoff(live, counts < _FEW_BOXES)) | (axis < 0)
            live = self._retire(live, done)
            pieces = np.where(counts < _FEW_BOXES / 4, 4, 2)[live.cell]
            live, round_number = self._split(live, axis[~done], pieces), round_number + 1

    def _cutoff(self, live: Boxes, has_few: Mask) -> Array:
        """For each box, the bound from which it can be dropped. `has_few` marks the cells with few boxes."""
        best, gap = self.best, np.full(len(live.cell), self.gap)
        if self.ties:
            gap = np.where(has_few, _TIE_GAP, _CROWDED_TIE_GAP)[live.cell]
            if not self.problem.jumps and not has_few.all():
                x = best.x[:, live.cell]
                beside = (np.maximum(x - live.low, live.high - x) <= _BESIDE * np.abs(x)).all(axis=0)
                gap[beside & ~has_few[live.cell] & ~self.task.step[:, live.cell].any(axis=0)] = self.gap
        value, size = best.value[live.cell], self.task.size_at(best.x, best.value)[live.cell]
        return np.where(np.isfinite(value), value - gap * size, np.inf)

    def _retire(self, live: Boxes, done: Mask) -> Boxes:
        """The boxes that are not `done`. The bounds of those that are go into the bounds of their cells."""
        np.minimum.at(self.best.bound, live.cell[done], live.bound[done])
        return live.take(np.flatnonzero(~done))

    def _centres(self, boxes: Boxes) -> Array:
        return self._on_steps(boxes, point_between(boxes.low, boxes.high, self.even_within[:, boxes.cell], 0.5))

    def _on_steps(self, boxes: Boxes, x: Array) -> Array:
        return np.clip(nearest_step(x, self.task.step[:, boxes.cell]), boxes.low, boxes.high)

    def _examine(self, boxes: Boxes) -> tuple[Boxes, Index, Mask]:
        """Bound each box and try its centre.

        Returns the boxes, shrunk where they are monotone; the axis to split, or −1; and which have points of no value.
        """
        task, cells, low, high = self.task, boxes.cell, boxes.low, boxes.high
        centre = self._centres(boxes)
        found = assess(task, boxes, centre, self._multipliers[:, cells])
        has_jump = found.jumping.any(axis=0)
        value, is_singular = task.rate(centre, cells)[0], found.singular.any(axis=0)
        # A value that cancellation has spoiled must not become the incumbent, so a point counts at its upper bound.
        self._offer(cells, centre, np.where(has_jump, value, np.maximum(value, found.at_centre.upper)))
        if (promising := np.flatnonzero(is_singular & (value < self.best.value[cells]))).size:
            self._offer_at_upper_bound(cells[promising], centre[:, promising])
        if len(self.problem.measures) > 1 and (missed := np.flatnonzero(np.isinf(value))).size:
            # A feasible set with no interior, such as an equality's, holds no centre, but often a round number.
            x = self._on_steps(boxes.take(missed), roundest_between(low[:, missed], high[:, missed]))
            self._offer(cells[missed], x, task.rate(x, cells[missed])[0])
        if (beside := np.flatnonzero(has_jump)).size:
            # The best point often lies right on a jump, which may be the very end of a box. While a box is split across
            # a jump, its other sides stay wide, so those variables are taken from the incumbent.
            for end in (low, high):
                mixed = np.where(found.jumping, end, self.best.x[:, cells])[:, beside]
                self._offer(cells[beside], mixed, task.rate(mixed, cells[beside])[0])

        # This is the monotonicity test: a monotone box is lowest on one face. Unless that face ends the range, a
        # neighbouring box holds it too, so this box can be dropped.
        inner_face = (found.rises & (low > task.low[:, cells])) | (found.falls & (high < task.high[:, cells]))
        bound = np.where((inner_face & (task.step[:, cells] == 0)).any(axis=0), np.inf, found.bound)
        low, high = found.low, found.high
        shrunk = Boxes(cells, np.where(found.falls, high, low), np.where(found.rises, low, high), bound)
        axis = self._axis_to_split(shrunk, found)
        has_shrunk = ((shrunk.low > boxes.low) | (shrunk.high < boxes.high)).any(axis=0)
        return shrunk, np.where((axis < 0) & has_shrunk, 0, axis), found.partial

    def _try_edges(self, partial: Boxes) -> None:
        """The best point may lie right where the values end, as with √(x − 5), and no centre lands there."""
        if not partial.cell.size:
            return
        order = np.lexsort([partial.bound, partial.cell])
        lowest = partial.take(order[np.unique(partial.cell[order], return_index=True)[1]])
        cells, x = points_on_edges(self.task, lowest, self._centres(lowest))
        if cells.size:
            self._offer_at_upper_bound(cells, x)

    def _axis_to_split(self, boxes: Boxes, found: Assessment) -> Index:
        """The side along which the objective may change most, or the widest if that is not known, or −1 for none.

        This is Kearfott's rule of the maximum smear, with additions for jumps and for constraints.
        """
        width = width_of(boxes.low, boxes.high, self.even_within[:, boxes.cell])
        can_split = width > _NARROWEST
        smear = np.where(can_split, np.nan_to_num(found.smear, nan=np.inf, posinf=np.inf), 0.0)
        jump_height = found.at_centre.upper - found.at_centre.lower
        discontinuous = found.jumping | found.singular
        # A box that lies far below the incumbent can be dropped only by a constraint, however the objective changes.
        largest = smear.max(axis=0)
        possible_gain = np.clip(self.best.value[boxes.cell] - boxes.bound, largest, _MOST_POSSIBLE_GAIN * largest)
        for sides, size in ((discontinuous, jump_height), (found.constraining, _CONSTRAINT_WEIGHT * possible_gain)):
            if sides.any():
                smear = smear + np.where(sides & can_split, size * width / (width * sides).max(axis=0), 0.0)
        is_smear_useless = ~(smear.max(axis=0) < np.inf) | (smear.max(axis=0) == 0) | (width.max(axis=0) > _WIDE)
        priority = np.where(smear != 0, 1, _IDLE_PRIORITY)
        choice = np.where(can_split, np.where(is_smear_useless, width * priority, smear), -1.0)
        # Among narrow sides, those that cross a pole come first, which takes the centres right up to it.
        crosses_pole = found.singular & can_split & (boxes.bound == -np.inf) & (width.max(axis=0) < _NARROW)
        choice = np.where(crosses_pole.any(axis=0), np.where(crosses_pole, width, -1.0), choice)
        # Once a pole has been pinned down, no split of another side can bound the box.
        at_pole = (boxes.bound == -np.inf) & found.singular.any(axis=0) & ~(found.singular & can_split).any(axis=0)
        at_pole &= (found.singular & (boxes.low < boxes.high)).any(axis=0)
        return np.where(can_split.any(axis=0) & ~at_pole, choice.argmax(axis=0), -1)

    def _offer(self, cells: Index, x: Array, value: Array) -> None:
        """Make each point the incumbent of its cell if it is better."""
        better = np.flatnonzero(value < self.best.value[cells])
        better = better[np.argsort(-value[better], kind="stable")]  # The best is assigned last, and so stands.
        self.best.x[:, cells[better]], self.best.value[cells[better]] = x[:, better], value[better]

    def _offer_at_upper_bound(self, cells: Index, x: Array) -> None:
        """Offer points at the upper ends of their enclosures, so that rounding errors cannot flatter them."""
        exact = self.problem.by_name(zip(x, x, strict=True))
        highest = self.problem.at_points.enclosures(exact, self.task.given(cells))[0].upper
        self._offer(cells, x, np.maximum(self.task.rate(x, cells)[0], highest))

    def _split(self, boxes: Boxes, axis: Index, parts: Index) -> Boxes:
        """Cut each box into its number of `parts` along its `axis`. Parts that hold no multiple are left out."""
        owners = np.repeat(np.arange(len(axis)), parts)
        rank = np.arange(len(owners)) - (np.cumsum(parts) - parts)[owners]
        new, side, parts = boxes.take(owners), (axis[owners], np.arange(len(owners))), parts[owners]
        low, high, step = new.low[side], new.high[side], self.task.step[side[0], new.cell]
        scale = self.even_within[side[0], new.cell]
        start, end = (point_between(low, high, scale, (rank + k) / parts) for k in (0, 1))
        start = np.where(step > 0, (np.floor(start / step) + 1) * step, start)
        end = np.where(step > 0, np.floor(end / step) * step, end) + 0.0
        new.low[side], new.high[side] = np.where(rank == 0, low, start), np.where(rank + 1 == parts, high, end)
        return new.take(np.flatnonzero((new.low[side] <= new.high[side]) & ((low < high) | (rank == 0))))

    @cached_property
    def _multipliers(self) -> Array:
        return kkt_multipliers(self.task, self.start, self.even_within)
