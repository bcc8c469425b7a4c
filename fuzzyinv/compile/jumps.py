"""Where a model's measures can jump, by its graph. A kink, as in `np.minimum`, is no jump."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.contracts.model import Operand
from fuzzyinv.fuzzy.extremes import Measures
from fuzzyinv.graph.nodes import Node, switches_in
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.recording import record


@dataclass(frozen=True)
class Jumps:
    switches: frozenset[frozenset[str]] = frozenset()
    """For each comparison or rounding that reaches an objective or a constraint, the inputs that it depends on."""
    followed: bool = True
    """False if part of the function could not be followed, so that only its values can show a jump there."""

    @classmethod
    def of(cls, roots: Iterable[Node], names: Collection[str]) -> "Jumps":
        """The jumps that the outputs of a graph may have along the inputs in `names`."""
        return cls(frozenset(switch.names.intersection(names) for switch in switches_in(roots, names)))

    @classmethod
    def anywhere(cls, names: Collection[str]) -> "Jumps":
        """The most cautious assumption: the function may jump along any of these inputs."""
        return cls(frozenset([frozenset(names)]), followed=False)

    @classmethod
    def recorded(cls, function: Measures, values: Mapping[str, Operand], names: Collection[str]) -> "Jumps":
        """The jumps that one recorded run of the function at `values` shows."""
        recording = record(function, values, names)
        if recording.complete:
            return cls.of(recording.roots, names)
        return cls.anywhere(names) if switches_in(recording.roots, names) else cls(followed=False)

    def involve(self, name: str) -> bool:
        return any(name in inputs for inputs in self.switches)


def piece_label(
    measures: Measures | list[Node], name: str, values: Mapping[str, Operand], *, roundings: bool = True
) -> Array:
    """A number that identifies the smooth piece of the function in which each point lies.

    It changes wherever a comparison that depends on the input `name` does. With `roundings`, those count too.
    """
    recording = None if isinstance(measures, list) else record(measures, values, [name])
    roots = recording.roots if recording else measures
    switches = [each for each in switches_in(roots, [name]) if roundings or each.switch == "comparison"]  # type: ignore[arg-type]
    outcomes = [recording.outcomes[each] for each in switches] if recording else Program(switches).values(values)
    label = np.zeros(1)
    for place, outcome in enumerate(outcomes):
        own = np.asarray(outcome, float)  # It has further axes where it is compared with a whole table.
        # Each switch has its own irrational weight, so that changes in two of them are unlikely to cancel.
        label = label + np.sqrt(place + 1.5) * own.sum(axis=tuple(range(own.ndim - 3)))
    return label
