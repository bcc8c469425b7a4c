"""A table's history of demand, as series that can be forecast."""

import re
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.contracts.periods import PER_YEAR, Period
from fuzzyinv.history.series import Series
from fuzzyinv.tables.columns.number_reader import Binding, NumberReader
from fuzzyinv.tables.columns.period_headers import month_in
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales import log_columns
from fuzzyinv.tables.sales.grouping import Dated, Groups
from fuzzyinv.tables.values.cell_values import EMPTY, Bad, Readings, Value
from fuzzyinv.tables.values.dates import calendar_of, is_dense, month_named


@dataclass
class Sales:
    name: str
    """The input that they give."""
    series: Series
    period: Period | None
    pace: float
    """The series' periods in one of the input's own."""
    about: str
    """Which dates or which order were used, in words."""
    spoiled: dict[int, Value] = field(default_factory=dict)
    """By case, what stands in place of its history."""
    doubts: dict[int, list[str]] = field(default_factory=dict)
    start: date | None = None
    """The date of the first period, if the history has dates."""

    @property
    def least_gap(self) -> int:
        """Days have a weekly rhythm, so the last few must not outweigh the rest of their week."""
        return 7 if self.period == "day" else 1

    def doubt(self, cases: Index, text: str) -> None:
        for case in cases.tolist():
            self.doubts.setdefault(case, []).append(text)


def sales_in(
    reader: NumberReader, name: str, binding: Binding, groups: Groups | None, options: TableOptions
) -> Sales | None:
    """None if the cells are not amounts sold, but figures for the rate: fuzzy ones, or one that is repeated."""
    data, named = reader.data, options.periods.get(name) or binding.period
    owners = groups.owners if groups else np.arange(len(data.rows))
    count = len(groups.firsts) if groups else len(owners)
    if not count or (data.history and not any(map(data.is_of_history, binding.places))):
        return None
    if across := binding.kind == "history":
        values = Readings.chained([reader.column(place, binding.percent) for place in binding.places])
        dated, order = _of_headers([data.titles[place] for place in binding.places], options, named)
        owners, periods = np.tile(owners, len(order)), np.repeat(order, len(data.rows))
        about = "the first column is the latest" if order[0] > order[-1] else "the last column is the latest"
    elif groups and binding.kind != "sides":
        values, dated = reader.values(binding), groups.dated
        periods, about = dated.periods if dated else _ranks(owners), "each row is one period, and the last the latest"
        if _are_rates(values, groups, binding, named):
            return None
    else:
        return None
    if not all(isinstance(value, Bad) for value in values.others.values()):
        return None
    lengths = np.full(count, periods.max() + 1) if dated or across else np.bincount(owners)
    period, amounts = (dated.period or named) if dated else named, values.numbers
    pace = PER_YEAR[period] / PER_YEAR[named] if period and named else 1.0
    if dated:
        length = int(lengths[0])
        about = f"{length:,} {period or 'period'}{'s' * (length != 1)} by {dated.title}, from {dated.span}"
        binding.period = binding.period or period
    if pace < 1:
        amounts, about = amounts / pace, f"{about}, each value being a rate for one {named}"
    usable = periods >= 0
    series = Series.of(owners[usable], periods[usable], amounts[usable], lengths)
    sales = Sales(name, series, period, pace, about, start=dated.start if dated else None)
    _spoil(sales, data, binding, values, owners, np.flatnonzero(~usable), dated)
    if across:
        _note_gaps(sales, amounts.reshape(len(binding.places), -1).T, owners[: len(data.rows)])
    elif dated:
        log_columns.note_other_rows(data, amounts, owners)
    if dated and period and _longest_quiet(periods[usable]) > max(PER_YEAR[period], lengths[0] / 2):
        sales.doubt(
            np.arange(count), f"The dates run from {dated.span}, and over half of that has no row. Is one wrong?"
        )
    return sales


def _are_rates(values: Readings, groups: Groups, binding: Binding, named: Period | None) -> bool:
    """As an `Annual demand` is, in a list of deliveries."""
    dated, own = groups.dated, values.numbers[groups.firsts][groups.owners]
    repeated = len(groups.firsts) < len(own) and np.array_equal(values.numbers, own, equal_nan=True)
    if dated is None:
        return repeated and named == "year"
    return (dated.crowded and (repeated or bool(binding.period))) or (repeated and binding.period == "year")


def _ranks(owners: Index) -> Index:
    order, ranks, counts = np.argsort(owners, kind="stable"), np.empty_like(owners), np.bincount(owners)
    ranks[order] = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks


def _longest_quiet(periods: Index) -> int:
    return int(np.diff(np.flatnonzero(np.bincount(periods))).max(initial=0))


def _of_headers(titles: list[str], options: TableOptions, named: Period | None) -> tuple[Dated | None, Index]:
    """The period of each column of a run."""
    shared = set.intersection(*(set(re.findall(r"[^\W\d_]{2,}", title)) for title in titles))
    spare = {word for word in shared if month_named(word.lower()) is None and word.lower() not in ("week", "wk", "kw")}
    texts = [re.sub(r"[^\W\d_]{2,}|[_()]", lambda m: " " if m[0] in {*spare, *"_()"} else m[0], t) for t in titles]
    try:
        calendar = calendar_of(texts, options.date_order, named, "year") if not options.undated else None
    except InputError as error:
        raise InputError(f"In the headers, {error}") from None
    if calendar and calendar.places.min() >= 0 and (calendar.period != "month" or is_dense(calendar)):
        return Dated.of("the headers", calendar, np.arange(len(titles))), calendar.places
    months = np.array([-99 if (month := month_in(title)) is None else month for title in titles])
    backwards = len(titles) > 1 and months.min() >= 0 and (np.diff(months) % 12 == 11).all()
    return None, np.arange(len(titles))[:: -1 if backwards else 1]


def _spoil(
    sales: Sales, data: DataRows, binding: Binding, values: Readings, owners: Index, undated: Index, dated: Dated | None
) -> None:
    """A bad cell spoils its case, and so does a history with no value at all."""
    size, count = len(data.rows), len(sales.series.lengths)
    absent = data.history.absent if data.history and binding.kind != "history" else np.zeros(len(owners), bool)
    has_value = np.bincount(owners, ~np.isnan(values.numbers) | absent, count) > 0
    sales.spoiled |= dict.fromkeys(np.flatnonzero(~has_value).tolist(), EMPTY)
    for row in undated[~absent[undated] & ~np.isnan(values.numbers[undated])][::-1].tolist():
        place = dated.place if dated else None
        cell = None if place is None else data.columns[place].at(row)
        cause = f"{cell!r} is not a date" if cell else "the row has no date"
        sales.spoiled[int(owners[row])] = Bad(cause, data.where(row, place))
    for cell, bad in sorted(values.others.items(), key=lambda pair: -pair[0]):
        if isinstance(bad, Bad) and not absent[cell]:
            place = binding.places[cell // size] if binding.places else None
            sales.spoiled[int(owners[cell])] = Bad(bad.cause, data.where(cell % size, place))


def _note_gaps(sales: Sales, table: np.ndarray, owners: Index) -> None:
    """A pivot table leaves a cell empty where nothing was sold."""
    if not (table == 0).any():
        after_first = np.isnan(table) & np.logical_or.accumulate(~np.isnan(table), axis=1)
        sales.doubt(
            np.unique(owners[after_first.any(axis=1)]),
            "Its history has empty cells, which are skipped. If they mean that nothing was sold, fill them with 0.",
        )
