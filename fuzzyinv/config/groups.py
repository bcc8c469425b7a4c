"""The folders in which config files are sought, and the config groups that they hold."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from fuzzyinv.config.request import Axis, Steps
from fuzzyinv.contracts import InputError
from fuzzyinv.contracts.basics import nearest
from fuzzyinv.model_files import is_shipped
from fuzzyinv.registry import KINDS, installed


@dataclass(frozen=True)
class Groups:
    folders: Sequence[Path]

    @classmethod
    def of(cls, config_dirs: Sequence[str], search_path: Sequence[str] = (), kept: Path | None = None) -> "Groups":
        """`search_path` is `hydra.searchpath`: folders, as `file://PATH` or `pkg://PACKAGE`.

        `kept` holds a resumed run's copies of its config files. It comes after the user's own folders, so that a
        file which has changed is noticed, and one which has gone is not missed.
        """
        if not kept and (missing := [folder for folder in config_dirs if not Path(folder).is_dir()]):
            raise InputError(f"the config folder {Path(missing[0])} does not exist")
        folders = [*map(Path, config_dirs), *map(_folder_of, search_path), kept, _folder_of("pkg://fuzzyinv_conf")]
        return cls([folder.resolve() for folder in folders if folder and folder.is_dir()])

    @property
    def own(self) -> Sequence[Path]:
        """The user's folders, without the one that comes with fuzzyinv."""
        return self.folders[:-1]

    def files(self, group: str, pattern: str = "**/*.yaml") -> list[str]:
        """The options of a group that are files. One in a subfolder is `sub/name`."""
        if not re.fullmatch(r"[\w\-]+(/[\w\-]+)*", group := group.partition("@")[0]):
            return []
        found = ((file, folder / group) for folder in self.folders for file in (folder / group).glob(pattern))
        own = (file.relative_to(home) for file, home in found if not is_shipped(file))
        return sorted({file.with_suffix("").as_posix() for file in own})

    def options(self, group: str) -> list[str]:
        """What `glob` chooses from."""
        return list(dict.fromkeys([*(installed(group) if group in KINDS else ()), *self.files(group, "*.yaml")]))

    def chooses_files(self, key: str, values: Axis) -> bool:
        """Whether an override picks options of a group, or drops the group, and does not just set a value."""
        files = self.files(key)
        if not files or isinstance(values, Steps) or any(isinstance(value, Mapping) for value in values):
            return False
        if key in KINDS:
            return any(str(value) in files for value in values) or (
                len(values) == 1 and str(values[0]) in installed(key)
            )
        for name in (name for value in values for name in (value if isinstance(value, list) else [value])):
            if name is not None and str(name).removesuffix(".yaml") not in files:
                close = nearest(str(name), files)
                raise InputError(f"unknown {key} {name!r}. Did you mean {close}? There are: {', '.join(files)}")
        return True


def _folder_of(entry: str) -> Path:
    scheme, _, rest = str(entry).rpartition("://")
    if scheme not in ("", "file", "pkg"):
        raise InputError(f"hydra.searchpath takes file:// and pkg:// entries. {entry} is not supported")
    if scheme != "pkg":
        return Path(rest)
    try:
        return Path(import_module(rest.replace("/", ".")).__path__[0])
    except (ImportError, AttributeError):
        raise InputError(f"hydra.searchpath names {entry}, which is not an installed package") from None
