"""The searches that need only values, each for the decisions that it suits.

Decisions that take steps, or along which the objective can jump, are searched one inside another by branch and
bound. The smooth ones are left to the innermost search.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.compile.jumps import Jumps
from fuzzyinv.compile.search_problem import problem_for
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Decision, Index, Mask
from fuzzyinv.fuzzy.effort import THOROUGH, Effort
from fuzzyinv.optimize import Evaluate, Problem, Solution, Verdict, search
from fuzzyinv.optimize.local.branch_and_bound import branch_and_bound
from fuzzyinv.optimize.problem import TOLERANCE
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.candidates import candidates_of
from fuzzyinv.solvers.discontinuities import breaks_of, jumps_around
from fuzzyinv.solvers.items import search_items

_MOST_JOINT_VARIABLES = 8
"""Up to this many, the decisions of all items are searched together."""
MOST_JUMPING = 2
"""At most this many continuous decisions with jumps are branched on, since each multiplies the work by hundreds."""
_INNER_CELLS = 8192
"""Inner searches run in blocks of at most this many cells, which limits the size of their arrays."""
_INNER_TOLERANCE, _OUTER_TOLERANCE = 1e-11, 1e-9
"""The tolerances of the innermost search and of one around it, which is looser so as not to chase the inner error."""
_OUT_OF_RANGE = 1e100
"""The violation of a value that leaves another decision no room."""


def before_search(batch: Batch, space: Space) -> Answer:
    """The held decisions, with no feasible policy yet."""
    found = replace(Answer.nothing(batch), policy=space.held.copy())
    found.verdict[:], found.violation[:] = Verdict.INFEASIBLE, _OUT_OF_RANGE
    return found


def locate(batch: Batch, space: Space, scalarisation: Scalarisation, hints: Sequence[Array], effort: Effort) -> Answer:
    """The best policy that the searches find at one effort, or that the model states itself."""
    found = _search_by_kind(batch, space, scalarisation, hints, effort)
    # Only the smooth search has seen the candidates.
    for cells, policy, value in candidates_of(batch, space, scalarisation, found.policy, effort):
        better = (value < found.value[cells] - TOLERANCE * np.abs(value)) & (found.verdict[cells] == Verdict.OPTIMAL)
        found.policy[..., cells[better]], found.value[cells[better]] = policy[..., better], value[better]
    return found


def _search_by_kind(
    batch: Batch,
    space: Space,
    scalarisation: Scalarisation,
    hints: Sequence[Array],
    effort: Effort,
    *,
    outermost: bool = True,
) -> Answer:
    """Branch on the first decision that is discrete or has jumps. If there is none, run the smooth search.

    Cells that need different searches are split into two parts, and each part comes back here.
    """
    again = partial(_search_by_kind, effort=effort, outermost=outermost)
    if not batch.jumps.followed and not batch.jumps.switches:
        return _search_black_box(batch, space, scalarisation, hints, again)
    jumping = [decision for decision in batch.free if batch.jumps.involve(decision.name)]
    stepped = {decision.name: batch.steps(decision) > 0 for decision in batch.free if decision.integer or decision.step}
    jumps_are_too_many = batch.items > 1 or sum(not each.integer for each in jumping) > MOST_JUMPING
    # Other bounds may depend on an integer, so those come first.
    for decision in sorted(batch.free, key=lambda decision: not decision.integer) if batch.items == 1 else ():
        uneven = not jumps_are_too_many and batch.has_jumps_or_breaks(decision)
        chosen = stepped.get(decision.name, np.zeros(batch.size, bool)) | uneven
        if chosen.all():
            return _branch_on(decision, batch, space, scalarisation, effort, outermost)
        if chosen.any():
            return _in_two_parts(chosen, batch, space, scalarisation, hints, again)
    uses_surrogate = _has_surrogate(batch, scalarisation, effort) & (not jumping)
    if uses_surrogate.any() and not uses_surrogate.all():
        return _in_two_parts(uses_surrogate, batch, space, scalarisation, hints, again)
    found = _search_smooth(
        batch, space, scalarisation, hints, effort, outermost and effort is THOROUGH, bool(uses_surrogate.all())
    )
    if jumping:
        found.verdict[jumps_around(batch, space, found.policy)] = Verdict.DISCONTINUOUS
    return found


def _search_black_box(
    batch: Batch, space: Space, scalarisation: Scalarisation, hints: Sequence[Array], solve: Callable[..., Answer]
) -> Answer:
    """Search a function that could not be traced or recorded: as a smooth one, and again if its values show a jump."""
    rough = batch.with_jumps(Jumps.anywhere([decision.name for decision in batch.free]))
    found = solve(batch.with_jumps(Jumps()), space, scalarisation, hints)
    if (cells := np.flatnonzero(jumps_around(batch, space, found.policy))).size:
        found.put(cells, solve(rough.take(cells), space.take(cells), scalarisation.take(cells), ()))
    return found


def _in_two_parts(
    chosen: Mask,
    batch: Batch,
    space: Space,
    scalarisation: Scalarisation,
    hints: Sequence[Array],
    solve: Callable[..., Answer],
) -> Answer:
    """Solve the `chosen` cells and the others separately, and put the answers together."""
    found = before_search(batch, space)
    for cells in (np.flatnonzero(chosen), np.flatnonzero(~chosen)):
        parts = batch.take(cells), space.take(cells), scalarisation.take(cells), [hint[..., cells] for hint in hints]
        found.put(cells, solve(*parts))
    return found


def _has_surrogate(batch: Batch, scalarisation: Scalarisation, effort: Effort) -> Mask:
    """By cell, whether a cheaper problem may stand in while basins are sought.

    That pays where evaluations are dear, and is safe enough where the model declares only one local minimum.
    """
    plain = batch.items == 1 and len(batch.criteria) == 1 and scalarisation.only is not None
    if not plain or not batch.propagation().box:
        return np.zeros(batch.size, bool)
    if effort.searches_cuts:
        return np.full(batch.size, batch.compiled.is_costly and batch.setup.propagation.gives_true_range)
    return batch.is_nearly_crisp() & (batch.compiled.is_costly | batch.single_valley())


def _search_smooth(
    batch: Batch,
    space: Space,
    scalarisation: Scalarisation,
    hints: Sequence[Array],
    effort: Effort,
    thorough: bool,
    uses_surrogate: bool,
) -> Answer:
    """Search continuous decisions: by multistart, or by Lagrangian decomposition where the items call for it."""
    found = before_search(batch, space)
    # Only a decomposition bounds what other choices of the items' basins could give.
    has_basins = any(rule.limit for rule in batch.constraints) and not batch.single_valley().all()
    if batch.items > 1 and (has_basins or batch.items * len(batch.free) > _MOST_JOINT_VARIABLES):
        found.policy, found.strict, found.verdict, variable, found.duality_gap, found.multipliers = search_items(
            batch, space, scalarisation, hints, effort
        )
        found.search[:] = "Lagrangian decomposition"
    else:
        starts = np.stack([space.variables_at(hint) for hint in hints], axis=1) if hints else None

        def stated(x: Array) -> Iterator[tuple[Index, Array, Array]]:
            for cells, policy, value in candidates_of(batch, space, scalarisation, space.policy(x), effort):
                yield cells, space.take(cells).variables_at(policy), value

        problem = problem_for(batch, space, scalarisation, effort, surrogate=uses_surrogate)
        solution = search(problem, starts, thorough=thorough, stated=stated)
        found.policy, found.strict = space.policy(solution.points.x), solution.points.strict
        found.value, found.violation = solution.points.value, solution.points.violation
        found.verdict, variable, found.search[:] = solution.verdict, solution.divergence, "local search"
    # Variables and decisions are both counted from 1, and each free decision has one variable for each item.
    decision = np.array(space.free)[(np.abs(variable) - 1) // batch.items] + 1
    found.divergence = np.sign(variable) * decision
    return found


def _branch_on(
    decision: Decision, batch: Batch, space: Space, scalarisation: Scalarisation, effort: Effort, outermost: bool
) -> Answer:
    """Branch and bound on one decision, with a search over the other free decisions at each value that it tries."""
    k, innermost = space.decisions.index(decision), len(batch.free) == 1
    if innermost:
        problem = problem_for(batch, space, scalarisation, effort)
    else:
        problem = _outer_problem(decision, batch, space, scalarisation, effort)
    # An integral over levels is no smoother in the decision than it is accurate.
    noise = batch.propagation(effort).accuracy if batch.jumps_within_cuts else 0.0
    steps, breaks = batch.steps(decision), breaks_of(decision, batch, space, problem)
    tolerance = max(_INNER_TOLERANCE if innermost else _OUTER_TOLERANCE, noise)
    solution = branch_and_bound(problem, steps, breaks, tolerance)
    found = before_search(batch, space)
    if innermost:
        found.policy[k, 0], found.verdict[:] = solution.points.x[0], Verdict.OPTIMAL
        found.value, found.violation = solution.points.value, solution.points.violation
        found.strict[:] = len(batch.criteria) == 1
    else:
        found = _search_with_held(decision, batch, scalarisation, solution.points.x[0], effort, outermost)
    found.search[:] = "branch and bound"
    return _with_verdict(found, solution, k)


def _with_verdict(found: Answer, solution: Solution, k: int) -> Answer:
    """The inner search's answer, with the outer search's verdict if that is not optimal.

    An inner `UNBOUNDED` stands.
    """
    own = (solution.verdict != Verdict.OPTIMAL) & (found.verdict != Verdict.UNBOUNDED)
    return replace(
        found,
        verdict=np.where(own, solution.verdict, found.verdict),
        divergence=np.where(own, solution.divergence * (k + 1), found.divergence),
    )


def _search_with_held(
    decision: Decision, batch: Batch, scalarisation: Scalarisation, values: Array, effort: Effort, outermost: bool
) -> Answer:
    """The best policy of each cell, with one decision held at `values`."""
    held = batch.holding({decision.name: values})
    space = Space.of(held)
    found = before_search(batch, space)
    if (cells := np.flatnonzero(~space.has_conflict() & ~held.budget.exhausted)).size:
        part = held.take(cells), space.take(cells), scalarisation.take(cells)
        found.put(cells, _search_by_kind(*part, (), effort, outermost=outermost))
    found.violation[held.budget.exhausted] = np.inf
    return found


def _outer_problem(
    decision: Decision, batch: Batch, space: Space, scalarisation: Scalarisation, effort: Effort
) -> Problem:
    """The best that the other decisions can do, as a function of one."""

    def bind(cells: Index) -> Evaluate:
        def evaluate(x: Sequence[Array]) -> tuple[Array, Array]:
            pairs = np.array([np.broadcast_to(cells, x[0].shape).ravel(), x[0].ravel()])
            (owners, values), places = np.unique(pairs, axis=1, return_inverse=True)
            results = []
            for block in np.array_split(np.arange(len(values)), len(values) // _INNER_CELLS + 1):
                own = owners[block].astype(np.intp)
                found = _search_with_held(
                    decision, batch.take(own), scalarisation.take(own), values[block], effort, False
                )
                results.append([found.value, np.where(np.isinf(found.violation), np.nan, found.violation)])
            value, excess = np.concatenate(results, axis=1)[:, places.reshape(x[0].shape)]
            return value[None], excess[None]

        return evaluate

    k, size = space.decisions.index(decision), batch.size
    ends = space.low[k], space.high[k], space.low_excluded[k]
    return Problem(
        bind, np.arange(size), *ends, [False], scalarisation.magnitude, scalarisation.step, np.zeros(size, bool)
    )
