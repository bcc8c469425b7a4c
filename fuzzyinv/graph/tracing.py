"""Running a function once on symbols, and keeping its graph.

Where Python's own control flow turns on a decision, as in `if` or `max`, the function is run along both ways, and
the results are joined by `where`. A turn on parameters alone is not followed, since no search would take its other way.
"""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from fuzzyinv.graph.libraries import taking_symbols
from fuzzyinv.graph.nodes import Node, in_order, node, or_else, variable
from fuzzyinv.graph.symbols import OpaqueError, Symbol, branch, nodes_of

_MOST_PATHS, _MOST_TURNS, _MOST_NODES = 128, 24, 4000


def trace(
    function: Callable[[dict[str, Any]], Sequence[Any]],
    names: Collection[str],
    constants: Mapping[str, float],
    decisions: Collection[str],
) -> tuple[list[Node], bool]:
    """The nodes of the function's results, and whether it branched.

    Raises:
        OpaqueError: Some part of it has no node. The error's text names that part.
    """
    paths = 0

    def along(way: dict[Node, bool]) -> list[Node]:
        nonlocal paths
        taken, paths = dict(way), paths + 1

        def turn(condition: Node) -> bool:
            if condition.names.isdisjoint(decisions) or paths > _MOST_PATHS or len(taken) > _MOST_TURNS:
                raise OpaqueError("a branch on parameters alone, or too many branches")
            return taken.setdefault(condition, False)

        token = branch.set(turn)
        try:
            results = function({name: Symbol(variable(name)) for name in names} | dict(constants))
        finally:
            branch.reset(token)
        found, turns = [nodes_of(result).item() for result in results], list(taken)
        for place in reversed(range(len(way), len(turns))):
            other = along({**{each: taken[each] for each in turns[:place]}, turns[place]: True})
            joined: dict[tuple[Node, Node], Node] = {}
            found = [_either(turns[place], a, b, joined) for a, b in zip(other, found, strict=True)]
        return found

    try:
        with taking_symbols(), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            found = along({})
    except OpaqueError:
        raise
    except Exception as error:
        raise OpaqueError("code that takes only numbers or arrays") from error
    if len(in_order(found)) > _MOST_NODES:
        raise OpaqueError(f"more than {_MOST_NODES:,} operations")
    return found, paths > 1


def _either(condition: Node, a: Node, b: Node, joined: dict[tuple[Node, Node], Node]) -> Node:
    """`where`, moved down to the parts that differ. Between the two sides of its own comparison, it is only a kink."""
    if a is b:
        return a
    if (a, b) not in joined:
        differing = [pair for pair in zip(a.arguments, b.arguments, strict=False) if pair[0] is not pair[1]]
        if condition.operation in ("less", "less_equal") and {a, b} == set(condition.arguments):
            # A comparison with NaN is false, so Python then takes the second branch.
            joined[a, b] = or_else(node("minimum" if a is condition.arguments[0] else "maximum", a, b), b)
        elif a.operation == b.operation and a.arguments and (len(differing) == 1 or a.operation in ("add", "subtract")):
            pairs = zip(a.arguments, b.arguments, strict=True)
            joined[a, b] = node(a.operation, *(_either(condition, x, y, joined) for x, y in pairs))
        else:
            joined[a, b] = node("where", condition, a, b)
    return joined[a, b]
