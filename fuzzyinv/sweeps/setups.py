"""From the keys that name plugins to a model, its defaults, and a setup."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from fuzzyinv.config.keys import DEFAULTS, FORMULATION, LIMITS, METHOD, MODEL, PROPAGATION, Key
from fuzzyinv.config.values import parse_all
from fuzzyinv.contracts import InputError, Model
from fuzzyinv.fuzzy.cuts import Polyline
from fuzzyinv.fuzzy.interval import Interval
from fuzzyinv.fuzzy.number import FuzzyNumber
from fuzzyinv.policy.setup import Setup
from fuzzyinv.registry import CELL_OPTIONS, Plugin, plugin

Config = Mapping[Key, Any]
"""The keys of one cell."""


def options_in(config: Config, kind: str) -> dict[str, Any]:
    return {key.name: value for key, value in config.items() if key.section == kind and key.name}


def model_of(config: Config) -> Model:
    found = plugin("model", config[MODEL])
    if isinstance(found.target, Model):
        return found.target
    return _made(found.target, tuple(found.checked(options_in(config, "model")).items()))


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
    return model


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
    triangle = Polyline.of([FuzzyNumber((0.0, 1.0), (1.0, 2.0), (3.0, 2.0))])
    try:
        value = defuzzify(triangle, **cell_options_of(found, dict.fromkeys(CELL_OPTIONS.values(), np.array([0.5]))))
    except Exception as error:
        raise InputError(f"the defuzzifier {found.name} fails on [1,2,3]: {type(error).__name__}: {error}") from error
    return isinstance(value, Interval)


def names_of(config: Config) -> dict[str, str]:
    names = {kind: plugin(kind, config[Key(kind)]).name for kind in ("model", "defuzzifier", "method")}
    return names | {key: config[Key(key)] for key in ("formulation", "propagation")}


def setup_of(model: Model, config: Config, *, with_method_options: bool = True) -> Setup:
    """`config` has its defaults filled in."""
    method = plugin("method", config[METHOD])
    return Setup(
        model,
        config[FORMULATION],
        config[PROPAGATION],
        bound("defuzzifier", config)[1],
        gives_interval(config),
        bound("method", config)[1] if with_method_options else method.target,
        getattr(method.target, "uses_goals", False),
        getattr(method.target, "maximises_satisfaction", False),
        config.get(LIMITS),
        names_of(config),
    )
