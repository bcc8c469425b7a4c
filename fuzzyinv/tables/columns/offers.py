"""Keys that name a column, written so that they can be pasted into bash, cmd.exe and PowerShell alike."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fuzzyinv.contracts import Decision, Parameter
from fuzzyinv.system import is_portable, quoted
from fuzzyinv.tables.columns.headers import folded, period_in, scale_in, words_of
from fuzzyinv.tables.columns.spans import has_unknown_span, span_in
from fuzzyinv.tables.values.conditions import Condition
from fuzzyinv.tables.values.periods import dimension_of

_PACKS = {"pack", "case", "carton", "box", "pallet"}


def place_of(text: str, titles: Sequence[str]) -> int | None:
    """The column that a text names: by its header in any case or spacing, or else as `column_3`."""
    text = " ".join(text.split()).removeprefix("`").removesuffix("`")
    for form in (str, folded, words_of):
        if len(found := [place for place, title in enumerate(titles) if form(title) == form(text)]) == 1:
            return found[0] if form(text) else None
    number = int(match[1]) if (match := re.fullmatch(r"column_(\d{1,6})", text)) else 0
    return number - 1 if 0 < number <= len(titles) else None


def packs_in(header: str) -> set[str]:
    """The kinds of pack in which a header counts, as `MOQ (cases)` does."""
    return {pack for pack in _PACKS if {f"{pack}s", f"{pack}es"} & set(words_of(header))}


def where_key(conditions: Iterable[Condition]) -> str:
    """The key `table.where` with some conditions. No shell acts on the exclamation mark of `!=` in double quotes."""
    key = f"table.where={' and '.join(map(str, conditions))}"
    return f'"{key}"' if is_portable(key.replace("!=", "")) else quoted(key)


@dataclass(frozen=True)
class Offers:
    """Writes the keys that a message offers, for a table with these headers."""

    titles: Sequence[str]

    def column(self, key: str, place: int) -> str:
        """A key whose value is one column."""
        return quoted(f"{key}={self._header(place)}")

    def group(self, places: Sequence[int]) -> str:
        """The key that makes a case of each combination of some columns."""
        if len(places) == 1:
            return self.column("table.group", places[0])
        names = (self._name(k) if re.search(r"[,\[\]']", self.titles[k]) else self._header(k) for k in places)
        return quoted(f"table.group=[{','.join(names)}]")

    def condition(self, place: int, operator: str, value: str) -> Condition:
        """A condition on a column, for `where_key`."""
        return Condition(self._header(place), operator, value)

    def run(self, key: str, first: int, last: int) -> str:
        """A key whose value is a run of columns."""
        return quoted(f"{key}={self._header(first)}..{self._header(last)}")

    def formula(self, name: str, place: int, operation: str) -> str:
        """The keys that give an input as a column with an operation applied to it, such as `*1000`."""
        # A formula has no period, so the header's must be said again.
        period = period_in(self.titles[place])
        if span := span_in(self.titles[place]):
            period = period_in(span.rest) if span.is_averaged else span.period
            operation += "" if span.is_averaged else f"/{span.length}"
        return self.in_period(name, place, operation, period)

    def in_period(self, name: str, place: int, operation: str, period: str | None) -> str:
        """The same, with a period that is not the header's."""
        return quoted(f"columns.{name}={self._name(place)}{operation}") + f" period.{name}={period}" * bool(period)

    def per_day(self, name: str, place: int) -> str:
        """The keys for a total whose count of days only the user knows."""
        return f"{self.in_period(name, place, '/DAYS', 'day')} (DAYS is the number of days that it covers)"

    def negated(self, name: str, place: int) -> str:
        """The key that gives an input as a column with its sign reversed."""
        return quoted(f"columns.{name}=-{self._name(place)}")

    def giving(self, entry: Parameter | Decision, place: int) -> str:
        """The keys that make a column give an input, in the input's own unit."""
        title = self.titles[place]
        if dimension_of(entry.unit).power == -1 and has_unknown_span(title):
            return self.per_day(entry.name, place)
        if scale := scale_in(title):
            return self.formula(entry.name, place, f"*{scale:.0f}")
        if entry.unit.startswith("units") and (packs := packs_in(title)) and not packs & set(words_of(entry.name)):
            return self.formula(entry.name, place, f"*{self._pack_size(packs)}")
        return self.column(f"columns.{entry.name}", place)

    def _pack_size(self, packs: set[str]) -> str:
        """The column that says how many units such a pack holds."""
        kinds = packs if "pallet" in packs else _PACKS - {"pallet"}
        sizes = [
            place
            for place, words in enumerate(map(set, map(words_of, self.titles)))
            if words & kinds and words <= {*kinds, "size", "qty", "quantity", "units", "pieces", "pcs", "per"}
        ]
        return self._name(sizes[0]) if len(sizes) == 1 else "UNITS_IN_ONE"

    def _header(self, place: int) -> str:
        """A column's header, or another name for it if a shell would change the header."""
        title = self.titles[place]
        plain = is_portable(title) and ".." not in title and title not in ("null", "???")
        return title if plain else self._name(place)

    def _name(self, place: int) -> str:
        """A header as one word. Backticks would serve in a formula, but bash and PowerShell act on them."""
        title = self.titles[place]
        joined = re.sub(r"^(?=\d)", "_", "_".join(words_of(title)))
        names = (name for name in (title, joined) if name.isidentifier() and name not in ("pi", "null"))
        return next((name for name in names if place_of(name, self.titles) == place), f"column_{place + 1}")
