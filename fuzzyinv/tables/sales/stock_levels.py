"""Today's stock, and other levels such as open orders, from a log that has many rows for each case.

The level is that of a case's latest row. The work lies in ledgers: they have several rows on one date, in either
order, and often print a balance of 0 as a blank.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.number_reader import Binding, NumberReader
from fuzzyinv.tables.rows.data_rows import first_rows, is_determined_by
from fuzzyinv.tables.sales.grouping import Groups
from fuzzyinv.tables.sales.log_columns import location_column
from fuzzyinv.tables.sales.stock_divisions import division_by_balances, possible_divisions
from fuzzyinv.tables.values.cell_values import Bad, Readings
from fuzzyinv.tables.values.dates import seconds_in

_RUNNING = 0.8
"""The share of a ledger's changes of stock that its quantities must explain, for the stock to be a running balance."""
_MOST_NAMED = 3
_SAMPLED_CASES, _SAMPLED_ROWS = 200, 50
"""How many cases, and how many rows of each, show whether a column divides the stock. Times of day are slow to read."""


@dataclass
class Levels:
    values: Readings
    """One for each case. A level that cannot be known is `Bad`, with the reason."""
    rows: Index | None = None
    """For each case, the row that gave its level. It is None if all the rows of each case say the same."""
    doubts: dict[int, str] = field(default_factory=dict)

    def spoil(self, cases: Index, cause: str) -> None:
        self.values.put(cases.tolist(), [Bad(cause)] * len(cases))


class LevelReader:
    """`sales` is the binding of the demand, and `spare` are the columns that give no input, such as receipts."""

    def __init__(self, reader: NumberReader, groups: Groups, sales: Binding | None, spare: Sequence[int]) -> None:
        self.reader, self.data, self.groups, self.owners = reader, reader.data, groups, groups.owners
        self.sales, self.spare, self.count = sales, spare, len(groups.firsts)

    def latest(self, values: Readings, binding: Binding, *, is_stock: bool, counts_units: bool) -> Levels:
        """The level of each case, from its value in each row."""
        if all(is_determined_by(self.data.columns[place].codes, self.owners) for place in binding.places):
            levels = Levels(values.take(self.groups.firsts))
            if counts_units:
                self._spoil_shared(levels, binding)
            return levels
        zeros = self._blanks_that_are_zero(values, binding) if is_stock else np.zeros(len(self.owners), bool)
        values.put(np.flatnonzero(zeros).tolist(), [0.0] * int(zeros.sum()))
        given = ~np.isnan(values.numbers)
        given[list(values.others)] = True
        rows, unclear = self._latest_rows(values.numbers, given)
        levels = Levels(values.take(rows), rows)
        for case in np.flatnonzero(zeros[rows]).tolist():
            levels.doubts[case] = (
                f"Its {binding.title} is blank in {self._name(rows[case], binding)}, and is taken as 0, because this "
                "ledger leaves a balance of 0 blank."
            )
        levels.spoil(unclear, "its rows of the last date differ")
        if counts_units:
            self._check_outdated(levels, rows, values.numbers, given, binding, is_stock)
            self._spoil_divided(levels, values.numbers, rows)
        return levels

    def source(self, levels: Levels, binding: Binding, names: Sequence[str]) -> str:
        """For the run's account: which rows gave the levels."""
        if levels.rows is None:
            return f"column {binding.title}"
        known = np.flatnonzero(~np.isnan(levels.values.numbers))
        rows = [f"{names[case]} in {self._name(levels.rows[case], binding)}" for case in known[:_MOST_NAMED].tolist()]
        examples = ", ".join(rows) + ", …" * (len(known) > _MOST_NAMED)
        latest = "latest" if self.groups.timeline else "last"
        return f"column {binding.title}, in the {latest} row of each {self.groups.title}" + f": {examples}" * bool(rows)

    def _name(self, row: int, binding: Binding) -> str:
        """A row's number, with its file only if there are several."""
        name = self.data.row_name(row, binding.places[0])
        return name.removeprefix(f"{self.data.file}, ")

    @cached_property
    def _times(self) -> Index:
        """For each row, a number that rises with time. A row without a date, such as an opening balance, is first."""
        if self.groups.timeline:
            return self.groups.timeline.periods
        is_pivot = self.sales and self.sales.kind == "history"
        return np.zeros(len(self.owners), np.intp) if is_pivot else np.arange(len(self.owners))

    @cached_property
    def _order(self) -> Index:
        """The rows by case and then by time. Within one date they follow the file, from its older end."""
        by_case = np.argsort(self.owners, kind="stable")
        steps = np.diff(self._times[by_case])[np.diff(self.owners[by_case]) == 0]
        direction = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
        return np.lexsort((direction * np.arange(len(self.owners)), self._times, self.owners))

    @cached_property
    def _sold(self) -> Array:
        """What each row sold, where the rows are sales."""
        if not self.sales or self.sales.kind not in ("column", "formula"):
            return np.zeros(len(self.owners))
        return np.nan_to_num(self.reader.values(self.sales).numbers)

    @cached_property
    def _movements(self) -> list[Array]:
        """The other columns of numbers, any of which may be a receipt or an issue."""
        return [np.abs(self.reader.column(place).numbers) for place in self.spare if self.data.is_numeric(place)]

    def _explains(self, rows: Index, changes: Array) -> Mask:
        """Whether each row's quantities account for a change of stock."""
        sold = self._sold[rows]
        explained = np.isclose(changes, -sold)
        for movement in self._movements:
            explained |= np.isclose(np.abs(changes), movement[rows]) | np.isclose(changes, movement[rows] - sold)
        return explained

    def _is_running_balance(self, numbers: Array) -> bool:
        """Whether each row's stock is that of the case's row before it, changed by its own quantities."""
        changes = np.diff(numbers[self._order])
        known = (np.diff(self.owners[self._order]) == 0) & ~np.isnan(changes)
        return bool(known.any() and self._explains(self._order[1:][known], changes[known]).mean() >= _RUNNING)

    def _blanks_that_are_zero(self, values: Readings, binding: Binding) -> Mask:
        """The blank cells of a running balance in which the row's quantities took all the stock, and those after."""
        zeros, blank = np.zeros(len(self.owners), bool), np.isnan(values.numbers)
        blank[list(values.others)] = False
        column = self.data.columns[binding.places[0]]
        blank |= column.matching(r"^\s*[-–—]\s*$")[column.codes]  # Accountants print 0 as a dash.
        if not blank.any() or not self._is_running_balance(values.numbers):
            return zeros
        order = self._order
        blank, starts_case = blank[order], np.r_[True, np.diff(self.owners[order]) != 0]
        before = np.where(starts_case, np.nan, np.r_[np.nan, values.numbers[order][:-1]])
        emptied = blank & (before > 0) & self._explains(order, -before)
        starts_run = blank & (starts_case | ~np.r_[False, blank[:-1]])
        # Once some blank has been shown to be 0, so is one that has no balance before it.
        opens_empty = starts_case & emptied.any() & ~(values.numbers == 0).any()
        run_start = np.maximum.accumulate(np.where(starts_run, np.arange(len(order)), 0))
        zeros[order] = blank & (emptied | opens_empty)[run_start]
        return zeros

    def _latest_rows(self, numbers: Array, given: Mask) -> tuple[Index, Index]:
        """For each case, its latest row that has a level; and the cases for which it is not clear which that is."""
        rows, chosen = self._order[given[self._order]], self.groups.firsts.copy()
        chosen[self.owners[rows]] = rows
        if not len(rows := self._rivals_of(chosen, numbers, given)):
            return chosen, rows
        # The rows of one date are put in order by their times of day. Failing those, the file's order, its reverse
        # and the order of falling stock are tried, until the balances follow from one another.
        seconds, unclear = self._seconds(rows), np.unique(self.owners[rows])
        for within in (seconds, np.arange(len(rows)), -np.arange(len(rows)), -numbers[rows]):
            order = np.lexsort((within, self.owners[rows]))
            tried, owners = rows[order], self.owners[rows[order]]
            is_last = np.r_[np.diff(owners) != 0, True]
            if within is seconds:
                broken = is_last[1:] & ~(np.diff(seconds[order]) > 0)
            else:
                broken = ~self._explains(tried[1:], np.diff(numbers[tried]))
            failed = owners[1:][broken & ~is_last[:-1]]
            settled = is_last & np.isin(owners, np.setdiff1d(unclear, failed))
            chosen[owners[settled]] = tried[settled]
            unclear = np.intersect1d(unclear, failed)
        return chosen, unclear

    def _rivals_of(self, chosen: Index, numbers: Array, given: Mask) -> Index:
        """All the rows of each case's last date, for the cases in which those differ. `chosen` has one of them."""
        rows = self._order[given[self._order]]
        rows = rows[self._times[rows] == self._times[chosen][self.owners[rows]]]
        differs = np.abs(numbers[rows] - numbers[chosen][self.owners[rows]]) > 0
        return rows[np.isin(self.owners[rows], self.owners[rows[differs]])]

    def _seconds(self, rows: Index) -> Array:
        """The time of day of some rows, from their dates or from a column `Time`. It is NaN where there is none."""
        places = [place for place in self.spare if words_of(self.data.titles[place]) == ["time"]]
        if not places and self.groups.timeline and self.groups.timeline.place is not None:
            places = [self.groups.timeline.place]
        if not places:
            return np.full(len(rows), np.nan)
        texts, codes = self.data.columns[places[0]].take(rows).keys()
        return np.array([seconds_in(text) for text in texts], float)[codes]

    def _check_outdated(
        self, levels: Levels, rows: Index, numbers: Array, given: Mask, binding: Binding, is_stock: bool
    ) -> None:
        """A level is out of date if the case has sales after it. That is harmless only if each case states it once."""
        later = ~given & (self._times > self._times[rows][self.owners]) & (self._sold != 0)
        if is_stock and (~given).any() and self._is_running_balance(numbers):
            later = ~given & (self._times > self._times[rows][self.owners])
        outdated = np.unique(self.owners[later & given[rows][self.owners]])
        in_first_rows_only = not np.delete(given, self.groups.firsts).any()
        for case in outdated.tolist():
            row = int(rows[case])
            if in_first_rows_only and self._sold[row]:
                levels.doubts[case] = f"Its {binding.title} is that of {self._name(row, binding)}, its only one."
            elif is_stock:
                cause = f"it is blank after {self._name(row, binding)}, and stock has moved since. Write 0 for none"
                levels.spoil(np.array([case]), cause)
            else:
                levels.values.put([case], [None])

    def _spoil_divided(self, levels: Levels, numbers: Array, chosen: Index) -> None:
        """Where each store, city or size has a level of its own, that of one must not stand for all."""
        places, store = possible_divisions(self.data, self.spare, self.owners), location_column(self.data, self.owners)
        if not places and store is None:
            return
        rows = self._order[~np.isnan(numbers[self._order])]

        def jumps(earlier: Index, later: Index) -> Array:
            changes = numbers[later] - numbers[earlier]
            return np.where(self._explains(later, changes), 0, np.abs(changes))

        is_one_balance = self._is_running_balance(numbers)
        place = None if is_one_balance else store
        if place is None and places:
            place = division_by_balances(self.data, places, self._in_time(self._sample(rows)), self.owners, jumps)
        if place is not None:
            self._spoil_by(levels, place, rows, numbers)
        elif not is_one_balance and places:
            # A time of day says which row is the latest, but not that the rows are of one stock.
            last = self._in_time(self._rivals_of(chosen, numbers, ~np.isnan(numbers)))
            broken = (np.diff(self.owners[last]) == 0) & (jumps(last[:-1], last[1:]) > 0)
            for place in reversed(places):
                turns = broken & (np.diff(self.data.columns[place].codes[last]) != 0)
                self._spoil_by(levels, place, last[np.isin(self.owners[last], self.owners[last[1:][turns]])], numbers)

    def _sample(self, rows: Index) -> Index:
        """Among rows in the order of case and date, the latest ones of cases from all over the table."""
        owners = self.owners[rows]
        ends = np.cumsum(np.bincount(owners))[owners]
        is_sampled = owners % max(self.count // _SAMPLED_CASES, 1) == 0
        return rows[is_sampled & (ends - np.arange(len(rows)) <= _SAMPLED_ROWS)]

    def _in_time(self, rows: Index) -> Index:
        """Rows that are in the order of case and date, put in the order of their times of day as well."""
        if not ((np.diff(self._times[rows]) == 0) & (np.diff(self.owners[rows]) == 0)).any():
            return rows
        return rows[np.lexsort((np.nan_to_num(self._seconds(rows)), self._times[rows], self.owners[rows]))]

    def _spoil_by(self, levels: Levels, place: int, rows: Index, numbers: Array) -> None:
        """Spoil the cases that have several values of a column among some rows, unless their latest levels agree."""
        codes = self.data.columns[place].codes
        pairs = self.owners[rows].astype(np.int64) * (codes.max() + 1) + codes[rows]
        latest = rows[::-1][first_rows(np.unique(pairs, return_inverse=True)[1][::-1])]
        if not is_determined_by(np.unique(numbers[latest], return_inverse=True)[1], self.owners[latest]):
            several = np.flatnonzero(np.bincount(self.owners[latest]) > 1)
            key = self.groups.key_with(self.data, place)
            levels.spoil(several, f"each {self.data.titles[place]} has its own. For a row for each, add {key}")

    def _spoil_shared(self, levels: Levels, binding: Binding) -> None:
        """One row of a list of products may be joined to several cases, such as stores. Its stock is no one's."""
        origin = self.data.origins.get(binding.places[0]) if binding.places else None
        numbers = (origin.rows if origin else self.data.rows)[self.groups.firsts]
        if not self.data.titles_by_row:
            shared = (np.bincount(numbers)[numbers] > 1) & (np.abs(levels.values.numbers) > 0)
            levels.spoil(np.flatnonzero(shared), f"it is one figure for several cases of {self.groups.title}")
