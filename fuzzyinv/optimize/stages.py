"""The search for smooth and kinked problems, in stages.

1. A grid search along each variable gives a start, and sequential quadratic programming descends from it.
2. Unless the problem has one basin, multistart and a search along the edge of the domain look for others.
   Where they find many, differential evolution looks further. A claim of one basin does not cover a descent that
   ends on a bound: many models have a second one there, in which nothing is sold or stocked.
3. Nelder and Mead's search finishes where a kink stopped the descent.
4. The optimality check tries to beat the answer, and the search goes on from anything that it finds.
5. If the search is thorough, the cells that still fail get multistart and differential evolution after all.

Where a problem has a cheap surrogate, the first two stages run on that.
"""

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.basins import evolve, multistart, other_basins
from fuzzyinv.optimize.boundary import (
    is_cornered,
)
from fuzzyinv.optimize.descent import Optima, adopt, descend_from, finish, local_search
from fuzzyinv.optimize.optimality import check_optimality, divergences
from fuzzyinv.optimize.problem import Points, Problem, Solution, Verdict, moves_between
from fuzzyinv.optimize.sampling import grid_search
from fuzzyinv.optimize.sqp import sqp

_MOST_CHECKS = 4
_SAME_BASIN = 0.02
"""Local optima this close, as a share of each variable, are one."""


def search(problem: Problem, starts: Array | None = None, *, thorough: bool = True) -> Solution:
    """Minimise every cell. `starts`, shaped (variable, point, cell), are hints.

    Unless `thorough`, the slowest searches are left out, and any verdict but `OPTIMAL` is provisional.
    """
    rough = problem.surrogate or problem
    best = local_search(rough, grid_search(rough, starts))
    optima, cut_off = Optima(), np.zeros(len(problem), bool)
    if (unknown := np.flatnonzero(~problem.single_valley | is_cornered(rough, best))).size:
        own = best.take(unknown)
        found, cut_off[unknown] = other_basins(rough.only(unknown), own)
        optima = [(unknown[cells], points) for cells, points in found]
        best.put(unknown, own)
    if rough is not problem:
        best = _on_real_problem(problem, best, optima, cut_off)
    solution = _confirm(problem, finish(problem, best, thorough), thorough)
    if thorough:
        _persist(problem, solution)
    solution.verdict[cut_off & (solution.verdict == Verdict.OPTIMAL)] = Verdict.CUT_OFF
    return solution


def _on_real_problem(problem: Problem, rough: Points, optima: Optima, cut_off: Mask) -> Points:
    """Descend on the problem itself from each distinct optimum of its surrogate."""
    best = sqp(problem, rough)
    seen, starts = [rough.x], []
    for cells, points in optima:
        apart = (moves_between(x[:, cells], points.x, points.origin) > _SAME_BASIN for x in seen)
        new = np.flatnonzero(np.all([each.any(axis=0) for each in apart], axis=0) & (points.violation == 0))
        seen.append(rough.x.copy())
        seen[-1][:, cells] = points.x
        unrated = np.full(new.size, np.inf)
        starts.append((cells[new], Points.at(points.x[:, new], points.origin[:, new], unrated, unrated.copy())))
    for cells, end in descend_from(problem, best, starts):
        cut_off[cells] |= np.isinf(end.violation)
    return best


def _confirm(problem: Problem, best: Points, thorough: bool) -> Solution:
    """Check each answer. Where the check finds a better point or another basin, go on from there."""
    passed, busy = np.zeros(len(problem), bool), np.flatnonzero(np.isfinite(best.violation))
    at_edge = passed.copy()
    for _ in range(_MOST_CHECKS):
        if not busy.size:
            break
        part, held = problem.only(busy), best.take(busy)
        findings = check_optimality(part, held)
        beaten = part.beats(findings.better, held)
        passed[busy] = held.converged & ~beaten & ~findings.at_edge & ~findings.unstable
        at_edge[busy] = findings.at_edge & ~beaten
        best.strict[busy] = np.where(best.strict[busy], True, findings.isolated & held.converged)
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


def _persist(problem: Problem, solution: Solution) -> None:
    """The slow searches: multistart where one basin was claimed, and then differential evolution."""
    if (doubtful := np.flatnonzero(problem.single_valley & (solution.verdict != Verdict.OPTIMAL))).size:
        part, best = problem.only(doubtful), solution.points.take(doubtful)
        multistart(part, best)
        solution.put(doubtful, _confirm(part, finish(part, best), thorough=True))
    if (unchecked := np.flatnonzero(solution.verdict == Verdict.UNCHECKED)).size:
        part, best = problem.only(unchecked), solution.points.take(unchecked)
        evolve(part, best, np.arange(unchecked.size))
        solution.put(unchecked, _confirm(part, finish(part, best), thorough=True))
