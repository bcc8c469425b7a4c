"""Finding a column that tells apart the sizes, colours or other variants that share one product's name."""

import re
from collections.abc import Iterable, Sequence

from fuzzyinv.contracts import Index, InputError
from fuzzyinv.tables.columns.headers import rank_as_label, words_of
from fuzzyinv.tables.columns.offers import Offers
from fuzzyinv.tables.rows.data_rows import DataRows, is_determined_by

_VARIANTS = {"variant", "variante", "variation", "variations", "option", "options", "attributes"}
_TRAITS = {
    *("size", "colour", "color", "flavour", "flavor", "scent", "shade", "größe", "farbe", "taille", "talla"),
    *("strength", "dosage", "potency", "finish", "fit", "voltage", "wattage", "gauge", "diameter", "vintage"),
}
_BESIDE = {
    *("product", "item", "line", "lineitem", "name", "title", "details", "description", "value", "values"),
    *("id", "no", "code", "seller", "merchant", "per", "and"),
    *("uk", "us", "eu", "shoe", "cup", "pack", "bottle", "frame", "mg", "ml", "mm", "cm"),
}
_OWN_CODES = {"sku", "msku", "barcode", "ean", "upc", "gtin", "isbn"}
"""Codes of which each variant has its own."""
_IDIOMS = {"custom label": "sku", "price point": "variant"}
"""What eBay and Square call them."""


def _words(header: str) -> set[str]:
    # What stands in brackets only gives the scale, as in `Size (UK)`, unless it is the code, as in `Label (SKU)`.
    bare = header if _OWN_CODES.intersection(words_of(header)) else re.sub(r"[(\[].*?[)\]]", " ", header)
    text = " ".join(word for word in words_of(bare) if not word.isdecimal())
    for idiom, meaning in _IDIOMS.items():
        text = text.replace(idiom, meaning)
    return set(text.split()) - _BESIDE


def variant_columns(data: DataRows, places: Iterable[int], owners: Index) -> list[int]:
    """The columns that name variants, and of which some case has several. Those of codes come first."""

    def divides(place: int) -> bool:
        column = data.columns[place]
        return not is_determined_by(column.keys()[1][column.filled], owners[column.filled])

    words = {place: own for place in places if (own := _words(data.titles[place]))}
    named = [place for place, own in words.items() if own <= _VARIANTS | _TRAITS | _OWN_CODES]
    codes = [place for place in named if words[place] & _OWN_CODES]
    # Where the seller has one code for each case, whatever else varies is no other stock, but such as an engraving.
    if not any(map(divides, codes)) and any(data.columns[place].filled.all() for place in codes):
        return []
    return sorted(filter(divides, named), key=lambda place: place not in codes)


def refuse_mixed_variants(data: DataRows, product: int, others: Sequence[int], owners: Index) -> None:
    """Ask before variants are added up under a guessed name. A code that each variant has to itself is trusted."""
    title, offers = data.titles[product], Offers(data.titles)
    if _words(title) & (_OWN_CODES | _VARIANTS):
        return
    found = variant_columns(data, others, owners)
    if rank_as_label(title) > 2:
        # Beside a product's number, a bare `Size` may be that of the order or the parcel.
        found = [place for place in found if not _words(data.titles[place]) <= _TRAITS]
    if not found:
        return
    first = data.columns[found[0]]
    is_code = bool(_words(data.titles[found[0]]) & _OWN_CODES and first.filled.all()) and is_determined_by(
        owners, first.codes
    )
    raise InputError(
        f"One {title} has several values of {data.titles[found[0]]!r}, which may be different goods. For a row named "
        f"after each, add {offers.group(found[:1] if is_code else [product, *found])}. To add them up, add "
        f"{offers.group([product])}"
    )
