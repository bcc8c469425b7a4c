"""A model that is typed as its paper states it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

from fuzzyinv import ANY, Constraint, Decision, InputError, Model, Objective, Output, Parameter, Range, Results, Values
from fuzzyinv.formula import CONSTANTS, ITEM_COUNT, Formula, System

Aims = Formula | Mapping[str, Formula] | None


def formula(
    *,
    minimise: Aims = None,
    maximise: Aims = None,
    decisions: Sequence[str] = (),
    integers: Sequence[str] = (),
    define: Mapping[str, Formula] | None = None,
    subject_to: Mapping[str, str] | None = None,
    shared: Sequence[str] = (),
    units: Mapping[str, str] | None = None,
    about: str = "",
    source: str = "",
    label: str = "",
    example: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
    minimize: Aims = None,
    maximize: Aims = None,
) -> Model:
    """Your own objectives, decisions and constraints, typed as formulas."""
    aims = _aims({"minimise": minimise, "minimize": minimize, "maximise": maximise, "maximize": maximize})
    texts, rules = {name: str(text) for name, text in (define or {}).items()}, dict(subject_to or {})
    # A constant is read as any other name. Unless it is defined or decided, it is a parameter that has a default.
    system = System(texts, [*(text for _, text in aims.values()), *rules.values()], "model.define", CONSTANTS)
    in_example = {key.rpartition(".")[2] for key in example or {}}
    stated = _Statement(
        system,
        {name: system.formula(text, key) for name, (key, text) in aims.items()},
        {name: system.inequality(text, f"model.subject_to.{name}") for name, text in rules.items()},
        list(dict.fromkeys([*decisions, *integers])),
        shared,
    )
    unit = dict.fromkeys([*stated.names, *aims, *texts], "") | dict(units or {})
    if strays := unit.keys() - {*stated.names, *aims, *texts}:
        raise InputError(f"model.units.{min(strays)} is the unit of a name that no formula has")
    try:
        return Model(
            name=label or "formula",
            about=about or "A model of your own formulas.",
            source=source,
            parameters=[replace(each, unit=unit.get(each.name, "")) for each in stated.parameters(in_example)],
            decisions=[
                Decision(name, name, unit[name], range=Range(1), integer=True, soft_range=True, per_item=own)
                if name in integers
                else Decision(name, name, unit[name], soft_range=True, per_item=own)
                for name in stated.decisions
                for own in [name in stated.own]
            ],
            objectives=[Objective(name, unit[name], maximise="maximi" in key) for name, (key, _) in aims.items()],
            constraints=[Constraint(n, text, limit=stated.limits.get(n), optional=False) for n, text in rules.items()],
            outputs=[Output(name, name, unit[name], per_item=own) for name, own in stated.outputs.items()],
            equations=stated.equations,
            formulas={name: text for name, (_, text) in aims.items()} | rules | texts,
            example=_nested(example or {}),
            defaults=_nested(defaults or {}),
        )
    except ValueError as error:
        raise InputError(f"{error}".replace("reserved name", "column of the results. Choose another name")) from None


def _aims(given: Mapping[str, Aims]) -> dict[str, tuple[str, str]]:
    """The key and the text of each objective."""
    found: dict[str, tuple[str, str]] = {}
    for option, aims in given.items():
        named = {"profit" if "max" in option else "cost": aims} if isinstance(aims, Formula) else aims or {}
        for name, text in named.items():
            if name in found:
                raise InputError(f"{found[name][0]} and model.{option} both give the objective {name}. Keep one")
            found[name] = f"model.{option}" + f".{name}" * (named is aims), str(text)
    if not found:
        raise InputError('formula needs an objective, such as "model.minimise=K*D/Q + h*Q/2" "model.decisions=[Q]"')
    return found


def _nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in dotted.items():
        *path, last = key.split(".")
        if (parent := ".".join(path)) in dotted:
            raise InputError(f"the model gives both {parent} and {key}. Keep one")
        reduce(lambda place, step: place.setdefault(step, {}), path, found)[last] = value
    return found


@dataclass
class _Statement:
    """What follows from the formulas: the names, which of them are each item's own, and the function."""

    system: System
    objectives: Mapping[str, Any]
    rules: Mapping[str, tuple[Any, Any]]
    decisions: Sequence[str]
    shared: Sequence[str]

    def __post_init__(self) -> None:
        system = self.system
        trees = [*self.objectives.values(), *(side for sides in self.rules.values() for side in sides)]
        steering = [name for tree in trees for name in system.names(tree)]
        reported = {name: tree for name, tree in system.definitions.items() if not system.is_local(name, steering)}
        self.names = list(dict.fromkeys([*steering, *(n for tree in reported.values() for n in system.names(tree))]))
        self.has_items = any(map(system.has_sum, [*trees, *reported.values()]))
        self._check_names(steering)
        summed = {name: sides for name, sides in self.rules.items() if any(map(system.has_sum, sides))}
        totals = {*self.objectives.values(), *(side for sides in summed.values() for side in sides)}
        totals |= set(filter(system.has_sum, reported.values()))
        common = {name for tree in totals for name in system.names_outside_sums(tree)}
        # A constant that only a definition uses must not make that definition's column each item's own.
        common |= CONSTANTS.keys() - set(steering)
        self.own = set(self.names) - common - set(self.shared) if self.has_items else set()
        if self.has_items:
            self._check_items(totals, common)
        self.outputs = {
            n: not system.has_sum(t) and not self.own.isdisjoint(system.names(t)) for n, t in reported.items()
        }
        self.constants: dict[str, float] = {}
        self.limits = {name: self._limit(name, sides[1], trees) for name, sides in summed.items()}

    def _check_names(self, steering: Sequence[str]) -> None:
        for name in self.decisions:
            if name in self.system.definitions:
                raise InputError(f"{name} is both a decision and in model.define. Keep one")
            if name not in steering:
                raise InputError(
                    f"no objective or constraint uses the decision {name}. They use {', '.join(self.names)}"
                )
        for name in {*self.names, *self.system.definitions} & {"resolution", *[ITEM_COUNT] * self.has_items}:
            raise InputError(f"a formula cannot use {name}, which the solver sets. Choose another name")
        for name in set(self.names) & self.objectives.keys():
            raise InputError(f"a formula uses the objective {name}. Put it in model.define under another name")
        for name in set(self.shared) - set(self.decisions):
            raise InputError(f"model.shared has {name}, which is not among model.decisions or model.integers")
        if self.shared and not self.has_items:
            raise InputError("model.shared is for a model with items, and no formula has a sum(…) over them")

    def _check_items(self, totals: set[Any], common: set[str]) -> None:
        if not all(map(self.system.is_linear_in_sums, totals)):
            raise InputError("a sum(…) can only be added, or multiplied or divided by something that has no sum")
        for name in common.intersection(self.decisions) - set(self.shared):
            raise InputError(
                f"{name} is each item's own, but stands outside sum(…). To share it, add model.shared=[{name}]"
            )
        if self.own.isdisjoint(self.decisions):
            raise InputError("with sum(…), some decision must be each item's own. Take one out of model.shared")

    def _limit(self, rule: str, greater: Any, trees: Sequence[Any]) -> str:
        """The parameter to which a sum is held: the greater side itself if it can be, and else a constant."""
        names = self.system.names(greater)
        if greater.operation == "name" and list(greater.names) == names and names[0] not in self.decisions:
            elsewhere = (tree for tree in (*trees, *self.system.definitions.values()) if tree is not greater)
            if all(names[0] not in tree.names for tree in elsewhere):
                return names[0]
        name = f"{rule}_limit"
        while name in (*self.names, *self.system.definitions):  # The user's own names win.
            name += "_"
        self.constants[name] = float(greater.evaluate({})) if greater.operation == "number" else 0.0
        return name

    def parameters(self, in_example: Collection[str]) -> list[Parameter]:
        """A name to which the model's example gives a value is no constant, even once the example stops applying."""
        defaults = {name: value for name, value in CONSTANTS.items() if name not in in_example}
        given = [
            Parameter(name, name, "", defaults.get(name), ANY, per_item=name in self.own)
            for name in self.names
            if name not in self.decisions
        ]
        fixed = partial(Parameter, symbol="", unit="", range=ANY, lenient=True, optional=True)
        given += [fixed(name, default=value, about="set by the constraint") for name, value in self.constants.items()]
        count = fixed(ITEM_COUNT, default=1, range=Range(1), about="1 for each item", summed_over_items=True)
        return given + [count] * self.has_items

    def equations(self, v: Values) -> Results:
        scope = self.system.scope(vars(v))

        def total(tree: Any) -> Any:
            """With items, one item's share of it."""
            return tree.evaluate(scope) / scope[ITEM_COUNT] if self.has_items else tree.evaluate(scope)

        found = {name: total(tree) for name, tree in self.objectives.items()}
        for name, (lesser, greater) in self.rules.items():
            if name not in self.limits:
                found[name] = lesser.evaluate(scope), greater.evaluate(scope)
            else:
                moved = self.limits[name] in self.constants and greater.operation != "number"
                found[name] = total(lesser) - total(greater) if moved else total(lesser)
        for name, own in self.outputs.items():
            tree = self.system.definitions[name]
            found[name] = partial(tree.evaluate, scope) if own else partial(total, tree)
        return found
