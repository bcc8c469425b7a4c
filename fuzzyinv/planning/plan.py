"""From specs to a plan: checked keys, read tables, a schema and chunks. Nothing is solved here."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain, product
from math import ceil, prod
from typing import Any

import numpy as np
import pyarrow as pa

from fuzzyinv.compile.trial import trial_of
from fuzzyinv.config.keys import FILES, VARIATION, Key, is_setting, param
from fuzzyinv.config.request import count_of
from fuzzyinv.config.spec import RunSpec, cannot_be_swept
from fuzzyinv.contracts import Index, InputError, Model
from fuzzyinv.history.series import Series
from fuzzyinv.planning.cells import Cells
from fuzzyinv.planning.examples import item_keys
from fuzzyinv.planning.grid import Grid
from fuzzyinv.planning.grid_contents import GridContents
from fuzzyinv.planning.intake.account import account_of
from fuzzyinv.planning.intake.tables import attach_tables, carry_columns
from fuzzyinv.planning.key_checks import check_keys, why_idle
from fuzzyinv.planning.schema import columns_of, glossaries, yielded_outputs
from fuzzyinv.planning.validation import faults_of
from fuzzyinv.results.arrow import schema_of
from fuzzyinv.tables.case_table import Table
from fuzzyinv.time_limit import Died, TimeUp, within

MOST_CELLS = 100_000_000
_CHUNK_ROWS = 8192


@dataclass(frozen=True)
class Chunk:
    number: int
    cells: Cells
    schema: pa.Schema
    extras: Sequence[str]


@dataclass
class Plan:
    specs: Sequence[RunSpec]
    scopes: list[GridContents]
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
                yield Chunk(number, cells, self.schema, self.specs[0].switched_on)

    def histories(self) -> list[tuple[Series, Index]]:
        """The sales of each table of cases that is forecast, with the cells at which its cases start and end."""
        found, offset = [], 0
        for grid in (scope.grid for scope in self.scopes):
            for sales in (table.sales for table in self.tables.values() if table.sales and table.source is grid.cases):
                found.append((sales.series, np.arange(offset, offset + grid.size + 1, grid.size // grid.shape[0])))
            offset += grid.size
        return found

    def refuse_if_hopeless(self) -> None:
        """Raise the first cell's fault if no cell can be solved."""
        first = ""
        for cells in chain([self.scopes[0].grid.cells(np.arange(1))], (chunk.cells for chunk in self.chunks())):
            for group in cells.groups():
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
    for dotted in filter(is_setting, (dotted for spec in specs for dotted in spec.request.fixed)):
        if len({repr(spec.request.fixed.get(dotted)) for spec in specs}) > 1:
            raise cannot_be_swept(dotted)
    swept = _swept_keys(specs)
    _check_size(sum(prod(map(count_of, spec.swept.values())) for spec in specs))
    scopes, attachments = [], []
    tables: dict[str, Table] = {}
    for place, spec in enumerate(part for whole in specs for part in _by_file(whole)):
        bare = GridContents(Grid.of(spec))
        check_keys(bare, spec.tables)
        attachments.append(attached := attach_tables(bare, spec.tables))
        tables |= {f"{key} {place + 1}" if place else str(key): table for key, table in attached.tables.items()}
        scopes.append(GridContents(bare.grid))  # A table changes which defaults apply.
        check_keys(scopes[-1], spec.tables)
    _check_size(sum(scope.grid.size for scope in scopes))

    if limit := specs[0].execution.time_limit:
        _refuse_if_hanging(scopes, limit)
    renamed = yielded_outputs(scopes, {title for table in tables.values() for title in table.carried})
    records = (
        replace(c, name=renamed[c.name], of=(renamed[c.name],)) if c.name in renamed else c
        for c in columns_of(scopes, swept, specs[0].switched_on)
    )
    columns = {record.name: record for record in records}
    notes, reserved, accounts = [note for attached in attachments for note in attached.notes], set(columns), []
    for scope, attached in zip(scopes, attachments, strict=True):
        carried = carry_columns(scope, attached, columns, reserved)
        if attached.tables or attached.conversions.time_unit:
            accounts.append(account_of(scope, attached, carried))
    typed = (key for scope in scopes for key in scope.grid.fixed if key.section in ("params", "goals"))
    for key in dict.fromkeys([*swept, *typed]):
        if all(reasons := [why_idle(scope, key) for scope in scopes]):
            notes.append(f"{key} {'is swept but ' * (key in swept)}has no effect here: {reasons[0]}.")
    about: dict[str, Any] = {"swept": list(map(str, swept)), "models": glossaries(scopes, renamed)}
    if any(
        scope.grid.values_of(param(n)) for scope in scopes for model in scope.models for n in model.with_role("stock")
    ):
        about["has_stock"] = True
    schema = schema_of(columns.values(), about | ({"reading": accounts} if accounts else {}))
    plan = Plan(specs, scopes, schema, tables, list(dict.fromkeys(notes)))
    plan.refuse_if_hopeless()
    return plan


def _refuse_if_hanging(scopes: Sequence[GridContents], limit: float) -> None:
    """Planning tries each model once, at its defaults. That is tried first where it can be stopped."""
    for model in (model for scope in scopes for model in scope.models):
        try:
            for formulation in model.formulations:
                within(max(limit, 1.0), partial(_try_once, model, formulation))
        except Died:
            pass  # Its cells will say so.
        except TimeUp:
            raise InputError(f"{model.name} does not return within time_limit, even at its default values") from None


def _try_once(model: Model, formulation: str) -> None:
    trial_of(model, formulation)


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


def _chunk_size(scope: GridContents) -> int:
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
