"""Scan, polish, check; and for cells that fail the check, ever surer searches."""

from itertools import product

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.boundary import is_cut_off, last_feasible
from fuzzyinv.optimize.evolution import differential_evolution
from fuzzyinv.optimize.nelder_mead import simplex
from fuzzyinv.optimize.optimality import check_optimality, divergences
from fuzzyinv.optimize.problem import Points, Problem, Solution, Verdict
from fuzzyinv.optimize.projection import projected_search
from fuzzyinv.optimize.sampling import scan, stratified_starts
from fuzzyinv.optimize.sqp import sqp

_MOST_CHECKS = 4


def search(problem: Problem, starts: Array | None = None, *, thorough: bool = True) -> Solution:
    """Minimise every cell. `starts`, shaped (variable, point, cell), are hints.

    Unless `thorough`, the slowest searches are left out, and any verdict but `OPTIMAL` is provisional.
    """
    best = _local_search(problem, scan(problem, starts))
    cut_off = np.zeros(len(problem), bool)
    if (unknown := np.flatnonzero(~problem.single_valley)).size:
        part = problem.only(unknown)
        explored = _multistart(part, best.take(unknown))
        cut_off[unknown] = _search_boundaries(part, explored)
        best.put(unknown, explored)
    solution = _confirm(problem, _finish(problem, best, thorough), thorough)
    if thorough:
        _persist(problem, solution)
    solution.verdict[cut_off & (solution.verdict == Verdict.OPTIMAL)] = Verdict.CUT_OFF
    return solution


def _persist(problem: Problem, solution: Solution) -> None:
    if (doubtful := np.flatnonzero(problem.single_valley & (solution.verdict != Verdict.OPTIMAL))).size:
        part = problem.only(doubtful)
        solution.put(
            doubtful, _confirm(part, _finish(part, _multistart(part, solution.points.take(doubtful))), thorough=True)
        )
    for cell in np.flatnonzero(solution.verdict == Verdict.UNCHECKED)[:, None]:
        part, point = problem.take(cell), solution.points.take(cell)
        _adopt(part, point, np.arange(1), _finish(part, _local_search(part, differential_evolution(part, point))))
        solution.put(cell, _confirm(part, point, thorough=True))


def _local_search(problem: Problem, start: Points) -> Points:
    found = sqp(problem, start)
    # A search that ends a hair outside a constraint may still have found a far better place.
    if (strayed := np.flatnonzero((found.violation > 0) & (start.violation == 0) & (found.value < start.value))).size:
        found.put(strayed, projected_search(problem.only(strayed), found.take(strayed)))
    problem.improve(found, start)
    return found


def _finish(problem: Problem, best: Points, thorough: bool = True) -> Points:
    """Hand the cells that Newton's method left unsettled to the simplex."""
    nearby = (np.abs(np.log10(best.x - best.origin)) < 13).all(axis=0) & (thorough | (best.violation == 0))
    if (rough := np.flatnonzero(~best.converged & np.isfinite(best.value) & nearby)).size:
        best.put(rough, simplex(problem.only(rough), best.take(rough)))
    return best


def _adopt(problem: Problem, best: Points, cells: Index, found: Points) -> Index:
    """Keep the points that beat the best so far, or that match it and are converged. Returns their cells."""
    old = best.take(cells)
    keep = problem.beats(found, old) | (found.converged & ~old.converged & ~problem.beats(old, found))
    best.put(cells[keep], found.take(np.flatnonzero(keep)))
    return cells[keep]


def _multistart(problem: Problem, best: Points) -> Points:
    """Local searches from all over the range, run as one larger batch."""
    starts, cells = stratified_starts(problem, best), np.arange(len(problem))
    repeated = np.tile(cells, len(starts))
    together = best.take(repeated)
    for place, start in enumerate(starts):
        together.put(cells + place * len(cells), start)
    found = _local_search(problem.take(repeated), together)
    for place in range(len(starts)):
        _adopt(problem, best, cells, found.take(cells + place * len(cells)))
    return best


def _search_boundaries(problem: Problem, best: Points) -> Mask:
    """Local searches from where feasibility ends. Returns the cells with a valley whose floor is out of reach."""
    cut_off = np.zeros(len(problem), bool)
    for axis, rising in product(range(len(best.x)), (True, False)):
        blocked, start = last_feasible(problem, best, axis, rising)
        if blocked.size:
            part = problem.only(blocked)
            end = _local_search(part, start)
            cut_off[blocked] |= is_cut_off(part, end, axis, rising)
            _adopt(part, best, blocked, end)
    return cut_off


def _confirm(problem: Problem, best: Points, thorough: bool) -> Solution:
    """Check each answer. Where the check finds a better point or another valley, go on from there."""
    passed, busy = np.zeros(len(problem), bool), np.flatnonzero(np.isfinite(best.violation))
    at_edge = passed.copy()
    for _ in range(_MOST_CHECKS):
        if not busy.size:
            break
        part, held = problem.only(busy), best.take(busy)
        findings = check_optimality(part, held)
        beaten = part.beats(findings.better, held)
        passed[busy], at_edge[busy] = held.converged & ~beaten & ~findings.at_edge, findings.at_edge & ~beaten
        best.strict[busy] = np.where(best.strict[busy], True, findings.isolated & held.converged)
        findings.rival.put(np.flatnonzero(beaten), findings.better.take(np.flatnonzero(beaten)))
        tried = np.flatnonzero(beaten | np.isfinite(findings.rival.value))
        if not tried.size:
            break
        part = part.only(tried)
        busy = _adopt(part, best, busy[tried], _local_search(part, findings.rival.take(tried)))
        passed[busy] = False
        if thorough and busy.size:
            best.put(busy, _finish(problem.only(busy), best.take(busy)))
    divergence = divergences(problem, best)
    verdict = np.select(
        [np.isinf(best.violation), best.violation > 0, divergence != 0, passed, at_edge],
        [Verdict.NO_VALUE, Verdict.INFEASIBLE, Verdict.UNBOUNDED, Verdict.OPTIMAL, Verdict.AT_EDGE],
        Verdict.UNCHECKED,
    )
    return Solution(best, verdict, divergence)
