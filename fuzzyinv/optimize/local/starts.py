"""The ways to find starts in other basins than the best one so far.

A way stays here only while `python -m benchmarks ablation` shows an answer that changes without it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Mask
from fuzzyinv.optimize.local.boundary import (
    bounds_at_edge,
    is_at_boundary,
    is_beside_constraint,
    last_feasible,
    search_directions,
)
from fuzzyinv.optimize.local.descent import Optima, Start, descend_from
from fuzzyinv.optimize.local.evolution import differential_evolution
from fuzzyinv.optimize.local.sampling import may_be_in_other_basin, nearby_minima, stratified_starts
from fuzzyinv.optimize.problem import CLEAR_DIFFERENCE, Points, Problem

Way = Callable[[Problem, Points, Optima], list[Start]]
"""From a problem, its best points and all the local optima so far, to further starts."""

_HELD_BACK = 2.0
"""`profile` holds a variable back from the edge by this much, in logarithms."""
_FAR_ABOVE = 100
"""An edge is far above the best point if its value is higher by this multiple of the best value."""
_RUGGED = 3
"""Where this many basins have been found, there are likely to be more than there were starts."""


def stratified_sample(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """The best point of a quasi-random sample in each of several regions.

    For a costly problem, a start is skipped if the line from it to the best point leads only downhill. None is skipped
    if the best point is on the edge of the domain, since a slope may lead there past a narrow basin.
    """
    starts = stratified_starts(problem, best)
    worthwhile = np.ones((len(starts), len(problem)), bool)
    if problem.costly:
        worthwhile = may_be_in_other_basin(problem, best, starts) | _is_at_boundary_or_constraint(problem, best)
    return [Start(cells, each.take(cells)) for cells, each in zip(map(np.flatnonzero, worthwhile), starts, strict=True)]


def _is_at_boundary_or_constraint(problem: Problem, best: Points) -> Mask:
    return (is_at_boundary(problem, best) | is_beside_constraint(problem, best)) & (len(best.x) > 1)


def fine_scan(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """The local minima of a fine scan along each variable. Between kinks, basins may be too close for a sample."""
    return [Start(*dip) for dip in nearby_minima(problem, best)] if problem.kinked else []


def evolution_where_rugged(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """The result of differential evolution, in cells with several strict local minima of clearly different depths."""
    depths = np.full((len(optima), len(problem)), np.nan)
    for row, (cells, points) in zip(depths, optima, strict=True):
        row[cells] = np.where(points.strict & (points.violation == 0), points.value, np.nan)
    depths.sort(axis=0)
    basins = 1 + (np.diff(depths, axis=0) > CLEAR_DIFFERENCE * problem.tolerance(depths[1:])).sum(axis=0)
    cells = np.flatnonzero(basins >= _RUGGED)
    ends = [differential_evolution(problem.take(cell), best.take(cell)) for cell in cells[:, None]]
    return [Start(cells, Points.joined(ends))] if ends else []


def edge_of_domain(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """Points where feasibility or the model's values end. A basin there can be too narrow for a sample to land in.

    For a costly problem, an edge is skipped if it is far above the best point, with only a slope between them.
    """
    starts = []
    for direction in search_directions(problem):
        cells, edge = last_feasible(problem, best, direction)
        if problem.costly and cells.size:
            part_best = best.take(cells)
            is_low = edge.value < part_best.value + _FAR_ABOVE * np.abs(part_best.value)
            kept = np.flatnonzero(is_low | may_be_in_other_basin(problem.only(cells), part_best, [edge])[0])
            cells, edge = cells[kept], edge.take(kept)
        if cells.size:
            starts.append(Start(cells, edge, bounds_at_edge(problem.only(cells), edge, direction), direction))
    return starts


def profile(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """For a best point on the edge, the results of descents that each hold one unbounded variable well short of it.

    A free descent may pass over a narrow valley on its way to the edge. A held one falls to that valley's floor.
    """
    if not (cells := np.flatnonzero(_is_at_boundary_or_constraint(problem, best))).size:
        return []
    part, part_best, held = problem.only(cells), best.take(cells), []
    for axis in np.eye(len(part_best.x))[~np.array(problem.bounded)]:
        x = part.moved(part_best.x, part_best.origin, -_HELD_BACK * axis[:, None, None])[:, 0]
        held.append(Start(cells, part.rated(replace(part_best, x=x)), np.where(axis[:, None] > 0, x, np.inf)))
    return [Start(*end) for end in descend_from(problem, best, held)]


START_FINDERS: list[Way] = [stratified_sample, fine_scan, evolution_where_rugged, edge_of_domain, profile]
"""These are tried in order, for every cell that may have several basins."""
