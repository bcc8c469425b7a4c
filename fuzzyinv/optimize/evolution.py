"""The slow, sure search for a cell that the batched ones could not settle."""

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.optimize.problem import Points, Problem, best_of


def differential_evolution(problem: Problem, start: Points) -> Points:
    """SciPy's differential evolution on one cell, over several decades around the best point so far."""
    from scipy import optimize

    below, above = (np.clip(side[:, 0], -12, 12) for side in problem.room(start.x, start.origin))
    scale = np.nan_to_num(problem.tolerance(start.value)[0] * 1e9, posinf=1.0) or 1.0

    def place(moves: Array) -> list[Array]:
        return list(problem.moved(start.x, start.origin, moves.reshape(len(below), -1, 1)))

    def merit(moves: Array) -> Array:
        # Logarithms keep every feasible point ahead of every infeasible one, whatever their units.
        value, violation = (part[:, 0] for part in problem.rate(place(moves)))
        penalty = 3000 + np.log(np.clip(violation, 1e-300, 1e300))
        return np.where(violation > 0, penalty, np.arcsinh(value / scale))

    found = optimize.differential_evolution(
        merit,
        list(zip(below, np.maximum(above, below + 1e-12), strict=True)),
        maxiter=150,
        popsize=20,
        tol=1e-12,
        polish=False,
        rng=0,
        updating="deferred",
        vectorized=True,
    )
    x = place(found.x)
    return best_of(x, start.origin, *problem.rate(x))
