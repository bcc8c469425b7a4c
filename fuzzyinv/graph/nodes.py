"""The nodes of an expression graph. Equal expressions are one node, so nothing is computed twice."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from fuzzyinv.graph.operations import OPERATIONS, Operation

_made = WeakValueDictionary[Any, "Node"]()


def _operator(operation: str, *, reflected: bool = False) -> Callable[["Node", Any], "Node"]:
    return lambda own, other: node(operation, *(own, other)[:: -1 if reflected else 1])


class Node:
    """`operation` is `input`, `constant`, a key of `OPERATIONS`, or the name of a binder, such as `integral`.

    `value` is an input's name, a constant's number, or the `Binder` itself. `names` are the inputs that it depends on.
    """

    __slots__ = ("__weakref__", "arguments", "names", "operation", "value", "whole")
    __array_ufunc__ = None

    def __init__(self, operation: str, arguments: tuple["Node", ...], value: Any) -> None:
        self.operation, self.arguments, self.value = operation, arguments, value
        own = [value] if operation == "input" else []
        self.names: frozenset[str] = frozenset(own).union(*(argument.names for argument in arguments))
        keeps_whole = operation in ("add", "subtract", "multiply", "negative") and all(a.whole for a in arguments)
        is_outcome = self.jumps or operation == "is_number"
        self.whole: bool = keeps_whole or is_outcome or (operation == "constant" and value.is_integer())
        """It is always a whole number."""

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__ = _operator("power")

    def __neg__(self) -> "Node":
        return node("negative", self)

    def __abs__(self) -> "Node":
        return node("absolute", self)

    @property
    def rule(self) -> Operation:
        return OPERATIONS.get(self.operation) or self.value.rule

    @property
    def binds(self) -> bool:
        """Whether it binds a variable in a graph of its own, and so is computed by a numerical method."""
        return bool(self.arguments) and self.operation not in OPERATIONS

    @property
    def switch(self) -> str | None:
        return self.rule.switch if self.arguments else None

    @property
    def jumps(self) -> bool:
        return self.switch in ("comparison", "rounding")


def _interned(operation: str, arguments: tuple[Node, ...], value: Any = None) -> Node:
    key = operation, tuple(map(id, arguments)), repr(value)
    return _made.get(key) or _made.setdefault(key, Node(operation, arguments, value))


def variable(name: str) -> Node:
    return _interned("input", (), name)


def as_node(value: Any) -> Node:
    return value if isinstance(value, Node) else _interned("constant", (), np.float64(value))


ZERO, ONE, TWO, MINUS_ONE = map(as_node, (0, 1, 2, -1))


def node(operation: str, *given: Any) -> Node:
    """An operation on some nodes or numbers, in its simplest form."""
    arguments = tuple(map(as_node, given))
    has_inputs = any(argument.names for argument in arguments)
    return (_simpler(operation, *arguments) if has_inputs else None) or as_written(operation, *arguments)


def as_written(operation: str, *arguments: Node, binder: Any = None) -> Node:
    """The same without any simplification, but that constants are worked out. In interval arithmetic, x·x is not x²."""
    made = _interned(operation, arguments, binder)
    if made.names:
        return made
    with np.errstate(all="ignore"):
        return as_node(made.rule.value(*(argument.value for argument in arguments)))


def _simpler(operation: str, a: Node, b: Node | None = None, c: Node | None = None) -> Node | None:
    """An expression with the same value everywhere. So 0·x stays as it is: it has no value where x has none."""
    if operation == "where":
        return (b if a.value > 0 else c) if not a.names else b if b is c else None
    if operation == "multiply" and b:
        for one, other in ((a, b), (b, a)):
            if one in (ONE, MINUS_ONE):
                return other if one is ONE else -other
        return node("square", a) if a is b else None
    if operation in ("add", "subtract") and b and ZERO in (a, b):
        return a if b is ZERO else b if operation == "add" else -b
    if operation == "power" and b in (ZERO, ONE, TWO):
        return ONE if b is ZERO else a if b is ONE else node("square", a)
    if operation == "divide" and b is ONE:
        return a
    if operation == "subtract" and a is ONE and b and b.operation == "ndtr":  # The tail keeps its digits this way.
        return node("ndtr", -b.arguments[0])
    return a.arguments[0] if operation == a.operation == "negative" else None


def or_else(value: Node, fallback: Node) -> Node:
    """`value`, or `fallback` where that is NaN."""
    return node("where", node("is_number", value), value, fallback)


def in_order(roots: Iterable[Node], known: Collection[Node] = ()) -> list[Node]:
    """Every node that the roots need, after its arguments. What is `known` is neither listed nor looked into."""
    found: dict[Node, None] = {}
    waiting = list(roots)[::-1]
    while waiting:
        if (last := waiting[-1]) in found or last in known:
            waiting.pop()
        elif missing := [argument for argument in last.arguments if argument not in found and argument not in known]:
            waiting += missing
        else:
            found[waiting.pop()] = None
    return list(found)


def substituted(roots: Iterable[Node], replacements: Mapping[Node, Node], *, simplify: bool = True) -> list[Node]:
    """The same expressions with some nodes replaced, all at once."""
    new, roots = dict(replacements), list(roots)
    for each in in_order(roots, replacements):
        arguments = [new[argument] for argument in each.arguments]
        if not arguments:
            new[each] = each
        elif simplify and not each.binds:
            new[each] = node(each.operation, *arguments)
        else:
            new[each] = as_written(each.operation, *arguments, binder=each.value)
    return [new[root] for root in roots]


def switches_in(roots: Iterable[Node], names: Collection[str], *, kinks: bool = False) -> list[Node]:
    """The jumps, and perhaps the kinks, that move with any of some inputs."""
    return [
        each for each in in_order(roots) if (each.switch if kinks else each.jumps) and not each.names.isdisjoint(names)
    ]
