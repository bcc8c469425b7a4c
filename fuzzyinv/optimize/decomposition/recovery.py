"""Primal recovery: from the items' responses, which may break a shared constraint, to a feasible local optimum.

This is sequential quadratic programming on all the items at once (Nocedal and Wright, chapter 18), with
Levenberg-Marquardt damping. The Hessian has a block for each item, so a step takes time in proportion to their number.
"""

from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.optimize.decomposition.coupling import ItemModels, Master, Response
from fuzzyinv.optimize.problem import NONZERO, Problem

_MOST_STEPS = 60
_DAMPINGS = (0.0, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0)
"""These are tried in turn until a step succeeds. The next step starts from one place lower."""
_CORRECTIONS = 4
"""A step is tried this many times, each with a second-order correction toward the curved constraints."""
_CONVERGED = 1e-11
"""The gain of a step, as a share of the sums behind the objective, below which the search ends."""
_LONGEST_MOVE = 1.5
"""No variable moves further than this in one step, in logarithms."""
_LEAST_EIGENVALUE = 1e-14
"""With the diagonal scaled to 1, a smaller eigenvalue is a rounding error, and is raised to this."""
_VIOLATION_DECREASE = 0.9
"""An infeasible step counts as better only at this share of the violation, so that the search does not creep."""


def recover(items: Problem, master: Master, now: Response) -> Response | None:
    """A feasible local optimum near the items' response, or None if no feasible point is reached."""
    least_damping = 0
    for _ in range(_MOST_STEPS):
        models, before = ItemModels(items, now), master.value(now.sums)
        for place in range(least_damping, len(_DAMPINGS)):
            trial = _step(items, master, now, models, _DAMPINGS[place])
            if _is_better(master, trial, now):
                break
        else:
            break
        now, least_damping = trial, max(place - 1, 0)
        if abs(before - master.value(now.sums)) <= _CONVERGED * now.size:
            break
    return now if np.isfinite(master.value(now.sums)) else None


def _step(items: Problem, master: Master, now: Response, models: ItemModels, damping: float) -> Response:
    """The best of one damped step and its corrections."""
    moves, compliance = models.compliance(damping)
    scale = np.sqrt(np.where(np.diag(compliance) > 0, np.diag(compliance), NONZERO))
    eigenvalues, eigenvectors = np.linalg.eigh(compliance / np.outer(scale, scale))
    square_roots, sums, sizes = (
        np.sqrt(np.maximum(eigenvalues, _LEAST_EIGENVALUE)),
        now.sums,
        np.abs(now.contributions).sum(axis=1),
    )
    basis, trials = scale[:, None] * eigenvectors * square_roots, []
    for _ in range(_CORRECTIONS):
        multipliers, z = master.step(sums, sizes, basis)
        move = np.clip(np.tensordot(eigenvectors @ (z / square_roots) / scale, moves, 1), -_LONGEST_MOVE, _LONGEST_MOVE)
        points = replace(now.points, x=items.moved(now.points.x, now.points.origin, move[:, None])[:, 0])
        trials.append(Response.at(items, multipliers, points))
        if not np.isfinite(trials[-1].sums).all():
            break
        # The next trial starts from sums that include the linear model's error.
        sums = trials[-1].sums - basis @ z
    return min(trials, key=lambda trial: _rank(master, trial))


def _rank(master: Master, response: Response) -> tuple[float, float]:
    """The violation and the objective, in the order in which trials are compared."""
    excess: Array = master.outer(response.sums[:, None])[1]
    violation = np.maximum(excess, 0).sum() + np.maximum(response.excess, 0).sum()
    return (float(violation) if np.isfinite(violation + response.sums.sum()) else np.inf), master.value(response.sums)


def _is_better(master: Master, trial: Response, now: Response) -> bool:
    (violation, value), (old_violation, old_value) = _rank(master, trial), _rank(master, now)
    return violation < _VIOLATION_DECREASE * old_violation or (violation == 0 and value <= old_value)
