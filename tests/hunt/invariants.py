"""What must hold of every answer, whatever the problem. None of these checks needs to know the right answer."""

from dataclasses import replace

import numpy as np

from fuzzyinv import InputError, Range, Values, solve
from fuzzyinv.config.parsing import parse_all
from fuzzyinv.planning.plugin_lookup import model_of

HAS_POLICY = "optimal", "feasible"
SAME = 2e-7
"""Two searches that are each within the hunt's tolerance of the optimum may differ by this share."""
RIVALS = 4


def broken_invariants(family, case, row, rng):
    """The names of the invariants that a row of a sweep breaks."""
    problem = family.problem(case)
    model = model_of(parse_all({"model": problem["model"]}))
    checks = [same_alone, search_is_no_better, same_when_restated]
    checks += [holding_gives_it, no_rival_beats_the_proof] * (row["status"] in HAS_POLICY)
    return [check.__name__ for check in checks if not check(problem, model, row, rng)]


def cost_of(model, row):
    return -row["objective"] if model.objectives[0].maximise else row["objective"]


def slack(row, share=SAME):
    """The docs' absolute tolerance applies where the objective is 0."""
    return share * (abs(row["objective"]) if abs(row["objective"]) > 1e-6 else 1.0)


def agree(row, other, factor=1.0, share=SAME):
    if row["status"] != other["status"]:
        return False
    return row["status"] not in HAS_POLICY or abs(other["objective"] / factor - row["objective"]) <= slack(row, share)


def holding(problem, model, row, factors=None):
    """The row of a policy that is held: the reported one, with each free decision times a factor."""
    params, items = dict(problem.get("params", {})), problem.get("items_file")
    decisions = {each.name: each for each in model.decisions}
    free = [name for name, each in decisions.items() if params.get(name, each.default) == "free"]
    for name in (*free, *(name for name, value in params.items() if value == "free" and name not in decisions)):
        own, factor = decisions.get(name), factors() if factors else 1.0
        if own and own.per_item:
            items = items.assign(**{name: np.array(row[f"items.{name}"]) * factor})
        else:
            params[name] = round(row[name] * factor) if own and own.integer else row[name] * factor
    bounds = {name: ends for name, ends in problem.get("bounds", {}).items() if name in decisions}
    return solve(**problem | {"params": params, "bounds": bounds} | ({} if items is None else {"items_file": items}))


def holding_gives_it(problem, model, row, rng):
    held = holding(problem, model, row)
    return held["status"] == "evaluated" and abs(held["objective"] - row["objective"]) <= slack(row)


def no_rival_beats_the_proof(problem, model, row, rng):
    if not (row.get("proven_gap") is not None and row["proven_gap"] >= 0):
        return True
    for reach in np.geomspace(1e-3, 3, RIVALS):
        try:
            rival = holding(problem, model, row, lambda reach=reach: np.exp(reach * rng.normal()))
        except InputError:  # It lies outside the decision's range.
            continue
        bound = cost_of(model, row) - slack(row, row["proven_gap"] + 1e-9)
        if rival["status"] == "evaluated" and cost_of(model, rival) < bound:
            return False
    return True


def search_is_no_better(problem, model, row, rng):
    searched = solve(**problem, prove=False)
    if searched["status"] not in HAS_POLICY or row["status"] == "unbounded":
        return True
    keeps_status = row["status"] == "optimal" or searched["status"] == row["status"]
    is_better = row["status"] in HAS_POLICY and cost_of(model, row) < cost_of(model, searched) - slack(row)
    return is_better or (keeps_status and cost_of(model, row) <= cost_of(model, searched) + slack(row))


def same_alone(problem, model, row, rng):
    return agree(row, solve(**problem), share=1e-9)


def same_when_restated(problem, model, row, rng):
    money, size = 10.0 ** rng.integers(-3, 4), 2.0 ** rng.integers(-8, 9)
    other = solve(**restated(problem, model, money, size))
    # With several objectives, the first one is only as accurate as the decisions are.
    return agree(row, other, money, SAME if len(model.objectives) == 1 else 1e-5)


def restated(problem, model, money, size):
    """The same problem with its first objective in other units, and its declarations in the opposite order.

    Where no declaration mentions another, the inputs get other names too, and continuous decisions other units.
    """
    is_plain = model.name in ("hunted", "formula") and not model.per_item
    new = {name: f"{name[::-1]}_{len(model.inputs) - k}" if is_plain else name for k, name in enumerate(model.inputs)}
    factors = {each.name: size if is_plain and not each.integer else 1.0 for each in model.decisions}
    objective = model.objectives[0].name

    def equations(v):
        old = {name: getattr(v, new[name]) / factors.get(name, 1.0) for name in new} if is_plain else None
        found = model.equations(Values(**old) if is_plain else v)
        return {**found, objective: found[objective] * money}

    def in_new_units(each):
        factor, old = factors[each.name], each.range
        return replace(each, name=new[each.name], range=Range(old.low * factor, old.high * factor, old.above))

    decisions = [*map(in_new_units, model.decisions[::-1])] if is_plain else model.decisions
    parameters = [replace(each, name=new[each.name]) for each in model.parameters[::-1]]
    bounds = {
        new[name]: [None if end is None else end * factors.get(name, 1.0) for end in ends]
        for name, ends in problem.get("bounds", {}).items()
    }
    return problem | {
        "model": replace(
            model, parameters=parameters, decisions=decisions, constraints=model.constraints[::-1], equations=equations
        ),
        "params": {new[name]: value for name, value in reversed(problem.get("params", {}).items())},
        "bounds": bounds,
    }
