"""What a user has said about how to read their tables."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.values.conditions import Condition
from fuzzyinv.tables.values.dates import Order
from fuzzyinv.tables.values.numerals import Mark


class KeyPair(NamedTuple):
    """The header that joins two tables: in the table so far, and in the one that is joined to it."""

    left: str
    right: str
    nested: bool = False
    """Whether it was written as a pair inside a list, which leaves no doubt that it is one."""


@dataclass(frozen=True)
class TableOptions:
    """The values of the keys `table.*`, `columns.*`, `period.*` and `time_unit`."""

    decimal: Mark | None = None
    sheet: str | None = None
    encoding: str | None = None
    group: Sequence[str] = ()
    ungrouped: bool = False
    """The user has said, with `table.group=null`, that every row is a case of its own."""
    is_one_product: bool = False
    """The user has said, with `table.group=[]`, that a whole log is the history of one product."""
    history: Literal["forecast", "range"] | None = None
    season: Literal["auto", "none", "always"] = "auto"
    date: str | None = None
    undated: bool = False
    """The user has said, with `table.date=null`, that each row is one period whatever its date."""
    date_order: Order | None = None
    join: Sequence[Any] = ()
    on: Sequence[KeyPair] = ()
    where: Sequence[Condition] = ()
    columns: Mapping[str, str | None] = field(default_factory=dict)
    """By input: a header, a formula or a run of columns; or None if no column gives it."""
    periods: Mapping[str, Period] = field(default_factory=dict)
    time_unit: Period | None = None

    def beside_items(self, of_items: Collection[str]) -> "TableOptions":
        """The options for the cases of a run that also has items. The keys for histories and joins go to the items."""
        columns = {name: None if name in of_items else text for name, text in self.columns.items()}
        return replace(self, group=(), ungrouped=True, date=None, join=(), on=(), where=(), columns=columns)
