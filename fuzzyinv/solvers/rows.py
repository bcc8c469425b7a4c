"""The result columns of a solved batch. A per-item column is shaped (item, row)."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator, limit_of
from fuzzyinv.contracts import Array, Index, Mask, Status, Text, Values
from fuzzyinv.contracts.basics import is_solved, texts
from fuzzyinv.fuzzy.effort import EFFORTS, Effort
from fuzzyinv.fuzzy.interval import ends_of
from fuzzyinv.optimize.decomposition.dual_search import CLOSED_GAP
from fuzzyinv.optimize.interval.proof import GAP
from fuzzyinv.results.columns import PROVED_ONLY_NEARBY, PROVEN_GAP, Column, column, name_of
from fuzzyinv.solvers.active import active_at
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.choice import Decided, decide
from fuzzyinv.solvers.optimisation import AT_LIMIT
from fuzzyinv.solvers.outputs import outputs_at
from fuzzyinv.solvers.proving import NEARBY
from fuzzyinv.solvers.tradeoff import Policies

_T = TypeVar("_T")
Columns = dict[str, Any]


@dataclass(frozen=True)
class SolvedCells:
    """The solved cells of a batch, at one point of their Pareto fronts, as the modules in `extras/` see them."""

    batch: Batch
    """The cells as they were solved."""
    found: Answer
    point: int
    cells: Index
    """Their places in the whole batch."""
    whole: Batch
    """The whole batch, with its fuzzy numbers as they were given."""
    exact: Callable[[], Batch]
    """The whole batch under the exact formulation, with the model's own free decisions free."""
    memo: dict[str, Any]
    levels: Array = field(default_factory=lambda: np.zeros(0))
    """By cell, the value of the extra's key, if it takes a level."""

    def shared(self, name: str, make: Callable[[], _T]) -> _T:
        """The result of `make`, which is called only once for the whole batch and is then kept under `name`."""
        return self.memo[name] if name in self.memo else self.memo.setdefault(name, make())

    def by_effort(self, compute: Callable[[Batch, Answer, Effort, bool], Columns]) -> Columns:
        """The columns that `compute` gives. It is called on each group of cells that were evaluated in the same way."""
        columns, found = Columns(), self.found
        ways = np.array([found.effort, found.monotone, found.needs_digits])
        for rank, monotone, needs_digits in set(zip(*ways.tolist(), strict=True)):
            cells = np.flatnonzero(np.equal(ways.T, [rank, monotone, needs_digits]).all(axis=1))
            part = self.batch.take(cells).with_more_digits() if needs_digits else self.batch.take(cells)
            for name, values in compute(part, found.take(cells), EFFORTS[rank], bool(monotone)).items():
                whole = columns.setdefault(name, np.empty((*values.shape[:-1], self.batch.size), values.dtype))
                whole[..., cells] = values
        return columns


Further = Sequence[tuple[Callable[[SolvedCells], Columns], Array | None]]
"""The computation of each extra, with its level for each cell if it takes one."""


def solve_batch(
    batch: Batch, further: Further = (), exact: Callable[[], Batch] | None = None
) -> list[tuple[Index, Columns]]:
    """Blocks of rows, each with the cell of the batch that every row belongs to."""
    blocks, memo = [], dict[str, Any]()
    with np.errstate(all="ignore"):
        for decided in decide(batch):
            numbers = decided.kept.cumsum(axis=0) - 1
            for place, (point, kept, number) in enumerate(zip(decided.points, decided.kept, numbers, strict=True)):
                columns: Columns = {"status": point.found.status, "message": point.found.message, "point": number}
                if (solved := np.flatnonzero(is_solved(point.found.status) & kept)).size:
                    own = decided.tradeoff.batch.take(solved), point.found.take(solved)
                    answers = SolvedCells(*own, place, decided.cells[solved], batch, exact or (lambda: batch), memo)
                    of_search = _method_columns(decided, point) | {"score": point.score, PROVEN_GAP: point.found.gap}
                    results = _results(answers, further) | {name: each[solved] for name, each in of_search.items()}
                    columns |= {name: _spread_out(values, solved, len(kept)) for name, values in results.items()}
                if kept.any():
                    blocks.append((decided.cells[kept], {name: each[..., kept] for name, each in columns.items()}))
    return blocks


def _results(answers: SolvedCells, further: Further) -> Columns:
    results = answers.by_effort(_results_at)
    for compute, levels in further:
        added = compute(answers if levels is None else replace(answers, levels=levels[answers.cells]))
        for row, warning in enumerate(added.pop("warning", ())):
            _warn(results, [row], warning)
        results |= added
    return results


def _spread_out(values: Any, rows: Index, size: int) -> Any:
    """The values at their `rows` of a column of length `size`, with nulls elsewhere."""
    spread = np.full((*values.shape[:-1], size), None if values.dtype == object else np.nan, values.dtype)
    spread[..., rows] = values
    return spread


def filled(column: Column, values: Array) -> Columns:
    """A column filled from values that are shaped (item, cell)."""
    return {column.name: values if column.per_item else values[0]}


def _results_at(batch: Batch, found: Answer, effort: Effort, monotone: bool) -> Columns:
    policy, criteria = found.policy, found.criteria
    model, evaluator = batch.setup.model, Evaluator(batch, effort, monotone=monotone)
    decisions, propagation = evaluator.at(policy), evaluator.propagation

    def by_cell(values: Any) -> Array:
        return np.broadcast_to(np.ravel(values), batch.size).astype(float)

    def by_item(values: Any) -> Array:
        return np.broadcast_to(np.ravel(values), batch.size * batch.items).reshape(batch.size, -1).T.astype(float)

    # Ranges are costly, so what the search has computed is not computed again.
    objectives = [c.sign * values for c, values in zip(batch.criteria, criteria, strict=True) if c.limit is None]
    if len(objectives) < len(model.objectives):
        objectives, _ = propagation(decisions)
    columns: Columns = {
        o.name: by_cell(limit_of(value, None)) for o, value in zip(model.objectives, objectives, strict=True)
    }
    columns["objective"] = columns[model.objectives[0].name]
    span = ends_of(objectives[0]) if batch.setup.as_interval else propagation.span(decisions)
    if span:
        columns["objective_lower"], columns["objective_upper"] = map(by_cell, span)
    for decision, values in zip(model.decisions, policy, strict=True):
        columns |= filled(column("decision", decision.name, per_item=decision.per_item), values.copy())
    inputs = {**propagation.nominal, **decisions}
    outputs = outputs_at(batch, propagation, decisions)
    for output in model.outputs:
        values = by_item(outputs[output.name])
        columns[name_of("output", output.name, per_item=output.per_item)] = (
            values if output.per_item else values.sum(axis=0)
        )

    columns["active"] = _joined(active_at(batch, policy, effort, monotone), ",", batch.size)
    free = {None, *(decision.name for decision in batch.free)}
    cautions = {
        caution.message: by_item(caution.when(Values(**inputs | outputs))).max(axis=0) > 0
        for caution in model.cautions
        if caution.formulation in (None, batch.setup.formulation) and caution.if_free in free
        if not (caution.if_no_period and batch.setup.time_unit)
    }
    columns["warning"] = _joined(cautions, "\n", batch.size)
    for cell, note in _search_notes(batch, found):
        _warn(columns, [cell], note)
    return columns


def _search_notes(batch: Batch, found: Answer) -> Iterator[tuple[int, str]]:
    """Warnings about what the search or the proof has left open, each with its cell."""
    for decision in (decision for decision in batch.free if decision.search_limit and batch.items == 1):
        limit, name = batch.search_limit(decision), decision.name
        inside = found.policy[batch.setup.model.decisions.index(decision), 0] < AT_LIMIT * limit
        for cell in np.flatnonzero(inside & np.isfinite(limit)).tolist():
            yield (
                cell,
                (
                    f"{name} was searched up to {limit[cell]:.3g}, beyond which the model stops making sense. "
                    f"To search further, set bounds.{name}."
                ),
            )
    for cell in np.flatnonzero((batch.setup.prove is True and bool(batch.free)) & ~(found.gap <= GAP)).tolist():
        yield cell, f"Not proved, because {found.why_unproved[cell]}."
    is_open = (found.status == Status.OPTIMAL.value) & ~(found.gap <= GAP)  # A feasible row's message gives its gap.
    has_mixes = is_open & (found.duality_gap > CLOSED_GAP)
    for cell in np.flatnonzero(has_mixes).tolist():
        size = f"{np.fmin(found.gap, found.duality_gap)[cell]:.1e} of the totals"
        yield cell, f"Some items have two very different good policies. Another mix may be better, by about {size}."
    for cell in np.flatnonzero(is_open & ~has_mixes & (found.gap > GAP)).tolist():
        size = f"{found.gap[cell]:.1e} of the objective"
        yield cell, f"The proof reached its limit of work. Another policy may be better, by at most {size}."
    for cell in np.flatnonzero(found.needs_digits & bool(batch.setup.model.outputs)).tolist():
        yield cell, "Terms cancel at this policy. The objective was computed with more digits, but outputs were not."
    for cell in np.flatnonzero(found.nearby).tolist():
        yield cell, f"{PROVED_ONLY_NEARBY} {NEARBY:,.0f} of this policy."


def _joined(flags: Mapping[str, Mask], separator: str, size: int) -> Text:
    """For each cell, the names whose flag is set there, as one text."""
    joined = texts(size)
    for name, cells in flags.items():
        joined[cells] = [f"{text}{separator}{name}" if text else name for text in joined[cells]]
    return joined


def _method_columns(decided: Decided, point: Policies) -> Columns:
    """The columns of the pay-off table, the goals and the memberships."""
    tradeoff, criteria = decided.tradeoff, decided.tradeoff.batch.criteria
    columns: Columns = {}
    conflict = tradeoff.has_payoff and len(tradeoff.proper) > 1 and bool(tradeoff.batch.free)
    for k, row in zip(tradeoff.proper, tradeoff.payoff, strict=True) if conflict else ():
        for criterion, values in zip(criteria, np.where(is_solved(row.status), row.criteria, np.nan), strict=True):
            columns[name_of("payoff", criteria[k].name, criterion.name)] = criterion.sign * values
    worst, best = tradeoff.ends(with_goals=True) if conflict else tradeoff.goals
    membership = np.where(worst == best, 1.0, np.clip((worst - point.found.criteria) / (worst - best), 0, 1))
    for k, criterion in enumerate(criteria):
        if conflict or criterion.goal_in(tradeoff.batch.goals):
            columns[name_of("membership", criterion.name)] = membership[k]
            columns[name_of("goal", criterion.name, "worst")] = criterion.sign * worst[k]
            columns[name_of("goal", criterion.name, "best")] = criterion.sign * best[k]
    return columns


def _warn(columns: Columns, rows: Iterable[int], warning: str) -> None:
    for row in rows:
        columns["warning"][row] = f"{columns['warning'][row]}\n{warning}".strip()
