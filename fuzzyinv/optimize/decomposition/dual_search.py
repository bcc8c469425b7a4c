"""Lagrangian decomposition, for many items that are coupled only through a few sums.

With a multiplier on each sum, the items fall apart into small problems, which the batched search solves. Newton's
method on the dual problem then balances the sums (Bertsekas, *Nonlinear Programming*, chapter 6). The dual bounds the
optimum from below, so the duality gap says how far from the optimum an answer can be. Where the gap stays open, a
feasible answer is recovered, and improved by moving items to their other optima.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fuzzyinv.contracts import Array, Index
from fuzzyinv.optimize.decomposition.coupling import ItemModels, Master, Multipliers, Outer, Response
from fuzzyinv.optimize.decomposition.recovery import recover
from fuzzyinv.optimize.local.multistart import search
from fuzzyinv.optimize.local.sampling import grid_search
from fuzzyinv.optimize.local.sqp import sqp
from fuzzyinv.optimize.problem import (
    NONZERO,
    TINY,
    Derivatives,
    Differentiate,
    Evaluate,
    Points,
    Problem,
    Solution,
    Verdict,
    moves_between,
)

_GAP = 1e-9
"""The duality gap that is aimed for, as a share of the sums behind the objective."""
CLOSED_GAP = 1e-7
"""The gap that counts as closed: where an item is nearly indifferent, rounding blurs its response."""
_MOST_DUAL_STEPS, _MOST_EXCHANGES = 15, 12
_STEP_SHARES = (1, 0.5, 0.2, 0.05, 0.01, 1e-3)
"""The shares of a Newton step that are tried in turn, until one does not lower the bound."""
_FIRST_WEIGHTS = (0.0, 0.1, 1.0, 10.0, 1e3)
"""The constraints' first multipliers are tried at these multiples of what makes each weigh as much as the objective."""
_LEADING_WEIGHT, _SHARED_WEIGHT = 0.97, 0.03
"""When one term is given the lead, it gets the first weight, and all the terms share the second."""
_LEAST_EIGENVALUE = 1e-12
"""The dual's Hessian is singular, so its eigenvalues are raised to this share of the largest."""
_SINGLE_EXCHANGES = 4
"""This many items are tried alone at their other optima, before groups of them are."""
_MANY, _SAMPLE, _SAMPLE_GAP = 3000, 300, 1e-4
"""From this many items on, a sample is solved first, to a gap that is well within its own sampling error."""
_DIVERGING_MOVE = 10
"""An item whose response moves this far, in logarithms, has no optimum at those multipliers."""
_BOUND_NOISE = _GAP / 100
"""A dual step may lower the bound by this much, which is rounding."""
_LEAST_REGRET = CLOSED_GAP / 1000
"""An item that would gain less at its other optimum is not worth an exchange."""
_HOPELESS = 1e3
"""A bound this many times the objective is taken to be rising without limit."""


@dataclass
class Decomposed:
    """The result of `decompose`. Its `x` is shaped (variable, item)."""

    x: Array
    verdict: Verdict
    divergence: int = 0
    strict: bool = False
    gap: float = np.nan
    """The duality gap, as a share of the sums behind the objective."""
    multipliers: Multipliers | None = None
    """The multipliers whose bound gives the gap."""


def decompose(items: Problem, outer: Outer, start: Array | None, thorough: bool) -> Decomposed:
    """Minimise `outer` of the sums. Each cell of `items` is an item, whose terms are its contributions to them."""
    guess = np.where(np.isfinite(items.high), (items.low + items.high) / 2, items.low + 1)
    x = guess if start is None else np.where(np.isfinite(start), start, guess)
    sums = np.nan_to_num(items.sample(list(x[:, None]))[0][:, 0]).sum(axis=1)
    dual = _Dual(items, Master(outer, sums), thorough)
    hint = None if start is None else x[:, None]
    first = dual.response_by_sample(sums, hint) or dual.first_response(sums, hint)
    return first if isinstance(first, Decomposed) else dual.solve(first)


@dataclass
class _Dual:
    items: Problem
    master: Master
    thorough: bool

    def solve(self, first: Response) -> Decomposed:
        self.master = Master(self.master.outer, first.sums)
        now = self._ascend(first)
        best = now if self._gap(now) <= _GAP else recover(self.items, self.master, now)
        if best is None:
            return Decomposed(now.points.x, Verdict.INFEASIBLE if self._is_hopeless(now) else Verdict.NO_MULTIPLIERS)
        for _ in range(_MOST_EXCHANGES):
            # The items were followed locally. The bound holds only with each at its best over its whole range.
            solution = self._best_responses(best.multipliers, best.points.x[:, None])
            rival = Response.at(self.items, best.multipliers, solution.points)
            bounded = (solution.verdict == Verdict.OPTIMAL).all()
            gap = (self.master.value(best.sums) - rival.bound) / best.size if bounded else np.inf
            if gap <= CLOSED_GAP:
                strict = bool(solution.points.strict.all())
                return Decomposed(best.points.x, Verdict.OPTIMAL, 0, strict, max(gap, 0), best.multipliers)
            if (better := self._exchange(best, rival)) is None:
                verdict = Verdict.OPTIMAL if bounded else Verdict.NO_MULTIPLIERS
                return Decomposed(best.points.x, verdict, 0, True, gap, best.multipliers)
            best = better
        return Decomposed(best.points.x, Verdict.NO_MULTIPLIERS)

    def response_by_sample(self, sums: Array, hint: Array | None) -> Response | None:
        """Among thousands of items, a sample gives multipliers that are nearly right, at a fraction of the cost."""
        if len(self.items) < _MANY:
            return None
        chosen = np.sort(np.random.default_rng(0).choice(len(self.items), _SAMPLE, replace=False))

        def bind(cells: Index) -> Evaluate:
            evaluate = self.items.bind(cells)
            return lambda x: ((found := evaluate(x))[0] * (len(self.items) / _SAMPLE), found[1])

        scaled = replace(self.items.take(chosen), bind=bind, bind_derivatives=None)
        sample = _Dual(scaled, Master(self.master.outer, sums), thorough=False)
        first = sample.first_response(sums, None if hint is None else hint[..., chosen])
        if isinstance(first, Decomposed):
            return None
        sample.master = Master(self.master.outer, first.sums)
        last = sample._ascend(first, _SAMPLE_GAP)
        if hint is None:
            typical = np.median(last.points.x, axis=1)
            hint = np.broadcast_to(typical[:, None, None], (len(typical), 1, len(self.items)))
        return self._follow(last.multipliers, grid_search(self._lagrangian(last.multipliers), hint))

    def first_response(self, sums: Array, hint: Array | None) -> Response | Decomposed:
        """The items' response to multipliers at which each has an optimum, or else a verdict if none are found."""
        terms, (values, gradients, hessians) = self.master.state.terms, self.master.derivatives(sums)
        sizes = np.abs(gradients) @ np.abs(sums)
        balanced_weights = sizes[:terms].mean() / np.maximum(sizes[terms:], np.abs(values[terms:]))
        # Equal weights on the terms are tried first, and then weights that give each term the lead.
        mixes = [
            np.full(terms, 1 / terms),
            *((_SHARED_WEIGHT / terms + _LEADING_WEIGHT * np.eye(terms)) if terms > 1 else ()),
        ]
        best = None
        for mix in mixes:
            for factor in _FIRST_WEIGHTS if len(balanced_weights) else (0.0,):
                weights = np.concatenate([mix, factor * balanced_weights])
                multipliers = self.master.tangent(sums, weights)
                last = mix is mixes[-1] and (factor == _FIRST_WEIGHTS[-1] or not len(balanced_weights))
                solution = search(self._lagrangian(multipliers), hint, thorough=self.thorough and last and not best)
                if (solution.verdict != Verdict.OPTIMAL).any():
                    continue
                found = Response.at(self.items, multipliers, solution.points)
                # Where the gradient has not changed, a tangent at the response itself has less rounding.
                here = self.master.tangent(found.sums, weights)
                if np.allclose(here.gradient, multipliers.gradient, rtol=_GAP, atol=0):
                    found.multipliers = here
                if best and found.bound < best.bound:
                    break
                best = found
                if np.isfinite(self.master.value(found.sums)):
                    break
            if best:
                return best
        worst = int(np.argmax(solution.verdict))
        verdict = Verdict(solution.verdict[worst])
        # Only where the objective is a plain sum does one item's divergence prove the whole unbounded.
        if verdict == Verdict.UNBOUNDED and (terms > 1 or hessians[0].any()):
            verdict = Verdict.NO_MULTIPLIERS
        return Decomposed(solution.points.x, verdict, int(solution.divergence[worst]))

    def _lagrangian(self, multipliers: Multipliers) -> Problem:
        """The items' separate problems: each minimises its contributions, weighted by the multipliers."""
        used, count = np.flatnonzero(multipliers.gradient), len(multipliers.gradient)

        def priced(contributions: Array) -> Array:
            prices = multipliers.gradient[used].reshape(-1, *(1,) * (contributions.ndim - 1))
            return (prices * contributions[used]).sum(axis=0, keepdims=True)

        def bind(cells: Index) -> Evaluate:
            evaluate = self.items.bind(cells)
            return lambda x: (priced((found := evaluate(x))[0]), found[1])

        def bind_derivatives(cells: Index) -> Differentiate | None:
            if not (exact := self.items.bind_derivatives and self.items.bind_derivatives(cells)):
                return None
            return lambda *at: Derivatives(*(np.concatenate([priced(part), part[count:]]) for part in exact(*at)))

        return replace(self.items, bind=bind, bind_derivatives=bind_derivatives)

    def _best_responses(self, multipliers: Multipliers, hints: Array) -> Solution:
        return search(self._lagrangian(multipliers), hints, thorough=self.thorough)

    def _gap(self, now: Response) -> float:
        return (self.master.value(now.sums) - now.bound) / now.size

    def _ascend(self, now: Response, gap: float = _GAP) -> Response:
        """Raise the lower bound until the items' own response is feasible and meets it, or until that stalls."""
        for _ in range(_MOST_DUAL_STEPS):
            if self._gap(now) <= gap:
                break
            wanted, least = self._newton_step(now), now.bound - _BOUND_NOISE * now.size
            steps = (self._follow(now.multipliers.toward(wanted, share), now.points) for share in _STEP_SHARES)
            if not (better := next((step for step in steps if step and step.bound >= least), None)):
                break
            now, gain = better, better.bound - now.bound
            if gain <= gap * now.size:
                break
        return now

    def _newton_step(self, now: Response) -> Multipliers:
        """The multipliers that a full Newton step on the dual problem leads to."""
        scale = np.abs(now.contributions).sum(axis=1)
        scale[scale == 0] = 1.0  # A sum may be 0 for every item, as spoilage is if none holds stock.
        # Scaling all the multipliers by one factor moves no item. Differences blur that fact, which would stall the
        # last digits, so that direction is projected out.
        along = now.multipliers.gradient * scale / (np.linalg.norm(now.multipliers.gradient * scale) + TINY)
        across, compliance = np.eye(len(scale)) - np.outer(along, along), ItemModels(self.items, now).compliance()[1]
        eigenvalues, eigenvectors = np.linalg.eigh(across @ (compliance / np.outer(scale, scale)) @ across)
        least = _LEAST_EIGENVALUE * eigenvalues.max() + NONZERO
        basis = scale[:, None] * eigenvectors * np.sqrt(np.maximum(eigenvalues, least))
        return self.master.step(now.sums, scale, basis)[0]

    def _follow(self, multipliers: Multipliers, points: Points) -> Response | None:
        """Each item's response, by a local search from its last one. None if an item has no optimum."""
        problem = self._lagrangian(multipliers)
        found = sqp(problem, points, _DIVERGING_MOVE)
        if (moves_between(points.x, found.x, points.origin) > _DIVERGING_MOVE).any():
            return None
        if (unconverged := np.flatnonzero(~found.converged)).size:
            solution = search(problem.only(unconverged), found.x[:, None, unconverged], thorough=False)
            if (solution.verdict != Verdict.OPTIMAL).any():
                return None
            found.put(unconverged, solution.points)
        return Response.at(self.items, multipliers, found)

    def _exchange(self, best: Response, rival: Response) -> Response | None:
        """A better answer, found by moving a few items to their points in `rival` and recovering, or else None.

        The items that would lower the Lagrangian most are moved first.
        """
        regret = best.multipliers.gradient @ (best.contributions - rival.contributions)
        movers = np.argsort(-regret, kind="stable")[: int((regret > _LEAST_REGRET * best.size).sum())]
        found = []
        for chosen in _subsets(movers):
            points = best.points.copy()
            points.put(chosen, rival.points.take(chosen))
            found.append(recover(self.items, self.master, Response.at(self.items, best.multipliers, points)))
        winner = min(filter(None, found), key=lambda each: self.master.value(each.sums), default=best)
        return winner if self.master.value(winner.sums) < self.master.value(best.sums) - _GAP * best.size else None

    def _is_hopeless(self, now: Response) -> bool:
        """Whether the bound has risen far past the objective, as it does when no policy is feasible."""
        terms, excess = self.master.outer(now.sums[:, None])
        return bool((excess > 0).any() and now.bound > terms.max() + _HOPELESS * abs(terms.max()))


def _subsets(movers: Index) -> Iterator[Index]:
    """The groups of items to move: the first few alone, and then the first two, four, eight and so on, up to all."""
    yield from movers[:_SINGLE_EXCHANGES, None]
    for power in range(1, (len(movers) - 1).bit_length() + 1 if len(movers) > 1 else 0):
        yield movers[: 2**power]
