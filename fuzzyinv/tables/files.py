"""Opening a table: a file is known by its content, not by its name."""

import hashlib
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.delimited import from_text
from fuzzyinv.tables.sheet import Score, Sheet
from fuzzyinv.tables.text import read_bytes

_KINDS = "CSV, TSV, xlsx, xls, ods or Parquet"


@dataclass(frozen=True)
class EveryRow:
    """A DataFrame of which no row may be left out, because the answers go back beside its rows."""

    frame: Any


def open_sheet(source: Any, score: Score, encoding: str | None = None, sheet: str | None = None) -> Sheet:
    if isinstance(source, EveryRow):
        return _from_frame(source.frame, score, verbatim=True)
    if hasattr(source, "itertuples"):
        return _from_frame(source, score, verbatim=False)
    if not isinstance(source, str | PathLike):
        raise InputError(f"a table is a file's path or a DataFrame, not {source!r}")
    raw, name = read_bytes(Path(source).expanduser()), str(source)
    digest = hashlib.sha256(raw).hexdigest()
    if raw.startswith((b"\x1f\x8b", b"%PDF", b"\x89PNG", b"\xfd7zXZ")):
        raise InputError(f"{name} is compressed, or is not a table. Give a {_KINDS} file")
    if not raw.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0")):
        return from_text(raw, name, digest, score, encoding)
    try:
        if raw.startswith(b"PAR1"):
            return _from_parquet(raw, name, digest)
        from fuzzyinv.tables.workbooks import from_workbook  # Late, so that other runs start sooner.

        return from_workbook(raw, name, digest, score, sheet)
    except InputError:
        raise
    except Exception as error:  # The readers raise a dozen kinds of error for a damaged file.
        raise InputError(
            f"{name} is not a readable workbook or Parquet file: {error}. If it has a password, save it without one"
        ) from error


def _from_parquet(raw: bytes, name: str, digest: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def widened(kind: pa.DataType, to: pa.DataType) -> pa.DataType:
        if hasattr(kind, "value_field"):
            return pa.large_list(widened(kind.value_type, to))
        return to if kind == pa.float32() else kind

    def values(column: pa.ChunkedArray) -> list[Any]:
        # Through text, a single-precision 0.1 stays 0.1.
        return column.cast(widened(column.type, pa.string())).cast(widened(column.type, pa.float64())).to_pylist()

    table = pq.ParquetFile(pa.BufferReader(raw)).read()
    kept = [place for place, title in enumerate(table.column_names) if not title.startswith("__index_level_")]
    columns = [values(table.column(place)) for place in kept]
    return Sheet(name, digest, [table.column_names[k] for k in kept], enumerate(zip(*columns, strict=True), start=1))


def _from_frame(frame: Any, score: Score, verbatim: bool) -> Sheet:
    if score(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        cells = series.astype(object).where(series.notna(), None).tolist()
        if str(series.dtype).lower() in ("float32", "float[pyarrow]"):
            cells = [None if cell is None else np.float32(cell) for cell in cells]
        columns.append(cells)
    rows = list(map(list, zip(*columns, strict=True)))
    digest = hashlib.sha256(repr((list(frame.columns), rows)).encode()).hexdigest()
    header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else name for name in frame.columns]
    return Sheet("the DataFrame", digest, header, enumerate(rows, start=1), verbatim=verbatim)
