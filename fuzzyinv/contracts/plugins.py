"""What defuzzifiers and methods are given.

Both are plain functions. Their keyword-only arguments are their options.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol, Self, TypeAlias, TypeVar

from fuzzyinv.contracts.basics import Array

Scale: TypeAlias = Literal["range", "ideal", "none"]


class Cuts(Protocol):
    """Many fuzzy numbers at once, seen through their alpha-cuts."""

    @property
    def height(self) -> float:
        """The highest membership."""

    def cut(self, level: float | Array) -> tuple[Array, Array]:
        """The lower and upper ends at a level."""

    def mean(self, term: Callable[[Array, Array, Array], Array]) -> Array:
        """The mean of `term(level, lower, upper)` over all levels, these rescaled to run from 0 to 1."""

    def outline(self) -> tuple[Array, Array, Array]:
        """Levels from 0 to 1, and the lower and upper ends at each, to be joined by straight lines."""


class Choice(Protocol):
    """One policy for each cell of a batch."""

    @property
    def shortfall(self) -> Array:
        """A row an objective: 0 at its best value and 1 at its worst, on the scale that was asked for."""

    def scored(self, score: Array) -> Self:
        """The same policies, with the method's own figure."""


class Tradeoff(Protocol):
    """Conflicting objectives, all turned into shortfalls to be minimised."""

    @property
    def names(self) -> Sequence[str]:
        """The objectives, in the order of the rows of a shortfall."""

    def weights(self, given: Sequence[float] | None) -> Array:
        """The user's weights, checked and summing to 1. They are equal if none are given."""

    def minimise(
        self, merit: Callable[[Array], Sequence[Array]], *, caps: Sequence[float] | None = None, scale: Scale = "range"
    ) -> Choice:
        """Minimise the largest of the smooth terms `merit(shortfall)`, with each shortfall at most its cap.

        Ties are broken so that the policy is not dominated.
        """

    def in_order(self, order: Sequence[str]) -> Choice:
        """The best policy for the first objective, with ties settled by the next ones."""


_Method = TypeVar("_Method", bound=Callable[..., Any])


def goal_method(*, satisfaction: bool = False) -> Callable[[_Method], _Method]:
    """Mark a method whose shortfalls are measured against the user's goals, as 1 − membership.

    With `satisfaction`, it maximises the lowest membership, and so works with `propagation=level`.
    """

    def mark(method: _Method) -> _Method:
        vars(method).update(uses_goals=True, maximises_satisfaction=satisfaction)
        return method

    return mark
