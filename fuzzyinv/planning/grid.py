"""The grid of cells. Only its axes are stored: a cell's values are worked out when its chunk is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np

from fuzzyinv.config.keys import FORMULATION, VARIATION, Key
from fuzzyinv.config.parsing import parse_value
from fuzzyinv.config.request import Axis, Derived, count_of
from fuzzyinv.config.spec import RunSpec
from fuzzyinv.contracts import Index, InputError
from fuzzyinv.planning.cells import Cells, Varying
from fuzzyinv.planning.plugin_lookup import defaults_of, model_of
from fuzzyinv.tables.case_table import Source, Table

_ABSENT = object()


@dataclass
class Grid:
    """An axis holds one key, or the columns of a table."""

    fixed: dict[Key, Any]
    axes: list[Mapping[Key, Axis]]
    cases: Source | None = None
    items: Table | None = None
    derived: list[Key] = field(default_factory=list)
    """The keys that have a `Derived` value in some cell."""

    @classmethod
    def of(cls, spec: RunSpec) -> "Grid":
        """Cases vary slowest, and the changes of a sensitivity run fastest."""
        swept = sorted(spec.swept, key=lambda key: key == VARIATION)
        grid = cls(dict(spec.fixed), [*filter(None, [spec.cases]), *({key: spec.swept[key]} for key in swept)])
        listed = (key for key in (*spec.fixed, *swept) if isinstance(grid.values_of(key), list))
        grid.derived = [key for key in listed if Derived in set(map(type, grid.values_of(key)))]
        return grid

    @property
    def shape(self) -> list[int]:
        return [count_of(next(iter(axis.values()))) for axis in self.axes]

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def keys(self) -> list[Key]:
        return list(dict.fromkeys([*self.fixed, *(key for axis in self.axes for key in axis)]))

    def values_of(self, key: Key) -> Axis:
        swept = [axis[key] for axis in self.axes if key in axis]
        return swept[0] if swept else [self.fixed[key]] if key in self.fixed else []

    def cells(self, places: Index, offset: int = 0) -> Cells:
        """The cells at some places of this grid, which begins at cell `offset` of its run."""
        varying: dict[Key, Varying] = {}
        stride = self.size
        for axis, length in zip(self.axes, self.shape, strict=True):
            stride //= length
            used, codes = np.unique(places // stride % length, return_inverse=True)
            unbroken = used[-1] - used[0] == len(used) - 1
            for key, values in axis.items():
                quick = unbroken and isinstance(values, list)
                own = values[used[0] : used[-1] + 1] if quick else [values[place] for place in used.tolist()]
                varying.setdefault(key, Varying(own, codes))
        fixed = {key: value for key, value in self.fixed.items() if key not in varying}
        cells = Cells(places + offset, fixed, varying, self.cases, self.items)
        if self.derived:
            varying |= {key: self._derive(cells, key) for key in self.derived}
        return cells

    def _derive(self, cells: Cells, key: Key) -> Varying:
        def lookup(name: Key, row: int, trail: tuple[Key, ...]) -> Any:
            if name in trail:
                raise InputError(f"interpolations go round in a circle: {' -> '.join(map(str, [*trail, name]))}")
            if name in cells.varying or name in cells.fixed:
                value = cells.varying[name].at(row) if name in cells.varying else cells.fixed[name]
            else:
                config = cells.take(np.array([row])).first()
                defaults = defaults_of(model_of(config), config.get(FORMULATION), True)
                value = defaults.get(name, _ABSENT)
            if isinstance(value, Derived):
                sources = {source: lookup(Key.parse(source), row, (*trail, name)) for source in value.sources}
                try:
                    return parse_value(name, value.compute({k: v for k, v in sources.items() if v is not _ABSENT}))
                except InputError:
                    if absent := [source for source, found in sources.items() if found is _ABSENT]:
                        raise InputError(f"{name} refers to ${{{absent[0]}}}, which is not a key") from None
                    raise
            return value

        relevant = [column.codes for name, column in cells.varying.items() if name in self._reach(key)]
        together = np.array([np.zeros(len(cells), np.intp), *relevant])
        _, rows, codes = np.unique(together, axis=1, return_index=True, return_inverse=True)
        return Varying([lookup(key, row, ()) for row in rows.tolist()], codes.ravel())

    def _reach(self, key: Key) -> set[Key]:
        """The keys that a derived value can depend on, the model's defaults included."""
        reached = [key, *(name for name in self.keys if name.section in ("model", "formulation"))]
        for name in reached:
            values = self.values_of(name) if name in self.derived else ()
            reached += {Key.parse(s) for v in values if isinstance(v, Derived) for s in v.sources} - set(reached)
        return set(reached)
