"""The keys of a run as keyword arguments, so that an editor can offer them and a type checker catch a slip."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

from fuzzyinv.contracts import Array, Model
from fuzzyinv.contracts.periods import Period

if TYPE_CHECKING:
    import pandas as pd

ModelChoice: TypeAlias = str | Model | Mapping[str, Any]
"""A name, a model object, or a name with options: `{"name": "custom", "demand": "linear"}`."""
PluginChoice: TypeAlias = str | Callable[..., Any] | Mapping[str, Any]
"""A name, a function, or a name with options: `{"name": "global_criteria", "power": 1}`."""
Table: TypeAlias = "str | PathLike[str] | pd.DataFrame"
Pair: TypeAlias = Sequence[float | None] | Array


class TableKeys(TypedDict, total=False):
    decimal: Literal["point", "comma"]
    sheet: str | int
    encoding: str
    group: str | Sequence[str] | None
    history: Literal["forecast", "range"] | None
    season: Literal["auto", "none", "always"] | None
    date: str | None
    date_order: Literal["day_first", "month_first", "year_first"] | None
    join: "Table | Sequence[Table] | None"
    on: str | Sequence[str | Sequence[str]] | None
    where: str | None


class Keys(TypedDict, total=False):
    """What `solve` takes. The reference in the docs says what each key means."""

    params: Mapping[str, Any] | None
    """By name: a number, a fuzzy number such as `[9, 10, 12]` or `"10±15%"`, or `"free"`."""
    uncertainty: Mapping[str, float | str | Pair | None] | None
    bounds: Mapping[str, Pair | None] | None
    goals: Mapping[str, Pair | None] | None
    possibility: Mapping[str, float | None] | None
    necessity: Mapping[str, float | None] | None
    credibility: Mapping[str, float | None] | None
    layer_weights: Sequence[float] | None
    items: "Mapping[str, Mapping[str, Any]] | Table | None"
    items_file: "Table | Sequence[Table] | None"
    columns: Mapping[str, str | None] | None
    table: TableKeys | None
    period: Mapping[str, Period | None] | None
    time_unit: Period | None
    formulation: Literal["exact", "published"] | None
    propagation: Literal["crisp", "parameters", "pointwise", "arithmetic", "extension", "level"] | None
    defuzzifier: PluginChoice | None
    method: PluginChoice | None
    lambda_: float | None
    alpha: float | None
    spread: float | None
    limits: Sequence[str] | None
    prove: Literal["auto"] | bool | None
    audit: bool | None
    hessian: bool | None
    diagnostics: bool | None
    decision_range: float | None


class RunKeys(Keys, total=False):
    """What `solve_table` takes: the keys of `solve`, and those that say how to run."""

    out: str | PathLike[str] | None
    resume: bool | None
    jobs: int | None
    engine: Literal["local", "dask"] | Mapping[str, str] | None
    time_limit: float | None


class SweepKeys(RunKeys, total=False):
    """What `sweep`, `sensitivity` and `sobol` take."""

    cases: "Table | Sequence[Table] | None"
    cases_file: "Table | Sequence[Table] | None"
