"""Nodes that bind a variable: what they share, and the root of an equation. `integrals.py` has the integral.

A binder holds a body, which is a graph of its own. Its inputs are the bound variable, and one placeholder for each part
of the body that does not depend on that variable. Those parts are the node's arguments, so the rest of the package can
treat the node as any other operation. A binder has no enclosure, which rules out a proof and nothing else.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import prod
from typing import Any, ClassVar, Self
from weakref import WeakValueDictionary

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.nodes import ZERO, Node, as_written, in_order, node, substituted, switches_in, variable
from fuzzyinv.graph.operations import Operation, no_enclosure
from fuzzyinv.graph.program import Program, of_cases
from fuzzyinv.numerics.roots import bracketed

BOUND = "@x"
"""The name of the bound variable inside every body."""
_POLE_FACTOR = 1e3
"""A change of sign is a pole, and no root, if the body is this many times as large there as at both ends."""
_made = WeakValueDictionary[Any, Any]()


class Binder:
    """A node's arguments are first the `ends` of the variable's range, and then a value for each placeholder."""

    operation: ClassVar[str]
    ends: ClassVar[int]

    def __init__(self, body: Node, placeholders: int, text: str) -> None:
        self.body, self.program = body, Program([body])
        self.placeholders = [f"@{place}" for place in range(placeholders)]
        self.text = text
        """How the user has typed it, for messages."""

    @classmethod
    def of(cls, body: Node, placeholders: int, text: str) -> Self:
        """Equal bodies share one binder, so that equal expressions are one node."""
        key = cls, body, placeholders, text
        return _made.get(key) or _made.setdefault(key, cls(body, placeholders, text))

    @classmethod
    def binding(cls, name: str, body: Node, ends: Sequence[Node], text: str) -> Node:
        """The node in which `name` is bound."""
        moving = [each for each in in_order([body]) if name in each.names]
        parts = (argument for each in moving for argument in each.arguments) if moving else [body]
        outer = list(dict.fromkeys(part for part in parts if part.names and name not in part.names))
        replacements = {part: variable(f"@{place}") for place, part in enumerate(outer)}
        [closed] = substituted([body], replacements | {variable(name): variable(BOUND)}, simplify=False)
        return cls.of(closed, len(outer), text).applied_to(*ends, *outer)

    def applied_to(self, *arguments: Node) -> Node:
        return as_written(self.operation, *arguments, binder=self)

    @cached_property
    def rule(self) -> Operation:
        return Operation(self._value, no_enclosure, lambda _, result, *arguments: self.slopes(result, *arguments))

    def compute(self, *arguments: Any) -> Any:
        raise NotImplementedError

    def slopes(self, result: Node, *arguments: Node) -> tuple[Node, ...]:
        """The derivative by each argument."""
        raise NotImplementedError

    def precisely(self, *arguments: Array) -> Array:
        """The value, with more digits where terms of the body cancel, if this kind of binder can use them."""
        return self.compute(*arguments)

    def rounding_error(self, *arguments: Any) -> Any:
        """By how much rounding inside the body may move the value, if that is known."""
        return 0.0

    def _value(self, *arguments: Any) -> Any:
        recorded = next((each for each in arguments if hasattr(type(each), "smoothly")), None)
        with np.errstate(all="ignore"):
            return self.compute(*arguments) if recorded is None else recorded.smoothly(self.compute, arguments)

    def body_at(self, values: Mapping[str, Any], cases: Index, x: Any) -> Any:
        return self.program.values(of_cases(values, cases) | {BOUND: x})[0]

    def opened(self, inside: Node, x: Node, arguments: Sequence[Node]) -> Node:
        """A node of the body as one of the graph outside, with the bound variable at `x`."""
        outer = dict(zip(map(variable, self.placeholders), arguments[self.ends :], strict=True))
        return substituted([inside], outer | {variable(BOUND): x})[0]

    def body_slope(self, name: str) -> Node:
        """Where a jump moves with the input, the derivative between the jumps is not the whole of it."""
        if name != BOUND and switches_in([self.body], [name]):
            return node("unknown", variable(name))
        return derivatives([self.body], name)[0]

    def by_case(self, arguments: Sequence[Any]) -> tuple[tuple[int, ...], list[Any], dict[str, Any]]:
        """The shape of the result, and then the ends and the placeholders' values with one element for each case."""
        shape = np.broadcast_shapes(*(np.shape(getattr(each, "lower", each)) for each in arguments))

        def flat(value: Any) -> Any:
            if hasattr(value, "through"):  # It is an interval, under propagation=arithmetic.
                return value.through(flat)
            return np.broadcast_to(value, shape).reshape(prod(shape))

        values = (each if np.isscalar(each) else flat(each) for each in arguments[self.ends :])
        return shape, list(map(flat, arguments[: self.ends])), dict(zip(self.placeholders, values, strict=True))


class Root(Binder):
    """A point between two ends at which the body is 0. It is NaN where the body has the same sign at both ends."""

    operation, ends = "root", 2

    def compute(self, *arguments: Any) -> Array:
        shape, (low, high), values = self.by_case([np.asarray(each, float)[()] for each in arguments])

        def height(cases: Index, x: Array) -> Array:
            return np.broadcast_to(self.body_at(values, cases, x), x.shape)

        at_ends = height(np.arange(len(low)), np.array([low, high]))
        found = bracketed(height, low, high, *at_ends)
        # A body also changes sign at a pole, where it is far larger than at either end.
        is_pole = np.abs(height(np.arange(len(low)), found)) > _POLE_FACTOR * np.abs(at_ends).max(axis=0)
        return np.where(is_pole, np.nan, found).reshape(shape)[()]

    def slopes(self, result: Node, *arguments: Node) -> tuple[Node, ...]:
        """By the implicit function theorem."""
        steepness = self.opened(self.body_slope(BOUND), result, arguments)
        by_values = (-self.opened(self.body_slope(name), result, arguments) / steepness for name in self.placeholders)
        return ZERO, ZERO, *by_values
