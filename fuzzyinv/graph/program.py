"""Computing the nodes of a graph for many points or boxes at once."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from fuzzyinv.contracts import Index
from fuzzyinv.graph.intervals import CONTINUOUS, DEFINED, Enclosure, Pair, between, chosen, exactly
from fuzzyinv.graph.nodes import Node, in_order, variable


class Program:
    """The steps that give some nodes, from the inputs and from any nodes that are `given`."""

    def __init__(self, roots: Sequence[Node], given: Collection[Node] = ()) -> None:
        self.roots, self.steps = list(roots), in_order(roots, given)
        last_use = {argument: step for step in self.steps for argument in step.arguments}
        self._spent: dict[Node, list[Node]] = {step: [] for step in self.steps}
        for argument in last_use.keys() - set(roots):  # Freed at once, so that arrays stay in the processor's cache.
            self._spent[last_use[argument]].append(argument)
        # A formula is evaluated very often, so whatever can be looked up beforehand is.
        self._constants = {step: step.value for step in self.steps if step.operation == "constant"}
        self._inputs = [step for step in self.steps if step.operation == "input"]
        self._operations = [
            (step, step.rule.value, step.arguments[0], step.arguments[1:], self._spent[step])
            for step in self.steps
            if step.arguments
        ]

    def values(self, inputs: Mapping[str, Any], given: Mapping[Node, Any] | None = None) -> list[Any]:
        """The value of each root. The inputs may be arrays, or anything else that NumPy's functions take."""
        found = {**self._constants, **given} if given else self._constants.copy()
        for each in self._inputs:
            found[each] = inputs[each.value]
        for step, function, first, others, spent in self._operations:
            found[step] = (
                function(found[first], *[found[each] for each in others]) if others else function(found[first])
            )
            for each in spent:
                del found[each]
        return [found[root] for root in self.roots]

    def enclosures(
        self, inputs: Mapping[str, Any], given: Mapping[Node, Any] | None = None, *, exact_points: bool = False
    ) -> list[Enclosure]:
        """An input is a pair of ends, or else exact.

        With `exact_points`, what depends only on inputs whose two ends are equal takes the value that floating point
        gives it. Rounding outward would leave a jump or a pole that lies right on a whole number open for ever.
        """
        found = dict(given or {})
        points = _Points(inputs) if exact_points else None
        for step in self.steps:
            arguments = [found[argument] for argument in step.arguments]
            if not arguments:
                value = inputs[step.value] if step.names else step.value
                found[step] = between(*value) if type(value) is tuple else value
            elif step.operation != "unknown" and Enclosure not in map(type, arguments):
                found[step] = step.rule.value(*arguments)
            else:
                own = step.rule.enclose(*map(_as_enclosure, arguments))
                if step.whole and not step.jumps:  # A count that is rounded outward would never settle a comparison.
                    own = own._replace(lower=np.ceil(own.lower), upper=np.floor(own.upper))
                found[step] = points.tightened(step, arguments, own) if points else own
            for spent in self._spent[step]:
                del found[spent]
        return [_as_enclosure(found[root]) for root in self.roots]

    def discontinuous_inputs(self, inputs: Mapping[str, Pair], given: Mapping[Node, Any]) -> dict[str, Any]:
        """For each input, the boxes in which it reaches an operation that may have no value there, or a pole.

        Along the other inputs, every root is continuous wherever it has a value.
        """
        found = dict(
            zip(self.steps, Program(self.steps, given).enclosures(inputs, given, exact_points=True), strict=True)
        )
        found |= {each: _as_enclosure(value) for each, value in given.items()}
        reaches: dict[str, Any] = dict.fromkeys(inputs, np.False_)
        for step in (step for step in self.steps if step.arguments):
            if found[step].decoration is not CONTINUOUS:
                own = step.rule.interval_rule(*(found[argument] for argument in step.arguments)).decoration
                is_cause = (own < CONTINUOUS) & (found[step].decoration < CONTINUOUS)
                reaches |= {name: reaches[name] | is_cause for name in step.names & inputs.keys()}
        return reaches


def of_cases(values: Mapping[str, Any], cases: Index) -> dict[str, Any]:
    """Some elements of each input that is an array. A plain number stands for every case."""
    return {name: value[cases] if np.ndim(value) else value for name, value in values.items()}


def _as_enclosure(value: Any) -> Enclosure:
    return value if type(value) is Enclosure else exactly(value)


class _Points:
    """The values of the nodes whose inputs are all single numbers in some box."""

    def __init__(self, inputs: Mapping[str, Any]) -> None:
        ranges = {name: ends for name, ends in inputs.items() if type(ends) is tuple}
        self.is_single = {name: lower == upper for name, (lower, upper) in ranges.items()}
        self.values: dict[Node, Any] = {variable(name): lower for name, (lower, _) in ranges.items()}
        self._boxes: dict[frozenset[str], Any] = {}

    def tightened(self, step: Node, arguments: Sequence[Any], enclosure: Enclosure) -> Enclosure:
        if (boxes := self._boxes_for(step.names)) is None:
            return enclosure
        own = (self.values.get(node, found) for node, found in zip(step.arguments, arguments, strict=True))
        self.values[step] = value = step.rule.value(*own)
        if np.isfinite(value).all():
            return chosen(boxes, exactly(value), enclosure)
        # A continuous function that overflows has a finite value all the same, which only its enclosure holds.
        is_true = np.isfinite(value) | (enclosure.decoration < CONTINUOUS)
        exact = exactly(value)
        exact = exact._replace(decoration=np.where(np.isinf(value), DEFINED, exact.decoration))
        return chosen(boxes & is_true, exact, enclosure)

    def _boxes_for(self, names: frozenset[str]) -> Any:
        """The boxes in which each of the names is a single number, or None if there are none."""
        if names not in self._boxes:
            masks = [mask for name, mask in self.is_single.items() if name in names]
            boxes = np.logical_and.reduce(masks) if masks else np.False_
            self._boxes[names] = boxes if boxes.any() else None
        return self._boxes[names]
