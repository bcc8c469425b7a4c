"""The lowest and highest value of a closed form over a box of parameters, read from its graph.

A parameter whose derivative keeps its sign over the box goes to an end. Along any other, the extreme lies at an end,
beside a switch, or where the derivative is 0. Every array here has one element for each task.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.nodes import Node, switches_in
from fuzzyinv.graph.program import Program

Values = Mapping[str, Any]
_MOST_TEETH = 400
"""Of one rounding across one cut. Of more, those nearest to its two ends are looked at."""
_MOST_STEPS, _MOST_SWEEPS, _MOST_ON_EDGES = 50, 60, 3
_HAIR = 4e-14
"""As a share of a root: how closely it is found, and how far beside it the two sides of a jump are tried."""


@lru_cache(maxsize=256)
def _slopes(root: Node, names: tuple[str, ...]) -> Program:
    return Program([derivatives([root], name, impulses=True)[0] for name in names])


def directions(root: Node, names: tuple[str, ...], box: Values) -> list[Any]:
    """For each name: 1 where it can only raise the node across the box, −1 where it can only lower it, and else 0."""
    slopes = _slopes(root, names).enclosures(box)
    return [np.where(slope.lower >= 0, 1, np.where(slope.upper <= 0, -1, 0)) for slope in slopes]


def chosen(values: Values, tasks: Index) -> dict[str, Any]:
    return {name: value[tasks] if np.ndim(value) else value for name, value in values.items()}


class Line:
    """A node as a function of one input."""

    def __init__(self, root: Node, name: str) -> None:
        self.name, self.value, switches = name, Program([root]), switches_in([root], [name], kinks=True)
        [slope] = derivatives([root], name)
        crossings = [s.arguments[0] - s.arguments[1] if len(s.arguments) == 2 else s.arguments[0] for s in switches]
        # A rounding switches at every whole number, or halfway between them. Any other does so at 0.
        offsets = [0.5 * (s.operation == "rint") if s.switch == "rounding" else None for s in switches]
        self.crossings = [
            (Program([each]), offset) for each, offset in dict.fromkeys(zip(crossings, offsets, strict=True))
        ]
        self.jumps = any(switch.jumps for switch in switches)
        self.needs = frozenset().union(*(each.names for each in crossings))
        """The inputs on which its critical points depend."""
        [bend] = derivatives([slope], name)
        if bend.names or bend.value != 0:
            self.crossings.append((Program([slope]), None))
            self.needs |= slope.names

    def critical_points(self, values: Values, low: Array, high: Array, density: int) -> Array:
        """Shaped (point, task), and padded with `low`. Roots are bracketed on a grid with `density` steps."""
        found: list[Array] = [np.zeros((0, len(low)))]
        base = low + (high - low) * np.linspace(0, 1, density + 1)[:, None]
        for program, offset in self.crossings:

            def function(tasks: Index, x: Array, program: Program = program) -> Array:
                return np.broadcast_to(program.values(chosen(values, tasks) | {self.name: x})[0], x.shape)

            known = np.concatenate(found)
            beside = np.clip([known - _HAIR * np.abs(known), known + _HAIR * np.abs(known)], low, high)
            found.append(_roots(function, np.sort(np.concatenate([base, *beside]), axis=0), offset))
        points = np.concatenate(found)
        return (
            np.concatenate([points - _HAIR * np.abs(points), points + _HAIR * np.abs(points)]) if self.jumps else points
        )

    def best(self, values: Values, candidates: Array, side: int) -> tuple[Array, Array]:
        """The lowest (side −1) or highest value among some points, and where it is."""
        found = np.broadcast_to(self.value.values({**values, self.name: candidates})[0], candidates.shape)
        place = (found.argmin(axis=0) if side < 0 else found.argmax(axis=0)), np.arange(candidates.shape[1])
        return found[place], candidates[place]


line_of = lru_cache(maxsize=256)(Line)


def _roots(function: Callable[[Index, Array], Array], grid: Array, offset: float | None) -> Array:
    """Where a function passes 0, or with `offset` any whole number plus that, by the Illinois method."""
    size = grid.shape[1]
    heights = function(np.arange(size), grid) - (offset or 0)
    steps = (heights > 0) * 1.0 if offset is None else np.floor(heights)
    crossed = np.nan_to_num(np.abs(np.diff(steps, axis=0)), posinf=0) * np.isfinite(heights[1:] + heights[:-1])
    tasks, gaps = np.nonzero(crossed.T)
    total, counts = (
        crossed[gaps, tasks],
        np.minimum(crossed[gaps, tasks], max(2, _MOST_TEETH // len(grid))).astype(np.intp),
    )
    owners = np.repeat(np.arange(len(tasks)), counts)
    rank = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    rank, tasks, gaps = (
        np.where(2 * rank < counts[owners], rank, rank + (total - counts)[owners]),
        tasks[owners],
        gaps[owners],
    )
    target = 0 * rank if offset is None else np.minimum(steps[gaps, tasks], steps[gaps + 1, tasks]) + 1 + rank
    a, b, fa, fb = (
        grid[gaps, tasks],
        grid[gaps + 1, tasks],
        heights[gaps, tasks] - target,
        heights[gaps + 1, tasks] - target,
    )
    busy = np.flatnonzero(np.abs(b - a) > 3 * _HAIR * np.abs(b))
    for _ in range(_MOST_STEPS):
        if not busy.size:
            break
        start, end, before, last = a[busy], b[busy], fa[busy], fb[busy]
        x = end - last * (end - start) / (last - before)
        height = function(tasks[busy], x) - (offset or 0) - target[busy]
        flipped = height * last < 0
        a[busy], fa[busy], b[busy], fb[busy] = (
            np.where(flipped, end, start),
            np.where(flipped, last, before / 2),
            x,
            height,
        )
        busy = busy[np.abs(height * (end - start)) > _HAIR / 8 * np.abs(x * (last - before))]
    places = np.arange(len(tasks)) - np.searchsorted(tasks, tasks)
    found = np.repeat(grid[:1], places.max(initial=-1) + 1, axis=0)
    found[places, tasks] = np.where(np.isnan(b), a, b)
    return found


def extreme_inside(
    lines: Sequence[Line], values: Values, box: Mapping[str, tuple[Array, Array]], side: int, density: int
) -> Array:
    """Over several parameters: along every edge of the box, and then one parameter at a time while that helps."""
    size = len(next(iter(box.values()))[0])

    def along(line: Line, tasks: Index, at: Values) -> tuple[Array, Array]:
        own, (low, high) = chosen({**values, **at}, tasks), (end[tasks] for end in box[line.name])
        points = np.clip(line.critical_points(own, low, high, density), low, high)
        return line.best(own, np.concatenate([[low, high], points]), side)

    every, best = np.arange(size), np.full(size, -side * np.inf)
    position = {name: (low + high) / 2 for name, (low, high) in box.items()}
    for line in lines:
        others = [name for name in box if name != line.name]
        corners = product(*(box[n] for n in others)) if len(box) <= _MOST_ON_EDGES else [[position[n] for n in others]]
        for corner in corners:
            value, x = along(line, every, at := dict(zip(others, corner, strict=True)))
            gains = ~(side * value <= side * best) & ~np.isnan(best)
            position = {n: np.where(gains, x if n == line.name else at[n], position[n]) for n in box}
            best = np.where(gains, value, best)
    busy = every[: size * (len(box) > 1)]
    for _ in range(_MOST_SWEEPS):
        if not busy.size:
            break
        before = best[busy]
        for line in lines:
            value, x = along(line, busy, position)
            gains = side * value > side * best[busy]
            position[line.name][busy[gains]], best[busy[gains]] = x[gains], value[gains]
        busy = busy[side * (best[busy] - before) > _HAIR * np.abs(before)]
    return best
