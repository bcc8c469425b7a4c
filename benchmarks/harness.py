"""Running the product as a whole process, and reporting a comparison."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil


@dataclass
class Run:
    seconds: float
    peak_bytes: int
    """Of the largest single process."""
    rows: pd.DataFrame


def timed(command, folder=None, watch_memory=False):
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen([sys.executable, *command], cwd=folder, stdout=output, stderr=output)
        while watch_memory and process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                peak = max(peak, *(each.memory_info().rss for each in (parent, *parent.children(recursive=True))))
            time.sleep(0.1)
        if process.wait():
            output.seek(0)
            raise RuntimeError(f"{command} failed:\n{output.read().decode()[-3000:]}")
    return time.perf_counter() - started, peak


def product(words, *, repeats=1, watch_memory=False):
    """The quickest of some runs. Any row that is not optimal makes the command fail."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            seconds, peak = timed(["-m", "fuzzyinv", *words, "out=run"], folder, watch_memory)
            runs.append(Run(seconds, peak, pd.read_parquet(Path(folder, "run", "results.parquet"))))
    return min(runs, key=lambda run: run.seconds)


def check_agreement(ours, theirs, tolerance):
    gap = float(np.max(np.abs(np.asarray(ours) / np.asarray(theirs) - 1)))
    if not gap <= tolerance:
        raise AssertionError(f"the answers differ by {gap:.1e}, and {tolerance:.0e} is allowed")
    return gap


def report(work, ours, peer, ratio, target=None, *, at_most=False, gap=None):
    apart = "" if gap is None else f"{gap:.0e}"
    aim = ""
    if target:
        met = ratio <= target if at_most else ratio >= target
        aim = f"{'≤' if at_most else '≥'} {target:,g}{'' if met else ', missed'}"
    print(
        f"| {work} | {ours} | {peer} | {ratio:,.{0 if ratio > 20 else 2}f} | {aim} | {apart} |",
        flush=True,
    )
