"""Bringing the dates of stacked files into one form, since each may order the day and the month its own way."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from fuzzyinv.contracts import InputError
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.columns.offers import place_of
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows
from fuzzyinv.tables.sales.log_columns import bare_dates, date_columns, days_in, has_dates
from fuzzyinv.tables.values.calendars import Reading, period_of, read_dates
from fuzzyinv.tables.values.dates import TIME_OF_DAY, Order, moment_in

_ORDERS: tuple[Order, ...] = get_args(Order)
_TIME = re.compile(TIME_OF_DAY)


class _Dates:
    """One file's column of dates, read by what that file alone shows."""

    def __init__(self, data: DataRows, place: int, options: TableOptions, named: Period | None) -> None:
        self.data, self.place, self.title = data, place, data.titles[place]
        self.texts, self.bare = days_in(data.columns[place])[0], bare_dates(self.title) or "day"
        self.question = ""
        """What to ask, if the file does not show its order."""
        try:
            reading = read_dates(self.texts, None, named, self.bare)
        except InputError as error:
            self.question, reading = str(error), self.read(options.date_order or "day_first")
        self.reading = reading
        self.orders = [order for order in _ORDERS if self.read(order) == reading]
        """The orders that give this reading. All do for 2026-01-05."""

    def read(self, order: Order) -> Reading:
        return [moment_in(text, order, bare=self.bare) for text in self.texts]

    @property
    def form(self) -> set[str]:
        """How its dates look, whatever their digits."""
        return {re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", _TIME.sub("", text))) for text in self.texts if text}

    def rewrite(self, order: Order) -> None:
        """Write each day as 2026-01-05, and keep its time."""
        column = self.data.columns[self.place]
        moments = {day: moment_in(day, order, bare=self.bare) for day in {_TIME.sub("", text) for text in self.texts}}
        days = {text: str(moment.day) for text, moment in moments.items() if moment and moment.period == "day"}

        def rewritten(text: str) -> str:
            day = _TIME.sub("", text)
            # The fraction of Excel's count of days is a time, which would be lost.
            return days[day] + text[len(day) :] if day in days and not re.fullmatch(r"\d+\.\d+", day) else text

        texts, codes = column.keys()
        own = replace(Column.of(list(map(rewritten, texts))).take(codes), copies=column.copies)
        columns = [own if place == self.place else each for place, each in enumerate(self.data.columns)]
        self.data.reshape(self.data.rows, self.data.headers, columns)


def align_dates(columns: Sequence[tuple[DataRows, int]], options: TableOptions, named: Period | None) -> None:
    """`columns` has each file with the place of one header. If that is of dates, they all come to be read rightly.

    No file is evidence for another. `table.date_order` is for those that do not show their order.
    """
    files = [_Dates(data, place, options, named) for data, place in columns if has_dates(data, place)]
    if len(files) < 2:
        return
    if unclear := [file for file in files if file.question]:
        if not options.date_order and _dates_the_sales(unclear[0], options):
            raise InputError(f"In {unclear[0].data.file}, column {unclear[0].title}, {unclear[0].question}")
        if not options.date_order:
            return
        _check_spacing(files, unclear)
    share_an_order = any(all(order in file.orders for file in files) for order in _ORDERS)
    if share_an_order and all(file.form == files[0].form for file in files):
        return
    for file in (file for file in files if file.orders):
        if len(file.orders) < len(_ORDERS):
            order, reason = file.orders[0].replace("_", " "), "as typed" if file.question else "as its dates show"
            file.data.steps.append(("table.date_order", f"{file.title} in {file.data.file} has the {order}, {reason}"))
        file.rewrite(file.orders[0])


def _dates_the_sales(file: _Dates, options: TableOptions) -> bool:
    if options.date:
        return place_of(options.date, file.data.titles) == file.place
    return not options.undated and file.place in date_columns(file.data, range(len(file.data.titles)))


def _check_spacing(files: Sequence[_Dates], unclear: Sequence[_Dates]) -> None:
    """Refuse an order under which one file has months, and another the first twelve days of January."""
    monthly = [file for file in files if any(file.reading) and period_of(file.texts, file.reading) == "month"]
    for file in (file for file in unclear if monthly and file not in monthly):
        if any(period_of(file.texts, reading) == "month" for reading in map(file.read, _ORDERS[:2]) if any(reading)):
            raise InputError(
                f"With this table.date_order, {monthly[0].data.file} has months, and {file.data.file} has days. If "
                "both have months, add period.demand=month. If not, write their dates as 2026-01-05"
            )
