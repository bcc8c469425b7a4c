"""Plugins: found through entry points, loaded only when named, and bound to their options."""

import inspect
import re
import typing
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Annotated, Any

from fuzzyinv.contracts import InputError, Model
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.model_files import MAKER, options_in, shipped
from fuzzyinv.plugin_options import Named, element_of, entries_of, read_option, wording

KINDS = ("model", "defuzzifier", "method")
CELL_OPTIONS = {"lambda_": "lambda", "alpha": "alpha"}
"""Arguments of a defuzzifier that take a top-level key, with a value for each cell."""


@cache
def installed(kind: str) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for entry in sorted(_all_entry_points().select(group=f"fuzzyinv.{kind}s"), key=lambda entry: entry.name):
        found.setdefault(entry.name, []).append(entry)
    # A package's own model keeps its name, whatever files a later release ships.
    for name, file in shipped().items() if kind == "model" and MAKER in found else ():
        found.setdefault(name, [_ModelFile(name, file, found[MAKER][0].dist)])
    return dict(sorted(found.items()))


@dataclass(frozen=True)
class _ModelFile:
    """Stands in for an entry point."""

    name: str
    file: Path
    dist: Any

    def load(self) -> Any:
        import yaml

        options = options_in(yaml.safe_load(self.file.read_text("utf-8")), self.name)
        maker = plugin("model", options.pop("name"))
        return maker.target(**maker.checked(options))


@cache
def _all_entry_points() -> Any:
    return entry_points()


def package_of(entry: EntryPoint) -> tuple[str, str]:
    return (entry.dist.name, entry.dist.version) if entry.dist else ("unknown", "")


@dataclass(frozen=True, eq=False)
class Plugin:
    """A model, a function that makes one, a defuzzifier or a method."""

    kind: str
    name: str
    target: Any
    package: tuple[str, str] | None = None
    options: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    """The annotation and default of each keyword-only argument."""
    cell_options: tuple[str, ...] = ()

    @property
    def about(self) -> str:
        text = self.target.about if isinstance(self.target, Model) else inspect.getdoc(self.target)
        return (text or "").split("\n\n")[0].replace("\n", " ")

    def is_numeric(self, option: str) -> bool:
        annotation = self.options[option][0]
        return (typing.get_args(annotation)[0] if typing.get_origin(annotation) is Annotated else annotation) in (
            float,
            int,
        )

    def is_text(self, option: str) -> bool:
        """Whether an option takes text, or a list of texts."""
        return option in self.options and self.options[option][0] in (str, Sequence[str])

    def checked(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the given options that this plugin has, in the types that it declares."""
        options = {}
        for name, (annotation, default) in self.options.items():
            key = f"{self.kind}.{name}"
            named = entries_of(given.get(name)) | {
                own.removeprefix(f"{name}."): value for own, value in given.items() if own.startswith(f"{name}.")
            }
            if (element := element_of(annotation)) and (named := {n: v for n, v in named.items() if v is not None}):
                if not isinstance(given.get(name), Mapping | None):
                    raise InputError(f"give either {key} or {key}.{next(iter(named))}, not both")
                options[name] = Named({n: read_option(f"{key}.{n}", element, v, sums=True) for n, v in named.items()})
            elif given.get(name) is None or (element and isinstance(given[name], Mapping)):
                if default is inspect.Parameter.empty:
                    raise InputError(f"{self.name} needs {key}, which takes {wording(annotation)}")
            else:
                options[name] = read_option(key, annotation, given[name], sums=bool(element))
        return options

    def takes(self, option: str) -> bool:
        """`option` may also be one entry of an option that has names, as `define.x` is."""
        name, dot, _ = option.partition(".")
        return name in self.options and (not dot or element_of(self.options[name][0]) is not None)


def plugin(kind: str, given: Any) -> Plugin:
    """The plugin of that name, or an object of the user's own."""
    if isinstance(given, str):
        return _load(kind, given)
    if not isinstance(given, Model) and not callable(given):
        raise InputError(f"{kind} takes one of {', '.join(installed(kind))}, not {given!r}")
    return _inspect(kind, given.name if isinstance(given, Model) else getattr(given, "__name__", kind), given, None)


@cache
def _load(kind: str, name: str) -> Plugin:
    entries = installed(kind).get(name)
    if not entries:
        if same := _also_called(kind, name):
            raise InputError(f"the {kind} {name} is here called {same}. Use {kind}={same}")
        close = nearest(name, installed(kind), 0.5)
        hint = f" Did you mean {close}?" if close else ""
        raise InputError(f"unknown {kind} {name!r}.{hint} {kind} takes one of: {', '.join(installed(kind))}")
    packages = [package_of(entry) for entry in entries]
    if len(entries) > 1:
        owners = " and ".join(package for package, _ in packages)
        raise InputError(f"the {kind} {name} is registered more than once, by {owners}. Uninstall or rename one")
    try:
        return _inspect(kind, name, entries[0].load(), packages[0])
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the {kind} {name} from the package {packages[0][0]} failed to load: {cause}") from error


def _also_called(kind: str, name: str) -> str | None:
    """The plugin whose docstring gives a name, in a paragraph that starts with "Also called"."""
    words = set(re.findall("[a-z]{2,}", name.lower()))
    for other in installed(kind) if kind != "model" else ():
        with suppress(InputError):
            names = (inspect.getdoc(_load(kind, other).target) or "").partition("Also called")[2].lower().split(",")
            if len(name) > 4 and words and any(words <= set(re.findall("[a-z]{2,}", each)) for each in names):
                return other
    return None


def _inspect(kind: str, name: str, target: Any, package: tuple[str, str] | None) -> Plugin:
    if kind == "model" and isinstance(target, Model):
        return Plugin(kind, name, target, package)
    if not callable(target):
        raise InputError(f"it is a {type(target).__name__}, not {'a Model or ' * (kind == 'model')}a function")
    arguments = [
        argument
        for argument in inspect.signature(target, eval_str=True).parameters.values()
        if argument.kind is inspect.Parameter.KEYWORD_ONLY
    ]
    cell_options = tuple(
        argument.name for argument in arguments if kind == "defuzzifier" and argument.name in CELL_OPTIONS
    )
    options = {a.name: (a.annotation, a.default) for a in arguments if a.name not in cell_options}
    return Plugin(kind, name, target, package, options, cell_options)
