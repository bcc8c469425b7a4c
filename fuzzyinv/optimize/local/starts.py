"""The ways to find starts in other basins than the best one so far.

A way stays here only while `python -m benchmarks ablation` shows an answer that changes without it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Mask
from fuzzyinv.optimize.local.boundary import directions_of, is_beside_constraint, is_cornered, last_feasible, walls_at
from fuzzyinv.optimize.local.descent import Optima, Start, descend_from
from fuzzyinv.optimize.local.evolution import differential_evolution
from fuzzyinv.optimize.local.sampling import behind_a_hill, dips_nearby, stratified_starts
from fuzzyinv.optimize.problem import CLEARLY, Points, Problem

Way = Callable[[Problem, Points, Optima], list[Start]]
"""From a problem, its best points and all the local optima so far, to further starts."""

_SHORT_OF = 2.0
"""In logarithms, how far a variable is held back from the edge."""
_FAR_ABOVE = 100
"""As a multiple of the best value."""
_RUGGED = 3
"""Where this many basins have been found, there are likely to be more than there were starts."""


def stratified_sample(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """Where evaluations are dear, a start is skipped if the way from it to the best point leads only downhill.

    That test says nothing of a best point on the edge of the domain, to which a slope may lead past a narrow basin.
    """
    starts = stratified_starts(problem, best)
    worthwhile = np.ones((len(starts), len(problem)), bool)
    if problem.costly:
        worthwhile = behind_a_hill(problem, best, starts) | _is_hemmed_in(problem, best)
    return [Start(cells, each.take(cells)) for cells, each in zip(map(np.flatnonzero, worthwhile), starts, strict=True)]


def _is_hemmed_in(problem: Problem, best: Points) -> Mask:
    return (is_cornered(problem, best) | is_beside_constraint(problem, best)) & (len(best.x) > 1)


def fine_scan(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """Between kinks, basins may lie too close together for a sample to tell apart."""
    return [Start(*dip) for dip in dips_nearby(problem, best)] if problem.kinked else []


def evolution_where_rugged(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """It counts the strict local minima of clearly different depths."""
    depths = np.full((len(optima), len(problem)), np.nan)
    for row, (cells, points) in zip(depths, optima, strict=True):
        row[cells] = np.where(points.strict & (points.violation == 0), points.value, np.nan)
    depths.sort(axis=0)
    basins = 1 + (np.diff(depths, axis=0) > CLEARLY * problem.tolerance(depths[1:])).sum(axis=0)
    cells = np.flatnonzero(basins >= _RUGGED)
    ends = [differential_evolution(problem.take(cell), best.take(cell)) for cell in cells[:, None]]
    return [Start(cells, Points.joined(ends))] if ends else []


def edge_of_domain(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """Where feasibility or the model's values end. A basin there can be too narrow for a sample to land in.

    Where evaluations are dear, an edge is skipped if it is far above the best point, with only a slope between them.
    """
    starts = []
    for direction in directions_of(problem):
        cells, edge = last_feasible(problem, best, direction)
        if problem.costly and cells.size:
            own = best.take(cells)
            low = edge.value < own.value + _FAR_ABOVE * np.abs(own.value)
            kept = np.flatnonzero(low | behind_a_hill(problem.only(cells), own, [edge])[0])
            cells, edge = cells[kept], edge.take(kept)
        if cells.size:
            starts.append(Start(cells, edge, walls_at(problem.only(cells), edge, direction), direction))
    return starts


def profile(problem: Problem, best: Points, optima: Optima) -> list[Start]:
    """From a best point on the edge: the best of the other variables, with each open-ended one held well short of it.

    A free descent may pass over a narrow valley on its way to the edge. A held one falls to that valley's floor.
    """
    if not (cells := np.flatnonzero(_is_hemmed_in(problem, best))).size:
        return []
    part, own, held = problem.only(cells), best.take(cells), []
    for axis in np.eye(len(own.x))[~np.array(problem.bounded)]:
        x = part.moved(own.x, own.origin, -_SHORT_OF * axis[:, None, None])[:, 0]
        held.append(Start(cells, part.rated(replace(own, x=x)), np.where(axis[:, None] > 0, x, np.inf)))
    return [Start(*end) for end in descend_from(problem, best, held)]


WAYS: list[Way] = [stratified_sample, fine_scan, evolution_where_rugged, edge_of_domain, profile]
"""For every cell that may have several basins."""
