"""One search over a batch: integers outside, continuous decisions inside, and ever finer numerics."""

from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import Array, Decision, Index, Mask, Status
from fuzzyinv.contracts.basics import is_solved
from fuzzyinv.optimize import Verdict, search
from fuzzyinv.optimize.integers import LARGEST, search_integers
from fuzzyinv.policy.batch import MOST_EFFORT, PATIENT_EFFORT, Batch
from fuzzyinv.policy.items import search_items
from fuzzyinv.policy.landscape import Aim, Found, Landscape, problem_for
from fuzzyinv.policy.reasons import failed, infeasible, unbounded
from fuzzyinv.policy.space import Space

_MOST_JOINT_VARIABLES = 8
_HELD_LEEWAY = 1e-9
_LAST_ACCURACY = 1e-6
_RAN_OFF = (Verdict.UNBOUNDED, Verdict.UNCHECKED, Verdict.AT_EDGE)


def optimise(batch: Batch, aim: Aim, starts: Sequence[Array] = ()) -> Found:
    """The best policy of each cell; with no free decision, the held one. `starts` are hints."""
    space = Space.of(batch)
    found = Found.nothing(batch, Status.INFEASIBLE)
    found.message[:] = space.conflicts()
    busy = np.flatnonzero(found.message == "")
    integer = next((decision for decision in batch.free if decision.integer), None)
    if integer and busy.size:
        found.put(busy, _over_integer(batch.take(busy), space.take(busy), aim.take(busy), integer))
        return found
    # A quick evaluation serves the search wherever a finer one agrees with it at the answer.
    for effort in range(MOST_EFFORT):
        if not busy.size:
            break
        part = batch.take(busy)
        # Where a priced search has failed, its last point would only mislead the next.
        earlier = np.where(is_solved(found.status) | (batch.items == 1), found.policy, np.nan)
        hints = [start[..., busy] for start in ([earlier, *starts] if effort else starts)]
        attempt, confirmed = _attempt(part, space.take(busy), aim.take(busy), hints, effort)
        found.put(busy, attempt)
        busy = busy[~confirmed]
    rough = busy[is_solved(found.status[busy])]
    found.status[rough] = Status.FAILED.value
    found.message[rough] = "the model's integrals or ranges could not be computed accurately at this policy"
    return found


def _attempt(batch: Batch, space: Space, aim: Aim, hints: Sequence[Array], effort: int) -> tuple[Found, Mask]:
    found = Found.nothing(batch, Status.OPTIMAL if batch.free else Status.EVALUATED)
    verdict = runaway = np.zeros(batch.size, np.intp)
    if not batch.free:
        found.policy, found.strict[:] = space.held.copy(), True
    elif batch.items * len(batch.free) > _MOST_JOINT_VARIABLES and batch.items > 1:
        found.policy, found.strict, verdict, runaway = search_items(batch, space, aim, hints, effort)
    else:
        starts = np.stack([space.variables_at(hint) for hint in hints], axis=1) if hints else None
        solution = search(problem_for(batch, space, aim, effort), starts, patient=effort == PATIENT_EFFORT)
        found.policy, found.strict = space.policy(solution.points.x), solution.points.strict
        verdict, runaway = solution.verdict, solution.runaway

    coarse = Landscape(batch, effort, _HELD_LEEWAY)
    criteria, coarse_excess = coarse.measure(found.policy)
    found.criteria, excess = Landscape(batch, effort + 1, _HELD_LEEWAY).measure(found.policy)
    found.effort[:] = effort + 1
    agree = _agree(criteria, found.criteria, coarse, aim)
    confirmed = agree[aim.heeded].all(axis=0)
    confirmed &= _refine(batch, aim, found, np.flatnonzero(confirmed & ~agree.all(axis=0)))
    confirmed &= ((excess > 0) == (coarse_excess > 0)).all(axis=0)
    if not batch.free:
        void = ~np.isfinite(found.criteria).all(axis=0) | np.isnan(excess).any(axis=0)
        verdict = np.select([(excess > 0).any(axis=0), void], [Verdict.INFEASIBLE, Verdict.NO_VALUE], Verdict.OPTIMAL)
    for cell in np.flatnonzero(verdict != Verdict.OPTIMAL):
        if verdict[cell] == Verdict.INFEASIBLE:
            missed = found.criteria[aim.capped, cell] >= (aim.ceilings - 1e-6 * np.abs(aim.span))[aim.capped, cell]
            reason = infeasible(batch, excess[:, cell] > 0, aim.capped[missed])
        elif verdict[cell] == Verdict.UNBOUNDED:
            reason = unbounded(batch, batch.free[(abs(runaway[cell]) - 1) // batch.items], runaway[cell] > 0)
        else:
            reason = failed(batch, Verdict(verdict[cell]))
        found.status[cell], found.message[cell] = reason[0].value, reason[1]

    # A cell without a policy needs no precise values, only ones that cannot have misled the search.
    close = np.isclose(criteria, found.criteria, rtol=_LAST_ACCURACY, atol=0).all(axis=0)
    confirmed |= np.isin(verdict, _RAN_OFF) & (close | (np.abs(found.policy) > LARGEST).any(axis=(0, 1)))
    confirmed |= (verdict == Verdict.INFEASIBLE) & (excess > 0).any(axis=0)
    if batch.free:
        # Only a checked optimum is final after the fast search.
        confirmed &= ~_may_reach_further(verdict, found.policy, hints[0]) if effort else verdict == Verdict.OPTIMAL
    return found, confirmed


def _may_reach_further(verdict: Index, policy: Array, earlier: Array) -> Mask:
    """Finer integrals have values where coarse ones gave NaN, so an edge that has receded may recede again."""
    return (verdict == Verdict.CUT_OFF) | ((verdict == Verdict.AT_EDGE) & (policy > 1.2 * earlier).any(axis=(0, 1)))


def _agree(rough: Array, fine: Array, landscape: Landscape, aim: Aim) -> Mask:
    """Whether each criterion, as `landscape` gave it, stands at the next effort."""
    last = landscape.propagation.effort == MOST_EFFORT - 1
    size = np.maximum(np.abs(rough), 1e-3 * np.where(aim.zero == 0, 0, np.abs(aim.span)))
    return np.abs(fine - rough) <= (_LAST_ACCURACY if last else landscape.propagation.accuracy) * size


def _refine(batch: Batch, aim: Aim, found: Found, busy: Index) -> Mask:
    """Criteria that did not steer the search need finer values, but no new search. Says which cells got them."""
    for effort in range(int(found.effort[0]), MOST_EFFORT):
        if not busy.size:
            break
        part, rough = batch.take(busy), found.criteria[:, busy]
        found.criteria[:, busy] = Landscape(part, effort + 1).measure(found.policy[..., busy])[0]
        found.effort[busy] = effort + 1
        busy = busy[~_agree(rough, found.criteria[:, busy], Landscape(part, effort), aim.take(busy)).all(axis=0)]
    return ~np.isin(np.arange(batch.size), busy)


def _over_integer(batch: Batch, space: Space, aim: Aim, decision: Decision) -> Found:
    k = space.decisions.index(decision)
    low = np.where(space.low_excluded[k, 0], np.floor(space.low[k, 0]) + 1, np.ceil(space.low[k, 0] - 1e-9))
    high = np.floor(space.high[k, 0] + 1e-9)
    merit = np.zeros(0)

    def solve(cells: Index, values: Array) -> Found:
        nonlocal merit
        found = optimise(batch.take(cells).holding({decision.name: values}), aim.take(cells))
        merit = aim.take(cells).terms(found.criteria[:, None]).max(axis=0)[0]
        return found

    def rank(found: Found) -> tuple[Array, Array]:
        return np.where(found.status == Status.INFEASIBLE.value, 2.0, ~np.isfinite(merit)), merit

    found = search_integers(low, high, solve, rank)
    solved = is_solved(found.status)
    found.status[solved] = Status.OPTIMAL.value
    for cell in np.flatnonzero(solved & np.isinf(high) & (found.policy[k, 0] - low > LARGEST / 1000)):
        status, found.message[cell] = unbounded(batch, decision, True)
        found.status[cell] = status.value
    return found
