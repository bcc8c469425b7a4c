"""Searching a model with many items, by Lagrangian decomposition of the sums that couple them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator, Scalarisation, over
from fuzzyinv.compile.search_problem import problem_for, smooth_derivatives
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.basics import SetupError
from fuzzyinv.fuzzy.effort import QUICK, THOROUGH, Effort
from fuzzyinv.optimize import Evaluate, Problem, Verdict, search
from fuzzyinv.optimize.decomposition.dual_search import Decomposed, decompose
from fuzzyinv.optimize.problem import STEP, TOLERANCE

_MOST_JOINT_VARIABLES = 40
"""Where a decomposition fails, up to this many variables are searched together instead."""


def search_items(
    batch: Batch, space: Space, scalarisation: Scalarisation, hints: Sequence[Array], effort: Effort
) -> tuple[Array, Mask, Index, Index, Array, Array]:
    """By cell: the policy, whether it is strict, the verdict, the diverging variable, the gap, and its multipliers."""
    outcomes = []
    for cell in np.arange(batch.size)[:, None]:
        own_space = space.take(cell)
        usable = (hint[..., cell] for hint in hints if np.isfinite(hint[..., cell]).all())
        start = next(map(own_space.variables_at, usable), None)
        found = _one_cell(batch.take(cell), own_space, scalarisation.take(cell), start, effort)
        own_policy = own_space.policy(found.x.reshape(-1, 1))[..., 0]
        outcomes.append(
            (own_policy, found.strict, found.verdict, found.divergence, found.gap, _multipliers(batch, found))
        )
    policy, strict, verdict, divergence, gap, multipliers = (
        np.stack(part, axis=-1) for part in zip(*outcomes, strict=True)
    )
    return policy, strict, verdict, divergence, gap, multipliers


def _multipliers(batch: Batch, found: Decomposed) -> Array:
    """A decomposition's multipliers, laid out as `Answer.multipliers`."""
    if found.multipliers is None:
        return np.full(len(batch.criteria) + batch.limited_sums + 1, np.nan)
    return np.append(found.multipliers.gradient, found.multipliers.constant)


def _one_cell(
    batch: Batch, space: Space, scalarisation: Scalarisation, start: Array | None, effort: Effort
) -> Decomposed:
    """Decompose one cell. If that fails and the variables are few, search them all together instead."""
    whole, count = Evaluator(batch, effort), len(batch.criteria)
    limits = whole.limits()

    def outer(sums: Array) -> tuple[Array, Array]:
        criteria, used = sums[:count, :, None], sums[count:, :, None]
        terms = scalarisation.terms(criteria)
        excess = np.concatenate([over(used, limits), scalarisation.excess(criteria)])
        return terms[..., 0], excess[..., 0]

    items = _items_apart(batch, space, effort)
    found = decompose(items, outer, None if start is None else start.reshape(-1, batch.items), effort is THOROUGH)
    # The decomposition numbers the decisions. The caller numbers the variables, of which each decision has one an item.
    found.divergence = int(np.sign(found.divergence)) * ((abs(found.divergence) - 1) * batch.items + 1)
    # A decomposition is valid only if the items' criteria add up to the cell's, which a defuzzifier may prevent.
    shares = items.sample(list(found.x[:, None]))[0][:count, 0]
    together = whole.measure(space.policy(found.x.reshape(-1, 1)))[0][:, 0]
    additive = not (np.abs(shares.sum(axis=1) - together) > TOLERANCE * np.abs(shares).sum(axis=1)).any()
    if additive and (found.verdict == Verdict.OPTIMAL or effort is QUICK):
        return found
    if found.x.size <= _MOST_JOINT_VARIABLES:
        joint = search(
            problem_for(batch, space, scalarisation, effort),
            found.x.reshape(-1, 1, 1),
            thorough=effort is THOROUGH,
        )
        return Decomposed(
            joint.points.x, Verdict(joint.verdict[0]), int(joint.divergence[0]), bool(joint.points.strict[0])
        )
    if not additive:
        names = batch.setup.names
        raise SetupError(
            f"defuzzifier={names['defuzzifier']} with propagation={names['propagation']} does not add up over items, "
            f"so it serves {_MOST_JOINT_VARIABLES // len(batch.free)} items at most. "
            "Use graded_mean or signed_distance, or propagation=parameters"
        )
    return found


def _items_apart(batch: Batch, space: Space, effort: Effort) -> Problem:
    """Each item of one cell as a cell of the solver's, whose terms are its shares of the sums."""
    apart, spaces = batch.apart(), space.apart()

    def bind(rows: Index) -> Evaluate:
        evaluator, own = Evaluator(apart.take(rows), effort), spaces.take(rows)

        def evaluate(x: Sequence[Array]) -> tuple[Array, Array]:
            criteria, used, excess = evaluator.parts(evaluator.by_name(own.decided(x)))
            batch.budget.count(criteria[0].size)
            return np.concatenate([criteria, used]), excess

        return evaluate

    exact = smooth_derivatives(apart, spaces, effort)
    sizes = np.zeros(batch.items), np.full(batch.items, STEP)
    problem = Problem(bind, np.arange(batch.items), *spaces.variables(), *sizes, batch.single_valley())
    return replace(problem, bind_derivatives=exact.take if exact else None)
