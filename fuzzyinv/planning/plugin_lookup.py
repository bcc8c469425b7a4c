"""From the keys that name plugins to a model, its defaults, and a setup."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from fuzzyinv.compile.setup import Setup
from fuzzyinv.config.keys import (
    DEFAULTS,
    FORMULATION,
    LIMITS,
    METHOD,
    MODEL,
    PROPAGATION,
    PROVE,
    TIME_UNIT,
    Key,
    flatten,
    param,
)
from fuzzyinv.config.parsing import parse_all
from fuzzyinv.contracts import InputError, Model
from fuzzyinv.fuzzy.cuts import as_polyline
from fuzzyinv.fuzzy.interval import Interval, ends_of
from fuzzyinv.fuzzy.number import read_number
from fuzzyinv.fuzzy.propagation import PROPAGATIONS
from fuzzyinv.planning.free_parameters import with_free
from fuzzyinv.registry import CELL_OPTIONS, KINDS, Plugin, plugin

Config = Mapping[Key, Any]
"""The keys of one cell."""


def options_in(config: Config, kind: str) -> dict[str, Any]:
    return {key.name: value for key, value in config.items() if key.section == kind and key.name}


def model_of(config: Config) -> Model:
    """With any parameter that is set to `free` as a decision."""
    found = plugin("model", config[MODEL])
    model = found.target
    if not isinstance(model, Model):
        model = _made(found.target, tuple(found.checked(options_in(config, "model")).items()))
    freed = tuple(p.name for p in model.parameters if isinstance(config.get(param(p.name)), str))
    for name in freed:
        ends = config.get(Key("bounds", name))
        if not isinstance(ends, tuple) or not np.isfinite(ends).all():
            raise InputError(f"params.{name} takes free only together with the two numbers bounds.{name}=[low,high]")
    return with_free(model, freed) if freed else model


@lru_cache(maxsize=4096)
def _made(factory: Callable[..., Any], options: tuple[tuple[str, Any], ...]) -> Model:
    try:
        model = factory(**dict(options))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{factory.__name__} failed to make a model: {type(error).__name__}: {error}") from error
    if not isinstance(model, Model):
        raise InputError(f"{factory.__name__} returned a {type(model).__name__}, not a Model")
    for dotted in flatten({**model.example, **model.defaults}):
        check_entries(dotted, f"in the model {model.name}, ")
    return model


def check_entries(dotted: str, place: str = "") -> None:
    """Refuse a list or a single value under a key such as `params`, which takes entries by name."""
    key = Key.parse(dotted)
    if key.section in KINDS or not key.entry.is_family or (key.item if key.section == "items" else key.name):
        return
    steps = key.entry.name.split(".")
    in_yaml = ": {".join(steps) + ": VALUE" + "}" * (len(steps) - 1)
    raise InputError(
        f"{place}{key} takes entries by name, and not a list or one value. "
        f"Write {key.entry.name}=VALUE, or in a file `{in_yaml}`"
    )


@lru_cache(maxsize=4096)
def defaults_of(model: Model, formulation: str | None, with_example: bool) -> dict[Key, Any]:
    """The value of each key that a user leaves out."""
    given = parse_all({"params": {name: entry.default for name, entry in model.inputs.items()}})
    given |= parse_all(model.defaults)
    if formulation == "published":
        given |= parse_all(model.published_defaults)
    if with_example:
        given |= parse_all(model.example)
    return DEFAULTS | given


def cell_options_of(defuzzifier: Plugin, values: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a defuzzifier that take top-level keys."""
    return {argument: values[CELL_OPTIONS[argument]] for argument in defuzzifier.cell_options}


def bound(kind: str, config: Config) -> tuple[Plugin, Callable[..., Any]]:
    found = plugin(kind, config[Key(kind)])
    return found, partial(found.target, **found.checked(options_in(config, kind)))


def gives_interval(config: Config) -> bool:
    found, defuzzify = bound("defuzzifier", config)
    numbers = [read_number([1, 2, 3]), read_number([10, 30, 40, 90])]
    options = cell_options_of(found, dict.fromkeys(CELL_OPTIONS.values(), np.array([0.5])))
    try:
        alone, together = (defuzzify(as_polyline(numbers[:count]), **options) for count in (1, 2))
        first, both = (np.ravel(ends_of(value)[0]) for value in (alone, together))
    except Exception as error:
        raise InputError(f"the defuzzifier {found.name} fails on [1,2,3]: {type(error).__name__}: {error}") from error
    if both.size != 2 or not np.isclose(first[0], both[0], equal_nan=True):
        raise InputError(
            f"the defuzzifier {found.name} gets many fuzzy numbers at once, and must return a value for each on its "
            "own. Return number.mean(…) or number.cut(…) as an array, without np.sum, np.max or float"
        )
    return isinstance(alone, Interval)


def names_of(config: Config) -> dict[str, str]:
    names = {kind: plugin(kind, config[Key(kind)]).name for kind in ("model", "defuzzifier", "method")}
    return names | {key: config[Key(key)] for key in ("formulation", "propagation")}


def setup_of(model: Model, config: Config, *, with_method_options: bool = True) -> Setup:
    """`config` has its defaults filled in."""
    method = plugin("method", config[METHOD])
    return Setup(
        model,
        config[FORMULATION],
        PROPAGATIONS[config[PROPAGATION]],
        bound("defuzzifier", config)[1],
        gives_interval(config),
        bound("method", config)[1] if with_method_options else method.target,
        getattr(method.target, "uses_goals", False),
        getattr(method.target, "maximises_satisfaction", False),
        config.get(LIMITS),
        names_of(config),
        config.get(TIME_UNIT),
        "auto" if config.get(PROVE) is None else config[PROVE],
    )
