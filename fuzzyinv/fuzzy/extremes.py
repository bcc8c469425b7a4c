"""The lowest and highest values of a function over a box of parameters.

Arrays are shaped (scenario, point, row). A scenario is one setting of the fuzzy parameters, and a
point is one setting of the decisions.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.model import Operand
from fuzzyinv.fuzzy.effort import Effort

Measures = Callable[[Mapping[str, Operand]], Sequence[Array]]
"""From the values of all the inputs to the measures, which are the objectives and the constraints' excesses."""
Box = Mapping[str, tuple[Array, Array]]
"""The lower and upper ends of each fuzzy parameter's cuts."""

_BLOCK = 24_000
"""This many evaluations at a time fit the processor's cache."""
_NUDGE = 1e-5
"""A move of this share of a cut shows which way the slope leads."""
_EDGE_SHARES = np.array([1e-4, 0.33, 0.67, 1 - 1e-4, 1.0])
"""Monotonicity is tested at these shares of an edge. Those beside its ends show the slopes there."""
_MONOTONE_SLACK = 1e-13
"""A step the wrong way is a rounding error if it is below this share of the measure."""
_PROBES = np.array([0.0, 0.25, 0.5, 0.75, 1.0])
"""The coarse grid along one parameter, as shares of its cut."""
_PARABOLA_GAPS = (0.1, 0.01, 1e-3, 1e-4)
"""The spacings of the parabolas that close in on an extreme, as shares of a cut. After grids, only the last is used."""
_MOST_FOR_ALL_CORNERS = 4
"""With up to this many parameters, a search tries every corner of the box."""


def in_scenarios(function: Measures, fixed: Mapping[str, Operand], varied: Mapping[str, Array]) -> list[Array]:
    """Every measure in every scenario, computed in blocks that fit the processor's cache."""
    shape = np.broadcast_shapes(*map(np.shape, fixed.values()), *(value.shape for value in varied.values()))
    step = max(2, _BLOCK // (shape[1] * shape[2]))
    stacks: list[Array] = []
    for start in range(0, shape[0], step):
        block = slice(start, start + step)
        measures = function({**fixed, **{name: value[block] for name, value in varied.items()}})
        stacks = stacks or [np.empty(shape) for _ in measures]
        for stack, measure in zip(stacks, measures, strict=True):
            stack[block] = measure
    return stacks


def _first_point(values: Mapping[str, Operand]) -> dict[str, Operand]:
    return {name: value[:, :1] if np.ndim(value) else value for name, value in values.items()}


def at_both_ends(function: Measures, fixed: Mapping[str, Operand], box: Box) -> list[list[Array]]:
    """Every measure with all parameters at the lower ends of their cuts, and with all at the upper ends."""
    ends = {name: np.concatenate(np.broadcast_arrays(*cut)) for name, cut in box.items()}
    return [[stack[: len(stack) // 2], stack[len(stack) // 2 :]] for stack in in_scenarios(function, fixed, ends)]


@dataclass
class Extremes:
    """The ranges of several measures, which share evaluations where they can.

    At the quickest effort, each measure is assumed to be monotone in each parameter, so that its extremes lie at
    corners. That costs one evaluation for each parameter and two for each cut. At higher efforts, each extreme is
    searched for, inside the box as well.
    """

    function: Measures
    fixed: Mapping[str, Operand]
    support: Box
    effort: Effort
    close_points: bool = False
    """Whether the points of each row are so close that the first one's directions serve for all."""
    noise: float = 1e-15
    """The function's relative error, which by default is a few floats. A search ignores smaller gains."""
    on_search: Callable[[int, Index], None] | None = None
    """A search reports each evaluation to this: the number of scenarios, and the number of tasks in each row."""
    _directions: list[Mask] | None = None
    _ends: tuple[Box, list[list[Array]]] | None = None
    _corners: dict[tuple[int, bytes], tuple[Box, list[Array]]] = field(default_factory=dict)
    """The measures at corners, by the `id` of a box. An entry keeps its box alive, so that the `id` stays unique."""

    def over(self, box: Box, measure: int, sides: Sequence[int] = (-1, 1)) -> list[Array]:
        """The lowest (side -1) and highest (side 1) value of a measure in each cut of `box`."""
        if self.effort.searches_cuts:
            return _Search(self, box, measure, sides).run()
        if len(box) == 1:
            if self._ends is None or self._ends[0] is not box:
                self._ends = box, at_both_ends(self.function, self.fixed, box)
            first, second = self._ends[1][measure]
            return [(np.minimum if side < 0 else np.maximum)(first, second) for side in sides]
        found = []
        for side in sides:
            highs = self.increases(measure) == (side > 0)
            if (key := (id(box), highs.tobytes())) not in self._corners:
                # A parameter that is at the same end in every row keeps its smaller shape, which saves work.
                corner = {
                    name: upper if high.all() else np.where(high, upper, lower) if high.any() else lower
                    for high, (name, (lower, upper)) in zip(highs, box.items(), strict=True)
                }
                self._corners[key] = box, in_scenarios(self.function, self.fixed, corner)
            found.append(self._corners[key][1][measure])
        return found

    def increases(self, measure: int) -> Mask:
        """For each parameter, whether moving it alone from the middle to its top raises the measure."""
        if self._directions is None:
            moved = np.eye(len(self.support) + 1, dtype=bool)[1:, :, None, None]
            varied = {
                name: np.where(alone, upper, (lower + upper) / 2)
                for alone, (name, (lower, upper)) in zip(moved, self.support.items(), strict=True)
            }
            fixed = _first_point(self.fixed) if self.close_points else self.fixed
            changes = [stack[1:] - stack[0] for stack in in_scenarios(self.function, fixed, varied)]
            first, *others = self._changes_at_corners(changes, fixed)
            # Where a parameter has no effect on a later measure, either direction would do. It gets the one that lets
            # that measure share its corners with the first.
            rises = first >= 0
            disagreements = [(change != 0) & ((change > 0) != rises) for change in others]
            is_opposed = np.any(disagreements or [[False]], axis=(0, 1))
            self._directions = [rises, *(np.where(change == 0, rises != is_opposed, change > 0) for change in others)]
        return self._directions[measure]

    def _changes_at_corners(self, changes: list[Array], fixed: Mapping[str, Operand]) -> list[Array]:
        """Fill in the `changes` of parameters that have no effect at the middle of the box, as spare capacity has none.

        Each is moved across its whole cut twice: with the other parameters at their lower ends, and at their upper
        ends.
        """
        parameters, points, rows = np.nonzero(changes[0] == 0)
        if not parameters.size:
            return changes

        def at_those(value: Operand) -> Operand:
            return (
                np.broadcast_to(value, (1, *changes[0].shape[1:]))[:, None, points, rows] if np.ndim(value) else value
            )

        # The four scenarios have the parameter low and then high, first with the others low, and then with them high.
        others_high, is_high = np.array([[0, 0, 1, 1], [0, 1, 0, 1]], bool)[:, :, None, None]
        varied: dict[str, Operand] = {
            name: np.where(np.where(parameters == k, is_high, others_high), at_those(upper), at_those(lower))
            for k, (name, (lower, upper)) in enumerate(self.support.items())
        }
        stacks = in_scenarios(self.function, {name: at_those(value) for name, value in fixed.items()}, varied)
        for change, (a, b, c, d) in zip(changes, stacks, strict=True):
            first = change[parameters, points, rows]
            change[parameters, points, rows] = np.where(first == 0, (b - a + d - c)[0], first)
        return changes

    def is_monotone(self) -> Mask:
        """By point and row, whether every measure moves one way along each edge from its two extreme corners."""
        count, shares = len(self.support), _EDGE_SHARES[:, None, None]
        self.increases(0)
        monotone, tried = np.ones((1, 1), bool), dict[bytes, list[Array]]()
        for measure, directions in enumerate(self._directions or ()):
            flipped = np.where(directions[0], 1, -1)  # Opposite directions have the same two corners.
            agrees_with_first = directions == directions[0]
            if (key := agrees_with_first.tobytes()) not in tried:
                # The path from each of the two corners has the corner itself, and then the edge along each parameter.
                across = np.concatenate(
                    [np.zeros((count, 1, 1, 1)), np.kron(np.eye(count)[..., None, None], shares[None])], axis=1
                )
                rising = np.concatenate([across, 1 - across], axis=1)
                varied = {
                    name: lower + (upper - lower) * np.where(up, way, 1 - way)
                    for (name, (lower, upper)), up, way in zip(
                        self.support.items(), agrees_with_first, rising, strict=True
                    )
                }
                tried[key] = in_scenarios(self.function, self.fixed, varied)
            for sign, half in zip((1, -1), np.split(tried[key][measure], 2), strict=True):
                edges = half[1:].reshape(count, len(shares), *half.shape[1:])
                steps = np.diff(edges, axis=1, prepend=np.broadcast_to(half[:1], edges[:, :1].shape))
                slack = _MONOTONE_SLACK * np.abs(half[0])
                monotone = monotone & (sign * flipped * steps >= -slack).all(axis=(0, 1))
        return monotone


class _Search:
    """A coordinate search: start from the best of a few corners, then move one parameter at a time while that helps.

    Each combination of side, cut, point and row is one task. A position is a share of each cut, from 0 to 1.
    """

    def __init__(self, owner: Extremes, box: Box, measure: int, sides: Sequence[int]) -> None:
        self.function, self.measure, self.names, self.effort = (owner.function, measure, list(box), owner.effort)
        self.noise, self.on_search = owner.noise, owner.on_search
        ends = [end.shape for cut in box.values() for end in cut]
        self.shape = (len(sides), *np.broadcast_shapes(*map(np.shape, owner.fixed.values()), *ends))
        self.fixed = {name: self._by_task(value) for name, value in owner.fixed.items()}
        self.box = [(self._by_task(lower), self._by_task(upper - lower)) for lower, upper in box.values()]
        side = np.reshape(sides, (-1, 1, 1, 1))
        self.sign = np.broadcast_to(-side, self.shape).ravel().astype(float)
        self.corner = None
        if len(box) > _MOST_FOR_ALL_CORNERS:
            high = (np.broadcast_to(up == (side > 0), self.shape).ravel() for up in owner.increases(measure))
            self.corner = np.array(list(high), dtype=float)

    def _by_task(self, value: Operand) -> Operand:
        return np.ravel(value)[0] if np.size(value) == 1 else np.broadcast_to(value, self.shape).ravel()

    def run(self) -> list[Array]:
        tasks = np.arange(self.sign.size)
        block = max(256, 4 * _BLOCK // (7 * len(self.names)))
        lowest = np.concatenate([self._descend(tasks[start : start + block]) for start in tasks[::block]])
        return list((lowest * self.sign).reshape(self.shape))

    def _values(self, shares: Sequence[Array], tasks: Index) -> Array:
        """The measure, signed so that lower is better, at shares shaped (scenario, task)."""

        def of(value: Operand) -> Operand:
            return value[tasks][None, None] if np.ndim(value) else value

        varied = {
            name: of(lower) + of(width) * share[:, None]
            for name, (lower, width), share in zip(self.names, self.box, shares, strict=True)
        }
        fixed = {name: of(value) for name, value in self.fixed.items()}
        if self.on_search:
            self.on_search(len(shares[0]), np.bincount(tasks % self.shape[-1], minlength=self.shape[-1]))
        return in_scenarios(self.function, fixed, varied)[self.measure][:, 0] * self.sign[tasks]

    def _descend(self, tasks: Index) -> Array:
        count, columns = len(self.names), np.arange(len(tasks))
        starts = _starts(count, self.effort)
        values = self._values(list(starts[:, :, None]), tasks)
        position, best = starts[:, values.argmin(axis=0)], values.min(axis=0)
        if self.corner is not None:
            value = self._values(list(self.corner[:, None, tasks]), tasks)[0]
            position, best = np.where(value <= best, self.corner[:, tasks], position), np.minimum(value, best)
        busy, last_axis = columns[np.isfinite(best)], np.full(len(tasks), -1)
        for _ in range(1 if count == 1 else 40 + 4 * count):
            if not busy.size:
                break
            here = position[:, busy]
            probe_values, targets = zip(*(self._probe(here, axis, tasks[busy]) for axis in range(count)), strict=True)
            # The axis that has just been searched is skipped, since it has nothing more to give.
            probed = np.where(np.arange(count)[:, None] == last_axis[busy], np.inf, probe_values)
            axis, value = probed.argmin(axis=0), probed.min(axis=0)
            best[busy[np.isnan(value)]] = np.nan
            moved = np.flatnonzero(value < best[busy] - self.noise * np.abs(best[busy]))
            busy, axis, value, target = (busy[moved], axis[moved], value[moved], np.array(targets)[axis[moved], moved])
            if (inside := np.flatnonzero((target > 0) & (target < 1))).size:
                target[inside], value[inside] = self._refine(
                    position[:, busy[inside]], axis[inside], target[inside], value[inside], tasks[busy[inside]]
                )
            position[axis, busy], best[busy], last_axis[busy] = target, value, axis
        return best

    def _probe(self, position: Array, axis: int, tasks: Index) -> tuple[Array, Array]:
        """The best value on a coarse grid along one axis, or just beside the position, and where it is."""
        shares = np.clip(position[axis] + np.array([[-_NUDGE], [_NUDGE]]), 0, 1)
        if len(position) > 1:  # With only one parameter, the starts have already covered this grid.
            shares = np.concatenate([shares, np.broadcast_to(_PROBES[:, None], (len(_PROBES), len(tasks)))])
        others = np.broadcast_to(position[:, None], (len(position), *shares.shape))
        values = self._values([shares if k == axis else row for k, row in enumerate(others)], tasks)
        return values.min(axis=0), shares[values.argmin(axis=0), np.arange(len(tasks))]

    def _refine(self, position: Array, axis: Index, share: Array, best: Array, tasks: Index) -> tuple[Array, Array]:
        """Close in on an interior extreme, by the vertices of ever narrower parabolas."""
        columns = np.arange(len(tasks))

        def improve(shares: Array) -> Array:
            nonlocal share, best
            values = self._values([np.where(axis == k, shares, row) for k, row in enumerate(position)], tasks)
            share = np.where(values.min(axis=0) < best, shares[values.argmin(axis=0), columns], share)
            best = np.minimum(values.min(axis=0), best)
            return values

        # Shrinking grids come first at higher efforts: they also find an extreme that is a kink.
        reaches = 0.25 * 0.25 ** np.arange(self.effort.narrowings)
        for reach in reaches:
            improve(np.clip(share + reach * np.linspace(-1, 1, 9)[:, None], 0, 1))
        vertex = share
        for gap in _PARABOLA_GAPS[-1:] if reaches.size else _PARABOLA_GAPS:
            middle = np.clip(vertex, gap, 1 - gap)
            left, centre, right = improve(middle + np.array([[-gap], [0], [gap]]))
            curvature = left - 2 * centre + right
            vertex = np.clip(np.where(curvature > 0, middle + gap * (left - right) / (2 * curvature), share), 0, 1)
        improve(vertex[None])
        return share, best


@cache
def _starts(count: int, effort: Effort) -> Array:
    """Where a search may begin: a grid for one parameter, every corner for a few, a sample for many."""
    if count == 1:
        return np.linspace(0, 1, 4 * effort.rank + 1)[None]
    if count <= _MOST_FOR_ALL_CORNERS:
        corners = np.array(list(product([0.0, 1.0], repeat=count)))
    else:
        corners = np.random.default_rng(0).integers(0, 2, (16 * effort.rank, count)).astype(float)
    return np.concatenate([corners, np.full((1, count), 0.5)]).T
