"""The words by which logs say what kind each row is. The patterns for cells are in the syntax of RE2."""

import re

KIND_WORDS = {"type", "status", "state", "movement", "direction", "transaction", "action"}
KIND_HEADER = re.compile(r"(kind|document|doc|event|entry|activity|operation|txn|trans|mvt|typ|belegart|bwart|tipo)")
"""Words that name the kind of row only as a whole header, since `Document date` does not."""
MOST_KINDS = 50
INFLOW = r"(?i)^\s*(inbound|inflow|stock.?in|(goods|stock).?(receipts?|received)|restock\w*|adjust\w*)\s*$"
NO_TRADE = (
    r"(?i)\b(adjmt|adjust(ments?)?|stock.?(count|take)s?|cycle count|write.?offs?|opening (balance|stock))\b|"
    r"^\s*(sales )?(estimate|quote|quotation|pro.?forma)s?( sent| invoice)?\s*$|"
    r"^\s*((purchase|vendor|supplier).?(invoice|bill|receipt|return|credit)\w*.*|item receipts?|grn|scrap(ped)?|"
    r"(stock|inventory|whse|warehouse).?transfers?|transfer.?(in|out|order|receipt|shipment))\s*$"
)
"""Offers, corrections and dealings with suppliers."""
BUYING_OR_NOT = r"(?i)^\s*(bills?|purchase.?orders?|po|output|production|build assembly)\s*$"
"""A customer's purchase order and a shop's bill are sales, unless other rows are called so."""
SAP_MOVEMENT = r"^\s*([13457]\d\d|[26]\d[2468]|6[4-7]\d)\s*$"
"""SAP's numbers for receipts, transfers, counts, reversals and returns."""
RETURN = r"(?i)^\s*((sales?|customer).?)?(return(s)?|refunds?|credit.?(note|memo)s?|rma)( receipt| order)?\s*$"
SALE = (
    r"(?i)^\s*((sales?|customer|tax|cash|pos|retail|online).?)?"
    r"(sales?|sold|invoices?|orders?|shipments?|deliver(y|ies)|issues?)\s*$|^\s*sales? receipts?\s*$"
)
INVOICE = r"(?i)^\s*((sales?|customer|tax) )?invoices?\s*$|^\s*sales receipts?\s*$"
BEFORE_AN_INVOICE = r"(?i)^\s*(sales )?(orders?|shipments?|deliver(y|ies))\s*$"
INFLOW_OR_NOT = r"(?i)^\s*(in|receipts?|received|purchases?|transfers?)\s*$"
"""Words that also stand for a state, a sales slip, a payment, or what a customer did."""
OUTFLOW = r"(?i)^\s*((stock.?|goods.?)?(out|issue[sd]?)|outbound|outflow|sales?|sold|consum\w*|usage|shipments?)\s*$"
OTHER_SENSES = {
    r"(?i)receipt": r"(?i)invoice|credit|refund|^\s*(order|quote)",
    r"(?i)transfer": r"(?i)cash|card|che(ck|que)|debit|paypal",
    r"(?i)purchase": r"(?i)^\s*(refund|return)",
}
"""A word, and the values of its column that show that it does not mean stock coming in."""
OF_STOCK = {"movement", "direction", "stock", "inventory"}
OF_ANY_ROW = {
    *("type", "transaction", "txn", "trans", "action", "entry", "record", "row", "line", "of"),
    *("kind", "event", "activity", "operation"),
}
OF_PAPERS = {"document", "doc", "voucher", "vch", "source", "typ", "belegart", "tipo"}
OF_DIRECTION = ({"movement"}, {"direction"}, {"mvt"}, {"bwart"}, {"debit", "credit", "ind"}, {"in", "out"})
OF_PAYMENTS = {"payment", "pay", "tender", "financial"}
NO_SALE = r"(?i)^\s*((wc-)?(cancel\w*|refund\w*|failed)|void\w*|return\w*|declined|rejected|draft|deleted)\s*$"
UNDOING_WORDS = {"cancelled", "canceled", "cancellation", "refunded", "void", "voided"}
RETURN_WORDS = {"return", "returned", "refund"}
YES = {"true", "yes", "y", "1", "x"}
NO = {"false", "no", "n", "0", ""}
