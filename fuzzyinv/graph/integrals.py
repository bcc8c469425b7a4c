"""The definite integral as a node of the graph. Its range is split at the kinks and jumps of its body."""

from collections.abc import Mapping
from contextvars import ContextVar
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.graph.binders import BOUND, Binder
from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.intervals import Enclosure, chosen, exactly
from fuzzyinv.graph.nodes import ZERO, Node, as_written, in_order, node, substituted, switches_in, variable
from fuzzyinv.graph.program import Program, of_cases
from fuzzyinv.graph.rounding import PreciseProgram
from fuzzyinv.graph.zeros import Crossing, crossings_of_switches, cut_at, padded
from fuzzyinv.numerics.quadrature import MOST_SPLITS, TOLERANCE, Estimate, Spans, integrate

MOST_STEPS = 2000
"""The most steps of one rounding at which a range is split."""
_BLOCK = 1500
"""So many cases at a time fit the processor's cache, and limit the memory that hard ones take."""
_STEEPEST = 30.0
"""A function that samples resolve changes across a panel by at most this many times its largest sample."""
_LEAST_WIDTH = 1e-290
"""A range counts as at least this wide, so that the body's mean over it is defined."""
_FEW_FLOATS = 1e-10
"""In a range as short as this share of its ends, rounding blurs where the panels lie."""
_MOST_NESTED_SPLITS = 40
"""For each of two integrals of which one lies inside the other, since their work multiplies."""
_is_inside = ContextVar("is_inside_an_integral", default=False)
"""True while the body of an integral is being evaluated, so that an inner integral knows that it is one."""
_OVERSTATED = 10.0
"""Thousands of samples of a body that keeps its sign are taken not to overstate its area by more than this factor."""
_MOST_PARTS = 2048
"""Into so many parts at a time, a range is split while the switches of a body are sought: some hundreds of waves."""
_EITHER = "@either"
"""An input from 0 to 1, with which a `where` gives an interval that spans both of its branches."""
_ANYWHERE = {_EITHER: (np.float64(0), np.float64(1))}
"""That input's range, to be added to the others whenever an `envelope` is enclosed."""
_PRECISE_SAMPLES = TOLERANCE / 1000
"""The rounding error allowed in a sample that is computed with more digits: too small to look like roughness."""
_NOISE_SAMPLES = np.linspace(0.03, 0.97, 8)[:, None]
"""The shares of its range at which the rounding error of a body is read."""
_STRIPS = 256
"""The Riemann sums that bound an integral which could not be computed have this many strips."""
_ERROR_MARGIN = 100.0
"""Where a quadrature has not converged, its true error may be many times its estimate."""
_POLYNOMIAL = {"input", "constant", "add", "subtract", "multiply", "negative", "square"}


def integral(body: Node, name: str, low: Node, high: Node, text: str) -> Node:
    return Integral.binding(name, body, [low, high, _width(low, high)], text)


def _width(low: Node, high: Node) -> Node:
    """That from r to r + Q is Q, which rounding would make 0 where r is vast."""
    if high.operation == "add" and low in high.arguments:
        return high.arguments[high.arguments[0] is low]
    if low.operation == "subtract" and low.arguments[0] is high:
        return low.arguments[1]
    return as_written("subtract", high, low)


class Integral(Binder):
    """Its first arguments are the two limits and their difference. It is NaN where it cannot be computed accurately."""

    operation, ends = "integral", 3

    def compute(self, *arguments: Any) -> Any:
        if any(hasattr(each, "through") for each in arguments):
            return self._over_intervals(*arguments)
        value, _, is_accurate = self.estimate(*arguments)
        return np.where(is_accurate, value, np.nan)[()]

    def estimate(self, *arguments: Any, is_precise: bool = False) -> tuple[Array, Array, Mask]:
        """The best value that could be found, an estimate of its error, and whether that is small enough."""
        shape, (low, high, width), values = self.by_case(arguments)
        mean, error, is_accurate = np.empty(len(low)), np.empty(len(low)), np.empty(len(low), bool)
        for first in range(0, len(low), _BLOCK):
            block = np.arange(first, min(first + _BLOCK, len(low)))
            start, end = _in_order(low[block], high[block])
            found = self._integrated(of_cases(values, block), start, end, is_precise)
            mean[block], error[block] = found.value / (end - start), found.error / (end - start)
            is_accurate[block] = found.is_accurate | (width[block] == 0)
        # An empty range gives 0, even where the body has no value.
        value, whole_error = (np.where(width == 0, 0.0, each * width).reshape(shape) for each in (mean, error))
        return value, np.abs(whole_error), is_accurate.reshape(shape)

    def bounds(self, *arguments: Array) -> tuple[Enclosure, Mask]:
        """For arguments with one axis: bounds on the value, and where it cannot be computed accurately.

        There, they are the tightest of what the estimated error, interval arithmetic and `_OVERSTATED` say. Only
        interval arithmetic is rigorous, so these bounds are evidence and no proof.
        """
        value, error, is_accurate = self.estimate(*arguments)
        _, (low, high, width), values = self.by_case(arguments)
        edges = low + (high - low) * np.linspace(0, 1, _STRIPS + 1)[:, None]
        strips = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
        [body] = (self.envelope or self.program).enclosures(values | _ANYWHERE | {BOUND: strips})
        sums = np.sort([np.broadcast_to(end, strips[0].shape).mean(axis=0) * width for end in body[:2]], axis=0)
        lower = np.fmax(np.fmax(value - _ERROR_MARGIN * error, sums[0]), -np.inf)
        upper = np.fmin(np.fmin(value + _ERROR_MARGIN * error, sums[1]), np.inf)
        lower = np.where(sums[0] >= 0, np.fmax(lower, value / _OVERSTATED), lower)
        upper = np.where(sums[1] <= 0, np.fmin(upper, value / _OVERSTATED), upper)
        return chosen(is_accurate, exactly(value), Enclosure(lower, upper)), ~is_accurate

    def slopes(self, result: Node, *arguments: Node) -> tuple[Node, ...]:
        """By Leibniz's rule."""
        at_low, at_high = (self.opened(self.body, end, arguments) for end in arguments[:2])
        bodies = map(self.body_slope, self.placeholders)
        by_values = (Integral.of(body, len(self.placeholders), self.text).applied_to(*arguments) for body in bodies)
        return -at_low, at_high, ZERO, *by_values

    def edges(self, *arguments: Any, most: int) -> Array:
        """The points between which the body is close to a polynomial, along a new first axis.

        A case with fewer than others is padded with the upper limit. One with more than `most` has none.
        """
        shape, (low, high, _), values = self.by_case(arguments)
        panels = self._integrated(values, *_in_order(low, high)).panels
        cases, starts, _ = map(np.concatenate, zip(*panels, strict=True))
        is_kept = (starts > low[cases]) & (np.bincount(cases)[cases] <= most + 1)
        return padded([(cases[is_kept], starts[is_kept])], high).reshape(-1, *shape) if is_kept.any() else np.zeros(0)

    def precisely(self, *arguments: Array) -> Array:
        value, _, is_accurate = self.estimate(*arguments, is_precise=True)
        return np.where(is_accurate, value, np.nan)

    def rounding_error(self, *arguments: Any) -> Array:
        shape, (low, high, width), values = self.by_case(arguments)
        [errors] = self._precise_program.errors(values | {BOUND: low + (high - low) * _NOISE_SAMPLES})
        by_sample = np.nan_to_num(errors, posinf=0.0) + np.zeros((len(_NOISE_SAMPLES), len(low)))
        return (by_sample.mean(axis=0) * np.abs(width)).reshape(shape)

    def _integrated(self, values: Mapping[str, Any], start: Array, end: Array, is_precise: bool = False) -> Estimate:
        pieces, has_all_jumps = Spans(np.arange(len(start)), start, end), np.ones(len(start), bool)
        for crossing in self._crossings:
            cases, points, unfinished = crossing.points(values, pieces, MOST_STEPS, _MOST_PARTS)
            pieces = cut_at(pieces, cases, points)
            if self._has_jumps:
                has_all_jumps[unfinished] = False

        def integrand(cases: Index, x: Array) -> Array:
            if is_precise:
                [found] = self._precise_program.values(of_cases(values, cases) | {BOUND: x}, _PRECISE_SAMPLES)
                return np.broadcast_to(found, x.shape)
            return np.broadcast_to(self.body_at(values, cases, x), x.shape)

        enclosures = _Enclosures(self, values) if self.guarded_parts or self.envelope else None
        most_splits = _MOST_NESTED_SPLITS if self.envelope or _is_inside.get() else MOST_SPLITS
        token = _is_inside.set(True)
        try:
            found = integrate(
                integrand,
                pieces,
                len(start),
                singular_ends=self._may_be_singular,
                enclosures=enclosures,
                most_splits=most_splits,
            )
        finally:
            _is_inside.reset(token)
        # The quadrature can close in on a kink that was missed, but may never see a short step.
        found.is_accurate &= has_all_jumps
        found.error[~has_all_jumps] = np.inf
        return found

    def _over_intervals(self, *arguments: Any) -> Any:
        """Interval arithmetic: the mean of the body's lower and of its upper end, times the width of the range."""
        shape, (low, high, _), values = self.by_case(arguments)

        def middle(value: Any) -> Any:
            return (value.lower + value.upper) / 2 if hasattr(value, "through") else value

        # The panels that serve at the middles of the intervals show where the body's features are.
        panels = self._integrated(
            {n: middle(v) for n, v in values.items()}, *_in_order(middle(low), middle(high))
        ).panels
        cases, *edges = map(np.concatenate, zip(*panels, strict=True))
        first, length = middle(low)[cases], (middle(high) - middle(low))[cases]
        is_point = np.abs(length) <= _FEW_FLOATS * np.abs(first)
        shares = np.sort(np.where(is_point, [[0.0], [1.0]], (edges - first) / length), axis=0)

        def mean_of(side: str) -> Array:
            def integrand(own: Index, share: Array) -> Array:
                at_cases = {name: each if np.isscalar(each) else each[own] for name, each in values.items()}
                found = self.program.values(at_cases | {BOUND: low[own] * (1 - share) + high[own] * share})[0]
                return np.broadcast_to(getattr(found, side, found), share.shape)

            size = len(middle(low))
            found = integrate(integrand, Spans(cases, *shares), size, singular_ends=self._may_be_singular)
            covered = np.bincount(cases, shares[1] - shares[0], size)
            return np.where(found.is_accurate, found.value / covered, np.nan).reshape(shape)[()]

        interval = next(type(each) for each in arguments if hasattr(each, "through"))
        return interval(mean_of("lower"), mean_of("upper")) * arguments[2]

    @cached_property
    def _crossings(self) -> list[Crossing]:
        return crossings_of_switches([self.body], BOUND)

    @cached_property
    def _has_jumps(self) -> bool:
        return bool(switches_in([self.body], [BOUND]))

    @cached_property
    def _precise_program(self) -> PreciseProgram:
        return PreciseProgram([self.body])

    @cached_property
    def envelope(self) -> Program | None:
        """For a body with inner integrals: a graph whose enclosure holds it, however crudely."""
        has_inner = any(isinstance(each.value, Integral) for each in self._moving)
        return Program([_without_integrals(self.body)]) if has_inner else None

    @cached_property
    def _moving(self) -> list[Node]:
        return [each for each in in_order([self.body]) if BOUND in each.names]

    @cached_property
    def _may_be_singular(self) -> bool:
        """Whether the body may behave like a fractional power or a logarithm where it, or a part of it, starts."""
        powers = (each.arguments for each in self._moving if each.operation == "power")
        has_fraction = any(BOUND in base.names and not exponent.whole for base, exponent in powers)
        return has_fraction or any(each.operation in ("sqrt", "log") for each in self._moving)

    @cached_property
    def guarded_parts(self) -> list[Node]:
        """The largest parts of the body that have enclosures, but for polynomials, which can hide no peak."""
        holds_binder: set[Node] = set()
        for each in self._moving:
            if each.binds or not holds_binder.isdisjoint(each.arguments):
                holds_binder.add(each)
        parts = [self.body, *(argument for each in self._moving if each in holds_binder for argument in each.arguments)]
        parts = [each for each in dict.fromkeys(parts) if BOUND in each.names and each not in holds_binder]
        return [part for part in parts if any(each.operation not in _POLYNOMIAL for each in in_order([part]))]

    @cached_property
    def guards(self) -> list[tuple[Program, Program]]:
        """Each of those parts, and its derivative."""
        return [(Program([part]), Program(derivatives([part], BOUND))) for part in self.guarded_parts]


def _without_integrals(root: Node) -> Node:
    """Each integral becomes its width times its body, with the bound variable anywhere between the limits."""
    replacements: dict[Node, Node] = {}
    for each in (each for each in in_order([root]) if isinstance(each.value, Integral)):
        low, high, width, *_ = arguments = substituted(each.arguments, replacements)
        anywhere = node("where", variable(_EITHER), low, high)
        replacements[each] = width * each.value.opened(_without_integrals(each.value.body), anywhere, arguments)
    return substituted([root], replacements)[0]


def _in_order(low: Array, high: Array) -> tuple[Array, Array]:
    """The two limits, the lesser first, and at least one float apart."""
    start = np.minimum(low, high)
    return start, np.maximum(np.maximum(low, high), start + np.maximum(np.spacing(np.abs(start)), _LEAST_WIDTH))


def _magnitude(found: Enclosure) -> Any:
    return np.maximum(-found.lower, found.upper)


class _Enclosures:
    """What the quadrature asks of interval arithmetic, for one integral and some cases."""

    def __init__(self, owner: Integral, values: Mapping[str, Any]) -> None:
        self.owner, self.values = owner, values

    def hidden_area(self, spans: Spans, x: Array, values: Array, *, by_slope: bool) -> Array:
        inputs, width = of_cases(self.values, spans.case), spans.end - spans.start
        over_spans, area = inputs | {BOUND: (spans.start, spans.end)}, np.zeros(len(width))
        for part, slope_of_part in self.owner.guards:
            is_whole_body = part.roots[0] is self.owner.body
            largest = np.abs(values if is_whole_body else part.values(inputs | {BOUND: x})[0]).max(axis=0)
            # The slope times the width is the most by which the part can change across a span.
            [steepness] = (slope_of_part if by_slope else part).enclosures(over_spans)
            change = np.broadcast_to(_magnitude(steepness) * (width if by_slope else 1), width.shape)
            if (steep := np.flatnonzero((change > _STEEPEST * largest) & (width > 0))).size:
                [height] = part.enclosures(of_cases(inputs, steep) | {BOUND: (spans.start[steep], spans.end[steep])})
                own = np.minimum(height.upper - height.lower, change[steep]) * width[steep]
                # The area under a mere part says nothing of the whole, unless it is 0.
                area[steep] += own if is_whole_body else np.where(own > _LEAST_WIDTH, np.inf, 0.0)
        if self.owner.envelope:
            # A crude bound is compared with the same bound at the samples, so that its crudeness cancels out.
            [across], [at_samples] = (
                self.owner.envelope.enclosures(inputs | _ANYWHERE | {BOUND: ends})
                for ends in ((spans.start, spans.end), (x, x))
            )
            largest = np.broadcast_to(_magnitude(at_samples), x.shape).max(axis=0)
            area += np.where(_magnitude(across) > _STEEPEST * largest, _magnitude(across) * width, 0.0)
        return area

    def rounding_error(self, cases: Index, x: Array) -> Array:
        [found] = self.owner.program.enclosures(of_cases(self.values, cases) | {BOUND: (x, x)})
        return np.nan_to_num(found.upper - found.lower + np.zeros(len(x)), posinf=0.0)
