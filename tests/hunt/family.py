"""What a family of random problems is, and the searches that judge the product's answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from fuzzyinv import ANY, Decision, Model, Objective, Parameter, sweep


@dataclass
class Family:
    model: object
    decisions: list
    draw: Callable
    """From a generator to a case: a value for each parameter."""
    cost: Callable
    """From a case and the decisions to the objective, signed to be minimised. Infinite where infeasible."""
    best: Callable
    """From a case to the lowest cost, or None if there is no best policy."""
    count: int = 1000
    """Its share of the full hunt."""
    keys: dict = field(default_factory=dict)
    sign: int = 1
    tolerance: float = 1e-7
    no_answer: str | None = None
    """The status that a problem without a best policy must get, where only one is right."""

    def cases(self, rng, count):
        return [self.draw(rng) for _ in range(count)]

    def problem(self, case):
        """One case, as the arguments of `solve`."""
        return {"model": self.model, **self.keys, "params": self.keys.get("params", {}) | case}

    def solve(self, cases):
        return sweep(self.model, cases_file=pd.DataFrame(cases, dtype=object), jobs=1, **self.keys).to_dict("records")

    def judge(self, case, row):
        best = self.best(case)
        if row["status"] != "optimal" and best is None:
            return "no answer" if self.no_answer in (None, row["status"]) else "failed"
        if row["status"] != "optimal":
            return "wrong" if row["status"] in ("unbounded", "infeasible") else "failed"
        reported, slack = self.sign * row["objective"], self.tolerance * (abs(row["objective"]) if best else 1.0)
        true = self.cost(case, *(row[name] for name in self.decisions))
        return "right" if best is not None and abs(reported - true) <= slack and reported <= best + slack else "wrong"


def model_of(function, parameters, decisions, **declarations):
    """A model as a plugin author would write it, declaring nothing about its shape."""
    return Model(
        name="hunted",
        about="",
        parameters=[Parameter(name, "", "", 1, ANY) for name in parameters],
        decisions=[Decision(entry, "", "") if isinstance(entry, str) else entry for entry in decisions],
        objectives=[Objective("cost", "")],
        equations=lambda v: found if isinstance(found := function(v), dict) else {"cost": found},
        **declarations,
    )


def ratios(rng, **ranges):
    """A value for each name, drawn evenly by ratios and rounded as a user would type it."""
    return {name: float(f"{np.exp(rng.uniform(*np.log(ends))):.3g}") for name, ends in ranges.items()}


def dense(cost, *axes, starts=2, on_arrays=True, precision=1e-10):
    """The lowest cost on a grid, improved by Nelder and Mead's search from the grid's best points."""
    points = (
        np.array(list(product(*axes))) if not on_arrays else np.stack(np.meshgrid(*axes), -1).reshape(-1, len(axes))
    )
    values = np.nan_to_num(
        cost(*points.T) if on_arrays else [cost(*point) for point in points], nan=np.inf, posinf=np.inf
    )
    best = values.min()
    for start in points[np.argsort(values)[:starts]] if np.isfinite(best) else ():
        scale, options = (
            np.where(start == 0, 0.1, start),
            {"xatol": precision**0.5 / 10, "fatol": precision * abs(best)},
        )
        box = [sorted((axis.min() / size, axis.max() / size)) for axis, size in zip(axes, scale, strict=True)]
        found = minimize(
            lambda x, scale=scale: cost(*x * scale), start / scale, method="Nelder-Mead", bounds=box, options=options
        )
        best = np.fmin(best, found.fun)
    return float(best) if np.isfinite(best) else None
