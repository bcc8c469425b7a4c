"""Any text, symbol or number, as LaTeX that compiles with no package beyond the kernel."""

import re
import unicodedata
from itertools import groupby

from anyascii import anyascii

from fuzzyinv.results.glossary import printable

FOREIGN = r"\fuzzyinvtext"
FOREIGN_DEFINITION = (
    rf"\providecommand{{{FOREIGN}}}[3]{{\ifdefined\Umathchar\iffontchar\font#1 #2\else#3\fi\else#3\fi}}%"
)
"""Prints #2 where the engine's font has the character #1, and else #3, its spelling in Latin letters."""

_NAMED = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\textasciigrave{}"}
    | {"±": r"$\pm$", "×": r"$\times$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$", "√": r"$\surd$", "\u00a0": "~"}
)
_PRINTED = set("ßæÆœŒøØłŁı¡¿£€¥§©®°µ²³¹¼½¾·–—‘’“”…™")
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0323", "`'^~=u.\"rHvcd", strict=True)
)


def text(given: str) -> str:
    characters = unicodedata.normalize("NFC", printable(" ".join(given.splitlines())))
    parts = []
    for foreign, group in groupby(characters, lambda character: _native(character) is None):
        run = "".join(group)
        if foreign:
            parts.append(f"{FOREIGN}{{{ord(run[0])}}}{{{run}}}{{{text(anyascii(run) or '?')}}}")
        else:
            # Doubled hyphens and quotes would join into other signs.
            parts.append(re.sub(r"([-',])(?=\1)", r"\1{}", "".join(_native(character) or "" for character in run)))
    return "".join(parts)


def _native(character: str) -> str | None:
    """A character as pdfLaTeX can print it with its default fonts, if it can."""
    if character.isascii() or character in _NAMED or character in _PRINTED:
        return _NAMED.get(character, character)
    if letter := _greek(character):
        return f"${letter}$"
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return None


def _greek(character: str) -> str | None:
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not match or not (character in "ΓΔΘΛΞΠΣΥΦΨΩ" or ("α" <= character <= "ω" and character != "ο")):
        return None
    name = match[2].lower().replace("lamda", "lambda")
    return f"\\{name.title() if match[1] == 'CAPITAL' else name}"


def symbol(given: str) -> str:
    """For maths mode. What follows the first letter is a subscript."""
    letter, rest = given[0], given[1:]
    head = _greek(letter) or (letter if letter.isascii() and letter.isalnum() else rf"\mbox{{{text(letter)}}}")
    if rest.startswith("\u0302"):
        head, rest = rf"\hat{{{head}}}", rest[1:]
    if rest in ("", "'"):
        return head + rest
    return head + (f"_{{{rest}}}" if rest.isascii() and rest.isalnum() else rf"\mbox{{{text(rest)}}}")


def number(given: str) -> str:
    if match := re.fullmatch(r"(-?[\d.]+)e([+-]\d+)", given):
        return rf"${match[1]} \times 10^{{{int(match[2])}}}$"
    return f"${given}$" if re.fullmatch(r"-[\d.]+", given) else text(given)
