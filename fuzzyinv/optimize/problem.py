"""A batch of problems, each of which is to minimise the largest of some terms, within bounds and constraints.

Each problem is a *cell*, and the last axis of every array is the cell. Most have one term, which is then the objective.
A constraint is given by its *excess*, which must be at most 0. A point's *violation* is the sum of its positive
excesses.

Searches work on log(x − origin), where each variable's origin lies at or below its lower bound. That makes them
independent of units. A *move* is a change in those logarithms, and a length "in logarithms" is the length of a move.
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
"""The usual step of a finite difference, in logarithms. Second differences are most accurate at about this step."""

FARTHEST = 1e20
"""A variable that is driven this far out, or this close to an excluded bound, has no optimum."""

ROUNDING = 4e-16
"""The relative error of a computed value."""

TINY = 1e-300
"""This is added to a divisor, or to the argument of a logarithm, that may be 0."""
NONZERO = 1e-200
"""This keeps a curvature and its inverse above 0. Unlike `TINY`, it leaves room to multiply them without overflow."""

SURROGATE_ERROR = 0.3
"""The share of its value by which a surrogate is taken to be wrong at most."""

CLEAR_DIFFERENCE = 1000
"""Two values differ clearly when they are this many tolerances apart."""
_CLOSE = 0.3
"""A far corner whose value is within this share of the best may lie on the side of a deeper basin."""

_BLOCK = 16_384
"""An evaluation of this many points, counted over all cells, fits the processor's cache."""
VIOLATION_DECREASE = 1 - 1e-3
"""An infeasible point counts as better only at this share of the violation, so that no search creeps for ever."""
STEP_SLACK = 1e-9
"""A bound within this many steps of a multiple counts as that multiple, as 0.3 must for a step of 0.1."""
OFF_BOUND = 1e-12
"""A search keeps away from an excluded bound by this share of the bound, which is some thousands of floats."""


class Stencil(list[Array]):
    """The points of a finite difference. They are so close together that an evaluation may share work between them."""


class Derivatives(NamedTuple):
    """Several functions at one point in each cell. Each array's first axis is the function, and its last the cell."""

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
    """Whether a local search has converged here."""
    strict: Mask
    """Whether the point is a strict local minimum: no nearby point is as good."""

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
    """The functions and the bounds of some cells. The bounds are shaped (variable, cell)."""

    bind: Callable[[Index], Evaluate]
    """Given some of `cells`, this returns the function that evaluates them."""
    cells: Index
    low: Array
    high: Array
    low_excluded: Mask
    """Whether the lower bound is open, as in x > 0."""
    bounded: Sequence[bool]
    """For each variable, whether its range is of the same order as its plausible values."""
    magnitude: Array
    """The size of the numbers that the terms were computed from, if that exceeds their own."""
    step: Array
    """The step of finite differences, in logarithms."""
    single_valley: Mask
    """Whether the model declares that it has only one local minimum, so that one start is enough."""
    kinked: bool = False
    """Whether the objective is known to have kinks, between which basins may lie close together."""
    costly: bool = False
    """Whether an evaluation costs far more than the search's own arithmetic."""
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
        """The objective and the violation at each point, both shaped (point, cell)."""
        return value_and_violation(*self.sample(x))

    def rated(self, points: Points) -> Points:
        """The same points, with their objective and violation computed afresh."""
        return Points.at(points.x, points.origin, *(part[0] for part in self.rate(list(points.x[:, None]))))

    @cached_property
    def surrogate(self) -> "Problem | None":
        if not self.bind_surrogate:
            return None
        return replace(self, bind=self.bind_surrogate, bind_surrogate=None, bind_derivatives=None)

    def rate_promising(self, x: Sequence[Array], best: Array) -> tuple[Array, Array, Array]:
        """As `rate`, but points that the surrogate puts far above `best` are skipped, and left infinite.

        The third array holds the surrogate's value at each point, or infinity where it finds the point infeasible.
        """
        estimate, violation = (self.surrogate or self).rate(x)
        feasible = np.where(violation == 0, estimate, np.inf)
        if not self.surrogate:
            return estimate, violation, feasible
        point, cell = np.nonzero(feasible - SURROGATE_ERROR * np.abs(feasible) <= best)
        value, violation = np.full((2, *estimate.shape), np.inf)
        if cell.size:
            chosen = [np.broadcast_to(variable, estimate.shape)[point, cell][None] for variable in x]
            value[point, cell], violation[point, cell] = (part[0] for part in self.take(cell).rate(chosen))
        return value, violation, feasible

    def tolerance(self, value: Array) -> Array:
        """The least gain on `value` that counts as an improvement."""
        return TOLERANCE * np.maximum(np.where(np.isfinite(value), np.abs(value), 0.0), self.magnitude)

    @cached_property
    def floor(self) -> Array:
        """The lowest value that a search may try: the lower bound, or just above it if it is excluded."""
        margin = np.maximum(1 / FARTHEST, OFF_BOUND * np.abs(self.low))
        return np.where(self.low_excluded, np.minimum(self.low + margin, self.high), self.low)

    @cached_property
    def ceiling(self) -> Array:
        """The highest value that a search may try, which is finite even without an upper bound."""
        return np.minimum(self.high, self.low + FARTHEST)

    def room(self, x: Array, origin: Array) -> tuple[Array, Array]:
        """The longest moves down and up that stay within the bounds."""
        return np.log((self.floor - origin) / (x - origin)), np.log((self.ceiling - origin) / (x - origin))

    def moved(self, x: Array, origin: Array, moves: Array) -> Array:
        """The points reached by moves shaped (variable, point, cell), kept inside the bounds."""
        reached = x[:, None] + (x - origin)[:, None] * np.expm1(moves)
        return np.minimum(np.maximum(reached, self.floor[:, None]), self.ceiling[:, None])

    def beats(self, new: Points, old: Points) -> Mask:
        """Whether a point is more feasible than another, or as feasible and better by the tolerance."""
        gains = (new.violation == 0) & (new.value < old.value - self.tolerance(old.value))
        return gains | (new.violation < old.violation * VIOLATION_DECREASE)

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
    """The values, with 0 in place of NaN and infinity."""
    return np.nan_to_num(values, posinf=0, neginf=0)


def value_and_violation(terms: Array, excess: Array) -> tuple[Array, Array]:
    """The objective, which is the largest term, and the total violation at each point."""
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
