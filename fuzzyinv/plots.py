"""The report's plots, for notebooks and papers. Each returns a Matplotlib figure: `.savefig("x.pdf")`.

`run` is a run's folder, or a DataFrame from `sweep`, `sensitivity` or `load`. Plots of one policy
take its `row`, counted from 0; the default is the first that has a policy. If the run was of a model
object, pass that as `model`. A plot for which the run has nothing raises `InputError`.
"""

from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from fuzzyinv.report import charts, policy_plots, sweep_plots
from fuzzyinv.report.run_view import RunView

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["against", "around_optimum", "membership", "pareto", "parts", "sobol", "stock", "tornado"]

_Run: TypeAlias = "str | PathLike[str] | pd.DataFrame"


def against(run: _Run, key: str | None = None) -> charts.Chart:
    """The objective against a swept key."""
    return sweep_plots.against(RunView(run), key)


def tornado(run: _Run) -> charts.Chart:
    """How far each input of a sensitivity run moves the optimal objective."""
    return sweep_plots.tornado(RunView(run))


def sobol(indices: "pd.DataFrame") -> charts.Chart:
    """The indices that `fuzzyinv.sobol` returned."""
    return sweep_plots.sobol(indices)


def stock(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """The stock level over one cycle."""
    return policy_plots.stock(RunView(run, row, model))


def parts(run: _Run, row: int | None = None) -> charts.Chart:
    """The costs, and any revenue, that make up the objective."""
    return policy_plots.parts(RunView(run, row))


def membership(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """The objective's membership function at the chosen policy."""
    return policy_plots.membership(RunView(run, row, model))


def around_optimum(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """The objective as each decision moves away from its chosen value."""
    return policy_plots.around_optimum(RunView(run, row, model))


def pareto(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """The Pareto front of the first two objectives, with the compromise marked."""
    return policy_plots.pareto(RunView(run, row, model))
