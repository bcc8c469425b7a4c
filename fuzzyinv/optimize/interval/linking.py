"""A sum of items that a few shared variables link, by branch and bound over those variables.

Within a box, each item may take its own values of them. That bounds the sum from below, and multipliers on the items'
disagreement make the bound tight (Lagrangian decomposition). Each item's minimum is itself proved.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.nodes import variable
from fuzzyinv.graph.program import Program
from fuzzyinv.optimize.interval.incumbents import coordinate_search, polish
from fuzzyinv.optimize.interval.proof import GAP, prove
from fuzzyinv.optimize.interval.task import GraphProblem, Incumbent, Task, nearest_step

_ITEM_WORK, _ITEM_GAP = 3e5, GAP / 10
"""The work and the gap of one item's proof. The gap is finer than `GAP`, to leave room for the items' disagreement."""
_ROUGHEST_GAP, _FINER_THAN_OPEN_GAP = 1e-3, 100
"""Early on, items are proved only to a hundredth of the gap that is still open, but never more roughly than 0.1%."""
_AIM = 0.9 * GAP
"""The search aims lower than `GAP`, so that its gap also holds for the value that is reported."""
_MOST_ITEM_PROOFS, _LEAST_BOX_COST = 600_000, 200
"""The budget of a search. A box costs one proof for each item, but at least 200, to cover its overhead."""
_SPLIT_AT_ONCE = 8
"""For each shared variable, this many of the boxes with the lowest bounds are split in one round."""
_NARROW = 1.0
"""Across a box that is wider than this, in logarithms, multipliers would only loosen the bound."""
_GEOMETRIC_SCALE, _EVEN_SCALE = 1e-30, 1e-6
"""A side is measured evenly within this distance of 0: the first if it is positive, and the second if it is not."""
_POLISH_REACH = 0.01
"""The last descent may change a shared variable by this share."""
_POLISH_OPTIONS = {"ftol": 0, "gtol": 1e-11, "maxfun": 15}
"""It stops on the gradient, since values are flat at a minimum. Each evaluation proves every item, so it gets few."""
_INFEASIBLE = 1e6
"""The scaled objective that it is given at an infeasible point, since L-BFGS-B needs finite values."""


@dataclass
class Linked:
    """The best point that a `LinkedSearch` has found, its lower bound, and the number of boxes that it has examined."""

    x: Array
    """The variables, shaped (variable, item)."""
    value: float
    bound: float
    boxes: float


class LinkedSearch:
    """The search. `task` has a cell for each item, and `shared` indexes the variables on which all must agree."""

    def __init__(self, task: Task, inputs: Mapping[str, Any], shared: Index) -> None:
        self.task, self.inputs, self.shared, self.items = task, inputs, shared, task.low.shape[1]
        problem = task.problem
        names = [problem.names[axis] for axis in shared]
        self.slopes = Program([derivatives(problem.measures[:1], name)[0] for name in names])
        penalty = sum(variable(f"@price {n}") * (variable(n) - variable(f"@centre {n}")) for n in names)
        self.relaxed = GraphProblem(
            [problem.measures[0] - penalty, *problem.measures[1:]], problem.names, problem.by_ratio[:, 0].tolist()
        )
        self.step = task.step[shared, :1]
        self.best = Linked(coordinate_search(task).x, np.inf, -np.inf, 0.0)

    def run(self) -> Linked:
        best, shared = self.best, self.shared
        low, high = self.task.low[shared].max(axis=1)[:, None], self.task.high[shared].min(axis=1)[:, None]
        self._solve_items_at(np.clip(self._on_step(np.median(best.x[shared], axis=1)[:, None]), low, high), _ITEM_GAP)
        bounds, closed_bound, spent = np.array([-np.inf]), np.inf, 0
        while bounds.size and spent < _MOST_ITEM_PROOFS:
            chosen, rest = np.split(np.argsort(bounds), [_SPLIT_AT_ONCE * len(shared) + 1])
            open_gap = (best.value - bounds.min()) / abs(best.value) if np.isfinite(best.value) else np.inf
            gap = (
                float(np.clip(open_gap / _FINER_THAN_OPEN_GAP, _ITEM_GAP, _ROUGHEST_GAP)) if shared.size else _ITEM_GAP
            )
            new_low, new_high = self._halves(low[:, chosen], high[:, chosen])
            found = self._bound(new_low, new_high, gap)
            is_point = (new_low == new_high).all(axis=0)
            if gap > _ITEM_GAP and is_point.any():
                found[is_point] = self._bound(new_low[:, is_point], new_high[:, is_point], _ITEM_GAP)
            low, high = np.c_[low[:, rest], new_low], np.c_[high[:, rest], new_high]
            bounds, spent = np.r_[bounds[rest], found], spent + max(self.items, _LEAST_BOX_COST) * found.size
            goal = best.value - _AIM * abs(best.value) if np.isfinite(best.value) else np.inf
            done = (bounds >= goal) | (low == high).all(axis=0)
            closed_bound = min(closed_bound, bounds[done].min(initial=np.inf))
            low, high, bounds = low[:, ~done], high[:, ~done], bounds[~done]
        best.bound = min(closed_bound, bounds.min(initial=np.inf))
        if np.isfinite(best.value):
            self._polish()
        return best

    def _on_step(self, x: Array) -> Array:
        return nearest_step(x, self.step)

    def _middle(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The centre of each side, and its width. Both are in logarithms, except near 0."""
        scale = np.where(low > 0, _GEOMETRIC_SCALE, _EVEN_SCALE)
        start, end = np.arcsinh(low / scale), np.arcsinh(high / scale)
        return np.clip(self._on_step(scale * np.sinh((start + end) / 2)), low, high), end - start

    def _halves(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Each box, cut in two across its widest side."""
        if not self.shared.size:
            return low, high
        centre, width = self._middle(low, high)
        widest = np.arange(len(low))[:, None] == width.argmax(axis=0)
        centre = np.minimum(centre, high - self.step)
        low, high = np.c_[low, np.where(widest, centre + self.step, low)], np.c_[np.where(widest, centre, high), high]
        return low[:, is_nonempty := (low <= high).all(axis=0)], high[:, is_nonempty]

    def _copies(self, low: Array, high: Array) -> tuple[Task, dict[str, Any]]:
        """The task and the inputs of every item, repeated for each box, with the shared variables limited to it."""
        rows = np.tile(np.arange(self.items), low.shape[1])
        task = self.task.take(rows)
        task.low[self.shared], task.high[self.shared] = (np.repeat(end, self.items, axis=1) for end in (low, high))
        return task, {name: value[rows] if value.size > 1 else value for name, value in self.inputs.items()}

    def _proved(self, task: Task, x: Array, gap: float) -> Incumbent:
        found = prove(task, Incumbent.at(task, x), _ITEM_WORK, gap)
        self.best.boxes += found.boxes.sum()
        return found

    def _solve_items_at(self, points: Array, gap: float, *, exactly: bool = False) -> tuple[Incumbent, Array]:
        """Each item's best with the shared variables held at some points, and its slopes along those variables.

        It keeps the point with the lowest sum, if that is the best so far.
        """
        task, inputs = self._copies(points, points)
        found = self._proved(task, np.tile(self.best.x, points.shape[1]), gap)
        if exactly:
            polish(task, inputs, found)
        totals = found.value.reshape(-1, self.items).sum(axis=1)
        if totals[place := totals.argmin()] <= self.best.value:
            self.best.value, self.best.x = totals[place], found.x[:, place * self.items : (place + 1) * self.items]
        slopes = self.slopes.values(inputs | dict(zip(task.problem.names, found.x, strict=True)))
        shape = len(self.shared), points.shape[1], self.items
        return found, np.reshape([np.broadcast_to(each, found.value.shape) for each in slopes], shape)

    def _bound(self, low: Array, high: Array, gap: float) -> Array:
        """A lower bound on the sum over each box."""
        centre, width = self._middle(low, high)
        found, slopes = self._solve_items_at(centre, gap)
        if (low < high).any():
            # The multipliers add up to 0 over the items, so they cancel wherever the items agree.
            multipliers = slopes - slopes.mean(axis=2, keepdims=True)
            usable = (width < _NARROW)[..., None] & np.isfinite(multipliers).all(axis=2, keepdims=True)
            task, inputs = self._copies(low, high)
            for axis, multiplier, middle in zip(self.shared, np.where(usable, multipliers, 0.0), centre, strict=True):
                name = task.problem.names[axis]
                inputs |= {f"@price {name}": multiplier.ravel(), f"@centre {name}": np.repeat(middle, self.items)}
            found = self._proved(Task.of(self.relaxed, inputs, task.low, task.high, task.step), found.x, gap)
        totals = np.minimum(found.bound, found.value).reshape(-1, self.items).sum(axis=1)
        return np.nan_to_num(totals, nan=-np.inf, posinf=np.inf, neginf=-np.inf)

    def _polish(self) -> None:
        """Find the last digits by a descent. By the envelope theorem, the items' slopes add up to the sum's."""
        from scipy.optimize import minimize

        start, size = self.best.x[self.shared, 0].copy(), abs(self.best.value) or 1.0
        reach = np.where(self.step[:, 0] > 0, 0.0, _POLISH_REACH * np.abs(start))
        ends = self.task.low[self.shared].max(axis=1), self.task.high[self.shared].min(axis=1)

        def total(move: Array) -> tuple[float, Array]:
            found, slopes = self._solve_items_at(
                np.clip(start + reach * move, *ends)[:, None], _ITEM_GAP / 100, exactly=True
            )
            return min(found.value.sum() / size, _INFEASIBLE), np.nan_to_num(slopes.sum(axis=(1, 2))) * reach / size

        if not reach.any():
            total(0 * start)
            return
        options = dict(_POLISH_OPTIONS)
        minimize(total, 0 * start, jac=True, method="L-BFGS-B", bounds=[(-1, 1)] * len(start), options=options)
