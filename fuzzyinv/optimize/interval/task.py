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

_EVEN_BELOW = 0.1
"""A side that is narrower than this, in logarithms, is measured and split evenly, which keeps the last digits."""


class GraphProblem:
    """Minimise `measures[0]`, with every other measure at most 0. It holds the programs that evaluate them.

    `names` are the variables. `by_ratio` marks those that stay above 0, whose slopes are taken with respect to their
    logarithms. A jump is a comparison or a rounding that depends on a variable.
    """

    def __init__(self, measures: Sequence[Node], names: Sequence[str], by_ratio: Sequence[bool]) -> None:
        self.measures, self.names, self.by_ratio = list(measures), list(names), np.array(by_ratio)[:, None]
        self.jumps = switches_in(measures, names)
        self.terms = _terms_of_maximum(measures[0], names)
        """The objective's terms, if it is a maximum. Any weighted mean of them is a smooth lower bound on it."""
        self.with_slopes = differentiated = [*measures, *self.terms]
        slopes = [
            slope
            for name, ratio in zip(names, by_ratio, strict=True)
            for slope in derivatives(differentiated, name, by_ratio=ratio)
        ]
        varying = [each for each in in_order([*measures, *slopes]) if not each.names.isdisjoint(names)]
        used = dict.fromkeys([*(argument for each in varying for argument in each.arguments), *differentiated, *slopes])
        self.fixed = [each for each in used if each.names and each.names.isdisjoint(names)]
        """The nodes that depend on parameters alone. They are computed only once for each cell."""
        self.at_points = Program(measures, set(self.fixed))
        self.at_jumps = Program(self.jumps, set(self.fixed))
        self.over_boxes = Program([*differentiated, *self.jumps, *slopes], set(self.fixed))
        self.at_centres = Program(differentiated, {*self.fixed, *self.jumps})
        self.jump_depends = np.array([[name in each.names for name in names] for each in self.jumps], bool)
        """Whether each jump depends on each variable, shaped (jump, variable)."""

    def by_name(self, variables: Any) -> dict[str, Any]:
        return dict(zip(self.names, variables, strict=True))

    def parts(self, results: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any], list[Sequence[Any]]]:
        """Split the results of `over_boxes` into the measures and terms, the jumps, and each function's slopes."""
        count, first_slope = len(self.with_slopes), len(self.with_slopes) + len(self.jumps)
        return results[:count], results[count:first_slope], [results[first_slope + k :: count] for k in range(count)]


def _terms_of_maximum(objective: Node, names: Sequence[str]) -> list[Node]:
    """The arguments of nested maxima at the top of the objective. The list is empty if there is no maximum."""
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
    """Where this is above 0, the variable takes only its multiples."""
    least_size: Array
    """For each cell, the least size of the objective. A gap is a share of the objective, or of this if it is larger."""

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
        """The values of the fixed nodes in some cells, as a `Program` takes them."""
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
        """The size of the objective at some points, by which a gap is divided to make it relative."""

        def values(cells: Index, points: Array) -> Array:
            part = self.take(cells)
            objective = self.problem.at_points.values(self.problem.by_name(part.placed(points)), part.given())[0]
            return np.broadcast_to(objective, points.shape[1:])

        return np.maximum(objective_size(values, x, value), self.least_size)


def nearest_step(x: Array, step: Array) -> Array:
    """The nearest multiple of the step, or `x` itself where the step is 0.

    Adding 0.0 turns −0.0 into 0.0, at which a pole such as 1/x has the sign that intervals expect.
    """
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
    """The number of boxes that have been examined."""

    @classmethod
    def at(cls, task: Task, x: Array) -> "Incumbent":
        x = task.placed(x)
        return cls(x, task.rate(x)[0], np.full(len(task), -np.inf), np.zeros(len(task)))

    def gap(self, task: Task) -> Array:
        return relative_gap(self.value, self.bound, task.size_at(self.x, self.value))


def relative_gap(value: Array, bound: Array, size: Array) -> Array:
    """The relative gap. It is NaN where no feasible point is known, and infinite where there is no bound."""
    return np.where(np.isfinite(value), np.where(bound >= value, 0.0, (value - bound) / size), np.nan)


@dataclass
class Boxes(PerCell):
    """Parts of the ranges of some cells. The last axis is the box."""

    cell: Index
    low: Array
    high: Array
    bound: Array


def point_between(low: Array, high: Array, scale: Array, share: Array | float) -> Array:
    """The point at a share of the way: geometrically across a wide range, but evenly within `scale` of 0."""
    start, end = np.arcsinh(low / scale), np.arcsinh(high / scale)
    by_ratios = scale * np.sinh(start + share * (end - start))
    return np.clip(np.where(end - start > _EVEN_BELOW, by_ratios, low + share * (high - low)), low, high) + 0.0


def width_of(low: Array, high: Array, scale: Array) -> Array:
    """The width of each side, in the measure of `point_between`: about the logarithm of the ratio of its ends."""
    width = np.arcsinh(high / scale) - np.arcsinh(low / scale)
    return np.where(width > _EVEN_BELOW, width, (high - low) / np.maximum(np.abs(high), scale))
