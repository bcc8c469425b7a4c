"""Sobol indices: the share of the optimal objective's variance that is due to each fuzzy parameter."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from fuzzyinv.analysis.sensitivity import as_list, first_case
from fuzzyinv.config.keys import CASES_FILE, SPREAD, Key, param
from fuzzyinv.config.spec import RunSpec
from fuzzyinv.contracts import InputError
from fuzzyinv.fuzzy.number import FuzzyNumber, middle_of
from fuzzyinv.results.arrow import numbers_of

SAMPLES = 1024
FILE = "sobol.csv"
_MOST_CELLS = 2**22


@dataclass
class Indices:
    columns: dict[str, Any]
    fault: str = ""
    """Why the indices are missing, if they are."""


@dataclass
class Design:
    """Saltelli's scheme: two samples A and B, and A with each of its parameters in turn taken from B."""

    spec: RunSpec
    keys: list[Key]
    samples: int
    seed: int

    def indices(self, table: pa.Table) -> Indices:
        from scipy.stats import sobol_indices

        names = [str(key).removeprefix("params.") for key in self.keys]
        ends = ("", "_low", "_high")
        columns: dict[str, Any] = {"parameter": names}
        columns |= {
            order + end: np.full(len(names), np.nan) for order in ("first_order", "total_order") for end in ends
        }
        values = numbers_of(table["objective"])
        if len(values) != self.samples * (len(names) + 2):
            return Indices(columns, "The Sobol indices are invalid: the method gives several policies for a cell.")
        if lost := int(np.isnan(values).sum()):
            reason = table["message"][int(np.isnan(values).argmax())].as_py()
            return Indices(
                columns,
                f"The Sobol indices are invalid: {lost:,} of {len(values):,} cells have no objective, and leaving "
                f"them out would bias the rest. Narrow the supports with spread. The first says: {reason}",
            )
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            return Indices(columns, "The Sobol indices are invalid: the objective does not vary.")
        blocks = values.reshape(-1, 1, self.samples)
        # SciPy squeezes away the axis of a lone parameter, so it gets a second one that has no effect.
        blocks = np.concatenate([blocks, blocks[:1]]) if len(names) == 1 else blocks
        # SciPy's bootstrap takes no generator, so the global one is seeded and put back.
        state = np.random.get_state()  # noqa: NPY002
        np.random.seed(self.seed)  # noqa: NPY002
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                found = sobol_indices(func={"f_A": blocks[0], "f_B": blocks[1], "f_AB": blocks[2:]}, n=self.samples)
                intervals = found.bootstrap(confidence_level=0.95, n_resamples=199)
        finally:
            np.random.set_state(state)  # noqa: NPY002
        for order in ("first_order", "total_order"):
            estimate = columns[order] = np.ravel(getattr(found, order))[: len(names)]
            for end, values in zip(ends[1:], getattr(intervals, order).confidence_interval, strict=True):
                # A parameter with no effect has the same index in every resample, and so no interval.
                own = np.ravel(values)[: len(names)]
                columns[order + end] = np.where(np.isnan(own), estimate, own)
        return Indices(columns)


def design(specs: Sequence[RunSpec], vary: Any, samples: Any, seed: Any) -> Design:
    from scipy.stats import qmc

    spec = specs[0]
    if len(specs) > 1 or spec.swept or CASES_FILE in spec.fixed:
        raise InputError("Sobol indices describe one case, so they take no sweep and no cases_file")
    if type(samples) is not int or samples < 8 or samples & (samples - 1):
        raise InputError(f"samples takes a power of 2 from 8 up, such as {SAMPLES}, not {samples!r}")
    if type(seed) is not int or not 0 <= seed < 2**32:
        raise InputError(f"seed takes a whole number from 0 to {2**32 - 1}, not {seed!r}")
    supports = _supports(spec, vary)
    if (cells := samples * (len(supports) + 2)) > _MOST_CELLS:
        raise InputError(
            f"these indices need {cells:,} cells, and the limit is {_MOST_CELLS:,}. Use vary, or fewer samples"
        )
    first, second = np.split(qmc.Sobol(2 * len(supports), rng=seed).random(samples).T, 2)
    cases = {}
    for place, (key, (low, high)) in enumerate(supports.items()):
        blocks = [first, second, *(second if other == place else first for other in range(len(supports)))]
        cases[key] = (low + (high - low) * np.concatenate([block[place] for block in blocks])).tolist()
    # The supports already hold any `uncertainty`, which would otherwise make each draw fuzzy again.
    widening = {Key("uncertainty", key.name) for key in supports}
    fixed = {key: value for key, value in spec.fixed.items() if key not in widening}
    return Design(replace(spec, fixed=fixed, cases=cases), list(supports), samples, seed)


def _supports(spec: RunSpec, vary: Any) -> dict[Key, tuple[float, float]]:
    given = first_case(spec)
    spread, supports = middle_of(given.config[SPREAD]), {}
    wanted = None if vary is None else [str(name).removeprefix("params.") for name in as_list(vary)]
    for name, column in given.values.items():
        keys = [Key("items", name, item) for item in given.item_names] if given.has_items(name) else [param(name)]
        for row, key in enumerate(keys if wanted is None or name in wanted else ()):
            if isinstance(number := column.at(row), FuzzyNumber) and spread > 0:
                low, high = (number.middle + spread * (end - number.middle) for end in number.support)
                supports[key] = low, high
    if crisp := [name for name in wanted or () if not any(key.name == name for key in supports)]:
        raise InputError(f"vary takes fuzzy parameters here, and {crisp[0]} is not one")
    if not supports:
        raise InputError(
            "Sobol indices need a fuzzy parameter, whose support is the range to sample. Give params.NAME=[low,high]"
        )
    return supports
