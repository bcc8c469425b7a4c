"""Which columns describe the product, and so may be carried into the results.

Results are sent on to suppliers, so a column about a sale or a customer must not be. Its values cannot show which a
column is: a product's one regular buyer is as steady as its brand. So wherever a table's rows may be sales, a column
is carried only if its header says that it is about the product.
"""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from fuzzyinv.contracts import Index, Mask
from fuzzyinv.tables.columns.headers import rank_as_label
from fuzzyinv.tables.columns.layout import Layout
from fuzzyinv.tables.rows.data_rows import DataRows, count_pairs, is_determined_by
from fuzzyinv.tables.sales import subjects
from fuzzyinv.tables.sales.grouping import Groups, rows_are_sales
from fuzzyinv.tables.sales.log_columns import names_a_location

_MOST_EXCEPTIONS = 0.1
"""The share of its repeats in which a column that says that it is about the product may differ, as edited names do."""
_MOST_REPEATS_A_PRODUCT = 2
"""No more of a product's repeats are counted, lest a long log allow so many exceptions that any column passes."""
_SEVERAL_WORDS = r"\pL\pL\PL+\pL\pL"


class CarriedColumns:
    """Judges the columns of a table of any shape. Without `groups`, each row is a case.

    `inputs` are the columns that name the cases or give an input, and so are in the results anyway.
    """

    def __init__(
        self, data: DataRows, groups: Groups | None, layout: Layout, inputs: Collection[int], demand: str | None
    ) -> None:
        every_row, sales = np.arange(len(data.rows)), layout.bindings.get(demand or "")
        self.data, self.layout, self.inputs = data, layout, inputs
        self.each_case_is_a_sale = not groups and rows_are_sales(data, layout, demand)
        self.has_a_column_a_period = bool(sales and sales.kind == "history")
        self.groups = groups or Groups((), "row", every_row, every_row)
        self.has_several_rows_a_case = self.groups.timeline is not None or len(self.groups.firsts) < len(data.rows)
        self._of_customers: dict[int, bool] = {}

    def texts(self, place: int) -> list[str | None] | None:
        """A column's text for each case, or None if the column is not carried."""
        if place in self.groups.places or place in self.inputs:
            is_steady = place in self.groups.places or is_determined_by(
                self.data.columns[place].codes, self.groups.owners
            )
            return self._shared_texts(place) if is_steady else None
        if (shown := self._cases_described(place)) is None:
            return None
        shown[list(self.groups.nameless)] = False
        return self._shared_texts(place, shown)

    def _shared_texts(self, place: int, shown: Mask | None = None) -> list[str | None]:
        """For each case that is `shown`, the text on which its rows agree."""
        column, owners = self.data.columns[place], self.groups.owners
        if not self.has_several_rows_a_case and (shown is None or shown.all()):
            return column.texts()
        # Some exports name a product only in its first row, so blank cells are passed over.
        rows, chosen = np.flatnonzero(column.filled), self.groups.firsts.copy()
        chosen[owners[rows[::-1]]] = rows[::-1]
        differs = np.bincount(owners[rows], column.codes[rows] != column.codes[chosen][owners[rows]], len(chosen)) > 0
        texts = np.array(column.take(chosen).texts(), object)
        texts[differs & (place not in self.groups.places)] = None
        if shown is not None:
            texts[~shown] = None
        return texts.tolist()

    def _cases_described(self, place: int) -> Mask | None:
        """The cases for which a column is known to describe the product, or None if it does not."""
        if self._holds_people[place] or self._is_joined_by_sale(place):
            return None
        if not self._is_in_list_of_products(place):
            return self._cases_described_among_sales(place)
        is_buyer = self.has_a_column_a_period and subjects.names_a_company(self.data.titles[place])
        return None if is_buyer else self._with_one_row(place)

    def _is_joined_by_sale(self, place: int) -> bool:
        """Whether a column's table is joined by a key such as `Account`, so that even its `Type` is no product's."""

        def is_of_sale(key: int) -> bool:
            title = self.data.titles[key]
            says_product = subjects.describes_the_product(title) or names_a_location(title)
            return subjects.hints_at_a_customer(title) or not (says_product or self._is_key_of_product(key))

        return any(is_of_sale(key) for key in self._keys_of_list(place) if key not in (*self.groups.places, place))

    def _cases_described_among_sales(self, place: int) -> Mask | None:
        """In a table of sales, the header must speak of the product, and the cells must stay with it."""
        header = self.data.titles[place]
        is_free_text = subjects.is_description(header) or self._is_name_of_product(place)
        is_place = names_a_location(header) or subjects.names_a_market(header)
        tells_rows_apart = is_place and not self.has_several_rows_a_case
        says_so = is_free_text or tells_rows_apart or subjects.describes_the_product(header)
        if not (says_so and self._stays_with_product(place)):
            return None
        # A text may have been written for one sale, unless it comes back in another.
        if is_free_text:
            again = self._sold_again(place)
            return again if again.any() else None
        if tells_rows_apart or subjects.identifies_the_product(header):
            return np.ones(len(self.groups.firsts), bool)
        return ~self._with_words_of_one_sale(place)

    def _with_words_of_one_sale(self, place: int) -> Mask:
        """The cases that sold once, and whose cell is a phrase that no other case has."""
        column, owners = self.data.columns[place], self.groups.owners
        one_owner = np.zeros(len(column.distinct), np.intp)
        one_owner[column.codes] = owners
        is_shared = np.bincount(column.codes, owners != one_owner[column.codes], len(one_owner)) > 0
        is_own_phrase = (column.matching(_SEVERAL_WORDS) & ~is_shared)[column.codes]
        return (np.bincount(owners, is_own_phrase) > 0) & ~self._sold_again(place)

    @cached_property
    def _holds_people(self) -> list[bool]:
        return list(map(subjects.names_a_customer_or_contact, self.data.titles, self.data.columns))

    def _keys_of_list(self, place: int) -> Sequence[int]:
        """The columns that joined a column's table, if that is a list beside other tables."""
        data = self.data
        if data.history and place < data.history.places.start and place not in data.origins:
            return data.history.keys
        return data.origins[place].keys if place in data.origins and not data.is_of_history(place) else ()

    def _is_in_list_of_products(self, place: int) -> bool:
        """Whether a column's table has a row for each product or supplier, and no sign of customers."""
        if self._is_of_customers(place):
            return False
        if keys := self._keys_of_list(place):
            return all(self._is_key_of_product(key) for key in keys if key != place)
        return not (self.has_several_rows_a_case or self.each_case_is_a_sale)

    def _is_key_of_product(self, key: int) -> bool:
        """Whether a column that joins a list is in the results itself, as a product's supplier is."""
        return key in self.groups.places or key in self.inputs or self._cases_described(key) is not None

    def _with_one_row(self, place: int) -> Mask:
        """The cases that a list describes. Where a joined one has several rows for a product, those may be orders."""
        shown = np.ones(len(self.groups.firsts), bool)
        if place in self.data.origins:
            shown[self.groups.owners[np.isin(self.data.rows, list(self.data.faults))]] = False
        return shown

    def _neighbours(self, place: int) -> list[int]:
        """The columns that came from the same table as this one."""
        return [k for k in range(len(self.data.titles)) if self.data.are_of_one_table(k, place)]

    def _is_of_customers(self, place: int) -> bool:
        """Whether a column's table speaks of customers or their orders. Beside a supplier, contacts may be its own."""
        if place not in self._of_customers:
            places, titles = self._neighbours(place), self.data.titles
            of_suppliers = any(subjects.names_a_supplier(titles[k]) for k in (*places, *self._keys_of_list(place)))
            spare = [k for k in places if k not in self.groups.places and k not in self.inputs]
            given = {name for name, binding in self.layout.bindings.items() if set(binding.places) & set(places)}
            found = (place in self.data.origins and given == {"backorders"}) or any(
                subjects.names_a_customer(titles[k])
                or (self._holds_people[k] and not of_suppliers)
                or (place in self.data.origins and subjects.numbers_a_sale(titles[k]))
                for k in spare
            )
            self._of_customers |= dict.fromkeys(places, found)
        return self._of_customers[place]

    def _is_name_of_product(self, place: int) -> bool:
        """Whether a bare `Name` is the product's: it is right after the code, and nothing hints at a person."""
        data, titles = self.data, self.data.titles
        if not subjects.is_bare_name(titles[place]) or place - 1 not in self.groups.places:
            return False
        has_contacts = any(subjects.holds_contacts(titles[k], data.columns[k]) for k in self._neighbours(place))
        # A buyer may take several products, while a name is one product's.
        filled = data.columns[place].filled
        is_own = is_determined_by(self.groups.owners[filled], data.columns[place].codes[filled])
        return is_own and not has_contacts and rank_as_label(titles[place - 1]) > 1

    def _occasions(self, rows: Index) -> Index:
        """A code for the sale that each row is of. The lines of one date may be of one order, and count once."""
        return self.groups.timeline.periods[rows] + 1 if self.groups.timeline else rows

    def _sold_again(self, place: int) -> Mask:
        """The cases for which a column is filled on several occasions."""
        rows = np.flatnonzero(self.data.columns[place].filled)
        owners, occasions, one = self.groups.owners[rows], self._occasions(rows), np.zeros_like(self.groups.firsts)
        one[owners] = occasions
        return np.bincount(owners, occasions != one[owners], len(one)) > 0

    def _stays_with_product(self, place: int) -> bool:
        """Whether a column keeps its value from one sale of a product to the next, with few exceptions."""
        rows = np.flatnonzero(self.data.columns[place].filled)
        owners, codes = self.groups.owners[rows], self.data.columns[place].codes[rows]
        if is_determined_by(codes, owners):
            return True
        products = int(np.count_nonzero(np.bincount(owners)))
        repeats = count_pairs(owners, self._occasions(rows)) - products
        exceptions = count_pairs(owners, codes) - products
        return exceptions <= _MOST_EXCEPTIONS * min(repeats, _MOST_REPEATS_A_PRODUCT * products)
