"""The syntax tree of a formula, and what each of its operations computes."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import combinations
from typing import Any

import numpy as np

from fuzzyinv.contracts import InputError
from fuzzyinv.formula import calculus
from fuzzyinv.graph import operations

Evaluate = Callable[[Mapping[str, Any]], Any]
ITEM_COUNT = "item_count"
"""The value by which `sum` multiplies an item's own term. The mean of the results over the items is then the total."""
_MOST_COMPARED = 64
"""The most values in a min or a max whose kinks are sought. Each pair of them may cross."""


def _normal_loss(z: Any) -> Any:
    if hasattr(z, "traced"):
        return z.traced("normal_loss")
    loss = operations.OPERATIONS["normal_loss"].value
    return z.through(loss, rising=False) if hasattr(z, "through") else loss(z)


COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
UNARY: dict[str, Callable[[Any], Any]] = {
    **{"exp": np.exp, "log": np.log, "ln": np.log, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "abs": abs},
    **{"ceil": np.ceil, "floor": np.floor, "tanh": np.tanh},
    **{name: operations.OPERATIONS[name].value for name in ("erf", "gamma")},
    "normal_pdf": lambda z: np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi),
    "normal_cdf": operations.OPERATIONS["ndtr"].value,
    "normal_quantile": operations.OPERATIONS["ndtri"].value,
    "normal_loss": _normal_loss,
}
BINDERS = ("integral", "root")
"""Their arguments are a body, a name that is bound in it, and two ends."""
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow},
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "where": lambda condition, then, otherwise: np.where(condition, then, otherwise),
    "and": lambda *conditions: reduce(operator.and_, conditions),
    "negative": operator.neg,
    **UNARY,
    **COMPARISONS,
}


@dataclass(frozen=True, eq=False)
class Term:
    """A node of the syntax tree. `operation` is `number`, `name`, a sign or a function."""

    operation: str
    arguments: Sequence["Term"] = field(repr=False)
    names: tuple[str, ...]
    evaluate: Evaluate
    work: int = 1
    """About how many operations one value takes."""

    @classmethod
    def number(cls, value: float) -> "Term":
        constant = np.float64(value)  # So that 1/0 gives infinity, as it does in an array.
        return cls("number", (), (), lambda values: constant)

    @classmethod
    def name(cls, name: str) -> "Term":
        return cls("name", (), (name,), operator.itemgetter(name))

    @classmethod
    def of(cls, operation: str, *arguments: "Term") -> "Term":
        names = tuple(dict.fromkeys(name for argument in arguments for name in argument.names))
        work, parts = 1 + sum(argument.work for argument in arguments), [argument.evaluate for argument in arguments]
        if operation == "sum":
            return cls(operation, arguments, names, lambda values: values[ITEM_COUNT] * parts[0](values), work)
        function = _OPERATIONS[operation]
        if len(parts) == 2:
            left, right = parts
            return cls(operation, arguments, names, lambda values: function(left(values), right(values)), work)
        return cls(operation, arguments, names, lambda values: function(*[part(values) for part in parts]), work)

    @classmethod
    def chain(cls, first: "Term", rest: Sequence[tuple[str, "Term"]]) -> "Term":
        """Such as a + b − c. It is evaluated in a loop, since a long one would overflow Python's stack."""
        steps = [(_OPERATIONS[sign], term.evaluate) for sign, term in rest]

        def evaluate(length: int, values: Mapping[str, Any]) -> Any:
            found = first.evaluate(values)
            for function, operand in steps[:length]:
                found = function(found, operand(values))
            return found

        # Each start of the chain is a term too, and may be evaluated alone, so each gets the loop.
        tree = first
        for length, (sign, operand) in enumerate(rest, 1):
            tree = cls.of(sign, tree, operand)
            if length > 1:
                tree = cls(sign, tree.arguments, tree.names, partial(evaluate, length), tree.work)
        return tree

    @classmethod
    def bound(cls, operation: str, body: "Term", name: "Term", low: "Term", high: "Term") -> "Term":
        [variable] = name.names
        outer = [each for each in body.names if each != variable]
        moving = [term for term in body.walk() if variable in term.names]
        switches = [each for term in moving for each in term.switches(variable)]
        steep = any(term.is_steep(variable) for term in moving)

        width = high.less(low)

        def evaluate(values: Mapping[str, Any]) -> Any:
            def along(term: Term) -> Callable[[Any], Any]:
                return lambda x: term.evaluate({**values, variable: x})

            span = calculus.Span(low.evaluate(values), high.evaluate(values), [values[each] for each in outer])
            if operation == "root":
                return span.root(along(body))
            mean = span.mean(along(body), [*map(along, switches)], values.get("resolution", 8), steep=steep)
            return mean * width.evaluate(values)

        names = tuple(dict.fromkeys([*outer, *low.names, *high.names]))
        work = 30 * body.work * (1 + 2 * len(switches)) + low.work + high.work
        return cls(operation, (body, name, low, high), names, evaluate, work)

    def less(self, other: "Term") -> "Term":
        """The difference. That of r + Q and r is Q, since rounding would make it 0 where r is vast."""
        for kept, gone in (self.arguments, self.arguments[::-1]) if self.operation == "+" else ():
            if gone.shape == other.shape:
                return kept
        if other.operation == "-" and other.arguments[0].shape == self.shape:
            return other.arguments[1]
        return Term.of("-", self, other)

    @property
    def shape(self) -> list[Any]:
        """Equal for two terms that are written alike."""
        return [(t.operation, t.evaluate({}) if t.operation == "number" else t.names) for t in self.walk(())]

    def walk(self, closed: Sequence[str] = BINDERS) -> Iterator["Term"]:
        """It does not look inside the `closed` operations."""
        waiting = [self]
        while waiting:
            yield (term := waiting.pop())
            waiting += () if term.operation in closed else term.arguments

    def switches(self, variable: str) -> list["Term"]:
        """Formulas that change sign where this operation has a kink or a jump."""
        if self.operation == "abs":
            return list(self.arguments)
        if self.operation in ("ceil", "floor"):
            return [Term.of("sin", Term.of("*", Term.number(np.pi), self.arguments[0]))]
        if self.operation in ("min", "max") and len(self.arguments) > _MOST_COMPARED:
            raise InputError(
                f"a {self.operation} that changes with {variable} takes at most {_MOST_COMPARED} values, "
                f"and one has {len(self.arguments):,}"
            )
        pairs = combinations(self.arguments, 2) if self.operation in ("min", "max", *COMPARISONS) else ()
        return [Term.of("-", left, right) for left, right in pairs if variable in left.names + right.names]

    def is_steep(self, variable: str) -> bool:
        """Whether this operation may behave like a fractional power at 0."""
        if self.operation != "^":
            return self.operation in ("sqrt", "log", "ln")
        base, exponent = self.arguments
        return variable in base.names and (bool(exponent.names) or float(exponent.evaluate({})) % 1 != 0)
