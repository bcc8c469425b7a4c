"""A closed-form model's graph and ranges, as a task for interval branch and bound."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import LEEWAY
from fuzzyinv.compile.fuzzy_graph import defuzzified, gauss_weights, has_extremes_at_corners
from fuzzyinv.compile.quadrature_error import quadrature_error
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Constraint, InputError, Mask, Values
from fuzzyinv.contracts.basics import Objection
from fuzzyinv.contracts.model import OfValues
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.nodes import MINUS_ONE, Node, as_node, node, or_else, variable
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.symbols import OpaqueError
from fuzzyinv.graph.tracing import trace
from fuzzyinv.optimize.interval.task import GraphProblem, Task
from fuzzyinv.optimize.problem import FARTHEST, OFF_BOUND, STEP_SLACK

_MOST_MULTIPLES = 1e15
"""Beyond this, floating point cannot count."""


class GraphTask:
    """One criterion of a batch that has a graph. Each item of each cell is a row, and is a cell of the task.

    Where items share a limit, each one's use of it is priced into its objective, as in a Lagrangian relaxation.
    """

    def __init__(self, batch: Batch, criterion: int = 0) -> None:
        assert batch.compiled.graph
        self.batch, self.names = batch, [decision.name for decision in batch.free]
        self.low, self.high, self.step = _ranges(Space.of(batch.apart()))
        results, own = batch.compiled.graph.results, batch.criteria[criterion]
        self.shared = [rule for rule in batch.constraints if rule.limit and batch.items > 1]
        own_limits = [rule for rule in batch.constraints if rule.limit and rule not in self.shared]
        self.limits = {f"@{rule.limit}": batch.limit(rule) for rule in own_limits}
        excesses = [_excess(rule, results[rule.name]) for rule in batch.constraints if rule not in self.shared]
        self.bounds = _bounds_as_constraints(batch)
        self.measures: list[Node] = [own.sign * results[own.objective.name], *excesses, *(self.bounds or ())]
        self.uses: list[Node] = [results[rule.name] for rule in self.shared]
        self.is_fuzzy = bool(batch.propagation().box)

    @cached_property
    def box(self) -> dict[str, Any]:
        """By row, each crisp input's value, and the two ends of each fuzzy parameter and of each free decision."""
        propagation = self.batch.propagation()
        values: dict[str, Any] = {name: np.ravel(value) for name, value in propagation.fixed.items()}
        supports = {name: (np.ravel(lower), np.ravel(upper)) for name, (lower, upper) in propagation.box.items()}
        decisions = dict(zip(self.names, zip(self.low, self.high, strict=True), strict=True))
        return values | self.limits | supports | decisions

    def has_corners(self) -> Mask:
        """By cell, whether the fuzzy measures are known to have their extremes at corners of the cuts."""
        by_row = has_extremes_at_corners(self.batch, [*self.measures, *self.uses], self.box)
        return by_row.reshape(self.batch.size, -1).min(axis=1)

    def objections(self) -> Iterator[Objection]:
        """The cells whose own problem `task` is not, even allowing for the error of a Gauss sum."""
        batch = self.batch
        yield self.bounds is None, "the bound of one decision depends on another, and is no closed form"
        yield bool(batch.inputs.layers), "a fuzzy number has several memberships"
        yield bool(batch.inputs.degrees and batch.inputs.fuzzy), "a constraint holds to a degree"
        if self.is_fuzzy:
            yield ~self.has_corners(), "the extremes of the objective may not lie at corners of the fuzzy cuts"
            yield gauss_weights(batch) is None, "the defuzzifier is no weighted mean of the ends of the cuts"

    def task(self, prices: Array) -> tuple[Task, dict[str, Any]]:
        """The task, and the values of its inputs. `prices` are shaped (shared limit, cell)."""
        measures = [*self.measures, *self.uses]
        inputs = {name: np.ravel(value) for name, value in self.batch.propagation().nominal.items()} | self.limits
        if self.is_fuzzy and (weights := gauss_weights(self.batch)) is not None:
            measures, added = defuzzified(self.batch, measures, self.box, weights)
            inputs |= added
        objective, *excesses = measures[: len(self.measures)]
        for place, use in enumerate(measures[len(self.measures) :]):
            inputs[f"@price {place}"] = np.repeat(prices[place], self.batch.items)
            objective += variable(f"@price {place}") * use
        by_ratio = tuple(bool(each.min() > 0) for each in self.low)
        problem = _problem((objective, *dict.fromkeys(excesses)), tuple(self.names), by_ratio)
        return Task.of(problem, inputs, self.low, self.high, self.step), inputs

    def worth_of_limits(self, prices: Array) -> Array:
        """By cell, what a Lagrangian relaxation takes off the sum of the items' objectives."""
        limits = np.reshape([self.batch.limit(rule) for rule in self.shared], (len(self.shared), self.batch.size))
        return (prices[: len(limits)] * (limits + 2 * LEEWAY * np.abs(limits))).sum(axis=0)

    def quadrature_error(self, value: Array, tolerance: Array) -> Array:
        """By cell, how far the Gauss sum may be out at a policy below `value`, or infinity if above `tolerance`."""
        if not self.is_fuzzy:
            return np.zeros(self.batch.size)
        return quadrature_error(self.batch, self.measures, self.box, self.names, value, tolerance)


def refuse_unless_ranges_add_up(batch: Batch) -> None:
    """The range of a sum over items is taken item by item.

    With a fuzzy parameter that all items share, that is right only if it pushes every item's share the same way.
    """
    limits, propagation = {rule.limit for rule in batch.constraints}, batch.setup.propagation
    shared = [
        p.name for p in batch.setup.model.parameters if not p.per_item and p.name in batch.inputs.fuzzy.keys() - limits
    ]
    if batch.items == 1 or not propagation.gives_true_range:
        return
    for name in shared:
        if not (batch.compiled.closed_form and _moves_items_alike(batch, name)):
            # This is no SetupError, since other cells of the batch may pass.
            raise InputError(
                f"params.{name} is shared by all items, and may raise one item's part of a sum while it lowers "
                "another's, but propagation=extension finds ranges item by item. Use propagation=parameters, with a "
                "defuzzifier that gives one number, such as graded_mean"
            )


def _moves_items_alike(batch: Batch, name: str) -> bool:
    stated = GraphTask(batch)
    assert batch.compiled.graph
    for measure in (*batch.compiled.graph.nodes[: len(batch.setup.model.objectives)], *stated.uses):
        [slope] = Program(derivatives([measure], name, impulses=True)).enclosures(stated.box)
        lowest, highest = (np.broadcast_to(end, batch.size * batch.items).reshape(batch.size, -1) for end in slope[:2])
        if not ((lowest >= 0).all(axis=1) | (highest <= 0).all(axis=1)).all():
            return False
    return True


def _ranges(space: Space) -> tuple[Array, Array, Array]:
    """The low and high ends and the steps, shaped (decision, row). An open end is closed very far out."""
    low, high, step = (each[space.free, 0] for each in (space.low, space.high, space.step))
    excluded = space.low_excluded[space.free, 0]
    first_multiple = (np.floor(low / step + STEP_SLACK) + 1) * step
    just_above = low + np.maximum(1 / FARTHEST, OFF_BOUND * np.abs(low))
    low = np.where(excluded, np.where(step > 0, first_multiple, just_above), low)
    farthest = np.maximum(np.where(step > 0, _MOST_MULTIPLES * step, FARTHEST), low)
    return low, np.where(np.isinf(high), farthest, high), step


def _excess(rule: Constraint, returned: Any) -> Node:
    """Left less right, with the search's leeway.

    Each side is scaled on its own. Taking off a share of its absolute value would give ∞ − ∞ beside a pole.
    """
    left, right = (returned, variable(f"@{rule.limit}")) if rule.limit else returned
    least = node("minimum", left * (1 - LEEWAY), left * (1 + LEEWAY))
    return least - node("maximum", right * (1 - LEEWAY), right * (1 + LEEWAY))


@lru_cache(maxsize=64)
def _problem(measures: tuple[Node, ...], names: tuple[str, ...], by_ratio: tuple[bool, ...]) -> GraphProblem:
    """Nodes are equal only if their expressions are, so this can never serve another model."""
    return GraphProblem(measures, names, by_ratio)


def _bounds_as_constraints(batch: Batch) -> list[Node] | None:
    """The bounds that depend on another free decision. None if one of them is opaque."""
    model, free = batch.setup.model, {decision.name for decision in batch.free}
    found = [variable(d.name) - variable(d.at_most) for d in batch.free if d.at_most in free and d.at_most]
    if not any(decision.integer for decision in batch.free):  # The formulas for bounds have been worked out already.
        return found
    for decision in (decision for decision in model.decisions if not decision.integer):
        for way, formula in ((1, decision.lower), (-1, decision.upper)):
            try:
                end = _traced_bound(formula, batch) if formula else as_node(np.nan)
            except OpaqueError:
                return None
            if end.names or np.isfinite(end.value):
                # As for any other decision, a formula that gives NaN sets no bound.
                found.append(or_else(way * (end - variable(decision.name)), MINUS_ONE))
    return found


def _traced_bound(formula: OfValues, batch: Batch) -> Node:
    given, constants = batch.setup.model.inputs.keys() - batch.absent, dict.fromkeys(batch.absent, np.nan)
    [end], _ = trace(lambda values: [formula(Values(**values))], given, constants, [each.name for each in batch.free])
    return end
