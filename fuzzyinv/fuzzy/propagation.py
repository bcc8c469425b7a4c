"""The ways in which fuzzy parameters reach the objectives of a crisp function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.model import Operand
from fuzzyinv.fuzzy.cuts import MOST_KNOTS, Curve, Polyline, shared_knots, smooth_knots, take
from fuzzyinv.fuzzy.effort import QUICK, Effort
from fuzzyinv.fuzzy.extremes import Box, Extremes, Measures, at_both_ends
from fuzzyinv.fuzzy.interval import Interval, ends_of

Point = Mapping[str, Operand]

_ACCURACY = 2e-9
"""This is twice the least gain that a search counts, so a smaller change could not alter its answer."""
_ACCURACY_OF_CURVED_RANGE = 1e-7
"""The ends of such a range can have kinks between levels, where Gauss's rule converges slowly."""


class ClosePoints(dict[str, Operand]):
    """Decisions whose points, in each row, are so close that a parameter pushes a measure the same way at all."""


@dataclass(frozen=True)
class Inputs:
    """The parameters of many rows, and the options of their defuzzifier. Length 1 stands for every row."""

    crisp: Mapping[str, Array]
    fuzzy: Mapping[str, Polyline]
    options: Mapping[str, Array]
    layers: tuple[tuple[float, Mapping[str, Polyline]], ...] = ()
    """With several memberships: the weight and the numbers of each layer. `fuzzy` then holds their envelopes."""
    degrees: Mapping[str, Array] = field(default_factory=dict)
    """For each constraint that holds to a degree: the level of the cut, and the side of it (−1 or 1) that must."""

    def apart(self) -> list["Inputs"]:
        """Each layer as ordinary numbers."""
        return [replace(self, fuzzy={name: own[name] for name in self.fuzzy}, layers=()) for _, own in self.layers]

    def take(self, rows: Index) -> "Inputs":
        return Inputs(
            {name: take(value, rows) for name, value in self.crisp.items()},
            {name: number.take(rows) for name, number in self.fuzzy.items()},
            {name: take(value, rows) for name, value in self.options.items()},
            tuple((weight, {name: own[name].take(rows) for name in self.fuzzy}) for weight, own in self.layers),
            {name: take(value, rows) for name, value in self.degrees.items()},
        )

    def holding(self, values: Mapping[str, Array]) -> "Inputs":
        fuzzy = {name: number for name, number in self.fuzzy.items() if name not in values}
        return replace(self, crisp={**self.crisp, **values}, fuzzy=fuzzy, layers=self.layers * bool(fuzzy))


@dataclass
class Propagation:
    """`crisp`, and the base of the others: each parameter at the middle of its core.

    `function` returns the objectives and then the constraints' excesses. An objective is summed over
    each `pool` consecutive rows, the items of one cell, before it is defuzzified.
    """

    function: Measures
    objectives: int
    excesses: int
    inputs: Inputs
    defuzzifier: Callable[..., Any]
    as_interval: bool
    effort: Effort = QUICK
    pool: int = 1
    monotone: bool = field(default=False, kw_only=True)
    """`is_monotone` has been found true, so that no cut needs a search."""
    on_search: Callable[[int, Index], None] | None = field(default=None, kw_only=True)
    """As in `Extremes`."""

    uses_fuzziness: ClassVar[bool] = False
    """More of a fuzzy number counts than the middle of its core."""
    defuzzifies: ClassVar[bool] = False
    gives_range: ClassVar[bool] = False
    """The objective is itself a fuzzy number."""
    gives_true_range: ClassVar[bool] = False
    """Its ends are the extremes over the cuts, which may have to be searched for."""
    carries_intervals: ClassVar[bool] = False
    """It can work with a defuzzifier that gives an interval."""
    follows_satisfaction: ClassVar[bool] = False
    """The parameters depend on the satisfaction that the method reaches, so the two are searched together."""
    reported_at: ClassVar[str] = "the parameters' most likely values"
    """Where outputs are worked out, in words."""

    @staticmethod
    def unsuitable(number: Polyline) -> tuple[Mask, str]:
        """By row, whether it cannot take a fuzzy number, and what that must be instead."""
        return np.zeros(1, bool), ""

    def __call__(self, decisions: Point) -> tuple[list[Operand], list[Array]]:
        """Each objective, shaped (point, cell) or an interval of that, and each excess at its worst, by row."""
        measures = [stack[0] for stack in self._all(self.function({**self.nominal, **decisions}), decisions)]
        return [self._pooled(measure) for measure in measures[: self.objectives]], measures[self.objectives :]

    @cached_property
    def fixed(self) -> Point:
        return {name: shaped(value) for name, value in self.inputs.crisp.items()}

    @cached_property
    def nominal(self) -> Point:
        """The parameters at which outputs are reported."""
        return {**self.fixed, **{name: shaped(number.middle) for name, number in self.inputs.fuzzy.items()}}

    @property
    def box(self) -> Box:
        """The parameter values across which constraints must hold, where that is more than one point."""
        return {}

    @property
    def scenarios(self) -> int:
        """The settings of the parameters that each point takes, before any search inside the cuts."""
        return 1

    @property
    def accuracy(self) -> float:
        """The relative change, on raising the effort, up to which a value counts as confirmed."""
        return _ACCURACY

    def span(self, decisions: Point) -> tuple[Array, Array] | None:
        """The interval or the support of the first objective."""
        return None

    def membership(self, decisions: Point, levels: Array) -> tuple[Array, Array] | None:
        """The cuts of the first objective at levels given as shares of its height."""
        return None

    def is_monotone(self, decisions: Point) -> Mask:
        """By row, whether the ends of every range are known to lie at corners of the cuts."""
        return np.zeros(1, bool)

    def _all(self, measures: Any, decisions: Point) -> list[Array]:
        shape = np.broadcast_shapes((1, 1, 1), *map(np.shape, decisions.values()), *map(np.shape, measures))
        return [m if np.shape(m) == shape else np.broadcast_to(m, shape) for m in measures]

    def _pooled(self, values: Array) -> Array:
        return values if self.pool == 1 else values.reshape(*values.shape[:-1], -1, self.pool).sum(axis=-1)


class Parameters(Propagation):
    """Each parameter is defuzzified first."""

    uses_fuzziness = defuzzifies = True
    reported_at = "the defuzzified parameters"

    @cached_property
    def nominal(self) -> Point:
        values = {name: self.defuzzifier(number, **self.inputs.options) for name, number in self.inputs.fuzzy.items()}
        return {**self.fixed, **{name: shaped(value) for name, value in values.items()}}


class Level(Propagation):
    """Each parameter takes the value whose membership is the satisfaction reached.

    At any one level the problem is crisp.
    """

    uses_fuzziness = follows_satisfaction = True
    reported_at = "the parameters' values at the satisfaction reached"

    @staticmethod
    def unsuitable(number: Polyline) -> tuple[Mask, str]:
        rises, falls = number.lower[0] < number.lower[-1], number.upper[0] > number.upper[-1]
        return ((rises == falls) & (number.lower[0] < number.upper[0]))[0], (
            "one-sided under propagation=level, such as [8,9,9] or [8,8,9]. "
            "For other shapes use propagation=parameters or extension"
        )

    @staticmethod
    def value_at(number: Polyline, share: Array) -> Array:
        """By row, the one value whose membership is that share of the height."""
        lower, upper = number.cut(share * number.height)
        return np.where(number.lower[0] < number.lower[-1], lower, upper)[0]


class _ThroughCuts(Propagation):
    """The objective is itself a fuzzy number, or an interval."""

    uses_fuzziness = defuzzifies = gives_range = carries_intervals = True

    def __call__(self, decisions: Point) -> tuple[list[Operand], list[Array]]:
        if not self.inputs.fuzzy:
            return super().__call__(decisions)
        objectives, excesses = self._spread(decisions)
        if self.as_interval:
            return [Interval(number.lower[0], number.upper[0]) for number in objectives], excesses
        options = {name: value[:: self.pool] for name, value in self.inputs.options.items()}
        return [self.defuzzifier(number, **options) for number in objectives], excesses

    def span(self, decisions: Point) -> tuple[Array, Array] | None:
        if not self.inputs.fuzzy:
            return ends_of(super().__call__(decisions)[0][0])
        number = self._spread(decisions)[0][0]
        # Pointwise values need not be nested, so the support is taken over all levels.
        return (number.lower.min(axis=0), number.upper.max(axis=0)) if isinstance(number, Polyline) else number.cut(0.0)

    def membership(self, decisions: Point, levels: Array) -> tuple[Array, Array] | None:
        if not self.inputs.fuzzy:
            return None
        number = replace(self, as_interval=False)._spread(decisions)[0][0]
        return number.at(levels[:, None, None] * number.height)

    @cached_property
    def knots(self) -> tuple[float, ...]:
        return shared_knots(self.inputs.fuzzy.values())

    @cached_property
    def box(self) -> Box:
        if not self.as_interval:
            return {name: (number.lower[:1], number.upper[:1]) for name, number in self.inputs.fuzzy.items()}
        intervals = {
            name: self.defuzzifier(number, **self.inputs.options) for name, number in self.inputs.fuzzy.items()
        }
        return {name: (cut.lower[None], cut.upper[None]) for name, cut in intervals.items()}

    @cached_property
    def _at_knots(self) -> Box:
        numbers = {name: number.on(self.knots) for name, number in self.inputs.fuzzy.items()}
        return {name: (number.lower, number.upper) for name, number in numbers.items()}

    @cached_property
    def _boxes(self) -> dict[bytes, Box]:
        return {}

    def _box_at(self, levels: Array) -> Box:
        if (key := levels.tobytes()) not in self._boxes:
            by_row = levels if levels.shape[-1] == 1 else np.repeat(levels, self.pool, axis=-1)
            self._boxes[key] = {name: number.at(by_row) for name, number in self.inputs.fuzzy.items()}
        return self._boxes[key]

    def _curve(self, ends: Callable[[Box], Any]) -> Curve:
        def at(levels: Array) -> tuple[Array, Array]:
            lower, upper = ends(self._box_at(levels))
            return self._pooled(lower), self._pooled(upper)

        return Curve(smooth_knots(self.knots), self.effort.nodes, at)

    @property
    def accuracy(self) -> float:
        curved = self.inputs.fuzzy and not self.as_interval and self.effort.searches_cuts
        return _ACCURACY_OF_CURVED_RANGE if curved else super().accuracy

    def _spread(self, decisions: Point) -> tuple[list[Any], list[Array]]:
        raise NotImplementedError


class Arithmetic(_ThroughCuts):
    """Interval arithmetic on the formula as written, at the levels of the points."""

    def _ends(self, box: Box, decisions: Point) -> list[tuple[Array, Array]]:
        intervals = {name: Interval(*cut) for name, cut in box.items()}
        ends = [end for measure in self.function({**self.fixed, **intervals, **decisions}) for end in ends_of(measure)]
        ends = self._all([*ends, next(iter(box.values()))[0]], decisions)
        return list(zip(ends[:-1:2], ends[1::2], strict=True))

    def _spread(self, decisions: Point) -> tuple[list[Any], list[Array]]:
        curved = len(self.knots) > MOST_KNOTS and not self.as_interval
        ends = self._ends(self.box if curved or self.as_interval else self._at_knots, decisions)
        excesses = [upper.max(axis=0) for _, upper in ends[self.objectives :]]
        if curved:
            return [self._measure_curve(which, decisions) for which in range(self.objectives)], excesses
        return [Polyline(self.knots, *map(self._pooled, pair)) for pair in ends[: self.objectives]], excesses

    def _measure_curve(self, which: int, decisions: Point) -> Curve:
        return self._curve(lambda box: self._ends(box, decisions)[which])


class Pointwise(Arithmetic):
    """The function at every parameter's first point, then at every second point, and so on."""

    carries_intervals = False

    def _ends(self, box: Box, decisions: Point) -> list[tuple[Array, Array]]:
        halves = at_both_ends(self.function, {**self.fixed, **decisions}, box)
        return [(np.minimum(*pair), np.maximum(*pair)) for pair in halves]


class Extension(_ThroughCuts):
    """The true range over each cut."""

    gives_true_range = True

    @property
    def scenarios(self) -> int:
        return self.effort.nodes if self.box and not self.as_interval else 1

    def is_monotone(self, decisions: Point) -> Mask:
        if not self.box:
            return super().is_monotone(decisions)
        return Extremes(self.function, {**self.fixed, **decisions}, self.box, QUICK).is_monotone()[0]

    def _spread(self, decisions: Point) -> tuple[list[Any], list[Array]]:
        extremes = Extremes(
            self.function,
            {**self.fixed, **decisions},
            self.box,
            QUICK if self.monotone else self.effort,
            isinstance(decisions, ClosePoints),
            on_search=self.on_search,
        )
        constraints = range(self.objectives, self.objectives + self.excesses)
        # A constraint that has no value at its lowest does not hold across the cuts, whatever its highest is.
        ranges = [extremes.over(self.box, which) for which in constraints]
        excesses = [np.where(np.isnan(lowest[0]), np.nan, highest[0]) for lowest, highest in ranges]

        def number(which: int) -> Polyline | Curve:
            if self.as_interval:
                return Polyline((1.0,), *map(self._pooled, extremes.over(self.box, which)))
            return self._curve(lambda box: extremes.over(box, which))

        return [number(which) for which in range(self.objectives)], excesses


PROPAGATIONS: dict[str, type[Propagation]] = {
    "crisp": Propagation,
    "parameters": Parameters,
    "pointwise": Pointwise,
    "arithmetic": Arithmetic,
    "extension": Extension,
    "level": Level,
}


TRUE_RANGE: type[Propagation] = Extension


def shaped(value: Array) -> Operand:
    """A value by row as a model receives it: one number, or an array shaped (1, 1, row)."""
    return value.ravel()[0] if value.size == 1 else value.reshape(1, 1, -1)
