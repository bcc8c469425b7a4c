"""The search for the level at which a method's satisfaction equals the membership of the parameters' values."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.graph_task import whole_box
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.basics import is_solved
from fuzzyinv.fuzzy.directions import directions
from fuzzyinv.fuzzy.propagation import Level
from fuzzyinv.graph.nodes import variable
from fuzzyinv.numerics.roots import bracketed
from fuzzyinv.solvers.tradeoff import BatchTradeoff

_FEW_STEPS, _MANY_STEPS = 4, 20
"""From level 1 down to 0: where the satisfaction is known to cross the level only once, and elsewhere."""
_ACCURACY = 1e-10
"""Of the level. The searches beneath it are accurate to about this, so more would only chase their noise."""


def at_level(batch: Batch, level: Array) -> Batch:
    shares = np.repeat(level, batch.items)
    return batch.holding({name: Level.value_at(number, shares) for name, number in batch.inputs.fuzzy.items()})


class AtLevel(NamedTuple):
    """Some cells of a batch, with their parameters at one level each."""

    cells: Index
    batch: Batch
    level: Array
    is_highest: Mask
    """The graph shows that no higher level can be reached. Otherwise only a scan of the levels does."""


def settle_level(batch: Batch) -> list[AtLevel]:
    """Crisp batches at the highest level that each cell's own satisfaction reaches."""

    def settled(cells: Index, part: Batch) -> AtLevel:
        only_hurts = _only_hurts(part)
        level = _highest_level(part, only_hurts)
        return AtLevel(cells, at_level(part, level), level, only_hurts | (level == 1))

    cores, cells = BatchTradeoff(at_level(batch, np.ones(batch.size))), np.arange(batch.size)
    if cores.by_goals_alone:
        return [settled(cells, batch)]
    # Goals must not move with the level, so those from the pay-off table are fixed at the cores.
    # Where nothing conflicts there, satisfaction is 1 and the cores stand.
    ends = np.array(cores.ends(with_goals=True))
    conflict = (ends[0] > ends[1]).all(axis=0)
    goals = {criterion.name: criterion.sign * ends[:, k] for k, criterion in enumerate(batch.criteria)}
    parts = []
    if (easy := cells[~conflict]).size:
        parts.append(AtLevel(easy, cores.batch.take(easy), np.ones(easy.size), np.ones(easy.size, bool)))
    if conflict.any():
        parts.append(settled(cells[conflict], replace(batch, goals=goals).take(cells[conflict])))
    return parts


def _only_hurts(batch: Batch) -> Mask:
    """By cell, whether a higher level makes every policy worse or no better. The satisfaction then crosses it once."""
    graph, fuzzy = batch.compiled.closed_form, batch.inputs.fuzzy
    if graph is None:
        return np.zeros(batch.size, bool)
    results: Any = graph.results
    measures = [criterion.sign * results[criterion.objective.name] for criterion in batch.criteria]
    for rule in batch.constraints:
        left, right = (results[rule.name], variable(rule.limit)) if rule.limit else results[rule.name]
        measures.append(left - right)
    box = whole_box(batch) | {name: (number.lower[0, 0], number.upper[0, 0]) for name, number in fuzzy.items()}
    rising = {name: np.where(number.lower[0, 0] < number.lower[-1, 0], 1, -1) for name, number in fuzzy.items()}
    hurts = np.ones(batch.size * batch.items, bool)
    for measure in measures:
        names = tuple(name for name in fuzzy if name in measure.names)
        for name, direction in zip(names, directions(measure, names, box, rising), strict=True):
            hurts &= (direction == rising[name]) | (box[name][0] == box[name][1])
    return hurts.reshape(batch.size, -1).min(axis=1)


def _highest_level(batch: Batch, crosses_once: Mask) -> Array:
    def surplus(level: Array, cells: Index) -> Array:
        """The satisfaction reached beyond the level. Where there is no policy, any negative number serves."""
        choice = batch.setup.method(BatchTradeoff(at_level(batch.take(cells), level)))
        return np.where(is_solved(choice.found.status), 1 - choice.shortfall.max(axis=0) - level, -1.0)

    # Step down from 1 until a level is reached, and then close in on the crossing.
    low, at_low, at_high = np.ones(batch.size), np.full(batch.size, -np.inf), np.zeros(batch.size)
    step = 1 / np.where(crosses_once, _FEW_STEPS, _MANY_STEPS)
    for count in range(_MANY_STEPS + 1):
        level = np.round(1 - count * step, 12)
        if (short := np.flatnonzero((at_low < 0) & (level >= 0))).size:
            low[short], at_high[short] = level[short], at_low[short]
            at_low[short] = surplus(low[short], short)
    busy = np.flatnonzero((at_low > 0) & (low < 1))

    def noting_reached(cases: Index, level: Array) -> Array:
        """Where the surplus jumps across 0, the crossing itself may not be reached, so the highest that is counts."""
        found = surplus(level, busy[cases])
        low[busy[cases]] = np.where(found >= -_ACCURACY, level, low[busy[cases]])
        return np.where(np.abs(found) <= _ACCURACY, 0.0, found)

    bracketed(noting_reached, low[busy], low[busy] + step[busy], at_low[busy], at_high[busy], _ACCURACY)
    return low
