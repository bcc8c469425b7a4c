"""Which columns of a log describe the product, and so may be carried into the results.

Results are sent on to suppliers, so a column about a sale or a customer must not be. One product's rows cannot show
which a column is: for a product that sold once, every cell looks like a fact about it. So the whole table is judged.
"""

import re
from collections.abc import Collection

import numpy as np

from fuzzyinv.tables.columns.headers import rank_as_label, words_of
from fuzzyinv.tables.rows.data_rows import DataRows, count_pairs, follows
from fuzzyinv.tables.sales.grouping import Groups
from fuzzyinv.tables.sales.log_columns import date_columns, describes_a_person, describes_a_sale

_PRODUCT = "product|item|lineitem|article|part|material|variant|sku"
_NAMING = "name|title|description|desc|id|no|code|number"
_FACTS = "supplier|vendor|manufacturer|brand|category|subcategory|uom|um|unitofmeasure"
_PRODUCT_FACT = re.compile(f"({_PRODUCT})({_NAMING}|sku|type|group|line|family)?|({_PRODUCT})?({_FACTS})({_NAMING})?")
_CUSTOMER = re.compile("(?i)customer|client|billing|ship.?to|recipient|e.?mail")
_CONTACT = r"[\w.+-]@[\w-]+\.\pL|^\s*(\+\d[\d ().-]{7,}|\(\d{3}\) ?\d{3}[ .-]\d{4})\s*$"
"""An email address or a telephone number, in the syntax of RE2."""

_FEWEST_REPEATS, _AMPLE_REPEATS = 3, 20
"""How often a column's value must come back with its product on another date: at least, and to be enough."""
_MOST_EXCEPTIONS = 0.1
"""The share of its repeats in which a column that says that it is about the product may differ, as edited names do."""


class CarriedColumns:
    """`inputs` are the columns that give an input other than the sales. Their numbers are in the results anyway."""

    def __init__(self, data: DataRows, groups: Groups, inputs: Collection[int]) -> None:
        self.data, self.groups, self.inputs = data, groups, inputs
        self.is_log = groups.timeline is not None or len(groups.firsts) < len(data.rows)

    def texts(self, place: int) -> list[str | None] | None:
        """A column's text for each case, or None if the column does not describe the product."""
        if not self._describes_product(place):
            return None
        column, owners = self.data.columns[place], self.groups.owners
        # Some exports name a product only in its first row, so blank cells are passed over.
        rows, chosen = np.flatnonzero(column.filled), self.groups.firsts.copy()
        chosen[owners[rows[::-1]]] = rows[::-1]
        differs = np.bincount(owners[rows], column.codes[rows] != column.codes[chosen][owners[rows]], len(chosen)) > 0
        texts = np.array(column.take(chosen).texts(), object)
        texts[differs & (place not in self.groups.places)] = None
        return texts.tolist()

    def _describes_product(self, place: int) -> bool:
        data = self.data
        if place in self.groups.places:
            return True
        if place in self.inputs:
            return follows(data.columns[place].codes, self.groups.owners)
        # A list that was joined by the product is about the product, whatever it holds. One joined by customer is not.
        if data.history and place < data.history.places.start:
            keys = data.history.keys
        else:
            keys = data.origins[place].keys if place in data.origins and not data.is_of_history(place) else ()
        if any(describes_a_person(data.titles[key]) for key in keys if key not in self.groups.places):
            return False
        if keys and place not in keys and all(map(self._describes_product, keys)):
            return True
        if not (self.is_log or any(map(_CUSTOMER.search, data.titles))):
            return True  # It is a list with a row for each case, and no sign of customers.
        if describes_a_sale(data.titles[place]) or _holds_contacts(data, place):
            return False
        return not self.is_log or self._stays_with_product(place)

    def _stays_with_product(self, place: int) -> bool:
        """Whether the table shows that a column keeps its value from one sale of a product to the next."""
        column, header, timeline = self.data.columns[place], self.data.titles[place], self.groups.timeline
        rows = np.flatnonzero(column.filled)
        owners, codes = self.groups.owners[rows], column.codes[rows]
        products = int(np.count_nonzero(np.bincount(owners)))
        letters, is_steady = "".join(words_of(header)), follows(codes, owners)
        says_so = bool(_PRODUCT_FACT.fullmatch(letters)) or (rank_as_label(header) > 2 and len(letters) > 3)
        if says_so and is_steady:
            return True
        if not (is_steady or says_so or letters == "description"):
            return False
        # The lines of one order share their customer too, so only other dates count.
        repeats = (count_pairs(owners, timeline.periods[rows] + 1) if timeline else len(rows)) - products
        if says_so or letters == "description":
            exceptions = count_pairs(owners, codes) - products
            return repeats > 0 and exceptions <= _MOST_EXCEPTIONS * min(repeats, 2 * products)
        # One value for the whole table may as well be its one customer's.
        tells_products_apart = bool((codes != codes[:1]).any())
        return tells_products_apart and repeats >= np.clip(products, _FEWEST_REPEATS, _AMPLE_REPEATS)


def _holds_contacts(data: DataRows, place: int) -> bool:
    is_suppliers = re.search("(?i)supplier|vendor|manufacturer", data.titles[place])
    return not is_suppliers and bool(data.columns[place].matching(_CONTACT).any())


def personal_columns(data: DataRows, places: Collection[int]) -> set[int]:
    """Among some columns, those that hold customers' details, if the table is a list of dated sales.

    This is for a log whose rows are each solved as a case, so that no product has several rows to judge by.
    """
    named = {place for place in places if describes_a_person(data.titles[place])}
    if not any(_CUSTOMER.search(data.titles[place]) for place in named) or not date_columns(data, places):
        return set()
    return named | {place for place in places if _holds_contacts(data, place)}
