"""A run keeps the text of the config files that it read, so that it can be resumed after they have gone."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fuzzyinv.config.overrides import parse_override
from fuzzyinv.results.folder import RunFolder

MANIFEST_KEY = "config_files"
"""The entry of `run.json` that has each file's text, by its path below its config folder."""


def by_name(texts: Mapping[Path, str], folders: Sequence[Path]) -> dict[str, str]:
    """The texts of the files that lie in these folders, each by its path below the first folder that holds it."""
    named = {}
    for path, text in texts.items():
        if folder := next(filter(path.is_relative_to, folders), None):
            named[path.relative_to(folder).as_posix()] = text
    return named


@contextmanager
def restored(words: Sequence[str]) -> Iterator[Path | None]:
    """If the words resume a run that has kept config files, yield a temporary config folder that holds them."""
    if not (texts := _kept_by_resumed_run(words)):
        yield None
        return
    with TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()
        for name, text in texts.items():
            # A run's folder may come from anyone, so no name in it may lead out of this one.
            if (path := (folder / name).resolve()).is_relative_to(folder):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(text.encode())
        yield folder


def _kept_by_resumed_run(words: Sequence[str]) -> dict[str, str]:
    relevant = (word for word in words if word.lstrip("+").startswith(("out=", "resume=")))
    typed = {key: values[0] for key, values in (parse_override(word, lambda group: []) for word in relevant)}
    if typed.get("resume") is not True or not typed.get("out"):
        return {}
    manifest = RunFolder(Path(str(typed["out"])).expanduser()).manifest() or {}
    return manifest.get(MANIFEST_KEY, {})
