"""The slow global search, for a cell that has many basins."""

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.optimize.local.sampling import spread_points
from fuzzyinv.optimize.problem import TINY, TOLERANCE, Points, Problem, best_of

_DECADES = 2
"""How far each variable without a bounded range is searched, either side of the start."""
_FINAL_SPREAD = 1e-6
"""The population has chosen its basin once its values differ by only this share of the start's value."""

_INFEASIBLE = 3000
"""This is added to the merit of an infeasible point. No float's logarithm is large enough to make up for it."""
_HUGE = 1e300
"""An infinite violation counts as this, so that merits stay finite."""


def differential_evolution(problem: Problem, start: Points) -> Points:
    """SciPy's differential evolution (Storn and Price, 1997) on one cell."""
    from scipy import optimize

    size = len(start.x)
    scale = np.nan_to_num(problem.tolerance(start.value)[0] / TOLERANCE, posinf=1.0) or 1.0

    def place(shares: Array) -> list[Array]:
        return list(spread_points(problem, start, shares.reshape(size, -1), _DECADES))

    def merit(shares: Array) -> Array:
        # Logarithms keep every feasible point ahead of every infeasible one, whatever their units.
        value, violation = (part[:, 0] for part in problem.rate(place(shares)))
        penalty = _INFEASIBLE + np.log(np.clip(violation, TINY, _HUGE))
        return np.where(violation > 0, penalty, np.arcsinh((value - start.value) / scale))

    # Mutating random members explores for longer than mutating the best. A descent polishes the result later.
    found = optimize.differential_evolution(
        merit,
        [(0, 1)] * size,
        strategy="rand1bin",
        maxiter=100 * size,
        popsize=30,
        recombination=0.5,
        tol=0,
        atol=_FINAL_SPREAD,
        polish=False,
        rng=0,
        updating="deferred",
        vectorized=True,
    )
    x = place(found.x)
    return best_of(x, start.origin, *problem.rate(x))
