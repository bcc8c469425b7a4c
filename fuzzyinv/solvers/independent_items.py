"""A cell's answer, put together from those of its items where each was solved alone."""

from typing import Any

import numpy as np

from fuzzyinv.optimize import Verdict
from fuzzyinv.optimize.objective_size import COUNTS_AS_ZERO
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.statuses import CLOSE_ENOUGH

_DECISIVE = Verdict.UNBOUNDED, Verdict.POLE, Verdict.INFEASIBLE
"""An item with one of these verdicts settles its cell's, whatever doubts there are about the others."""
_BY_PRECEDENCE = [*(verdict for verdict in Verdict if verdict not in _DECISIVE), *_DECISIVE]
_RANK_OF_VERDICT = np.argsort(_BY_PRECEDENCE)


def answer_of_cells(by_item: Answer, items: int) -> Answer:
    """The answer of each cell, which takes the verdict of its worst item.

    `by_item` has the items of each cell one after another.
    """

    def by_cell(values: Any) -> Any:
        return values.reshape(*values.shape[:-1], -1, items)

    is_bounded = (by_item.gap <= CLOSE_ENOUGH) & ~np.isin(by_item.verdict, (Verdict.UNBOUNDED, Verdict.POLE))
    by_item.verdict[is_bounded] = Verdict.OPTIMAL
    first_items = np.arange(0, len(by_item.verdict), items)
    answer = by_item.take(first_items + by_cell(_RANK_OF_VERDICT[by_item.verdict]).argmax(axis=-1))
    answer.policy = by_cell(by_item.policy[:, 0]).swapaxes(1, 2).copy()
    answer.criteria = by_cell(by_item.criteria).sum(axis=-1)
    answer.excess = by_item.excess.reshape(len(by_item.excess), len(first_items), items).max(axis=-1)
    answer.accurate, answer.monotone = by_cell(by_item.accurate).all(axis=-1), by_cell(by_item.monotone).all(axis=-1)
    answer.effort, answer.nearby = by_cell(by_item.effort).max(axis=-1), by_cell(by_item.nearby).any(axis=-1)

    # An item's gap is a share of its own value, or of at most 1 where that counts as 0.
    values, total = np.abs(by_item.criteria[0]), np.abs(answer.criteria[0])
    absolute_gaps = by_cell(by_item.gap * np.where(values > COUNTS_AS_ZERO, values, 1.0))
    answer.gap = absolute_gaps.sum(axis=-1) / np.where(total == 0, 1.0, total)
    answer.why_unproved = by_item.why_unproved[first_items + absolute_gaps.argmax(axis=-1)]
    return answer
