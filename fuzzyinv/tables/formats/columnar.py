"""Reading Parquet files and DataFrames, whose columns already have names and types."""

import hashlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.columns.headers import folded
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.formats.header_row import Score
from fuzzyinv.tables.formats.raw_table import MOST_CELLS, RawTable, too_many_rows


def from_parquet(raw: bytes, name: str, label: str, most: int) -> RawTable:
    """Read a Parquet file. `label` becomes the header of an index of names that has none."""
    file = pq.ParquetFile(pa.BufferReader(raw))
    size, schema = file.metadata.num_rows, file.schema_arrow
    if size > most:
        raise too_many_rows(name, most)
    if size * len(schema) > MOST_CELLS:
        raise InputError(f"{name} has {size * len(schema):,} cells, and the limit is {MOST_CELLS:,}. Split it")
    header, columns = list[str](), []
    for title, cells in _as_saved(file.read(use_threads=False)):
        if not title.startswith("__index_level_"):
            header.append(title)
        elif pa.types.is_integer(cells.type):
            continue
        else:
            header.append(
                _index_title(cells.type == pa.date32() or pa.types.is_timestamp(cells.type), schema.names, label)
            )
        columns.append(_column(cells))
    return RawTable(name, header, columns, np.arange(1, size + 1))


def _as_saved(table: pa.Table) -> Iterator[tuple[str, pa.ChunkedArray]]:
    """Each column with its title, as pandas had it before it moved some facts into the file's metadata.

    It keeps only the ends of an index of evenly spaced numbers, and stores a month or a week as a count from 1970.
    """
    saved = table.schema.pandas_metadata or {}
    for index in saved.get("index_columns", ()):
        if isinstance(index, dict) and index["name"] and index["name"] not in table.column_names:
            numbers = range(index["start"], index["stop"], index["step"])
            if len(numbers) == len(table):  # Another program may have dropped rows, and kept the metadata.
                yield str(index["name"]), pa.chunked_array([pa.array(numbers, pa.int64())])
    kinds = {entry.get("field_name"): str(entry.get("numpy_type")) for entry in saved.get("columns", ())}
    for title, cells in zip(table.column_names, table.columns, strict=True):
        is_period = kinds.get(title, "").startswith("period[") and not pa.types.is_temporal(cells.type)
        yield title, _first_days(cells, kinds[title]) if is_period else cells


def _first_days(periods: pa.ChunkedArray, dtype: str) -> pa.ChunkedArray:
    """The start of each period, for a pandas type such as `period[M]`."""
    import pandas as pd  # It is slow to load, and few files need it.

    counts = periods.cast(pa.int64()).fill_null(pd.NaT.value).to_numpy()
    starts = pd.arrays.PeriodArray(counts, dtype=pd.PeriodDtype(dtype)).to_timestamp()
    return pa.chunked_array([pa.array(pd.Series(starts))])


def from_frame(frame: Any, score: Score, label: str, most: int, verbatim: bool) -> RawTable:
    """Read a DataFrame. Its index becomes a column if it holds names or dates, unless `verbatim` is set."""
    if len(frame) > most:
        raise too_many_rows("the DataFrame", most)
    index = frame.index
    if score(index.names) or (any(index.names) and not verbatim):
        frame = frame.reset_index(allow_duplicates=True)
    elif index.inferred_type in ("string", "date", "datetime64") and not verbatim:
        title = _index_title(index.inferred_type != "string", frame.columns, label)
        frame = frame.rename_axis(title).reset_index(allow_duplicates=True)
    header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else name for name in frame.columns]
    columns = [_from_series(series) for _, series in frame.items()]

    @cache
    def digest() -> str:
        rows = list(map(list, zip(*(_cells(series) for _, series in frame.items()), strict=True)))
        return hashlib.sha256(repr((list(frame.columns), rows)).encode()).hexdigest()

    return RawTable("the DataFrame", header, columns, np.arange(1, len(frame) + 1), verbatim=verbatim, digest=digest)


def _index_title(dated: bool, titles: Any, label: str) -> str:
    wanted = "date" if dated else label
    return "index" if wanted in map(folded, titles) else wanted


def _from_series(series: Any) -> Column:
    if series.dtype.kind in "iufM" or str(series.dtype).startswith(("str", "large_str")):
        converted = pa.array(series)
        return _column(converted if isinstance(converted, pa.ChunkedArray) else pa.chunked_array([converted]))
    return Column.of(_cells(series))


def _cells(series: Any) -> list[Any]:
    cells = series.astype(object).where(series.notna(), None).tolist()
    if str(series.dtype).lower() in ("float32", "float[pyarrow]"):
        return [None if cell is None else np.float32(cell) for cell in cells]
    return cells


def _column(cells: pa.ChunkedArray) -> Column:
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _column(cells.cast(kind.value_type))
    if kind == pa.float32() or hasattr(kind, "value_field"):
        # Through text, a single-precision 0.1 stays 0.1.
        cells = cells.cast(_widened(kind, pa.string())).cast(_widened(kind, pa.float64()))
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        column = Column.of_arrow(cells)
        texts = pc.replace_substring_regex(column.distinct.cast(pa.string()), r"( 00:00:00)?(\.0+)?$", "")
        return Column(texts, column.codes)
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return Column.of_arrow(cells.cast(pa.string()))
    if pa.types.is_integer(kind) or cells.type == pa.float64():
        return Column.of_arrow(cells)
    return Column.of(cells.to_pylist())


def _widened(kind: pa.DataType, to: pa.DataType) -> pa.DataType:
    """A type with `to` in place of each single-precision number, also inside lists."""
    if hasattr(kind, "value_field"):
        return pa.large_list(_widened(kind.value_type, to))
    return to if kind == pa.float32() else kind
