"""The evaluations that one search may spend on a cell. It is counted and not timed, so that rows are repeatable."""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask

EVALUATIONS = 60_000_000
"""Of a closed formula, which takes a few seconds. An evaluation that integrates counts as many."""
_PER_PANEL = 60
"""What an evaluation counts as for each panel of its integrals."""
_PER_CALL, _PER_CALL_AND_PANEL = 300, 4000
"""A call of the model costs about as much as this many evaluations, however few points it has."""


@dataclass(frozen=True)
class Budget:
    spent: Array
    """Shared by all the parts of a batch."""
    owners: Index
    """For each cell of this part, its place in `spent`."""

    @classmethod
    def fresh(cls, size: int) -> "Budget":
        return cls(np.zeros(size), np.arange(size))

    def take(self, cells: Index) -> "Budget":
        return Budget(self.spent, self.owners[cells])

    def charge(self, evaluations: Array, panels: int) -> None:
        """For one call of the model, with that many evaluations in each cell."""
        counts = np.bincount(self.owners, np.broadcast_to(evaluations, len(self.owners)), len(self.spent))
        each, call = max(1, _PER_PANEL * panels), max(_PER_CALL, _PER_CALL_AND_PANEL * panels)
        self.spent[:] += each * counts + call * (counts > 0)

    @property
    def exhausted(self) -> Mask:
        return self.spent[self.owners] > EVALUATIONS
