"""What a multi-objective method is given: the pay-off table, the goals, and searches on its behalf."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.contracts import Array, Index, Mask, Scale, Status
from fuzzyinv.contracts.basics import SetupError, is_solved
from fuzzyinv.optimize.interval.proof import GAP
from fuzzyinv.optimize.objective_size import COUNTS_AS_ZERO
from fuzzyinv.optimize.problem import STEP, TOLERANCE
from fuzzyinv.solvers.answer import Answer
from fuzzyinv.solvers.optimisation import optimise

_TIE = 10 * TOLERANCE
"""Settling a tie may cost this share of what was minimised first."""
_CLEAR_GAIN = 1e-5
"""A policy dominates another if it is as good in every objective, and better in one by this share of its span."""
_WIDE_SPREAD, _LEAST_SPREAD = 1 / 3, 1e-5
"""Optima that differ by the first share need no finer differences. The second keeps differences above rounding."""
_AT_BEST = 1e-12
"""An objective within this share of its best value has a shortfall of exactly 0."""
_GAIN_WITHIN_CAPS = 1e-4
"""A cap of 10⁻⁹ above a smooth minimum lets a decision move by about its square root, which is less than this."""
_FAR_SMALLER = 0.01
"""Objectives below this share of the size that a search assumed are searched for again."""
_TIEBREAK = 1e-6
"""The weight of the objectives that only settle ties. It costs the leading one about its square."""


@dataclass
class Policies:
    """A method's choice for each cell."""

    found: Answer
    shortfall: Array
    score: Array

    def scored(self, score: Array) -> Self:
        return replace(self, score=np.broadcast_to(score, self.score.shape).astype(float))


class BatchTradeoff:
    """Criteria are signed to be minimised. Those that need a goal are hard limits, except to a goal method."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        criteria = batch.criteria
        self.proper = [k for k, criterion in enumerate(criteria) if not criterion.objective.needs_goal]
        self.playing = list(range(len(criteria))) if batch.setup.uses_goals else self.proper
        self.names = [criteria[k].name for k in self.playing]
        self.goals = np.full((2, len(criteria), batch.size), np.nan)
        for k, criterion in enumerate(criteria):
            if name := criterion.goal_in(batch.goals):
                self.goals[:, k] = criterion.sign * batch.goals[name]
        self.by_goals_alone = batch.setup.uses_goals and all(c.goal_in(batch.goals) for c in criteria)
        self.hard_limits = self.goals[0].copy()
        self.hard_limits[self.proper if batch.free else slice(None)] = np.inf

    def weights(self, given: Sequence[float] | None) -> Array:
        weights = np.ones(len(self.names)) if given is None else np.array(given, dtype=float)
        if len(weights) != len(self.names) or weights.min() < 0 or not 0 < weights.sum() < np.inf:
            raise SetupError(
                f"method.weights takes a weight for each of {', '.join(self.names)}: none negative, not all 0"
            )
        return weights / weights.sum()

    def minimise(
        self, merit: Callable[[Array], Sequence[Array]], *, caps: Sequence[float] | None = None, scale: Scale = "range"
    ) -> Policies:
        batch, (zero, span) = self.batch, self.scales(scale)
        found, open_cells = Answer.nothing(batch, Status.INVALID), np.arange(batch.size)
        starts: list[Array] = []
        step = np.full(batch.size, STEP)
        if not self.by_goals_alone:
            found, settled = self._without_search()
            for k, cell in zip(*np.nonzero((span == 0) & ~settled), strict=True):
                found.status[cell], settled[cell] = Status.INVALID.value, True
                found.message[cell] = (
                    f"the best {batch.criteria[k].name} is 0, so it cannot serve as a scale. Use method.scale=range"
                )
            open_cells, policies = np.flatnonzero(~settled), np.array([row.policy for row in self.payoff])
            starts = [policies.mean(axis=0), *policies]
            # The closer the objectives' own optima lie, the finer the features of a compromise between them.
            spread = np.nan_to_num(np.ptp(policies, axis=0) / np.abs(policies).max(axis=0)).max(axis=(0, 1))
            step = STEP * np.sqrt(np.clip(spread / _WIDE_SPREAD, _LEAST_SPREAD, 1))

        ceilings = np.full_like(zero, np.inf) if batch.setup.uses_goals else self.hard_limits.copy()
        if caps is not None and batch.free:
            ceilings[self.playing] = zero[self.playing] + np.reshape(caps, (-1, 1)) * span[self.playing]
        magnitude = (np.abs(zero) / span + 1)[self.playing].max(axis=0)
        scalarisation = Scalarisation(
            lambda shortfall: merit(shortfall[self.playing]), zero, span, ceilings, magnitude, step
        )
        if open_cells.size:
            part, own = batch.take(open_cells), scalarisation.take(open_cells)
            first = optimise(part, own, [start[..., open_cells] for start in starts])
            self._sharpen(part, own, first)
            found.put(open_cells, self._undominated(part, own, first))
        return self._policies(found, zero, span)

    def in_order(self, order: Sequence[str]) -> Policies:
        if unknown := [name for name in order if name not in self.names]:
            raise SetupError(f"method.order takes names from {', '.join(self.names)}, not {unknown[0]!r}")
        places = [self.playing[self.names.index(name)] for name in dict.fromkeys([*order, *self.names])]
        if len(self.proper) <= 2 and places[0] in self.proper:
            found = self.payoff[self.proper.index(places[0])].copy()
        else:
            weights = np.zeros(len(self.batch.criteria))
            weights[places[1]] = _TIEBREAK
            found = self._ties_settled(places[0], self._alone(places[0]), weights)
            self._settle_later_ties(found, places)
        return self._policies(found, *self.scales("range"))

    def _settle_later_ties(self, found: Answer, order: Sequence[int]) -> None:
        """In place, optimise each criterion in turn, with a cap at its best value on every earlier one."""
        cells = np.flatnonzero(is_solved(found.status))
        if not cells.size or len(order) < 3:
            return
        first, best, caps = found.take(cells), found.take(cells), self.hard_limits[:, cells]
        for earlier, k in pairwise(order):
            caps[earlier] = best.criteria[earlier] + TOLERANCE * np.abs(best.criteria[earlier])
            capped = replace(self._scalarisation_of(k).take(cells), ceilings=caps)
            new = optimise(self.batch.take(cells), capped, [best.policy])
            better = np.flatnonzero(is_solved(new.status) & (new.criteria[k] < best.criteria[k]))
            best.put(better, new.take(better))
        # The room under the caps allows a slight gain anywhere, which is no tie.
        gains = (best.criteria < first.criteria - _GAIN_WITHIN_CAPS * np.abs(first.criteria))[order[1:]].any(axis=0)
        best.gap, best.nearby, best.why_unproved = first.gap + TOLERANCE, first.nearby, first.why_unproved
        best.status, best.message = first.status, first.message
        found.put(cells[gains], best.take(np.flatnonzero(gains)))

    @cached_property
    def _untied(self) -> list[Answer]:
        rows: list[Answer] = []
        for k in self.proper:
            rows.append(self._alone(k, [row.policy for row in rows[:1]]))
        return rows

    @cached_property
    def payoff(self) -> list[Answer]:
        """The optimum of each objective alone. Where several policies tie, the other objectives choose."""
        if len(self.proper) == 1:
            return self._untied
        others = np.isin(np.arange(len(self.batch.criteria)), self.proper) * _TIEBREAK
        return [
            self._ties_settled(k, row, others * (np.arange(len(others)) != k))
            for k, row in zip(self.proper, self._untied, strict=True)
        ]

    @property
    def has_payoff(self) -> bool:
        return "payoff" in vars(self)

    @cached_property
    def extent(self) -> tuple[Array, Array]:
        """The worst and the best of each criterion in the pay-off table. They are equal where nothing conflicts."""
        table = np.array([np.where(is_solved(row.status), row.criteria, np.nan) for row in self.payoff])
        worst, best = table.max(axis=0), table.min(axis=0)
        return np.where(worst - best <= TOLERANCE * np.abs(table).max(axis=0), best, worst), best

    def ends(self, with_goals: bool) -> tuple[Array, Array]:
        if with_goals and not np.isnan(self.goals).any():
            return self.goals[0], self.goals[1]
        worst, best = np.where(with_goals & ~np.isnan(self.goals), self.goals, self.extent)
        return worst, best

    def scales(self, scale: Scale) -> tuple[Array, Array]:
        worst, best = self.ends(self.batch.setup.uses_goals)
        span = np.where(worst > best, worst - best, np.where(best == 0, 1.0, np.abs(best)))
        if scale == "ideal":
            span[self.playing] = np.where(np.abs(best) <= TOLERANCE * (worst - best), 0.0, np.abs(best))[self.playing]
        return best, np.ones_like(span) if scale == "none" else span

    def _policies(self, found: Answer, zero: Array, span: Array) -> Policies:
        gap = found.criteria - zero
        shortfall = np.where(np.abs(gap) <= _AT_BEST * np.abs(zero), 0.0, gap / np.where(span == 0, 1, span))
        if not self.by_goals_alone:
            worst, best = self.ends(self.batch.setup.uses_goals)
            shortfall = np.where((worst == best) & (np.abs(gap) <= TOLERANCE * np.abs(zero)), 0.0, shortfall)
            self._pass_on_doubts(found)
        return Policies(found, shortfall[self.playing], np.full(self.batch.size, np.nan))

    def _pass_on_doubts(self, found: Answer) -> None:
        """A compromise is measured against the pay-off table, so it is no surer than that is."""
        for k, row in zip(self.proper, self.payoff, strict=True):
            cells = (row.status == Status.FEASIBLE.value) & (found.status == Status.OPTIMAL.value)
            found.status[cells] = Status.FEASIBLE.value
            found.message[cells] = f"for {self.batch.criteria[k].name} alone, " + row.message[cells]
            cells = ~(row.gap <= GAP) & np.isfinite(found.gap)
            found.why_unproved[cells] = f"for {self.batch.criteria[k].name} alone, " + row.why_unproved[cells]
            found.gap[cells] = np.nan
            found.nearby = (found.nearby | row.nearby) & np.isfinite(found.gap)

    def _without_search(self) -> tuple[Answer, Mask]:
        """Cells whose objectives share an optimum, and cells that have no pay-off table."""
        found, (worst, best) = self.payoff[0].copy(), self.extent
        settled = (worst == best)[self.proper].all(axis=0) & (self.playing == self.proper)
        for k, row in reversed(list(zip(self.proper, self.payoff, strict=True))):
            failed = np.flatnonzero(~is_solved(row.status))
            found.put(failed, row.take(failed))
            named = failed[row.status[failed] != Status.INFEASIBLE.value]
            found.message[named] = f"for {self.batch.criteria[k].name} alone, " + row.message[named]
            settled[failed] = True
        return found, settled

    def _scalarisation_of(self, k: int) -> Scalarisation:
        zero = np.zeros_like(self.hard_limits)
        return Scalarisation(
            lambda shortfall: [shortfall[k]], zero, zero + 1, self.hard_limits, zero[0], zero[0] + STEP, only=k
        )

    def _alone(self, k: int, starts: Sequence[Array] = ()) -> Answer:
        return optimise(self.batch, self._scalarisation_of(k), starts)

    def _ties_settled(self, k: int, first: Answer, weights: Array) -> Answer:
        # A tie can look like divergence: the objective is as good however far a variable goes.
        tied = np.flatnonzero(
            (~first.strict & (first.status == Status.OPTIMAL.value)) | (first.status == Status.UNBOUNDED.value)
        )
        if not tied.size:
            return first
        # Each objective is scaled by its own best value, or by its largest where that is 0.
        table = np.abs(np.array([row.criteria for row in self._untied]))
        largest = np.nan_to_num(np.fmax.reduce(table, axis=0))
        own_best, own_largest = table[range(len(table)), self.proper], largest[self.proper]
        is_zero = ~(own_best > COUNTS_AS_ZERO * np.minimum(own_largest, 1.0))
        largest[self.proper] = np.where(is_zero, np.minimum(own_largest, COUNTS_AS_ZERO / _TIE), own_best)
        scalarisation = replace(
            self._scalarisation_of(k), span=np.where(largest > 0, largest, 1.0), tiebreak=tuple(weights)
        ).take(tied)
        second = optimise(self.batch.take(tied), scalarisation, [row.policy[..., tied] for row in self._untied])
        loss = (second.criteria[k] - first.criteria[k, tied]) / scalarisation.span[k]
        return _merged(first, tied, second, loss, scalarisation)

    def _sharpen(self, batch: Batch, scalarisation: Scalarisation, found: Answer) -> None:
        """Search again, in place, where the objectives turn out to be far smaller than the spans that scale them.

        That happens with very wide goals, and with small units under `scale=none`. Tolerances were then too coarse.
        """
        sizes = (np.abs(scalarisation.zero) + np.abs(found.criteria)) / scalarisation.span
        size = sizes[self.playing].max(axis=0)
        cells = np.flatnonzero(is_solved(found.status) & (size > 0) & (size < _FAR_SMALLER * scalarisation.magnitude))
        if cells.size and batch.free:
            finer = replace(scalarisation, magnitude=size).take(cells)
            again = optimise(batch.take(cells), finer, [found.policy[..., cells]])
            # Objectives that are 0 but for rounding have no size of their own, and the second search may then fail.
            is_sharper = again.status == Status.OPTIMAL.value
            found.put(cells[is_sharper], again.take(np.flatnonzero(is_sharper)))
            scalarisation.magnitude[cells[is_sharper]] = size[cells[is_sharper]]

    def _undominated(self, batch: Batch, scalarisation: Scalarisation, first: Answer) -> Answer:
        """The second phase: among equally good policies, the one with the least total shortfall."""
        tied = np.flatnonzero(~first.strict & (first.status == Status.OPTIMAL.value))
        if len(self.playing) == 1 or not tied.size:
            return first
        weights = np.isin(np.arange(len(batch.criteria)), self.playing) * _TIEBREAK
        plain = scalarisation.take(tied)
        weighted = replace(plain, tiebreak=tuple(weights), magnitude=plain.magnitude * _TIEBREAK)
        second = optimise(batch.take(tied), weighted, [first.policy[..., tied]])
        loss = (plain.value(second.criteria) - plain.value(first.criteria[:, tied])) / plain.magnitude
        return _merged(first, tied, second, loss, weighted)


def _merged(first: Answer, tied: Index, second: Answer, loss: Array, scalarisation: Scalarisation) -> Answer:
    """A second search's answer replaces the first if it succeeded, or if it showed the first to be dominated.

    `loss` is the share by which it is worse on what the first search minimised. That search may have had a proof, and
    so have found a policy that the second has missed.
    """
    gain = (first.criteria[:, tied] - second.criteria) / scalarisation.span
    dominates = (gain >= -TOLERANCE).all(axis=0) & (gain > _CLEAR_GAIN).any(axis=0)
    dominates &= (second.status != Status.INFEASIBLE.value) & is_solved(first.status[tied])
    keep = np.flatnonzero((loss <= _TIE) & ((second.status == Status.OPTIMAL.value) | dominates))
    merged = first.copy()
    merged.put(tied[keep], second.take(keep))
    merged.gap, merged.nearby, merged.why_unproved = first.gap.copy(), first.nearby.copy(), first.why_unproved.copy()
    merged.gap[tied[keep]] += np.maximum(loss[keep], 0.0)
    return merged
