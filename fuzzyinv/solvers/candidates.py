"""Policies that a model states itself, because they lie on a boundary where a search may never land exactly."""

from collections.abc import Iterator

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator, Scalarisation
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Values
from fuzzyinv.fuzzy.effort import Effort

_ROUNDING = 1e-12
"""The excess that a constraint may show at a candidate, since no float need lie right on its edge."""


def candidates_of(
    batch: Batch, space: Space, scalarisation: Scalarisation, found: Array, effort: Effort
) -> Iterator[tuple[Index, Array, Array]]:
    """For each candidate: the cells where it is feasible, and its policy and its one criterion there.

    A free decision that a candidate leaves out takes its lowest value, or the one `found` where that is excluded.
    """
    has_one_criterion = batch.items == len(batch.criteria) == 1 and scalarisation.only is not None
    if not (has_one_criterion and not space.step.any() and batch.setup.model.candidates):
        return
    lowest = found.copy()
    lowest[space.free] = np.where(space.low_excluded, found, space.low)[space.free]
    for candidate in batch.setup.model.candidates:
        evaluator, policy = Evaluator(batch, effort), lowest.copy()
        stated = candidate(Values(**evaluator.propagation.nominal, **evaluator.at(lowest)))
        for k in space.free:
            if (name := space.decisions[k].name) in stated:
                policy[k] = np.clip(np.ravel(stated[name]), space.low[k], space.high[k])
        if (cells := np.flatnonzero(np.isfinite(policy).all(axis=(0, 1)))).size:
            criteria, excess = Evaluator(batch.take(cells), effort).measure(policy[..., cells])
            if (feasible := (excess <= _ROUNDING).all(axis=0) & np.isfinite(criteria[0])).any():
                yield cells[feasible], policy[..., cells[feasible]], criteria[0, feasible]
