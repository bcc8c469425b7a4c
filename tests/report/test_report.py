import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from fuzzyinv import InputError, plots, sensitivity, sweep

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
BASICS = ["Stock over one cycle", "parts", "Around the chosen policy"]
RUNS = {
    "model=eoq params.demand=[900,1000,1250]": ["fuzzy number"],
    "model=epq params.demand=range(100,2000,100)": ["Against demand", "Rows without a policy"],
    "sensitivity model=eoq_backorders": ["Which inputs matter"],
    "model=ramp_inflation lambda=0,0.5,1 params.cycles=3,5": ["Against lambda", "Against cycles", "fuzzy number"],
    "sensitivity model=price_dependent mode=sobol samples=16": ["Sobol indices"],
    "model=preparation_time": ["trade-off", "fuzzy number"],
    "model=two_rate_epq method=epsilon_constraint": ["trade-off"],
    "model=multi_item": ["trade-off"],
    "model=custom model.supply=production,instant model.shortage=waiting": ["Against model.supply"],
}
# Each text's box must lie inside its figure, be large enough to read, and not run into another's.
FLAWS = """() => [...document.querySelectorAll('figure svg')].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll('text')].map(text => [text.textContent, text.getBoundingClientRect()]);
    const outside = b => b.left < frame.left - 2 || b.right > frame.right + 2
        || b.top < frame.top - 2 || b.bottom > frame.bottom + 2;
    const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 3
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
    const flawed = texts.filter(([, b]) => outside(b) || Math.max(b.height, b.width) < 9
        || texts.some(([, c]) => c !== b && overlap(b, c)));
    return texts.length < 4 ? ['an empty panel'] : flawed.map(([words]) => words);
})"""


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


def opened(browser):
    page, events = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto(address := Path("run/report.html").resolve().as_uri())
    assert events == [address]
    return page


@pytest.mark.parametrize("line", RUNS)
def test_report_in_a_browser(cli, browser, line):
    cli(line, "out=run")
    assert cli("report run").status == 0
    page = opened(browser)
    titles = " ".join(page.locator("figcaption, h2").all_inner_texts())
    assert [title for title in BASICS * ("sobol" not in line) + RUNS[line] if title not in titles] == []
    assert page.evaluate(FLAWS) == []
    assert line in page.inner_text("body").replace("'", "")


def test_the_answer_leads_and_users_text_stays_text(cli, browser):
    names = ["<script>alert(1)</script>", "$a$ \\frac{", "</svg><img src=x>", "牛乳"]
    sweep("eoq", cases_file=pd.DataFrame({"case": names, "demand": [1300, 5, 6, "<i>"]}), out="run")
    cli("report run")
    page = opened(browser)
    assert f"For case = {names[0]}, the best policy is order_quantity = 304.047 (units)" in page.inner_text(".answer")
    assert page.locator("script, img, i").count() == 0


def test_a_cost_is_never_called_a_profit(cli):
    cli("model=custom model.demand=price,constant out=run")
    cli("report run")
    html = Path("run/report.html").read_text()
    assert ("Its profit is" in html, "with different objectives" in html) == (True, True)


def test_a_large_run_gives_a_small_report(cli):
    cli("model=eoq params.demand=range(-10,290) params.setup_cost=range(1,301) out=run jobs=1")
    cli("report run")
    html = Path("run/report.html").read_text()
    assert len(html) < 300_000
    assert "3,300 of 90,000 rows have no policy" in html


def test_a_run_without_any_policy_still_has_a_report(cli):
    cli("model=ramp_inflation params.cycles=11 out=run")
    assert cli("report run").status == 0
    assert "stop_after_ramp" in Path("run/report.html").read_text()


def test_plots_show_the_right_numbers():
    rows = sweep("eoq_backorders", {"params.setup_cost": [8, 32]}, params={"demand": [1200, 1300, 1400]})
    assert list(plots.against(rows, "setup_cost").axes[0].lines[0].get_ydata()) == pytest.approx(
        [66.92136355, 2 * 66.92136355]
    )
    level = plots.stock(rows, row=1).axes[0].lines[0].get_ydata()
    assert (level.max(), -level.min()) == pytest.approx((rows.max_stock[1], rows.max_backlog[1]))
    outline = plots.membership(rows).axes[0].lines[0].get_xdata()
    assert (outline.min(), outline.max()) == pytest.approx((rows.objective_lower[0], rows.objective_upper[0]))
    assert np.nanmin(plots.around_optimum(rows).axes[1].lines[0].get_ydata()) == pytest.approx(rows.objective[0])
    assert sum(bar.get_width() for bar in plots.parts(rows).axes[0].patches) == pytest.approx(rows.objective[0])
    with pytest.raises(InputError, match="sensitivity"):
        plots.tornado(rows)


@pytest.mark.parametrize(("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")])
def test_plots_save(kind, start):
    plots.tornado(sensitivity("eoq")).savefig(f"plot.{kind}")
    assert Path(f"plot.{kind}").read_bytes().startswith(start)
