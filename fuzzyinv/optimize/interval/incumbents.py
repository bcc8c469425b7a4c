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
"""In decades, of each sweep of the coordinate search."""
_SHARES = np.array(sorted(np.linspace(-1, 1, 37), key=abs))[:, None]
"""The nearest come first, so that among equally good points the search stays where it is."""
_TOWARD_INSIDE = np.array([0, 1e-12, 1e-9, 1e-6, 1e-3])[:, None]
"""A descent may end a little outside its piece, so these shares of the way back are tried too."""
_AT_EDGE = 1e-9
"""A variable is on the edge of the domain if a move of this share leaves it."""


def coordinate_search(task: Task) -> Incumbent:
    """A rough start: a grid along each variable in turn."""
    x, cells = task.placed(np.where(task.high - task.low < 1e9, (task.low + task.high) / 2, 1.0)), np.arange(len(task))
    for reach in _REACHES:
        for axis in range(len(x)):
            trials = np.repeat(x[:, None], len(_SHARES), axis=1)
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
    """Where the values end right beside a variable. A descent cannot take differences there, so it leaves it alone."""
    moves = _AT_EDGE * both_ways(len(x))[:, :, None] * np.where(x == 0, 1.0, np.abs(x))[:, None]
    has_no_value = np.isinf(task.rate(task.placed(x[:, None] + moves))[1])
    return has_no_value[: len(x)] | has_no_value[len(x) :]


def _onto_round_numbers(task: Task, x: Array, value: Array) -> tuple[Array, Array]:
    """A slight rounding may cost a rounding error. A coarse one must gain something, as it does at a kink."""
    for digits in (12, 10, 8, 6, 4, 0):
        allowance = (10 if digits > 8 else -1) * ROUNDING
        for axis in range(len(x)):
            trial = x.copy()
            trial[axis] = (
                np.clip(rounded(x[axis], digits) if digits else np.round(x[axis], 6), task.low[axis], task.high[axis])
                + 0.0
            )
            new, keeps_step = task.rate(trial)[0], (task.step[axis] == 0) | (digits == 12)
            keep = keeps_step & (new <= value + allowance * np.abs(value)) & ((new < value) | (digits > 0))
            x, value = np.where(keep, trial, x), np.where(keep, new, value)
    return x, value


def _piece(measures: Sequence[Node], jumps: Sequence[Node], names: Sequence[str]) -> list[Node]:
    """With each jump's outcome as an input, and constraints that keep it so."""
    outcomes, walls = {jump: variable(f"@{place}") for place, jump in enumerate(jumps)}, []
    for jump, outcome in outcomes.items():
        a, b = jump.arguments[0], jump.arguments[-1]
        if jump.names.isdisjoint(names) or jump.operation == "equal":
            continue
        if jump.switch == "comparison":
            walls.append((2 * outcome - 1) * (a - b))
        else:
            start = outcome - {"floor": 0.0, "ceil": 1.0, "rint": 0.5}[jump.operation]
            walls += [start - a, a - start - 1]
    objective, *rules = substituted([*measures, *walls], outcomes)
    return [objective, *(rule for rule in rules if not rule.names.isdisjoint(names))]


def _descend(task: Task, piece: Program, held: Mapping[str, Any], moving: Index, start: Array, fixed: Mask) -> Array:
    names, size = [task.problem.names[axis] for axis in moving], start.shape[1]

    def bind(cells: Index) -> Evaluate:
        own = {name: value[cells] if np.size(value) > 1 else value for name, value in held.items()}

        def evaluate(x: Sequence[Array]) -> tuple[Array, Array]:
            shape = np.broadcast_shapes(*(each.shape for each in x), cells.shape)
            found = np.array([np.broadcast_to(v, shape) for v in piece.values(own | dict(zip(names, x, strict=True)))])
            return found[:1], found[1:]

        return evaluate

    low, high = np.where(fixed, start, task.low[moving]), np.where(fixed, start, task.high[moving])
    scales = np.zeros(size), np.full(size, STEP)
    problem = Problem(
        bind, np.arange(size), low, high, np.zeros(low.shape, bool), [False] * len(names), *scales, np.ones(size, bool)
    )
    margin = np.maximum(0.1 * np.maximum(np.abs(start), np.minimum(np.abs(low), np.abs(start) + 1)), 1e-6 * (low <= 0))
    # The search moves by ratios from an origin, which must not lie far from the point.
    problem.low = np.maximum(low, start - 30 * margin)
    begun = problem.rated(Points.at(start.copy(), problem.low - margin, *scales))
    return finish(problem, local_search(problem, begun)).x
