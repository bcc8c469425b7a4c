"""A bound on the difference between a fuzzy objective and its Gauss sum, over every policy that could be the best.

With n points on a segment, Gauss's rule is out by a constant times the Taylor coefficient of order 2n of its integrand,
somewhere on that segment. The range of the decisions is paved with boxes until, in each, either that coefficient is
small or no policy can compete.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import factorial
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.fuzzy_graph import GAUSS_POINTS, knots_of
from fuzzyinv.contracts import Array, Index
from fuzzyinv.graph.intervals import EMPTY
from fuzzyinv.graph.nodes import Node
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.taylor import TaylorBounds
from fuzzyinv.optimize.interval.task import Boxes, point_between, width_of

_ORDER = 2 * GAUSS_POINTS
_GAUSS_CONSTANT = factorial(GAUSS_POINTS) ** 4 / ((_ORDER + 1) * factorial(_ORDER) ** 2)
_WEIGHT_FACTOR = 4
"""A linear weight, and its change across a segment, are at most this many times its mean absolute value there."""
_PARTS = 4
_NARROWEST = 0.01
"""In logarithms. If so narrow a box still has a large error, the rule is too coarse, and splitting would not help."""
_MOST_BOXES = 20_000
"""For each row."""
_BLOCK = 4000


def quadrature_error(
    batch: Batch,
    measures: Sequence[Node],
    inputs: Mapping[str, Any],
    decisions: Sequence[str],
    value: Array,
    tolerance: Array,
) -> Array:
    """By cell, the bound, or infinity if none was found below `tolerance`.

    It holds at every feasible policy whose objective may be below `value`.
    `inputs` has each input's value or range, by row.
    """
    rows, program = batch.size * batch.items, Program(measures)
    slopes = _largest_changes(batch)
    taylor = TaylorBounds(measures[0], slopes, _ORDER)
    ceiling = _item_ceilings(np.broadcast_to(program.enclosures(inputs)[0].lower, rows), value)
    allowed = np.repeat(tolerance / batch.items, batch.items)

    def errors_over(boxes: Boxes) -> Array:
        own = _of_rows(inputs, boxes.cell) | dict(zip(decisions, zip(boxes.low, boxes.high, strict=True), strict=True))
        objective, *excesses = program.enclosures(own)
        cannot_win = (objective.lower >= ceiling[boxes.cell]) | (objective.decoration == EMPTY)
        for excess in excesses:
            cannot_win = cannot_win | (excess.lower > 0) | (excess.decoration == EMPTY)
        # The weight is linear in the level, so it brings in the coefficient before the last too.
        coefficients = taylor.over(own, _of_rows(slopes, boxes.cell), len(boxes.cell))[-2:].sum(axis=0)
        return np.where(cannot_win, 0.0, _WEIGHT_FACTOR * _GAUSS_CONSTANT * coefficients)

    low, high = (np.array([inputs[name][side] for name in decisions]) for side in (0, 1))
    scale = np.where(low > 0, low, 1e-3 * np.clip(high - low, 1e-30, 1))
    live, error, spent = Boxes(np.arange(rows), low, high, np.zeros(rows)), np.zeros(rows), np.zeros(rows)
    while live.cell.size:
        blocks = np.array_split(np.arange(live.cell.size), live.cell.size // _BLOCK + 1)
        found = np.concatenate([errors_over(live.take(block)) for block in blocks])
        spent += np.bincount(live.cell, minlength=rows)
        width, is_small = width_of(live.low, live.high, scale[:, live.cell]), found <= allowed[live.cell]
        hopeless = ~is_small & ((width.max(axis=0) < _NARROWEST) | (spent[live.cell] > _MOST_BOXES))
        np.maximum.at(error, live.cell, np.where(is_small, found, np.where(hopeless, np.inf, 0.0)))
        going = np.flatnonzero(~is_small & np.isfinite(error[live.cell]))
        live = _split(live.take(going), width[:, going].argmax(axis=0), scale)
    return error.reshape(batch.size, -1).sum(axis=1)


def _largest_changes(batch: Batch) -> dict[str, Array]:
    """By row, the most that either end of each fuzzy parameter moves across one segment of the levels."""
    knots = np.array(knots_of(batch))
    shares = np.array([0.25, 0.75])  # Inside a segment, so that a jump at a knot plays no part.
    levels = (knots[:-1, None] + np.diff(knots)[:, None] * shares).reshape(-1, 1, 1)
    changes = {}
    for name, number in batch.propagation().inputs.fuzzy.items():
        ends = np.array(number.at(levels))
        changes[name] = np.abs(ends[:, 1::2] - ends[:, ::2]).max(axis=(0, 1, 2)) / (shares[1] - shares[0])
    return changes


def _item_ceilings(lowest: Array, value: Array) -> Array:
    """By row, the value above which an item rules out a total below `value`, however well the others do."""
    by_item = lowest.reshape(len(value), -1)
    if by_item.shape[1] == 1:
        return value
    least = np.minimum(by_item, 0.0).sum(axis=1)
    return np.repeat(value - least, by_item.shape[1])


def _of_rows(inputs: Mapping[str, Any], rows: Index) -> dict[str, Any]:
    def of(value: Array) -> Array:
        return value[rows] if value.size > 1 else value

    return {name: tuple(map(of, value)) if type(value) is tuple else of(value) for name, value in inputs.items()}


def _split(boxes: Boxes, axis: Index, scale: Array) -> Boxes:
    owners, rank = np.divmod(np.arange(_PARTS * len(axis)), _PARTS)
    new = boxes.take(owners)
    is_split = np.arange(len(new.low))[:, None] == axis[owners]
    start, end = (point_between(new.low, new.high, scale[:, new.cell], (rank + k) / _PARTS) for k in (0, 1))
    low = np.where(is_split & (rank > 0), start, new.low)
    return replace(new, low=low, high=np.where(is_split & (rank < _PARTS - 1), end, new.high))
