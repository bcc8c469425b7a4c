"""The lowest and highest value of a closed form over a box of parameters, read from its graph.

A parameter whose derivative keeps its sign over the box goes to an end. Along any other, the extreme lies at an end,
beside a switch, or where the derivative is 0. A *case* is one setting of the decisions and the crisp parameters.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.fuzzy.directions import directions
from fuzzyinv.fuzzy.effort import Effort
from fuzzyinv.fuzzy.extremes import Box
from fuzzyinv.fuzzy.poles import lacks_value_at_corner, may_lack_value, program_of, singularities_within
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.nodes import ZERO, Node, in_order, switches_in
from fuzzyinv.graph.program import of_cases
from fuzzyinv.graph.rounding import PreciseProgram
from fuzzyinv.graph.zeros import Crossing, crossings_of_switches, cut_at, padded
from fuzzyinv.numerics.quadrature import Spans

Values = Mapping[str, Any]
_MOST_STEPS = 48
"""Of one rounding across one cut. Of more, only those nearest to the cut's two ends can hold an extreme as a rule."""
_MOST_PARTS = (32, 32, 128, 512, 1024)
"""By effort, how many parts of one cut may be in doubt while its critical points are being isolated."""
_MOST_SWEEPS, _MOST_ON_EDGES = 60, 3
"""With more parameters than the latter, the search starts from the middle of the box, and not from each edge."""
_BESIDE = 4e-14
"""The two sides of a jump are tried at this share of its place from it. A sweep must gain as much of the value."""
_WITH_DOMAIN = "sqrt", "log", "log1p", "power", "ndtri"
"""The operations that have no value for some values of their first argument."""
_ROUNDING_ERROR = 1e-11
"""What is tolerated near a point where the formula divides 0 by 0."""


class GraphRange:
    """One measure's extremes over cuts that lie within `support`. Each input has one value, or one for each case."""

    def __init__(self, measure: Node, values: Values, support: Box, effort: Effort) -> None:
        names, size = tuple(name for name in support if name in measure.names), len(next(iter(support.values()))[0])
        ways = directions(measure, names, {**values, **support})
        self.ways = {name: np.broadcast_to(way, size) for name, way in zip(names, ways, strict=True)}
        self.values = {name: value for name, value in values.items() if name in measure.names}
        self.most_parts, self.program = _MOST_PARTS[effort.rank], program_of(measure)
        is_singular, has_pole = singularities_within(measure, self.values, {n: support[n] for n in names}, size)
        self.precise = PreciseProgram([measure]) if (is_singular & ~has_pole).any() else None
        self.has_no_range = has_pole
        self.lines = [_line_of(measure, name) for name, way in self.ways.items() if not way.all()]
        if may_lack_value(measure, self.values, support):
            self.has_no_range |= lacks_value_at_corner(measure, self.values, support)
            self.has_no_range |= self._leaves_domain_inside(measure, {name: support[name] for name in names})
        self.lasting_points = None
        """The critical points of the only parameter without a direction, if no other fuzzy parameter moves them."""
        if len(self.lines) == 1 and (line := self.lines[0]).needs & set(names) <= {line.name}:
            anywhere = {name: support[name][0] for name in names}
            self.lasting_points = line.critical_points(self.values | anywhere, *support[line.name], self.most_parts)

    def end(self, cases: Index, box: Box, side: int) -> Array:
        """The lowest (side −1) or highest value over a box for each of some cases. NaN where it has no range."""
        ways = of_cases(self.ways, cases)
        corner = {name: np.where(way * side > 0, box[name][1], box[name][0]) for name, way in ways.items()}
        values = of_cases(self.values, cases) | corner
        if self.lasting_points is not None:
            name = self.lines[0].name
            found = self._best(values, name, self.lasting_points[:, cases], *box[name], side)[0]
        else:
            found = np.array(np.broadcast_to(self._at(values), len(cases)))
            lacks_direction = np.any([way == 0 for way in ways.values()], axis=0)
            if (unknown := np.flatnonzero(lacks_direction & ~self.has_no_range[cases])).size:
                inside = {line.name: (box[line.name][0][unknown], box[line.name][1][unknown]) for line in self.lines}
                found[unknown] = self._inside(of_cases(values, unknown), inside, side)
        return np.where(self.has_no_range[cases], np.nan, found)

    def _leaves_domain_inside(self, measure: Node, support: Box) -> Any:
        """Whether it is NaN where the argument of some root, logarithm or power turns, between the corners."""
        found, middles = np.False_, {name: (low + high) / 2 for name, (low, high) in support.items()}
        arguments = {each.arguments[0]: None for each in in_order([measure]) if each.operation in _WITH_DOMAIN}
        for argument, name in product(arguments, support):
            if name in argument.names:
                values = self.values | middles
                points = _line_of(argument, name).critical_points(values, *support[name], self.most_parts)
                at_points = np.broadcast_to(self.program.values(values | {name: points})[0], points.shape)
                found = found | np.isnan(at_points).any(axis=0)
        return found

    def _at(self, values: Values) -> Any:
        return (self.precise.values(values, _ROUNDING_ERROR) if self.precise else self.program.values(values))[0]

    def _best(
        self, values: Values, name: str, points: Array, low: Array, high: Array, side: int
    ) -> tuple[Array, Array]:
        """The extreme among the two ends and some points of one parameter, and where it is."""
        candidates = np.concatenate([[low, high], np.clip(points, low, high)])
        found = np.broadcast_to(self._at({**values, name: candidates}), candidates.shape)
        place = (found.argmin(axis=0) if side < 0 else found.argmax(axis=0)), np.arange(len(low))
        return found[place], candidates[place]

    def _inside(self, values: Values, box: Box, side: int) -> Array:
        """Along every edge of the box, and then by coordinate search from the best point on those."""
        every = np.arange(len(next(iter(box.values()))[0]))

        def along(line: _Line, cases: Index, at: Values) -> tuple[Array, Array]:
            own, (low, high) = of_cases({**values, **at}, cases), (end[cases] for end in box[line.name])
            return self._best(own, line.name, line.critical_points(own, low, high, self.most_parts), low, high, side)

        best = np.full(len(every), -side * np.inf)
        position = {name: (low + high) / 2 for name, (low, high) in box.items()}
        for line in self.lines:
            others = [name for name in box if name != line.name]
            choices = [box[name] if len(box) <= _MOST_ON_EDGES else [position[name]] for name in others]
            for edge in product(*choices):
                at = dict(zip(others, edge, strict=True))
                value, at[line.name] = along(line, every, at)
                gains = ~(side * value <= side * best) & ~np.isnan(best)  # NaN stays, since there is then no range.
                position = {name: np.where(gains, at[name], position[name]) for name in box}
                best = np.where(gains, value, best)

        busy = every if len(box) > 1 else every[:0]
        for _ in range(_MOST_SWEEPS):
            if not busy.size:
                break
            before = best[busy]
            for line in self.lines:
                value, x = along(line, busy, position)
                gains = side * value > side * best[busy]
                position[line.name][busy[gains]], best[busy[gains]] = x[gains], value[gains]
            busy = busy[side * (best[busy] - before) > _BESIDE * np.abs(before)]
        return best


class _Line:
    """A node as a function of one input."""

    def __init__(self, measure: Node, name: str) -> None:
        self.name, self.crossings = name, crossings_of_switches([measure], name)
        self.has_jumps = bool(switches_in([measure], [name]))
        [slope] = derivatives([measure], name)
        if derivatives([slope], name)[0] is not ZERO:
            self.crossings.append(Crossing(slope, name))
        self.needs = frozenset[str]().union(*(crossing.names for crossing in self.crossings))
        """The inputs on which its critical points depend."""

    def critical_points(self, values: Values, low: Array, high: Array, most_parts: int) -> Array:
        """Its switches and stationary points, shaped (point, case). A case with fewer than others gets `low` again."""
        pieces, found = Spans(np.arange(len(low)), low, high), []
        for crossing in self.crossings:
            cases, points, _ = crossing.points(values, pieces, _MOST_STEPS, most_parts)
            both_sides = np.clip(points + np.outer([-_BESIDE, _BESIDE], np.abs(points)), low[cases], high[cases])
            found.append((np.tile(cases, 2), both_sides.ravel()) if self.has_jumps else (cases, points))
            if crossing is not self.crossings[-1]:  # The next one is then smooth on each piece, right up to its ends.
                pieces = cut_at(pieces, np.tile(cases, 2), both_sides.ravel())
        return padded(found, low)


_line_of = lru_cache(maxsize=256)(_Line)
