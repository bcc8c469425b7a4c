"""Global search over one variable whose objective may jump, or which takes only multiples of a step.

This is branch and bound (Horst and Tuy, *Global Optimization*, 1996). Each interval is cut in eight, and a part is
dropped once its lower bound is no better than the best point so far. The bounds are estimated from the values
around each part, as in Strongin's method with local tuning (Sergeyev, 1995), so they are evidence and not proof.
`proof.py` gives the proof where it can be had.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.local.differences import parabola_vertex
from fuzzyinv.optimize.local.divergence import settle_on_plateau
from fuzzyinv.optimize.problem import LESS_VIOLATION, ROUNDING, STEP_SLACK, PerCell, Points, Problem, Solution, Verdict

PARTS = 8
_ENUMERATED = 48
"""So many of the lowest multiples are all tried."""
_LARGEST_MULTIPLE = 1e15
"""Beyond this, floating point cannot count."""
_FAR = 1e9
"""A best point this far out, or this close to an excluded bound, is on an asymptote if the very end is as good."""
_MOST_INTERVALS = 400_000
"""In one round. More are split by cell. In one cell, they mean noise, or countless equally good teeth."""
_MOST_ROUNDS = 40
_DEEPEST_DIP = 0.6
_BLOCK = 4096
"""So many intervals at a time fit the processor's cache."""
_DECADES = np.r_[-15, -12, -9, -7.5, np.arange(-6, 9.1, 0.5), 10.5, 12, 14, 17] + 0.0137
"""The first grid. It is off the round numbers, where a sawtooth would show only the tips of its teeth."""
_ROUGHNESS_MARGINS = 20.0, 8.0
"""On the second largest and on the largest irregularity of an interval. One alone is a jump that has been located.
Two mean teeth finer than the grid, and eight samples of those rarely all come within a twentieth of a tooth of a line.
"""
_VERTEX_GAP = 1e-5
"""The share between the three points of the last parabola: the cube root of rounding, where its errors balance."""
_STILL_FALLING = 1e-6
"""A drop of this share from one grid point to the next is no plateau."""


@dataclass
class _Intervals(PerCell):
    """Each array is shaped (end, interval), but for `cell`."""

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
    def __init__(self, problem: Problem, step: Array, tolerance: float) -> None:
        self.problem, self.tolerance, size = problem, tolerance, len(problem)
        # The search counts in steps, so that a multiple is a whole number.
        self.whole, self.unit = step > 0, np.where(step > 0, step, 1.0)
        self.origin, high = problem.low[0] / self.unit, problem.high[0] / self.unit
        first = np.where(
            problem.low_excluded[0], np.floor(self.origin + STEP_SLACK) + 1, np.ceil(self.origin - STEP_SLACK)
        )
        last = np.minimum(np.floor(high + STEP_SLACK), first + _LARGEST_MULTIPLE)
        self.floor = np.where(self.whole, first, problem.floor[0])
        self.ceiling = np.where(self.whole, np.maximum(last, first), problem.ceiling[0])
        self.origin = np.where(self.whole, first - 1, self.origin)
        self.x, self.value, self.violation = self.floor.copy(), np.full(size, np.inf), np.full(size, np.inf)
        self.crowded = np.zeros(size, bool)

    def run(self, breaks: Array) -> Solution:
        cells = np.arange(len(self.problem))
        x, beside_break = self._first_grid(breaks / self.unit)
        value, excess = self._sample(cells, x)
        ends = np.where(excess[[0, -1]] <= 0, value[[0, -1]], np.inf)
        falls_into_void = _falls_into_void(value, excess)
        live = self._survivors(cells, x, value, excess, _wide_margin(value), _wide_margin(excess), beside_break)
        self._narrow(live, 0)
        at_edge = self._sharpen()
        as_good = ends <= self.value + self.problem.tolerance(self.value)
        distance = (self.x - self.origin) * np.where(self.whole, 1, 1 / np.maximum(np.abs(self.origin), 1))
        grows = np.isinf(self.problem.high[0]) & as_good[1] & (distance > _FAR)
        shrinks = self.problem.low_excluded[0] & ~self.whole & as_good[0] & (distance < 1 / _FAR)
        points = Points.at(self._placed(cells, self.x[None]), self.problem.low, self.value, self.violation)
        points.converged[:] = True
        if (leaving := np.flatnonzero((grows | shrinks) & ~self.whole & (self.violation == 0))).size:
            own, outward = points.take(leaving), np.where(grows, 1.0, -1.0)[None, leaving]
            settled = leaving[settle_on_plateau(self.problem.take(leaving), own, outward, 0)]
            points.put(leaving, own)
            grows[settled] = shrinks[settled] = False
        verdict = np.select(
            [np.isinf(self.violation), self.violation > 0, grows | shrinks, at_edge, self.crowded, falls_into_void],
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

    def _narrow(self, live: _Intervals, turn: int) -> None:
        """Branch until no interval is left."""
        while live.cell.size and turn < _MOST_ROUNDS:
            if live.cell.size > _MOST_INTERVALS:
                first, last = live.cell.min(), live.cell.max()
                if first == last:
                    self.crowded[first] = True
                    return
                for half in (2 * live.cell < first + last, 2 * live.cell >= first + last):
                    self._narrow(live.take(np.flatnonzero(half)), turn)
                return
            blocks = np.array_split(np.arange(live.cell.size), live.cell.size // _BLOCK + 1)
            live, turn = _Intervals.joined([self._branch(live.take(block), turn) for block in blocks]), turn + 1

    def _first_grid(self, breaks: Array) -> tuple[Array, Mask]:
        """Points by ratios from the lower bound, evenly across a finite range, and on both sides of each break."""
        width = self.ceiling - self.origin
        finite = np.isfinite(self.problem.high[0])
        offsets = 10 ** _DECADES[:, None]
        useful = (offsets > 0.03 * np.abs(self.origin)) & (offsets < np.where(finite, width / 16, np.inf))
        parts = [np.where(useful, self.origin + offsets, np.nan), self.floor[None], self.ceiling[None]]
        if finite.any():
            parts.append(np.where(finite, self.origin + width * _shares(16, 0)[1:-1, None], np.nan))
        if self.whole.any():
            parts.append(np.where(self.whole, self.floor + np.arange(_ENUMERATED)[:, None], np.nan))
        nearest = np.round(breaks)
        gap = np.where(self.whole, 1.0, 1e-13 * np.abs(breaks) + 1e-300)
        sides = np.concatenate([np.where(self.whole, nearest, breaks) + side * gap for side in (-1, 0, 1)])
        x = np.concatenate([*parts, sides])
        x = np.sort(np.clip(np.where(self.whole, np.round(x), x), self.floor, self.ceiling), axis=0)
        x[1:][x[1:] == x[:-1]] = np.nan
        x = np.sort(x, axis=0)[: max(int((~np.isnan(x)).sum(axis=0).max()), 2)]
        x = np.where(np.isnan(x), self.ceiling, x)
        at_break = np.zeros(x.shape, bool)
        for side in sides:
            at_break |= x == side
        return x, at_break[1:] | at_break[:-1]

    def _placed(self, cells: Index, x: Array) -> Array:
        """The variable itself. Rounding makes 3 × 0.7 the 2.1 that a break at 2.1 means."""
        unit, x = self.unit[cells], x + 0.0  # Rounding up to 0 gives −0.0, at which 1/x is −∞.
        return x * unit if (unit % 1 == 0).all() else np.where(unit % 1 == 0, x * unit, rounded(x * unit, 14))

    def _sample(self, cells: Index, x: Array) -> tuple[Array, Array]:
        """The objective and the largest excess, NaN where there is no value. Keeps the best point of each cell."""
        terms, excesses = self.problem.take(cells).sample([self._placed(cells, x)])
        value = np.broadcast_to(terms.max(axis=0), x.shape)
        excess = np.broadcast_to(excesses.max(axis=0), x.shape) if len(excesses) else np.zeros(x.shape)
        value = np.where(np.isfinite(value), value, np.nan)
        excess = np.where(np.isnan(value) & ~(excess > 0), np.nan, excess)
        violation = np.where(np.isnan(excess), np.inf, np.maximum(excess, 0))
        merit = np.where(violation == 0, value, np.inf)
        place = np.where((violation == 0).any(axis=0), merit.argmin(axis=0), violation.argmin(axis=0))
        own = [part[place, np.arange(len(cells))] for part in (x, merit, violation)]
        better = np.flatnonzero((own[1] < self.value[cells]) | (own[2] < self.violation[cells]))
        # Of several for one cell, the last assignment stands, so the best goes last.
        better = better[np.lexsort([-part[better] for part in own])]
        self.x[cells[better]], self.value[cells[better]], self.violation[cells[better]] = (p[better] for p in own)
        return value, excess

    def _branch(self, live: _Intervals, turn: int) -> _Intervals:
        (left, right), cells = live.x, live.cell
        x = between(left, right, self.origin[cells], _shares(PARTS, turn + 1))
        if (whole := self.whole[cells]).any():
            steps = np.arange(PARTS + 1)[:, None]
            spread = np.minimum(np.maximum(np.round(x), left + steps), np.maximum(right - PARTS + steps, left + steps))
            x = np.where(whole, np.minimum(spread, right), x)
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
        spared: Mask | bool,
    ) -> _Intervals:
        """The parts between neighbouring points that may still hold a better point."""
        best, violation = self.value[cells], self.violation[cells]
        goal = best - self.tolerance * np.maximum(np.abs(np.nan_to_num(best, posinf=0)), self.problem.magnitude[cells])
        lowest_excess = np.fmin(excess[1:], excess[:-1])
        # Where feasibility ends inside a part and the model has no value beyond, the last values are all we know.
        promising = ~(np.fmin(value[1:], value[:-1]) - margin >= goal) & ~(np.isnan(value[1:]) & np.isnan(value[:-1]))
        keep = (promising | spared) & (lowest_excess - excess_margin <= 0)
        keep |= (violation > 0) & (lowest_excess - excess_margin < violation * LESS_VIOLATION)
        keep &= np.diff(x, axis=0) > np.where(self.whole[cells], 1, 3 * ROUNDING * np.abs(x[1:]) + 1e-30)
        part, interval = np.nonzero(keep)
        return _Intervals(
            cells[interval], *(np.array([a[part, interval], a[part + 1, interval]]) for a in (x, value, excess))
        )

    def _sharpen(self) -> Mask:
        """Move a smooth minimum to its parabola's vertex, and one at a jump onto the round number that it is.

        Returns the cells where the model has no value right beside the best point.
        """
        cells, x, centre = np.arange(len(self.x)), self.x.copy(), self.value.copy()
        gap = np.where(self.whole, 1.0, _VERTEX_GAP * (x - self.origin) + 1e-9 * np.abs(x))
        beside = np.clip(x + np.array([[-1.0], [1.0]]) * gap, self.floor, self.ceiling)
        (left, right), excess = self._sample(cells, beside)
        if not self.whole.all():
            vertex = np.clip(x + gap * parabola_vertex(left, centre, right), *beside)
            trials = np.array([vertex, *(rounded(x, digits) for digits in (5, 8, 10))])
            trials = np.where(self.whole | ~np.isfinite(trials), x, np.clip(trials, self.floor, self.ceiling))
            value, over = self._sample(cells, trials)
            # So near a smooth minimum, values differ by rounding alone, and the vertex is the better guide.
            smooth = (over[0] <= 0) & (value[0] <= self.value + 10 * ROUNDING * np.abs(self.value))
            self.x = np.where(smooth, trials[0], self.x)
        return np.isnan(excess).any(axis=0) & ~self.whole


def between(left: Array, right: Array, origin: Array, shares: Array) -> Array:
    """Points from `left` to `right`: by ratios from an origin across a wide interval, else evenly."""
    x = left + (right - left) * shares[:, None]
    if (wide := (right - origin > 4 * (left - origin)) & (left > origin)).any():
        ratio = np.where(wide, (right - origin) / (left - origin), 1.0)
        x = np.where(wide, origin + (left - origin) * ratio ** shares[:, None], x)
    x[0], x[-1] = left, right
    return x


def rounded(x: Array, digits: int) -> Array:
    """To a number of significant digits."""
    places = np.clip(digits - 1 - np.floor(np.log10(np.abs(x) + 1e-300)), -22, 22)
    power = 10.0 ** np.abs(places)
    return np.where(places >= 0, np.round(x * power) / power, np.round(x / power) * power)


def _shares(parts: int, turn: int) -> Array:
    """Uneven on purpose: even steps could fall on the same place of every tooth of a sawtooth."""
    jitter = (np.sqrt(np.arange(2, parts + 1) + 0.5) * 137 * (turn + 1)) % 1 - 0.5
    return np.r_[0, (np.arange(1, parts) + 0.6 * jitter) / parts, 1]


def _wide_margin(values: Array) -> Array:
    """How far a function may dip between the points of a coarse grid: thrice its largest change nearby.

    On a steady slope that would spare every part, so there it is taken not to lose most of its value and regain it.
    """
    changes = np.pad(np.nan_to_num(np.diff(values, axis=0)), ((2, 2), (0, 0)))
    nearby = np.array([changes[shift : len(changes) - 4 + shift] for shift in range(5)])
    margin, steady = 3 * np.abs(nearby).max(axis=0), (nearby >= 0).all(axis=0) | (nearby <= 0).all(axis=0)
    return np.where(steady, np.fmin(margin, _DEEPEST_DIP * np.abs(np.fmin(values[1:], values[:-1]))), margin)


def _margin(x: Array, values: Array) -> Array:
    """How far a function may dip below the ends of each part, by its curvature, by one jump, and by finer teeth."""
    widths, changes = np.diff(x, axis=0), np.diff(values, axis=0)
    gradients, middles = changes / widths, (x[1:] + x[:-1]) / 2 - x[0]
    curvature = _median(np.diff(gradients, axis=0) / np.diff(middles, axis=0))
    trend = curvature * middles
    trend += _median(gradients - trend)
    irregular = np.abs(gradients - trend) * widths
    second, largest = np.sort(irregular, axis=0)[-2:]
    margin = np.maximum(2 * np.abs(curvature) * widths**2 - np.abs(changes), 0) / 2
    margin += 2 * np.minimum(irregular, (np.abs(trend) + np.abs(curvature) * widths) * widths)
    margin += np.minimum(_ROUGHNESS_MARGINS[0] * second, _ROUGHNESS_MARGINS[1] * largest)
    if (broken := np.flatnonzero(~np.isfinite(gradients).all(axis=0))).size:
        margin[:, broken] = _wide_margin(values[:, broken])
    return margin


def _median(rows: Array) -> Array:
    return np.sort(rows, axis=0)[len(rows) // 2]


def _falls_into_void(value: Array, excess: Array) -> Mask:
    """Whether the objective is improving at the last point before the model stops having a value."""
    void, fine = np.isnan(excess), np.where(excess <= 0, value, np.nan)
    drop = (fine[:-1] - fine[1:]) / np.abs(fine[1:])
    return ((drop[:-1] > _STILL_FALLING) & void[2:]).any(axis=0) | ((drop[1:] < -_STILL_FALLING) & void[:-2]).any(
        axis=0
    )
