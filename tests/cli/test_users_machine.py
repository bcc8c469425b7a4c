"""A user's files are never lost, and a machine's troubles are messages. Windows is simulated."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import matplotlib
import pytest
import yaml

from fuzzyinv import InputError, sweep, system
from support import DATA, finish, start, toy, wait_until

LINE = "model=purchasing params.setup_cost=40 params.holding_rate=0.25 out=run"


@pytest.mark.parametrize("way", ["name", "link", "hard link", "edited", "moved", "results alone", "older run"])
@pytest.mark.quick_cases(3)
def test_export_refuses_an_input_by_any_path(cli, way):
    source, target, run = Path(shutil.copy(DATA / "misread" / "two_sheets.xlsx", "mine.xlsx")), Path("b.xlsx"), "run"
    cli(LINE, "cases_file=mine.xlsx")
    if way in ("link", "hard link"):
        (target.symlink_to if way == "link" else target.hardlink_to)(source)
    elif way == "moved":
        source.rename(target)
    else:
        target = Path("run/../mine.xlsx")
    if way in ("edited", "link", "hard link", "older run"):
        source.write_bytes(b"since edited")
    if way == "older run":
        manifest = json.loads(Path("run/run.json").read_text())
        Path("run/run.json").write_text(json.dumps({k: v for k, v in manifest.items() if k != "inputs"}))
    if way == "results alone":
        run = shutil.copy("run/results.parquet", ".")
    before, refused = target.read_bytes(), cli("export", run, target)
    assert (refused.status, "is an input of this run" in refused.err, target.read_bytes()) == (2, True, before)
    assert cli("export", run, "new.xlsx").status == cli("export", run, "new.xlsx").status == 0


def test_a_report_replaces_no_page_of_the_users(cli):
    Path("run").mkdir()
    before = Path(shutil.copy(DATA / "misread" / "really_html.xls", "run/report.html")).read_bytes()
    cli(LINE, "cases_file=run/report.html")
    assert (cli("report run").status, Path("run/report.html").read_bytes()) == (2, before)


def refuse_late(out):
    def cost(v):
        if (v.a == 2).any():
            raise InputError("no")
        return v.x

    with pytest.raises(InputError, match="no"):
        sweep(toy(cost), params={"a": 2}, out=out)


def test_a_late_refusal_leaves_a_folder_as_it_was():
    for folder in ("mine", "empty"):
        Path(folder).mkdir()
    Path("mine/run.log").write_text("my notes")
    for out in ("mine", "empty", "new/deeper"):
        refuse_late(out)
    assert sorted(map(str, Path().rglob("*"))) == ["empty", "mine", "mine/run.log"]
    assert Path("mine/run.log").read_text() == "my notes"


def test_an_open_lock_is_not_deleted(monkeypatch):
    import psutil

    unlink = Path.unlink

    def as_on_windows(path, **options):
        assert str(path.resolve()) not in [file.path for file in psutil.Process().open_files()]
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    refuse_late("run")
    assert not Path("run").exists()


def test_files_that_are_briefly_locked_are_tried_again_and_parts_may_stay(cli, monkeypatch):
    Path("t.csv").write_text("demand,unit_cost\n1200,8")
    tries = Counter()

    def locked(action, times):
        def act(path, *arguments, **options):
            tries[action, path] += 1
            if not Path(path).is_absolute() and tries[action, path] <= times:
                raise PermissionError(13, "The process cannot access the file")
            return action(path, *arguments, **options)

        return act

    monkeypatch.setattr(system, "_WAITS", [0] * 4)
    for name in ("replace", "open"):
        monkeypatch.setattr(Path, name, locked(getattr(Path, name), 2))
    monkeypatch.setattr(shutil, "rmtree", locked(shutil.rmtree, 99))
    assert cli(LINE, "cases_file=t.csv").status == cli("export run out.csv").status == 0
    assert Path("run/parts").exists()


def test_a_worker_sees_its_parent_end_though_its_parents_number_stays(monkeypatch):
    parent = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(0.3)"])
    monkeypatch.setattr(os, "getppid", lambda: parent.pid)
    system.wait_for_end_of_parent(parent.pid)
    assert parent.poll() == 0


def test_sigterm_ends_a_process_that_is_deep_in_compiled_code():
    Path("stuck.py").write_text(
        "import pathlib, fuzzyinv.cli, fuzzyinv.tables.formats.opener as files\n"
        "files.read_bytes = lambda path: (pathlib.Path('stuck').touch(), sum(range(10**13)))\n"
        "fuzzyinv.cli.program()"
    )
    process = start("model=eoq cases_file=t.csv", ".", module="stuck")
    wait_until(Path("stuck").exists)
    process.terminate()
    process.communicate(timeout=60)
    assert process.returncode == -signal.SIGTERM


def test_running_out_of_memory_is_a_message(cli, monkeypatch):
    monkeypatch.setattr("fuzzyinv.tables.formats.opener.read_bytes", lambda path: bytearray(2**60))
    ended = cli("model=eoq cases_file=t.csv")
    assert (ended.status, "not enough memory" in ended.err) == (3, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_is_a_message():
    with open("/dev/full", "w") as full:
        ended = finish("model=eoq out=run", stdout=full)
    assert (ended.returncode, len(ended.stderr.splitlines())) == (3, 1)
    assert Path("run/results.parquet").exists()


def test_the_config_reads_back_from_an_old_console(cli, monkeypatch):
    Path("商品.csv").write_text("demand\n5")
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert cli("model=eoq cases_file=商品.csv --cfg job").status == 0
    assert yaml.safe_load(console.buffer.getvalue())["cases_file"] == "商品.csv"


def test_a_report_does_not_heed_a_wish_for_tex(cli, monkeypatch):
    cli("model=eoq out=run")
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True}):
        assert cli("report run").status == 0


def test_a_variation_stays_inside_its_range(cli):
    ended = cli("sensitivity model=purchasing vary=service_level changes=[-10,10]")
    assert (ended.status, list(ended.rows["params.service_level"])) == (0, [0.95, 0.855, 0.975])
    assert ["halfway" in text for text in ended.rows.warning] == [False, False, True]
