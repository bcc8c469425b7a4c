"""The search for the level at which a method's satisfaction equals the membership of the parameters' values."""

from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.contracts import Array, Index
from fuzzyinv.contracts.basics import is_solved
from fuzzyinv.fuzzy.propagation import Level
from fuzzyinv.numerics.roots import bracketed
from fuzzyinv.solvers.tradeoff import BatchTradeoff

_STEP = 0.25
"""Between the levels that are tried first."""
_ACCURACY = 1e-10
"""Of the level. The searches beneath it are accurate to about this, so more would only chase their noise."""


def at_level(batch: Batch, level: Array) -> Batch:
    shares = np.repeat(level, batch.items)
    return batch.holding({name: Level.value_at(number, shares) for name, number in batch.inputs.fuzzy.items()})


def settle_level(batch: Batch) -> list[tuple[Index, Batch]]:
    """Crisp batches, with their cells, at the highest level that each cell's own satisfaction reaches."""
    cores, cells = BatchTradeoff(at_level(batch, np.ones(batch.size))), np.arange(batch.size)
    if cores.by_goals_alone:
        return [(cells, at_level(batch, _highest_level(batch)))]
    # Goals must not move with the level, so those from the pay-off table are fixed at the cores.
    # Where nothing conflicts there, satisfaction is 1 and the cores stand.
    ends = np.array(cores.ends(with_goals=True))
    conflict = (ends[0] > ends[1]).all(axis=0)
    goals = {criterion.name: criterion.sign * ends[:, k] for k, criterion in enumerate(batch.criteria)}
    parts = [(cells[~conflict], cores.batch.take(cells[~conflict]))] if not conflict.all() else []
    if conflict.any():
        part = replace(batch, goals=goals).take(cells[conflict])
        parts.append((cells[conflict], at_level(part, _highest_level(part))))
    return parts


def _highest_level(batch: Batch) -> Array:
    def surplus(level: Array, cells: Index) -> Array:
        """The satisfaction reached beyond the level. Where there is no policy, any negative number serves."""
        choice = batch.setup.method(BatchTradeoff(at_level(batch.take(cells), level)))
        return np.where(is_solved(choice.found.status), 1 - choice.shortfall.max(axis=0) - level, -1.0)

    # Step down from 1 until a level is reached, and then close in on the crossing.
    low, at_low, at_high = np.ones(batch.size), np.full(batch.size, -np.inf), np.zeros(batch.size)
    for level in np.arange(1, -_STEP, -_STEP):
        if (short := np.flatnonzero(at_low < 0)).size:
            low[short], at_high[short] = level, at_low[short]
            at_low[short] = surplus(low[short], short)
    busy = np.flatnonzero((at_low > 0) & (low < 1))

    def noting_reached(cases: Index, level: Array) -> Array:
        """Where the surplus jumps across 0, the crossing itself may not be reached, so the highest that is counts."""
        found = surplus(level, busy[cases])
        low[busy[cases]] = np.where(found >= -_ACCURACY, level, low[busy[cases]])
        return np.where(np.abs(found) <= _ACCURACY, 0.0, found)

    bracketed(noting_reached, low[busy], low[busy] + _STEP, at_low[busy], at_high[busy], _ACCURACY)
    return low
