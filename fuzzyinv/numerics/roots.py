"""Roots of many functions at once.

SciPy's `elementwise.find_root` needs a finite bracket, cannot use a slope that comes free, and spends longer on each
step than our functions take.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask, Quantity
from fuzzyinv.numerics.smoothness import smooth

Balance = Callable[[Array], tuple[Any, Any, Any]]
"""From points to the amount that is behind at first, the other amount, and the slope of their difference."""

_MOST_STEPS, _MOST_BRACKETING_STEPS = 70, 150
_FEW_FLOATS, _TINY = 4e-16, 1e-300
"""A bracket is done once its width is this share of its ends, or this small."""
_SETTLED = 1e-8
"""After a Newton step of this share, the error is about its square."""
_ADJACENT = 1e-14
"""A bracket this narrow holds only a few floats."""


@smooth
def bisect(holds: Callable[[Array], Mask], inside: Quantity, outside: Quantity, halvings: int) -> Array:
    """The last point at which a condition holds, by bisection, for many cases at once.

    Args:
        holds: The condition, on an array of points.
        inside: Where it holds.
        outside: Where it does not.
        halvings: How often to halve the distance between the two.

    Returns:
        A point at which it holds, beside one at which it does not.

    Examples:
        >>> round(float(bisect(lambda x: x**2 < 2, 0.0, 2.0, 40)), 6)
        1.414214
    """
    found, reach = inside + np.zeros(()), outside - inside
    for halving in range(1, halvings + 1):
        found = np.where(holds(trial := found + reach / 2**halving), trial, found)
    return found


def bracketed(
    function: Callable[[Index, Array], Array], a: Array, b: Array, fa: Array, fb: Array, tolerance: float = _TINY
) -> Array:
    """A root between `a` and `b` in each case, or NaN where the values `fa` and `fb` there have the same sign.

    This is Chandrupatla's method (1997): inverse quadratic interpolation where that is safe, and else bisection.
    `function` takes the cases that are not yet done, and a point for each. Across a jump, it finds the jump.
    A root is found to within a few floats, or the absolute `tolerance`.
    """
    roots = np.where(fa == 0, a, np.where(fb == 0, b, np.nan))
    cases = np.flatnonzero(((fa < 0) & (fb > 0)) | ((fa > 0) & (fb < 0)))
    a, b, fa, fb = a[cases], b[cases], fa[cases], fb[cases]
    # The first step is the secant's, which settles a straight line at once.
    secant = fa / (fa - fb)
    share = np.where((secant > 0) & (secant < 1), secant, 0.5)
    for _ in range(_MOST_BRACKETING_STEPS):
        if not cases.size:
            break
        x = a + share * (b - a)
        fx = function(cases, x)
        # The new point becomes `a`, the end across the root from it is `b`, and the end that is dropped is `c`.
        replaces_a = (fx > 0) == (fa > 0)
        c, fc, b, fb = (np.where(replaces_a, one, other) for one, other in ((a, b), (fa, fb), (b, a), (fb, fa)))
        a, fa = x, fx
        least_share = (_FEW_FLOATS * abs(a) + tolerance) / abs(b - a)
        is_done = (least_share > 0.5) | (fa == 0)
        roots[cases[is_done]] = a[is_done]
        if not (goes_on := ~is_done & ~np.isnan(fa)).all():
            cases, a, b, c, fa, fb, fc, least_share = (e[goes_on] for e in (cases, a, b, c, fa, fb, fc, least_share))
        place, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        is_safe = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
        share = np.minimum(np.maximum(np.where(is_safe, quadratic, 0.5), least_share), 1 - least_share)
    # Only a root at 0 itself takes so many steps, since floats crowd there.
    roots[cases] = a
    return roots


def newton(balance: Balance, first: tuple[Array, Array, Array], time: Array, low: Array, high: Array) -> Array:
    """Where two amounts meet, or NaN: Newton's method, safeguarded by bisection (Numerical Recipes, `rtsafe`).

    `first` is the balance at the starting `time`. `high` may be infinite.
    """
    behind, ahead, slope = first
    origin, done = low, np.isnan(time) | (np.isnan(behind) & np.isnan(ahead))
    time = np.where(done, np.nan, time)
    for _ in range(_MOST_STEPS):
        gap = behind - ahead
        early = gap < 0
        low, high = np.where(early, time, low), np.where(early, high, time)
        # After an overshoot into exponential growth, Newton's step on the logarithm is far longer.
        steep = (behind > 2 * ahead) & (ahead > 0)
        if steep.any():
            gap = np.where(steep, behind * np.log(np.where(steep, behind / ahead, 1.0)), gap)
        step = np.where(gap == 0, 0.0, gap / slope)
        settled = (np.abs(step) <= _SETTLED * np.abs(time)) & (np.isfinite(slope) | (gap == 0))
        after = time - step
        if not settled.all():
            safe = np.where(np.isfinite(high), (low + high) / 2, origin + 4 * (time - origin))
            reach = np.minimum(high, origin + 30 * (time - origin))
            after = np.where(settled | ((after > low) & (after < reach)), after, safe)
            settled |= (high - low <= _ADJACENT * np.abs(time)) & np.isfinite(gap)
            after = np.where(np.isnan(ahead) & np.isinf(high), np.nan, after)
        time = np.where(done, time, after)
        done = done | settled | np.isnan(time)
        if done.all():
            return time
        behind, ahead, slope = balance(time)
    return np.where(done, time, np.nan)
