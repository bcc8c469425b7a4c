"""From a command line and config files to requests: files first, then their sweeps, then what is typed."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from fuzzyinv.config import kept_files
from fuzzyinv.config.groups import Groups
from fuzzyinv.config.interpolation import interpolated
from fuzzyinv.config.keys import flatten
from fuzzyinv.config.launcher import LAUNCHER, N_JOBS, NAME, settle_jobs
from fuzzyinv.config.overrides import RUN_DIR, SWEEP_DIR, parse_override
from fuzzyinv.config.request import Axis, Request, Steps, count_of
from fuzzyinv.config.yaml_files import read_yaml
from fuzzyinv.contracts import FuzzyinvWarning, InputError
from fuzzyinv.registry import KINDS, installed
from fuzzyinv.tables.formats.encodings import decode, read_bytes

_SEARCH_PATH, _MODE, _JOB_NAME = "hydra.searchpath", "hydra.mode", "hydra.job.name"
_HEEDED = (
    RUN_DIR,
    SWEEP_DIR,
    _SEARCH_PATH,
    _MODE,
    _JOB_NAME,
    "hydra.job.chdir",
    "hydra.verbose",
    LAUNCHER,
    N_JOBS,
    NAME,
)
_SET_BY_HYDRA = ("hydra.runtime.", "hydra.overrides.", "hydra.job.override_dirname", "hydra.job.config_name")
_SWEEPS = "hydra.sweeper.params."
_MOST_REQUESTS = 256

Overrides = dict[str, Axis]


def compose(
    words: Sequence[str], config_dirs: Sequence[str] = (), config_name: str | None = None, multirun: bool = False
) -> list[Request]:
    """One request for each combination of the config files, and of the dicts, that the overrides sweep."""
    now, name = datetime.now(), config_name or "config"
    with kept_files.restored(words) as kept:
        search_path = _search_path(words, Groups.of(config_dirs, kept=kept), name, now)
        groups = Groups.of(config_dirs, search_path, kept)
        typed = _parsed(words, groups)
        for key in typed:
            if key.startswith(("hydra.", "hydra/")) and key not in _HEEDED:
                raise InputError(f"{key} is not supported: fuzzyinv runs the sweep itself. Use out, jobs and engine")
        found = list(_Composer(groups, name, bool(config_dirs or config_name), typed).requests(typed))
    for request, hydra in found:
        sweeps = multirun or len(found) > 1 or bool(request.swept)
        _settle_folder(request, hydra, typed, sweeps)
        settle_jobs(request, hydra, typed)
        hydra |= {"hydra.overrides.task": list(words), "hydra.job.override_dirname": ",".join(sorted(words))}
    return [interpolated(request, hydra, now) for request, hydra in found]


def _parsed(words: Sequence[str], groups: Groups) -> Overrides:
    typed: Overrides = {}
    for key, values in (parse_override(word, groups.options) for word in words):
        if not count_of(values):
            typed = {old: given for old, given in typed.items() if not old.startswith(f"{key}.")}
        typed[key] = values
    return typed


def _search_path(words: Sequence[str], groups: Groups, name: str, now: datetime) -> list[str]:
    """As typed, or else as in the primary config, which is the only file that Hydra allows to set it."""
    given: Any = None
    if typed := [word for word in words if word.lstrip("+").startswith(f"{_SEARCH_PATH}=")]:
        given = parse_override(typed[-1], groups.options)[1][0]
    elif files := [file for folder in groups.own if (file := folder / f"{name.removesuffix('.yaml')}.yaml").is_file()]:
        given = flatten(read_yaml(decode(read_bytes(files[0]), str(files[0]))[0], str(files[0]))).get(_SEARCH_PATH)
    if not isinstance(given, list | None):
        raise InputError(f"{_SEARCH_PATH} takes a list, such as [file://conf]")
    if not given:
        return []
    from fuzzyinv.config.hydra_adapter import resolve

    return resolve({"searchpath": given}, "searchpath", now)


@dataclass
class _Composer:
    groups: Groups
    name: str
    has_files: bool
    typed: Overrides
    files: dict[str, str] = field(default_factory=dict)
    """The text of each of the user's files that has been read. All requests share it."""

    def requests(self, overrides: Overrides, with_sweeps: bool = False) -> Iterator[tuple[Request, dict[str, Any]]]:
        """Each request with its `hydra.*` settings. `with_sweeps` says that the files' own sweeps are included."""
        chosen = {key: values or [None] for key, values in overrides.items() if self.groups.chooses_files(key, values)}
        for options in product(*chosen.values()):
            choices = dict(zip(chosen, options, strict=True))
            fixed, hydra = self._from_files(choices, with_sweeps) if choices or self.has_files else ({}, {})
            if not with_sweeps and (sweeps := _parsed(_sweeps_in(hydra), self.groups)):
                own = {key: values for key, values in sweeps.items() if key not in overrides}
                yield from self.requests(own | overrides | {key: [value] for key, value in choices.items()}, True)
                continue
            runtime = {"hydra.runtime.cwd": str(Path.cwd()), "hydra.job.config_name": self.name, _JOB_NAME: "fuzzyinv"}
            for values in _without_dict_sweeps({key: overrides[key] for key in overrides if key not in choices}):
                request = Request(dict(fixed), files=self.files)
                for key, given in values.items():
                    request.put(key, given)
                typed_hydra = {
                    key: request.fixed.pop(key) for key in list(request.fixed) if key.startswith(("hydra.", "hydra/"))
                }
                named = {f"hydra.runtime.choices.{kind}": f"${{{kind}}}" for kind in KINDS if kind not in choices}
                yield request, runtime | hydra | named | typed_hydra

    def _flat(self, name: str | None, choices: Mapping[str, Any], complete: bool = True) -> dict[str, Any]:
        from fuzzyinv.config.hydra_adapter import compose_files  # Only config files need it, and it is slow to load.

        config, texts = compose_files(self.groups.folders, name, choices, complete=complete)
        self.files.update(kept_files.by_name(texts, self.groups.own))
        return flatten(config)

    def _composed(self, choices: Mapping[str, Any], with_sweeps: bool) -> dict[str, Any]:
        try:
            return self._flat(self.name, choices)
        except InputError as error:
            if not (asked := re.search(r"You must specify '([^']+)'", str(error))):
                raise
            # `model: ???` in a defaults list is answered by typed plugins, which are applied afterwards.
            if asked[1] in KINDS and asked[1] in self.typed.keys() - choices.keys():
                return self._composed({**choices, asked[1]: next(iter(installed(asked[1])))}, with_sweeps)
            # The files' own sweep may answer it too.
            config = self._flat(self.name, choices, complete=False)
            if not with_sweeps and _sweeps_in(config):
                return config
            raise

    def _from_files(self, choices: Mapping[str, Any], with_sweeps: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        config = self._composed(choices, with_sweeps)
        for kind in (kind for kind in KINDS if choices.get(kind) is not None and kind in self.typed):
            # A file that comes later in the defaults list must not undo a choice that was typed.
            alone = self._flat(None, {kind: choices[kind]})
            own = {kind: choices[kind]} | {key: value for key, value in alone.items() if key.partition(".")[0] == kind}
            config = own | config if config.get(kind) == own[kind] else config | own
        defaults = _hydras_defaults()
        hydra = {key: value for key, value in config.items() if key.startswith("hydra.") and defaults.get(key) != value}
        if unheeded := [key for key in hydra if not key.startswith((*_HEEDED, *_SET_BY_HYDRA, _SWEEPS))]:
            message = f"{unheeded[0]} is not supported, and has no effect: fuzzyinv runs the sweep itself."
            warnings.warn(f"{message} Use out, jobs and engine.", FuzzyinvWarning, stacklevel=2)
        fixed = {k: v for k, v in config.items() if not k.startswith("hydra.") and (v is not None or "." in k)}
        return fixed, hydra


def _sweeps_in(config: Mapping[str, Any]) -> list[str]:
    listed = {key.removeprefix(_SWEEPS): value for key, value in config.items() if key.startswith(_SWEEPS)}
    return [f"{key}={'null' if value is None else value}" for key, value in listed.items()]


@cache
def _hydras_defaults() -> dict[str, Any]:
    from fuzzyinv.config.hydra_adapter import compose_files

    return flatten(compose_files([], None, {})[0])


def _without_dict_sweeps(overrides: Overrides) -> Iterator[Overrides]:
    """A swept dict sets several keys, so each makes a request. To keep their order, so do the sweeps before it."""
    swept = [key for key, values in overrides.items() if count_of(values) > 1]
    listed = (key for key in swept if not isinstance(overrides[key], Steps))
    outer = [key for key in listed if any(isinstance(value, Mapping) for value in overrides[key])]
    before = swept[: swept.index(outer[-1]) + 1] if outer else []
    if prod(count_of(overrides[key]) for key in before) <= _MOST_REQUESTS:
        outer = before
    for values in product(*map(overrides.__getitem__, outer)):
        yield overrides | {key: [value] for key, value in zip(outer, values, strict=True)}


def _settle_folder(request: Request, hydra: Mapping[str, Any], typed: Overrides, sweeps: bool) -> None:
    """`hydra.run.dir` serves a single run and `hydra.sweep.dir` a sweep. Either stands in for the other if alone."""
    order = (SWEEP_DIR, RUN_DIR) if sweeps or str(hydra.get(_MODE)).endswith("MULTIRUN") else (RUN_DIR, SWEEP_DIR)
    given = [key for key in order if hydra.get(key)]
    if given and "out" not in typed and ("out" not in request.fixed or any(key in typed for key in given)):
        request.fixed["out"] = hydra[given[0]]
