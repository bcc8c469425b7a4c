"""What each column of a user's table is."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fuzzyinv.contracts import InputError
from fuzzyinv.contracts.basics import nearest

SIDES = ("_low", "", "_high")


def _folded(header: Any) -> str:
    """A header without its letter case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", "" if header is None else str(header)).casefold().strip()
    return re.sub(r"[\s_.\-'\"#\u200b]+", "", re.sub(r"^(params|items)\.", "", text))


@dataclass
class Layout:
    """Column numbers: of the names, of each parameter's low, middle and high, and of the columns to carry."""

    label: int | None = None
    inputs: dict[str, dict[str, int]] = field(default_factory=dict)
    carried: dict[str, int] = field(default_factory=dict)


class Headers:
    def __init__(self, label: str, symbols: Mapping[str, str]) -> None:
        """`label` heads the column of names. `symbols` maps each parameter's name to its symbol."""
        self.label, self.symbols = label, symbols
        self.known = {_folded(name + side): (name, side) for side in ("_low", "_high", "") for name in symbols}

    def score(self, cells: Sequence[Any]) -> int:
        texts = {_folded(cell) for cell in cells if isinstance(cell, str)}
        return sum(text in self.known or text == self.label for text in texts)

    def layout(self, cells: Sequence[Any], file: str) -> Layout:
        layout, seen = Layout(), set()
        for place, cell in enumerate(cells):
            header, folded = "" if cell is None else str(cell).strip(), _folded(cell)
            if (identity := folded if self.score([header]) else header) in seen:
                raise InputError(f"{file} has two columns headed {header!r}")
            seen.update([identity] if header else [])
            if folded == self.label:
                layout.label = place
            elif folded in self.known:
                name, side = self.known[folded]
                layout.inputs.setdefault(name, {})[side] = place
            elif meant := self._near_miss(header):
                raise InputError(
                    f"{file}: the column {header!r} is not a parameter. Did you mean {meant}? "
                    "If it is something else, give it a name less like that"
                )
            else:
                layout.carried[header or f"column {place + 1}"] = place
        if not layout.inputs:
            raise InputError(f"{file} has no header row that names a parameter. They are: {', '.join(self.symbols)}")
        for name, sides in layout.inputs.items():
            if ("_low" in sides) != ("_high" in sides):
                raise InputError(f"{file} needs both {name}_low and {name}_high, or neither")
        return layout

    def _near_miss(self, header: str) -> str | None:
        without_unit = _folded(re.sub(r"[(\[].*[)\]]|[^\w\s]", "", header))
        if close := nearest(without_unit, self.known, 0.8):
            return "".join(self.known[close])
        return next((name for name, symbol in self.symbols.items() if symbol and symbol == header), None)
