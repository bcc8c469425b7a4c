"""All contact with Hydra: its override grammar, its composition of config files, and interpolation.

Hydra composes once for each combination of config files. Swept values never pass through it, and
its global state is left alone, so this works beside another Hydra application.
"""

import random
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.core_plugins.importlib_resources_config_source import ImportlibResourcesConfigSource
from hydra._internal.core_plugins.structured_config_source import StructuredConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Glob, QuotedString, RangeSweep
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from fuzzyinv.config.interpolation import interpolated
from fuzzyinv.config.keys import flatten, is_text
from fuzzyinv.config.request import Axis, Request, Steps, count_of
from fuzzyinv.config.yaml_files import nested, read_yaml
from fuzzyinv.contracts import InputError
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.registry import KINDS, installed
from fuzzyinv.tables.text import decode, read_bytes

_FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_HARMLESS = ("hydra.mode", "hydra.job.chdir", "hydra.job.name", "hydra.verbose", "hydra.searchpath")
_HYDRA_FUNCTIONS = r"(choice|range|glob|sort|shuffle|interval|tag|int|float|str|bool)\("
_LONGEST_SHUFFLE = 1_000_000


class _Files(FileConfigSource):
    """Config files in any encoding, with numbers and keys read as `yaml_files` describes."""

    @staticmethod
    def scheme() -> str:
        return "fuzzyinv-files"

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = decode(read_bytes(path), str(path))[0]
        header = self._get_header_dict("\n".join(text[:2000].splitlines()))
        # An experiment sets top-level keys, whether or not its author remembered to say so.
        if header["package"] is None and config_path.startswith("experiment/"):
            header["package"] = "_global_"
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create(read_yaml(text, str(path))), header)


class _Plugins(FileConfigSource):
    """The config groups `model`, `defuzzifier` and `method`, filled from entry points."""

    @staticmethod
    def scheme() -> str:
        return "fuzzyinv-plugins"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path in ("", *KINDS)

    def is_config(self, config_path: str) -> bool:
        kind, _, name = config_path.removesuffix(".yaml").partition("/")
        return kind in KINDS and name in installed(kind)

    def list(self, config_path: str, results_filter: Any) -> list[str]:
        return [*installed(config_path)] if config_path in KINDS else []

    def load_config(self, config_path: str) -> ConfigResult:
        name = config_path.removesuffix(".yaml").partition("/")[2]
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create({"name": name}), {"package": None})


def compose(overrides: Sequence[str], config_dirs: Sequence[str] = (), config_name: str | None = None) -> list[Request]:
    """One request for each combination of config files that the overrides choose."""
    for folder in config_dirs:
        if not Path(folder).is_dir():
            raise InputError(f"the config folder {folder} does not exist")
    folders = [*(Path(folder).resolve() for folder in config_dirs), Path(import_module("fuzzyinv_conf").__path__[0])]
    typed = dict(_parse(text, folders) for text in overrides)
    groups = {key: values for key, values in typed.items() if _names_files(key, values, folders)}
    requests = []
    for chosen in product(*groups.values()):
        request = Request()
        if groups or config_dirs or config_name:
            request = _from_files(folders, config_name or "config", dict(zip(groups, chosen, strict=True)))
        for key, values in typed.items():
            if key not in groups:
                _apply(request, key, values)
        requests.append(interpolated(request, _call_resolvers))
    return requests


def _options(group: str, folders: Sequence[Path]) -> list[str]:
    valid = re.fullmatch(r"[\w\-]+(/[\w\-]+)*", group)
    return sorted({file.stem for folder in folders for file in (folder / group).glob("*.yaml")}) if valid else []


def _names_files(key: str, values: Axis, folders: Sequence[Path]) -> bool:
    options = _options(key.partition("@")[0], folders)
    if not options or isinstance(values, Steps) or not values or any(isinstance(value, Mapping) for value in values):
        return False
    if key in KINDS:
        return any(value in options for value in values)
    for name in (name for value in values for name in (value if isinstance(value, list) else [value])):
        if str(name).removesuffix(".yaml") not in options:
            raise InputError(
                f"unknown {key} {name!r}. Did you mean {nearest(str(name), options)}? There are: {', '.join(options)}"
            )
    return True


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def _parse(text: str, folders: Sequence[Path]) -> tuple[str, Axis]:
    """The key of an override, and its values: one, several for a sweep, or none for a deletion."""
    written, equals, value = text.partition("=")
    key = written.strip().lstrip("+~")
    if written.startswith("~"):
        return key, []
    if not equals or not key:
        raise InputError(f"{text!r} is neither a command nor KEY=VALUE. Write lists without spaces, or quote them")
    key = next(iter(flatten({key: None})))
    # Hydra's grammar has no room for the brackets and accents that paths have.
    if key.startswith("columns.") and value != "null":
        return key, [value[1:-1] if re.fullmatch(r"'[^']*'|\"[^\"]*\"", value) else value]
    if (is_text(key) or key in _FOLDER_KEYS) and value[:1] not in "'\"" and value != "null":
        sweeps = key.endswith("_file") and "," in value and not Path(value).exists()
        return key, list(value.split(",")) if sweeps else [value]
    try:
        parsed = _parser().parse_override(f"key={value}").value()
    except HydraException as error:
        if key.startswith(tuple(f"{kind}." for kind in KINDS)) and not re.match(_HYDRA_FUNCTIONS, value):
            parts = split_at_commas(value)  # It may be a formula, or several.
            return key, [value] if len(parts) == 1 else [_parse(f"{key}={part}", folders)[1][0] for part in parts]
        if key.startswith(("params.", "items.")) and not re.match(r"\w+\(", value):
            # It may be a number as a table would hold it. Commas sweep only beside those that Hydra cannot spell.
            parts = split_at_commas(value) if re.search("[±;]", value) else [value]
            return key, [value] if len(parts) == 1 else [_parse(f"{key}={part}", folders)[1][0] for part in parts]
        raise InputError(f"cannot read the value of {key}: {value!r} ({str(error).splitlines()[0]})") from None
    if isinstance(parsed, Glob):
        names = [*installed(key), *_options(key, folders)] if key in KINDS else _options(key, folders)
        values: Axis = parsed.filter(names)
    elif isinstance(parsed, RangeSweep):
        values = Steps(parsed.start or 0, parsed.stop or 0, parsed.step)
    elif isinstance(parsed, ChoiceSweep):
        values = [_unquoted(choice) for choice in parsed.list]
    elif type(parsed).__name__ == "IntervalSweep":
        raise InputError(f"{key}: interval() has no steps to sweep. Use range(), or [low,high] for a fuzzy interval")
    else:
        return key, [_unquoted(parsed)]
    if not count_of(values):
        raise InputError(f"{key}={value} has no values")
    if getattr(parsed, "shuffle", False):
        if count_of(values) > _LONGEST_SHUFFLE:
            raise InputError(f"{key}: shuffle takes at most {_LONGEST_SHUFFLE:,} values")
        values = random.Random(0).sample(list(values), count_of(values))  # Seeded, so that the run can resume.
    return key, values


def split_at_commas(text: str) -> list[str]:
    """At those that are outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(part) for part in value]
    if isinstance(value, dict):
        return {key: _unquoted(part) for key, part in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def _apply(request: Request, key: str, values: Axis) -> None:
    if key.startswith(("hydra.", "hydra/")) and key not in _FOLDER_KEYS:
        if key not in _HARMLESS:
            raise InputError(f"{key} is not supported: fuzzyinv runs the sweep itself. Use out, jobs and engine")
        return
    key = "out" if key in _FOLDER_KEYS else key
    for given in (request.fixed, request.swept):
        for old in [old for old in given if old == key or (not count_of(values) and old.startswith(f"{key}."))]:
            del given[old]
    if count_of(values) == 1:
        request.fixed |= flatten({key: values[0]})
    elif count_of(values):
        request.swept[key] = values


def _from_files(folders: Sequence[Path], name: str, choices: Mapping[str, Any]) -> Request:
    # Hydra's own config names these two, and importing them registers them.
    from hydra._internal.core_plugins import basic_launcher, basic_sweeper  # noqa: F401

    setup_globals()
    for source in (ImportlibResourcesConfigSource, StructuredConfigSource, FileConfigSource, _Files, _Plugins):
        with suppress(ValueError):  # Registered already.
            SourcesRegistry.instance().register(source)
    search = ConfigSearchPathImpl()
    search.append("hydra", "pkg://hydra.conf")
    for place, folder in enumerate(folders):
        search.append("main" if place == 0 else "fuzzyinv", f"{_Files.scheme()}://{folder}")
    search.append("plugins", f"{_Plugins.scheme()}://")
    search.append("schema", "structured://")

    def load(appended: set[str]) -> Any:
        overrides = [f"{'+' * (key in appended)}{key}={str(value).replace(' ', '')}" for key, value in choices.items()]
        try:
            return ConfigLoaderImpl(search).load_configuration(
                name, overrides, RunMode.MULTIRUN, validate_sweep_overrides=False
            )
        except HydraException as error:
            # Users need not know whether a group is in the defaults list, where it takes no plus sign.
            if absent := {key for key in choices.keys() - appended if f"Could not override '{key}'" in str(error)}:
                return load(appended | absent)
            raise

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Hydra's notes on its own upgrades.
            config: Any = OmegaConf.to_container(load(set()), resolve=False)
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        if isinstance(cause := error.__cause__ or error, InputError):
            raise cause from None
        lines = str(error).split("\n\n" if isinstance(error, MissingConfigException) else "\n\n\n")[0]
        raise InputError(f"cannot compose the config: {' '.join(lines.split())}") from None
    hydra = config.pop("hydra")
    request = Request(
        {key: value for key, value in flatten(config).items() if value not in (None, "???") or "." in key}
    )
    for folder in (hydra["run"]["dir"], hydra["sweep"]["dir"]):
        if not re.fullmatch(r"(outputs|multirun)/\$\{now:%Y-%m-%d}/\$\{now:%H-%M-%S}", folder):
            request.fixed.setdefault("out", folder)
    for key, value in flatten(hydra["sweeper"].get("params") or {}).items():
        written = "null" if value is None else str(value)
        _apply(request, *_parse(f"{key}={written}", folders))
    return request


def _call_resolvers(key: str, text: str, sources: Mapping[str, Any]) -> Any:
    setup_globals()
    try:
        plain = {name: str(source) if hasattr(source, "levels") else source for name, source in sources.items()}
        found = OmegaConf.create(nested(plain) | {"_value": text})["_value"]
        return OmegaConf.to_container(found, resolve=True) if OmegaConf.is_config(found) else found
    except OmegaConfBaseException as error:
        raise InputError(f"cannot resolve {key}={text}: {str(error).splitlines()[0]}") from None
