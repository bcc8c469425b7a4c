"""The graph of a function that has opaque parts, recorded while it runs on real numbers.

Such a graph has no values or intervals. It shows what depends on what, and where the function compares or rounds.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from fuzzyinv.graph.nodes import Node, variable
from fuzzyinv.numerics.smoothness import recorder

_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "sign", "heaviside", "signbit"}
_COMPARISONS |= {"searchsorted", "digitize", "isclose", "argmin", "argmax", "copysign"}
_REMAINDERS = {"remainder", "fmod"}
_ROUNDINGS = {
    "ceil",
    "floor",
    "rint",
    "trunc",
    "fix",
    "round",
    "around",
    "floor_divide",
    "modf",
    "divmod",
    *_REMAINDERS,
}


@dataclass
class Recording:
    roots: list[Node] = field(default_factory=list)
    """The results, and whatever steered Python's own control flow, which may have reached any of them."""
    outcomes: dict[Node, Any] = field(default_factory=dict)
    """The value of each switch."""
    complete: bool = True
    """False if a value left for code that cannot be followed, where it may have met a switch unseen."""
    running: tuple[object, ...] = ()
    """A token for each `smooth` routine that has not yet returned."""

    @contextmanager
    def routine(self) -> Iterator[None]:
        self.running += (object(),)
        try:
            yield
        finally:
            self.running = self.running[:-1]

    def working(self, value: Any) -> Any:
        if isinstance(value, _Recorded):
            return _Recorded(value.array, self, value.node, value.owners | {self.running[-1]})
        if isinstance(value, float | np.ndarray):
            return _Recorded(np.asarray(value), self, Node("opaque", (), None), frozenset(self.running[-1:]))
        return value


def record(
    function: Callable[[Mapping[str, Any]], Sequence[Any]], values: Mapping[str, Any], names: Collection[str]
) -> Recording:
    """Run a function, and follow the inputs in `names`."""
    token = recorder.set(recording := Recording())
    followed = {name: _Recorded(np.array(values[name], float, ndmin=3), recording, variable(name)) for name in names}
    try:
        with np.errstate(all="ignore"):
            results = function({**values, **followed})
        recording.roots += [result.node for result in _recorded_in(results)]
    except Exception:  # It does something that only real arrays or plain numbers allow.
        recording.complete = False
    finally:
        recorder.reset(token)
    return recording


@dataclass(eq=False)
class _Recorded(NDArrayOperatorsMixin):
    array: Any
    recording: Recording
    node: Node
    owners: frozenset[object] = frozenset()
    """The routines of which it is a working value."""

    @property
    def _is_working(self) -> bool:
        return not self.owners.isdisjoint(self.recording.running)

    def _apply(self, name: str, function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Any:
        recording, plain = self.recording, _plain(arguments)
        result = function(*plain, **{key: _plain(value) for key, value in options.items() if key != "out"})
        sources = list(_recorded_in((arguments, list(options.values()))))
        owners = frozenset(owner for owner in recording.running if any(owner in each.owners for each in sources))
        to_whole = name == "astype" and np.asarray(plain[0]).dtype.kind == "f" and result.dtype.kind in "iub"
        kind = "_comparison" if name in _COMPARISONS else "_rounding" if name in _ROUNDINGS or to_whole else ""
        made = Node("opaque" if owners else f"opaque{kind}", tuple(each.node for each in sources), None)
        if made.jumps:
            recording.outcomes[made] = np.floor_divide(*plain) if name in _REMAINDERS else result
        # What is written into an array reaches every other name for that array, unseen.
        works_in_place = options.get("out") is not None or result is None
        if not owners and (works_in_place or "vectorized" in name or name in ("piecewise", "tolist", "item")):
            recording.complete = False

        def wrapped(value: Any) -> Any:
            if isinstance(value, tuple | list):
                return type(value)(map(wrapped, value))
            return _Recorded(value, recording, made, owners) if isinstance(value, np.ndarray | np.generic) else value

        return wrapped(result)

    __iadd__, __isub__ = NDArrayOperatorsMixin.__add__, NDArrayOperatorsMixin.__sub__
    __imul__, __itruediv__ = NDArrayOperatorsMixin.__mul__, NDArrayOperatorsMixin.__truediv__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return self._apply(ufunc.__name__, getattr(ufunc, method), inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return self._apply(function.__name__, function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if not callable(found := getattr(self.array, name)):
            return self._apply(name, lambda array: found, (self,), {})
        return lambda *given, **options: self._apply(
            name, lambda array, *a, **k: getattr(array, name)(*a, **k), (self, *given), options
        )

    def __getitem__(self, key: Any) -> Any:
        return self._apply("getitem", lambda array, place: array[place], (self, key), {})

    def __setitem__(self, key: Any, value: Any) -> None:
        vars(self).update(vars(self._apply("setitem", _with_item, (self, key, value), {})))

    def smoothly(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
        """The result of a numerical routine that has no jumps, and that takes only plain arrays."""
        return self._apply("smooth", function, arguments, {})

    def _leave(self) -> Any:
        if not self._is_working:
            self.recording.roots.append(self.node)
        return self.array

    def __bool__(self) -> bool:
        return bool(self._leave())

    def __int__(self) -> int:
        return int(self.astype(int)._leave().item())

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        # A truth value or a place in a table is the outcome of a switch, which has been noted.
        self.recording.complete &= self._is_working or self.array.dtype.kind != "f"
        return np.asarray(self._leave(), dtype)


def _with_item(array: Any, key: Any, value: Any) -> Any:
    changed = np.array(array)
    changed[key] = value
    return changed


def _recorded_in(value: Any) -> Iterator[_Recorded]:
    if isinstance(value, _Recorded):
        yield value
    elif isinstance(value, tuple | list):
        for part in value:
            yield from _recorded_in(part)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return type(value)(map(_plain, value))
    return value.array if isinstance(value, _Recorded) else value
