"""How our own numerical routines tell a recording that they are smooth.

A quadrature, a root finder or a series compares its working values at every step, and yet its result has no jump.
Nor has an integral over a rate that steps in time.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class Recorder(Protocol):
    def routine(self) -> AbstractContextManager[None]: ...
    def working(self, value: Any) -> Any: ...


recorder: ContextVar[Recorder | None] = ContextVar("recorder", default=None)


def smooth(routine: Callable[P, R]) -> Callable[P, R]:
    """Until the routine returns, no switch on its numerical arguments, or on what follows from them, is a jump."""

    @wraps(routine)
    def marked(*arguments: Any, **options: Any) -> R:
        if (active := recorder.get()) is None:
            return routine(*arguments, **options)
        with active.routine():
            return routine(*map(active.working, arguments), **{k: active.working(v) for k, v in options.items()})

    return marked


def working(value: R) -> R:
    """Inside a `smooth` routine, treat a value as one of its arguments."""
    return value if (active := recorder.get()) is None else active.working(value)
