"""The one table of operations: each one's value, interval and derivative, and whether it jumps or has a kink."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from fuzzyinv import maths
from fuzzyinv.graph import intervals
from fuzzyinv.graph.intervals import DEFINED, PARTIAL, Domain, Enclosure, above_zero, monotone, valley, wave, with_shape

Slopes = Callable[..., tuple[Any, ...]]
"""From a function that makes nodes, the result and the arguments, to the derivative by each argument."""


@dataclass(frozen=True)
class Operation:
    value: Callable[..., Any]
    interval_rule: Callable[..., Enclosure]
    slopes: Slopes | None = None
    """The derivatives between its jumps. None where they are 0, or where `derivatives` has a tighter rule."""
    switch: Literal["comparison", "rounding", "kink"] | None = None
    absorbs_nan: bool = False
    """It may give a number for an argument that is NaN, so its interval rule reads the arguments' decorations."""
    bounds_own_derivatives: bool = False
    """No derivative of any order is larger than its value."""
    rises: bool = False
    """It never falls as an argument rises."""

    def enclose(self, *arguments: Enclosure) -> Enclosure:
        found = self.interval_rule(*arguments)
        if self.absorbs_nan:
            return found
        decoration = intervals.weakest(found.decoration, *[argument.decoration for argument in arguments])
        return found if decoration is found.decoration else found._replace(decoration=decoration)


def _special(name: str) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        import scipy.special  # Slow to load, and few models need it.

        return getattr(scipy.special, name)(*arguments)

    return function


_REAL_LINE = Domain()
_FROM_ZERO = Domain(0.0)


def _rising(function: Any, slope: Callable[..., Any], domain: Domain = _REAL_LINE, *, odd: bool = False) -> Operation:
    return Operation(function, monotone(function, (1, domain), odd=odd), lambda *given: (slope(*given),), rises=True)


def _log_tail(order: int) -> Operation:
    """It falls from a pole at −1. At infinity it is computed as ∞/∞."""

    def slope(f: Any, y: Any, a: Any) -> Any:
        return order * f(f"log_tail{order + 1}", a) - 1 / (1 + a) if order < _MOST_TAILS else f("unknown", a)

    function = partial(maths.log_tail_of_any_order, order=order)
    error = intervals.LIBRARY_ERROR * _TAIL_CANCELLATION ** (order - 1)
    rule = monotone(function, (-1, Domain(-1.0, at_start=DEFINED, at_end=PARTIAL)), error=error)
    return Operation(function, rule, lambda *given: (slope(*given),))


def _exp_tail(order: int) -> Operation:
    def slope(f: Any, y: Any, a: Any) -> Any:
        return f("maximum", y - order * f(f"exp_tail{order + 1}", a), 0) if order < _MOST_TAILS else f("unknown", a)

    function, error = partial(maths.exp_tail, order=order), intervals.LIBRARY_ERROR * _TAIL_CANCELLATION ** (order - 1)
    rule = monotone(function, (1, Domain(at_end=PARTIAL)), error=error)
    return Operation(function, rule, lambda *given: (slope(*given),), bounds_own_derivatives=True)


def _comparison(compare: Callable[[Any, Any], Any], rule: Callable[..., Enclosure]) -> Operation:
    return Operation(lambda a, b: compare(a, b) * 1.0, rule, switch="comparison", absorbs_nan=True)


def _bell(f: Any, x: Any) -> Any:
    return f("exp", -0.5 * f("square", x)) / _ROOT_OF_TWO_PI


def _gamma_density(f: Any, a: Any, x: Any) -> Any:
    return x ** (a - 1) * f("exp", -x - f("gammaln", a))


def _gammaincinv(shape: Any, share: Any) -> Any:
    """For a shape below 1, SciPy gives a number even where the share is negative."""
    return _special("gammaincinv")(shape, share) + np.where(share < 0, np.nan, 0.0)


def _gammaln_enclosure(a: Enclosure) -> Enclosure:
    """Near its zeros at 1 and 2, its error does not shrink with its value."""
    found = valley(_gammaln, _GAMMA_BOTTOM)(a)
    return Enclosure(found.lower - intervals.LIBRARY_ERROR, found.upper + intervals.LIBRARY_ERROR)


def _normal_loss(z: Any) -> Any:
    if hasattr(z, "through"):  # The formula below would widen an interval, since z occurs in it three times.
        return z.through(_normal_loss, rising=False)
    far = np.minimum(z, 40.0)
    return np.maximum(np.exp(-0.5 * far * far) / _ROOT_OF_TWO_PI - far * _special("ndtr")(-far), 0.0)


def _loss_enclosure(z: Enclosure) -> Enclosure:
    return Enclosure(*intervals.outward(_normal_loss(z.upper), _normal_loss(z.lower), _LOSS_ERROR))


def no_enclosure(*arguments: Enclosure) -> Enclosure:
    """The rule of an operation about which intervals can say nothing."""
    return intervals.UNKNOWN


def _impulse_enclosure(outcome: Enclosure) -> Enclosure:
    return Enclosure(0.0, np.where(outcome.lower < outcome.upper, np.inf, 0.0))


def _pole_enclosure(divisor: Enclosure) -> Enclosure:
    steepest = np.where((divisor.lower < 0) & (divisor.upper > 0), np.inf, 0.0)
    return Enclosure(-steepest, steepest)


_LOSS_ERROR = 1e-9
"""The relative error allowed for in the normal loss, whose two terms cancel in the tail."""
_INCOMPLETE_GAMMA_ERROR = 1e-10
"""The same for the incomplete gamma functions, which lose digits far out in their tails."""
_TAIL_CANCELLATION = 4
"""Each further term that is taken off a series loses more digits, so the error allowed for grows by this factor."""
_MOST_TAILS = 5
"""The derivative of a tail holds the next one, so this gives second derivatives up to the third."""
_ROOT_OF_TWO_PI = float(np.sqrt(2 * np.pi))
_GAMMA_BOTTOM = 1.4616321449683623
"""Where the gamma function is least, above 0."""
_gamma, _gammaln, _psi = map(_special, ("gamma", "gammaln", "psi"))
_gammainc, _gammaincc = map(_special, ("gammainc", "gammaincc"))
_incomplete_gamma = partial(monotone, error=_INCOMPLETE_GAMMA_ERROR)

# In a derivative, `f` makes a node, `y` is the operation's own result, and the rest are its arguments.
OPERATIONS: dict[str, Operation] = {
    "add": Operation(operator.add, intervals.add, lambda f, y, a, b: (1, 1)),
    "subtract": Operation(operator.sub, intervals.subtract, lambda f, y, a, b: (1, -1)),
    "multiply": Operation(operator.mul, intervals.multiply, lambda f, y, a, b: (b, a)),
    "divide": Operation(operator.truediv, intervals.divide, lambda f, y, a, b: (1 / b, -y / b)),
    "power": Operation(
        operator.pow, intervals.power, lambda f, y, a, b: (b * a ** (b - 1), y * f("log", a)), absorbs_nan=True
    ),
    "negative": Operation(operator.neg, intervals.negative, lambda f, y, a: (-1,)),
    "square": Operation(np.square, valley(np.square), lambda f, y, a: (2 * a,)),
    "sqrt": _rising(np.sqrt, lambda f, y, a: 0.5 / y, _FROM_ZERO, odd=True),
    "cbrt": _rising(np.cbrt, lambda f, y, a: 1 / (3 * f("square", y)), odd=True),
    "exp": _rising(np.exp, lambda f, y, a: y),
    "expm1": _rising(np.expm1, lambda f, y, a: f("exp", a), odd=True),
    "log": _rising(np.log, lambda f, y, a: 1 / f("maximum", a, 0), Domain(0.0, at_start=DEFINED)),
    "log1p": _rising(np.log1p, lambda f, y, a: 1 / f("maximum", 1 + a, 0), Domain(-1.0, at_start=DEFINED), odd=True),
    "sinh": _rising(np.sinh, lambda f, y, a: f("cosh", a), odd=True),
    "cosh": Operation(np.cosh, valley(np.cosh), lambda f, y, a: (f("sinh", a),)),
    "tanh": _rising(np.tanh, lambda f, y, a: 1 / f("square", f("cosh", a)), odd=True),
    "arctan": _rising(np.arctan, lambda f, y, a: 1 / (1 + f("square", a)), odd=True),
    "arcsinh": _rising(np.arcsinh, lambda f, y, a: 1 / f("sqrt", 1 + f("square", a)), odd=True),
    "sin": Operation(np.sin, wave(np.sin, np.pi / 2), lambda f, y, a: (f("cos", a),)),
    "cos": Operation(np.cos, wave(np.cos, 0.0), lambda f, y, a: (-f("sin", a),)),
    "erf": _rising(_special("erf"), lambda f, y, a: f("exp", -f("square", a)) * (2 / np.pi**0.5), odd=True),
    "ndtr": _rising(_special("ndtr"), lambda f, y, a: _bell(f, a)),
    "ndtri": _rising(_special("ndtri"), lambda f, y, a: 1 / _bell(f, y), Domain(0.0, 1.0, DEFINED, DEFINED)),
    "expit": _rising(_special("expit"), lambda f, y, a: y * f("expit", -a)),
    "normal_loss": Operation(_normal_loss, _loss_enclosure, lambda f, y, a: (-f("ndtr", -a),)),
    "gamma": Operation(_gamma, above_zero(valley(_gamma, _GAMMA_BOTTOM)), lambda f, y, a: (y * f("psi", a),)),
    "gammaln": Operation(_gammaln, above_zero(_gammaln_enclosure), lambda f, y, a: (f("psi", a),)),
    "psi": Operation(_psi, above_zero(monotone(_psi, (1, _REAL_LINE))), lambda f, y, a: (f("unknown", a),)),
    "gammainc": Operation(
        _gammainc,
        with_shape(_incomplete_gamma(_gammainc, (-1, _REAL_LINE), (1, _FROM_ZERO))),
        lambda f, y, a, x: (f("unknown", a), _gamma_density(f, a, x)),
    ),
    "gammaincc": Operation(
        _gammaincc,
        with_shape(_incomplete_gamma(_gammaincc, (1, _REAL_LINE), (-1, _FROM_ZERO))),
        lambda f, y, a, x: (f("unknown", a), -_gamma_density(f, a, x)),
    ),
    "gammaincinv": Operation(
        _gammaincinv,
        with_shape(_incomplete_gamma(_gammaincinv, (1, _REAL_LINE), (1, Domain(0.0, 1.0, at_end=DEFINED)))),
        lambda f, y, a, p: (f("unknown", a), 1 / _gamma_density(f, a, y)),
    ),
    **{f"exp_tail{order}": _exp_tail(order) for order in range(1, _MOST_TAILS + 1)},
    **{f"log_tail{order}": _log_tail(order) for order in range(1, _MOST_TAILS + 1)},
    "absolute": Operation(abs, valley(np.abs), switch="kink"),
    "minimum": Operation(np.minimum, intervals.extreme(np.minimum), switch="kink", rises=True),
    "maximum": Operation(np.maximum, intervals.extreme(np.maximum), switch="kink", rises=True),
    "less": _comparison(operator.lt, intervals.comparison(operator.lt)),
    "less_equal": _comparison(operator.le, intervals.comparison(operator.le)),
    "equal": _comparison(operator.eq, intervals.equal),
    "is_number": Operation(lambda a: 1.0 - np.isnan(a), intervals.is_number, absorbs_nan=True),
    **{
        f.__name__: Operation(f, intervals.rounding(f), switch="rounding", rises=True)
        for f in (np.floor, np.ceil, np.rint)
    },
    "where": Operation(lambda condition, a, b: np.where(condition > 0, a, b), intervals.where, absorbs_nan=True),
    # A recording makes these three, for code whose results it can follow but not compute.
    "opaque": Operation(lambda *a: np.nan, no_enclosure),
    "opaque_comparison": Operation(lambda *a: np.nan, no_enclosure, switch="comparison"),
    "opaque_rounding": Operation(lambda *a: np.nan, no_enclosure, switch="rounding"),
    # These occur only in derivatives: one that is not known, that of a switch, which is 0 until it flips, and that of
    # the leap across a pole, which is 0 until a divisor changes sign.
    "unknown": Operation(lambda a: a * np.nan, no_enclosure),
    "impulse": Operation(lambda a: a * 0.0, _impulse_enclosure),
    "pole": Operation(lambda a: np.zeros_like(a), _pole_enclosure),
}
