"""Opening a table: a file is known by its content, not by its name."""

import codecs
import hashlib
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.formats.encodings import as_utf8, declared_encoding, read_bytes
from fuzzyinv.tables.formats.header_row import TITLE_ROWS, Score
from fuzzyinv.tables.formats.raw_table import RawTable, too_many_rows
from fuzzyinv.tables.formats.worksheet import Tab, TooManyRowsError

_KINDS = "CSV, TSV, xlsx, xls, ods or Parquet"
_ZIP, _PARQUET, _COMPOUND = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(rb"\s*<[!?a-z][^>]*>\s*<|\s*<[!?a-z].*<table", re.IGNORECASE | re.DOTALL)
_WEB_ARCHIVE = re.compile(rb"(\xef\xbb\xbf)?\s*([\w-]+:.*\n([ \t].*\n)*){0,10}mime-version:", re.IGNORECASE)


@dataclass(frozen=True)
class Opener:
    """Opens files and DataFrames with the settings that all the tables of one run share."""

    score: Score
    label: str
    """`case` or `item`."""
    most: int
    """The limit on rows."""
    encoding: str | None = None
    passed_over: Collection[str] = ()
    """Sheets that are joined to the table, and so cannot be the table itself."""

    def open(self, source: Any, sheet: str | None = None, *, verbatim: bool = False) -> RawTable:
        """Read a path or a DataFrame. With `verbatim`, every row of a DataFrame is kept."""
        # Each reader is imported when it is needed, so that other runs start sooner.
        if hasattr(source, "itertuples"):
            from fuzzyinv.tables.formats.columnar import from_frame

            return from_frame(source, self.score, self.label, self.most, verbatim)
        if not isinstance(source, str | PathLike):
            raise InputError(f"a table is a file's path or a DataFrame, not {source!r}")
        raw, name = read_bytes(Path(source).expanduser()), str(source)
        if raw.startswith((b"\x1f\x8b", b"%PDF", b"\x89PNG", b"\xfd7zXZ")):
            raise InputError(f"{name} is compressed, or is not a table. Give a {_KINDS} file")
        binary = raw.startswith((_ZIP, _PARQUET, _COMPOUND))
        content, guessed = (raw, None) if binary else self._as_text(raw, name)
        if binary or _WEB_ARCHIVE.match(raw) or _MARKUP.match(content[: 2**16]):
            found = self._structured(content, name, sheet)
        else:
            from fuzzyinv.tables.formats.delimited import from_text

            found = from_text(content, name, self.score, self.most)
        if guessed:
            found.notes.insert(
                0, f"{name} is not valid UTF-8, and was read as {guessed}. If names look wrong, set table.encoding."
            )
        digest = hashlib.sha256(raw).hexdigest()
        found.digest = lambda: digest
        return found

    def _as_text(self, raw: bytes, name: str) -> tuple[bytes, str | None]:
        """The file's text as UTF-8, and the code page that had to be guessed, if one had."""
        charset = None
        if _WEB_ARCHIVE.match(raw):
            from fuzzyinv.tables.formats.web_pages import page_in_archive

            raw, charset = page_in_archive(raw.removeprefix(codecs.BOM_UTF8).lstrip())
        is_markup = charset or _MARKUP.match(raw[: 2**16])
        return as_utf8(raw, name, self.encoding or (declared_encoding(raw, charset) if is_markup else None))

    def _structured(self, raw: bytes, name: str, sheet: str | None) -> RawTable:
        """Read any file but delimited text, and turn its reader's errors into messages."""
        try:
            if raw.startswith(_PARQUET):
                from fuzzyinv.tables.formats.columnar import from_parquet

                return from_parquet(raw, name, self.label, self.most)
            from fuzzyinv.tables.formats.workbooks import from_tabs

            return from_tabs(_tabs(raw, self.most + TITLE_ROWS), name, self.score, sheet, self.passed_over)
        except TooManyRowsError:
            raise too_many_rows(name, self.most) from None
        except InputError as error:
            raise InputError(str(error) if str(error).startswith(name) else f"{name}: {error}") from None
        except MemoryError:
            raise
        except Exception as error:  # The readers raise a dozen kinds of error for a damaged file.
            if "EncryptedPackage".encode("utf-16-le") in raw or "encrypted" in str(error):
                raise InputError(f"{name} has a password. Save it without one") from error
            raise InputError(
                f"{name} is not a readable workbook or Parquet file: {error}. Open it and save it again, or as CSV"
            ) from error


def _tabs(raw: bytes, most: int) -> dict[str, Tab]:
    """The sheets of a workbook or of a page of markup, whose kind its first bytes tell."""
    from fuzzyinv.tables.formats import web_pages, workbooks, xml_sheets

    if raw.startswith(_ZIP):
        return workbooks.zipped_tabs(raw, most)
    if raw.startswith(_COMPOUND):
        from fuzzyinv.tables.formats import xls

        return xls.tabs(raw)
    # It is UTF-8 by now, whatever it declares.
    start, markup = raw[: 2**14], re.sub(rb"\A\s*<\?xml[^>]*>", b"", raw)
    if re.search(rb"<(\w+:)?Workbook\b", start) and b"office:spreadsheet" in start and b"<html" not in start.lower():
        return xml_sheets.excel_2003_tabs(io.BytesIO(markup), most)
    if b"<office:document" in start:
        return xml_sheets.ods_tabs(io.BytesIO(markup), most)
    return web_pages.tabs(raw.decode(errors="replace"), most)
