"""Good points for a proof to start from, and the last digits of the point that it ends at."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.graph.nodes import Node, substituted, variable
from fuzzyinv.graph.program import Program
from fuzzyinv.optimize.interval.task import Incumbent, Task
from fuzzyinv.optimize.local.branch_and_bound import rounded
from fuzzyinv.optimize.local.descent import finish, local_search
from fuzzyinv.optimize.problem import ROUNDING, STEP, Evaluate, Points, Problem, both_ways

_REACHES = (9.0, 2.0, 2.0, 0.5, 0.5, 0.1)
"""Each sweep of the coordinate search reaches this many decades either way."""
_SHARES = np.array(sorted(np.linspace(-1, 1, 37), key=abs))[:, None]
"""The shares of that reach that are tried. The nearest come first, so that in a tie the search stays where it is."""
_TOWARD_INSIDE = np.array([0, 1e-12, 1e-9, 1e-6, 1e-3])[:, None]
"""A descent may end a little outside its piece, so these shares of the way back are tried too."""
_AT_EDGE = 1e-9
"""A variable is on the edge of the domain if a move of this share leaves it."""

_WIDEST_RANGE = 1e9
"""The middle of a wider range says nothing of the variable's size, so the search starts from 1 instead."""
_DIGITS = (12, 10, 8, 6, 4, 0)
"""The significant digits to which a point is rounded in turn. 0 stands for `_DECIMALS` places, which can give 0."""
_DECIMALS = 6
_SLIGHT_ROUNDING = 8
"""Rounding to more digits than this is slight."""
_ORIGIN_SHARE, _LEAST_MARGIN = 0.1, 1e-6
"""A descent's origin lies below its lower bound by this share of the variable, and by at least this if it may be 0."""
_MOST_MARGINS = 30
"""The lower bound is raised to within this many such margins of the start."""


def coordinate_search(task: Task) -> Incumbent:
    """A rough start: a grid along each variable in turn."""
    x, cells = (
        task.placed(np.where(task.high - task.low < _WIDEST_RANGE, (task.low + task.high) / 2, 1.0)),
        np.arange(len(task)),
    )
    for reach in _REACHES:
        for axis in range(len(x)):
            trials = np.repeat(x[:, None], len(_SHARES), axis=1)
            # No factor moves a variable that is 0, so its trials are centred on 1.
            trials[axis] = (x[axis] + (x[axis] == 0) * (_SHARES != 0)) * 10 ** (reach * _SHARES)
            value, violation = task.rate(trials := task.placed(trials))
            x = trials[:, np.where(np.isfinite(value).any(axis=0), value, violation).argmin(axis=0), cells]
    return Incumbent.at(task, x)


def polish(task: Task, inputs: Mapping[str, Any], best: Incumbent) -> None:
    """Descend within the smooth piece that holds each point, and move it onto a round number that is as good."""
    problem, x, cells = task.problem, best.x.copy(), np.arange(len(task))
    trials = x[:, None]
    if (moving := np.flatnonzero((task.step == 0).any(axis=1))).size:
        outcomes = problem.at_jumps.values(problem.by_name(x), task.given())
        held = {**inputs, **problem.by_name(x)}
        held |= {f"@{place}": np.broadcast_to(outcome, len(cells)) for place, outcome in enumerate(outcomes)}
        piece = Program(_piece(problem.measures, problem.jumps, [problem.names[axis] for axis in moving]))
        end = x.copy()
        end[moving] = _descend(task, piece, held, moving, x[moving], ((task.step > 0) | _is_at_edge(task, x))[moving])
        trials = end[:, None] + _TOWARD_INSIDE * (x - end)[:, None]
    trials = np.concatenate([trials, x[:, None]], axis=1)
    values = task.rate(trials)[0]
    best.x, best.value = _onto_round_numbers(task, trials[:, values.argmin(axis=0), cells], values.min(axis=0))


def _is_at_edge(task: Task, x: Array) -> Mask:
    """Whether the values end right beside each variable. A descent cannot take differences there, so it holds it."""
    moves = _AT_EDGE * both_ways(len(x))[:, :, None] * np.where(x == 0, 1.0, np.abs(x))[:, None]
    has_no_value = np.isinf(task.rate(task.placed(x[:, None] + moves))[1])
    return has_no_value[: len(x)] | has_no_value[len(x) :]


def _onto_round_numbers(task: Task, x: Array, value: Array) -> tuple[Array, Array]:
    """Round each variable where that is no worse.

    A slight rounding may cost a rounding error. A coarse one must gain something, as it does at a kink.
    """
    for digits in _DIGITS:
        allowance = (10 if digits > _SLIGHT_ROUNDING else -1) * ROUNDING
        for axis in range(len(x)):
            trial = x.copy()
            nearest = rounded(x[axis], digits) if digits else np.round(x[axis], _DECIMALS)
            trial[axis] = np.clip(nearest, task.low[axis], task.high[axis]) + 0.0
            new, keeps_step = task.rate(trial)[0], (task.step[axis] == 0) | (digits == _DIGITS[0])
            keep = keeps_step & (new <= value + allowance * np.abs(value)) & ((new < value) | (digits > 0))
            x, value = np.where(keep, trial, x), np.where(keep, new, value)
    return x, value


def _piece(measures: Sequence[Node], jumps: Sequence[Node], names: Sequence[str]) -> list[Node]:
    """The measures on one smooth piece: each jump's outcome becomes an input, and new constraints keep it true."""
    outcomes, piece_limits = {jump: variable(f"@{place}") for place, jump in enumerate(jumps)}, []
    for jump, outcome in outcomes.items():
        a, b = jump.arguments[0], jump.arguments[-1]
        if jump.names.isdisjoint(names) or jump.operation == "equal":
            continue
        if jump.switch == "comparison":
            # The outcome is 1 where a is below b and 0 otherwise, so this keeps a − b on its present side of 0.
            piece_limits.append((2 * outcome - 1) * (a - b))
        else:
            start = outcome - {"floor": 0.0, "ceil": 1.0, "rint": 0.5}[jump.operation]
            piece_limits += [start - a, a - start - 1]
    objective, *constraints = substituted([*measures, *piece_limits], outcomes)
    return [objective, *(constraint for constraint in constraints if not constraint.names.isdisjoint(names))]


def _descend(task: Task, piece: Program, held: Mapping[str, Any], moving: Index, start: Array, fixed: Mask) -> Array:
    """The end of a local search on one piece, in the `moving` variables. Those that are `fixed` stay at the start."""
    names, size = [task.problem.names[axis] for axis in moving], start.shape[1]

    def bind(cells: Index) -> Evaluate:
        inputs = {name: value[cells] if np.size(value) > 1 else value for name, value in held.items()}

        def evaluate(x: Sequence[Array]) -> tuple[Array, Array]:
            shape = np.broadcast_shapes(*(each.shape for each in x), cells.shape)
            found = np.array(
                [np.broadcast_to(v, shape) for v in piece.values(inputs | dict(zip(names, x, strict=True)))]
            )
            return found[:1], found[1:]

        return evaluate

    low, high = np.where(fixed, start, task.low[moving]), np.where(fixed, start, task.high[moving])
    scales = np.zeros(size), np.full(size, STEP)
    problem = Problem(
        bind, np.arange(size), low, high, np.zeros(low.shape, bool), [False] * len(names), *scales, np.ones(size, bool)
    )
    typical = np.maximum(np.abs(start), np.minimum(np.abs(low), np.abs(start) + 1))
    margin = np.maximum(_ORIGIN_SHARE * typical, _LEAST_MARGIN * (low <= 0))
    # The search moves in the logarithm of the distance from an origin, which must not lie far from the point.
    problem.low = np.maximum(low, start - _MOST_MARGINS * margin)
    begun = problem.rated(Points.at(start.copy(), problem.low - margin, *scales))
    return finish(problem, local_search(problem, begun)).x
