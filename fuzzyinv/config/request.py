"""What a user asked for, as it was written: dotted keys, and values that have not been parsed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil, isfinite, lcm
from typing import Any, TypeAlias

from fuzzyinv.config.keys import flatten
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

    def turned(self) -> tuple[float, float, float]:
        """The start, stop and step that give the same values in the other order."""
        last = self._first + (self.size - 1) * self._stride
        return last / self._scale, (self._first - self._stride) / self._scale, -self._stride / self._scale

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
    """The keys that it may refer to. `compute` is given those that exist."""
    compute: Callable[[Mapping[str, Any]], Any]

    def __repr__(self) -> str:
        return self.text


@dataclass
class Request:
    """Keys with one value, and keys to sweep. The last swept key varies fastest."""

    fixed: dict[str, Any] = field(default_factory=dict)
    swept: dict[str, Axis] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict, compare=False, repr=False)
    """The text of each of the user's config files that was read, by its path below its config folder."""

    def put(self, key: str, values: Axis) -> None:
        """One value fixes a key, several sweep it, and none delete it with all that is below it."""
        count = count_of(values)
        fixed = flatten({key: values[0]}) if count == 1 else {}
        for given in (self.fixed, self.swept):
            for old in [
                old for old in given if old == key or old in fixed or (not count and old.startswith(f"{key}."))
            ]:
                del given[old]
        self.fixed |= fixed
        if count > 1:
            self.swept[key] = values
