"""Turning a table's cells of past sales into a series for each case, which can be forecast."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.periods import PER_YEAR, Period
from fuzzyinv.history.series import Series
from fuzzyinv.tables.columns.number_reader import Binding, NumberReader
from fuzzyinv.tables.columns.offers import Offers
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.coming_periods import first_coming_period
from fuzzyinv.tables.sales.discretion import discreet_key
from fuzzyinv.tables.sales.gaps import doubt_of_gap, doubt_of_stride
from fuzzyinv.tables.sales.grouping import Groups
from fuzzyinv.tables.sales.other_rows import doubts_of_rows
from fuzzyinv.tables.sales.pivot_tables import order_of_headers, timeline_of_headers
from fuzzyinv.tables.sales.timeline import Timeline
from fuzzyinv.tables.sales.units_of_measure import mixed_units, units_unlike_the_lists
from fuzzyinv.tables.sales.unnamed_kinds import doubts_of_kinds
from fuzzyinv.tables.values.cell_values import EMPTY, Bad, Readings, Value, is_remark

_ONE_WEEK = 1.5
"""Two successive weeks are the parts of one if together they sold less than this many usual weeks."""


@dataclass
class Sales:
    """The history of demand of all the cases of a table."""

    name: str
    """The input that the sales give."""
    series: Series
    period: Period | None
    pace: float
    """How many of the series' periods make one period of the input."""
    about: str
    """Which dates or which order were used, in words."""
    spoiled: dict[int, Value] = field(default_factory=dict)
    """By case, what stands in place of its history."""
    doubts: dict[int, list[str]] = field(default_factory=dict)
    start: date | None = None
    """The date of the first period, if the history has dates."""
    order: str = ""
    """How the order of time was found, in words."""

    @property
    def least_gap(self) -> int:
        """The least mean gap between sales that the forecast assumes. The last days must not outweigh their week."""
        return _least_gap(self.period)

    def doubt(self, cases: Index, text: str) -> None:
        """Add a line to the warning of some cases."""
        for case in cases.tolist():
            self.doubts.setdefault(case, []).append(text)


def _least_gap(period: Period | None) -> int:
    return 7 if period == "day" else 1


@dataclass
class _Cells:
    """A history's cells, column after column, with the case and the period of each."""

    values: Readings
    owners: Index
    periods: Index
    """A cell without a date has −1."""
    timeline: Timeline | None
    order: str
    """How the order of time was found, in words."""
    doubt: str = ""


def sales_in(
    reader: NumberReader, name: str, binding: Binding, groups: Groups | None, options: TableOptions, has_stock: bool
) -> Sales | None:
    """The history that a binding gives to the input `name`.

    It is None if the cells are not amounts sold but figures for the rate: fuzzy ones, or one that is repeated.
    `has_stock` says that the rows give a stock too, so that a row without a sale has a reason to be there.
    """
    data, named = reader.data, options.periods.get(name) or binding.period
    count = len(groups.firsts) if groups else len(data.rows)
    if not count or (data.history and not any(map(data.is_of_history, binding.places))):
        return None
    if is_pivot := binding.kind == "history":
        cells = _cells_across(reader, binding, groups, options, named)
    elif groups and binding.kind != "sides":
        cells = _cells_down(reader, binding, groups)
        if _are_rates(cells.values, groups, binding, named):
            return None
    else:
        return None
    if not all(isinstance(value, Bad) for value in cells.values.others.values()):
        return None
    timeline, amounts = cells.timeline, cells.values.numbers
    if groups and not binding.formula:
        _count_merged_cells_once(data, binding, cells)
    if timeline:
        _rejoin_split_weeks(cells, timeline)
    unsold = _unsold(data, binding, cells, count, has_stock)
    lengths = np.full(count, cells.periods.max() + 1) if timeline or is_pivot else np.bincount(cells.owners)
    period = (timeline.period or named) if timeline else named
    pace = PER_YEAR[period] / PER_YEAR[named] if period and named else 1.0
    about = cells.order
    if timeline:
        length = int(lengths[0])
        about = f"{length:,} {period or 'period'}{'s' * (length != 1)} by {timeline.title}, from {timeline.span}"
        binding.period = binding.period or period
    if pace < 1:
        amounts, about = amounts / pace, f"{about}, each value being a rate for one {named}"
    usable, coming = cells.periods >= 0, 0
    if (timeline or is_pivot) and options.history != "range":
        shortest = _least_gap(period)
        if start := first_coming_period(cells.owners[usable], cells.periods[usable], amounts[usable], shortest):
            usable, coming, lengths = usable & (cells.periods < start), int(lengths[0]) - start, np.full(count, start)
            about += f", without the last {coming:,}, which are 0 for all (guessed)"
    series = Series.of(cells.owners[usable], cells.periods[usable], amounts[usable], lengths)
    sales = Sales(name, series, period, pace, about, start=timeline.start if timeline else None, order=cells.order)
    _spoil(sales, data, binding, cells, unsold)
    if coming:
        sales.doubt(
            np.arange(count),
            f"The table has only 0 in its last {coming:,} {period or 'period'}{'s' * (coming > 1)}, so that time is "
            "taken as yet to come, and left out. If all sales have stopped instead, order nothing.",
        )
    if timeline and period and not named and (doubt := doubt_of_stride(cells.periods[usable], period)):
        sales.doubt(np.arange(count), doubt)
    if cells.doubt:
        sales.doubt(np.arange(count), cells.doubt)
    if is_pivot:
        _note_gaps(sales, amounts.reshape(len(binding.places), -1).T, cells.owners[: len(data.rows)])
    elif timeline and groups:
        for rows, doubt in doubts_of_rows(data, amounts, options.where):
            sales.doubt(np.unique(cells.owners[rows]), doubt)
        for cases, doubt in doubts_of_kinds(data, amounts, cells.owners, options.where):
            sales.doubt(cases, doubt)
        _check_units(sales, data, binding, groups, amounts)
        _check_unit_of_list(sales, data, binding, groups)
    if timeline:
        _note_strays(sales, data, binding, cells, timeline, options)
    if timeline and period and (doubt := doubt_of_gap(cells.periods[usable], period)):
        sales.doubt(np.arange(count), f"The dates run from {timeline.span}, and {doubt}")
    return sales


def _cells_across(
    reader: NumberReader, binding: Binding, groups: Groups | None, options: TableOptions, named: Period | None
) -> _Cells:
    """The cells of a table that has a column for each period."""
    data, doubt = reader.data, ""
    values = Readings.chained([reader.column(place, binding.percent) for place in binding.places])
    owners = np.tile(groups.owners if groups else np.arange(len(data.rows)), len(binding.places))
    if timeline := timeline_of_headers(data, binding.places, options, named):
        periods, order = timeline.periods, timeline.reading
    else:
        periods, doubt = order_of_headers([data.titles[place] for place in binding.places], binding.backwards)
        order = f"the {'first' if periods[0] > periods[-1] else 'last'} column is the latest"
    return _Cells(values, owners, np.repeat(periods, len(data.rows)), timeline, order, doubt)


def _cells_down(reader: NumberReader, binding: Binding, groups: Groups) -> _Cells:
    """The cells of a log."""
    values, owners, timeline = reader.values(binding), groups.owners, groups.timeline
    if timeline:
        return _Cells(values, owners, timeline.periods, timeline, timeline.reading)
    return _Cells(values, owners, _ranks(owners), None, "each row is one period, and the last the latest")


def _are_rates(values: Readings, groups: Groups, binding: Binding, named: Period | None) -> bool:
    """Whether a log's figures are rates, as an `Annual demand` is in a list of deliveries."""
    timeline, own = groups.timeline, values.numbers[groups.firsts][groups.owners]
    repeated = len(groups.firsts) < len(own) and np.array_equal(values.numbers, own, equal_nan=True)
    if timeline is None:
        # With one row for each case and no dates, the table is a list whose key has been named.
        return len(groups.firsts) == len(own) or (repeated and named == "year")
    if len(groups.firsts) == len(own) and binding.period and timeline.periods.max() == 0:
        return True  # It is a list with the date on which it was made.
    return (timeline.crowded and (repeated or bool(binding.period))) or (repeated and binding.period == "year")


def _ranks(owners: Index) -> Index:
    """The position of each row among those of its owner."""
    order, ranks, counts = np.argsort(owners, kind="stable"), np.empty_like(owners), np.bincount(owners)
    ranks[order] = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks


def _count_merged_cells_once(data: DataRows, binding: Binding, cells: _Cells) -> None:
    """A quantity that is merged over several rows was sold once. If they are of different cases, it is no one's."""
    copies = np.flatnonzero(np.concatenate([data.columns[place].is_copy for place in binding.places]))
    copies = copies[~np.isnan(cells.values.numbers[copies])]
    # Without dates each row is a period, and a copy is no period at all.
    cells.values.numbers[copies] = 0.0 if cells.timeline or binding.kind == "history" else np.nan
    shared = copies[cells.owners[copies] != cells.owners[copies - 1]]
    spoiled = [*shared.tolist(), *(shared - 1).tolist()]
    cells.values.put(spoiled, [Bad("the cell is merged over the rows of several products")] * len(spoiled))


def _rejoin_split_weeks(cells: _Cells, timeline: Timeline) -> None:
    """Excel's week 53 and the next week 1 are two parts of one week, but a retailer's week 53 is whole.

    What was sold in them tells which it is.
    """
    for week in reversed(timeline.split_weeks):
        dated = cells.periods >= 0
        totals = np.bincount(cells.periods[dated], np.nan_to_num(cells.values.numbers[dated]))
        if week + 1 < len(totals) and totals[week] + totals[week + 1] < _ONE_WEEK * np.median(totals):
            cells.periods = cells.periods - (cells.periods > week)
            cells.order += "; week 53 and the next week 1 are parts of one week"
        else:
            cells.order += "; week 53 is a week of its own"


def _unsold(data: DataRows, binding: Binding, cells: _Cells, count: int, has_stock: bool) -> Mask:
    """Which cells stand for no sale, though they are empty.

    A joined history has no row for a product that never sold. A ledger has its opening balance, and leaves the
    quantity blank there and wherever else it would be 0.
    """
    unsold, numbers = np.zeros(len(cells.owners), bool), cells.values.numbers
    if binding.kind == "history":
        return unsold
    if cells.timeline and has_stock and not (numbers == 0).any():
        unsold = (np.bincount(cells.owners, ~np.isnan(numbers), count) == 0)[cells.owners]
        unsold[list(cells.values.others)] = False
    return unsold | data.history.absent if data.history else unsold


def _spoil(sales: Sales, data: DataRows, binding: Binding, cells: _Cells, unsold: Mask) -> None:
    """A bad cell spoils its case. So does a sale without a date, and a history with no value at all."""
    size, count, owners = len(data.rows), len(sales.series.lengths), cells.owners
    has_number = ~np.isnan(cells.values.numbers)
    has_value = np.bincount(owners, has_number | unsold, count) > 0
    sales.spoiled |= dict.fromkeys(np.flatnonzero(~has_value).tolist(), EMPTY)
    if cells.timeline and binding.kind != "history":
        place, undated = cells.timeline.place, (cells.periods < 0) & has_number & ~unsold
        undated[list(cells.timeline.strays)] = False
        # In reverse, so that the first fault of a case is the one that is told.
        for row in np.flatnonzero(undated)[::-1].tolist():
            cell = None if place is None else data.columns[place].at(row)
            cause = f"{'its text' if is_remark(cell) else repr(cell)} is not a date" if cell else "the row has no date"
            sales.spoiled[int(owners[row])] = Bad(cause, data.where(row, place))
    for cell, bad in sorted(cells.values.others.items(), key=lambda pair: -pair[0]):
        if isinstance(bad, Bad) and not unsold[cell]:
            place = binding.places[cell // size] if binding.places else None
            sales.spoiled[int(owners[cell])] = Bad(bad.cause, data.where(cell % size, place))


def _check_units(sales: Sales, data: DataRows, binding: Binding, groups: Groups, amounts: Array) -> None:
    """Spoil each case that is counted in several units. A column that the user named gets only a warning."""
    if len(binding.places) != 1 or not (mixed := mixed_units(data, np.flatnonzero(np.abs(amounts) > 0), groups.owners)):
        return
    place, cases = mixed
    said = (
        f"its rows differ in {data.titles[place]}, so they may not add up. Give the quantities in one unit, or for a "
        f"row for each unit add {groups.key_with(data, place)}"
    )
    if binding.guessed:
        key = Offers(data.titles).column(f"columns.{sales.name}", binding.places[0])
        bad = Bad(f"{said}. If they are in one unit already, add {key}", f"{data.file}, column {binding.title}")
        sales.spoiled |= dict.fromkeys(cases.tolist(), bad)
    else:
        sales.doubt(cases, f"{said[0].upper()}{said[1:]}.")


def _check_unit_of_list(sales: Sales, data: DataRows, binding: Binding, groups: Groups) -> None:
    """Spoil each case that sells in another unit than it is listed in. A column that the user named only warns."""
    if len(binding.places) != 1 or not (unlike := units_unlike_the_lists(data, binding.places[0], groups.owners)):
        return
    sold, listed, cases = unlike
    said = f"its sales have another {data.titles[sold]} than its {data.titles[listed]} in the joined list"
    if binding.guessed:
        key = Offers(data.titles).column(f"columns.{sales.name}", binding.places[0])
        cause = f"{said}. Give the sales in the list's unit. If they are in it already, add {key}"
        sales.spoiled |= dict.fromkeys(cases.tolist(), Bad(cause, f"{data.file}, column {binding.title}"))
    else:
        sales.doubt(cases, f"Nothing is converted, though {said}.")


def _note_strays(
    sales: Sales, data: DataRows, binding: Binding, cells: _Cells, timeline: Timeline, options: TableOptions
) -> None:
    """Warn of each date that was left out for lying far from the rest."""
    far = f"far from the other dates ({timeline.span}), so it is left out. Correct it if it is a slip."
    for position, day in timeline.strays.items():
        if binding.kind == "history":
            header = data.titles[binding.places[position]]
            sales.doubt(np.arange(len(sales.series.lengths)), f"The column {header} is {far}")
            continue
        said = f"{data.row_name(position, timeline.place)} is dated {day}, {far}"
        if timeline.place is not None:
            sign = "<=" if timeline.start and day > timeline.start else ">="
            bound = Offers(data.titles).condition(timeline.place, sign, str(day))
            said += f" If it is right, add {discreet_key([*options.where, bound])}."
        sales.doubt(cells.owners[position : position + 1], said)


def _note_gaps(sales: Sales, table: Array, owners: Index) -> None:
    """A pivot table leaves a cell empty where nothing was sold. `table` has a row for each of `owners`."""
    if not (table == 0).any():
        after_first = np.isnan(table) & np.logical_or.accumulate(~np.isnan(table), axis=1)
        sales.doubt(
            np.unique(owners[after_first.any(axis=1)]),
            "Its history has empty cells, which are skipped. If they mean that nothing was sold, fill them with 0.",
        )
