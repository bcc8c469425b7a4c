"""Global search over one variable whose objective may jump, or which takes only multiples of a step.

This is branch and bound (Horst and Tuy, *Global Optimization*, 1996). Each interval is cut in eight, and a part is
dropped once its lower bound is no better than the best point so far. The bounds are estimated from the values
around each part, as in Strongin's method with local tuning (Sergeyev, 1995), so they are evidence and not proof.
`interval/proof.py` gives the proof where it can be had.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.local.differences import parabola_vertex
from fuzzyinv.optimize.local.divergence import settle_on_plateau
from fuzzyinv.optimize.problem import (
    ROUNDING,
    STEP_SLACK,
    TINY,
    VIOLATION_DECREASE,
    PerCell,
    Points,
    Problem,
    Solution,
    Verdict,
)

PARTS = 8
_ENUMERATED_MULTIPLES = 48
"""The first grid holds every one of this many lowest multiples."""
_LARGEST_MULTIPLE = 1e15
"""Not far beyond this, floating point cannot tell consecutive whole numbers apart."""
_FAR = 1e9
"""A best point this far out, or this close to an excluded bound, is on an asymptote if the very end is as good."""
_MOST_INTERVALS = 400_000
"""With more intervals than this in one round, the cells are searched in two halves.

A single cell with so many is given up: its objective is noise, or a sawtooth with countless equally good teeth.
"""
_MOST_ROUNDS = 40
_DEEPEST_DIP = 0.6
"""On a steady slope, a function is assumed to dip between grid points by at most this share of its value."""
_BLOCK = 4096
"""This many intervals at a time fit the processor's cache."""
_DECADES = np.r_[-15, -12, -9, -7.5, np.arange(-6, 9.1, 0.5), 10.5, 12, 14, 17] + 0.0137
"""The exponents of the first grid. It avoids round numbers, where a sawtooth would show only the tips of its teeth."""
_NEAREST_OFFSET = 0.03
"""The first grid skips points within this share of the lower bound, since they differ little from the bound."""
_EVEN_PARTS = 16
"""The first grid also cuts a finite range into this many parts of about equal width."""
_BREAK_GAP = 1e-13
"""The two sides of a break are sampled this share away from it, which is some hundreds of floats."""
_ROUGHNESS_MARGINS = 20.0, 8.0
"""The factors on the second largest and on the largest deviation from a parabola among an interval's parts.

The smaller product is the margin. One large deviation alone is a jump that has been located, and needs no margin. Two
mean a sawtooth finer than the grid, and eight samples of that rarely all lie within a twentieth of a tooth of a line.
"""
_NARROWEST = 1e-30
"""An interval narrower than this is not split. Beside 0, a relative limit alone would never be reached."""
_VERTEX_GAP = 1e-5
"""The relative spacing of the last parabola's points. The cube root of the rounding error is the most accurate."""
_LEAST_VERTEX_GAP = 1e-9
"""This share of the variable is added to that spacing, so that the points differ even right beside the origin."""
_STILL_FALLING = 1e-6
"""An objective that drops by this share from one grid point to the next is not on a plateau."""
_KEPT_DIGITS = 14
"""A multiple of a fractional step is rounded to this many digits, to remove the rounding error of the product."""
_LARGEST_EXACT_POWER = 22
"""10²² is the largest power of ten that a float holds exactly."""
_WIDE_RATIO = 4
"""An interval is split geometrically if one end is over this many times as far from the origin as the other."""


@dataclass
class _Intervals(PerCell):
    """The intervals that are still to be searched. `cell` has one entry for each, and the rest have both ends."""

    cell: Index
    x: Array
    value: Array
    excess: Array


def branch_and_bound(problem: Problem, step: Array, breaks: Array, tolerance: float) -> Solution:
    """Minimise a problem of one variable, to a `tolerance` that is relative to the objective.

    Where `step` is above 0, the variable takes only its multiples. `breaks`, shaped (break, cell) and
    padded with NaN, are known jumps and kinks: both sides of each are tried.
    """
    return _Search(problem, step, tolerance).run(breaks)


class _Search:
    """The state of one search. `x`, `value` and `violation` describe the best point so far in each cell."""

    def __init__(self, problem: Problem, step: Array, tolerance: float) -> None:
        self.problem, self.tolerance, size = problem, tolerance, len(problem)
        # The search counts in steps, so that a multiple is a whole number.
        self.is_discrete, self.unit = step > 0, np.where(step > 0, step, 1.0)
        self.origin, high = problem.low[0] / self.unit, problem.high[0] / self.unit
        first = np.where(
            problem.low_excluded[0], np.floor(self.origin + STEP_SLACK) + 1, np.ceil(self.origin - STEP_SLACK)
        )
        last = np.minimum(np.floor(high + STEP_SLACK), first + _LARGEST_MULTIPLE)
        self.floor = np.where(self.is_discrete, first, problem.floor[0])
        self.ceiling = np.where(self.is_discrete, np.maximum(last, first), problem.ceiling[0])
        self.origin = np.where(self.is_discrete, first - 1, self.origin)
        self.x, self.value, self.violation = self.floor.copy(), np.full(size, np.inf), np.full(size, np.inf)
        self.has_too_many_intervals = np.zeros(size, bool)

    def run(self, breaks: Array) -> Solution:
        cells = np.arange(len(self.problem))
        x, beside_break = self._first_grid(breaks / self.unit)
        value, excess = self._sample(cells, x)
        end_values = np.where(excess[[0, -1]] <= 0, value[[0, -1]], np.inf)
        is_cut_off = _falls_toward_no_value(value, excess)
        live = self._survivors(cells, x, value, excess, _coarse_margin(value), _coarse_margin(excess), beside_break)
        self._branch_until_done(live, 0)
        at_edge = self._polish()
        end_is_as_good = end_values <= self.value + self.problem.tolerance(self.value)
        distance = (self.x - self.origin) * np.where(self.is_discrete, 1, 1 / np.maximum(np.abs(self.origin), 1))
        grows = np.isinf(self.problem.high[0]) & end_is_as_good[1] & (distance > _FAR)
        shrinks = self.problem.low_excluded[0] & ~self.is_discrete & end_is_as_good[0] & (distance < 1 / _FAR)
        points = Points.at(self._in_own_units(cells, self.x[None]), self.problem.low, self.value, self.violation)
        points.converged[:] = True
        if (leaving := np.flatnonzero((grows | shrinks) & ~self.is_discrete & (self.violation == 0))).size:
            leaving_points, outward = points.take(leaving), np.where(grows, 1.0, -1.0)[None, leaving]
            settled = leaving[settle_on_plateau(self.problem.take(leaving), leaving_points, outward, 0)]
            points.put(leaving, leaving_points)
            grows[settled] = shrinks[settled] = False
        verdict = np.select(
            [
                np.isinf(self.violation),
                self.violation > 0,
                grows | shrinks,
                at_edge,
                self.has_too_many_intervals,
                is_cut_off,
            ],
            [
                Verdict.NO_VALUE,
                Verdict.INFEASIBLE,
                Verdict.UNBOUNDED,
                Verdict.AT_EDGE,
                Verdict.UNCHECKED,
                Verdict.CUT_OFF,
            ],
            Verdict.OPTIMAL,
        )
        return Solution(points, verdict, np.where(verdict == Verdict.UNBOUNDED, grows * 1 - shrinks, 0))

    def _branch_until_done(self, live: _Intervals, round_number: int) -> None:
        """Branch until no interval is left."""
        while live.cell.size and round_number < _MOST_ROUNDS:
            if live.cell.size > _MOST_INTERVALS:
                first, last = live.cell.min(), live.cell.max()
                if first == last:
                    self.has_too_many_intervals[first] = True
                    return
                for half in (2 * live.cell < first + last, 2 * live.cell >= first + last):
                    self._branch_until_done(live.take(np.flatnonzero(half)), round_number)
                return
            blocks = np.array_split(np.arange(live.cell.size), live.cell.size // _BLOCK + 1)
            live, round_number = (
                _Intervals.joined([self._branch(live.take(block), round_number) for block in blocks]),
                round_number + 1,
            )
        self.has_too_many_intervals[live.cell] = True  # Any that are left have run out of rounds.

    def _first_grid(self, breaks: Array) -> tuple[Array, Mask]:
        """The first points, and for each interval between them whether it touches a break.

        The points run geometrically from the lower bound, evenly across a finite range, and on both sides of each
        break.
        """
        width = self.ceiling - self.origin
        finite = np.isfinite(self.problem.high[0])
        offsets = 10 ** _DECADES[:, None]
        useful = (offsets > _NEAREST_OFFSET * np.abs(self.origin)) & (
            offsets < np.where(finite, width / _EVEN_PARTS, np.inf)
        )
        parts = [np.where(useful, self.origin + offsets, np.nan), self.floor[None], self.ceiling[None]]
        if finite.any():
            parts.append(np.where(finite, self.origin + width * _jittered_shares(_EVEN_PARTS, 0)[1:-1, None], np.nan))
        if self.is_discrete.any():
            parts.append(np.where(self.is_discrete, self.floor + np.arange(_ENUMERATED_MULTIPLES)[:, None], np.nan))
        nearest = np.round(breaks)
        gap = np.where(self.is_discrete, 1.0, _BREAK_GAP * np.abs(breaks) + TINY)
        sides = np.concatenate([np.where(self.is_discrete, nearest, breaks) + side * gap for side in (-1, 0, 1)])
        x = np.concatenate([*parts, sides])
        x = np.sort(np.clip(np.where(self.is_discrete, np.round(x), x), self.floor, self.ceiling), axis=0)
        # Repeated points become NaN, which sorts last. Cells with fewer points are then padded with the ceiling.
        x[1:][x[1:] == x[:-1]] = np.nan
        x = np.sort(x, axis=0)[: max(int((~np.isnan(x)).sum(axis=0).max()), 2)]
        x = np.where(np.isnan(x), self.ceiling, x)
        at_break = np.zeros(x.shape, bool)
        for side in sides:
            at_break |= x == side
        return x, at_break[1:] | at_break[:-1]

    def _in_own_units(self, cells: Index, x: Array) -> Array:
        """From a count of steps to the variable. Rounding makes 3 × 0.7 exactly the 2.1 of a break at 2.1."""
        unit, x = self.unit[cells], x + 0.0  # Rounding up to 0 gives −0.0, at which 1/x is −∞.
        return x * unit if (unit % 1 == 0).all() else np.where(unit % 1 == 0, x * unit, rounded(x * unit, _KEPT_DIGITS))

    def _sample(self, cells: Index, x: Array) -> tuple[Array, Array]:
        """The objective and the largest excess, NaN where there is no value. Keeps the best point of each cell."""
        terms, excesses = self.problem.take(cells).sample([self._in_own_units(cells, x)])
        value = np.broadcast_to(terms.max(axis=0), x.shape)
        excess = np.broadcast_to(excesses.max(axis=0), x.shape) if len(excesses) else np.zeros(x.shape)
        value = np.where(np.isfinite(value), value, np.nan)
        excess = np.where(np.isnan(value) & ~(excess > 0), np.nan, excess)
        violation = np.where(np.isnan(excess), np.inf, np.maximum(excess, 0))
        merit = np.where(violation == 0, value, np.inf)
        place = np.where((violation == 0).any(axis=0), merit.argmin(axis=0), violation.argmin(axis=0))
        found = [part[place, np.arange(len(cells))] for part in (x, merit, violation)]
        _, found_value, found_violation = found
        better = np.flatnonzero((found_value < self.value[cells]) | (found_violation < self.violation[cells]))
        # A cell may occur several times. The last assignment to it stands, so the best point is sorted last.
        better = better[np.lexsort([-part[better] for part in found])]
        self.x[cells[better]], self.value[cells[better]], self.violation[cells[better]] = (p[better] for p in found)
        return value, excess

    def _branch(self, live: _Intervals, round_number: int) -> _Intervals:
        """Cut each interval into `PARTS`, and return the parts that may still hold a better point."""
        (left, right), cells = live.x, live.cell
        x = between(left, right, self.origin[cells], _jittered_shares(PARTS, round_number + 1))
        if (is_discrete := self.is_discrete[cells]).any():
            # Multiples are kept at least one step apart, for as long as the interval has room.
            steps = np.arange(PARTS + 1)[:, None]
            spread = np.minimum(np.maximum(np.round(x), left + steps), np.maximum(right - PARTS + steps, left + steps))
            x = np.where(is_discrete, np.minimum(spread, right), x)
        inside = self._sample(cells, x[1:-1])
        value, excess = (
            np.concatenate([ends[:1], part, ends[1:]])
            for ends, part in zip((live.value, live.excess), inside, strict=True)
        )
        excess_margin = _margin(x, excess) if (excess > 0).any() else 0.0
        return self._survivors(cells, x, value, excess, _margin(x, value), excess_margin, False)

    def _survivors(
        self,
        cells: Index,
        x: Array,
        value: Array,
        excess: Array,
        margin: Array,
        excess_margin: Array | float,
        always_kept: Mask | bool,
    ) -> _Intervals:
        """The parts between neighbouring points that may still hold a better point."""
        best, violation = self.value[cells], self.violation[cells]
        goal = best - self.tolerance * np.maximum(np.abs(np.nan_to_num(best, posinf=0)), self.problem.magnitude[cells])
        lowest_excess = np.fmin(excess[1:], excess[:-1])
        # Where feasibility ends inside a part and the model has no value beyond, the last values are all we know.
        promising = ~(np.fmin(value[1:], value[:-1]) - margin >= goal) & ~(np.isnan(value[1:]) & np.isnan(value[:-1]))
        keep = (promising | always_kept) & (lowest_excess - excess_margin <= 0)
        keep |= (violation > 0) & (lowest_excess - excess_margin < violation * VIOLATION_DECREASE)
        keep &= np.diff(x, axis=0) > np.where(self.is_discrete[cells], 1, 3 * ROUNDING * np.abs(x[1:]) + _NARROWEST)
        part, interval = np.nonzero(keep)
        return _Intervals(
            cells[interval], *(np.array([a[part, interval], a[part + 1, interval]]) for a in (x, value, excess))
        )

    def _polish(self) -> Mask:
        """Move a smooth minimum to its parabola's vertex, and try round numbers, at which jumps usually lie.

        Returns the cells where the model has no value right beside the best point.
        """
        cells, x, centre = np.arange(len(self.x)), self.x.copy(), self.value.copy()
        gap = np.where(self.is_discrete, 1.0, _VERTEX_GAP * (x - self.origin) + _LEAST_VERTEX_GAP * np.abs(x))
        beside = np.clip(x + np.array([[-1.0], [1.0]]) * gap, self.floor, self.ceiling)
        (left, right), excess = self._sample(cells, beside)
        if not self.is_discrete.all():
            vertex = np.clip(x + gap * parabola_vertex(left, centre, right), *beside)
            trials = np.array([vertex, *(rounded(x, digits) for digits in (5, 8, 10))])
            trials = np.where(self.is_discrete | ~np.isfinite(trials), x, np.clip(trials, self.floor, self.ceiling))
            value, trial_excess = self._sample(cells, trials)
            # So near a smooth minimum, values differ by rounding alone, and the vertex is the better guide.
            smooth = (trial_excess[0] <= 0) & (value[0] <= self.value + 10 * ROUNDING * np.abs(self.value))
            self.x = np.where(smooth, trials[0], self.x)
        return np.isnan(excess).any(axis=0) & ~self.is_discrete


def between(left: Array, right: Array, origin: Array, shares: Array) -> Array:
    """Points from `left` to `right`. Across a wide interval they are spaced geometrically, and otherwise evenly."""
    x = left + (right - left) * shares[:, None]
    if (wide := (right - origin > _WIDE_RATIO * (left - origin)) & (left > origin)).any():
        ratio = np.where(wide, (right - origin) / (left - origin), 1.0)
        x = np.where(wide, origin + (left - origin) * ratio ** shares[:, None], x)
    x[0], x[-1] = left, right
    return x


def rounded(x: Array, digits: int) -> Array:
    """Round to a number of significant digits."""
    places = np.clip(digits - 1 - np.floor(np.log10(np.abs(x) + TINY)), -_LARGEST_EXACT_POWER, _LARGEST_EXACT_POWER)
    power = 10.0 ** np.abs(places)
    return np.where(places >= 0, np.round(x * power) / power, np.round(x / power) * power)


def _jittered_shares(parts: int, round_number: int) -> Array:
    """Shares from 0 to 1 in uneven steps, since even steps could hit the same place on every tooth of a sawtooth."""
    # The fractional parts of multiples of square roots serve as repeatable random numbers.
    jitter = (np.sqrt(np.arange(2, parts + 1) + 0.5) * 137 * (round_number + 1)) % 1 - 0.5
    return np.r_[0, (np.arange(1, parts) + 0.6 * jitter) / parts, 1]


def _coarse_margin(values: Array) -> Array:
    """How far a function may dip between the points of a coarse grid: three times its largest change nearby.

    On a steady slope that margin would let no part be dropped, so there it is limited by `_DEEPEST_DIP`.
    """
    changes = np.pad(np.nan_to_num(np.diff(values, axis=0)), ((2, 2), (0, 0)))
    nearby = np.array([changes[shift : len(changes) - 4 + shift] for shift in range(5)])
    margin, steady = 3 * np.abs(nearby).max(axis=0), (nearby >= 0).all(axis=0) | (nearby <= 0).all(axis=0)
    return np.where(steady, np.fmin(margin, _DEEPEST_DIP * np.abs(np.fmin(values[1:], values[:-1]))), margin)


def _margin(x: Array, values: Array) -> Array:
    """How far a function may dip below the ends of each part.

    A parabola is fitted by medians, so that a jump does not disturb it. The margin then has three terms: for the
    parabola's curvature, for one jump inside the part, and for a sawtooth that is finer than the grid.
    """
    widths, changes = np.diff(x, axis=0), np.diff(values, axis=0)
    gradients, middles = changes / widths, (x[1:] + x[:-1]) / 2 - x[0]
    curvature = _median(np.diff(gradients, axis=0) / np.diff(middles, axis=0))
    trend = curvature * middles
    trend += _median(gradients - trend)
    deviations = np.abs(gradients - trend) * widths
    second, largest = np.sort(deviations, axis=0)[-2:]
    margin = np.maximum(2 * np.abs(curvature) * widths**2 - np.abs(changes), 0) / 2
    margin += 2 * np.minimum(deviations, (np.abs(trend) + np.abs(curvature) * widths) * widths)
    margin += np.minimum(_ROUGHNESS_MARGINS[0] * second, _ROUGHNESS_MARGINS[1] * largest)
    if (incomplete := np.flatnonzero(~np.isfinite(gradients).all(axis=0))).size:
        margin[:, incomplete] = _coarse_margin(values[:, incomplete])
    return margin


def _median(rows: Array) -> Array:
    return np.sort(rows, axis=0)[len(rows) // 2]


def _falls_toward_no_value(value: Array, excess: Array) -> Mask:
    """Whether the objective is improving at the last point before the model stops having a value."""
    has_no_value, feasible_value = np.isnan(excess), np.where(excess <= 0, value, np.nan)
    drop = (feasible_value[:-1] - feasible_value[1:]) / np.abs(feasible_value[1:])
    falls_to_the_right = (drop[:-1] > _STILL_FALLING) & has_no_value[2:]
    falls_to_the_left = (drop[1:] < -_STILL_FALLING) & has_no_value[:-2]
    return falls_to_the_right.any(axis=0) | falls_to_the_left.any(axis=0)
