"""Sampling across the whole range of each variable, whatever its units."""

from functools import cache

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.problem import Points, Problem, best_of

# The optimality check uses the second grid of each kind, whose points fall between those of the first.
_SHARES = np.array([0, 0.03, 0.2, 0.4, 0.6, 0.8, 1]), np.array([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
_POSITIVE_DECADES = np.array([0.5, 1, 2, 3, 4.5, 6.5, 9, 14]), np.array([0.25, 0.75, 1.5, 2.5, 4, 5.5, 8, 11, 20])
_DECADES = (
    np.r_[-np.inf, -_POSITIVE_DECADES[0][::-1], 0, _POSITIVE_DECADES[0]],
    np.r_[-np.inf, -_POSITIVE_DECADES[1][-2::-1], _POSITIVE_DECADES[1]],
)
_FINE_SCAN, _MOST_MINIMA = np.linspace(-2.4, 2.4, 97), 3
"""The fine scan moves in steps of 5%, up to a factor of 11 each way, and keeps at most three minima along each axis."""
_REGIONS = 9
"""The stratified sample cuts one variable into nine regions, or the first two variables into three by three."""
_SAMPLES, _FEW_SAMPLES = 20, 8
"""The points that are sampled in each region, for each variable. The second number is for costly problems."""
_SAMPLE_DECADES = [1.0, 2.0, 4.0, 10.0]
"""The sampled points take turns to lie within these many decades of the best point."""
_JOINT_MOVES = np.linspace(-35, 35, 36)
"""The moves of all unbounded variables together, in logarithms. They reach 15 decades each way."""
_DIVERGED_DECADES = 12
"""A point this many decades from 1 has diverged."""
_NEAREST_SHARE = 1e-14
"""A geometric grid over a finite range comes as near its lower end as this share of the width."""
_NOTICEABLE_CHANGE = 0.01
"""A variable's scale is the distance from its bound over which the objective changes by this share."""
_ORIGIN_BELOW_BOUND, _ORIGIN_BELOW_HINT = 0.1, 0.01
"""An origin lies below an included bound by at least these shares: of the bound, and of a hint's distance from it."""
_CLEARANCE, _RELATIVE_CLEARANCE, _LARGEST_HINT = 1e-6, 1e-3, 1e9
"""A hint gives no scale if it lies this near its lower bound, or is this large. The limits were found by trial."""


def log_grid(problem: Problem, axis: int, second: bool = False) -> Array:
    """Rising values of one variable from end to end: evenly spaced if it is bounded, and otherwise geometrically.

    With `second`, the points fall between those of the first grid.
    """
    low, high, floor = problem.low[axis], problem.high[axis], problem.floor[axis]
    finite = np.isfinite(high)
    if problem.bounded[axis]:
        shares = _SHARES[second][:, None]
        # A cell that has no upper bound after all is searched from 10⁻⁹ to 10⁹ above its lower bound.
        grid = np.where(finite, low * (1 - shares) + high * shares, low + 10 ** (18 * shares - 9))
    else:
        grid = low + 10 ** _DECADES[second][:, None]
        if finite.any():
            shares = np.linspace(0, 1, len(grid))[:, None] ** (1.2 if second else 1)
            first = np.maximum(low, (high - low) * _NEAREST_SHARE)
            spaced = np.where(
                low > 0, first * (high / first) ** shares, low + (high - low) * _NEAREST_SHARE ** (1 - shares)
            )
            spaced[0], spaced[-1] = low, high
            grid = np.where(finite, spaced, grid)
    return np.minimum(np.maximum(grid, floor), problem.ceiling[axis])


def along(x: Array, axis: int, grid: Array) -> list[Array]:
    """The points that differ from `x` in one variable."""
    return [grid if k == axis else row[None] for k, row in enumerate(x)]


def origin_for(problem: Problem, axis: int, grid: Array, value: Array) -> Array:
    """The origin of a variable's logarithm, given the objective's `value` on a `grid` that starts at the lower bound.

    It is the bound itself if that is excluded. Otherwise it lies below the bound, by about the distance over which the
    objective changes noticeably.
    """
    low, excluded = problem.low[axis], problem.low_excluded[axis]
    if excluded.all():
        return low
    has_changed = ~(np.abs(value - value[0]) <= _NOTICEABLE_CHANGE * np.abs(value[0])) & (grid > low)
    offsets, first, cells = grid - low, has_changed.argmax(axis=0), np.arange(len(low))
    length = np.maximum(offsets[np.maximum(first - 1, 0), cells], offsets[first, cells] / 10)
    length = np.where(has_changed.any(axis=0), length, np.minimum(problem.high[axis] - low, np.maximum(np.abs(low), 1)))
    length = np.maximum(length, _ORIGIN_BELOW_BOUND * np.abs(low))
    return np.where(excluded, low, low - np.where(length > 0, length, 1.0))


def grid_search(problem: Problem, starts: Array | None = None) -> Points:
    """A starting point for each cell, found one variable at a time."""
    finite = np.isfinite(problem.high)
    middle = np.where(finite, (problem.low + problem.high) / 2, problem.low + np.maximum(np.abs(problem.low), 1))
    x = middle[:, None]
    if starts is not None:
        inside = np.minimum(np.maximum(starts, problem.floor[:, None]), problem.ceiling[:, None])
        x = np.concatenate([np.where(np.isnan(inside), x, inside), x], axis=1)
    best = best_of(list(x), problem.low.copy(), *problem.rate(list(x)))
    # A feasible hint that is clear of its lower bounds gives the scale itself, and needs no sweep. The optimality check
    # scans its whole range later.
    clearance = np.maximum(_CLEARANCE, _RELATIVE_CLEARANCE * np.abs(problem.low))
    clear = (best.x - problem.low > clearance) & (best.x < _LARGEST_HINT)
    hinted = clear.all(axis=0) & (best.x != middle).any(axis=0) & (best.violation == 0)
    margin = np.maximum(_ORIGIN_BELOW_BOUND * np.abs(problem.low), _ORIGIN_BELOW_HINT * (best.x - problem.low))
    best.origin = np.where(problem.low_excluded, problem.low, problem.low - margin)
    if (unhinted := np.flatnonzero(~hinted)).size:
        best.put(unhinted, _sweep(problem.only(unhinted), best.take(unhinted)))
    if len(problem.bounded) > 1 and (again := np.flatnonzero(best.violation > 0)).size:
        best.put(again, _sweep(problem.only(again), best.take(again)))
    return best


def _sweep(problem: Problem, best: Points) -> Points:
    """One round of coordinate search on the grids, with the bounded variables first. It also sets the origins."""
    for axis in sorted(range(len(best.x)), key=lambda axis: not problem.bounded[axis]):
        grid = log_grid(problem, axis)
        points = along(best.x, axis, grid)
        value, violation = problem.rate(points)
        best.origin[axis] = origin_for(problem, axis, grid, value)
        problem.improve(best, best_of(points, best.origin, value, violation))
    return best


def spread_points(problem: Problem, around: Points, shares: Array, decades: Array | float) -> Array:
    """Points placed by shares of each bounded range, and within some decades of `around` in the others."""
    x = problem.moved(around.x, around.origin, ((2 * shares - 1) * decades * np.log(10))[:, :, None])
    for axis in np.flatnonzero(problem.bounded):
        floor, high, share = problem.floor[axis], problem.high[axis], shares[axis][:, None]
        x[axis] = np.where(np.isfinite(high), floor * (1 - share) + high * share, x[axis])
    return x


def stratified_starts(problem: Problem, best: Points) -> list[Points]:
    """The best of a dense sample in each of several regions, as starts for further local searches."""
    size = len(problem.bounded)
    # A point that ran away, or has no value, says nothing about the scale of the problem.
    lost = (np.abs(np.log10(best.x - best.origin)) > _DIVERGED_DECADES) | np.isinf(best.violation)
    centre = best.copy()
    centre.x = np.where(lost, np.minimum(problem.low + 1, problem.high), best.x)
    found = []
    for region in range(_REGIONS):
        shares = low_discrepancy(size, (_FEW_SAMPLES if problem.costly else _SAMPLES) * min(size, 4), region).copy()
        if size == 1:
            shares[0] = (shares[0] + region) / _REGIONS
        else:
            shares[:2] = (shares[:2] + np.array(divmod(region, 3))[:, None]) / 3
        x = list(spread_points(problem, centre, shares, np.resize(_SAMPLE_DECADES, shares.shape[1])))
        found.append(best_of(x, best.origin, *problem.rate(x)))
    if size - sum(problem.bounded) > 1:
        # Variables in the same unit often have to move together.
        moves = np.outer(~np.array(problem.bounded), _JOINT_MOVES)[:, :, None]
        x = list(problem.moved(centre.x, centre.origin, moves))
        found.append(best_of(x, best.origin, *problem.rate(x)))
    return found


def may_be_in_other_basin(problem: Problem, best: Points, starts: list[Points]) -> Mask:
    """For each start, whether it may lie in another basin than the best point: Ursem's hill-valley test (1999)."""
    shares, size = np.array([0.15, 0.4, 0.7])[:, None], len(problem)
    moves_to_best = [np.log((best.x - best.origin) / (start.x - best.origin))[:, None] for start in starts]
    x = [problem.moved(start.x, best.origin, way * shares) for start, way in zip(starts, moves_to_best, strict=True)]
    value, violation = (part.reshape(len(starts), -1, size) for part in problem.rate(list(np.concatenate(x, axis=1))))
    ends = np.array([[start.value, best.value] for start in starts])
    profile = np.concatenate([ends[:, :1], np.where(violation > 0, np.inf, value), ends[:, 1:]], axis=1)
    downhill = (np.diff(profile, axis=1) <= 0).all(axis=1) & (best.violation == 0) & best.converged
    is_less_feasible = (np.array([start.violation for start in starts]) > 0) & (best.violation == 0)
    return ~(downhill | is_less_feasible)


@cache
def low_discrepancy(size: int, count: int, batch: int = 0) -> Array:
    """Evenly spread points in the unit cube, shaped (variable, point): Roberts' additive recurrence."""
    # The iteration converges to the generalised golden ratio, which solves r^(size + 1) = r + 1.
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    return (0.5 + np.outer(ratio ** -np.arange(1.0, size + 1), np.arange(count) + 1 + batch * count)) % 1


def nearby_minima(problem: Problem, best: Points) -> list[tuple[Index, Points]]:
    """The lowest other local minima of a fine scan along each variable, each with the cells that have one."""
    found, middle = [], len(_FINE_SCAN) // 2
    for axis in np.eye(len(best.x)):
        x = problem.moved(best.x, best.origin, np.outer(axis, _FINE_SCAN)[:, :, None])
        value, violation = problem.rate(list(x))
        value = np.where(violation == 0, value, np.inf)
        minima = np.where((value[1:-1] < value[:-2]) & (value[1:-1] <= value[2:]), value[1:-1], np.inf)
        minima[middle - 1] = np.inf
        for places in np.argsort(minima, axis=0)[:_MOST_MINIMA]:
            if (cells := np.flatnonzero(np.isfinite(minima[places, np.arange(len(places))]))).size:
                at = places[cells] + 1, cells
                found.append((cells, Points.at(x[:, *at], best.origin[:, cells], value[at], violation[at])))
    return found
