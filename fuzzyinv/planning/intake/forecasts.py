"""Giving a model the forecast of a table's history, and replaying that history to see whether to trust it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import partial
from typing import Any, Literal

import numpy as np

from fuzzyinv.config.keys import COVER_SEASON, Key, param
from fuzzyinv.config.request import Derived, count_of
from fuzzyinv.contracts import Array, Decision, Index, Mask, Parameter
from fuzzyinv.fuzzy.number import middle_of, triangle
from fuzzyinv.history.forecast import Forecast, forecast
from fuzzyinv.history.one_offs import PEAK
from fuzzyinv.history.replay import Replay, replay
from fuzzyinv.history.season_choice import SHORT_SEASON_LEVEL, choose_seasons, least_history
from fuzzyinv.history.seasons import YEARS, SeasonalSeries, Seasons
from fuzzyinv.history.series import Series
from fuzzyinv.history.short_seasons import ShortSeasons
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
_WITHOUT_SEASON = ("effective_history", "demand_step")
STOPPED = "It has stopped selling, so nothing is ordered. It may be discontinued, out of season or out of stock."

SeasonKey = Literal["auto", "none", "always"]
_ByCase = Callable[[Index, Mapping[str, Any]], Array]
"""The values of some cases, given those of any swept durations by their keys."""


@dataclass
class Supplied:
    """What a forecast gave, in the run's unit of time."""

    names: list[str] = field(default_factory=list)
    cover_seasons: list[Any] = field(default_factory=list)
    """By case, the value of `COVER_SEASON`. It is empty without a season or a cover."""
    pace: float = 1.0
    """The history's periods in the run's unit of time."""
    replay: Replay | None = None
    season: dict[str, Any] = field(default_factory=dict)

    def account(self, sales: Sales) -> dict[str, Any]:
        return {
            "name": sales.name,
            "period": sales.period,
            "about": sales.about,
            "start": sales.start.isoformat() if sales.start else None,
            "pace": self.pace,
            "replay": asdict(self.replay) if self.replay else None,
            "season": self.season,
        }


def supply_forecast(
    table: Table,
    sales: Sales,
    grid: Grid,
    inputs: Mapping[str, Parameter | Decision],
    conversions: Conversions,
    typed: Collection[str],
    season: SeasonKey,
) -> Supplied:
    """Fills in the table's columns. What the user gives for any of them wins."""
    seasons, about_season = _seasons_of(table, sales, season)
    found = (seasons.forecast if seasons else forecast)(sales.series, sales.least_gap)
    supply = _Supply(table, sales, grid, inputs, conversions, typed, found, seasons)
    cover_seasons = supply.cover_seasons()
    replayed = supply.replayed()
    names = supply.fill_columns()
    _note_doubts(table, sales, found, _note_seasons(sales, found, seasons, supply.season_ahead))
    if seasons:
        sales.series = SeasonalSeries(*(getattr(sales.series, each.name) for each in fields(Series)), seasons=seasons)
    return Supplied(names, cover_seasons, supply.pace, replayed, about_season)


def _seasons_of(table: Table, sales: Sales, key: SeasonKey) -> tuple[Seasons | None, dict[str, Any]]:
    """The seasons to follow, if any, and what the account says of them."""
    year, seasons = YEARS.get(sales.period or ""), None
    if key == "none":
        why_not = "table.season=none turns it off"
    elif not year:
        why_not = "the history's periods must be known to be days, weeks, months or quarters"
    elif (series := sales.series.without_unknown_end()).spans.max(initial=0) < least_history(year):
        why_not = f"finding a season takes {least_history(year):,} {sales.period}s of history"
    elif seasons := choose_seasons(series, year, always=key == "always"):
        sales.series, why_not = series, ""
        table.sources[sales.name] += ", with a seasonal index"
    else:
        why_not = "the history shows no clear season"
    if key == "always" and why_not:
        table.cautions.append(f"table.season=always has no effect: {why_not}.")
    shared, own = (seasons.is_shared, len(seasons.indices) - 1) if seasons else (False, 0)
    return seasons, {"used": bool(seasons), "shared": shared, "own": own, "why_not": why_not}


@dataclass
class _Supply:
    """Works out each case's parameters from its forecast."""

    table: Table
    sales: Sales
    grid: Grid
    inputs: Mapping[str, Parameter | Decision]
    conversions: Conversions
    typed: Collection[str]
    found: Forecast
    seasons: Seasons | None

    def __post_init__(self) -> None:
        self.cases = np.arange(len(self.table.names))
        self.unspoiled: Mask = ~np.isin(self.cases, list(self.sales.spoiled))
        self.pace = self.sales.pace * self.conversions.factors.get(self.sales.name, 1.0)
        self.waits = self._with_role("reorder_cover")
        self.covers = [name for name in self._with_role("order_cover") if name in (*self.typed, *self.table.columns)]
        self.durations = {name: self._given(name) for name in (*self.waits, *self.covers)}

    def _with_role(self, role: str) -> list[str]:
        return [name for name, entry in self.inputs.items() if getattr(entry, "role", None) == role]

    def _given(self, name: str) -> Array:
        """By case, the most likely value of an input in the run's unit of time. Of a sweep, it is the first."""
        first = next(iter(self.grid.values_of(param(name))), self.inputs[name].default)
        values: Any = self.table.columns.get(name) or [first]
        numbers = [float(value) if type(value) is int else middle_of(value) for value in values]
        return np.broadcast_to(np.array(numbers) * self.conversions.factors.get(name, 1.0), len(self.cases))

    def _periods(self, names: Sequence[str], cases: Index, swept: Mapping[str, Any]) -> Array:
        """The sum of some durations, in periods of the history. `swept` has the values of one cell of a sweep."""
        total = np.zeros(len(cases))
        for name in names:
            if (key := str(param(name))) in swept:
                total += np.nan_to_num(middle_of(swept[key]) * self.conversions.factors.get(name, 1.0))
            else:
                total += np.nan_to_num(self.durations[name][cases])
        return self.pace * total

    def replayed(self) -> Replay | None:
        if not (self.waits and (services := self._with_role("service_level"))):
            return None
        wait = np.where(self.unspoiled, self._periods(self.waits, self.cases, {}), np.nan)
        own = [name for name in self._with_role("demand_spread") if name in (*self.typed, *self.table.columns)]
        spread = self._given(own[0]) / self.pace**0.5 if own else np.full(len(self.cases), np.nan)
        return replay(self.sales.series, wait, self._given(services[0]), spread, self.sales.least_gap, self.seasons)

    def _season(self, cases: Index, swept: Mapping[str, Any]) -> Array | float:
        """The mean index of the periods that the reorder point covers."""
        return self.seasons.mean_over(cases, 0.0, self._periods(self.waits, cases, swept)) if self.seasons else 1.0

    @property
    def season_ahead(self) -> Array:
        """By case, the mean index until today's order is used up, or over the wait for it if that is higher."""
        if not self.seasons:
            return np.ones(len(self.cases))
        whole = self._periods([*self.waits, *self.covers], self.cases, {})
        return np.maximum(self._season(self.cases, {}), self.seasons.mean_over(self.cases, 0.0, whole))

    def _demand(self, cases: Index, swept: Mapping[str, Any]) -> list[Any]:
        season = self._season(cases, swept)
        rate = self.found.rate[cases] * self.pace * season
        margin = np.minimum(_STANDARD_ERRORS * self.found.error[cases] * self.pace * season, rate)
        return list(map(triangle, (rate - margin).tolist(), rate.tolist(), (rate + margin).tolist()))

    def _spread(self, cases: Index, swept: Mapping[str, Any]) -> Array:
        return self.found.spread[cases] * self.pace**0.5 * self._season(cases, swept)

    def cover_seasons(self) -> list[Any]:
        """An order is used after the periods that the reorder point covers, when the season may have turned."""
        if not (self.covers and (seasons := self.seasons)):
            return []

        def change(cases: Index, swept: Mapping[str, Any]) -> list[Any]:
            wait, cover = (self._periods(names, cases, swept) for names in (self.waits, self.covers))
            return list(map(float, seasons.mean_over(cases, wait, cover) / self._season(cases, swept)))

        return self._column(COVER_SEASON, change)

    def fill_columns(self) -> list[str]:
        """Returns the names of the columns that are new, and so are in the run's unit of time already."""
        columns, demand = self.table.columns, self.sales.name
        columns[demand] = self._column(param(demand), self._demand)
        for case, value in self.sales.spoiled.items():
            columns[demand][case] = value
        by_role: dict[str, _ByCase] = {
            "demand_spread": self._spread,
            "effective_history": lambda cases, _: self.found.effective_length[cases] / self.pace,
            "demand_step": lambda cases, _: self.found.whole[cases].astype(float),
        }
        added = [demand]
        for name, values in ((name, values) for role, values in by_role.items() for name in self._with_role(role)):
            if name in columns:
                ours = self._column(param(name), partial(_listed, values, self.conversions.factors.get(name, 1.0)))
                pairs = zip(columns[name], ours, strict=True)
                columns[name] = [ours if theirs in (None, EMPTY) else theirs for theirs, ours in pairs]
            elif name not in self.typed:
                columns[name] = self._column(param(name), partial(_listed, values, 1.0))
                added.append(name)
        return added

    def _column(self, target: Key, values: Callable[[Index, Mapping[str, Any]], list[Any]]) -> list[Any]:
        """A value for each case. Where a swept duration changes the season ahead, each cell works out its own."""
        column = values(self.cases, {})
        keys = [param(duration) for duration in self.durations]
        swept = tuple(str(key) for key in keys if count_of(self.grid.values_of(key)) > 1 or key in self.grid.derived)
        if self.seasons and swept and getattr(self.inputs.get(target.name), "role", None) not in _WITHOUT_SEASON:
            self.grid.derived.append(target)
            for case in np.flatnonzero(self.seasons.followers).tolist():
                column[case] = Derived("the seasonal forecast", swept, partial(_of_one_case, values, case))
        return column


def _listed(values: _ByCase, factor: float, cases: Index, swept: Mapping[str, Any]) -> list[Any]:
    return Readings(values(cases, swept) / factor).tolist()


def _of_one_case(values: Callable[[Index, Mapping[str, Any]], list[Any]], case: int, swept: Mapping[str, Any]) -> Any:
    return values(np.array([case]), swept)[0]


def _note_seasons(sales: Sales, found: Forecast, seasons: Seasons | None, ahead: Array) -> Mask:
    """Warn of each season that the history hints at and cannot prove. Returns the cases that may be between seasons."""
    if not (year := YEARS.get(sales.period or "")):
        return np.zeros(len(ahead), bool)
    series = sales.series.without_unknown_end()
    sales.doubt(
        np.flatnonzero((ahead > PEAK) & (series.spans < 2 * year.periods) & (found.rate > 0)),
        "Its forecast follows a peak that the history shows in only one year. If that was a one-off, add "
        "table.season=none.",
    )
    short = ShortSeasons.of(series, year)
    has_index = (seasons.rows > 0) | seasons.pauses(series) if seasons else np.zeros(len(ahead), bool)
    # A few units in one month are usual among slow movers, and no sign of a season.
    is_telling = (short.chance <= SHORT_SEASON_LEVEL) | found.stopped | short.in_bulk
    may_be_seasonal = short.is_due_again & is_telling & (found.stopped | ~has_index)
    said = "It has sold in only one short part of the year, and no seasonal index follows that"
    way = "If it is seasonal, give your own forecast as its demand before its season."
    sales.doubt(np.flatnonzero(may_be_seasonal & ~found.stopped), f"{said}. {way}")
    sales.doubt(np.flatnonzero(may_be_seasonal & found.stopped), f"{said}, so nothing is ordered now. {way}")
    return may_be_seasonal


def _note_doubts(table: Table, sales: Sales, found: Forecast, may_be_seasonal: Mask) -> None:
    lengths, what = sales.series.lengths - found.launches, sales.period or "period"
    sales.doubt(np.flatnonzero(sales.series.counts == 0), "It sold nothing in its history, so nothing is ordered.")
    sales.doubt(np.flatnonzero(found.stopped & ~may_be_seasonal), STOPPED)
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
