"""Start-up, the cost of a cell against Hydra's own multirun, and growth with size and with workers."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.harness import check_agreement, one_core, product, report, timed
from benchmarks.items import near_example
from benchmarks.loops import SWEEPS

_MAIN_JOB = ["+model=ramp_inflation", "-m", "lambda=0,0.5,1"]
_EMPTY_JOB = "import hydra\n\n@hydra.main(version_base=None)\ndef job(config): ...\n\njob()\n"


@one_core()
def start_up():
    imports = min(timed(["-c", "import hydra, numpy, scipy.optimize, pyarrow.parquet"])[0] for _ in range(5))
    run = product(_MAIN_JOB, repeats=5)
    gap = check_agreement(run.rows["objective"], [1278.02068586, 1282.92050090, 1281.54931089], 1e-7)
    report(
        "The README's command, against importing its libraries",
        f"{run.seconds:.2f} s",
        f"{imports:.2f} s",
        run.seconds / imports,
        1.5,
        at_most=True,
        gap=gap,
    )


@one_core()
def hydra_multirun():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.py").write_text(_EMPTY_JOB)
        few, many = (timed(["job.py", "-m", f"+x=range({count})"], folder)[0] for count in (1, 101))
    sweep = product(["model=ramp_inflation", "lambda=range(0,1,0.0001)", "jobs=1"], repeats=3)
    ours, theirs = (sweep.seconds - product(_MAIN_JOB, repeats=3).seconds) / 10_000, (many - few) / 100
    report(
        "10,000 exact cells, against Hydra's empty jobs, start-up aside",
        f"{ours * 1e6:.0f} µs a cell",
        f"{theirs * 1e6:,.0f} µs",
        theirs / ours,
        1000,
    )


def _large_sweep(step, jobs):
    """100,000 cells divided by `step`."""
    axes = [f"params.setup_cost=range(50,150,{step})", "params.holding_cost=range(5,15,0.01)"]
    return ["model=price_dependent", *axes, f"jobs={jobs}"]


def million_cells():
    def run(step, jobs, watch_memory=False):
        return product(_large_sweep(step, jobs), watch_memory=watch_memory)

    # Watching memory takes time from the workers, so it has runs of its own.
    less, more = (run(step, 2, watch_memory=True).peak_bytes / 2**20 for step in (1, 0.1))
    report(
        "A million cells: the largest process, against 1 GB", f"{more:.0f} MB", "1,024 MB", more / 1024, 1, at_most=True
    )
    report(
        "A million cells against 100,000: memory", f"{more:.0f} MB", f"{less:.0f} MB", more / less, 1.25, at_most=True
    )
    rounds = []
    for _ in range(2):
        runs = run(1, 2), run(0.1, 2), run(0.1, 1)
        if not runs[1].rows.equals(runs[2].rows):
            raise AssertionError("the rows depend on the number of workers")
        rounds.append([each.seconds for each in runs])
    small, large, alone = map(min, zip(*rounds, strict=True))
    report("A million cells against 100,000: time", f"{large:.1f} s", f"{small:.1f} s", large / small, 10, at_most=True)
    report("A million cells: two workers against one", f"{large:.1f} s", f"{alone:.1f} s", alone / large, 1.7)


def two_cores():
    """The most that two workers could give here: two separate runs at once, against one after the other."""
    words = SWEEPS["price_published"].command()
    apart = together = float("inf")
    for _ in range(3):
        apart = min(apart, 2 * product(words).seconds)
        with ThreadPoolExecutor(2) as pool:
            together = min(together, max(run.seconds for run in pool.map(product, [words, words])))
    report("Two separate runs at once, against in turn", f"{together:.1f} s", f"{apart:.1f} s", apart / together)


def dask():
    words = _large_sweep(0.1, 2)
    local, cluster = product(words), product([*words, "engine=dask"])
    report(
        "A million cells: a local Dask cluster against local workers",
        f"{cluster.seconds:.1f} s",
        f"{local.seconds:.1f} s",
        cluster.seconds / local.seconds,
        gap=check_agreement(cluster.rows["objective"], local.rows["objective"], 0),
    )


def hundred_thousand_items():
    with tempfile.TemporaryDirectory() as folder:
        small, large = (product(near_example(count).words(folder), watch_memory=True) for count in (10_000, 100_000))
    ours = f"{large.seconds:.1f} s, {large.peak_bytes / 2**20:.0f} MB"
    report(
        "100,000 items against 10,000: time",
        ours,
        f"{small.seconds:.1f} s",
        large.seconds / small.seconds,
        10,
        at_most=True,
    )
