"""A run as plots and reports see it. Only the columns that are asked for are read."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fuzzyinv.config.keys import flatten
from fuzzyinv.contracts import InputError
from fuzzyinv.contracts.basics import SOLVED
from fuzzyinv.report.probe import Probe
from fuzzyinv.results.arrow import from_parquet, open_parquet, schema_in
from fuzzyinv.results.glossary import Glossary
from fuzzyinv.results.reading import about_of, read_run, results_file


class RunView:
    def __init__(self, run: Any, row: int | None = None, model: Any = None) -> None:
        """`run` is a run's folder, or a DataFrame from `sweep` or `load`. `row` counts from 0."""
        self._chosen, self._model = row, None if model is None else flatten({"model": model})
        self._file = None if isinstance(run, pd.DataFrame) else results_file(Path(run))
        if self._file:
            schema = schema_in(self._file)
        else:
            self._table = (
                pa.Table.from_pandas(run, preserve_index=False)
                if isinstance(run, pd.DataFrame)
                else read_run(Path(run))
            )
            schema = self._table.schema
        self.names: list[str] = schema.names
        self.glossary = Glossary(
            {str(k): v for k, v in run.attrs.items()} if isinstance(run, pd.DataFrame) else about_of(schema)
        )
        if "status" not in self.names or not self.glossary.models:
            raise InputError("this needs one run that has rows: its folder, or a DataFrame from sweep or load")

    def table(self, columns: Sequence[str]) -> pa.Table:
        wanted = [name for name in dict.fromkeys(columns) if name in self.names]
        return from_parquet(self._file, wanted) if self._file else self._table.select(wanted)

    def frame(self, columns: Sequence[str]) -> pd.DataFrame:
        return self.table(columns).to_pandas()

    def rows(self, start: int, count: int, columns: Sequence[str] | None = None) -> list[dict[str, Any]]:
        if not self._file:
            return self.table(columns or self.names).slice(start, count).to_pylist()
        found: list[dict[str, Any]] = []
        with open_parquet(self._file) as file:
            for group in range(file.num_row_groups):
                size = file.metadata.row_group(group).num_rows
                if start < size and len(found) < count:
                    found += (
                        file.read_row_group(group, columns, use_threads=False)
                        .slice(start, count - len(found))
                        .to_pylist()
                    )
                start = max(start - size, 0)
        return found

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        return self.frame(["cell", "point", "model", "objective", "status"])

    @cached_property
    def solved(self) -> np.ndarray:
        return np.flatnonzero(self.verdicts["status"].isin(SOLVED))

    @cached_property
    def criteria(self) -> list[str]:
        """The objectives between which the focus row's method chose."""
        names = [
            name.split(".")[1] for name, value in self.focus.items() if name.startswith("payoff.") and value is not None
        ]
        pursued = [
            name.removeprefix("membership.")
            for name, v in self.focus.items()
            if name.startswith("membership.") and v is not None
        ]
        return list(dict.fromkeys(names or pursued))

    @cached_property
    def focus_place(self) -> int:
        """The row that single-policy plots show: the first with a policy, or the compromise on its front."""
        if self._chosen is not None:
            if self._chosen not in self.solved:
                raise InputError(f"row {self._chosen} has no policy")
            return self._chosen
        if not self.solved.size:
            raise InputError("no row of this run has a policy")
        front = self.front_of(int(self.solved[0]))
        shares = (
            self.frame([name for name in self.names if name.startswith("membership.")]).iloc[front]
            if len(front) > 1
            else None
        )
        return int(front[0 if shares is None else ((1 - shares) ** 2).sum(axis=1).to_numpy().argmin()])

    def front_of(self, place: int) -> np.ndarray:
        cells = self.verdicts["cell"].to_numpy()
        return self.solved[cells[self.solved] == cells[place]]

    @cached_property
    def focus(self) -> Mapping[str, Any]:
        return self.rows(self.focus_place, 1)[0]

    @cached_property
    def focus_glossary(self) -> Glossary:
        return self.glossary.of(self.focus)

    @cached_property
    def probe(self) -> Probe:
        return Probe(self.focus, self._model)
