"""Many items that are coupled only through a few sums.

Put a price on each sum and the items fall apart into small problems, which the batched search solves.
Newton's method on the prices then balances the sums. The priced problem bounds the true one from
below, so the gap between the two says how far from the optimum an answer can be.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.optimize.differences import differentiate
from fuzzyinv.optimize.newton import Iterate, newton, plan_step
from fuzzyinv.optimize.problem import ROUNDING, Points, Problem, Verdict
from fuzzyinv.optimize.quadratic import convex_inverse
from fuzzyinv.optimize.search import search

Outer = Callable[[Array], tuple[Array, Array]]
"""From sums, shaped (sum, point), to the terms and excesses of the whole problem."""

_MOST_ROUNDS = 40
_GAP, _WIDEST_GAP = 1e-8, 1e-7
"""The second is accepted where an item is so nearly indifferent that rounding blurs its response."""
_SHARES = (1, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4)
_DEARNESS = (0.0, 0.1, 1.0, 10.0, 1e3)
"""Opening prices of the constraints, as multiples of the price at which they weigh as much as the objective."""


@dataclass
class _Prices:
    """An affine function of the sums that lies below the objective wherever the constraints hold."""

    slopes: Array
    constant: float

    def toward(self, other: "_Prices", share: float) -> "_Prices":
        return _Prices(
            self.slopes + share * (other.slopes - self.slopes), self.constant + share * (other.constant - self.constant)
        )


@dataclass
class _Response:
    """What the items do at some prices."""

    prices: _Prices
    points: Points
    shares: Array
    excess: Array

    @property
    def sums(self) -> Array:
        return self.shares.sum(axis=1)

    @property
    def bound(self) -> float:
        return self.prices.constant + float(self.prices.slopes @ self.sums)


@dataclass
class Priced:
    x: Array
    verdict: Verdict
    runaway: int = 0
    strict: bool = False


def search_by_pricing(items: Problem, outer: Outer, start: Array | None, patient: bool) -> Priced:
    """Minimise `outer` of the sums. Each cell of `items` is an item, and its terms are its shares of them."""
    return _Market(items, outer, patient).clear(start)


class _Market:
    def __init__(self, items: Problem, outer: Outer, patient: bool) -> None:
        self.items, self.outer, self.patient = items, outer, patient

    def clear(self, start: Array | None) -> Priced:
        now = self._open(start)
        if isinstance(now, Priced):
            return now
        master = Iterate.first(np.zeros((len(now.sums), 1)), np.zeros((1, 1)), *self.outer(now.sums[:, None]))
        for _ in range(3):
            now, balanced = self._balance(now, master)
            if not balanced:
                break
            # The items were followed locally. The bound holds only if each is also best over its whole range.
            solution = search(self._at(now.prices), now.points.x[:, None], patient=self.patient)
            if (solution.verdict != Verdict.OPTIMAL).any():
                break
            if now.points.value.sum() - solution.points.value.sum() <= _GAP * self._size(now):
                return Priced(now.points.x, Verdict.OPTIMAL, strict=bool(solution.points.strict.all()))
            now = self._response(now.prices, solution.points)
        return Priced(now.points.x, Verdict.UNPRICED if balanced or not self._hopeless(now) else Verdict.INFEASIBLE)

    def _at(self, prices: _Prices) -> Problem:
        def bind(cells: Index) -> Callable[[Sequence[Array]], tuple[Array, Array]]:
            evaluate, paid = self.items.bind(cells), np.flatnonzero(prices.slopes)

            def priced(x: Sequence[Array]) -> tuple[Array, Array]:
                shares, excess = evaluate(x)
                return (prices.slopes[paid, None, None] * shares[paid]).sum(axis=0, keepdims=True), excess

            return priced

        problem = self.items.copy()
        problem.bind = bind
        return problem

    def _response(self, prices: _Prices, points: Points) -> _Response:
        shares, excess = self.items.sample(list(points.x[:, None]))
        return _Response(prices, points, shares[:, 0], excess[:, 0])

    def _size(self, now: _Response) -> float:
        return float(np.abs(now.prices.slopes) @ np.abs(now.shares).sum(axis=1))

    def _linearised(self, sums: Array) -> tuple[Array, Array, Array]:
        """Values, slopes and bends of the terms and excesses. They cost nothing, so the stencil is full."""
        gaps = 1e-5 * np.where(sums == 0, 1.0, np.abs(sums))
        shifts = np.concatenate([np.zeros((len(sums), 1)), np.diag(gaps), -np.diag(gaps)], axis=1)
        grid = sums[:, None, None] + shifts[:, :, None] + shifts[:, None]
        values = np.concatenate(self.outer(grid.reshape(len(sums), -1))).reshape(-1, *grid.shape[1:])
        slopes = np.subtract(*np.split(values[:, 1:], 2, axis=1)) / (2 * gaps[:, None])
        twists = np.subtract(*np.split(slopes[:, :, 1:], 2, axis=2))
        twists *= np.abs(twists) > 1e-8 * np.abs(slopes).max(axis=2, keepdims=True)
        twists *= (
            np.abs(twists) * gaps[:, None]
            > 100 * ROUNDING * (np.abs(values[:, 0, 0]) + np.abs(slopes[:, :, 0]) @ np.abs(sums))[:, None, None]
        )
        return values[:, 0, 0], slopes[:, :, 0], twists / (2 * gaps)

    def _tangent(self, sums: Array, weights: Array) -> _Prices:
        values, slopes, _ = self._linearised(sums)
        return _Prices(weights @ slopes, float(weights @ (values - slopes @ sums)))

    def _open(self, start: Array | None) -> _Response | Priced:
        """First prices at which every item has an optimum, or else the verdict that there are none."""
        guess = np.where(np.isfinite(self.items.high), (self.items.low + self.items.high) / 2, self.items.low + 1)
        x = guess if start is None else np.where(np.isfinite(start), start, guess)
        sums = np.nan_to_num(self.items.sample(list(x[:, None]))[0][:, 0]).sum(axis=1)
        terms = len(self.outer(sums[:, None])[0])
        values, slopes, bends = self._linearised(sums)
        reach = np.abs(slopes) @ np.abs(sums)
        par = reach[:terms].mean() / np.maximum(reach[terms:], np.abs(values[terms:]))
        # All terms alike come first, and then each in the lead.
        mixes = [np.full(terms, 1 / terms), *((0.03 / terms + 0.97 * np.eye(terms)) if terms > 1 else ())]
        best = None
        for mix in mixes:
            for dearness in _DEARNESS if len(par) else (0.0,):
                weights = np.concatenate([mix, dearness * par])
                prices, last = (
                    self._tangent(sums, weights),
                    mix is mixes[-1] and (dearness == _DEARNESS[-1] or not len(par)),
                )
                hint = None if start is None else x[:, None]
                solution = search(self._at(prices), hint, patient=self.patient and last and not best)
                if (solution.verdict != Verdict.OPTIMAL).any():
                    continue
                found = self._response(prices, solution.points)
                # Where the slopes have not changed, a tangent at the response itself has less rounding.
                if np.allclose((here := self._tangent(found.sums, weights)).slopes, prices.slopes, rtol=1e-9, atol=0):
                    found.prices = here
                if best and found.bound < best.bound:
                    break
                best = found
                if (self.outer(found.sums[:, None])[1] <= 0).all():
                    break
            if best:
                return best
        worst = int(np.argmax(solution.verdict))
        verdict = Verdict(solution.verdict[worst])
        # Only where the objective is a plain sum does one item's runaway prove the whole unbounded.
        if verdict == Verdict.UNBOUNDED and (terms > 1 or bends[0].any()):
            verdict = Verdict.UNPRICED
        return Priced(solution.points.x, verdict, int(solution.runaway[worst]))

    def _balance(self, now: _Response, master: Iterate) -> tuple[_Response, bool]:
        """Raise the lower bound until the items' own response is feasible and meets it."""
        closest = now
        for _ in range(_MOST_ROUNDS):
            if self._gap(closest) <= 0.1 * _GAP:
                break
            wanted, least = self._next_prices(now, master), now.bound - 1e-3 * _GAP * self._size(now)
            steps = (self._follow(now.prices.toward(wanted, share), now.points) for share in _SHARES)
            if not (better := next((step for step in steps if step and step.bound >= least), None)):
                break
            now = better
            closest = min(now, closest, key=self._gap)
        return closest, self._gap(closest) <= _WIDEST_GAP

    def _gap(self, now: _Response) -> float:
        """The most that a feasible response can be above the optimum, as a share of the sums behind it."""
        terms, excess = self.outer(now.sums[:, None])
        return float(terms.max() - now.bound) / (self._size(now) + 1e-300) if (excess <= 0).all() else np.inf

    def _follow(self, prices: _Prices, points: Points) -> _Response | None:
        problem = self._at(prices)
        found = newton(problem, points)
        if (np.abs(np.log((found.x - found.origin) / (points.x - points.origin))) > 15).any():
            return None
        if (rough := np.flatnonzero(~found.settled)).size:
            solution = search(problem.only(rough), found.x[:, None, rough], patient=self.patient)
            if (solution.verdict != Verdict.OPTIMAL).any():
                return None
            found.put(rough, solution.points)
        return self._response(prices, found)

    def _next_prices(self, now: _Response, master: Iterate) -> _Prices:
        """One step of quadratic programming over the sums that the items could be moved to."""
        scale = np.abs(now.shares).sum(axis=1)
        scale[scale == 0] = 1.0  # As with spoilage, when no item holds stock.
        # Raising all prices alike moves nothing. Differencing blurs that, which would stall the last digits.
        along = now.prices.slopes * scale / (np.linalg.norm(now.prices.slopes * scale) + 1e-300)
        across = np.eye(len(scale)) - np.outer(along, along)
        bends, axes = np.linalg.eigh(across @ (self._yielding(now) / np.outer(scale, scale)) @ across)
        reach = scale[:, None] * axes * np.sqrt(np.maximum(bends, 1e-12 * bends.max() + 1e-200))
        values, slopes, curvature = self._linearised(now.sums)
        master.values = values[:, None].copy()
        # Aim further inside than a single problem does: the items' responses carry rounding of their own.
        master.values[master.terms :, 0] += 2e-10 * np.abs(slopes[master.terms :]) @ scale
        own = reach.T @ curvature @ reach
        own[: master.terms] += np.eye(len(scale))
        room = np.full((len(scale), 1), np.inf)
        step = plan_step(
            master, (slopes @ reach)[..., None], own[..., None], (-room, room), np.zeros(1), np.ones(1), swerve=False
        )
        weights = step.multipliers[: len(values), 0]
        if weights[: master.terms].sum() > 1e-3:
            weights = weights / weights[: master.terms].sum()
            master.weights, master.active = weights[:, None], step.multipliers > 0
        return self._tangent(now.sums + reach @ step.move[:, 0], master.weights[:, 0])

    def _yielding(self, now: _Response) -> Array:
        """How much each sum falls as each price rises."""
        items, x, count = self.items, now.points.x, len(now.shares)
        values = np.concatenate([now.shares, now.excess])
        slopes, bends = differentiate(
            items, lambda points: np.concatenate(items.sample(points)), x, now.points.origin, values
        )
        hessian = np.tensordot(now.prices.slopes, bends[:count], 1)
        stiffness = 1e8 * np.abs(hessian).max(axis=(0, 1))
        held: Mask = (x <= items.floor) | (x >= items.ceiling)
        norms = np.sqrt((slopes[count:] ** 2).sum(axis=1)) + 1e-300
        normals = slopes[count:] * ((now.excess > -1e-8 * norms) / norms)[:, None]
        hessian += (
            1e-3 * stiffness * np.einsum("rin,rjn->ijn", normals, normals)
            + stiffness * np.eye(len(x))[..., None] * held
        )
        noise = np.broadcast_to(1e-9 * np.abs(now.prices.slopes) @ np.abs(now.shares) + 1e-200, x.shape)
        inverse, _ = convex_inverse(hessian, noise, np.zeros((0, *x.shape)))
        return np.nan_to_num(np.einsum("ain,ijn,bjn->ab", slopes[:count], inverse, slopes[:count]))

    def _hopeless(self, now: _Response) -> bool:
        """Whether the bound has risen far past the objective, as it does when no policy is feasible."""
        terms, excess = self.outer(now.sums[:, None])
        return bool((excess > 0).any() and now.bound > terms.max() + 1e3 * abs(terms.max()))
