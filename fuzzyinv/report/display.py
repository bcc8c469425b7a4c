"""A column that is ready to be shown, with the decimals that line its numbers up."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyinv.results.glossary import shown

_MOST_DECIMALS = 9


@dataclass
class Column:
    header: str
    values: list[Any]
    name: str | None = None
    """The result column whose unit and symbol apply. A user's own column has none."""
    least_decimals: int = 0
    digits: int | None = None
    """The significant digits of the largest value, if the user chose them."""
    least_digits: int = 5
    is_change: bool = False
    """In per cent."""
    percent: bool = False
    """The values are shares, which the user wrote with a percent sign."""
    meaning: tuple[str, str] | None = None
    """Its unit and what it is, if no result column says so."""

    @cached_property
    def numeric(self) -> bool:
        return any(isinstance(value, float | int) for value in self.values)

    @cached_property
    def decimals(self) -> int | None:
        """None where the numbers are too large or too small to write out."""
        sizes = np.abs([value for value in self.values if isinstance(value, float)]) * (100 if self.percent else 1)
        if not (sizes := sizes[np.isfinite(sizes) & (sizes > 0)]).size:
            return 0
        top, usual = np.floor(np.log10([sizes.max(), np.quantile(sizes, 0.1)])).astype(int).tolist()
        most = max(
            (self.digits or self.least_digits) - 1 - top, 0 if self.digits else max(2 - usual, self.least_decimals)
        )
        if top >= 15 or (top < -4 and most > _MOST_DECIMALS):
            return None
        most = most if self.digits else min(most, _MOST_DECIMALS) if self.name else _MOST_DECIMALS
        if self.is_change and not self.digits:
            most = 2
        exact = (count for count in range(most) if np.allclose(sizes.round(count), sizes, rtol=1e-12, atol=0))
        # Amounts on an order keep their cents, even if all are round.
        return max(next(exact, most), self.least_decimals if self.meaning and not self.digits else 0)

    @property
    def width(self) -> int:
        """Of its longest text."""
        numbers = [value for value in self.values if isinstance(value, float)] or [0.0]
        others = {value for value in self.values if not isinstance(value, float | list)}
        return max(map(len, self._texts([min(numbers), max(numbers), *others], ",")))

    def texts(self, grouping: str = "") -> list[str]:
        """`grouping` is a comma, to part the thousands."""
        return self._texts(self.values, grouping)

    def _texts(self, values: list[Any], grouping: str) -> list[str]:
        form = (
            f".{(self.digits or self.least_digits) - 1}e" if self.decimals is None else f"z{grouping}.{self.decimals}f"
        )
        form = form[:-1] + "%" if self.percent else form
        return [format(value, form) if isinstance(value, float) else shown(value) for value in values]
