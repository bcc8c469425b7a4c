"""The gradients and Hessians of a batch's criteria and constraints by its decisions, read from the model's graph.

A fuzzy criterion is a weighted sum of the model at corners of the cuts, so its derivatives are the same sum of the
model's own. Whether those are the right corners is not known here. The values come with the derivatives, so that a
caller can compare them with the true ones, and take differences wherever the two disagree.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.fuzzy_graph import Corner, FuzzyGraph
from fuzzyinv.compile.setup import Criterion
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index
from fuzzyinv.fuzzy.cuts import take
from fuzzyinv.graph.nodes import Node, node, substituted, variable
from fuzzyinv.graph.second_order import gradient_program, may_switch, second_order
from fuzzyinv.optimize.problem import Derivatives


@dataclass(frozen=True)
class _WeightedCorners:
    """One criterion or constraint, as a weighted sum of the model at corners of the cuts.

    Each array is shaped (corner, row). An axis of length 1 stands for every row.
    """

    measure: Node
    cuts: Mapping[str, tuple[Array, Array]]
    sides: Array
    weights: Array

    @classmethod
    def of(cls, measure: Node, corners: Sequence[Corner]) -> "_WeightedCorners":
        def stacked(by_corner: Sequence[Any]) -> Array:
            return np.array(np.broadcast_arrays(*map(np.ravel, by_corner)))

        cuts = {}
        for name in sorted(measure.names & corners[0].layer.inputs.fuzzy.keys()):
            ends = [corner.cuts.get(name) or (corner.layer.propagation().nominal[name],) * 2 for corner in corners]
            cuts[name] = stacked([lower for lower, _ in ends]), stacked([upper for _, upper in ends])
        return cls(measure, cuts, stacked([c.side for c in corners]), stacked([c.weight for c in corners]))

    def take(self, rows: Index) -> "_WeightedCorners":
        cuts = {name: (take(lower, rows), take(upper, rows)) for name, (lower, upper) in self.cuts.items()}
        return _WeightedCorners(self.measure, cuts, take(self.sides, rows), take(self.weights, rows))

    def at(self, inputs: Mapping[str, Any], names: tuple[str, ...], x: Array, reach: Array) -> Derivatives:
        """The value, gradient and Hessian at x.

        The corners are chosen by the sign of the measure's slope in each fuzzy parameter, at the most likely values.
        """
        point = dict(zip(names, x, strict=True))
        slopes = gradient_program(self.measure, tuple(self.cuts)).values({**inputs, **point})
        corners = dict(inputs)
        for (name, (lower, upper)), slope in zip(self.cuts.items(), slopes, strict=True):
            corners[name] = np.where((slope >= 0) == (self.sides > 0), upper, lower)
        values, *others = second_order((self.measure,), names, corners | point, (len(self.weights), x.shape[1]))
        around = dict(zip(names, zip(x - reach, x + reach, strict=True), strict=True))
        values = np.where(may_switch(self.measure, names, corners | around), np.nan, values)
        return Derivatives(*((part * self.weights).sum(axis=-2) for part in (values, *others)))


@dataclass(frozen=True)
class ExactDerivatives:
    """The derivatives in each row: of the criteria, its parts of the limited sums, and its other constraints."""

    names: tuple[str, ...]
    """The free decisions."""
    inputs: Mapping[str, Array]
    parts: Sequence[_WeightedCorners]

    @classmethod
    def of(cls, batch: Batch, gauss_points: int, criteria: Sequence[Criterion]) -> "ExactDerivatives | None":
        """None if the model has no graph, or if the defuzzifier is no weighted mean of the cuts' ends."""
        graph = batch.compiled.graph
        if graph is None or graph.is_precise:
            return None
        fuzzy = FuzzyGraph(batch, {}, gauss_points=gauss_points)
        if any(np.any(cells) for cells, _ in fuzzy.objections()):
            return None
        parts = []
        for criterion in criteria:
            own = _WeightedCorners.of(graph.results[criterion.objective.name], fuzzy.corners_of(criterion))
            parts.append(replace(own, weights=criterion.sign * own.weights))
        results: Any = graph.results
        for layer in range(len(fuzzy.layers)):
            corners = ((rule, fuzzy.worst_corners(rule)[layer]) for rule in batch.shared_limits)
            parts += [_WeightedCorners.of(results[rule.name], [corner]) for rule, corner in corners]
        for rule in (rule for rule in batch.constraints if not rule.limit):
            left, right = results[rule.name]
            parts.append(_WeightedCorners.of(left - right, fuzzy.worst_corners(rule)[:1]))
        return cls(tuple(decision.name for decision in batch.free), fuzzy.inputs, parts)

    def by_variables(self, space: Space) -> "ExactDerivatives":
        """The derivatives with respect to the search's variables.

        These differ from the decisions only where one decision may not exceed another. Its variable is then the
        fraction of the way from its lower bound to that ceiling.
        """
        inputs, decided = dict(self.inputs), {name: variable(name) for name in self.names}
        for k in space.free:
            if (other := space.ceiling_of(k)) is not None:
                name = space.decisions[k].name
                inputs[f"@low {name}"], inputs[f"@high {name}"] = space.low[k, 0], space.high[k, 0]
                top = node("minimum", variable(f"@high {name}"), decided[space.decisions[other].name])
                decided[name] = variable(f"@low {name}") * (1 - variable(name)) + variable(name) * top
        shares = {variable(name): each for name, each in decided.items() if each is not variable(name)}
        if not shares:
            return self
        parts = [replace(part, measure=substituted([part.measure], shares)[0]) for part in self.parts]
        return ExactDerivatives(self.names, inputs, parts)

    def take(self, rows: Index) -> "ExactDerivatives":
        inputs = {name: take(value, rows) for name, value in self.inputs.items()}
        return ExactDerivatives(self.names, inputs, [part.take(rows) for part in self.parts])

    def of_parts(self, places: Iterable[int], x: Array, reach: Array) -> list[Derivatives]:
        """The derivatives of the parts at `places`. `x` holds the free decisions, shaped (decision, row).

        A value is NaN where a kink or a jump may lie within `reach` of x, since a derivative sees only one side of it.
        """
        return [self.parts[place].at(self.inputs, self.names, x, reach) for place in places]

    def __call__(self, x: Array, reach: Array) -> Derivatives:
        return Derivatives.joined(self.of_parts(range(len(self.parts)), x, reach))
