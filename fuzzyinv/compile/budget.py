"""The evaluations that one search may spend on a cell. They are counted, not timed, so that rows are repeatable."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask

EVALUATIONS = 60_000_000
"""The budget of a cell. It lasts a few seconds for a closed form. An evaluation that integrates counts as many."""
_PER_PANEL = 60
"""What an evaluation counts as for each panel of its integrals."""
_PER_CALL, _PER_CALL_AND_PANEL = 300, 4000
"""A call of the model costs about as much as this many evaluations, however few points it has."""


@dataclass(frozen=True)
class Budget:
    spent: Array
    """The weighted evaluations of each cell. All the parts of a batch share this array."""
    owners: Index
    """For each cell of this part, its place in `spent`."""
    counts: Array
    """The unweighted number of evaluations of each cell that the search began with."""
    counted: Index
    """For each cell of this part, its place in `counts`."""
    without_value: list[tuple[Index, Array]]
    """Policies at which a model with integrals had no value, with their places in `spent`. It is shared too."""

    @classmethod
    def fresh(cls, size: int) -> "Budget":
        return cls(np.zeros(size), np.arange(size), np.zeros(size), np.arange(size), [])

    def take(self, cells: Index) -> "Budget":
        return Budget(self.spent, self.owners[cells], self.counts, self.counted[cells], self.without_value)

    def for_items(self, items: int) -> "Budget":
        """Each item has a budget of its own, and its evaluations count for its cell."""
        return replace(Budget.fresh(len(self.owners) * items), counts=self.counts, counted=self.counted.repeat(items))

    def note_without_value(self, cells: Index, policies: Array) -> None:
        """Record policies at which the model had no value, shaped (decision, item, policy), each with its cell."""
        self.without_value.append((self.owners[cells], policies))

    def passed_over(self, most: int) -> tuple[Index, list[Array]]:
        """Up to `most` of each cell's policies without a value: their cells, and the policies in blocks."""
        if not self.without_value:
            return np.zeros(0, np.intp), []
        owners, policies = (np.concatenate(each, axis=-1) for each in zip(*self.without_value, strict=True))
        order = np.argsort(owners, kind="stable")
        starts, ends = (np.searchsorted(owners[order], self.owners, side) for side in ("left", "right"))
        spread = [np.linspace(a, b - 1, min(b - a, most)).astype(np.intp) for a, b in zip(starts, ends, strict=True)]
        cells = np.repeat(np.arange(len(spread)), list(map(len, spread)))
        return cells, [policies[..., order[np.concatenate(spread)]]]

    def count(self, evaluations: Array | int) -> None:
        """Add to each cell's evaluations, without spending any of its budget."""
        np.add.at(self.counts, self.counted, np.asarray(evaluations, float))

    def charge(self, evaluations: Array | int, panels: int) -> None:
        """Charge for one call of the model, with `evaluations` points in each cell and `panels` in its integrals."""
        each, call = max(1, _PER_PANEL * panels), max(_PER_CALL, _PER_CALL_AND_PANEL * panels)
        self.count(evaluations)
        if self._places is not None:
            self.spent[self._places] += each * evaluations + call * (evaluations > 0)
            return
        counts = np.bincount(self.owners, np.broadcast_to(evaluations, len(self.owners)), len(self.spent))
        self.spent[:] += each * counts + call * (counts > 0)

    @cached_property
    def _places(self) -> Index | slice | None:
        """The quickest index of this part's cells into `spent`, or None unless they are in strictly rising order."""
        if not (self.owners[1:] > self.owners[:-1]).all():
            return None
        return slice(None) if len(self.owners) == len(self.spent) else self.owners

    @property
    def exhausted(self) -> Mask:
        return self.spent[self.owners if self._places is None else self._places] > EVALUATIONS
