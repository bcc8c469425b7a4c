"""What mypy must catch in a user's program. In strict mode it fails on an `ignore` that is not needed."""

import pandas as pd

import fuzzyinv

fuzzyinv.solve("eoq", params={"demand": [1, 2, 3]}, lambda_=0.7, hessian=True)
fuzzyinv.solve("eoq", parms={})  # type: ignore[call-arg]
fuzzyinv.solve("eoq", out="run")  # type: ignore[call-arg]
fuzzyinv.sweep("eoq", propagation="extention")  # type: ignore[arg-type]
fuzzyinv.solve_table("eoq", pd.DataFrame(), colums={})  # type: ignore[call-arg]
fuzzyinv.slove("eoq")  # type: ignore[attr-defined]


def equations(v: fuzzyinv.Values) -> fuzzyinv.Quantity:
    return v.demand + "1"  # type: ignore[operator]
