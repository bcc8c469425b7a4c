"""Every key, once. Parsing, validation, `--help`, completion and the columns of settings all come from here."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from fuzzyinv.config import kinds
from fuzzyinv.config.kinds import Takes, checked, number_in, one_of
from fuzzyinv.contracts import FRACTION, NON_NEGATIVE
from fuzzyinv.contracts.periods import PER_YEAR
from fuzzyinv.fuzzy.degrees import MEASURES
from fuzzyinv.fuzzy.propagation import PROPAGATIONS
from fuzzyinv.registry import KINDS


@dataclass(frozen=True)
class Entry:
    name: str
    """A part in capitals stands for a name of the user's or the model's, as in `params.NAME`."""
    takes: Takes
    help: str
    default: Any = None
    _: KW_ONLY
    varies: Literal["by cell", "by batch", "by grid", "never"] = "by cell"
    """Whether it can be swept, and what its different values cannot share."""
    column: Literal["always", "if given", "if swept"] | None = None
    """When the results have a column of the same name."""
    execution: bool = False
    """It says how to run, and changes no result."""

    @property
    def is_family(self) -> bool:
        return self.name.rpartition(".")[2].isupper()


def _setup(name: str, takes: Takes, help: str, default: Any = None) -> Entry:
    return Entry(name, takes, help, default, varies="by batch", column="always")


def _setting(name: str, takes: Takes, help: str) -> Entry:
    return Entry(name, takes, help, varies="never")


def _execution(name: str, takes: Takes, help: str) -> Entry:
    return Entry(name, takes, help, varies="never", execution=True)


_JOBS = checked(
    "a whole number of workers from 1 to 1024, or -1 for all cores",
    lambda given: type(given) is int and (1 <= given <= 1024 or given == -1),
)
_PROVE = checked(
    "auto, true or false", lambda given: given == "auto" or isinstance(given, bool), ("auto", "true", "false")
)
_SECONDS = checked(
    "seconds, above 0 and up to a million", lambda given: type(given) in (int, float) and 0 < given <= 1e6
)

ENTRIES = (
    _setup("model", kinds.PLUGIN, "a plugin's name; fuzzyinv list shows them"),
    _setup("formulation", one_of(("exact", "published")), "the model's own equations, or its paper's", "exact"),
    _setup("propagation", one_of(PROPAGATIONS), "how fuzziness reaches the objective", "extension"),
    _setup("defuzzifier", kinds.PLUGIN, "the plugin that makes a fuzzy number crisp", "graded_mean"),
    _setup("method", kinds.PLUGIN, "the plugin that weighs several objectives", "global_criteria"),
    *(Entry(f"{kind}.OPTION", kinds.ANYTHING, f"an option of the {kind}", varies="by batch") for kind in KINDS),
    _setup("limits", kinds.LIMITS, "two of lower, centre and upper, for an objective that is an interval"),
    Entry(
        "prove",
        _PROVE,
        "auto proves closed forms that may have several basins; true, all; false, none",
        varies="by batch",
    ),
    Entry("lambda", number_in(FRACTION), "the weight of total_integral", 0.5, column="always"),
    Entry("alpha", number_in(FRACTION), "the level of alpha_cut", 0.5, column="always"),
    Entry("spread", number_in(NON_NEGATIVE), "a factor on all fuzziness", 1.0, column="always"),
    Entry("params.NAME", kinds.INPUT, "a number, a fuzzy number such as [9,10,12] or 10+-15%, or free"),
    Entry("items.ITEM.NAME", kinds.INPUT, "one figure of one item"),
    Entry("uncertainty.NAME", kinds.SHARES, "15% makes a parameter's crisp values fuzzy"),
    Entry("bounds.NAME", kinds.BOUNDS, "[low,high] for a decision, or for a parameter that is free"),
    *(
        Entry(f"{measure}.NAME", kinds.DEGREE, f"the {measure} with which a constraint must hold")
        for measure in MEASURES
    ),
    Entry("layer_weights", kinds.WEIGHTS, "for numbers with several memberships", varies="by batch", column="if given"),
    Entry("goals.NAME", kinds.GOAL, "[worst,best] for an objective"),
    _setting("audit", kinds.FLAG, "true adds the regret against the exact optimum"),
    Entry(
        "decision_range",
        number_in(FRACTION),
        "a level from 0 to 1 adds the least and greatest optimal decisions",
        column="if given",
    ),
    _setting("diagnostics", kinds.FLAG, "true adds the method that found each answer, and its count of evaluations"),
    _setting("hessian", kinds.FLAG, "true adds the objective's second derivatives"),
    Entry(
        "cases_file",
        kinds.TABLE,
        "a table with a case in each row, or [A,B] to stack",
        varies="by grid",
        column="if swept",
    ),
    Entry("items_file", kinds.TABLE, "a table with an item in each row", varies="by grid", column="if swept"),
    _setting("columns.NAME", kinds.NAME, "the header, formula or run of columns that gives a parameter"),
    _setting("period.NAME", one_of(PER_YEAR), "the unit of time of one input"),
    _setting("time_unit", one_of(PER_YEAR), "the unit of time of the results"),
    _setting("table.sheet", kinds.NAME, "the sheet of a workbook"),
    _setting("table.decimal", one_of(("point", "comma")), "the decimal mark"),
    _setting("table.encoding", kinds.NAME, "such as cp1250"),
    _setting("table.group", kinds.HEADERS, "the header, or [FIRST,SECOND], by which rows belong to one case"),
    _setting("table.date", kinds.NAME, "the header of a history's dates"),
    _setting("table.date_order", one_of(("day_first", "month_first", "year_first")), "for a date such as 01/02/2026"),
    _setting("table.history", one_of(("forecast", "range")), "what a history of demand becomes"),
    _setting("table.season", one_of(("auto", "none", "always")), "whether a forecast follows the seasons"),
    _setting("table.join", kinds.TABLES, "further files or sheets"),
    _setting("table.on", kinds.KEY_PAIRS, "the column that joins them, or a pair of columns for each join"),
    _setting("table.where", kinds.CONDITIONS, "the rows to keep, such as Status != Cancelled"),
    _execution("out", kinds.NAME, "the run's folder"),
    _execution("resume", kinds.FLAG, "true continues the run in that folder"),
    _execution("jobs", _JOBS, "the number of workers"),
    _execution("engine", one_of(("local", "dask")), "where the workers are"),
    _execution("engine.address", kinds.NAME, "of a Dask scheduler"),
    _execution("time_limit", _SECONDS, "seconds after which a cell is given up"),
)
_SINGLE = {entry.name: entry for entry in ENTRIES if not entry.is_family}
_FAMILIES = {entry.name.partition(".")[0]: entry for entry in ENTRIES if entry.is_family}
_UNKNOWN = Entry("", kinds.ANYTHING, "")


def entry_of(dotted: str) -> Entry:
    """A key that no entry has is refused later, once the model's own names are known."""
    return _SINGLE.get(dotted) or _FAMILIES.get(dotted.partition(".")[0], _UNKNOWN)
