"""What intervals show about a problem over each of many boxes: a lower bound, and which way the objective falls.

See Hansen and Walster, *Global Optimization Using Interval Analysis* (2004). A box is bounded by the best of the
natural interval extension, the mean-value form, and the mean-value form of the Lagrangian. The last two, and the
monotonicity test, rest on the mean value theorem. So they are used only along the variables in which the decorations
show the problem to be continuous on the whole box. In the mean-value form, any other variable keeps its whole side, and
a jump inside the box counts as an unknown constant.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.graph import intervals
from fuzzyinv.graph.intervals import CONTINUOUS, EMPTY, PARTIAL, Enclosure
from fuzzyinv.optimize.interval.narrowing import narrowed_sides
from fuzzyinv.optimize.interval.task import Boxes, Task

_LOG_ERROR = 1e-14
"""The relative error allowed for in the distance from a box's centre to its faces, which may be a logarithm."""
_AT_POLE = -1e200
"""A discontinuous objective that is surely below this is −∞, as K/n is at n = 0 for K < 0, and counts as undefined."""


@dataclass
class Assessment:
    """What is known of some boxes. Arrays are shaped (variable, box), or (box)."""

    bound: Array
    """A lower bound on the objective. It is infinite if the box has no feasible point."""
    low: Array
    high: Array
    """The sides, without the parts that surely break a constraint."""
    rises: Mask
    """Whether lowering the variable surely lowers the objective and breaks no constraint. `falls` is for raising it."""
    falls: Mask
    jumping: Mask
    """Whether a jump along the variable may lie inside the box."""
    singular: Mask
    """Whether a pole, or an edge of the domain, may lie inside the box along the variable."""
    constraining: Mask
    """Whether the variable affects a constraint that may be broken in the box."""
    partial: Mask
    """Whether some measure may have no value in part of the box."""
    smear: Array
    """How much the objective may change along each side."""
    at_centre: Enclosure
    """The objective at the centre, over the singular sides and over every outcome that the jumps have in the box."""


def assess(task: Task, boxes: Boxes, centre: Array, multipliers: Array) -> Assessment:
    """Bound the objective over each box, and find the directions in which it is monotone.

    `multipliers` are as `kkt_multipliers` gives them, by box. Any that are not negative give a valid bound.
    """
    problem, given, size = task.problem, task.given(boxes.cell), len(boxes.cell)
    sides = problem.by_name(zip(boxes.low, boxes.high, strict=True))
    natural, outcomes, slopes = problem.parts(problem.over_boxes.enclosures(sides, given, exact_points=True))
    singular = _singular_sides(task, boxes, natural)
    middle_sides = zip(np.where(singular, boxes.low, centre), np.where(singular, boxes.high, centre), strict=True)
    given |= dict(zip(problem.jumps, outcomes, strict=True))
    at_centre = problem.at_centres.enclosures(problem.by_name(middle_sides), given)
    jumping = np.zeros(centre.shape, bool)
    for depends, outcome in zip(problem.jump_depends, outcomes, strict=True):
        jumping[depends] |= outcome.lower < outcome.upper
    moves = _moves_from(centre, np.where(singular, centre, [boxes.low, boxes.high]), problem.by_ratio)

    def mean_value_bound(middle: Enclosure, gradient: Sequence[Enclosure]) -> Array:
        return reduce(intervals.add, map(intervals.multiply, gradient, moves), middle).lower

    objective = natural[0]
    bound = np.maximum(objective.lower, mean_value_bound(at_centre[0], slopes[0]))
    excluded = (objective.decoration == EMPTY) | ((objective.decoration < CONTINUOUS) & (objective.upper < _AT_POLE))
    partial = np.broadcast_to(objective.decoration == PARTIAL, size)
    rises = np.array([np.broadcast_to(slope.lower > 0, size) for slope in slopes[0]])
    falls = np.array([np.broadcast_to(slope.upper < 0, size) for slope in slopes[0]])
    constraining = np.zeros(centre.shape, bool)
    lagrangian, gradient = at_centre[0], slopes[0]
    constraint_multipliers, weights = np.split(multipliers, [len(problem.measures) - 1])
    if problem.terms:
        lagrangian = _weighted_sum(weights, at_centre[-len(weights) :])
        gradient = [_weighted_sum(weights, own) for own in zip(*slopes[-len(weights) :], strict=True)]

    for k, multiplier in enumerate(constraint_multipliers, start=1):
        excess, middle, excess_slopes = natural[k], at_centre[k], slopes[k]
        may_break = (excess.upper > 0) | (excess.decoration <= PARTIAL)
        if not np.any(may_break):
            continue
        least = np.maximum(excess.lower, mean_value_bound(middle, excess_slopes))
        excluded = excluded | (least > 0) | (excess.decoration == EMPTY)
        partial = partial | (excess.decoration == PARTIAL)
        for axis, slope in enumerate(excess_slopes):
            rises[axis] &= ~may_break | (slope.lower >= 0)
            falls[axis] &= ~may_break | (slope.upper <= 0)
            constraining[axis] |= may_break & ((slope.lower != 0) | (slope.upper != 0))
        if np.any(used_multiplier := multiplier * may_break):
            weight = Enclosure(used_multiplier, used_multiplier)
            lagrangian = intervals.add(lagrangian, intervals.multiply(weight, middle))
            gradient = list(map(intervals.add, gradient, (intervals.multiply(weight, each) for each in excess_slopes)))
    if lagrangian is not at_centre[0]:
        bound = np.maximum(bound, mean_value_bound(lagrangian, gradient))

    # A pole of the objective does not keep a constraint from narrowing the box.
    at_point, whole_moves = at_centre, moves
    if len(constraint_multipliers) and singular.any():
        at_point = problem.at_centres.enclosures(problem.by_name(zip(centre, centre, strict=True)), given)
        whole_moves = _moves_from(centre, np.array([boxes.low, boxes.high]), problem.by_ratio)
    constraints = [
        (natural[k].decoration == CONTINUOUS, at_point[k], slopes[k]) for k in range(1, len(constraint_multipliers) + 1)
    ]

    can_move = ~jumping & ~singular & (boxes.low < boxes.high)
    smear = [np.maximum(-s.lower, s.upper) * (move.upper - move.lower) for s, move in zip(gradient, moves, strict=True)]
    return Assessment(
        np.where(excluded, np.inf, np.maximum(bound, boxes.bound)),
        *narrowed_sides(task, boxes, centre, whole_moves, constraints),
        rises & can_move,
        falls & can_move,
        jumping,
        singular,
        constraining,
        partial,
        np.where(singular, 0.0, smear),
        at_centre[0],
    )


def _weighted_sum(weights: Array, terms: Sequence[Enclosure]) -> Enclosure:
    return reduce(intervals.add, map(intervals.multiply, map(Enclosure, weights, weights), terms))


def _singular_sides(task: Task, boxes: Boxes, measures: Sequence[Enclosure]) -> Mask:
    """By variable and box, whether a pole or an edge of the domain may lie along that side."""
    singular, decoration = np.zeros(boxes.low.shape, bool), intervals.weakest(*(each.decoration for each in measures))
    is_doubtful = np.broadcast_to((decoration < CONTINUOUS) & (decoration > EMPTY), len(boxes.cell))
    if (doubtful := np.flatnonzero(is_doubtful)).size:
        doubtful_boxes, problem = boxes.take(doubtful), task.problem
        sides = problem.by_name(zip(doubtful_boxes.low, doubtful_boxes.high, strict=True))
        for axis, mask in enumerate(
            problem.at_points.discontinuous_inputs(sides, task.given(doubtful_boxes.cell)).values()
        ):
            singular[axis, doubtful] = mask
    return singular


def _moves_from(centre: Array, ends: Array, by_ratio: Mask) -> list[Enclosure]:
    """The range of each variable's distance from the centre. For a variable in `by_ratio`, it is in logarithms."""
    below, above = np.where(by_ratio, np.log1p((ends - centre) / centre), ends - centre)
    # log1p keeps the digits of a short distance, but loses those of an end that is near 0.
    below = np.where(by_ratio & (ends[0] < centre / 2), np.log(ends[0] / centre), below)
    return [Enclosure(*pair) for pair in zip(*intervals.outward(below, above, _LOG_ERROR), strict=True)]
