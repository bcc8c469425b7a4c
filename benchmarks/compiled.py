"""Against peers that compile: Optimistix on JAX, and IPOPT through CasADi."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import check_agreement, product, report, timed
from benchmarks.loops import SWEEPS
from tests import oracles


def optimistix():
    run = product(SWEEPS["price_published"].command(), repeats=2)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "cells.npy")
        np.save(file, run.rows[["params.setup_cost", "params.holding_cost"]].to_numpy())
        seconds, _ = timed(["-m", "benchmarks.compiled", str(file)], Path(__file__).parents[1])
        gap = check_agreement(run.rows["objective"], np.load(file), 1e-7)
    report(
        "`price_dependent`, published, against Optimistix",
        f"{run.seconds:.1f} s",
        f"{seconds:.1f} s",
        seconds / run.seconds,
        3,
        gap=gap,
    )


def _solve_with_optimistix(file):
    import jax
    import optimistix as optx

    jax.config.update("jax_enable_x64", True)

    def loss(x, cell):
        numbers = oracles.PRICE | {"setup_cost": [cell[0]] * 4, "holding_cost": [cell[1]] * 4}
        return -oracles.price_profit_by_arithmetic(jax.numpy.exp(x[0]), 100 * x[1], numbers, jax.numpy) / 1000

    def solve(cell):
        found = optx.minimise(loss, optx.BFGS(rtol=1e-8, atol=1e-8), jax.numpy.array([0.0, 1.0]), cell, throw=False)
        return -1000 * loss(found.value, cell)

    np.save(file, jax.jit(jax.vmap(solve))(np.load(file)))


def many_items(count, folder):
    """Items scattered around the example's two, with its goals and store scaled up to match."""
    rng, pairs = np.random.default_rng(0), count / 2
    items = {name: np.resize(values, count) * rng.uniform(0.95, 1.05, count) for name, values in oracles.ITEMS.items()}
    pd.DataFrame(items).to_parquet(file := Path(folder, f"items{count}.parquet"))
    goals = {
        "net_profit": (350 * pairs, 500 * pairs),
        "deterioration_cost": (33 * pairs, 25 * pairs),
        "total_cost": (2200 * pairs, 1900 * pairs),
    }
    words = ["model=multi_item", f"items_file={file}", f"params.storage_limit={330 * pairs}"]
    return (items, goals, [*words, *(f"goals.{name}=[{worst},{best}]" for name, (worst, best) in goals.items())])


def ipopt(count=10_000):
    import casadi

    with tempfile.TemporaryDirectory() as folder:
        items, goals, words = many_items(count, folder)
        run, start_up = product(words, repeats=3), product(many_items(2, folder)[2], repeats=3)
    started = time.perf_counter()
    Q, b, level = casadi.MX.sym("Q", count), casadi.MX.sym("b", count), casadi.MX.sym("level")
    *totals, area = map(
        casadi.sum1, oracles.item_totals(Q, b, {name: casadi.DM(x) for name, x in items.items()}, casadi.log)
    )
    slack = [
        (total - worst) / (best - worst) - level for total, (worst, best) in zip(totals, goals.values(), strict=True)
    ]
    rules = casadi.vertcat(*(count * row for row in (*slack, 1 - area / (165 * count))), Q - b)
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol(
        "items", "ipopt", {"x": casadi.vertcat(Q, b, level), "f": -count * level, "g": rules}, options
    )
    found = solver(x0=np.r_[np.full(count, 200.0), np.full(count, 90.0), 0], lbx=0, lbg=0)
    theirs, ours = time.perf_counter() - started, run.seconds - start_up.seconds
    gap = check_agreement(run.rows["score"], float(found["x"][-1]), 1e-5)
    report(
        f"`multi_item`, {count:,} items, against IPOPT, start-up aside",
        f"{ours:.2f} s",
        f"{theirs:.2f} s",
        theirs / ours,
        1,
        gap=gap,
    )


if __name__ == "__main__":
    _solve_with_optimistix(sys.argv[1])
