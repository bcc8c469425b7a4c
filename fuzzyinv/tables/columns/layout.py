"""Deciding which column gives which input. What the user says wins, and a doubtful guess becomes a question."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from fuzzyinv.contracts import InputError, Parameter
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.contracts.model import is_lenient
from fuzzyinv.contracts.periods import Period
from fuzzyinv.formula import Formula
from fuzzyinv.tables.columns.headers import (
    SIDES,
    Match,
    Vocabulary,
    folded,
    is_one_of_a_pair,
    is_percent,
    scale_in,
    words_of,
)
from fuzzyinv.tables.columns.money_columns import may_be_takings
from fuzzyinv.tables.columns.number_reader import Binding, says_percent
from fuzzyinv.tables.columns.offers import Offers, place_of
from fuzzyinv.tables.columns.period_headers import period_of_run
from fuzzyinv.tables.columns.spans import may_be_in_progress
from fuzzyinv.tables.columns.stated_columns import check_run, period_and_divisor
from fuzzyinv.tables.columns.subtotals import periods_among
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows

_COUNTS = ("quantity", "qty", "units", "orderquantity", "quantityordered", "orderitemquantity")


@dataclass
class Layout:
    """What each column of a table is for, and what its user must still settle."""

    label: int | None = None
    """The column that names the rows."""
    group: list[int] = field(default_factory=list)
    """The columns by which rows belong to one case."""
    bindings: dict[str, Binding] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """Each is a question that the user must answer before the table can be solved."""
    doubted: set[str] = field(default_factory=set)
    """The inputs that a problem already speaks of."""
    cautions: list[str] = field(default_factory=list)
    """Doubts about lenient inputs, such as the stock. They only warn, since the run can do without those inputs."""
    undated_by_problem: bool = False
    """Whether the table looks like a log, but a problem kept it from being read as one."""

    def doubt(self, names: Iterable[str], problem: str) -> None:
        """Record a problem, and the inputs that it is about."""
        self.doubted.update(names)
        self.problems.append(problem)

    @property
    def used(self) -> set[int]:
        """The columns that give an input, or name a case."""
        naming = self.group if self.label is None else [*self.group, self.label]
        return {*naming, *(place for binding in self.bindings.values() for place in binding.places)}


def layout_of(
    data: DataRows, label: str, vocabulary: Vocabulary, options: TableOptions, typed: Collection[str]
) -> Layout:
    """Match a table's headers to inputs.

    `label` is `case` or `item`, and `typed` are the inputs that have a `params.` key.
    """
    return _Finder(data, label, vocabulary, options, typed).run()


class _Finder:
    """Fills in a layout: first from the user's keys, then from the headers, and last it looks for near misses."""

    def __init__(
        self, data: DataRows, label: str, vocabulary: Vocabulary, options: TableOptions, typed: Collection[str]
    ) -> None:
        self.data, self.label, self.vocabulary, self.options, self.typed = data, label, vocabulary, options, typed
        self.titles, self.layout, self.offers = data.titles, Layout(), Offers(data.titles)
        self.lenient = Vocabulary({n: entry for n, entry in vocabulary.inputs.items() if is_lenient(entry)})
        self.strict = Vocabulary({n: entry for n, entry in vocabulary.inputs.items() if not is_lenient(entry)})

    def run(self) -> Layout:
        self._names()
        for name, text in self.options.columns.items():
            if text is not None and name in self.vocabulary.inputs:
                try:
                    self.layout.bindings[name] = self._stated(name, text)
                except InputError as error:
                    self.layout.doubt([name], str(error))
        recognised = self._recognise()
        self._check_currencies(recognised)
        for place in range(len(self.titles)):
            if place not in self.layout.used and place not in recognised:
                self._check_near_miss(place)
        return self.layout

    def _required(self, key: str, text: str) -> int:
        if (place := place_of(text, self.titles)) is None:
            raise InputError(f"{key}: there is no column {text!r}. The nearest is {nearest(text, self.titles)!r}")
        return place

    def _names(self) -> None:
        """Find the columns that name the cases."""
        layout, columns = self.layout, self.options.columns
        try:
            layout.group = [self._required("table.group", header) for header in self.options.group]
            if len(layout.group) == 1:
                layout.label = layout.group[0]
            if text := columns.get(self.label):
                layout.label = self._required(f"columns.{self.label}", text)
        except InputError as error:
            layout.problems.append(str(error))
        own = [place for place, header in enumerate(self.data.headers) if folded(header) == self.label]
        if own and layout.label is None and not layout.group and self.label not in columns:
            layout.label = own[0]

    def _stated(self, name: str, text: str) -> Binding:
        """The binding that `columns.NAME` describes: a header, a run of columns, or a formula."""
        key, (first, dots, last) = f"columns.{name}", text.partition("..")
        if text in self.titles:
            return self._single(name, self.titles.index(text))
        if dots and (starts := self._places_in_any_year(first)):
            return self._run(name, starts, self._places_in_any_year(last) or [self._required(key, last)])
        place = place_of(text, self.titles)
        try:
            formula = Formula(text, key, variables=self.titles)
            places = [self._required(key, each) for each in formula.names]
        except InputError:
            if place is None and (dots or not re.search(r"[*/^+`]|\w\(", text)):
                self._required(key, first)
            if place is None:
                raise
            return self._single(name, place)
        if places == [place] and text.strip(" `") == formula.names[0]:
            return self._single(name, places[0])
        return Binding("formula", places, text, formula=formula)

    def _places_in_any_year(self, text: str) -> list[int]:
        """The column that an end of a run names. Where years stand side by side, `Jan` is the January of each."""
        if (place := place_of(text, self.titles)) is not None:
            return [place]
        in_years = ((place, re.fullmatch(r"(.+) \d{4}", title)) for place, title in enumerate(self.titles))
        return [place for place, match in in_years if match and words_of(match[1]) == words_of(text)]

    def _run(self, name: str, starts: Sequence[int], ends: Sequence[int]) -> Binding:
        span = range(min(*starts, *ends), max(*starts, *ends) + 1)
        places = periods_among(self.data, span, self.options.decimal)
        check_run(name, places, self.offers, self.options.periods.get(name))
        titles = [self.titles[place] for place in places]
        title, percent = f"{titles[0]}..{titles[-1]}", all(map(is_percent, titles))
        backwards = len(starts) == 1 and starts[0] > ends[0]
        return Binding("history", places, title, period_of_run(titles), percent, backwards=backwards)

    def _single(self, name: str, place: int) -> Binding:
        title, entry = self.titles[place], self.vocabulary.inputs[name]
        if scale_in(title):
            raise InputError(f"The column {title!r} has a scale. Add {self._keys_for(name, place)}")
        periods = [period for match, period in self.vocabulary.matches(title) if match.name == name]
        if periods:
            period, divisor = periods[0], 1.0
        else:
            period, divisor = period_and_divisor(entry, place, self.offers, self.options.periods.get(name))
        if entry.unit.startswith("unit") and self.data.has_currency_signs(place):
            self.layout.cautions.append(f"The column {title!r} holds money, and each amount is taken as so many units.")
        elif entry.unit.startswith("unit") and may_be_takings(self.data, place):
            self.layout.cautions.append(f"The column {title!r} may hold money, and is taken as a count of units.")
        if may_be_in_progress(title) and name not in self.options.periods:
            self.layout.cautions.append(
                f"The column {title!r} is taken as a whole {period}, which may not be over yet."
            )
        return Binding("column", [place], title, period, is_percent(title), divisor=divisor)

    def _keys_for(self, name: str, place: int) -> str:
        return self.offers.giving(self.vocabulary.inputs[name], place)

    def _recognise(self) -> dict[int, Match]:
        """Bind the inputs that headers name. Returns every column that names one, bound or not."""
        layout, recognised = self.layout, dict[int, Match]()
        stated = [binding for binding in layout.bindings.values() if binding.kind != "formula"]
        taken = {layout.label, *layout.group, *(place for binding in stated for place in binding.places)}
        claims: dict[str, list[tuple[int, Match, Period | None]]] = {}
        for place in (place for place in range(len(self.titles)) if place not in taken):
            matches = self._matches(place)
            recognised |= {place: matches[0][0]} if matches else {}
            open_ones = [(m, period) for m, period in matches if m.name not in self.options.columns]
            open_ones = [(match, period) for match, period in open_ones if match.exact or match.name not in self.typed]
            open_ones = [each for each in open_ones if each[0].name in self.strict.inputs] or open_ones[:1]
            if len(open_ones) > 1:
                keys = " or ".join(self._keys_for(match.name, place) for match, _ in open_ones)
                layout.doubt(
                    (m.name for m, _ in open_ones), f"The column {self.titles[place]!r} has two meanings. Add {keys}"
                )
            elif open_ones:
                claims.setdefault(open_ones[0][0].name, []).append((place, *open_ones[0]))
        for name, found in claims.items():
            self._bind(name, [claim for claim in found if claim[1].exact] or found)
        return recognised

    def _matches(self, place: int) -> list[tuple[Match, Period | None]]:
        """The inputs that a column's header may name, except those that its cells rule out."""
        header, sample = self.data.headers[place], self.data.sample(place)
        matches = self.vocabulary.matches(header)
        if any(map(says_percent, sample)):
            # A `Holding cost` of 25% is a rate, whatever its header says.
            as_share = self.vocabulary.matches(f"{header} %")
            if not {match.name for match, _ in matches} & {match.name for match, _ in as_share}:
                matches = as_share or [(match, period) for match, period in matches if match.exact]
        if is_one_of_a_pair(header, self.titles):
            matches = [(match, period) for match, period in matches if not match.by_alias]
        # Words such as High and Low under `Usage` are no usage, and amounts of money under `Sales` no units.
        texts = [cell for cell in sample if isinstance(cell, str)]
        wordy = len(texts) == len(sample) > 0 and not any(re.search(r"\d", text) for text in texts)
        money = self.data.has_currency_signs(place)
        return [
            (match, period)
            for match, period in matches
            if match.exact or not (wordy or (money and self.vocabulary.inputs[match.name].unit.startswith("unit")))
        ]

    def _bind(self, name: str, claims: list[tuple[int, Match, Period | None]]) -> None:
        """Give an input the columns that claim it. If they are rivals, and not its sides, ask the user."""
        layout, exact = self.layout, claims[0][1].exact
        if len({match.side for _, match, _ in claims} - {""}) == 1:
            if exact:
                return layout.doubt([name], f"It needs both {name}_low and {name}_high, or neither")
            claims = [claim for claim in claims if not claim[1].side]
        if not claims:
            return None
        claims = sorted(claims, key=lambda claim: SIDES.index(claim[1].side))
        places, periods = [claim[0] for claim in claims], {claim[2] for claim in claims} - {None}
        rivals = places if len({claim[1].side for claim in claims}) < len(claims) or len(periods) > 1 else []
        if len(claims) == 1 and claims[0][1].by_alias and self.vocabulary.inputs[name].unit.startswith("units/"):
            # Beside a column of quantities, plain `Sales` is more likely money.
            counts = [place for place, title in enumerate(self.titles) if folded(title) in _COUNTS]
            if counts and len(words_of(self.titles[places[0]])) == 1 and self.data.is_numeric(counts[0]):
                rivals = [counts[0], *places]
            elif len(words_of(title := self.titles[places[0]])) == 1 and self.data.looks_like_money(places[0]):
                key = self._keys_for(name, places[0])
                return layout.doubt(
                    [name], f"The column {title!r} may hold money, not units. If it does give {name}, add {key}"
                )
        if rivals:
            titles = " and ".join(repr(self.titles[place]) for place in rivals)
            keys = " or ".join(self._keys_for(name, place) for place in rivals)
            count = "two" if len(rivals) == 2 else "several"
            if name in self.lenient.inputs:
                return layout.cautions.append(f"There are {count} columns for {name}, so none is used. Add {keys}.")
            return layout.doubt([name], f"There are {count} columns for {name}: {titles}. Add {keys}")
        titles = " / ".join(self.titles[place] for place in places)
        percent = not exact and all(is_percent(self.titles[place]) for place in places)
        kind = Binding("column", places, titles, next(iter(periods), None), percent, guessed=not exact)
        layout.bindings[name] = replace(kind, kind="sides") if len(places) > 1 else kind
        return None

    def _check_currencies(self, recognised: dict[int, Match]) -> None:
        """Refuse costs whose headers name different currencies."""
        guessed = {name: b.places[0] for name, b in self.layout.bindings.items() if b.guessed}
        currencies = {name: currency for name, place in guessed.items() if (currency := recognised[place].currency)}
        if len(set(currencies.values())) > 1:
            name = list(currencies)[-1]
            named = " and ".join(f"{self.titles[guessed[each]]!r}" for each in currencies)
            key = self.offers.formula(name, guessed[name], "*RATE")
            self.layout.problems.append(f"{named} are not in one currency. Convert with a formula, such as {key}")

    def _check_near_miss(self, place: int) -> None:
        """Ask about a column that resembles an input which nothing else gives, since it may be meant as that."""
        layout, inputs, title = self.layout, self.vocabulary.inputs, self.titles[place]
        settled = {*layout.bindings, *self.typed, *self.options.columns}
        stem = re.sub(r"\d+$", "", folded(title))
        family = [name for name in inputs if name[-1].isdigit() and re.sub(r"\d+$", "", folded(name)) == stem]
        if family and stem != folded(title) and set(family) <= layout.bindings.keys():
            return layout.doubt(
                [], f"The column {title!r} is one too many: the model stops at {family[-1]}. Remove or rename it"
            )
        name = self.strict.resembles(self.data.headers[place], self.data.is_numeric(place))
        if name is None and layout.bindings.keys() & self.lenient.inputs.keys() and self.data.is_numeric(place):
            close = self.lenient.resembles(title, True)
            if close and close not in settled and getattr(inputs[close], "role", None) is None:
                layout.cautions.append(
                    f"The column {title!r} is not used. If it gives {close}, add {self._keys_for(close, place)}; "
                    f"if not, add columns.{close}=null."
                )
        if name is None or name in settled or name in layout.doubted or is_one_of_a_pair(title, self.titles):
            return None
        entry = inputs[name]
        if isinstance(entry, Parameter) and entry.default is None and not entry.optional and not _is_alike(title, name):
            return None  # It must be given, so it is asked for together with all the columns that might give it.
        cause = "has a scale, so it is not read" if scale_in(title) else "is not a parameter"
        return layout.doubt(
            [name],
            f"The column {title!r} {cause}. Did you mean {name}? If so, add {self._keys_for(name, place)}; "
            f"if not, add columns.{name}=null",
        )


def _is_alike(title: str, name: str) -> bool:
    return bool(scale_in(title) or nearest(folded(title), [folded(name)], 0.8))
