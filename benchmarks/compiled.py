"""Against Optimistix on JAX, which compiles the objective and its gradient."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import check_agreement, clocked, one_core, product, report, timed, warm
from benchmarks.loops import SWEEPS
from tests import oracles

_STEP_CAPS = 6, 8, 10, 12, 16, 24, 32, 64, 256


@one_core()
def optimistix():
    words = SWEEPS["price_published"].command()
    run = min((warm(words) for _ in range(3)), key=lambda run: run.seconds)
    cells = run.rows[["params.setup_cost", "params.holding_cost"]].to_numpy()
    # Under vmap every cell waits for the slowest, so it gets the lowest cap that still gives the same answers.
    for cap in _STEP_CAPS:
        solver = _solver(cap)
        if np.allclose(answers := solver(cells), run.rows["objective"], rtol=1e-7, atol=0):
            break
    seconds = min(clocked(solver, cells)[0] for _ in range(3))
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "cells.npy"), cells)
        whole, _ = timed(["-m", "benchmarks.compiled", str(file), str(cap)], Path(__file__).parents[1])
    report(
        f"`price_dependent`, published, {len(cells):,} cells, against Optimistix capped at {cap} steps",
        f"{run.seconds / len(cells) * 1e6:.1f} µs a cell",
        f"{seconds / len(cells) * 1e6:.1f} µs",
        seconds / run.seconds,
        whole=whole / product(words, repeats=2).seconds,
        gap=check_agreement(run.rows["objective"], answers, 1e-7),
    )


def _solver(cap):
    import jax
    import optimistix as optx

    jax.config.update("jax_enable_x64", True)

    def loss(x, cell):
        numbers = oracles.PRICE | {"setup_cost": [cell[0]] * 4, "holding_cost": [cell[1]] * 4}
        return -oracles.price_profit_by_arithmetic(jax.numpy.exp(x[0]), 100 * x[1], numbers, jax.numpy) / 1000

    def solve(cell):
        method, start = optx.BFGS(rtol=1e-8, atol=1e-8), jax.numpy.array([0.0, 1.0])
        return -1000 * loss(optx.minimise(loss, method, start, cell, max_steps=cap, throw=False).value, cell)

    compiled = jax.jit(jax.vmap(solve))
    return lambda cells: np.asarray(compiled(cells))


if __name__ == "__main__":
    np.save(sys.argv[1], _solver(int(sys.argv[2]))(np.load(sys.argv[1])))
