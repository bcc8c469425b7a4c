"""One search over a batch: repeated with ever finer integrals and ranges, until the next finer ones agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask, Status
from fuzzyinv.contracts.basics import is_solved
from fuzzyinv.optimize import Verdict
from fuzzyinv.policy.batch import MOST_EFFORT, Batch
from fuzzyinv.policy.budget import Budget
from fuzzyinv.policy.evaluator import Evaluator, Found, Scalarisation, measure_finely
from fuzzyinv.policy.locate import Located, locate
from fuzzyinv.policy.reasons import failed, infeasible, unbounded
from fuzzyinv.policy.space import Space

AT_LIMIT = 0.99
"""A decision at this share of its search limit has been stopped by it."""
_HELD_LEEWAY = 1e-9
"""The share by which a reported policy may overstep a constraint, as one typed with nine digits would."""
_LAST_ACCURACY = 1e-6
"""What is accepted where even the finest integrals still move."""
_EXACT = 1e-9
_HUGE = 1e12
"""A decision beyond this has diverged, whatever finer integrals would say."""
_RAN_OFF = (Verdict.UNBOUNDED, Verdict.UNCHECKED, Verdict.AT_EDGE)
_FINAL = (Verdict.DISCONTINUOUS, Verdict.OVER_BUDGET)


def optimise(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array] = ()) -> Found:
    """The best policy of each cell; with no free decision, the held one. `starts` are hints."""
    limits = {decision: batch.search_limit(decision) for decision in batch.free if decision.search_limit}
    if not limits:
        return _refined(batch, scalarisation, starts)
    bounds = dict(batch.bounds)
    for decision, limit in limits.items():
        bounds[decision.name] = np.fmin(bounds.get(decision.name, np.nan), [np.full_like(limit, np.nan), limit])
    found = _refined(replace(batch, bounds=bounds), scalarisation, starts)
    again = np.zeros(batch.size, bool)
    for decision, limit in limits.items():
        values = found.policy[batch.setup.model.decisions.index(decision)].T.ravel()
        stopped = (values >= AT_LIMIT * limit) | np.repeat(found.status == Status.INFEASIBLE.value, batch.items)
        again |= (np.isfinite(limit) & stopped).reshape(batch.size, -1).any(axis=1)
    if (cells := np.flatnonzero(again)).size:
        found.put(
            cells, _refined(batch.take(cells), scalarisation.take(cells), [start[..., cells] for start in starts])
        )
    return found


def _refined(batch: Batch, scalarisation: Scalarisation, starts: Sequence[Array]) -> Found:
    batch = replace(batch, budget=Budget.fresh(batch.size))
    space = Space.of(batch)
    found = Found.nothing(batch, Status.INFEASIBLE)
    found.message[:] = space.conflicts()
    busy = np.flatnonzero(found.message == "")
    # A quick evaluation serves the search wherever a finer one agrees with it at the answer.
    for effort in range(MOST_EFFORT):
        if not busy.size:
            break
        # Where a decomposition has failed, its last point would only mislead the next.
        earlier = np.where(is_solved(found.status) | (batch.items == 1), found.policy, np.nan)
        finest, confirmed = _finest_needed(batch.take(busy), earlier[..., busy], effort), np.zeros(busy.size, bool)
        for each in np.unique(finest).tolist():
            cells = busy[finest == each]
            hints = [start[..., cells] for start in ([earlier, *starts] if effort else starts)]
            part = replace(batch.take(cells), finest=each), space.take(cells), scalarisation.take(cells)
            attempt, confirmed[finest == each] = _attempt(*part, hints, effort)
            found.put(cells, attempt)
        busy = busy[~confirmed]
    rough = busy[is_solved(found.status[busy])]
    found.status[rough] = Status.FAILED.value
    found.message[rough] = "the model's integrals or ranges could not be computed accurately at this policy"
    return found


def _finest_needed(batch: Batch, policy: Array, effort: int) -> Index:
    """By cell, a `Batch.finest`. Where the model's integrals are exact already, only the ranges need more work."""
    finest = np.full(batch.size, MOST_EFFORT)
    if effort > 1 and batch.setup.integrates and batch.inputs.fuzzy:
        fine, *rough = (Evaluator(replace(batch, finest=k), 2, monotone=True).measure(policy)[0] for k in (2, 1, 0))
        for k, values in zip((1, 0), rough, strict=True):
            finest[np.isclose(values, fine, rtol=_EXACT, atol=0).all(axis=0)] = k
    return finest


def _attempt(
    batch: Batch, space: Space, scalarisation: Scalarisation, hints: Sequence[Array], effort: int
) -> tuple[Found, Mask]:
    found = Found.nothing(batch, Status.OPTIMAL if batch.free else Status.EVALUATED)
    located = locate(batch, space, scalarisation, hints, effort) if batch.free else Located.nothing(space)
    verdict = np.where(batch.budget.exhausted, Verdict.OVER_BUDGET, located.verdict)
    found.policy, found.strict, found.gap = located.policy, located.strict | (not batch.free), located.gap

    coarse = Evaluator(batch, effort, _HELD_LEEWAY)
    criteria, coarse_excess = coarse.measure(found.policy)
    found.monotone[:] = effort == 0 and coarse.is_monotone(found.policy)
    finer = replace(batch, finest=batch.finest + 1)
    found.criteria, excess = measure_finely(finer, found.policy, effort + 1, _HELD_LEEWAY, found.monotone)
    found.effort[:] = effort + 1
    agree = _agree(criteria, found.criteria, coarse, scalarisation)
    confirmed = agree[scalarisation.heeded].all(axis=0)
    confirmed &= _refine(batch, scalarisation, found, np.flatnonzero(confirmed & ~agree.all(axis=0)))
    confirmed &= ((excess > 0) == (coarse_excess > 0)).all(axis=0)
    if not batch.free:
        void = ~np.isfinite(found.criteria).all(axis=0) | np.isnan(excess).any(axis=0)
        verdict = np.select([(excess > 0).any(axis=0), void], [Verdict.INFEASIBLE, Verdict.NO_VALUE], Verdict.OPTIMAL)
    for cell in np.flatnonzero(verdict != Verdict.OPTIMAL):
        if verdict[cell] == Verdict.INFEASIBLE:
            missed = (
                found.criteria[scalarisation.capped, cell]
                >= (scalarisation.ceilings - 1e-6 * np.abs(scalarisation.span))[scalarisation.capped, cell]
            )
            reason = infeasible(batch, excess[:, cell] > 0, scalarisation.capped[missed])
        elif verdict[cell] == Verdict.UNBOUNDED:
            reason = unbounded(batch, space.decisions[abs(located.divergence[cell]) - 1], located.divergence[cell] > 0)
        else:
            reason = failed(batch, Verdict(verdict[cell]))
        found.status[cell], found.message[cell] = reason[0].value, reason[1]

    # A cell without a policy needs no precise values, only ones that cannot have misled the search.
    close = np.isclose(criteria, found.criteria, rtol=_LAST_ACCURACY, atol=0).all(axis=0)
    confirmed |= np.isin(verdict, _RAN_OFF) & (close | (np.abs(found.policy) > _HUGE).any(axis=(0, 1)))
    confirmed |= (verdict == Verdict.INFEASIBLE) & (excess > 0).any(axis=0)
    if batch.free:
        # Only a checked optimum is final after the fast search.
        confirmed &= ~_may_reach_further(verdict, found.policy, hints[0]) if effort else verdict == Verdict.OPTIMAL
    return found, confirmed | np.isin(verdict, _FINAL)


def _may_reach_further(verdict: Index, policy: Array, earlier: Array) -> Mask:
    """Finer integrals have values where coarse ones gave NaN, so an edge that has receded may recede again."""
    return (verdict == Verdict.CUT_OFF) | ((verdict == Verdict.AT_EDGE) & (policy > 1.2 * earlier).any(axis=(0, 1)))


def _agree(rough: Array, fine: Array, evaluator: Evaluator, scalarisation: Scalarisation) -> Mask:
    """Whether each criterion, as `evaluator` gave it, stands at the next effort."""
    last = evaluator.propagation.effort == MOST_EFFORT - 1
    size = np.maximum(np.abs(rough), 1e-3 * np.where(scalarisation.zero == 0, 0, np.abs(scalarisation.span)))
    return np.abs(fine - rough) <= (_LAST_ACCURACY if last else evaluator.propagation.accuracy) * size


def _refine(batch: Batch, scalarisation: Scalarisation, found: Found, busy: Index) -> Mask:
    """Criteria that did not steer the search need finer values, but no new search. Says which cells got them."""
    for effort in range(int(found.effort[0]), MOST_EFFORT):
        if not busy.size:
            break
        part, rough = batch.take(busy), found.criteria[:, busy]
        found.criteria[:, busy] = Evaluator(part, effort + 1).measure(found.policy[..., busy])[0]
        found.effort[busy] = effort + 1
        busy = busy[
            ~_agree(rough, found.criteria[:, busy], Evaluator(part, effort), scalarisation.take(busy)).all(axis=0)
        ]
    return ~np.isin(np.arange(batch.size), busy)
