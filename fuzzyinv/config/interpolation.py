"""Axis such as `${params.demand}`, which follow other keys cell by cell."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from fuzzyinv.config.keys import flatten, is_text
from fuzzyinv.config.request import Axis, Derived, Request, Steps
from fuzzyinv.contracts import InputError

Resolver = Callable[[str, str, Mapping[str, Any]], Any]
"""Given a key, its text and the keys it refers to, evaluates what is more than a reference: `${oc.env:X}`."""

_REFERENCE = re.compile(r"\$\{\s*([^${}:\s]+)\s*\}")


def interpolated(request: Request, resolver: Resolver) -> Request:
    """Resolve what is the same in every cell, and leave the rest to be derived cell by cell."""

    def resolved(key: str, value: Any, trail: tuple[str, ...] = ()) -> Any:
        if isinstance(value, float | int) or "${" not in str(value):
            return value
        if key in trail:
            raise InputError(f"interpolations go round in a circle: {' -> '.join([*trail, key])}")
        written = _REFERENCE.findall(str(value)) + re.findall(r"oc\.select:\s*([\w.]+)", str(value))
        sources = tuple(dict.fromkeys(_absolute(name, key) for name in written))
        known = {name: resolved(name, request.fixed[name], (*trail, key)) for name in sources if name in request.fixed}
        if len(known) == len(sources) and not any(isinstance(source, Derived) for source in known.values()):
            return _resolve(resolver, key, value, known)
        if is_text(key):
            raise InputError(f"{key} has one value for a whole run, so it cannot refer to {', '.join(sources)}")
        return Derived(str(value), sources, partial(_resolve, resolver, key, value))

    swept: dict[str, Axis] = {
        k: vs if isinstance(vs, Steps) else [resolved(k, v) for v in vs] for k, vs in request.swept.items()
    }
    return Request({key: resolved(key, value) for key, value in request.fixed.items()}, swept)


def _absolute(name: str, key: str) -> str:
    ups = len(name) - len(name.lstrip("."))
    name = ".".join([*key.split(".")[:-ups], name[ups:]]) if ups else name
    return next(iter(flatten({name: None})))


def _resolve(resolver: Resolver, key: str, value: Any, sources: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [_resolve(resolver, key, part, sources) for part in value]
    if not isinstance(value, str):
        return value
    if whole := _REFERENCE.fullmatch(value):
        return sources[_absolute(whole[1], key)]
    text = _REFERENCE.sub(lambda match: str(sources[_absolute(match[1], key)]), value)
    return resolver(key, text, sources) if "${" in text else text
