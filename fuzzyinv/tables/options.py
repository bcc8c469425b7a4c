"""What a user has said about how to read their tables."""

from dataclasses import dataclass

from fuzzyinv.tables.numerals import Mark


@dataclass(frozen=True)
class TableOptions:
    decimal: Mark | None = None
    sheet: str | None = None
    encoding: str | None = None
