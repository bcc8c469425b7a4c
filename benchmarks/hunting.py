"""The full hunt for rows that are called `optimal` and are wrong. It fails if it finds one."""

import sys
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed

_VERDICTS = "right", "no answer", "failed", "wrong"


def _hunt_package():
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import hunt

    return hunt


def _hunt(name, count, seed):
    return _hunt_package().hunt(name, count, seed)


def hunt(seed=0):
    families, total = _hunt_package().FAMILIES, Counter()
    print("| Family | Problems | Right | Rightly without an answer | Not solved | Wrong |\n| --- |" + " ---: |" * 5)
    hunts = Parallel(-1, return_as="generator")(delayed(_hunt)(name, f.count, seed) for name, f in families.items())
    for name, (verdicts, faults) in zip(families, hunts, strict=True):
        _row(name, verdicts)
        total += verdicts
        for fault in faults:
            print(name, *fault, file=sys.stderr)
    _row("All", total)
    if total["wrong"] or total["failed"] > 0.005 * total.total():
        sys.exit("the hunt found a wrong optimal row, or too many that were not solved")


def _row(name, verdicts):
    print(
        "|",
        " | ".join([name, *(f"{n:,}" for n in (verdicts.total(), *map(verdicts.__getitem__, _VERDICTS)))]),
        "|",
        flush=True,
    )
