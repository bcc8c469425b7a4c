"""A batch of problems: minimise the largest of some terms, within bounds, with no excess above 0.

The last axis of every array is the cell. Searches move in the logarithm of each variable's distance
from an origin at or below its lower bound, which makes them independent of units.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask

Evaluate = Callable[[Sequence[Array]], tuple[Array, Array]]
"""From each variable, shaped (point, cell), to terms and excesses, shaped (which, point, cell)."""

TOLERANCE = 1e-9
"""A point counts as better only if it gains this share of the objective."""

STEP = 1e-4
FARTHEST = 1e20
"""A variable that is driven this far out, or this close to an excluded bound, has no optimum."""

ROUNDING = 4e-16
"""The relative error of a computed value."""

SURROGATE_ERROR = 0.3
"""The share of its value by which a surrogate is taken to be wrong at most."""

CLEARLY = 1000
"""Values differ clearly when they are this many tolerances apart."""
_CLOSE = 0.3
"""A far corner whose value is within this share of the best may lie on the side of a deeper basin."""

_BLOCK = 16_384
LESS_VIOLATION = 1 - 1e-3
"""An infeasible point counts as better only at this share of the violation, so that no search creeps for ever."""
STEP_SLACK = 1e-9
"""In steps. A bound this close to a multiple is that multiple, as 0.3 is of 0.1."""
OFF_BOUND = 1e-12
"""The share of an excluded bound by which a search keeps off it: some thousands of floats."""


class Stencil(list[Array]):
    """Variables at points so close together that an evaluation may share work between them."""


class Derivatives(NamedTuple):
    """Of some functions at one point a cell. Each array has an axis for the function, and ends with the cell."""

    values: Array
    gradients: Array
    hessians: Array

    @classmethod
    def joined(cls, parts: Sequence["Derivatives"]) -> "Derivatives":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


Differentiate = Callable[[Array, Array], Derivatives]
"""From the variables and a distance along each, both shaped (variable, cell), to the derivatives of the terms and then
of the excesses. A function's value is NaN where it may not be smooth within that distance."""


class Verdict(IntEnum):
    OPTIMAL = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    UNCHECKED = 3
    NO_VALUE = 4
    AT_EDGE = 5
    """The best point lies where the model stops having a value."""
    NO_MULTIPLIERS = 6
    """No prices on the sums that couple many items prove a point to be the best."""
    CUT_OFF = 7
    """The point passed the check, but another basin goes on into where the model has no value."""
    DISCONTINUOUS = 8
    """The objective jumps in more variables than can be searched."""
    OVER_BUDGET = 9
    POLE = 10
    """The objective falls without limit near the point."""
    INACCURATE = 11
    """The objective still changes when it is computed more finely."""
    EMPTY_RANGE = 12
    """A variable's bounds leave no room, so nothing was searched."""
    UNCOMPUTED = 13
    """The functions could not be computed at some points that may be better."""


@dataclass
class PerCell:
    """A record of arrays whose last axis is the cell."""

    def take(self, cells: Index) -> Self:
        return replace(self, **{name: array.take(cells, axis=-1) for name, array in self._arrays()})

    def put(self, cells: Index, other: Self) -> None:
        for name, array in self._arrays():
            array[..., cells] = getattr(other, name)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = [name for name, _ in parts[0]._arrays()]
        return replace(parts[0], **{n: np.concatenate([getattr(part, n) for part in parts], axis=-1) for n in names})

    def copy(self) -> Self:
        return replace(self, **{name: array.copy() for name, array in self._arrays()})

    def _arrays(self) -> list[tuple[str, Any]]:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return [(name, value) for name, value in values if isinstance(value, np.ndarray)]


@dataclass
class Points(PerCell):
    """One point a cell. Where the model has no value, both `value` and `violation` are infinite."""

    x: Array
    origin: Array
    value: Array
    violation: Array
    converged: Mask
    """A local search has converged here."""
    strict: Mask
    """No nearby point is as good."""

    @classmethod
    def at(cls, x: Array, origin: Array, value: Array, violation: Array) -> "Points":
        return cls(x, origin, value, violation, np.zeros(len(value), bool), np.zeros(len(value), bool))


@dataclass
class Solution:
    points: Points
    verdict: Index
    divergence: Index
    """For an unbounded cell, the variable counted from 1: positive if it grows, negative if it shrinks."""


@dataclass
class Problem(PerCell):
    bind: Callable[[Index], Evaluate]
    cells: Index
    low: Array
    high: Array
    low_excluded: Mask
    bounded: Sequence[bool]
    """For each variable, whether its range is of the same order as its plausible values."""
    magnitude: Array
    """The size of the numbers that the terms were computed from, if that exceeds their own."""
    step: Array
    single_valley: Mask
    """Where the model vouches for one basin, a search from one start is enough."""
    kinked: bool = False
    """It is known to have kinks, between which basins may lie close together."""
    costly: bool = False
    """An evaluation costs far more than the search's own arithmetic."""
    bind_surrogate: Callable[[Index], Evaluate] | None = None
    """A cheap approximation that has its basins in about the same places."""
    bind_derivatives: Callable[[Index], Differentiate | None] | None = None
    """Exact derivatives, if any are known."""

    def __len__(self) -> int:
        return len(self.cells)

    def only(self, cells: Index) -> "Problem":
        """The same as `take`, for cells in order and without repeats."""
        return self if len(cells) == len(self) else self.take(cells)

    @cached_property
    def _evaluate(self) -> Evaluate:
        return self.bind(self.cells)

    @cached_property
    def exact_derivatives(self) -> Differentiate | None:
        return self.bind_derivatives(self.cells) if self.bind_derivatives else None

    def sample(self, x: Sequence[Array]) -> tuple[Array, Array]:
        """Terms and excesses, computed in blocks that fit the processor's cache."""
        count, size = max(map(len, x)), max(1, _BLOCK // len(self))
        if count <= size:
            return self._evaluate(x)
        kind = Stencil if isinstance(x, Stencil) else list
        blocks = [self._evaluate(kind(v if len(v) == 1 else v[i : i + size] for v in x)) for i in range(0, count, size)]
        return np.concatenate([b[0] for b in blocks], axis=1), np.concatenate([b[1] for b in blocks], axis=1)

    def values_at(self, x: Sequence[Array]) -> Array:
        """The terms and then the excesses, in one array."""
        terms, excess = self.sample(x)
        return np.concatenate([terms, excess]) if len(excess) else terms

    def rate(self, x: Sequence[Array]) -> tuple[Array, Array]:
        return rating(*self.sample(x))

    def rated(self, points: Points) -> Points:
        return Points.at(points.x, points.origin, *(part[0] for part in self.rate(list(points.x[:, None]))))

    @cached_property
    def surrogate(self) -> "Problem | None":
        if not self.bind_surrogate:
            return None
        return replace(self, bind=self.bind_surrogate, bind_surrogate=None, bind_derivatives=None)

    def screen(self, x: Sequence[Array], best: Array) -> tuple[Array, Array, Array]:
        """As `rate`, but points that the surrogate puts far above `best` are left infinite.

        The third array has the rough values of the feasible points.
        """
        rough, violation = (self.surrogate or self).rate(x)
        feasible = np.where(violation == 0, rough, np.inf)
        if not self.surrogate:
            return rough, violation, feasible
        point, cell = np.nonzero(feasible - SURROGATE_ERROR * np.abs(feasible) <= best)
        value, violation = np.full((2, *rough.shape), np.inf)
        if cell.size:
            chosen = [np.broadcast_to(variable, rough.shape)[point, cell][None] for variable in x]
            value[point, cell], violation[point, cell] = (part[0] for part in self.take(cell).rate(chosen))
        return value, violation, feasible

    def tolerance(self, value: Array) -> Array:
        return TOLERANCE * np.maximum(np.where(np.isfinite(value), np.abs(value), 0.0), self.magnitude)

    @cached_property
    def floor(self) -> Array:
        margin = np.maximum(1 / FARTHEST, OFF_BOUND * np.abs(self.low))
        return np.where(self.low_excluded, np.minimum(self.low + margin, self.high), self.low)

    @cached_property
    def ceiling(self) -> Array:
        return np.minimum(self.high, self.low + FARTHEST)

    def room(self, x: Array, origin: Array) -> tuple[Array, Array]:
        """The longest moves down and up."""
        return np.log((self.floor - origin) / (x - origin)), np.log((self.ceiling - origin) / (x - origin))

    def moved(self, x: Array, origin: Array, moves: Array) -> Array:
        """The points reached by moves shaped (variable, point, cell), kept inside the bounds."""
        reached = x[:, None] + (x - origin)[:, None] * np.expm1(moves)
        return np.minimum(np.maximum(reached, self.floor[:, None]), self.ceiling[:, None])

    def beats(self, new: Points, old: Points) -> Mask:
        """Whether a point is more feasible than another, or as feasible and better by the tolerance."""
        gains = (new.violation == 0) & (new.value < old.value - self.tolerance(old.value))
        return gains | (new.violation < old.violation * LESS_VIOLATION)

    def improve(self, best: Points, found: Points) -> None:
        """Put into `best` each point that beats it."""
        gains = np.flatnonzero(self.beats(found, best))
        best.put(gains, found.take(gains))


def both_ways(size: int) -> Array:
    """A unit move up each variable, and then down each, shaped (variable, point)."""
    return np.concatenate([np.eye(size), -np.eye(size)], axis=1)


def moves_between(start: Array, end: Array, origin: Array) -> Array:
    """How far apart two points are along each variable, in logarithms."""
    return np.abs(np.log((end - origin) / (start - origin)))


def comes_close(value: Array, best: Array) -> Mask:
    return value < best + _CLOSE * np.abs(best)


def finite_or_zero(values: Array) -> Array:
    return np.nan_to_num(values, posinf=0, neginf=0)


def rating(terms: Array, excess: Array) -> tuple[Array, Array]:
    """The value and the total violation at each point."""
    value = terms[0] if len(terms) == 1 else terms.max(axis=0)
    violation = np.maximum(excess, 0).sum(axis=0)
    if not (finite := np.isfinite(value + violation)).all():
        value = np.where(finite, value, np.inf)
        violation = np.where(finite | (violation > 0), violation, np.inf)
    return value, violation


def best_of(x: Sequence[Array], origin: Array, value: Array, violation: Array) -> Points:
    """For each cell, the best feasible point, or else the least infeasible. Ties go to the first."""
    if violation.any():
        least = violation.min(axis=0)
        place = np.where(least == 0, np.where(violation == 0, value, np.inf), violation).argmin(axis=0)
    else:
        place = value.argmin(axis=0)
    cells = np.arange(value.shape[1])
    chosen = np.array([v[0] if len(v) == 1 else v[place, cells] for v in x])
    return Points.at(chosen, origin, value[place, cells], violation[place, cells])
