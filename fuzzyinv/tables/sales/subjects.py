"""What a column is about, by its header or its cells: a person, a sale, or the product.

A test whose name starts with `names_` is sure enough for a table of any shape. One that starts with `hints_at_` also
takes weaker words, such as `City`, and serves only in a table of sales.
"""

import re

from fuzzyinv.tables.columns.headers import only_decorations, rank_as_label, words_of
from fuzzyinv.tables.formats.encoded_column import Column

_CUSTOMER = re.compile(
    r"\b((customer|cust|client|recipient|consignee|patient|guest|debtor|party|cliente|klient|odbiorca|клиент|"
    r"покупатель)s?(id|name|no|code|email|phone)?|kunden?\w*|(ship|sold|bill|deliver) ?to|(first|last|full|sur) ?name|"
    r"(billing|shipping|delivery|account|member|user) ?(name|holder|company|city|zip)|"
    r"(ordered|bought|purchased) by|reserved for|last (buyer|purchaser))\b|"
    "顧客|得意先|客户|客戶|고객"
)
_CONTACT = re.compile(
    r"\b(e ?mail\w*|(tele|cell)?phone\w*|tel|telefon\w*|t[eé]l[eé](fono|phone)|mobile|fax|contact|"
    r"(?<!bin )(?<!ip )address\w*|addr|adresse|street|zip|post(al)? ?code|birth\w*|dob|iban)s?\b|住所|電話|电话|メール"
)
_HINT_OF_A_PERSON = re.compile(
    r"\b(buyer|purchaser|member|user|billing|bill|shipping|ship|city|postal|gender|age|card|ip)s?\b|"
    r"^(family|given|middle|maiden|nick) ?names?$|^nom de famille$"
)
"""Words that speak of the customer in a log of sales, and may well not in a list of products."""
_BUYER_OR_NOT = re.compile(r"(company|firma?|account|buyer|purchaser|payer|organi[sz]ation)( ?name)?")
_MEASURES = {"demand", "sales", "price", "cost", "rate", "level", "time", "count", "share", "percent", "rating"}
_TRANSACTION = re.compile(
    r"\b(invoice|receipt|transaction|txn|voucher|document|payment|paid|coupon|tracking|cashier|sales ?(person|rep)|"
    r"order ?(id|no|nr|num|number|ref|reference))s?\b|^order$"
)
_SALE_NUMBER = re.compile(
    "(sales?)?(order|invoice|receipt|transaction|txn|voucher|document|doc|bill|ticket)"
    "(id|no|nr|num|number|ref|reference|name)?"
)
_EMAIL_OR_PHONE = r"[\w.+-]@[\w-]+\.\pL|^\s*(\+\d[\d ().-]{7,}|\(\d{3}\) ?\d{3}[ .-]\d{4})\s*$"
"""In the syntax of RE2."""
_PHONE_IN_A_REMARK = r"(\+\d|\b0|\(\d)([ ().-]{0,2}\d){9}|\b\d{3}[ .-]\d{3}[ .-]\d{4}\b"
"""Part numbers may look the same, so this is sought only among remarks."""
_REMARK = re.compile(r"\b(note|comment|remark|memo|bemerkung)s?\b")
_PRODUCT_NAME, _PRODUCT_CODE = 2, 3
"""The least that `rank_as_label` gives to the header of a name, and of a code."""

_SUPPLIER = re.compile(
    "supplier|vendor|manufacturer|lieferant|hersteller|fournisseur|proveedor|fornecedor|fornitore|leverancier|"
    "dostawca|поставщик|仕入先|供应商"
)
_PRODUCTS = (
    "product item lineitem article part material variant sku listing artikel produkt produit producto produto "
    "artículo articolo towar towaru produktu товар товара 商品 商品名 品名 品番 商品コード 商品名称 产品名称"
)
_FACTS = (
    "brand kind type class category subcategory family department collection range model "
    "style size colour color flavour flavor "
    "uom um unit measure pack packaging weight volume length width height price cost currency abc xyz "
    "shelf bin aisle rack warehouse marke kategorie warengruppe einheit preis marque catégorie prix marca categoría "
    "categoria precio kategoria cena категория цена カテゴリ 単価"
)
_QUALIFIERS = (
    "name title id no nr num number code group line sub main of per list retail selling purchase net gross "
    "location case life kg g cm mm u m nummer gruppe nom nombre nome nazwa kod código de del du наименование код"
)
_DESCRIPTIONS = "description desc bezeichnung beschreibung désignation libellé descripción descrizione descrição opis"
_NAMES = {"name", "title", "nom", "nombre", "nome", "nazwa", "наименование"}


def _any_of(*lists: str) -> str:
    return "|".join(" ".join(lists).split())


# Words are matched without their spaces, so that `Artikelnummer` and `productname` are understood too.
_SUBJECT = re.compile(f"({_any_of(_PRODUCTS, _FACTS)})")
_PRODUCT_WORD = re.compile(f"({_any_of(_PRODUCTS, _FACTS)})?({_any_of(_FACTS, _QUALIFIERS, _DESCRIPTIONS)})?s?")
_DESCRIPTION = re.compile(f"({_any_of(_DESCRIPTIONS)})$")


def _spaced(header: str) -> str:
    return " ".join(words_of(header))


def names_a_supplier(header: str) -> bool:
    """Whether a header speaks of a supplier, whose details belong to the product."""
    return bool(_SUPPLIER.search(_spaced(header)))


def names_a_customer(header: str) -> bool:
    """Whether a header plainly says who bought. `Customer price` is a figure, and no one."""
    is_figure = _MEASURES.intersection(words_of(header))
    return bool(_CUSTOMER.search(_spaced(header))) and not is_figure and not names_a_supplier(header)


def names_a_market(header: str) -> bool:
    """Whether a header is such as `Region` or `Channel`, which is too wide to point to anyone."""
    return set(words_of(header)) <= {"region", "channel", "country", "market", "scenario"}


def names_a_company(header: str) -> bool:
    """Whether a header is such as `Company`, which beside sales is more likely who bought than who made."""
    return bool(_BUYER_OR_NOT.fullmatch(_spaced(header)))


def holds_contacts(header: str, column: Column) -> bool:
    """Whether a column's header or cells show a way to reach someone other than a supplier."""
    if names_a_supplier(header):
        return False
    says_so = _CONTACT.search(_spaced(header)) and not _MEASURES.intersection(words_of(header))
    in_remarks = _REMARK.search(_spaced(header)) and column.matching(_PHONE_IN_A_REMARK).any()
    return bool(says_so or in_remarks or column.matching(_EMAIL_OR_PHONE).any())


def names_a_customer_or_contact(header: str, column: Column) -> bool:
    """Whether a column plainly names a person or a contact, in a table of any shape."""
    return names_a_customer(header) or holds_contacts(header, column)


def hints_at_a_customer(header: str) -> bool:
    """Whether a header in a log of sales speaks of the customer, if only as `City` does."""
    words = _spaced(header)
    return any(each.search(words) for each in (_CUSTOMER, _CONTACT, _HINT_OF_A_PERSON)) and not names_a_supplier(header)


def describes_a_transaction(header: str) -> bool:
    """Whether a header speaks of an order's papers or its payment."""
    return bool(_TRANSACTION.search(_spaced(header)))


def hints_at_a_sale_or_customer(header: str) -> bool:
    """Whether a header speaks of one sale or of its customer."""
    return hints_at_a_customer(header) or describes_a_transaction(header)


def numbers_a_sale(header: str) -> bool:
    """Whether a header is such as `Order` or `Invoice no`."""
    return bool(_SALE_NUMBER.fullmatch("".join(words_of(header))))


def describes_the_product(header: str) -> bool:
    """Whether a header says that it is about the product, and says nothing else: `Item size`, but not `Item note`."""
    if hints_at_a_sale_or_customer(header):
        return False
    words = [word for word in words_of(header) if not word.isdecimal()]
    is_own_code = rank_as_label(header) >= _PRODUCT_CODE and not all(word in _QUALIFIERS.split() for word in words)
    if names_a_supplier(header) or (is_own_code and words not in (["ref"], ["reference"], ["key"])):
        return True
    are_known = all(_PRODUCT_WORD.fullmatch(word) or only_decorations(word) for word in words)
    return are_known and any(map(_SUBJECT.match, words))


def is_description(header: str) -> bool:
    """Whether a header stands over free text about a product, which a seller may rewrite for one sale."""
    words = words_of(header)
    return any(map(_DESCRIPTION.search, words)) and (len(words) == 1 or describes_the_product(header))


def identifies_the_product(header: str) -> bool:
    """Whether a header stands over a product's name or code, or its supplier's, rather than over some trait of it."""
    words = words_of(header)
    if "variant" in words and rank_as_label(header) < _PRODUCT_CODE:
        return False  # Shops put a buyer's own wording there, such as an engraving.
    is_name = all(word in _NAMES or word in (*_PRODUCTS.split(), "line") for word in words)
    return is_name or names_a_supplier(header) or rank_as_label(header) >= _PRODUCT_NAME


def is_bare_name(header: str) -> bool:
    """Whether a header is `Name` or the like, which does not say whose."""
    return _spaced(header) in _NAMES
