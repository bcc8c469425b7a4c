"""Where functions of one variable jump, from their values alone.

On a panel where a function is smooth, its last Chebyshev coefficients vanish. Panels where they do not are split. At a
kink those coefficients then shrink with the panel, and at a jump they never do (Pachón, Platte and Trefethen, 2010).
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from fuzzyinv.contracts import Array, Index

_POINTS = chebyshev.chebpts2(11)
_TO_LAST_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))[-3:]
_PARTS, _SPLITS = 4, 15
"""A rough panel is cut into 4 parts, up to 15 times, so the last panels are 10⁻⁹ as wide as the first."""
_LEAST_ROUGHNESS = 1e-8
"""A panel is rough if its last coefficients exceed this share of the function's size.

A jump of 10⁻⁷ exceeds it, and the error of a usual quadrature does not.
"""
_NEGLIGIBLE_SHARE = 2e-3
"""Roughness is ignored if it is below this share of the distance from the function's level.

Far from that level, a model's own quadrature may fail, and so seem to jump.
"""
_JUMP_CONTRAST = 100
"""A jump makes one of the last panels this many times as rough as its neighbours. Noise makes them all rough."""
_POLE_GROWTH = 1e3
"""A panel whose values grow by this factor as it shrinks holds a pole, and no jump."""
_MOST_FOLLOWED = 32
"""Of each line's rough panels, only the roughest are split."""


def find_jumps(functions: Callable[[Index, Array], Array], levels: Array, edges: Array) -> tuple[Index, Array, Array]:
    """Each jump along some lines, sorted by line: the line's index, a point just before it, and one just after.

    A line is one case of the functions of one variable. `functions(lines, x)` is shaped (function, point, line).
    `levels`, shaped (function, line), are the values that matter, such as the best objective so far. A jump that covers
    under about 1% of the distance to its level is left out. `edges` are the evenly spaced ends of the first panels.
    """
    count = levels.shape[1]
    lines, radius = np.repeat(np.arange(count), len(edges) - 1), (edges[1] - edges[0]) / 2
    centres, size = np.tile(edges[:-1] + radius, count), None
    for split in range(_SPLITS + 1):
        values = functions(lines, centres + radius * _POINTS[:, None])
        largest = np.abs(values).max(axis=1)
        size = largest if size is None else size
        tail, from_level = (
            np.abs(_TO_LAST_COEFFICIENTS @ values).sum(axis=1),
            np.abs(values - levels[:, None, lines]).min(axis=1),
        )
        roughness = np.where(
            (largest < _POLE_GROWTH * size) & ~(tail < _NEGLIGIBLE_SHARE * from_level), tail / size, 0.0
        ).max(axis=0)
        order = np.lexsort((-roughness, lines))
        ranks = np.arange(len(order)) - np.searchsorted(lines[order], lines[order])
        kept = order[(ranks < _MOST_FOLLOWED) & (roughness[order] > _LEAST_ROUGHNESS)]
        if split == _SPLITS or not kept.size:
            break
        kept = np.repeat(kept, _PARTS)
        offsets = np.resize(np.arange(1 - _PARTS, _PARTS, 2) / _PARTS, len(kept))
        lines, centres, size, radius = lines[kept], centres[kept] + radius * offsets, size[:, kept], radius / _PARTS
    if kept.size:
        unevenness = np.nan_to_num(tail / size).max(axis=0)
        neighbours = np.sort(unevenness.reshape(-1, _PARTS), axis=1)[kept // _PARTS, 1]
        kept = kept[roughness[kept] > _JUMP_CONTRAST * neighbours]
    return lines[kept], centres[kept] - radius, centres[kept] + radius
