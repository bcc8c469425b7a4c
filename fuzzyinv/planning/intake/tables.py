"""Joining a user's tables to a grid: reading them, converting periods, and refusing what is missing."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from fuzzyinv.config.keys import (
    CARRIED,
    CASE,
    CASES_FILE,
    CAUTION,
    COVER_SEASON,
    DOUBT,
    FACTOR,
    ITEMS_FILE,
    MODEL,
    ROW,
    TIME_UNIT,
    Key,
    param,
)
from fuzzyinv.contracts import InputError, Model, Parameter
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.planning.examples import required_parameters
from fuzzyinv.planning.grid_contents import GridContents
from fuzzyinv.planning.intake.forecasts import Supplied, caution_of, supply_forecast
from fuzzyinv.planning.intake.units import conversions_of, doubts_of_waits
from fuzzyinv.planning.plugin_lookup import model_of
from fuzzyinv.results.columns import Column, column, name_of
from fuzzyinv.tables.advice import how_to_give
from fuzzyinv.tables.case_table import Table
from fuzzyinv.tables.columns.headers import Vocabulary
from fuzzyinv.tables.input_files import EveryRow
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.read_table import read_table
from fuzzyinv.tables.values.periods import Conversions

MOST_CASES, MOST_ITEMS = 10_000_000, 1_000_000
_MOST_NAMED = 25
_PRICE_CURRENCY = "price currency"
"""The column that says which currency each case is in, where they differ and no column of the user's says so."""


@dataclass
class Attached:
    tables: dict[Key, Table] = field(default_factory=dict)
    conversions: Conversions = field(default_factory=Conversions)
    notes: list[str] = field(default_factory=list)
    supplied: dict[Key, Supplied] = field(default_factory=dict)
    """For each table whose demand was forecast."""


def attach_tables(scope: GridContents, options: TableOptions) -> Attached:
    """Read the grid's tables into it. Anything that the user must settle first is refused, all at once."""
    grid, attached = scope.grid, Attached()
    keys = [key for key in grid.keys if key not in grid.fixed or grid.fixed[key] is not None]
    typed = {key.name for key in keys if key.section == "params"}
    for key, label, most in ((ITEMS_FILE, "item", MOST_ITEMS), (CASES_FILE, "case", MOST_CASES)):
        if key in grid.fixed:
            inputs = scope.inputs(of_items=key == ITEMS_FILE)
            own = (
                options
                if key == ITEMS_FILE or not attached.tables
                else options.beside_items(attached.tables[ITEMS_FILE].columns)
            )
            attached.tables[key] = read_table(grid.fixed[key], label, inputs, own, typed, most)
    tables = list(attached.tables.values())
    if options.where and not tables:
        raise InputError("table.where says which rows of a table to keep, and there is none. Add cases_file=FILE")
    attached.conversions = conversions_of(scope, tables, options)
    given = {*typed, *(name for table in tables for name in table.columns), *(key.name for key in keys if key.item)}
    problems = [problem for table in tables for problem in table.layout.problems]
    missing = _missing(scope.models, given.union(*(table.layout.doubted for table in tables)), attached.tables)
    pointers = list(_pointers(scope.models, tables))
    # The question about a history already asks for its period.
    asked = set(re.findall(r"period\.\w+=", " ".join(problems)))
    if any(table.layout.undated_by_problem for table in tables):
        asked.add(f"period.{demand_among(scope.inputs())}=")  # Once it is read as a log, its dates give the period.
    questions = [each for each in attached.conversions.problems if not any(key in each for key in asked)]
    if problems or missing or questions or not all(table.columns for table in tables):
        _refuse(tables, [*problems, *missing, *questions], pointers, scope)
    if tables:
        tables[0].cautions += doubts_of_waits(scope, tables, attached.conversions, options)
    attached.notes = [*(note for table in tables for note in table.notes), *pointers, *_unit_notes(attached, scope)]
    for key, table in attached.tables.items():
        if table.unused and not isinstance(grid.fixed[key], EveryRow):
            attached.notes.append(
                f"{table.source.file}: not parameters, so only carried into the results: {', '.join(table.unused)}."
            )
        if table.left_out:
            attached.notes.append(
                f"{table.source.file}: left out of the results, since they may describe a sale or a customer: "
                f"{', '.join(table.left_out)}."
            )
        if table.currencies:
            named = ", ".join(sorted(set(table.currencies))[:_MOST_NAMED])
            attached.notes.append(f"{table.source.file}: its prices are in {named}. Nothing is converted.")
        grid.fixed[key] = table.source.file
        if table.sales:
            supplied = supply_forecast(
                table, table.sales, grid, scope.inputs(), attached.conversions, typed, options.season
            )
            attached.supplied[key] = supplied
            table.cautions += filter(None, [caution_of(supplied.replay)])
    converted = {name for supplied in attached.supplied.values() for name in supplied.names}
    grid.fixed |= {Key(FACTOR, n): factor for n, factor in attached.conversions.factors.items() if n not in converted}
    if cautions := [caution for table in tables for caution in table.cautions]:
        grid.fixed[CAUTION] = "\n".join(cautions)
    if attached.conversions.time_unit:
        grid.fixed[TIME_UNIT] = attached.conversions.time_unit
    if items := attached.tables.get(ITEMS_FILE):
        _refuse_repeated_items(items)
        grid.items = items
    if cases := attached.tables.get(CASES_FILE):
        grid.cases = cases.source
        grid.axes.insert(0, {CASE: cases.names, ROW: cases.rows, **{param(n): c for n, c in cases.columns.items()}})
        if cases.doubts:
            grid.axes[0] = {
                **grid.axes[0],
                DOUBT: [cases.warning(k) if k in cases.doubts else "" for k in range(len(cases.names))],
            }
        if CASES_FILE in attached.supplied and (seasons := attached.supplied[CASES_FILE].cover_seasons):
            grid.axes[0] = {**grid.axes[0], COVER_SEASON: seasons}
    return attached


def _refuse(tables: Sequence[Table], problems: list[str], pointers: Sequence[str], scope: GridContents) -> None:
    for table in tables:
        if not (
            table.layout.bindings or table.layout.doubted or table.layout.undated_by_problem or table.spare.products
        ):
            usual = [entry for entry in scope.inputs().values() if isinstance(entry, Parameter) and not entry.optional]
            problems.insert(
                0, f"It has no header row that names a parameter, such as {', '.join(p.name for p in usual[:4])}"
            )
            if len(problems) == 1 and usual:
                problems[0] += f". Say which column gives each, as in {how_to_give(usual[0], [table.spare])}"
    listed = [f"({number}) " * (len(problems) > 1) + f"{problem}." for number, problem in enumerate(problems, start=1)]
    spare = [source for table in tables for source in table.spare.names]
    if spare and any("NUMBER" in problem for problem in problems):
        listed.append(f"Its other columns of numbers are: {', '.join(spare[:_MOST_NAMED])}.")
    notes = [note for table in tables for note in table.notes]
    files = " and ".join(table.source.file for table in tables)
    raise InputError(" ".join([f"{files} cannot be read as it stands."] * bool(tables) + [*listed, *pointers, *notes]))


def _missing(models: Sequence[Model], given: set[str], tables: Mapping[Key, Table]) -> list[str]:
    """What must be given and is not. In a sweep over models, a model that has all it needs lets the run go on."""
    spare = [table.spare for table in tables.values()]

    def lacks(model: Model) -> Iterator[str]:
        declared = {parameter.name: parameter for parameter in model.parameters}

        def how(name: str) -> str:
            return how_to_give(declared[name], spare)

        for entry in required_parameters(model):
            if entry.name not in given and (ITEMS_FILE if entry.per_item else CASES_FILE) in tables:
                about = f" ({entry.about})" * bool(entry.about)
                yield f"It has no column for {entry.name}{about}. Add {how(entry.name)}"
        if model.needs and not any(given.issuperset(names) for names in model.needs):
            ways = ("; and ".join(how(name) for name in names if name not in given) for names in model.needs)
            wanted = ", or ".join(" with ".join(names) for names in model.needs)
            yield f"It needs {wanted}. Add {'. Or else add '.join(ways)}"

    found = [list(lacks(model)) for model in models] if tables else []
    return found[0] if found and all(found) else []


def _pointers(models: Sequence[Model], tables: Sequence[Table]) -> Iterator[str]:
    """Name a related model that would take columns which this one only carries."""
    for model, name in [(each, name) for each in models for name in each.see_also]:
        other = model_of({MODEL: name})
        vocabulary = Vocabulary({n: entry for n, entry in other.inputs.items() if n not in model.inputs})
        titles = [title for table in tables for title in (*table.unused, *table.left_out) if vocabulary.matches(title)]
        if titles and not any(each.name == name for each in models):
            yield f"{model.name} does not use {', '.join(titles)}, but {name} does: try model={name}."


def _unit_notes(attached: Attached, scope: GridContents) -> Iterator[str]:
    for table in attached.tables.values():
        histories = [name for name, b in table.layout.bindings.items() if b.kind == "history" or table.grouped_by]
        timed = [name for name in histories if re.search("/time$", scope.inputs()[name].unit)]
        if timed and not attached.conversions.time_unit:
            yield (
                f"{table.source.file}: no period is known, so every cost and time counts in the period of one "
                f"observation of {timed[0]}. If costs are yearly, say what that period is: period.{timed[0]}=week."
            )


def _refuse_repeated_items(table: Table) -> None:
    rows: dict[str, int] = {}
    for name, row in zip(table.names, table.rows, strict=True):
        if (earlier := rows.setdefault(name, row)) != row:
            raise InputError(f"{table.source.file}: rows {earlier} and {row} are both the item {name!r}")


def carry_columns(
    scope: GridContents, attached: Attached, columns: dict[str, Column], reserved: set[str]
) -> dict[Key, dict[str, str]]:
    """Give each carried column a name that no result has. Returns those names, by table and header."""
    names: dict[Key, dict[str, str]] = {}
    if cases := attached.tables.get(CASES_FILE):
        if cases.currencies and list(cases.currencies) not in cases.carried.values():
            cases.carried[_PRICE_CURRENCY] = list(cases.currencies)
        own = names[CASES_FILE] = {
            title: f"case.{title}" if title in reserved or title == "run" or title.startswith("items.") else title
            for title in cases.carried
        }
        scope.grid.axes[0] = {**scope.grid.axes[0], **{Key(CARRIED, own[t]): c for t, c in cases.carried.items()}}
        columns |= {name: column("carried", name) for name in own.values()}
    if items := scope.grid.items:
        own = {title: f"item.{title}" if f"items.{title}" in reserved else title for title in items.carried}
        items.carried = {own[title]: texts for title, texts in items.carried.items()}
        names[ITEMS_FILE] = {title: name_of("carried", name, per_item=True) for title, name in own.items()}
        columns |= {each.name: each for each in (column("carried", name, per_item=True) for name in own.values())}
    return names
