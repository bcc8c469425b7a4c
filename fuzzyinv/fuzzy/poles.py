"""Whether a closed form has a pole, or no value, within the supports of its fuzzy parameters. It then has no range.

That is so for K/(P − D) where P and D overlap, though it has a value at every corner of their cuts.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from fuzzyinv.contracts import Array, Index, Mask
from fuzzyinv.fuzzy.extremes import Box
from fuzzyinv.graph.derivatives import place_of_divisor
from fuzzyinv.graph.intervals import DEFINED
from fuzzyinv.graph.nodes import ONE, Node, in_order
from fuzzyinv.graph.program import Program, of_cases
from fuzzyinv.graph.rounding import PreciseProgram
from fuzzyinv.graph.second_order import gradient_program
from fuzzyinv.numerics.roots import bracketed

_APPROACH = np.array([[-1e-7, -1e-9], [1e-7, 1e-9]])[:, :, None]
"""On each side of a zero of a divisor, two distances from it, as shares of the way across the box."""
_LEAST_GROWTH = 2.0
"""Between those two, a pole makes the value grow by at least this factor. A ratio 0/0 hardly changes."""
_ROUNDING_ERROR = 1e-3
"""Values are compared only for their growth, so three digits are enough."""
_MOST_IN_CORNERS = 6
"""Every corner of so many parameters is tried. Further ones move along with the first."""
_MOST_TERMS = 64
"""Multiplying out a graph whose parts are shared could otherwise give a vast number."""


def singularities_within(measure: Node, values: Mapping[str, Any], support: Box, size: int) -> tuple[Mask, Mask]:
    """By case: whether some divisor changes sign within the support, and whether the measure has a pole there."""
    is_singular, has_pole = np.zeros(size, bool), np.zeros(size, bool)
    for divisor, slopes in _divisors_of(measure, tuple(support)):
        [span] = divisor.enclosures({**values, **support})
        if (cases := np.flatnonzero(np.broadcast_to((span.lower < 0) & (span.upper > 0), size))).size:
            diagonal = _Diagonal(
                slopes, of_cases(values, cases), {n: (a[cases], b[cases]) for n, (a, b) in support.items()}
            )
            share = diagonal.zero_of(divisor)
            crossing = np.flatnonzero(~np.isnan(share))
            near = _whole_and_terms(measure, frozenset(support)).values(
                diagonal.at(crossing, share[crossing] + _APPROACH), _ROUNDING_ERROR
            )
            whole_grows, *terms_grow = (np.abs(each[:, 1]) > _LEAST_GROWTH * np.abs(each[:, 0]) for each in near)
            # A large term may hide the growth of a small one, whose pole only another pole could cancel.
            is_uncancelled = np.sum(terms_grow, axis=0) == 1
            is_singular[cases[crossing]] = True
            has_pole[cases[crossing]] |= (whole_grows | is_uncancelled).any(axis=0)
    return is_singular, has_pole


def may_lack_value(measure: Node, values: Mapping[str, Any], support: Box) -> bool:
    """Whether interval arithmetic leaves open, in any case, that the measure is NaN somewhere within the support."""
    if measure.names.isdisjoint(support):
        return False
    [whole] = program_of(measure).enclosures({**values, **support})
    return bool(np.any(whole.decoration < DEFINED))


def lacks_value_at_corner(measure: Node, values: Mapping[str, Any], support: Box) -> Any:
    """Whether the measure is NaN at some corner of the support, which need not be one where it is lowest or highest."""
    names, found = [name for name in support if name in measure.names], np.False_
    every = np.array(list(product((0, 1), repeat=min(len(names), _MOST_IN_CORNERS))))
    for sides in every[:, np.arange(len(names)) % _MOST_IN_CORNERS]:
        corner = {name: support[name][side] for name, side in zip(names, sides, strict=True)}
        found = found | np.isnan(program_of(measure).values({**values, **corner})[0])
    return found


@lru_cache(maxsize=256)
def program_of(measure: Node) -> Program:
    return Program([measure])


@lru_cache(maxsize=256)
def _whole_and_terms(measure: Node, names: frozenset[str]) -> PreciseProgram:
    """The measure, and then those of its terms that move with one of the names. Crisp factors are multiplied out."""
    waiting, terms = [(measure, ONE)], list[Node]()
    while waiting:
        each, factor = waiting.pop()
        moving = [argument for argument in each.arguments if not argument.names.isdisjoint(names)]
        if len(waiting) + len(terms) > _MOST_TERMS:
            terms.append(factor * each)
        elif each.operation in ("add", "subtract", "negative"):
            waiting += [(argument, factor) for argument in moving]
        elif each.operation == "multiply" and len(moving) == 1:
            waiting.append((moving[0], factor * each.arguments[each.arguments[0] is moving[0]]))
        elif each.operation == "divide" and each.arguments[1] not in moving:
            waiting.append((each.arguments[0], factor / each.arguments[1]))
        else:
            terms.append(factor * each)
    return PreciseProgram([measure, *terms])


class _Diagonal:
    """The line across a box from the corner where a divisor is lowest to that where it is highest."""

    def __init__(self, slopes: Program, values: Mapping[str, Any], box: Box) -> None:
        self.values, self.size = values, len(next(iter(box.values()))[0])
        at_middle = slopes.values({**values, **{name: (low + high) / 2 for name, (low, high) in box.items()}})
        self.ends = {
            name: (np.where(slope < 0, high, low), np.where(slope < 0, low, high))
            for (name, (low, high)), slope in zip(box.items(), at_middle, strict=True)
        }

    def at(self, cases: Index, share: Array) -> dict[str, Any]:
        moved = {name: start[cases] + share * (end[cases] - start[cases]) for name, (start, end) in self.ends.items()}
        return of_cases(self.values, cases) | moved

    def zero_of(self, divisor: Program) -> Array:
        """As a share of the way, or NaN if there is none."""
        every, ends = np.arange(self.size), np.repeat([[0.0], [1.0]], self.size, axis=1)

        def height(cases: Index, share: Array) -> Array:
            return divisor.values(self.at(cases, share))[0]

        return bracketed(height, *ends, *height(every, ends))


@lru_cache(maxsize=256)
def _divisors_of(measure: Node, names: tuple[str, ...]) -> list[tuple[Program, Program]]:
    """Each factor of a divisor that moves with one of the names, with its gradient."""
    places = ((each, place_of_divisor(each)) for each in in_order([measure]))
    divisors = [each.arguments[place] for each, place in places if place is not None]
    factors = dict.fromkeys(factor for divisor in divisors for factor in _factors(divisor))
    return [(program_of(each), gradient_program(each, names)) for each in factors if not each.names.isdisjoint(names)]


def _factors(divisor: Node) -> Iterator[Node]:
    """It is 0 only where one of these is. A square does not change sign there, but its base does."""
    waiting = [divisor]
    while waiting:
        if (each := waiting.pop()).operation == "multiply":
            waiting += each.arguments
        elif each.operation in ("divide", "power", "square", "sqrt", "absolute", "negative"):
            waiting.append(each.arguments[0])
        else:
            yield each
