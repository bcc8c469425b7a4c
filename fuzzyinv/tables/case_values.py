"""Working out one value of each input for each case, from its one row or from its history."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Decision, Index, InputError, Parameter
from fuzzyinv.contracts.model import demand_among, is_lenient
from fuzzyinv.fuzzy.number import FuzzyNumber, triangle
from fuzzyinv.tables import advice
from fuzzyinv.tables.case_table import Table
from fuzzyinv.tables.columns import number_doubts
from fuzzyinv.tables.columns.currencies import currencies_by_case
from fuzzyinv.tables.columns.number_reader import Binding, NumberReader
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.demand_history import sales_in
from fuzzyinv.tables.sales.grouping import Groups
from fuzzyinv.tables.sales.log_columns import location_column
from fuzzyinv.tables.sales.stock_levels import LevelReader
from fuzzyinv.tables.sales.variants import variant_columns
from fuzzyinv.tables.values.cell_values import Bad, Readings
from fuzzyinv.tables.values.periods import dimension_of
from fuzzyinv.tables.values.ranges import histories

_MOVES = 0.1
"""The share by which a triangle may differ from the mean of its history before it gets a warning."""


class CaseValues:
    """Reads each bound column, and notes in the table whatever is doubtful.

    An input is lenient if a bad cell in it costs its case only a warning, and strict otherwise.
    """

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
        self.demand = demand_among(inputs)
        spare = sorted(set(range(len(data.titles))) - table.layout.used)
        self.levels = LevelReader(self.reader, groups, self.bindings.get(self.demand or ""), spare) if groups else None

    def read(self, typed: Collection[str]) -> dict[str, Readings]:
        """The values of each input, with one for each case. `typed` are the inputs that have a `params.` key."""
        table, reader = self.table, self.reader
        table.mark = reader.mark
        table.layout.problems += filter(None, [reader.first_ambiguity(self.places)])
        values = {name: self._of(name, binding) for name, binding in self.bindings.items()}
        self._put_faults(values)
        self._excuse(values)
        money = {name for name, entry in self.inputs.items() if "money" in entry.unit}
        number_doubts.note_marks(reader, (place for binding in self.bindings.values() for place in binding.places))
        number_doubts.note_currencies(
            reader, [b for n, b in self.bindings.items() if n in money], bool(money & set(typed))
        )
        prices = (b for n, b in self.bindings.items() if self.inputs[n].unit == "money/unit" and not b.formula)
        if price := next(prices, None):
            owners = self.groups.owners if self.groups else np.arange(len(self.data.rows))
            table.currencies = currencies_by_case(reader, price.places[0], owners)
        return values

    def _doubt(self, cases: Iterable[int], text: str) -> None:
        for case in cases:
            self.table.doubts.setdefault(int(case), []).append(text)

    def _of(self, name: str, binding: Binding) -> Readings:
        """The values of one input. Of several rows, the sales are totalled and other figures become a range."""
        entry, groups, table = self.inputs[name], self.groups, self.table
        problem = advice.percentage_problem(entry, binding, self.reader) if isinstance(entry, Parameter) else None
        if problem and binding.percent and (self.options.columns.get(name) or "").startswith("`"):
            binding.percent = False  # In backticks it is a formula, which takes cells as they stand.
        elif problem:
            table.layout.problems.append(problem)
        is_demand = name == self.demand
        if is_demand and (self.forecasts or (groups and groups.timeline)) and (found := self._sales(name, binding)):
            return found
        values = self.reader.values(binding)
        if binding.places and (binding.places[0] in self.data.origins or len(self.data.row_names.files) > 1):
            for row, value in values.others.items():
                if isinstance(value, Bad):
                    values.others[row] = replace(value, where=self.data.where(row, binding.places[0]))
        if self.levels and is_lenient(entry):
            return self._level(self.levels, name, values)
        if groups:
            if self.forecasts and dimension_of(entry.unit).power > 0:
                self._doubt(_without_zeros(values, groups), f"Its rows with a {name} of 0 are left out of its {name}.")
            if is_demand:
                table.notes += filter(None, [advice.uneven_history(self.data, groups)])
            values = _ranges(self.data, values, groups)
        if entry.unit == "units/time" and (groups or binding.kind == "history"):
            self._note_moves(name, values)
        return values

    def _is_stock(self, name: str) -> bool:
        return getattr(self.inputs[name], "role", None) == "stock"

    def _level(self, reader: LevelReader, name: str, values: Readings) -> Readings:
        """A level, such as the stock, is taken from each case's latest row, and never averaged."""
        binding, counts_units = self.bindings[name], self.inputs[name].unit == "units"
        levels = reader.latest(values, binding, is_stock=self._is_stock(name), counts_units=counts_units)
        if binding.kind == "column":
            self.table.sources[name] = reader.source(levels, binding, self.table.names)
        for case, doubt in levels.doubts.items():
            self.table.level_doubts.setdefault(case, []).append(doubt)
        return levels.values

    def _sales(self, name: str, binding: Binding) -> Readings | None:
        """The demand from a history, or None if the cells are no history. A forecast is filled in later."""
        table, groups = self.table, self.groups
        stock = [place for each, own in self.bindings.items() if self._is_stock(each) for place in own.places]
        has_stock = any(not self.data.history or self.data.is_of_history(place) for place in stock)
        try:
            sales = sales_in(self.reader, name, binding, groups, self.options, has_stock)
        except InputError as error:
            table.layout.problems.append(str(error))
            return None
        if not sales:
            return None
        if groups and not groups.timeline and binding.kind != "history":
            table.cautions += filter(None, [advice.uneven_history(self.data, groups)])
        table.sources[name] = f"{'forecast' if self.forecasts else 'range'} of {binding.title}: {sales.about}"
        table.steps.append(("table.date", sales.order))
        if sales.period and sales.pace > 1:
            table.paces[name] = sales.period, sales.pace
        if groups:
            self._note_what_is_added_up(groups)
        if self.forecasts:
            table.sales = sales
            return Readings(np.full(len(table.names), np.nan))
        values = Readings.of(list(map(triangle, *((end * sales.pace).tolist() for end in sales.series.extremes()))))
        values.put(sales.spoiled, sales.spoiled.values())
        for case, lines in sales.doubts.items():
            table.doubts.setdefault(case, []).extend(lines)
        self._note_moves(name, values)
        return values

    def _note_what_is_added_up(self, groups: Groups) -> None:
        """Warn where a case has the sales of several stores or variants."""
        data = self.data
        variants = variant_columns(data, (k for k in range(len(data.titles)) if k not in groups.places), groups.owners)
        for place in (each for each in (location_column(data, groups.owners), *variants[:1]) if each is not None):
            self.table.notes.append(
                f"{data.file}: a product's sales are added up over every {data.titles[place]}. For a row for each, "
                f"add {groups.key_with(data, place)}."
            )

    def _note_moves(self, name: str, values: Readings) -> None:
        """Warn where a triangle misstates its history, unless the user asked for triangles."""
        if self.options.history != "range":
            way = " To use a forecast, add table.history=forecast." * (name == self.demand and not self.forecasts)
            text = f"As the triangle (least, mean, greatest), its history moves {name} over 10% from its mean.{way}"
            self._doubt(_moved_by_range(values), text)

    def _put_faults(self, values: dict[str, Readings]) -> None:
        """Spoil each case that has a faulty row. The fault is reported as that of the case's first input."""
        data, groups, table = self.data, self.groups, self.table
        rows, faults = np.flatnonzero(np.isin(data.rows, list(data.faults)))[::-1], dict[int, Bad]()
        for row in rows.tolist():
            fault = data.faults[int(data.rows[row])]
            where = fault.where or (data.where(row) if groups else "")
            faults[int(groups.owners[row]) if groups else row] = replace(fault, where=where)
        if groups and groups.nameless:
            faults |= dict.fromkeys(groups.nameless, Bad(f"these rows have no {groups.title}"))
            count = np.isin(groups.owners, groups.nameless).sum()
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
                said = f"Its {self.bindings[name].title} is not used: {cause}."
                self.table.level_doubts.setdefault(case, []).append(said)
            column.put(bad, [None] * len(bad))
            lost |= bad.keys()
        for name in filter(self._is_stock, values):
            values[name].put(lost, [None] * len(lost))


def _ranges(data: DataRows, values: Readings, groups: Groups) -> Readings:
    """The triangle (least, mean, greatest) of each case's rows."""
    for row, value in values.others.items():
        if isinstance(value, Bad) and not value.where:
            values.others[row] = Bad(f"in row {data.rows[row]}, {value.cause}")
    return histories(values, groups.owners, len(groups.firsts))


def _without_zeros(values: Readings, groups: Groups) -> Index:
    """Blank each duration of 0 beside longer ones, since nothing happened in its row. Returns their cases."""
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
