"""Parsing the value of one key, and writing it back as it would be typed."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzyinv.config.keys import Key, flatten
from fuzzyinv.contracts import InputError
from fuzzyinv.tables.values.cell_values import Bad


def parse_all(nested: Mapping[str, Any]) -> dict[Key, Any]:
    return {(key := Key.parse(dotted)): parse_value(key, given) for dotted, given in flatten(nested).items()}


def parse_value(key: Key, given: Any) -> Any:
    """The value in the type that the run uses. A bad number becomes `Bad`; a bad name is refused."""
    if given is None or isinstance(given, Bad):
        return given
    takes = key.entry.takes
    try:
        return takes.read(str(key), given.item() if isinstance(given, np.generic) and not takes.numeric else given)
    except InputError as error:
        if takes.numeric:
            return Bad(str(error))
        raise


def option_text(value: Any) -> str | None:
    """A value as it would be typed on the command line."""
    if isinstance(value, list | tuple):
        return f"[{','.join(option_text(part) or 'null' for part in value)}]"
    if isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False, default=str)
    if callable(value):
        return f"<{getattr(value, '__name__', 'function')}>"
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)
