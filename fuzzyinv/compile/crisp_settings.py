"""Crisp values of the fuzzy parameters, at which a model stands in for the fuzzy problem while policies are sought."""

from itertools import product
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.contracts import Array

_MOST_CORNERS = 8
"""If the supports have more corners than this, a random sample of opposite pairs is taken."""


def crisp_settings(batch: Batch) -> list[dict[str, Array]]:
    """By row: the parameters' most likely values, their defuzzified ones, and corners of their supports.

    The first alone would not do. A business may lose money at the most likely demand, and yet make it on average.
    """
    fuzzy, setup = batch.inputs.fuzzy, batch.setup
    if not batch.has_ranges:
        found: list[Any] = [batch.propagation().nominal]
    else:
        found = [{name: number.middle for name, number in fuzzy.items()}]
        if not setup.gives_interval:
            found.append({name: setup.defuzzifier(number, **batch.inputs.options) for name, number in fuzzy.items()})
        supports = {name: (number.lower[0], number.upper[0]) for name, number in fuzzy.items()}
        for sides in _corners(len(fuzzy)):
            found.append({name: ends[side] for (name, ends), side in zip(supports.items(), sides, strict=True)})
    rows = batch.size * batch.items
    return [{name: np.broadcast_to(np.ravel(setting[name]), rows) for name in fuzzy} for setting in found]


def _corners(count: int) -> list[Any]:
    if 2**count <= _MOST_CORNERS:
        return list(product((0, 1), repeat=count))
    half = np.random.default_rng(0).integers(2, size=(_MOST_CORNERS // 2, count))
    return [*half, *(1 - half)]
