"""The same config tree and overrides, given to stock Hydra and to us. Stock Hydra's jobs are the expected values."""

import random
from itertools import product
from pathlib import Path

import pytest
from hydra import compose as stock_compose
from hydra import initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from fuzzyinv.config.composition import compose
from fuzzyinv.config.keys import flatten
from fuzzyinv.config.request import Derived
from support import exhaustive

TREE = {
    "config.yaml": "defaults: [_self_, {costs: low}, {method: additive}]\nmodel: eoq\nspread: 1\n"
    "params: {demand: [900, 1000, 1300], setup_cost: 8, holding_cost: 1}",
    "costs/low.yaml": "# @package params\nsetup_cost: 5",
    "costs/high.yaml": "# @package params\nsetup_cost: 50\nholding_cost: ${.setup_cost}",
    "method/additive.yaml": "name: additive",
    "method/steep.yaml": "name: global_criteria\npower: 6",
    "experiment/a.yaml": "# @package _global_\ndefaults: [{override /costs: high}]\nspread: 2",
    "experiment/sub/x.yaml": "# @package _global_\ndefaults: [{override /method: steep}]\nparams: {holding_cost: 3}",
}
OVERRIDES = [
    ["+experiment=a", "+experiment=sub/x", "+experiment=a,sub/x", "+experiment=glob(a*)"],
    ["costs=high", "costs=low,high", "~costs", "costs=glob(*,exclude=low)"],
    ["method=steep", "method=additive,steep"],
    ["params.demand=[1,2,3],[2,3,4]", "params.demand=[5,6,9]", "params={demand:[1,2,4]},{demand:[7,8,9]}"],
    ["params.setup_cost=sort(3,1,2)", "params.setup_cost=range(1,6,2)", "params.setup_cost=float(range(2,4))"],
    [
        "params.holding_cost=${params.demand[1]}",
        "params.holding_cost=${params.demand.2}",
        "params.holding_cost=${oc.select:params.nope,9}",
        "params.holding_cost=${oc.select:params.setup_cost,9}",
        "params.holding_cost=${..params.setup_cost}",
        "params.holding_cost=tag(a,choice(1,${params.setup_cost}))",
    ],
    ["spread=0.5,1", "++spread=3", "~spread", "spread=sort(range(1,5),reverse=true)"],
    ["+alpha=0.25", "+alpha='${oc.decode:${oc.env:NO_SUCH_VARIABLE,0.75}}'"],
]


@pytest.fixture
def tree():
    write(TREE)
    return str(Path("conf").resolve())


def write(files, folder="conf"):
    for name, text in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)


def stock_jobs(folder, words):
    with initialize_config_dir(folder, version_base=None):
        from hydra.core.global_hydra import GlobalHydra

        parsed = OverridesParser.create(GlobalHydra.instance().config_loader()).parse_overrides(words)
        axes = [
            [f"{o.get_key_element()}={v}" for v in o.sweep_string_iterator()] if o.is_sweep_override() else [word]
            for o, word in zip(parsed, words, strict=True)
        ]
        return [
            flatten(OmegaConf.to_container(stock_compose("config", [*job]), resolve=True)) for job in product(*axes)
        ]


def own_jobs(folder, words):
    for request in compose(words, [folder]):
        for values in product(*request.swept.values()):
            job = request.fixed | dict(zip(request.swept, values, strict=True))
            yield {
                key: value.compute({k: job[k] for k in value.sources if k in job})
                if isinstance(value, Derived)
                else value
                for key, value in job.items()
            }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [*range(4), *map(exhaustive, range(4, 24))])
@pytest.mark.exhaustive
def test_random_overrides_give_hydras_jobs(tree, seed):
    rng = random.Random(seed)
    words = [rng.choice(options) for options in rng.sample(OVERRIDES, 3)]
    ours, theirs = list(own_jobs(tree, words)), stock_jobs(tree, words)
    assert len(ours) == len(theirs)
    assert all(job in ours for job in theirs), words


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("sort(range(1,6,2),reverse=true)", [5, 3, 1]),
        ("sort(range(6,1,-2))", [2, 4, 6]),
        ("sort(sweep=range(0.1,0.75,0.2),reverse=true)", [0.7, 0.5, 0.3, 0.1]),
        ("sort(range(1,6,2))", [1, 3, 5]),
    ],
)
def test_sorting_a_range_keeps_its_values(value, expected):
    assert list(compose([f"params.demand={value}"])[0].swept["params.demand"]) == expected


@pytest.mark.parametrize(
    "in_file", ["method: weighted_sum", "method: {name: weighted_sum}", "defaults: [override /method: own]"]
)
@pytest.mark.parametrize("typed", ["max_min", "additive"])
@pytest.mark.quick_cases(3)
def test_what_is_typed_wins_over_an_experiment(in_file, typed):
    write(
        {
            "method/max_min.yaml": "name: max_min",
            "method/own.yaml": "name: global_criteria",
            "experiment/e.yaml": in_file,
        }
    )
    assert compose(["+experiment=e", f"method={typed}"], ["conf"])[0].fixed["method"] == typed


def test_a_mandatory_value_must_be_given(cli):
    write({"config.yaml": "defaults: [{model: '???'}, _self_]\ncases_file: ???"})
    Path("a.csv").write_text("demand\n10\n")
    assert "You must specify 'model'" in cli("-cd conf cases_file=a.csv").err
    assert "Add cases_file=VALUE" in cli("-cd conf model=eoq").err
    assert list(cli("-cd conf model=eoq cases_file=a.csv").rows["params.demand"]) == [10]


@pytest.mark.parametrize(
    ("words", "folder"),
    [
        ("hydra.run.dir=a hydra.sweep.dir=b", "a"),
        ("hydra.sweep.dir=b hydra.run.dir=a -m", "b"),
        ("hydra.run.dir=a hydra.sweep.dir=b spread=1,2", "b"),
        ("hydra.sweep.dir=b", "b"),
        ("hydra.run.dir=a spread=1,2", "a"),
        ("hydra.run.dir=a out=c", "c"),
        ("out=${hydra:job.name}_${hydra:runtime.choices.model}_${now:%%}", "fuzzyinv_eoq_%"),
        ("out=run-12:30", "run-12:30"),
        ("out=s3:x#?é", "s3:x#?é"),
    ],
)
def test_each_kind_of_run_has_its_folder(cli, words, folder):
    assert cli(f"model=eoq {words}").status == 0
    assert [path.name for path in Path().iterdir()] == [folder]
    assert cli("export", folder, "out.csv").status == 0


def test_sweeps_over_dicts_and_files(cli):
    rows = cli("model=eoq spread=1,2 params={demand:10},{demand:20,setup_cost:3}").rows
    assert rows[["spread", "params.demand"]].to_numpy().tolist() == [[1, 10], [1, 20], [2, 10], [2, 20]]
    write({"a.csv": "demand\n10\n", "b.csv": "demand\n20\n"}, ".")
    assert list(cli("model=eoq -m cases_file=choice(a.csv,b.csv)").rows["params.demand"]) == [10, 20]


def test_interpolation_reaches_into_lists_dicts_and_swept_keys(cli):
    rows = cli("model=eoq params.demand=[1,2,4],[5,6,9] params.setup_cost=${params.demand[1]}").rows
    assert list(rows["params.setup_cost"]) == [2, 6]
    assert cli("model=eoq params.setup_cost=${oc.select:params.nope,9}").rows["params.setup_cost"][0] == 9
    assert "${params.nope}, which is not a key" in cli("model=eoq params.setup_cost=${params.nope}").err
    assert compose(["items.A={price:3,area:2}", "items.B=${items.A}"])[0].fixed["items.B.area"] == 2
    assert compose(["spread=2", "x=spread", "alpha='${${x}}'"])[0].fixed["alpha"] == 2


@pytest.mark.parametrize("words", ["-cd conf", "hydra.searchpath=[file://shared]"])
def test_search_path(cli, words):
    write({"conf/config.yaml": "hydra: {searchpath: ['file://shared']}", "shared/experiment/e.yaml": "model: epq"}, ".")
    assert cli(f"{words} +experiment=e").rows.model[0] == "epq"


def test_a_files_own_sweep_may_choose_files(cli, tree):
    write({"experiment/both.yaml": "hydra: {sweeper: {params: {costs: 'low,high'}}}"})
    write({"config.yaml": TREE["config.yaml"].replace("low", "'???'")})
    assert "You must specify 'costs'" in cli("-cd conf").err
    assert list(cli("-cd conf +experiment=both").rows["params.setup_cost"]) == [5, 50]


@pytest.mark.parametrize(
    ("words", "jobs"),
    [
        ("hydra/launcher=joblib", -1),
        ("hydra/launcher=joblib hydra.launcher.n_jobs=2", 2),
        ("hydra/launcher=basic", 1),
        ("+experiment=wide", 3),
        ("+experiment=wide hydra.launcher.n_jobs=2", 2),
        ("+experiment=wide jobs=1", 1),
    ],
)
def test_the_joblib_launcher_means_jobs(words, jobs, recwarn):
    text = "# @package _global_\ndefaults: [{override /hydra/launcher: joblib}]\nhydra: {launcher: {n_jobs: 3}}"
    write({"experiment/wide.yaml": text})
    assert (compose(["model=eoq", *words.split()], ["conf"])[0].fixed, list(recwarn)) == (
        {"model": "eoq", "jobs": jobs},
        [],
    )


def test_another_launcher_in_a_file_is_a_warning(cli):
    write({"config.yaml": "defaults: [{override hydra/launcher: submitit_slurm}]\nmodel: eoq"})
    ended = cli("-cd conf")
    assert (ended.status, "hydra/launcher=submitit_slurm is not supported" in ended.err) == (0, True)


def test_what_is_not_supported_is_named(cli):
    write({"config.yaml": "model: eoq\nhydra: {sweep: {subdir: x}}"})
    assert "hydra.sweep.subdir is not supported" in cli("-cd conf").err
    for word, name in (("hydra/launcher=submitit_slurm", "hydra/launcher"), ("out=${hydra:job.num}", "hydra.job.num")):
        ended = cli("model=eoq", word)
        assert (ended.status, name in ended.err, "not supported" in ended.err) == (2, True, True)


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("fuzzyinv rep", ["reproduce", "report"]),
        ("fuzzyinv model=eoq_", ["eoq_backorders"]),
        ("fuzzyinv model=eoq params.h", ["params.holding_cost="]),
        ("fuzzyinv +experiment=ramp_inflation_table", ["ramp_inflation_table1", "ramp_inflation_table2"]),
    ],
)
def test_shell_completion(cli, monkeypatch, line, offered):
    assert "complete " in cli("-sc install=bash").out
    monkeypatch.setenv("COMP_LINE", line)
    assert cli("-sc query=bash -- fuzzyinv --x y").out.split() == offered
