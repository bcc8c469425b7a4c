"""`python -m benchmarks [NAME ...]` prints a Markdown table. It fails only if answers disagree.

`python -m benchmarks hunt [SEED [N]]` looks for wrong answers on random problems, or on one in N of them.
`python -m benchmarks ablation [SEED]` shows what each part of the search is worth.
`python -m benchmarks record FILE [EARLIER]` records varied rows with their times, and compares two such records.
`python -m benchmarks backtest [FOLDER]` scores the reorder points that histories give.
"""

import os
import platform
import sys

from benchmarks import ablation, backtest, compiled, hunting, items, loops, proofs, regression, scale, tables

BENCHMARKS = {
    **loops.SWEEPS,
    "optimistix": compiled.optimistix,
    "ipopt": items.ipopt,
    "scip": proofs.scip,
    "hydra": scale.hydra_multirun,
    "start_up": scale.start_up,
    "tables": tables.tables,
    "million": scale.million_cells,
    "two_cores": scale.two_cores,
    "dask": scale.dask,
    "items": scale.hundred_thousand_items,
}

if sys.argv[1:2] == ["hunt"]:
    sys.exit(hunting.hunt(*map(int, sys.argv[2:4])))
if sys.argv[1:2] == ["ablation"]:
    sys.exit(ablation.ablation(*map(int, sys.argv[2:3])))
if sys.argv[1:2] == ["record"]:
    sys.exit(regression.record(*sys.argv[2:4]))
if sys.argv[1:2] == ["backtest"]:
    sys.exit(backtest.backtest(*sys.argv[2:3]))
if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
    known = ", ".join([*BENCHMARKS, "hunt", "record", "ablation", "backtest"])
    sys.exit(f"unknown benchmark {min(unknown)}. There are: {known}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
print("| Work | fuzzyinv | Peer | Ratio | Ratio as whole processes | Largest difference | Target |")
print("| --- | ---: | ---: | ---: | ---: | ---: | --- |")
for name in sys.argv[1:] or BENCHMARKS:
    BENCHMARKS[name]()
