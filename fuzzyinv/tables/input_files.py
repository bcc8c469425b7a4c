"""One data of rows from a table and those that are joined to it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.formats.opener import Opener
from fuzzyinv.tables.formats.raw_table import RawTable
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.rows.totals import leave_out_totals
from fuzzyinv.tables.sales.joins import join


@dataclass(frozen=True)
class EveryRow:
    """A DataFrame of which no row may be left out, because the answers go back beside its rows."""

    frame: Any


@dataclass
class Opened:
    data: DataRows
    digest: Callable[[], str]
    files: dict[Path, str]
    """The digest of each file, by its absolute path."""
    joined: list[str]


def open_all(given: Any, opener: Opener, options: TableOptions) -> Opened:
    digests, files, joined = list[Callable[[], str]](), dict[Path, str](), list[str]()

    def rows_of(source: Any, sheet: RawTable) -> DataRows:
        digests.append(sheet.digest)
        if isinstance(source, str | PathLike):
            files[Path(source).expanduser().resolve()] = sheet.digest()
        data = DataRows(sheet, opener.most)
        if data.headers and not sheet.verbatim:
            leave_out_totals(data, options.decimal)
        return data

    verbatim, names = isinstance(given, EveryRow), [each for each in options.join if isinstance(each, str)]
    main = replace(opener, passed_over=names).open(given.frame if verbatim else given, options.sheet, verbatim=verbatim)
    sheets, data = main.tabs, rows_of(given, main)
    del main
    for source in options.join:
        if isinstance(source, str) and source in sheets:
            other = rows_of(given, replace(opener.open(given, source), name=f"{given}, sheet {source}"))
        else:
            source = _found(source, given, sheets)
            other = rows_of(source, opener.open(source))
        if not data.headers or not other.headers:
            raise InputError(f"{other.file if data.headers else data.file} is empty, so it cannot be joined")
        join(data, other, options)
        joined.append(other.file)

    def digest() -> str:
        return hashlib.sha256(" ".join(each() for each in digests).encode()).hexdigest()

    return Opened(data, digest if joined else digests[0], files, joined)


def _found(source: Any, main: Any, sheets: list[str]) -> Any:
    """A file may also be named from the folder of the first table."""
    if not isinstance(source, str) or Path(source).expanduser().exists():
        return source
    if isinstance(main, str | PathLike) and (beside := Path(main).expanduser().parent / source).exists():
        return beside
    raise InputError(
        f"table.join: there is no file {source!r}" + f", nor such a sheet among {', '.join(sheets)}" * bool(sheets)
    )
