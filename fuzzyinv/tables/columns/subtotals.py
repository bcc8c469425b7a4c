"""Columns that lie within a run of periods and are no period, such as `Q1` after March or `Total 2025`."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.period_headers import are_successive, names_a_summary, stem_of
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.values.numerals import Mark

_FEWEST_TERMS, _LEAST_SUM = 3, 20
"""Fewer or smaller numbers than these may add up to a neighbour by chance."""
_ROUNDING = 1e-4


def periods_among(data: DataRows, places: Sequence[int], decimal: Mark | None) -> list[int]:
    """The columns of a run that are periods. The account names the others, and a warning those that are in doubt.

    Only a column whose header is unlike most of the run's can be left out.
    """
    headers = [data.headers[place] for place in places]
    stems = list(map(stem_of, headers))
    [(usual, count)] = Counter(stems).most_common(1)
    has_pattern = bool(usual) and count > 1
    odd = [k for k, stem in enumerate(stems) if stem != usual or not has_pattern]
    if not odd or len(places) < 3:
        return list(places)
    regular = [k for k in range(len(places)) if k not in odd]

    def interrupts(k: int) -> bool:
        before, after = [each for each in regular if each < k], [each for each in regular if each > k]
        return bool(before and after) and are_successive(headers[before[-1]], headers[after[0]])

    example = headers[stems.index(usual)] if count > 1 else ""
    others = {k for k in odd if names_a_summary(headers[k], example) or interrupts(k)}
    if len(others) == len(places):
        return list(places)
    if unsettled := [k for k in odd if k not in others]:
        reader = NumberReader(data, places, decimal)
        others |= _sums_among(np.nan_to_num([reader.column(place).numbers for place in places]), unsettled, others)
    if others:
        named = ", ".join(data.titles[places[k]] for k in sorted(others))
        step = "subtotals", f"left out of the run of columns, as no periods: {named} (guessed)"
        data.steps += [step] * (step not in data.steps)
    if has_pattern and (kept := [data.titles[places[k]] for k in odd if k not in others]):
        data.notes.append(
            f"{data.file}: each of {', '.join(kept[:8])} counts as one period, though its header is unlike "
            f"{example!r}. If it is none, remove the column."
        )
    return [place for k, place in enumerate(places) if k not in others]


def _sums_among(columns: Array, candidates: Sequence[int], known: set[int]) -> set[int]:
    """The candidates that, in every row, add up the periods on one side of them. `known` are no periods."""
    found, totals = set(known), columns.sum(axis=1)
    for k in candidates:
        for side in (range(k - 1, -1, -1), range(k + 1, len(columns))):
            terms = [each for each in side if each not in found]
            counts = 1 + np.flatnonzero(np.isclose(np.cumsum(totals[terms]), totals[k], rtol=_ROUNDING))
            if counts.size and totals[k] > _LEAST_SUM:
                parts = columns[terms[: counts[0]]]
                is_telling = np.count_nonzero(parts.any(axis=1)) >= _FEWEST_TERMS
                found |= {k} if is_telling and np.allclose(parts.sum(axis=0), columns[k], rtol=_ROUNDING) else set()
    return found
