"""The batched local search: sequential quadratic programming (SQP), in the logarithms that `problem.py` describes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.differences import WIDER_STENCIL, diagonal_of, differences, differentiate
from fuzzyinv.optimize.local.quadratic import QuadraticProgramme, convex_inverse
from fuzzyinv.optimize.problem import (
    NONZERO,
    ROUNDING,
    STEP,
    PerCell,
    Points,
    Problem,
    moves_between,
    value_and_violation,
)

_MOST_STEPS = 60
_LONGEST_MOVE = 2.0
"""A longer step is cut back to this, in logarithms."""
_SHORT_ENOUGH = 2e-5
"""After a Newton step this short, the error is about its square."""
_BACKTRACKS = np.array([0.5, 0.25, 0.1, 0.03, 0.01, 1e-3])[:, None]
"""If a full step fails, these shares of it are all tried at once."""
_SHORT_IF_NO_GAIN = 1e-3
"""A step this short, in logarithms, is the last one if its predicted gain is within the rounding error."""
_NO_MOVE = 1e-10
"""After a step this short, a change of the active set does not delay convergence."""
_KKT_TOLERANCE = 1e-3
"""The Lagrangian's gradient counts as 0 if it is below this share of the gradients and curvatures that make it up."""
_NEGLIGIBLE_GRADIENT = 1e-7
"""A gradient below this share of the objective counts as 0 in any case."""
_LAST_STEP_LOSS = 1e-10
"""A last step may raise the objective by this share, as it does when it moves just inside a constraint."""
_LEAST_GAIN = 1e-6
"""The share that a step must gain where the constraints cannot all be met, so that the search does not creep."""
_LEAST_WEIGHT_SUM = 0.1
"""The terms' multipliers are scaled to add up to 1. A sum below this is not trusted as a divisor."""
_FLAT_FOR_OWN_SLOPE, _FLAT_FOR_STEEPEST = 1e-6, 1e-14
"""Curvature counts as none below these shares of its variable's slope, and of the steepest slope of all."""
_INSIDE = 3e-12
"""A step aims this far inside each constraint, in logarithms, so that rounding does not leave the point outside."""
_SAME_CURVATURE = 0.2
"""Where a function is smooth, narrow and wide differences give the same curvature to within this share."""
_LARGEST_OFFSET = 0.05
"""Wide differences must also put the minimum within this share of a difference step from the point."""
_ABOVE_NOISE = 1e3
"""Curvature this many times its rounding error can be trusted."""


@dataclass
class Iterate(PerCell):
    """The state of the search in each cell."""

    x: Array
    origin: Array
    values: Array
    """The terms, then the excesses."""
    weights: Array
    """A multiplier for each value."""
    active: Mask
    """The active set. It has an entry for each value, then for each lower bound, and then for each upper bound."""
    hessians: Array
    """The diagonal of the Lagrangian's Hessian."""
    terms: int
    """How many of the values are terms."""

    @classmethod
    def first(cls, x: Array, origin: Array, terms: Array, excess: Array) -> "Iterate":
        values = np.concatenate([terms, excess])
        active = np.arange(len(values) + 2 * len(x))[:, None] == terms.argmax(axis=0)
        return cls(x.copy(), origin, values, active[: len(values)] * 1.0, active, np.zeros_like(x), len(terms))


@dataclass
class Step:
    """The solution of one quadratic subproblem."""

    move: Array
    correction: Array
    """The second-order correction, which keeps a step on curved constraints and so avoids the Maratos effect."""
    multipliers: Array
    consistent: Mask
    """Whether the linearised constraints could all be met."""
    strict: Mask
    """Whether the quadratic model has a strict minimum."""
    gain: Array
    """The fall of the objective that its linearisation predicts."""


def sqp(problem: Problem, start: Points, reach: float = np.inf) -> Points:
    """Han, Powell and Wilson's method, with Newton's Hessian (Nocedal and Wright, *Numerical Optimization*, ch. 18).

    A cell counts as converged only where the functions are smooth. All stop once any has moved beyond `reach`.
    """
    terms, excess = problem.sample(list(start.x[:, None]))
    final = Iterate.first(start.x, start.origin, terms[:, 0], excess[:, 0])
    finished, strict = np.zeros(len(problem), bool), np.zeros(len(problem), bool)
    busy = np.flatnonzero(np.isfinite(final.values).all(axis=0))
    now, part = final.take(busy), problem.only(busy)
    for _ in range(_MOST_STEPS if busy.size else 0):
        converged, is_strict, stuck = _advance(part, now)
        if reach < np.inf and (moves_between(start.x[:, busy], now.x, now.origin) > reach).any():
            break
        if (ended := np.flatnonzero(converged | stuck)).size:
            final.put(busy[ended], now.take(ended))
            finished[busy[ended]], strict[busy[ended]] = converged[ended], is_strict[ended]
            going = np.flatnonzero(~(converged | stuck))
            busy, now, part = busy[going], now.take(going), part.take(going)
            if not busy.size:
                break
    final.put(busy, now)
    if (converged_cells := np.flatnonzero(finished)).size:
        finished[converged_cells] = _is_smooth(problem.only(converged_cells), final.take(converged_cells))
    value, violation = value_and_violation(final.values[: final.terms], final.values[final.terms :])
    return Points(final.x, final.origin, value, violation, finished, strict & finished)


def _objective_scale(problem: Problem, now: Iterate) -> Array:
    """The size of the numbers behind the objective, which sets its rounding error."""
    return np.maximum(np.abs(now.values[: now.terms].max(axis=0)), problem.magnitude)


def _advance(problem: Problem, now: Iterate) -> tuple[Mask, Mask, Mask]:
    """Take one step in place. Returns which cells have converged, are strict minima, and are stuck."""
    gradients, hessians = differentiate(problem, now.x, now.origin, now.values)
    broken = ~np.isfinite(gradients.sum(axis=(0, 1)) + hessians.sum(axis=(0, 1, 2)))
    if broken.any():
        gradients[..., broken], hessians[..., broken] = 0.0, 0.0
    size, room = _objective_scale(problem, now), problem.room(now.x, now.origin)
    step = plan_step(now, gradients, hessians, room, ROUNDING * size / problem.step, problem.step)
    length = np.abs(step.move).max(axis=0)
    active = step.multipliers > 0
    is_tiny = length < _SHORT_ENOUGH * problem.step / STEP
    gains_nothing = step.strict & (length < _SHORT_IF_NO_GAIN) & (np.abs(step.gain) < ROUNDING * size)
    is_on_flat = ~step.strict & (np.abs(step.gain) < 10 * ROUNDING * size)
    is_last = is_tiny | gains_nothing | is_on_flat
    is_settled = (active == now.active).all(axis=0) | (length < _NO_MOVE)
    if len(now.values) > 1 and is_last.any():
        is_settled &= _is_stationary(step.multipliers, gradients, hessians, size)
    now.hessians = (now.weights[:, None] * diagonal_of(hessians)).sum(axis=0)
    is_strict = step.strict & ~_has_weakly_active_constraint(now, step.multipliers, gradients, size)

    share = np.minimum(1, _LONGEST_MOVE / length)
    moved = _line_search(problem, now, step, share, is_last, size + np.abs(now.hessians).sum(axis=0))
    weights = step.multipliers[: len(now.values)]
    weight_sum = np.maximum(weights[: now.terms].sum(axis=0), _LEAST_WEIGHT_SUM)
    now.weights = np.where(step.consistent, weights / weight_sum, now.weights)
    now.active = np.where(step.consistent, active, now.active)
    feasible = (now.values[now.terms :] <= 0).all(axis=0)
    is_locally_infeasible = ~step.consistent & (is_last | ~moved) & ~feasible
    converged = ~broken & ((is_last & is_settled & feasible & step.consistent) | is_locally_infeasible)
    return converged, is_strict, broken | (~moved & ~is_last)


def _has_weakly_active_constraint(now: Iterate, multipliers: Array, gradients: Array, size: Array) -> Mask:
    """Whether an active constraint or bound has a multiplier of about 0. Points just inside may then be as good."""
    lengths = np.concatenate([np.abs(gradients).max(axis=1), np.ones((2 * len(now.x), len(size)))])
    is_weak = multipliers * lengths <= _NEGLIGIBLE_GRADIENT * (size + np.abs(now.hessians).max(axis=0))
    return (now.active & is_weak)[now.terms :].any(axis=0)


def _is_stationary(multipliers: Array, gradients: Array, hessians: Array, size: Array) -> Mask:
    """Whether the Lagrangian's gradient is about 0, as the conditions of Karush, Kuhn and Tucker (KKT) require.

    A short step alone does not show that, since inflated multipliers also shorten the step.
    """
    weights, (lower, upper) = multipliers[: len(gradients)], np.split(multipliers[len(gradients) :], 2)
    weighted_gradients = weights[:, None] * gradients
    curvature = np.abs((weights[:, None, None] * hessians).sum(axis=0)).sum(axis=0)
    allowed = _KKT_TOLERANCE * (np.abs(weighted_gradients).sum(axis=0) + curvature) + _NEGLIGIBLE_GRADIENT * size
    return (np.abs(weighted_gradients.sum(axis=0) + upper - lower) <= allowed).all(axis=0)


def plan_step(
    now: Iterate,
    gradients: Array,
    hessians: Array,
    room: tuple[Array, Array],
    noise: Array,
    gap: Array,
    *,
    correction: bool = True,
) -> Step:
    """Solve the quadratic subproblem at the current point.

    `room` holds the longest moves down and up, `noise` is the rounding error of a slope, and `gap` is the step of the
    finite differences. Slopes of the terms that are below `noise` are set to 0 in `gradients` itself.
    """
    count, size, cells = gradients.shape
    terms = now.terms
    gradients[:terms] *= np.abs(gradients[:terms]) > noise
    gradient = gradients[0] if terms == 1 else (now.weights[:terms, None] * gradients[:terms]).sum(axis=0)
    hessian = hessians[0] if count == 1 else (now.weights[:, None, None] * hessians).sum(axis=0)
    bounds = np.broadcast_to(np.concatenate([-np.eye(size), np.eye(size)])[..., None], (2 * size, size, cells))
    rows = np.concatenate([gradients, bounds])
    active_normals = rows * now.active[:, None]
    # Where several terms tie for the maximum, the kink between them acts as an active constraint.
    is_tied = now.active[:terms] & (now.active[:terms].sum(axis=0) > 1)
    active_normals[:terms] = (gradients[:terms] - gradient) * is_tied[:, None]
    steepest = np.abs(gradients[:terms]).max(axis=0)
    least_curvature = np.maximum(
        np.maximum(4 * noise / gap, _FLAT_FOR_OWN_SLOPE * np.abs(gradient)),
        _FLAT_FOR_STEEPEST * steepest.max(axis=0) + NONZERO,
    )
    inverse, strict = convex_inverse(hessian, least_curvature, active_normals)

    # The linearised constraints are rows·move + levels ≤ 0. The unconstrained Newton step is tried first.
    levels = np.concatenate([now.values, room[0], -room[1]])
    levels[:terms] -= now.values[:terms].max(axis=0)
    levels[terms:count] += _INSIDE * np.abs(gradients[terms:]).sum(axis=1)
    move = -(inverse * gradient).sum(axis=1)
    step = Step(move, np.zeros_like(move), np.zeros_like(levels), np.ones(cells, bool), strict, np.zeros(cells))
    step.multipliers[0] = 1.0
    blocked = np.arange(cells)
    if terms == 1:
        blocked = np.flatnonzero((levels[1:] + (rows[1:] * move).sum(axis=1) > 0).any(axis=0))
    if blocked.size:
        parts: tuple[Any, ...] = (
            inverse,
            gradient,
            rows,
            levels,
            hessians if correction else hessians[:0],
            now.active,
            steepest,
        )
        (step.move[:, blocked], step.correction[:, blocked], step.multipliers[:, blocked], step.consistent[blocked]) = (
            _constrained_step(terms, *(part[..., blocked] for part in parts))
        )
    step.gain = -(levels[:terms] + (gradients[:terms] * step.move).sum(axis=1)).max(axis=0)
    return step


def _constrained_step(
    terms: int,
    inverse: Array,
    gradient: Array,
    rows: Array,
    levels: Array,
    hessians: Array,
    active: Mask,
    steepest: Array,
) -> tuple[Array, Array, Array, Mask]:
    """Solve the subproblem with its constraints. Returns the first four fields of `Step`."""
    size, count, cells = len(gradient), len(hessians), gradient.shape[-1]
    first = 1 if terms == 1 else 0
    if terms == 1:
        programme = QuadraticProgramme(inverse, gradient, rows[1:])
    else:
        # This is the epigraph form: minimise one more variable, which bounds every term. The solver needs that variable
        # to have some curvature. Its size was found by trial, and its effect fades as the steps shorten.
        extended_inverse = np.zeros((size + 1, size + 1, cells))
        extended_inverse[:size, :size] = inverse
        term_spread = -np.where(active[:terms], levels[:terms], 0).min(axis=0)
        extended_inverse[size, size] = (
            10 * (np.abs(gradient).sum(axis=0) + term_spread) + 0.01 * steepest.sum(axis=0) + NONZERO
        )
        extra_column = np.broadcast_to(-1.0 * (np.arange(len(rows)) < terms)[:, None, None], (len(rows), 1, cells))
        extended_gradient = np.broadcast_to(np.eye(size + 1)[size][:, None], (size + 1, cells))
        programme = QuadraticProgramme(
            extended_inverse, extended_gradient, np.concatenate([rows, extra_column], axis=1)
        )
    move, multipliers, met = programme.solve(levels[first:], active[first:])
    move, correction = move[:size], np.zeros((size, cells))
    if count > 1:
        curved_levels = levels.copy()
        curved_levels[:count] += np.einsum("cijn,in,jn->cn", hessians, move, move) / 2
        correction = programme.solve(curved_levels[first:], multipliers > 0)[0][:size] - move
        correction = np.where(met & (np.abs(correction).max(axis=0) < np.abs(move).max(axis=0)), correction, 0.0)
    return move, correction, np.concatenate([np.ones((first, cells)), multipliers]), met


def _line_search(problem: Problem, now: Iterate, step: Step, share: Array, is_last: Mask, size: Array) -> Mask:
    """Move each cell along its step so as to lower the ℓ₁ merit function. Returns which cells have moved.

    `share` of the step is tried first, and then the `_BACKTRACKS` of that.
    """
    count, variables = len(now.values), len(now.x)
    penalties = 2 * step.multipliers[now.terms : count]

    def merit(values: Array, penalty_weights: Array) -> Array:
        total = values[: now.terms].max(axis=0) + (penalty_weights[:, None] * np.maximum(values[now.terms :], 0)).sum(
            axis=0
        )
        return np.where(np.isfinite(total), total, np.inf)

    before = merit(now.values[:, None], penalties)[0]
    x = problem.moved(now.x, now.origin, (share * step.move + share**2 * step.correction)[:, None])
    if (bounds := (step.multipliers[count:] > 0) & (share == 1)).any():
        x[:, 0] = np.where(bounds[:variables], problem.floor, np.where(bounds[variables:], problem.ceiling, x[:, 0]))
    values = problem.values_at(list(x))
    allowance = np.where(is_last & step.consistent, _LAST_STEP_LOSS, 10 * ROUNDING) * size
    acceptable = np.where(step.consistent, before + allowance, before - _LEAST_GAIN * np.abs(before))
    moved = merit(values, penalties)[0] <= acceptable
    x, values = x[:, 0], values[:, 0]
    if (retry := np.flatnonzero(~moved & ~is_last)).size:
        part, shares = problem.only(retry), _BACKTRACKS * share[retry]
        moves = shares * step.move[:, None, retry] + shares**2 * step.correction[:, None, retry]
        tried = part.moved(now.x[:, retry], now.origin[:, retry], moves)
        found = part.values_at(list(tried))
        merits, cells = merit(found, penalties[:, retry]), np.arange(retry.size)
        best = merits.argmin(axis=0)
        required_gain = np.where(step.consistent, 0, _LEAST_GAIN * np.abs(before))[retry]
        moved[retry] = merits[best, cells] < before[retry] - required_gain
        x[:, retry], values[:, retry] = tried[:, best, cells], found[:, best, cells]
    now.x, now.values = np.where(moved, x, now.x), np.where(moved, values, now.values)
    return moved


def _is_smooth(problem: Problem, now: Iterate) -> Mask:
    """Whether wider differences show the same curvature.

    Beside a kink or a singularity they do not, and a short step there is no sign of convergence.
    """
    gradients, hessians = differences(problem, now.x, now.origin, now.values, widen=WIDER_STENCIL, cross=False)
    wide = (now.weights[:, None] * diagonal_of(hessians)).sum(axis=0)
    scale = (now.weights[:, None] * (np.abs(gradients) + np.abs(diagonal_of(hessians)))).sum(axis=0)
    noise = 100 * ROUNDING * _objective_scale(problem, now) / problem.step**2
    smooth = np.abs(wide - now.hessians) <= _SAME_CURVATURE * scale + noise
    # Across a jump in curvature, differences show a false slope that grows with their width, so the point that they
    # lead to is slightly off the minimum.
    interior = (now.active.sum(axis=0) == 1) & (now.terms == 1) & (wide > _ABOVE_NOISE * noise)
    smooth &= ~interior | (np.abs(gradients[0]) <= _LARGEST_OFFSET * problem.step * wide)
    return smooth.all(axis=0) | (now.values[now.terms :] > 0).any(axis=0)
