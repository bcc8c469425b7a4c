"""YAML as users mean it, which is not always as YAML 1.1 reads it."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate
from os import PathLike
from typing import Any

import yaml

from fuzzyinv.config.parsing import option_text
from fuzzyinv.config.request import Derived, Request, Steps
from fuzzyinv.contracts import InputError

_TAG = "tag:yaml.org,2002:"
DEEPEST = 32
"""The most levels of lists and mappings inside one another. Hydra and OmegaConf recurse through them."""
MOST_VALUES, _MOST_GROWTH = 10_000, 20
"""Aliases may repeat a file's values up to this count, or up to this multiple of those written if that is more."""
_TOO_DEEP = f"it is nested more than {DEEPEST} deep, which is the limit"


class _LimitError(yaml.MarkedYAMLError):
    """The YAML is valid, but no config can hold it."""


class _Loader(yaml.SafeLoader):
    """`1e-3` and `-.5` are numbers, `010` is ten, `1:30` is no number, and a key is always text."""

    def construct_document(self, node: yaml.Node) -> Any:
        _check_size(node)
        return super().construct_document(node)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, TypeError, LookupError, AttributeError):  # PyYAML trusts a value to fit its tag.
            shown = repr(node.value[:40]) if isinstance(node.value, str) else "a list or a mapping"
            problem = f"{shown} cannot be read as {node.tag.removeprefix(_TAG)}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode) and key.tag != f"{_TAG}merge":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value} appears twice", problem_mark=key.start_mark
                    )
                key.tag = f"{_TAG}str"
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _check_size(root: yaml.Node) -> None:
    """Refuse a document that would be endless, too deep or too large once each alias is written out.

    Each node is measured once, however many aliases it has, so this is quick even where they multiply.
    """
    measured: dict[yaml.Node, tuple[int, int]] = {}

    def measure(node: yaml.Node, ancestors: tuple[yaml.Node, ...]) -> tuple[int, int]:
        """Return how many values a node stands for, and how many levels it has."""
        if node in ancestors:
            raise _LimitError(problem="an anchor is used within itself", problem_mark=node.start_mark)
        if node not in measured:
            inside = [measure(child, (*ancestors, node)) for child in _children(node)]
            levels = 1 + max(depth for _, depth in inside) if inside else 0
            if isinstance(node.value, str) and "${" in node.value:  # OmegaConf parses such a text recursively.
                levels = bracket_depth(node.value)
            measured[node] = 1 + sum(size for size, _ in inside), levels
        if len(ancestors) + measured[node][1] > DEEPEST:
            raise _LimitError(problem=_TOO_DEEP, problem_mark=node.start_mark)
        return measured[node]

    size, _ = measure(root, ())
    if size > (limit := max(MOST_VALUES, _MOST_GROWTH * len(measured))):
        raise _LimitError(problem=f"its aliases multiply out to more than {limit:,} values, which is the limit")


def bracket_depth(text: str) -> int:
    """How many brackets of any kind are open at once, at most."""
    return max(accumulate((sign in "([{") - (sign in ")]}") for sign in text), default=0)


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


_Loader.yaml_implicit_resolvers = {
    first: [(tag, rule) for tag, rule in rules if tag.removeprefix(_TAG) not in ("int", "float", "timestamp", "value")]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_Loader.add_implicit_resolver(f"{_TAG}int", re.compile(rf"[-+]?{_DIGITS}$"), list("-+0123456789"))
_FLOAT = re.compile(rf"[-+]?(?:(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\.(?:inf|Inf|INF|nan|NaN|NAN))$")
_Loader.add_implicit_resolver(f"{_TAG}float", _FLOAT, list("-+0123456789."))
_Loader.add_constructor(f"{_TAG}int", lambda _, node: int(node.value))


def read_yaml(text: str, name: str) -> dict[str, Any]:
    try:
        content = yaml.load(text, _Loader)
    except RecursionError:
        raise InputError(f"{name} cannot be used: {_TOO_DEEP}") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        verdict = "cannot be used" if isinstance(error, _LimitError) else "is not valid YAML"
        raise InputError(f"{name}{where} {verdict}: {getattr(error, 'problem', None) or error}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{name} must hold keys and values, such as `model: eoq`")
    return content or {}


def config_text(requests: Sequence[Request]) -> str:
    """The composed config, which can be run again: one document for each request."""
    documents = []
    for request in requests:
        fixed = {k: v for k, v in request.fixed.items() if k not in request.swept}
        document = nested({key: plain(value) for key, value in fixed.items()})
        sweeps = {
            key: repr(values)
            if isinstance(values, Steps)
            else ",".join(option_text(plain(v)) or "null" for v in values)
            for key, values in request.swept.items()
        }
        documents.append(document | ({"hydra": {"sweeper": {"params": sweeps}}} if sweeps else {}))
    return yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


class _Dumper(yaml.SafeDumper):
    """It quotes text that `_Loader` would read as a number, such as the name `1e3`."""


_Dumper.add_implicit_resolver(f"{_TAG}float", _FLOAT, list("-+0123456789."))
_Dumper.add_representer(list, lambda dumper, value: dumper.represent_sequence(f"{_TAG}seq", value, flow_style=True))


def list_text(values: Sequence[str]) -> str:
    return yaml.safe_dump(list(values), allow_unicode=True, width=10**9)


def nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `keys.flatten`."""
    tree: dict[str, Any] = {}
    parents = {key.partition(".")[0] for key in flat if "." in key}
    for key, value in flat.items():
        *path, last = [key, "name"] if key in parents else key.split(".")
        if len(path) > DEEPEST:
            raise InputError(f"the key {key[:40]}… cannot be used: {_TOO_DEEP}")
        branch = tree
        for step in path:
            branch = branch.setdefault(step, {})
        branch[last] = value
    return tree


def plain(value: Any) -> Any:
    """A value in the types that YAML has."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "levels"):
        return yaml.load(str(value), _Loader)
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    if isinstance(value, Mapping):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, Derived | PathLike):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return f"<{getattr(value, '__name__', type(value).__name__)}>"
