"""Rows that are no product: totals, subtotals, their headings, and the footer of a printed list."""

import re

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.tables.columns.number_reader import NumberReader
from fuzzyinv.tables.columns.period_headers import TOTAL_WORDS
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.values.cell_values import as_text
from fuzzyinv.tables.values.numerals import Mark

_TOTAL = re.compile(rf"\W*(?:{TOTAL_WORDS})(?: g[eé]n[eé]ral| geral)?\W*", re.IGNORECASE)
_STATISTIC = re.compile(r"\W*(?:average|avg|mean|median|count)\W*", re.IGNORECASE)
_MENTION = rf"(?i)(^|[^\pL\d])({TOTAL_WORDS})($|[^\pL\d])"
_FOOTER = re.compile(
    r"[*©`]|(printed|generated|exported|created|prepared|run|report|source|notes?|end of|page \d)\b.*[ :]|"
    r"page \d|\(?\d+ (rows?|records?|items?|lines?)\b",
    re.IGNORECASE,
)
_MOST_NAMED, _MOST_LEVELS, _LONGEST_FOOTER = 8, 100, 20


def leave_out_totals(data: DataRows, decimal: Mark | None) -> None:
    """Drop the rows that are no product. A word alone makes no total, since a product may be called Total Care."""
    if len(data.rows) < 2:
        return
    rows = _Rows(data, decimal)
    totals = rows.totals()
    others = rows.around(totals)
    for found, one, several in (
        (totals, "holds totals", "hold totals"),
        (others, "has only a text", "have only a text"),
    ):
        if found:
            named = [f"{data.rows[row]} ({rows.label(row)[:30]!r})" for row in found[:_MOST_NAMED]]
            rest = f" and {len(found) - _MOST_NAMED:,} more" * (len(found) > _MOST_NAMED)
            data.notes.append(
                f"{data.file}, row {data.rows[found[0]]} {one}, and is left out: {rows.label(found[0])[:30]!r}."
                if len(found) == 1
                else f"{data.file}, rows {', '.join(named)}{rest} {several}, and are left out."
            )
    data.keep(~np.isin(np.arange(len(data.rows)), [*totals, *others]))


class _Rows:
    """Tells totals and headings from products, by the words in each row and by the cells that it lacks."""

    def __init__(self, data: DataRows, decimal: Mark | None) -> None:
        self.data, self.decimal, self.size = data, decimal, len(data.rows)
        self.cells = sum((column.filled for column in data.columns), np.zeros(self.size, np.int32))
        self.mentions = np.zeros(self.size, bool)
        self.labels, self.lacking = 0, np.zeros(self.size, np.int32)
        """How many columns of text are nearly always filled, and by row how many of those are not."""
        for place, column in enumerate(data.columns):
            if not data.is_numeric(place) or place == 0:
                self.mentions |= column.matching(_MENTION)[column.codes]
            if not data.is_numeric(place) and column.filled.mean() > 0.5:
                self.labels, self.lacking = self.labels + 1, self.lacking + ~column.filled

    def label(self, row: int) -> str:
        """The first text in a row."""
        texts = ((as_text(column.at(row)) or "").strip() for column in self.data.columns)
        return next(filter(None, texts), "")

    def totals(self) -> list[int]:
        unlabelled = (self.lacking == self.labels) & (self.labels > 0)
        doubtful = np.flatnonzero(self.mentions | unlabelled).tolist()
        sure = {row for row in doubtful if self.mentions[row] and self._says_so(row)}
        last = self.size - 1
        while last and (last in sure or _STATISTIC.fullmatch(self.label(last))):
            sure, last = sure | {last}, last - 1
        if not set(doubtful) - sure:
            return sorted(sure)
        places = [place for place in range(len(self.data.columns)) if self.data.is_numeric(place)]
        reader = NumberReader(self.data, places, self.decimal)
        numbers = np.array([reader.column(place).numbers for place in places]).reshape(-1, self.size).T
        return _Sums(numbers).totals(sorted({*doubtful, *sure}), sure, self.mentions)

    def _says_so(self, row: int) -> bool:
        """Whether a row that has the word is a total whatever its numbers: it has no other name."""
        alone = row == self.size - 1 or self.labels < 2 or self.lacking[row] > 0
        return bool(alone and _TOTAL.fullmatch(self.label(row)))

    def around(self, totals: list[int]) -> list[int]:
        """The rows with a single text that are no product: headings that subtotals name, and the footer."""
        data, lone = self.data, (self.cells == 1) & (np.median(self.cells) > 1)
        lone[totals] = False
        names = {
            " ".join(re.sub(f"(?:{TOTAL_WORDS})(?: for )?", " ", self.label(row).lower()).split()).strip(":- ")
            for row in totals
        }
        found = [row for row in np.flatnonzero(lone).tolist() if totals and self.label(row).lower() in names]
        end = self.size
        while end > max(1, self.size - _LONGEST_FOOTER) and lone[end - 1]:
            end -= 1
        for row in range(end, self.size):
            set_apart = row - 1 in totals or data.rows[row] > data.rows[row - 1] + 1
            if set_apart or _FOOTER.match(self.label(row)):
                return sorted({*found, *range(row, self.size)})
        return found


class _Sums:
    """Finds the rows that add up their neighbours. `numbers` is shaped (row, column)."""

    def __init__(self, numbers: Array) -> None:
        self.numbers = numbers
        self.running = np.cumsum(np.r_[np.zeros((1, numbers.shape[1])), np.nan_to_num(numbers)], axis=0)

    def totals(self, doubtful: list[int], sure: set[int], worded: Mask) -> list[int]:
        found: list[int] = []
        single: list[int] = []
        left_out = np.zeros(self.numbers.shape[1])
        # Where each possible group starts: its row, the sums of the products above it, and their count.
        starts: list[tuple[int, Array, int]] = [(0, left_out, 0)]
        for row, following in zip(doubtful, [*doubtful[1:], len(self.numbers)], strict=True):
            above, count = self.running[row] - left_out, row - len(found)
            groups = [(first, above - sums, count - before) for first, sums, before in starts]
            if worded[row]:  # It may head its group.
                groups.append((row + 1, self.running[following] - self.running[row + 1], following - row - 1))
            size = max((size for first, sums, size in groups if self._agrees(row, first, sums, size)), default=0)
            if row in sure or size > 1 or (size and worded[row]):
                found.append(row)
                single += [row] * (size == 1 and row not in sure)
                left_out = left_out + np.nan_to_num(self.numbers[row])
                starts = [starts[0], *starts[1:][-_MOST_LEVELS:], (row + 1, above, count)]
        # Two products may well be alike, so a group of one counts only in a table that has other totals.
        return found if len(single) < len(found) else []

    def _agrees(self, row: int, first: int, sums: Array, size: int) -> bool:
        """Whether a row holds the `sums` of a group of `size` rows that starts at `first`."""
        own = self.numbers[row]
        if not size or not (equal := (np.abs(own - sums) <= 1e-4 * np.abs(own)) & (own != 0)).any():
            return False
        if (equal | np.isnan(own) | (own == 0)).all():
            return bool(equal.sum() > 1 or np.isnan(own).any() or np.abs(own[equal]).max() > 20)
        # The other columns may hold averages. Twice the lead time that two products share is no evidence.
        return size > 1 and bool((equal & (np.abs(own) > 20) & (own != size * self.numbers[first])).any())
