"""The value of each parameter and decision in a group of cells, from keys, tables and defaults."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.config.keys import CAUTION, DOUBT, FACTOR, FORMULATION, ROW, TIME_UNIT, VARIATION, Key, param
from fuzzyinv.contracts import Decision, InputError, Mask, Model, Parameter, Text
from fuzzyinv.contracts.basics import texts
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.contracts.periods import PER_YEAR
from fuzzyinv.formula import CONSTANTS
from fuzzyinv.fuzzy.cuts import total_of
from fuzzyinv.fuzzy.number import FuzzyNumber, all_scaled, middle_of, tidy, triangle
from fuzzyinv.fuzzy.shapes import Layered
from fuzzyinv.planning.cells import Cells, Varying
from fuzzyinv.planning.examples import item_keys, uses_example
from fuzzyinv.planning.plugin_lookup import defaults_of
from fuzzyinv.planning.variations import changed_by
from fuzzyinv.tables.values.cell_values import Bad

_MOST_ITEMS_DOUBTED = 10


def by_item(entry: Parameter | Decision) -> bool:
    """Whether each item may have its own value."""
    return entry.per_item or (isinstance(entry, Parameter) and entry.summed_over_items)


@dataclass
class Given:
    """A group of cells and its model. Values by item have a row for each item of each cell."""

    cells: Cells
    model: Model
    _kept_inside: dict[int, str] = field(default_factory=dict)
    """By cell, the warning for a variation that was cut short."""

    @cached_property
    def _own(self) -> dict[Key, Any]:
        # Null takes back a limit or a goal of the example. For any other key it means the default.
        limits = {param(constraint.limit) for constraint in self.model.constraints if constraint.limit}
        first = self.cells.first()
        return {k: v for k, v in first.items() if v is not None or k in limits or k.section == "goals"}

    @cached_property
    def config(self) -> dict[Key, Any]:
        """The first cell's keys, with defaults."""
        example = uses_example(self.model, self._own, self.cells.items)
        return defaults_of(self.model, self._own.get(FORMULATION), example) | self._own

    def is_own(self, key: Key) -> bool:
        """Whether the user gave a key."""
        return key in self._own

    def column(self, key: Key) -> Varying:
        varies = key in self._own and key in self.cells.varying
        return self.cells.varying[key] if varies else Varying.constant(self.config.get(key))

    @cached_property
    def item_names(self) -> list[str]:
        if not any(map(by_item, self.model.inputs.values())):
            return []
        return self.cells.items.names if self.cells.items else list(item_keys(self.config))

    @cached_property
    def _item_keys(self) -> dict[str, list[tuple[int, Key]]]:
        """For each name, the items whose value comes from a key, and those keys."""
        places = {item: place for place, item in enumerate(self.item_names)}
        found: dict[str, list[tuple[int, Key]]] = {}
        for item, names in item_keys(self.config).items():
            for name in names if item in places else ():
                if (key := Key("items", name, item)) in self._own or param(name) not in self._own:
                    found.setdefault(name, []).append((places[item], key))
        return found

    def has_items(self, name: str) -> bool:
        return bool(self.item_names) and by_item(self.model.inputs[name])

    @cached_property
    def values(self) -> dict[str, Varying]:
        found = {n: self._by_item(n) if self.has_items(n) else self.column(param(n)) for n in self.model.inputs}
        for key in self._own:
            if key.section == FACTOR and key.name in found:
                column = found[key.name]
                found[key.name] = Varying(all_scaled(column.options, self._own[key]), column.codes)
        for key in self.config:
            if key.section == "uncertainty" and key.name in found:
                found[key.name] = self._widened(key.name, found[key.name], self.column(key))
        if variations := self.cells.varying.get(VARIATION):
            for name in {variation.name for variation in variations.options} & found.keys():
                found[name] = self._varied(name, found[name], variations)
        return found

    def _by_item(self, name: str) -> Varying:
        """An item's own key comes first, then its row in the table, then `params.`, then the example."""
        shape, table = (len(self.cells), len(self.item_names)), self.cells.items
        if table and name in table.columns:
            options, codes = list(table.columns[name]), np.tile(np.arange(shape[1]), (shape[0], 1))
        else:
            shared = self.column(param(name))
            options, codes = list(shared.options), np.broadcast_to(shared.codes[:, None], shape).copy()
        for item, key in self._item_keys.get(name, ()):
            column = self.column(key)
            codes[:, item] = len(options) + column.codes
            options += column.options
        column = Varying(options, codes.ravel())
        return column.take(np.arange(codes.size)) if name in self._item_keys else column

    def _widened(self, name: str, column: Varying, shares: Varying) -> Varying:
        width = len(self.item_names) if self.has_items(name) and len(shares.codes) > 1 else 1
        pairs = column.codes * len(shares.options) + np.repeat(shares.codes, width)
        used, codes = np.unique(pairs, return_inverse=True)
        places = (divmod(pair, len(shares.options)) for pair in used.tolist())
        return Varying([_with_uncertainty(column.options[a], shares.options[b]) for a, b in places], codes)

    def doubts(self) -> Text:
        """By cell, the warnings about its inputs, one a line."""
        items = self.cells.items
        of_items = map(items.warning, list(items.doubts)[:_MOST_ITEMS_DOUBTED]) if items else ()
        found = texts(
            len(self.cells), shared := "\n".join(filter(None, [self._borrowed(), self._own.get(CAUTION), *of_items]))
        )
        if own := self.cells.varying.get(DOUBT):
            found = own.each(lambda text: f"{shared}\n{text}".strip())
        for cell, doubt in self._kept_inside.items() if self.values else ():
            found[cell] = f"{found[cell]}\n{doubt}".strip()
        for parameter in self.model.parameters:
            if parameter.period and parameter.unit == "1/time":
                per_period = PER_YEAR[self._own.get(TIME_UNIT, parameter.period)] / PER_YEAR[parameter.period]
                high = self.values[parameter.name].numbers() * per_period > 1
                high = np.broadcast_to(high.reshape(min(len(high), len(found)), -1).any(axis=1), len(found))
                doubt = f"{parameter.name} is above 1 a {parameter.period}. If it is a percentage, divide it by 100."
                found[high] = [f"{text}\n{doubt}".strip() for text in found[high]]
        return found

    @cached_property
    def idle(self) -> Mask:
        """The cells whose demand is 0, as given or as forecast, for a model that then orders nothing."""
        demand = demand_among(self.model.inputs)
        if not (demand and self.model.with_role("reorder_point")) or self.has_items(demand):
            return np.zeros(len(self.cells), bool)
        return np.broadcast_to(self.values[demand].numbers(highest_of) == 0, len(self.cells))

    def _borrowed(self) -> str:
        """The warning for cells of a user's table that take some numbers from the model's example."""
        table = self.cells.items
        source = self.cells.cases or (table and table.source)
        own = {
            *(key.name for key in self._own if key.is_input),
            *(table.columns if table else ()),
        }
        names = [
            parameter.name
            for parameter in self.model.parameters
            if parameter.name not in own and not parameter.optional and self.config[param(parameter.name)]
            if (parameter.name, parameter.default) not in CONSTANTS.items()
        ]
        if not source or not names:
            return ""
        return f"{source.file} has no column for these, so they keep the model's defaults: {', '.join(names)}."

    def _varied(self, name: str, column: Varying, variations: Varying) -> Varying:
        width = len(self.item_names) if self.has_items(name) else 1
        changes = np.repeat(variations.codes, width)
        options, codes = list(column.options), np.broadcast_to(column.codes, changes.shape).copy()
        for row in np.flatnonzero(np.repeat(variations.each(lambda v: v.name == name, bool), width)).tolist():
            variation = variations.options[changes[row]]
            changed, kept = changed_by(variation, options[codes[row]], self.model.inputs[name].range)
            options.append(changed)
            if kept:
                self._kept_inside[row // width] = (
                    f"A change of {variation.percent:+g}% would take {name} out of its range, so it goes only "
                    f"halfway to the end of that range{f': to {changed}' * (width == 1)}."
                )
            codes[row] = len(options) - 1
        return Varying(options, codes).take(np.arange(codes.size))

    def origin(self, name: str, row: int) -> str:
        """The key or the table's cell that a value came from."""
        cell, item = divmod(row, len(self.item_names)) if self.has_items(name) else (row, None)
        table, cases = self.cells.items, self.cells.cases
        if isinstance(value := self.values[name].at(row), Bad) and value.where:
            return f"{value.where}: {name}"
        if key := dict(self._item_keys.get(name, ())).get(-1 if item is None else item):
            return str(key)
        if item is not None and table and name in table.columns:
            return f"{table.source.place(table.rows[item], name)}: {name}"
        if item is not None and table and not self.is_own(param(name)):
            return f"{table.source.file} has no column {name}: params.{name}"
        if cases and name in cases.headers:
            return f"{cases.place(self.cells.varying[ROW].at(cell), name)}: {name}"
        return f"params.{name}" if item is None or self.is_own(param(name)) else f"items.{self.item_names[item]}.{name}"


def highest_of(value: Any) -> float:
    """The high end of a fuzzy number's support, or a plain number itself."""
    return value.support[1] if isinstance(value, FuzzyNumber) else middle_of(value)


def _with_uncertainty(value: Any, shares: Any) -> Any:
    if not isinstance(value, float) or not isinstance(shares, tuple):
        return value
    return triangle(tidy(value - abs(value) * shares[0]), value, tidy(value + abs(value) * shares[1]))


def summed(column: Varying, items: int) -> Varying:
    """The sum over the items of each cell."""
    combinations, codes = np.unique(column.codes.reshape(-1, items), axis=0, return_inverse=True)
    totals: list[Any] = []
    for combination in combinations.tolist():
        values = [column.options[code] for code in combination]
        if any(isinstance(value, Layered) for value in values):
            raise InputError("numbers with several memberships cannot be added up over items. Give the total instead")
        if any(isinstance(value, FuzzyNumber) for value in values):
            totals.append(total_of(values))
        else:
            totals.append(float(sum(map(middle_of, values))))
    return Varying(totals, codes.ravel())
