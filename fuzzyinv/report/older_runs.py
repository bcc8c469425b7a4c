"""Keeping customers' details out of what is sent on from a run that an earlier release stored.

Those releases carried any column of a sales log in which a product's rows agreed. A product that sold once thus got
its customer's name and address. Of any other table, they carried every column.
"""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from fuzzyinv.contracts import FuzzyinvWarning
from fuzzyinv.results.glossary import Glossary
from fuzzyinv.tables.columns.headers import rank_as_label
from fuzzyinv.tables.formats.encoded_column import Column
from fuzzyinv.tables.sales import subjects

_OLDER_FIELDS = {"files", "digests", "time_unit", "inputs", "factors", "carried", "columns", "label", "history"}
_OF_SEVERAL_ROWS = re.compile(r"^(forecast|range) of |, over the rows of each ")
_RUN_AGAIN = "To be sure, solve the same files again with this release."


def _is_older(account: Mapping[str, Any]) -> bool:
    return account.keys() <= _OLDER_FIELDS and "season" not in account.get("history", ())


def _is_of_a_log(account: Mapping[str, Any]) -> bool:
    # A history that runs across the columns has a row for each product, and so no column that describes a sale.
    sources = [
        each["source"] for each in account["inputs"] if not re.search("by the headers|column is the", each["source"])
    ]
    return any(map(_OF_SEVERAL_ROWS.search, sources))


def _may_hold_sales(account: Mapping[str, Any]) -> bool:
    return (
        len(account["files"]) > 1
        or _is_of_a_log(account)
        or any(map(subjects.hints_at_a_sale_or_customer, account["carried"]))
    )


def warn_of_sale_columns(glossary: Glossary) -> None:
    """For an export whose columns the user chooses."""
    if any(_is_older(account) and _may_hold_sales(account) for account in glossary.about.get("reading", ())):
        warnings.warn(
            "An earlier release made this run, so columns from its sales log may describe a sale or a customer. "
            f"Check them before you send the file on. {_RUN_AGAIN}",
            FuzzyinvWarning,
            stacklevel=2,
        )


def without_sale_columns(glossary: Glossary, read: Callable[[Sequence[str]], pa.Table]) -> tuple[Glossary, str]:
    """A glossary whose accounts lack the columns that may describe a sale, and a notice, which is also a warning."""
    accounts, left_out, is_doubted = list(glossary.about.get("reading", ())), list[str](), False
    for place, account in enumerate(accounts):
        if not _is_older(account):
            continue
        entries = [entry for entry in account["columns"] if _is_only_carried(entry, account, glossary)]
        table = read([entry["column"] for entry in entries])
        unsafe = _unsafe({entry["header"]: _cells(table[entry["column"]]) for entry in entries}, _is_of_a_log(account))
        unsafe += _dates_and_quantities(account, glossary)
        kept = [entry for entry in account["columns"] if entry["header"] not in unsafe]
        accounts[place] = {**account, "columns": kept}
        if any(entry["column"] == account.get("label") for entry in entries if entry["header"] in unsafe):
            accounts[place]["label"] = "case"
        is_named = any(entry["column"] == "case" or rank_as_label(entry["header"]) for entry in kept)
        if unsafe and accounts[place].get("label") == "case" and not is_named:
            # The column that told the rows apart may be gone, so their numbers stand in for it.
            kept.insert(0, {"header": "case", "column": "case", "numeric": False, "decimal": None})
        left_out += unsafe
        is_doubted |= bool(unsafe) or len(account["files"]) > 1 or _is_of_a_log(account)
    if not is_doubted:
        return glossary, ""
    notice = "An earlier release made this run, and could carry columns that describe a sale or a customer. "
    notice += f"These are left out: {', '.join(dict.fromkeys(left_out))}. " * bool(left_out)
    notice += f"Check the {'rest' if left_out else 'columns'} before you send this on. {_RUN_AGAIN}"
    warnings.warn(notice, FuzzyinvWarning, stacklevel=2)
    return Glossary({**glossary.about, "reading": accounts}), notice


def _is_only_carried(entry: Mapping[str, Any], account: Mapping[str, Any], glossary: Glossary) -> bool:
    """Whether a column neither names the cases nor gives an input, such as the stock."""
    return glossary.column(entry["column"]).role == "carried" and entry["header"] in account["carried"]


def _dates_and_quantities(account: Mapping[str, Any], glossary: Glossary) -> list[str]:
    """The columns of which a log's history was made. For a product that sold once, they hold that sale."""
    sources = [each["source"] for each in account["inputs"] if each["source"].startswith(("forecast of", "range of"))]
    carried = [entry["header"] for entry in account["columns"] if glossary.column(entry["column"]).role == "carried"]
    return [header for header in carried if any(f" of {header}:" in s or f" by {header}," in s for s in sources)]


def _cells(stored: pa.ChunkedArray) -> Column:
    """A run with items has a list of texts in each row."""
    return Column.of((pc.list_flatten(stored) if pa.types.is_list(stored.type) else stored).to_pylist())


def _unsafe(columns: Mapping[str, Column], of_a_log: bool) -> list[str]:
    """The headers of the columns to leave out, as this release would judge them without seeing the sales."""
    personal = [header for header, column in columns.items() if subjects.names_a_customer_or_contact(header, column)]
    has_supplier = any(map(subjects.names_a_supplier, columns))
    has_customers = any(subjects.names_a_customer(header) or not has_supplier for header in personal)
    if not (of_a_log or has_customers):
        return personal

    def is_safe(header: str, column: Column) -> bool:
        if subjects.is_description(header):
            # A gap shows that a product's rows differed in it, so it is free text about a sale.
            return of_a_log and bool(column.filled.all())
        return subjects.describes_the_product(header)

    return [header for header, column in columns.items() if header in personal or not is_safe(header, column)]
