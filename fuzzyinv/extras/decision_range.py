"""The optimal decision as a fuzzy number: the extension principle, applied to the crisp optimum.

The optimum need not be monotone in a parameter, so each end is searched for inside the cuts as well.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.budget import Budget
from fuzzyinv.contracts import Array, Decision, Index, InputError, Model
from fuzzyinv.contracts.basics import is_settled, texts
from fuzzyinv.extras.extra import Extra
from fuzzyinv.fuzzy.effort import FINER
from fuzzyinv.fuzzy.extremes import Extremes
from fuzzyinv.results.columns import Column
from fuzzyinv.solvers.choice import decide
from fuzzyinv.solvers.rows import Columns, SolvedCells, filled

MOST_LINKED = 40
"""Of the fuzzy numbers of items that share a decision, a limit or a goal. Each is one dimension of the search."""
_EFFORT = FINER
"""High enough to close in on an extreme at which the optimum jumps."""
_NOISE = 1e-7
"""The share by which two solves of almost the same problem may differ in a decision."""
_SOLVED_AT_ONCE = 8192


class TooManyLinkedError(InputError):
    pass


def decision_ranges(batch: Batch, levels: Array, point: int = 0) -> Array:
    """The least and greatest optimum of each free decision, shaped (end, level, decision, item, cell).

    `levels` rise, and are shaped (level, cell). Where a method gives a front, `point` says which of its policies
    is meant. A range is NaN if a crisp problem within the cuts has no optimum.
    """
    items, free = batch.items, len(batch.free)
    per_item = {parameter.name for parameter in batch.setup.model.parameters if parameter.per_item}
    if items > 1 and not _are_items_coupled(batch):
        ends = decision_ranges(batch.apart(), np.repeat(levels, items, axis=-1), point)
        return ends.reshape(2, len(levels), free, batch.size, items).swapaxes(3, 4)

    box, owners = dict[str, tuple[Array, Array]](), {}
    for name, number in batch.inputs.fuzzy.items():
        cut = number.at(np.repeat(levels, items, axis=-1)[:, None])
        lower, upper = (np.reshape(end, (len(levels), 1, batch.size, items)) for end in cut)
        owners[name] = [f"{name} {item if name in per_item else 0}" for item in range(items)]
        box |= {key: (lower[..., item], upper[..., item]) for item, key in enumerate(owners[name])}
    # A parameter may be fuzzy for one item and crisp for the others, whose values need no search.
    searched = {key: (lower, upper) for key, (lower, upper) in box.items() if (lower < upper).any()}
    crisp = {key: lower[:1] for key, (lower, _) in box.items() if key not in searched}
    if items > 1 and len(searched) > MOST_LINKED:
        raise TooManyLinkedError(
            f"decision_range takes at most {MOST_LINKED} fuzzy numbers among items that share a decision, "
            "a limit or a goal"
        )
    known: dict[bytes, Array] = {}

    def optimum(values: Mapping[str, Any]) -> list[Array]:
        which, *problem = np.broadcast_arrays(*(values[key] for key in ("@which", "@cell", *box)))
        distinct, places = np.unique(np.reshape(problem, (len(problem), -1)).T, axis=0, return_inverse=True)
        new = distinct[[row.tobytes() not in known for row in distinct]]
        for start in range(0, len(new), step := max(1, _SOLVED_AT_ONCE // items)):
            cells, *columns = (part := new[start : start + step]).T
            given = dict(zip(box, columns, strict=True))
            held = {name: np.array([given[key] for key in keys]).T.ravel() for name, keys in owners.items()}
            policies = _optimum(batch, cells.astype(np.intp), held, point)
            known.update(zip(map(np.ndarray.tobytes, part), policies, strict=True))
        optima = np.array([known[row.tobytes()] for row in distinct])
        return [optima[places.reshape(which.shape), which.astype(np.intp)]]

    # Each decision of each item is one point, so that all their searches share their solves.
    fixed: dict[str, Any] = {
        "@which": np.arange(free * items)[None, :, None],
        "@cell": np.arange(batch.size)[None, None],
    }
    if searched:
        widest = {key: (lower[:1], upper[:1]) for key, (lower, upper) in searched.items()}
        found = Extremes(optimum, fixed | crisp, widest, _EFFORT, noise=_NOISE).over(searched, 0)
    else:
        found = optimum(fixed | crisp) * 2
    shape = (2, len(levels), free * items, batch.size)
    return np.broadcast_to(found, shape).reshape(2, len(levels), free, items, batch.size)


def shares_decision(batch: Batch) -> bool:
    """Whether several items must agree on a free decision."""
    return batch.items > 1 and not all(decision.per_item for decision in batch.free)


def _are_items_coupled(batch: Batch) -> bool:
    """Whether one item's best policy depends on another item's parameters, so that they must be solved together."""
    shares_limit = any(constraint.limit for constraint in batch.constraints)
    has_tradeoff = bool(batch.goals) or len({criterion.place for criterion in batch.criteria}) > 1
    return shares_decision(batch) or shares_limit or has_tradeoff


def _optimum(batch: Batch, cells: Index, held: Mapping[str, Array], point: int) -> Array:
    """For each cell, the free decisions of all its items in one row."""
    crisp = replace(batch.take(cells), budget=Budget.fresh(len(cells))).holding(held)
    (decided,) = decide(crisp)
    found = decided.points[min(point, len(decided.points) - 1)].found
    free = [batch.setup.model.decisions.index(decision) for decision in batch.free]
    return np.where(is_settled(found.status), found.policy[free], np.nan).reshape(-1, len(cells)).T


def _columns(model: Model, free: Sequence[Decision]) -> list[Column]:
    return [
        Column.named(
            f"{d.name}_{side}",
            "range",
            d.name,
            side,
            per_item=d.per_item,
            unit=d.unit,
            symbol=d.symbol,
            above=side[0].upper(),
        )
        for d in free
        for side in ("lower", "upper")
    ]


def _compute(answers: SolvedCells) -> Columns:
    batch = answers.whole.take(answers.cells)
    if not batch.free:
        return {}
    try:
        ends = decision_ranges(batch, answers.levels[None], answers.point)[:, 0]
    except TooManyLinkedError as error:
        return {"warning": texts(batch.size, f"{error}.")}
    void, empty = np.isnan(ends).any(axis=(0, 1, 2)), "is empty: some values within the cuts have no best policy."
    found: Columns = {"warning": np.where(void, f"decision_range {empty}", "").tolist()}
    by_column = np.where(void, np.nan, ends).swapaxes(0, 1).reshape(-1, *ends.shape[2:])
    for column, values in zip(_columns(batch.setup.model, batch.free), by_column, strict=True):
        found |= filled(column, values)
    return found


EXTRA = Extra(_columns, _compute)
