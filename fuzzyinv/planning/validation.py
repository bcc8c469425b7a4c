"""Turning a group of cells into a batch, and finding every reason why a cell cannot be solved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.budget import Budget
from fuzzyinv.compile.compiled_model import CompiledModel
from fuzzyinv.compile.setup import criterion_name
from fuzzyinv.config.keys import DEFUZZIFIER, LAYER_WEIGHTS, NUMERIC_OPTIONS, PROPAGATION, ROW, Key
from fuzzyinv.contracts import FRACTION, FREE, Array, Decision, Index, InputError, Mask, Parameter, Range, Text
from fuzzyinv.contracts.basics import nearest, texts
from fuzzyinv.extras import EXTRAS
from fuzzyinv.fuzzy.cuts import Polyline, as_polyline
from fuzzyinv.fuzzy.degrees import MEASURES
from fuzzyinv.fuzzy.interval import INTERVAL_LIMITS
from fuzzyinv.fuzzy.number import FuzzyNumber, middle_of
from fuzzyinv.fuzzy.propagation import Inputs, shaped
from fuzzyinv.fuzzy.shapes import Layered, layer_of
from fuzzyinv.planning.cells import Cells, Varying
from fuzzyinv.planning.given import Given, highest_of, summed
from fuzzyinv.planning.order_cover import covering_bounds
from fuzzyinv.planning.plugin_lookup import cell_options_of, model_of, setup_of
from fuzzyinv.registry import plugin
from fuzzyinv.tables.values.cell_values import Bad

_MOST_CAUSES = 4


@dataclass
class Validated:
    batch: Batch | None
    """All the cells, the refused ones too."""
    faults: Text
    """Empty for a cell that can be solved."""
    levels: dict[str, Array] = field(default_factory=dict)
    """By cell, the level of each extra that takes one."""


def validate(given: Given) -> Validated:
    try:
        with np.errstate(all="ignore"):
            return _Validation(given).run()
    except InputError as error:
        return Validated(None, texts(len(given.cells), str(error)))


def faults_of(cells: Cells) -> Text | list[str]:
    """Why each cell of a group cannot be solved, or an empty text."""
    try:
        return validate(Given(cells, model_of(cells.first()))).faults
    except InputError as error:
        return [str(error)]


def takes(entry: Parameter | Decision) -> str:
    if isinstance(entry, Decision):
        return f"free, or a {'whole ' * entry.integer}number {entry.range}"
    return f"a number or a fuzzy number {entry.range}"


class _Validation:
    def __init__(self, given: Given) -> None:
        self.given, self.model, self.size = given, given.model, len(given.cells)
        self.items = max(1, len(given.item_names)) if given.model.per_item else 1
        self.setup = setup_of(given.model, given.config)
        self.faults, self.causes = texts(self.size), np.zeros(self.size, np.intp)
        self.crisp: dict[str, Array] = {}
        self.fuzzy: dict[str, Polyline] = {}
        self.bounds: dict[str, Array] = {}
        self.sources: dict[str, tuple[Sequence[Any], Index]] = {}
        """Of each fuzzy parameter: its distinct values, and which one each row has."""

    def run(self) -> Validated:
        # A model's default propagation must not stand in the way of a case in which nothing is fuzzy.
        is_fuzzy = any(_has_fuzzy(column) for column in self.given.values.values())
        self.setup.check(self.given.is_own(PROPAGATION) or is_fuzzy)
        if self.model.per_item and not self.given.item_names:
            raise InputError(f"{self.model.name} needs items: give items_file, or items.ITEM.NAME")
        options = {key.section: self._option(key) for key in NUMERIC_OPTIONS if key in self.given.config}
        for decision in self.model.decisions:
            self._decision(decision)
        for parameter in self.model.parameters:
            self._parameter(parameter, options["spread"])
        defuzzifier = plugin("defuzzifier", self.given.config[DEFUZZIFIER])
        by_row = {name: self._by_row(value) for name, value in cell_options_of(defuzzifier, options).items()}
        batch = Batch(
            self.setup,
            self.size,
            self.items,
            Inputs(self.crisp, self.fuzzy, by_row, self._layers(options["spread"]), self._degrees()),
            self.bounds,
            self._goals(),
            Budget.fresh(self.size),
            CompiledModel(self.setup),
        )
        if not self.causes.all():
            self._requirements(batch)
            batch = replace(batch, bounds=self.bounds | covering_bounds(self.given, batch, self.refuse))
        levels = {key: np.broadcast_to(level, self.size) for key, level in options.items() if key in EXTRAS}
        height = min((number.height for number in self.fuzzy.values()), default=1.0)
        for key, level in levels.items():
            empty = f"{key} is above a fuzzy number's height, so its cut is empty. Use {height:g} or less"
            self.refuse(level > height, _always(empty))
        self.faults[self.given.idle] = ""
        return Validated(batch, self.faults, levels)

    def refuse(self, bad: Mask, explain: Callable[[int], str]) -> None:
        """`bad` has one element for all cells, one for each, or one for each item of each."""
        width = max(1, len(bad) // self.size)
        cells = np.flatnonzero(np.broadcast_to(bad.reshape(-1, width).any(axis=1), self.size))
        for cell in cells[self.causes[cells] < _MOST_CAUSES].tolist():
            row = cell * width + (int(bad[cell * width : (cell + 1) * width].argmax()) if width > 1 else 0)
            self.faults[cell] += "; " * bool(self.faults[cell]) + explain(row)
        self.causes[cells] += 1

    def _by_row(self, by_cell: NDArray[Any]) -> NDArray[Any]:
        return by_cell if by_cell.shape[-1] == 1 else np.repeat(by_cell, self.items, axis=-1)

    def _wrong(
        self,
        column: Varying,
        fine: Mask,
        origin: Callable[[int], str],
        wanted: str,
        if_zero: str = "",
        if_none: str = "",
    ) -> None:
        def explain(row: int) -> str:
            value = column.at(row)
            if isinstance(value, Bad):
                return f"{origin(row)} takes {wanted}, but {value.cause}"
            got = f"and has no value{if_none}" if value is None else f"not {_shown(value)}{if_zero * (value == 0)}"
            return f"{origin(row)} takes {wanted}, {got}"

        self.refuse(~fine, explain)

    def _option(self, key: Key) -> Array:
        column = self.given.column(key)
        values = column.numbers()
        self._wrong(column, NUMERIC_OPTIONS[key].holds(values), _always(key), f"a number {NUMERIC_OPTIONS[key]}")
        return values

    def _pairs(self, key: Key) -> tuple[Varying, Array]:
        column = self.given.column(key)
        pairs = [pair if isinstance(pair, tuple) else (np.nan, np.nan) for pair in column.options]
        return column, np.array(pairs)[column.codes].T

    def _decision(self, decision: Decision) -> None:
        name, column = decision.name, self.given.values[decision.name]
        free = column.each(lambda value: value == FREE, bool)
        held = column.each(lambda value: value if isinstance(value, float) else np.nan, float)
        fine = free | (decision.allowed.holds(held) & (not decision.integer or held == np.round(held)))
        self._wrong(column, fine, lambda row: self.given.origin(name, row), takes(decision))
        if self.given.config.get(key := Key("bounds", name)) is not None:
            column, pairs = self._pairs(key)
            fine = (pairs[0] <= decision.range.high) & replace(decision.range, high=np.inf).holds(pairs[1])
            wanted = f"[low,high] that holds a number {decision.range}"
            if decision.soft_range:
                fine, wanted = np.isfinite(pairs[0]), "[low,high], where low is a number"
            self._wrong(column, fine, _always(key), wanted)
            self.bounds[name] = self._by_row(pairs)
        if not free.any():
            self.crisp[name] = held
        elif not free.all():  # Held for some items only: their bounds close in on the value.
            low, high = self.bounds.get(name, np.full((2, 1), np.nan))
            self.bounds[name] = np.array([np.fmax(low, held), np.fmin(high, held)])

    def _parameter(self, parameter: Parameter, spread: Array) -> None:
        name, column = parameter.name, self.given.values[parameter.name]
        if name in self.model.optional_limits and column.options[0] is None:
            return
        if (key := Key("uncertainty", name)) in self.given.config:
            shares, pairs = self._pairs(key)
            wanted = "a share such as 15% or 0.15, or the two shares [below,above]"
            self._wrong(shares, ~np.isnan(pairs[0]), _always(key), wanted)

        def origin(row: int) -> str:
            return self.given.origin(name, row)

        fine = _within(parameter.range, column.numbers(_lowest), column.numbers(highest_of))
        if parameter.optional:
            fine |= column.each(lambda value: value is None, bool)
        if_zero = f": there is no {name} at all" * (parameter.range.low == 0)
        self._wrong(column, fine, origin, takes(parameter), if_zero, "" if fine.all() else self._meant(name))
        if parameter.summed_over_items and self.given.has_items(name):
            column = summed(column, len(self.given.item_names))
        codes = column.codes if parameter.per_item else self._by_row(column.codes)
        if not _has_fuzzy(column):
            self.crisp[name] = column.numbers() if parameter.per_item else self._by_row(column.numbers())
            return
        number = self.fuzzy[name] = as_polyline(column.options).take(codes).spread(self._by_row(spread))
        self.sources[name] = column.options, codes
        width = 1 if parameter.per_item else self.items
        if fine.all() and self.setup.propagation.uses_fuzziness:
            low, high = number.lower[0, 0], number.upper[0, 0]
            self.refuse(
                ~_within(parameter.range, low, high) & np.isfinite(low),
                lambda row: (
                    f"{origin(row // width)} must stay {parameter.range}, but spread widens it to run "
                    f"from {low[row % len(low)]:g} to {high[row % len(low)]:g}"
                ),
            )
        unsuitable, wanted = self.setup.propagation.unsuitable(number)
        self.refuse(unsuitable, lambda row: f"{origin(row // width)} must be {wanted}")

    def _layers(self, spread: Array) -> tuple[tuple[float, dict[str, Polyline]], ...]:
        kinds = {
            value.kind: (name, len(value.layers))
            for name, (values, _) in self.sources.items()
            if Layered in self.given.values[name].types
            for value in values
            if isinstance(value, Layered)
        }
        if not kinds:
            return ()
        (kind, (first, count)), *others = kinds.items()
        weights, fault = self.given.config.get(LAYER_WEIGHTS), ""
        if others:
            fault = f"{first} is {kind} and {others[0][1][0]} is {others[0][0]}. Use one kind, beside ordinary numbers"
        elif weights and len(weights) != count:
            fault = f"layer_weights takes {count} numbers, one for each layer of {kind}, not {len(weights)}"
        elif self.setup.propagation.follows_satisfaction:
            fault = f"propagation=level has no agreed meaning for {kind} numbers. Use extension or parameters"
        if fault:
            self.refuse(np.ones(1, bool), _always(fault))
            return ()
        layers = [
            {
                name: as_polyline([layer_of(value, place) for value in values]).take(codes).spread(self._by_row(spread))
                for name, (values, codes) in self.sources.items()
            }
            for place in range(count)
        ]
        weights = weights or [min(n.height for n in own.values()) if kind == "type2" else 1.0 for own in layers]
        return tuple((weight / sum(weights), own) for weight, own in zip(weights, layers, strict=True))

    def _degrees(self) -> dict[str, Array]:
        found: dict[str, Array] = {}
        values = (value for values, _ in self.sources.values() for value in values if isinstance(value, FuzzyNumber))
        keys = [Key(measure, rule.name) for rule in self.model.constraints for measure in MEASURES]
        keys = [key for key in keys if self.given.config.get(key) is not None]
        height = min((own.height for v in values for own in v.layers.values() or [v]), default=1.0) if keys else 1.0
        for key in keys:
            if key.name in found or self.setup.propagation.follows_satisfaction:
                raise InputError(f"{key} cannot go with another degree for {key.name}, or with propagation=level")
            column = self.given.column(key)
            self._wrong(column, FRACTION.holds(column.numbers()), _always(key), f"a number {FRACTION}")
            cut = np.array(MEASURES[key.section](column.numbers()))
            empty = f"{key} needs a cut above a fuzzy number's height of {height:g}, which is empty. Use another degree"
            self.refuse(cut[0] > height, _always(empty))
            found[key.name] = self._by_row(cut)
        return found

    def _meant(self, name: str) -> str:
        """In a typed formula, a name without a value may be a slip for one that has a value."""
        given = {other.lower(): other for other, own in self.given.values.items() if own.options[0] is not None}
        close = self.model.formulas and nearest(name.lower(), given, 0.5)
        return f". The nearest name that has one is {given[close]}" if close else ""

    def _goals(self) -> dict[str, Array]:
        goals = {}
        for objective in self.model.objectives:
            for name in (criterion_name(self.model, objective, limit) for limit in (None, *INTERVAL_LIMITS)):
                if self.given.config.get(key := Key("goals", name)) is not None:
                    column, goals[name] = self._pairs(key)
                    worst, best = goals[name]
                    way, fine = ("above", best > worst) if objective.maximise else ("below", best < worst)
                    self._wrong(column, fine, _always(key), f"[worst,best] with best {way} worst")
        return goals

    def _requirements(self, batch: Batch) -> None:
        fixed = {name: shaped(value) for name, value in self.crisp.items()}
        supports = {name: (number.lower[:1], number.upper[:1]) for name, number in self.fuzzy.items()}
        if not self.setup.propagation.uses_fuzziness:
            fixed, supports = fixed | {name: shaped(number.middle) for name, number in self.fuzzy.items()}, {}
        for rule in self.model.requirements:
            if rule.formulation in (None, self.setup.formulation):
                self.refuse(
                    batch.extreme(rule.margin, -1, (fixed, supports)) <= 0, partial(self._in_case, rule.message)
                )

        for decision in (decision for decision in self.model.decisions if decision.step and supports):
            least, most = (batch.extreme(decision.step, side, (fixed, supports)) for side in (-1, 1))  # type: ignore[arg-type]
            self.refuse(
                least < most, partial(self._in_case, f"the step of {decision.name} must be one number, not fuzzy")
            )

    def _in_case(self, message: str, row: int) -> str:
        cells = self.given.cells
        return (
            f"{cells.cases.file}, row {cells.varying[ROW].at(row // self.items)}: {message}" if cells.cases else message
        )


def _has_fuzzy(column: Varying) -> bool:
    return any(issubclass(kind, FuzzyNumber) for kind in column.types)


def _within(allowed: Range, low: Array, high: Array) -> Mask:
    """Whether supports lie in a range. One may start at an excluded 0, as a history with an idle week does."""
    return (allowed.holds(low) | ((low == 0) & (allowed.low == 0))) & allowed.holds(high)


def _always(key: Key | str) -> Callable[[int], str]:
    return lambda row: str(key)


def _lowest(value: Any) -> float:
    return value.support[0] if isinstance(value, FuzzyNumber) else middle_of(value)


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{value[0]:g},{value[1]:g}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)[:80]
