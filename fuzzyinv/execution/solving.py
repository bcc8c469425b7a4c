"""Solving one chunk of cells into one table. This is what a worker runs."""

import traceback
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.model_calls import ModelError
from fuzzyinv.config.keys import FORMULATION
from fuzzyinv.contracts import FREE, Index, InputError, Model, Status, Text
from fuzzyinv.contracts.basics import SetupError
from fuzzyinv.execution.changes import with_changes
from fuzzyinv.execution.input_columns import input_columns, labels
from fuzzyinv.extras import EXTRAS
from fuzzyinv.planning.given import Given
from fuzzyinv.planning.plan import Chunk
from fuzzyinv.planning.plugin_lookup import model_of
from fuzzyinv.planning.schema import YIELDED
from fuzzyinv.planning.validation import validate
from fuzzyinv.results.arrow import table_of, to_parquet
from fuzzyinv.solvers.rows import Columns, solve_batch
from fuzzyinv.solvers.statuses import OF_IDLE_CELL

_MOST_TRACEBACKS = 5


@dataclass
class Solved:
    """Blocks of rows in any order, with tracebacks for the log and notes for the user."""

    blocks: list[pa.Table] = field(default_factory=list)
    log: list[str] = field(default_factory=list)
    notes: set[str] = field(default_factory=set)

    def add(self, other: "Solved") -> None:
        self.blocks += other.blocks
        self.log += other.log
        self.notes |= other.notes


@dataclass(frozen=True)
class Outcome:
    number: int
    cells: int
    part: bytes
    log: str
    notes: set[str]
    table: pa.Table | None = None
    """The part's rows, where they need not be sent between processes."""


def outcome_of(chunk: Chunk, solved: Solved, *, here: bool = False) -> Outcome:
    table, log = in_order(solved.blocks), "".join(solved.log)
    return Outcome(chunk.number, len(chunk.cells), to_parquet(table), log, solved.notes, table if here else None)


def solve_cells(chunk: Chunk) -> Solved:
    solved = Solved()
    for cells in chunk.cells.groups():
        _solve_or_split(replace(chunk, cells=cells), solved)
    return solved


def parts_of(chunk: Chunk, count: int) -> Iterator[Chunk]:
    for rows in np.array_split(np.arange(len(chunk.cells)), min(count, len(chunk.cells))):
        yield replace(chunk, cells=chunk.cells.take(rows))


def _solve_or_split(chunk: Chunk, solved: Solved) -> None:
    """An error in a batch is narrowed down to the cells that cause it."""
    try:
        solved.add(_solve_group(chunk))
    except (Exception, SystemExit) as error:
        if len(chunk.cells) > 1 and not isinstance(error, SetupError | ModelError):
            for half in parts_of(chunk, 2):
                _solve_or_split(half, solved)
        elif isinstance(error, InputError):
            solved.blocks.append(unsolved(chunk, Status.INVALID, str(error)))
        else:
            solved.blocks.append(unsolved(chunk, Status.FAILED, f"{type(error).__name__}: {error}"))
            if len(solved.log) < _MOST_TRACEBACKS or not any(repr(error)[:20] in entry for entry in solved.log):
                solved.log.append(f"cell {chunk.cells.index[0]}: {error!r}\n{traceback.format_exc()}\n")


def unsolved(chunk: Chunk, status: Status, message: str | Text) -> pa.Table:
    columns = {"point": 0, "status": status.value, "message": message}
    return table_of(chunk.schema, len(chunk.cells), _given_columns(chunk) | columns)


def _given_columns(chunk: Chunk, given: Given | None = None) -> Columns:
    wanted = set(chunk.schema.names)
    try:
        given = given or Given(chunk.cells, model_of(chunk.cells.first()))
    except InputError:
        return labels(chunk.cells, wanted)
    return labels(chunk.cells, wanted) | input_columns(given, wanted)


def _solve_group(chunk: Chunk) -> Solved:
    try:
        given = Given(chunk.cells, model_of(chunk.cells.first()))
    except InputError as error:
        return Solved([unsolved(chunk, Status.INVALID, str(error))])
    validated, solved, doubts = validate(given), Solved(), given.doubts()
    inputs, fine = _given_columns(chunk, given), np.flatnonzero((validated.faults == "") & ~given.idle)

    names = set(chunk.schema.names)

    def block(cells: Index, results: Columns) -> None:
        if any(doubts[cells]):
            pairs = zip(results.get("warning", [None] * len(cells)), doubts[cells], strict=True)
            results["warning"] = np.array(["\n".join(filter(None, pair)) for pair in pairs], object)
        own = {n: c[..., cells] if np.ndim(c) and c.shape[-1] > 1 else c for n, c in inputs.items()}
        results = {f"{YIELDED}{n}" if f"{YIELDED}{n}" in names else n: column for n, column in results.items()}
        solved.blocks.append(table_of(chunk.schema, len(cells), own | results))

    if (refused := np.flatnonzero(validated.faults != "")).size:
        block(refused, {"point": 0, "status": Status.INVALID.value, "message": validated.faults[refused]})
    if validated.batch and given.idle.any():
        block(np.flatnonzero(given.idle), _nothing_ordered(given.model))
    if validated.batch and fine.size:
        levels = {key: level[fine] for key, level in validated.levels.items()}
        further = [(extra.compute, levels.get(key)) for key, extra in EXTRAS.items() if key in (*chunk.extras, *levels)]
        for cells, results in solve_batch(validated.batch.take(fine), further, lambda: _exact_batch(given).take(fine)):
            block(fine[cells], results)
        trial = validated.batch.setup.trial
        solved.notes.update(trial.warnings)
        if trial.why_slow and not validated.batch.take(fine).traced().compiled.graph:
            solved.notes.add(trial.why_slow)
    return solved


def _nothing_ordered(model: Model) -> Columns:
    """The row of an idle cell. Its amounts and costs are 0, and its other outputs have no value."""
    units = "units", "money", model.objectives[0].unit
    amounts = [output.name for output in model.outputs if output.unit in units]
    zeros = [*(d.name for d in model.decisions), *(o.name for o in model.objectives), *amounts]
    texts = {"status": OF_IDLE_CELL.value, "message": "", "active": ""}
    return dict.fromkeys([*zeros, "objective", "objective_lower", "objective_upper", "point"], 0) | texts


def _exact_batch(given: Given) -> Batch:
    """The same cells under the exact formulation, with the model's own free decisions free."""
    freed = {decision.name for decision in given.model.decisions if decision.default == FREE}
    # A key that says `free` stays: without it, a freed parameter would fall back to the example's value.
    keys = [key for key, value in given.config.items() if key.is_input and key.name in freed and value != FREE]
    cells = given.cells.without([FORMULATION, *keys])
    if table := cells.items:
        cells = replace(cells, items=replace(table, columns={n: c for n, c in table.columns.items() if n not in freed}))
    validated = validate(Given(cells, given.model))
    if validated.batch is None:
        raise InputError(f"the exact formulation cannot be solved beside it: {validated.faults[0]}")
    return validated.batch


def in_order(blocks: Iterable[pa.Table]) -> pa.Table:
    """One table in grid order, with any changes against the base case filled in."""
    first, *others = blocks
    table = (
        pa.concat_tables([first, *others]).sort_by([("cell", "ascending"), ("point", "ascending")]) if others else first
    )
    return with_changes(table) if "objective_change_pct" in table.column_names else table
