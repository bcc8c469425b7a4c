"""The full hunt for rows whose status is wrong. It fails if it finds one."""

import sys
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed

_VERDICTS = "right", "no answer", "failed", "wrong"
_ONE_IN = 50
"""The invariants take about nine further runs of a problem, so they are checked on one in so many."""


def hunt_package():
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import hunt

    return hunt


def _hunt(name, count, seed):
    return hunt_package().hunt(name, count, seed, with_invariants=max(count // _ONE_IN, 2))


def hunt(seed=0, one_in=1):
    """Each family gives `one_in` so many of its problems."""
    families, total, all_proved = hunt_package().FAMILIES, Counter(), 0
    print("| Family | Problems | Right | Rightly without an answer | Not solved | Wrong | Proved |")
    print("| --- |" + " ---: |" * 6)
    jobs = (delayed(_hunt)(name, max(family.count // one_in, 1), seed) for name, family in families.items())
    hunts = Parallel(-1, return_as="generator")(jobs)
    for name, (verdicts, faults, proved) in zip(families, hunts, strict=True):
        _row(name, verdicts, proved)
        total, all_proved = total + verdicts, all_proved + proved
        for fault in faults:
            print(name, *fault, file=sys.stderr)
    _row("All", total, all_proved)
    if total["wrong"] or total["failed"] > 0.002 * total.total():
        sys.exit("the hunt found a wrong row, or too many that were not solved")


def _row(name, verdicts, proved):
    print(
        "|",
        " | ".join([name, *(f"{n:,}" for n in (verdicts.total(), *map(verdicts.__getitem__, _VERDICTS), proved))]),
        "|",
        flush=True,
    )
