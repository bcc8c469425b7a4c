"""What an extra is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from fuzzyinv.contracts import Decision, Model
from fuzzyinv.results.columns import Column
from fuzzyinv.solvers.rows import Columns, SolvedCells


@dataclass(frozen=True)
class Extra:
    help: str
    columns: Callable[[Model, Sequence[Decision]], Iterable[Column]]
    """From a model and its free decisions."""
    compute: Callable[[SolvedCells], Columns]
    """The values of those columns, and any `warning` to add to each row's."""
    takes_level: bool = False
    """Its key takes a level from 0 to 1 for each cell. Otherwise it takes true or false, for a whole run."""
