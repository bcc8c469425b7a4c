"""The range of each decision, and the solver's variables that stand for the free ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Decision, Mask, Text
from fuzzyinv.contracts.basics import texts
from fuzzyinv.optimize.problem import PerCell
from fuzzyinv.policy.batch import Batch


@dataclass
class Space(PerCell):
    """Arrays are shaped (decision, item, cell), over all of the model's decisions."""

    decisions: Sequence[Decision]
    free: Sequence[int]
    low: Array
    high: Array
    low_excluded: Mask
    held: Array

    @classmethod
    def of(cls, batch: Batch) -> "Space":
        decisions, rows = batch.setup.model.decisions, batch.size * batch.items
        low, high, held = (np.full((len(decisions), rows), fill) for fill in (0.0, 0.0, np.nan))
        for k, decision in enumerate(decisions):
            low[k], high[k] = decision.range.low, decision.range.high
            held[k] = batch.inputs.crisp.get(decision.name, np.nan)
            if decision.name in batch.bounds:
                low[k], high[k] = (
                    np.fmax(low[k], batch.bounds[decision.name][0]),
                    np.fmin(high[k], batch.bounds[decision.name][1]),
                )
            # The formulas of the others may need an integer, which gets its value first.
            if decision.integer or not any(other.integer for other in batch.free):
                low[k] = np.fmax(low[k], batch.extreme(decision.lower, 1) if decision.lower else np.nan)
                high[k] = np.fmin(high[k], batch.extreme(decision.upper, -1) if decision.upper else np.nan)
        names = [decision.name for decision in decisions]
        for k, decision in enumerate(decisions):
            if decision.at_most:
                other = names.index(decision.at_most)
                high[k] = np.fmin(high[k], held[other])
                low[other] = np.where(np.isnan(held[other]), np.fmax(low[other], np.fmax(low[k], held[k])), low[other])
        excluded = np.array(
            [decision.range.above & (low[k] == decision.range.low) for k, decision in enumerate(decisions)]
        )
        free = [names.index(decision.name) for decision in batch.free]
        by_item = (
            array.reshape(len(decisions), batch.size, batch.items).swapaxes(1, 2)
            for array in (low, high, excluded, held)
        )
        return cls(decisions, free, *by_item)

    def _ceiling_of(self, k: int) -> int | None:
        """The free decision that decision k may not exceed. Then k is searched as a share of its room."""
        return next((other for other in self.free if self.decisions[other].name == self.decisions[k].at_most), None)

    def variables(self) -> tuple[Array, Array, Mask, list[bool]]:
        """The solver's bounds, with a variable for each free decision of each item."""
        low, high = self.low[self.free], self.high[self.free]
        bounded = []
        for place, k in enumerate(self.free):
            if share := self._ceiling_of(k) is not None:
                low[place], high[place] = 0.0, 1.0
            decision = self.decisions[k]
            bounded += [share or bool(decision.upper or decision.at_most) or decision.range.high < np.inf] * low.shape[
                1
            ]
        shape = (-1, low.shape[-1])
        return low.reshape(shape), high.reshape(shape), self.low_excluded[self.free].reshape(shape), bounded

    def decided(self, x: Sequence[Array]) -> dict[int, Array]:
        """The free decisions, shaped (point, item, cell), that the solver's variables stand for."""
        items = self.low.shape[1]
        values: dict[int, Array] = {}
        for place, k in enumerate(self.free):
            own = x[place * items : (place + 1) * items]
            value = own[0][:, None] if items == 1 else np.stack(np.broadcast_arrays(*own), axis=1)
            if (other := self._ceiling_of(k)) is not None:
                value = self.low[k] * (1 - value) + value * np.minimum(self.high[k], values[other])
            values[k] = value
        return values

    def policy(self, x: Array) -> Array:
        """Every decision, held or free, at one point a cell."""
        policy = self.held.copy()
        for k, value in self.decided(list(x[:, None])).items():
            policy[k] = value[0]
        return policy

    def variables_at(self, policy: Array) -> Array:
        """The inverse of `policy`."""
        x = policy[self.free]
        for place, k in enumerate(self.free):
            if (other := self._ceiling_of(k)) is not None:
                x[place] = (policy[k] - self.low[k]) / (np.minimum(self.high[k], policy[other]) - self.low[k])
        return x.reshape(-1, policy.shape[-1])

    def conflicts(self) -> Text:
        """For each cell, why no policy fits the ranges, if none does."""
        messages = texts(self.low.shape[-1])
        empty = (self.low > self.high) | (self.low_excluded & (self.low == self.high))
        outside = (self.held < self.low - 1e-12 * np.abs(self.low)) | (
            self.held > self.high + 1e-12 * np.abs(self.high)
        )
        for k, item, cell in zip(*np.nonzero(empty | outside), strict=True):
            name, low, high = self.decisions[k].name, self.low[k, item, cell], self.high[k, item, cell]
            if empty[k, item, cell]:
                messages[cell] = f"{name} would have to be at least {low:.8g} and at most {high:.8g}"
            else:
                messages[cell] = (
                    f"{name} is held at {self.held[k, item, cell]:.8g}, but must lie from {low:.8g} to {high:.8g}"
                )
        return messages

    def binding(self, policy: Array) -> dict[str, Mask]:
        """For each bound of a free decision, the cells where it binds for some item."""
        found = {}
        for k in self.free:
            other = self._ceiling_of(k)
            high = self.high[k] if other is None else np.minimum(self.high[k], policy[other])
            room = self.low[k] < self.high[k]
            ends = (np.ceil(self.low[k]), np.floor(high)) if self.decisions[k].integer else (self.low[k], high)
            for side, end in zip(("lower", "upper"), ends, strict=True):
                found[f"{self.decisions[k].name}.{side}"] = (room & np.isclose(policy[k], end, rtol=1e-9, atol=0)).any(
                    axis=0
                )
        return found
