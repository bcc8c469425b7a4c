"""The slow global search, for a cell that has many basins."""

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.optimize.local.sampling import scatter
from fuzzyinv.optimize.problem import TOLERANCE, Points, Problem, best_of

_DECADES = 2
"""How far each variable without a bounded range is searched, either side of the start."""
_SETTLED = 1e-6
"""The spread of the population's values, as a share of the start's, at which it has chosen its basin."""


def differential_evolution(problem: Problem, start: Points) -> Points:
    """SciPy's differential evolution (Storn and Price, 1997) on one cell."""
    from scipy import optimize

    size = len(start.x)
    scale = np.nan_to_num(problem.tolerance(start.value)[0] / TOLERANCE, posinf=1.0) or 1.0

    def place(shares: Array) -> list[Array]:
        return list(scatter(problem, start, shares.reshape(size, -1), _DECADES))

    def merit(shares: Array) -> Array:
        # Logarithms keep every feasible point ahead of every infeasible one, whatever their units.
        value, violation = (part[:, 0] for part in problem.rate(place(shares)))
        penalty = 3000 + np.log(np.clip(violation, 1e-300, 1e300))
        return np.where(violation > 0, penalty, np.arcsinh((value - start.value) / scale))

    # Random parents explore for longer than the best one does. The descent that follows does the polishing.
    found = optimize.differential_evolution(
        merit,
        [(0, 1)] * size,
        strategy="rand1bin",
        maxiter=100 * size,
        popsize=30,
        recombination=0.5,
        tol=0,
        atol=_SETTLED,
        polish=False,
        rng=0,
        updating="deferred",
        vectorized=True,
    )
    x = place(found.x)
    return best_of(x, start.origin, *problem.rate(x))
