"""The decimal mark of each file of a table. Files that are stacked or joined may come from different systems."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fuzzyinv.tables.values.numerals import Mark

_USUAL_MARKS: dict[str, Mark] = {",": "point", ";": "comma"}
"""By delimiter."""


class Notation(NamedTuple):
    """How a cell such as 1.200 is read."""

    mark: Mark | None
    point_is_usual: bool
    """Whether, without a known mark, a point is taken as one."""


@dataclass(eq=False)
class FileMarks:
    """What one file's cells show of its decimal mark, and what is made of that."""

    name: str
    delimiter: str
    table: int
    """Files that are stacked share this number."""
    proved: set[Mark] = field(default_factory=set)
    depends: bool = False
    """Whether it has a cell whose value depends on the mark."""
    mark: Mark | None = None
    reason: str = ""
    lender: str = ""
    """The joined file whose mark it takes, if any."""

    @property
    def own(self) -> Mark | None:
        return next(iter(self.proved)) if len(self.proved) == 1 else None

    @property
    def notation(self) -> Notation:
        return Notation(self.mark, self.delimiter != ";" and not self.proved)


def settle_marks(files: Sequence[FileMarks], stated: Mark | None) -> None:
    """Give each file its mark. `stated` is `table.decimal`: where the files differ, it is for those that show none."""
    differ = len({file.own for file in files if file.proved or file.depends}) > 1
    for file in files:
        if stated and not (file.own and differ) and not _is_for_another(stated, file, files):
            file.mark, file.reason = stated, "as typed"
        elif file.own:
            file.mark, file.reason = file.own, "as its cells show"
        elif file.depends and (lender := _lender(file, files)):
            file.mark, file.reason, file.lender = lender.own, f"as {lender.name} has (guessed)", lender.name


def _is_for_another(stated: Mark, file: FileMarks, files: Sequence[FileMarks]) -> bool:
    """Whether the key goes against a file's delimiter, and suits that of a file in its stack which needs the key."""
    needing = (other for other in files if other.table == file.table and other.depends and not other.own)
    is_unusual = _USUAL_MARKS.get(file.delimiter, stated) != stated
    return is_unusual and any(_USUAL_MARKS.get(other.delimiter) == stated for other in needing)


def _lender(file: FileMarks, files: Sequence[FileMarks]) -> FileMarks | None:
    """A list and its log that are written alike come from one system. Stacked files often span a change of system."""
    is_stacked = sum(other.table == file.table for other in files) > 1
    if file.proved or is_stacked or len(set[Mark]().union(*(other.proved for other in files))) != 1:
        return None
    return next((other for other in files if other.own and other.delimiter == file.delimiter), None)
