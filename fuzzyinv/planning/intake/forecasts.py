"""Giving a model the forecast of a table's history, and replaying that history to see whether to trust it."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from fuzzyinv.config.keys import param
from fuzzyinv.contracts import Array, Decision, Parameter
from fuzzyinv.fuzzy.number import middle_of, triangle
from fuzzyinv.history.forecast import Forecast, forecast
from fuzzyinv.history.replay import Replay, replay
from fuzzyinv.planning.grid import Grid
from fuzzyinv.tables.case_table import Table
from fuzzyinv.tables.sales.demand_history import Sales
from fuzzyinv.tables.values.cell_values import EMPTY, Readings
from fuzzyinv.tables.values.periods import Conversions

FROM_A_FORECAST = ("effective_history", "demand_step")
"""The roles of the parameters that users seldom give themselves."""
_STANDARD_ERRORS = 2.0
"""On each side of the rate, the support of its triangle."""
_FEW_PERIODS = 6


@dataclass
class Supplied:
    """What a forecast gave, in the run's unit of time."""

    names: list[str] = field(default_factory=list)
    idle: list[bool] = field(default_factory=list)
    """By case, whether it sold nothing."""
    pace: float = 1.0
    """The history's periods in the run's unit of time."""
    replay: Replay | None = None

    def account(self, sales: Sales) -> dict[str, Any]:
        replayed = asdict(self.replay) if self.replay else None
        return {"name": sales.name, "period": sales.period, "about": sales.about, "pace": self.pace, "replay": replayed}


def supply_forecast(
    table: Table,
    sales: Sales,
    grid: Grid,
    inputs: Mapping[str, Parameter | Decision],
    conversions: Conversions,
    typed: Collection[str],
) -> Supplied:
    """Fills in the table's columns. What the user gives for any of them wins."""
    found, count = forecast(sales.series, sales.least_gap), len(table.names)
    pace = sales.pace * conversions.factors.get(sales.name, 1.0)
    roles: dict[str, str] = {
        entry.role: name for name, entry in inputs.items() if isinstance(entry, Parameter) and entry.role
    }

    def given(name: str) -> Array:
        values: Any = table.columns.get(name) or [next(iter(grid.values_of(param(name))), inputs[name].default)]
        numbers = [float(value) if type(value) is int else middle_of(value) for value in values]
        return np.broadcast_to(np.array(numbers) * conversions.factors.get(name, 1.0), count)

    supplied = Supplied([sales.name], ((found.rate == 0) & _unspoiled(sales, count)).tolist(), pace)
    if "reorder_cover" in roles and "service_level" in roles:
        covers = (given(name) for name, entry in inputs.items() if getattr(entry, "role", "") == "reorder_cover")
        cover = np.where(_unspoiled(sales, count), pace * sum(map(np.nan_to_num, covers)), np.nan)
        own = roles.get("demand_spread", "")
        spread = given(own) / pace**0.5 if own in (*typed, *table.columns) else np.full(count, np.nan)
        supplied.replay = replay(sales.series, cover, given(roles["service_level"]), spread, sales.least_gap)
    rate = found.rate * pace
    margin = np.minimum(_STANDARD_ERRORS * found.error * pace, rate)
    table.columns[sales.name] = list(map(triangle, (rate - margin).tolist(), rate.tolist(), (rate + margin).tolist()))
    for case, value in sales.spoiled.items():
        table.columns[sales.name][case] = value
    for role, values in {
        "demand_spread": found.spread * pace**0.5,
        "effective_history": found.effective_length / pace,
        "demand_step": found.whole.astype(float),
    }.items():
        if (name := roles.get(role)) and name in table.columns:
            pairs = zip(table.columns[name], (values / conversions.factors.get(name, 1.0)).tolist(), strict=True)
            table.columns[name] = [ours if theirs in (None, EMPTY) else theirs for theirs, ours in pairs]
        elif name and name not in typed:
            table.columns[name] = Readings(values).tolist()
            supplied.names.append(name)
    _note_doubts(table, sales, found, supplied.idle)
    return supplied


def _unspoiled(sales: Sales, count: int) -> Any:
    return ~np.isin(np.arange(count), list(sales.spoiled))


def _note_doubts(table: Table, sales: Sales, found: Forecast, idle: list[bool]) -> None:
    lengths, what = sales.series.lengths - found.launches, sales.period or "period"
    sales.doubt(np.flatnonzero(idle), "It sold nothing in its history, so nothing is ordered.")
    sales.doubt(
        np.flatnonzero(found.launches), f"It is taken as a new product: the {what}s before its first sale are left out."
    )
    sales.doubt(
        np.flatnonzero((lengths < _FEW_PERIODS) & (found.rate > 0)),
        f"Its history has fewer than {_FEW_PERIODS} {what}s, so the forecast is rough.",
    )
    for case, lines in sales.doubts.items():
        if case not in sales.spoiled:
            table.doubts.setdefault(case, []).extend(lines)


def caution_of(replayed: Replay | None) -> str:
    if not replayed or not replayed.far_short:
        return ""
    return (
        f"In a replay of this history, the reorder points reached a service of only {replayed.reached:.0%}, against a "
        f"target of {replayed.target:.0%}. Demand may be seasonal or growing: give your own forecast as the demand."
    )
