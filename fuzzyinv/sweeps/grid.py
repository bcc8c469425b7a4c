"""The grid of cells. Only its axes are stored: a cell's values are worked out when its chunk is made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil, isfinite, lcm, prod
from typing import Any

import numpy as np

from fuzzyinv.config.keys import read_key
from fuzzyinv.contracts import Index, InputError
from fuzzyinv.sweeps.cells import Cells, Varying
from fuzzyinv.sweeps.setups import defaults_of, model_of
from fuzzyinv.tables.table import Source, Table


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


Values = Sequence[Any]


def count_of(values: Values) -> int:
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
    """What a user asked for: keys with one value, and keys to sweep. The last axis varies fastest."""

    fixed: dict[str, Any] = field(default_factory=dict)
    swept: dict[str, Values] = field(default_factory=dict)
    cases: Mapping[str, Values] | None = None
    """Keys that vary together, with values that are already read."""


@dataclass
class Grid:
    """An axis holds one key, or the columns of a table. Its values are already read."""

    fixed: dict[str, Any]
    axes: list[Mapping[str, Values]]
    cases: Source | None = None
    items: Table | None = None
    derived: list[str] = field(default_factory=list)
    """The keys that have a `Derived` value in some cell."""

    @property
    def shape(self) -> list[int]:
        return [count_of(next(iter(axis.values()))) for axis in self.axes]

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.fixed, *(key for axis in self.axes for key in axis)]))

    def values_of(self, key: str) -> Values:
        swept = [axis[key] for axis in self.axes if key in axis]
        return swept[0] if swept else [self.fixed[key]] if key in self.fixed else []

    def cells(self, places: Index, offset: int = 0) -> Cells:
        """The cells at some places of this grid, which begins at cell `offset` of its run."""
        varying: dict[str, Varying] = {}
        stride = self.size
        for axis, length in zip(self.axes, self.shape, strict=True):
            stride //= length
            used, codes = np.unique(places // stride % length, return_inverse=True)
            for key, values in axis.items():
                varying.setdefault(key, Varying([values[place] for place in used.tolist()], codes))
        fixed = {key: value for key, value in self.fixed.items() if key not in varying}
        cells = Cells(places + offset, fixed, varying, self.cases, self.items)
        if self.derived:
            varying |= {key: self._derive(cells, key) for key in self.derived}
        return cells

    def _derive(self, cells: Cells, key: str) -> Varying:
        def lookup(name: str, row: int, trail: tuple[str, ...]) -> Any:
            if name in trail:
                raise InputError(f"interpolations go round in a circle: {' -> '.join([*trail, name])}")
            if name in cells.varying or name in cells.fixed:
                value = cells.varying[name].at(row) if name in cells.varying else cells.fixed[name]
            else:
                config = cells.take(np.array([row])).first()
                defaults = defaults_of(model_of(config), config.get("formulation"), True)
                if name not in defaults:
                    raise InputError(f"{trail[-1]} refers to ${{{name}}}, which is not a key")
                value = defaults[name]
            if isinstance(value, Derived):
                return read_key(name, value.compute({s: lookup(s, row, (*trail, name)) for s in value.sources}))
            return value

        relevant = [column.codes for name, column in cells.varying.items() if name in self._reach(key)]
        together = np.array([np.zeros(len(cells), np.intp), *relevant])
        _, rows, codes = np.unique(together, axis=1, return_index=True, return_inverse=True)
        return Varying([lookup(key, row, ()) for row in rows.tolist()], codes.ravel())

    def _reach(self, key: str) -> set[str]:
        """The keys that a derived value can depend on, the model's defaults included."""
        reached = [key, *(name for name in self.keys if name.split(".")[0] in ("model", "formulation"))]
        for name in reached:
            values = self.values_of(name) if name in self.derived else ()
            reached += {s for value in values if isinstance(value, Derived) for s in value.sources} - set(reached)
        return set(reached)
