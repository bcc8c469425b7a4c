"""Counting a run's statuses, warnings and reasons, a batch of rows at a time."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from fuzzyinv.contracts.basics import SETTLED

TALLIED = ["status", "message"]


@dataclass
class Trouble:
    status: str
    message: str
    """The first of the messages, which differ only in their numbers."""
    count: int


class Tally:
    def __init__(self, batches: Iterable[pa.RecordBatch]) -> None:
        self.statuses: Counter[str] = Counter()
        self._troubles: dict[tuple[str, str], Trouble] = {}
        for batch in batches:
            self._add(batch)

    @property
    def troubles(self) -> list[Trouble]:
        """The rows that are neither optimal nor evaluated, grouped by reason, commonest first."""
        return sorted(self._troubles.values(), key=lambda trouble: -trouble.count)

    def _add(self, batch: pa.RecordBatch) -> None:
        statuses = _counts(batch["status"])
        self.statuses += statuses
        for status in (status for status in statuses if status not in SETTLED):
            import pyarrow.compute as pc

            for message, count in _counts(batch["message"].filter(pc.equal(batch["status"], status))).items():
                self._troubles.setdefault((status, _kind(message)), Trouble(status, message, 0)).count += count


def cautions_in(batches: Iterable[pa.RecordBatch]) -> list[str]:
    """Each warning once. Those that differ only in their numbers are told by the first."""
    found: Counter[str] = Counter()
    first: dict[str, str] = {}
    rows = 0
    for batch in batches:
        rows += len(batch)
        for text, count in _counts(batch["warning"]).items():
            for line in dict.fromkeys(first.setdefault(_kind(line), line) for line in (text or "").splitlines()):
                found[line] += count
    return [text if count == rows else f"{text} ({count:,} of {rows:,} rows)" for text, count in found.items()]


def _kind(message: str) -> str:
    return re.sub(r"(?<![\w.])-?\d[\d.e+-]*|'[^']*'", "#", message)


def _counts(column: pa.Array) -> Counter[Any]:
    # Arrow's own counting is quicker, but loading it takes longer than a small run does.
    if len(column) < 5000:
        return Counter(column.to_pylist())
    return Counter({entry["values"]: entry["counts"] for entry in column.value_counts().to_pylist()})
