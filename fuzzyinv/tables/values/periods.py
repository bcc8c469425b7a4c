"""Units of time: which period each input is given in, and the factor that brings it to the run's own."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from math import isnan, nan
from typing import NamedTuple

from fuzzyinv.contracts import Decision, Parameter
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.contracts.periods import PER_YEAR, Period

_LEAST_YEARLY_RATE = 0.05
_TIME = re.compile(r"(√|sqrt\(?)?\b(time|year|quarter|month|week|day)s?(?![a-z])(?:([²³])|(?:\^|\*\*)\(?([^\s)·*]+))?")


class Dimension(NamedTuple):
    """How a declared unit involves time."""

    power: float
    """It is -1 for a rate and 1 for a duration, and NaN where it is a symbol, as in 1/time^β."""
    period: Period | None
    """It is set where the unit names a period of its own, as units/year does."""


def dimension_of(unit: str) -> Dimension:
    """How a unit such as `money/unit/time` involves time."""
    power, period = 0.0, None
    for place, part in enumerate(re.split(r"/|\bper\b", unit.lower())):
        for root, word, raised, exponent in _TIME.findall(part):
            written = {"²": "2", "³": "3"}.get(raised) or exponent or "1"
            size = float(written) if re.fullmatch(r"-?\d+(\.\d+)?", written) else nan
            power += size * (0.5 if root else 1) * (-1 if place else 1)
            period = period if word == "time" else word
    return Dimension(power, period)


@dataclass
class Conversions:
    """The period of each input, and the factor that converts it to the unit of time of the results."""

    time_unit: Period | None = None
    """It is None where no period is known, so that all inputs share one unit."""
    periods: dict[str, Period] = field(default_factory=dict)
    assumed: set[str] = field(default_factory=set)
    factors: dict[str, float] = field(default_factory=dict)
    """By input, each factor that is not 1."""
    problems: list[str] = field(default_factory=list)


def conversions_for(
    inputs: Mapping[str, Parameter | Decision],
    columns: Mapping[str, Period | None],
    typed: Mapping[str, Period],
    time_unit: Period | None,
) -> Conversions:
    """Work out the conversions of a run.

    `columns` has each input that a table gives, with the period that its header names. `typed` overrides those.
    """
    dimensions = {name: dimension_of(entry.unit) for name, entry in inputs.items()}
    found = Conversions(time_unit, {name: period for name, period in columns.items() if period} | dict(typed))
    for name in [name for name in found.periods if not dimensions[name].power]:
        del found.periods[name]
        if name in typed:
            found.problems.append(f"The unit of {name} does not involve time. Leave out period.{name}")
    if not found.periods:
        return found
    found.time_unit = time_unit or "year"
    if time_unit is None or found.periods.keys() & columns.keys():
        _assume(found, inputs, [name for name in columns if dimensions[name].power and not dimensions[name].period])
    for name, period in found.periods.items():
        power, target = dimensions[name].power, dimensions[name].period or found.time_unit
        if period != target and isnan(power):
            found.problems.append(
                f"{name} is in {inputs[name].unit}, which cannot be converted from {period}s. Add time_unit={period}"
            )
        elif period != target:
            ratio = (PER_YEAR[target], PER_YEAR[period])[:: 1 if power > 0 else -1]
            found.factors[name] = (ratio[0] / ratio[1]) ** abs(power)
    return found


def _assume(found: Conversions, inputs: Mapping[str, Parameter | Decision], timed: list[str]) -> None:
    """Give a period to each column that lacks one, by the rules in docs/tables.md, or else ask for it."""
    demand = demand_among(inputs)

    def period_of(name: str | None) -> Period | None:
        return (
            None
            if name is None
            else found.periods.get(name)
            if name in timed
            else found.periods.get(name, found.time_unit)
        )

    for name in sorted(timed, key=lambda name: name.endswith("_std")):
        entry, mean = inputs[name], name.removesuffix("_std")
        if name in found.periods:
            continue
        is_rate = not dimension_of(entry.unit).power > 0
        if mean != name and mean in inputs:
            period = period_of(mean)
            if period is None:
                continue  # The question about its mean settles it too.
        elif isinstance(entry, Parameter) and entry.period:
            period = entry.period
        else:
            period = "year" if is_rate and period_of(demand) == "year" else None
        if period:
            found.periods[name] = period
            found.assumed.add(name)
            continue
        likely = dict.fromkeys(["year", period_of(demand) or "month"] if is_rate else ["day", "week"])
        found.problems.append(
            f"Other inputs have a unit of time, so {name} needs one: "
            + f"is it {'for a' if is_rate else 'in'} {' or '.join(p if is_rate else f'{p}s' for p in likely)}? "
            + f"Add {' or '.join(f'period.{name}={period}' for period in likely)}"
        )


def durations_too_long(
    inputs: Mapping[str, Parameter | Decision], columns: Iterable[str], typical: Callable[[str], float]
) -> tuple[str, list[str]]:
    """A rate that is yearly by custom and by its size, and the columns of durations that cannot be years beside it.

    Such a duration is so long that keeping a unit for that time would cost all that the unit is worth.
    """
    rates = (
        name for name, entry in inputs.items() if getattr(entry, "period", "") == "year" and entry.unit == "1/time"
    )
    rate = next((name for name in rates if typical(name) >= _LEAST_YEARLY_RATE), "")
    durations = [name for name in columns if rate and dimension_of(inputs[name].unit) == (1, None)]
    long = [name for name in durations if typical(name) * typical(rate) >= 1]
    return rate, long
