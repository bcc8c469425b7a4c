"""Gauss quadrature on panels of time, with running integrals inside each panel.

The nodes sit on a new first axis, ahead of the three that a model's values may have. They move smoothly with the
panel's ends, so the solver can take finite differences of anything that is built on them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.polynomial import legendre

from fuzzyinv.contracts import Array
from fuzzyinv.contracts.model import Operand

INTERVAL_MARK = "through"
"""A value is an interval if it has this attribute. This package may not import `fuzzy.interval` to test its class."""
TINY = 1e-300
"""This is added to a divisor that may be 0, or to a time at which a rate may be infinite."""

_NODE_COUNT = 14
_points, _weights = legendre.leggauss(_NODE_COUNT)
_SHARES = (_points + 1) / 2
_WEIGHTS = _weights[None] / 2
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_points, _NODE_COUNT - 1))
_FROM_START = legendre.legval(_points, legendre.legint(_TO_LEGENDRE, lbnd=-1)).T / 2
"""Row i integrates the polynomial through the nodes from the panel's start up to node i."""
_TO_END = _WEIGHTS - _FROM_START


@dataclass(frozen=True)
class Panel:
    """One span of time, with the `times` of its Gauss nodes."""

    start: Operand
    end: Operand
    times: Operand
    jacobian: Operand
    """The derivative of time with respect to the panel's own coordinate, which runs from 0 to 1."""

    def total(self, rate: Operand) -> Operand:
        """The integral over the whole panel of a rate that is given at the nodes."""
        are_arrays = type(rate) is type(self.jacobian) is np.ndarray
        if are_arrays and rate.shape[:-3] == (_NODE_COUNT,) and self.jacobian.shape[:-3] != (_NODE_COUNT,):
            # The Jacobian is the same at every node, so it is cheaper to apply after the sum.
            return _apply(_WEIGHTS, rate)[0] * self.jacobian[0]
        return _apply(_WEIGHTS, self._weighted(rate))[0]

    def _weighted(self, rate: Operand) -> Operand:
        """The rate times the Jacobian, with a value at every node even if both are constant."""
        weighted = rate * self.jacobian
        shape = _shape_of(weighted)
        return weighted if shape[0] == _NODE_COUNT else weighted * np.ones((_NODE_COUNT,) + (1,) * (len(shape) - 1))

    def from_start(self, rate: Operand) -> Operand:
        """The integral from the panel's start to each node."""
        return _apply(_FROM_START, self._weighted(rate))

    def to_end(self, rate: Operand) -> Operand:
        """The integral from each node to the panel's end."""
        return _apply(_TO_END, self._weighted(rate))


def panels(
    start: Operand, end: Operand, breaks: Sequence[Operand], steep_at: Operand | None, resolution: int
) -> Iterator[Panel]:
    """Cover a phase with `resolution` panels between each two breaks, crowded just after `steep_at`."""
    edges = [start, *(np.minimum(np.maximum(time, start), end) for time in _sorted_elementwise(breaks)), end]
    spans = list(pairwise(edges))
    # An end may itself lie at the nodes of an outer integral, and then has an axis more.
    one = np.ones((1,) * (1 + max(3, len(_shape_of(start)), len(_shape_of(end)))))
    shares = _SHARES.reshape(-1, *one.shape[1:])
    for first, last in [span for span in spans if not _is_empty(*span)] or spans[:1]:
        if steep_at is None:
            for low, high in _split(first, last, resolution):
                yield Panel(low, high, _nodes(low, high, shares), (high - low) * one)
            continue
        # In the cube root of time, t^β is smooth enough for Gauss nodes whatever β is.
        origin = (
            steep_at if _is_zero(steep_at) and is_plain(first) and np.all(first >= 0) else np.minimum(steep_at, first)
        )
        cube_roots = (np.cbrt(np.maximum(time - origin, 0.0)) for time in (first, last))
        for low, high in _split(next(cube_roots), next(cube_roots), resolution):
            nodes = _nodes(low, high, shares)
            squares = nodes * nodes
            times = squares * nodes if _is_zero(origin) else origin + squares * nodes
            yield Panel(origin + low * low * low, origin + high * high * high, times, 3 * (high - low) * squares)


def integral_from_zero(
    rate: Callable[[Operand], Operand], end: Operand, breaks: Sequence[Operand], is_steep: bool, resolution: int
) -> Operand:
    """The integral of a rate from 0 to `end`, which may be each node of an outer integral.

    It has fewer panels than `resolution`, so that the two nested integrals stay affordable.
    """
    count = ceil(resolution**0.5) if all(not hasattr(each, INTERVAL_MARK) for each in (end, *breaks)) else 1
    if not is_steep:
        return sum(panel.total(rate(panel.times)) for panel in panels(0.0, end, breaks, None, count))
    # A rate may be infinite at 0, and so needs the sixth root of time: the cube root of its square root.
    last, *inner_breaks = (np.sqrt(np.maximum(each, 0.0)) for each in (end, *breaks))
    return sum(
        panel.total(2 * panel.times * rate(panel.times**2)) for panel in panels(0.0, last, inner_breaks, 0.0, count + 1)
    )


def _shape_of(value: Operand) -> tuple[int, ...]:
    return np.shape(value.upper if hasattr(value, INTERVAL_MARK) else value)


def is_plain(value: Operand) -> bool:
    """Whether a value is an ordinary number or array, and not an interval or a recorded value."""
    return type(value) in (np.ndarray, np.float64, float)


def _sorted_elementwise(times: Sequence[Operand]) -> list[Operand]:
    """Sort by insertion, element by element. It uses only minima and maxima, which intervals have too."""
    ordered: list[Operand] = []
    for time in times:
        for place, earlier in enumerate(ordered):
            ordered[place], time = np.minimum(earlier, time), np.maximum(earlier, time)
        ordered.append(time)
    return ordered


def _nodes(low: Operand, high: Operand, shares: Array) -> Operand:
    if hasattr(low, INTERVAL_MARK) or hasattr(high, INTERVAL_MARK):
        # Each end appears only once, since interval arithmetic overestimates where one is repeated.
        return low * (1 - shares) + high * shares
    nodes = (high - low) * shares
    return nodes if _is_zero(low) else nodes + low


def _is_zero(time: Operand) -> bool:
    return isinstance(time, float) and not time


def _is_empty(first: Operand, last: Operand) -> bool:
    """Whether a break lies outside the phase in every case, so that a panel would add exactly 0."""
    return is_plain(first) and is_plain(last) and not np.any(first < last) and not np.any(first > last)


def _split(first: Operand, last: Operand, parts: int) -> Iterator[tuple[Operand, Operand]]:
    inner = [first * (1 - part / parts) + last * (part / parts) for part in range(1, parts)]
    return pairwise([first, *inner, last])


def _apply(matrix: Array, values: Operand) -> Operand:
    """The product of a matrix with the nodes' axis. For an interval, it is applied to each end."""
    if hasattr(values, INTERVAL_MARK):
        return values.through(lambda end: _apply(matrix, end))
    return (matrix @ values.reshape(_NODE_COUNT, -1)).reshape(len(matrix), *values.shape[1:])
