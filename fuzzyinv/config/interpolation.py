"""Values such as `${params.demand}`. OmegaConf resolves them: at once, or cell by cell if they follow a swept key."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from fuzzyinv.config.keys import flatten, is_text
from fuzzyinv.config.request import Axis, Derived, Request, Steps
from fuzzyinv.config.yaml_files import nested, plain
from fuzzyinv.contracts import InputError
from fuzzyinv.registry import KINDS

_REFERENCE = re.compile(r"(?<!\\)\$\{\s*(?:oc\.(?:select|dict\.\w+):\s*['\"]?)?([^${}:,'\"\s]+)['\"]?\s*[},]")
_INDEX = re.compile(r"(\.-?\d+)+$")
_LONGEST_CHAIN = 100
"""The most keys that may refer to one another in turn."""
_MOST_CHARACTERS = 50_000
"""The most text that one value may take from others. Values that each repeat the last would otherwise fill memory."""


def interpolated(request: Request, hydra: Mapping[str, Any], now: datetime) -> Request:
    """Resolve what is the same in every cell, and leave the rest to be derived. `hydra` serves `${hydra:…}`."""
    fixed = {**hydra, **request.fixed}

    memo: dict[str, Any] = {}

    def source(name: str, trail: tuple[str, ...]) -> Any:
        """A key is resolved only once, since the number of ways that lead to it can grow exponentially."""
        if name not in memo:
            memo[name] = resolved(name, fixed[name], trail)
        return memo[name]

    def resolved(key: str, value: Any, trail: tuple[str, ...] = ()) -> Any:
        if isinstance(value, float | int) or "${" not in str(value):
            return value
        if key in trail:
            raise InputError(f"interpolations go round in a circle: {' -> '.join([*trail, key])}")
        if len(trail) > _LONGEST_CHAIN:
            raise InputError(f"{trail[0]} leads through more than {_LONGEST_CHAIN} interpolations, which is the limit")
        value, sources = _with_hydra_as_key(value), list[str]()
        for name in (_absolute(written, key) for written in _REFERENCE.findall(str(value))):
            below = [other for other in (*fixed, *request.swept) if other.startswith(f"{name}.") and other != key]
            if name.startswith("hydra.") and not below and name not in fixed:
                raise InputError(f"{key} refers to {name}, which is not supported: fuzzyinv runs the sweep itself")
            sources += below if below and name not in KINDS else [name]
        if re.search(r"\$\{[^}:]*\$\{", str(value)):  # A name that is itself interpolated may be any key's.
            sources += [
                other
                for other in (*request.fixed, *request.swept)
                if other != key and "${" not in str(fixed.get(other))
            ]
        known = {name: source(name, (*trail, key)) for name in sources if name in fixed}
        if sum(_size(known.get(name)) for name in sources) > _MOST_CHARACTERS:
            raise InputError(f"{key} multiplies out to more than {_MOST_CHARACTERS:,} characters, which is the limit")
        compute = partial(_compute, key, value, now, {n: v for n, v in known.items() if not isinstance(v, Derived)})
        waits_for = [name for name in dict.fromkeys(sources) if name not in known or isinstance(known[name], Derived)]
        if not waits_for:
            return compute({})
        if not is_text(key):
            inner = (known[name].sources if name.startswith("hydra.") else [name] for name in waits_for)
            return Derived(
                str(value), tuple(name for names in inner for name in names), partial(_derive, compute, known)
            )
        if any(name in request.swept or name in known for name in waits_for) or "oc.select" not in str(value):
            raise InputError(f"{key} has one value for a whole run, so it cannot refer to {', '.join(waits_for)}")
        return compute({})

    swept: dict[str, Axis] = {
        k: vs if isinstance(vs, Steps) else [resolved(k, v) for v in vs] for k, vs in request.swept.items()
    }
    return replace(request, fixed=flatten({key: source(key, ()) for key in request.fixed}), swept=swept)


def _size(value: Any) -> int:
    """About how many characters a value takes. A single number counts as one, so that a whole section can be copied."""
    return len(str(value)) if isinstance(value, str | list | Mapping) else 1


def _with_hydra_as_key(value: Any) -> Any:
    """Hydra's resolver reads its global instance, so `${hydra:job.name}` becomes `${hydra.job.name}`."""
    if isinstance(value, list):
        return [_with_hydra_as_key(part) for part in value]
    return re.sub(r"\$\{\s*hydra:\s*", "${hydra.", value) if isinstance(value, str) else value


def _absolute(name: str, key: str) -> str:
    """The key that holds what a reference names, which may be relative, or one point of a list."""
    name = re.sub(r"\[([^\]]*)\]", r".\1", name).removeprefix("." * name.startswith("["))
    ups = len(name) - len(name.lstrip("."))
    name = ".".join([*key.split(".")[:-ups], name[ups:]]) if ups else name
    return next(iter(flatten({name if re.fullmatch(r"items\.\d+", name) else _INDEX.sub("", name): None})))


def _derive(compute: Any, known: Mapping[str, Any], sources: Mapping[str, Any]) -> Any:
    later = {n: v.compute(sources) for n, v in known.items() if isinstance(v, Derived) and n.startswith("hydra.")}
    return compute({**sources, **later})


def _compute(key: str, value: Any, now: datetime, known: Mapping[str, Any], others: Mapping[str, Any]) -> Any:
    from fuzzyinv.config.hydra_adapter import resolve

    sources = {**known, **others}
    # A plain reference may be needed for a million cells, and OmegaConf takes a millisecond for each.
    if (whole := re.fullmatch(r"\$\{([\w.]+)\}", str(value))) and whole[1] in sources:
        return sources[whole[1]]
    as_named = {
        f"{name}.name" if name in KINDS and f"{name}.name" in str(value) else name: plain(source)
        for name, source in sources.items()
    }
    return resolve(nested(as_named | {key: value}), key, now)
