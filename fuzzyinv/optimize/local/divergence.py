"""Whether a problem has no best point: the objective improves all the way to an open end, or falls into a pole.

Only values are used. The hard part is to tell an asymptote, as of e⁻ˣ, from a plateau, as of max(5 − x, 0), since far
enough out both are flat in floating point.
"""

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.numerics.roots import bisect
from fuzzyinv.optimize.local.sampling import along, log_grid
from fuzzyinv.optimize.problem import Points, Problem, best_of

_EXTREME_DECADES = 9
"""Even a strict minimum is tested for divergence if it lies this many decades from 1."""
_FAR_OUT = 1e7
"""A variable that is this far from its lower bound, or within the reciprocal of it, may be diverging."""
RUN_OFF = 1e12
"""A variable beyond this has diverged: no plateau is believed to start further out."""
_FURTHER_ALONE, _FURTHER_TOGETHER = 5.0, 3.0
"""One variable, or several together, may be diverging if a further move of this many logarithms is no worse."""
_BACKWARD_SCAN = np.linspace(0, 96, 49)[:, None]
"""These moves, in logarithms, lead from the far end of the widest range back to its other end."""
_SHORTEST_PLATEAU = 2.0
"""A flat stretch must be this long, in logarithms, to count as a plateau."""
_LARGE_LOSS, _SMALL_LOSS = 1e-6, 1e-13
"""As shares of the objective's limit: a loss that clearly counts, and one that is just above the rounding error."""
_PLATEAU_RATIO = 0.4
"""The distances over which the loss falls by two equal factors in turn have a ratio below this before a plateau.

On an asymptote, the second distance is as long as the first for e⁻ˣ, and three quarters as long for the tail of a
normal distribution.
"""
_HALVINGS = 50

_POLE_DISTANCES = 0.8 ** np.arange(170)[:, None]
"""The distances, as shares of a variable, at which a pole is sought. They reach down to a single float."""
_TOWARD_ZERO = 10.0 ** -np.arange(5, 300, 5)[:, None]
"""A pole at 0 is sought by multiplying the variable by these."""
_MOST_ROUNDS = 40
_FLOATS_AWAY = np.array([1e2, 1e4, 1e6])[:, None]
"""A pole is confirmed by the values that lie this many floats away from it."""
_CONVERGED_WITHIN = np.array([1e-10, 1e-8, 1e-6])[:, None]
"""The quick test looks at these relative distances, since a search converges only to about that accuracy."""
_POLE_GAIN_RATIO = 0.98
"""At a pole, each step inward gains at least as much as the last. A little is allowed for rounding."""
_QUICK_GAIN_RATIO = 0.5
"""The quick test allows more, since its points are not centred on the pole."""
_NEARLY_ZERO = 1e-100
"""Below this, distances are multiples of the variable itself, and not of the spacing of floats."""
_OVERFLOWING = -1e150
"""An objective below this has no lower bound that floating point could show."""


def divergences(problem: Problem, best: Points) -> Index:
    """For each cell, the variable along which the objective improves without end; see `Solution.divergence`.

    A point that has only drifted along a plateau is put back, in `best`, to where the plateau starts.
    """
    open_ends = np.isinf(problem.high), problem.low_excluded
    at_end = (open_ends[0] & (best.x >= problem.ceiling)) | (open_ends[1] & (best.x <= problem.floor))
    is_extreme = at_end | (np.abs(np.log10(best.x - best.origin)) > _EXTREME_DECADES)
    suspects = np.flatnonzero(is_extreme.any(axis=0) | ~best.strict)
    divergence = np.zeros(len(problem), np.intp)
    if not suspects.size:
        return divergence
    part, point, size = problem.only(suspects), best.take(suspects), len(best.x)
    tolerance = part.tolerance(point.value)

    def no_worse(moves: Array) -> Mask:
        value, violation = part.rate(list(part.moved(point.x, point.origin, moves[:, None])))
        return (violation[0] == 0) & (value[0] <= point.value + tolerance)

    for axis in reversed(range(size)):
        # Several variables may have to diverge together, along a ridge. `outward` is 1 for each that is far out, and −1
        # for each that is very near an excluded bound.
        distance = point.x - part.low
        outward = (np.isinf(part.high) & (distance > _FAR_OUT)) * 1.0 - (part.low_excluded & (distance < 1 / _FAR_OUT))
        together = no_worse(_FURTHER_TOGETHER * outward) if outward[axis].any() else np.zeros(len(part), bool)
        value, violation = part.rate(along(point.x, axis, log_grid(part, axis)))
        # A variable that has no effect on the objective does not diverge, however far it has drifted.
        matters = ((value > point.value + tolerance) & np.isfinite(value)).any(axis=0)
        matters |= (violation > 0).any(axis=0) & (np.abs(outward).sum(axis=0) > 1)
        for sign, is_open in zip((1, -1), open_ends, strict=True):
            along_axis = np.eye(size)[axis][:, None] * np.full(len(part), float(sign))
            alone = no_worse(_FURTHER_ALONE * along_axis)
            leaves = is_open[axis, suspects] & matters & (alone | (together & (outward[axis] == sign)))
            # Far out on a plateau, a step back is no worse either.
            if (cells := np.flatnonzero(leaves & (outward[axis] != -sign))).size:
                leaving = point.take(cells)
                on_plateau = settle_on_plateau(
                    part.only(cells), leaving, np.where(alone, along_axis, outward)[:, cells], axis
                )
                point.put(cells, leaving)
                divergence[suspects[cells[~on_plateau]]] = sign * (axis + 1)
    best.put(suspects, point)
    return divergence


def settle_on_plateau(problem: Problem, points: Points, outward: Array, axis: int) -> Mask:
    """Whether the objective reaches its limit along a direction. Those points are moved to where it first does.

    The loss is the objective less its limit. Going back from far out, this finds where the loss reaches each of three
    levels in geometric progression. Those places crowd together at the start of a plateau, but not on an asymptote.
    `axis` is the variable along which they are measured.
    """
    far = problem.moved(points.x, points.origin, _FURTHER_ALONE * outward[:, None])[:, 0]

    def back(lengths: Array) -> Array:
        # `Problem.moved` adds to the point, which would leave no digits after so long a way back.
        reached = points.origin[:, None] + (far - points.origin)[:, None] * np.exp(-outward[:, None] * lengths)
        reached = np.where(outward[:, None] == 0, far[:, None], reached)
        return np.clip(reached, problem.floor[:, None], problem.ceiling[:, None])

    def values(lengths: Array) -> Array:
        value, violation = problem.rate(list(back(lengths)))
        return np.where(violation == 0, value, np.inf)

    scan = values(_BACKWARD_SCAN)
    limit = scan[0]
    largest_loss = np.where(np.isfinite(scan), scan - limit, 0.0).max(axis=0)
    size = np.where(limit == 0, np.minimum(largest_loss, 1.0), np.abs(limit))
    highest, lowest = _LARGE_LOSS * size, _SMALL_LOSS * size
    highest = np.where(largest_loss > lowest, np.minimum(highest, largest_loss / 2), highest)
    # The fourth level is the limit itself, which gives the exact start of a plateau.
    levels = limit + np.array([highest, np.sqrt(highest) * np.sqrt(lowest), lowest, 0 * lowest])
    first_worse = _BACKWARD_SCAN[(scan > levels[:, None]).argmax(axis=1), 0]
    lengths = bisect(
        lambda each: values(each) <= levels, np.maximum(first_worse - _BACKWARD_SCAN[1], 0), first_worse, _HALVINGS
    )
    onsets = back(lengths)
    places = (onsets[axis] - points.origin[axis]) ** outward[axis]  # These grow outward, whichever way that is.
    converges = places[2] - places[1] <= _PLATEAU_RATIO * (places[1] - places[0])
    on_plateau = converges & np.isfinite(limit) & (lengths[2] >= _SHORTEST_PLATEAU) & (places[2] < RUN_OFF)
    # Rounding errors may hide where the loss is exactly 0.
    onset = np.where(places[3] - places[2] <= places[2], onsets[:, 3], onsets[:, 2])
    points.x = np.where(on_plateau, onset, points.x)
    points.value = np.where(on_plateau, limit, points.value)
    return on_plateau


def poles(problem: Problem, points: Points, movable: Mask) -> Index:
    """For each cell, the variable, counted from 1, along which the objective falls without limit near the point.

    It is 0 if there is none. Where there is one, `points` is moved up to the pole. Only `movable` variables are tried.
    """
    near, busy = points.copy(), np.arange(len(problem))
    last_moved = np.zeros(len(problem), np.intp)
    for _ in range(_MOST_ROUNDS):
        if not busy.size:
            break
        part, current = problem.only(busy), near.take(busy)
        start = current.value.copy()
        for axis, x in enumerate(current.x):
            reach = np.where(x == 0, 1.0, np.abs(x)) * _POLE_DISTANCES
            grid = np.clip(np.concatenate([x - reach, x + reach, x * _TOWARD_ZERO]), part.floor[axis], part.high[axis])
            trials = along(current.x, axis, np.where(movable[axis, busy], grid, x))
            found = best_of(trials, current.origin, *part.rate(trials))
            last_moved[busy[part.beats(found, current)]] = axis
            part.improve(current, found)
        near.put(busy, current)
        busy = busy[(current.value < start) & (current.value > _OVERFLOWING)]
    pole = np.where(near.value <= _OVERFLOWING, last_moved + 1, 0)
    for axis, x in enumerate(near.x):
        unit = np.where(np.abs(x) < _NEARLY_ZERO, np.abs(x), np.spacing(np.abs(x)))
        is_pole = _keeps_falling(problem, near, axis, unit * _FLOATS_AWAY, _POLE_GAIN_RATIO)
        pole[is_pole & movable[axis]] = axis + 1
    points.put(cells := np.flatnonzero(pole), near.take(cells))
    return pole


def may_be_at_pole(problem: Problem, points: Points) -> Mask:
    """A cheap first test, for points at which a search has converged, and which are thus close to any pole."""
    distances = (points.x - points.origin)[:, None] * _CONVERGED_WITHIN
    return np.any(
        [_keeps_falling(problem, points, axis, each, _QUICK_GAIN_RATIO) for axis, each in enumerate(distances)], axis=0
    )


def _keeps_falling(problem: Problem, points: Points, axis: int, distances: Array, share: float) -> Mask:
    """Whether, on some side, the inner of two steps toward each point gains at least a share of the outer one's gain.

    The three `distances` grow by equal ratios. At a logarithm's pole, both steps gain the same.
    """
    grid = points.x[axis] + np.concatenate([-distances, distances])
    trials = along(points.x, axis, np.clip(grid, problem.floor[axis], problem.high[axis]))
    value, violation = (each.reshape(2, 3, -1).swapaxes(0, 1) for each in problem.rate(trials))
    inner, outer = np.diff(value, axis=0)
    is_falling = (
        (outer > problem.tolerance(value[0])) & (inner >= share * outer) & (points.value < value[0] - inner / 4)
    )
    return (is_falling & (violation == 0).all(axis=0)).any(axis=0)
