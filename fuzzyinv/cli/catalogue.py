"""The commands `list` and `describe`."""

import inspect
from argparse import Namespace
from pathlib import Path
from typing import Any

from fuzzyinv.cli.terminal import say, show_table
from fuzzyinv.config.groups import Groups
from fuzzyinv.config.keys import DEFAULTS, DEFUZZIFIER, METHOD, PROPAGATION, Key, param, unknown_key
from fuzzyinv.config.parsing import option_text
from fuzzyinv.config.spec import spec_of
from fuzzyinv.contracts import InputError, Model
from fuzzyinv.planning.examples import required_parameters
from fuzzyinv.planning.plugin_lookup import Config, defaults_of, model_of
from fuzzyinv.plugin_options import wording
from fuzzyinv.registry import CELL_OPTIONS, KINDS, Plugin, installed, package_of, plugin
from fuzzyinv.report.template import write_template
from fuzzyinv.results.glossary import shown
from fuzzyinv.system import quoted


def list_plugins(arguments: Namespace) -> int:
    if arguments.words:
        raise InputError(f"list takes no arguments, but got {arguments.words[0]!r}")
    for kind in KINDS:
        rows = []
        for name, entries in installed(kind).items():
            try:
                about = plugin(kind, name).about
            except InputError as error:
                about = f"UNUSABLE: {error}"
            rows.append([name, ", ".join(" ".join(package_of(entry)) for entry in entries), about])
        rows += ([name, "--config-dir", ""] for name in Groups.of(arguments.config_dir).files(kind))
        show_table([kind, "package", ""], rows)
        say()
    return 0


def describe(arguments: Namespace) -> int:
    from fuzzyinv.config.composition import compose

    names = [word for word in arguments.words if "=" not in word]
    kind = next((kind for kind in KINDS if names and names[0] in installed(kind)), "model")
    words = [*(f"{kind}={name}" for name in names), *(word for word in arguments.words if "=" in word)]
    requests = compose(words, arguments.config_dir, arguments.config_name)
    config = spec_of(requests[0]).fixed
    kind = next((kind for kind in KINDS if Key(kind) in config), "")
    if not kind or len(names) > 1 or len(requests) > 1 or requests[0].swept:
        raise InputError(
            f"describe takes one model, defuzzifier or method. The models are: {', '.join(installed('model'))}"
        )
    found = plugin(kind, config[Key(kind)])
    known = [kind, *(f"{kind}.{name}" for name in found.options)]
    if stray := next((key for key in config if key.section == kind and key.name and not found.takes(key.name)), None):
        raise unknown_key(stray, known, {})
    if kind != "model":
        say(f"{found.name}: {found.about}")
    elif arguments.template:
        key = write_template(model := model_of(config), Path(arguments.template))
        needed = [*_config_flags(arguments), *words, *_keys_beside_items(model, config)]
        command = " ".join(map(quoted, [*needed, f"{key}={arguments.template}"]))
        say(f"Wrote {arguments.template}. Fill it in, then run: fuzzyinv {command}")
        return 0
    elif arguments.latex:
        from fuzzyinv.report.typesetting import LATEX

        if not (lines := LATEX.lines(model_of(config))):
            raise InputError(f"{found.name} is written in Python, and has no formulas to print. See docs/models")
        for line in lines:
            say(f"\\[ {line} \\]")
        return 0
    elif isinstance(found.target, Model) or any(key.section == kind and key.name for key in config):
        _describe_model(found.name, model_of(config))
    else:
        try:
            _describe_model(found.name, model_of(config))
        except InputError:  # It makes no model until it has options, which are listed next.
            say(f"{found.name}: {found.about}")
    _describe_options(found, config)
    return 0


def _config_flags(arguments: Namespace) -> list[str]:
    flags = [word for folder in arguments.config_dir for word in ("--config-dir", folder)]
    return [*flags, "--config-name", arguments.config_name] if arguments.config_name else flags


def _keys_beside_items(model: Model, config: Config) -> list[str]:
    """A table of items has no column for what all items share, and with it the example no longer gives those values."""
    if not model.per_item:
        return []
    example = defaults_of(model, "exact", True)
    keys = (param(parameter.name) for parameter in required_parameters(model) if not parameter.per_item)
    values = {key: "VALUE" if example[key] is None else str(example[key]) for key in keys if key not in config}
    return [f"{key}={value.removesuffix('.0')}" for key, value in values.items()]


def _describe_options(found: Plugin, config: Config) -> None:
    rows = [
        [key, str(DEFAULTS[Key(key)]), "a number from 0 to 1"] for key in (CELL_OPTIONS[n] for n in found.cell_options)
    ]
    for name, (annotation, default) in found.options.items():
        value = config.get(option := Key(found.kind, name), None if default is inspect.Parameter.empty else default)
        rows.append([str(option), option_text(value) or "", wording(annotation)])
    _section(["option", "value", "takes"], rows)


def _describe_model(name: str, model: Model) -> None:
    say(f"{name}: {model.about}")
    if model.source:
        say(f"Source: {model.source}")
    _section(["formula", ""], [[name, text] for name, text in model.formulas.items()])
    defaults = defaults_of(model, "exact", True)

    def default(entry: Any) -> str:
        of_items = [v for key, v in defaults.items() if key.item and key.name == entry.name]
        return " | ".join(shown(value) for value in of_items or [defaults[param(entry.name)]])

    for title, entries in (("parameter", model.parameters), ("decision", model.decisions)):
        rows = []
        for entry in entries:
            takes = f"{'whole, ' * getattr(entry, 'integer', False)}{entry.range}"
            rows.append(
                [
                    entry.name,
                    entry.symbol,
                    entry.unit,
                    default(entry),
                    takes,
                    entry.about + " (per item)" * entry.per_item,
                ]
            )
        _section([title, "symbol", "unit", "default", "range", ""], rows)
    aims = [
        [o.name, "maximise" if o.maximise else "minimise", o.unit, o.about + " (only with a goal)" * o.needs_goal]
        for o in model.objectives
    ]
    _section(["objective", "aim", "unit", ""], aims)
    _section(["constraint", ""], [[constraint.name, constraint.about] for constraint in model.constraints])
    _section(["output", "symbol", "unit", ""], [[o.name, o.symbol, o.unit, o.about] for o in model.outputs])
    say()
    for formulation in model.formulations:
        own = defaults_of(model, formulation, True)
        keys = [key for key, value in own.items() if value != DEFAULTS.get(key) and not key.is_input]
        settings = (
            f"{key}={option_text(own[key])}" for key in dict.fromkeys([PROPAGATION, DEFUZZIFIER, METHOD, *keys])
        )
        say(f"Defaults with formulation={formulation}: {' '.join(settings)}")


def _section(headers: list[str], rows: list[list[str]]) -> None:
    if rows:
        say()
        show_table(headers, rows)
