"""The values of some nodes together with their first and second derivatives, as arrays."""

from collections.abc import Mapping
from functools import lru_cache, reduce
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.graph.derivatives import derivatives, gradient
from fuzzyinv.graph.nodes import Node, switches_in
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.zeros import crossing_function


def second_order(
    roots: tuple[Node, ...], names: tuple[str, ...], inputs: Mapping[str, Any], shape: tuple[int, ...]
) -> tuple[Array, Array, Array]:
    """Values, gradients and Hessians by some inputs. Their axes are the root, the names, and then `shape`."""
    found, size = iter(_program(roots, names).values(inputs)), len(names)
    values, gradients, hessians = (np.empty((len(roots), *(size,) * order, *shape)) for order in range(3))
    for root in range(len(roots)):
        values[root] = next(found)
        for first in range(size):
            gradients[root, first] = next(found)
        for first, second in combinations_with_replacement(range(size), 2):
            hessians[root, first, second] = hessians[root, second, first] = next(found)
    return values, gradients, hessians


def may_switch(root: Node, names: tuple[str, ...], box: Mapping[str, Any]) -> Any:
    """Whether a kink or a jump that moves with one of the names may lie in a box, given as to `Program.enclosures`."""
    jumps, kinks = _switch_programs(root, names)
    found = [outcome.lower < outcome.upper for outcome in jumps.enclosures(box)]
    found += [(crossing.lower <= 0) & (crossing.upper >= 0) for crossing in kinks.enclosures(box)]
    return reduce(np.logical_or, found, np.False_)


@lru_cache(maxsize=256)
def _switch_programs(root: Node, names: tuple[str, ...]) -> tuple[Program, Program]:
    """The outcomes of the jumps, and the functions that are 0 at the kinks."""
    switches = switches_in([root], names, kinks=True)
    kinks = [crossing_function(each) for each in switches if not each.jumps]
    return Program([each for each in switches if each.jumps]), Program(kinks)


@lru_cache(maxsize=256)
def gradient_program(root: Node, names: tuple[str, ...]) -> Program:
    return Program(gradient(root, names) if names else [])


@lru_cache(maxsize=256)
def _program(roots: tuple[Node, ...], names: tuple[str, ...]) -> Program:
    """For each root: itself, its gradient, and the upper triangle of its Hessian, row by row."""
    wanted = []
    for root in roots:
        slopes = gradient(root, names)
        wanted += [root, *slopes]
        for place, name in enumerate(names):
            wanted += derivatives(slopes[place:], name)
    return Program(wanted)
