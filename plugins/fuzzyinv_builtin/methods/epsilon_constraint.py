from itertools import product
from math import ceil, inf
from typing import Annotated

import numpy as np

from fuzzyinv import Choice, Range, Tradeoff


def epsilon_constraint(tradeoff: Tradeoff, *, points: Annotated[int, Range(2, 1000)] = 11) -> list[Choice]:
    """A Pareto front: the best of the first objective under evenly spaced caps on the others."""
    first, *others = tradeoff.names
    caps = np.linspace(1, 0, ceil(points ** (1 / len(others))) + (len(others) > 1))
    # At a cap of 0 or 1 the answer is an objective's own optimum, which is found more exactly without the cap.
    inner = [
        tradeoff.minimise(lambda shortfall: [shortfall[0]], caps=[inf, *chosen])
        for chosen in product(caps[:-1].tolist(), repeat=len(others))
        if min(chosen) < 1
    ]
    return [tradeoff.in_order([first]), *inner, *(tradeoff.in_order([name]) for name in others)]
