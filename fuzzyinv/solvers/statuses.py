"""The status and the message of each cell, from the evidence that its search and its proof have left."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Status
from fuzzyinv.contracts.basics import texts
from fuzzyinv.optimize import Verdict
from fuzzyinv.solvers.answer import Answer

CLOSE_ENOUGH = 1e-4
"""A policy with a known gap up to this share is optimal without a check. Most global solvers stop at such a gap."""
BY_PROOF = "interval branch and bound"
"""The name of this method in the column `search`."""
_AT_CAP = 1e-6
"""A criterion within this share of its span from its cap is named as the reason why no policy is feasible."""
_POLE_DECIMALS = 12
"""A pole's position is rounded to this many decimals, so that one found just beside 0 is reported at 0."""

OF_IDLE_CELL = Status.OPTIMAL
"""Where a model says that nothing is demanded, ordering nothing needs no search to be the best policy."""

_NO_BEST_POLICY = Verdict.UNBOUNDED, Verdict.POLE
_NO_POLICY = Verdict.INFEASIBLE, Verdict.EMPTY_RANGE
_DOUBTS = {
    Verdict.UNCHECKED: "no search found a policy that passes the optimality check",
    Verdict.NO_MULTIPLIERS: "no policy could be shown to be the best, because some item jumps between small and very "
    "large values as the shared limits tighten. Giving goals may help",
    Verdict.AT_EDGE: "the objective keeps improving up to where the model gives NaN or overflows, or up to the end of "
    "the search, so there may be no best policy",
    Verdict.CUT_OFF: "far from the best policy found, the objective improves again until the model gives NaN or "
    "overflows, so a better one may lie there",
    Verdict.NO_VALUE: "the model gave NaN or infinity for every policy tried",
    Verdict.DISCONTINUOUS: "the objective jumps (the model compares or rounds), and without a proof such a search can "
    "be trusted for only two decisions, or for items that share no limit. Hold the others with params.NAME",
    Verdict.OVER_BUDGET: "the search used up its budget of evaluations",
    Verdict.INACCURATE: "the model's integrals or ranges could not be computed accurately at this policy",
}


def with_statuses(batch: Batch, scalarisation: Scalarisation, found: Answer) -> Answer:
    """The answer with each cell's status and message. This is the one place that calls a policy optimal."""
    has_policy = (
        found.is_feasible(scalarisation) & found.accurate & ~np.isin(found.verdict, _NO_BEST_POLICY + _NO_POLICY)
    )
    # For items under a shared limit, the check is the duality gap.
    is_checked = (found.verdict == Verdict.OPTIMAL) & ~(found.duality_gap > CLOSE_ENOUGH)
    is_bounded = has_policy & (found.gap <= CLOSE_ENOUGH) & ((found.verdict != Verdict.AT_EDGE) | (batch.items == 1))
    best = Status.OPTIMAL if batch.free else Status.EVALUATED
    found = replace(found, status=texts(batch.size, best), message=texts(batch.size))
    conflicts = Space.of(batch).conflicts() if (found.verdict == Verdict.EMPTY_RANGE).any() else found.message
    for cell in np.flatnonzero(~(is_checked | is_bounded))[:, None]:
        own, [verdict] = found.take(cell), found.verdict[cell]
        if verdict == Verdict.EMPTY_RANGE:
            status, message = Status.INFEASIBLE, conflicts[cell[0]]
        elif verdict == Verdict.INFEASIBLE:
            status, message = Status.INFEASIBLE, _why_infeasible(batch, scalarisation.take(cell), own)
        elif verdict in _NO_BEST_POLICY:
            status, message = Status.UNBOUNDED, _why_unbounded(batch, own)
        elif verdict == Verdict.UNCOMPUTED:
            status = Status.FEASIBLE if has_policy[cell[0]] else Status.FAILED
            message = _why_uncomputed(batch.take(cell), own, status)
        elif has_policy[cell[0]]:
            status, message = Status.FEASIBLE, _why_not_optimal(batch.take(cell), own)
        else:
            status, message = Status.FAILED, _with_advice(batch.take(cell), Verdict(verdict))
        found.status[cell], found.message[cell] = status.value, message
    return found


def _why_not_optimal(batch: Batch, found: Answer) -> str:
    """The message of a `feasible` row. `batch` and `found` hold only its cell."""
    [gap], [duality_gap], verdict = found.gap, found.duality_gap, Verdict(found.verdict[0])
    if verdict == Verdict.OPTIMAL:
        return (
            "this policy may not be the best: some items have two very different good policies, and another mix of "
            f"them may be better by up to {np.fmin(gap, duality_gap):.1e} of the totals. To compare mixes, hold those "
            "items with items.ITEM.NAME"
        )
    known = f". Another may be better by up to {gap:.1e} of the objective" if np.isfinite(gap) else ""
    if found.search[0] == BY_PROOF and verdict == Verdict.UNCHECKED:
        doubt = "branch and bound found it but could not prove it, and no local search confirms it"
        return f"this policy may not be the best: {_with_advice(batch, verdict, doubt + known)}"
    return f"this policy may not be the best: {_with_advice(batch, verdict, _DOUBTS[verdict] + known)}"


def _why_uncomputed(batch: Batch, found: Answer, status: Status) -> str:
    """The message of a row with an integral that could not be computed. `batch` and `found` hold only its cell."""
    fault = f"{found.uncomputed[0]} could not be computed accurately"
    if status == Status.FAILED:
        return f"{fault}. It may diverge, or have too many waves or steps in its range"
    doubt = f"{fault} at some other policies, which may be better"
    return f"this policy may not be the best: {_with_advice(batch, Verdict.UNCOMPUTED, doubt)}"


def _with_advice(batch: Batch, verdict: Verdict, doubt: str = "") -> str:
    """The doubt that a verdict leaves, followed by what the user could try. `batch` holds only one cell."""
    if not batch.free and verdict != Verdict.INACCURATE:
        return "the model gives NaN or infinity at this policy"
    doubt = doubt or _DOUBTS[verdict]
    if verdict in (Verdict.NO_VALUE, Verdict.DISCONTINUOUS, Verdict.INACCURATE):
        return doubt
    space, advice = Space.of(batch), []
    open_ended = [space.decisions[k].name for k in space.free if np.isinf(space.high[k]).any()]
    if keys := " and ".join(f"bounds.{name}" for name in open_ended):
        advice.append(f"Set {keys} to the range that makes sense")
    elif verdict != Verdict.OVER_BUDGET:
        advice.append("Every decision has bounds. Narrower ones may help, or holding one with params.NAME")
    if verdict == Verdict.OVER_BUDGET and batch.inputs.fuzzy and batch.setup.propagation.gives_true_range:
        advice.append("Each evaluation looks for extremes inside the cuts, which propagation=parameters does not")
    return ". ".join([doubt, *advice])


def _why_infeasible(batch: Batch, scalarisation: Scalarisation, found: Answer) -> str:
    """The message of an `infeasible` row. `scalarisation` and `found` hold only its cell."""
    every = [f"{rule.name} ({rule.about})" for rule in batch.constraints]
    broken = [text for text, excess in zip(every, found.excess[:, 0], strict=True) if excess > 0]
    if not batch.free:
        return f"the held policy breaks {' and '.join(broken)}"
    caps = scalarisation.ceilings - _AT_CAP * np.abs(scalarisation.span)
    if missed := [batch.criteria[k].name for k in scalarisation.capped if found.criteria[k, 0] >= caps[k, 0]]:
        return unmet_goals(missed, broken)
    return f"no policy meets {' and '.join(broken or every or ['the goals'])}"


def unmet_goals(names: Sequence[str], rules: Sequence[str] = ()) -> str:
    within = f" within {' and '.join(rules)}" if rules else ""
    return f"no policy meets all the goals above membership 0{within}. Relax the worst end of: {', '.join(names)}"


def _why_unbounded(batch: Batch, found: Answer) -> str:
    """The message of an `unbounded` row. `found` holds only its cell."""
    [divergence], model = found.divergence, batch.setup.model
    decision = model.decisions[abs(divergence) - 1]
    if found.verdict[0] == Verdict.POLE:
        pole = round(found.pole[0], _POLE_DECIMALS) + 0.0  # Adding 0 turns −0 into 0.
        where = f"{decision.name} nears {pole:.8g}"
        return (
            f"there is no best policy: the objective improves without limit as {where}. "
            f"Set bounds.{decision.name} to a range that leaves that value out"
        )
    unused = [rule.limit for rule in model.constraints if rule not in batch.constraints]
    keys = " or ".join([f"bounds.{decision.name}", *(f"params.{name}" for name in unused)])
    way = "grows without end" if divergence > 0 else f"shrinks toward {decision.range.low:g}"
    return f"there is no best policy: the objective keeps improving as {decision.name} {way}. Hold it, or set {keys}"
