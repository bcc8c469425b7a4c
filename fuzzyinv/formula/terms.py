"""The syntax tree of a formula, and the nodes of the expression graph that it is lowered to."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from itertools import combinations
from typing import Any

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.graph.binders import Root
from fuzzyinv.graph.integrals import integral
from fuzzyinv.graph.nodes import Node, as_node, as_written, variable
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.symbols import Symbol, with_symbols

ITEM_COUNT = "item_count"
"""The value by which `sum` multiplies an item's own term. The mean of the results over the items is then the total."""
_MOST_COMPARED = 64
"""The most values in a min or a max whose kinks are sought. Each pair of them may cross."""
_POINTS_OF_BINDER = 30
"""An integral or a root takes about this many values of its body, for each smooth piece."""

Lowering = Callable[..., Node]
"""From the nodes of an operation's arguments to its own."""


def _as_nodes(**operations: str) -> dict[str, Lowering]:
    return {typed: partial(as_written, operation) for typed, operation in operations.items()}


def _folded(operation: str) -> Lowering:
    return lambda *values: reduce(partial(as_written, operation), values)


def _normal_pdf(z: Node) -> Node:
    return as_written("exp", -0.5 * z**2) / np.sqrt(2 * np.pi)


COMPARISONS: dict[str, Lowering] = {
    **_as_nodes(**{"<": "less", "<=": "less_equal"}),
    ">": lambda a, b: as_written("less", b, a),
    ">=": lambda a, b: as_written("less_equal", b, a),
}
UNARY: dict[str, Lowering] = {
    **_as_nodes(exp="exp", log="log", ln="log", sqrt="sqrt", sin="sin", cos="cos", abs="absolute"),
    **_as_nodes(ceil="ceil", floor="floor", tanh="tanh", erf="erf", gamma="gamma"),
    "normal_pdf": _normal_pdf,
    **_as_nodes(normal_cdf="ndtr", normal_quantile="ndtri", normal_loss="normal_loss"),
}
BINDERS = ("integral", "root")
"""Their arguments are a body, a name that is bound in it, and two ends."""
_LOWERINGS: dict[str, Lowering] = {
    **_as_nodes(**{"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power"}),
    **_as_nodes(where="where", negative="negative"),
    "min": _folded("minimum"),
    "max": _folded("maximum"),
    "and": _folded("minimum"),  # A truth value is 0 or 1.
    "sum": lambda term: variable(ITEM_COUNT) * term,
    **UNARY,
    **COMPARISONS,
}


@dataclass(frozen=True, eq=False)
class Term:
    """A node of the syntax tree. `operation` is `number`, `name`, a sign or a function."""

    operation: str
    arguments: Sequence["Term"] = field(repr=False)
    names: tuple[str, ...]
    lowering: Lowering = field(repr=False)
    work: int = 1
    """About how many operations one value takes."""

    @classmethod
    def number(cls, value: float) -> "Term":
        return cls("number", (), (), partial(as_node, value))

    @classmethod
    def name(cls, name: str) -> "Term":
        return cls("name", (), (name,), partial(variable, name))

    @classmethod
    def of(cls, operation: str, *arguments: "Term") -> "Term":
        names = tuple(dict.fromkeys(name for argument in arguments for name in argument.names))
        return cls(operation, arguments, names, _LOWERINGS[operation], 1 + sum(each.work for each in arguments))

    @classmethod
    def bound(cls, operation: str, text: str, body: "Term", name: "Term", low: "Term", high: "Term") -> "Term":
        """An integral or a root. `text` is how it was typed."""
        [bound] = name.names

        def lowering(inside: Node, _: Node, start: Node, end: Node) -> Node:
            if operation == "root":
                return Root.binding(bound, inside, [start, end], text)
            return integral(inside, bound, start, end, text)

        names = tuple(dict.fromkeys([*(each for each in body.names if each != bound), *low.names, *high.names]))
        switches = sum(len(term.switches(bound)) for term in body.walk() if bound in term.names)
        work = _POINTS_OF_BINDER * body.work * (1 + 2 * switches) + low.work + high.work
        return cls(operation, (body, name, low, high), names, lowering, work)

    @cached_property
    def node(self) -> Node:
        """It is built in a loop, since a long sum would overflow Python's stack."""
        nodes: dict[Term, Node] = {}
        for term in reversed(list(self.walk(()))):
            nodes[term] = term.lowering(*(nodes[argument] for argument in term.arguments))
        return nodes[self]

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """Its value, from a number, an array or an interval for each of its names."""
        for name in self.names:
            if type(values[name]) is Symbol:  # A model that holds the formula is being traced.
                return with_symbols(self.node, values)
        return self._program.values(values)[0]

    @cached_property
    def _program(self) -> Program:
        return Program([self.node])

    def walk(self, closed: Sequence[str] = BINDERS) -> Iterator["Term"]:
        """It does not look inside the `closed` operations."""
        waiting = [self]
        while waiting:
            yield (term := waiting.pop())
            waiting += () if term.operation in closed else term.arguments

    def switches(self, variable: str) -> list["Term"]:
        """Formulas that change sign where this operation has a kink or a jump."""
        if self.operation == "abs":
            return list(self.arguments)
        if self.operation in ("ceil", "floor"):
            return [Term.of("sin", Term.of("*", Term.number(np.pi), self.arguments[0]))]
        if self.operation in ("min", "max") and len(self.arguments) > _MOST_COMPARED:
            raise InputError(
                f"a {self.operation} that changes with {variable} takes at most {_MOST_COMPARED} values, "
                f"and one has {len(self.arguments):,}"
            )
        pairs = combinations(self.arguments, 2) if self.operation in ("min", "max", *COMPARISONS) else ()
        return [Term.of("-", left, right) for left, right in pairs if variable in left.names + right.names]

    def is_steep(self, variable: str) -> bool:
        """Whether this operation may behave like a fractional power at 0."""
        if self.operation != "^":
            return self.operation in ("sqrt", "log", "ln")
        base, exponent = self.arguments
        return variable in base.names and (bool(exponent.names) or float(exponent.evaluate({})) % 1 != 0)
