"""A model's objectives and constraints as an expression graph, where its function is a closed form.

The function defines the model. Its graph is used only after the two have agreed at sample points. It is traced anew for
each batch, since the function may read a global that has changed.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.compile.model_calls import called, looped, measures_of, resolved
from fuzzyinv.compile.setup import Setup
from fuzzyinv.contracts import Array, Constraint, Equations, Mask, Model, Results, Values
from fuzzyinv.graph.nodes import Node, as_node, in_order, switches_in
from fuzzyinv.graph.program import Program
from fuzzyinv.graph.rounding import PreciseProgram
from fuzzyinv.graph.symbols import OpaqueError
from fuzzyinv.graph.tracing import trace

SAMPLES = 64
"""The number of points at which a graph is compared with its function."""
DISAGREES = "the model's function gives other values than the formula that was read from it"
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-9, 1e-13
"""By how much the graph may differ from the function, whose terms it may add up in another order."""
_MOST_REPORTED_ERROR = 1e-9
"""A relative rounding error above this spoils a reported value, since a search compares values to this tolerance."""
_MOST_ERROR_IN_SEARCH = 1e-12
"""Extended precision keeps the relative rounding error below this, so that a search can take finite differences."""


@dataclass(frozen=True, eq=False)
class ModelGraph:
    model: Model
    source: Equations
    nodes: list[Node]
    """The objectives, and then each constraint's two sides, or its use of a limit."""
    on_arrays: Equations | None
    """The function, if it gives each element of an array what it would give that number alone."""
    is_precise: bool = False
    """Whether the objectives and constraints are computed in extended precision, because their terms cancel."""
    _measures: dict[Any, list[Node]] = field(default_factory=dict, init=False)

    @cached_property
    def results(self) -> Results:
        return _by_name(self.model, self.nodes)

    @cached_property
    def binders(self) -> list[Node]:
        """The graph's integrals and root-finding nodes, except those inside another one's body."""
        return [each for each in in_order(self.nodes) if each.binds]

    @cached_property
    def equations(self) -> Equations:
        """The model as a function of arrays."""
        if not self.is_precise:
            return self._in_floating_point

        def precisely(v: Values) -> Results:
            results = self._in_floating_point(v)
            if not all(isinstance(value, int | float | np.ndarray) for value in vars(v).values()):
                return results  # Intervals and other stand-ins have no digits to add.
            return {**results, **_by_name(self.model, self._precise_program.values(vars(v), _MOST_ERROR_IN_SEARCH))}

        return precisely

    @cached_property
    def _in_floating_point(self) -> Equations:
        """The function where it takes arrays. Otherwise the graph, with outputs worked out number by number."""
        if self.on_arrays:
            return self.on_arrays
        one_by_one = looped(self.model, self.source)

        def from_graph(v: Values) -> Results:
            outputs: dict[str, Any] = {}

            def output(name: str) -> Any:
                outputs.update(() if outputs else one_by_one(v))
                return outputs[name]

            lazy = {name: lambda name=name: output(name) for name in self.model.results}
            return lazy | _by_name(self.model, self._program.values(vars(v)))

        return from_graph

    def measures(self, constraints: Sequence[Constraint], leeway: float) -> list[Node]:
        """The objectives and then each constraint's excess or use of a limit, as nodes. See `measures_of`."""
        if (key := (tuple(constraints), leeway)) not in self._measures:
            objectives = [objective.name for objective in self.model.objectives]
            function = measures_of(lambda v: self.results, objectives, constraints, 1, leeway)
            self._measures[key] = list(map(as_node, function({})))
        return self._measures[key]

    def switches_along(self, names: Collection[str]) -> bool:
        """Whether the graph has a jump or a kink along any of these inputs.

        Kinks do not count if the model declares only one local minimum. They are left to the check of the answer, which
        is cheaper.
        """
        return not self._switching.isdisjoint(names)

    def compare(self, for_graph: Mapping[str, Any], for_function: Mapping[str, Any], rows: int) -> tuple[Mask, Mask]:
        """By row: where the function gives another number than the graph, and where it gives none but the graph does.

        Each value is a number, or is shaped (1, 1, row).
        """
        expected, found = _by_row(self._program.values(for_graph), rows), self._function_at(for_function, rows)
        has_no_value = np.isnan(found) & np.isfinite(expected)
        differs = ~np.isnan(found) & ~np.isclose(found, expected, _RELATIVE_ERROR, _ABSOLUTE_ERROR)
        if differs.any():  # Where terms cancel, the rounding error is not a share of the result.
            differs &= ~(np.abs(found - expected) <= self._rounding_error(for_graph, rows))
        return differs.max(axis=0), has_no_value.max(axis=0)

    def is_spoiled(self, values: Mapping[str, Any], least_size: Array) -> Mask:
        """By row, whether rounding has changed a result by too large a share of itself, or of `least_size`.

        A constraint's side is often 0 but for rounding, so its size counts as at least 1.
        """
        plain = _by_row(self._program.values(values), len(least_size))
        precise = _by_row(self._precise_program.values(values, _MOST_REPORTED_ERROR), len(least_size))
        is_objective = np.arange(len(self.nodes))[:, None] < len(self.model.objectives)
        size = np.fmax(np.abs(precise), np.where(is_objective, least_size, 1.0))
        return (np.isfinite(plain) & ~(np.abs(plain - precise) <= _MOST_REPORTED_ERROR * size)).max(axis=0)

    @cached_property
    def _precise_program(self) -> PreciseProgram:
        return PreciseProgram(self.nodes)

    @cached_property
    def _switching(self) -> frozenset[str]:
        switches = switches_in(self.nodes, self.model.inputs, kinks=not self.model.single_valley)
        return frozenset[str]().union(*(each.names for each in switches))

    @cached_property
    def _program(self) -> Program:
        return Program(self.nodes)

    def _rounding_error(self, values: Mapping[str, Any], rows: int) -> Array:
        """The width of each result's enclosure, with every jump on the side where the graph has it."""
        jumps = [each for each in in_order(self.nodes) if each.jumps]
        outcomes = dict(zip(jumps, Program(jumps).values(values), strict=True))
        points = {name: (value, value) for name, value in values.items()}
        widths = [each.upper - each.lower for each in Program(self.nodes, outcomes).enclosures(points, outcomes)]
        return np.nan_to_num(_by_row(widths, rows), posinf=0.0)

    def _function_at(self, values: Mapping[str, Any], rows: int) -> Array:
        """The function's results, shaped (result, row). They are NaN where a function of plain numbers raises."""
        if self.on_arrays:
            return _by_row(_flat(self.model, called(self.on_arrays, Values(**values))), rows)
        columns, found = _by_row(list(values.values()), rows), np.full((len(self.nodes), rows), np.nan)
        for row in range(rows):
            try:
                own = Values(**dict(zip(values, columns[:, row], strict=True)))
                found[:, row] = _by_row(_flat(self.model, called(self.source, own)), 1)[:, 0]
            except (ArithmeticError, ValueError):
                continue
        return found


def _by_row(values: Sequence[Any], rows: int) -> Array:
    found = np.empty((len(values), rows))
    for row, value in zip(found, values, strict=True):
        row[:] = np.ravel(value)
    return found


class _NoIntegrals(Values):
    """Values that stop the tracing when the model reads `resolution`, which only its own numerical integrals need."""

    @property
    def resolution(self) -> int:  # type: ignore[override]
        raise OpaqueError("numerical integrals")


def _flat(model: Model, results: Results) -> list[Any]:
    """A model's results as a list, in the order of `ModelGraph.nodes`."""
    found = [resolved(results, objective.name) for objective in model.objectives]
    for constraint in model.constraints:
        sides = resolved(results, constraint.name)
        left, right = (sides, None) if constraint.limit else sides
        found += [left] if constraint.limit else [left, right]
    return found


def _by_name(model: Model, flat: Sequence[Any]) -> dict[str, Any]:
    """The inverse of `_flat`."""
    rest = iter(flat)
    found = {objective.name: next(rest) for objective in model.objectives}
    return found | {c.name: next(rest) if c.limit else (next(rest), next(rest)) for c in model.constraints}


def graph_of(setup: Setup, samples: Mapping[str, Array], absent: frozenset[str]) -> ModelGraph:
    """The graph, which agrees with the function at the `SAMPLES` values of each input that has any.

    Raises:
        OpaqueError: There is no such graph. Its text says why.
    """
    model, constants = setup.model, dict.fromkeys(absent, np.float64(np.nan))
    source = model.formulations[setup.formulation]

    def measures(values: Mapping[str, Any]) -> list[Any]:
        return _flat(model, called(source, _NoIntegrals(**values)))

    decisions = [decision.name for decision in model.decisions]
    try:
        nodes, branched = trace(measures, samples, constants, decisions, takes_numbers=not setup.trial.takes_arrays)
    except OpaqueError as error:
        raise OpaqueError(f"the model's function uses {error}, so it cannot be read as a closed form") from error

    def agrees(graph: ModelGraph) -> bool:
        """Whether the graph matches the function at the samples. It does not if the function fails at all of them."""
        values = {name: own.reshape(1, 1, -1) for name, own in samples.items()} | constants
        try:
            with np.errstate(all="ignore"):
                differs, has_no_value = graph.compare(values, values, SAMPLES)
        except Exception:  # The function is then searched as a black box, and the fault is reported from there.
            return False
        return not differs.any() and not has_no_value.all()

    by_numbers = ModelGraph(model, source, nodes, None)
    if setup.trial.takes_arrays and not branched:
        by_arrays = replace(by_numbers, on_arrays=setup.trial.on_arrays)
        if agrees(by_arrays):
            return by_arrays
    if agrees(by_numbers):
        return by_numbers
    raise OpaqueError(DISAGREES)
