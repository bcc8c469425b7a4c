"""The words by which logs say what kind each row is: first those of headers, and then those of cells."""

import re

from fuzzyinv.tables.columns.headers import words_of

MOST_KINDS = 50
"""A column with more values than this holds free text or codes, and no kinds."""

_KIND_WORDS = {"type", "status", "state", "movement", "direction", "transaction", "action"}
_KIND_HEADER = re.compile(
    "kind|document|doc|event|entry|activity|operation|txn|trans|mvt|typ|belegart|bwart|tipo|reason(code)?"
)
"""Words that name the kind of row only as a whole header, since `Document date` does not."""
_DIRECTION_HEADERS = ({"movement"}, {"direction"}, {"mvt"}, {"bwart"}, {"debit", "credit", "ind"}, {"in", "out"})
STOCK_HEADER_WORDS = {"movement", "direction", "stock", "inventory"}
ROW_HEADER_WORDS = {
    *("type", "transaction", "txn", "trans", "action", "entry", "record", "row", "line", "of"),
    *("kind", "event", "activity", "operation", "reason"),
}
DOCUMENT_HEADER_WORDS = {"document", "doc", "voucher", "vch", "source", "typ", "belegart", "tipo"}
PAYMENT_HEADER_WORDS = {"payment", "pay", "tender", "financial"}
UNDOING_HEADER_WORDS = {"cancelled", "canceled", "cancellation", "refunded", "void", "voided"}

# The patterns for cells are in the syntax of RE2.
INFLOW = r"(?i)^\s*(inbound|inflow|stock.?in|(goods|stock).?(receipts?|received)|restock\w*|adjust\w*)\s*$"
AMBIGUOUS_INFLOW = r"(?i)^\s*(in|receipts?|received|purchases?|transfers?)\s*$"
"""Words that also stand for a state, a sales slip, a payment, or what a customer did."""
OUTFLOW = r"(?i)^\s*((stock.?|goods.?)?(out|issue[sd]?)|outbound|outflow|sales?|sold|consum\w*|usage|shipments?)\s*$"
_BROWSING = r"((page|product|item).?)?(view|click|visit|impression)(s|ed)?(.?item)?|((add|remove)\w*.?(to|from).?)?cart"
NEVER_A_SALE = (
    r"(?i)\b(adjmt|adjust(ments?)?|stock.?(count|take)s?|cycle count|write.?offs?|opening (balance|stock))\b|"
    r"^\s*(sales )?(estimate|quote|quotation|pro.?forma)s?( sent| invoice)?\s*$|"
    r"^\s*((purchase|vendor|supplier).?(invoice|bill|receipt|return|credit)\w*.*|item receipts?|grn|scrap(ped)?|"
    r"(stock|inventory|whse|warehouse).?transfers?|transfer.?(in|out|order|receipt|shipment)|"
    rf"forecast|budget|{_BROWSING})\s*$"
)
"""Offers, plans, corrections, visits to a web shop, and dealings with suppliers."""
BOUGHT = r"(?i)^\s*(buy|bought|compras?|achats?|einkauf|acquisto|zakup)\s*$"
BOUGHT_IF_BESIDE_SALES = rf"{BOUGHT}|^\s*(bills?|purchase.?orders?|po|output|production|build assembly)\s*$"
"""A customer's purchase order and a shop's bill are sales, unless other rows are called so."""
SAP_MOVEMENT = r"^\s*([13457]\d\d|[26]\d[2468]|6[4-7]\d)\s*$"
"""SAP's numbers for receipts, transfers, counts, reversals and returns."""
RETURN = r"(?i)^\s*((sales?|customer).?)?(return(s)?|refunds?|credit.?(note|memo)s?|rma)( receipt| order)?\s*$"
SALE = (
    r"(?i)^\s*((sales?|customer|tax|cash|pos|retail|online).?)?"
    r"(sales?|sold|invoices?|orders?|shipments?|deliver(y|ies)|issues?)\s*$|"
    r"^\s*(sales? receipts?|sell|ventas?|ventes?|vendas?|verkauf|vendita|sprzedaż)\s*$"
)
WAY_OF_SELLING = (
    r"(?i)retail|wholesale|trade|online|web|store|shop|dine|take.?(away|out)|deliver|pick.?up|collect|b2[bc]|"
    r"cash|card|credit|debit|regular|promo|invoice|receipt|purchase|"
    r"transfer|export|domestic|bulk|single|dealer|distributor"
)
"""Kinds that say how something was sold, and not whether it was."""
INVOICE = r"(?i)^\s*((sales?|customer|tax) )?invoices?\s*$|^\s*sales receipts?\s*$"
BEFORE_AN_INVOICE = r"(?i)^\s*(sales )?(orders?|shipments?|deliver(y|ies))\s*$"
OTHER_SENSES = {
    r"(?i)receipt": r"(?i)invoice|credit|refund|^\s*(order|quote)",
    r"(?i)transfer": r"(?i)cash|card|che(ck|que)|debit|paypal",
    r"(?i)purchase": rf"(?i)^\s*(refund|return|({_BROWSING})\s*$)",
}
"""A word, and the values of its column that show that it does not mean stock coming in."""
UNDONE_SALE = (
    r"(?i)(^|[^\pL])(cancell?(ed|ation)?|refund(s|ed)?|return(s|ed|ing)?|void(ed)?|failed|declined|rejected|deleted)"
    r"($|[^\pL])|^\s*draft\s*$"
)
NEGATED = r"(?i)(^|[^\pL])(no|not|non|never|partial(ly)?)[^\pL]|returning customer"
ALL_PLACES = (
    r"(?i)^\W*((grand )?totals?|overall|combined|gesamt|"
    r"(all|total)( (location|warehouse|store|site|bin|branche|shop|depot)s?)?)\W*$"
)
YES = {"true", "yes", "y", "1", "x"}
NO = {"false", "no", "n", "0", ""}
PLAIN_WORDS = {
    *("sale", "sales", "purchase", "order", "invoice", "credit", "note", "memo", "receipt", "receipts", "bill", "item"),
    *("return", "returned", "refund", "refunded", "cancelled", "canceled", "failed", "rejected", "shipped", "wc"),
    *("stock", "goods", "inventory", "transfer", "adjustment", "adjmt", "positive", "negative", "count", "received"),
    *("opening", "balance", "write", "off", "pro", "forma", "quotation", "sent", "add", "cart", "page", "view", "all"),
    *("customer", "buyer", "seller", "supplier", "vendor", "by", "to", "in", "out", "on", "hold", "open", "transit"),
    *("yes", "no", "true", "false", "payment", "partially", "work", "sell", "buy", "actual", "forecast", "budget"),
}
"""The words of which the names of kinds are made. A cell that has only these names no person."""


def says_kind_of_row(header: str) -> bool:
    """Whether a header is such as `Status`, `Movement type` or `Cancelled at`."""
    is_undoing = UNDOING_HEADER_WORDS.intersection(words_of(header))
    return bool(names_kinds(header) or is_undoing or is_flag(header, {"return", "returned", "refund"}))


def names_kinds(header: str) -> bool:
    """Whether a header is such as `Type`, over cells that each name a kind."""
    words = words_of(header)
    return bool(_KIND_WORDS.intersection(words) or _KIND_HEADER.fullmatch("".join(words)) or names_direction(header))


def names_direction(header: str) -> bool:
    """Whether a header says that its rows move stock one way or the other."""
    return any(words <= set(words_of(header)) for words in _DIRECTION_HEADERS)


def is_flag(header: str, marks: set[str]) -> bool:
    """Whether a header only asks if, or when, one of some things happened, as `Is return` and `Cancelled at` do."""
    words = set(words_of(header))
    return bool(words & marks) and words <= {*marks, "is", "flag", "at", "on", "date"}
