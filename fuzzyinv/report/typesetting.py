"""A formula as LaTeX, or as MathML, which browsers typeset without any script.

A chain such as a + b + c or a/b/c is set side by side, however long it is. Python, TeX and browsers all limit how
deeply things may nest, so the output nests only where the formula has brackets.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from fuzzyinv.contracts import Model
from fuzzyinv.formula.parser import CONSTANTS, parsed, parsed_inequality
from fuzzyinv.formula.terms import COMPARISONS, Term
from fuzzyinv.report import latex_text

_GREEK = {unicodedata.name(letter).split()[-1].lower(): letter for letter in "αβγδεζηθκμνξπρστφχψω"} | {"lambda": "λ"}
_BINDING = {"+": 1, "-": 1, "negative": 1, "integral": 1, "sum": 1, "*": 2, "/": 3, "^": 3}
"""How tightly each operation holds together. Any other needs no brackets."""
_MOST_SUBSCRIPTS = 3
"""A name such as h_a_b is set with subscripts inside one another, up to this depth. The rest is set as a word."""


def _row(*parts: str) -> str:
    return "<mrow>" + "".join(part if part[:1] in "<{" else f"<mo>{part}</mo>" for part in parts) + "</mrow>"


_SIGNS: Mapping[str, tuple[str, str]] = {
    "+": (" + ", "<mo>+</mo>"),
    "-": (" - ", "<mo>−</mo>"),
    "*": (r"\,", '<mspace width="0.17em"/>'),
    "dot": (r" \cdot ", "<mo>·</mo>"),
    ",": (", ", "<mo>,</mo>"),
}
"""What stands between the parts of a sum, a product or a list: in LaTeX, and in MathML."""
_FORMS: Mapping[str, tuple[str, str]] = {
    "row": ("{0}", "<mrow>{0}</mrow>"),
    "/": (r"\frac{{{0}}}{{{1}}}", "<mfrac>{0}{1}</mfrac>"),
    "^": ("{{{0}}}^{{{1}}}", "<msup>{0}{1}</msup>"),
    "_": ("{0}_{{{1}}}", "<msub>{0}{1}</msub>"),
    "=": ("{0} = {1}", _row("{0}", "=", "{1}")),
    "<": ("{0} < {1}", _row("{0}", "&lt;", "{1}")),
    ">": ("{0} > {1}", _row("{0}", "&gt;", "{1}")),
    "<=": (r"{0} \le {1}", _row("{0}", "≤", "{1}")),
    ">=": (r"{0} \ge {1}", _row("{0}", "≥", "{1}")),
    "negative": ("-{0}", _row("−", "{0}")),
    "brackets": (r"\left({0}\right)", _row("(", "{0}", ")")),
    "abs": (r"\left|{0}\right|", _row("|", "{0}", "|")),
    "ceil": (r"\left\lceil {0}\right\rceil", _row("⌈", "{0}", "⌉")),
    "floor": (r"\left\lfloor {0}\right\rfloor", _row("⌊", "{0}", "⌋")),
    "sqrt": (r"\sqrt{{{0}}}", "<msqrt>{0}</msqrt>"),
    "sum": (r"\sum {0}", _row("∑", "{0}")),
    "integral": (
        r"\int_{{{2}}}^{{{3}}} {0}\,\mathrm{{d}}{1}",
        _row("<msubsup><mo>∫</mo>{2}{3}</msubsup>", "{0}", '<mspace width="0.17em"/><mtext>d</mtext>', "{1}"),
    ),
    "call": ("{0}{1}", _row("{0}", "{1}")),
    "lead": (r"{0}\quad {1}", _row("{0}", '<mspace width="1em"/>', "{1}")),
}


@dataclass(frozen=True)
class Typesetter:
    place: int
    """Of its templates among the forms."""
    number: Callable[[str], str]
    word: Callable[[str], str]
    letter: Callable[[str], str]

    def lines(self, model: Model) -> list[str]:
        """One for each of a model's `formulas`."""
        aims = {each.name: "maximise" if each.maximise else "minimise" for each in model.objectives}
        rules, found = {constraint.name for constraint in model.constraints}, []
        for name, text in model.formulas.items():
            if name in rules:
                line = self._form("<=", *map(self._term, parsed_inequality(text, name, {}, CONSTANTS)))
            else:
                line = self._form("=", self._name(name), self._term(parsed(text, name, sums=True, variables=CONSTANTS)))
            lead = "subject to" if name in rules else aims.get(name, "where")
            found.append(self._form("lead", self.word(lead), line))
        return found

    def _form(self, form: str, *parts: str) -> str:
        return _FORMS[form][self.place].format(*parts)

    def _joined(self, parts: Sequence[tuple[str, str]]) -> str:
        """Each text comes with the sign that goes before it. The first one's sign is left out."""
        (_, first), *rest = parts
        if not rest:
            return first
        return self._form("row", first + "".join(_SIGNS[sign][self.place] + text for sign, text in rest))

    def _name(self, name: str, subscripts: int = _MOST_SUBSCRIPTS) -> str:
        stem, _, below = re.sub(r"^([^\W\d_]+)(\d+)$", r"\1_\2", name).partition("_")
        if len(stem := _GREEK.get(stem, stem)) > 1 or not stem.isalpha() or (below and not subscripts):
            return self.word(name)
        if not below:
            return self.letter(stem)
        index = self.number(below) if below.isascii() and below.isdigit() else self._name(below, subscripts - 1)
        return self._form("_", self.letter(stem), index)

    def _held(self, term: Term, binding: int) -> str:
        text = self._term(term)
        return self._form("brackets", text) if _BINDING.get(term.operation, 9) < binding else text

    def _list(self, terms: Sequence[Term]) -> str:
        return self._joined([(",", self._term(term)) for term in terms])

    def _term(self, term: Term) -> str:
        operation, arguments = term.operation, term.arguments
        if operation == "name":
            return self._name(term.names[0])
        if operation == "number":
            return self._numeral(f"{term.evaluate({}):.15g}")
        if operation in ("+", "-"):
            return self._sum(term)
        if operation in ("*", "/"):
            return self._fractions(term)
        if operation == "^":
            return self._form("^", self._held(arguments[0], 4), self._term(arguments[1]))
        if operation in ("negative", "sum", "integral"):
            return self._form(operation, self._held(arguments[0], 2), *map(self._term, arguments[1:]))
        if operation in (*COMPARISONS, "abs", "ceil", "floor", "sqrt"):
            return self._form(operation, *map(self._term, arguments))
        listed = self._list(arguments)
        return (
            listed if operation == "and" else self._form("call", self.word(operation), self._form("brackets", listed))
        )

    def _numeral(self, text: str) -> str:
        digits, _, power = text.partition("e")
        if not power:
            return self.number(digits)
        magnitude = self._form("^", self.number("10"), self.number(str(int(power))))
        return self._form("brackets", self._joined([("", self.number(digits)), ("dot", magnitude)]))

    def _sum(self, term: Term) -> str:
        (_, first), *rest = _links(term, ("+", "-"))
        parts = [("", self._term(first))]
        for sign, operand in rest:
            is_operator = operand.operation in ("sum", "integral")
            parts.append((sign, self._term(operand) if is_operator else self._held(operand, 2)))
        return self._joined(parts)

    def _fractions(self, term: Term) -> str:
        """Set a*b/c/d*e as the fraction of a b over c d, followed by e."""
        fractions: list[tuple[list[Term], list[Term]]] = []
        for sign, operand in _links(term, ("*", "/")):
            if not fractions or (sign == "*" and fractions[-1][1]):
                fractions.append(([], []))
            above, below = fractions[-1]
            (below if sign == "/" else above).append(operand)
        parts = []
        for above, below in fractions:
            if below:
                sides = (self._term(side[0]) if len(side) == 1 else self._product(side) for side in (above, below))
                text = self._form("/", *sides)
            else:
                text = self._product(above)
            parts.append((_times_sign(above[0]), text))
        return self._joined(parts)

    def _product(self, factors: Sequence[Term]) -> str:
        return self._joined([(_times_sign(factor), self._held(factor, 2)) for factor in factors])


def _links(term: Term, signs: Collection[str]) -> list[tuple[str, Term]]:
    """The operands of a chain from left to right, each with the sign before it. The first has none."""
    links = []
    while term.operation in signs:
        links.append((term.operation, term.arguments[1]))
        term = term.arguments[0]
    return [("", term), *reversed(links)]


def _times_sign(factor: Term) -> str:
    """A factor that starts with a numeral gets a dot, or else 2*3 would look like 23, and 2*(1/3) like 2⅓."""
    while factor.operation in ("*", "/", "^"):
        factor = factor.arguments[0]
    return "dot" if factor.operation == "number" else "*"


def _latex_word(word: str) -> str:
    return rf"\mbox{{{latex_text.text(word)}}}"


def _latex_letter(letter: str) -> str:
    native = latex_text.text(unicodedata.normalize("NFC", letter))
    return letter if letter.isascii() else f"{{{native.strip('$')}}}" if native[0] == "$" else _latex_word(letter)


LATEX = Typesetter(0, str, _latex_word, _latex_letter)
MATHML = Typesetter(
    1, "<mn>{}</mn>".format, lambda word: f"<mtext>{escape(word)}</mtext>", lambda letter: f"<mi>{escape(letter)}</mi>"
)
