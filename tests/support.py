"""Small models, real processes and installed packages, for tests."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from fuzzyinv import ANY, Decision, Model, Objective, Parameter, sweep

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"


def exhaustive(*values):
    """A further case of a test, which only CI runs."""
    return pytest.param(*values, marks=pytest.mark.exhaustive)


def toy(function, decisions=("x",), objectives=("cost",), parameters=None, **declarations):
    """A model of a function that returns its one objective, or a dict of results."""

    def equations(v):
        results = function(v)
        return results if isinstance(results, dict) else {"cost": results}

    return Model(
        name="toy",
        about="A model for a test.",
        parameters=[Parameter(name, "", "", value, ANY) for name, value in (parameters or {"a": 1}).items()],
        decisions=[Decision(entry, "", "") if isinstance(entry, str) else entry for entry in decisions],
        objectives=[Objective(entry, "") if isinstance(entry, str) else entry for entry in objectives],
        equations=equations,
        **declarations,
    )


def install(site, package, entry_points, source=None, version="1.0"):
    """Lay out a package as pip would. `entry_points` maps a group to names and their targets."""
    info = Path(site, f"{package}-{version}.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: {version}\n")
    groups = (
        f"[{group}]\n" + "".join(f"{n} = {t}\n" for n, t in names.items()) for group, names in entry_points.items()
    )
    (info / "entry_points.txt").write_text("".join(groups))
    if source is not None:
        Path(site, f"{package}.py").write_text(source)
    return info


TRICKY = '''
import os, signal, time
from dataclasses import replace
from pathlib import Path
import numpy as np
from fuzzyinv_builtin.models import eoq

def equations(v):
    """The EOQ, but for some demands."""
    if np.any(v.demand == 13):
        raise RuntimeError("unlucky demand")
    if np.any(v.demand == 66):
        os.kill(os.getpid(), signal.SIGKILL)
    while np.any(v.demand == 77):
        time.sleep(0.05)
    while np.any(v.demand >= 2500) and Path(os.environ.get("HOLD", "/nowhere")).exists():
        Path(os.environ["HOLD"] + f".{os.getpid()}").touch()
        time.sleep(0.05)
    results = eoq.equations(v)
    return {**results, "average_cost": np.where(v.demand == 44, np.nan, results["average_cost"])}

model = replace(eoq.model, name="tricky", equations=equations)
'''


def install_tricky(site, version="1.0"):
    return install(site, "tricky", {"fuzzyinv.models": {"tricky": "tricky:model"}}, TRICKY, version)


def unbroken_run():
    """The rows that the plugin gives for the demands from 100 to 3,099, when nothing disturbs it."""
    exec(TRICKY, plugin := {})
    return sweep(plugin["model"], {"params.demand": range(100, 3100)}, jobs=1)


def start(words, *sites, module="fuzzyinv", env=None, **options):
    paths = os.pathsep.join(str(Path(site).resolve()) for site in sites)
    words = words.split() if isinstance(words, str) else words
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = {**os.environ, "PYTHONPATH": paths, **(env or {})}
    # A shell's background job ignores Ctrl-C, and would pass that on.
    options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    return subprocess.Popen(
        [sys.executable, "-m", module, *words], env=environment, start_new_session=True, **pipes | options
    )


def finish(words, *sites, **options):
    process = start(words, *sites, **options)
    out, err = process.communicate(timeout=240)
    return subprocess.CompletedProcess(words, process.returncode, out, err)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def all_gone(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))
