"""Finding the column that names the product in a log of sales, by its header and by how its values recur."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fuzzyinv.contracts import Index
from fuzzyinv.tables.columns.headers import rank_as_label, words_of
from fuzzyinv.tables.rows.data_rows import DataRows, count_pairs, follows
from fuzzyinv.tables.sales.log_columns import describes_a_sale, has_dates, names_a_location
from fuzzyinv.tables.sales.other_rows import says_kind_of_row

PRODUCT_WORDS = {"sku", "product", "item", "article", "part", "material", "stockcode", "code", "productid", "itemid"}
_VAGUE = re.compile("id|no|nr|num|number|nummer|ref|reference|key|name|title|description")
"""Headers that as often stand over invoice numbers, customers or remarks as over products."""
_OF_DOCUMENTS = {"no", "nr", "num", "number", "nummer", "ref", "reference"}
_OF_GROUPS = {"category", "group", "type", "class", "family", "line", "container", "brand", "postal", "zip", "country"}
_OF_OTHER_FACTS = {
    *("supplier", "vendor", "region", "channel", "currency", "unit", "uom", "note", "notes", "comment"),
    *("remarks", "day", "weekday", "month", "time", "tax", "discount", "promo", "promotion", "order"),
}
_SLIPS, _CROSSING = 1.1, 1.5
"""The pairs of values for each value of a column: up to which it still settles another, and from which it does not."""


class ProductGuess(NamedTuple):
    place: int | None
    """The column, or None if there is none or it is not clear which."""
    rivals: Sequence[int] = ()
    """If it is not clear, the columns that may be the one, with the likeliest first."""


def _rank(data: DataRows, place: int) -> int:
    """How surely a column's header says that it names a product. It is 0 if it does not."""
    title = data.titles[place]
    words = set(words_of(title))
    rank = rank_as_label(title) if rank_as_label(title) > 1 else int(bool(words & PRODUCT_WORDS))
    is_row_number = words <= {"id", "no", "nr", "num", "number", "key"} and data.distinct(place) == len(data.rows)
    of_another_thing = rank == 1 and (data.is_numeric(place) or describes_a_sale(title) or names_a_location(title))
    return 0 if words & _OF_GROUPS or is_row_number or of_another_thing else rank


def _is_vague(header: str) -> bool:
    words = words_of(header)
    is_some_code = rank_as_label(header) < 2 and PRODUCT_WORDS.intersection(words) == {"code"}
    return is_some_code or bool(_VAGUE.fullmatch("".join(words)))


def names_products(data: DataRows, places: Sequence[int]) -> bool:
    """Whether any of some columns has a header that may name a product."""
    return any(_rank(data, place) for place in places)


def guess_product(data: DataRows, places: Sequence[int], dates: Index) -> ProductGuess:
    """The column among `places` that names the product. `dates` has a code for each row's date."""
    ranked = [place for place in places if _rank(data, place)]
    # Many shops give only a few of their products a code, so a column that is mostly blank comes last.
    ranked.sort(key=lambda k: (data.columns[k].filled.mean() < 0.5, -_rank(data, k), -data.distinct(k)))
    several_dates = len(dates) > 0 and bool((dates != dates[0]).any())

    def is_of_one_date(place: int) -> bool:
        """An invoice's number never comes back on another date, as a product does."""
        return several_dates and follows(dates, data.columns[place].codes)

    clear = [place for place in ranked if not _is_vague(data.titles[place])]
    if len(clear) > 1 and _cross(data, clear[0], clear[1]):
        clear = [place for place in clear if not is_of_one_date(place)] or clear
    if clear:
        best = clear[0]
        # `Item ID` may number the lines of the orders, if it is new in every row while another name comes back.
        recurring = [place for place in clear[1:] if 2 * data.distinct(place) <= len(data.rows)]
        if recurring and data.distinct(best) == len(data.rows) and "item" in words_of(data.titles[best]):
            return ProductGuess(None, [recurring[0], best])
        # A bare `ID` beside `Product name` is the product's own number if it comes back and settles the name.
        for place in ranked[: ranked.index(best)]:
            if not is_of_one_date(place) and _pairs(data, place, best) <= _SLIPS * data.distinct(place):
                return ProductGuess(place)
        rivals = [place for place in clear[1:] if _rank(data, place) > 1 and _cross(data, best, place)]
        return ProductGuess(None, [best, *rivals]) if rivals else ProductGuess(best)
    others = [place for place in places if place not in ranked and _may_name_products(data, place)]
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
    best, most_pairs = recurring[0], _SLIPS * data.distinct(recurring[0])
    rivals = [place for place in recurring[1:] if _pairs(data, best, place) > most_pairs]
    return ProductGuess(None, [best, *rivals]) if rivals else ProductGuess(best)


def _may_name_products(data: DataRows, place: int) -> bool:
    """Whether a column holds several texts, under a header that does not say that they are something else."""
    title = data.titles[place]
    says_otherwise = describes_a_sale(title) or names_a_location(title) or says_kind_of_row(title)
    if says_otherwise or set(words_of(title)) & (_OF_GROUPS | _OF_OTHER_FACTS):
        return False
    is_text = not data.is_numeric(place) or rank_as_label(title) > 0 or title.lower() in ("model", "style")
    return (
        is_text and data.distinct(place) > 1 and data.columns[place].filled.mean() > 0.5 and not has_dates(data, place)
    )


def _pairs(data: DataRows, one: int, other: int) -> int:
    """How many different pairs of values two columns have, in the rows where both are filled."""
    first, second = data.columns[one], data.columns[other]
    filled = first.filled & second.filled
    return count_pairs(first.codes[filled], second.codes[filled])


def _cross(data: DataRows, one: int, other: int) -> bool:
    """Whether two columns divide the rows in different ways, so that they cannot name the same things."""
    return _pairs(data, one, other) > _CROSSING * max(data.distinct(one), data.distinct(other))
