"""Wide tables with subtotal columns, or with a row for each year. Each must equal the plain table of the same sales."""

import numpy as np
import pandas as pd
import pytest

from fuzzyinv import FuzzyinvWarning, InputError

MONTHS = pd.date_range("2025-01", periods=24, freq="MS")
NAMES = list(MONTHS[:12].strftime("%b"))
POLISH = ["sty", "lut", "mar", "kwi", "maj", "cze", "lip", "sie", "wrz", "paź", "lis", "gru"]
SOLD = np.array([np.arange(100, 124), np.arange(300, 60, -10)])
JAN_TO_DEC = {"demand": "Jan..Dec"}


def sheet(sold, headers, **others):
    return pd.concat([pd.DataFrame({"SKU": ["A", "B"]} | others), pd.DataFrame(sold, columns=list(headers))], axis=1)


def by_hand(sold):
    """The yearly rate of docs/forecast.md, for sales in every month."""
    weights = 1 / np.arange(sold.shape[1], 0, -1)
    return pytest.approx(12 * sold @ weights / weights.sum())


def demands(rows):
    return rows["params.demand"].to_numpy()


def with_subtotals(headers, size, name):
    columns = {"SKU": ["A", "B"]}
    for k, header in enumerate(headers):
        columns[header] = SOLD[:, k]
        if (k + 1) % size == 0:
            columns[name(k // size)] = SOLD[:, k + 1 - size : k + 1].sum(axis=1)
    return pd.DataFrame(columns)


@pytest.mark.parametrize("form", ["%b %Y", "%Y-%m", "%Y-%m-%d", "Sales %b %y"])
@pytest.mark.parametrize(
    ("size", "name"),
    [
        (3, lambda n: f"Q{n % 4 + 1} {2025 + n // 4}"),
        (12, lambda n: f"Total {2025 + n}"),
        (12, lambda n: str(2025 + n)),
        (6, lambda n: f"H{n % 2 + 1} FY{25 + n // 2}"),
        (3, lambda n: "Összesen " + "abcdefgh"[n]),
    ],
)
@pytest.mark.quick_cases(3)
def test_subtotal_columns_are_no_periods(buy, account, form, size, name):
    table = with_subtotals(MONTHS.strftime(form), size, name)
    rows = buy(table, columns={"demand": f"{table.columns[1]}..{table.columns[-1]}"}, period={"demand": "month"})
    assert (demands(rows), name(0) in account(rows, "subtotals")) == (by_hand(SOLD), True)


def test_subtotals_among_months_of_another_language_are_found_by_their_sums(buy):
    table = with_subtotals(POLISH, 3, lambda n: ["I", "II", "III", "IV"][n] + " kw.")
    rows = buy(table, columns={"demand": "sty..gru"}, period={"demand": "month"})
    assert demands(rows) == by_hand(SOLD[:, :12])


def test_the_run_that_is_offered_or_guessed_spans_its_subtotals(buy):
    table = with_subtotals(NAMES, 3, lambda n: f"Q{n + 1}")
    with pytest.raises(InputError, match=r"Add columns\.demand=Jan\.\.Dec or params"):
        buy(table)
    assert demands(buy(table, columns=JAN_TO_DEC)) == by_hand(SOLD[:, :12])
    dated = with_subtotals(MONTHS.strftime("%Y-%m"), 12, lambda n: f"Total {2025 + n}")
    assert demands(buy("SKU,MOQ\nA,1\nB,1\n", join=dated)) == by_hand(SOLD)


@pytest.mark.parametrize("headers", [["Q1", "Q2", "Q3", "Q4"], ["Total 1", "Total 2", "Total 3", "Total 4"], "abcd"])
def test_periods_that_look_like_subtotals_stay(buy, headers):
    sold = np.array([[10, 10, 20, 45], [20, 20, 40, 75]])
    rows = buy(sheet(sold, headers), columns={"demand": f"{headers[0]}..{headers[-1]}"}, period={"demand": "month"})
    assert demands(rows) == by_hand(sold)


def years(headers=NAMES, names=("sales_2025.csv", "sales_2026.csv")):
    for k, name in enumerate(names):
        sheet(SOLD[:, 12 * k : 12 * k + 12], headers, MOQ=[k + 1] * 2)[:: -1 if k else 1].to_csv(name, index=False)
    return list(names)


@pytest.mark.parametrize(
    "headers",
    [
        NAMES,
        POLISH,
        NAMES[6:] + NAMES[:6],
        [f"Month-{n:02}" for n in range(1, 13)],
        [f"M{n}" for n in range(1, 13)],
        list(map(str, range(1, 13))),
    ],
)
@pytest.mark.parametrize("keys", [{}, {"group": "SKU"}])
@pytest.mark.quick_cases(3)
def test_a_file_for_each_year_is_one_history(buy, account, headers, keys):
    columns = {"demand": f"{headers[0]}..{headers[-1]}"}
    for files in (years(headers), years(headers)[::-1]):
        rows = buy(files, columns=columns, period={"demand": "month"}, **keys).sort_values("SKU")
        assert (demands(rows), list(rows["params.min_order"])) == (by_hand(SOLD), [2, 2])
        assert "2025 to 2026 by the files' names" in account(rows, "years")


def test_years_may_be_joined_or_in_a_column(buy):
    for columns in (None, JAN_TO_DEC):
        assert demands(buy("SKU,Unit cost\nA,1\nB,1\n", join=years(), columns=columns)) == by_hand(SOLD)
    table = pd.concat([sheet(SOLD[:, 12:], NAMES, Year=[2026] * 2), sheet(SOLD[:, :12], NAMES, Year=[2025] * 2)])
    assert demands(buy(table, columns=JAN_TO_DEC)) == by_hand(SOLD)
    assert demands(buy(table, columns=JAN_TO_DEC, where="Year == 2025")) == by_hand(SOLD[:, :12])
    assert len(buy(table, columns=JAN_TO_DEC, group=["SKU", "Year"])) == 4


def test_a_product_that_a_year_lacks_sold_nothing_and_coming_months_are_unknown(buy):
    files = years()
    pd.read_csv(files[1]).query("SKU == 'A'").assign(Nov=None, Dec=None).to_csv(files[1], index=False)
    rows = buy(files, columns=JAN_TO_DEC, season="none")
    assert (demands(rows)[:1], demands(rows)[1]) == (by_hand(SOLD[:1, :22]), 0)
    assert "no row for 2026" in rows.warning[1]


def test_files_that_name_no_year_are_asked_about(buy):
    files = years(names=("north.csv", "south.csv"))
    with pytest.raises(InputError, match=r"put the year in its name.*table\.group=SKU to add them up"):
        buy(files, columns=JAN_TO_DEC)
    with pytest.warns(FuzzyinvWarning, match="added up"):
        assert demands(buy(files, columns=JAN_TO_DEC, group="SKU")) == by_hand(SOLD[:, :12] + SOLD[:, 12:])


@pytest.mark.parametrize(
    ("headers", "offered"),
    [
        (["data", "nazwa", "qty", "value"], "table.group=nazwa"),
        (["Data", "Towar", "Ilość", "Wartość"], "columns.demand=Ilość"),
        (["Datum", "Vara", "Antal", "Belopp"], "columns.demand=HEADER"),
        (["Datum", None, "Antal", "Belopp"], "columns.demand=HEADER"),
    ],
)
def test_a_quantity_and_its_value_are_not_offered_as_products(buy, headers, offered):
    cells = [pd.date_range("2026-01-01", periods=30), ["x", "y", "z"] * 10, 3, 7.05]
    log = pd.DataFrame({header: own for header, own in zip(headers, cells, strict=True) if header})
    with pytest.raises(InputError, match=offered) as refusal:
        buy(log)
    assert "columns.case" not in str(refusal.value)
    rows = buy(log, columns={"demand": headers[2]}, **({"group": headers[1]} if headers[1] else {}))
    assert demands(rows).sum() == pytest.approx(3 * 365, rel=0.01)


def test_a_total_among_columns_of_products_is_no_product(buy):
    table = pd.DataFrame({"Date": MONTHS, "A": SOLD[0], "B": SOLD[1], "Total": SOLD.sum(axis=0)})
    assert demands(buy(table, columns={"case": "A..Total"}, season="none")) == by_hand(SOLD)
