"""The one parser for users' formulas: arithmetic, a few functions, and nothing else.

It is a precedence-climbing parser (Pratt, "Top down operator precedence", 1973). Python's own parser
would not do: it has no names in backticks, `lambda` is a keyword there, and `^` binds too loosely.
"""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from fuzzyinv.contracts import InputError, Quantity
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.formula.terms import BINDERS, COMPARISONS, UNARY, Term

LONGEST, DEEPEST = 10_000, 32
"""The most characters in a formula, and the most levels of brackets, signs and powers inside one another."""
MOST_WORK = 200_000
"""The most operations for one value, where an integral or a root counts as 30 times its body."""
_MOST_TOKENS = 30_000
"""The most signs, numbers and names in a formula, once its definitions have been written out."""
_LONGEST_QUOTED = 70
CONSTANTS: Mapping[str, float] = MappingProxyType({"pi": np.pi})
"""The names that stand for a number, unless the user defines them or gives them a value."""

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|`(?P<quoted>[^`]+)`"
    r"|(?P<sign>\*\*|<=|>=|[-+*/^(),<>])|(?P<other>\S)"
)
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}
_SIGN_PRECEDENCE = 3
_FUNCTIONS = (*UNARY, "min", "max", "where", *BINDERS)


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class Formula:
    """A formula that a user typed. `evaluate` takes a number or an array for each of its `names`.

    Args:
        text: The formula. It is parsed, and never run as Python.
        key: Names its place in messages.
        sums: Allow `sum`, for use in a `System`.
        variables: Names that need a value even if they are among the `CONSTANTS`, such as `pi`.

    Raises:
        InputError: The text is no formula, or is too large.

    Examples:
        >>> cost = Formula("K*D/Q + Q/2")
        >>> cost.names, float(cost.evaluate({"K": 2, "D": 100, "Q": 20}))
        (('K', 'D', 'Q'), 20.0)
    """

    def __init__(
        self, text: str, key: str = "the formula", sums: bool = False, variables: Collection[str] = ()
    ) -> None:
        self.text, self._key = text, key
        self._shadowed = tuple(name for name in CONSTANTS if name in variables)
        self.tree = parsed(text, key, sums=sums, variables=variables)
        self.names = self.tree.names

    def evaluate(self, values: Mapping[str, Quantity]) -> Quantity:
        return self.tree.evaluate(values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, self._key, True, self._shadowed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and (other.text, other.names) == (self.text, self.names)

    def __hash__(self) -> int:
        return hash(self.text)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def parsed(
    text: str, key: str, inline: Mapping[str, str] | None = None, *, sums: bool = False, variables: Collection[str] = ()
) -> Term:
    """A name in `inline` stands for its text there. A name in `variables` is never read as a constant."""
    parser = _Parser(text, key, inline or {}, sums, variables)
    return parser.finished(parser.expression())


def parsed_inequality(
    text: str, key: str, inline: Mapping[str, str], variables: Collection[str] = ()
) -> tuple[Term, Term]:
    """Its lesser and its greater side."""
    parser = _Parser(text, key, inline, True, variables)
    left, sign = parser.expression(), parser.waiting[-1]
    if sign.text == "=":
        parser.fail(sign, "a constraint takes <= or >=. Solve an equation for one name, and put that in model.define")
    if not (parser.accept("<=") or parser.accept(">=")):
        parser.fail(sign, "a constraint is two formulas with <= or >= between them")
    right = parser.expression()
    if parser.sign in COMPARISONS:
        parser.fail(parser.waiting[-1], "a constraint has one comparison. Give the other as a constraint of its own")
    left, right = parser.finished(left), parser.finished(right)
    return (left, right) if sign.text == "<=" else (right, left)


def _tokens(text: str) -> list[_Token]:
    """The last comes first."""
    found = [
        _Token(match.lastgroup or "", match[match.lastgroup or 0], match.start()) for match in _TOKEN.finditer(text)
    ]
    return [*map(_normalised, reversed(found))]


class _Parser:
    def __init__(self, text: str, key: str, inline: Mapping[str, str], sums: bool, variables: Collection[str]) -> None:
        if len(text) > LONGEST:
            raise InputError(f"{key} has {len(text):,} characters, and the limit for a formula is {LONGEST:,}")
        self.text, self.key, self.inline, self.sums, self.depth = text, key, inline, sums, 0
        self.constants = {name: value for name, value in CONSTANTS.items() if name not in variables}
        self.waiting = [_Token("end", "", len(text)), *_tokens(text)]
        self.count = len(self.waiting)

    def finished(self, tree: Term) -> Term:
        if self.waiting[-1].kind != "end":
            self.unexpected("an operator such as *")
        if tree.work > MOST_WORK:
            raise InputError(f"{self.key} multiplies out to more than {MOST_WORK:,} operations, which is the limit")
        return tree

    def expression(self, weakest: int = 0) -> Term:
        self.depth += 1
        if self.depth > DEEPEST:
            self.fail(self.waiting[-1], f"it is nested more than {DEEPEST} deep, which is the limit")
        tree = self.operand()
        while (precedence := _PRECEDENCE.get(self.sign, 0)) > weakest:
            sign = self.waiting.pop().text
            # A power groups from the right, and its exponent may have a sign.
            tree = Term.of(sign, tree, self.expression(_SIGN_PRECEDENCE if sign == "^" else precedence))
        self.depth -= 1
        return tree

    def written_out(self, token: _Token) -> Term:
        inside = [_Token("sign", ")", 0), *_tokens(self.inline[token.text]), _Token("sign", "(", 0)]
        self.count += len(inside)
        if self.count > _MOST_TOKENS:
            self.fail(token, f"its definitions multiply out to more than {_MOST_TOKENS:,} terms, which is the limit")
        self.waiting += (each._replace(position=token.position) for each in inside)
        return self.operand()

    def operand(self) -> Term:
        if self.accept("-"):
            return Term.of("negative", self.expression(_SIGN_PRECEDENCE))
        if self.accept("+"):
            return self.expression(_SIGN_PRECEDENCE)
        if self.accept("("):
            inside = self.expression()
            self.expect(")")
            return inside
        if self.waiting[-1].kind not in ("number", "name", "quoted"):
            self.unexpected("a number or a name")
        token = self.waiting.pop()
        if token.kind == "number":
            if not np.isfinite(float(token.text)):
                self.fail(token, "the number is too large")
            return Term.number(float(token.text))
        if token.kind == "name" and self.accept("("):
            return self.call(token)
        if token.text in self.inline:
            return self.written_out(token)
        if token.kind == "name" and token.text in self.constants:
            return Term.number(self.constants[token.text])
        return Term.name(token.text)

    def call(self, token: _Token) -> Term:
        function = token.text
        if function == "sum" and not self.sums:
            self.fail(token, "sum adds over items, which only model=formula has")
        if function not in (*_FUNCTIONS, "sum"):
            close = nearest(function.lower(), _FUNCTIONS, 0.6)
            hint = f"Did you mean {close}?" if close else f"To multiply, write {function}*(…)."
            self.fail(token, f"unknown function {function}. {hint} The functions are {', '.join(_FUNCTIONS)}")
        text = self.call_ahead(function) if function in BINDERS else ""
        arguments = [self.condition() if function == "where" else self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self.expect(")")
        if function in BINDERS:
            if len(arguments) != 4 or arguments[1].operation != "name":
                self.fail(token, f"{function} takes a formula, a name and two ends, as in {function}(f, t, a, b)")
            return Term.bound(function, text, *arguments)
        if function in ("min", "max"):
            if len(arguments) < 2:
                self.fail(token, f"{function} takes two or more values")
        elif len(arguments) != (3 if function == "where" else 1):
            self.fail(token, f"{function} takes {'a condition and two values' if function == 'where' else 'one value'}")
        return Term.of(function, *arguments)

    def call_ahead(self, function: str) -> str:
        """The text of the call whose opening bracket has just been read, shortened for a message."""
        text, depth = f"{function}(", 1
        for token in reversed(self.waiting):
            text, depth = text + token.text, depth + (token.text == "(") - (token.text == ")")
            if not depth or len(text) > _LONGEST_QUOTED:
                break
        return text + "…" * bool(depth)

    def condition(self) -> Term:
        """One comparison, or a chain such as 1 < t < 2."""
        sides, signs = [self.expression()], []
        while self.sign in COMPARISONS:
            signs.append(self.waiting.pop().text)
            sides.append(self.expression())
        if not signs:
            self.unexpected("a comparison with <, <=, > or >=")
        return Term.of("and", *(Term.of(sign, *pair) for sign, pair in zip(signs, pairwise(sides), strict=True)))

    @property
    def sign(self) -> str:
        return self.waiting[-1].text if self.waiting[-1].kind == "sign" else ""

    def accept(self, sign: str) -> bool:
        return self.sign == sign and bool(self.waiting.pop())

    def expect(self, sign: str) -> None:
        if not self.accept(sign):
            self.unexpected(f"an operator or {sign}")

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.waiting[-1]
        if self.sign in COMPARISONS:
            self.fail(token, "a comparison can only be the condition in where(condition, a, b)")
        self.fail(token, f"expected {wanted}, but {'it ends' if token.kind == 'end' else f'found {token.text!r}'}")

    def fail(self, token: _Token, cause: str) -> NoReturn:
        excerpt = self.text if len(self.text) <= 80 else f"…{self.text[max(token.position - 30, 0) :][:60]}…"
        raise InputError(f"{self.key}, at position {token.position + 1} of {excerpt!r}: {cause}")


def _normalised(token: _Token) -> _Token:
    sign = "^" if token.text == "**" else token.text.translate(_LOOKALIKES)
    return token._replace(kind="sign", text=sign) if sign != token.text and token.kind != "quoted" else token
