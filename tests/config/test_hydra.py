"""Hydra's features keep working, and its known faults do not show."""

from functools import cache
from pathlib import Path

import pytest
import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra

from fuzzyinv import solve
from fuzzyinv.analysis.reproduce import reproduce
from support import ROOT, exhaustive

PRESETS = sorted(path.stem for path in (ROOT / "conf" / "experiment").glob("*_table*.yaml"))


def config(text, name="experiment/mine.yaml", encoding="utf-8"):
    Path("conf", name).parent.mkdir(parents=True, exist_ok=True)
    Path("conf", name).write_text(text, encoding=encoding)


@pytest.mark.parametrize(
    "line",
    [
        "+model=eoq -m params.demand=100,200",
        "-m model=eoq ++params.demand=100,200",
        "+params.demand=100,200 ++model=eoq --multirun",
        "model=eoq params.demand=choice(100,200)",
        "model=eoq params.demand=sort(200,100)",
        "model=glob(eoq) params.demand=range(100,300,100)",
        "model=eoq params.demand=5 params.demand=100,200 spread=7 ~spread",
    ],
)
def test_flags_and_plus_signs_stand_anywhere(cli, line):
    assert list(cli(line).rows["params.demand"]) == [100, 200]


def test_ranges_are_decimal(cli):
    assert list(cli("model=eoq params.holding_cost=range(0.1,0.4,0.1)").rows["params.holding_cost"]) == [0.1, 0.2, 0.3]


def test_one_list_is_one_value(cli):
    assert list(cli("model=eoq params.demand=[1,2,3],[2,3,4],7").rows["fuzzy.demand"].fillna("")) == [
        "[1,2,3]",
        "[2,3,4]",
        "",
    ]


def test_no_file_or_folder_for_a_cell(cli):
    cli("model=eoq params.demand=range(1,2001) out=run")
    assert {path.name for path in Path().rglob("*")} == {
        "run",
        ".lock",
        "results.parquet",
        "run.json",
        "config.yaml",
        "overrides.yaml",
    }


def test_interpolation_follows_each_cell(cli):
    rows = cli(
        "model=eoq params.demand=100,200 params.setup_cost=${params.demand}",
        "params.holding_cost=[1,2,${params.setup_cost}]",
    ).rows
    assert list(rows["params.setup_cost"]) == [100, 200]
    assert list(rows["fuzzy.holding_cost"]) == ["[1,2,100]", "[1,2,200]"]


def test_interpolation_reaches_defaults_and_resolvers(cli, monkeypatch):
    monkeypatch.setenv("DEMAND", "77")
    row = cli("model=eoq params.holding_cost=${params.setup_cost} params.demand=${oc.env:DEMAND}").rows.iloc[0]
    assert (row["params.holding_cost"], row["params.demand"]) == (8, 77)


@pytest.mark.parametrize("encoding", ["cp1252", *map(exhaustive, ["utf-8", "utf-8-sig", "utf-16"])])
def test_own_config_files_in_any_encoding(cli, encoding):
    config(
        "# @package _global_\n# Coût\ndefaults:\n  - override /model: two_rate_epq\n"
        "params: {weibull_scale: 1e-3, demand_growth: -.5, cycle_length: 010, base_demand: [1E2, 2e2, 3_00]}\n"
        "hydra:\n  sweeper:\n    params:\n      +alpha: 0,1\n",
        encoding=encoding,
    )
    rows = cli("--config-dir conf +experiment=mine").rows
    assert list(rows.alpha) == [0, 1]
    assert list(rows.loc[0, ["params.weibull_scale", "params.demand_growth", "cycle_length", "fuzzy.base_demand"]]) == [
        0.001,
        -0.5,
        10,
        "[100,200,300]",
    ]


def test_item_names_in_yaml_stay_text(cli):
    config(
        "model: preparation_time\npropagation: crisp\nitems:\n  00417: {unit_cost: 10}\n  no: {unit_cost: 15}\n",
        "own.yaml",
    )
    assert list(cli("-cd conf -cn own").rows["items.name"][0]) == ["00417", "no"]


@pytest.mark.parametrize(
    ("text", "cause"), [("model: [eoq", "line 1"), ("model: eoq\nmodel: epq", "twice"), ("- eoq", "keys and values")]
)
def test_bad_yaml_is_refused_by_name(cli, text, cause):
    config(text)
    ended = cli("--config-dir conf +experiment=mine")
    assert (ended.status, "mine.yaml" in ended.err, cause in ended.err) == (2, True, True)


def test_sweep_over_config_files_and_own_model_configs(cli):
    config("name: custom\nsupply: production\n", "model/factory.yaml")
    rows = cli("--config-dir conf model=factory,eoq params.setup_cost=8,9").rows
    assert list(rows.model) == ["custom", "custom", "eoq", "eoq"]
    assert (list(rows.cell), rows["model.supply"][0]) == ([0, 1, 2, 3], "production")


def test_cfg_job_shows_the_models_defaults_and_runs_nothing(cli):
    shown = yaml.safe_load(cli("model=ramp_inflation --cfg job lambda=0.2").out)
    assert (shown["lambda"], shown["defuzzifier"], shown["params"]["holding_cost"]) == (
        0.2,
        "total_integral",
        [5, 6, 7],
    )
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    "line", ["model=multi_item items.A.price=12,13 goals.net_profit=[300,500]", "model=custom model.demand=ramp,stock"]
)
def test_a_stored_config_runs_again(cli, line):
    first = cli(line, "out=first").rows
    assert list(cli("--config-dir first --config-name config").rows.objective) == list(first.objective)


@cache
def figures_of(model):
    return reproduce(model)[1]


@pytest.mark.parametrize("preset", [exhaustive(name) if "multi_item" in name else name for name in PRESETS])
@pytest.mark.quick_cases(1)
def test_presets_give_their_tables(cli, preset):
    model, _, table = preset.partition("_table")
    rows = cli(f"+experiment={preset}").rows
    figures = [figure for figure in figures_of(model) if figure.table == table]
    assert len(rows) == len({figure.overrides for figure in figures})
    for figure in (figure for figure in figures if figure.column in rows):
        assert (rows[figure.column] - figure.expected).abs().min() <= figure.tolerance


def test_beside_another_hydra_application(cli):
    config("mine: 1", "theirs.yaml")
    with initialize_config_dir(str(Path("conf").resolve()), version_base=None):
        assert solve("eoq").status == "optimal"
        assert cli("+experiment=ramp_inflation_table1").status == 0
        assert compose("theirs").mine == 1
    assert not GlobalHydra.instance().is_initialized()


@pytest.mark.parametrize("sweep", ["range(0,1,1e-12)", "range(0,1e300,1e-300)", "range(1,20000) spread=range(1,20000)"])
def test_a_sweep_past_the_limit_is_refused_before_it_is_built(cli, sweep):
    ended = cli(f"model=eoq params.setup_cost={sweep}")
    assert (ended.status, "the limit is 100,000,000" in ended.err) == (2, True)
