"""What a run's folder says about how it was made, and whether a later command is the same run."""

import hashlib
import inspect
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from fuzzyinv.config.keys import CAUTION, DEFAULTS, EXECUTION, FILES, is_setting
from fuzzyinv.config.parsing import option_text
from fuzzyinv.config.request import Request, Steps
from fuzzyinv.config.spec import RunSpec
from fuzzyinv.config.yaml_files import config_text
from fuzzyinv.contracts import InputError, Model
from fuzzyinv.fuzzy.number import FuzzyNumber
from fuzzyinv.planning.plan import Plan

_LIBRARIES = ("hydra-core", "joblib", "numpy", "pandas", "pyarrow", "scipy")


def packages_of(plan: Plan) -> dict[str, str]:
    """The package and version behind fuzzyinv and behind each installed plugin in use."""
    plugins = (found for scope in plan.scopes for kind in scope.plugins.values() for found in kind)
    named = {f"{found.kind} {found.name}": " ".join(found.package) for found in plugins if found.package}
    return {"fuzzyinv": f"fuzzyinv {version('fuzzyinv')}", **named}


def manifest_of(plan: Plan, overrides: Sequence[str]) -> dict[str, Any]:
    libraries = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            libraries[name] = version(name)
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "cells": plan.size,
        "overrides": list(overrides),
        "inputs": [str(path) for table in plan.tables.values() for path in table.files],
        "contents": {
            str(key): [[name, digest()[:16]] for name, digest in table.parts] for key, table in plan.tables.items()
        },
        "versions": packages_of(plan),
        "libraries": libraries,
        "identity": _identity(plan),
    }


def _identity(plan: Plan) -> dict[str, str]:
    """Everything that decides the rows, under the name by which a user knows it."""
    identity = {}
    for place, scope in enumerate(plan.scopes):
        grid, suffix = scope.grid, f" (part {place + 1})" * (place > 0)
        from_table = grid.axes[0].keys() if grid.cases else ()
        for key in grid.keys:
            if key not in (*FILES, *from_table, CAUTION):
                values = grid.values_of(key)
                identity[f"{key}{suffix}"] = _short(
                    repr(values) if isinstance(values, Steps) else ",".join(map(_text, values))
                )
        for dotted, given in plan.specs[0].request.fixed.items():
            if is_setting(dotted) and dotted not in EXECUTION and given is not False:
                identity[dotted + suffix] = _short(_text(given))
        identity[f"the order of the swept keys{suffix}"] = ", ".join(str(next(iter(axis))) for axis in grid.axes)
    identity |= {f"the content of {key}": table.digest()[:16] for key, table in plan.tables.items()}
    if any(table.sales for table in plan.tables.values()):
        identity["table.history"] = "forecast"
    identity |= {f"the version of {name}": package for name, package in packages_of(plan).items()}
    return identity | {"the layout of the results": _short(repr((plan.schema.names, plan.chunk_sizes)))}


def _text(value: Any) -> str:
    if isinstance(value, Model):
        declared = [(entry.name, entry.default, entry.range) for entry in value.inputs.values()]
        return f"{value.name} {declared} {[_text(function) for function in value.formulations.values()]}"
    if callable(value):
        with suppress(OSError, TypeError):
            return inspect.getsource(value)
    return str(value) if isinstance(value, FuzzyNumber) else option_text(value) or "null"


def _short(text: str) -> str:
    return (
        text if len(text) <= 60 else f"{text[:40]}… #{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:16]}"
    )


def check_same_run(stored: Mapping[str, Any], now: Mapping[str, Any], folder: object) -> None:
    before, after = stored["identity"], now["identity"]
    changed = [key for key in dict.fromkeys([*before, *after]) if before.get(key) != after.get(key)]
    # Order and layout follow from the rest, so they are named only when nothing else explains them.
    causes = [key for key in changed if not key.startswith(("the order", "the layout"))] or changed
    if causes:
        changes = "; ".join(_change(key, stored, now) for key in causes[:6])
        raise InputError(f"cannot resume {folder}: {changes}. Undo that, or start a new run with another out")


def _change(key: str, stored: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """What differs between two manifests in one entry of their identity, in words."""
    table = key.removeprefix("the content of ")
    before, after = (manifest.get("contents", {}).get(table, []) for manifest in (stored, now))
    # One hash covers a table and all that are joined to it or stacked on it, so their own hashes tell which changed.
    if len(after) > 1 and len(before) == len(after):
        changed = (name for (name, digest), (_, earlier) in zip(after, before, strict=True) if digest != earlier)
        return f"the content of {' and '.join(changed)} has changed"
    if len(after) > 1 and not before:
        return f"the content of one of {', '.join(name for name, _ in after)} has changed"
    return f"{key} was {stored['identity'].get(key, 'not set')} and is now {now['identity'].get(key, 'not set')}"


def composed_config(specs: Sequence[RunSpec], plan: Plan | None = None) -> str:
    """The requests without the keys that say how to run, and with the defaults that all cells share."""
    requests = list({id(spec.request): spec.request for spec in specs}.values())
    first, *others = [config for scope in plan.scopes for _, config in scope.defaults()] if plan else [DEFAULTS]
    shared = {str(k): v for k, v in first.items() if v is not None and all(other.get(k) == v for other in others)}
    if plan and plan.tables:  # Written out, a default would count as typed, and would win over a column's alias.
        shared = {key: value for key, value in shared.items() if not key.startswith("params.")}
    filled = [{"model": None} | shared | request.fixed for request in requests]
    return config_text(
        [
            Request({k: v for k, v in f.items() if k not in EXECUTION}, r.swept)
            for f, r in zip(filled, requests, strict=True)
        ]
    )
