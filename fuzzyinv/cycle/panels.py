"""Gauss quadrature on panels of time, with running integrals inside each panel.

The nodes sit on a new first axis, ahead of the three that a model's values may have. They move
smoothly with the panel's ends, so the solver can difference anything built on them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.polynomial import legendre

from fuzzyinv.contracts import Array
from fuzzyinv.contracts.model import Operand

_COUNT = 14
_points, _weights = legendre.leggauss(_COUNT)
_SHARES = (_points + 1) / 2
_WEIGHTS = _weights[None] / 2
# Row i integrates the polynomial through the nodes from the panel's start up to node i.
_SO_FAR = (
    legendre.legval(_points, legendre.legint(np.linalg.inv(legendre.legvander(_points, _COUNT - 1)), lbnd=-1)).T / 2
)
_TO_COME = _WEIGHTS - _SO_FAR


@dataclass(frozen=True)
class Panel:
    start: Operand
    end: Operand
    times: Operand
    stretch: Operand
    """How much time each node stands for, before its Gauss weight."""

    def total(self, rate: Operand) -> Operand:
        if type(rate) is type(self.stretch) is np.ndarray and rate.shape[:-3] == (_COUNT,) != self.stretch.shape[:-3]:
            return _apply(_WEIGHTS, rate)[0] * self.stretch[0]  # An even stretch can wait until after the sum.
        return _apply(_WEIGHTS, self._weighted(rate))[0]

    def _weighted(self, rate: Operand) -> Operand:
        weighted = rate * self.stretch
        shape = _shape_of(weighted)
        return weighted if shape[0] == _COUNT else weighted * np.ones((_COUNT,) + (1,) * (len(shape) - 1))

    def so_far(self, rate: Operand) -> Operand:
        """The integral from the panel's start to each node."""
        return _apply(_SO_FAR, self._weighted(rate))

    def to_come(self, rate: Operand) -> Operand:
        """The integral from each node to the panel's end."""
        return _apply(_TO_COME, self._weighted(rate))


def panels(
    start: Operand, end: Operand, breaks: Sequence[Operand], steep_at: Operand | None, resolution: int
) -> Iterator[Panel]:
    """Cover a phase with `resolution` panels between each two breaks, crowded just after `steep_at`."""
    edges = [start, *(np.minimum(np.maximum(time, start), end) for time in in_order(breaks)), end]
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
        roots = (np.cbrt(np.maximum(time - origin, 0.0)) for time in (first, last))
        for low, high in _split(next(roots), next(roots), resolution):
            nodes = _nodes(low, high, shares)
            squares = nodes * nodes
            times = squares * nodes if _is_zero(origin) else origin + squares * nodes
            yield Panel(origin + low * low * low, origin + high * high * high, times, 3 * (high - low) * squares)


def integral_from_zero(
    rate: Callable[[Operand], Operand], end: Operand, breaks: Sequence[Operand], is_steep: bool, resolution: int
) -> Operand:
    """For use inside a phase, at each of its nodes. So that the two together stay affordable, it has fewer panels."""
    count = ceil(resolution**0.5) if all(not hasattr(each, "through") for each in (end, *breaks)) else 1
    if not is_steep:
        return sum(panel.total(rate(panel.times)) for panel in panels(0.0, end, breaks, None, count))
    # A rate may be infinite at 0, and so needs the sixth root of time: the cube root of its square root.
    last, *roots = (np.sqrt(np.maximum(each, 0.0)) for each in (end, *breaks))
    return sum(
        panel.total(2 * panel.times * rate(panel.times**2)) for panel in panels(0.0, last, roots, 0.0, count + 1)
    )


def _shape_of(value: Operand) -> tuple[int, ...]:
    return np.shape(value.upper if hasattr(value, "through") else value)


def is_plain(value: Operand) -> bool:
    return type(value) in (np.ndarray, np.float64, float)


def in_order(times: Sequence[Operand]) -> list[Operand]:
    """Sort element by element."""
    ordered: list[Operand] = []
    for time in times:
        for place, earlier in enumerate(ordered):
            ordered[place], time = np.minimum(earlier, time), np.maximum(earlier, time)
        ordered.append(time)
    return ordered


def _nodes(low: Operand, high: Operand, shares: Array) -> Operand:
    if hasattr(low, "through") or hasattr(high, "through"):
        return low * (1 - shares) + high * shares  # An interval must appear only once.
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
    if hasattr(values, "through"):
        return values.through(lambda end: _apply(matrix, end))
    return (matrix @ values.reshape(_COUNT, -1)).reshape(len(matrix), *values.shape[1:])
