"""A booktabs table, headed by the paper's symbols."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from fuzzyinv.results.glossary import Glossary, printable

_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_KNOBS = {"lambda": "λ", "alpha": "α"}


def tabular(
    names: Sequence[str], numeric: Sequence[bool], rows: Iterable[Sequence[str]], glossary: Glossary
) -> Iterator[str]:
    yield r"% Needs \usepackage{booktabs}"
    yield rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}"
    yield r"\toprule"
    yield " & ".join(_headers(names, glossary)) + r" \\"
    yield r"\midrule"
    for row in rows:
        line = " & ".join(_number(cell) if right else _text(cell) for cell, right in zip(row, numeric, strict=True))
        # After a line break, LaTeX would take a leading [ or * as that break's own argument.
        yield "{}" * line.startswith(("[", "*")) + line + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}"


def _headers(names: Sequence[str], glossary: Glossary) -> list[str]:
    symbols = {name: _KNOBS.get(name) or glossary.facts(name).get("symbol", "") for name in names}
    uses = Counter(symbol for name, symbol in symbols.items() if not name.startswith("fuzzy."))
    headers = []
    for name, symbol in symbols.items():
        if not symbol or uses[symbol] > 1:
            headers.append(_text(glossary.facts(name).get("name", name) if name == "objective" else name))
        else:
            headers.append(rf"$\tilde{{{_maths(symbol)}}}$" if name.startswith("fuzzy.") else f"${_maths(symbol)}$")
    return headers


def _maths(symbol: str) -> str:
    letter, rest = symbol[0], symbol[1:]
    head = _greek(letter) or (letter if letter.isalnum() else rf"\mbox{{{_text(letter)}}}")
    if rest.startswith("\u0302"):
        head, rest = rf"\hat{{{head}}}", rest[1:]
    if rest in ("", "'"):
        return head + rest
    return head + (f"_{{{rest}}}" if rest.isascii() and rest.isalnum() else rf"\mbox{{{_text(rest)}}}")


def _greek(character: str) -> str | None:
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    name = match[2].lower().replace("lamda", "lambda") if match else ""
    if match and match[1] == "CAPITAL":
        return f"\\{name.title()}" if character in "ΓΔΘΛΞΠΣΥΦΨΩ" else None
    return f"\\{name}" if match and name != "omicron" else None


def _text(text: str) -> str:
    characters = printable(" ".join(text.splitlines()))
    return "".join(_SPECIAL.get(c) or (f"${greek}$" if c > "~" and (greek := _greek(c)) else c) for c in characters)


def _number(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    if exponent:
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
    return f"${text}$" if text.startswith("-") else text
