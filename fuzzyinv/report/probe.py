"""One solved row, brought back to life so that its model can be asked further questions."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator, limit_of, over
from fuzzyinv.compile.space import Space
from fuzzyinv.config.keys import DEFAULTS, FORMULATION, MODEL, PROPAGATION, Key, param
from fuzzyinv.config.parsing import parse_value
from fuzzyinv.config.yaml_files import read_yaml
from fuzzyinv.contracts import FREE, Array, Decision, InputError, Model, Values
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.extras.decision_range import decision_ranges
from fuzzyinv.formula import CONSTANTS
from fuzzyinv.fuzzy.degrees import MEASURES
from fuzzyinv.fuzzy.effort import QUICK, THOROUGH
from fuzzyinv.fuzzy.propagation import TRUE_RANGE
from fuzzyinv.planning.cells import Cells
from fuzzyinv.planning.given import Given
from fuzzyinv.planning.plugin_lookup import defaults_of, model_of
from fuzzyinv.planning.validation import validate
from fuzzyinv.registry import KINDS, plugin
from fuzzyinv.report.charts import NothingToShowError
from fuzzyinv.results.columns import ITEM_NAMES, name_of
from fuzzyinv.results.glossary import Glossary
from fuzzyinv.solvers.level import at_level
from fuzzyinv.solvers.rows import solve_batch
from fuzzyinv.tables.case_table import Source, Table

_EFFORT = THOROUGH
_FRONT_METHOD = "epsilon_constraint"


@dataclass
class Probe:
    row: Mapping[str, Any]
    objects: Mapping[str, Any]
    """The keys that were given as Python objects, which the row can only name."""
    glossary: Glossary

    @cached_property
    def _config(self) -> dict[Key, Any]:
        row = {key: value for key, value in self.row.items() if value is not None}
        config = {key: row[key] for key in map(str, (MODEL, *DEFAULTS))}
        for key, value in row.items():
            if (key.partition(".")[0] in (*KINDS, *MEASURES) and "." in key) or key == "layer_weights":
                is_yaml = isinstance(value, str) and (value[:1] in ("[", "{") or value in ("true", "false"))
                config[key] = (
                    read_yaml(f"value: {value}", key)["value"] if is_yaml and not self._is_text(key) else value
                )
        for name in self._about("goal", self.row):
            # A goal that came from the pay-off table was not given. Null also takes back the example's own.
            ends = row.get(name_of("goal", name, "worst")), row.get(name_of("goal", name, "best"))
            config[f"goals.{name}"] = None if ends[1] in (None, row.get(name_of("payoff", name, name))) else ends
        for name in self._about("bound", row):
            config[f"bounds.{name}"] = row[name_of("bound", name, "low")], row[name_of("bound", name, "high")]
            if name_of("parameter", name) not in row and not any(row.get(name_of("held", name, per_item=True), ())):
                config[name_of("parameter", name)] = FREE
        if "limits" in row:
            config["limits"] = tuple(row["limits"].split(","))
        return {Key.parse(key): value for key, value in {**config, **self.objects}.items()}

    def _is_text(self, key: str) -> bool:
        """Whether an option takes text, or names, which YAML would misread: `[1] Smith` as a list, or `on` as true."""
        kind, _, option = key.partition(".")
        return kind in KINDS and plugin(kind, self.objects.get(kind, self.row[kind])).is_text(option)

    def _about(self, role: str, columns: Iterable[str]) -> set[str]:
        return {self.glossary.column(name).of[0] for name in self.glossary.among(columns, role)}

    @cached_property
    def model(self) -> Model:
        return model_of(self._config)

    @cached_property
    def given(self) -> Batch:
        """With the fuzzy numbers as they were given."""
        row, model = self.row, self.model
        fixed = dict(self._config)
        if model.with_role("reorder_point") and row.get(name_of("parameter", demand_among(model.inputs) or "")) == 0:
            raise NothingToShowError("this product sold nothing")
        # A model's own propagation is let pass where nothing is fuzzy, even if the method could not work with it.
        if fixed[PROPAGATION] == defaults_of(model, fixed[FORMULATION], False)[PROPAGATION]:
            del fixed[PROPAGATION]
        names, columns = list(row.get(ITEM_NAMES) or ()), dict[str, list[Any]]()
        for name, entry in model.inputs.items():
            if name in CONSTANTS and entry.default and name_of("parameter", name, per_item=entry.per_item) not in row:
                fixed[param(name)] = entry.default  # A run that was stored without this column used the constant.
            elif not entry.per_item:
                value = row.get(name_of("fuzzy", name)) or row.get(name_of("parameter", name))
                fixed[param(name)] = (
                    FREE if value is None and entry in model.decisions else parse_value(param(name), value)
                )
            elif entry in model.decisions:
                columns[name] = [FREE if held is None else held for held in row[name_of("held", name, per_item=True)]]
            else:
                pairs = zip(
                    row[name_of("fuzzy", name, per_item=True)],
                    row[name_of("parameter", name, per_item=True)],
                    strict=True,
                )
                columns[name] = [parse_value(param(name), fuzzy or middle) for fuzzy, middle in pairs]
        items = Table(Source("", {}), str, [], names, columns) if model.per_item else None
        validated = validate(Given(Cells(np.zeros(1, np.intp), fixed, {}, None, items), model))
        if validated.batch is None or validated.faults[0]:
            raise InputError(f"the installed {row['model']} no longer takes this run's values: {validated.faults[0]}")
        return validated.batch.traced()

    @cached_property
    def batch(self) -> Batch:
        """As it was solved."""
        row, batch = self.row, self.given
        if batch.setup.propagation.follows_satisfaction and batch.inputs.fuzzy:
            batch = at_level(batch, np.array([row.get("score") or 0.0]))
        again = float(self._objective(Evaluator(batch, _EFFORT.finer), self.policy)[0])
        if not np.isclose(again, row["objective"], rtol=1e-5):
            raise InputError(
                f"the installed {row['model']} gives {again:.8g} at this policy, not the run's {row['objective']:.8g}"
            )
        return batch

    @cached_property
    def policy(self) -> Array:
        """Shaped (decision, item, 1). A decision that the items share is repeated for each of them."""
        names = (name_of("decision", decision.name, per_item=decision.per_item) for decision in self.model.decisions)
        values = [np.broadcast_to(self.row[name], self.given.items) for name in names]
        return np.array(values, dtype=float).reshape(len(values), self.given.items, 1)

    @staticmethod
    def _objective(evaluator: Evaluator, policy: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.ravel(limit_of(evaluator.propagation(evaluator.at(policy))[0][0], None))

    def criterion(self, name: str) -> float:
        place = [criterion.name for criterion in self.batch.criteria].index(name)
        with np.errstate(all="ignore"):
            return float(
                self.batch.criteria[place].sign * Evaluator(self.batch, _EFFORT).measure(self.policy)[0][place, 0]
            )

    def stock(self, most_items: int) -> tuple[Array, Array, dict[str, Array]] | None:
        """Over one cycle: times, levels, and each store's level where there are several. Shaped (point, item)."""
        evaluator, shares = Evaluator(self.batch, _EFFORT), np.linspace(0, 1, 401).reshape(1, -1, 1)
        given = {**evaluator.propagation.nominal, **evaluator.at(self.policy)}
        few = {name: value[..., :most_items] if np.ndim(value) else value for name, value in given.items()}
        with np.errstate(all="ignore"):
            results = self.batch.setup.trial.on_arrays(Values(**few, resolution=3))
            if "stock_curve" not in results:
                return None
            time, level = np.broadcast_arrays(*results["stock_curve"](shares))
            stores = results["stock_by_store"](shares) if "stock_by_store" in results else {}
        return time[0], level[0], {name: each[0] for name, each in stores.items() if len(stores) > 1}

    def decision_cuts(self, count: int) -> tuple[Array, Array]:
        """So many levels, and the cuts of the crisp optimum at each, shaped (end, level, free decision, item)."""
        levels = np.linspace(0, min(number.height for number in self.given.inputs.fuzzy.values()), count)
        with np.errstate(all="ignore"):
            return levels, decision_ranges(self.given, levels[:, None], self.row["point"])[..., 0]

    def membership(self) -> tuple[Array, Array, Array] | None:
        """Levels, and the objective's cut at each. Where the run used no range, the true range is taken."""
        setup = self.batch.setup
        if not setup.propagation.gives_range:
            setup = replace(setup, propagation=TRUE_RANGE)
        # Under `level`, the batch that was solved has crisp values in place of the fuzzy numbers.
        evaluator, shares = Evaluator(replace(self.given, setup=setup), _EFFORT), np.linspace(0, 1, 21)
        with np.errstate(all="ignore"):
            cuts = evaluator.propagation.membership(evaluator.at(self.policy), shares)
        if cuts is None or not np.ptp(cuts) > 1e-12 * np.abs(cuts).max():
            return None
        height = min(number.height for number in self.given.inputs.fuzzy.values())
        return shares * height, np.ravel(cuts[0]), np.ravel(cuts[1])

    def front(self) -> list[dict[str, Any]]:
        """Rows along the Pareto front on which this row's compromise lies."""
        method = plugin("method", _FRONT_METHOD)
        setup = replace(self.batch.setup, method=method.target, uses_goals=False, maximises_satisfaction=False)
        # Only the goals that are limits apply to a front.
        limits = {
            criterion.goal_in(self.batch.goals) for criterion in self.batch.criteria if criterion.objective.needs_goal
        }
        blocks = solve_batch(
            replace(self.batch, setup=setup, goals={n: g for n, g in self.batch.goals.items() if n in limits})
        )
        return [
            {**self.row, **{name: values[..., 0].tolist() for name, values in columns.items()}}
            for _, columns in blocks
            if "objective" in columns
        ]

    def values_around(self, decision: Decision, count: int, zoom: float = 1.0) -> Array:
        """Values on both sides of a decision's chosen one. Where there are items, the first one's is meant."""
        k, space, shares = self.model.decisions.index(decision), Space.of(self.batch), np.linspace(-1, 1, count)
        best, step = float(self.policy[k, 0, 0]), float(space.step[k, 0, 0])
        low, high = (space.low[k, 0, 0], space.high[k, 0, 0]) if k in space.free else astuple(decision.range)[:2]
        if step:
            values = np.unique(best + step * np.round(shares * max(5, best / step / 2)))
            # A held value would replace a range that is only a default, as that of a formula's decision is.
            values = values[(values >= min(low, best)) & (values <= max(high, best))]
        else:
            reach = (best - max(decision.range.low, min(low, 0))) / 2 or (high - best if high < np.inf else 1.0) / 2
            values = np.unique(np.clip(best + zoom * shares * min(abs(reach), high - low or np.inf), low, high))
        return values[decision.allowed.holds(values)]

    def moved(self, values: Mapping[Decision, Array]) -> Array:
        """The policy, with these decisions at each of their values in turn, shaped (decision, item, point).

        A decision that is each item's own moves for the first item only.
        """
        policies = np.repeat(self.policy, max(map(len, values.values())), axis=-1)
        for decision, own in values.items():
            policies[self.model.decisions.index(decision), : 1 if decision.per_item else None] = own
        return policies

    def objective_at(self, policies: Array) -> Array:
        """At policies shaped (decision, item, point). NaN where one is infeasible."""
        held = {d.name: policy.T.ravel() for d, policy in zip(self.model.decisions, policies, strict=True)}
        batch = self.batch.take(np.zeros(policies.shape[-1], np.intp)).holding(held)
        with np.errstate(all="ignore"):
            monotone = bool(Evaluator(self.batch, QUICK).is_monotone(self.policy)[0])
            evaluator = Evaluator(batch, _EFFORT, 1e-9, monotone)
            allowed = ~Space.of(batch).has_conflict()
            criteria, excess = evaluator.measure(policies)
            allowed &= (excess <= 0).all(axis=0)
            for values, criterion in zip(criteria, batch.criteria, strict=True):
                if criterion.objective.needs_goal and self.batch.free:
                    worst = criterion.sign * batch.goals[criterion.goal_in(batch.goals) or ""][0]
                    allowed &= over(values, worst, 1e-9) <= 0
        return np.where(allowed, self._objective(evaluator, policies), np.nan)
