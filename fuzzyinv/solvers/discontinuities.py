"""What the search needs to know of an objective that jumps: where, and whether it matters."""

from collections.abc import Callable, Mapping

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.jumps import piece_label
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Decision, Index, Mask
from fuzzyinv.fuzzy.switches import find_switches
from fuzzyinv.numerics.roots import bisect
from fuzzyinv.optimize import Problem
from fuzzyinv.optimize.local.jump_detection import find_jumps

_MOST_BREAKS = 24
"""With more jumps than these along a decision, none is listed, and branch and bound has to find them as it splits."""
_ADJACENT_FLOATS = 3e-16
"""A jump is located until its two sides are this share apart."""
_SCAN_OFFSETS = np.r_[0, 10 ** np.arange(-9, 12.1, 0.5)][:, None]
"""Switches are sought at these distances above a decision's lower bound: 0, and 10⁻⁹ to 10¹² in half decades."""
_ALL_DECADES, _DECADES_AROUND = np.arange(-12, 12.1, 0.25), np.arange(-4, 4.1, 0.25)
"""The powers of ten at which values are scanned for jumps: over a whole range, and around a policy."""
_LAST_HALVINGS = 26
"""This many bisections narrow the bracket that `find_jumps` gives down to neighbouring floats."""
_RANDOM_DIRECTIONS = 4
"""Around a policy, jumps are sought along each decision and along this many further lines."""


def breaks_of(decision: Decision, batch: Batch, space: Space, problem: Problem) -> Array:
    """The declared breaks, or else those that the graph or the values show. Shaped (break, cell)."""
    others, jumps = {other.name for other in batch.free} - {decision.name}, batch.jumps
    if decision.breaks or not jumps.involve(decision.name):
        return batch.breaks(decision)
    if jumps.followed and any(decision.name in inputs and inputs & others for inputs in jumps.switches):
        return batch.breaks(decision)  # The jumps move with another decision, whose search will find them.

    def policies(cells: Index, x: Array) -> dict[str, Array]:
        anywhere = np.minimum(space.low[:, :, cells] + 1, (space.low + space.high)[:, :, cells] / 2)
        return {d.name: anywhere[k] for k, d in enumerate(space.decisions) if d.name in others} | {decision.name: x}

    def label(cells: Index, x: Array) -> Array:
        propagation = batch.take(cells).propagation()
        values = {**propagation.nominal, **{name: at[None] for name, at in policies(cells, x).items()}}
        measures = batch.measure_nodes(0.0) if batch.compiled.graph else propagation.function
        return np.broadcast_to(piece_label(measures, decision.name, values, roundings=False), (1, *x.shape))[0]

    if jumps.followed:
        grid = np.clip(problem.low + _SCAN_OFFSETS, problem.floor, problem.ceiling)
        before, after = find_switches(label, grid, _MOST_BREAKS, _ADJACENT_FLOATS)
    else:
        sign = batch.criteria[0].sign
        before, after = _sides_of_jumps(lambda own, x: _measures(batch.take(own), policies(own, x)), sign, problem)
    # Of the two sides, the break itself is the one that is the rounder number.
    return np.where(np.float32(before) == before, before, after)


def _measures(batch: Batch, decisions: Mapping[str, Array]) -> Array:
    """The objectives and excesses at the parameters' nominal values, shaped (measure, point, cell)."""
    propagation, shape = batch.propagation(), np.broadcast_shapes(*map(np.shape, decisions.values()))
    batch.budget.charge(shape[0] if len(shape) > 1 else 1, 0)
    found = propagation.function({**propagation.nominal, **{name: at[None] for name, at in decisions.items()}})
    return np.array([np.broadcast_to(each, (1, *shape))[0] for each in found])


def _sides_of_jumps(measures: Callable[[Index, Array], Array], sign: float, problem: Problem) -> Array:
    """The floats before and after each jump, as `find_switches` gives them, but found from values alone.

    `sign` makes the first measure one to minimise.
    """

    def at(cells: Index, decades: Array) -> Array:
        return np.clip(problem.low[0, cells] + 10**decades, problem.floor[0, cells], problem.ceiling[0, cells])

    def along(cells: Index, decades: Array) -> Array:
        return measures(cells, at(cells, decades))

    scan = along(np.arange(len(problem)), _ALL_DECADES[:, None])
    best = np.nan_to_num(sign * scan[0], nan=np.inf).argmin(axis=0)
    cells, *around = find_jumps(along, scan[:, best, np.arange(len(problem))], _ALL_DECADES)
    few = np.bincount(cells)[cells] <= _MOST_BREAKS
    cells, ends = cells[few], at(cells[few], np.array(around)[:, few])
    ranks = np.arange(len(cells)) - np.searchsorted(cells, cells)
    sides = np.full((2, ranks.max(initial=-1) + 1, len(problem)), np.nan)
    if cells.size:
        values = measures(cells, ends)
        sizes = np.abs(values).sum(axis=1, keepdims=True)

        def is_before(x: Array) -> Mask:
            to_before, to_after = np.nansum(np.abs(measures(cells, x[None]) - values) / sizes, axis=0)
            return np.less(to_before, to_after)

        before = bisect(is_before, ends[0], ends[1], _LAST_HALVINGS)
        sides[:, ranks, cells] = before, np.nextafter(before, np.inf)
    return sides


def jumps_around(batch: Batch, space: Space, policy: Array) -> Mask:
    """By cell, whether the values of some measure show a jump. Many switches only join two pieces that meet."""
    rows, free = batch.size * batch.items, space.free
    random_directions = np.random.default_rng(0).uniform(-1, 1, (len(free), _RANDOM_DIRECTIONS * (len(free) > 1)))
    ways = np.concatenate([np.eye(len(free)), random_directions], axis=1)
    owners, directions, items = np.repeat(np.arange(rows), ways.shape[1]), np.tile(ways, rows), batch.apart()
    centre, low, high = (
        each[free].swapaxes(1, 2).reshape(len(free), rows)[:, owners] for each in (policy, space.low, space.high)
    )
    # Each line scales the policy's distance from its lower bound, so a policy on that bound is moved a little inside.
    distance = np.where(centre > low, centre - low, np.minimum(high - low, 1.0) / 10)

    def measures(lines: Index, x: Array) -> Array:
        moved = low[:, None, lines] + distance[:, None, lines] * 10 ** (directions[:, None, lines] * x)
        inside = np.minimum(moved, high[:, None, lines])
        return _measures(items.take(owners[lines]), {d.name: at for d, at in zip(batch.free, inside, strict=True)})

    levels = measures(np.arange(len(owners)), np.zeros((1, len(owners))))[:, 0]
    # One line to a cell is cheap enough to follow over the whole range.
    lines = find_jumps(measures, levels, _ALL_DECADES if len(owners) == batch.size else _DECADES_AROUND)[0]
    return np.isin(np.arange(batch.size), owners[lines] // batch.items)
