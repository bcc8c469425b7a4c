"""What every reader of a file returns: a header, and the columns of cells below it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.tables.formats.encoded_column import Column

MOST_CELLS = 200_000_000


@dataclass
class RawTable:
    name: str
    """The file's name, for messages."""
    header: Sequence[Any]
    columns: list[Column]
    rows: Index
    """Each row's number as its user sees it."""
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    widths: dict[int, int] = field(default_factory=dict)
    """By row number, the count of cells in each row of a text file that falls short of the header or runs past it."""
    verbatim: bool = False
    """Whether every row is a case, even an empty one or one called Total."""
    digest: Callable[[], str] = str
    """Returns a hash of the content. It is a function because hashing a DataFrame is slow, and seldom needed."""
    tabs: list[str] = field(default_factory=list)
    """The names of all the sheets of its workbook."""
    captions: dict[int, str] = field(default_factory=dict)
    """By column, the text above a run of dated headers, such as `Units sold`."""
    hidden: Sequence[int] = ()
    """The numbers of the rows that a spreadsheet hides or filters out."""


def too_many_rows(name: str, most: int) -> InputError:
    return InputError(f"{name} has over {most:,} rows, the limit. Split it")
