"""Statuses, errors and the array types that every layer shares."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import StrEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Index: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Text: TypeAlias = NDArray[np.object_]
Objection: TypeAlias = tuple[Mask | bool, str]
"""The cells that a solver declines, and the reason, as a clause that can follow "because"."""


class Status(StrEnum):
    """How a cell ended. Only `optimal`, `evaluated` and `feasible` rows have a policy.

    Each member equals its text.

    Examples:
        >>> from fuzzyinv import solve
        >>> solve("eoq", params={"order_quantity": 300}).status == Status.EVALUATED == "evaluated"
        True
    """

    OPTIMAL = "optimal"
    EVALUATED = "evaluated"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INVALID = "invalid"
    FAILED = "failed"
    FEASIBLE = "feasible"


SETTLED = (Status.OPTIMAL.value, Status.EVALUATED.value)
"""The statuses of rows that leave no doubt."""
SOLVED = (*SETTLED, Status.FEASIBLE.value)
"""The statuses of rows that have a policy, and so results."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, in the user's terms.

    Examples:
        >>> from fuzzyinv import solve
        >>> try:
        ...     solve("eoq", params={"demnad": 100})
        ... except InputError as error:
        ...     print("params.demand" in str(error))
        True
    """


class SetupError(InputError):
    """A choice of plugins or options that fails whatever the numbers are."""


class FuzzyinvWarning(UserWarning):
    """Something worth knowing about a run that still goes ahead.

    Examples:
        >>> import warnings
        >>> from fuzzyinv import sweep
        >>> with warnings.catch_warnings(action="ignore", category=FuzzyinvWarning):
        ...     len(sweep("eoq", {"alpha": [0, 1]}))  # It would warn that alpha has no effect.
        2
    """


def texts(size: int, text: str = "") -> Text:
    """One text for each of `size` cells."""
    filled = np.empty(size, dtype=object)
    filled[:] = str(text)
    return filled


def is_solved(status: Text) -> Mask:
    return is_settled(status) | (status == Status.FEASIBLE.value)


def is_settled(status: Text) -> Mask:
    return (status == Status.OPTIMAL.value) | (status == Status.EVALUATED.value)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.0) -> str | None:
    """The known word that is most like `word`."""
    return next(iter(get_close_matches(word, list(known), n=1, cutoff=cutoff)), None)
