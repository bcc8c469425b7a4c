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

from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.boundary import (
    directions_of,
    is_beside_constraint,
    is_beside_edge,
    is_cornered,
    is_cut_off,
    last_feasible,
    promising_corners,
    walls_at,
)
from fuzzyinv.optimize.evolution import differential_evolution
from fuzzyinv.optimize.nelder_mead import nelder_mead
from fuzzyinv.optimize.optimality import check_optimality, divergences
from fuzzyinv.optimize.problem import Points, Problem, Solution, Verdict, moves_between
from fuzzyinv.optimize.projection import projected_search
from fuzzyinv.optimize.sampling import behind_a_hill, grid_search, stratified_starts
from fuzzyinv.optimize.sqp import sqp

_MOST_CHECKS = _MOST_ROUNDS = 4
_SAME_BASIN = 0.02
"""Local optima this close, as a share of each variable, are one."""
_SAME_DEPTH = 1000
"""Local minima whose values are within this many tolerances count as one."""
_RUGGED = 3
"""Where multistart finds this many basins, there are likely to be more than it has starts."""
_BACK = 2.0
"""In logarithms, how far a variable is held back from a corner."""
_OVERSIZED = 1000
"""A variable's scale is set anew once it is this many times the distance from its bound."""
_DIVERGED = 13
"""Decades from 1 beyond which a point is on its way to infinity or to 0, and not worth finishing."""

Optima = list[tuple[Index, Points]]
"""Local optima, each for some of the cells."""


def search(problem: Problem, starts: Array | None = None, *, thorough: bool = True) -> Solution:
    """Minimise every cell. `starts`, shaped (variable, point, cell), are hints.

    Unless `thorough`, the slowest searches are left out, and any verdict but `OPTIMAL` is provisional.
    """
    rough = problem.surrogate or problem
    best = _local_search(rough, grid_search(rough, starts))
    optima, cut_off = Optima(), np.zeros(len(problem), bool)
    if (unknown := np.flatnonzero(~problem.single_valley | is_cornered(rough, best))).size:
        part, own = rough.only(unknown), best.take(unknown)
        found = [(np.arange(unknown.size), own.copy()), *_multistart(part, own)]
        found += _evolve(part, own, np.flatnonzero(_basins(part, found) >= _RUGGED))
        at_edges, cut_off[unknown] = _search_boundaries(part, own)
        found += _back_off(part, own, np.flatnonzero(_is_hemmed_in(part, own)))
        optima = [(unknown[cells], points) for cells, points in found + at_edges]
        best.put(unknown, own)
    if rough is not problem:
        best = _on_real_problem(problem, best, optima, cut_off)
    solution = _confirm(problem, _finish(problem, best, thorough), thorough)
    if thorough:
        _persist(problem, solution)
    solution.verdict[cut_off & (solution.verdict == Verdict.OPTIMAL)] = Verdict.CUT_OFF
    return solution


def _local_search(problem: Problem, start: Points) -> Points:
    found = sqp(problem, start)
    # The start set the scale of the differences. They are too coarse for a point that ends far nearer its bound.
    distance = found.x - problem.low
    oversized = (distance > 0) & (found.x - found.origin > _OVERSIZED * distance) & (distance > np.abs(problem.low))
    if (coarse := np.flatnonzero(oversized.any(axis=0))).size:
        again, part = found.take(coarse), problem.only(coarse)
        again.origin = np.where(oversized, problem.low - distance, found.origin)[:, coarse]
        _adopt(part, found, coarse, sqp(part, again))
    # A search that ends a hair outside a constraint may still have found a far better place.
    if (strayed := np.flatnonzero((found.violation > 0) & (start.violation == 0) & (found.value < start.value))).size:
        found.put(strayed, projected_search(problem.only(strayed), found.take(strayed)))
    problem.improve(found, start)
    return found


def _adopt(problem: Problem, best: Points, cells: Index, found: Points) -> Index:
    """Keep the points that beat the best so far, or that match it and have converged. Returns their cells."""
    old = best.take(cells)
    keep = problem.beats(found, old) | (found.converged & ~old.converged & ~problem.beats(old, found))
    best.put(cells[keep], found.take(np.flatnonzero(keep)))
    return cells[keep]


def _descend_from(problem: Problem, best: Points, starts: Optima, walls: Array | None = None) -> Optima:
    """Local searches from many starts, run as one batch. `best` takes whatever is better.

    `walls` are further upper bounds, shaped (variable, start), that hold for these searches alone.
    """
    starts = [(cells, points) for cells, points in starts if cells.size]
    if not starts:
        return []
    joined = problem.take(np.concatenate([cells for cells, _ in starts]))
    if walls is not None:
        joined = replace(joined, high=np.minimum(joined.high, walls))
    found = _local_search(joined, Points.joined([points for _, points in starts]))
    if walls is not None:
        found.converged &= (found.x < walls).all(axis=0)
    ends, optima = np.cumsum([cells.size for cells, _ in starts]), []
    for (cells, _), end in zip(starts, ends, strict=True):
        optima.append((cells, found.take(np.arange(end - cells.size, end))))
        _adopt(problem.only(cells), best, *optima[-1])
    return optima


def _multistart(problem: Problem, best: Points) -> Optima:
    """Where evaluations are dear, a start is skipped if the way from it to the best point leads only downhill."""
    starts = stratified_starts(problem, best)
    worthwhile = behind_a_hill(problem, best, starts) if problem.costly else np.ones((len(starts), len(problem)), bool)
    chosen = map(np.flatnonzero, worthwhile)
    return _descend_from(
        problem, best, [(cells, start.take(cells)) for cells, start in zip(chosen, starts, strict=True)]
    )


def _is_hemmed_in(problem: Problem, best: Points) -> Mask:
    return (is_cornered(problem, best) | is_beside_constraint(problem, best)) & (len(best.x) > 1)


def _back_off(problem: Problem, best: Points, cells: Index) -> Optima:
    """Descend again with each open-ended variable held well short of where it ended, and then with it released.

    Beside a corner, a valley can be too narrow for any sample to land in. A descent that is held back finds its floor.
    """
    axes = np.flatnonzero(~np.array(problem.bounded))
    if not cells.size or not axes.size:
        return []
    part, own, starts, walls = problem.only(cells), best.take(cells), [], []
    for axis in np.eye(len(own.x))[axes]:
        x = part.moved(own.x, own.origin, -_BACK * axis[:, None, None])[:, 0]
        starts.append((cells, part.rated(replace(own, x=x))))
        walls.append(np.where(axis[:, None] > 0, x, np.inf))
    return _descend_from(problem, best, _descend_from(problem, best, starts, np.concatenate(walls, axis=1)))


def _basins(problem: Problem, optima: Optima) -> Index:
    """By cell, how many strict local minima of clearly different depths have been found."""
    depths = np.full((len(optima), len(problem)), np.nan)
    for row, (cells, points) in zip(depths, optima, strict=True):
        row[cells] = np.where(points.strict & (points.violation == 0), points.value, np.nan)
    depths.sort(axis=0)
    return 1 + (np.diff(depths, axis=0) > _SAME_DEPTH * problem.tolerance(depths[1:])).sum(axis=0)


def _evolve(problem: Problem, best: Points, cells: Index) -> Optima:
    """Local searches from where differential evolution ends. It takes one cell at a time."""
    starts = [(cell, differential_evolution(problem.take(cell), best.take(cell))) for cell in cells[:, None]]
    return _descend_from(problem, best, [(cells, Points.joined([start for _, start in starts]))] if starts else [])


def _search_boundaries(problem: Problem, best: Points) -> tuple[Optima, Mask]:
    """Local searches from where feasibility ends. Also says which cells have a basin whose floor is out of reach."""
    cut_off = np.zeros(len(problem), bool)
    edges = [(direction, last_feasible(problem, best, direction)) for direction in directions_of(problem)]
    edges = [(direction, start) for direction, start in edges if start[0].size]
    if not edges:
        return [], cut_off
    corners = promising_corners(problem, best, edges)
    walls = [walls_at(problem.only(cells), start, direction) for direction, (cells, start) in edges]
    optima = _descend_from(problem, best, [start for _, start in edges], np.concatenate(walls, axis=1))
    for (direction, _), (cells, end) in zip(edges, optima, strict=True):
        cut_off[cells] |= is_cut_off(problem.only(cells), end, direction, best.value[cells])
    return optima + _descend_from(problem, best, corners), cut_off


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
    for cells, end in _descend_from(problem, best, starts):
        cut_off[cells] |= np.isinf(end.violation)
    return best


def _finish(problem: Problem, best: Points, thorough: bool = True) -> Points:
    """Hand the cells in which the descent has not converged to Nelder and Mead's search."""
    nearby = (np.abs(np.log10(best.x - best.origin)) < _DIVERGED).all(axis=0) & (thorough | (best.violation == 0))
    rough = np.flatnonzero(~best.converged & np.isfinite(best.value) & nearby)
    if rough.size and not thorough:
        rough = rough[~is_beside_edge(problem.only(rough), best.take(rough))]
    for _ in range(_MOST_ROUNDS):
        if not rough.size:
            break
        part = problem.only(rough)
        best.put(rough, nelder_mead(part, best.take(rough)))
        # A simplex stalls in a thin valley along a constraint, where the descent was only slow.
        if not (held := np.flatnonzero(is_beside_constraint(part, best.take(rough)))).size:
            break
        part, rough = part.only(held), rough[held]
        rough = _adopt(part, best, rough, _local_search(part, best.take(rough)))
        rough = rough[~best.converged[rough]]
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
        busy = _adopt(part, best, busy[tried], _local_search(part, part.rated(findings.rival.take(tried))))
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


def _persist(problem: Problem, solution: Solution) -> None:
    """The slow searches: multistart where one basin was claimed, and then differential evolution."""
    if (doubtful := np.flatnonzero(problem.single_valley & (solution.verdict != Verdict.OPTIMAL))).size:
        part, best = problem.only(doubtful), solution.points.take(doubtful)
        _multistart(part, best)
        solution.put(doubtful, _confirm(part, _finish(part, best), thorough=True))
    if (unchecked := np.flatnonzero(solution.verdict == Verdict.UNCHECKED)).size:
        part, best = problem.only(unchecked), solution.points.take(unchecked)
        _evolve(part, best, np.arange(unchecked.size))
        solution.put(unchecked, _confirm(part, _finish(part, best), thorough=True))
