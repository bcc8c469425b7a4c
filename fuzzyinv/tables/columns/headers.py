"""What one header says: which input it names, in which period, and whether as a percentage."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from fuzzyinv.contracts import Decision, Parameter
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.contracts.model import is_lenient
from fuzzyinv.contracts.periods import Period
from fuzzyinv.tables.values.periods import dimension_of

SIDES = ("_low", "", "_high")
COUNTS_BACK = {"ago", "lag", "prior", "back", "minus", "before"}

_PERIODS: dict[Period, tuple[str, str, str]] = {
    # Words for a rate, words for a duration, and words for either.
    "year": ("annual annually annualised annualized annum yearly yrly pa", "years yrs", "year yr"),
    "quarter": ("quarterly", "quarters qtrs", "quarter qtr"),
    "month": ("monthly mthly", "months mths mos", "month mth mo"),
    "week": ("weekly wkly", "weeks wks", "week wk"),
    "day": ("daily", "days", "day"),
}
_SIGNS = {"/": " per ", "%": " percent ", "$": " usd ", "€": " eur ", "£": " gbp ", "¥": " jpy ", "₹": " inr "}
_CURRENCIES = "usd eur gbp jpy inr chf cny rmb cad aud nzd sek nok dkk pln czk brl mxn zar idr ngn aed sar sgd krw"
_CURRENCY_NAMES = {"dollar": "usd", "dollars": "usd", "euro": "eur", "euros": "eur", "rs": "inr", "rupees": "inr"}
_NEUTRAL = "fixed in of the per for product item sku inventory inwarehouse thewarehouse"
_ESTIMATES = (
    "avg average mean expected estimated est typical likely mostlikely mid forecast forecasted projected "
    "supplier vendor"
)
# A decoration is a word beside a parameter's name, as `annual` and `EUR` do. Each has a kind and a value.
_DECORATIONS: dict[str, tuple[str, str]] = {
    **dict.fromkeys(_NEUTRAL.split(), ("neutral", "")),
    **dict.fromkeys(_ESTIMATES.split(), ("estimate", "")),
    **dict.fromkeys(("units", "qty", "quantity", "pcs", "pieces", "total"), ("count", "")),
    **dict.fromkeys(("unit", "piece", "each"), ("unit", "")),
    **{word: ("currency", _CURRENCY_NAMES.get(word, word)) for word in (*_CURRENCIES.split(), *_CURRENCY_NAMES)},
    **{
        word: (kind, period)
        for period, groups in _PERIODS.items()
        for kind, words in zip(("rate", "duration", "period"), groups, strict=True)
        for word in words.split()
    },
    "perorder": ("order", ""),
    "percent": ("percent", ""),
    "low": ("side", "_low"),
    "high": ("side", "_high"),
}
_SCALES = {
    1e3: r"(?<![\d.,])(?:'|1[,.]?)?000s?\b(?! days)|\bthousands?\b|"
    r"\b(?:k ?(?:usd|eur|gbp|units)|(?:usd|eur|gbp|in) k)\b",
    1e5: r"\blakhs?\b",
    1e6: r"\bmillions?\b|\b(?:mn|mio)\b",
}
_LONGEST_HEADER = 120
_THINGS = "product|item|article|part|material|variant|artikel|produit|producto|produkt|towar|artykuł|articolo"
_NUMBERS = "id|code|no|nr|num|number|nummer|ref|reference|key|kod|indeks"
_NOT_PRODUCTS = {"order", "invoice", "transaction", "customer", "supplier", "vendor", "store", "warehouse", "row"}


@dataclass(frozen=True)
class Match:
    """A header that names an input."""

    name: str
    side: str = ""
    """It is `_low` or `_high` if the column has one end of a fuzzy number."""
    exact: bool = False
    """Whether the header is the input's own name, with nothing added."""
    by_alias: bool = False
    currency: str | None = None


def words_of(header: str) -> list[str]:
    """A header's words in lower case, with signs spelt out: `LeadTime(%)` gives lead, time and percent."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header)).casefold()
    words = re.findall(r"[^\W\d_]+|\d+", "".join(_SIGNS.get(character, character) for character in text))
    return ["percent" if word in ("pct", "percentage", "perc") else word for word in words]


def folded(header: Any) -> str:
    """A header without its letter case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", "" if header is None else str(header)).casefold().strip()
    return re.sub(r"[\s_.\-'\"#\u200b]+", "", re.sub(r"^(params|items)\.", "", text))


def period_in(header: str) -> Period | None:
    """The period that a header names, or None if it names none or several."""
    words = words_of(header)
    kinds = [part for word in words for part in _decorations(word) or ()]
    found = {period for period in _PERIODS if any(value == period for _, value in kinds)}
    return found.pop() if len(found) == 1 else None


def currency_in(header: str) -> str | None:
    """The code of the currency that a header names, in lower case."""
    kinds = (_DECORATIONS.get(word, ("", "")) for word in words_of(header))
    return next((value for kind, value in kinds if kind == "currency"), None)


def is_percent(header: str) -> bool:
    return any(word.endswith("percent") for word in words_of(header))


def scale_in(header: str) -> float | None:
    """The factor that a header such as `Demand (000s)` puts on its numbers."""
    text = re.sub("[_$€£]", lambda sign: _SIGNS.get(sign[0], " "), header.casefold())
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, " ".join(text.split()))), None)


def is_one_of_a_pair(header: str, others: Iterable[str]) -> bool:
    """Whether a header is `Min qty` beside `Max qty`. That is a level of stock, and no minimum order."""
    words = words_of(header)
    twin = [{"min": "max", "minimum": "maximum"}.get(word, word) for word in words]
    return twin != words and not {"order", "purchase"} & set(words) and twin in map(words_of, others)


def rank_as_label(header: str) -> int:
    """How surely a header identifies a product: 4 for its own code, 3 for another, 2 for a name, and 0 if not."""
    words = set(words_of(header))
    letters = "".join(words_of(header))
    if words & _NOT_PRODUCTS and not words & {"sku", "product", "item", "article", "part", "material"}:
        return 0
    if "sku" in words or re.fullmatch(f"({_THINGS}|stock)({_NUMBERS})|skuid|artnr|matnr", letters):
        return 4
    if words & {"barcode", "ean", "upc", "gtin", "isbn", "asin", "mpn", "plu"} or re.fullmatch(_NUMBERS, letters):
        return 3
    if re.fullmatch(f"({_THINGS})(name|title|description|desc)?|name|title|description", letters):
        return 2
    return int(bool(re.fullmatch(_NUMBERS, (words_of(header) or [""])[-1])) or header.endswith("#"))


def only_decorations(text: str) -> bool:
    """Whether a text is such as `units/year` or `€`, which a second header row may hold."""
    return bool(_decorations("".join(words_of(text))))


@lru_cache(maxsize=4096)
def _decorations(letters: str) -> tuple[tuple[str, str], ...] | None:
    """The kind and value of each word that these letters are made of, or None if some are not decorations."""
    if not letters:
        return ()
    for length in range(min(len(letters), 12), 1, -1):
        if letters[:length] in _DECORATIONS and (rest := _decorations(letters[length:])) is not None:
            return (_DECORATIONS[letters[:length]], *rest)
    return None


class Vocabulary:
    """The names and aliases of a model's inputs, against which headers are matched."""

    def __init__(self, inputs: Mapping[str, Parameter | Decision]) -> None:
        self.inputs = inputs
        self.exact = {
            folded(name + side): Match(name, side, True)
            for side in ("_low", "_high", "")
            for name, entry in inputs.items()
            if not (side and is_lenient(entry))
        }
        # Decisions have no phrases, so that a column of today's order sizes does not hold the answer.
        self._phrases = [
            (name, words_of(phrase), phrase != name)
            for name, entry in inputs.items()
            if isinstance(entry, Parameter)
            for phrase in (name, *entry.aliases, *_singulars(entry))
        ]
        self._known: dict[str, list[tuple[Match, Period | None]]] = {}

    def matches(self, header: str) -> list[tuple[Match, Period | None]]:
        """Each input that a header may name, with the period that it gives. Two are an ambiguity."""
        if header not in self._known:
            # Only its letter case may tell D from d.
            exact = Match(header, exact=True) if header in self.inputs else self.exact.get(folded(header))
            self._known[header] = [(exact, None)] if exact else self._by_phrase(header)
        return self._known[header]

    def _by_phrase(self, header: str) -> list[tuple[Match, Period | None]]:
        """The inputs whose name or alias is in a header, with only decorations around it."""
        if len(header) > _LONGEST_HEADER or scale_in(header):
            return []
        # A textbook's symbol, as in `Demand (D)`. K and M may be thousands and millions.
        bare = re.sub(r"\(\s*(?!Rs)[A-JLN-Z][a-z0-9]?\s*\)", "", header)
        letters, found = "".join(words_of(bare)), []
        for name, words, by_alias in self._phrases:
            unit = self.inputs[name].unit
            if bare != header and dimension_of(unit).power > 0 and f"({self.inputs[name].symbol})" not in header:
                continue  # In `Lead time (W)`, the letter is more likely a period.
            if (around := _around(letters, words)) is not None and _fit(around, unit):
                values = dict(around)
                if is_lenient(self.inputs[name]) and values.keys() & {"estimate", "side"}:
                    continue  # Neither `Average stock` nor `Low stock` is the stock today.
                period: Any = values.get("rate") or values.get("duration") or values.get("period")
                match = Match(name, values.get("side", ""), False, by_alias, values.get("currency"))
                found.append((len("".join(words)), match, period))
        # The phrase that accounts for most of the header wins.
        longest = max((length for length, _, _ in found), default=0)
        return list({m.name: (m, period) for length, m, period in reversed(found) if length == longest}.values())

    def resembles(self, header: str, numeric: bool) -> str | None:
        """The input that an unrecognised header is most like, if it is like any."""
        without_unit = re.sub(r"[(\[].*[)\]]|[^\w\s]", "", header[:_LONGEST_HEADER])
        if close := nearest(folded(without_unit), self.exact, 0.8):
            name = self.exact[close].name
            # `Reorder quantity` and the like record today's practice. Only a slip of the keys is a decision.
            if isinstance(self.inputs[name], Parameter) or nearest(folded(header), [close], 0.95):
                return name
        if by_symbol := [name for name, entry in self.inputs.items() if entry.symbol and entry.symbol == header]:
            return by_symbol[0]
        return max(self._mentions(header) if numeric else (), default=(0, None))[1]

    def _mentions(self, header: str) -> Iterator[tuple[int, str]]:
        """Each input whose name or alias has all its words in a header, with the length of that phrase."""
        words = words_of(header)
        for name, phrase, _ in self._phrases:
            if set(phrase) <= {*words, *(word.removesuffix("s") for word in words)} or "".join(phrase) in words:
                yield len("".join(phrase)), name


def _singulars(entry: Parameter) -> list[str]:
    """`Open order` means what `Open orders` does. Only a lenient input gets these, since they cannot spoil a table."""
    plurals = [alias for alias in entry.aliases if " " in alias and alias.endswith("s")] if is_lenient(entry) else []
    return [alias.removesuffix("s") for alias in plurals]


def name_meant_by(word: str, inputs: Mapping[str, Parameter | Decision]) -> str | None:
    """The input of which a word is an alias, or nearly so."""
    if matches := Vocabulary(inputs).matches(word):
        return matches[0][0].name
    spellings = {folded(each): n for n, entry in inputs.items() for each in (*getattr(entry, "aliases", ()), n)}
    return spellings.get(nearest(folded(word), spellings, 0.85) or "")


def _around(letters: str, words: list[str]) -> list[tuple[str, str]] | None:
    """The decorations before, between and after some words, or None if anything else is there."""
    found: list[tuple[str, str]] = []
    for word in words:
        before, present, letters = letters.partition(word)
        if not present or (decorations := _decorations(before)) is None:
            return None
        found += decorations
    after = _decorations(letters)
    return None if after is None else [*found, *after]


def _fit(decorations: list[tuple[str, str]], unit: str) -> bool:
    """Whether the decorations suit a unit. `Sales ($)` is no demand, and `Annual order cost` no cost of one order."""
    power, counts, money = dimension_of(unit).power, unit.startswith("unit"), "money" in unit
    # A plugin that writes its units in other words is not second-guessed.
    foreign = bool(unit) and not re.search("unit|money|time", unit)
    allowed = {
        "rate": not power >= 0,
        "duration": power > 0,
        "period": power != 0,
        "currency": money or foreign or not (unit or counts),
        "percent": not money and not counts and not power > 0,
        "count": counts or foreign or not unit,
        "unit": "unit" in unit or unit != "money",
        "order": unit == "money" or foreign,
    }
    periods = {value for kind, value in decorations if kind in ("rate", "duration", "period")}
    return len(periods) < 2 and all(allowed.get(kind, True) for kind, _ in decorations)
