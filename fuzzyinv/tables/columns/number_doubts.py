"""Numbers that can be read, but perhaps not as they were meant. Each doubt goes into its row's warning."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from fuzzyinv.tables.columns.currencies import currencies_written
from fuzzyinv.tables.columns.decimal_marks import Notation
from fuzzyinv.tables.columns.number_reader import Binding, NumberReader

_THOUSANDS = r"(^|[^\d.,])[1-9]\d{0,2}\.\d{3}($|[^\d.,])"


def note_marks(reader: NumberReader, places: Iterable[int]) -> None:
    """Put the decimal mark of each of several files into the account, and warn where a mark is only a guess."""
    data = reader.data
    for file in reader.files:
        if file.depends and file.mark and len(reader.files) > 1:
            data.steps.append(("table.decimal", f"{file.name} has a decimal {file.mark}, {file.reason}"))
        if file.lender:
            data.notes.append(
                f"{file.name} does not show its decimal mark, and is taken to have a {file.mark}, as {file.lender} "
                "has. To say which it is, set table.decimal=point or table.decimal=comma."
            )
    _note_points(reader, places)


def _note_points(reader: NumberReader, places: Iterable[int]) -> None:
    """Warn of each cell such as 1.200, which is taken as 1.2 where nothing proves the decimal mark."""
    data = reader.data
    for place in dict.fromkeys(places):
        column, (files, parts) = data.columns[place], reader.files_of(place)
        if not (guessed := np.array([file.notation == Notation(None, True) for file in files])).any():
            continue
        rows = np.flatnonzero(column.matching(_THOUSANDS)[column.codes])
        rows = rows[guessed[parts[rows]]]
        for row, cell in zip(rows.tolist(), column.cells(column.codes[rows]), strict=True):
            data.doubts[int(data.rows[row])].append(
                f"{data.where(row, place)}: the point in {cell!r} is taken as a decimal "
                "mark. If it is one, set table.decimal=point; if it parts thousands, set table.decimal=comma."
            )


def note_currencies(reader: NumberReader, amounts: Sequence[Binding], some_typed: bool) -> None:
    """Warn of each row that mixes currencies. `amounts` are the inputs in money.

    An amount that is typed holds for all rows, so with `some_typed` the rows must also agree with each other.
    """
    # A formula may well be the conversion.
    places = [place for binding in amounts if not binding.formula for place in binding.places]
    data, (names, columns) = reader.data, currencies_written(reader, places)
    if len(names) < 3:
        return
    kinds, which = np.unique(np.array(columns), axis=1, return_inverse=True)
    found = [[names[code] for code in dict.fromkeys(kind) if code] for kind in kinds.T.tolist()]
    [(usual, _)] = Counter(found[k][0] for k in which.ravel().tolist() if found[k]).most_common(1) or [("", 0)]
    for number, k in zip(data.rows.tolist(), which.ravel().tolist(), strict=True):
        if len(found[k]) > 1:
            said = f"mixes {' and '.join(found[k])}"
        elif some_typed and found[k] not in ([], [usual]):
            said = f"is in {found[k][0]}, but other rows are in {usual}, and a typed cost holds for them all"
        else:
            continue
        data.doubts[number].append(f"{data.row_names.of(number)} {said}. Nothing is converted: use one currency.")
