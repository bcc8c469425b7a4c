"""The Python functions. They take the same keys as the command line, as arguments or nested dicts."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pyarrow as pa

from fuzzyinv.analysis import sensitivity as one_at_a_time
from fuzzyinv.analysis import sobol as global_indices
from fuzzyinv.config.arguments import Keys, ModelChoice, RunKeys, SweepKeys
from fuzzyinv.config.keys import CASES_FILE, EXECUTION, flatten
from fuzzyinv.config.request import Axis, Request, Steps
from fuzzyinv.config.spec import RunSpec, spec_of
from fuzzyinv.contracts import FuzzyinvWarning, InputError, Model
from fuzzyinv.execution.runner import Watcher, run_in_memory, run_to_folder
from fuzzyinv.planning.plan import plan_for
from fuzzyinv.results.glossary import Glossary
from fuzzyinv.results.reading import about_of, frame_of, read_all, read_run
from fuzzyinv.results.result import Origin, Result
from fuzzyinv.results.tally import cautions_in
from fuzzyinv.tables.input_files import EveryRow

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["ModelChoice", "Result", "load", "sensitivity", "sobol", "solve", "solve_table", "sweep"]


def solve(model: ModelChoice, **keys: Unpack[Keys]) -> Result:
    """The best policy for one case.

    Args:
        model: A name, a `Model`, or a name with its options, as in `{"name": "custom", "demand": "ramp"}`.
        **keys: The keys of a run, such as `params`, `bounds` and `defuzzifier`.

    Returns:
        One row, whose columns are items and attributes. Look at its `status`: only a solved row has a policy.

    Raises:
        InputError: A key or a value cannot be used, or the method gives several policies.

    Examples:
        >>> row = solve("eoq", params={"demand": [900, 1000, 1250], "setup_cost": 8, "holding_cost": 0.225})
        >>> round(row.order_quantity, 2)
        269.98
    """
    spec = _spec(model, None, keys)
    if several := [key for key in ("cases_file", *EXECUTION) if key in spec.request.fixed]:
        raise InputError(f"solve gives one row and stores nothing, so it takes no {several[0]}. Use sweep")
    table = _run([spec])
    if len(table) > 1:
        raise InputError(f"this method gives {len(table)} policies, and solve returns one. Use sweep")
    objects = {str(key): v for key, v in spec.fixed.items() if isinstance(v, Model) or callable(v)}
    return Result(table.to_pylist()[0], Origin(about_of(table.schema), objects))


def sweep(
    model: ModelChoice | None = None, grid: Mapping[str, Any] | None = None, **keys: Unpack[SweepKeys]
) -> "pd.DataFrame":
    """The best policy for each combination of some values. Nothing is stored unless `out` is given.

    Args:
        model: As for `solve`. Leave it out if `grid` sweeps it.
        grid: For each dotted key, the values to try. The last key varies fastest.
        **keys: Those of `solve`, a table of cases as `cases_file`, and those that say how to run, such as `jobs`.

    Returns:
        A row for each cell. A cell without a policy has a `status` and a `message` that say why.

    Raises:
        InputError: A key cannot be used, or no cell has usable values.

    Examples:
        >>> rows = sweep("eoq", {"params.demand": [100, 400]}, params={"setup_cost": 2, "holding_cost": 1})
        >>> rows.order_quantity.round(3).tolist()
        [20.0, 40.0]
    """
    return frame_of(_run([_spec(model, grid, keys)]))


def solve_table(model: ModelChoice, frame: "pd.DataFrame", **keys: Unpack[RunKeys]) -> "pd.DataFrame":
    """The best policy for each row of a DataFrame.

    Args:
        model: As for `solve`.
        frame: A case in each row. Its headers are matched to the model's parameters, as a file's are.
        **keys: Those of `solve`, and those that say how to run.

    Returns:
        A new frame with the same index, the same columns with their own types, and then the decisions,
            objectives, outputs, `status`, `message` and `warning`. One of the frame's columns that has such a name
            becomes `case.NAME`.

    Raises:
        InputError: The frame lacks a column that the model needs, or a key cannot be used.

    Examples:
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"demand": [100, 400], "setup_cost": 2, "holding_cost": 1})
        >>> solve_table("eoq", frame).order_quantity.round(3).tolist()
        [20.0, 40.0]
    """
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"solve_table takes a DataFrame, not {type(frame).__name__}. For a file, use sweep(cases_file=…)"
        )
    spec = _spec(model, None, keys)
    if CASES_FILE in spec.fixed or spec.tables.group or spec.tables.where:
        raise InputError(
            "solve_table answers each row of its frame, so it takes no cases_file, table.group or table.where. "
            "Use sweep"
        )
    spec.request.fixed["cases_file"] = frame
    fixed, tables = {**spec.fixed, CASES_FILE: EveryRow(frame)}, replace(spec.tables, ungrouped=True)
    rows = frame_of(_run([replace(spec, fixed=fixed, tables=tables)]))
    if len(rows) != len(frame):
        raise InputError("this method gives several policies for a row, and solve_table returns one. Use sweep")
    glossary = Glossary({str(key): value for key, value in rows.attrs.items()})
    names = [*glossary.with_ranges(list(rows.columns)), *glossary.names("objectives"), *glossary.names("outputs")]
    answers = rows[
        [*filter(rows.__contains__, names), *glossary.among(rows.columns, "detail"), "status", "message", "warning"]
    ]
    own = frame.rename(columns=lambda name: f"case.{name}" if name in answers.columns else name)
    joined = pd.concat([own.reset_index(drop=True), answers], axis=1).set_axis(frame.index)
    joined.attrs = {**frame.attrs, "reading": rows.attrs["reading"]}
    return joined


def sensitivity(
    model: ModelChoice | None = None,
    grid: Mapping[str, Any] | None = None,
    *,
    vary: Sequence[str] | None = None,
    changes: Sequence[float] = one_at_a_time.CHANGES,
    shift: bool = False,
    **keys: Unpack[SweepKeys],
) -> "pd.DataFrame":
    """Change one input at a time, and optimise again.

    Args:
        model: As for `solve`.
        grid: As for `sweep`. Each of its cells is varied.
        vary: The inputs to change. By default, every parameter.
        changes: The percentages by which to change each.
        shift: Move a fuzzy number without changing its width. By default it is scaled.
        **keys: As for `sweep`.

    Returns:
        The base case, and a row for each change, with `varied`, `change_pct` and the changes in the results.

    Raises:
        InputError: `vary` names no input of the model, or a key cannot be used.

    Examples:
        >>> sensitivity("eoq", vary=["demand"], changes=[21]).objective_change_pct.round(3).tolist()
        [0.0, 10.0]
    """
    return frame_of(_run(one_at_a_time.with_variations([_spec(model, grid, keys)], vary, changes, shift)))


def sobol(
    model: ModelChoice,
    *,
    vary: Sequence[str] | None = None,
    samples: int = global_indices.SAMPLES,
    seed: int = 0,
    **keys: Unpack[SweepKeys],
) -> "pd.DataFrame":
    """Sobol indices of the optimal objective over the fuzzy parameters' supports, with 95% intervals.

    Args:
        model: As for `solve`.
        vary: The fuzzy parameters to sample. By default, all.
        samples: The size of each block of the design. The run has that many cells, times the parameters plus 2.
        seed: Of the sample.
        **keys: As for `sweep`.

    Returns:
        A row for each parameter, with its first-order and total-order index.

    Raises:
        InputError: No parameter is fuzzy, or a key cannot be used.

    Examples:
        >>> indices = sobol("eoq", uncertainty={"demand": 0.5, "setup_cost": 0.05})
        >>> indices.sort_values("total_order").parameter.tolist()
        ['setup_cost', 'demand']
    """
    import pandas as pd

    design = global_indices.design([_spec(model, None, keys)], vary, samples, seed)
    indices = design.indices(_run([design.spec]))
    if indices.fault:
        warnings.warn(indices.fault, FuzzyinvWarning, stacklevel=2)
    return pd.DataFrame(indices.columns)


def load(path: str | PathLike[str] = "outputs") -> "pd.DataFrame":
    """The rows of stored runs.

    Args:
        path: One run's folder, or a folder with runs below it.

    Returns:
        All their rows. `attrs["finished"]` is false if one of the runs is not finished.

    Raises:
        InputError: There is no run there.

    Examples:
        >>> rows = sweep("eoq", {"params.demand": [100, 400]}, out="first")
        >>> len(load("first"))
        2
    """
    return frame_of(read_all(Path(path).expanduser()))


def _spec(model: ModelChoice | None, grid: Mapping[str, Any] | None, keys: Mapping[str, Any]) -> RunSpec:
    def spelt(key: str, value: Any) -> str:
        if key in ("items", "cases") and not isinstance(value, Mapping):
            return f"{key}_file"
        return "lambda" if key == "lambda_" else key

    def values(key: str, given: Any) -> Axis:
        if isinstance(given, range):
            return Steps(given.start, given.stop, given.step)
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"grid takes a list of values for {key}, not {given!r}")
        return given.tolist() if hasattr(given, "tolist") else list(given)

    fixed = flatten({spelt(key, value): value for key, value in {"model": model, **keys}.items() if value is not None})
    swept = flatten({spelt(key, value): value for key, value in (grid or {}).items()})
    return spec_of(Request(fixed, {key: values(key, given) for key, given in swept.items()}))


def _run(specs: Sequence[RunSpec]) -> pa.Table:
    plan, watcher = plan_for(specs), Watcher()
    for note in plan.notes:
        warnings.warn(note, FuzzyinvWarning, stacklevel=3)
    stored = specs[0].execution.out or specs[0].execution.resume
    table = read_run(run_to_folder(plan, watcher)) if stored else run_in_memory(plan, watcher)
    for note in (*watcher.notes, *cautions_in(table.to_batches())):
        warnings.warn(note, FuzzyinvWarning, stacklevel=3)
    return table
