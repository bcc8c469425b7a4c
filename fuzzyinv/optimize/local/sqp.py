"""The batched local search: sequential quadratic programming."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Mask
from fuzzyinv.optimize.local.differences import WIDER_STENCIL, diagonal_of, differences, differentiate
from fuzzyinv.optimize.local.quadratic import QuadraticProgramme, convex_inverse
from fuzzyinv.optimize.problem import ROUNDING, STEP, PerCell, Points, Problem, moves_between, rating

_MOST_STEPS = 60
_LONGEST = 2.0
_SHORT_ENOUGH = 2e-5
"""After a Newton step this short, the error is about its square."""
_BACKTRACKS = np.array([0.5, 0.25, 0.1, 0.03, 0.01, 1e-3])[:, None]
_SHORT_IF_NO_GAIN, _NO_MOVE = 1e-3, 1e-10
"""In logarithms: a step that is the last if its gain is rounding, and one too short to change the active set."""
_IMBALANCE, _LEAST_FORCE = 1e-3, 1e-7
"""What the first-order conditions may miss by: a share of the forces, and of the objective where those are all 0."""
_LAST_STEP_LOSS = 1e-10
"""The share that a last step may lose, as it does when it moves just inside a constraint."""
_LEAST_GAIN = 1e-6
"""The share that a step must gain where the constraints cannot all be met, so that the search does not creep."""
_ABOVE_NOISE = 1e3
"""Curvature this many times its rounding error can be trusted."""


@dataclass
class Iterate(PerCell):
    x: Array
    origin: Array
    values: Array
    """The terms, then the excesses."""
    weights: Array
    """A multiplier for each value."""
    active: Mask
    """For each value, then each lower and each upper bound."""
    hessians: Array
    terms: int

    @classmethod
    def first(cls, x: Array, origin: Array, terms: Array, excess: Array) -> "Iterate":
        values = np.concatenate([terms, excess])
        active = np.arange(len(values) + 2 * len(x))[:, None] == terms.argmax(axis=0)
        return cls(x.copy(), origin, values, active[: len(values)] * 1.0, active, np.zeros_like(x), len(terms))


@dataclass
class Step:
    move: Array
    correction: Array
    """The second-order correction that keeps a step on curved constraints."""
    multipliers: Array
    consistent: Mask
    strict: Mask
    gain: Array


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
    if (calm := np.flatnonzero(finished)).size:
        finished[calm] = _is_smooth(problem.only(calm), final.take(calm))
    value, violation = rating(final.values[: final.terms], final.values[final.terms :])
    return Points(final.x, final.origin, value, violation, finished, strict & finished)


def _size(problem: Problem, now: Iterate) -> Array:
    """The size of the numbers behind the objective, which sets its rounding error."""
    return np.maximum(np.abs(now.values[: now.terms].max(axis=0)), problem.magnitude)


def _advance(problem: Problem, now: Iterate) -> tuple[Mask, Mask, Mask]:
    """Take one step in place. Returns which cells have converged, are strict minima, and are stuck."""
    gradients, hessians = differentiate(problem, now.x, now.origin, now.values)
    broken = ~np.isfinite(gradients.sum(axis=(0, 1)) + hessians.sum(axis=(0, 1, 2)))
    if broken.any():
        gradients[..., broken], hessians[..., broken] = 0.0, 0.0
    size, room = _size(problem, now), problem.room(now.x, now.origin)
    step = plan_step(now, gradients, hessians, room, ROUNDING * size / problem.step, problem.step)
    length = np.abs(step.move).max(axis=0)
    active = step.multipliers > 0
    short = (length < _SHORT_ENOUGH * problem.step / STEP) | (
        step.strict & (length < _SHORT_IF_NO_GAIN) & (np.abs(step.gain) < ROUNDING * size)
    )
    short |= ~step.strict & (np.abs(step.gain) < 10 * ROUNDING * size)
    steady = (active == now.active).all(axis=0) | (length < _NO_MOVE)
    if len(now.values) > 1 and short.any():
        steady &= _forces_balance(step.multipliers, gradients, hessians, size)
    now.hessians = (now.weights[:, None] * diagonal_of(hessians)).sum(axis=0)
    is_strict = step.strict & ~_leans_on_idle_constraint(now, step.multipliers, gradients, size)

    moved = _line_search(
        problem, now, step, np.minimum(1, _LONGEST / length), short, size + np.abs(now.hessians).sum(axis=0)
    )
    weights = step.multipliers[: len(now.values)]
    now.weights = np.where(step.consistent, weights / np.maximum(weights[: now.terms].sum(axis=0), 0.1), now.weights)
    now.active = np.where(step.consistent, active, now.active)
    feasible = (now.values[now.terms :] <= 0).all(axis=0)
    cornered = ~step.consistent & (short | ~moved) & ~feasible
    converged = ~broken & ((short & steady & feasible & step.consistent) | cornered)
    return converged, is_strict, broken | (~moved & ~short)


def _leans_on_idle_constraint(now: Iterate, multipliers: Array, gradients: Array, size: Array) -> Mask:
    """Whether an active constraint or bound exerts no force. Policies just inside it may then be as good."""
    lengths = np.concatenate([np.abs(gradients).max(axis=1), np.ones((2 * len(now.x), len(size)))])
    is_idle = multipliers * lengths <= _LEAST_FORCE * (size + np.abs(now.hessians).max(axis=0))
    return (now.active & is_idle)[now.terms :].any(axis=0)


def _forces_balance(multipliers: Array, gradients: Array, hessians: Array, size: Array) -> Mask:
    """The first-order conditions. A short step alone does not show them: inflated multipliers also shorten it."""
    weights, (lower, upper) = multipliers[: len(gradients)], np.split(multipliers[len(gradients) :], 2)
    forces = weights[:, None] * gradients
    stiffness = np.abs((weights[:, None, None] * hessians).sum(axis=0)).sum(axis=0)
    allowed = _IMBALANCE * (np.abs(forces).sum(axis=0) + stiffness) + _LEAST_FORCE * size
    return (np.abs(forces.sum(axis=0) + upper - lower) <= allowed).all(axis=0)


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
    """Solve the quadratic model at the current point. `noise` is the rounding error of a slope."""
    count, size, cells = gradients.shape
    terms = now.terms
    gradients[:terms] *= np.abs(gradients[:terms]) > noise
    gradient = gradients[0] if terms == 1 else (now.weights[:terms, None] * gradients[:terms]).sum(axis=0)
    hessian = hessians[0] if count == 1 else (now.weights[:, None, None] * hessians).sum(axis=0)
    bounds = np.broadcast_to(np.concatenate([-np.eye(size), np.eye(size)])[..., None], (2 * size, size, cells))
    rows = np.concatenate([gradients, bounds])
    pinned = rows * now.active[:, None]
    pinned[:terms] = (gradients[:terms] - gradient) * (now.active[:terms] & (now.active[:terms].sum(axis=0) > 1))[
        :, None
    ]
    steepest = np.abs(gradients[:terms]).max(axis=0)
    flat = np.maximum(np.maximum(4 * noise / gap, 1e-6 * np.abs(gradient)), 1e-14 * steepest.max(axis=0) + 1e-200)
    inverse, strict = convex_inverse(hessian, flat, pinned)

    # Aim just inside each constraint, so that rounding does not leave the point outside.
    levels = np.concatenate([now.values, room[0], -room[1]])
    levels[:terms] -= now.values[:terms].max(axis=0)
    levels[terms:count] += 3e-12 * np.abs(gradients[terms:]).sum(axis=1)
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
    size, count, cells = len(gradient), len(hessians), gradient.shape[-1]
    first = 1 if terms == 1 else 0
    if terms == 1:
        programme = QuadraticProgramme(inverse, gradient, rows[1:])
    else:
        # One more variable bounds every term. Its slight curvature fades as the steps do.
        wider = np.zeros((size + 1, size + 1, cells))
        wider[:size, :size] = inverse
        lag = -np.where(active[:terms], levels[:terms], 0).min(axis=0)
        wider[size, size] = 10 * (np.abs(gradient).sum(axis=0) + lag) + 0.01 * steepest.sum(axis=0) + 1e-200
        bound = np.broadcast_to(-1.0 * (np.arange(len(rows)) < terms)[:, None, None], (len(rows), 1, cells))
        target = np.broadcast_to(np.eye(size + 1)[size][:, None], (size + 1, cells))
        programme = QuadraticProgramme(wider, target, np.concatenate([rows, bound], axis=1))
    move, multipliers, met = programme.solve(levels[first:], active[first:])
    move, correction = move[:size], np.zeros((size, cells))
    if count > 1:
        curved = levels.copy()
        curved[:count] += np.einsum("cijn,in,jn->cn", hessians, move, move) / 2
        correction = programme.solve(curved[first:], multipliers > 0)[0][:size] - move
        correction = np.where(met & (np.abs(correction).max(axis=0) < np.abs(move).max(axis=0)), correction, 0.0)
    return move, correction, np.concatenate([np.ones((first, cells)), multipliers]), met


def _line_search(problem: Problem, now: Iterate, step: Step, share: Array, short: Mask, size: Array) -> Mask:
    """Move each cell as far along its step as lowers the objective plus a penalty on excess."""
    count, variables = len(now.values), len(now.x)
    penalties = 2 * step.multipliers[now.terms : count]

    def merit(values: Array, prices: Array) -> Array:
        total = values[: now.terms].max(axis=0) + (prices[:, None] * np.maximum(values[now.terms :], 0)).sum(axis=0)
        return np.where(np.isfinite(total), total, np.inf)

    before = merit(now.values[:, None], penalties)[0]
    x = problem.moved(now.x, now.origin, (share * step.move + share**2 * step.correction)[:, None])
    if (bounds := (step.multipliers[count:] > 0) & (share == 1)).any():
        x[:, 0] = np.where(bounds[:variables], problem.floor, np.where(bounds[variables:], problem.ceiling, x[:, 0]))
    values = problem.values_at(list(x))
    allowance = np.where(short & step.consistent, _LAST_STEP_LOSS, 10 * ROUNDING) * size
    moved = merit(values, penalties)[0] <= np.where(
        step.consistent, before + allowance, before - _LEAST_GAIN * np.abs(before)
    )
    x, values = x[:, 0], values[:, 0]
    if (retry := np.flatnonzero(~moved & ~short)).size:
        part, shares = problem.only(retry), _BACKTRACKS * share[retry]
        moves = shares * step.move[:, None, retry] + shares**2 * step.correction[:, None, retry]
        tried = part.moved(now.x[:, retry], now.origin[:, retry], moves)
        found = part.values_at(list(tried))
        merits, cells = merit(found, penalties[:, retry]), np.arange(retry.size)
        best = merits.argmin(axis=0)
        moved[retry] = (
            merits[best, cells] < before[retry] - np.where(step.consistent, 0, _LEAST_GAIN * np.abs(before))[retry]
        )
        x[:, retry], values[:, retry] = tried[:, best, cells], found[:, best, cells]
    now.x, now.values = np.where(moved, x, now.x), np.where(moved, values, now.values)
    return moved


def _is_smooth(problem: Problem, now: Iterate) -> Mask:
    """Whether wider differences show the same curvature. Beside a kink or a singularity, steps are short anyway."""
    gradients, hessians = differences(problem, now.x, now.origin, now.values, widen=WIDER_STENCIL, cross=False)
    wide = (now.weights[:, None] * diagonal_of(hessians)).sum(axis=0)
    scale = (now.weights[:, None] * (np.abs(gradients) + np.abs(diagonal_of(hessians)))).sum(axis=0)
    noise = 100 * ROUNDING * _size(problem, now) / problem.step**2
    smooth = np.abs(wide - now.hessians) <= 0.2 * scale + noise
    # Across a jump in curvature, they feign a slope that grows as they widen, and the answer is a little off.
    interior = (now.active.sum(axis=0) == 1) & (now.terms == 1) & (wide > _ABOVE_NOISE * noise)
    smooth &= ~interior | (np.abs(gradients[0]) <= 0.05 * problem.step * wide)
    return smooth.all(axis=0) | (now.values[now.terms :] > 0).any(axis=0)
