"""What interval branch and bound works on: a problem as an expression graph, its cells, and their best points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.nodes import Node, in_order, switches_in
from fuzzyinv.graph.program import Program
from fuzzyinv.optimize.objective_size import objective_size
from fuzzyinv.optimize.problem import STEP_SLACK, PerCell


class GraphProblem:
    """Minimise `measures[0]`, with every other measure at most 0. `by_ratio` marks the variables that stay above 0."""

    def __init__(self, measures: Sequence[Node], names: Sequence[str], by_ratio: Sequence[bool]) -> None:
        self.measures, self.names, self.by_ratio = list(measures), list(names), np.array(by_ratio)[:, None]
        self.jumps = switches_in(measures, names)
        self.terms = _terms_of_maximum(measures[0], names)
        """Where the objective is the largest of several terms. Any weighted mean of them is a smooth lower bound."""
        self.with_slopes = smooth = [*measures, *self.terms]
        slopes = [
            slope
            for name, ratio in zip(names, by_ratio, strict=True)
            for slope in derivatives(smooth, name, by_ratio=ratio)
        ]
        moving = [each for each in in_order([*measures, *slopes]) if not each.names.isdisjoint(names)]
        used = dict.fromkeys([*(argument for each in moving for argument in each.arguments), *smooth, *slopes])
        self.fixed = [each for each in used if each.names and each.names.isdisjoint(names)]
        """What depends on parameters alone is worked out once for each cell."""
        self.at_points = Program(measures, set(self.fixed))
        self.at_jumps = Program(self.jumps, set(self.fixed))
        self.over_boxes = Program([*smooth, *self.jumps, *slopes], set(self.fixed))
        self.at_centres = Program(smooth, {*self.fixed, *self.jumps})
        self.jump_depends = np.array([[name in each.names for name in names] for each in self.jumps], bool)
        """Shaped (jump, variable)."""

    def by_name(self, variables: Any) -> dict[str, Any]:
        return dict(zip(self.names, variables, strict=True))

    def parts(self, results: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any], list[Sequence[Any]]]:
        """What `over_boxes` gives, as the measures and terms, the jumps, and the slopes of each measure and term."""
        count, first_slope = len(self.with_slopes), len(self.with_slopes) + len(self.jumps)
        return results[:count], results[count:first_slope], [results[first_slope + k :: count] for k in range(count)]


def _terms_of_maximum(objective: Node, names: Sequence[str]) -> list[Node]:
    """Empty unless the objective is a maximum."""
    terms, waiting = [], [objective]
    while waiting:
        if (each := waiting.pop()).operation == "maximum" and not each.names.isdisjoint(names):
            waiting += each.arguments
        else:
            terms.append(each)
    return terms if len(terms) > 1 else []


@dataclass
class Task(PerCell):
    """A problem with the parameters and the ranges of some cells. Arrays are shaped (variable, cell)."""

    problem: GraphProblem
    fixed: Array
    """The value of each of the problem's fixed nodes."""
    low: Array
    high: Array
    step: Array
    least_size: Array
    """By cell. A gap is a share of the objective, or of this if it is larger."""

    @classmethod
    def of(
        cls, problem: GraphProblem, inputs: Mapping[str, Any], low: Array, high: Array, step: Array, least_size: Any = 0
    ) -> "Task":
        size = low.shape[1]
        fixed = [np.broadcast_to(value, size) for value in Program(problem.fixed).values(inputs)]
        ranges = *on_steps(low, high, step), step
        return cls(problem, np.reshape(fixed, (len(fixed), size)), *ranges, least_size + np.zeros(size))

    def __len__(self) -> int:
        return int(self.low.shape[1])

    def given(self, cells: Index | slice = slice(None)) -> dict[Node, Any]:
        return dict(zip(self.problem.fixed, self.fixed[:, cells], strict=True))

    def placed(self, x: Array) -> Array:
        """The nearest points that the ranges and the steps allow. `x` may have an axis of points before the cells."""
        low, high, step = (each if x.ndim == 2 else each[:, None] for each in (self.low, self.high, self.step))
        return np.clip(nearest_step(x, step), low, high) + 0.0

    def rate(self, x: Array, cells: Index | slice = slice(None)) -> tuple[Array, Array]:
        """The objective, infinite where a point is infeasible, and the total violation."""
        objective, *excesses = self.problem.at_points.values(self.problem.by_name(x), self.given(cells))
        violation = sum((np.maximum(excess, 0) for excess in excesses), np.zeros(x.shape[1:]))
        has_no_value = np.isnan(violation) | ((violation == 0) & ~np.isfinite(objective))
        violation = np.where(has_no_value, np.inf, violation)
        return np.where(violation == 0, objective, np.inf), violation

    def size_at(self, x: Array, value: Array) -> Array:
        """What a gap is a share of."""

        def values(cells: Index, points: Array) -> Array:
            part = self.take(cells)
            objective = self.problem.at_points.values(self.problem.by_name(part.placed(points)), part.given())[0]
            return np.broadcast_to(objective, points.shape[1:])

        return np.maximum(objective_size(values, x, value), self.least_size)


def nearest_step(x: Array, step: Array) -> Array:
    """Adding 0.0 turns −0.0 into 0.0, at which a pole such as 1/x has the sign that intervals expect."""
    return np.where(step > 0, np.round(x / step) * step, x) + 0.0


def on_steps(low: Array, high: Array, step: Array) -> tuple[Array, Array]:
    """The first and the last multiple in each range."""
    if step.any():
        first, last = np.ceil(low / step - STEP_SLACK) * step, np.floor(high / step + STEP_SLACK) * step
        first = np.where(low > 0, np.maximum(first, step), first)
        low, high = np.where(step > 0, first, low), np.where(step > 0, last, high)
    return low + 0.0, high + 0.0


@dataclass
class Incumbent(PerCell):
    """The best point that is known in each cell."""

    x: Array
    value: Array
    """Infinite where no feasible point is known."""
    bound: Array
    """No feasible point has a lower value."""
    boxes: Array
    """How many have been examined."""

    @classmethod
    def at(cls, task: Task, x: Array) -> "Incumbent":
        x = task.placed(x)
        return cls(x, task.rate(x)[0], np.full(len(task), -np.inf), np.zeros(len(task)))

    def gap(self, task: Task) -> Array:
        return relative_gap(self.value, self.bound, task.size_at(self.x, self.value))


def relative_gap(value: Array, bound: Array, size: Array) -> Array:
    """NaN where no feasible point is known, and infinite where nothing bounds the objective."""
    return np.where(np.isfinite(value), np.where(bound >= value, 0.0, (value - bound) / size), np.nan)


@dataclass
class Boxes(PerCell):
    """Parts of the ranges of some cells. The last axis is the box."""

    cell: Index
    low: Array
    high: Array
    bound: Array


def point_between(low: Array, high: Array, scale: Array, share: Array | float) -> Array:
    """A point at a share of the way: by ratios across a wide range, and evenly within `scale` of 0."""
    start, end = np.arcsinh(low / scale), np.arcsinh(high / scale)
    by_ratios = scale * np.sinh(start + share * (end - start))
    return np.clip(np.where(end - start > _EVEN_BELOW, by_ratios, low + share * (high - low)), low, high) + 0.0


def width_of(low: Array, high: Array, scale: Array) -> Array:
    """The width of each side, in the measure of `point_between`: about the logarithm of the ratio of its ends."""
    width = np.arcsinh(high / scale) - np.arcsinh(low / scale)
    return np.where(width > _EVEN_BELOW, width, (high - low) / np.maximum(np.abs(high), scale))


_EVEN_BELOW = 0.1
"""A side that is narrower than this, in logarithms, is measured and split evenly, which keeps the last digits."""
