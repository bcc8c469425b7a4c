"""The crisp criteria and constraints of a batch, as functions of its decisions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fuzzyinv.compile.batch import LEEWAY, Batch
from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.contracts.model import Operand
from fuzzyinv.fuzzy.degrees import excess_to_degree
from fuzzyinv.fuzzy.effort import Effort
from fuzzyinv.fuzzy.extremes import Box, Extremes
from fuzzyinv.fuzzy.graph_extension import GraphExtremes
from fuzzyinv.fuzzy.interval import ends_of
from fuzzyinv.fuzzy.propagation import Point
from fuzzyinv.optimize.problem import PerCell

HELD_LEEWAY = 1e-9
"""The relative tolerance within which a reported policy may violate a constraint, as one typed to nine digits may."""


@dataclass
class Scalarisation(PerCell):
    """What one search minimises: the largest term of `merit` of the shortfalls (criterion − zero)/span."""

    merit: Callable[[Array], Sequence[Array]]
    zero: Array
    span: Array
    ceilings: Array
    """The cap on each criterion, shaped (criterion, cell). A criterion has a finite cap in every cell or in none."""
    magnitude: Array
    """By cell, the least size of the objective to which tolerances are relative, since a merit may be near 0."""
    step: Array
    """By cell, the step of finite differences."""
    tiebreak: Sequence[float] = ()
    """Small weights on the shortfalls, added to every term."""
    only: int | None = None
    """The one criterion that `merit` looks at, if it ignores the others."""

    @property
    def heeded(self) -> Index:
        """The criteria that steer the search."""
        return np.arange(len(self.zero)) if self.only is None or self.tiebreak else np.r_[self.only, self.capped]

    def terms(self, criteria: Array) -> Array:
        """The terms of the merit function, with the tie-break added. `criteria` is shaped (criterion, point, cell)."""
        shortfall = (criteria - self.zero[:, None]) / self.span[:, None]
        terms = np.asarray(self.merit(shortfall))
        if not self.tiebreak:
            return terms
        return terms + sum(weight * row for weight, row in zip(self.tiebreak, shortfall, strict=True) if weight)

    def value(self, criteria: Array) -> Array:
        """What is minimised, at one policy for each cell: the one criterion that counts, or else the largest term."""
        return self.terms(criteria[:, None]).max(axis=0)[0] if self.only is None else criteria[self.only]

    @property
    def capped(self) -> Index:
        """The indices of the criteria that have a cap."""
        return np.flatnonzero(np.isfinite(self.ceilings).any(axis=1))

    def excess(self, criteria: Array) -> Array:
        return over(criteria[self.capped], self.ceilings[self.capped, None])


class Evaluator:
    """Evaluates a batch at one effort. With `monotone`, the extremes of fuzzy ranges are taken to lie at corners."""

    def __init__(self, batch: Batch, effort: Effort, leeway: float = LEEWAY, monotone: bool = False) -> None:
        self.batch, self.leeway = batch, leeway
        self.propagation = replace(batch.propagation(effort, leeway), monotone=monotone)
        self.shared = [k for k, constraint in enumerate(batch.constraints) if constraint.limit]
        self.local = [k for k, constraint in enumerate(batch.constraints) if not constraint.limit]
        self.layers = [Evaluator(layer, effort, leeway, monotone) for layer in batch.layers] if self.shared else []
        """An evaluator for each layer, since a sum over the items has to keep within its limit in every one of them."""

    def by_name(self, decided: Mapping[int, Array]) -> dict[str, Operand]:
        """Decisions shaped (point, item, cell), as a model receives them."""
        decisions = self.batch.setup.model.decisions
        return {decisions[k].name: value.swapaxes(1, 2).reshape(1, len(value), -1) for k, value in decided.items()}

    def at(self, policy: Array) -> dict[str, Operand]:
        """One policy for each cell, shaped (decision, item, cell), as a model receives it."""
        return self.by_name({k: value[None] for k, value in enumerate(policy)})

    def parts(self, decisions: Mapping[str, Operand]) -> tuple[Array, Array, Array]:
        """The criteria, each of the batch's limited sums, and each item's excess on the other constraints."""
        batch = self.batch
        objectives, excesses = self.propagation(decisions)
        for k, rule in enumerate(batch.constraints if batch.inputs.fuzzy else ()):
            if rule.name in batch.inputs.degrees:
                ends = partial(self._ends_of, self.propagation.objectives + k)
                excesses[k] = excess_to_degree(ends, batch.inputs, rule.name, decisions)
        points = max(value.shape[1] for value in decisions.values()) if decisions else 1
        criteria = np.empty((len(batch.criteria), points, batch.size))
        for row, criterion in zip(criteria, batch.criteria, strict=True):
            np.multiply(limit_of(objectives[criterion.place], criterion.limit), criterion.sign, out=row)
        by_item = np.empty((len(excesses), points, batch.size * batch.items))
        for row, excess in zip(by_item, excesses, strict=True):
            row[:] = excess
        by_item = by_item.reshape(len(excesses), points, batch.size, batch.items)
        local = by_item[self.local].transpose(0, 3, 1, 2).reshape(len(self.local) * batch.items, points, batch.size)
        if self.layers:
            return criteria, np.concatenate([layer.parts(decisions)[1] for layer in self.layers]), local
        return criteria, by_item[self.shared].sum(axis=-1), local

    def _ends_of(self, which: int, fixed: Point, box: Box, sides: Sequence[int]) -> list[Array]:
        """The lowest (side −1) or highest value over `box` of the measure with the index `which`, for each side."""
        batch, effort = self.batch, self.propagation.effort
        if batch.has_ranges_from_graph and (batch.adaptive or effort.searches_cuts):
            return GraphExtremes(batch.measure_nodes(self.leeway), fixed, box, effort).over_support(which, sides)
        return Extremes(self.propagation.function, fixed, box, effort).over(box, which, sides)

    def is_monotone(self, policy: Array) -> Mask:
        by_row = self.propagation.is_monotone(self.at(policy))
        return np.broadcast_to(by_row, self.batch.size * self.batch.items).reshape(self.batch.size, -1).min(axis=1)

    def limits(self) -> Array:
        return self.batch.limits()[:, None]

    def measure(self, policy: Array) -> tuple[Array, Array]:
        """At one policy a cell: the criteria, and the worst excess on each constraint."""
        criteria, used, local = self.parts(self.at(policy))
        excess = np.empty((len(self.batch.constraints), self.batch.size))
        by_layer = over(used, self.limits(), self.leeway).reshape(len(self.layers) or 1, -1, self.batch.size)
        excess[self.shared] = by_layer.max(axis=0)
        excess[self.local] = local.reshape(len(self.local), self.batch.items, self.batch.size).max(axis=1)
        return criteria[:, 0], excess


def measure_finely(batch: Batch, policy: Array, effort: Effort, leeway: float, monotone: Mask) -> tuple[Array, Array]:
    """`Evaluator.measure`, without a search inside the cuts for the cells that are `monotone`."""
    criteria, excess = (np.empty((count, batch.size)) for count in (len(batch.criteria), len(batch.constraints)))
    for known in set(monotone.tolist()):
        cells = np.flatnonzero(monotone == known)
        criteria[:, cells], excess[:, cells] = Evaluator(batch.take(cells), effort, leeway, known).measure(
            policy[..., cells]
        )
    return criteria, excess


def over(value: Array, limit: Array, leeway: float = LEEWAY) -> Array:
    """By how much a value exceeds its limit, beyond a relative tolerance."""
    return value - limit - leeway * (np.abs(value) + np.abs(limit))


def limit_of(objective: Operand, limit: str | None) -> Array:
    """The "lower" or "upper" end of an interval objective, and otherwise its centre.

    A crisp one is returned as it is.
    """
    lower, upper = ends_of(objective)
    if limit == "lower" or lower is upper:
        return lower
    return upper if limit == "upper" else (lower + upper) / 2
