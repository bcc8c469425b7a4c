"""Quoting `table.where` in what is stored and sent on. The value of a condition may be a customer's name."""

import re
from collections.abc import Iterable

from fuzzyinv.contracts import InputError
from fuzzyinv.tables.columns.headers import words_of
from fuzzyinv.tables.columns.offers import where_key
from fuzzyinv.tables.sales import row_words, subjects
from fuzzyinv.tables.sales.log_columns import names_a_location
from fuzzyinv.tables.values.conditions import Condition, parse_conditions
from fuzzyinv.tables.values.dates import moment_in

WITHHELD = "VALUE"
_AMOUNT = re.compile(r"-?\d{0,6}([.,]\d+)?")
"""A longer number may be a telephone's."""


def may_be_quoted(condition: Condition) -> bool:
    """Whether a condition's value is known to be no one's name: a date, an amount, a product, a place or a kind."""
    header, value = condition.header, condition.value
    if not value or moment_in(value, "day_first") or moment_in(value, "month_first"):
        return True
    if subjects.hints_at_a_customer(header):
        return False
    has_plain_words = value[0].isalpha() and set(words_of(value)) <= row_words.PLAIN_WORDS
    if _AMOUNT.fullmatch(value) or has_plain_words:
        return True
    if row_words.says_kind_of_row(header):
        return len(words_of(value)) == 1  # Several unknown words are a remark, such as who got a gift.
    return names_a_location(header) or subjects.names_a_market(header) or subjects.describes_the_product(header)


def discreet(condition: Condition) -> Condition:
    """The condition, with a placeholder for a value that may not be quoted."""
    return condition if may_be_quoted(condition) else condition._replace(value=WITHHELD)


def discreet_key(conditions: Iterable[Condition]) -> str:
    """The key `table.where` for a row's warning, with a note on any placeholder in it."""
    shown = list(dict.fromkeys(map(discreet, conditions)))
    has_placeholder = any(condition.value == WITHHELD for condition in shown)
    return where_key(shown) + f" (for {WITHHELD}, type the cell's text, which may name a customer)" * has_placeholder


def discreet_override(override: str) -> str:
    """One key of a command line, as a report or an export may show it."""
    key, _, text = override.partition("=")
    if key.lstrip("+") != "table.where" or text == "null":
        return override
    try:
        conditions = parse_conditions(text)
    except InputError:
        return f"{key}={WITHHELD}"
    return f"{key}={' and '.join(str(discreet(condition)) for condition in conditions)}"
