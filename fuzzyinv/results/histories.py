"""The sales from which a run's demand was forecast. They are stored beside its results, for the report to draw."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fuzzyinv.contracts import Array, Index
from fuzzyinv.history.seasons import SeasonalSeries
from fuzzyinv.history.series import Series
from fuzzyinv.results.arrow import from_parquet

FILE = "histories.parquet"


@dataclass(frozen=True)
class History:
    """Of one product."""

    sold: Array
    """By period, oldest first. An unknown period is NaN."""
    index: Array
    """Its seasonal index for each position of the coming year. Empty if it has none."""


def packed(parts: list[tuple[Series, Index]]) -> bytes:
    """Each series comes with the first cell of each of its cases, and then the cell after the last."""
    tables = []
    for series, cells in parts:
        counts = {"first_cell": cells[:-1], "end_cell": cells[1:], "length": series.lengths}
        columns = {name: _plain(values.astype(np.int64)) for name, values in counts.items()} | {
            "periods": _lists(series.counts, series.periods.astype(np.int32)),
            "amounts": _lists(series.counts, series.amounts),
            "unknown": _lists(series.spans - series.lengths, series.unknown[1].astype(np.int32)),
            "index": _lists(*_indices_of(series)),
        }
        tables.append(pa.Table.from_arrays(list(columns.values()), list(columns)))
    pq.write_table(
        pa.concat_tables(tables), sink := pa.BufferOutputStream(), use_dictionary=False, write_statistics=False
    )
    return sink.getvalue().to_pybytes()


def _plain(values: Any) -> pa.Array:
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def _lists(sizes: Index, values: Any) -> pa.Array:
    return pa.ListArray.from_arrays(_plain(np.r_[0, np.cumsum(sizes)].astype(np.int32)), _plain(values))


def _indices_of(series: Series) -> tuple[Index, Array]:
    """The size of each product's index, and all their values."""
    if not isinstance(series, SeasonalSeries):
        return np.zeros(len(series.lengths), np.intp), np.zeros(0, np.float32)
    seasons = series.seasons
    values = seasons.indices.astype(np.float32)[seasons.rows[seasons.followers]]
    return seasons.followers * seasons.year.positions, values.ravel()


def history_of(folder: Path, cell: int) -> History | None:
    """The history of a cell's product, if the run has stored that."""
    try:
        table = from_parquet(folder / FILE)
        rows = np.flatnonzero((table["first_cell"].to_numpy() <= cell) & (cell < table["end_cell"].to_numpy()))
        [row] = table.take(rows).to_pylist()
    except (OSError, KeyError, ValueError):
        return None
    sold = np.zeros(row["length"])
    sold[row["periods"]] = row["amounts"]
    # Earlier releases stored neither of these columns.
    return History(np.insert(sold, np.array(row.get("unknown", ()), np.intp), np.nan), np.array(row.get("index", ())))
