"""Primal recovery: from the items' responses, which may break a shared constraint, to a feasible local optimum.

This is sequential quadratic programming on all the items at once (Nocedal and Wright, chapter 18), with
Levenberg-Marquardt damping. The Hessian has a block for each item, so a step takes time in proportion to their number.
"""

from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.optimize.decomposition.coupling import ItemModels, Master, Response
from fuzzyinv.optimize.problem import Problem

_MOST_STEPS = 60
_DAMPINGS = (0.0, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0)
_CORRECTIONS = 4
"""Second-order corrections, which bring a step back to the curved constraints."""
_CONVERGED = 1e-11
"""The gain of a step, as a share of the sums behind the objective, below which the search ends."""
_LONGEST = 1.5


def recover(items: Problem, master: Master, now: Response) -> Response | None:
    """None if no feasible point is reached."""
    lightest = 0
    for _ in range(_MOST_STEPS):
        models, before = ItemModels(items, now), master.value(now.sums)
        for place in range(lightest, len(_DAMPINGS)):
            trial = _step(items, master, now, models, _DAMPINGS[place])
            if _is_better(master, trial, now):
                break
        else:
            break
        now, lightest = trial, max(place - 1, 0)
        if abs(before - master.value(now.sums)) <= _CONVERGED * now.size:
            break
    return now if np.isfinite(master.value(now.sums)) else None


def _step(items: Problem, master: Master, now: Response, models: ItemModels, damping: float) -> Response:
    moves, compliance = models.compliance(damping)
    scale = np.sqrt(np.where(np.diag(compliance) > 0, np.diag(compliance), 1e-200))
    strengths, axes = np.linalg.eigh(compliance / np.outer(scale, scale))
    roots, sums, sizes = np.sqrt(np.maximum(strengths, 1e-14)), now.sums, np.abs(now.shares).sum(axis=1)
    reach, trials = scale[:, None] * axes * roots, []
    for _ in range(_CORRECTIONS):
        multipliers, z = master.step(sums, sizes, reach)
        move = np.clip(np.tensordot(axes @ (z / roots) / scale, moves, 1), -_LONGEST, _LONGEST)
        points = replace(now.points, x=items.moved(now.points.x, now.points.origin, move[:, None])[:, 0])
        trials.append(Response.at(items, multipliers, points))
        if not np.isfinite(trials[-1].sums).all():
            break
        sums = trials[-1].sums - reach @ z
    return min(trials, key=lambda trial: _rank(master, trial))


def _rank(master: Master, response: Response) -> tuple[float, float]:
    """Feasibility comes first, then the objective."""
    excess: Array = master.outer(response.sums[:, None])[1]
    violation = np.maximum(excess, 0).sum() + np.maximum(response.excess, 0).sum()
    return (float(violation) if np.isfinite(violation + response.sums.sum()) else np.inf), master.value(response.sums)


def _is_better(master: Master, trial: Response, now: Response) -> bool:
    (violation, value), (old_violation, old_value) = _rank(master, trial), _rank(master, now)
    return violation < 0.9 * old_violation or (violation == 0 and value <= old_value)
