"""Formulas that belong together: named definitions, and the formulas and inequalities that use them."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

from fuzzyinv.contracts import InputError
from fuzzyinv.formula.parser import MOST_WORK, Formula, parsed, parsed_inequality
from fuzzyinv.formula.terms import BINDERS, Term

MOST_DEFINITIONS = 200


class System:
    """Formulas that share definitions. Those may use one another, in any order, and each is worked out only once.

    Add the formulas that use them with `formula` and `inequality`.

    Args:
        definitions: The text of each, by name.
        others: All the texts that will be added. A definition may use a name that an `integral` or a `root` in one of
            them binds.
        key: Goes before a definition's name in messages.
        variables: Names that need a value even if they are among the `CONSTANTS`. A definition also wins over one.

    Raises:
        InputError: A definition is no formula, the definitions go in a circle, or they are too large.

    Examples:
        >>> system = System({"T": "Q/D"}, ["K/T"], "define")
        >>> float(system.formula("K/T", "cost").evaluate(system.scope({"K": 2, "D": 100, "Q": 20})))
        10.0
    """

    def __init__(
        self, definitions: Mapping[str, str], others: list[str], key: str, variables: Collection[str] = ()
    ) -> None:
        if len(definitions) > MOST_DEFINITIONS:
            raise InputError(f"{key} has {len(definitions):,} definitions, and the limit is {MOST_DEFINITIONS}")
        self._variables = {*variables, *definitions}
        plain = {
            name: parsed(text, f"{key}.{name}", sums=True, variables=self._variables)
            for name, text in definitions.items()
        }
        order = TopologicalSorter({name: [n for n in tree.names if n in plain] for name, tree in plain.items()})
        try:
            ordered = list(order.static_order())
        except CycleError as error:
            raise InputError(f"{key} goes in a circle: {' uses '.join(error.args[1][::-1])}") from None
        trees = [*plain.values(), *(tree for text in others for tree in _loosely(text, self._variables))]
        bound = {term.arguments[1].names[0] for tree in trees for term in tree.walk(()) if term.operation in BINDERS}
        # One that depends on a bound name, or holds a sum, means something else in each place. It is written out there.
        self._inline: dict[str, str] = {}
        for name in ordered:
            if self.has_sum(plain[name]) or not {*bound, *self._inline}.isdisjoint(plain[name].names):
                self._inline[name] = definitions[name]
        self.definitions = {name: self.formula(definitions[name], f"{key}.{name}") for name in ordered}
        self._bound, self.integrates = bound, bool(bound)
        """Some formula has an integral or a root."""
        self._uses: dict[str, dict[str, None]] = {}
        for name, tree in self.definitions.items():
            self._uses[name] = dict.fromkeys(self.names(tree))
        if sum(tree.work for name, tree in self.definitions.items() if name not in self._inline) > MOST_WORK:
            raise InputError(f"{key} multiplies out to more than {MOST_WORK:,} operations, which is the limit")

    def formula(self, text: str | Formula, key: str) -> Term:
        return parsed(str(text), key, self._inline, sums=True, variables=self._variables)

    def inequality(self, text: str, key: str) -> tuple[Term, Term]:
        """Its lesser and its greater side."""
        return parsed_inequality(text, key, self._inline, self._variables)

    def names(self, tree: Term) -> list[str]:
        """Those that need values, whether it uses them itself or through definitions."""
        return self._inputs(tree.names)

    def names_outside_sums(self, tree: Term) -> list[str]:
        leaves = (term for term in tree.walk(("sum", *BINDERS)) if term.operation in ("name", *BINDERS))
        return self._inputs([name for term in leaves for name in term.names])

    def _inputs(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(each for name in names for each in self._uses.get(name, [name])))

    def scope(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values for a term's `evaluate`: these, and each definition whose names they hold."""
        found = dict(values)
        for name, tree in self.definitions.items():
            if name not in self._inline and all(map(found.__contains__, tree.names)):
                found[name] = tree.evaluate(found)
        return found

    def is_local(self, name: str, inputs: Collection[str]) -> bool:
        """Whether a definition has a value only inside an integral or a root, given the names that are inputs."""
        return any(each in self._bound and each not in inputs for each in self._uses[name])

    @staticmethod
    def has_sum(tree: Term) -> bool:
        return any(term.operation == "sum" for term in tree.walk(()))

    @staticmethod
    def is_linear_in_sums(tree: Term) -> bool:
        """Whether each sum is only added, or multiplied or divided by something that has no sum."""
        holds: dict[Term, bool] = {}
        for term in reversed(list(tree.walk(()))):
            inside = [holds[argument] for argument in term.arguments]
            holds[term] = term.operation == "sum" or any(inside)
            allowed = {"+": True, "-": True, "negative": True, "*": not all(inside), "/": inside[1:] == [False]}
            if any(inside) and not allowed.get(term.operation):
                return False
        return True


def _loosely(text: str, variables: Collection[str]) -> list[Term]:
    """A formula or an inequality. A fault in it is reported when it is added."""
    with suppress(InputError):
        return [parsed(text, "", sums=True, variables=variables)]
    with suppress(InputError):
        return list(parsed_inequality(text, "", {}, variables))
    return []
