"""Parsing the text of `table.where`. It is only ever split into comparisons, and never run as code."""

import re
from typing import NamedTuple

from fuzzyinv.contracts import InputError

_QUOTED = r"""'[^']*'|"[^"]*"|`[^`]*`"""
_OPERATOR = "==|!=|<=|>=|<>|<|>|="
_SPELLINGS = {"=": "==", "<>": "!="}
_COMPARISON = re.compile(rf"\s*({_QUOTED}|[^<>=]+?)\s*({_OPERATOR})\s*({_QUOTED}|[^<>=]*?)\s*", re.DOTALL)
_AND = re.compile(r"\s+and\s+", re.IGNORECASE)
_LONGEST = 2000


class Condition(NamedTuple):
    """One comparison of a column with a value, such as `Status != Cancelled`."""

    header: str
    operator: str
    value: str

    def __str__(self) -> str:
        return f"{_written(self.header)} {self.operator} {_written(self.value)}"


def parse_conditions(text: str) -> tuple[Condition, ...]:
    """The comparisons of a text, which are joined by `and`. A value or a header may hold that word too."""
    if len(text) > _LONGEST:
        raise InputError(f"table.where takes at most {_LONGEST:,} characters, and this has {len(text):,}")
    conditions, start = [], 0
    for word in _AND.finditer(text):
        first = _comparison(text[start : word.start()])
        following = _AND.split(text[word.end() :], maxsplit=1)[0]
        if first and (re.search(_OPERATOR, following) or following.startswith(("'", '"', "`"))):
            conditions.append(first)
            start = word.end()
    if (last := _comparison(text[start:])) is None:
        raise InputError(
            f"table.where cannot read {text[start:]!r}. It takes comparisons such as Status != Cancelled, with ==, !=, "
            "<, <=, > or >=, joined by and. Put a header or a value that holds such a sign in single quotes"
        )
    return (*conditions, last)


def _comparison(text: str) -> Condition | None:
    if not (match := _COMPARISON.fullmatch(text)) or not match[1].strip():
        return None
    header, operator, value = match.groups()
    if any(part.startswith(("'", '"', "`")) and not re.fullmatch(_QUOTED, part) for part in (header, value)):
        return None  # The quotation goes on beyond this text.
    return Condition(_unquoted(header), _SPELLINGS.get(operator, operator), _unquoted(value))


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def _written(text: str) -> str:
    """A header or a value in the form that `parse_conditions` reads back."""
    if text and not re.search("[<>=]|^['\"`]", text) and not _AND.search(text):
        return text
    return f'"{text}"' if "'" in text else f"'{text}'"
