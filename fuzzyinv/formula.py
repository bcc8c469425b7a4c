"""The one parser for users' formulas: arithmetic, a few functions, and nothing else.

It is a precedence-climbing parser (Pratt, "Top down operator precedence", 1973). Python's own parser
would not do: it has no names in backticks, `lambda` is a keyword there, and `^` binds too loosely.
"""

import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

import numpy as np

from fuzzyinv.contracts import InputError, Quantity
from fuzzyinv.contracts.basics import nearest

__all__ = ["Formula"]

LONGEST, DEEPEST = 1000, 32
"""The most characters in a formula, and the most levels of brackets, signs and powers inside one another."""

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|`(?P<quoted>[^`]+)`"
    r"|(?P<sign>\*\*|<=|>=|[-+*/^(),<>])|(?P<other>\S)"
)
_LOOKALIKES = str.maketrans({"−": "-", "×": "*", "·": "*"})
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}
_SIGN_PRECEDENCE = 3
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow},
    **{"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "abs": abs},
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "where": lambda condition, then, otherwise: np.where(condition, then, otherwise),
    "and": lambda *conditions: reduce(operator.and_, conditions),
    "negative": operator.neg,
    **COMPARISONS,
}
_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "abs", "min", "max", "where")


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


@dataclass(frozen=True, eq=False)
class Term:
    """A node of the syntax tree. `operation` is `number`, `name`, a sign or a function."""

    operation: str
    arguments: Sequence["Term"]
    names: tuple[str, ...]
    evaluate: Callable[[Mapping[str, Any]], Any]

    @classmethod
    def number(cls, value: float) -> "Term":
        constant = np.float64(value)  # So that 1/0 gives infinity, as it does in an array.
        return cls("number", (), (), lambda values: constant)

    @classmethod
    def name(cls, name: str) -> "Term":
        return cls("name", (), (name,), operator.itemgetter(name))

    @classmethod
    def of(cls, operation: str, *arguments: "Term") -> "Term":
        function, parts = _OPERATIONS[operation], [argument.evaluate for argument in arguments]
        names = tuple(dict.fromkeys(name for argument in arguments for name in argument.names))
        if len(parts) == 2:
            left, right = parts
            return cls(operation, arguments, names, lambda values: function(left(values), right(values)))
        return cls(operation, arguments, names, lambda values: function(*[part(values) for part in parts]))

    def walk(self) -> Iterator["Term"]:
        waiting = [self]
        while waiting:
            yield (term := waiting.pop())
            waiting += term.arguments


class Formula:
    """A formula that a user typed. `evaluate` takes a value for each of its `names`, as numbers or arrays.

    `key` names the formula's place in the messages of `InputError`.
    """

    def __init__(self, text: str, key: str = "the formula") -> None:
        if len(text) > LONGEST:
            raise InputError(f"{key} has {len(text):,} characters, and the limit for a formula is {LONGEST:,}")
        self.text, self._key = text, key
        self.tree = _Parser(text, key).formula()
        self.names = self.tree.names

    def evaluate(self, values: Mapping[str, Quantity]) -> Quantity:
        return self.tree.evaluate(values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


class _Parser:
    def __init__(self, text: str, key: str) -> None:
        self.text, self.key, self.depth = text, key, 0
        tokens = [
            _Token(match.lastgroup or "", match[match.lastgroup or 0], match.start()) for match in _TOKEN.finditer(text)
        ]
        self.waiting = [_Token("end", "", len(text)), *map(_normalised, reversed(tokens))]

    def formula(self) -> Term:
        tree = self.expression()
        if self.waiting[-1].kind != "end":
            self.unexpected("an operator such as *")
        return tree

    def expression(self, weakest: int = 0) -> Term:
        self.depth += 1
        if self.depth > DEEPEST:
            self.fail(self.waiting[-1], f"it is nested more than {DEEPEST} deep, which is the limit")
        left = self.operand()
        while (precedence := _PRECEDENCE.get(self.sign, 0)) > weakest:
            sign = self.waiting.pop().text
            # A power groups from the right, and its exponent may have a sign.
            left = Term.of(sign, left, self.expression(_SIGN_PRECEDENCE if sign == "^" else precedence))
        self.depth -= 1
        return left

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
        return Term.number(np.pi) if token[:2] == ("name", "pi") else Term.name(token.text)

    def call(self, token: _Token) -> Term:
        function = token.text
        if function not in _FUNCTIONS:
            close = "log" if function == "ln" else nearest(function.lower(), _FUNCTIONS, 0.6)
            hint = f"Did you mean {close}?" if close else f"To multiply, write {function}*(…)."
            self.fail(token, f"unknown function {function}. {hint} The functions are {', '.join(_FUNCTIONS)}")
        arguments = [self.condition() if function == "where" else self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self.expect(")")
        if function in ("min", "max"):
            if len(arguments) < 2:
                self.fail(token, f"{function} takes two or more values")
        elif len(arguments) != (3 if function == "where" else 1):
            self.fail(token, f"{function} takes {'a condition and two values' if function == 'where' else 'one value'}")
        return Term.of(function, *arguments)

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
