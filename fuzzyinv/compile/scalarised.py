"""The pass that makes one objective of several criteria, or of the sums over many items.

Its nodes have the criteria and the uses of shared limits as inputs. `graph_task.py` puts the model in their place.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from fuzzyinv.compile.batch import LEEWAY, Batch
from fuzzyinv.compile.evaluator import Scalarisation
from fuzzyinv.contracts import Array
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.nodes import ZERO, Node, node, substituted, variable
from fuzzyinv.graph.symbols import OpaqueError, Symbol, nodes_of
from fuzzyinv.graph.tracing import trace


def criterion_input(place: int) -> str:
    return f"@criterion {place}"


def shortfall_input(place: int) -> str:
    return f"@shortfall {place}"


def use_input(place: int) -> str:
    return f"@use {place}"


@dataclass(frozen=True)
class Outer:
    """The outer function: what is minimised in each row, in terms of the criteria and the uses of shared limits."""

    objective: Node
    excesses: list[Node]
    """By how much each capped criterion exceeds its cap."""
    inputs: dict[str, Array]
    """The values of the inputs other than criteria and uses, by row."""
    weights: dict[int, Array]
    """For each criterion that it uses, by row: about how much a unit of that moves the objective."""
    constant: Any = 0.0
    """By cell, what has to be added to the sum of the rows' objectives."""
    least_size: Any = 0.0
    """By row, a floor on the size of the objective, to which a gap is relative."""


def scalarised(scalarisation: Scalarisation) -> Outer:
    """The merit function and the caps as nodes, for cells of one item.

    Raises:
        OpaqueError: The method's merit function has no graph.
    """
    inputs, caps = {}, []
    for k in scalarisation.capped.tolist():
        inputs[f"@cap {k}"] = scalarisation.ceilings[k]
        caps.append(excess_of(variable(criterion_input(k)), variable(f"@cap {k}")))
    if scalarisation.only is not None:
        weights: dict[int, Array] = {k: np.ones(1) for k in scalarisation.heeded.tolist()}
        return Outer(variable(criterion_input(scalarisation.only)), caps, inputs, weights)

    shortfalls = {}
    for k, (zero, span) in enumerate(zip(scalarisation.zero, scalarisation.span, strict=True)):
        inputs[f"@zero {k}"], inputs[f"@span {k}"] = zero, span
        above_zero = variable(criterion_input(k)) - variable(f"@zero {k}")
        shortfalls[variable(shortfall_input(k))] = above_zero / variable(f"@span {k}")
    terms = substituted(merit_terms(scalarisation), shortfalls)
    objective = reduce(lambda one, other: node("maximum", one, other), terms)
    per_unit: dict[int, Array] = {k: 1 / np.abs(span) for k, span in enumerate(scalarisation.span)}
    return Outer(objective, caps, inputs, per_unit, 0.0, scalarisation.magnitude)


def lagrangian(batch: Batch, multipliers: Array) -> Outer:
    """For items: each one's share of a linear function of the sums, which lies below the objective of the cell.

    `multipliers` has a row for each criterion, one for each shared limit, and last the function's constant.
    """
    count, by_row = len(batch.criteria), np.repeat(multipliers[:-1], batch.items, axis=1)
    names = [*map(criterion_input, range(count)), *map(use_input, range(batch.limited_sums))]
    used = np.flatnonzero(by_row.any(axis=1)).tolist()
    objective = sum((variable(f"@price {k}") * variable(names[k]) for k in used), ZERO)
    weights = {k: np.abs(by_row[k]) for k in used if k < count}
    return Outer(objective, [], {f"@price {k}": by_row[k] for k in used}, weights, multipliers[-1])


def each_criterion(batch: Batch) -> Outer:
    """A constant objective that lists every criterion, so that the corners of each can still be checked."""
    return Outer(ZERO, [], {}, {k: np.ones(1) for k in range(len(batch.criteria))})


def why_not_linear(scalarisation: Scalarisation) -> str:
    """Why the merit function is not linear, or "" if it is.

    A proof for items bounds the merit by its tangent, and only a linear function is known never to lie below that.
    """
    if scalarisation.only is not None:
        return ""
    try:
        terms = merit_terms(scalarisation)
    except OpaqueError as error:
        return str(error)
    slopes = (derivatives(terms, shortfall_input(k), impulses=True) for k in range(len(scalarisation.zero)))
    is_curved = any(slope.names for own in slopes for slope in own)
    return "with items, only a method that is linear in the objectives is covered" if is_curved else ""


def why_not_traced(scalarisation: Scalarisation) -> str:
    """Why the merit function has no graph, or "" if it has one."""
    try:
        scalarised(scalarisation)
    except OpaqueError as error:
        return str(error)
    return ""


def excess_of(left: Node, right: Node) -> Node:
    """The excess `left - right` of a constraint, with the search's relative tolerance `LEEWAY`.

    Each side is scaled on its own. Taking off a share of its absolute value would give ∞ − ∞ beside a pole.
    """
    least = node("minimum", left * (1 - LEEWAY), left * (1 + LEEWAY))
    return least - node("maximum", right * (1 - LEEWAY), right * (1 + LEEWAY))


def merit_terms(scalarisation: Scalarisation) -> list[Node]:
    """The terms of the merit function, as nodes of the shortfalls."""
    if scalarisation.only is not None:
        return [variable(shortfall_input(scalarisation.only))]
    names = [shortfall_input(k) for k in range(len(scalarisation.zero))]

    def terms(values: dict[str, Any]) -> list[Any]:
        stacked = np.array([nodes_of(values[name]).item() for name in names], object)
        return list(scalarisation.merit(Symbol(stacked.reshape(-1, 1, 1))))  # type: ignore[arg-type]

    try:
        return trace(terms, names, {}, names)[0]
    except OpaqueError as error:
        raise OpaqueError(f"the method uses {error}, so it cannot be read as a closed form") from error
