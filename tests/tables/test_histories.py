"""Histories as people keep them. A steady history has its own level as its rate, whatever the weights."""

import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fuzzyinv import FuzzyinvWarning, InputError, solve, sweep
from support import DATA

FILES, COSTS = DATA / "histories", {"setup_cost": 40, "holding_cost": 2}
LINE = "model=purchasing params.setup_cost=40 params.holding_cost=2"
JOINED = {"join": ["suppliers.csv", "weekly_sales.csv"]}


def read(content, model="purchasing", params=None, **keys):
    Path("t.csv").write_text(content, "utf-8")
    return sweep(model, cases_file="t.csv", params=COSTS | (params or {}), **keys)


def sample(name, **keys):
    return sweep("purchasing", cases_file=FILES / name, **{"params": COSTS} | keys)


def log(dates, header="Date", amount=7):
    return f"{header},SKU,Quantity\n" + "".join(f'"{each}",A,{amount}\n' for each in dates)


def test_lumpy_demand_is_not_taken_at_its_worst():
    costs = {"setup_cost": 40, "holding_rate": 0.25}
    row = sample("lumpy.csv", params=costs, columns={"demand": "JAN24..DEC25"}).iloc[0]
    assert (4.5 < row.order_quantity < 6.5, 11 <= row.reorder_point <= 20) == (True, True)
    assert row.average_cost == pytest.approx(row.cost_setup + row.cost_purchase + row.cost_holding)
    released = sample("lumpy.csv", params=costs, columns={"demand": "JAN24..DEC25"}, table={"history": "range"})
    assert (released["fuzzy.demand"][0], released.reorder_point[0]) == ("[0,6,120]", pytest.approx(81.45))


@pytest.mark.parametrize(
    ("name", "keys", "orders"),
    [
        ("iso_weeks.csv", {"params": {"setup_cost": 40}}, [191, 58]),
        ("product_columns.csv", {"columns": {"case": "Tea..Coffee"}}, [382, 662]),
        ("return.csv", {}, [(40 * 52 * 15) ** 0.5]),
    ],
)
def test_the_order_is_near_that_of_the_plain_mean(name, keys, orders):
    assert list(sample(name, **keys).order_quantity) == pytest.approx(orders, rel=0.05)


@pytest.mark.parametrize(
    ("name", "offer"), [("product_columns.csv", "case=Tea..Coffee"), ("forecast_column.csv", "demand=2025/01..2025/04")]
)
def test_the_first_offer_is_the_history(name, offer):
    with pytest.raises(InputError, match=f"Add columns.{offer} "):
        sample(name)


def test_zeros_among_lead_times_are_no_deliveries():
    row = sample("zero_lead_time.csv").iloc[0]
    assert (row["params.lead_time"], "lead_time of 0" in row.warning) == (pytest.approx(28 / 365), True)


@pytest.mark.parametrize("step", [1, 7])
def test_a_log_gives_the_answer_of_its_pivot_tables(step):
    rng = np.random.default_rng(step)
    days = [str(date(2025, 1, 6) + timedelta(step * n)) for n in rng.integers(0, 70, 120).tolist()]
    sales = pd.DataFrame({"Date": days, "SKU": rng.choice(list("ABC"), 120), "Quantity": rng.integers(-1, 9, 120)})
    pivot = sales.pivot_table("Quantity", "SKU", "Date", "sum", fill_value=0)
    params, wanted = COSTS | {"lead_time": 0.05}, ["order_quantity", "reorder_point", "params.demand"]
    long = sweep("purchasing", cases=sales, params=params).sort_values("case")
    wide = sweep("purchasing", cases=pivot, params=params, columns={"demand": f"{min(days)}..{max(days)}"})
    tall = sweep("purchasing", cases=pivot.T[::-1], params=params, columns={"case": "A..C"})
    assert wide[wanted].to_numpy() == pytest.approx(long[wanted].to_numpy())
    assert tall[wanted].to_numpy() == pytest.approx(long[wanted].to_numpy())


@pytest.mark.parametrize(
    ("dates", "per_year"),
    [
        (["2026-01-05 09:30:00", "2026-01-06T23:59:59+01:00", "2026-01-07"], 365),
        (["12/30/2025 8:26 PM", "12/31/2025 9:00 AM", "1/1/2026 0:00"], 365),
        (["6/1/26", "13/1/26", "20/1/26"], 52),
        (["01.02.2026", "02.02.2026", "03.02.2026"], 365),
        (["Mon, 5 Jan 2026", "January 12th, 2026", "19-Jan-26"], 52),
        (["2020-W52", "2020-W53", "2021-W01"], 52),
        (["46027", "46028.5", "46029"], 365),
        (["20260105", "20260112", "20260119"], 52),
        (["2026-01-31", "2026-02-28", "2026-03-31"], 12),
        (["2026-02-01", "2026-03-01"], 12),
        (["Nov-25", "Dec-25", "Jan-26"], 12),
        (["202511", "202512", "202601"], 12),
        (["Q4 2025", "2026-Q1", "2026Q2"], 4),
        (["2026年1月5日", "2026年1月6日", "2026年1月7日"], 365),
    ],
)
@pytest.mark.quick_cases(3)
def test_dates_give_the_period(dates, per_year):
    assert list(read(log(dates))["params.demand"]) == pytest.approx([7 * per_year])


def test_a_year_and_a_month_in_columns_of_their_own_are_a_date():
    rows = read(
        "SKU,Year,Month,Sold units,usage\nA,2025,Dec,0,3\nA,2025,Dec,0,4\nA,2026,Jan,0,7", columns={"demand": "usage"}
    )
    assert list(rows["params.demand"]) == pytest.approx([84])


def test_a_day_and_month_that_could_be_either_way_round_are_refused():
    content = log(["01/01/2026", "01/02/2026", "01/03/2026"])
    with pytest.raises(InputError, match=r"1 February or 2 January\. Add table\.date_order=day_first"):
        read(content)
    for order, per_year in (("day_first", 12), ("month_first", 365)):
        rows = read(content, table={"date_order": order})
        assert rows["params.demand"][0] == pytest.approx(7 * per_year)
    assert "3 days by Date, from 2026-01-01 to 2026-01-03" in rows.attrs["reading"][0]["inputs"][0]["source"]


@pytest.mark.parametrize(
    ("row", "said"), [("2026-01-09,A,x", "row 7, column Quantity"), ("soon,A,1", "row 7, column Date")]
)
def test_a_bad_cell_in_a_log_is_named_by_its_own_row(row, said):
    rows = read(log(f"2026-01-0{n}" for n in range(1, 6)) + f"{row}\n2026-01-02,B,1")
    assert (list(rows.status), said in rows.message[0]) == (["invalid", "optimal"], True)


def test_what_is_no_log_is_not_totalled():
    deliveries = "SKU,Date,Annual demand,Lead time (days)\nA,2026-01-05,1200,10\nA,2026-01-09,1200,20"
    assert read(deliveries, table={"group": "SKU"})["params.demand"][0] == 1200
    with pytest.raises(InputError, match="no column for demand"):
        read("SKU,Expiry date,Quantity\nA,2026-01-05,5\nA,2026-01-09,6")
    with pytest.raises(InputError, match="no column for demand"):
        read("SKU,Date,Type,Quantity\nA,2026-01-05,IN,50\nA,2026-01-09,OUT,6")
    rows = read("SKU,Date,Status,Quantity\nA,2026-01-05,Cancelled,5\nA,2026-01-09,Sent,6\nB,2026-01-09,Sent,6")
    assert ["'Cancelled' are counted" in text for text in rows.warning] == [True, False]


def test_other_models_keep_the_range_and_warn_where_it_moves_the_rate():
    content, keys = "sku,p1,p2,p3,p4\nA,0,0,0,12\nB,9,10,11,10", {"columns": {"demand": "p1..p4"}}
    rows = read(content, "eoq", **keys)
    assert (list(rows["fuzzy.demand"]), ["10%" in text for text in rows.warning]) == (
        ["[0,3,12]", "[9,10,11]"],
        [True, False],
    )
    assert read(content, "eoq", table={"history": "forecast"}, **keys).order_quantity[1] == pytest.approx(20, rel=0.01)


def test_a_given_deviation_replaces_the_historys_own():
    content, keys = "sku,p1,p2,p3,p4,demand_std\nA,5,15,5,15,0\nB,5,15,5,15,", {"columns": {"demand": "p1..p4"}}
    rows = read(content, params={"lead_time": 2}, **keys)
    assert (rows.reorder_point[0], rows.safety_stock[1] > 10) == (round(rows.lead_time_demand[0]), True)


@pytest.mark.parametrize("kind", ["files", "sheets", "frames"])
def test_products_suppliers_and_sales_are_joined(kind):
    frames = {name: pd.read_csv(FILES / f"{name}.csv") for name in ("suppliers", "master", "weekly_sales")}
    with pd.ExcelWriter("book.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, index=False)
    cases, join = {
        "files": (FILES / "master.csv", JOINED["join"]),
        "sheets": ("book.xlsx", ["suppliers", "weekly_sales"]),
        "frames": (frames["master"], [frames["suppliers"], frames["weekly_sales"]]),
    }[kind]
    rows = sweep("purchasing", cases=cases, table={"join": join})
    assert (list(rows.SKU), list(rows.order_now > 0), set(rows.status)) == (
        list("ABC"),
        [True, False, False],
        {"optimal"},
    )
    assert list(rows["params.lead_time"] * 365) == pytest.approx([14, 28, 28])
    assert (rows.reorder_point[2], rows.order_now[2], "sold nothing" in rows.warning[2]) == (0, 0, True)


def test_keys_that_do_not_match_or_repeat_are_reported():
    Path("terms.csv").write_text("Item,MOQ\n417,500\nB,100\nB,200\nC,300\nC,300\nZ,1")
    with pytest.warns(FuzzyinvWarning, match=r"1 SKU that t\.csv lacks.*'Z'"):
        rows = read("SKU,demand\n00417,9\nB,9\nC,9\nD,9", table={"join": "terms.csv", "on": ["SKU", "Item"]})
    assert list(rows.order_quantity.fillna(0)) == pytest.approx([500, 0, 300, 360**0.5])
    assert ("'417'" in rows.warning[0], "rows 3 and 4" in rows.message[1], "no row" in rows.warning[3]) == (True,) * 3
    Path("sales.csv").write_text(log(["2026-01-05", "2026-01-06"]))
    assert list(read("SKU,n\nA,1\nA,2\nB,3", table={"join": "sales.csv"}).status) == ["invalid", "invalid", "optimal"]


@pytest.mark.parametrize(("other", "said"), [("SKU,Name\nA,x", "add table.on=SKU or"), ("Id,x\nA,1", "LEFT,RIGHT")])
def test_an_unclear_join_is_refused(other, said):
    Path("o.csv").write_text(other)
    with pytest.raises(InputError, match=said):
        read("Name,SKU,demand\nx,A,9", table={"join": "o.csv"})


def test_joined_files_are_inputs_and_the_report_leads_with_what_is_due(cli):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)
    line = "model=purchasing cases_file=master.csv table.join=[suppliers.csv,weekly_sales.csv] out=run"
    ended = cli(line)
    assert (ended.status, ended.out.splitlines()[0], "against a target of 95.0%" in ended.err) == (
        0,
        "Due today: 1 of 3.",
        True,
    )
    assert (cli("export run weekly_sales.csv").status, cli("export run o.csv --brief").status) == (2, 0)
    columns = list(pd.read_csv("o.csv"))
    assert columns.index("order_now") == columns.index("order_quantity") - 1
    assert cli("report run").status == 0
    page = Path("run/report.html").read_text("utf-8")
    assert all(
        words in page for words in ("Due today: 1 of 3. They are: A.", "safety stock: ", "forecast: ", "Replayed")
    )
    Path("suppliers.csv").write_text("Supplier,Lead time (days)\nNorth,1\nSouth,2")
    assert "the content of suppliers.csv has changed" in cli(line, "resume=true").err


def test_a_run_that_began_with_the_range_is_not_resumed_with_a_forecast(cli):
    line = f"{LINE} cases_file={FILES / 'return.csv'} out=run"
    cli(line)
    manifest = json.loads(Path("run/run.json").read_text())
    del manifest["identity"]["table.history"]
    Path("run/run.json").write_text(json.dumps(manifest))
    assert "table.history was not set and is now forecast" in cli(line, "resume=true").err


def test_a_replay_that_falls_far_short_warns_in_every_row():
    growing = pd.DataFrame(np.outer(range(1, 21), 1.2 ** np.arange(24)), columns=[f"p{n}" for n in range(24)])
    rows = sweep("purchasing", cases=growing, params=COSTS | {"lead_time": 3}, columns={"demand": "p0..p23"})
    assert rows.warning.str.contains("seasonal or growing").all()


@pytest.mark.parametrize(
    ("stock", "order"),
    [
        ({"on_hand": 40}, 245),
        ({"on_hand": 60}, 245),
        ({"on_hand": 40, "on_order": 100}, 0),
        ({"on_hand": 0, "backorders": 300}, 361),
        ({"on_hand": 0, "backorders": 300, "pack_size": 48}, 384),
        ({"on_hand": 100, "review_period": 0.05}, 245),
        ({}, None),
    ],
)
def test_what_to_order_today(stock, order):
    params = {"demand": 1200, "setup_cost": 50, "holding_cost": 2, "lead_time": 0.05}
    row = solve("purchasing", params=params | stock)
    assert (row.order_now, row.days_of_cover) == (order, None)


def test_todays_stock_from_a_table():
    rows = sample("today.csv", params={"setup_cost": 40, "holding_rate": 0.25})
    assert (list(rows.order_now), list(rows.days_of_cover)) == ([3, 0], pytest.approx([0, 5000 / 1200 * 365]))


def test_the_new_columns_cost_a_table_nothing_that_it_had():
    rows = read("Annual demand,on_hand,On order,days_of_cover,Review period\n1200,n/a,0,3,7\n1200,5,?,4,7\n1200,0,,5,7")
    assert (set(rows.status), list(rows.order_now.fillna(-1))) == ({"optimal"}, [-1, -1, 220])
    assert (list(rows.on_hand), list(rows.days_of_cover)) == (["n/a", "5", "0"], ["3", "4", "5"])
    assert (rows["output.days_of_cover"][2], "'Review period' is not used" in rows.warning[2]) == (0, True)


def test_the_stock_in_a_log_is_that_of_its_last_date():
    rows = read("Date,SKU,Units sold,Stock\n2026-01-06,A,5,30\n2026-01-05,A,5,35")
    assert rows.days_of_cover[0] == pytest.approx(6)
