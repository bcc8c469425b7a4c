"""The product, the dates and the order of time: each guess is told, and a weak one is refused."""

import pandas as pd
import pytest

from fuzzyinv import InputError


def log(dates, header="Date", amounts=7):
    return pd.DataFrame({header: list(dates), "SKU": "A", "Quantity": amounts})


def days(count, step="D", form="%Y-%m-%d", start="2026-01-05"):
    return list(pd.date_range(start, periods=count, freq=step).strftime(form))


def demand(rows):
    return rows["params.demand"][0]


def test_invoice_numbers_are_no_products(buy, account):
    rows = buy("invoice_lines.csv")
    assert [name[:6] for name in rows.case] == ["ART401", "ART402", "ART403"]
    assert account(rows, "table.group").startswith("a case for each Item (guessed)")
    assert account(rows, "table.date") == "Date, where '01/13/2026' is 13 January 2026"


def two_products(**columns):
    return pd.DataFrame({"Date": sorted(days(6, "7D") * 2), "Qty": 5, **columns})


INVOICES, PRODUCTS, BUYERS = [f"n{k // 2}" for k in range(12)], ["a", "b"] * 6, list("ppqqrr") * 2


@pytest.mark.parametrize(
    "columns",
    [
        {"Ref": INVOICES, "Product": PRODUCTS},
        {"Code": INVOICES, "Article": PRODUCTS},
        {"Name": BUYERS, "Product/Service": PRODUCTS},
        {"ID": BUYERS, "Item": PRODUCTS},
        {"SKU": [None] * 10 + ["x", "y"], "Item": PRODUCTS},
        {"No.": INVOICES, "Description": PRODUCTS},
        {"Customer code": BUYERS, "Name": PRODUCTS},
        {"ID": PRODUCTS, "Product name": ["Mat", "Ramp"] * 6},
    ],
)
def test_the_product_is_found_among_other_numbers_and_names(buy, columns):
    assert list(buy(two_products(**columns)).case) == ["a", "b"]


@pytest.mark.parametrize(
    ("columns", "offer"),
    [
        ({"Item ID": range(12), "Product name": PRODUCTS}, '"table.group=Product name"'),
        ({"Num": INVOICES, "Model": PRODUCTS}, "table.group=Model"),
        ({"Name": BUYERS, "Model": PRODUCTS}, "table.group=Name or table.group=Model"),
        ({"Item": BUYERS, "Material": PRODUCTS}, "table.group=Item or table.group=Material"),
    ],
)
def test_an_unclear_product_is_refused(buy, columns, offer):
    with pytest.raises(InputError, match=f"not clear which column names the product. Add {offer}"):
        buy(two_products(**columns))


@pytest.mark.parametrize("header", ["Tuote", "Kood", "X"])
@pytest.mark.parametrize("keys", [{}, {"date": "Date"}])
@pytest.mark.quick_cases(3)
def test_numbers_that_may_be_codes_are_not_added_up_unasked(buy, header, keys):
    sales = two_products(**{header: [4711, 4712] * 6})
    with pytest.raises(InputError, match=rf"Add table.group={header}. If all .* \"table.group=\[\]\""):
        buy(sales, **keys)
    apart, together = buy(sales, group=header, **keys), buy(sales, group=[], **keys)
    assert list(apart.case) == ["4711", "4712"]
    assert list(together["params.demand"]) == [pytest.approx(2 * demand(apart))]


@pytest.mark.parametrize(
    "columns", [{"Price": [12, 15] * 6}, {"Till": range(12)}, {"Hour": [9, 14] * 6}, {"Rain": sorted([0, 1, 2] * 4)}]
)
def test_other_numbers_leave_a_log_of_one_product(buy, columns):
    assert len(buy(two_products(**columns))) == 1


def test_a_daily_log_is_not_asked_for_its_period_and_prints_the_one_that_it_used(buy):
    with pytest.raises(InputError, match=r"Add table\.group=Model") as refusal:
        buy("counts.csv", columns={"demand": "Count"})
    assert "period.demand" not in str(refusal.value)
    plain = buy("counts.csv", columns={"demand": "Count"}, group="Model")
    rows = buy("counts.csv", columns={"demand": "Count"}, group="Model", period={"demand": "month"})
    told = rows.attrs["reading"][0]["inputs"][0]
    assert (told["period"], told["conversion"], demand(rows)) == ("day", "× 365", pytest.approx(demand(plain)))


def test_a_number_under_week_is_a_week(buy):
    assert [round(demand(buy(name))) for name in ("week_numbers.csv", "week_numbers_iso.csv")] == [5242, 5242]


@pytest.mark.parametrize(
    ("header", "dates"),
    [
        ("Wk", ["2026/01", "2026/02", "2026/03"]),
        ("KW", ["01.2026", "02.2026", "03.2026"]),
        ("YearWeek", ["202552", "202553", "202601"]),
        ("Period", [f"2026-{week:02}" for week in range(1, 31)]),
        ("Week", ["2026-W51", "2026-W52", "2027-W01"]),
        ("Date", days(52, "7D", "%y-%m-%d")),
        ("Date", days(4, "7D", "%y/%m/%d")),
        ("Date", days(9, "7D", "%y.%m.%d")),
        ("Date", days(9, "7D", "%y-%b-%d")),
        ("Date", days(9, "7D", "%d-%m-%y")),
        ("Date", days(9, "7D", "%m/%d/%y")),
    ],
)
@pytest.mark.quick_cases(3)
def test_weekly_dates(buy, header, dates):
    assert demand(buy(log(dates, header))) == pytest.approx(7 * 52)


def test_a_short_year_first(buy, account):
    rows = buy(log(days(27, form="%y-%m-%d")))
    assert (demand(rows), "from 2026-01-05 to 2026-01-31" in account(rows, "demand")) == (pytest.approx(7 * 365), True)
    unclear = log(["26-01-24", "26-01-25", "26-01-26"])
    with pytest.raises(InputError, match=r"table\.date_order=year_first"):
        buy(unclear)
    assert demand(buy(unclear, date_order="year_first")) == pytest.approx(7 * 365)


def test_a_column_that_mixes_both_orders_is_refused(buy):
    with pytest.raises(InputError, match="'13/01/2026' has the day first, and '01/15/2026' the month"):
        buy(log(["13/01/2026", "14/01/2026", "01/15/2026", "01/16/2026"]))


def test_week_53_is_a_whole_week_or_a_part_of_one(buy, account):
    assert "17 weeks" in account(buy("week_53.csv"), "demand")
    weeks = ["2025-W50", "2025-W51", "2025-W52", "2025-W53", "2026-W01", "2026-W02"]
    assert demand(buy(log(weeks, "Week", [7, 7, 7, 4, 3, 7]))) == pytest.approx(7 * 52)


@pytest.mark.parametrize(
    ("step", "per_year", "strays"),
    [
        ("D", 365, ["2027-06-10"]),
        ("D", 365, ["2027-08-01", "2062-03-04"]),
        ("7D", 52, ["2027-06-09"]),
        ("7D", 52, ["2016-03-02"]),
        ("MS", 12, ["2027-06-01"]),
    ],
)
def test_a_lone_date_never_stretches_the_history(buy, step, per_year, strays):
    dates = days(per_year, step, start="2026-01-01")
    rows = buy(pd.concat([log(dates), log(dates).assign(SKU="B"), log(strays)]))
    assert list(rows["params.demand"]) == pytest.approx([7 * per_year] * 2)
    assert [f"is dated {strays[0]}, far from" in text for text in rows.warning.fillna("")] == [True, False]


def test_a_lone_date_that_is_right_can_be_kept(buy, account):
    sales = log([*days(20), "2026-06-01"])
    assert '"table.where=Date <= 2026-06-01"' in buy(sales).warning[0]
    assert "to 2026-06-01" in account(buy(sales, where="Date <= 2026-06-01"), "demand")


def test_a_lone_date_among_headers(buy):
    dates = [*days(11, "MS", start="2025-01-01"), "2052-12-01"]
    rows = buy(pd.DataFrame(7, ["A"], dates), columns={"demand": f"{dates[0]}..{dates[-1]}"})
    assert (demand(rows), "The column 2052-12-01 is far" in rows.warning[0]) == (pytest.approx(84), True)


@pytest.mark.parametrize(
    ("headers", "newest_first"),
    [
        (["W4", "W3", "W2", "W1"], True),
        (["W2", "W1", "W52", "W51"], True),
        (["W51", "W52", "W1", "W2"], False),
        (["1 weeks ago", "2 weeks ago", "3 weeks ago", "4 weeks ago"], True),
        (["W-4", "W-3", "W-2", "W-1"], False),
    ],
)
def test_headers_show_the_order_of_time(buy, headers, newest_first):
    def rate(names, sales):
        table, run = pd.DataFrame([sales], columns=names), f"{names[0]}..{names[-1]}"
        return demand(buy(table, columns={"demand": run}, period={"demand": "week"}))

    rising = [10, 20, 30, 40]
    assert rate(headers, rising[::-1] if newest_first else rising) == rate(["p1", "p2", "p3", "p4"], rising)


@pytest.mark.parametrize(("header", "names"), [("Week", [1, 2, 3, 4]), ("Month", ["Jan", "Feb", "Mar", "Apr"])])
def test_numbered_periods_may_be_newest_first(buy, header, names):
    sales, period = log(names, header, [10, 20, 30, 40]), {"demand": header.lower()}
    oldest_first, newest_first = (
        demand(buy(rows, group="SKU", columns={"demand": "Quantity"}, period=period)) for rows in (sales, sales[::-1])
    )
    assert newest_first == oldest_first
    with pytest.raises(InputError, match="order of time is not clear"):
        buy(sales.iloc[[2, 0, 3, 1]], group="SKU", columns={"demand": "Quantity"}, period=period)


def test_rows_that_may_run_backwards_are_refused(buy):
    with pytest.raises(InputError, match="'Last updated' falls from row to row"):
        buy(log(days(6)[::-1], "Last updated"), group="SKU", columns={"demand": "Quantity"}, period={"demand": "day"})
