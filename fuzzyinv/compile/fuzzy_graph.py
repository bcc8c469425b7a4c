"""The pass that removes fuzziness from a graph: each criterion and constraint becomes a crisp node.

A measure is an objective or a constraint's excess. Where it is monotone in each fuzzy parameter, its extremes over the
cuts lie at their corners. A criterion is then a weighted sum of copies of the model, at the corners of the cuts at the
nodes of a Gauss rule, for each layer. A constraint is one copy for each layer. `shortcut_error.py` shows where that
holds, and bounds the error of the Gauss rule.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.gauss_weights import GAUSS_POINTS, gauss_weights, knots_of
from fuzzyinv.compile.setup import Criterion
from fuzzyinv.contracts import Array, Constraint, Mask
from fuzzyinv.contracts.basics import Objection
from fuzzyinv.fuzzy.cuts import gauss
from fuzzyinv.fuzzy.directions import directions
from fuzzyinv.fuzzy.extremes import Box
from fuzzyinv.fuzzy.layers import hull
from fuzzyinv.graph.nodes import ZERO, Node, substituted, variable

_MOST_LAYERS = 4
"""The number of layers is limited because each one adds at least ten copies of the model to the graph."""
_WEIGHTS_OF_LIMIT = {"lower": (1.0, 0.0), "centre": (0.5, 0.5), "upper": (0.0, 1.0)}
"""The weights that each limit of an interval puts on its lower and its upper end."""


@dataclass(frozen=True)
class Corner:
    """One end of a measure's range over some cuts. Arrays have one element, or one for each row."""

    layer: Batch
    cuts: Box
    side: Any
    """−1 for the lowest value, and 1 for the highest."""
    weight: Any = 1.0


class FuzzyGraph:
    """Builds the crisp nodes of a batch. `ranges` has the two ends of each free decision, by row.

    A parameter may raise a measure at some policies, and lower it at others. If a `policy` is given, the direction
    there is the one that counts.
    """

    def __init__(
        self,
        batch: Batch,
        ranges: Mapping[str, Any],
        policy: Mapping[str, Array] | None = None,
        gauss_points: int = GAUSS_POINTS,
    ) -> None:
        self.batch, self.ranges, self.policy, self.gauss_points = batch, ranges, policy, gauss_points
        self.propagation = batch.propagation()
        weights = [weight for weight, _ in batch.inputs.layers] or [1.0]
        self.layers = list(zip(weights, batch.layers or [batch], strict=True))
        self.inputs: dict[str, Any] = {name: np.ravel(value) for name, value in self.propagation.nominal.items()}
        """By row, the value of each input of the crisp nodes that have been made so far."""
        self._by_layer: dict[str, Sequence[Array]] = {}
        self._directions: dict[Node, dict[str, Any]] = {}

    def add_by_layer(self, name: str, limits: Sequence[Array]) -> None:
        """Add an input that is an upper limit, with a value for each layer.

        Outside a layer, the highest value counts.
        """
        self._by_layer[name], self.inputs[name] = limits, np.max(limits, axis=0)

    @cached_property
    def varied(self) -> dict[str, tuple[Array, Array]]:
        """The widest cut of each parameter over which some measure's extremes are taken."""
        cuts = self.propagation.box
        if self.batch.inputs.degrees:
            cuts = {name: (number.lower[0], number.upper[0]) for name, number in self.batch.inputs.fuzzy.items()}
        return _by_row(cuts)

    @cached_property
    def centres(self) -> dict[str, tuple[Array, Array]]:
        """For each fuzzy parameter, the range of one value from each layer that lies in all of that layer's cuts."""
        by_layer: list[Any] = []
        for _, layer in self.layers:
            own = layer.propagation()
            middles = {name: (lower + upper) / 2 for name, (lower, upper) in own.box.items()} if own.as_interval else {}
            by_layer.append({name: (middles.get(name, own.nominal[name]),) * 2 for name in self.batch.inputs.fuzzy})
        return _by_row(hull(by_layer))

    @cached_property
    def box(self) -> dict[str, Any]:
        """By row, each crisp input's value, and the two ends of each fuzzy parameter and of each free decision."""
        return {**self.inputs, **self.centres, **self.varied, **self.ranges}

    def directions_of(self, measure: Node) -> dict[str, Any]:
        """For each varied parameter, by row: 1 if it raises the measure, −1 if it lowers it, or 0 if unknown."""
        if measure not in self._directions:
            names = tuple(name for name in self.varied if name in measure.names)
            found = directions(measure, names, self.box)
            if self.policy and not all(map(np.all, found)):
                at_policy = directions(measure, names, {**self.box, **self.policy})
                found = [
                    np.where(everywhere != 0, everywhere, own) for everywhere, own in zip(found, at_policy, strict=True)
                ]
            self._directions[measure] = dict(zip(names, found, strict=True))
        return self._directions[measure]

    def has_directions(self, measure: Node) -> Mask:
        """By cell, whether the measure's direction is known in every varied parameter."""
        is_known = np.ones(self.batch.size * self.batch.items, bool)
        for direction in self.directions_of(measure).values():
            is_known &= direction != 0
        return is_known.reshape(self.batch.size, -1).min(axis=1)

    def objections(self) -> Iterator[Objection]:
        """Why a criterion is no weighted sum of corners, whatever the directions are."""
        propagation, names = self.propagation, self.batch.setup.names
        yield len(self.layers) > _MOST_LAYERS, f"a fuzzy number has more than {_MOST_LAYERS} layers"
        if propagation.box:
            yield not propagation.gives_true_range, f"propagation={names['propagation']} is not covered"
            is_no_mean = not propagation.as_interval and any(each is None for each in self._gauss_weights)
            yield is_no_mean, "the fuzzy numbers are curved, or the defuzzifier is no weighted mean of the cuts' ends"

    def corners_of(self, criterion: Criterion) -> list[Corner]:
        """The corners whose weighted sum is the criterion. Their weights add up to 1."""
        found = []
        for place, (share, layer) in enumerate(self.layers):
            own = layer.propagation()
            if not own.box:
                found.append(Corner(layer, {}, 1, share))
            elif own.as_interval:
                weights = zip((-1, 1), _WEIGHTS_OF_LIMIT[criterion.limit or "centre"], strict=True)
                found += [Corner(layer, own.box, side, share * weight) for side, weight in weights if weight]
            else:
                levels, by_end = gauss(knots_of(layer), self.gauss_points)[0].tolist(), self._gauss_weights[place]
                assert by_end is not None
                cuts = [{name: own.inputs.fuzzy[name].cut(level) for name in own.box} for level in levels]
                ends = [(cut, side) for side in (-1, 1) for cut in cuts]
                found += [Corner(layer, *end, share * weight) for end, weight in zip(ends, by_end, strict=True)]
        return found

    def weight_on_best_end(self, criterion: Criterion) -> Any:
        """By row, the share of a criterion that the favourable ends of the cuts make up. It is 1 if that is unknown."""
        if any(np.any(cells) for cells, _ in self.objections()):
            return 1.0
        corners = self.corners_of(criterion)
        return sum(corner.weight for corner in corners if corner.cuts and corner.side * criterion.sign < 0)

    def criterion(self, criterion: Criterion, objective: Node) -> Node:
        """The criterion as a crisp node, with the sign that makes it one to minimise."""
        corners, total = self.corners_of(criterion), ZERO
        for place, corner in enumerate(corners):
            tag = f"{criterion.name} {place}"
            term = self._at(corner, objective, tag)
            if len(corners) > 1:
                self.inputs[f"@weight {tag}"] = np.ravel(corner.weight)
                term = variable(f"@weight {tag}") * term
            total += term
        return criterion.sign * total

    def worst_corners(self, rule: Constraint | None) -> list[Corner]:
        """For each layer, the end of an excess's range that counts. `rule` is None for a decision's own bound."""
        found = []
        for _, layer in self.layers:
            if rule and rule.name in layer.inputs.degrees:
                level, side = layer.inputs.degrees[rule.name]
                cuts = {name: number.cut(level) for name, number in layer.inputs.fuzzy.items()}
                found.append(Corner(layer, cuts, side))
            else:
                found.append(Corner(layer, layer.propagation().box, 1))
        return found

    def at_worst_corners(self, rule: Constraint | None, measure: Node, tag: str) -> list[Node]:
        """A copy of a constraint's excess at each of its `worst_corners`."""
        found = []
        for place, corner in enumerate(self.worst_corners(rule)):
            self.inputs |= {f"{name} {place}": values[place] for name, values in self._by_layer.items()}
            own_limits = {variable(name): variable(f"{name} {place}") for name in self._by_layer}
            found += substituted([self._at(corner, measure, f"{tag} {place}")], own_limits)
        return found

    def _at(self, corner: Corner, measure: Node, tag: str) -> Node:
        """A copy of the measure at one corner. Its fuzzy parameters become new inputs, whose names end in `tag`."""
        names = [name for name in self.batch.inputs.fuzzy if name in measure.names]
        if not corner.cuts and len(self.layers) == 1:
            return measure
        nominal, cuts = corner.layer.propagation().nominal, _by_row(corner.cuts)
        for name in names:
            value = np.ravel(nominal[name])
            if name in cuts:
                value = np.where(self.directions_of(measure)[name] * corner.side > 0, cuts[name][1], cuts[name][0])
            self.inputs[f"{name}@{tag}"] = value
        return substituted([measure], {variable(name): variable(f"{name}@{tag}") for name in names})[0]

    @cached_property
    def _gauss_weights(self) -> list[Array | None]:
        return [gauss_weights(layer, self.gauss_points) for _, layer in self.layers]


def _by_row(cuts: Box) -> dict[str, tuple[Array, Array]]:
    return {name: (np.ravel(lower), np.ravel(upper)) for name, (lower, upper) in cuts.items()}
