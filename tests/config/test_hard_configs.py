"""Configs that are too deep, endless or misshapen; options with awkward names; and files that have gone."""

import json
import shutil
from pathlib import Path

import pytest
from hydra import compose as stock_compose
from hydra import initialize_config_dir

from fuzzyinv import InputError, load
from fuzzyinv.config.composition import compose
from support import exhaustive

LOT = "minimise: K/Q + Q\ndecisions: [Q]\n"


def write(name, text):
    Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
    Path("mine", name).write_text(text, "utf-8")


def nine_levels(first, further):
    """Ten keys, each of which repeats the one before it nine times."""
    return f"a0: {first}\n" + "".join(f"a{level + 1}: {further(level)}\n" for level in range(9))


def nine(text):
    return ", ".join([text] * 9)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("params: &a {demand: *a}", "line 2 .* anchor is used within itself"),
        ("params: &a {<<: *a}", "anchor is used within itself"),
        ("params: {demand: " + "[" * 100 + "]" * 100 + "}", "more than 32 deep"),
        exhaustive("params: " + "{a: " * 3000 + "1" + "}" * 3000, "more than 32 deep"),
        ("params: {demand: '" + "${" * 100 + "a" + "}" * 100 + "'}", "more than 32 deep"),
        ("a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(40)), "more than 32 deep"),
        (nine_levels("&a0 [1]", lambda k: f"&a{k + 1} [{nine(f'*a{k}')}]"), "multiply out to more than 10,000"),
        (nine_levels("&a0 {x: 1}", lambda k: f"&a{k + 1} {{<<: [{nine(f'*a{k}')}]}}"), "multiply out"),
        (nine_levels("text", lambda k: f"${{a{k}}}" * 9), "multiplies out"),
        exhaustive(nine_levels("[1]", lambda k: "[" + nine(f"'${{a{k}}}'") + "]"), "multiplies out"),
        exhaustive(
            nine_levels("{x: 1}", lambda k: json.dumps({f"k{j}": f"${{a{k}}}" for j in range(9)})), "multiplies out"
        ),
        exhaustive("".join(f"a{k}: ${{a{k + 1}}}\n" for k in range(400)), "more than 100 interpolations"),
        ("defaults: [config]", "config.yaml includes that file itself"),
        ("params: {demand: !!bool x}", "'x' cannot be read as bool"),
        ("params: {demand: !!int [1]}", "cannot be read as int"),
        ("params: {demand: '${'}", "config.yaml: params.demand cannot be used"),
    ],
    ids=lambda text: text[:24],
)
def test_a_file_is_refused(text, said):
    write("config.yaml", f"model: eoq\n{text}")
    with pytest.raises(InputError, match=said):
        compose([], ["mine"])


def test_anchors_and_copies_of_sections_still_serve():
    write("config.yaml", "items: {A: &a {cost: [1, 2, 4]}, B: {<<: *a, size: 2}, C: '${items.A}'}\nold: ${items}")
    fixed = compose([], ["mine"])[0].fixed
    assert fixed["items.B.cost"] == fixed["items.C.cost"] == fixed["old.C.cost"] == [1, 2, 4]


@pytest.mark.parametrize(
    "value", ["[" * 100 + "1" + "]" * 100, "[" * 100, "{a:" * 99 + "}" * 99, "sort(" * 99 + ")" * 99]
)
def test_typed_brackets_are_refused(value):
    with pytest.raises(InputError, match="more than 32 deep"):
        compose([f"params.demand={value}"])


@pytest.mark.parametrize(
    ("entry", "advice"),
    [
        ("params: [{K: 1}]", "params: {NAME: VALUE}"),
        exhaustive("params: 5", "params: {NAME: VALUE}"),
        exhaustive("items: [{K: 1}]", "items: {ITEM: {NAME: VALUE}}"),
        exhaustive("items: {A: [1, 2]}", "items: {ITEM: {NAME: VALUE}}"),
        exhaustive("bounds: [1, 2]", "bounds: {NAME: VALUE}"),
    ],
)
def test_a_list_in_place_of_a_section(entry, advice, cli):
    write("model/lot.yaml", LOT + entry)
    write("experiment/lot.yaml", f"model: eoq\n{entry}")
    for choice in ("model=lot", "+experiment=lot"):
        ended = cli(f"--config-dir mine {choice}")
        assert (ended.status, advice in ended.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("dear stock", "dear stock"),
        ("2026", '"2026"'),
        ("größe", '"größe"'),
        *(exhaustive(name, f'"{name}"') for name in ("1.50", "true", "a=b", "it's", "a,b", "x[1]", "(a)", "日本")),
        exhaustive("dear stock", "['dear stock']"),
    ],
)
def test_an_experiment_may_have_any_name_as_in_stock_hydra(name, typed):
    write("config.yaml", "model: eoq")
    write(f"experiment/{name}.yaml", "# @package _global_\nspread: 3")
    with initialize_config_dir(str(Path("mine").resolve()), version_base=None):
        assert stock_compose("config", [f"+experiment={typed}"]).spread == 3
    assert compose([f"+experiment={typed}"], ["mine"])[0].fixed["spread"] == 3


@pytest.mark.parametrize("name", ["2026", *map(exhaustive, ["größe", "1.50", "1e3", "my lot"])])
def test_a_model_file_needs_no_quotes_and_keeps_its_name(name, cli):
    write(f"model/{name}.yaml", LOT + "params: {K: 9}")
    first = cli("--config-dir mine out=run", f"model={name}").rows
    again = cli("--config-dir run --config-name config").rows
    assert [(rows["model.label"][0], rows.cost[0]) for rows in (first, again)] == [(name, pytest.approx(6))] * 2


@pytest.mark.parametrize(
    ("command", "gone", "costs"),
    [
        ("model=lot params.K=4,9", "mine/model/lot.yaml", [4, 6]),
        exhaustive("model=lot,other", "mine", [6, 8]),
        exhaustive("+experiment=dear", "mine", [10]),
        exhaustive("--config-name root", "mine", [8]),
        exhaustive("sensitivity model=lot changes=[300]", "mine", [6, 12]),
    ],
)
def test_a_run_is_resumed_after_its_files_have_gone(command, gone, costs, cli):
    write("model/lot.yaml", LOT + "params: {K: 9}")
    write("model/other.yaml", LOT + "params: {K: 16}")
    write("experiment/dear.yaml", "defaults: [{override /model: lot}]\nparams: {K: 25}")
    write("root.yaml", "defaults: [{model: other}]")
    cli(f"--config-dir mine {command} out=run")
    (shutil.rmtree if Path(gone).is_dir() else Path.unlink)(Path(gone))
    for words in ("", f"--config-dir mine {command}"):
        Path("run/results.parquet").unlink()
        assert cli(f"{words} out=run resume=true").status == 0
        assert list(load("run").cost) == pytest.approx(costs)


@pytest.mark.exhaustive
def test_a_model_file_that_has_changed_still_stops_a_resume(cli):
    write("model/lot.yaml", LOT + "params: {K: 9}")
    cli("--config-dir mine model=lot out=run")
    write("model/lot.yaml", LOT.replace("+ Q", "+ 2*Q") + "params: {K: 9}")
    assert "model.minimise was K/Q + Q" in cli("out=run resume=true").err


def test_a_kept_file_is_never_written_outside_its_folder():
    outside = Path("outside.yaml").resolve()
    Path("run").mkdir()
    Path("run/run.json").write_text(json.dumps({"format_version": 1, "config_files": {str(outside): "a: 1"}}))
    assert compose(["out=run", "resume=true", "model=eoq"])[0].fixed["model"] == "eoq"
    assert not outside.exists()
