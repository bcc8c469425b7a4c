"""Which way each parameter pushes a node across a box, from the interval of its derivative."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from fuzzyinv.graph.derivatives import derivatives, gradient
from fuzzyinv.graph.nodes import Node
from fuzzyinv.graph.program import Program


@lru_cache(maxsize=256)
def _slopes(root: Node, names: tuple[str, ...], in_reverse: bool) -> Program:
    if in_reverse:
        return Program(gradient(root, names, impulses=True))
    return Program([derivatives([root], name, impulses=True)[0] for name in names])


def directions(
    root: Node, names: tuple[str, ...], box: Mapping[str, Any], if_flat: Mapping[str, Any] | None = None
) -> list[Any]:
    """For each name: 1 where it can only raise the node across the box, −1 where it can only lower it, and else 0.

    Where it has no effect, both are true. It then gets its entry in `if_flat`, or 1.
    """
    found: list[Any] = [0] * len(names)
    for in_reverse in (False, True):
        if all(map(np.all, found)):
            break
        for place, slope in enumerate(_slopes(root, names, in_reverse).enclosures(box)):
            raises, lowers = slope.lower >= 0, slope.upper <= 0
            way = np.where(raises & lowers, if_flat[names[place]] if if_flat else 1, 1 * raises - 1 * lowers)
            found[place] = np.where(found[place] == 0, way, found[place])
    return found
