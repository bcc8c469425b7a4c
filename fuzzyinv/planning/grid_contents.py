"""Everything that the cells of a grid can name: its models, plugins and setups."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

from fuzzyinv.compile.setup import Setup
from fuzzyinv.config.keys import FORMULATION, MODEL, Key, param
from fuzzyinv.config.request import Derived, Steps, count_of
from fuzzyinv.config.spec import MOST_SETUPS
from fuzzyinv.contracts import FREE, Decision, InputError, Model, Parameter
from fuzzyinv.planning.examples import uses_example
from fuzzyinv.planning.given import by_item
from fuzzyinv.planning.grid import Grid
from fuzzyinv.planning.plugin_lookup import defaults_of, model_of, setup_of
from fuzzyinv.registry import KINDS, Plugin, installed, plugin


@dataclass
class GridContents:
    grid: Grid

    @cached_property
    def _freedoms(self) -> dict[Key, list[Any]]:
        """For each input that is `free` in some cell: that, and None if it is not so in all; and its first bounds."""
        found: dict[Key, list[Any]] = {}
        for key in self.grid.keys:
            values = self.grid.values_of(key)
            if key.section == "params" and isinstance(values, list) and str in (kinds := set(map(type, values))):
                found[key] = [FREE, *[None] * (len(kinds) > 1)]
                found[Key("bounds", key.name)] = list(self.grid.values_of(Key("bounds", key.name)))[:1] or [None]
        return found

    def _combinations(self, keys: list[Key]) -> Iterator[dict[Key, Any]]:
        choices = {key: self.grid.values_of(key) for key in keys} | self._freedoms
        keys, values = list(choices), list[Any](choices.values())
        if (count := prod(map(count_of, values))) > MOST_SETUPS:
            raise InputError(
                f"{' and '.join(map(str, keys))} make {count:,} combinations, and the limit is {MOST_SETUPS:,}"
            )
        for combination in product(*values):
            chosen = dict(zip(keys, combination, strict=True))
            yield {key: value for key, value in chosen.items() if value is not None and not isinstance(value, Derived)}

    @cached_property
    def models(self) -> list[Model]:
        if not self.grid.values_of(MODEL) or None in list(self.grid.values_of(MODEL)):
            raise InputError(f"choose a model with model=NAME. The models are: {', '.join(installed('model'))}")
        models, errors = [], []
        for config in self._combinations([key for key in self.grid.keys if key.section == "model"]):
            try:
                models.append(model_of(config))
            except InputError as error:
                errors.append(error)
        if not models:
            raise errors[0]
        return list(dict.fromkeys(models))

    @cached_property
    def _configs(self) -> list[tuple[Model, dict[Key, Any]]]:
        """Each combination of plugins, with defaults. Options that are numbers alter nothing here."""
        keys = [key for key in self.grid.keys if key.is_structural and not (key.section == "method" and key.name)]
        found = []
        for config in self._combinations(keys):
            with suppress(InputError):  # Those cells get their rows when they are validated.
                model = model_of(config)
                example = uses_example(model, self.grid.keys, self.grid.items)
                found.append((model, defaults_of(model, config.get(FORMULATION), example) | config))
        return found

    @cached_property
    def setups(self) -> list[tuple[Setup, list[str]]]:
        """Each setup, with the names of the goals that its cells may have."""
        found = []
        for model, config in self._configs:
            goals = [key.name for key in (*config, *self.grid.keys) if key.section == "goals"]
            with suppress(InputError):
                found.append((setup_of(model, config, with_method_options=False), goals))
        return found

    @cached_property
    def plugins(self) -> dict[str, list[Plugin]]:
        named = {kind: dict.fromkeys(config[Key(kind)] for _, config in self._configs) for kind in KINDS}
        named["model"] = dict.fromkeys(self.grid.values_of(MODEL))
        return {kind: [plugin(kind, name) for name in names] for kind, names in named.items()}

    def inputs(self, *, of_items: bool = False) -> dict[str, Parameter | Decision]:
        """Of all the models. Where two declare one name, the first counts."""
        found: dict[str, Parameter | Decision] = {}
        for entry in (entry for model in self.models for entry in model.inputs.values()):
            if by_item(entry) or not of_items:
                found.setdefault(entry.name, entry)
        return found

    def defaults(self) -> Iterator[tuple[Model, Mapping[Key, Any]]]:
        return iter(self._configs)

    def free_decisions(self, model: Model) -> list[Decision]:
        """Those that some cell may leave to the search."""

        def may_be_free(key: Key) -> bool:
            values = self.grid.values_of(key)
            given = [] if isinstance(values, Steps) else list(values) or [None]
            by_default = any(config.get(key) == FREE for own, config in self._configs if own is model)
            return any(v == FREE or isinstance(v, Derived) or (v is None and by_default) for v in given)

        return [decision for decision in model.decisions if decision.per_item or may_be_free(param(decision.name))]

    @property
    def free_integers(self) -> int:
        """The most integer decisions that a cell leaves to the search."""

        def is_free(decision: Decision) -> bool:
            values = self.grid.values_of(param(decision.name))
            return isinstance(values, list) and FREE in [decision.default if v is None else v for v in values or [None]]

        return max(sum(decision.integer and is_free(decision) for decision in model.decisions) for model in self.models)

    @cached_property
    def fuzzy_names(self) -> dict[str, int]:
        """The inputs that may be fuzzy in some cell, each with the most levels that it has."""
        sources: list[tuple[Key, Any]] = [(key, self.grid.values_of(key)) for key in self.grid.keys]
        sources += [
            (Key("items", name), column)
            for name, column in (self.grid.items.columns if self.grid.items else {}).items()
        ]
        for defaults in {(model, c[FORMULATION]): c for model, c in self._configs}.values():
            sources += [
                (k, [v]) for k, v in defaults.items() if not self.grid.values_of(k) or self.grid.fixed.get(k, 0) is None
            ]
        found = {key.name: 2 for key in self.grid.keys if key.section == "uncertainty"}
        for key, values in sources:
            if key.is_input and isinstance(values, list):
                name = key.name
                levels = (
                    2 if isinstance(v, Derived) else len(getattr(v, "levels", ()))
                    for v in values
                    if type(v) is not float
                )
                if most := max(levels, default=0):
                    found[name] = max(most, found.get(name, 0))
        return found
