"""Numbers and fuzzy numbers as people type them in a table."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, lru_cache
from inspect import signature
from typing import Any, Literal

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.formula import Formula
from fuzzyinv.formula.terms import UNARY
from fuzzyinv.fuzzy.number import FuzzyNumber, read_number, real_number, tidy, triangle
from fuzzyinv.fuzzy.shapes import SHAPES
from fuzzyinv.tables.values.lookalikes import refuse_lookalike

Mark = Literal["point", "comma"]


class AmbiguousError(InputError):
    """A text has two readings, and the decimal mark would choose between them."""


class Percentage(float):
    """A share that a workbook shows with a percent sign: 0.18 as 18%."""


class Money(float):
    """An amount that a workbook shows with a currency. Each currency has its own subclass."""

    currency: str


@cache
def money_in(currency: str) -> type[Money]:
    """The subclass of `Money` for one currency."""
    return type("Money", (Money,), {"currency": currency})


def currency_of(cell: Any) -> str | None:
    """A cell's currency, as the cell writes it."""
    if isinstance(cell, str):
        return match[0] if (match := _CURRENCY.search(_plain(cell))) else None
    return cell.currency if isinstance(cell, Money) else None


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, and this mark between its groups of digits."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"([+-]?(?={decimal}?\d))({grouped}|\d*)(?:{decimal}(\d*))?(?:[eE]([+-]?\d{{1,4}}))?", re.ASCII)


_PATTERNS: dict[Mark, re.Pattern[str]] = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": "", "\u200e": "", "\u200f": ""})
_CURRENCY = re.compile(
    r"(?:US|[ACR])?[$€£¥₹₩₽₺₪₫฿₴₦₱]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\b\.?|zł|Kč|Rs\.?"
)
_BRACKETS = re.compile(r"[(\[{<⟨](.*)[)\]}>⟩]", re.DOTALL)
_PLUS_MINUS = re.compile(r"(.+?)\s*(?:±|\+/?-)\s*(.+)")
_CALL = re.compile(r"([A-Za-z]\w{2,})\s*\((.*)\)", re.DOTALL)
_RANGE_OR_DATE = re.compile(
    r"[(\[]?\s*-?[\d.,]+\s*-\s*[\d.,]+\s*[)\]]?|\d+[-/]\d+[-/]\d+|\d{4}/\d\d|0\d/\d+|\d+/0\d|\([\d.,]+\)"
)
_MOST_BRACKETS = 200
_WITH_HEIGHT = re.compile(r"[(\[]((?:[^,;]+,){2,3}[^,;]+);([^,;]+)[)\]]")


def _plain(text: str) -> str:
    # Spaces of every width become one kind, and full-width digits plain ones. A superscript stays, to be refused.
    folded = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
    return (text if text.isascii() else "".join(folded).translate(_LOOKALIKES)).strip()


@lru_cache(maxsize=2**16)
def _readings(text: str) -> dict[Mark, float]:
    """The value of one number under each decimal mark that fits it."""
    bare = re.sub(r"^([+-]) +", r"\1", _CURRENCY.sub("", text, count=1).strip())
    shift = -2 if bare.endswith("%") else 0
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(bare.removesuffix("%").rstrip()):
            sign, whole, fraction, exponent = match.groups("")
            digits = whole if whole.isdigit() else re.sub(r"\D", "", whole)
            found[mark] = float(f"{sign}{digits or 0}.{fraction}e{int(exponent or 0) + shift}")
    return found


def _points(text: str) -> list[list[str]]:
    """The ways in which a text may be split into the points of a fuzzy number."""
    inside = match[1].strip() if (match := _BRACKETS.fullmatch(text)) else text
    if re.search("[;|]", inside):
        return [re.split(r"\s*[;|]\s*", inside)]
    if not match and len(re.findall(r",\s", inside)) < 2:
        return []
    ways = [re.split(r"\s*,\s*", inside), re.split(r"\s*,\s+", inside), inside.split()]
    return [way for place, way in enumerate(ways) if len(way) > 1 and way not in ways[:place]]


def marks_in(texts: Iterable[str]) -> set[Mark]:
    """The decimal marks that some of the texts prove."""
    proved: set[Mark] = set()
    for text in texts:
        if "," in text or ("." in text and "point" not in proved):
            plain = _plain(text)
            ways = [[plain]] if _readings(plain) else [w for w in _points(plain) if all(map(_readings, w))]
            ways = [list(match.groups())] if (match := _PLUS_MINUS.fullmatch(plain)) else ways
            for numeral in ways[0] if len(ways) == 1 else ():
                proved.update(found if len(found := _readings(numeral)) == 1 else ())
    return proved


def read_text(text: str, mark: Mark | None = None, *, point_is_usual: bool = True) -> float | FuzzyNumber:
    """The number or fuzzy number that a text spells.

    `mark` settles `1,300` and `1.300`. Without it, the second counts as 1.3 only if `point_is_usual`.
    """
    if text.isdecimal() and text.isascii():
        return real_number(float(text))

    def value_of(part: str) -> float | None:
        found = _readings(part)
        return found.get(mark or "point", next(iter(found.values()), None))

    def numeral(part: str) -> float:
        found = _readings(part)
        if not found:
            refuse_lookalike(part, value_of)
            if (worked_out := _arithmetic(part, mark)) is None:
                refuse_lookalike(plain, value_of)
                raise InputError(f"{text.strip()!r} is not a number")
            return worked_out
        if len(set(found.values())) == 1:
            return real_number(next(iter(found.values())))
        if mark is None and not (point_is_usual and "." in part):
            raise AmbiguousError(f"{part!r} may be {found['point']:g} or {found['comma']:g}")
        return real_number(found[mark or "point"])

    plain = _plain(text)
    if (match := _CALL.fullmatch(plain)) and (name := match[1].lower()) not in UNARY:
        return _named(name, match[2], mark, point_is_usual)
    if match := _PLUS_MINUS.fullmatch(plain):
        middle, margin = numeral(match[1]), numeral(match[2])
        if margin < 0:
            raise InputError(f"the margin in {plain!r} is negative")
        margin = _absolute(margin, match[2], middle, match[1])
        return triangle(tidy(middle - margin), middle, tidy(middle + margin))
    # A height is at most 1, so (100,200,300;0.8) cannot be an interval from 100200300.
    if (match := _WITH_HEIGHT.fullmatch(plain)) and not re.fullmatch(r"-\d{1,3}(,0\d\d|,\d{3})+", match[1]):
        *points, height = (numeral(part.strip()) for part in (*match[1].split(","), match[2]))
        if not 0 < height <= 1:
            return _from_ways(plain, numeral, mark)
        return read_number([[x, height * (0 < place < len(points) - 1)] for place, x in enumerate(points)])
    if re.match(r"[(\[]\s*[(\[]", plain):
        with suppress(json.JSONDecodeError, RecursionError):
            outline: Any = json.loads(plain.replace("(", "[").replace(")", "]").replace(";", ","))
            return read_number(outline)
    return _from_ways(plain, numeral, mark)


def _absolute(margin: float, margin_text: str, middle: float, middle_text: str) -> float:
    """A margin or a width in percent is a share of the middle. In 20%±2%, it is in points of the percentage."""
    if not middle_text.endswith("%"):
        return margin * abs(middle) if margin_text.endswith("%") else margin
    if not margin_text.endswith("%") and margin > abs(middle):
        raise InputError(f"{margin_text} around {middle_text} would be {100 * margin:g} points. Write {margin_text}%")
    return margin


def _arithmetic(text: str, mark: Mark | None) -> float | None:
    """The value of a sum such as 5/52, or None. What could be a range or a date is never worked out."""
    if _RANGE_OR_DATE.fullmatch(text) or not re.search(r"\d.*[-+*/^)]", text) or (mark == "comma" and "." in text):
        return None
    try:
        formula = Formula(text)
    except InputError:
        return None
    with np.errstate(all="ignore"):
        return None if formula.names else real_number(float(formula.evaluate({})))


def _named(name: str, inside: str, mark: Mark | None, point_is_usual: bool) -> float | FuzzyNumber:
    """A named shape such as gaussian(100, 5). Semicolons part the arguments where commas are decimal marks."""
    if name not in SHAPES:
        raise InputError(f"{name}(…) is no kind of number. The kinds are {', '.join(SHAPES)}")
    wanted = list(signature(SHAPES[name]).parameters)
    parts = split_outside_brackets(inside, "()[]", ";")
    if len(parts) == 1:
        parts = split_outside_brackets(inside, "()[]")
    if len(parts) != len(wanted):
        raise InputError(f"{name} is written {name}({', '.join(wanted)}), but has {len(parts)} arguments")
    if max(inside.count("("), inside.count("[")) > _MOST_BRACKETS or inside.count(f"{name}(") > 1:
        raise InputError(f"{name} takes ordinary numbers, with at most {_MOST_BRACKETS} brackets in all")
    parts = [part.strip() for part in parts]
    arguments = [read_text(part, mark, point_is_usual=point_is_usual) for part in parts]
    if name == "gaussian":
        middle, width = map(real_number, arguments)
        arguments[1] = tidy(_absolute(width, parts[1], middle, parts[0])) if "%" in parts[1] else width
    return SHAPES[name](*arguments)


def split_outside_brackets(text: str, brackets: str = "()[]{}", sign: str = ",") -> list[str]:
    """Split a text at each `sign` that is not inside any of these pairs of brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in brackets[::2]) - (character in brackets[1::2])
        if character == sign and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _from_ways(plain: str, numeral: Callable[[str], float], mark: Mark | None) -> float | FuzzyNumber:
    """One number, or the one way of splitting a text into points that gives a fuzzy number."""
    if _readings(plain) or not (ways := _points(plain)):
        return numeral(plain)
    numbers, errors = set(), []
    for way in ways:
        # Where commas also part the points, a comma inside a point must fit the file's mark.
        if len(ways) == 1 or all((mark or "point") in _readings(part) for part in way if "," in part):
            try:
                numbers.add(read_number([numeral(part) for part in way]))
            except InputError as error:
                errors.append(error)
    ambiguous = [error for error in errors if isinstance(error, AmbiguousError)]
    if len(numbers) + len(ambiguous) > 1:
        raise InputError(f"the commas in {plain!r} can be read in two ways. Put semicolons between the points")
    if not numbers:
        raise [*ambiguous, *errors, InputError(f"{plain!r} is not a number")][0]
    return numbers.pop()
