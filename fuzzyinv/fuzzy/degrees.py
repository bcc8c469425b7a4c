"""Constraints that hold to a degree: with some possibility, necessity or credibility (Liu and Liu, 2002)."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.fuzzy.extremes import Box
from fuzzyinv.fuzzy.propagation import Inputs, Point, shaped

MEASURES: dict[str, Callable[[Array], tuple[Array, Array]]] = {
    "possibility": lambda degree: (degree, np.full_like(degree, -1)),
    "necessity": lambda degree: (1 - degree, np.ones_like(degree)),
    "credibility": lambda degree: (2 * np.minimum(degree, 1 - degree), np.where(degree > 0.5, 1.0, -1.0)),
}
"""From a degree to a level, and the end of the excess's cut there (−1 for the lower) that must be at most 0."""


Ends = Callable[[Point, Box, Sequence[int]], list[Array]]
"""From the crisp inputs and a box, to a measure's lowest (side −1) or highest value there for each of some sides."""


def excess_to_degree(ends_of_excess: Ends, inputs: Inputs, rule: str, decisions: Point) -> Array:
    """The end of the excess's cut that counts, at its worst across any layers."""
    (level, side), found = inputs.degrees[rule], []
    fixed = {**{name: shaped(value) for name, value in inputs.crisp.items()}, **decisions}
    for layer in inputs.apart() or [inputs]:
        box = {name: number.at(level.reshape(1, 1, -1)) for name, number in layer.fuzzy.items()}
        ends = ends_of_excess(fixed, box, np.unique(side).astype(int).tolist())
        found.append(np.where(side > 0, ends[-1][0], ends[0][0]))
    return reduce(np.maximum, found)
