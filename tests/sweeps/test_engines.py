import json
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil
import pytest

from fuzzyinv import InputError, load, sweep
from fuzzyinv.config.request import Request
from fuzzyinv.config.spec import spec_of
from fuzzyinv.sweeps.plan import plan_for
from support import finish, install_tricky, start, toy, wait_until

GRID = {"params.holding_cost": range(1, 61), "lambda": [k / 20 for k in range(21)]}


def test_rows_are_the_same_for_any_jobs_or_engine():
    alone = sweep("ramp_inflation", GRID, jobs=1)
    assert list(alone.cell) == list(range(1260))
    for keys in ({"jobs": 2}, {"engine": "dask", "jobs": 2}):
        pd.testing.assert_frame_equal(sweep("ramp_inflation", GRID, **keys), alone, check_exact=True)


def test_a_model_object_travels_to_workers():
    rows = sweep(toy(lambda v: v.a / v.x + v.x, single_valley=True), {"params.a": range(1, 1201)}, jobs=2)
    assert list(rows.x) == pytest.approx(list(rows["params.a"] ** 0.5))


def test_small_runs_start_no_workers_and_import_nothing_heavy():
    Path("probe.py").write_text(
        "import sys\nfrom fuzzyinv.cli import main\nmain(['+model=ramp_inflation', '-m', 'lambda=0,0.5,1'])\n"
        "print(sorted({'joblib', 'pandas', 'scipy', 'fuzzyinv_builtin.models.eoq'} & set(sys.modules)))"
    )
    assert finish([], ".", module="probe").stdout.splitlines()[-1] == "[]"


@contextmanager
def cluster(*sites):
    """A scheduler, and a worker process for each site of packages. They share no folder with the run."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    file, hold = Path("scheduler.json").resolve(), {"HOLD": str(Path("hold").resolve())}
    Path("elsewhere").mkdir()
    options = f"--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file {file}"
    processes = [start(options, "site", module="distributed.cli.dask_scheduler", cwd="elsewhere", **quiet)]
    try:
        address = json.loads(wait_until(lambda: file.exists() and file.read_text()))["address"]
        options = f"{address} --host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0"
        processes += [
            start(options, site, module="distributed.cli.dask_worker", env=hold, cwd="elsewhere", **quiet)
            for site in sites
        ]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(len(sites), timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_survives_losing_a_worker_in_mid_run():
    install_tricky("site")
    Path("hold").touch()
    with cluster("site", "site") as address:
        run = start(f"model=tricky params.demand=range(100,3100) engine=dask engine.address={address} out=run", "site")
        busy = wait_until(lambda: list(Path().glob("hold.*")))[0]
        psutil.Process(int(busy.suffix[1:])).kill()
        Path("hold").unlink()
        errors = run.communicate(timeout=120)[1]
        assert run.returncode == 0, errors
    local = sweep("eoq", {"params.demand": range(100, 3100)})
    pd.testing.assert_frame_equal(load("run").drop(columns="model"), local.drop(columns="model"), check_exact=True)
    assert not list(Path("elsewhere").rglob("*.parquet"))


def test_a_worker_without_the_plugin_is_named():
    install_tricky("site")
    with cluster("nothing") as address:
        ended = finish(f"model=tricky engine=dask engine.address={address}", "site")
    assert (ended.returncode, "lacks model tricky" in ended.stderr) == (2, True)
    assert not list(Path("outputs").iterdir())


def test_an_unreachable_scheduler():
    with socket.socket() as never_listens:
        never_listens.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{never_listens.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            sweep("eoq", engine={"name": "dask", "address": address})


@pytest.mark.parametrize(
    ("fixed", "swept", "smaller"),
    [
        ({"params.cycles": "free"}, {}, True),
        ({}, {"params.cycles": [4, "free"]}, True),
        ({"params.cycles": 4}, {}, False),
    ],
)
def test_a_search_over_whole_numbers_gets_smaller_chunks(fixed, swept, smaller):
    grid = {"params.setup_cost": range(1, 401), "params.holding_cost": range(1, 401)}
    plan = plan_for([spec_of(Request({"model": "ramp_inflation", **fixed}, grid | swept))])
    assert (len(next(plan.chunks()).cells) < 1000) == smaller
