"""What the cells of one batch share: a model, and how to treat its fuzziness and its objectives."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fuzzyinv.compile.trial import Trial, trial_of
from fuzzyinv.contracts import InputError, Model, Objective
from fuzzyinv.contracts.periods import Period
from fuzzyinv.fuzzy.propagation import Propagation


@dataclass(frozen=True)
class Criterion:
    """One crisp figure to optimise: an objective, or a limit of its interval."""

    name: str
    objective: Objective
    place: int
    """The index of the objective among the model's objectives."""
    limit: str | None
    """The limit of the interval: "lower", "centre" or "upper". It is None if the objective is one number."""

    @property
    def sign(self) -> float:
        """The factor that turns the figure into one to minimise."""
        return -1.0 if self.objective.maximise else 1.0

    def goal_in(self, goals: Collection[str]) -> str | None:
        return next((name for name in (self.name, self.objective.name) if name in goals), None)


@dataclass(frozen=True, eq=False)
class Setup:
    model: Model
    formulation: str
    propagation: type[Propagation]
    defuzzifier: Callable[..., Any]
    gives_interval: bool
    method: Callable[..., Any]
    uses_goals: bool
    maximises_satisfaction: bool
    limits: tuple[str, ...] | None
    names: dict[str, str]
    """The model, formulation, propagation, defuzzifier and method, as the results name them."""
    time_unit: Period | None = None
    prove: bool | str = "auto"

    @cached_property
    def trial(self) -> Trial:
        """What a first call of the function shows.

        Each setup calls it anew, since it may read a global that has changed.
        """
        return trial_of(self.model, self.formulation)

    @property
    def as_interval(self) -> bool:
        return self.gives_interval and self.propagation.carries_intervals

    def criteria(self, goals: Collection[str]) -> list[Criterion]:
        """The criteria, in the order of the model's objectives. One that needs a goal counts only if it has one."""
        found = []
        for place, objective in enumerate(self.model.objectives):
            limits = self.limits or (("centre", "lower") if objective.maximise else ("centre", "upper"))
            for limit in limits if self.as_interval else (None,):
                criterion = Criterion(criterion_name(self.model, objective, limit), objective, place, limit)
                if not objective.needs_goal or criterion.goal_in(goals):
                    found.append(criterion)
        return found

    def check(self, propagation_matters: bool) -> None:
        """Refuse a combination that makes no sense, and say what would work."""
        if self.formulation not in self.model.formulations:
            raise InputError(f"{self.names['model']} has no {self.formulation} formulation. Use formulation=exact")
        if not propagation_matters:
            return
        name = self.names["propagation"]
        if self.gives_interval and self.propagation.defuzzifies and not self.propagation.carries_intervals:
            raise InputError(
                f"defuzzifier={self.names['defuzzifier']} gives an interval, which propagation={name} "
                "cannot carry. Use propagation=extension or arithmetic, or a defuzzifier that gives one number, "
                "such as graded_mean"
            )
        if self.propagation.follows_satisfaction and not self.maximises_satisfaction:
            raise InputError(
                f"propagation={name} needs a satisfaction level, which method={self.names['method']} does not "
                "have. Use method=max_min, or another propagation, such as parameters"
            )


def criterion_name(model: Model, objective: Objective, limit: str | None) -> str:
    if limit is None:
        return objective.name
    return limit if len(model.objectives) == 1 else f"{objective.name}_{limit}"
