"""Which column gives what. Expected values are the cells themselves, converted by hand."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fuzzyinv import FuzzyinvWarning, InputError, Parameter, load, solve, solve_table, sweep
from support import DATA, toy

COSTS = {"setup_cost": 40, "holding_cost": 2}


def read(content, model="purchasing", **keys):
    Path("t.csv").write_text(content)
    return sweep(model, cases_file="t.csv", **keys)


def test_a_table_in_its_owners_words_is_not_solved_with_the_examples_numbers():
    row = read("SKU,Annual_Demand,Ordering_Cost,Holding_Cost\na,1000,8,2", "eoq").iloc[0]
    assert (row.order_quantity, row.warning, row.Annual_Demand) == (pytest.approx(8000**0.5), "", "1000")


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("Lead Time (days)", "73", "lead_time", 0.2),
        ("avgLeadTimeWeeks", "13", "lead_time", 0.25),
        ("Unit cost ($)", "$8", "unit_cost", 8),
        ("Purchase price per unit EUR", "8", "unit_cost", 8),
        ("Std Dev of Daily Demand", "2", "demand_std", 2 * 365**0.5),
        ("Carrying cost %", "18", "holding_rate", 0.18),
        ("Carrying cost %", "18%", "holding_rate", 0.18),
        ("Carrying cost", "18%", "holding_rate", 0.18),
        ("holding rate pct / month", "2", "holding_rate", 0.24),
        ("MOQ (units)", "400", "min_order", 400),
        ("Units/Carton", "24", "pack_size", 24),
        ("Service level", "99%", "service_level", 0.99),
    ],
)
@pytest.mark.quick_cases(3)
def test_headers(header, cell, name, value):
    assert read(f"Annual Demand (D),{header}\n100,{cell}", params=COSTS)[f"params.{name}"][0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("content", "said", "name", "value"),
    [
        ("Usage,Sales\n5,6", "two columns for demand", "demand", 5),
        ("Annual Demand (000s)\n5", "has a scale", "demand", 5000),
        ("Monthly demand in thousands\n5", "has a scale", "demand", 60000),
        ("Sales,Quantity\n500,6", "two columns", "demand", 6),
        ("Sales\n261.96\n14.62", "may hold money", "demand", 261.96),
        ("Sales ($),Qty shipped\n500,6", "no column for demand", "demand", 6),
        ("annual demand,lead time\n5,73", "lead_time needs one", "lead_time", 0.2),
        ("demand,Quoted lead time\n5,2", "Did you mean lead_time", "lead_time", 2),
        ("demand,Holding rate %\n5,0.2", "no value is above 1", "holding_rate", 0.2),
        ("demand,service level\n5,90", "holds percentages", "service_level", 0.9),
        ("sku,Jan,Feb,Mar\na,2,,2", "Jan..Mar", "demand", 24),
        ("sku,month,sold\na,May,3\na,June,3", "several rows", "demand", 36),
    ],
)
@pytest.mark.quick_cases(3)
def test_what_is_ambiguous_is_refused_with_keys_that_settle_it(cli, content, said, name, value):
    Path("t.csv").write_text(content)
    line = "model=purchasing cases_file=t.csv params.setup_cost=40 params.holding_cost=2"
    refused = cli(line)
    assert (refused.status, said in refused.err, len(refused.err.splitlines())) == (2, True, 1)
    offers = [re.search(r'[Aa]dd ((?:(?:"[^"]*"|[\w.]+=\S+) ?)+)', part) for part in re.split(r"\(\d\)", refused.err)]
    keys = [key.rstrip(".;") for offer in offers if offer for key in shlex.split(offer[1])]
    assert cli(line, *keys).rows[f"params.{name}"][0] == pytest.approx(value)


def test_one_refusal_lists_all_that_is_missing():
    with pytest.raises(InputError, match=r"params\.demand=.*params\.setup_cost=.*params\.holding_rate="):
        read("sku,lead_time_days\na,5")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("demand,unit cost usd,order cost eur\n1,2,3", "not in one currency"),
        ("demand,Annual ordering cost\n1,2", "Did you mean setup_cost"),
        (f"demand,setup_cost,{','.join(f'break_{n}' for n in range(1, 7))}\n1,1,1,2,3,4,5,6", "one too many"),
    ],
)
def test_other_refusals(content, said):
    with pytest.raises(InputError, match=said):
        read(content, params={"holding_cost": 2})


def test_what_the_user_says_wins_over_a_guess():
    content = "demand,usage,mine\n1,2,3"
    found = [
        read(content, "eoq", columns={"demand": "mine"}),
        read(content, "eoq", params={"demand": 4}),
        read("usage,holding_cost\n2,1", "eoq", params={"demand": 4}),
        read("demand,holding_cost\n2,1", "eoq", columns={"demand": None}),
    ]
    assert [rows["params.demand"][0] for rows in found] == [3, 1, 4, 1300]


def test_a_decision_is_never_guessed_and_a_relative_is_no_misspelling():
    row = read("demand,demand_std,avg_order_quantity,Reorder Quantity\n1300,5,10,10", "eoq").iloc[0]
    assert (row.status, row.order_quantity) == ("optimal", pytest.approx(304.04678))


def test_the_examples_numbers_are_named_in_every_row_and_purchasing_is_pointed_to():
    with pytest.warns(FuzzyinvWarning, match="try model=purchasing"):
        rows = read("demand,holding_rate,unit_cost\n5,0.2,3\nbad,0.2,3", "eoq", params={"setup_cost": 1})
    assert list(rows.warning) == ["t.csv has no column for these, so they keep the model's defaults: holding_cost."] * 2


@pytest.mark.parametrize(
    ("key", "said"), [("ordering_cost", "is params.setup_cost"), ("unit_cost", "model=purchasing")]
)
def test_a_key_is_answered_by_its_meaning(key, said):
    with pytest.raises(InputError, match=said):
        solve("eoq", params={key: 1})


def test_formulas_of_columns():
    content = 'Stock rate,cost,demand\n0.2,10,5\n0.5,"(2,4,8)",5\n,1,5\n1,0,5'
    rows = read(content, "eoq", columns={"holding_cost": "`Stock rate` * cost", "setup_cost": "8/cost"})
    assert (rows["params.holding_cost"][0], rows["fuzzy.holding_cost"][1]) == (2, "[1,2,4]")
    assert ["Stock rate, the cell is empty" in rows.message[2], "no finite value" in rows.message[3]] == [True, True]
    with pytest.raises(InputError, match=r"no column 'csot'\. The nearest is 'cost'"):
        read(content, "eoq", columns={"holding_cost": "2*csot"})


def test_groups_make_histories():
    content = "sku,kind,sold,cost\na,x,0,2\nb,y,0,2\na,x,9,2\nc,z,1,2\na,x,,2\nc,z,many,2\na,x,3,2\nb,y,0,2"
    keys = {"table": {"group": "sku", "history": "range"}, "columns": {"demand": "sold", "holding_cost": "cost"}}
    rows = read(content, params={"setup_cost": 1}, **keys)
    assert (list(rows.case), list(rows.kind), rows["fuzzy.demand"][0]) == (["a", "b", "c"], ["x", "y", "z"], "[0,4,9]")
    assert (rows.order_quantity[1], "in row 7, 'many'" in rows.message[2]) == (0, True)


def test_periods_follow_a_plugins_declared_units():
    declared = [
        Parameter("slope", "", "units/time²", 1, aliases=["growth"]),
        Parameter("wait", "", "days", 1),
        Parameter("scale", "", "1/time^β", 1),
    ]
    model = replace(toy(lambda v: v.x + 1 / v.x), parameters=declared)
    row = read("monthly growth,wait (weeks)\n2,52", model).iloc[0]
    assert (row["params.slope"], row["params.wait"]) == (288, 365)
    with pytest.raises(InputError, match="cannot be converted"):
        read("daily scale\n2", model)


def test_items_are_read_as_cases_are():
    items = pd.read_csv(DATA / "items.csv")
    theirs = items.rename(columns={"item": "SKU", "price": "Selling price", "setup_cost": "Order cost"})
    theirs = theirs.assign(base_demand=items.base_demand / 4).rename(columns={"base_demand": "Quarterly demand"})
    yearly = dict.fromkeys(["stock_effect", "deterioration_rate", "holding_cost", "shortage_cost"], "year")
    row = solve("multi_item", items_file=theirs, columns={"item": "SKU"}, period=yearly)
    assert (row["items.name"], row.objective) == (["A", "B"], solve("multi_item", items_file=items).objective)


def test_uncertainty_is_swept_and_leaves_fuzzy_cells_alone():
    rows = read('demand\n100\n"[1,2,3]"', "eoq", grid={"uncertainty.demand": [0, "15%", [0.1, 0.25]]})
    assert list(rows["fuzzy.demand"].fillna("")) == ["", "[85,100,115]", "[90,100,125]", *["[1,2,3]"] * 3]
    assert list(rows["uncertainty.demand.above"][:3]) == [0, 0.15, 0.25]
    with pytest.raises(InputError, match="write 15%"):
        solve("eoq", uncertainty={"demand": 15})


def test_new_spellings_in_a_cell_on_the_command_line_and_in_yaml(cli):
    spellings = ["1000±15%", "1000+-15%", "1000±150", "(1,2,3;0.8)", "(100,200,300,400;0.5)"]
    expected = ["[850,1000,1150]"] * 3 + ["[[1,0.0],[2,0.8],[3,0.0]]", "[[100,0.0],[200,0.5],[300,0.5],[400,0.0]]"]
    assert list(read("demand\n" + "\n".join(spellings), "eoq")["fuzzy.demand"]) == expected
    assert list(cli("model=eoq out=run", f"params.demand={','.join(spellings)}").rows["fuzzy.demand"]) == expected
    assert list(cli("--config-dir run --config-name config").rows["fuzzy.demand"]) == expected
    Path("mine.yaml").write_text("model: eoq\nparams:\n  demand: 1000 ± 15%")
    assert cli("--config-dir . --config-name mine").rows["fuzzy.demand"][0] == expected[0]


def test_the_reading_is_printed_stored_and_reported(cli):
    ended = cli("model=purchasing out=run", f"cases_file={DATA / 'products' / 'annual.csv'}")
    assert re.search(r"lead_time +column Lead_Time_Days +day +÷ 365", ended.err)
    assert "Hand soap" in ended.out
    [reading] = load("run").attrs["reading"]
    assert (reading["time_unit"], reading["carried"]) == ("year", ["Product"])
    cli("report run")
    assert "column Lead_Time_Days" in Path("run/report.html").read_text()


def test_solve_table_keeps_the_index_the_types_and_every_row():
    frame = pd.DataFrame(
        {
            "kind": pd.Categorical(["a", None, "Total"]),
            "Annual usage": pd.array([1300, None, 5200], "Int64"),
            "holding_cost": np.array([0.225, np.nan, 0.225], "float32"),
            "status": [True, False, True],
        },
        index=pd.Index([7, 7, 3], name="id"),
    )
    before, answers = frame.copy(), solve_table("eoq", frame, params={"setup_cost": 8})
    pd.testing.assert_frame_equal(answers.iloc[:, :4], before.rename(columns={"status": "case.status"}))
    pd.testing.assert_frame_equal(frame, before)
    assert list(answers.columns[4:6]) + list(answers.columns[-3:]) == [
        "order_quantity",
        "average_cost",
        "status",
        "message",
        "warning",
    ]
    assert list(answers.order_quantity) == pytest.approx([304.04678, np.nan, 608.09356], nan_ok=True)
