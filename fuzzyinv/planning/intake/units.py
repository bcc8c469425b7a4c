"""The period of each input that a run's tables give."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from statistics import median
from typing import Any

from fuzzyinv.config.keys import param
from fuzzyinv.contracts.model import demand_among, is_lenient
from fuzzyinv.contracts.periods import PER_YEAR, Period
from fuzzyinv.fuzzy.number import FuzzyNumber, middle_of
from fuzzyinv.planning.grid_contents import GridContents
from fuzzyinv.tables.case_table import Table
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.values.periods import Conversions, conversions_for, dimension_of, durations_too_long

_MOST_YEARS_OF_COVER = 5
"""A cover that would be longer than this in the demand's period is plainly meant in a shorter one."""
_ODD_YEARS = 0.25
"""A typed wait below this is plainly a share of a year, since no one counts days or weeks so."""
_SAMPLE = 1000
"""How many of an input's values are looked at to judge its size."""


def conversions_of(scope: GridContents, tables: Sequence[Table], options: TableOptions) -> Conversions:
    """A lenient column that would raise a question about periods is left out instead."""
    inputs, stated = scope.inputs(), {*options.columns, *options.periods}
    columns = {name: binding.period for table in tables for name, binding in table.layout.bindings.items()}
    lenient = [n for n in columns if is_lenient(inputs[n]) and n not in stated and dimension_of(inputs[n].unit).power]
    others = {name: period for name, period in columns.items() if name not in lenient}
    found = _conversions(scope, tables, others, options)
    for name, table in [(name, table) for table in tables for name in lenient if name in table.columns]:
        if bool(period := columns[name]) != bool(found.time_unit):
            missing = name if found.time_unit else demand_among(inputs)
            table.cautions.append(
                f"The column {table.layout.bindings.pop(name).title!r} is not used, because the period of {missing} "
                f"is not known. Add a key such as period.{missing}=week."
            )
            del table.columns[name], table.source.headers[name]
        elif period:
            own = conversions_for(inputs, {}, {name: period}, found.time_unit)
            found.periods, found.factors = found.periods | own.periods, found.factors | own.factors
    if not options.time_unit:
        _give_covers_a_period(scope, tables, found)
    return found


def _give_covers_a_period(scope: GridContents, tables: Sequence[Table], found: Conversions) -> None:
    """Without `time_unit`, a typed cover counts in the demand's own period, since few who type one mean years."""
    inputs, demand = scope.inputs(), demand_among(scope.inputs())
    is_asked_about = any(f"period.{demand}=" in problem for problem in found.problems)
    if not found.time_unit or is_asked_about or any(demand in table.layout.doubted for table in tables):
        return
    period = found.periods.get(demand or "", found.time_unit)
    for name in (name for name, entry in inputs.items() if getattr(entry, "role", None) == "order_cover"):
        covers = _middles(scope.grid.values_of(param(name)))
        if not (covers := [cover for cover in covers if cover > 0]) or name in found.periods:
            continue
        keys = " or ".join(f"period.{name}={each}" for each in dict.fromkeys(["day", "week", "month", period]))
        if odd := [cover for cover in covers if not 1 <= cover <= _MOST_YEARS_OF_COVER * PER_YEAR[period]]:
            found.problems.append(
                f"{name} has no period, and in that of {demand} it would be {odd[0]:g} {period}s. Say which is meant: "
                f"add {keys}"
            )
        elif max(covers) > PER_YEAR[period] and tables:
            tables[0].cautions.append(
                f"{name} counts in {period}s, so an order lasts over a year. To choose, add {keys}."
            )
        found.periods[name] = period
        found.assumed.add(name)
        found.factors |= conversions_for(inputs, {}, {name: period}, found.time_unit).factors


def doubts_of_waits(
    scope: GridContents, tables: Sequence[Table], found: Conversions, options: TableOptions
) -> Iterator[str]:
    """Warn of a lead time that nothing gave, and of one that counts in years beside a demand in shorter periods."""
    inputs, given = scope.inputs(), {name for table in tables for name in table.columns}
    roles = {name: getattr(entry, "role", None) for name, entry in inputs.items()}
    pace = found.periods.get(demand_among(inputs) or "", "year")
    # A list that gives neither a stock nor a history is most often solved only for its order sizes.
    asks_when = any(table.sales for table in tables) or any(roles.get(name) == "stock" for name in given)
    for name in (name for name, role in roles.items() if role == "reorder_cover" and name not in given):
        values = [value for value in islice(scope.grid.values_of(param(name)), _SAMPLE) if value is not None]
        longest = max(_middles(values), default=0)
        if not values and asks_when and not is_lenient(inputs[name]):
            yield (
                f"Nothing gives {name}, so orders are taken to arrive at once. Add a column for it, or keys such as "
                f"params.{name}=14 period.{name}=day. If they do arrive at once, add params.{name}=0."
            )
        elif longest >= _ODD_YEARS and pace != "year" and not options.time_unit and name not in found.periods:
            keys = " or ".join(f"period.{name}={period}" for period in dict.fromkeys(["day", "week", pace]))
            yield (
                f"{name} is read as {longest:g} years, though the demand is by the {pace}. Add {keys}; or, if years "
                f"are meant, period.{name}=year."
            )


def _middles(values: Iterable[Any]) -> list[float]:
    """The most likely value of each number among some typed values."""
    numbers = (value for value in values if isinstance(value, int | float | FuzzyNumber))
    return [float(value) if isinstance(value, int) else middle_of(value) for value in numbers]


def _conversions(
    scope: GridContents, tables: Sequence[Table], columns: Mapping[str, Period | None], options: TableOptions
) -> Conversions:
    """Where no header names a period, all inputs share one, unless their sizes show that they cannot."""
    inputs, demand = scope.inputs(), demand_among(scope.inputs())

    def typical(name: str) -> float:
        values = next((t.columns[name] for t in tables if name in t.columns), scope.grid.values_of(param(name)))
        numbers = [middle_of(value) for value in islice(values, _SAMPLE) if isinstance(value, float | FuzzyNumber)]
        return median(numbers or [0.0])

    silent = not any(columns.values()) and not options.time_unit
    rate, durations = durations_too_long(inputs, columns, typical) if silent else ("", [])
    if durations and not options.periods:
        keys = " ".join(f"period.{name}=day" for name in durations)
        problem = (
            f"No period is named, and {rate} looks yearly, so a {durations[0]} of {typical(durations[0]):g} would be "
            f"that many years. If it is in days, add {keys}. If all inputs do share a period, name it, as in "
            "time_unit=year"
        )
        return Conversions(problems=[problem])
    plain = [
        t for t in tables if demand in t.columns and not t.grouped_by and t.layout.bindings[demand].kind != "history"
    ]
    if not (durations and demand and plain and {n.removesuffix("_std") for n in options.periods} <= set(durations)):
        return conversions_for(inputs, columns, options.periods, options.time_unit)
    found = conversions_for(inputs, {**columns, demand: "year"}, options.periods, None)
    found.assumed.add(demand)
    plain[0].cautions.append(
        f"{demand} is taken as yearly, as {rate} is. If so, add period.{demand}=year; if not, name its period."
    )
    return found
