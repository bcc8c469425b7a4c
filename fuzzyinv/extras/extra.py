"""What an extra is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from fuzzyinv.contracts import Decision, Model
from fuzzyinv.results.columns import Column
from fuzzyinv.solvers.rows import Columns, SolvedCells


@dataclass(frozen=True)
class Extra:
    columns: Callable[[Model, Sequence[Decision]], Iterable[Column]]
    """From a model and its free decisions."""
    compute: Callable[[SolvedCells], Columns]
    """The values of those columns, and any `warning` to add to each row's."""
