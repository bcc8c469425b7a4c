import json
import socket
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil
import pytest

from fuzzyinv import InputError, load, sweep
from fuzzyinv.config.request import Request
from fuzzyinv.config.spec import spec_of
from fuzzyinv.execution import cluster as dask_engine
from fuzzyinv.planning.plan import plan_for
from support import exhaustive, finish, install_tricky, start, toy, unbroken_run, wait_until

GRID = {"params.holding_cost": range(1, 61), "lambda": [k / 20 for k in range(21)]}
IMPATIENT = (
    "from fuzzyinv.cli import main\nfrom fuzzyinv.execution import cluster\n"
    "cluster._PATIENCE = cluster._WORKER_PATIENCE = 1\nraise SystemExit(main())"
)


@pytest.mark.exhaustive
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
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.exhaustive
def test_a_cluster_survives_losing_a_worker_in_mid_run():
    install_tricky("site")
    Path("hold").touch()
    with cluster("site", "site") as (address, _):
        run = start(f"model=tricky params.demand=range(100,3100) engine=dask engine.address={address} out=run", "site")
        busy = wait_until(lambda: list(Path().glob("hold.*")))[0]
        psutil.Process(int(busy.suffix[1:])).kill()
        Path("hold").unlink()
        errors = run.communicate(timeout=120)[1]
        assert run.returncode == 0, errors
    local = unbroken_run()
    pd.testing.assert_frame_equal(load("run").drop(columns="model"), local.drop(columns="model"), check_exact=True)
    assert not list(Path("elsewhere").rglob("*.parquet"))


@pytest.mark.parametrize(("victim", "said"), [(0, "has gone away"), (1, "has had no workers")])
@pytest.mark.exhaustive
def test_a_run_that_loses_its_scheduler_or_its_last_worker_ends_and_can_be_resumed(victim, said):
    install_tricky("site")
    Path("hold").touch()
    Path("site/impatient.py").write_text(IMPATIENT)
    with cluster("site") as (address, processes):
        words = f"model=tricky params.demand=range(100,3100) engine.address={address} out=run"
        run = start(words, "site", module="impatient")
        wait_until(lambda: list(Path().glob("hold.*")))
        processes[victim].kill()
        errors = run.communicate(timeout=120)[1]
    assert (run.returncode, said in errors, "resume=true" in errors, "Traceback" in errors) == (3, True, True, False), (
        errors
    )
    assert finish("out=run resume=true", "site").returncode == 0
    assert list(load("run").status) == ["optimal"] * 3000


@pytest.mark.exhaustive
def test_a_run_ends_when_its_last_worker_dies_with_a_result_still_to_send():
    install_tricky("site")
    install_tricky("frail")
    Path("site/impatient.py").write_text(IMPATIENT)
    Path("frail/sitecustomize.py").write_text(
        "import os\nfrom fuzzyinv.execution.solving import Outcome\nOutcome.__reduce_ex__ = lambda *_: os._exit(1)"
    )
    with cluster("frail") as (address, _):
        run = start(f"model=tricky engine.address={address} out=run", "site", module="impatient")
        try:
            errors = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert (run.returncode, "has had no workers" in errors, "Traceback" in errors) == (3, True, False), errors


@pytest.mark.parametrize("engine", ["local", exhaustive("dask")])
def test_a_cell_that_kills_its_worker_or_hangs_costs_its_row(engine):
    install_tricky("site")
    ended = finish(f"model=tricky params.demand=65,66,77 engine={engine} jobs=1 time_limit=1 out=run", "site")
    rows = load("run")
    assert (ended.returncode, list(rows.status)) == (1, ["optimal", "failed", "failed"])
    assert ("worker process died" in rows.message[1], "time_limit" in rows.message[2]) == (True, True)


def test_a_model_that_cannot_be_pickled():
    lock = threading.Lock()
    model = toy(lambda v: v.a / v.x + v.x + lock.locked(), single_valley=True)
    assert set(sweep(model, {"params.a": range(1, 601)}, jobs=2).status) == {"optimal"}
    with pytest.raises(InputError, match="cannot pickle"):
        sweep(model, engine="dask", jobs=1)


def test_a_script_without_a_main_guard_is_told_so():
    Path("study.py").write_text("import fuzzyinv\nfuzzyinv.sweep('eoq', engine='dask')")
    errors = finish([], ".", module="study").stderr
    assert (errors.count("Traceback"), '__name__ == "__main__"' in errors.splitlines()[-1]) == (1, True)


def test_without_multiprocessing_the_run_stays_in_its_process():
    ended = finish("model=eoq params.demand=range(1,1200) jobs=2", env={"JOBLIB_MULTIPROCESSING": "0"})
    assert (ended.returncode, "1,199 optimal" in ended.stdout) == (0, True)


@pytest.mark.exhaustive
def test_a_worker_without_the_plugin_is_named():
    install_tricky("site")
    with cluster("nothing") as (address, _):
        ended = finish(f"model=tricky engine=dask engine.address={address}", "site")
    assert (ended.returncode, "lacks model tricky" in ended.stderr) == (2, True)
    assert not list(Path("outputs").iterdir())


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(dask_engine, "_PATIENCE", 0.3)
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
