"""Some cells of a grid, with everything that a worker needs to solve them."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.config.keys import Key
from fuzzyinv.contracts import Array, Index
from fuzzyinv.fuzzy.number import FuzzyNumber, middle_of
from fuzzyinv.tables.case_table import Source, Table


@dataclass(frozen=True)
class Varying:
    """A value for each row, as the distinct values and an index into them. One code stands for every row."""

    options: Sequence[Any]
    codes: Index

    @classmethod
    def constant(cls, value: Any) -> "Varying":
        return cls([value], np.zeros(1, np.intp))

    def take(self, rows: Index) -> "Varying":
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Varying([self.options[code] for code in used.tolist()], codes)

    def at(self, row: int) -> Any:
        return self.options[self.codes[row if len(self.codes) > 1 else 0]]

    @cached_property
    def types(self) -> set[type]:
        return set(map(type, self.options))

    @cached_property
    def crisp(self) -> Array | None:
        """Each row's value, if all are plain numbers. They then need no call of Python each."""
        return np.array(self.options)[self.codes] if self.types == {float} else None

    def numbers(self, point: Callable[[Any], float] = middle_of) -> Array:
        """One `point` of each row's value. A plain number is its own."""
        return self.each(point, float) if self.crisp is None else self.crisp.copy()

    def each(self, function: Callable[[Any], Any], dtype: type = object) -> Any:
        """An array of a function of each row's value."""
        return np.fromiter(map(function, self.options), dtype, len(self.options))[self.codes]


@dataclass(frozen=True)
class Cells:
    index: Index
    fixed: Mapping[Key, Any]
    varying: Mapping[Key, Varying]
    cases: Source | None = None
    items: Table | None = None

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: Index) -> "Cells":
        varying = {key: column.take(rows) for key, column in self.varying.items()}
        return replace(self, index=self.index[rows], varying=varying)

    def without(self, keys: Collection[Key]) -> "Cells":
        fixed = {key: value for key, value in self.fixed.items() if key not in keys}
        return replace(self, fixed=fixed, varying={k: v for k, v in self.varying.items() if k not in keys})

    def first(self) -> dict[Key, Any]:
        """The keys of the first cell."""
        return {**self.fixed, **{key: column.at(0) for key, column in self.varying.items()}}

    def groups(self) -> Iterator["Cells"]:
        """Split into cells that can be solved as one batch."""
        labels = np.zeros(len(self), np.intp)
        for key, column in self.varying.items():
            if key.is_structural:
                kinds = column.codes
            elif key.is_internal or column.types == {float}:
                continue
            elif len(forms := list(dict.fromkeys(map(_form, column.options)))) > 1:
                kinds = column.each(lambda value, forms=forms: forms.index(_form(value)), np.intp)  # type: ignore[misc]
            else:
                continue
            labels = np.unique(labels * (kinds.max() + 1) + kinds, return_inverse=True)[1]
        if not labels.any():
            yield self
            return
        for label in dict.fromkeys(labels.tolist()):
            yield self.take(np.flatnonzero(labels == label))


def _form(value: Any) -> Any:
    return value.form if isinstance(value, FuzzyNumber) else type(value)
