"""Whether a policy that any solver has found lies on an asymptote or beside a pole, judged by values alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.budget import Budget
from fuzzyinv.compile.evaluator import HELD_LEEWAY, Evaluator, Scalarisation
from fuzzyinv.compile.search_problem import problem_for
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.effort import FINE, QUICK
from fuzzyinv.optimize import Evaluate, Problem, Verdict
from fuzzyinv.optimize.interval.task import nearest_step
from fuzzyinv.optimize.local.divergence import divergences, may_be_at_pole, poles
from fuzzyinv.optimize.problem import FARTHEST, Points
from fuzzyinv.solvers.answer import Answer

_END_OF_RANGE = FARTHEST / 1000
"""A decision beyond this has been stopped only by the end that a search puts to an open range."""

_MARGIN_BY_DISTANCE, _MOST_DISTANCE, _MARGIN_BY_BOUND = 0.01, 100, 0.1
"""An origin lies below a bound by a share of the point's distance from it, up to a limit, or of the bound itself.

The numbers were found by trial.
"""


def has_open_steps(batch: Batch) -> Mask:
    """By cell, whether a decision in whole steps has no upper bound. Its search stops once a step gains too little."""
    space = Space.of(batch)
    return np.asarray(((space.step > 0) & np.isinf(space.high))[space.free].any(axis=(0, 1)))


def mark_divergence(batch: Batch, scalarisation: Scalarisation, answer: Answer, is_bounded: Mask) -> None:
    """Change the verdict of each feasible policy that lies on the way to no optimum.

    The cells have one item. `is_bounded` marks those in which a proof rules out a pole.
    """
    batch = replace(batch, budget=Budget.fresh(batch.size))
    space = Space.of(batch)
    step, start = space.step[space.free, 0], np.nan_to_num(space.variables_at(answer.policy))
    problem = _on_steps(problem_for(batch, space, scalarisation, QUICK), step)
    unrated = np.zeros(batch.size)
    points = problem.rated(Points.at(start.copy(), _origin_for(problem, start), unrated, unrated))

    is_unchecked = ~np.isin(answer.verdict, (Verdict.OPTIMAL, Verdict.UNBOUNDED))
    may_run_off = is_unchecked | ((answer.verdict == Verdict.OPTIMAL) & has_open_steps(batch))
    variable = np.zeros(batch.size, np.intp)  # As `Solution.divergence`.
    if (cells := np.flatnonzero(may_run_off)).size:
        own = points.take(cells)
        variable[cells] = _running_off(problem.take(cells), own)
        points.put(cells, own)
        answer.verdict[variable != 0] = Verdict.UNBOUNDED

    is_suspect = (is_unchecked & (variable == 0)) | may_be_at_pole(problem, points)
    if (cells := np.flatnonzero(is_suspect & ~is_bounded & (points.violation == 0))).size:
        own = points.take(cells)
        pole = poles(problem.take(cells), own, step[:, cells] == 0)
        points.put(cells, own)
        cells, pole = cells[pole != 0], pole[pole != 0]
        answer.verdict[cells], variable[cells], answer.pole[cells] = Verdict.POLE, pole, points.x[pole - 1, cells]

    if (cells := np.flatnonzero((points.x != start).any(axis=0))).size:
        policy = space.policy(nearest_step(points.x, step))[..., cells]
        answer.policy[..., cells], answer.strict[cells] = policy, False
        evaluator = Evaluator(batch.take(cells), FINE, HELD_LEEWAY)
        answer.criteria[:, cells], answer.excess[:, cells] = evaluator.measure(policy)
    decision = np.array(space.free)[np.abs(variable) - 1] + 1
    answer.divergence = np.where(variable != 0, np.sign(variable) * decision, answer.divergence)


def _origin_for(problem: Problem, x: Array) -> Array:
    """The origin of the logarithmic scale on which points move. It lies a little below a bound that may be reached."""
    by_distance = np.where(x > problem.low, _MARGIN_BY_DISTANCE * np.minimum(x - problem.low, _MOST_DISTANCE), 1.0)
    margin = np.maximum(_MARGIN_BY_BOUND * np.abs(problem.low), by_distance)
    return np.where(problem.low_excluded, problem.low, problem.low - margin)


def _running_off(problem: Problem, points: Points) -> Index:
    """By cell, the variable that diverges, counted from 1 and negative if it shrinks, or 0 if none does."""
    leaving = divergences(problem, points)
    is_at_end = np.isinf(problem.high) & (points.x > _END_OF_RANGE) & (leaving == 0)
    return np.where(is_at_end.any(axis=0), is_at_end.argmax(axis=0) + 1, leaving)


def _on_steps(problem: Problem, step: Array) -> Problem:
    """The same problem, in which a variable that takes steps counts as its nearest multiple."""
    if not step.any():
        return problem
    first_multiple = np.where(problem.low_excluded, problem.low + step, problem.low)
    least = np.where(step > 0, first_multiple, -np.inf)

    def bind(cells: Index) -> Evaluate:
        evaluate = problem.bind(cells)

        def at_multiples(x: Sequence[Array]) -> tuple[Array, Array]:
            multiples = map(nearest_step, x, step[:, cells])
            return evaluate(list(map(np.maximum, multiples, least[:, cells])))

        return at_multiples

    return replace(problem, bind=bind, bind_derivatives=None)
