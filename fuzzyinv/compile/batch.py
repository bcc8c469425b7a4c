"""Cells that share a setup, as arrays. With per-item decisions, each cell has a row for every item."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fuzzyinv.compile.budget import Budget
from fuzzyinv.compile.compiled_model import CompiledModel
from fuzzyinv.compile.jumps import Jumps, piece_label
from fuzzyinv.compile.model_calls import measures_of, typical_value
from fuzzyinv.compile.model_graph import SAMPLES, graph_of
from fuzzyinv.compile.setup import Criterion, Setup
from fuzzyinv.contracts import Array, Constraint, Decision, Index, Mask, Quantity, Values
from fuzzyinv.contracts.model import OfValues
from fuzzyinv.fuzzy.cuts import take
from fuzzyinv.fuzzy.effort import FINEST, QUICK, Effort
from fuzzyinv.fuzzy.extremes import Box, Extremes
from fuzzyinv.fuzzy.graph_extension import GraphExtension
from fuzzyinv.fuzzy.layers import LayeredPropagation, hull
from fuzzyinv.fuzzy.piecewise import PiecewiseExtension
from fuzzyinv.fuzzy.propagation import Inputs, Point, Propagation
from fuzzyinv.graph.nodes import Node
from fuzzyinv.graph.symbols import OpaqueError

LEEWAY = 1e-11
"""The relative tolerance within which a search may violate a constraint, so that rounding does not break it."""
_NEARLY_CRISP = 2.5
"""If no parameter's support reaches beyond this factor of its core, the crisp problem has about the same basins."""
_SAMPLED_DECADES = -3, 5
"""A decision is sampled between these powers of ten above its lower bound."""


@dataclass(frozen=True)
class Batch:
    setup: Setup
    size: int
    """The number of cells."""
    items: int
    """The number of items in each cell. The batch has `size * items` rows."""
    inputs: Inputs
    """Parameters and held decisions, by row."""
    bounds: Mapping[str, Array]
    """The lower and upper bounds that the user gave for each decision, by row."""
    goals: Mapping[str, Array]
    """The worst and the best end of each goal, by cell."""
    budget: Budget
    compiled: CompiledModel
    finest: Effort = FINEST
    """The effort beyond which only the ranges get finer, and not the model's own integrals."""
    adaptive: bool = False
    """Whether a closed form's fuzzy ranges are computed without assuming corners of the cuts or a fixed Gauss rule."""

    def traced(self) -> "Batch":
        """The batch with the model's graph and its jumps. If tracing fails, the model is treated as opaque."""
        try:
            graph = graph_of(self.setup, self._samples(), self.absent)
        except OpaqueError as error:
            return self.as_opaque(str(error))
        batch = replace(self, compiled=CompiledModel(self.setup, graph))
        moving = {*(decision.name for decision in self.free), *batch.propagation().box}
        return batch.with_jumps(Jumps.of(batch.measure_nodes(0.0), moving))

    def as_opaque(self, why: str) -> "Batch":
        """The batch without a graph, and with the jumps that one recorded run of the function shows."""
        batch = replace(self, compiled=CompiledModel(self.setup, why_opaque=why))
        propagation = batch.propagation()
        anywhere = {decision.name: np.float64(typical_value(decision)) for decision in self.free}
        values, moving = {**propagation.nominal, **anywhere}, {*anywhere, *propagation.box}
        return batch.with_jumps(Jumps.recorded(propagation.function, values, moving))

    def with_more_digits(self) -> "Batch":
        """The batch evaluated in extended precision, for a graph whose terms cancel. That is much slower."""
        assert self.compiled.graph
        return replace(self, compiled=replace(self.compiled, graph=replace(self.compiled.graph, is_precise=True)))

    def with_jumps(self, jumps: Jumps) -> "Batch":
        return replace(self, compiled=replace(self.compiled, jumps=jumps))

    def _samples(self) -> dict[str, Array]:
        """Inputs at which to compare a graph with its function: the batch's own, with decisions across their ranges."""
        rng, absent = np.random.default_rng(0), self.absent
        rows = np.linspace(0, self.size * self.items - 1, SAMPLES).astype(np.intp)
        found = {name: take(value, rows) + np.zeros(SAMPLES) for name, value in self.inputs.crisp.items()}
        for name, number in self.inputs.fuzzy.items():
            lower, upper = (take(end[0, 0], rows) for end in (number.lower, number.upper))
            found[name] = lower + rng.random(SAMPLES) * (upper - lower)
        for decision in self.free:
            given = take(self.bounds.get(decision.name, np.full((2, 1), np.nan)), rows)
            low, high = np.where(np.isnan(given), [[decision.range.low], [decision.range.high]], given)
            low, high = np.fmax(low, decision.allowed.low), np.fmin(high, decision.allowed.high)
            log_uniform = low + 10 ** rng.uniform(*_SAMPLED_DECADES, SAMPLES)
            uniform = low + rng.random(SAMPLES) * (high - low)
            # An open range is sampled log-uniformly. A finite one is at every other sample, if the value lies in it.
            prefers_log = np.arange(SAMPLES) % 2 | np.isinf(high)
            values = np.where(log_uniform < np.where(prefers_log, high, low), log_uniform, uniform)
            found[decision.name] = np.ceil(values) if decision.integer else values
        return {name: values for name, values in found.items() if name not in absent}

    @property
    def absent(self) -> frozenset[str]:
        """The parameters that have no value."""
        crisp = self.inputs.crisp
        names = (p.name for p in self.setup.model.parameters if p.name not in self.inputs.fuzzy)
        return frozenset(name for name in names if name not in crisp or np.isnan(crisp[name]).all())

    @property
    def jumps(self) -> Jumps:
        return self.compiled.jumps

    def measure_nodes(self, leeway: float) -> list[Node]:
        """The measures, which are the objectives and then the constraints' excesses, as nodes of the graph."""
        assert self.compiled.graph
        return self.compiled.graph.measures(self.constraints, leeway)

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What other modules have worked out from this batch alone."""
        return {}

    @cached_property
    def free(self) -> list[Decision]:
        return [decision for decision in self.setup.model.decisions if decision.name not in self.inputs.crisp]

    @property
    def is_linked(self) -> bool:
        """Whether the items share a decision or have discrete ones. Only interval branch and bound can solve that."""
        return self.items > 1 and any(d.integer or d.step or not d.per_item for d in self.free)

    @cached_property
    def criteria(self) -> list[Criterion]:
        return self.setup.criteria(self.goals)

    @cached_property
    def constraints(self) -> list[Constraint]:
        """The constraints in force. One with a limit is left out if the limit's parameter has no value."""
        given = (None, *self.inputs.crisp, *self.inputs.fuzzy)
        return [constraint for constraint in self.setup.model.constraints if constraint.limit in given]

    @property
    def shared_limits(self) -> list[Constraint]:
        return [constraint for constraint in self.constraints if constraint.limit]

    @property
    def limited_sums(self) -> int:
        """How many sums over the items have a limit. A shared limit has one in each layer."""
        return len(self.shared_limits) * max(len(self.inputs.layers), 1)

    def rows_of(self, cells: Index) -> Index:
        return cells if self.items == 1 else (cells[:, None] * self.items + np.arange(self.items)).ravel()

    def take(self, cells: Index) -> "Batch":
        if len(cells) == self.size and np.array_equal(cells, np.arange(self.size)):
            return self  # It keeps what has been worked out about it.
        rows = self.rows_of(cells)
        bounds = {name: take(pair, rows) for name, pair in self.bounds.items()}
        goals = {name: take(pair, cells) for name, pair in self.goals.items()}
        inputs, budget = self.inputs.take(rows), self.budget.take(cells)
        known = self.compiled, self.finest, self.adaptive
        return Batch(self.setup, len(cells), self.items, inputs, bounds, goals, budget, *known)

    def apart(self) -> "Batch":
        """The batch with each item as a cell of its own."""
        goals = {name: take(pair, np.arange(self.size).repeat(self.items)) for name, pair in self.goals.items()}
        return replace(
            self, size=self.size * self.items, items=1, goals=goals, budget=self.budget.for_items(self.items)
        )

    @property
    def layers(self) -> list["Batch"]:
        """A batch for each layer of the fuzzy numbers. The list is empty if they are ordinary fuzzy numbers."""
        return [replace(self, inputs=inputs) for inputs in self.inputs.apart()]

    def holding(self, values: Mapping[str, Array]) -> "Batch":
        """The batch with some decisions or parameters fixed at crisp values."""
        return replace(self, inputs=self.inputs.holding(values))

    def at_cores(self) -> "Batch":
        """The crisp batch in which each fuzzy parameter is fixed at the middle of its core."""
        return self.holding({name: number.middle[0] for name, number in self.inputs.fuzzy.items()})

    def is_nearly_crisp(self) -> Mask:
        """By row, whether every fuzzy parameter stays within a small factor of its core."""
        near = np.ones(self.size * self.items, bool)
        for number in self.inputs.fuzzy.values():
            for end in (number.lower[0, 0], number.upper[0, 0]):
                near &= np.abs(np.log(end / number.middle[0])) <= np.log(_NEARLY_CRISP)
        return near

    def search_limit(self, decision: Decision) -> Array:
        """By row, how far a decision is searched at first: infinite if it has no limit, or the user gave a bound."""
        rows = self.size * self.items
        if decision.search_limit is None:
            return np.full(rows, np.inf)
        limit = np.broadcast_to(np.ravel(decision.search_limit(Values(**self.propagation().nominal))), rows)
        return np.where(np.isfinite(self.bounds.get(decision.name, np.full((2, 1), np.inf))[1]), np.inf, limit)

    def resolution(self, effort: Effort) -> int:
        return min(effort.resolution, self.finest.resolution)

    def propagation(self, effort: Effort = QUICK, leeway: float = LEEWAY) -> Propagation:
        """The propagation that the setup names, or a specialised one where the graph or the model's jumps allow it."""
        if self.inputs.layers:
            return LayeredPropagation.of(self.inputs, [layer.propagation(effort, leeway) for layer in self.layers])
        setup, limits = self.setup, {constraint.limit for constraint in self.constraints}
        objectives = [objective.name for objective in setup.model.objectives]
        function = measures_of(self.compiled.equations, objectives, self.constraints, self.resolution(effort), leeway)
        # A limit is compared with a sum over items, so its fuzziness is dealt with outside the function.
        inputs = self.inputs.holding({name: n.middle[0] for name, n in self.inputs.fuzzy.items() if name in limits})
        arguments = function, len(objectives), len(self.constraints), inputs, setup.defuzzifier, setup.as_interval
        if self.has_ranges_from_graph and setup.propagation.gives_true_range and inputs.fuzzy:
            is_adaptive = self.adaptive or self.has_fuzzy_kinks
            return GraphExtension(*arguments, effort, self.items, self.measure_nodes(leeway), is_adaptive)
        switching = [name for name in self.jumps_within_cuts if name in inputs.fuzzy]
        each_switch_has_one_parameter = all(len(names & inputs.fuzzy.keys()) < 2 for names in self.jumps.switches)
        if switching and each_switch_has_one_parameter and self.jumps.followed and self.items == 1:
            return PiecewiseExtension(
                *arguments,
                effort,
                1,
                switching,
                partial(piece_label, function),
            )
        return setup.propagation(*arguments, effort, self.items)

    @property
    def has_ranges(self) -> bool:
        """Whether some objective or constraint is taken across fuzzy cuts, and not at one value of each parameter."""
        return bool(self.inputs.fuzzy) and (self.setup.propagation.gives_range or bool(self.inputs.degrees))

    @property
    def has_ranges_from_graph(self) -> bool:
        """Whether ranges over the cuts can be read from the graph. Otherwise their extremes are sought from values.

        No integral or root of the graph may depend on a fuzzy parameter, and the graph must be in ordinary precision.
        """
        graph = self.compiled.graph
        is_bounded = graph is not None and all(each.names.isdisjoint(self.inputs.fuzzy) for each in graph.binders)
        return graph is not None and is_bounded and not graph.is_precise

    @cached_property
    def jumps_within_cuts(self) -> list[str]:
        """The fuzzy parameters along which the function may jump, where its true range is wanted."""
        wanted = self.setup.propagation.gives_true_range
        return [name for name in self.inputs.fuzzy if wanted and self.jumps.involve(name)]

    @property
    def has_fuzzy_kinks(self) -> bool:
        """Whether the graph has a kink or a jump along a fuzzy parameter."""
        return (graph := self.compiled.closed_form) is not None and graph.switches_along(self.inputs.fuzzy)

    def steps(self, decision: Decision) -> Array:
        """By row, what a decision must be a multiple of, or 0."""
        if decision.step is None:
            return np.full(self.size * self.items, float(decision.integer))
        return np.nan_to_num(np.maximum(self.extreme(decision.step, 1), 0.0))

    def breaks(self, decision: Decision) -> Array:
        """A decision's declared breakpoints, shaped (break, row).

        A breakpoint that depends on fuzzy parameters is listed three times: at the middle and at both ends of their
        cuts.
        """
        rows, (fixed, box) = self.size * self.items, self.in_use
        found, shares = [], (0.0, 0.5, 1.0) if box else (0.5,)
        for share in shares if decision.breaks else ():
            within = {name: lower + share * (upper - lower) for name, (lower, upper) in box.items()}
            listed: Any = decision.breaks(Values(**fixed, **within))  # type: ignore[misc]
            several = isinstance(listed, list | tuple | range) or np.ndim(listed) == 1
            found += [np.broadcast_to(np.ravel(each), rows) for each in (listed if several else [listed])]
        distinct = {row.tobytes(): row for row in found}
        return np.array(list(distinct.values()), float).reshape(-1, rows)

    def has_jumps_or_breaks(self, decision: Decision) -> bool:
        """Whether the model may jump along a decision, or declares breakpoints for it."""
        return self.jumps.involve(decision.name) or bool(decision.breaks and np.isfinite(self.breaks(decision)).any())

    @cached_property
    def in_use(self) -> tuple[Point, Box]:
        """The parameters that are one number, and the cuts of the others across which constraints hold."""
        if self.inputs.layers:
            uses = [layer.in_use for layer in self.layers]
            # A propagation that takes one value of a parameter may take another in each layer.
            points = [{name: np.reshape(x, (1, 1, -1)) for name, x in fixed.items()} for fixed, _ in uses]
            boxes = [
                {name: cuts.get(name) or (point[name], point[name]) for name in self.inputs.fuzzy}
                for point, (_, cuts) in zip(points, uses, strict=True)
            ]
            box = hull(boxes)
            return {name: value for name, value in uses[0][0].items() if name not in box}, box
        whole = replace(self.propagation(), inputs=self.inputs)
        return {name: value for name, value in whole.nominal.items() if name not in whole.box}, whole.box

    def extreme(self, formula: OfValues, side: int, over: tuple[Point, Box] | None = None) -> Array:
        """By row, the lowest (side -1) or highest value of a formula across the cut in use."""
        fixed, box = over or self.in_use

        def function(values: Mapping[str, Quantity]) -> list[Any]:
            return [formula(Values(**values))]

        value = Extremes(function, fixed, box, QUICK).over(box, 0, [side])[0] if box else function(fixed)[0]
        return np.broadcast_to(np.ravel(value), self.size * self.items)

    def single_valley(self) -> Mask:
        """By row, whether the model declares only one local minimum.

        If it does so by a formula, that must be positive.
        """
        claim = self.setup.model.single_valley
        return self.extreme(claim, -1) > 0 if callable(claim) else np.full(self.size * self.items, claim)

    def has_single_valley(self) -> Mask:
        """By cell, whether the model declares only one local minimum for every item."""
        return self.single_valley().reshape(self.size, -1).min(axis=1)

    def limits(self) -> Array:
        """The limit on each sum over the items, layer by layer, shaped (sum, cell)."""
        found = [layer.limit(rule) for layer in self.layers or [self] for rule in self.shared_limits]
        return np.reshape(found, (len(found), self.size))

    def limit(self, rule: Constraint) -> Array:
        """By cell, a constraint's limit in a batch of one layer.

        A fuzzy limit counts at its tightest value, unless the constraint has only to hold to a degree.
        """
        name = rule.limit or ""
        if rule.name in self.inputs.degrees and name in self.inputs.fuzzy:
            # The excess is highest where the limit is lowest.
            level, side = self.inputs.degrees[rule.name]
            lower, upper = self.inputs.fuzzy[name].cut(level)
            return np.broadcast_to(np.where(side > 0, lower[0], upper[0]), self.size * self.items)[:: self.items]
        return self.extreme(lambda v: getattr(v, name), -1)[:: self.items]
