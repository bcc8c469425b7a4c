"""Text that is valid arithmetic, but that people also write for a fuzzy number, such as 0.2/0.25/0.3.

Working it out would give a wrong number without a word, so it is refused, with the spelling that is safe.
"""

import re
from collections.abc import Callable, Sequence

from fuzzyinv.contracts import InputError

_NUMERAL = r"[-+]?[$€£]?[\d.,]+(?:[eE][-+]?\d+)?(?: ?%)?"
_FRACTION = rf"{_NUMERAL}(?:\s*/\s*{_NUMERAL})?"
_CHAINS = {"/": (_NUMERAL, r"\s*/\s*"), "-": (_FRACTION, r"\s*-\s*")}
"""For each sign that may part the points: what a point looks like, and what stands between two."""
_TOLERANCE = re.compile(rf"({_NUMERAL})\s*([-+])\s*({_NUMERAL})(?:\s*/\s*|\s+)(?!\2)[-+]([\d.,]+)")
"""Such as 1000 +250/-100, or 1000 -100 +250."""
_TWO_SIGNS = re.compile(rf"({_NUMERAL})\s*(?:\+\s*/?\s*-|-\s*/?\s*\+)\s*({_NUMERAL})")
_ALIKE = 10
"""Numbers within this factor of one another could be one quantity's points, in whatever order they stand."""

Read = Callable[[str], float | None]
"""Gives the value of one numeral, or None if it has none."""


def refuse_lookalike(text: str, read: Read) -> None:
    """Raise `InputError` if the text, or a list of points in brackets within it, could mean a fuzzy number."""
    whole = text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text
    in_brackets = (_points(group.strip(), read) for group in re.findall(r"(?<!\w)\(([^()]*)\)", whole))
    # Two numbers in brackets within a longer formula are a plain difference, as in (1 - 0.2)/12.
    points = _points(whole, read) or _tolerance(whole, read) or next((p for p in in_brackets if len(p) > 2), [])
    if match := _TWO_SIGNS.fullmatch(whole):
        spelling = f"{match[1]}+-{match[2]}"
    elif points:
        separator = ";" if any("," in point for point in points) else ","
        spelling = f"[{separator.join(points)}]"
    else:
        return
    raise InputError(
        f"{text!r} could be a fuzzy number or arithmetic. For the fuzzy number, write {spelling}. "
        "For arithmetic, write its result"
    )


def _points(text: str, read: Read) -> list[str]:
    """The numbers of a chain of / or of -, in rising order, if they could be the points of a fuzzy number."""
    text = re.sub(r"^([^-]+)--(.*)", lambda match: match[0].replace("--", "-"), text)  # A dash, typed as two hyphens.
    for sign, (point, between) in _CHAINS.items():
        if re.fullmatch(rf"{point}(?:{between}{point})+", text):
            points = re.findall(rf"(?:^|{between})({point})", text)
            values = [value for each in points if (value := _value(each, read)) is not None]
            if len(values) == len(points) and _could_be_points(values, sign, has_fractions="/" in text):
                return [each for _, each in sorted(zip(values, points, strict=True))]
    return []


def _value(point: str, read: Read) -> float | None:
    above, slash, below = point.partition("/")
    numerator, denominator = read(above.strip()), read(below.strip()) if slash else 1.0
    return numerator / denominator if numerator is not None and denominator else None


def _could_be_points(values: Sequence[float], sign: str, *, has_fractions: bool) -> bool:
    """5/52, 1 - 1/12 and 0.25/52/7 cannot be. 10-20, 1/12-1/10 and 8/7.5/9 can."""
    rises = list(values) == sorted(values)
    if len(values) == 2:
        return sign == "-" and (rises or not has_fractions)
    sizes = [abs(value) for value in values if value]
    return rises or max(sizes) <= _ALIKE * min(sizes)


def _tolerance(text: str, read: Read) -> list[str]:
    """The triangle that a middle with two different margins stands for."""
    if not (match := _TOLERANCE.fullmatch(text)):
        return []
    middle, first, second = (read(match[group]) for group in (1, 3, 4))
    if middle is None or first is None or second is None or "%" in text:
        return []
    above, below = (first, second) if match[2] == "+" else (second, first)
    return [f"{point:.15g}" for point in (middle - below, middle, middle + above)]
