"""Values that keep their digits where the terms of a formula cancel.

Papers are full of terms such as (e^z − 1 − z)/z², which floating point turns into noise as z nears 0, and a search is
drawn to whichever noise is lowest. So each value gets a running error bound (Higham, *Accuracy and Stability of
Numerical Algorithms*, 2002, section 3.3), and one that may be spoiled is computed again with more digits.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.graph.intervals import ARITHMETIC_ERROR
from fuzzyinv.graph.nodes import Node, in_order
from fuzzyinv.graph.program import Program

_SPARE_BITS = 120
"""Beyond those that bring the error down to 1. The error is then about 10⁻³⁶."""
_MOST_BITS = 2300
"""This spans the whole range of floats, so no cancellation between them can need more."""
_EXACT = {"negative", "absolute", "minimum", "maximum"}


class PreciseProgram:
    """Jumps keep the outcomes that floating point gives them, as they do in the model's own function.

    Roots and a few special functions are always computed in floating point.
    """

    def __init__(self, roots: Sequence[Node]) -> None:
        self.roots, self.steps = list(roots), in_order(roots)
        self._outcomes = [step for step in self.steps if step.jumps or step.operation == "is_number"]

    def values(self, inputs: Mapping[str, Any], tolerance: float) -> list[Array]:
        """Each root, with a rounding error within a relative `tolerance`. The inputs are numbers or arrays."""
        plain, errors = self._with_errors(inputs)
        return [self._mended(root, plain, errors[root], tolerance) for root in self.roots]

    def errors(self, inputs: Mapping[str, Any]) -> list[Any]:
        """How far rounding may have moved each root, as floating point computes it."""
        errors = self._with_errors(inputs)[1]
        return [errors[root] for root in self.roots]

    def _with_errors(self, inputs: Mapping[str, Any]) -> tuple[dict[Node, Any], dict[Node, Any]]:
        """Each node's value in floating point, and how far the rounding of all its steps may have moved that."""
        values = dict(zip(self.steps, self._every_step.values(inputs), strict=True))
        errors: dict[Node, Any] = {}
        for step in (step for step in self.steps if step.arguments and step not in self._outcomes):
            arguments, value = [values[each] for each in step.arguments], values[step]
            error = np.abs(value) * (0.0 if step.operation in _EXACT else ARITHMETIC_ERROR)
            error = error + (step.value.rounding_error(*arguments) if step.binds else 0.0)
            for place, argument in enumerate(() if step.binds else step.arguments):
                if argument in errors:
                    moved = [*arguments[:place], arguments[place] + errors[argument], *arguments[place + 1 :]]
                    error = error + np.fmax(np.abs(step.rule.value(*moved) - value), 0.0)
            errors[step] = error
        return values, dict.fromkeys(self.roots, 0.0) | errors

    def _mended(self, root: Node, plain: Mapping[Node, Any], error: Any, tolerance: float) -> Array:
        is_spoiled = np.isfinite(plain[root]) & (error > tolerance * np.abs(plain[root]))
        if not np.any(is_spoiled):
            return plain[root]
        found = np.array(np.broadcast_to(plain[root], np.shape(is_spoiled)))

        def where_spoiled(value: Any) -> Array:
            return np.broadcast_to(value, found.shape)[is_spoiled]

        steps = in_order([root], self._outcomes)
        leaves = (each for step in steps for each in (step, *step.arguments))
        given = {each: where_spoiled(plain[each]) for each in leaves if not each.arguments or each in self._outcomes}
        bits = np.clip(np.log2(where_spoiled(error).max()) + 53 + _SPARE_BITS, _SPARE_BITS, _MOST_BITS)
        found[is_spoiled] = _with_bits(root, steps, given, int(bits))
        return found[()]

    @cached_property
    def _every_step(self) -> Program:
        return Program(self.steps)


def _with_bits(root: Node, steps: Sequence[Node], given: Mapping[Node, Array], bits: int) -> Array:
    """The root's values from those of the leaves, by arithmetic with so many binary digits."""
    import mpmath  # Slow to load, and seldom needed.

    context = mpmath.MPContext()  # One of our own leaves the caller's precision as it was.
    context.prec = bits
    functions, as_precise = _functions(context), np.frompyfunc(context.mpf, 1, 1)
    found = {each: as_precise(values) for each, values in given.items()}
    for step in (step for step in steps if step not in found):
        arguments = [found[each] for each in step.arguments]
        if function := functions.get(step.operation):
            found[step] = np.frompyfunc(_real(function, context), len(arguments), 1)(*arguments)
        else:
            in_floats = step.value.precisely if step.binds else step.rule.value
            found[step] = as_precise(in_floats(*(each.astype(float) for each in arguments)))
    return found[root].astype(float)


def _real(function: Callable[..., Any], context: Any) -> Callable[..., Any]:
    """As in floating point, there is no value outside the real domain, and a vast one is infinite."""

    def on_reals(*arguments: Any) -> Any:
        try:
            value = function(*arguments)
        except (ArithmeticError, ValueError):
            return context.nan
        if not isinstance(value, context.mpf):
            return context.nan
        return value if abs(context.mag(value)) < 2 * _MOST_BITS else context.mpf(float(value))

    return on_reals


def _functions(context: Any) -> dict[str, Callable[..., Any]]:
    """By the names of the table of operations."""
    same_name = "sqrt", "exp", "expm1", "log", "log1p", "sinh", "cosh", "tanh", "sin", "cos", "erf", "gamma"
    return {
        **{name: getattr(context, name) for name in same_name},
        "add": operator.add,
        "subtract": operator.sub,
        "multiply": operator.mul,
        "divide": operator.truediv,
        "power": operator.pow,
        "negative": operator.neg,
        "square": lambda a: a * a,
        "absolute": abs,
        "minimum": min,
        "maximum": max,
        "where": lambda condition, a, b: a if condition > 0 else b,
        "arctan": context.atan,
        "arcsinh": context.asinh,
        "ndtr": context.ncdf,
        "expit": context.sigmoid,
    }
