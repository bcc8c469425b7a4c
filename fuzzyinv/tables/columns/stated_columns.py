"""The period of a column, or of a run of them, that the user has named as an input."""

from collections.abc import Sequence

from fuzzyinv.contracts import Decision, InputError, Parameter
from fuzzyinv.contracts.periods import PER_YEAR, Period
from fuzzyinv.tables.columns.headers import period_in
from fuzzyinv.tables.columns.offers import Offers
from fuzzyinv.tables.columns.spans import has_unknown_span, is_running_total, overlap_in_time, span_in
from fuzzyinv.tables.values.periods import dimension_of


def period_and_divisor(
    entry: Parameter | Decision, place: int, offers: Offers, typed: Period | None
) -> tuple[Period | None, float]:
    """The period that a column's header gives, and what brings its cells to one such period.

    `typed` is the value of the input's `period.` key.
    """
    name, title, power = entry.name, offers.titles[place], dimension_of(entry.unit).power
    if power < 0 and has_unknown_span(title):
        if typed:
            return None, 1.0
        raise InputError(
            f"The column {title!r} is not for a plain number of periods. Add {offers.per_day(name, place)}"
        )
    if not (span := span_in(title)):
        return period_in(title), 1.0
    # In `Daily sales, last 30 days` and `Lead time, last 12 months`, the span only says when it was measured.
    if period_in(span.rest) or not power < 0:
        return period_in(span.rest), 1.0
    if typed and (span.is_averaged or span.is_about_one(typed)):
        return typed, 1.0
    as_total = offers.in_period(name, place, f"/{span.length**-power:g}", span.period)
    if typed:
        raise InputError(
            f"The column {title!r} is for {span}, but period.{name} says one {typed}. If the header is right, leave "
            f"out that key. If each value is for one {typed}, use {offers.in_period(name, place, '*1', typed)}"
        )
    if span.is_averaged and span.length > 1:
        raise InputError(
            f"The column {title!r} is a mean over {span}, and does not say for which period. If it is for one "
            f"{span.period}, add period.{name}={span.period}. If it is for all {span}, use {as_total}"
        )
    return span.period, span.length**-power


def check_run(name: str, places: Sequence[int], offers: Offers, typed: Period | None) -> None:
    """Refuse a run whose columns are not one period each."""
    titles = [offers.titles[place] for place in places]
    spans, run = list(map(span_in, titles)), f"{titles[0]!r} to {titles[-1]!r}"
    if overlap_in_time(titles):
        longest = max(zip((span.length if span else 0 for span in spans), places, strict=True))[1]
        key = (
            offers.per_day(name, longest) if is_running_total(titles[0]) else offers.column(f"columns.{name}", longest)
        )
        raise InputError(f"The columns {run} include one another, so they are no history. Use one of them: {key}")
    span, lengths = spans[0], {span and span.length for span in spans}
    if span and len(lengths) == 1 and not span.is_averaged and not span.is_about_one(typed or span.period):
        fitting = [period for period in PER_YEAR if span.is_about_one(period)]
        key = (
            f"Add period.{name}={fitting[0]}"
            if fitting
            else f"Use one of them: {offers.column(f'columns.{name}', places[-1])}"
        )
        raise InputError(f"Each of the columns {run} is for {span}, and not for one {typed or span.period}. {key}")
