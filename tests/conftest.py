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
