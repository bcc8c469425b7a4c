"""Running a function once on symbols, and keeping its graph.

Where Python's own control flow turns on a decision, as in `if` or `max`, the function is run along both ways, and
the results are joined by `where`. A turn on parameters alone is not followed, since no search would take its other way.
A function that catches an error is opaque, since its handler is a way that the graph would not show.
"""

import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np

from fuzzyinv.graph.libraries import taking_symbols
from fuzzyinv.graph.nodes import Node, in_order, node, or_else, variable
from fuzzyinv.graph.symbols import OpaqueError, Symbol, branch, may_raise, nodes_of, refusals

_MOST_PATHS, _MOST_TURNS, _MOST_NODES = 128, 24, 4000

Function = Callable[[dict[str, Any]], Sequence[Any]]
Way = dict[Node, bool]
"""The outcome of each condition that a run has met, in order."""
Site = tuple[tuple[Any, int], ...]
"""A place in the code, with the calls that led to it."""


def trace(
    function: Function,
    names: Collection[str],
    constants: Mapping[str, float],
    decisions: Collection[str],
    *,
    takes_numbers: bool = False,
) -> tuple[list[Node], bool]:
    """The nodes of the function's results, and whether it branched.

    `takes_numbers` says that it is called with plain numbers, whose arithmetic may raise errors that it could catch.

    Raises:
        OpaqueError: Some part of it has no node. The error's text names that part.
    """
    tracer = _Tracer(function, {name: Symbol(variable(name)) for name in names} | dict(constants), decisions)
    try:
        with (
            taking_symbols(),
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="ignore"),
            _set(refusals, caught := list[OpaqueError]()),
        ):
            found = tracer.along({})
            if takes_numbers or tracer.paths > 1:
                tracer.refuse_handlers()
    except OpaqueError:
        raise
    except Exception as error:
        raise OpaqueError("code that takes only numbers or arrays") from error
    if caught:
        raise caught[0]
    if len(in_order(found)) > _MOST_NODES:
        raise OpaqueError(f"more than {_MOST_NODES:,} operations")
    return found, tracer.paths > 1


class _InjectedError(ValueError, ZeroDivisionError, OverflowError):
    """It stands for any error that arithmetic on plain numbers may raise."""


class _Tracer:
    def __init__(self, function: Function, inputs: Mapping[str, Any], decisions: Collection[str]) -> None:
        self.function, self.inputs, self.decisions = function, inputs, decisions
        self.paths = 0
        self.sites: dict[Site, Way] = {}
        """Each place where plain numbers could raise an error, with a way that reaches it."""

    def along(self, way: Way) -> list[Node]:
        """The results, joined over every way that starts with this one."""
        taken, self.paths = dict(way), self.paths + 1
        results = self._run(taken, lambda site: self.sites.setdefault(site, taken))
        found, turns = [nodes_of(result).item() for result in results], list(taken)
        for place in reversed(range(len(way), len(turns))):
            other = self.along({**{each: taken[each] for each in turns[:place]}, turns[place]: True})
            joined: dict[tuple[Node, Node], Node] = {}
            found = [_either(turns[place], a, b, joined) for a, b in zip(other, found, strict=True)]
        return found

    def refuse_handlers(self) -> None:
        """Raise an error at each site in turn. It must come out of the function."""
        for chosen, way in self.sites.items():

            def fail(site: Site, chosen: Site = chosen) -> None:
                if site == chosen:
                    raise _InjectedError

            try:
                self._run(dict(way), fail)
            except (ArithmeticError, ValueError):
                continue
            raise OpaqueError("a handler for an error of arithmetic")

    def _run(self, taken: Way, at_site: Callable[[Site], Any]) -> Sequence[Any]:
        """One run. A condition that is not in `taken` is added to it, as false."""

        def turn(condition: Node) -> bool:
            if condition.names.isdisjoint(self.decisions) or self.paths > _MOST_PATHS or len(taken) > _MOST_TURNS:
                raise OpaqueError("a branch on parameters alone, or too many branches")
            return taken.setdefault(condition, False)

        own_frame = sys._getframe()
        with _set(branch, turn), _set(may_raise, lambda: at_site(tuple(_calls_since(own_frame)))):
            return self.function(dict(self.inputs))


def _calls_since(outermost: FrameType) -> Iterator[tuple[Any, int]]:
    frame: FrameType | None = sys._getframe(2)
    while frame and frame is not outermost:
        yield frame.f_code, frame.f_lasti
        frame = frame.f_back


@contextmanager
def _set(setting: ContextVar[Any], value: Any) -> Iterator[None]:
    token = setting.set(value)
    try:
        yield
    finally:
        setting.reset(token)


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
