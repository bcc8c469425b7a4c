"""All contact with Hydra and OmegaConf: the override grammar, the composition of config files, and interpolation.

Hydra composes once for each combination of config files. Swept values never pass through it, and its global
instance is left alone, so this works beside another Hydra application.
"""

import platform
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

# The public compose API needs the global instance, which belongs to the caller's own application.
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from fuzzyinv.config.launcher import LAUNCHER
from fuzzyinv.config.request import Axis, Steps
from fuzzyinv.config.yaml_files import read_yaml
from fuzzyinv.contracts import InputError
from fuzzyinv.model_files import is_shipped, options_in
from fuzzyinv.registry import KINDS, installed
from fuzzyinv.tables.formats.encodings import decode, read_bytes

_TEXTS_READ: ContextVar[dict[Path, str]] = ContextVar("texts_read")
"""Where `_Files` notes what it reads. Hydra makes its own instances of that class, so they can be handed nothing."""


class GrammarError(InputError):
    """A value is not in Hydra's override grammar."""


class _Files(FileConfigSource):
    """Config files in any encoding, with numbers and keys read as `yaml_files` describes."""

    @staticmethod
    def scheme() -> str:
        return "fuzzyinv-files"

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = decode(read_bytes(path), str(path))[0]
        _TEXTS_READ.get({})[path] = text
        header = self._get_header_dict("\n".join(text[:2000].splitlines()))
        # An experiment sets top-level keys, whether or not its author remembered to say so.
        if header["package"] is None and config_path.startswith("experiment/"):
            header["package"] = "_global_"
        content = read_yaml(text, str(path))
        if config_path.startswith("model/") and header["package"] is None:
            content = {"name": path.stem} if is_shipped(path) else options_in(content, path.stem)
            # Hydra would take the model's option `defaults` for its own defaults list.
            if isinstance(content.get("defaults"), dict):
                content |= {f"defaults.{key}": value for key, value in content.pop("defaults").items()}
        try:
            return ConfigResult(self.provider, self.full_path(), OmegaConf.create(content), header)
        except OmegaConfBaseException as error:
            raise InputError(f"{path}: {error.full_key} cannot be used: {str(error).splitlines()[0]}") from None


class _Plugins(FileConfigSource):
    """The config groups `model`, `defuzzifier` and `method`, filled from entry points; and any launcher, by name."""

    @staticmethod
    def scheme() -> str:
        return "fuzzyinv-plugins"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path in ("", *KINDS)

    def is_config(self, config_path: str) -> bool:
        kind, _, name = config_path.removesuffix(".yaml").partition("/")
        is_launcher = config_path.startswith(f"{LAUNCHER}/") and name != "launcher/basic"
        return is_launcher or (kind in KINDS and name in installed(kind))

    def list(self, config_path: str, results_filter: Any) -> list[str]:
        return [*installed(config_path)] if config_path in KINDS else []

    def load_config(self, config_path: str) -> ConfigResult:
        name = config_path.removesuffix(".yaml").rpartition("/")[2]
        config = {"name": name} | ({"n_jobs": -1} if config_path.startswith(LAUNCHER) else {})
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create(config), {"package": None})


def read_override(text: str, options: Callable[[], list[str]]) -> tuple[Axis, bool]:
    """The one or more values to the right of an override's equals sign, and whether to shuffle them."""
    try:
        parsed = _parser().parse_override(f"key={text}").value()
    except HydraException as error:
        raise GrammarError(str(error).splitlines()[0]) from None
    except (ValueError, RecursionError):  # A whole number of thousands of digits, or brackets that never close.
        raise GrammarError("it is too long or too deeply nested") from None
    if isinstance(parsed, IntervalSweep):
        raise InputError(f"{text} has no steps to sweep. Use range(), or [low,high] for a fuzzy interval")
    if isinstance(parsed, Glob):
        return parsed.filter(options()), False
    if isinstance(parsed, RangeSweep):
        return _steps(parsed), parsed.shuffle
    return (_unquoted(parsed.list), parsed.shuffle) if isinstance(parsed, ChoiceSweep) else ([_unquoted(parsed)], False)


@cache
def _parser() -> OverridesParser:
    functions = create_functions()
    functions.functions["sort"] = partial(_sort, functions.functions["sort"])
    return OverridesParser(functions)


def _sort(stock: Callable[..., Any], *values: Any, reverse: bool = False, **named: Any) -> Any:
    """Hydra 1.3 turns a range round from its stop, which need not be one of its steps."""
    sweep = named.get("sweep", values[0] if len(values) == 1 else None)
    if not isinstance(sweep, RangeSweep):
        return stock(*values, reverse=reverse, **named)
    if (sweep.step < 0) == reverse:
        return sweep
    start, stop, step = _steps(sweep).turned()
    return replace(sweep, start=start, stop=stop, step=step)


def _steps(sweep: RangeSweep) -> Steps:
    return Steps(sweep.start or 0, sweep.stop or 0, sweep.step)


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(part) for part in value]
    if isinstance(value, dict):
        return {key: _unquoted(part) for key, part in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def compose_files(
    folders: Sequence[Path], name: str | None, choices: Mapping[str, Any], *, complete: bool = True
) -> tuple[dict[str, Any], dict[Path, str]]:
    """The config as Hydra composes it, with `hydra` itself and nothing resolved; and the text of each file read.

    A choice of None drops its group. Unless `complete`, a mandatory group may be left unchosen.
    """
    from hydra.core.plugins import Plugins

    for source in (_Files, _Plugins):
        Plugins.instance().register(source)
    search = ConfigSearchPathImpl()
    search.append("hydra", "pkg://hydra.conf")
    for place, folder in enumerate(folders):
        search.append("main" if place == 0 else "fuzzyinv", f"{_Files.scheme()}://{folder}")
    search.append("plugins", f"{_Plugins.scheme()}://")
    search.append("schema", "structured://")

    def load(wanted: Mapping[str, Any], appended: set[str]) -> Any:
        overrides = [
            f"~{key}" if value is None else f"{'+' * (key in appended)}{key}={_quoted(value)}"
            for key, value in wanted.items()
        ]
        try:
            mode = RunMode.RUN if complete else RunMode.MULTIRUN
            return ConfigLoaderImpl(search).load_configuration(name, overrides, mode, validate_sweep_overrides=False)
        except HydraException as error:
            # Users need not know whether a group is in the defaults list, where it takes no plus sign.
            if absent := {key for key in wanted.keys() - appended if f"Could not override '{key}'" in str(error)}:
                return load(wanted, appended | absent)
            if absent := {key for key in wanted if f"Could not delete '{key}'" in str(error)}:
                return load({key: value for key, value in wanted.items() if key not in absent}, appended)
            raise

    texts: dict[Path, str] = {}
    noting = _TEXTS_READ.set(texts)
    try:
        with warnings.catch_warnings(action="ignore"):  # Hydra's notes on its own upgrades.
            config: Any = OmegaConf.to_container(load(choices, set()), resolve=False)
    except RecursionError:
        # Hydra reads each file once, so the last one read is the one whose defaults close the circle.
        raise InputError(
            f"the defaults list of {[*texts][-1]} includes that file itself, or one that includes it. "
            "Take that entry out. For a file's own keys, write _self_"
        ) from None
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        if isinstance(cause := error.__cause__ or error, InputError):
            raise cause from None
        lines = (str(error) or str(cause)).split("\n\n" if isinstance(error, MissingConfigException) else "\n\n\n")[0]
        raise InputError(f"cannot compose the config: {' '.join(lines.split())}") from None
    finally:
        _TEXTS_READ.reset(noting)
    return config, texts


def _quoted(choice: Any) -> str:
    """An option of a group, or a list of them, in Hydra's grammar. In quotes, a name may be any text."""
    if isinstance(choice, list):
        return f"[{','.join(map(_quoted, choice))}]"
    return QuotedString(str(choice), Quote.single).with_quotes()


def resolve(tree: Mapping[str, Any], key: str, now: datetime) -> Any:
    """The value at a dotted key of a nested config, with its interpolations resolved."""
    try:
        with _hydras_resolvers(now):
            found: Any = OmegaConf.create(dict(tree), flags={"allow_objects": True})
            for step in key.split("."):
                found = found[step]
            return OmegaConf.to_container(found, resolve=True) if OmegaConf.is_config(found) else found
    except OmegaConfBaseException as error:
        raise InputError(f"cannot resolve {key}: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise InputError(f"cannot resolve {key}: its interpolations are nested too deeply") from None


@contextmanager
def _hydras_resolvers(now: datetime) -> Iterator[None]:
    """Hydra would register these for good, and over any that the caller has."""

    def python_version(level: str = "minor") -> str:
        return ".".join(platform.python_version_tuple()[: ("major", "minor", "micro").index(level) + 1])

    resolvers: dict[str, Callable[..., str]] = {
        "now": lambda form: now.strftime(form),
        "python_version": python_version,
    }
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):  # OmegaConf 2.4 renames the method.
        for name, resolver in resolvers.items():
            if not OmegaConf.has_resolver(name):
                OmegaConf.register_new_resolver(name, resolver)
                stack.callback(OmegaConf.clear_resolver, name)
        yield
