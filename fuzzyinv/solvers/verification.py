"""Checks of a policy against the model's own function, whichever method has found it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.budget import Budget
from fuzzyinv.compile.evaluator import HELD_LEEWAY, Evaluator, Scalarisation, problem_for
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.effort import FINE, QUICK
from fuzzyinv.optimize import Evaluate, Problem, Verdict
from fuzzyinv.optimize.interval.task import nearest_step
from fuzzyinv.optimize.local.divergence import divergences, may_be_at_pole, poles
from fuzzyinv.optimize.problem import FARTHEST, Points, both_ways
from fuzzyinv.solvers.answer import Answer

_NUDGES = 4e-16, 1e-12
"""The shares by which a policy may move off a jump: two floats, and then a few thousand."""
_END_OF_RANGE = FARTHEST / 1000
"""A decision beyond this has been stopped only by the end that a search puts to an open range."""


def reconcile(batch: Batch, policy: Array, is_reported: Mask) -> Mask:
    """By cell, whether the model's function gives what its graph does at a policy.

    Right on a jump, the two may round to different sides. `policy` is then moved, by a few floats, to the graph's side.
    At a policy that is not reported, the function may have no value, as where `math.exp` overflows.
    """
    agrees = np.ones(batch.size, bool)
    if not batch.compiled.graph:
        return agrees
    cells = np.flatnonzero(np.isfinite(policy).all(axis=(0, 1)))
    is_free = np.array([decision in batch.free for decision in batch.setup.model.decisions], bool)
    ways = both_ways(len(is_free)).T[np.tile(is_free, 2)] if batch.jumps.switches else ()
    for move in [0.0 * is_free, *(nudge * way for nudge in _NUDGES for way in ways)]:
        if not cells.size:
            break
        part, own = batch.take(cells), policy[..., cells]
        moved = own * (1 + move[:, None, None] * (Space.of(part).step == 0)) if move.any() else own
        evaluator = Evaluator(part, QUICK)
        at_policy, at_moved = ({**evaluator.propagation.nominal, **evaluator.at(each)} for each in (own, moved))
        differs, has_no_value = batch.compiled.graph.compare(at_policy, at_moved, cells.size * batch.items)
        differs |= has_no_value & np.repeat(is_reported[cells], batch.items)
        differs = differs.reshape(cells.size, -1).max(axis=1)
        policy[..., cells[~differs]], cells = moved[..., ~differs], cells[differs]
    agrees[cells] = False
    return agrees


def measured(batch: Batch, policy: Array) -> Answer:
    """A policy that no search has checked, with its criteria at full accuracy."""
    found = replace(Answer.nothing(batch), policy=policy.copy())
    found.verdict[:], found.accurate[:], found.effort[:] = Verdict.UNCHECKED, True, FINE.rank
    agrees = reconcile(batch, found.policy, np.ones(batch.size, bool))
    found.criteria, found.excess = Evaluator(batch, FINE, HELD_LEEWAY).measure(found.policy)
    # Where the graph is wrong, this policy wins, so that the final check sees the difference and drops the graph.
    found.criteria[:, ~agrees], found.excess[:, ~agrees] = -np.finfo(float).max, 0.0
    return found


def mark_divergence(batch: Batch, scalarisation: Scalarisation, found: Answer, is_bounded: Mask) -> None:
    """Change the verdict of each feasible policy that lies on the way to no optimum.

    The cells have one item. `is_bounded` marks those in which a proof rules out a pole.
    """
    batch = replace(batch, budget=Budget.fresh(batch.size))
    space = Space.of(batch)
    step, free = space.step[space.free, 0], np.array(space.free)
    problem = _on_steps(problem_for(batch, space, scalarisation, QUICK), step)
    x = np.nan_to_num(space.variables_at(found.policy))
    margin = np.maximum(
        0.1 * np.abs(problem.low), np.where(x > problem.low, 0.01 * np.minimum(x - problem.low, 100), 1.0)
    )
    origin = np.where(problem.low_excluded, problem.low, problem.low - margin)
    points = problem.rated(Points.at(x.copy(), origin, np.zeros(batch.size), np.zeros(batch.size)))

    verdict, variable = found.verdict.copy(), np.zeros(batch.size, np.intp)
    is_unchecked = ~np.isin(verdict, (Verdict.OPTIMAL, Verdict.UNBOUNDED))
    if (cells := np.flatnonzero(is_unchecked)).size:
        own = points.take(cells)
        leaving = divergences(problem.take(cells), own)
        at_end = np.isinf(problem.high[:, cells]) & (own.x > _END_OF_RANGE) & (leaving == 0)
        variable[cells] = np.where(at_end.any(axis=0), at_end.argmax(axis=0) + 1, leaving)
        points.put(cells, own)
        verdict[variable != 0] = Verdict.UNBOUNDED
    suspect = (is_unchecked & (variable == 0)) | may_be_at_pole(problem, points)
    if (cells := np.flatnonzero(suspect & ~is_bounded & (points.violation == 0))).size:
        own = points.take(cells)
        pole = poles(problem.take(cells), own, step[:, cells] == 0)
        points.put(cells, own)
        verdict[cells[pole != 0]], variable[cells[pole != 0]] = Verdict.POLE, pole[pole != 0]

    if (cells := np.flatnonzero((points.x != x).any(axis=0))).size:
        policy = space.policy(nearest_step(points.x, step))[..., cells]
        found.policy[..., cells], found.strict[cells] = policy, False
        found.criteria[:, cells], found.excess[:, cells] = Evaluator(batch.take(cells), FINE, HELD_LEEWAY).measure(
            policy
        )
    found.verdict = verdict
    found.divergence = np.where(variable != 0, np.sign(variable) * (free[np.abs(variable) - 1] + 1), found.divergence)


def _on_steps(problem: Problem, step: Array) -> Problem:
    """The same problem, in which a variable that takes steps counts as its nearest multiple."""
    if not step.any():
        return problem

    def bind(cells: Index) -> Evaluate:
        evaluate = problem.bind(cells)

        def at_multiples(x: Sequence[Array]) -> tuple[Array, Array]:
            first = np.where(
                problem.low_excluded[:, cells], problem.low[:, cells] + step[:, cells], problem.low[:, cells]
            )
            return evaluate(
                [
                    np.maximum(nearest_step(each, own), np.where(own > 0, least, -np.inf))
                    for each, own, least in zip(x, step[:, cells], first, strict=True)
                ]
            )

        return at_multiples

    return replace(problem, bind=bind)
