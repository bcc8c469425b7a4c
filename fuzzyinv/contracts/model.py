"""A model: its declarations, and one crisp, vectorised function."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, Literal, TypeAlias

from fuzzyinv.contracts.basics import Array, Mask
from fuzzyinv.contracts.periods import Period
from fuzzyinv.contracts.ranges import ANY, NON_NEGATIVE, POSITIVE, Range

FREE: Final = "free"

Quantity: TypeAlias = float | Array
"""A number, or an array of up to three dimensions. They broadcast together.

Under `propagation=arithmetic`, an `Interval` stands in for one, and takes the same operators and NumPy functions.
"""

Operand: TypeAlias = Any
"""A quantity or one of its stand-ins, in the code that has to tell them apart."""


class Values:
    """The parameters and decisions that a model's function receives, as attributes.

    Args:
        **quantities: A number or an array for each name.

    Examples:
        >>> v = Values(demand=1200, order_quantity=300)
        >>> v.demand / v.order_quantity
        4.0
    """

    resolution: int = 1
    """How finely to integrate. The solver raises it until the answer stops changing."""

    def __init__(self, /, **quantities: Quantity) -> None:
        self.__dict__ = quantities

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Quantity: ...


Results: TypeAlias = Mapping[str, Any]
"""Each objective, constraint and output by name. An output may be a function that is called only if needed."""

Equations: TypeAlias = Callable[[Values], Results]
OfValues: TypeAlias = Callable[[Values], Quantity]


@dataclass(frozen=True)
class Parameter:
    """An input of a model, which a user may give as a fuzzy number.

    Args:
        name: As users type it after `params.`.
        symbol: The paper's symbol, which heads LaTeX tables.
        unit: Write `time` in it, as in `money/unit/time`, and tables can convert its period.
        default: A number or a fuzzy number. With None, the user must give it.
        range: The values that it may take, across its whole support.
        about: What it is, in a few words.
        per_item: Each item has its own.
        summed_over_items: If the user gives items, the model gets their sum.
        aliases: Other headers under which a table may give it.
        optional: An empty cell means the default. A default of None then reaches the function as NaN.
        period: The unit of time in which tables give it unless they say otherwise, as an interest rate is for a year.
        lenient: It never stops a table from being solved. A bad cell counts as empty, with a warning, and its column
            is also carried into the results. `sensitivity` varies it only if asked.
        role: Its part where demand is forecast from a sales history. The forecast fills in `demand_spread`,
            `effective_history` and `demand_step`, and is the default for a model that has the second.
            `reorder_cover` marks the durations that a reorder point covers, and `service_level` its target.
            `stock` is the stock today. `order_cover` is the time that an order should last. If it has a value, the
            first free decision in `units` is the most likely demand of that time, raised to its lower bound and to
            whole steps.

    Examples:
        >>> demand = Parameter("demand", "D", "units/time", [90, 100, 120], POSITIVE, aliases=["sales"])
        >>> print(demand.range)
        above 0
    """

    name: str
    symbol: str
    unit: str
    default: float | Sequence[Any] | None
    range: Range = NON_NEGATIVE
    about: str = ""
    _: KW_ONLY
    per_item: bool = False
    summed_over_items: bool = False
    aliases: Sequence[str] = field(default=(), hash=False)
    optional: bool = False
    period: Period | None = None
    lenient: bool = False
    role: (
        Literal[
            "demand_spread",
            "effective_history",
            "demand_step",
            "reorder_cover",
            "service_level",
            "stock",
            "order_cover",
        ]
        | None
    ) = None


@dataclass(frozen=True)
class Decision:
    """A quantity to optimise, or to hold at a number. A *formula* below is a function of `Values`.

    Args:
        name: As users type it, and its column in the results.
        symbol: The paper's symbol.
        unit: Its unit.
        default: `"free"` to optimise it, or the number at which it is held unless the user frees it.
        range: The values that it may take. The low end must be finite.
        about: What it is, in a few words.
        lower: A formula of the parameters, and of the held and integer decisions, that narrows the range.
        upper: The same for the high end.
        at_most: An earlier decision that this one may not exceed.
        integer: It is a whole number.
        per_item: Each item has its own.
        step: A formula of the parameters. The decision takes multiples of it, or any value where it is 0 or NaN.
        breaks: A formula that returns the values at which the objective jumps or has a kink.
        search_limit: A formula for the value beyond which the model stops making sense. Unless the user gives an
            upper bound, the search goes further only if its best policy lies there, and the row's warning says so.
        soft_range: The user's bounds replace `range`, and do not only narrow it.

    Examples:
        >>> size = Decision("size", "Q", "units", step=lambda v: v.crate, breaks=lambda v: [500])
        >>> size.step(Values(crate=24))
        24
    """

    name: str
    symbol: str
    unit: str
    default: float | str = FREE
    range: Range = POSITIVE
    about: str = ""
    _: KW_ONLY
    lower: OfValues | None = None
    upper: OfValues | None = None
    at_most: str | None = None
    integer: bool = False
    per_item: bool = False
    step: OfValues | None = None
    breaks: Callable[[Values], Quantity | Sequence[Quantity]] | None = None
    search_limit: OfValues | None = None
    soft_range: bool = False

    @property
    def allowed(self) -> Range:
        """What a user may hold it at, or bound it by."""
        return ANY if self.soft_range else self.range


@dataclass(frozen=True)
class Objective:
    """A measure to minimise or maximise. A model's first is also the column `objective`.

    Args:
        name: Under which the function returns it, and its column.
        unit: Its unit.
        about: What it is, in a few words.
        maximise: More is better.
        needs_goal: It counts only once the user gives it a goal.

    Examples:
        >>> Objective("profit", "money/time", maximise=True).maximise
        True
    """

    name: str
    unit: str
    about: str = ""
    _: KW_ONLY
    maximise: bool = False
    needs_goal: bool = False


@dataclass(frozen=True)
class Constraint:
    """A condition on the policy. The model's function returns it as `(left, right)`, meaning left ≤ right.

    Args:
        name: Under which the function returns it.
        about: What must hold, as a clause for the message of an infeasible row.
        limit: The name of a parameter. The function then returns only the left side, which is summed over any
            items and held to that parameter.
        optional: If the limit has no value, the constraint does not apply. With False, the limit must be given.

    Examples:
        >>> Constraint("room", "the orders fit in the store", limit="store_size").optional
        True
    """

    name: str
    about: str
    _: KW_ONLY
    limit: str | None = None
    optional: bool = True


@dataclass(frozen=True)
class Output:
    """A figure that is reported with the policy.

    Args:
        name: Under which the function returns it, and its column.
        symbol: The paper's symbol.
        unit: Its unit.
        about: What it is, in a few words.
        part: It is one of the terms that add up to the first objective.
        per_item: It is reported for each item, and not summed.
        credibility: The name of a parameter s. The output is reported as the least value that it stays under with
            credibility s (Liu and Liu, 2002).
        formula: A function of the inputs and of the other outputs as they are reported. The model's own function
            then does not return this one.
        step: A function of the parameters. The output is rounded to a multiple of it, unless it is 0 or NaN.
        period: A duration is reported in this unit of time, or as null if the run's own unit is not known.
        optional: If a user's column has the same name, this one becomes `output.NAME`.
        role: Tells reports what to draw and lead with. `due` is what to order today.

    Examples:
        >>> orders = Output("orders", "", "1/time", formula=lambda v: 1 / v.cycle_length)
        >>> orders.formula(Values(cycle_length=0.25))
        4.0
    """

    name: str
    symbol: str
    unit: str
    about: str = ""
    _: KW_ONLY
    part: bool = False
    per_item: bool = False
    credibility: str | None = None
    formula: OfValues | None = None
    step: OfValues | None = None
    period: Period | None = None
    optional: bool = False
    role: Literal["order_size", "revenue", "reorder_point", "safety_stock", "due"] | None = None


@dataclass(frozen=True)
class Requirement:
    """A rule among parameters. A cell that breaks it is `invalid`.

    Args:
        margin: A function of the parameters that must be above 0 across their whole supports.
        message: What the row says otherwise.
        formulation: It applies only to this one.

    Examples:
        >>> rule = Requirement(lambda v: v.production_rate - v.demand, "production must be above demand")
        >>> rule.margin(Values(production_rate=90, demand=100)) > 0
        False
    """

    margin: OfValues
    message: str
    formulation: str | None = None


@dataclass(frozen=True)
class Caution:
    """A warning that a model adds to some rows.

    Args:
        message: The warning.
        when: A function of the parameters, the policy, the objectives and the outputs. It is true where to warn.
        formulation: It applies only to this one.
        if_free: It applies only where this decision is free.
        if_no_period: It applies only to a run in which no unit of time is known.

    Examples:
        >>> Caution("This policy makes a loss.", lambda v: v.profit < 0).when(Values(profit=-5))
        True
    """

    message: str
    when: Callable[[Values], bool | Mask | Quantity] = lambda v: True
    _: KW_ONLY
    formulation: str | None = None
    if_free: str | None = None
    if_no_period: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """An inventory model: one crisp function, and what it takes and gives.

    Args:
        name: Its name in results and messages.
        about: One sentence, for `fuzzyinv list`.
        parameters: Its inputs.
        decisions: What it chooses.
        objectives: What it minimises or maximises.
        equations: A function from `Values` to each objective, constraint and output by name.
        constraints: Conditions on the policy.
        outputs: Further figures to report.
        requirements: Rules among the parameters.
        cautions: Warnings about a result.
        defaults: Keys that differ from the general defaults, as in `{"defuzzifier": "alpha_cut"}`.
        example: Items, goals, limits and required parameters that apply until users bring a problem of their own.
        single_valley: True, or a function of the parameters that is above 0, where the objective surely has one basin
            between any declared breaks. The search then takes one start and not ten, and is not proved unless
            `prove=true`. With several decisions, it still takes the other starts if the first descent ends on a bound
            or on a flat stretch. A wrong claim can cost the global optimum.
        source: The citation of its paper.
        published: A second function, which gives the paper's tables, for `formulation=published`.
        published_defaults: The keys that go with that function.
        figures: A CSV file of reference figures, for `fuzzyinv reproduce`.
        irreproducible: For each of the paper's tables that cannot be recomputed, the reason.
        needs: Lists of parameters. A table must give all those of at least one list.
        see_also: Related models, to which a user is pointed whose table has their parameters.
        candidates: Functions that each return a policy, by the names of some decisions, that lies on an edge too fine
            for a search, as selling nothing does. The values are clipped to their ranges, and the other decisions
            take their lowest. It is the answer if no search beats it.
        formulas: The text of objectives, constraints and outputs by name, which `describe` and the report typeset.

    Raises:
        ValueError: The declarations contradict each other, as when a name is used twice.

    Examples:
        >>> from fuzzyinv import solve
        >>> lot = Model(
        ...     name="lot",
        ...     about="The classic lot size.",
        ...     parameters=[Parameter("demand", "D", "units/time", 100)],
        ...     decisions=[Decision("size", "Q", "units")],
        ...     objectives=[Objective("cost", "money/time")],
        ...     equations=lambda v: {"cost": 2 * v.demand / v.size + v.size / 2},
        ... )
        >>> round(solve(lot).size, 6)
        20.0
    """

    name: str
    about: str
    parameters: Sequence[Parameter]
    decisions: Sequence[Decision]
    objectives: Sequence[Objective]
    equations: Equations
    constraints: Sequence[Constraint] = ()
    outputs: Sequence[Output] = ()
    requirements: Sequence[Requirement] = ()
    cautions: Sequence[Caution] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    example: Mapping[str, Any] = field(default_factory=dict)
    single_valley: bool | OfValues = False
    source: str = ""
    published: Equations | None = None
    published_defaults: Mapping[str, Any] = field(default_factory=dict)
    figures: Path | None = None
    irreproducible: Mapping[str, str] = field(default_factory=dict)
    needs: Sequence[Sequence[str]] = ()
    see_also: Sequence[str] = ()
    candidates: Sequence[Callable[[Values], Mapping[str, Quantity]]] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if faults := self._faults():
            raise ValueError(f"model {self.name}: {'; '.join(faults)}")

    @property
    def inputs(self) -> dict[str, Parameter | Decision]:
        """Everything that a user may set, by name."""
        declared: list[Parameter | Decision] = [*self.parameters, *self.decisions]
        return {entry.name: entry for entry in declared}

    @property
    def results(self) -> list[str]:
        """The names of the objectives and outputs that the function returns."""
        returned = (output.name for output in self.outputs if not output.formula)
        return [*(objective.name for objective in self.objectives), *returned]

    @property
    def optional_limits(self) -> set[str]:
        """The parameters that may be left without a value, which lifts their constraints."""
        return {rule.limit for rule in self.constraints if rule.limit and rule.optional}

    def with_role(self, role: str) -> list[str]:
        """The names of the parameters and outputs that play a part."""
        declared: list[Parameter | Output] = [*self.parameters, *self.outputs]
        return [entry.name for entry in declared if entry.role == role]

    @property
    def per_item(self) -> bool:
        return any(decision.per_item for decision in self.decisions)

    @property
    def formulations(self) -> dict[str, Equations]:
        return {"exact": self.equations} | ({"published": self.published} if self.published else {})

    def _faults(self) -> list[str]:
        columns: list[Decision | Objective | Output] = [*self.decisions, *self.objectives, *self.outputs]
        returned: list[Objective | Output | Constraint] = [*self.objectives, *self.outputs, *self.constraints]
        given: list[Parameter | Decision] = [*self.parameters, *self.decisions]
        faults = [
            f"{name} is declared twice"
            for group in (columns, returned, given)
            for name, count in Counter(entry.name for entry in group).items()
            if count > 1
        ]
        faults += [f"{entry.name} is a reserved name" for entry in columns if entry.name in _RESERVED]
        if not self.objectives or self.objectives[0].needs_goal:
            faults.append("it needs a first objective that counts without a goal")
        for place, decision in enumerate(self.decisions):
            if not isfinite(decision.range.low):
                faults.append(f"the range of {decision.name} needs a finite low end")
            if decision.at_most not in (None, *(earlier.name for earlier in self.decisions[:place])):
                faults.append(f"at_most of {decision.name} must name an earlier decision")
            shares_limit = self.per_item and any(constraint.limit for constraint in self.constraints)
            if shares_limit and (decision.integer or decision.step or not decision.per_item):
                faults.append(
                    f"where items share a limit, {decision.name} must be per item and not an integer or in steps"
                )
            if decision.integer and decision.step:
                faults.append(f"{decision.name} takes integer or step, not both")
        if not self.per_item and any(entry.per_item for entry in given):
            faults.append("per-item parameters need per-item decisions")
        for parameter in self.parameters:
            if isinstance(parameter.aliases, str):
                faults.append(f"aliases of {parameter.name} takes a list of names, not one text")
        named = [*(o.credibility for o in self.outputs if o.credibility), *(n for way in self.needs for n in way)]
        faults += [
            f"{name} is named in credibility or needs, but is not a parameter"
            for name in named
            if name not in self.inputs
        ]
        limits = {constraint.limit for constraint in self.constraints if constraint.limit}
        return faults + [f"the limit {name} is not a parameter" for name in limits - self.inputs.keys()]


def demand_among(inputs: Mapping[str, Parameter | Decision]) -> str | None:
    """The parameter that stands for demand: a flow of units, by preference one that is called so."""
    flows = [name for name, entry in inputs.items() if isinstance(entry, Parameter) and entry.unit == "units/time"]
    return min(flows, key=lambda name: "demand" not in name, default=None)


def is_lenient(entry: Parameter | Decision) -> bool:
    return isinstance(entry, Parameter) and entry.lenient


_RESERVED = frozenset(
    {"cell", "point", "model", "formulation", "propagation", "defuzzifier", "method", "lambda", "alpha"}
    | {"spread", "limits", "objective", "objective_lower", "objective_upper", "score", "status", "message"}
    | {"active", "warning", "exact_objective", "regret", "case", "varied", "change_pct", "resolution"}
    | {"stock_curve", "stock_by_store"}
)
