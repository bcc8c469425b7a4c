"""Fuzzy numbers as objects. Each works as a value in `params`, in a `grid` and in the cells of a DataFrame."""

from typing import Any

from fuzzyinv.fuzzy.number import FuzzyNumber, read_number
from fuzzyinv.fuzzy.shapes import (
    gaussian,
    intuitionistic,
    neutrosophic,
    parabolic,
    pythagorean,
    trapezoid,
    triangle,
    type2,
)
from fuzzyinv.tables.values.numerals import read_text

__all__ = [
    "FuzzyNumber",
    "gaussian",
    "intuitionistic",
    "neutrosophic",
    "parabolic",
    "parse",
    "pythagorean",
    "trapezoid",
    "triangle",
    "type2",
]


def parse(given: Any) -> float | FuzzyNumber:
    """A number from any of its spellings.

    Args:
        given: A number, a list of points, or text, such as a result's `fuzzy.NAME`.

    Returns:
        A fuzzy number, or a float if it is crisp.

    Raises:
        InputError: It is no number.

    Examples:
        >>> parse("1000±15%").support
        (850.0, 1150.0)
    """
    return read_text(given) if isinstance(given, str) else read_number(given)
