"""What each part of the smooth search is worth: the answers that change on a sample of the hunt when it is left out.

The tests' hard cases are run too. Proofs are off, since they would make up for any part.
"""

import io
import re
import warnings
from contextlib import ExitStack, redirect_stdout
from unittest.mock import patch

import numpy as np
import pytest
from joblib import Parallel, delayed

from benchmarks.hunting import hunt_package
from fuzzyinv.optimize.local import multistart
from fuzzyinv.optimize.local.starts import START_FINDERS
from fuzzyinv.solvers import search_methods, solver_list

_SKIPPED = "integer|truck|break|freight|rebate|replenishment|purchasing|multi_item|two valleys|bisector|stores|jump"
"""Families that other searches solve, or that are very slow."""
_SHARE, _MOST = 5, 100
_HARD_CASES = "tests/optimize", "tests/solvers/test_corners.py", "tests/solvers/test_hard_cases.py"


def _patches():
    return {
        "nothing": [],
        **{
            f"`{way.__name__}`": [patch.object(multistart, "START_FINDERS", [w for w in START_FINDERS if w is not way])]
            for way in START_FINDERS
        },
        "Nelder and Mead's search": [patch.object(multistart, "finish", lambda problem, best, thorough=True: best)],
        "the model's candidates": [patch.object(search_methods, "candidates_of", lambda *_: ())],
    }


def _no_proofs(batch, scalarisation):
    yield True, "the searches are being measured"


def _leaving_out(part):
    stack = ExitStack()
    for each in [*_patches()[part], patch.object(solver_list, "objections_to_trying", _no_proofs)]:
        stack.enter_context(each)
    return stack


def _changes(name, seed):
    """For each part: how many answers get worse without it, and how many are lost."""
    family, objectives = hunt_package().FAMILIES[name], []
    cases = family.cases(np.random.default_rng(seed), min(family.count // _SHARE, _MOST))
    for part in _patches():
        with _leaving_out(part), warnings.catch_warnings(action="ignore"):
            rows = family.solve(cases)
        objectives.append([family.sign * r["objective"] if r["status"] == "optimal" else np.nan for r in rows])
    whole, *others = np.array(objectives)
    worse, lost = others > whole + family.tolerance * np.abs(whole), np.isnan(others) & ~np.isnan(whole)
    return len(cases), np.array([worse.sum(axis=1), lost.sum(axis=1)]).T


def _failures(part):
    """The tests of hard cases that fail without a part."""
    words = [
        "-q",
        "-n0",
        "-m",
        "",
        "-k",
        "not noise and not sample_of_the_hunt",
        "-p",
        "no:cacheprovider",
        *_HARD_CASES,
    ]
    with _leaving_out(part), redirect_stdout(said := io.StringIO()):
        pytest.main(words)
    return set(re.findall(r"^FAILED (\S+)", said.getvalue(), re.MULTILINE))


def ablation(seed=0):
    names = [name for name in hunt_package().FAMILIES if not re.search(_SKIPPED, name)]
    counts, changes = zip(*Parallel(-1, batch_size=1)(delayed(_changes)(name, seed) for name in names), strict=True)
    parts = list(_patches())[1:]
    need_proofs, *failures = Parallel(-1, batch_size=1)(map(delayed(_failures), _patches()))
    print(
        f"{sum(counts):,} problems\n\n| Without | Worse, and called optimal | No longer solved | Hard cases that fail |"
    )
    print("| --- | ---: | ---: | ---: |")
    for part, (worse, lost), failed in zip(parts, np.sum(changes, axis=0), failures, strict=True):
        print(f"| {part} | {worse} | {lost} | {len(failed - need_proofs)} |")
