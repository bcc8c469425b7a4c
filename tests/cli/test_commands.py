import json
import os
import pty
from pathlib import Path

import pytest

from fuzzyinv.registry import installed
from support import finish, install, start


def test_the_main_job_as_typed():
    ended = finish("+model=ramp_inflation -m lambda=0,0.5,1")
    assert ended.returncode == 0
    assert all(cost in ended.stdout for cost in ("1278.0207", "1282.9205", "1281.5493"))
    results = Path(ended.stdout.split()[-1])
    assert (results.name, results.exists()) == ("results.parquet", True)
    assert "numpy" in json.loads(results.with_name("run.json").read_text())["libraries"]
    assert len(ended.stderr.splitlines()) == 1
    assert "formulation=published" in ended.stderr


def test_the_published_formulation(cli):
    ended = cli("+model=ramp_inflation -m lambda=0,0.5,1 formulation=published")
    assert list(ended.rows.objective) == pytest.approx([1536.21, 1524.11, 1504.95], abs=0.011)
    assert "formulation=exact" in ended.err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("model=eoqq", "Did you mean eoq?"),
        ("lambda=0.5", "choose a model"),
        ("model=eoq +lamda=1", "nearest valid one is lambda"),
        ("model=eoq demand=5", "params.demand"),
        ("model=eoq params.h=1", "params.holding_cost"),
        ("model=ramp_inflation params.gamma=2", "params.production_multiple"),
        ("model=eoq method.powr=3", "method.power"),
        ("model=eoq params.demand=-1", "params.demand takes a number or a fuzzy number above 0, not -1"),
        ("model=eoq params.demand=0,-1", "params.demand takes"),
        ("model=eoq params.demand=nan", "params.demand takes"),
        ("model=eoq params.demand=lots", "'lots' is not a number"),
        ("model=eoq params.demand=true", "params.demand takes"),
        ("model=eoq params.demand=free", "params.demand takes"),
        ("model=eoq params.demand=[3,2,1]", "rising order"),
        ("model=eoq params.demand=[1,2", "params.demand"),
        ("model=eoq params.order_quantity=[1,2,3]", "takes free, or a number"),
        ("model=ramp_inflation params.cycles=2.5", "whole number"),
        ("model=ramp_inflation lambda=2", "lambda takes a number from 0 to 1"),
        ("model=epq params.production_rate=[1000,1700,1800]", "above params.demand"),
        ("model=eoq bounds.order_quantity=[5,1]", "bounds.order_quantity takes [low,high]"),
        ("model=multi_item goals.net_profit=[500,350]", "best above worst"),
        ("model=eoq formulation=published", "no published formulation"),
        ("model=eoq propagation=fuzzy", "propagation takes one of"),
        ("model=two_rate_epq limits=[lower]", "limits takes two"),
        ("model=two_rate_epq method=weighted_sum method.weights=[1]", "method.weights"),
        ("model=eoq items.A.demand=1", "needs a model with items"),
        ("model=eoq jobs=0", "jobs takes"),
        ("model=eoq jobs=1,2", "cannot be swept"),
        ("model=eoq resume=true", "needs out"),
        ("model=eoq cases_file=missing.csv", "cannot read missing.csv"),
        ("model=eoq spread=range(1,0,1)", "no values"),
        ("model=eoq spread=${lambda} lambda=${spread}", "circle"),
        ("model=eoq spread=${nothing}", "not a key"),
        ("+experiment=ramp_inflation_table9", "unknown experiment"),
        ("model=eoq hydra/launcher=ray", "not supported"),
        ("model=eoq --frobnicate", "--frobnicate"),
        ("lisst", "neither a command nor KEY=VALUE"),
        ("describe nothing", "unknown model"),
        ("report nowhere", "not a run's folder"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, line, said):
    ended = cli(line)
    assert (ended.status, ended.out, len(ended.err.splitlines())) == (2, "", 1)
    assert said in ended.err
    assert not list(Path().glob("outputs/*"))


def test_bad_and_infeasible_cells_get_their_rows(cli):
    ended = cli("model=ramp_inflation params.cycles=5,11,0,many")
    rows = ended.rows
    assert (ended.status, list(rows.status)) == (1, ["optimal", "infeasible", "invalid", "invalid"])
    assert rows[["objective", "stockout_time", "cost_setup", "active"]][1:].isna().all(axis=None)
    assert all(rows.message[1:])


def test_one_sweep_crosses_models_and_formulations(cli):
    rows = cli("model=eoq,price_dependent,multi_item formulation=exact,published params.holding_cost=1").rows
    assert list(rows.status) == ["optimal", "invalid", *["optimal"] * 4]
    assert list(rows.propagation) == ["extension"] * 3 + ["arithmetic", "level", "level"]
    assert list(rows["items.holding_cost"][4]) == [1, 1]


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("model=price_dependent lambda=0,1", True),
        ("model=ramp_inflation lambda=0,1 propagation=crisp", True),
        ("model=ramp_inflation method=max_min,additive", True),
        ("model=eoq spread=0,1", True),
        ("model=ramp_inflation lambda=0,1", False),
        ("model=two_rate_epq method.power=1,2", False),
        ("model=price_dependent lambda=0,1 defuzzifier=graded_mean,total_integral", False),
    ],
)
@pytest.mark.quick_cases(3)
def test_a_swept_key_without_effect_draws_a_warning(cli, line, idle):
    assert ("has no effect" in cli(line).err) == idle


def test_help_list_and_describe(cli):
    assert "lambda=0,0.5,1" in cli("").out
    assert "params.NAME" in cli("model=eoq --help").out
    assert all(name in cli("list").out for kind in ("model", "defuzzifier", "method") for name in installed(kind))
    assert all(
        text in cli("describe ramp_inflation").out
        for text in ("holding_cost", "[5,6,7]", "money/unit/time", "μ", "Samanta")
    )
    assert "method.power" in cli("describe global_criteria").out


def test_users_text_cannot_steer_the_terminal(cli):
    Path("cases.csv").write_text("case,demand\n[red]x[/red],1\n\x1b[2Jy,2\n")
    out = cli("model=eoq cases_file=cases.csv").out
    assert ("[red]x[/red]" in out, "\x1b" in out) == (True, False)


@pytest.mark.exhaustive
def test_a_long_run_shows_a_bar_with_the_time_left():
    source = (
        "import time\nfrom dataclasses import replace\nfrom fuzzyinv_builtin.models import eoq\n"
        "model = replace(eoq.model, equations=lambda v: time.sleep(0.03) or eoq.equations(v))"
    )
    install("site", "slow", {"fuzzyinv.models": {"slow": "slow:model"}}, source)
    screen, terminal = pty.openpty()
    start("model=slow params.demand=range(1,2501) jobs=1", "site", stderr=terminal, env={"TERM": "xterm"}).communicate(
        timeout=120
    )
    shown = os.read(screen, 2**16).decode(errors="replace")
    assert ("of 2,500 cells" in shown, "left" in shown, "%" in shown) == (True, True, True)
