"""A Dask cluster as joblib's backend."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from fuzzyinv.contracts import InputError
from fuzzyinv.sweeps.engines import Workers

_PATIENCE = 5
"""Seconds to wait for a scheduler."""
_WORKER_PATIENCE = 20


@contextmanager
def dask_workers(address: str | None, jobs: int | None, needed: Mapping[str, str]) -> Iterator[Workers]:
    """`needed` maps `fuzzyinv` and each plugin, as `kind name`, to the package and version it must come from."""
    from joblib import cpu_count, parallel_config

    try:
        from distributed import Client, KilledWorker, LocalCluster
    except ImportError:
        raise InputError('engine=dask needs an extra. In the project\'s folder, run: pip install ".[dask]"') from None

    with ExitStack() as stack:
        if address is None:
            count = cpu_count() if jobs in (None, -1) else jobs
            quiet = {"dashboard_address": None, "silence_logs": logging.CRITICAL, "host": "127.0.0.1"}
            target = stack.enter_context(LocalCluster(n_workers=count, threads_per_worker=1, **quiet))
        try:
            client = stack.enter_context(Client(address or target, timeout=_PATIENCE, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at engine.address={address}: {error}") from None
        try:
            client.wait_for_workers(1, timeout=_WORKER_PATIENCE)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has had no workers for {_WORKER_PATIENCE} s") from None
        _check_workers(client, needed)
        stack.enter_context(parallel_config("dask", client=client))
        yield Workers(jobs if jobs and jobs > 0 else max(2, sum(client.nthreads().values())), (KilledWorker,))


def _check_workers(client: Any, needed: Mapping[str, str]) -> None:
    names = list(needed)

    # Nested, so that it travels by value and runs on a worker that lacks fuzzyinv altogether.
    def installed() -> dict[str, str]:
        from importlib.metadata import entry_points

        found = {}
        for name in names:
            kind, _, plugin = name.partition(" ")
            group, plugin = (f"fuzzyinv.{kind}s", plugin) if plugin else ("console_scripts", kind)
            for entry in entry_points(group=group, name=plugin):
                try:
                    entry.load()
                    found[name] = f"{entry.dist.name} {entry.dist.version}" if entry.dist else "unknown "
                except Exception as error:
                    found[name] = f"a copy that fails to load ({error})"
        return found

    for worker, found in client.run(installed).items():
        for name, package in needed.items():
            if found.get(name) != package:
                has = f"has {found[name]} for" if name in found else "lacks"
                raise InputError(f"the Dask worker {worker} {has} {name}. Install {package} on every worker")
