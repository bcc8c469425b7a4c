"""The search for the level at which a method's satisfaction equals the membership of the parameters' values."""

from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.contracts.basics import is_solved
from fuzzyinv.fuzzy.propagation import Level
from fuzzyinv.policy.batch import Batch
from fuzzyinv.policy.tradeoff import BatchTradeoff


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
    def surplus(cells: Index, level: Array) -> Array:
        choice = batch.setup.method(BatchTradeoff(at_level(batch.take(cells), level)))
        return np.where(is_solved(choice.found.status), 1 - choice.shortfall.max(axis=0) - level, -np.inf)

    # Step down from 1 until a level is reached, then close in on the crossing by false position.
    low, high = np.ones(batch.size), np.ones(batch.size)
    at_low, at_high = np.full(batch.size, -np.inf), np.full(batch.size, -np.inf)
    for level in np.linspace(1, 0, 5):
        if (short := np.flatnonzero(at_low < 0)).size:
            high[short], at_high[short], low[short] = low[short], at_low[short], level
            at_low[short] = surplus(short, low[short])
    busy = np.flatnonzero((at_low > 0) & (high > low))
    for _ in range(45):
        if not busy.size:
            break
        share = np.where(np.isfinite(at_high[busy]), at_low[busy] / (at_low[busy] - at_high[busy]), 0.5)
        trial = low[busy] + share * (high[busy] - low[busy])
        found = surplus(busy, trial)
        reached = found >= -1e-10
        up, down = busy[reached], busy[~reached]
        # Anderson and Björck's damping keeps the end that stays put from slowing things down.
        at_high[up] *= np.clip(1 - found[reached] / at_low[up], 0.5, 1)
        at_low[down] *= np.clip(np.nan_to_num(1 - found[~reached] / at_high[down], nan=1), 0.5, 1)
        low[up], at_low[up], high[down], at_high[down] = (
            trial[reached],
            found[reached],
            trial[~reached],
            found[~reached],
        )
        busy = busy[(np.abs(found) > 1e-10) & (high[busy] - low[busy] > 1e-10)]
    return low
