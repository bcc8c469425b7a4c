"""The search for the level at which a method's satisfaction equals the membership of the parameters' values."""

from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.contracts import Array, Index
from fuzzyinv.contracts.basics import is_solved
from fuzzyinv.fuzzy.propagation import Level
from fuzzyinv.solvers.tradeoff import BatchTradeoff

_STEP, _ACCURACY = 0.25, 1e-10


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
    low, reached = np.ones(batch.size), np.full(batch.size, -np.inf)
    for level in np.arange(1, -_STEP, -_STEP):
        if (short := np.flatnonzero(reached < 0)).size:
            low[short] = level
            reached[short] = surplus(low[short], short)
    if (busy := np.flatnonzero((reached > 0) & (low < 1))).size:
        from scipy.optimize.elementwise import find_root  # Late, because it is slow to load.

        tolerances = {"xatol": _ACCURACY, "fatol": _ACCURACY}
        found = find_root(surplus, (low[busy], low[busy] + _STEP), args=(busy,), tolerances=tolerances)
        # Where the surplus jumps across 0, only the bracket's lower end is reached.
        low[busy] = np.where(found.f_x >= -_ACCURACY, found.x, np.fmax(found.bracket[0], low[busy]))
    return low
