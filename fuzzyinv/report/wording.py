"""A run's answer, in words."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fuzzyinv.fuzzy.propagation import PROPAGATIONS
from fuzzyinv.report.charts import NothingToShowError
from fuzzyinv.report.forecast_notes import range_is_of_a_forecast
from fuzzyinv.report.run_view import RunView
from fuzzyinv.report.sweep_plots import swings
from fuzzyinv.results.columns import name_of
from fuzzyinv.results.glossary import Glossary, shown


def answer(run: RunView, *, with_extent: bool = True) -> list[str]:
    cells = run.verdicts["cell"].nunique()
    if not run.solved.size:
        return [
            f"None of the {cells:,} cases has a policy. The reasons are below."
            if cells > 1
            else "This case has no policy. The reason is below."
        ]
    sentences = [_policy(run)]
    if (points := len(run.front_of(run.focus_place))) > 1:
        rule = "the one nearest to the ideal point, with each objective scaled to its range along the front"
        sentences.append(
            f"{run.focus['method']} gives {points} policies on the Pareto front, and chooses none of them. "
            f"This is row {run.focus_place}: {rule if run.chosen is None else 'the one that was asked for'}."
        )
    if "varied" in run.names:
        with suppress(NothingToShowError):
            bars = swings(run)
            sentences.append(
                f"{bars.index[0]} matters most: it moves the optimum by up to {bars['size'].iloc[0]:.3g}%."
            )
    elif with_extent and len(run.solved) > points:
        sentences.append(extent(run))
    if lost := len(run.verdicts) - len(run.solved):
        sentences.append(
            f"{lost:,} of {len(run.verdicts):,} rows {'has' if lost == 1 else 'have'} no policy; the reasons are below."
        )
    return sentences


def situation(run: RunView, row: Mapping[str, Any]) -> str:
    """Which cell a row is."""
    names = [name for name in run.glossary.swept_columns(run.names) if name not in ("varied", "change_pct")]
    return ", ".join(
        f"{run.glossary.column(name).title} = {shown(row[name])}" for name in run.glossary.telling([row], names)[:5]
    )


def treatment(run: RunView) -> str:
    """How the focus row's fuzziness was handled."""
    row = run.focus
    if not run.is_fuzzy:
        return "No input is fuzzy."
    keys = [
        "propagation",
        *["defuzzifier"] * PROPAGATIONS[row["propagation"]].defuzzifies,
        *["spread"] * (row["spread"] != 1),
    ]
    return (
        f"A fuzzy number is given by its corners. Solved with {', '.join(f'{key}={shown(row[key])}' for key in keys)}."
    )


def _amount(glossary: Glossary, name: str, value: Any, digits: int = 6) -> str:
    unit = glossary.column(name).unit
    return shown(value, digits) + f" ({unit})" * bool(unit)


def _policy(run: RunView) -> str:
    row, glossary, where = run.focus, run.focus_glossary, situation(run, run.focus)
    decisions = [name for name in glossary.names("decisions") if row.get(name) is not None]
    chosen = [name for name in decisions if row.get(name_of("parameter", name)) is None] or decisions
    chosen = [*(name for name in glossary.due if row.get(name) is not None), *chosen]
    chosen += [name for name in glossary.headline_outputs() if row.get(name)]
    *first, last = (f"{glossary.column(name).title} = {_amount(glossary, name, row[name])}" for name in chosen)
    policy = " and ".join(filter(None, [", ".join(first), last]))
    if glossary.of_items(chosen):
        policy += f", for the items {shown(row['items.name'])}"
    subject = (
        "the held policy is"
        if row["status"] == "evaluated"
        else "the best policy found, though a better one may exist, is"
        if row["status"] == "feasible"
        else "one policy on the front is"
        if len(run.front_of(run.focus_place)) > 1
        else "the best policy is"
        if row["score"] is None
        else f"the best compromise by {row['method']} is"
    )
    text = f"For {where}, {subject}" if where else subject.capitalize()
    text += (
        f" {policy}. Its {glossary.facts('objective')['name']} is {_amount(glossary, 'objective', row['objective'], 8)}"
    )
    if row["objective_lower"] != row["objective_upper"] and not range_is_of_a_forecast(glossary):
        text += f", and may lie from {shown(row['objective_lower'])} to {shown(row['objective_upper'])}"
    if row.get("regret") is not None:
        text += f". Under the exact model it is {_amount(glossary, 'regret', row['regret'], 3)} from the optimum"
    return f"{text}."


def extent(run: RunView) -> str:
    cells = run.verdicts["cell"].nunique()
    if "name" not in run.glossary.facts("objective"):
        return f"The run has {cells:,} cases, with different objectives."
    values = run.verdicts["objective"]
    ends = []
    for place in (int(values.argmin()), int(values.argmax())):
        where = situation(run, run.rows(place, 1)[0])
        ends.append(shown(float(values.iloc[place]), 8) + f" ({where})" * bool(where))
    return f"Across all {cells:,} cases, {run.glossary.facts('objective')['name']} runs from {ends[0]} to {ends[1]}."
