"""A closed-form model after its passes, with its ranges, as a task for interval branch and bound."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.fuzzy_graph import FuzzyGraph
from fuzzyinv.compile.scalarised import Outer, criterion_input, excess_of, use_input
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Constraint, InputError, Mask, Values
from fuzzyinv.contracts.basics import Objection
from fuzzyinv.contracts.model import OfValues
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.nodes import MINUS_ONE, Node, as_node, or_else, substituted, switches_in, variable
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.symbols import OpaqueError
from fuzzyinv.graph.tracing import trace
from fuzzyinv.optimize.interval.task import GraphProblem, Task
from fuzzyinv.optimize.problem import FARTHEST, OFF_BOUND, STEP_SLACK

_MOST_MULTIPLES = 1e15
"""An open range ends at this many steps, a little below 2⁵³, where floats stop holding every whole number."""

ConstraintNode = tuple[Constraint | None, Node]
"""A node with the constraint that it belongs to. That is None for a decision's own bound."""


class GraphTask:
    """The crisp problem that a proof works on. Each item of each cell is a row of the batch, and a cell of the task.

    `outer` says what is minimised. `policy`, shaped (decision, item, cell), is the best one known, if there is one.
    """

    def __init__(self, batch: Batch, outer: Outer, policy: Array | None = None) -> None:
        assert batch.compiled.graph
        self.batch, self.outer, self.names = batch, outer, [decision.name for decision in batch.free]
        space = Space.of(batch.apart())
        self.low, self.high, self.step = _ranges(space)
        self.start = None if policy is None else policy[space.free].swapaxes(1, 2).reshape(len(self.names), -1)
        """The free decisions of `policy`, by row."""
        results = batch.compiled.graph.results
        self.objectives = {k: results[batch.criteria[k].objective.name] for k in outer.weights}
        """The model's own node behind each criterion that is used."""
        shared = batch.shared_limits if batch.items > 1 else []
        own = [rule for rule in batch.constraints if rule not in shared]
        self.bounds = _bounds_as_constraints(batch)
        self.excesses: list[ConstraintNode] = [(rule, _excess(rule, results[rule.name])) for rule in own]
        self.excesses += [(None, bound) for bound in self.bounds or ()]
        self.uses: list[ConstraintNode] = [(rule, results[rule.name]) for rule in shared]
        """Each item's use of each shared limit."""

        ranges = dict(zip(self.names, zip(self.low, self.high, strict=True), strict=True))
        start_by_name = None if self.start is None else dict(zip(ranges, self.start, strict=True))
        self.fuzzy = FuzzyGraph(batch, ranges, start_by_name)
        for rule in batch.shared_limits:
            self.fuzzy.add_by_layer(
                f"@{rule.limit}", [layer.limit(rule).repeat(batch.items) for _, layer in self.fuzzy.layers]
            )
        # Where no item can use less than nothing, each one has to keep within the whole limit by itself.
        for rule, use in zip(shared, Program([use for _, use in self.uses]).enclosures(self.fuzzy.box), strict=True):
            if np.min(use.lower) >= 0:
                self.excesses.append((rule, _excess(rule, results[rule.name])))

    def has_directions(self) -> Mask:
        """By cell, whether each measure is known to be monotone in each fuzzy parameter."""
        measures = [measure for _, measure in (*self.excesses, *self.uses)]
        measures += self.objectives.values() if self.fuzzy.propagation.box else ()
        return reduce(np.logical_and, map(self.fuzzy.has_directions, measures), np.ones(self.batch.size, bool))

    def objections(self) -> Iterator[Objection]:
        """The cells in which `task` differs from the true problem by more than the error of a Gauss sum, and why."""
        yield self.bounds is None, "the bound of one decision depends on another, and is no closed form"
        yield from self.fuzzy.objections()
        has_kinks = bool(switches_in(self.objectives.values(), self.fuzzy.propagation.box, kinks=True))
        yield has_kinks and self.start is None, "the objective may have a kink or a jump inside the fuzzy cuts"
        yield ~self.has_directions(), "the extremes of the model may not lie at corners of the fuzzy cuts"

    @cached_property
    def task(self) -> tuple[Task, dict[str, Any]]:
        """The task, and the values of its inputs."""
        fuzzy, criteria = self.fuzzy, self.batch.criteria
        sums = {criterion_input(k): fuzzy.criterion(criteria[k], each) for k, each in self.objectives.items()}
        for place, (rule, use) in enumerate(self.uses):
            for layer, own in enumerate(fuzzy.at_worst_corners(rule, use, f"use {place}")):
                sums[use_input(layer * len(self.uses) + place)] = own
        replacements = {variable(name): each for name, each in sums.items()}
        objective, *excesses = substituted([self.outer.objective, *self.outer.excesses], replacements)
        for place, (rule, excess) in enumerate(self.excesses):
            excesses += fuzzy.at_worst_corners(rule, excess, f"rule {place}")
        by_ratio = tuple(bool(each.min() > 0) for each in self.low)
        problem = _problem((objective, *dict.fromkeys(excesses)), tuple(self.names), by_ratio)
        inputs = fuzzy.inputs | self.outer.inputs
        return Task.of(problem, inputs, self.low, self.high, self.step, self.outer.least_size), inputs


def refuse_unless_ranges_add_up(batch: Batch) -> None:
    """Raise an `InputError` if the range of a sum over the items may not be the sum of their ranges.

    Ranges are taken item by item. With a fuzzy parameter that all items share, that is right only if the parameter
    moves every item's part in the same direction.
    """
    limits, propagation = {rule.limit for rule in batch.constraints}, batch.setup.propagation
    shared = [
        p.name for p in batch.setup.model.parameters if not p.per_item and p.name in batch.inputs.fuzzy.keys() - limits
    ]
    to_degree = [rule.name for rule in batch.shared_limits if rule.name in batch.inputs.degrees]
    summed = [each.name for each in batch.setup.model.objectives] + [rule.name for rule in batch.shared_limits]
    for name in shared if batch.items > 1 else ():
        fault = (
            f"params.{name} is shared by all items, and may raise one item's part of a sum while it lowers another's"
        )
        # Neither is a SetupError, since other cells of the batch may pass.
        if to_degree and not _moves_items_alike(batch, name, to_degree):
            raise InputError(
                f"{fault}, but the degree of {' and '.join(to_degree)} is found item by item. Make {name} crisp, or "
                "leave out the degree and use propagation=parameters"
            )
        if propagation.gives_true_range and not _moves_items_alike(batch, name, summed):
            raise InputError(
                f"{fault}, but propagation=extension finds ranges item by item. Use propagation=parameters, with a "
                "defuzzifier that gives one number, such as graded_mean"
            )


def _moves_items_alike(batch: Batch, name: str, summed: Sequence[str]) -> bool:
    """Whether the graph shows that a parameter moves all the items' parts of each sum in the same direction."""
    if not batch.compiled.closed_form:
        return False
    box = whole_box(batch)
    for measure in map(batch.compiled.closed_form.results.__getitem__, summed):
        [slope] = Program(derivatives([measure], name, impulses=True)).enclosures(box)
        lowest, highest = (np.broadcast_to(end, batch.size * batch.items).reshape(batch.size, -1) for end in slope[:2])
        if not ((lowest >= 0).all(axis=1) | (highest <= 0).all(axis=1)).all():
            return False
    return True


def whole_box(batch: Batch) -> dict[str, Any]:
    """By row: each crisp input's value, and the two ends of each free decision and of each cut that is in use."""
    low, high, _ = _ranges(Space.of(batch.apart()))
    return FuzzyGraph(batch, {decision.name: (low[k], high[k]) for k, decision in enumerate(batch.free)}).box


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
    return excess_of(returned, variable(f"@{rule.limit}")) if rule.limit else excess_of(*returned)


@lru_cache(maxsize=64)
def _problem(measures: tuple[Node, ...], names: tuple[str, ...], by_ratio: tuple[bool, ...]) -> GraphProblem:
    """The compiled problem. Caching it is safe, because nodes are equal only if their expressions are."""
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
