"""The regret of each policy against the optimum of the exact formulation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.contracts import Array, Decision, Model
from fuzzyinv.contracts.basics import is_settled, texts
from fuzzyinv.extras.extra import Extra
from fuzzyinv.results.columns import Column
from fuzzyinv.solvers.rows import Columns, SolvedCells, solve_batch

_VALUE, _REGRET = "exact_objective", "regret"
_ROUNDING_NOISE = 1e-12
"""A regret below this share of the objective is reported as 0."""


def _columns(model: Model, free: Sequence[Decision]) -> Iterator[Column]:
    return (Column.named(name, "audit", "objective") for name in (_VALUE, _REGRET))


def _compute(answers: SolvedCells) -> Columns:
    exact = answers.shared(__name__, answers.exact)
    model = exact.setup.model
    sign = -1.0 if model.objectives[0].maximise else 1.0

    def objective(batch: Batch) -> Array:
        """NaN where the row is only feasible: a regret against that could be too small."""
        best = np.full(batch.size, np.nan)
        for cells, columns in solve_batch(batch):
            values = np.where(is_settled(columns["status"]), columns.get("objective", np.nan), np.nan)
            best[cells] = np.fmin(best[cells], sign * values)
        return sign * best

    optimum = answers.shared(_REGRET, lambda: objective(exact))[answers.cells]
    policy = zip(answers.batch.setup.model.decisions, answers.found.policy, strict=True)
    value = objective(replace(exact.take(answers.cells), bounds={}).holding({d.name: x.T.ravel() for d, x in policy}))
    regret, warning = sign * (value - optimum), texts(len(value))
    for row in np.flatnonzero(np.isnan(regret)):
        cause = "this policy is infeasible" if np.isnan(value[row]) else "no optimum was found"
        warning[row] = f"The audit has no regret: {cause} under the exact formulation."
    return {
        _VALUE: value,
        _REGRET: np.where(np.abs(regret) <= _ROUNDING_NOISE * np.abs(value), 0.0, regret),
        "warning": warning,
    }


EXTRA = Extra(_columns, _compute)
