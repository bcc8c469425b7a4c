"""One solved row, brought back to life so that its model can be asked further questions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.config.keys import DEFAULTS, MODEL, Key, param
from fuzzyinv.config.values import parse_value
from fuzzyinv.config.yaml_files import read_yaml
from fuzzyinv.contracts import FREE, Array, Decision, InputError, Model, Values
from fuzzyinv.fuzzy.propagation import Extension
from fuzzyinv.policy.batch import Batch
from fuzzyinv.policy.evaluator import Evaluator, limit_of
from fuzzyinv.policy.level import at_level
from fuzzyinv.policy.rows import solve_batch
from fuzzyinv.policy.space import Space
from fuzzyinv.registry import KINDS, plugin
from fuzzyinv.sweeps.cells import Cells
from fuzzyinv.sweeps.inputs import Given
from fuzzyinv.sweeps.setups import model_of
from fuzzyinv.sweeps.validation import validate
from fuzzyinv.tables.table import Source, Table

_EFFORT = 1
_FRONT_METHOD = "epsilon_constraint"


@dataclass
class Probe:
    row: Mapping[str, Any]
    own_model: Any = None
    """For a run of a model object, which its results can only name."""

    @cached_property
    def _config(self) -> dict[Key, Any]:
        row = {key: value for key, value in self.row.items() if value is not None}
        config = {key: row[key] for key in map(str, (MODEL, *DEFAULTS))}
        for key, value in row.items():
            if key.partition(".")[0] in KINDS[:2] and "." in key:
                is_yaml = isinstance(value, str) and (value[:1] == "[" or value.isalnum())
                config[key] = read_yaml(f"value: {value}", key)["value"] if is_yaml else value
        for key in (key.removesuffix(".low") for key in row if key.startswith("bounds.") and key.endswith(".low")):
            config[key] = row[f"{key}.low"], row[f"{key}.high"]
            name = key.removeprefix("bounds.")
            if f"params.{name}" not in row and not any(row.get(f"items.params.{name}", ())):
                config[f"params.{name}"] = FREE
        if "limits" in row:
            config["limits"] = tuple(row["limits"].split(","))
        return {Key.parse(key): value for key, value in (config | (self.own_model or {})).items()}

    @cached_property
    def model(self) -> Model:
        return model_of(self._config)

    @cached_property
    def batch(self) -> Batch:
        row, model = self.row, self.model
        fixed = dict(self._config)
        names, columns = list(row.get("items.name") or ()), dict[str, list[Any]]()
        for name, entry in model.inputs.items():
            if not entry.per_item:
                value = row.get(f"fuzzy.{name}") or row.get(f"params.{name}")
                fixed[param(name)] = (
                    FREE if value is None and entry in model.decisions else parse_value(param(name), value)
                )
            elif entry in model.decisions:
                columns[name] = [FREE if held is None else held for held in row[f"items.params.{name}"]]
            else:
                pairs = zip(row[f"items.fuzzy.{name}"], row[f"items.{name}"], strict=True)
                columns[name] = [parse_value(param(name), fuzzy or middle) for fuzzy, middle in pairs]
        items = Table(Source("", {}), "", [], names, columns) if model.per_item else None
        validated = validate(Given(Cells(np.zeros(1, np.intp), fixed, {}, None, items), model))
        if validated.batch is None or validated.faults[0]:
            raise InputError(f"the installed {row['model']} no longer takes this run's values: {validated.faults[0]}")
        batch = validated.batch.traced()
        if batch.setup.propagation.follows_satisfaction and batch.inputs.fuzzy:
            batch = at_level(batch, np.array([row.get("score") or 0.0]))
        again = float(self._objective(Evaluator(batch, _EFFORT + 1), self.policy)[0])
        if not np.isclose(again, row["objective"], rtol=1e-5):
            raise InputError(
                f"the installed {row['model']} gives {again:.8g} at this policy, not the run's {row['objective']:.8g}"
            )
        return batch

    @cached_property
    def policy(self) -> Array:
        """Shaped (decision, item, 1)."""
        prefix = "items." if self.model.per_item else ""
        return np.array([np.ravel(self.row[prefix + decision.name]) for decision in self.model.decisions], dtype=float)[
            ..., None
        ]

    @staticmethod
    def _objective(evaluator: Evaluator, policy: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.ravel(limit_of(evaluator.propagation(evaluator.at(policy))[0][0], None))

    def stock(self, most_items: int) -> tuple[Array, Array] | None:
        """Times and levels over one cycle, shaped (point, item)."""
        evaluator = Evaluator(self.batch, _EFFORT)
        given = {**evaluator.propagation.nominal, **evaluator.at(self.policy)}
        few = {name: value[..., :most_items] if np.ndim(value) else value for name, value in given.items()}
        with np.errstate(all="ignore"):
            curve = self.batch.setup.equations(Values(**few, resolution=3)).get("stock_curve")
            if curve is None:
                return None
            time, level = np.broadcast_arrays(*curve(np.linspace(0, 1, 401).reshape(1, -1, 1)))
        return time[0], level[0]

    def membership(self) -> tuple[Array, Array, Array] | None:
        """Levels, and the objective's cut at each. Where the run used no range, the true range is taken."""
        setup = self.batch.setup
        if not setup.propagation.gives_range:
            setup = replace(setup, propagation=Extension)
        evaluator, shares = Evaluator(replace(self.batch, setup=setup), _EFFORT), np.linspace(0, 1, 21)
        with np.errstate(all="ignore"):
            cuts = evaluator.propagation.membership(evaluator.at(self.policy), shares)
        if cuts is None or not np.ptp(cuts) > 1e-12 * np.abs(cuts).max():
            return None
        height = min(number.height for number in self.batch.inputs.fuzzy.values())
        return shares * height, np.ravel(cuts[0]), np.ravel(cuts[1])

    def front(self) -> list[dict[str, Any]]:
        """Rows along the Pareto front on which this row's compromise lies."""
        method = plugin("method", _FRONT_METHOD)
        setup = replace(self.batch.setup, method=method.target, uses_goals=False, maximises_satisfaction=False)
        # Only the goals that are limits apply to a front.
        limits = [objective.name for objective in self.model.objectives if objective.needs_goal]
        goals = {
            name: np.array([[self.row[f"goals.{name}.{end}"]] for end in ("worst", "best")])
            for name in limits
            if self.row.get(f"goals.{name}.worst") is not None
        }
        blocks = solve_batch(replace(self.batch, setup=setup, goals=goals))
        return [
            {name: values[0] for name, values in columns.items()} for _, columns in blocks if "objective" in columns
        ]

    def around(self, decision: Decision) -> tuple[Array, Array]:
        """The objective as one decision moves and the others stay; NaN where that is infeasible.

        A per-item decision is multiplied by one factor for all items, and the factors are returned.
        """
        k = self.model.decisions.index(decision)
        best = float(self.policy[k, 0, 0])
        if decision.per_item:
            values = np.linspace(0.5, 1.5, 21)
        elif decision.integer:
            values = np.unique(np.round(best + np.linspace(-1, 1, 21) * max(5, best / 2)))
        else:
            reach = abs(best - decision.range.low) / 2 or min(decision.range.high - best, max(abs(best), 1.0)) / 2
            values = best + np.linspace(-1, 1, 61) * reach
        policies = np.repeat(self.policy, len(values), axis=-1)
        policies[k] = policies[k] * values if decision.per_item else values
        held = {d.name: policy.T.ravel() for d, policy in zip(self.model.decisions, policies, strict=True)}
        batch = self.batch.take(np.zeros(len(values), np.intp)).holding(held)
        evaluator = Evaluator(batch, _EFFORT, 1e-9)
        with np.errstate(all="ignore"):
            allowed = (Space.of(batch).conflicts() == "") & (evaluator.measure(policies)[1] <= 0).all(axis=0)
        allowed &= decision.range.holds(policies[k]).all(axis=0)
        return values, np.where(allowed, self._objective(evaluator, policies), np.nan)
