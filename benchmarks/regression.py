"""A record of varied rows with their times, by which a change to the engine is compared with what came before it.

The hunt says whether a row is right. This says whether it has changed at all, and whether it has become slower.
"""

import json
import sys
import time
import warnings
from pathlib import Path
from zlib import crc32

import numpy as np

from benchmarks.hunting import hunt_package

_ONE_IN, _FEWEST, _MOST = 16, 4, 60
"""Each family gives this share of its part of the hunt, within limits, so that a record takes a few minutes."""
_SAME_OBJECTIVE = 1e-8
_SLOWER, _NOTICEABLE = 1.25, 0.2
"""A family is listed if it takes this many times as long, and so many seconds more."""


def record(file, earlier=None):
    """Write the record to `file`. With an `earlier` one, print what differs, and fail if a row does."""
    found = {name: _solved(name, family) for name, family in hunt_package().FAMILIES.items()}
    Path(file).write_text(json.dumps(found))
    print(f"{sum(len(each['rows']) for each in found.values()):,} rows in {_seconds(found):.0f} s of processor time")
    if earlier and _print_differences(json.loads(Path(earlier).read_text()), found):
        sys.exit("some rows have changed")


def _solved(name, family):
    count = int(np.clip(family.count // _ONE_IN, _FEWEST, _MOST))
    cases, start = family.cases(np.random.default_rng(crc32(name.encode())), count), time.process_time()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        rows = family.solve(cases)
    kept = [[row["status"], float(row["objective"]), _is_proved(row)] for row in rows]
    return {"rows": kept, "seconds": time.process_time() - start}


def _is_proved(row):
    return row.get("proven_gap") is not None and bool(row["proven_gap"] <= 1e-6)


def _seconds(families):
    return sum(each["seconds"] for each in families.values())


def _print_differences(old, new):
    """Returns the number of rows whose status, objective or proof has changed."""
    changed, shared = 0, [name for name in new if name in old]
    for name in shared:
        for place, (before, after) in enumerate(zip(old[name]["rows"], new[name]["rows"], strict=True)):
            is_close = np.isclose(before[1], after[1], _SAME_OBJECTIVE, 1e-12, equal_nan=True)
            if before[::2] != after[::2] or not is_close:
                changed += 1
                print(f"{name}, row {place}: status, objective and proof were {before}, and are {after}")
        before, after = old[name]["seconds"], new[name]["seconds"]
        if after > max(_SLOWER * before, before + _NOTICEABLE):
            print(f"{name} took {before:.2f} s, and takes {after:.2f} s")
    ratio = _seconds({name: new[name] for name in shared}) / _seconds({name: old[name] for name in shared})
    print(f"{changed} rows have changed, and all take {ratio:.2f} times as long")
    return changed
