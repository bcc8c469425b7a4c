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
_MOST_ITEM_PROOFS = 600_000
_AT_ONCE = 8
"""The boxes with the lowest bounds, which are split in one round."""
_NARROW = 1.0
"""In logarithms. Across a wider box, multipliers would only loosen the bound."""


@dataclass
class Linked:
    x: Array
    """Shaped (variable, item)."""
    value: float
    bound: float
    boxes: float


class LinkedSearch:
    """`task` has a cell for each item. `shared` are the places of the variables on which all must agree."""

    def __init__(self, task: Task, inputs: Mapping[str, Any], shared: Index) -> None:
        self.task, self.inputs, self.shared, self.items = task, inputs, shared, task.low.shape[1]
        own = task.problem
        names = [own.names[axis] for axis in shared]
        self.slopes = Program([derivatives(own.measures[:1], name)[0] for name in names])
        penalty = sum(variable(f"@price {n}") * (variable(n) - variable(f"@centre {n}")) for n in names)
        self.relaxed = GraphProblem(
            [own.measures[0] - penalty, *own.measures[1:]], own.names, own.by_ratio[:, 0].tolist()
        )
        self.step = task.step[shared, :1]
        self.best = Linked(coordinate_search(task).x, np.inf, -np.inf, 0.0)

    def run(self) -> Linked:
        best, shared = self.best, self.shared
        low, high = self.task.low[shared].max(axis=1)[:, None], self.task.high[shared].min(axis=1)[:, None]
        self._at(np.clip(self._on_step(np.median(best.x[shared], axis=1)[:, None]), low, high), _ITEM_GAP)
        bounds, closed, spent = np.array([-np.inf]), np.inf, 0
        while bounds.size and spent < _MOST_ITEM_PROOFS:
            chosen, rest = np.split(np.argsort(bounds), [_AT_ONCE * len(shared) + 1])
            left = (best.value - bounds.min()) / abs(best.value) if np.isfinite(best.value) else np.inf
            gap = float(np.clip(left / 100, _ITEM_GAP, 1e-3)) if shared.size else _ITEM_GAP
            new_low, new_high = self._halves(low[:, chosen], high[:, chosen])
            found = self._bound(new_low, new_high, gap)
            is_point = (new_low == new_high).all(axis=0)
            if gap > _ITEM_GAP and is_point.any():
                found[is_point] = self._bound(new_low[:, is_point], new_high[:, is_point], _ITEM_GAP)
            low, high = np.c_[low[:, rest], new_low], np.c_[high[:, rest], new_high]
            bounds, spent = np.r_[bounds[rest], found], spent + max(self.items, 200) * found.size
            goal = best.value - 0.9 * GAP * abs(best.value) if np.isfinite(best.value) else np.inf
            done = (bounds >= goal) | (low == high).all(axis=0)
            closed = min(closed, bounds[done].min(initial=np.inf))
            low, high, bounds = low[:, ~done], high[:, ~done], bounds[~done]
        best.bound = min(closed, bounds.min(initial=np.inf))
        if np.isfinite(best.value):
            self._polish()
        return best

    def _on_step(self, x: Array) -> Array:
        return nearest_step(x, self.step)

    def _middle(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The centre of each side, and its width. Both are by ratios, except near 0."""
        scale = np.where(low > 0, 1e-30, 1e-6)
        start, end = np.arcsinh(low / scale), np.arcsinh(high / scale)
        return np.clip(self._on_step(scale * np.sinh((start + end) / 2)), low, high), end - start

    def _halves(self, low: Array, high: Array) -> tuple[Array, Array]:
        if not self.shared.size:
            return low, high
        centre, width = self._middle(low, high)
        widest = np.arange(len(low))[:, None] == width.argmax(axis=0)
        centre = np.minimum(centre, high - self.step)
        low, high = np.c_[low, np.where(widest, centre + self.step, low)], np.c_[np.where(widest, centre, high), high]
        return low[:, real := (low <= high).all(axis=0)], high[:, real]

    def _copies(self, low: Array, high: Array) -> tuple[Task, dict[str, Any]]:
        """Every item, once for each box."""
        rows = np.tile(np.arange(self.items), low.shape[1])
        task = self.task.take(rows)
        task.low[self.shared], task.high[self.shared] = (np.repeat(end, self.items, axis=1) for end in (low, high))
        return task, {name: value[rows] if value.size > 1 else value for name, value in self.inputs.items()}

    def _proved(self, task: Task, x: Array, gap: float) -> Incumbent:
        found = prove(task, Incumbent.at(task, x), _ITEM_WORK, gap)
        self.best.boxes += found.boxes.sum()
        return found

    def _at(self, points: Array, gap: float, *, exactly: bool = False) -> tuple[Incumbent, Array]:
        """Each item's best with the shared variables at some points, and its slopes along those."""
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
        centre, width = self._middle(low, high)
        found, slopes = self._at(centre, gap)
        if (low < high).any():
            prices = slopes - slopes.mean(axis=2, keepdims=True)
            usable = (width < _NARROW)[..., None] & np.isfinite(prices).all(axis=2, keepdims=True)
            task, inputs = self._copies(low, high)
            for axis, price, middle in zip(self.shared, np.where(usable, prices, 0.0), centre, strict=True):
                name = task.problem.names[axis]
                inputs |= {f"@price {name}": price.ravel(), f"@centre {name}": np.repeat(middle, self.items)}
            found = self._proved(Task.of(self.relaxed, inputs, task.low, task.high, task.step), found.x, gap)
        return np.nan_to_num(
            np.minimum(found.bound, found.value).reshape(-1, self.items).sum(axis=1),
            nan=-np.inf,
            posinf=np.inf,
            neginf=-np.inf,
        )

    def _polish(self) -> None:
        """The last digits, by a descent. By the envelope theorem, the items' slopes add up to the sum's."""
        from scipy.optimize import minimize

        start, size = self.best.x[self.shared, 0].copy(), abs(self.best.value) or 1.0
        reach = np.where(self.step[:, 0] > 0, 0.0, 0.01 * np.abs(start))
        ends = self.task.low[self.shared].max(axis=1), self.task.high[self.shared].min(axis=1)

        def total(move: Array) -> tuple[float, Array]:
            found, slopes = self._at(np.clip(start + reach * move, *ends)[:, None], _ITEM_GAP / 100, exactly=True)
            return min(found.value.sum() / size, 1e6), np.nan_to_num(slopes.sum(axis=(1, 2))) * reach / size

        if not reach.any():
            total(0 * start)
            return
        options = {"ftol": 0, "gtol": 1e-11, "maxfun": 15}
        minimize(total, 0 * start, jac=True, method="L-BFGS-B", bounds=[(-1, 1)] * len(start), options=options)
