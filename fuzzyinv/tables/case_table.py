"""A user's table of cases or items, read into values. A bad cell spoils its own row only."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from fuzzyinv.tables import advice
from fuzzyinv.tables.columns.layout import Layout
from fuzzyinv.tables.sales.demand_history import Sales
from fuzzyinv.tables.values.cell_values import Value
from fuzzyinv.tables.values.numerals import Mark

_MOST_DOUBTS = 5


@dataclass(frozen=True)
class Source:
    """Where a table's values came from, for messages."""

    file: str
    headers: dict[str, str]

    def place(self, row: int, name: str) -> str:
        return f"{self.file}, row {row}, column {self.headers[name]}"


@dataclass
class Table:
    source: Source
    digest: Callable[[], str]
    rows: list[int]
    names: list[str]
    columns: dict[str, list[Value]]
    carried: dict[str, list[str | None]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    layout: Layout = field(default_factory=Layout)
    unused: list[str] = field(default_factory=list)
    """The carried columns that give no input."""
    spare: advice.Spare = field(default_factory=advice.Spare)
    grouped_by: str | None = None
    titles: list[str] = field(default_factory=list)
    """Every column's header, in the file's order."""
    numeric: list[str] = field(default_factory=list)
    """The unused columns that hold numbers."""
    mark: Mark | None = None
    """The file's decimal mark, where it is known."""
    doubts: dict[int, list[str]] = field(default_factory=dict)
    """By the place of a case, the lines of its warning."""
    label: str | None = None
    """The carried column that identifies a row, where none names the rows."""
    files: dict[Path, str] = field(default_factory=dict)
    """The digest of each file that was read, by its absolute path."""
    joined: list[str] = field(default_factory=list)
    sales: Sales | None = None
    """A history that is yet to be forecast, once the run's unit of time is known."""
    sources: dict[str, str] = field(default_factory=dict)
    """By input, how several rows or columns became one value."""
    cautions: list[str] = field(default_factory=list)
    """For the warning of every case."""

    def warning(self, place: int) -> str:
        return "\n".join(list(dict.fromkeys(self.doubts.get(place, ())))[:_MOST_DOUBTS])
