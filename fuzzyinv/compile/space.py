"""The range of each decision, and the solver's variables that stand for the free ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.contracts import Array, Decision, Mask, Text
from fuzzyinv.contracts.basics import texts
from fuzzyinv.optimize.problem import STEP_SLACK, PerCell

_HELD_SLACK = 1e-12
"""A value this share outside its range counts as inside, since a bound that a formula gives has rounding errors."""
_ON_BOUND = 1e-9
"""A decision within this share of a bound lies on it. A search does not place a decision more finely."""


def _is_reset(decision: Decision, batch: Batch, held: Array) -> Mask:
    """By row, whether the user's own bound or value has replaced a soft range."""
    return ~np.isnan(batch.bounds.get(decision.name, [held])[0]) & decision.soft_range


@dataclass
class Space(PerCell):
    """The ranges of a batch's decisions.

    Arrays are shaped (decision, item, cell), over all of the model's decisions.
    """

    decisions: Sequence[Decision]
    free: Sequence[int]
    low: Array
    high: Array
    low_excluded: Mask
    held: Array
    """The value of each held decision, and NaN for a free one."""
    step: Array
    """What each decision must be a multiple of, or 0."""

    @classmethod
    def of(cls, batch: Batch) -> "Space":
        """It is worked out once for a batch, so a caller must not change its arrays."""
        if __name__ not in batch.memo:
            batch.memo[__name__] = cls._worked_out(batch)
        return batch.memo[__name__]

    @classmethod
    def _worked_out(cls, batch: Batch) -> "Space":
        decisions, rows = batch.setup.model.decisions, batch.size * batch.items
        low, high, held = (np.full((len(decisions), rows), fill) for fill in (0.0, 0.0, np.nan))
        for k, decision in enumerate(decisions):
            low[k], high[k] = decision.range.low, decision.range.high
            held[k] = batch.inputs.crisp.get(decision.name, np.nan)
            if decision.soft_range:
                own = batch.bounds.get(decision.name, [held[k]] * 2)
                low[k], high[k] = (
                    np.where(np.isnan(new), old, new) for new, old in zip(own, (low[k], high[k]), strict=True)
                )
            elif decision.name in batch.bounds:
                low[k], high[k] = (
                    np.fmax(low[k], batch.bounds[decision.name][0]),
                    np.fmin(high[k], batch.bounds[decision.name][1]),
                )
            # The bounds of continuous decisions may depend on a free integer, so they wait until that is held.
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
            [d.range.above & (low[k] == d.range.low) & ~_is_reset(d, batch, held[k]) for k, d in enumerate(decisions)],
            bool,
        )
        free = [names.index(decision.name) for decision in batch.free]
        by_item: Iterable[Any] = (
            array.reshape(len(decisions), batch.size, batch.items).swapaxes(1, 2)
            for array in (low, high, excluded, held, np.array([batch.steps(decision) for decision in decisions]))
        )
        return cls(decisions, free, *by_item)

    def apart(self) -> "Space":
        """The space with each item as a cell of its own, in the order of `Batch.apart`."""
        by_row = {name: array.swapaxes(1, 2).reshape(len(array), 1, -1) for name, array in self._arrays()}
        return replace(self, **by_row)

    def ceiling_of(self, k: int) -> int | None:
        """The free decision that decision k may not exceed, if any.

        Decision k is then searched as a fraction of the way from its lower bound to that ceiling.
        """
        return next((other for other in self.free if self.decisions[other].name == self.decisions[k].at_most), None)

    def variables(self) -> tuple[Array, Array, Mask, list[bool]]:
        """The bounds of the solver's variables, of which there is one for each free decision of each item.

        They are the lower bounds, the upper bounds, where the lower one is excluded, and whether the model sets an
        upper one.
        """
        low, high = self.low[self.free], self.high[self.free]
        bounded = []
        for place, k in enumerate(self.free):
            is_fraction = self.ceiling_of(k) is not None
            if is_fraction:
                low[place], high[place] = 0.0, 1.0
            decision = self.decisions[k]
            has_own_top = is_fraction or bool(decision.upper or decision.at_most) or decision.range.high < np.inf
            bounded += [has_own_top] * low.shape[1]
        shape = (-1, low.shape[-1])
        return low.reshape(shape), high.reshape(shape), self.low_excluded[self.free].reshape(shape), bounded

    def decided(self, x: Sequence[Array]) -> dict[int, Array]:
        """The free decisions, shaped (point, item, cell), that the solver's variables stand for."""
        items = self.low.shape[1]
        values: dict[int, Array] = {}
        for place, k in enumerate(self.free):
            own = x[place * items : (place + 1) * items]
            value = own[0][:, None] if items == 1 else np.stack(np.broadcast_arrays(*own), axis=1)
            if (other := self.ceiling_of(k)) is not None:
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
            if (other := self.ceiling_of(k)) is not None:
                x[place] = (policy[k] - self.low[k]) / (np.minimum(self.high[k], policy[other]) - self.low[k])
        return x.reshape(-1, policy.shape[-1])

    def holds(self, policies: Array) -> Mask:
        """Whether policies shaped (decision, point, item, cell) keep each free decision within its range."""
        inside = np.ones(policies.shape[1:], bool)
        for k in self.free:
            other, slack = self.ceiling_of(k), _HELD_SLACK * np.abs(policies[k])
            high = self.high[k] if other is None else np.minimum(self.high[k], policies[other])
            inside &= (policies[k] >= self.low[k] - slack) & (policies[k] <= high + slack)
            is_on_excluded_bound = self.low_excluded[k] & (policies[k] <= self.low[k])
            inside &= self.decisions[k].allowed.holds(policies[k]) & ~is_on_excluded_bound
        return inside

    def _multiples(self) -> tuple[Array, Array]:
        """The lowest and the highest value that each decision can take."""
        if not self.step.any():
            return self.low, self.high
        step = np.where(self.step > 0, self.step, 1.0)
        first = np.where(
            self.low_excluded, np.floor(self.low / step + STEP_SLACK) + 1, np.ceil(self.low / step - STEP_SLACK)
        )
        ends = first * step, np.floor(self.high / step + STEP_SLACK) * step
        return np.where(self.step > 0, ends[0], self.low), np.where(self.step > 0, ends[1], self.high)

    def _faults(self) -> tuple[Mask, Mask, Mask]:
        """Where a range is empty, where a held value lies outside it, and where one is no multiple of its step."""
        first, last = self._multiples()
        empty = (first > last) | (self.low_excluded & (self.low == self.high))
        below = self.held < self.low - _HELD_SLACK * np.abs(self.low)
        above = self.held > self.high + _HELD_SLACK * np.abs(self.high)
        count = self.held / np.where(self.step > 0, self.step, np.nan)
        return empty, below | above, np.abs(count - np.round(count)) > STEP_SLACK * np.maximum(np.abs(count), 1)

    def has_conflict(self) -> Mask:
        return np.any(self._faults(), axis=(0, 1, 2))

    def conflicts(self) -> Text:
        """For each cell, why no policy fits the ranges, if none does."""
        messages, (empty, outside, off_step) = texts(self.low.shape[-1]), self._faults()
        for place in zip(*np.nonzero(empty | outside | off_step), strict=True):
            name, low, high, step = self.decisions[place[0]].name, self.low[place], self.high[place], self.step[place]
            if empty[place]:
                multiple = f"a multiple of {step:.8g}, " * bool(step and low <= high)
                message = f"{name} would have to be {multiple}at least {low:.8g} and at most {high:.8g}"
            else:
                rule = f"lie from {low:.8g} to {high:.8g}" if outside[place] else f"be a multiple of {step:.8g}"
                message = f"{name} is held at {self.held[place]:.8g}, but must {rule}"
            messages[place[2]] = message
        return messages

    def binding(self, policy: Array) -> dict[str, Mask]:
        """For each bound of a free decision, the cells where it binds for some item."""
        found, (first, last) = {}, self._multiples()
        for k in self.free:
            other = self.ceiling_of(k)
            high = self.high[k] if other is None else np.minimum(self.high[k], policy[other])
            room = self.low[k] < self.high[k]
            ends = np.where(self.low_excluded[k], self.low[k], first[k]), np.minimum(high, last[k])
            for side, end in zip(("lower", "upper"), ends, strict=True):
                is_on_end = np.isclose(policy[k], end, rtol=_ON_BOUND, atol=0)
                found[f"{self.decisions[k].name}.{side}"] = (room & is_on_end).any(axis=0)
        return found
