"""Joining further tables to the first. A key that does not match, or that repeats, is always reported."""

from collections.abc import Sequence

import numpy as np

from fuzzyinv.contracts import Index, InputError, Mask
from fuzzyinv.tables.columns.offers import place_of
from fuzzyinv.tables.options import KeyPair, TableOptions
from fuzzyinv.tables.rows.data_rows import DataRows, JoinedHistory, Origin, first_rows
from fuzzyinv.tables.sales.join_keys import KeyColumns, key_columns
from fuzzyinv.tables.sales.log_columns import date_columns, quantity_column
from fuzzyinv.tables.sales.product_column import names_products
from fuzzyinv.tables.sales.split_counts import InputOf, SplitCounts
from fuzzyinv.tables.sales.subjects import (
    hints_at_a_customer,
    hints_at_a_sale_or_customer,
    names_a_company,
    numbers_a_sale,
)
from fuzzyinv.tables.values.cell_values import Bad

Key = tuple[str, ...]
"""One row's texts in the columns that join two tables."""

_MOST_NAMED = 5


def join_all(data: DataRows, others: Sequence[tuple[DataRows, Mask]], options: TableOptions, input_of: InputOf) -> None:
    """Join each table to `data` in turn. Each comes with the rows of it that `table.where` keeps."""
    used: list[KeyPair] = []
    for other, wanted in others:
        # The pairs are listed in the order of the joins, but one pair may serve several.
        on = sorted(options.on, key=used.__contains__)
        columns, pairs = key_columns(data, other, options.group, on)
        used += pairs
        _Join(data, other, columns, input_of).run(wanted, options)
    if unused := [pair for pair in options.on if others and pair.nested and pair not in used]:
        raise InputError(f"table.on: no join has the columns {unused[0].left!r} and {unused[0].right!r}")


class _Join:
    """One join, into `left`. A table with several dated rows for a key is a history, and any other is looked up."""

    def __init__(self, left: DataRows, right: DataRows, columns: KeyColumns, input_of: InputOf) -> None:
        self.left, self.right, self.own, self.other = left, right, list(columns), list(columns.values())
        self.title = " and ".join(left.titles[place] for place in self.own)
        self.right_title = " and ".join(right.titles[place] for place in self.other)
        self.brought = [place for place in range(len(right.titles)) if place not in self.other]
        self.counts = SplitCounts(right, self.brought, input_of)
        self._match()

    @property
    def _is_by_customer(self) -> bool:
        titles = [self.left.titles[place] for place in self.own]
        return any(hints_at_a_sale_or_customer(title) or names_a_company(title) for title in titles)

    def _match(self) -> None:
        self.keys, self.codes = self.left.keys(self.own)
        self.right_keys, self.right_codes = self.right.keys(self.other)
        self.matches = _matches(self.keys, self.right_keys)

    def run(self, wanted: Mask, options: TableOptions) -> None:
        left, right = self.left, self.right
        if (self.matches < 0).all() and len(right.rows) and not left.filtered:
            raise InputError(
                f"no {self.title} of {left.file}, such as {_shown(self.keys[0])}, is in the column {self.right_title} "
                f"of {right.file}, which has {_shown(self.right_keys[0])}. If other columns join them, name those "
                "with table.on"
            )
        is_history = self._is_history(options)
        are_lines = not is_history and self.counts.are_lines(self.right_codes)
        if not wanted.all():
            self._filter(wanted, drops_products=not (is_history or are_lines))
        if are_lines:
            self._check_lines(options)
        self._report(is_history)
        if is_history:
            self._join_history()
        else:
            firsts = first_rows(self.right_codes)
            added = self.counts.add_up(self.right_codes, options.decimal)
            self._spoil_disagreeing(firsts)
            self._note_repeats(firsts, added)
            self._append(np.arange(len(left.rows)), np.append(firsts, -1)[self.matches[self.codes]])
        on = self.title if self.title == self.right_title else f"{self.title} = {self.right_title}"
        role = "the history" if is_history else "looked up"
        left.steps += [*right.steps, ("table.on", f"{right.file} is {role}, by {on}")]

    def _is_history(self, options: TableOptions) -> bool:
        """Whether the right table has the sales of each key. A table of orders only dates the lines of the left one."""
        left, right = self.left, self.right
        repeats, left_repeats = len(self.right_keys) < len(right.rows), len(self.keys) < len(left.rows)
        has_quantities = quantity_column(right, self.brought) is not None
        if all(
            numbers_a_sale(left.titles[own]) or numbers_a_sale(right.titles[k])
            for own, k in zip(self.own, self.other, strict=True)
        ):
            if repeats and not left_repeats and names_products(right, self.brought):
                raise InputError(
                    f"{right.file} has the lines of each {self.title} of {left.file}, so it must come first. Give it "
                    f"as cases_file, and put {left.file} in table.join"
                )
            return False
        if self.counts.are_open_orders:
            return False
        if options.date is not None and place_of(options.date, right.titles) is not None:
            return repeats or has_quantities or not left_repeats
        # Quantities beside customers are sales, even if no product sold twice.
        are_sales = has_quantities and any(map(hints_at_a_customer, right.titles))
        return (repeats or are_sales) and not options.undated and bool(date_columns(right, self.brought))

    def _filter(self, wanted: Mask, *, drops_products: bool) -> None:
        """A product goes with the row that describes it. One that loses all its sales, orders or bins stays."""
        if drops_products:
            survives = np.append(np.bincount(self.right_codes, wanted) > 0, True)[self.matches[self.codes]]
            if not survives.any():
                raise InputError(f"table.where keeps no row of {self.right.file} that {self.left.file} has a key for")
            self.left.filtered |= not survives.all()
            self.left.keep(survives)
        self.right.keep(wanted)
        self._match()

    def _check_lines(self, options: TableOptions) -> None:
        """Before the lines of a key are added up, leave out their totals, and ask about those that are closed."""
        right, totals = self.right, self.counts.rows_of_totals(self.right_codes, options)
        if totals.any():
            said = f"{right.file}: {totals.sum():,} rows add up a product's other rows, and are left out (guessed)"
            right.steps.append(("table.join", said))
            self._filter(~totals, drops_products=False)
        self.counts.refuse_closed_lines(options)
        # Only a key's first line is joined, so it must have the doubts of them all.
        firsts = right.rows[first_rows(self.right_codes)][self.right_codes]
        for row in np.flatnonzero(np.isin(right.rows, list(right.doubts)) & (firsts != right.rows)).tolist():
            right.doubts[int(firsts[row])] += right.doubts[int(right.rows[row])]

    def _report(self, is_history: bool) -> None:
        """Warn of each key that matches only loosely, or not at all."""
        left, right, title, doubts = self.left, self.right, self.title, {}
        strays = [self.right_keys[k] for k in np.setdiff1d(np.arange(len(self.right_keys)), self.matches).tolist()]
        alike = {_loosely(key): key for key in strays if any(key)}
        for code, (key, match) in enumerate(zip(self.keys, self.matches.tolist(), strict=True)):
            if match >= 0 and key != self.right_keys[match]:
                theirs = _shown(self.right_keys[match])
                doubts[code] = f"The {title} {_shown(key)} is taken to be {theirs} in {right.file}."
            elif alike and (twin := alike.get(_loosely(key))):
                doubts[code] = (
                    f"{right.file} also has the {title} {_shown(twin)}, which is not taken for {_shown(key)}."
                )
            elif match < 0 and not (is_history and any(key)):
                doubts[code] = f"{right.file} has no row for the {title} {_shown(key)}, so its columns are empty here."
        if self._is_by_customer:
            # A row's warning is stored and exported, so it must not quote a customer's key.
            doubts = dict.fromkeys(doubts, f"Some of its rows have a {title} with no exact match in {right.file}.")
        rows = np.flatnonzero(np.isin(self.codes, list(doubts)))
        for number, code in set(zip(left.rows[rows].tolist(), self.codes[rows].tolist(), strict=True)):
            left.doubts[number].append(doubts[code])
        left.notes += right.notes
        if strays:
            named = ": " + ", ".join(map(_shown, strays[:_MOST_NAMED])) + ", …" * (len(strays) > _MOST_NAMED)
            named *= not self._is_by_customer
            why = f"{left.file} lacks" + " or that table.where leaves out" * left.filtered
            left.notes.append(f"{right.file} has {len(strays):,} {title} that {why}. Their rows are not used{named}.")

    def _join_history(self) -> None:
        """The left table gets a row for each sale, and keeps one for each product that has none."""
        left, right, codes = self.left, self.right, self.codes
        if left.history:
            raise InputError(
                f"{left.history.file} and {right.file} both have dated rows. Only one can be the history. If they are "
                "parts of one, give them the same headers, and they are stacked"
            )
        for row in np.flatnonzero(np.bincount(codes)[codes] > 1).tolist():
            cause = (
                f"several rows have the {self.title} {_shown(self.keys[codes[row]])}, so its sales would count more "
                "than once. If a second column such as a store tells them apart, name both in table.group"
            )
            left.faults[int(left.rows[row])] = Bad(cause, left.where(row, self.own[0]))
        rows, right_rows = _all_pairs(self.matches[codes], self.right_codes)
        start = len(left.columns)
        self._append(rows, right_rows)
        left.history = JoinedHistory(right.file, self.own, range(start, len(left.columns)), rows, right_rows < 0)

    def _spoil_disagreeing(self, firsts: Index) -> None:
        """Rows of a looked-up table that repeat a key are harmless if they say the same, and otherwise a fault."""
        left, right, codes, wanted = self.left, self.right, self.right_codes, self.matches[self.codes]
        repeated, differs = firsts[codes] != np.arange(len(codes)), np.zeros(len(codes), bool)
        if not repeated.any():
            return
        for column in right.columns:
            own = column.keys()[1]
            differs |= own != own[firsts][codes]
        differing = dict(zip(codes[differs].tolist(), np.flatnonzero(differs).tolist(), strict=True))
        for row in np.flatnonzero(np.isin(wanted, list(differing))).tolist():
            code = int(wanted[row])
            first, second = int(firsts[code]), differing[code]
            where = f"{right.file}, rows {right.rows[first]} and {right.rows[second]}"
            if len(right.row_names.files) > 1:
                where = f"{right.row_name(first)} and {right.row_name(second)}"
            cause = f"both have the same {self.title}, and differ"
            left.faults[int(left.rows[row])] = Bad(f"{cause}. Keep one, or start from that table", where)

    def _note_repeats(self, firsts: Index, added: Sequence[str]) -> None:
        """Say what became of the rows that repeat a key. `added` are the headers of the columns that were added up."""
        left, right, codes = self.left, self.right, self.right_codes
        if not (repeated := firsts[codes] != np.arange(len(codes))).any():
            return
        done = f"{' and '.join(added)}: added up over the rows of each {self.title}" if added else ""
        example = f", such as {_shown(self.right_keys[codes[repeated][0]])}" * (not self._is_by_customer)
        left.notes.append(
            f"{right.file} repeats a {self.title} in {repeated.sum():,} rows{example}. "
            f"{done or 'Rows that say the same count once'}."
        )
        right.steps += [("table.join", f"{right.file}, {done} (guessed)")] * bool(added)

    def _append(self, rows: Index, right_rows: Index) -> None:
        """Make a table of these pairs of rows. A right row of −1 gives empty cells."""
        left, right = self.left, self.right
        numbers, start = np.append(right.rows, 0)[right_rows], len(left.columns)
        for row in np.flatnonzero(np.isin(numbers, [*right.faults, *right.doubts])).tolist():
            own, theirs = int(left.rows[rows[row]]), int(numbers[row])
            left.doubts[own] += right.doubts.get(theirs, [])
            if theirs in right.faults:
                left.faults[own] = Bad(right.faults[theirs].cause, right.row_names.of(theirs))
        origins = {place: origin._replace(rows=origin.rows[rows]) for place, origin in left.origins.items()}
        left.reshape(
            left.rows[rows],
            [*left.headers, *(right.headers[place] for place in self.brought)],
            [
                *(column.take(rows) for column in left.columns),
                *(right.columns[place].take_or_blank(right_rows) for place in self.brought),
            ],
        )
        origin = Origin(right.row_names, numbers, self.own)
        left.origins = origins | dict.fromkeys(range(start, len(left.columns)), origin)
        left.captions |= {new: right.captions[k] for new, k in enumerate(self.brought, start) if k in right.captions}


def _shown(key: Key) -> str:
    return repr(" / ".join(key))


def _loosely(key: Key) -> Key:
    """A key without its leading zeros, letter case and spacing."""
    return tuple((text.lstrip("0") or text) if text.isdecimal() else " ".join(text.casefold().split()) for text in key)


def _matches(keys: Sequence[Key], others: Sequence[Key]) -> Index:
    """The place of each key among the others, or −1. A spreadsheet drops leading zeros, so 417 may find 00417."""
    exact = {key: place for place, key in enumerate(others) if any(key)}
    found = [exact.pop(key, -1) for key in keys]
    spare: dict[Key, list[int]] = {}
    seeking: dict[Key, list[int]] = {}
    for key, place in exact.items():
        spare.setdefault(_loosely(key), []).append(place)
    for place in (place for place, match in enumerate(found) if match < 0 and spare):
        seeking.setdefault(_loosely(keys[place]), []).append(place)
    for key, places in seeking.items():
        if len(places) == len(spare.get(key, ())) == 1:
            found[places[0]] = spare[key][0]
    return np.array(found, np.intp)


def _all_pairs(wanted: Index, right_codes: Index) -> tuple[Index, Index]:
    """Pair each left row with every right row that has the code it wants, or else once with −1."""
    owner = np.full(right_codes.max(initial=0) + 2, -1)
    owner[wanted] = np.arange(len(wanted))
    right_rows = np.flatnonzero(owner[right_codes] >= 0)
    rows = owner[right_codes[right_rows]]
    alone = np.flatnonzero(np.bincount(rows, minlength=len(wanted)) == 0)
    return np.r_[rows, alone], np.r_[right_rows, np.full(len(alone), -1)]
