"""A user's table of cases or items, read into values. A bad cell spoils its own row only."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables import advice
from fuzzyinv.tables.columns.layout import Layout
from fuzzyinv.tables.rows.data_rows import RowNames
from fuzzyinv.tables.sales.demand_history import Sales
from fuzzyinv.tables.values.cell_values import Value
from fuzzyinv.tables.values.numerals import Mark

_MOST_DOUBTS = 5


@dataclass(frozen=True)
class Source:
    """Where a table's values came from, for messages."""

    file: str
    headers: dict[str, str]
    """By input, the column that gave it."""
    row_names: RowNames | None = None

    def place(self, row: int, name: str) -> str:
        """The file, row and column of one value."""
        return f"{(self.row_names or RowNames([self.file])).of(row)}, column {self.headers[name]}"


@dataclass
class Table:
    """A table as the rest of the program sees it. Each list has one entry for each case."""

    source: Source
    digest: Callable[[], str]
    """Returns one hash of everything that was read."""
    rows: list[int]
    """The number of each case's first row."""
    names: list[str]
    columns: dict[str, list[Value]]
    """The values of each input that the table gives."""
    carried: dict[str, list[str | None]] = field(default_factory=dict)
    """By header, the texts that go into the results as they are."""
    left_out: list[str] = field(default_factory=list)
    """The unused columns that are not carried, because they may describe a sale or a customer."""
    notes: list[str] = field(default_factory=list)
    """Warnings about the table as a whole."""
    steps: list[tuple[str, str]] = field(default_factory=list)
    """For the run's account: each guess or setting that shaped the cases, as a key and what was done."""
    layout: Layout = field(default_factory=Layout)
    unused: list[str] = field(default_factory=list)
    """The carried columns that give no input."""
    spare: advice.Spare = field(default_factory=advice.Spare)
    grouped_by: str | None = None
    """The headers by which rows belong to one case, in words."""
    titles: list[str] = field(default_factory=list)
    """Every column's header, in the file's order."""
    of_log: list[int] = field(default_factory=list)
    """The places of the columns that came from the same table as the demand, and not from one joined to it."""
    numeric: list[str] = field(default_factory=list)
    """The unused columns that hold numbers."""
    mark: Mark | None = None
    """The file's decimal mark, where it is known."""
    currencies: list[str] = field(default_factory=list)
    """The currency of each case's price, if the cases differ in it."""
    doubts: dict[int, list[str]] = field(default_factory=dict)
    """By the place of a case, the lines of its warning."""
    label: str | None = None
    """The carried column that identifies a row, where none names the rows."""
    files: dict[Path, str] = field(default_factory=dict)
    """The digest of each file that was read, by its absolute path."""
    parts: list[tuple[str, Callable[[], str]]] = field(default_factory=list)
    """The name of each file, sheet or DataFrame that was read, with a function that hashes it."""
    sales: Sales | None = None
    """A history that is yet to be forecast, once the run's unit of time is known."""
    sources: dict[str, str] = field(default_factory=dict)
    """By input, how several rows or columns became one value."""
    paces: dict[str, tuple[Period, float]] = field(default_factory=dict)
    """By input, the period of its history's dates, and how many of those make the period that was named."""
    level_doubts: dict[int, list[str]] = field(default_factory=dict)
    """By case, the warnings about its stock. They are kept apart, since the stock may come from a second reading."""
    cautions: list[str] = field(default_factory=list)
    """For the warning of every case."""

    def warning(self, place: int) -> str:
        """The first few doubts about one case."""
        return "\n".join(list(dict.fromkeys(self.doubts.get(place, ())))[:_MOST_DOUBTS])
