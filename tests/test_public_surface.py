"""A program written against a release keeps working. data/surface holds what surface.py printed under each one."""

from pathlib import Path

from fuzzyinv.config.arguments import SweepKeys, TableKeys
from fuzzyinv.config.keys import GENERAL, Key
from support import DATA
from surface import surface

RELEASED_COMMANDS = [
    "list",
    "describe eoq --template t.csv",
    "--cfg job model=eoq",
    "-m +model=eoq lambda=0 alpha=1 spread=1 audit=false jobs=1 engine=local formulation=exact out=run",
    "model=eoq cases_file=t.csv table.decimal=point table.encoding=utf-8 bounds.order_quantity=[1,999]",
    "export run t.md --columns objective --digits 3",
    "export run t.csv --all-columns",
    "--version",
]


def test_nothing_released_has_gone():
    released = {line for file in (DATA / "surface").iterdir() for line in file.read_text().splitlines()}
    assert len(released) > 500
    assert sorted(released - set(surface())) == []


def test_released_commands_and_flags(cli):
    assert [line for line in RELEASED_COMMANDS if cli(line).status] == []
    assert Path("t.md").exists()


def test_an_editor_is_shown_every_key():
    typed = {name.removesuffix("_") for name in SweepKeys.__annotations__}
    typed |= {f"table.{name}" for name in TableKeys.__annotations__}
    assert [
        key for key in GENERAL if (key if "table." in key else Key.parse(key).section) not in {*typed, "model"}
    ] == []
