"""The search for smooth and kinked problems: descents from several starts, and a check of the best of them.

Where a problem has a cheap surrogate, its basins are sought on that.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.local.boundary import is_at_boundary, is_cut_off
from fuzzyinv.optimize.local.descent import Optima, Start, adopt, descend_from, finish, local_search
from fuzzyinv.optimize.local.divergence import divergences
from fuzzyinv.optimize.local.optimality import check_optimality
from fuzzyinv.optimize.local.sampling import grid_search
from fuzzyinv.optimize.local.sqp import sqp
from fuzzyinv.optimize.local.starts import START_FINDERS
from fuzzyinv.optimize.objective_size import objective_size
from fuzzyinv.optimize.problem import CLEAR_DIFFERENCE, Points, Problem, Solution, Verdict, moves_between

_MOST_CHECKS = 4
_SAME_BASIN = 0.02
"""Local optima count as one if every variable differs by less than this, in logarithms."""
_FINER_AT_ZERO = 1e-3
"""An objective of 0 is searched as finely as one that is this share of its own variation."""


KnownOptima = Callable[[Array], Iterable[tuple[Index, Array, Array]]]
"""From the best variables so far to local optima that the model states: their cells, variables and values."""


def search(
    problem: Problem, hints: Array | None = None, *, thorough: bool = True, stated: KnownOptima = lambda x: ()
) -> Solution:
    """Minimise every cell. `hints` are points to try first, shaped (variable, point, cell).

    Unless `thorough`, the slowest searches are left out, and any verdict but `OPTIMAL` is provisional.
    """
    surrogate = problem.surrogate or problem
    best = local_search(surrogate, grid_search(surrogate, hints))
    # One start is enough for a model that declares a single local minimum, unless its descent ended outside the
    # constraints or at the boundary.
    doubtful = ~problem.single_valley | (best.violation > 0) | is_at_boundary(surrogate, best)
    optima, cut_off = _explore(surrogate, best, doubtful)
    if surrogate is not problem:
        best = _on_real_problem(problem, best, optima, cut_off)
    for cells, x, value in stated(best.x):
        known = Points.at(x, best.origin[:, cells], value, np.zeros(cells.size))
        known.converged[:] = True
        adopt(problem.only(cells), best, cells, known)
    solution = _descend_and_check(problem, best, thorough)
    solution.verdict[cut_off & (solution.verdict == Verdict.OPTIMAL)] = Verdict.CUT_OFF
    solution.points.strict &= ~_has_tie(problem, solution.points, optima)
    return solution


def _has_tie(problem: Problem, best: Points, optima: Optima) -> Mask:
    """Whether another local optimum, away from the best one, is as good."""
    has_tie = np.zeros(len(problem), bool)
    as_good = best.value + CLEAR_DIFFERENCE * problem.tolerance(best.value)
    for cells, other in optima:
        is_apart = (moves_between(best.x[:, cells], other.x, other.origin) > _SAME_BASIN).any(axis=0)
        has_tie[cells] |= is_apart & (other.violation == 0) & (other.value <= as_good[cells])
    return has_tie


def _explore(problem: Problem, best: Points, chosen: Mask) -> tuple[Optima, Mask]:
    """Search the `chosen` cells for other basins, from every kind of start. `best` takes whatever is better.

    Returns every local optimum, and which cells have a basin that goes on into where the model has no value.
    """
    cells, cut_off = np.flatnonzero(chosen), np.zeros(len(problem), bool)
    if not cells.size:
        return [], cut_off
    part, part_best = problem.only(cells), best.take(cells)
    optima = [(np.arange(cells.size), part_best.copy())]
    for way in START_FINDERS:
        starts = [start for start in way(part, part_best, optima) if start.cells.size]
        optima += (ends := descend_from(part, part_best, starts))
        for start, (subset, end) in zip(starts, ends, strict=True):
            if start.direction is not None:
                cut_off[cells[subset]] |= is_cut_off(part.only(subset), end, start.direction, part_best.value[subset])
    best.put(cells, part_best)
    return [(cells[subset], points) for subset, points in optima], cut_off


def _on_real_problem(problem: Problem, surrogate_best: Points, optima: Optima, cut_off: Mask) -> Points:
    """Descend on the problem itself from each distinct optimum of its surrogate."""
    best = sqp(problem, surrogate_best)
    seen, starts = [surrogate_best.x], []
    for cells, points in optima:
        apart = (moves_between(x[:, cells], points.x, points.origin) > _SAME_BASIN for x in seen)
        new = np.flatnonzero(np.all([each.any(axis=0) for each in apart], axis=0) & (points.violation == 0))
        seen.append(surrogate_best.x.copy())
        seen[-1][:, cells] = points.x
        unrated = np.full(new.size, np.inf)
        starts.append(Start(cells[new], Points.at(points.x[:, new], points.origin[:, new], unrated, unrated.copy())))
    for cells, end in descend_from(problem, best, [start for start in starts if start.cells.size]):
        cut_off[cells] |= np.isinf(end.violation)
    return best


def _with_absolute_tolerance(problem: Problem, best: Points) -> Problem:
    """The problem, with an absolute tolerance where the objective is 0, since a relative one could not be met there.

    It may also lower `best.origin`.
    """

    def values(cells: Index, x: Array) -> Array:
        part = problem.take(cells)
        return part.rate(list(np.clip(x, part.floor[:, None], part.ceiling[:, None])))[0]

    size = objective_size(values, best.x, best.value)
    if not (is_zero := size > np.abs(best.value)).any():
        return problem
    # `origin_for` puts the origin below a bound by a length that changes the objective by 1%. For an objective of 0
    # that is next to nothing, so the origin is lowered.
    lowest = problem.low - _FINER_AT_ZERO * np.minimum(problem.high - problem.low, 1.0)
    best.origin = np.where(is_zero & ~problem.low_excluded, np.minimum(best.origin, lowest), best.origin)
    return replace(problem, magnitude=np.maximum(problem.magnitude, np.where(is_zero, _FINER_AT_ZERO * size, 0.0)))


def _descend_and_check(problem: Problem, best: Points, thorough: bool) -> Solution:
    """Finish each descent and check it. Where the check finds a better point or another basin, go on from there."""
    problem = _with_absolute_tolerance(problem, best)
    best = finish(problem, best, thorough)
    problem = _with_absolute_tolerance(problem, best)
    passed, busy = np.zeros(len(problem), bool), np.flatnonzero(np.isfinite(best.violation))
    at_edge = passed.copy()
    for _ in range(_MOST_CHECKS):
        if not busy.size:
            break
        part, checked = problem.only(busy), best.take(busy)
        findings = check_optimality(part, checked)
        beaten = part.beats(findings.better, checked)
        passed[busy] = checked.converged & ~beaten & ~findings.at_edge & ~findings.unstable
        at_edge[busy] = findings.at_edge & ~beaten
        best.strict[busy] = np.where(best.strict[busy], True, findings.isolated & checked.converged)
        findings.rival.put(np.flatnonzero(beaten), findings.better.take(np.flatnonzero(beaten)))
        tried = np.flatnonzero(beaten | np.isfinite(findings.rival.value))
        if not tried.size:
            break
        part = part.only(tried)
        busy = adopt(part, best, busy[tried], local_search(part, part.rated(findings.rival.take(tried))))
        passed[busy] = False
        if thorough and busy.size:
            best.put(busy, finish(problem.only(busy), best.take(busy)))
    divergence = divergences(problem, best)
    verdict = np.select(
        [np.isinf(best.violation), best.violation > 0, divergence != 0, passed, at_edge],
        [Verdict.NO_VALUE, Verdict.INFEASIBLE, Verdict.UNBOUNDED, Verdict.OPTIMAL, Verdict.AT_EDGE],
        Verdict.UNCHECKED,
    )
    return Solution(best, verdict, divergence)
