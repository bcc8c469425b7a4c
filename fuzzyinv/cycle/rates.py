"""A rate that a user has typed as a formula: its integral, its kinks and jumps, and its lowest value."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from itertools import product

import numpy as np

from fuzzyinv.contracts import Array
from fuzzyinv.contracts.model import Operand
from fuzzyinv.cycle.panels import INTERVAL_MARK, TINY, integral_from_zero, is_plain
from fuzzyinv.formula import Formula
from fuzzyinv.formula.terms import Term
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.integrals import Integral, integral
from fuzzyinv.graph.nodes import ZERO, in_order
from fuzzyinv.graph.nodes import variable as input_node
from fuzzyinv.graph.program import Program
from fuzzyinv.numerics.roots import bisect
from fuzzyinv.numerics.smoothness import smooth

Powers = list[tuple[Term, Term | float]]
"""A sum of terms c·t^p, as (c, p)."""

_MOST_TERMS = 12
"""A formula that expands to more powers than this is integrated numerically."""
_LARGEST_TREE = 20 * _MOST_TERMS
"""A formula with more nodes than this is not expanded at all."""
_MOST_ROOTS = 12
"""A switch that changes sign more often than this is left to a finer resolution."""
_MOST_EDGES = 64
"""A rate that needs more is not split. Its integrals then differ between resolutions, which shows their error."""
_END = "@end"
_PIECEWISE_POLYNOMIAL = {"input", "add", "subtract", "multiply", "negative", "square", "minimum", "maximum", "absolute"}
_PIECEWISE_POLYNOMIAL |= {"where", "less", "less_equal"}
_SAMPLES = 16
"""A span is scanned in this many steps for the rate's extremes, and in a multiple of it for changes of sign."""
_ONE = Term.number(1)
_HALVINGS = 47
"""These narrow one step of the scan, at most 2⁻⁵ of the span, to the precision of a float."""
_LEAST_POSITIVE = 1e-30
"""Monotonicity is proved for all values between this and its reciprocal."""
_BESIDE = 1e-12
"""A rate is sampled this share away from a break, or from the start, in order to get its limit from one side."""


class FormulaRate:
    """A formula, seen as a function of one of its names. Its methods take `values` for the other names.

    Args:
        formula: The rate.
        variable: The name that stands for time.

    Examples:
        >>> demand = FormulaRate(Formula("a + 20*t"), "t")
        >>> float(demand.integral({"a": 100}, 2.0, breaks=[], resolution=1))
        240.0
    """

    def __init__(self, formula: Formula, variable: str) -> None:
        self.formula, self.variable, tree = formula, variable, formula.tree
        self.steady = variable not in formula.names
        self._powers = _as_powers(tree, variable)
        moving = [term for term in tree.walk() if variable in term.names]
        self._switches = [(each, _as_powers(each, variable)) for term in moving for each in term.switches(variable)]
        self.smooth = not self._switches
        self.steep = any(term.is_steep(variable) for term in moving)
        """Whether the rate may behave like a fractional power at 0."""

    def at(self, values: Mapping[str, Operand], time: Operand) -> Operand:
        return self.formula.evaluate({**values, self.variable: time})

    @smooth
    def integral(
        self, values: Mapping[str, Operand], time: Operand, breaks: Sequence[Operand], resolution: int
    ) -> Operand:
        """The integral from 0 to `time`: exact for a sum of powers, and else by Gauss quadrature between `breaks`."""
        if self._powers is not None:
            powers = (
                (c.evaluate(values), (p if isinstance(p, float) else p.evaluate(values)) + 1) for c, p in self._powers
            )
            return sum(
                c / _if_convergent(p) * (time if isinstance(p, float) and p == 1 else time**p) for c, p in powers
            )
        return integral_from_zero(lambda t: self.at(values, t + TINY), time, breaks, self.steep, resolution)

    def line(self, values: Mapping[str, Operand]) -> tuple[Operand, Operand]:
        """The intercept and the slope of a formula that `is_straight`."""
        return _line(self._powers or [], values)

    @property
    def is_straight(self) -> bool:
        return self._powers is not None and all(power in (0.0, 1.0) for _, power in self._powers)

    @property
    def slope_names(self) -> set[str]:
        """The names on which the slope of a formula that `is_straight` depends."""
        return {name for c, power in self._powers or [] if power != 0.0 for name in c.names}

    @property
    def is_monotone(self) -> bool:
        """Whether the formula's form shows it to be monotone: it is a straight line, or a constant and one power."""
        return self.is_straight or (self._powers is not None and sum(power != 0.0 for _, power in self._powers) < 2)

    @cached_property
    def _is_monotone_while_positive(self) -> bool:
        """Whether the interval of its derivative has one sign, for all times and values above 0."""
        names = self.formula.names
        slope = Program(derivatives([self.formula.tree.node], self.variable, impulses=True))
        with np.errstate(all="ignore"):
            [found] = slope.enclosures(
                dict.fromkeys(names, (np.float64(_LEAST_POSITIVE), np.float64(1 / _LEAST_POSITIVE)))
            )
        return bool(found.lower >= 0 or found.upper <= 0)

    def _is_monotone_at(self, values: Mapping[str, Operand]) -> bool:
        others = (values[name] for name in self.formula.names if name != self.variable)
        return self._is_monotone_while_positive and all(is_plain(x) and np.min(x) >= _LEAST_POSITIVE for x in others)

    @smooth
    def breaks(self, values: Mapping[str, Operand], end: Operand, resolution: int) -> list[Operand]:
        """The times at which it has a kink or a jump. Some may lie outside 0 to `end`.

        Above the lowest resolution, they also close in on any narrow peak, which a fixed Gauss rule would step over.
        """
        found: list[Operand] = []
        lines = [_linear_root(powers, values) for _, powers in self._switches]
        if resolution > 1 and (self._may_peak or any(root is None for root in lines)):
            inputs = {name: values[name] for name in self.formula.names if name != self.variable} | {_END: end}
            if all(map(is_plain, inputs.values())):
                whole, arguments = self._as_integral
                return list(whole.edges(*arguments.values(inputs), most=_MOST_EDGES))
        for (switch, _), root in zip(self._switches, lines, strict=True):
            found += self._sign_changes(switch, values, end, resolution) if root is None else [root]
        return found

    @cached_property
    def _may_peak(self) -> bool:
        """A sum of powers cannot, and nor can straight pieces."""
        moving = (each for each in in_order([self.formula.tree.node]) if self.variable in each.names)
        return self._powers is None and any(each.operation not in _PIECEWISE_POLYNOMIAL for each in moving)

    @cached_property
    def _as_integral(self) -> tuple[Integral, Program]:
        """Its integral from 0 for the adaptive quadrature, and what gives that integral's arguments."""
        whole = integral(self.formula.tree.node, self.variable, ZERO, input_node(_END), "")
        return whole.value, Program(whole.arguments)

    def _sign_changes(self, switch: Term, values: Mapping[str, Operand], end: Operand, resolution: int) -> list[Array]:
        """The times at which a switch changes sign, found by a scan and then by bisection.

        A case with fewer of them than other cases is padded with `end`. One with more than `_MOST_ROOTS` gets none.
        """

        def above(times: Array) -> Array:
            return switch.evaluate({**values, self.variable: times}) > 0

        step = end / (2 * _SAMPLES * resolution)
        signs = above(step * np.arange(2 * _SAMPLES * resolution + 1).reshape(-1, 1, 1, 1) + TINY)
        changes_so_far = np.cumsum(signs[1:] != signs[:-1], axis=0)
        ranks = np.arange(1, min(int(changes_so_far.max()), _MOST_ROOTS) + 1).reshape(-1, 1, 1, 1)
        if not ranks.size:
            return []
        left = step * (changes_so_far[:, None] < ranks).sum(axis=0) + TINY
        first = above(left)
        left = bisect(lambda times: above(times) == first, left, left + step, _HALVINGS)
        roots = np.where(changes_so_far[-1] > _MOST_ROOTS, end, np.minimum(left, end))
        return [roots[place] for place in range(ranks.size)]

    @smooth
    def turns(
        self, values: Mapping[str, Operand], start: Operand, end: Operand, breaks: Sequence[Operand]
    ) -> list[Operand]:
        """Times from `start` to `end` among which the rate is lowest and highest.

        An extreme inside the span is placed at the vertex of a parabola through the nearest samples.
        """
        # A rate may be infinite at 0 itself. However long the span, the step past that must stay small.
        start = start + _BESIDE * np.minimum(end - start, 1.0)
        if self.steady or self.is_monotone or self._is_monotone_at(values):
            return [end] if self.steady else [start, end]
        sides = 1 - _BESIDE, 1 + _BESIDE
        beside = [np.minimum(np.maximum(each * side, start), end) for each in breaks for side in sides]
        step = (end - start) / _SAMPLES
        times = start + step * np.arange(_SAMPLES + 1).reshape(-1, 1, 1, 1)
        rates = self.at(values, times)
        if hasattr(rates, INTERVAL_MARK):
            return [start + step * place for place in range(_SAMPLES + 1)] + beside
        found = [start, end, *beside]
        for place in (rates.argmin(axis=0), rates.argmax(axis=0)):
            centre = np.clip(place, 1, _SAMPLES - 1)
            left, middle, right = (np.take_along_axis(rates, centre[None] + shift, 0)[0] for shift in (-1, 0, 1))
            vertex = np.nan_to_num((left - right) / (2 * (left - 2 * middle + right)))
            found += [start + step * place, start + step * (centre + np.clip(vertex, -1, 1))]
        return found


def _if_convergent(power: Operand) -> Operand:
    """The power of t in an antiderivative, or NaN if it is negative, since the integral from 0 then diverges."""
    return np.where(power < 0, np.nan, power) if is_plain(power) and np.any(power < 0) else power


def _line(powers: Powers, values: Mapping[str, Operand]) -> tuple[Operand, Operand]:
    intercept, slope = (sum(c.evaluate(values) for c, power in powers if power == wanted) for wanted in (0.0, 1.0))
    return intercept, slope


def _linear_root(powers: Powers | None, values: Mapping[str, Operand]) -> Operand | None:
    """The zero of a sum of powers if that is a straight line, and otherwise None."""
    if powers is None or not all(power in (0.0, 1.0) for _, power in powers):
        return None
    intercept, slope = _line(powers, values)
    return -intercept / (slope + TINY)


def _as_powers(term: Term, variable: str) -> Powers | None:
    """A formula as a sum of powers of a variable, if it is one."""
    if variable not in term.names or term.operation == "name":
        return [(_ONE, 1.0) if variable in term.names else (term, 0.0)]
    if len(list(term.walk())) > _LARGEST_TREE or term.operation not in ("+", "-", "*", "/", "^", "negative", "sqrt"):
        return None
    left, right = (_as_powers(term.arguments[place], variable) for place in (0, -1))
    if left is None or right is None:
        return None
    negated = [(Term.of("negative", c), p) for c, p in right]
    found: Powers | None = None
    if term.operation in ("+", "-", "negative"):
        found = {"+": left + right, "-": left + negated, "negative": negated}[term.operation]
    elif term.operation == "*":
        found = _product(left, right)
    elif term.operation == "/" and len(right) == 1:
        found = [(Term.of("/", c, right[0][0]), _combined("-", p, right[0][1])) for c, p in left]
    elif term.operation != "/" and (term.operation == "sqrt" or variable not in term.arguments[1].names):
        found = _raised(left, Term.number(0.5) if term.operation == "sqrt" else term.arguments[1])
    return found if found and len(found) <= _MOST_TERMS else None


def _product(left: Powers, right: Powers) -> Powers:
    return [(Term.of("*", a, b), _combined("+", p, q)) for (a, p), (b, q) in product(left, right)]


def _raised(base: Powers, exponent: Term) -> Powers | None:
    """A sum of powers raised to an exponent. A sum of several is expanded only up to its cube, and else gives None."""
    power: Term | float = exponent if exponent.names else float(exponent.evaluate({}))
    if len(base) == 1:
        return [(Term.of("^", base[0][0], exponent), _combined("*", base[0][1], power))]
    return reduce(_product, [base] * int(power)) if isinstance(power, float) and power in (1, 2, 3) else None


def _combined(operation: str, left: Term | float, right: Term | float) -> Term | float:
    """The result of an operation on two exponents, as a float if it depends on no name."""
    term = Term.of(operation, *(Term.number(each) if isinstance(each, float) else each for each in (left, right)))
    return term if term.names else float(term.evaluate({}))
