"""The `RunSpec`: a request with every key split and every value parsed. Nothing after it reads text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fuzzyinv.config.keys import FILES, MODEL, NUMERIC_OPTIONS, Key, is_setting
from fuzzyinv.config.parsing import parse_value
from fuzzyinv.config.request import Axis, Derived, Request, Steps, count_of
from fuzzyinv.contracts import InputError
from fuzzyinv.registry import KINDS
from fuzzyinv.tables.options import TableOptions

MOST_SETUPS = 100_000


@dataclass(frozen=True)
class Execution:
    """How to run. None of this changes a number in a result."""

    out: str | None = None
    resume: bool = False
    jobs: int | None = None
    engine: Literal["local", "dask"] = "local"
    address: str | None = None
    time_limit: float | None = None
    """In seconds, for one cell."""


@dataclass(frozen=True)
class RunSpec:
    """One grid of cells. A run is one or more of these, in turn."""

    fixed: Mapping[Key, Any]
    swept: Mapping[Key, Axis]
    execution: Execution
    tables: TableOptions
    switched_on: Sequence[str]
    """The keys that are true for the whole run, such as `hessian`."""
    request: Request
    """As it was written, for the run's record."""
    cases: Mapping[Key, Axis] | None = None
    """Keys that vary together, as the columns of a table do."""


def spec_of(request: Request) -> RunSpec:
    for dotted in (*request.fixed, *request.swept):
        if dotted.startswith("@"):
            raise InputError(f"unknown key {dotted}. No key starts with @")
    if missing := [dotted for dotted, given in request.fixed.items() if isinstance(given, str) and given == "???"]:
        raise InputError(
            f"{', '.join(missing)}: the config leaves this as ???, so it must be given. Add {missing[0]}=VALUE"
        )
    if swept_settings := [dotted for dotted in request.swept if is_setting(dotted)]:
        raise cannot_be_swept(swept_settings[0])
    swept = {(key := Key.parse(dotted)): _axis(key, values) for dotted, values in request.swept.items()}
    fixed, settings = dict[Key, Any](), dict[str, Any]()
    for dotted, given in request.fixed.items():
        key = Key.parse(dotted)
        if is_setting(dotted):
            settings[dotted] = parse_value(key, given)
        elif key not in swept and not (given is None and key.entry.column in ("if given", "if swept")):
            fixed[key] = _parsed(key, given)
    execution = Execution(
        settings.get("out"),
        bool(settings.get("resume")),
        settings.get("jobs"),
        settings.get("engine") or ("dask" if settings.get("engine.address") else "local"),
        settings.get("engine.address"),
        settings.get("time_limit"),
    )
    switched_on = [key for key, value in settings.items() if value is True]
    return RunSpec(fixed, swept, execution, _table_options(settings), switched_on, request)


def cannot_be_swept(dotted: str) -> InputError:
    return InputError(f"{dotted} has one value for a whole run, and cannot be swept")


def _table_options(settings: Mapping[str, Any]) -> TableOptions:
    def below(section: str) -> dict[str, Any]:
        return {key.name: value for dotted, value in settings.items() if (key := Key.parse(dotted)).section == section}

    table = below("table")
    return TableOptions(
        **{name: value for name, value in table.items() if value is not None},
        ungrouped="group" in table and table["group"] is None,
        is_one_product="group" in table and table["group"] == (),
        undated="date" in table and table["date"] is None,
        columns=below("columns"),
        periods={name: period for name, period in below("period").items() if period},
        time_unit=settings.get("time_unit"),
    )


def _parsed(key: Key, given: Any) -> Any:
    if not isinstance(given, Derived):
        return parse_value(key, given)
    if str(key) in KINDS or key in FILES or key.section == MODEL.section:
        raise InputError(f"{key} cannot follow a swept key by interpolation")
    return given


def _axis(key: Key, values: Axis) -> Axis:
    if not count_of(values):
        raise InputError(f"{key} is swept over no values: {values!r}")
    if isinstance(values, Steps):
        if key.is_input or key in NUMERIC_OPTIONS:
            return values  # Plain numbers, which are worked out when their chunk is made.
        if values.size > MOST_SETUPS:
            raise InputError(f"{key} is swept over {values.size:,} values, and its limit is {MOST_SETUPS:,}")
    return [_parsed(key, value) for value in values]
