"""`math` and `scipy.stats` insist on real numbers. While a function is traced, they are made to take symbols too."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from fuzzyinv.graph.symbols import OpaqueError, Symbol, elementwise, may_raise

_MATH = {name: name for name in ("exp", "expm1", "log1p", "log2", "log10", "sqrt", "sin", "cos", "tan", "tanh")}
_MATH |= {name: name for name in ("sinh", "cosh", "erf", "erfc", "gamma", "lgamma", "fabs", "hypot", "trunc")}
_MATH |= {"atan": "arctan", "pow": "power"}
_PATCHING = threading.RLock()
f = elementwise


def _log(x: Any, base: Any = None) -> Any:
    return f("log", x) if base is None else f("log", x) / f("log", base)


def _of_math(function: Callable[..., Any], *arguments: Any) -> Any:
    """Where NumPy gives NaN or infinity, `math` raises an error."""
    may_raise.get()()
    return function(*arguments)


def _from_zero(value: Callable[..., Any], below: float = 0.0) -> Callable[..., Any]:
    return lambda x, *shapes: np.where(x < 0, below, value(np.maximum(x, 0), *shapes))


def _above_zero(value: Callable[..., Any], at_zero: Callable[..., Any]) -> Callable[..., Any]:
    """For a density whose formula has no value at 0 itself."""
    return lambda x, *shapes: np.where(x > 0, value(x, *shapes), np.where(x < 0, 0.0, at_zero(*shapes)))


def _poisson_pmf(k: Any, mean: Any) -> Any:
    by_logarithms = (k == np.floor(k)) * f("exp", k * np.log(mean) - mean - f("gammaln", k + 1))
    return np.where(mean > 0, by_logarithms, k == 0)


def _gamma(shape: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    return {
        "cdf": lambda x, *a: f("gammainc", shape(*a), np.maximum(x, 0)),
        "sf": lambda x, *a: f("gammaincc", shape(*a), np.maximum(x, 0)),
        "pdf": _above_zero(
            lambda x, *a: f("exp", (shape(*a) - 1) * np.log(x) - x - f("gammaln", shape(*a))),
            lambda *a: f("power", 0.0, shape(*a) - 1),
        ),
        "ppf": lambda p, *a: f("gammaincinv", shape(*a), p),
    }


_STANDARD: dict[str, dict[str, Callable[..., Any]]] = {
    "norm": {
        "cdf": partial(f, "ndtr"),
        "sf": lambda x: f("ndtr", -x),
        "pdf": lambda x: np.exp(-0.5 * x**2) / math.sqrt(2 * math.pi),
        "ppf": partial(f, "ndtri"),
    },
    "lognorm": {
        "cdf": lambda x, s: f("ndtr", np.log(np.maximum(x, 0)) / s),
        "sf": lambda x, s: f("ndtr", -np.log(np.maximum(x, 0)) / s),
        "pdf": _above_zero(
            lambda x, s: np.exp(-0.5 * (np.log(x) / s) ** 2) / (x * s * math.sqrt(2 * math.pi)), lambda s: 0.0
        ),
        "ppf": lambda p, s: np.exp(s * f("ndtri", p)),
    },
    "expon": {
        "cdf": lambda x: -np.expm1(-np.maximum(x, 0)),
        "sf": lambda x: np.exp(-np.maximum(x, 0)),
        "pdf": _from_zero(lambda x: np.exp(-x)),
        "ppf": lambda p: -np.log1p(-p),
    },
    "weibull_min": {
        "cdf": lambda x, c: -np.expm1(-(np.maximum(x, 0) ** c)),
        "sf": lambda x, c: np.exp(-(np.maximum(x, 0) ** c)),
        "pdf": _from_zero(lambda x, c: c * x ** (c - 1) * np.exp(-(x**c))),
        "ppf": lambda p, c: (-np.log1p(-p)) ** (1 / c),
    },
    "uniform": {
        "cdf": lambda x: np.clip(x, 0, 1),
        "sf": lambda x: 1 - np.clip(x, 0, 1),
        "pdf": lambda x: (x >= 0) & (x <= 1),
        "ppf": lambda p: p,
    },
    "logistic": {
        "cdf": partial(f, "expit"),
        "sf": lambda x: f("expit", -x),
        "pdf": lambda x: f("expit", x) * f("expit", -x),
        "ppf": partial(f, "logit"),
    },
    "gamma": _gamma(lambda a: a),
    "erlang": _gamma(lambda a: a),
    "poisson": {
        "cdf": _from_zero(partial(f, "pdtr")),
        "sf": _from_zero(partial(f, "pdtrc"), 1.0),
        "pmf": _from_zero(_poisson_pmf),
    },
}
"""By distribution and method, with a location of 0 and a scale of 1."""


def _of_distribution(method: str, distribution: Any, x: Any, *given: Any, **named: Any) -> Any:
    shapes = distribution.shapes.replace(",", " ").split() if distribution.shapes else []
    named = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], given, strict=False)) | named
    x, method = (1 - x, "ppf") if method == "isf" else (x, method)
    if not (standard := _STANDARD.get(distribution.name, {}).get(method)):
        raise OpaqueError(f"scipy.stats.{distribution.name}.{method}")
    location, scale, own, x = named["loc"], named["scale"], [named[shape] for shape in shapes], f("positive", x)
    if method == "ppf":
        return location + scale * standard(x, *own)
    return standard((x - location) / scale, *own) / (scale if method == "pdf" else 1)


@contextmanager
def taking_symbols() -> Iterator[None]:
    """Calls without a symbol, as another thread may make meanwhile, go to the libraries as ever."""
    with _PATCHING, ExitStack() as undo:

        def patch(owner: Any, name: str, on_symbols: Callable[..., Any]) -> None:
            def either(*arguments: Any, **options: Any) -> Any:
                has_symbol = any(isinstance(each, Symbol) for each in (*arguments, *options.values()))
                return (on_symbols if has_symbol else original)(*arguments, **options)

            undo.callback(setattr, owner, name, original := getattr(owner, name))
            setattr(owner, name, either)

        for name, operation in _MATH.items():
            patch(math, name, partial(_of_math, partial(elementwise, operation)))
        patch(math, "log", partial(_of_math, _log))
        if stats := sys.modules.get("scipy.stats"):
            for kind, density in ((stats.rv_continuous, "pdf"), (stats.rv_discrete, "pmf")):
                for method in ("cdf", "sf", "ppf", "isf", density):
                    patch(kind, method, partial(_of_distribution, method))
        yield
