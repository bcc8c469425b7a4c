"""Tables with a row for each product and year, and a column for each month or week. The years are put side by side."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from fuzzyinv.contracts import Index, InputError, Mask
from fuzzyinv.tables.columns.headers import rank_as_label, words_of
from fuzzyinv.tables.columns.offers import Offers, place_of
from fuzzyinv.tables.columns.period_headers import number_in_year, runs_of_headers
from fuzzyinv.tables.columns.subtotals import periods_among
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.options import TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows, count_pairs
from fuzzyinv.tables.sales.log_columns import names_a_location
from fuzzyinv.tables.sales.pivot_tables import order_of_headers

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_YEAR_WORDS = {"year", "yr", "fy", "jahr", "année", "annee", "año", "anno", "ano", "jaar", "rok", "år"}
_BESIDE_A_YEAR = {"fiscal", "calendar", "financial", "sales"}


def unfold_years(data: DataRows, wanted: Mask, options: TableOptions, *, is_joined: bool) -> bool:
    """Make one row of each product's `wanted` ones, with columns such as `Jan 2025` and `Jan 2026`.

    Returns whether the table is of this kind. Any other stays as it is.
    """
    year_place = _year_column(data)
    if (year_place is None and len(data.row_names.files) < 2) or options.ungrouped or not wanted.any():
        return False
    runs = _runs_without_year(data, options, is_joined)
    keys = _key_columns(data, options, runs) if runs else []
    if not keys or year_place in keys:
        return False
    owners, years = np.unique(data.keys(keys)[1][wanted], return_inverse=True)[1], _years_of_rows(data, year_place)
    if years is None:
        if count_pairs(owners, data.row_names.parts_of(data.rows[wanted])) > owners.max() + 1:
            _ask_for_years(data, keys, options, is_joined)
        return False
    if (pairs := count_pairs(owners, years := years[wanted])) == owners.max() + 1:
        return False
    named = " and ".join(data.titles[place] for place in keys)
    if pairs < len(owners) and not options.group:
        raise InputError(
            f"{data.file} has several rows for one {named} in one year. To add them up, add "
            f"{Offers(data.titles).group(keys)}. If each row is a case of its own, add table.group=null"
        )
    source = "the files' names" if year_place is None else f"the column {data.titles[year_place]}"
    said = f"the rows of each {named} are one history, {years.min()} to {years.max()} by {source} (guessed)"
    data.steps.append(("years", said))
    data.keep(wanted)
    _put_side_by_side(data, [periods_among(data, run, options.decimal) for run in runs], owners, years)
    return True


def _year_column(data: DataRows) -> int | None:
    named = (k for k, title in enumerate(data.titles) if _names_the_year(set(words_of(title)) - _BESIDE_A_YEAR))
    return next((k for k in named if all(map(_YEAR.search, data.columns[k].keys()[0]))), None)


def _names_the_year(words: set[str]) -> bool:
    return bool(words) and words <= _YEAR_WORDS


def _runs_without_year(data: DataRows, options: TableOptions, is_joined: bool) -> list[range]:
    """The runs such as Jan..Dec or W1..W52 that may be read as a history."""
    stated = []
    for text in filter(None, options.columns.values()):
        ends = [place for end in text.split("..") if (place := place_of(end, data.titles)) is not None]
        stated += [range(min(ends), max(ends) + 1)] if len(ends) == 2 else []
    found = [range(first, last + 1) for first, last in runs_of_headers(data, range(len(data.titles)))]
    runs = stated or [run for run in found if is_joined or run[0] in data.captions]
    return [run for run in dict.fromkeys(runs) if _starts_a_year(data.titles[run[0]])]


def _starts_a_year(header: str) -> bool:
    """Whether a run's first header may be a period of any year. One without digits may be a month in any language."""
    number = number_in_year(header)
    counts_back = number != 1 and re.search(r"[-−]\s?\d", header)
    return not re.search(r"\d", header) or (number is not None and not counts_back)


def _key_columns(data: DataRows, options: TableOptions, runs: Sequence[range]) -> list[int]:
    """The columns that tell one history from another: the product's, and any store's."""
    if group := [place for text in options.group if (place := place_of(text, data.titles)) is not None]:
        return group
    free = [place for place in range(len(data.titles)) if not any(place in run for run in runs)]
    stores = [place for place in free if names_a_location(data.titles[place])]
    stated = [options.columns.get("case"), options.columns.get("item"), "case", *(pair.right for pair in options.on)]
    named = [place for text in stated if text and (place := place_of(text, data.titles)) is not None]
    names = [k for k in free if k not in stores and (rank_as_label(data.titles[k]) or not data.is_numeric(k))]
    names.sort(key=lambda place: (-rank_as_label(data.titles[place]), -data.distinct(place)))
    return list(dict.fromkeys([*[*named, *names][:1], *stores]))


def _years_of_rows(data: DataRows, year_place: int | None) -> Index | None:
    """From the column of years, or else from the names of the files. None if those do not tell the files apart."""
    if year_place is not None:
        texts, codes = data.columns[year_place].keys()
        years = np.array([int(_YEAR.findall(text)[0]) for text in texts])
    else:
        # A joined sheet's name comes after its workbook's.
        names = [PurePath(file).name.rpartition(", sheet ")[2] for file in data.row_names.files]
        found = [set(_YEAR.findall(name)) for name in names]
        own = [each - set.intersection(*found) or each for each in found]
        if any(len(each) != 1 for each in own):
            return None
        years, codes = np.array([int(min(each)) for each in own]), data.row_names.parts_of(data.rows)
    return years[codes] if np.ptp(years) else None


def _ask_for_years(data: DataRows, keys: Sequence[int], options: TableOptions, is_joined: bool) -> None:
    """A product that is in several files may be there for each year, or for each store."""
    said = (
        f"{data.file}: some {data.titles[keys[0]]} is in several files, whose headers name no year. If each file is "
        "another year, put the year in its name, as in sales_2025.csv, or in a column Year"
    )
    if is_joined:
        raise InputError(said)
    if not options.group:
        raise InputError(
            f"{said}. If they are of the same periods, add {Offers(data.titles).group(keys)} to add them up, or "
            "table.group=null for a case from each row"
        )
    data.notes.append(f"{said}. Until then they are added up, as sales of the same periods.")


def _put_side_by_side(data: DataRows, runs: Sequence[Sequence[int]], owners: Index, years: Index) -> None:
    """The other columns are those of each product's latest row."""
    labels, layers = np.unique(years, return_inverse=True)
    rows = _rows_by_year(owners, layers)
    latest = rows[np.arange(len(rows)), len(labels) - 1 - (rows[:, ::-1] >= 0).argmax(axis=1)]
    _pass_on_doubts(data, rows, latest, labels)
    starts, in_runs = {run[0]: run for run in runs}, {place for run in runs for place in run}
    headers, columns, captions = list[str](), list[Column](), dict[int, str]()
    for place, column in enumerate(data.columns):
        if place not in in_runs:
            headers.append(data.headers[place])
            columns.append(column.take(latest))
        periods = _in_order_of_time(data, starts[place]) if place in starts else []
        for layer, year in enumerate(labels.tolist()):
            for own, later in periods:
                captions |= {len(headers): data.captions[own]} if own in data.captions else {}
                headers.append(f"{data.headers[own]} {year + later}")
                columns.append(_of_one_year(data.columns[own], rows[:, layer]))
    data.captions = captions
    data.reshape(data.rows[latest], headers, columns)


def _rows_by_year(owners: Index, layers: Index) -> Index:
    """Shaped (new row, year), with −1 for none. A product with several rows in a year gets as many new ones."""
    cells = owners * (layers.max() + 1) + layers
    order, copies = np.argsort(cells, kind="stable"), np.empty_like(cells)
    copies[order] = np.arange(len(cells)) - np.searchsorted(cells[order], cells[order])
    new = np.unique(owners * (copies.max() + 1) + copies, return_inverse=True)[1]
    rows = np.full((new.max() + 1, layers.max() + 1), -1)
    rows[new, layers] = np.arange(len(owners))
    return rows


def _in_order_of_time(data: DataRows, run: Sequence[int]) -> list[tuple[int, int]]:
    """Each column, with 1 if it falls in the next calendar year, as January does in a run from July."""
    periods, _ = order_of_headers([data.titles[place] for place in run], backwards=False)
    places = [run[k] for k in np.argsort(periods).tolist()]
    numbers = [number_in_year(data.titles[place]) for place in places]
    later = np.logical_or.accumulate([number is not None and number < (numbers[0] or 0) for number in numbers])
    return list(zip(places, later.astype(int).tolist(), strict=True))


def _of_one_year(column: Column, rows: Index) -> Column:
    """A product without a row sold nothing, but a period that no product has filled in is yet to come."""
    if (rows >= 0).all() or not column.filled[rows[rows >= 0]].any():
        return column.take_or_blank(rows)
    return Column.chained([column, Column.of([0])]).take(rows)


def _pass_on_doubts(data: DataRows, rows: Index, latest: Index, labels: Index) -> None:
    """What was said of any of a product's rows goes to the one that stays."""
    numbers, kept = np.append(data.rows, 0)[rows], data.rows[latest].tolist()
    for new, layer in np.argwhere(np.isin(numbers, [*data.faults, *data.doubts])).tolist():
        if (number := int(numbers[new, layer])) != kept[new]:
            data.doubts[kept[new]] += data.doubts.get(number, [])
            if fault := data.faults.get(number):
                data.faults[kept[new]] = replace(fault, where=data.row_names.of(number))
    for new, layer in np.argwhere(rows < 0).tolist():
        data.doubts[kept[new]].append(f"It has no row for {labels[layer]}, so it counts as having sold nothing then.")
