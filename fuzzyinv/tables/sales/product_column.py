"""Finding the column that names the product in a log of sales, by its header and by how its values recur."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fuzzyinv.contracts import Index
from fuzzyinv.tables.columns.headers import rank_as_label, words_of
from fuzzyinv.tables.rows.data_rows import DataRows, is_determined_by
from fuzzyinv.tables.sales.column_pairs import CROSSING, SLIPS, cross, go_together, pairs_in
from fuzzyinv.tables.sales.log_columns import has_dates, names_a_location
from fuzzyinv.tables.sales.other_rows import lists_invoices
from fuzzyinv.tables.sales.row_words import says_kind_of_row
from fuzzyinv.tables.sales.subjects import (
    describes_the_product,
    hints_at_a_customer,
    hints_at_a_sale_or_customer,
    holds_contacts,
    is_bare_name,
    is_description,
    names_a_customer,
    numbers_a_sale,
)

PRODUCT_WORDS = {"sku", "product", "item", "article", "part", "material", "stockcode", "code", "productid", "itemid"}
_VAGUE = re.compile("id|no|nr|num|number|nummer|ref|reference|key|name|title|description")
"""Headers that as often stand over invoice numbers, customers or remarks as over products."""
_CATALOGUE_NUMBER = re.compile("(listing|offer|catalog|catalogue|variation)(id|no|nr|num|number|code)")
_LINE_WORDS = {"item", "lineitem", "line", "id", "no", "nr", "num", "number"}
_OF_DOCUMENTS = {"no", "nr", "num", "number", "nummer", "ref", "reference"}
_OF_GROUPS = {"category", "group", "type", "class", "family", "line", "container", "brand", "postal", "zip", "country"}
_OF_OTHER_FACTS = {
    *("supplier", "vendor", "region", "channel", "currency", "unit", "uom", "note", "notes", "comment"),
    *("remarks", "day", "weekday", "month", "time", "hour", "tax", "discount", "promo", "promotion", "order"),
}
HEADINGS = "Section heading"
"""The header of the column that is made of a report's headings."""
_OF_ONE_PRODUCT = {"price", "rate", "memo", "description"}
_GOODS = re.compile("(goods?|merchandise|wares?|produce|drug|medicine|medication|dish)(name|sold|delivered)?")
"""Headers that may stand over the products, so that a bare `Name` beside one may be the buyer's."""
_FEWEST_ORDERS = 3
"""This many further lines of orders show whether a name belongs to the order or to the line."""
MOST_DISTINCT = 0.75
"""Of a table's rows, the share of products above which it is a list with a few repeats, and no history."""
_FULL_COUNT = 0.8
"""The share of the numbers up to its greatest that a column must have, to be a count such as 1, 2, 3."""


class ProductGuess(NamedTuple):
    place: int | None
    """The column, or None if there is none or it is not clear which."""
    rivals: Sequence[int] = ()
    """If it is not clear, the columns that may be the one, with the likeliest first."""
    conflicting: bool = False
    """Whether the headers suggest a column that the cells speak against."""


def _rank(data: DataRows, place: int) -> int:
    """How surely a column's header says that it names a product. It is 0 if it does not."""
    title = data.titles[place]
    words = set(words_of(title))
    if _CATALOGUE_NUMBER.fullmatch("".join(words_of(title))):
        return 3
    rank = rank_as_label(title) if rank_as_label(title) > 1 else int(bool(words & PRODUCT_WORDS))
    is_row_number = words <= {"id", "no", "nr", "num", "number", "key"} and data.distinct(place) == len(data.rows)
    of_another_thing = rank == 1 and (
        data.is_numeric(place) or hints_at_a_sale_or_customer(title) or names_a_location(title)
    )
    return 0 if words & _OF_GROUPS or is_row_number or of_another_thing else rank


def _is_mostly_filled(data: DataRows, place: int) -> bool:
    return bool(2 * data.columns[place].filled.sum() > len(data.rows))


def _is_vague(header: str) -> bool:
    words = words_of(header)
    is_some_code = rank_as_label(header) < 2 and PRODUCT_WORDS.intersection(words) == {"code"}
    return is_some_code or bool(_VAGUE.fullmatch("".join(words)))


def names_products(data: DataRows, places: Sequence[int]) -> bool:
    """Whether any of some columns has a header that may name a product."""
    return any(_rank(data, place) for place in places)


def has_product_column(data: DataRows) -> bool:
    """Whether a header plainly names the product, over a column that is filled."""
    places = (place for place, title in enumerate(data.titles) if _rank(data, place) and not _is_vague(title))
    return any(_is_mostly_filled(data, place) for place in places)


def repeated_product(data: DataRows, places: Sequence[int]) -> int | None:
    """The column whose header best names a product, if its values repeat as they do in a log."""
    filled = [place for place in places if _rank(data, place) > 1 and _is_mostly_filled(data, place)]
    best = max(filled, key=lambda place: (not _is_vague(data.titles[place]), _rank(data, place)), default=None)
    return best if best is not None and data.distinct(best) <= MOST_DISTINCT * len(data.rows) else None


def guess_product(data: DataRows, places: Sequence[int], dates: Index) -> ProductGuess:
    """The column among `places` that names the product. `dates` has a code for each row's date."""
    if (headings := next((place for place in places if data.titles[place] == HEADINGS), None)) is not None:
        return _beside_headings(data, headings, [place for place in places if place != headings], dates)
    guess = _likeliest(data, places, dates)
    if guess.place is None:
        return ProductGuess(None, sorted(guess.rivals, key=lambda place: may_name_people(data, place)))
    best = guess.place
    others = [
        k for k in places if k != best and (_rank(data, k) or may_name_products(data, k) or _names_goods(data, k))
    ]
    others.sort(key=lambda place: (-_rank(data, place), -data.distinct(place)))
    if may_name_people(data, best) or (not others and _numbers_lines_of_orders(data, best)):
        return ProductGuess(None, [*others, best], conflicting=True)
    rivals = _names_beside_line_numbers(data, best, others) or _codes_beside_names(data, best, places, dates)
    return ProductGuess(None, [*rivals, best], conflicting=True) if rivals else guess


def _beside_headings(data: DataRows, headings: int, places: Sequence[int], dates: Index) -> ProductGuess:
    """A report's headings may be products, but also categories, stores or customers."""
    guess, several = guess_product(data, places, dates), data.distinct(headings) > 1
    people = [place for place in places if names_a_customer(data.titles[place]) or may_name_people(data, place)]
    facts = [place for place in places if _OF_ONE_PRODUCT.intersection(words_of(data.titles[place]))]

    def is_under_one_heading(place: int) -> bool:
        return pairs_in(data, place, headings) <= SLIPS * data.distinct(place)

    def has_own_facts(place: int) -> bool:
        return any(data.distinct(k) > 1 and pairs_in(data, place, k) <= SLIPS * data.distinct(place) for k in facts)

    if guess.place is not None and (is_under_one_heading(guess.place) or has_own_facts(guess.place)):
        return guess
    # Without invoice numbers, a bare `Name` may as well be the product, under customers who each have their price.
    customers = [place for place in people if names_a_customer(data.titles[place]) or _invoice_columns(data)]
    # Each heading has its own price or description, and the customers buy under several.
    if several and has_own_facts(headings) and not all(map(is_under_one_heading, customers)):
        return ProductGuess(headings)
    rivals = [place for place in (guess.place, *guess.rivals) if place is not None and place not in customers]
    rivals = [place for place in rivals if data.titles[place].lower() not in _OF_DOCUMENTS]
    return ProductGuess(None, [headings, *rivals], conflicting=True) if several or people else guess


def numeric_codes(data: DataRows, places: Sequence[int], dates: Index) -> list[int]:
    """The columns of whole numbers that may be product codes, although their headers do not say so.

    Such a column tells apart rows of one date, and its values come back on other dates.
    """

    def may_be_codes(place: int) -> bool:
        title, column = data.titles[place], data.columns[place]
        if not data.is_numeric(place) or _says_otherwise(title) or describes_the_product(title):
            return False
        if is_determined_by(column.codes, dates) or is_determined_by(dates, column.codes):
            return False
        return all(text.isdecimal() for text in column.keys()[0] if text)

    return list(filter(may_be_codes, places))


def may_name_people(data: DataRows, place: int) -> bool:
    """Whether a bare `Name` or `ID` may be the customer's, by the columns that stand beside it."""
    header = data.titles[place]
    if not _is_vague(header) or is_description(header):
        return False
    others = [k for k in range(len(data.titles)) if k != place]
    contacts = [k for k in others if holds_contacts(data.titles[k], data.columns[k])]
    has_goods = any(_names_goods(data, k) for k in others)
    if is_bare_name(header) and (contacts or has_goods or _names_invoices(data, place)):
        return True
    # Several names for one description may be the buyers of one product.
    descriptions = [k for k in others if is_description(data.titles[k]) and _is_mostly_filled(data, k)]
    if is_bare_name(header) and any(
        SLIPS * data.distinct(k) < data.distinct(place) for k in descriptions if data.distinct(k) > 1
    ):
        return True
    personal = {*contacts, *(k for k in others if hints_at_a_customer(data.titles[k]))}
    return any(data.distinct(k) > 1 and go_together(data, place, k, SLIPS) for k in personal)


def _names_goods(data: DataRows, place: int) -> bool:
    return bool(_GOODS.fullmatch("".join(words_of(data.titles[place])))) and not data.is_numeric(place)


def _invoice_columns(data: DataRows) -> list[int]:
    return [k for k, title in enumerate(data.titles) if numbers_a_sale(title) or title.lower() in _OF_DOCUMENTS]


def _names_invoices(data: DataRows, place: int) -> bool:
    """Whether a column keeps its value through the lines of each invoice, as the customer does and no product."""
    column = data.columns[place]
    if not (numbers := _invoice_columns(data)):
        return HEADINGS in data.titles and lists_invoices(data)
    number = data.columns[numbers[0]]
    rows = number.filled & column.filled
    invoices = int(np.count_nonzero(np.bincount(number.codes[rows])))
    further_lines, further_names = int(rows.sum()) - invoices, pairs_in(data, numbers[0], place) - invoices
    # A bare `No` that is the product's own number settles the name too, but comes back on other dates.
    is_of_orders = numbers_a_sale(data.titles[numbers[0]]) and further_lines >= _FEWEST_ORDERS
    return further_names <= (SLIPS - 1) * further_lines and (is_of_orders or lists_invoices(data))


def _share_counting_up(data: DataRows, place: int) -> float | None:
    """If `Item` holds 1, 2, 3 or 10, 20, 30, the share of its rows that start a count or go on with one."""
    if not set(words_of(data.titles[place])) <= _LINE_WORDS or not data.is_numeric(place) or len(data.rows) < 2:
        return None
    texts, codes = data.columns[place].keys()
    numbers = np.array([int(text) if text.isdecimal() and len(text) < 9 else 0 for text in texts])
    counted = numbers[numbers > 0]
    if not len(counted) or (step := counted.min()) not in (1, 10) or len(counted) < _FULL_COUNT * counted.max() / step:
        return None
    lines = numbers[codes]
    return float(((np.diff(lines) == step) | (lines[1:] == step)).mean())


def _numbers_lines_of_orders(data: DataRows, place: int) -> bool:
    """Whether `Item` counts up from its start in every row of a table of orders."""
    return any(map(numbers_a_sale, data.titles)) and _share_counting_up(data, place) == 1


def _names_beside_line_numbers(data: DataRows, best: int, others: Sequence[int]) -> list[int]:
    """If `Item` may number the lines of orders, the columns which show that one such number is not one product."""
    if not others or (share := _share_counting_up(data, best)) is None:
        return []
    # Products may be numbered from 1 too. Then they come in any order, or each number has its one name.
    names = [place for place in others if _rank(data, place) and not may_name_people(data, place)]
    if share < _FULL_COUNT or any(go_together(data, best, place, 1) for place in names):
        others = names
    if data.distinct(best) == len(data.rows):
        return [place for place in others if data.distinct(place) <= MOST_DISTINCT * len(data.rows)]
    varying = [place for place in others if pairs_in(data, best, place) > SLIPS * data.distinct(best)]
    return [place for place in varying if data.distinct(place) < len(data.rows)]


def _codes_beside_names(data: DataRows, best: int, places: Sequence[int], dates: Index) -> list[int]:
    """If the product is known only by name, the codes that go with the names nearly, but not quite, one to one."""

    def is_rival(place: int) -> bool:
        title = data.titles[place]
        if rank_as_label(title) != 1 or _says_otherwise(title) or is_determined_by(dates, data.columns[place].codes):
            return False
        return go_together(data, best, place, CROSSING) and not go_together(data, best, place, 1)

    return [place for place in places if place != best and is_rival(place)] if _rank(data, best) <= 2 else []


def _likeliest(data: DataRows, places: Sequence[int], dates: Index) -> ProductGuess:
    """The guess that the headers suggest, among the columns whose values come back."""
    ranked = [place for place in places if _rank(data, place)]
    # Many shops give only a few of their products a code, so a column that is mostly blank comes last.
    ranked.sort(key=lambda k: (data.columns[k].filled.mean() < 0.5, -_rank(data, k), -data.distinct(k)))
    several_dates = len(dates) > 0 and bool((dates != dates[0]).any())

    def is_of_one_date(place: int) -> bool:
        """An invoice's number never comes back on another date, as a product does."""
        return several_dates and is_determined_by(dates, data.columns[place].codes)

    clear = [place for place in ranked if not _is_vague(data.titles[place])]
    if len(clear) > 1 and cross(data, clear[0], clear[1]):
        clear = [place for place in clear if not is_of_one_date(place)] or clear
    if clear:
        best = clear[0]
        # `Item ID` may number the lines of the orders, if it is new in every row while another name comes back.
        recurring = [place for place in clear[1:] if 2 * data.distinct(place) <= len(data.rows)]
        if recurring and data.distinct(best) == len(data.rows) and "item" in words_of(data.titles[best]):
            return ProductGuess(None, [recurring[0], best])
        # A bare `ID` beside `Product name` is the product's own number if it comes back and settles the name.
        for place in ranked[: ranked.index(best)]:
            if rank_as_label(data.titles[place]) == 2 or is_of_one_date(place) or may_name_people(data, place):
                continue
            if pairs_in(data, place, best) <= SLIPS * data.distinct(place):
                return ProductGuess(place)
        rivals = [place for place in clear[1:] if _rank(data, place) > 1 and cross(data, best, place)]
        return ProductGuess(None, [best, *rivals]) if rivals else ProductGuess(best)
    others = [place for place in places if place not in ranked and may_name_products(data, place)]
    others.sort(key=lambda place: -data.distinct(place))
    if ranked and data.distinct(ranked[0]) == len(data.rows):
        return ProductGuess(ranked[0])  # Each row has a name of its own, so the table is a list.
    recurring = [place for place in (*ranked, *others) if not is_of_one_date(place)]
    if not recurring or recurring[0] not in ranked:
        # A name may have sold on one date only, but a `Num` or `Ref` of one date is a document's.
        names = [
            place
            for place in ranked
            if place not in recurring and not _OF_DOCUMENTS & set(words_of(data.titles[place]))
        ]
        return ProductGuess(None, [*recurring, *names])
    best, most_pairs = recurring[0], SLIPS * data.distinct(recurring[0])
    rivals = [place for place in recurring[1:] if pairs_in(data, best, place) > most_pairs]
    return ProductGuess(None, [best, *rivals]) if rivals else ProductGuess(best)


def _says_otherwise(header: str) -> bool:
    """Whether a header says that its column holds something other than products."""
    is_of_row = hints_at_a_sale_or_customer(header) or names_a_location(header) or says_kind_of_row(header)
    return is_of_row or bool(set(words_of(header)) & (_OF_GROUPS | _OF_OTHER_FACTS))


def may_name_products(data: DataRows, place: int) -> bool:
    """Whether a column holds several texts, under a header that does not say that they are something else."""
    title = data.titles[place]
    if _says_otherwise(title):
        return False
    is_text = not data.is_numeric(place) or rank_as_label(title) > 0 or title.lower() in ("model", "style")
    return is_text and data.distinct(place) > 1 and _is_mostly_filled(data, place) and not has_dates(data, place)
