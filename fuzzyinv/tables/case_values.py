"""One value of each input for each case, from its one row or from its history."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Decision, Index, InputError, Parameter
from fuzzyinv.contracts.model import demand_among, is_lenient
from fuzzyinv.fuzzy.number import FuzzyNumber, triangle
from fuzzyinv.tables import advice
from fuzzyinv.tables.case_table import Table
from fuzzyinv.tables.columns import number_doubts
from fuzzyinv.tables.columns.number_reader import Binding, NumberReader
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.demand_history import sales_in
from fuzzyinv.tables.sales.grouping import Groups
from fuzzyinv.tables.values.cell_values import Bad, Readings
from fuzzyinv.tables.values.periods import dimension_of
from fuzzyinv.tables.values.ranges import histories

_MOVES = 0.1


class CaseValues:
    def __init__(
        self,
        table: Table,
        data: DataRows,
        inputs: Mapping[str, Parameter | Decision],
        options: TableOptions,
        groups: Groups | None,
        forecasts: bool,
    ) -> None:
        self.table, self.data, self.inputs, self.options = table, data, inputs, options
        self.groups, self.forecasts, self.bindings = groups, forecasts, table.layout.bindings
        self.strict = [name for name in self.bindings if not is_lenient(inputs[name])]
        self.places = [place for name in self.strict for place in self.bindings[name].places]
        self.reader = NumberReader(data, self.places, options.decimal)

    def read(self, typed: Collection[str]) -> dict[str, Readings]:
        table, reader = self.table, self.reader
        table.mark = reader.mark
        table.layout.problems += filter(None, [reader.first_ambiguity(self.places)])
        values = {name: self._of(name, binding) for name, binding in self.bindings.items()}
        self._put_faults(values)
        self._excuse(values)
        money = {name for name, entry in self.inputs.items() if "money" in entry.unit}
        number_doubts.note_points(reader, (place for binding in self.bindings.values() for place in binding.places))
        number_doubts.note_currencies(
            reader, [b for n, b in self.bindings.items() if n in money], bool(money & set(typed))
        )
        return values

    def _doubt(self, cases: Iterable[int], text: str) -> None:
        for case in cases:
            self.table.doubts.setdefault(int(case), []).append(text)

    def _of(self, name: str, binding: Binding) -> Readings:
        entry, groups, table = self.inputs[name], self.groups, self.table
        problem = advice.percentage_problem(entry, binding, self.reader) if isinstance(entry, Parameter) else None
        if problem and binding.percent and (self.options.columns.get(name) or "").startswith("`"):
            binding.percent = False  # In backticks it is a formula, which takes cells as they stand.
        elif problem:
            table.layout.problems.append(problem)
        is_demand = name == demand_among(self.inputs)
        if is_demand and (self.forecasts or (groups and groups.dated)) and (found := self._sales(name, binding)):
            return found
        values = self.reader.values(binding)
        if binding.places and binding.places[0] in self.data.origins:
            for row, value in values.others.items():
                if isinstance(value, Bad):
                    values.others[row] = replace(value, where=self.data.where(row, binding.places[0]))
        if groups and is_lenient(entry):
            return _latest(values, groups)
        if groups:
            if self.forecasts and dimension_of(entry.unit).power > 0:
                self._doubt(_without_zeros(values, groups), f"Its rows with a {name} of 0 are left out of its {name}.")
            if is_demand:
                table.notes += filter(None, [advice.uneven_history(self.data, groups)])
            values = _ranges(self.data, values, groups)
        if entry.unit == "units/time" and (groups or binding.kind == "history"):
            self._note_moves(name, values)
        return values

    def _sales(self, name: str, binding: Binding) -> Readings | None:
        table, groups = self.table, self.groups
        try:
            sales = sales_in(self.reader, name, binding, groups, self.options)
        except InputError as error:
            table.layout.problems.append(str(error))
            return None
        if not sales:
            return None
        if groups and not groups.dated and binding.kind != "history":
            table.cautions += filter(None, [advice.uneven_history(self.data, groups)])
        table.sources[name] = f"{'forecast' if self.forecasts else 'range'} of {binding.title}: {sales.about}"
        if self.forecasts:
            table.sales = sales
            return Readings(np.full(len(table.names), np.nan))
        values = Readings.of(list(map(triangle, *((end * sales.pace).tolist() for end in sales.series.extremes()))))
        values.put(sales.spoiled, sales.spoiled.values())
        self._note_moves(name, values)
        return values

    def _note_moves(self, name: str, values: Readings) -> None:
        if self.options.history != "range":
            way = " To use a forecast, add table.history=forecast." * (
                name == demand_among(self.inputs) and not self.forecasts
            )
            text = f"As the triangle (least, mean, greatest), its history moves {name} over 10% from its mean.{way}"
            self._doubt(_moved_by_range(values), text)

    def _put_faults(self, values: dict[str, Readings]) -> None:
        """A fault of a whole row is told as that of the case's first input."""
        data, groups, table = self.data, self.groups, self.table
        rows, faults = np.flatnonzero(np.isin(data.rows, list(data.faults)))[::-1], dict[int, Bad]()
        for row in rows.tolist():
            fault = data.faults[int(data.rows[row])]
            where = fault.where or (data.where(row) if groups else "")
            faults[int(groups.owners[row]) if groups else row] = replace(fault, where=where)
        if groups and groups.nameless is not None:
            faults[groups.nameless] = Bad(f"these rows have no {groups.title}")
            count = (groups.owners == groups.nameless).sum()
            table.notes.append(f"{data.file}: {count:,} rows have no {groups.title}, so they are in no history.")
        if table.sales:
            table.sales.spoiled |= faults
        elif values:
            values[[*self.strict, *values][0]].put(faults, faults.values())

    def _excuse(self, values: dict[str, Readings]) -> None:
        """A bad cell of a lenient input counts as empty, and so does the stock, lest an order rest on it."""
        lost: set[int] = set()
        for name in (name for name in values if name not in self.strict):
            column, allowed = values[name], self.inputs[name].range
            outside = np.flatnonzero(~allowed.holds(column.numbers) & ~np.isnan(column.numbers)).tolist()
            bad = {case: f"{column.numbers[case]:g} is not {allowed}" for case in outside}
            for case, value in column.others.items():
                if not isinstance(value, FuzzyNumber) or not allowed.holds(list(value.support)).all():
                    bad[case] = value.cause if isinstance(value, Bad) else f"{value} is not a number {allowed}"
            for case, cause in bad.items():
                self._doubt([case], f"Its {self.bindings[name].title} is not used: {cause}.")
            column.put(bad, [None] * len(bad))
            lost |= bad.keys()
        for name in (name for name in values if getattr(self.inputs[name], "role", None) == "stock"):
            values[name].put(lost, [None] * len(lost))


def _ranges(data: DataRows, values: Readings, groups: Groups) -> Readings:
    for row, value in values.others.items():
        if isinstance(value, Bad) and not value.where:
            values.others[row] = Bad(f"in row {data.rows[row]}, {value.cause}")
    return histories(values, groups.owners, len(groups.firsts))


def _latest(values: Readings, groups: Groups) -> Readings:
    """A level, such as the stock, is that of the last date that has one. Its rows there must agree."""
    count, given = len(groups.firsts), ~np.isnan(values.numbers)
    given[list(values.others)] = True
    times = np.where(given, groups.dated.periods + 1 if groups.dated else np.arange(len(given)), -1)
    last, chosen = np.full(count, -1), groups.firsts.copy()
    np.maximum.at(last, groups.owners, times)
    rows = np.flatnonzero(given & (times == last[groups.owners]))
    chosen[groups.owners[rows]] = rows
    found = values.take(chosen)
    differs = np.unique(groups.owners[rows[np.abs(values.numbers[rows] - found.numbers[groups.owners[rows]]) > 0]])
    found.put(differs.tolist(), [Bad("its rows of the last date differ")] * len(differs))
    return found


def _without_zeros(values: Readings, groups: Groups) -> Index:
    """A duration of 0 beside longer ones marks a row in which nothing happened. Returns the cases that had any."""
    zero = (values.numbers == 0) & (np.bincount(groups.owners, values.numbers > 0) > 0)[groups.owners]
    values.numbers[zero] = np.nan
    return np.unique(groups.owners[zero])


def _moved_by_range(values: Readings) -> list[int]:
    """The cases whose triangle, under the default defuzzifier, counts as over 10% more or less than its mean."""
    return [
        case
        for case, value in values.others.items()
        if isinstance(value, FuzzyNumber)
        and abs(sum(value.support) / 2 - value.middle) / 3 > _MOVES * abs(value.middle)
    ]
