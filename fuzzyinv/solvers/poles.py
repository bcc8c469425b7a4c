"""Poles that the graph shows, wherever they lie along a decision.

A search misses a weak pole. In floating point, 0.01·log(x) never falls below −8, yet it has no lower bound.
"""

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.effort import THOROUGH
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.singularities import unbounded_below
from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.problem import FARTHEST, TOLERANCE
from fuzzyinv.solvers.answer import Answer

_FLOATS_AWAY = np.array([1e2, 1e4, 1e6])
"""A suspected pole is tested at these distances, in floats. Equal ratios make a logarithm fall by equal steps."""
_LEAST_SCALES = 1e-14, 1.0
"""Near 0 the floats crowd without end, so there the distances are counted in the floats around each of these."""
_NO_LEVELLING = 0.8
"""At a pole, the inner of two steps gains at least this share of the outer one's gain. For a logarithm it is 1."""
_MOST_TRIED = 16
"""At most this many suspected poles are tested in one cell, along one decision."""


def mark_poles(batch: Batch, criterion: int, answer: Answer) -> None:
    """Change the verdict of each cell whose objective falls without limit as one decision moves from the policy."""
    assert batch.compiled.closed_form
    own, space = batch.criteria[criterion], Space.of(batch.apart())
    objective = own.sign * batch.compiled.closed_form.results[own.objective.name]
    evaluator = Evaluator(batch, THOROUGH)
    inputs = {**evaluator.propagation.nominal, **evaluator.at(answer.policy)}
    by_row = {name: np.ravel(value) if np.size(value) > 1 else np.ravel(value)[0] for name, value in inputs.items()}
    for place in space.free:
        name, low, high = space.decisions[place].name, space.low[place, 0], space.high[place, 0]
        if name not in objective.names or space.step[place].all():
            continue
        rows, x = unbounded_below(Program([objective]), by_row, name, low, np.minimum(high, FARTHEST))
        cells = rows // batch.items
        place_in_cell = np.arange(len(rows)) - np.searchsorted(cells, cells)
        is_tried = (place_in_cell < _MOST_TRIED) & (space.step[place, 0, rows] == 0)
        if (rows := rows[is_tried]).size:
            trials = _approaches(x := x[is_tried], low[rows], high[rows])
            is_pole = _keeps_falling(batch, criterion, answer.policy, place, rows, trials)
            cells = rows[is_pole] // batch.items
            answer.verdict[cells], answer.divergence[cells] = Verdict.POLE, place + 1
            answer.pole[cells] = x[is_pole]


def _approaches(x: Array, low: Array, high: Array) -> Array:
    """Three points on each approach to each `x`, shaped (point, approach, suspect). They are NaN outside the range.

    There is an approach from each side at each of `_LEAST_SCALES`.
    """
    units = np.array([side * np.spacing(np.maximum(np.abs(x), scale)) for scale in _LEAST_SCALES for side in (-1, 1)])
    trials = x + _FLOATS_AWAY[:, None, None] * units
    return np.where((trials > low) & (trials < high), trials, np.nan)


def _keeps_falling(batch: Batch, criterion: int, policy: Array, place: int, rows: Index, trials: Array) -> Mask:
    """By suspect, whether the true objective falls on some approach without levelling off, among feasible policies."""
    cells, items = np.divmod(np.broadcast_to(rows, trials.shape).ravel(), batch.items)
    moved = policy[..., cells]
    moved[place, items, np.arange(len(cells))] = trials.ravel()
    # Noise from terms that cancel would grow toward the point, just as a pole does.
    criteria, excess = Evaluator(batch.take(cells).with_more_digits(), THOROUGH).measure(moved)
    values = np.where((excess <= 0).all(axis=0), criteria[criterion], np.nan).reshape(trials.shape)
    inner_gain, outer_gain = np.diff(values, axis=0)
    is_falling = (outer_gain > TOLERANCE * np.abs(values[0])) & (inner_gain >= _NO_LEVELLING * outer_gain)
    return (is_falling & np.isfinite(values[0])).any(axis=0)
