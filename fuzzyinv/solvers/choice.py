"""The policies of a batch: one for each cell, or a Pareto front."""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.graph_task import refuse_unless_ranges_add_up
from fuzzyinv.contracts import Array, Index, Mask, Status
from fuzzyinv.contracts.basics import SetupError, is_solved
from fuzzyinv.fuzzy.interval import NoIntervalFormError
from fuzzyinv.optimize.problem import TOLERANCE
from fuzzyinv.solvers.level import AtLevel, settle_level
from fuzzyinv.solvers.statuses import unmet_goals
from fuzzyinv.solvers.tradeoff import BatchTradeoff, Policies

_SAME_POINT = 1e-7
"""Two points of a front are one if they are within this share of its extent in every objective."""
_ROUNDING_NOISE = 1e-12
"""Points within this share of the objectives themselves are also one, which matters if the front has no extent."""


@dataclass
class Decided:
    """The answer for some cells of a batch. `kept` says which of the points each cell has."""

    cells: Index
    tradeoff: BatchTradeoff
    points: list[Policies]
    kept: Mask


def decide(batch: Batch) -> list[Decided]:
    """Trace the model, and find the policy or the Pareto front of every cell."""
    batch = batch.traced()
    refuse_unless_ranges_add_up(batch)
    try:
        if batch.setup.propagation.follows_satisfaction and batch.inputs.fuzzy:
            return list(map(_decide_at_level, settle_level(batch)))
        return [_decide(np.arange(batch.size), BatchTradeoff(batch))]
    except NoIntervalFormError as error:
        raise SetupError(
            f"{batch.setup.names['model']} applies {error} to a fuzzy quantity, and interval arithmetic has no "
            "rule for that. Use propagation=extension"
        ) from error


def _decide(cells: Index, tradeoff: BatchTradeoff) -> Decided:
    batch = tradeoff.batch
    if not tradeoff.by_goals_alone and (len(tradeoff.playing) == 1 or not batch.free):
        nothing = np.full(batch.size, np.nan)
        points = [Policies(tradeoff.payoff[0], nothing[None], nothing)]
    else:
        chosen = batch.setup.method(tradeoff)
        points = list(chosen) if isinstance(chosen, list | tuple) else [chosen]
        if not points or not all(isinstance(point, Policies) for point in points):
            raise TypeError(
                "a method must return what tradeoff.minimise or tradeoff.in_order gave it, or a list of those"
            )
        for point in points if batch.setup.uses_goals and batch.free else ():
            _refuse_unmet_goals(tradeoff, point)
    return Decided(cells, tradeoff, points, _front(tradeoff, points))


def _decide_at_level(part: AtLevel) -> Decided:
    """Solve cells at a settled level of satisfaction.

    A constraint may stop the level short of what the goals allow. The level is then reported as the score.
    """
    decided = _decide(part.cells, BatchTradeoff(part.batch))
    for point in decided.points:
        point.score[:] = np.where(point.score > part.level + TOLERANCE, part.level, point.score)
        point.found.gap[~part.is_highest], point.found.nearby[~part.is_highest] = np.nan, False
        point.found.why_unproved[~part.is_highest] = "a higher level may not always be worse, so levels were scanned"
    return decided


def _refuse_unmet_goals(tradeoff: BatchTradeoff, point: Policies) -> None:
    """Mark a solved cell as infeasible if its policy is worse than the worst end of some goal."""
    for cell in np.flatnonzero(is_solved(point.found.status) & (point.shortfall.max(axis=0) > 1 + TOLERANCE)):
        names = [name for name, miss in zip(tradeoff.names, point.shortfall[:, cell], strict=True) if miss > 1]
        point.found.status[cell], point.found.message[cell] = Status.INFEASIBLE.value, unmet_goals(names)


def _front(tradeoff: BatchTradeoff, points: list[Policies]) -> Mask:
    """Which points are neither dominated nor repeated. A cell with no solved point keeps its first."""
    if len(points) == 1:
        return np.ones((1, tradeoff.batch.size), bool)
    solved = np.array([is_solved(point.found.status) for point in points])
    values: Array = np.array([point.found.criteria[tradeoff.playing] for point in points])
    values = np.where(solved[:, None], values, np.nan)
    extent = np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0)
    margin = _SAME_POINT * extent + _ROUNDING_NOISE * np.fmax.reduce(np.abs(values), axis=0)
    kept = solved.copy()
    for place in reversed(range(len(points))):
        covers = (values <= values[place] + margin).all(axis=1) & kept
        covers[place] = False
        kept[place] &= ~covers.any(axis=0)
    # A failed point leaves a hole in the front, so it is reported. A point whose cap no policy can meet leaves none.
    kept |= np.array([point.found.status == Status.FAILED.value for point in points]) & solved.any(axis=0)
    kept[0] |= ~kept.any(axis=0)
    return kept
