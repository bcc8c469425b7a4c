"""The integrals and roots in a formula, for whole arrays of cases."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.numerics.smoothness import smooth, working

Function = Callable[[Any], Any]
_NODES, _GRID, _MOST_PANELS, _MOST_BREAKS, _MOST_STEPS = 12, 16, 64, 12, 100
_NARROW = 4e-16
"""A bracket of this share holds only a few floats."""


@cache
def _rule(panels: int, steep: bool) -> tuple[Array, Array]:
    """Composite Gauss nodes and weights from 0 to 1. For a steep integrand, they crowd toward both ends."""
    points, weights = np.polynomial.legendre.leggauss(_NODES)
    u, w = ((np.arange(panels)[:, None] + (points + 1) / 2) / panels).ravel(), np.tile(weights / 2 / panels, panels)
    if not steep:
        return u, w
    density = np.polynomial.Polynomial([0, 1, -1]) ** 5 * 2772
    return np.minimum(density.integ()(u), 1 - 1e-16), w * 2772 * (u * (1 - u)) ** 5


class Span:
    """The range of a bound name. Its points lie on a new first axis, ahead of all that the `operands` have."""

    def __init__(self, low: Any, high: Any, operands: Sequence[Any]) -> None:
        self.low, self.high = low, high
        self.shape = (-1, *[1] * max(3, *(np.ndim(getattr(each, "lower", each)) for each in (low, high, *operands))))
        self.is_plain = all(np.ndim(getattr(each, "lower", each)) == 0 for each in (low, high, *operands))

    def _at(self, shares: Any) -> Any:
        return working(self.low * (1 - shares) + self.high * shares)

    def _result(self, value: Any) -> Any:
        return value.reshape(())[()] if self.is_plain else value

    @smooth
    def mean(self, body: Function, switches: Sequence[Function], resolution: int, *, steep: bool) -> Any:
        """Over the span, by Gauss quadrature between the points at which some switch changes sign."""
        panels = min(resolution, _MOST_PANELS)
        shares, weights = (each.reshape(self.shape) for each in _rule(panels * (1 + 2 * steep), steep))
        breaks = [share for switch in switches for share in self._sign_changes(switch, _GRID * panels)]
        inner = list(np.sort(np.broadcast_arrays(*breaks), axis=0)) if breaks else []
        total: Any = 0.0
        for start, end in pairwise([0.0, *inner, 1.0]):
            terms = body(self._at(start + (end - start) * shares)) * (weights * (end - start))
            terms = np.where(end == start, 0.0, terms) if breaks else terms
            total = total + (terms.through(lambda x: x.sum(axis=0)) if hasattr(terms, "through") else terms.sum(axis=0))
        return self._result(total)

    def _sign_changes(self, switch: Function, steps: int) -> list[Array]:
        """As shares of the span. A case with fewer than others gets 1, and one with too many gets NaN."""
        signs = np.asarray(switch(self._at(np.linspace(1e-15, 1, steps + 1).reshape(self.shape))) > 0)
        passed, found = np.cumsum(signs[1:] != signs[:-1], axis=0), []
        for rank in range(1, min(int(passed.max()), _MOST_BREAKS) + 1):
            left = (passed < rank).sum(axis=0, keepdims=True) / steps
            share = _bracketed(lambda x: switch(self._at(x)), np.maximum(left, 1e-15), left + 1 / steps)
            found.append(np.where(passed[-1:] > _MOST_BREAKS, np.nan, np.where(left < 1, share, 1.0)))
        return found

    @smooth
    def root(self, body: Function) -> Any:
        """NaN where the body has the same sign at both ends."""
        unit = np.ones(1).reshape(self.shape)
        return self._result(_bracketed(body, working(self.low * unit), working(self.high * unit))[0])


def _bracketed(function: Function, a: Any, b: Any) -> Any:
    """Chandrupatla's method (1997): inverse quadratic interpolation where that is safe, and else bisection."""
    fa, fb = function(a), function(b)
    best = np.where(fa == 0, a, np.where(fb == 0, b, np.nan))
    busy = ((fa < 0) & (fb > 0)) | ((fa > 0) & (fb < 0))
    share: Any = 0.5
    for _ in range(_MOST_STEPS):
        if not np.any(busy):
            break
        x = a + share * (b - a)
        fx = function(x)
        same = (fx > 0) == (fa > 0)
        c, fc, b, fb = (np.where(same, one, other) for one, other in ((a, b), (fa, fb), (b, a), (fb, fa)))
        a, fa = x, fx
        least = (_NARROW * abs(a) + 1e-300) / abs(b - a)
        done = busy & ((least > 0.5) | (fa == 0))
        best, busy = np.where(done, a, best), busy & ~done & ~np.isnan(fa)
        place, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = np.where((height**2 < place) & ((1 - height) ** 2 < 1 - place), quadratic, 0.5)
        share = np.where(busy, np.minimum(np.maximum(share, least), 1 - least), 0.5)
    return best
