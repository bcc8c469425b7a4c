"""One `KEY=VALUE` of the command line: Hydra's grammar, and the paths, formulas and numbers that it cannot spell."""

import random
import re
from collections.abc import Callable
from pathlib import Path

from fuzzyinv.config.keys import flatten, is_text
from fuzzyinv.config.request import Axis, count_of
from fuzzyinv.config.yaml_files import DEEPEST, bracket_depth
from fuzzyinv.contracts import InputError
from fuzzyinv.registry import KINDS
from fuzzyinv.tables.values.numerals import split_outside_brackets

RUN_DIR, SWEEP_DIR = "hydra.run.dir", "hydra.sweep.dir"
_HYDRA_FUNCTION = re.compile(r"(choice|range|glob|sort|shuffle|interval|tag|int|float|str|bool|extend_list)\(")
_PLAIN = re.compile(r"(0|[1-9][0-9]{0,14})(\.[0-9]+)?|(?!(null|true|false|inf|nan)$)[a-z][a-z_]*")
_LONGEST_SHUFFLE = 1_000_000


def parse_override(text: str, options: Callable[[str], list[str]]) -> tuple[str, Axis]:
    """The key, and its values: one, several for a sweep, or none for a deletion. `options` serves `glob`."""
    written, equals, value = text.partition("=")
    key = written.strip().lstrip("+~")
    if written.startswith("~"):
        return key, []
    if not equals or not key:
        raise InputError(f"{text!r} is neither a command nor KEY=VALUE. Write lists without spaces, or quote them")
    key = next(iter(flatten({key: None})))
    if value.startswith("extend_list("):
        raise InputError(f"{key}: extend_list() is not supported. Type the whole list")
    if key.startswith("columns.") and value != "null":
        return key, [value[1:-1] if re.fullmatch(r"'[^']*'|\"[^\"]*\"", value) else value]
    if (is_text(key) or key in (RUN_DIR, SWEEP_DIR)) and value[:1] not in "'\"" and value != "null":
        may_sweep = key.endswith("_file") and not _exists(value)
        if not (may_sweep and _HYDRA_FUNCTION.match(value) and value.endswith(")")):
            return key, split_outside_brackets(value, "{}[]") if may_sweep else [value]
    # An option is taken by its name, even one that Hydra's grammar cannot spell or would read as a number.
    if set(parts := value.split(",")) <= set(options(key)) - {"null"}:
        return key, parts
    if bracket_depth(value) > DEEPEST:
        raise InputError(f"the value of {key} is nested more than {DEEPEST} deep, which is the limit")
    if all(map(_PLAIN.fullmatch, parts)):  # Loading Hydra would take a tenth of a second.
        return key, [part if part[0].isalpha() else float(part) if "." in part else int(part) for part in parts]
    from fuzzyinv.config.hydra_adapter import GrammarError, read_override

    try:
        values, shuffle = read_override(value, lambda: options(key))
    except GrammarError as error:
        if key.startswith(tuple(f"{kind}." for kind in KINDS)) and not _HYDRA_FUNCTION.match(value):
            parts = split_outside_brackets(value)  # It may be a formula, or several.
        elif key.startswith(("params.", "items.")) and not _HYDRA_FUNCTION.match(value):
            # It may be a number as a table would hold it. Commas sweep only beside those that Hydra cannot spell.
            parts = split_outside_brackets(value) if re.search(r"[±;/]|\w\(", value) else [value]
        elif key.startswith(("params.", "items.")):
            raise InputError(
                f"cannot read the value of {key}: {value!r}. To sweep, put commas between the values"
            ) from None
        else:
            raise InputError(f"cannot read the value of {key}: {value!r} ({error})") from None
        return key, parts if len(parts) == 1 else [parse_override(f"{key}={part}", options)[1][0] for part in parts]
    if not count_of(values):
        raise InputError(f"{key}={value} has no values")
    if shuffle:
        if count_of(values) > _LONGEST_SHUFFLE:
            raise InputError(f"{key}: shuffle takes at most {_LONGEST_SHUFFLE:,} values")
        values = random.Random(0).sample(list(values), count_of(values))  # Seeded, so that the run can resume.
    return key, values


def _exists(path: str) -> bool:
    try:
        return Path(path).exists()
    except OSError:  # A long list of files is too long for one name.
        return False
