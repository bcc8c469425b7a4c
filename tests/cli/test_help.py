import shlex

import pytest

from fuzzyinv.cli.help import COMMAND_HELP
from support import finish


@pytest.mark.parametrize(
    ("line", "meant"), [("reprot x", "report"), ("eoq", "model=eoq"), ("model=eoq stock.xlsx", "cases_file=stock.xlsx")]
)
def test_a_stray_word_gets_a_suggestion(cli, line, meant):
    ended = cli(line)
    assert (ended.status, f"Did you mean {meant}?" in ended.err) == (2, True)


@pytest.mark.parametrize("command", COMMAND_HELP)
@pytest.mark.quick_cases(3)
def test_each_command_has_help_with_an_example_that_runs(cli, command):
    shown = cli(f"{command} --help").out
    assert shown.startswith(f"Usage: fuzzyinv {command}")
    cli("model=eoq params.demand=1,2,3 out=outputs/my_run")
    assert cli("", *shlex.split(shown.partition("Example: fuzzyinv")[2])).status == 0


def test_greek_letters_are_spelt_out_on_an_old_console():
    shown = finish("describe two_rate_epq", env={"PYTHONIOENCODING": "cp1252"}, encoding="cp1252").stdout
    assert ("1/time^beta" in shown, "gamma" in shown, "\\u" in shown) == (True, True, False)


def test_sobol_with_one_fuzzy_parameter_gives_it_all_the_variance(cli):
    ended = cli("sensitivity model=eoq params.demand=[900,1000,1250] mode=sobol")
    name, *indices = ended.out.splitlines()[-1].split()
    assert (ended.status, name, float(indices[0]), float(indices[3])) == (
        0,
        "demand",
        *[pytest.approx(1, abs=0.02)] * 2,
    )
