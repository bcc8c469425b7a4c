"""From specs to a plan: checked keys, read tables, a schema and chunks. Nothing is solved here."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import ceil, prod

import numpy as np
import pyarrow as pa

from fuzzyinv.config.keys import CARRIED, CASE, CASES_FILE, FILES, ITEMS_FILE, ROW, SETTINGS, VARIATION, Key, param
from fuzzyinv.config.request import count_of
from fuzzyinv.config.spec import RunSpec, cannot_be_swept
from fuzzyinv.contracts import InputError
from fuzzyinv.results.arrow import Kind, schema_of
from fuzzyinv.sweeps.chunk import Chunk, faults_of
from fuzzyinv.sweeps.grid import Grid
from fuzzyinv.sweeps.inputs import item_keys
from fuzzyinv.sweeps.key_checks import check_keys, why_idle
from fuzzyinv.sweeps.schema import columns_of, glossaries
from fuzzyinv.sweeps.scope import Scope
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.table import Table, read_table

MOST_CELLS, MOST_CASES, MOST_ITEMS = 100_000_000, 10_000_000, 1_000_000
_CHUNK_ROWS = 8192


@dataclass
class Plan:
    specs: Sequence[RunSpec]
    scopes: list[Scope]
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
                yield Chunk(number, cells, self.schema, self.specs[0].extras)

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


def plan_for(specs: Sequence[RunSpec]) -> Plan:
    """Several specs follow one another in one run."""
    for dotted in SETTINGS:
        if len({repr(spec.request.fixed.get(dotted)) for spec in specs}) > 1:
            raise cannot_be_swept(dotted)
    swept = _swept_keys(specs)
    _check_size(sum(prod(map(count_of, spec.swept.values())) for spec in specs))
    scopes, cases = [], []
    tables: dict[str, Table] = {}
    for place, spec in enumerate(part for whole in specs for part in _by_file(whole)):
        grid = Grid.of(spec)
        read = _read_tables(grid, spec.tables)
        tables |= {f"{key} {place + 1}" if place else str(key): table for key, table in read.items()}
        cases.append(read.get(CASES_FILE))
        scopes.append(Scope(grid))
        check_keys(scopes[-1])
    _check_size(sum(scope.grid.size for scope in scopes))

    columns = columns_of(scopes, swept, specs[0].extras)
    notes = [note for table in tables.values() for note in table.notes]
    reserved = set(columns)
    for scope, table in zip(scopes, cases, strict=True):
        notes += _carry(scope, table, columns, reserved) + _left_out(scope, table)
    typed = (key for scope in scopes for key in scope.grid.fixed if key.section in ("params", "goals"))
    for key in dict.fromkeys([*swept, *typed]):
        if all(reasons := [why_idle(scope, key) for scope in scopes]):
            notes.append(f"{key} {'is swept but ' * (key in swept)}has no effect here: {reasons[0]}.")
    schema = schema_of(columns, {"swept": list(map(str, swept)), "models": glossaries(scopes)})
    plan = Plan(specs, scopes, schema, tables, list(dict.fromkeys(notes)))
    plan.refuse_if_hopeless()
    return plan


def _check_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"the sweep has {cells:,} cells, and the limit is {MOST_CELLS:,}. Use fewer values or a longer step"
        )


def _swept_keys(specs: Sequence[RunSpec]) -> list[Key]:
    keys = dict.fromkeys(key for spec in specs for key in spec.fixed)
    differ = [key for key in keys if len(specs) > 1 and len({repr(spec.fixed.get(key)) for spec in specs}) > 1]
    axes = (key for spec in specs for key, values in spec.swept.items() if count_of(values) != 1)
    return [key for key in dict.fromkeys([*differ, *axes]) if not key.is_internal]


def _by_file(spec: RunSpec) -> Iterator[RunSpec]:
    """A grid has one table of each kind, so a sweep over files is several grids."""
    files = {key: values for key, values in spec.swept.items() if key in FILES}
    others = {key: values for key, values in spec.swept.items() if key not in files}
    for chosen in product(*files.values()):
        yield replace(spec, fixed={**spec.fixed, **dict(zip(files, chosen, strict=True))}, swept=others)


def _read_tables(grid: Grid, settings: TableOptions) -> dict[Key, Table]:
    scope, tables = Scope(grid), {}
    check_keys(scope)
    if ITEMS_FILE in grid.fixed:
        table = read_table(grid.fixed[ITEMS_FILE], "item", scope.symbols(of_items=True), settings, MOST_ITEMS)
        grid.items = tables[ITEMS_FILE] = table
        rows: dict[str, int] = {}
        for name, row in zip(table.names, table.rows, strict=True):
            if (earlier := rows.setdefault(name, row)) != row:
                raise InputError(f"{table.source.file}: rows {earlier} and {row} are both the item {name!r}")
    if CASES_FILE in grid.fixed:
        table = tables[CASES_FILE] = read_table(grid.fixed[CASES_FILE], "case", scope.symbols(), settings, MOST_CASES)
        grid.cases = table.source
        grid.axes.insert(0, {CASE: table.names, ROW: table.rows, **{param(n): c for n, c in table.columns.items()}})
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
        scope.grid.axes[0] = {**scope.grid.axes[0], **{Key(CARRIED, name): column for name, column in own.items()}}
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
    if cases and (missing := [name for name in dict.fromkeys(names) if param(name) not in keys]):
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
    setups = prod(
        length for axis, length in zip(grid.axes, grid.shape, strict=True) if any(k.is_structural for k in axis)
    )
    # Small batches are slower by the cell, but a run needs several chunks to share out and to save.
    size = max(1, min(largest, max(ceil(grid.size / 8), 500), 8 * grid.size // setups))
    family = count_of(grid.values_of(VARIATION)) or 1
    return ceil(size / family) * family
