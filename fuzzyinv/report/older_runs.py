"""Keeping customers' details out of what is sent on from a run that an earlier release stored.

Those releases carried any column of a sales log in which a product's rows agreed. A product that sold once thus got
its customer's name and address.
"""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from fuzzyinv.contracts import FuzzyinvWarning
from fuzzyinv.results.glossary import Glossary

_OLDER_FIELDS = {"files", "digests", "time_unit", "inputs", "factors", "carried", "columns", "label", "history"}
_OF_SEVERAL_ROWS = re.compile(r"^(forecast|range) of |, over the rows of each ")
_RUN_AGAIN = "To be sure, solve the same files again with this release."


def _is_of_an_older_log(account: Mapping[str, Any]) -> bool:
    is_older = account.keys() <= _OLDER_FIELDS and "season" not in account.get("history", ())
    # A history that runs across the columns has a row for each product, and so no column that describes a sale.
    sources = [
        each["source"] for each in account["inputs"] if not re.search("by the headers|column is the", each["source"])
    ]
    return is_older and (len(account["files"]) > 1 or any(map(_OF_SEVERAL_ROWS.search, sources)))


def warn_of_sale_columns(glossary: Glossary) -> None:
    """For an export whose columns the user chooses."""
    if any(map(_is_of_an_older_log, glossary.about.get("reading", ()))):
        warnings.warn(
            "An earlier release made this run, so columns from its sales log may describe a sale or a customer. "
            f"Check them before you send the file on. {_RUN_AGAIN}",
            FuzzyinvWarning,
            stacklevel=2,
        )


def without_sale_columns(glossary: Glossary, read: Callable[[Sequence[str]], pa.Table]) -> tuple[Glossary, str]:
    """A glossary whose accounts lack the columns that may describe a sale, and a notice, which is also a warning.

    Such a column is empty for each product whose rows differ in it, so only columns without a gap are kept.
    """
    accounts, left_out = list(glossary.about.get("reading", ())), list[str]()
    older = [place for place, account in enumerate(accounts) if _is_of_an_older_log(account)]
    if not older:
        return glossary, ""
    for place in older:
        account = accounts[place]
        doubted = [entry for entry in account["columns"] if _may_describe_a_sale(entry, account, glossary)]
        table = read([entry["column"] for entry in doubted])
        gapped = [entry for entry in doubted if not all(table[entry["column"]].to_pylist())]
        accounts[place] = {**account, "columns": [entry for entry in account["columns"] if entry not in gapped]}
        left_out += [entry["header"] for entry in gapped]
    notice = "An earlier release made this run, and could carry columns that describe a sale or a customer. "
    notice += f"These are left out: {', '.join(dict.fromkeys(left_out))}. " * bool(left_out)
    notice += f"Check the {'rest' if left_out else 'columns'} before you send this on. {_RUN_AGAIN}"
    warnings.warn(notice, FuzzyinvWarning, stacklevel=2)
    return Glossary({**glossary.about, "reading": accounts}), notice


def _may_describe_a_sale(entry: Mapping[str, Any], account: Mapping[str, Any], glossary: Glossary) -> bool:
    """The product's name does not, and nor does a column that gives an input such as the stock."""
    gives_input = any(
        each["source"].split(", over the")[0] == f"column {entry['header']}" for each in account["inputs"]
    )
    is_carried = glossary.column(entry["column"]).role == "carried"
    return is_carried and not gives_input and entry["column"] != account.get("label")
