"""Bounds on the Taylor coefficients of a node along a straight line through its inputs, by Cauchy's majorants.

If y = f(a), then y′ = f′(a)·a′, and so k·y[k] is the sum over j of j·a[j]·f′(a)[k − j], where [k] marks the k-th
coefficient. That recurrence holds as an inequality between absolute values, and the table of operations gives f′.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fuzzyinv.graph.nodes import ONE, Node, as_node, in_order, node
from fuzzyinv.graph.program import Program


class TaylorBounds:
    """`root` must have no kink or jump along the inputs in `names`, which are those that move along the line."""

    def __init__(self, root: Node, names: Collection[str], order: int) -> None:
        self.root, self.order = root, order
        self.highest: dict[Node, int] = {}
        """The last coefficient that is needed of each node."""
        self.chain: dict[Node, list[tuple[Node, Node]]] = {}
        """For each node that moves: its arguments that do, each with the node's derivative by it."""
        waiting = [(root, order)]
        while waiting:
            each, wanted = waiting.pop()
            if self.highest.get(each, -1) >= wanted:
                continue
            self.highest[each] = wanted
            if wanted and each.arguments and not each.names.isdisjoint(names):
                self.chain[each] = [pair for pair in _partials(each) if not pair[0].names.isdisjoint(names)]
                waiting += [(argument, wanted) for argument, _ in self.chain[each]]
                waiting += [(partial, wanted - 1) for _, partial in self.chain[each]]
        self.moving = [each for each in in_order(self.chain) if each in self.chain]
        self.program = Program(list(self.highest))

    def over(self, box: Mapping[str, Any], slopes: Mapping[str, Any], size: int) -> Any:
        """The bounds across each of `size` boxes, shaped (order, box). `slopes` bound how fast each input moves."""
        series = {each: np.zeros((self.order + 1, size)) for each in self.highest}
        for each, enclosure in zip(self.highest, self.program.enclosures(box), strict=True):
            series[each][0] = np.maximum(-enclosure.lower, enclosure.upper)
            if each.operation == "input":
                series[each][1] = slopes.get(each.value, 0.0)
        for k in range(1, self.order + 1):
            shares = np.arange(1, k + 1)[:, None] / k
            for each in (each for each in self.moving if self.highest[each] >= k):
                for argument, partial in self.chain[each]:
                    # A coefficient of 0 stays 0 beside an infinite bound, and that product is NaN.
                    series[each][k] += np.nansum(shares * series[argument][1 : k + 1] * series[partial][k - 1 :: -1], 0)
        return series[self.root]


def _partials(each: Node) -> list[tuple[Node, Node]]:
    """Each argument, with a node that is at least as large as the derivative by it, to every order."""
    if each.operation == "where":
        condition, then, otherwise = each.arguments
        return [(condition, node("unknown", condition)), (then, ONE), (otherwise, ONE)]
    if each.switch == "kink":  # Only a derivative has one, which merely states its sign.
        return [(argument, ONE) for argument in each.arguments]
    if each.rule.bounds_own_derivatives:
        return [(each.arguments[0], each)]
    if not each.rule.slopes:
        return [(argument, node("unknown", argument)) for argument in each.arguments]
    return list(zip(each.arguments, map(as_node, each.rule.slopes(node, each, *each.arguments)), strict=True))
