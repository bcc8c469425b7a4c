"""Policies at which an integral could not be computed. A search passes over them, but they are not infeasible.

Each one casts doubt on the answer, unless bounds on the integral show that it is worse or breaks a constraint.
"""

from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.crisp_settings import crisp_settings
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.contracts import Array, Mask, Text
from fuzzyinv.contracts.basics import texts
from fuzzyinv.graph.integrals import Integral
from fuzzyinv.graph.intervals import EMPTY, Enclosure, exactly
from fuzzyinv.graph.program import Program

_MOST_POLICIES = 48
"""Of each cell. They are spread evenly over those that its search has passed over."""


def integrals_in_doubt(batch: Batch, scalarisation: Scalarisation, policy: Array, value: Array) -> Text:
    """By cell, an integral that failed at some policy which might beat `value`, as it was typed. Otherwise empty.

    `policy` is the best one known. It is examined too, if it has no value.
    """
    cells, blocks = batch.budget.passed_over(_MOST_POLICIES)
    without_value = np.flatnonzero(np.isinf(value) & np.isfinite(policy).all(axis=(0, 1)))
    cells, policies = np.r_[cells, without_value], np.concatenate([*blocks, policy[..., without_value]], axis=-1)
    found = texts(batch.size)
    if cells.size:
        names, lowest, is_infeasible = _bounds_at(batch.take(cells), policies)
        may_be_better = ~(scalarisation.take(cells).value(lowest) > value[cells]) & ~is_infeasible
        doubtful = np.flatnonzero((names != "") & may_be_better)
        found[cells[doubtful]] = names[doubtful]
    return found


def _bounds_at(batch: Batch, policy: Array) -> tuple[Text, Array, Mask]:
    """By cell: an integral that fails, a lower bound on each criterion, and whether a constraint is surely broken."""
    assert batch.compiled.graph
    binders, rows, model = batch.compiled.graph.binders, batch.size * batch.items, batch.setup.model
    program = Program(batch.measure_nodes(0.0), binders)
    fixed: dict[str, Any] = {name: np.ravel(value) for name, value in batch.inputs.crisp.items()}
    fixed |= {decision.name: values.T.ravel() for decision, values in zip(model.decisions, policy, strict=True)}
    names, lowest, is_infeasible = texts(rows), np.full((len(batch.criteria), rows), np.inf), np.ones(rows, bool)
    for setting in crisp_settings(batch):
        inputs, given = fixed | setting, {}
        for each in binders:
            arguments = [np.broadcast_to(own, rows) for own in Program(each.arguments).values(inputs)]
            if isinstance(each.value, Integral):
                given[each], has_failed = each.value.bounds(*arguments)
                names[has_failed] = each.value.text
            else:
                given[each] = exactly(each.rule.value(*arguments))
        measures = program.enclosures(inputs, given)
        for row, criterion in zip(lowest, batch.criteria, strict=True):
            np.minimum(row, _lowest(measures[criterion.place], criterion.sign), out=row)
        own_rules = (k for k, rule in enumerate(batch.constraints, len(model.objectives)) if not rule.limit)
        is_infeasible &= np.any([np.broadcast_to(_lowest(measures[k], 1) > 0, rows) for k in own_rules], axis=0)
    by_cell = lowest.reshape(len(lowest), batch.size, -1).sum(axis=-1)
    return names.reshape(batch.size, -1).max(axis=1), by_cell, is_infeasible.reshape(batch.size, -1).max(axis=1)


def _lowest(found: Enclosure, sign: float) -> Array:
    return np.where(found.decoration == EMPTY, np.inf, found.lower if sign > 0 else -found.upper)
