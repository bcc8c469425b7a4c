"""Lagrange multipliers at a point, by least squares on the conditions of Karush, Kuhn and Tucker."""

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.optimize.interval.task import Task

_BINDS = 1e-5
"""A constraint gets a multiplier if a move of this share could break it, and a term if it could become the largest."""
_ON_BOUND = 1e-9
"""A variable within this share of a bound is held by it."""
_NEGLIGIBLE = 1e-12
"""A singular value below this share of the largest counts as 0."""


def kkt_multipliers(task: Task, x: Array, least_scale: Array) -> Array:
    """For each cell, a multiplier for each constraint, and then weights on the objective's terms, which add up to 1.

    Slopes are scaled by the size of each variable, to which `least_scale` is added for a variable at 0.
    """
    problem = task.problem
    if len(problem.with_slopes) == 1:
        return np.zeros((0, len(task)))
    found = problem.over_boxes.values(problem.by_name(x), task.given())
    values = np.nan_to_num([np.broadcast_to(each, len(task)) for each in found], posinf=0, neginf=0)
    levels, _, by_measure = problem.parts(list(values))
    slopes = np.stack(by_measure, axis=1) * np.where(problem.by_ratio, 1, np.abs(x) + least_scale)[:, None]
    objective_slopes, excesses, excess_slopes = slopes[:, 0], np.array(levels[1:]), slopes[:, 1:]

    # Each term is a constraint too: it is at most the objective.
    first_term = len(problem.measures) - 1
    excesses[first_term:] -= levels[0]
    excess_slopes[:, first_term:] -= objective_slopes[:, None]
    binds = -excesses <= _BINDS * np.abs(excess_slopes).sum(axis=0)
    is_held = (task.step > 0) | np.isclose(x, task.low, _ON_BOUND, 0) | np.isclose(x, task.high, _ON_BOUND, 0)
    system = np.nan_to_num(excess_slopes * binds * ~is_held[:, None], posinf=0, neginf=0).transpose(2, 0, 1)
    solved = -(np.linalg.pinv(system, _NEGLIGIBLE) @ objective_slopes.T[..., None])[..., 0].T
    multipliers = np.maximum(np.nan_to_num(solved, posinf=0), 0)
    if problem.terms:
        # Any weight that is missing goes to the largest term.
        weights = multipliers[first_term:]
        weights[excesses[first_term:].argmax(axis=0), np.arange(len(task))] += np.maximum(1 - weights.sum(axis=0), 0)
        weights /= weights.sum(axis=0)
    return multipliers
