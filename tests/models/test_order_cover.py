"""The period of a bare `order_cover`, and a cover that asks for nothing. Every history here sells 10 a period."""

import pandas as pd
import pytest

from fuzzyinv import InputError, solve, sweep


def covering(cover, step="7D", **keys):
    log = pd.DataFrame({"Date": pd.date_range("2026-01-01", periods=12, freq=step), "SKU": "A", "Qty": 10})
    return sweep("purchasing", cases=log, params={"order_cover": cover}, **keys)


@pytest.mark.parametrize(
    ("step", "keys", "quantity", "period"),
    [
        ("D", {}, 30, "day (assumed)"),
        ("7D", {}, 30, "week (assumed)"),
        ("MS", {}, 30, "month (assumed)"),
        ("7D", {"time_unit": "month"}, 130, "month"),
        ("7D", {"time_unit": "month", "period": {"order_cover": "quarter"}}, 390, "quarter"),
    ],
)
@pytest.mark.quick_cases(3)
def test_a_cover_has_its_own_period_or_the_time_unit_or_the_historys(step, keys, quantity, period):
    rows = covering(3, step, **keys)
    periods = {entry["name"]: entry["period"] for entry in rows.attrs["reading"][0]["inputs"]}
    assert (rows.order_quantity[0], periods["order_cover"]) == (pytest.approx(quantity), period)


def test_a_cover_has_the_period_of_a_typed_or_listed_demand():
    row = solve("purchasing", params={"demand": 10, "order_cover": 3}, period={"demand": "week"})
    rows = sweep("purchasing", {"params.order_cover": [1, 3]}, cases=pd.DataFrame({"Monthly demand": [10]}))
    assert [row.order_quantity, *rows.order_quantity] == pytest.approx([30, 10, 30])


@pytest.mark.parametrize("cover", [0.25, 90])
def test_a_cover_that_is_plainly_in_another_period_is_refused(cover):
    with pytest.raises(InputError, match=rf"would be {cover} months.*period\.order_cover=month"):
        covering(cover, "MS")
    assert covering(cover, "MS", period={"order_cover": "month"}).order_quantity[0] == pytest.approx(10 * cover)


def test_a_bare_cover_of_over_a_year_gets_a_warning():
    assert "an order lasts over a year" in covering(30, "MS").warning[0]


@pytest.mark.parametrize(("terms", "least"), [({}, 1), ({"pack_size": 6}, 6)])
def test_a_cover_that_asks_for_nothing_says_what_to_type(terms, least):
    keys = {"cases": pd.DataFrame({"demand": ["(0, 0, 50)", "10", "0"]}), "params": {"order_cover": 3} | terms}
    rows = sweep("purchasing", **keys)
    assert list(rows.status) == ["invalid", "optimal", "optimal"]
    assert '"bounds.order_quantity=[1,null]"' in rows.message[0]
    assert list(sweep("purchasing", bounds={"order_quantity": [1, None]}, **keys).order_quantity) == [least, 30, 0]
