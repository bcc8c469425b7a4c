"""`python -m benchmarks [NAME ...]` prints a Markdown table. It fails only if answers disagree."""

import os
import platform
import sys

from benchmarks import compiled, loops, scale

BENCHMARKS = {
    "start_up": scale.start_up,
    "hydra": scale.hydra_multirun,
    **loops.SWEEPS,
    "optimistix": compiled.optimistix,
    "ipopt": compiled.ipopt,
    "million": scale.million_cells,
    "two_cores": scale.two_cores,
    "dask": scale.dask,
    "items": scale.hundred_thousand_items,
}

if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
    sys.exit(f"unknown benchmark {min(unknown)}. There are: {', '.join(BENCHMARKS)}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
print("| Work | fuzzyinv | Peer | Ratio | Target | Largest difference |\n| --- | ---: | ---: | ---: | --- | ---: |")
for name in sys.argv[1:] or BENCHMARKS:
    BENCHMARKS[name]()
