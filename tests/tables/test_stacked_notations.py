"""Files that differ in their decimal mark or their order of day and month. Each steady demand is worked out by hand."""

import pandas as pd
import pytest

from fuzzyinv import FuzzyinvWarning, InputError

WEEKS = pd.date_range("2025-01-06", periods=20, freq="7D")
DAYS = pd.date_range("2025-12-01", "2026-01-10")


def log(name, dates, quantities, form="%Y-%m-%d", delimiter=","):
    cells = [quantities[k % len(quantities)] for k in range(len(dates))]
    pd.DataFrame({"Date": dates.strftime(form), "SKU": "A", "Qty": cells}).to_csv(name, sep=delimiter, index=False)
    return name


def demand(rows):
    return pytest.approx(rows["params.demand"].item())


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "weekly"),
    [
        (["1,500", "1,5"], ["1.500", "1.5"], 1.5),
        (["1.500", "1500,0"], ["1,500", "1500.0"], 1500),
        (["1,5"], ["1.500"], 1.5),
        (["1,500", "1,5"], ["1.5"], 1.5),
    ],
)
@pytest.mark.quick_cases(3)
def test_each_file_has_its_own_decimal_mark(buy, first, second, weekly, joined):
    files = [log("a.csv", WEEKS[:10], first, delimiter=";"), log("b.csv", WEEKS[10:], second)]
    for order in (files, files[::-1]):
        rows = buy("SKU,MOQ\nA,1\n", join=order) if joined else buy(order)
        assert demand(rows) == 52 * weekly


@pytest.mark.parametrize("other", [["1.5"], ["1.500", "1.5"], ["1.500"]])
def test_a_file_that_shows_no_mark_is_asked_about_and_the_key_is_for_it_alone(buy, account, other):
    files = [log("a.csv", WEEKS[:10], other), log("b.csv", WEEKS[10:], ["1,500"], delimiter=";")]
    with pytest.raises(InputError, match=r"b\.csv, row 2, column Qty: '1,500' may be .*table\.decimal=comma"):
        buy(files)
    rows = buy(files, decimal="comma")
    assert (demand(rows), "b.csv has a decimal comma, as typed" in account(rows, "table.decimal")) == (78, True)


def test_a_joined_list_lends_its_mark_only_to_a_file_that_is_written_alike(buy):
    products = "SKU,Unit cost\nA,2.5\n"
    with pytest.raises(InputError, match=r"table\.decimal=comma"):
        buy(products, join=log("a.csv", WEEKS, ["1,500"], delimiter=";"))
    with pytest.warns(FuzzyinvWarning, match="b.csv does not show its decimal mark"):
        assert demand(buy(products, join=log("b.csv", WEEKS, ["1,500"]))) == 78_000


@pytest.mark.parametrize(
    ("first", "second"),
    [("%d/%m/%Y", "%m/%d/%Y"), ("%d.%m.%Y", "%m/%d/%y %H:%M"), ("%y-%m-%d", "%d/%m/%Y"), ("%Y-%m-%d", "%m/%d/%Y")],
)
def test_each_file_has_its_own_order_of_dates(buy, account, first, second):
    later = pd.date_range("2026-01-01", "2026-01-20")
    rows = buy([log("a.csv", DAYS[:31], [10], first), log("b.csv", later, [10], second)])
    assert (demand(rows), "51 days" in account(rows, "demand")) == (3650, True)
    assert "in b.csv has the" in account(rows, "table.date_order")


@pytest.mark.parametrize(("form", "order"), [("%m/%d/%Y", "month_first"), ("%d/%m/%Y", "day_first")])
def test_a_file_that_shows_no_order_is_asked_about_and_the_key_is_for_it_alone(buy, form, order):
    files = [log("a.csv", DAYS[:31], [10], "%d/%m/%Y"), log("b.csv", DAYS[31:], [10], form)]
    with pytest.raises(InputError, match=rf"b\.csv, column Date.*table\.date_order={order}"):
        buy(files)
    assert demand(buy(files, date_order=order)) == 3650


def test_months_in_two_orders_are_settled_by_their_period(buy):
    months = pd.date_range("2025-01", periods=24, freq="MS")
    files = [log("a.csv", months[:12], [10], "%d/%m/%Y"), log("b.csv", months[12:], [10], "%m/%d/%Y")]
    with pytest.raises(InputError, match=r"period\.demand=month"):
        buy(files, date_order="day_first")
    for keys in ({}, {"date_order": "day_first"}):
        assert demand(buy(files, period={"demand": "month"}, **keys)) == 120


def test_an_overlap_is_found_across_notations(buy):
    files = [log("a.csv", WEEKS[:14], ["1,5"], "%d.%m.%Y", ";"), log("b.csv", WEEKS[10:], ["1.50"])]
    with pytest.warns(FuzzyinvWarning, match="4 rows of b.csv.* count once"):
        assert demand(buy(files)) == 78
