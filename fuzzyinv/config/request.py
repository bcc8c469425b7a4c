"""What a user asked for, as it was written: dotted keys, and values that have not been parsed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil, isfinite, lcm
from typing import Any, TypeAlias

from fuzzyinv.contracts import InputError


class Steps(Sequence[Any]):
    """A range, counted in decimal: range(0.1, 0.4, 0.1) is 0.1, 0.2 and 0.3."""

    def __init__(self, start: float, stop: float, step: float) -> None:
        self.text = f"range({start},{stop},{step})"
        if not all(map(isfinite, (start, stop, step))) or step == 0:
            raise InputError(f"{self.text} needs finite numbers and a step other than 0")
        first, last, stride = (Fraction(str(number)) for number in (start, stop, step))
        self.size = max(0, ceil((last - first) / stride))
        self._scale = lcm(first.denominator, stride.denominator)
        self._first, self._stride = int(first * self._scale), int(stride * self._scale)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, place: Any) -> Any:
        if place >= self.size:
            raise IndexError(place)
        return (self._first + place * self._stride) / self._scale

    def __repr__(self) -> str:
        return self.text


Axis: TypeAlias = Sequence[Any]
"""The values over which a key is swept."""


def count_of(values: Axis) -> int:
    """Unlike `len`, this works for a range of any size."""
    return values.size if isinstance(values, Steps) else len(values)


@dataclass(frozen=True)
class Derived:
    """A value that is computed from other keys of the same cell."""

    text: str
    sources: tuple[str, ...]
    compute: Callable[[Mapping[str, Any]], Any]

    def __repr__(self) -> str:
        return self.text


@dataclass
class Request:
    """Keys with one value, and keys to sweep. The last swept key varies fastest."""

    fixed: dict[str, Any] = field(default_factory=dict)
    swept: dict[str, Axis] = field(default_factory=dict)
