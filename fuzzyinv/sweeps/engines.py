"""Where chunks are solved: in this process, in local workers, or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pickle import PicklingError
from typing import Any

from threadpoolctl import threadpool_limits

from fuzzyinv.contracts import Status
from fuzzyinv.sweeps.chunk import Chunk, Outcome, Solved, halves, outcome_of, run_chunk, solve_cells, unsolved

_ONE_CHUNK, _SURELY_LONG = 500, 40_000
_WORTH_WORKERS = 1.0
"""Seconds of remaining work above which starting workers pays."""
_KILLED = "the worker process died on this cell: the plugin crashed it, or it ran out of memory"


@dataclass(frozen=True)
class Workers:
    """A joblib backend that has been made the current one."""

    count: int
    deaths: tuple[type[BaseException], ...]
    """What is raised when a task takes its worker down."""

    def map(self, function: Callable[[Chunk], Any], chunks: Iterator[Chunk]) -> Iterator[Any]:
        from joblib import Parallel, delayed

        # Given one job, joblib would work in this process. Two that take turns keep a crash out of it.
        queued = 1 if self.count == 1 else 2 * self.count
        parallel = Parallel(max(self.count, 2), return_as="generator_unordered", batch_size=1, pre_dispatch=queued)
        results = parallel(delayed(function)(chunk) for chunk in chunks)
        try:
            for result in results:  # noqa: UP028
                yield result
        finally:
            # On a run that is cut short, joblib would advise the user on its task iterator.
            with warnings.catch_warnings(action="ignore"):
                results.close()


def on_this_machine(chunks: Iterator[Chunk], cells: int, jobs: int | None, isolate: bool) -> Iterator[Outcome]:
    """Small runs stay in this process, unless a plugin from another package must be kept out of it."""
    if not isolate and (jobs == 1 or cells <= (_ONE_CHUNK if jobs else _SURELY_LONG)):
        started, done = time.perf_counter(), 0
        for chunk in chunks:
            # NumPy's own threads would only spin on matrices this small.
            with threadpool_limits(1) if cells > _ONE_CHUNK else nullcontext():
                outcome = run_chunk(chunk)
            yield outcome
            done += outcome.cells
            if not jobs and (time.perf_counter() - started) / done * (cells - done) > _WORTH_WORKERS:
                break
        if done == cells:
            return
    yield from on_workers(chunks, local_workers(jobs))


@contextmanager
def local_workers(jobs: int | None) -> Iterator[Workers]:
    from joblib import cpu_count, parallel_config
    from joblib.externals.loky import reusable_executor

    count = cpu_count() if jobs in (None, -1) else jobs
    starting = {"initializer": _follow_parent, "initargs": (os.getpid(),)}
    try:
        with parallel_config("loky", inner_max_num_threads=1, max_nbytes=None, **starting):
            yield Workers(count, (BrokenExecutor,))
    finally:
        # joblib would keep them for reuse, and on leaving would wait for each to wind down.
        if executor := reusable_executor._executor:
            executor.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends as soon as the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def on_workers(chunks: Iterator[Chunk], backend: AbstractContextManager[Workers]) -> Iterator[Outcome]:
    """Outcomes in any order. If a worker dies, the cell that kills it is found, and the run goes on."""
    unfinished: dict[int, Chunk] = {}

    def handed_out() -> Iterator[Chunk]:
        for chunk in chunks:
            unfinished[chunk.number] = chunk
            yield chunk

    with backend as workers:
        while True:
            try:
                for outcome in workers.map(run_chunk, handed_out()):
                    del unfinished[outcome.number]
                    yield outcome
                return
            except workers.deaths:
                for number in sorted(unfinished):
                    yield outcome_of(unfinished[number], _one_at_a_time(workers, unfinished.pop(number)))
            except PicklingError:  # A model object that holds, say, a lock or an open file.
                yield from map(run_chunk, [*unfinished.values()])
                yield from map(run_chunk, chunks)
                return


def _one_at_a_time(workers: Workers, chunk: Chunk) -> Solved:
    try:
        (solved,) = workers.map(solve_cells, iter([chunk]))
    except workers.deaths as error:
        if len(chunk.cells) == 1:
            return Solved(
                [unsolved(chunk, Status.FAILED, _KILLED)], [f"cell {chunk.cells.index[0]}: {_KILLED}\n{error}\n\n"]
            )
        solved = Solved()
        for half in halves(chunk):
            solved.add(_one_at_a_time(workers, half))
    return solved
