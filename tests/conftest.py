import os

# Tests run in parallel already, and a thread pool in each would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import compileall
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import fuzzyinv
import fuzzyinv_builtin
from fuzzyinv.cli import main


def pytest_sessionstart():
    # Tests start many processes. Under PYTHONDONTWRITEBYTECODE, each would compile the source anew.
    for package in (fuzzyinv, fuzzyinv_builtin):
        compileall.compile_dir(Path(package.__file__).parent, quiet=2)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test marked `quick_cases(n)` keeps n cases, spread evenly, in a plain run. The others become exhaustive."""
    by_test = {}
    for item in items:
        if item.get_closest_marker("quick_cases") and not item.get_closest_marker("exhaustive"):
            by_test.setdefault(item.function, []).append(item)
    for cases in by_test.values():
        [count] = cases[0].get_closest_marker("quick_cases").args
        kept = {place * len(cases) // count for place in range(count)}
        for place, item in enumerate(cases):
            if place not in kept:
                item.add_marker(pytest.mark.exhaustive)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@dataclass
class Ended:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return pd.read_parquet(self.out.splitlines()[-1].rpartition(": ")[2])


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process. The first argument is split at spaces; any others are not."""

    def run(line, *words):
        status = main([*line.split(), *map(str, words)])
        return Ended(status, *capsys.readouterr())

    return run
