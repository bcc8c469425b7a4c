"""Real processes, really killed. The plugin `tricky` waits in its last chunks while the file `hold` exists."""

import json
import os
import resource
import shlex
import signal
from pathlib import Path

import pandas as pd
import psutil
import pytest

from fuzzyinv import FuzzyinvWarning, InputError, load, sweep
from support import all_gone, exhaustive, finish, install_tricky, start, unbroken_run, wait_until

SWEEP = "model=tricky params.demand=range(100,3100) jobs=2"


def held_run():
    install_tricky("site")
    Path("hold").touch()
    process = start(f"{SWEEP} out=run", "site", env={"HOLD": str(Path("hold").resolve())})
    wait_until(lambda: len(list(Path("run/parts").glob("0*"))) == 4 and list(Path().glob("hold.*")))
    return process


def assert_equals(unbroken):
    pd.testing.assert_frame_equal(load("run").drop(columns="model"), unbroken.drop(columns="model"), check_exact=True)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.exhaustive
def test_resume_after_a_signal(how):
    process = held_run()
    workers = psutil.Process(process.pid).children(recursive=True)
    assert "another run is writing" in finish(f"{SWEEP} out=run resume=true", "site").stderr
    # A terminal sends Ctrl-C to the whole group. The other signals reach the parent alone.
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    errors = process.communicate(timeout=60)[1]
    wait_until(lambda: all_gone(workers), 30)
    assert "Traceback" not in errors

    with pytest.warns(FuzzyinvWarning, match="unfinished: it has 2,000 of 3,000"):
        partial = load("run")
    assert (len(partial), partial.attrs["finished"]) == (2000, False)
    command = ["out=run", "resume=true"] if how == signal.SIGKILL else shlex.split(errors.splitlines()[-1])[3:]
    # The finished cells would now fail, were they solved again.
    Path("site/tricky.py").write_text(Path("site/tricky.py").read_text().replace("== 13", "< 2100"))
    assert finish(command, "site").returncode == 0
    assert_equals(unbroken_run())


@pytest.mark.exhaustive
def test_resume_refuses_a_changed_run_and_redoes_a_damaged_part():
    process = held_run()
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    install_tricky("newer", "2.0")
    assert (
        "params.setup_cost was not set and is now 9"
        in finish(f"{SWEEP} out=run resume=true params.setup_cost=9", "site").stderr
    )
    assert "was tricky 1.0 and is now tricky 2.0" in finish(f"{SWEEP} out=run resume=true", "newer").stderr
    assert "add resume=true" in finish(f"{SWEEP} out=run", "site").stderr
    part = Path("run/parts/0000001.parquet")
    part.write_bytes(part.read_bytes()[:-100])
    assert finish(f"{SWEEP} out=run resume=true jobs=1", "site").returncode == 0
    assert_equals(unbroken_run())


@pytest.mark.parametrize(("room", "jobs"), [(20_000, 1), exhaustive(20_000, 2), exhaustive(100_000, 1)])
def test_resume_after_the_disk_refuses_a_write(room, jobs):
    """A limit on file size fails a write as a full disk does: in a part, or in the joined results."""
    line = f"model=eoq params.demand=range(100,3100) out=run jobs={jobs}"
    ended = finish(line, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert (ended.returncode, "resume=true" in ended.stderr, "Traceback" in ended.stderr) == (3, True, False)
    assert "Warning" not in ended.stderr
    assert not list(Path("run").rglob("*.tmp"))
    assert finish(f"{line} resume=true").returncode == 0
    assert_equals(sweep("eoq", {"params.demand": range(100, 3100)}))


def test_a_finished_run_is_never_overwritten_and_resuming_it_does_nothing(cli):
    cli("model=eoq out=run")
    before = Path("run/results.parquet").stat()
    assert cli("model=epq out=run").status == 2
    assert cli("model=eoq out=run resume=true").status == 0
    assert Path("run/results.parquet").stat().st_mtime_ns == before.st_mtime_ns
    assert json.loads(Path("run/run.json").read_text())["overrides"] == ["model=eoq", "out=run"]


def test_a_changed_table_is_named():
    Path("cases.csv").write_text("demand\n5\n")
    sweep("eoq", cases_file="cases.csv", out="run")
    Path("cases.csv").write_text("demand\n6\n")
    with pytest.raises(InputError, match="the content of cases_file"):
        sweep("eoq", cases_file="cases.csv", out="run", resume=True)


def test_users_files_in_out_are_left_alone(cli):
    Path("config.yaml").write_text("mine")
    assert cli("model=eoq out=.").status == 2
    assert Path("config.yaml").read_text() == "mine"


def test_runs_started_together_do_not_mix():
    for process in [start(f"model=eoq params.demand={demand}") for demand in (1, 2, 3)]:
        process.communicate(timeout=120)
    rows = load("outputs")
    assert (sorted(rows["params.demand"]), rows.run.nunique()) == ([1, 2, 3], 3)
