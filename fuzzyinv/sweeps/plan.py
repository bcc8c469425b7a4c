"""From requests to a plan: checked keys, read tables, a schema and chunks. Nothing is solved here."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import ceil, prod
from typing import Any

import numpy as np
import pyarrow as pa

from fuzzyinv.config.keys import FILES, SETTINGS, is_structural, read_key
from fuzzyinv.contracts import InputError
from fuzzyinv.registry import KINDS
from fuzzyinv.results.arrow import Kind, schema_of
from fuzzyinv.sweeps.cells import CARRIED, CASE, ROW, VARIATION
from fuzzyinv.sweeps.chunk import Chunk, faults_of
from fuzzyinv.sweeps.grid import Derived, Grid, Request, Steps, count_of
from fuzzyinv.sweeps.inputs import item_keys
from fuzzyinv.sweeps.schema import columns_of, glossaries
from fuzzyinv.sweeps.scope import MOST_SETUPS, Scope
from fuzzyinv.tables.table import Table, read_table

MOST_CELLS, MOST_CASES, MOST_ITEMS = 100_000_000, 10_000_000, 1_000_000
_CHUNK_ROWS = 8192


@dataclass
class Plan:
    requests: Sequence[Request]
    scopes: list[Scope]
    settings: dict[str, Any]
    swept: list[str]
    schema: pa.Schema
    tables: dict[str, Table]
    """The tables that were read, by the key and grid that named them."""
    notes: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(scope.grid.size for scope in self.scopes)

    @cached_property
    def chunk_sizes(self) -> list[int]:
        return [_chunk_size(scope) for scope in self.scopes]

    def spans(self) -> Iterator[tuple[Grid, int, range]]:
        """For each chunk: its grid, the grid's first cell, and its places in the grid."""
        offset = 0
        for scope, step in zip(self.scopes, self.chunk_sizes, strict=True):
            size = scope.grid.size
            yield from ((scope.grid, offset, range(start, min(start + step, size))) for start in range(0, size, step))
            offset += size

    def chunks(self, skip: Collection[int] = ()) -> Iterator[Chunk]:
        for number, (grid, offset, span) in enumerate(self.spans()):
            if number not in skip:
                cells = grid.cells(np.arange(span.start, span.stop), offset)
                yield Chunk(number, cells, self.schema, bool(self.settings.get("audit")))

    def refuse_if_hopeless(self) -> None:
        """Raise the first cell's fault if no cell can be solved."""
        first = ""
        for chunk in self.chunks():
            for group in chunk.cells.groups():
                try:
                    faults = faults_of(group)
                except Exception:  # A plugin's own error, which its cell's row will report.
                    return
                if not all(faults):
                    return
                first = first or faults[0]
        raise InputError(first)


def plan_for(requests: Sequence[Request]) -> Plan:
    """Several requests follow one another in one run."""
    swept = _swept_keys(requests)
    if fixed_only := [key for key in swept if key in SETTINGS]:
        raise InputError(f"{fixed_only[0]} has one value for a whole run, and cannot be swept")
    settings = {key: read_key(key, value) for key, value in requests[0].fixed.items() if key in SETTINGS}
    _check_size(sum(prod(map(count_of, request.swept.values())) for request in requests))
    scopes, cases = [], []
    tables: dict[str, Table] = {}
    for place, request in enumerate(part for whole in requests for part in _by_file(whole)):
        grid = _grid_of(request)
        read = _read_tables(grid, settings)
        tables |= {key if not place else f"{key} {place + 1}": table for key, table in read.items()}
        cases.append(read.get("cases_file"))
        scopes.append(Scope(grid))
        scopes[-1].check_keys()
    _check_size(sum(scope.grid.size for scope in scopes))

    columns = columns_of(scopes, swept, bool(settings.get("audit")))
    notes = [note for table in tables.values() for note in table.notes]
    reserved = set(columns)
    for scope, table in zip(scopes, cases, strict=True):
        notes += _carry(scope, table, columns, reserved) + _left_out(scope, table)
    for key in dict.fromkeys(
        [*swept, *(k for scope in scopes for k in scope.grid.fixed if k.startswith(("params.", "goals.")))]
    ):
        if all(reasons := [scope.idle(key) for scope in scopes]):
            notes.append(f"{key} {'is swept but ' * (key in swept)}has no effect here: {reasons[0]}.")
    schema = schema_of(columns, {"swept": swept, "models": glossaries(scopes)})
    plan = Plan(requests, scopes, settings, swept, schema, tables, list(dict.fromkeys(notes)))
    plan.refuse_if_hopeless()
    return plan


def _check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"the sweep has {cells:,} cells, and the limit is {MOST_CELLS:,}. Use fewer values or a longer step"
        )


def _swept_keys(requests: Sequence[Request]) -> list[str]:
    keys = dict.fromkeys(key for request in requests for key in request.fixed)
    differ = [key for key in keys if len(requests) > 1 and len({repr(r.fixed.get(key)) for r in requests}) > 1]
    axes = (
        key for r in requests for key, values in r.swept.items() if count_of(values) != 1 and not key.startswith("@")
    )
    return list(dict.fromkeys([*differ, *axes]))


def _by_file(request: Request) -> Iterator[Request]:
    """A grid has one table of each kind, so a sweep over files is several grids."""
    files: dict[str, Any] = {key: values for key, values in request.swept.items() if key in FILES}
    others = {key: values for key, values in request.swept.items() if key not in files}
    for chosen in product(*files.values()):
        yield Request(request.fixed | dict(zip(files, chosen, strict=True)), others, request.cases)


def _grid_of(request: Request) -> Grid:
    def read(key: str, value: Any) -> Any:
        if isinstance(value, Derived) and (key in KINDS or key in FILES or key.startswith("model.")):
            raise InputError(f"{key} cannot follow a swept key by interpolation")
        return value if isinstance(value, Derived) else read_key(key, value)

    grid = Grid(
        {k: read(k, v) for k, v in request.fixed.items() if k not in request.swept and not (v is None and k in FILES)},
        [],
    )
    for key, values in request.swept.items():
        if not count_of(values):
            raise InputError(f"{key} is swept over no values: {values!r}")
        lazy = isinstance(values, Steps) and key.startswith(("params.", "items.", "lambda", "alpha", "spread"))
        if isinstance(values, Steps) and not lazy and values.size > MOST_SETUPS:
            raise InputError(f"{key} is swept over {values.size:,} values, and its limit is {MOST_SETUPS:,}")
        grid.axes.append({key: values if lazy else [read(key, value) for value in values]})
    grid.derived = [k for k in grid.keys if isinstance(v := grid.values_of(k), list) and Derived in set(map(type, v))]
    grid.axes.sort(key=lambda axis: VARIATION in axis)
    if request.cases:
        grid.axes.insert(0, request.cases)
    return grid


def _read_tables(grid: Grid, settings: Mapping[str, Any]) -> dict[str, Table]:
    scope, tables = Scope(grid), {}
    scope.check_keys()
    if "items_file" in grid.fixed:
        table = read_table(grid.fixed["items_file"], "item", scope.symbols(of_items=True), settings, MOST_ITEMS)
        grid.items = tables["items_file"] = table
        rows: dict[str, int] = {}
        for name, row in zip(table.names, table.rows, strict=True):
            if (earlier := rows.setdefault(name, row)) != row:
                raise InputError(f"{table.source.file}: rows {earlier} and {row} are both the item {name!r}")
    if "cases_file" in grid.fixed:
        table = tables["cases_file"] = read_table(
            grid.fixed["cases_file"], "case", scope.symbols(), settings, MOST_CASES
        )
        grid.cases = table.source
        grid.axes.insert(
            0, {CASE: table.names, ROW: table.rows, **{f"params.{n}": c for n, c in table.columns.items()}}
        )
    grid.fixed |= {key: table.source.file for key, table in tables.items()}
    return tables


def _carry(scope: Scope, cases: Table | None, columns: dict[str, Kind], reserved: set[str]) -> list[str]:
    """Give each unknown column of a table a place in the results, under a name that no result has."""
    carried = [(table, list(table.carried)) for table in (cases, scope.grid.items) if table and table.carried]
    if cases:
        own = {
            f"case.{n}" if n in reserved or n == "run" or n.startswith("items.") else n: c
            for n, c in cases.carried.items()
        }
        scope.grid.axes[0] = {**scope.grid.axes[0], **{CARRIED + name: column for name, column in own.items()}}
        columns |= dict.fromkeys(own, "text")
    if items := scope.grid.items:
        items.carried = {f"item.{n}" if f"items.{n}" in reserved else n: c for n, c in items.carried.items()}
        columns |= {f"items.{name}": "texts" for name in items.carried}
    return [
        f"{table.source.file}: not parameters, so only carried into the results: {', '.join(names)}."
        for table, names in carried
    ]


def _left_out(scope: Scope, cases: Table | None) -> list[str]:
    """A table of real products should not pick up the example's figures unnoticed."""
    keys = scope.grid.keys
    names = [p.name for model in scope.models for p in model.parameters if p.default is not None]
    if cases and (missing := [name for name in dict.fromkeys(names) if f"params.{name}" not in keys]):
        return [
            f"{cases.source.file} has no column for these, so they keep the model's defaults: {', '.join(missing)}."
        ]
    return []


def _chunk_size(scope: Scope) -> int:
    """It depends on the grid alone, so that rows are the same whatever the engine, and runs can resume."""
    grid, models = scope.grid, scope.models
    listed = len(grid.items.names) if grid.items else len(item_keys(grid.keys))
    items = max(listed, *(len(model.example.get("items", ())) for model in models), 1)
    levels = max(scope.fuzzy_names.values(), default=0)
    # A search from many starts, or over many whole numbers, turns each cell into many rows.
    searches = (1 if all(model.single_valley for model in models) else 4) * 16**scope.free_integers
    largest = _CHUNK_ROWS // (items * (1 + levels // 64) * searches)
    setups = prod(length for axis, length in zip(grid.axes, grid.shape, strict=True) if any(map(is_structural, axis)))
    # Small batches are slower by the cell, but a run needs several chunks to share out and to save.
    size = max(1, min(largest, max(ceil(grid.size / 8), 500), 8 * grid.size // setups))
    family = count_of(grid.values_of(VARIATION)) or 1
    return ceil(size / family) * family
