"""Carrying out a plan, into a folder or into memory."""

from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from fuzzyinv.config import kept_files
from fuzzyinv.config.yaml_files import list_text
from fuzzyinv.contracts import InputError, Status
from fuzzyinv.execution.cluster import ClusterLostError, dask_workers
from fuzzyinv.execution.local import on_this_machine
from fuzzyinv.execution.manifest import check_same_run, composed_config, manifest_of, packages_of
from fuzzyinv.execution.solving import Outcome
from fuzzyinv.execution.workers import on_workers
from fuzzyinv.planning.plan import Plan
from fuzzyinv.results import histories
from fuzzyinv.results.arrow import from_parquet, open_parquet
from fuzzyinv.results.folder import Assembly, RunFolder, new_folder


@dataclass
class Watcher:
    """Told how a run is going."""

    progress: Callable[[int, int], None] = lambda done, total: None
    notes: dict[str, None] = field(default_factory=dict)
    folder: Path | None = None
    """Set once there is a run that could be resumed."""


def outcomes(plan: Plan, watcher: Watcher, skip: Collection[int] = ()) -> Generator[Outcome, None, None]:
    execution, packages = plan.specs[0].execution, packages_of(plan)
    done = sum(len(span) for number, (_, _, span) in enumerate(plan.spans()) if number in skip)
    watcher.progress(done, plan.size)
    if done == plan.size:
        return
    if execution.engine == "dask":
        stream = on_workers(plan.chunks(skip), dask_workers(execution, packages), execution.time_limit)
    else:
        isolate = len(set(packages.values())) > 1
        stream = on_this_machine(plan.chunks(skip), plan.size - done, execution, isolate)
    with closing(stream):  # type: ignore[type-var]
        for outcome in stream:
            yield outcome
            done += outcome.cells
            watcher.notes |= dict.fromkeys(sorted(outcome.notes))
            watcher.progress(done, plan.size)


def run_in_memory(plan: Plan, watcher: Watcher) -> pa.Table:
    parts = {outcome.number: from_parquet(outcome.part) for outcome in outcomes(plan, watcher)}
    table = pa.concat_tables(parts[number] for number in sorted(parts))
    _refuse_if_all_invalid(table.to_batches())
    return table


def run_to_folder(plan: Plan, watcher: Watcher, overrides: Sequence[str] = ()) -> Path:
    """Returns the run's folder."""
    out, resume = plan.specs[0].execution.out, plan.specs[0].execution.resume
    if resume and not out:
        raise InputError("resume=true needs out=FOLDER, the run to continue")
    name = plan.scopes[0].plugins["model"][0].name
    folder = RunFolder(
        Path(out).expanduser() if out else new_folder("".join(c for c in name if c.isalnum() or c in "_-"))
    )
    manifest = manifest_of(plan, overrides)
    if config_files := plan.specs[0].request.files:
        manifest[kept_files.MANIFEST_KEY] = config_files
    texts = {"config.yaml": composed_config(plan.specs, plan), "overrides.yaml": list_text(overrides)}
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    if sales := plan.histories():
        files[histories.FILE] = histories.packed(sales)
    with folder.locked(is_new=not out):
        if stored := folder.manifest():
            if not resume:
                state = (
                    "a finished run" if folder.results.exists() else "an unfinished run: add resume=true to continue it"
                )
                raise InputError(f"{folder.path} already holds {state}. For a new run, choose another out")
            check_same_run(stored, manifest, folder.path)
            if folder.results.exists():
                return folder.path
            folder.restore(files)
        else:
            folder.begin(manifest, files)
        watcher.folder = folder.path
        try:
            _fill(folder, plan, watcher)
            with open_parquet(folder.results) as results:
                _refuse_if_all_invalid(results.iter_batches(1024, columns=["status", "message"], use_threads=False))
        except InputError:
            if not stored and not folder.sound_parts():
                folder.discard(files)
            raise
        except ClusterLostError as error:
            error.add_note(f"The finished cells are saved. Go on with out={folder.path} and resume=True.")
            raise
    return folder.path


def _fill(folder: RunFolder, plan: Plan, watcher: Watcher) -> None:
    present = folder.sound_parts()
    assembly = Assembly(folder, plan.schema, present)
    try:
        with closing(outcomes(plan, watcher, present)) as stream:
            for outcome in stream:
                if outcome.log:
                    folder.log(outcome.log)
                assembly.add(outcome.number, outcome.part, outcome.table)
        assembly.finish()
    except BaseException:
        assembly.abandon()
        raise


def _refuse_if_all_invalid(batches: Sequence[pa.RecordBatch]) -> None:
    """Some faults of a setup show only once solving starts."""
    first = ""
    for batch in batches:
        if set(batch["status"].to_pylist()) - {Status.INVALID.value}:
            return
        first = first or batch["message"][0].as_py()
    raise InputError(first)
