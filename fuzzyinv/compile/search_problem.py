"""A batch as a problem for the searches: its terms and excesses, with their exact derivatives where it has them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Evaluator, Scalarisation, over
from fuzzyinv.compile.exact_derivatives import ExactDerivatives
from fuzzyinv.compile.scalarised import merit_terms, shortfall_input
from fuzzyinv.compile.space import Space
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.effort import QUICK, Effort
from fuzzyinv.fuzzy.propagation import ClosePoints
from fuzzyinv.graph.nodes import Node, switches_in, variable
from fuzzyinv.graph.second_order import second_order
from fuzzyinv.graph.symbols import OpaqueError
from fuzzyinv.optimize import Evaluate, Problem
from fuzzyinv.optimize.problem import Derivatives, Differentiate, Stencil

_POINTS_FOR_DERIVATIVES = 5
"""Against the budget, exact derivatives count as this many evaluations."""


def problem_for(
    batch: Batch, space: Space, scalarisation: Scalarisation, effort: Effort, *, surrogate: bool = False
) -> Problem:
    """The batch as a search sees it, with every item's decisions among the variables of its cell.

    With `surrogate`, the problem also has a cheap approximation: the crisp problem at the parameters' cores. At the
    efforts that search inside the cuts, it is instead the fuzzy problem with the ends of each range taken at corners.
    """

    def bind(batch: Batch, at_corners: bool, cells: Index) -> Evaluate:
        evaluator = Evaluator(batch.take(cells), effort, monotone=at_corners)
        own_space, own_scalarisation = space.take(cells), scalarisation.take(cells)
        charge = partial(charge_call, evaluator.batch, effort)
        limits, capped = evaluator.limits(), own_scalarisation.capped.size
        budget, scenarios = evaluator.batch.budget, evaluator.propagation.scenarios
        evaluator.propagation.on_search = charge

        def evaluate(x: Sequence[Array]) -> tuple[Array, Array]:
            decisions = evaluator.by_name(decided := own_space.decided(x))
            criteria, used, excess = evaluator.parts(ClosePoints(decisions) if isinstance(x, Stencil) else decisions)
            if len(used) or capped:
                excess = np.concatenate([excess, over(used, limits), own_scalarisation.excess(criteria)])
            terms = own_scalarisation.terms(criteria)
            charge(scenarios, terms.shape[1])
            if batch.compiled.graph and batch.compiled.graph.binders:
                has_no_value = np.isnan(terms.sum(axis=0) + excess.sum(axis=0))
                _note_without_value(evaluator.batch, own_space, decided, has_no_value)
            # A cell that has used up its budget gets NaN, because every search stops where there is no value.
            return np.where(exhausted, np.nan, terms) if (exhausted := budget.exhausted).any() else terms, excess

        return evaluate

    # Many problems are only sampled, so none of these is worked out before a search asks for derivatives.
    exact = cache(lambda: smooth_derivatives(batch.apart(), space.apart(), effort))
    traced_merit = cache(partial(_smooth_merit, scalarisation))
    limits = cache(batch.limits)

    def bind_derivatives(cells: Index) -> Differentiate | None:
        if (whole := exact()) is None or (merit := traced_merit()) is None:
            return None
        charge = partial(charge_call, batch.take(cells), effort, 1, _POINTS_FOR_DERIVATIVES)
        by_row = whole.take(batch.rows_of(cells))
        return _TermDerivatives(by_row, batch.items, merit, scalarisation.take(cells), limits()[:, cells], charge)

    return Problem(
        partial(bind, batch, False),
        np.arange(batch.size),
        *space.variables(),
        scalarisation.magnitude,
        scalarisation.step,
        batch.has_single_valley(),
        kinked=batch.has_fuzzy_kinks,
        costly=batch.compiled.is_costly and effort is QUICK,
        bind_surrogate=partial(bind, batch if effort.searches_cuts else batch.at_cores(), True) if surrogate else None,
        bind_derivatives=bind_derivatives,
    )


def _note_without_value(batch: Batch, space: Space, decided: Mapping[int, Array], has_no_value: Mask) -> None:
    """Record the policies without a value, by point and cell. An integral may only have been too hard there."""
    points, cells = np.nonzero(has_no_value)
    if cells.size:
        policies = space.held[..., cells]
        for k, values in decided.items():
            policies[k] = np.broadcast_to(values, (len(has_no_value), *space.held.shape[1:]))[points, :, cells].T
        batch.budget.note_without_value(cells, policies)


def charge_call(batch: Batch, effort: Effort, scenarios: int, points: Index | int) -> None:
    """Count one call of the model against each cell's budget. `points` are by row, or the same for every cell."""
    by_cell = points if isinstance(points, int) else points.reshape(min(batch.size, len(points)), -1).mean(axis=1)
    batch.budget.charge(scenarios * by_cell, batch.resolution(effort) * batch.compiled.is_costly)


def smooth_derivatives(batch: Batch, space: Space, effort: Effort) -> ExactDerivatives | None:
    """Exact derivatives for cells of one item, or None where a search should take finite differences.

    The derivatives of a numerical integral are further integrals, which cost more than differences do. Exact
    derivatives also assume that extremes lie at corners of the cuts, and the cuts are searched only where that has
    failed.
    """
    takes_corners = not (batch.propagation().box and (effort.searches_cuts or batch.adaptive or batch.has_fuzzy_kinks))
    if not (batch.compiled.closed_form and takes_corners):
        return None
    exact = ExactDerivatives.of(batch, effort.nodes, batch.criteria)
    return exact.by_variables(space) if exact else None


def _smooth_merit(scalarisation: Scalarisation) -> tuple[Node, ...] | None:
    """The terms as nodes of the shortfalls, unless the method has no graph or has a kink."""
    try:
        terms = merit_terms(scalarisation)
    except OpaqueError:
        return None
    for k, weight in enumerate(scalarisation.tiebreak):
        terms = [term + weight * variable(shortfall_input(k)) for term in terms] if weight else terms
    names = list(map(shortfall_input, range(len(scalarisation.zero))))
    return None if switches_in(terms, names, kinks=True) else tuple(terms)


@dataclass(frozen=True)
class _TermDerivatives:
    """The derivatives of what the `evaluate` of `problem_for` returns, in the same order."""

    exact: ExactDerivatives
    items: int
    merit: tuple[Node, ...]
    scalarisation: Scalarisation
    limits: Array
    charge: Callable[[], None]

    def __call__(self, x: Array, reach: Array) -> Derivatives:
        self.charge()
        scalarisation, count = self.scalarisation, len(self.scalarisation.zero)
        heeded = list(dict.fromkeys(scalarisation.heeded.tolist()))
        at = self._by_row(x), self._by_row(reach)
        criteria = dict(zip(heeded, map(self._summed, self.exact.of_parts(heeded, *at)), strict=True))
        rules = self.exact.of_parts(range(count, len(self.exact.parts)), *at)
        used, own_rules = map(self._summed, rules[: len(self.limits)]), map(self._by_item, rules[len(self.limits) :])
        uses = [use._replace(values=use.values - limit) for use, limit in zip(used, self.limits, strict=True)]
        caps = [
            criteria[k]._replace(values=criteria[k].values - scalarisation.ceilings[k]) for k in scalarisation.capped
        ]
        return Derivatives.joined([self._terms(criteria), *own_rules, *uses, *caps])

    def _by_row(self, variables: Array) -> Array:
        """From a variable for each decision of each item, to a row for each item of each cell."""
        decisions = len(variables) // self.items
        return variables.reshape(decisions, self.items, -1).swapaxes(1, 2).reshape(decisions, -1)

    def _by_item(self, by_row: Derivatives) -> Derivatives:
        """One function by row, as a function for each item, which only that item's variables move."""
        if self.items == 1:
            return by_row
        values, gradients, hessians = (part[0].reshape(*part.shape[1:-1], -1, self.items) for part in by_row)
        size, own = len(gradients) * self.items, np.eye(self.items)
        # The indices are d and e for decisions, i, j and k for items, and c for cells.
        return Derivatives(
            values.T,
            np.einsum("dci,ij->idjc", gradients, own).reshape(self.items, size, -1),
            np.einsum("deci,ij,ik->idjekc", hessians, own, own).reshape(self.items, size, size, -1),
        )

    def _summed(self, by_row: Derivatives) -> Derivatives:
        by_item = self._by_item(by_row)
        return by_item if self.items == 1 else Derivatives(*(part.sum(axis=0, keepdims=True) for part in by_item))

    def _terms(self, criteria: dict[int, Derivatives]) -> Derivatives:
        """The derivatives of the merit function's terms, by the chain rule through the shortfalls."""
        used = [k for k in criteria if any(shortfall_input(k) in term.names for term in self.merit)]
        own = Derivatives.joined([criteria[k] for k in used])
        zero, span = self.scalarisation.zero[used], self.scalarisation.span[used]
        shortfalls = dict(zip(map(shortfall_input, used), (own.values - zero) / span, strict=True))
        slopes, curvatures = own.gradients / span[:, None], own.hessians / span[:, None, None]
        if self.merit == tuple(map(variable, shortfalls)):
            return Derivatives(np.array(list(shortfalls.values())), slopes, curvatures)
        values, first, second = second_order(self.merit, tuple(shortfalls), shortfalls, span.shape[1:])
        # The indices are t for terms, k and l for shortfalls, i and j for variables, and c for cells.
        hessians = np.einsum("tkc,kijc->tijc", first, curvatures)
        hessians += np.einsum("tklc,kic,ljc->tijc", second, slopes, slopes)
        return Derivatives(values, np.einsum("tkc,kic->tic", first, slopes), hessians)
