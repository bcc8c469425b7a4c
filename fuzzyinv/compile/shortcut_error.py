"""A bound on how far a crisp graph is from the fuzzy problem, over every policy that could be the best.

The graph takes two shortcuts. It looks for extremes only at corners of the cuts, and it integrates over the levels by
Gauss's rule. With n points on a segment, that rule is out by a constant times the Taylor coefficient of order 2n of its
integrand. The range of the decisions is paved with boxes until, in each one, either no policy can compete, or the
corners are the right ones and that coefficient is small.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import factorial
from typing import Any

import numpy as np

from fuzzyinv.compile.gauss_weights import GAUSS_POINTS, knots_of
from fuzzyinv.compile.graph_task import GraphTask
from fuzzyinv.compile.scalarised import criterion_input, use_input
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.directions import directions
from fuzzyinv.graph.intervals import EMPTY
from fuzzyinv.graph.nodes import Node, switches_in
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.taylor import TaylorBounds
from fuzzyinv.graph.zeros import crossing_function
from fuzzyinv.optimize.interval.task import Boxes, point_between, width_of

_ORDER = 2 * GAUSS_POINTS
_GAUSS_CONSTANT = factorial(GAUSS_POINTS) ** 4 / ((_ORDER + 1) * factorial(_ORDER) ** 2)
"""The constant in the error term of the Gauss–Legendre rule on a unit segment, for a Taylor coefficient."""
_WEIGHT_FACTOR = 4
"""A linear weight, and its change across a segment, are at most this many times its mean absolute value there."""
_PARTS = 4
"""A box is split into this many parts. The number was found by trial."""
_MONOTONE_PASSES = 2
"""Fixing one parameter at an end of its cut may reveal the direction of another, so directions are read this often."""
_NARROWEST = 0.01
"""A box this narrow, in logarithms, is not split. If its error is still large, the shortcuts have failed."""
_MOST_BOXES = 20_000
"""A row that needs more boxes than this gets no bound."""
_BLOCK = 4000
"""So many boxes at a time fit the processor's cache."""
_EVEN_NEAR_ZERO = 1e-3
"""A decision that may be 0 is split evenly within this distance of 0, or within this share of a shorter range."""
_SHORTEST_RANGE = 1e-30
"""A decision whose bounds are equal counts as having this range, so that its scale is not 0."""


def shortcut_error(task: GraphTask, ceiling: Array, tolerance: Array) -> Array:
    """By cell, a bound on the error of the two shortcuts, or infinity if none was found below `tolerance`.

    It holds at every feasible policy at which the task's objective may be below `ceiling`, which is by row.
    If no tolerance is finite, only the corners are checked.
    """
    batch, rows = task.batch, len(ceiling)
    if not task.fuzzy.varied:
        return np.zeros(batch.size)
    box_errors = _BoxErrors(task, ceiling, has_sum_error=bool(np.isfinite(tolerance).any()))
    allowed = np.repeat(tolerance / batch.items, batch.items)
    scale = np.where(task.low > 0, task.low, _EVEN_NEAR_ZERO * np.clip(task.high - task.low, _SHORTEST_RANGE, 1))
    live = Boxes(np.arange(rows), task.low, task.high, np.zeros(rows))
    error, spent = np.zeros(rows), np.zeros(rows)
    while live.cell.size:
        blocks = np.array_split(np.arange(live.cell.size), live.cell.size // _BLOCK + 1)
        by_block = [box_errors.errors_over(live.take(block), allowed[live.cell[block]]) for block in blocks]
        found = np.concatenate(by_block)
        spent += np.bincount(live.cell, minlength=rows)
        width = width_of(live.low, live.high, scale[:, live.cell])
        is_small = (found <= allowed[live.cell]) & np.isfinite(found)
        is_hopeless = ~is_small & ((width.max(axis=0) < _NARROWEST) | (spent[live.cell] > _MOST_BOXES))
        np.maximum.at(error, live.cell, np.where(is_small, found, np.where(is_hopeless, np.inf, 0.0)))
        going = np.flatnonzero(~is_small & np.isfinite(error[live.cell]))
        live = _split(live.take(going), width[:, going].argmax(axis=0), scale)
    return error.reshape(batch.size, -1).sum(axis=1)


def fails_at_start(task: GraphTask) -> Mask:
    """By cell, whether the shortcuts have no bound even at the policy from which the task starts."""
    assert task.start is not None
    rows = task.start.shape[1]
    unlimited, points = np.full(rows, np.inf), Boxes(np.arange(rows), task.start, task.start, np.zeros(rows))
    errors = _BoxErrors(task, unlimited, has_sum_error=True).errors_over(points, unlimited)
    return np.isinf(errors).reshape(task.batch.size, -1).max(axis=1)


def linked_ceilings(task: GraphTask, total: Array) -> Array:
    """By row, the value above which an item rules out a sum below `total`, however well the other items do."""
    [found], sign = Program([task.objectives[0]]).enclosures(task.fuzzy.box), task.batch.criteria[0].sign
    lowest = np.broadcast_to(found.lower if sign > 0 else -found.upper, task.low.shape[1]).reshape(len(total), -1)
    return np.repeat(total - np.minimum(lowest, 0.0).sum(axis=1), task.batch.items)


class _BoxErrors:
    """Bounds the error of the shortcuts on boxes of decisions, by interval arithmetic."""

    def __init__(self, task: GraphTask, ceiling: Array, has_sum_error: bool) -> None:
        self.task, self.fuzzy, self.ceiling = task, task.fuzzy, ceiling
        self.signed = {k: Program([task.batch.criteria[k].sign * each]) for k, each in task.objectives.items()}
        self.excesses = Program([each for _, each in task.excesses])
        self.uses = Program([each for _, each in task.uses])
        self.outer = Program([task.outer.objective, *task.outer.excesses])
        self.best_ends = {k: np.ravel(self.fuzzy.weight_on_best_end(task.batch.criteria[k])) for k in task.objectives}

        # A wrong corner only relaxes a constraint, unless that has to hold merely for some value of the parameters.
        degrees, rules = task.batch.inputs.degrees, (*task.excesses, *task.uses)
        lenient = [each for rule, each in rules if rule and rule.name in degrees and degrees[rule.name][1].min() < 0]
        is_ranged = bool(self.fuzzy.propagation.box)
        ranged_objectives = task.objectives.values() if is_ranged else ()
        self.needing_right_corners = list(dict.fromkeys([*ranged_objectives, *lenient]))
        is_summed = has_sum_error and is_ranged and not self.fuzzy.propagation.as_interval
        self.summed = task.objectives if is_summed else {}
        self.slopes = _largest_changes(task) if is_summed else {}
        self.taylor = {k: TaylorBounds(each, self.slopes, _ORDER) for k, each in self.summed.items()}
        kinks = (each for each in switches_in(self.summed.values(), self.slopes, kinks=True) if not each.jumps)
        self.kinks = Program(list(map(crossing_function, kinks)))

    def errors_over(self, boxes: Boxes, allowed: Array) -> Array:
        """The error bound of each box: 0 where no policy can compete, and infinite where the corners may be wrong."""
        sides = dict(zip(self.task.names, zip(boxes.low, boxes.high, strict=True), strict=True))
        found = np.zeros(len(boxes.cell))

        def of_boxes(chosen: Index) -> tuple[dict[str, Any], Index]:
            return _of_rows(self.fuzzy.box, boxes.cell[chosen]) | _of_rows(sides, chosen), boxes.cell[chosen]

        if (rivals := np.flatnonzero(self._may_compete(*of_boxes(np.arange(len(found))), 0))).size:
            own = of_boxes(rivals)
            found[rivals] = np.where(self._has_right_corners(*own), self._gauss_error(*own), np.inf)
        # A tighter bound may yet show that the boxes with a large error cannot compete.
        if (doubtful := np.flatnonzero((found > allowed) | np.isinf(found))).size:
            found[doubtful[~self._may_compete(*of_boxes(doubtful), _MONOTONE_PASSES)]] = 0.0
        return found

    def _may_compete(self, inputs: Mapping[str, Any], rows: Index, passes: int) -> Mask:
        """By box, whether it may hold a feasible policy whose objective is below the ceiling.

        The lower bound on a criterion uses that the unfavourable end of each cut is no better than the objective at the
        parameters' most likely values.
        """
        sums, is_out = _of_rows(self.task.outer.inputs, rows), np.zeros(len(rows), bool)
        at_centres = {**inputs, **_of_rows(self.fuzzy.centres, rows)}
        for k, share in _of_rows(self.best_ends, rows).items():
            signed = self.signed[k]
            [best] = signed.enclosures(self._toward_lowest(signed.roots[0], inputs, passes))
            [likely] = signed.enclosures(at_centres)
            sums[criterion_input(k)] = (
                np.fmax(best.lower, share * best.lower + (1 - share) * likely.lower),
                np.float64(np.inf),
            )
            is_out |= likely.decoration == EMPTY
        for place, use in enumerate(self.uses.enclosures(inputs) * len(self.fuzzy.layers)):
            sums[use_input(place)] = use.lower, use.upper
        objective, *on_sums = self.outer.enclosures(sums)
        for excess in (*self.excesses.enclosures(inputs), *on_sums):
            is_out |= (excess.lower > 0) | (excess.decoration == EMPTY)
        return ~is_out & ~(objective.lower >= self.ceiling[rows])

    def _toward_lowest(self, measure: Node, inputs: Mapping[str, Any], passes: int) -> dict[str, Any]:
        """The inputs with each parameter of known direction fixed where the measure is lowest, in `passes` rounds."""
        found, names = dict(inputs), tuple(name for name in self.fuzzy.varied if name in measure.names)
        for _ in range(passes):
            for name, way in zip(names, directions(measure, names, found), strict=True):
                lower, upper = found[name]
                found[name] = np.where(way < 0, upper, lower), np.where(way > 0, lower, upper)
        return found

    def _has_right_corners(self, inputs: Mapping[str, Any], rows: Index) -> Mask:
        """By box, whether each measure has the directions by which the graph's corners were chosen."""
        is_right = np.ones(len(rows), bool)
        for measure in self.needing_right_corners:
            taken = _of_rows({name: np.ravel(way) for name, way in self.fuzzy.directions_of(measure).items()}, rows)
            for way, own in zip(taken.values(), directions(measure, tuple(taken), inputs, taken), strict=True):
                is_right &= (own == way) & (way != 0)
        return is_right

    def _gauss_error(self, inputs: Mapping[str, Any], rows: Index) -> Array:
        """By box, a bound on the error of the Gauss rule. It is infinite where a kink may lie inside the cuts."""
        error = np.zeros(len(rows))
        slopes, weights = _of_rows(self.slopes, rows), _of_rows(self.task.outer.weights, rows)
        for k, taylor in self.taylor.items():
            # The weight is linear in the level, so it brings in the coefficient before the last too.
            coefficients = taylor.over(inputs, slopes, len(rows))[-2:].sum(axis=0)
            error += np.where(weights[k] == 0, 0.0, weights[k] * _WEIGHT_FACTOR * _GAUSS_CONSTANT * coefficients)
        for crossing in self.kinks.enclosures(inputs):
            error = np.where((crossing.lower < 0) & (crossing.upper > 0), np.inf, error)
        return error


def _largest_changes(task: GraphTask) -> dict[str, Array]:
    """By row, the most that either end of each fuzzy parameter moves across one segment of the levels, in any layer."""
    shares = np.array([0.25, 0.75])  # Inside a segment, so that a jump at a knot plays no part.
    changes: dict[str, Array] = {}
    for _, layer in task.fuzzy.layers:
        knots = np.array(knots_of(layer))
        levels = (knots[:-1, None] + np.diff(knots)[:, None] * shares).reshape(-1, 1, 1)
        for name, number in layer.propagation().inputs.fuzzy.items():
            ends = np.array(number.at(levels))
            change = np.abs(ends[:, 1::2] - ends[:, ::2]).max(axis=(0, 1, 2)) / (shares[1] - shares[0])
            changes[name] = np.maximum(changes.get(name, 0.0), change)
    return changes


def _of_rows(inputs: Mapping[Any, Any], rows: Index) -> dict[Any, Any]:
    def of(value: Array) -> Array:
        return value[rows] if value.size > 1 else value

    return {name: tuple(map(of, value)) if type(value) is tuple else of(value) for name, value in inputs.items()}


def _split(boxes: Boxes, axis: Index, scale: Array) -> Boxes:
    """Each box cut into `_PARTS` parts along its own `axis`."""
    owners, rank = np.divmod(np.arange(_PARTS * len(axis)), _PARTS)
    new = boxes.take(owners)
    is_split = np.arange(len(new.low))[:, None] == axis[owners]
    start, end = (point_between(new.low, new.high, scale[:, new.cell], (rank + k) / _PARTS) for k in (0, 1))
    low = np.where(is_split & (rank > 0), start, new.low)
    return replace(new, low=low, high=np.where(is_split & (rank < _PARTS - 1), end, new.high))
