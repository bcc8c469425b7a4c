"""The report's plots, for notebooks and papers."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from fuzzyinv.contracts import InputError
from fuzzyinv.numbers import FuzzyNumber, parse
from fuzzyinv.report import charts, decision_plots, history_plot, policy_plots, sweep_plots
from fuzzyinv.report.run_view import RunView

if TYPE_CHECKING:
    import pandas as pd

    from fuzzyinv.results.result import Result

__all__ = [
    "against",
    "around_optimum",
    "decision",
    "history",
    "membership",
    "number",
    "pareto",
    "parts",
    "sobol",
    "stock",
    "surface",
    "tornado",
]

_Run: TypeAlias = "str | PathLike[str] | pd.DataFrame | Result"


def number(given: Any) -> charts.Chart:
    """A fuzzy number's membership, with each of its layers.

    Args:
        given: Anything that `numbers.parse` takes.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: It is crisp, or no number.

    Examples:
        >>> number("gaussian(10,1)").savefig("number.svg")
    """
    if not isinstance(found := parse(given), FuzzyNumber):
        raise InputError(f"{found:g} is crisp, and has no membership to draw")
    return policy_plots.fuzzy_number(found)


def against(run: _Run, key: str | None = None, column: str = "objective") -> charts.Chart:
    """The objective, or another column, against a swept key.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.
        key: The swept key. By default, the first.
        column: The column to draw, such as a decision.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: The run did not sweep that key.

    Examples:
        >>> from fuzzyinv import sweep
        >>> against(sweep("eoq", {"params.demand": [100, 200, 400]})).savefig("against.svg")
    """
    return sweep_plots.against(RunView(run), key, [column])


def history(run: str | PathLike[str], row: int | None = None) -> charts.Chart:
    """A product's sales, with their forecast and its reorder point.

    Args:
        run: The folder of a run, since only that holds the sales.
        row: The row to draw, counted from 0. By default, the first that has a policy.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: The run forecast no demand.

    Examples:
        >>> from fuzzyinv import sweep
        >>> costs = {"setup_cost": 40, "holding_cost": 2}
        >>> rows = sweep("purchasing", cases_file="docs/sales_log.csv", params=costs, out="orders")
        >>> history("orders").savefig("history.svg")
    """
    return history_plot.history(RunView(run, row))


def tornado(run: _Run) -> charts.Chart:
    """How far each input of a sensitivity run moves the optimal objective.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: It is no sensitivity run.

    Examples:
        >>> from fuzzyinv import sensitivity
        >>> tornado(sensitivity("eoq")).savefig("tornado.svg")
    """
    return sweep_plots.tornado(RunView(run))


def sobol(indices: "pd.DataFrame") -> charts.Chart:
    """Each fuzzy parameter's share of the variance of the optimal objective.

    Args:
        indices: What `fuzzyinv.sobol` returned.

    Returns:
        A Matplotlib figure.

    Examples:
        >>> import fuzzyinv
        >>> sobol(fuzzyinv.sobol("ramp_inflation", samples=64)).savefig("sobol.svg")
    """
    return sweep_plots.sobol(indices)


def stock(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """The stock level over one cycle.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.
        row: The row to draw, counted from 0. By default, the first that has a policy.
        model: The model object, if a folder or a DataFrame came from one.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: The model has no `stock_curve`, or the row has no policy.

    Examples:
        >>> from fuzzyinv import solve
        >>> stock(solve("epq")).savefig("stock.svg")
    """
    return policy_plots.stock(RunView(run, row, model))


def parts(run: _Run, row: int | None = None) -> charts.Chart:
    """The costs, and any revenue, that make up the objective.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.
        row: The row to draw, counted from 0. By default, the first that has a policy.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: The model reports no parts, or the row has no policy.

    Examples:
        >>> from fuzzyinv import solve
        >>> parts(solve("eoq")).savefig("parts.svg")
    """
    return policy_plots.parts(RunView(run, row))


def membership(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """The objective's membership function at the chosen policy.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.
        row: The row to draw, counted from 0. By default, the first that has a policy.
        model: The model object, if a folder or a DataFrame came from one.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: No parameter is fuzzy, or the row has no policy.

    Examples:
        >>> from fuzzyinv import solve
        >>> membership(solve("eoq", uncertainty={"demand": 0.2})).savefig("membership.svg")
    """
    return policy_plots.membership(RunView(run, row, model))


def around_optimum(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """The objective as each decision moves away from its chosen value.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.
        row: The row to draw, counted from 0. By default, the first that has a policy.
        model: The model object, if a folder or a DataFrame came from one.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: The row has no policy.

    Examples:
        >>> from fuzzyinv import solve
        >>> around_optimum(solve("eoq")).savefig("around_optimum.svg")
    """
    return decision_plots.around_optimum(RunView(run, row, model))


def surface(
    run: _Run,
    row: int | None = None,
    model: Any = None,
    *,
    decisions: Sequence[str] | None = None,
    perspective: bool = False,
) -> charts.Chart:
    """The objective over two decisions.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.
        row: The row to draw, counted from 0. By default, the first that has a policy.
        model: The model object, if a folder or a DataFrame came from one.
        decisions: The two to draw. By default, the first two.
        perspective: Draw it in 3D, and not as contours.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: There are no two such decisions, or the row has no policy.

    Examples:
        >>> from fuzzyinv import solve
        >>> surface(solve("eoq_backorders")).savefig("surface.svg")
    """
    return decision_plots.surface(RunView(run, row, model), decisions, perspective=perspective)


def decision(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """Each optimal decision as a fuzzy number: the range of the crisp optimum over each cut of the parameters.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.
        row: The row to draw, counted from 0. By default, the first that has a policy.
        model: The model object, if a folder or a DataFrame came from one.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: No parameter is fuzzy, or the row has no policy.

    Examples:
        >>> from fuzzyinv import solve
        >>> decision(solve("eoq", uncertainty={"demand": 0.2})).savefig("decision.svg")
    """
    return decision_plots.decision(RunView(run, row, model), even_if_slow=True)


def pareto(run: _Run, row: int | None = None, model: Any = None) -> charts.Chart:
    """The Pareto front of the first two objectives, with the compromise marked.

    Args:
        run: A run's folder, a DataFrame of one run, or what `solve` returned.
        row: The row to draw, counted from 0. By default, the first that has a policy.
        model: The model object, if a folder or a DataFrame came from one.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: The run has only one objective, or the row has no policy.

    Examples:
        >>> from fuzzyinv import solve
        >>> pareto(solve("multi_item")).savefig("pareto.svg")
    """
    return policy_plots.pareto(RunView(run, row, model))
