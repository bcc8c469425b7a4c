"""A seeded hunt for rows whose status is wrong: `optimal` when they are not, or without a policy when one exists.

Each family of random problems has its own cost function and its own search, by enumeration or on a dense grid.
Neither shares code with the product. Some rows of each family must also keep the invariants of `invariants.py`.
The tests run a small sample, and `python -m benchmarks hunt` a large one.
"""

import warnings
from collections import Counter
from zlib import crc32

import numpy as np

from . import builtin, claims, closed_forms, cuts, jumps, smooth
from .invariants import broken_invariants

FAMILIES = {
    name: family
    for module in (smooth, jumps, builtin, closed_forms, cuts, claims)
    for name, family in module.FAMILIES.items()
}


def hunt(name, count, seed=0, with_invariants=0):
    """How the problems of one family ended, the ones that went wrong or failed, and how many were proved.

    The first `with_invariants` problems are also wrong if they break an invariant.
    """
    family, rng = FAMILIES[name], np.random.default_rng([seed, crc32(name.encode())])
    cases = family.cases(rng, count)
    verdicts, faults, proved = Counter(), [], 0
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for place, (case, row) in enumerate(zip(cases, family.solve(cases), strict=True)):
            broken = broken_invariants(family, case, row, rng) if place < with_invariants else []
            verdict = "wrong" if broken else family.judge(case, row)
            verdicts[verdict] += 1
            proved += verdict == "right" and (row.get("proven_gap") is not None and row["proven_gap"] <= 1e-6)
            if verdict in ("wrong", "failed"):
                shown = (*family.decisions, "objective", "status", "message")
                faults.append((verdict, *broken, case, {key: row[key] for key in shown if key in row}))
    return verdicts, faults, proved
