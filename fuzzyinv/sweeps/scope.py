"""Everything that the cells of a grid can name: its models, plugins and valid keys."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

from fuzzyinv.config.keys import GENERAL, is_structural, unknown_key
from fuzzyinv.contracts import FREE, Decision, InputError, Model
from fuzzyinv.policy.setup import LIMITS, Setup, criterion_name
from fuzzyinv.registry import KINDS, KNOBS, Plugin, installed, plugin
from fuzzyinv.sweeps.grid import Derived, Grid, count_of
from fuzzyinv.sweeps.inputs import by_item, item_keys, uses_example
from fuzzyinv.sweeps.setups import defaults_of, model_of, setup_of

MOST_SETUPS = 100_000


@dataclass
class Scope:
    grid: Grid

    def _combinations(self, keys: list[str]) -> Iterator[dict[str, Any]]:
        values: list[Any] = [self.grid.values_of(key) for key in keys]
        if (count := prod(map(count_of, values))) > MOST_SETUPS:
            raise InputError(f"{' and '.join(keys)} make {count:,} combinations, and the limit is {MOST_SETUPS:,}")
        for combination in product(*values):
            chosen = dict(zip(keys, combination, strict=True))
            yield {key: value for key, value in chosen.items() if value is not None and not isinstance(value, Derived)}

    @cached_property
    def models(self) -> list[Model]:
        if not self.grid.values_of("model") or None in list(self.grid.values_of("model")):
            raise InputError(f"choose a model with model=NAME. The models are: {', '.join(installed('model'))}")
        models, errors = [], []
        for config in self._combinations([key for key in self.grid.keys if key.split(".")[0] == "model"]):
            try:
                models.append(model_of(config))
            except InputError as error:
                errors.append(error)
        if not models:
            raise errors[0]
        return list(dict.fromkeys(models))

    @cached_property
    def _configs(self) -> list[tuple[Model, dict[str, Any]]]:
        """Each combination of plugins, with defaults. Options that are numbers alter nothing here."""
        keys = [key for key in self.grid.keys if is_structural(key) and not key.startswith("method.")]
        found = []
        for config in self._combinations(keys):
            with suppress(InputError):  # Those cells get their rows when they are admitted.
                model = model_of(config)
                example = uses_example(model, self.grid.keys, self.grid.items)
                found.append((model, defaults_of(model, config.get("formulation"), example) | config))
        return found

    @cached_property
    def setups(self) -> list[tuple[Setup, list[str]]]:
        """Each setup, with the names of the goals that its cells may have."""
        found = []
        for model, config in self._configs:
            goals = [key.removeprefix("goals.") for key in (*config, *self.grid.keys) if key.startswith("goals.")]
            with suppress(InputError):
                found.append((setup_of(model, config, with_method_options=False), goals))
        return found

    @cached_property
    def plugins(self) -> dict[str, list[Plugin]]:
        named = {kind: dict.fromkeys(config[kind] for _, config in self._configs) for kind in KINDS}
        named["model"] = dict.fromkeys(self.grid.values_of("model"))
        return {kind: [plugin(kind, name) for name in names] for kind, names in named.items()}

    def symbols(self, *, of_items: bool = False) -> dict[str, str]:
        inputs = (entry for model in self.models for entry in model.inputs.values())
        return {entry.name: entry.symbol for entry in inputs if by_item(entry) or not of_items}

    def defaults(self) -> Iterator[tuple[Model, Mapping[str, Any]]]:
        return iter(self._configs)

    def check_keys(self) -> None:
        known = [*GENERAL, *(f"params.{name}" for name in self.symbols())]
        known += [f"{kind}.{name}" for kind, found in self.plugins.items() for each in found for name in each.options]
        for model in self.models:
            known += [f"bounds.{decision.name}" for decision in model.decisions]
            known += [f"goals.{criterion_name(model, o, limit)}" for o in model.objectives for limit in (None, *LIMITS)]
        valid, per_item = set(known), self.symbols(of_items=True)
        for key in self.grid.keys:
            item, _, name = key.removeprefix("items.").rpartition(".")
            if key.startswith("@") or key in valid or (key.startswith("items.") and item and name in per_item):
                continue
            if key.startswith("items"):
                self._refuse_without_items(key)
                known += [f"items.{item or 'ITEM'}.{name}" for name in per_item]
            elif key.split(".")[0] in KINDS:
                self._refuse_option(key)
            raise unknown_key(key, known, self.symbols())
        if "items_file" in self.grid.keys:
            self._refuse_without_items("items_file")
        if (table := self.grid.items) and (strays := item_keys(self.grid.keys).keys() - set(table.names)):
            raise InputError(f"items.{min(strays)} is not one of the items of {table.source.file}")

    def _refuse_without_items(self, key: str) -> None:
        if not self.symbols(of_items=True):
            raise InputError(
                f"{key} needs a model with items, and {self.models[0].name} has none. Use cases_file or params.NAME"
            )

    def _refuse_option(self, key: str) -> None:
        kind, _, option = key.partition(".")
        if not any(found.options for found in self.plugins[kind]):
            names = " and ".join(found.name for found in self.plugins[kind])
            hint = (
                f" Did you mean {option}=?"
                if option in GENERAL
                else f" Did you mean params.{option}?" * (option in self.symbols())
            )
            raise InputError(f"unknown key {key}: the {kind} {names} has no options.{hint}")

    def idle(self, key: str) -> str | None:
        """Why a key changes nothing in any cell, if it does not."""
        setups, family = [setup for setup, _ in self.setups], key.split(".")[0]
        uses = {setup.propagation for setup in setups} - {"crisp"}
        if not setups:
            return None
        if self.grid.cases and key.removeprefix("params.") in self.grid.cases.headers:
            return f"{self.grid.cases.file} has a column for it"
        if self.grid.items and family == "params" and key.removeprefix("params.") in self.grid.items.columns:
            return f"{self.grid.items.source.file} has a column for it"
        if key in KNOBS.values() and not any(
            KNOBS[knob] == key for p in self.plugins["defuzzifier"] for knob in p.knobs
        ):
            return f"defuzzifier={self.plugins['defuzzifier'][0].name} does not use it"
        if family in ("defuzzifier", *KNOBS.values()) and not uses - {"level"}:
            return f"propagation={setups[0].propagation} does not defuzzify"
        if key == "spread" and not uses:
            return "propagation=crisp uses only the cores"
        if family in ("defuzzifier", "propagation", "spread", "limits", *KNOBS.values()) and not self.fuzzy_names:
            return "no parameter is fuzzy"
        if key == "limits" and not any(setup.as_interval for setup in setups):
            return "the objective is one number, not an interval"
        if family == "method" and all(len(setup.criteria(goals)) == 1 and not goals for setup, goals in self.setups):
            return "there is only one objective"
        if family == "goals" and not any(
            self._heeds(setup, goals, key.removeprefix("goals.")) for setup, goals in self.setups
        ):
            return f"method={setups[0].names['method']} does not pursue this goal"
        return None

    @staticmethod
    def _heeds(setup: Setup, goals: list[str], name: str) -> bool:
        criteria = [criterion for criterion in setup.criteria(goals) if criterion.goal_in(goals) == name]
        return any(setup.uses_goals or criterion.objective.needs_goal for criterion in criteria)

    @property
    def free_integers(self) -> int:
        """The most integer decisions that a cell leaves to the search."""

        def is_free(decision: Decision) -> bool:
            values = self.grid.values_of(f"params.{decision.name}")
            return isinstance(values, list) and FREE in [decision.default if v is None else v for v in values or [None]]

        return max(sum(decision.integer and is_free(decision) for decision in model.decisions) for model in self.models)

    @cached_property
    def fuzzy_names(self) -> dict[str, int]:
        """The inputs that may be fuzzy in some cell, each with the most levels that it has."""
        sources: list[tuple[str, Any]] = [(key, self.grid.values_of(key)) for key in self.grid.keys]
        sources += [
            (f"items.{name}", column) for name, column in (self.grid.items.columns if self.grid.items else {}).items()
        ]
        for defaults in {(model, c["formulation"]): c for model, c in self._configs}.values():
            sources += [
                (k, [v]) for k, v in defaults.items() if not self.grid.values_of(k) or self.grid.fixed.get(k, 0) is None
            ]
        found: dict[str, int] = {}
        for key, values in sources:
            if key.startswith(("params.", "items.")) and isinstance(values, list):
                name = key.rpartition(".")[2]
                levels = (
                    2 if isinstance(v, Derived) else len(getattr(v, "levels", ()))
                    for v in values
                    if type(v) is not float
                )
                if most := max(levels, default=0):
                    found[name] = max(most, found.get(name, 0))
        return found
